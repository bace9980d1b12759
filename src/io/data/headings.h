// The names of a table's columns: in a line above its numbers, or listed as GSLIB does.
#ifndef HF_IO_DATA_HEADINGS_H
#define HF_IO_DATA_HEADINGS_H

#include "io/data/rows.h"

enum { HF_MAX_HEADINGS = 256 };

typedef struct {
  int count;
  hf_span heading[HF_MAX_HEADINGS];
  const char *body; // the rows below them
  char separator;   // of those; 0 for blanks
  int grid[3];      // if a GSLIB file gives it; otherwise 0
} hf_headings;

bool hf_read_gslib(const hf_text *text, hf_headings *headings);

// The last line above the numbers, even in a comment, that names two or more columns, one of them
// `name`. Rows of text below it, such as one of units, are passed over.
bool hf_find_headings(const hf_text *text, const char *name, hf_headings *headings);

// The column with this heading, or else with this before a unit, as in "k (mD)"; or -1.
int hf_find_column(const hf_headings *headings, const char *name);

// The same, but another word may follow the name, as in "x_m" or "X coordinate".
int hf_find_coordinate(const hf_headings *headings, const char *name);

#endif
