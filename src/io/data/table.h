// Rows of numbers, as people and spreadsheets write them: with blanks, commas or semicolons between
// them, a decimal point or comma, N*value repeats, comments, empty rows and titles.
#ifndef HF_IO_DATA_TABLE_H
#define HF_IO_DATA_TABLE_H

#include "io/data/rows.h"

typedef struct {
  const hf_source *source;
  char separator; // ',' or ';', or 0 for blanks
  bool decimal_comma;
  const char *header; // the last line above the numbers, or NULL
  const char *body;
  bool has_index; // each row starts with its number, which is no value
  int64_t count, rows;
  int64_t columns;        // of the first row
  const char *ragged_row; // the first row of another length, or NULL
} hf_table;

// Checks and counts the values. `expected`, if not 0, tells "1,5" in one column from two columns.
hf_status hf_table_scan(const hf_source *source, double expected, hf_table *table);

// The number from which the first row, or the first column, counts up: 0 or 1; or else -1.
int hf_table_row_counts_from(const hf_table *table);
int hf_table_column_counts_from(const hf_table *table);

// Leaves out the first row or the first column of a table that is not ragged.
void hf_table_drop_row(hf_table *table);
void hf_table_drop_column(hf_table *table);

// Each array takes table->count entries.
hf_status hf_table_fill(const hf_table *table, double values[], const char *origin[]);

// Whether the header has a word for each column, and these do not end in counting numbers.
bool hf_table_has_names(const hf_table *table);

// The column under a heading, in any letter case; or -1.
int64_t hf_table_find_column(const hf_table *table, const char *heading);

#endif
