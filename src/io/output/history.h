// history.csv: a row of totals for each step. Not collective: one rank writes it.
#ifndef HF_IO_OUTPUT_HISTORY_H
#define HF_IO_OUTPUT_HISTORY_H

#include "io/case.h"
#include "io/output/path.h"

typedef struct {
  hf_path path;
  const hf_problem *problem;
  const hf_totals *totals;
} hf_history;

// Starts the file, or drops its rows after the present step. Says whether that step's row is there.
hf_status hf_history_rewind(const hf_history *history, bool *complete);

hf_status hf_history_append(const hf_history *history);

#endif
