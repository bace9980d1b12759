// A run's totals under the names that summary.json, history.csv and the API give them.
#ifndef HF_IO_OUTPUT_TOTALS_H
#define HF_IO_OUTPUT_TOTALS_H

#include "io/case.h"

// The number at GROUP.PORT.NAME; the group and the port may be NULL.
typedef struct {
  const char *group, *port, *name;
  double value;
  bool in_history;
} hf_total;

// Visits the totals in a fixed order, those of one group or port together.
void hf_totals_visit(const hf_problem *problem, const hf_totals *totals,
                     void (*visit)(const hf_total *total, void *context), void *context);

// By dotted name; NAN if there is none.
double hf_totals_find(const hf_problem *problem, const hf_totals *totals, const char *key);

#endif
