#include "io/output/history.h"

#include "io/output/csv.h"
#include "io/output/totals.h"

#include <inttypes.h>

static void print_name(const hf_total *total, void *stream) {
  if (!total->in_history) return;
  if (total->port)
    hf_csv_dotted_name(stream, total->group, total->port, total->name);
  else if (total->group)
    fprintf(stream, ",%s.%s", total->group, total->name);
  else
    fprintf(stream, ",%s", total->name);
}

static void print_value(const hf_total *total, void *stream) {
  if (!total->in_history) return;
  fputc(',', stream);
  hf_csv_number(stream, total->value);
}

static void print_header(FILE *stream, const void *context) {
  const hf_history *history = context;
  fputs("step", stream);
  hf_totals_visit(history->problem, history->totals, print_name, stream);
  fputc('\n', stream);
}

static void print_row(FILE *stream, const void *context) {
  const hf_history *history = context;
  fprintf(stream, "%" PRId64, history->totals->steps);
  hf_totals_visit(history->problem, history->totals, print_value, stream);
  fputc('\n', stream);
}

hf_status hf_history_rewind(const hf_history *history, bool *complete) {
  const int64_t step = history->totals->steps;
  int64_t found_step = 0;
  HF_TRY(hf_log_rewind(history->path.text, print_header, history, step, &found_step));
  *complete = step == 0 || found_step == step;
  return HF_OK;
}

hf_status hf_history_append(const hf_history *history) {
  return hf_log_append(history->path.text, print_row, history);
}
