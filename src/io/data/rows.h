// The rows of a text, the cells of a row, and the number in a cell.
#ifndef HF_IO_DATA_ROWS_H
#define HF_IO_DATA_ROWS_H

#include "io/data/data.h"

typedef struct {
  const char *start, *end;
} hf_span;

static inline bool hf_is_blank(char c) {
  return c == ' ' || c == '\t' || c == '\f' || c == '\v';
}

static inline bool hf_is_digit(char c) {
  return c >= '0' && c <= '9';
}

// In any letter case.
bool hf_span_is(hf_span cell, const char *word);

hf_excerpt hf_show_span(hf_span span);

// What programs write for a value that they lack. It is neither a title nor a comment.
bool hf_starts_gap(const char *at);

// The next line that holds more than separators, without them and its comment at the end.
bool hf_next_row(const char **cursor, hf_span *row);

int hf_count_rows(const char *cursor);

// Takes the first cell off the row, without its quotes. A separator of 0 stands for blanks.
bool hf_next_cell(char separator, hf_span *row, hf_span *cell);

// Reads "N*" if it is there, and returns what follows it. N is cut off far above any real count.
const char *hf_parse_repeats(const char *text, int64_t *repeats);

bool hf_is_number(hf_span cell, bool decimal_comma, double *value);

// Fails for a cell that should be a number. Columns count from 0.
hf_status hf_refuse_cell(const hf_source *source, hf_span cell, int64_t column);

// The points, or the commas, within numbers.
typedef struct {
  int64_t count, grouping; // the second counts those that may mark thousands, as in 12,345
  const char *example;     // the start of a number with such a mark
} hf_marks;

void hf_count_mark(hf_span within, const char *mark, hf_marks *seen);

// Fails if a point or a comma may as well mark thousands. Between semicolons, commas do not.
hf_status hf_check_marks(const hf_source *source, const hf_marks *points, const hf_marks *commas,
                         bool semicolons);

#endif
