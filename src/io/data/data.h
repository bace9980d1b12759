// Rock data: an array on a grid, from a table of numbers, a NumPy file or an Eclipse file.
#ifndef HF_IO_DATA_DATA_H
#define HF_IO_DATA_DATA_H

#include "io/text.h"

#include <stdbool.h>

enum { HF_MAX_DATA_VALUES = 100000000 };

// What the case says about a file. Zero stands for "not given".
typedef struct {
  const char *keyword; // in upper case
  bool keyword_given;  // by the user, not by default
  int grid[3];
  int dimension; // of the mesh
  int mesh[3];   // the cells of a box, with one layer in 2D
  int layer;
  bool has_window;
  int64_t max_values; // at most HF_MAX_DATA_VALUES
} hf_data_request;

typedef struct {
  int64_t count, zeros;
  double min, max, sum;
} hf_statistics;

void hf_statistics_add(hf_statistics *statistics, double value, int64_t repeats);

typedef struct hf_source {
  hf_text text;
  struct hf_source *next;
} hf_source;

typedef struct {
  int grid[3];
  double *values;      // x fastest, then y; NAN where the file gives none
  bool top_first;      // the format counts its layers downwards
  const char **origin; // by value, the text that gave it; NULL for a binary file
  hf_source *sources;  // the files that `origin` points into
  const char *keyword; // NULL unless it chose the values
  // Of the keyword's own numbers, if other keywords have changed them; otherwise the count is 0.
  hf_statistics before_edits;
  char remark[256]; // a choice that was made for the user, or empty
} hf_data;

// Tells the format from the contents. Everything goes into the arena.
hf_status hf_data_parse(hf_arena *arena, const hf_text *file, const hf_data_request *request,
                        hf_data *data);

// "path:line" of a place in one of the files.
typedef struct {
  char text[1024];
} hf_place;

hf_place hf_place_in(const hf_source *sources, const char *at);

// Fails as bad input, with the place before the message.
#define hf_fail_in(sources, at, ...)                                                               \
  (hf_set_message(__VA_ARGS__),                                                                    \
   hf_fail(HF_BAD_INPUT, "%s: %s", hf_place_in(sources, at).text, hf_message()))

static inline double hf_grid_size(const int grid[3]) {
  return (double)grid[0] * grid[1] * grid[2];
}

// For messages: "nx x ny", or "nx x ny x nz" if there are layers.
typedef struct {
  char text[48];
} hf_shown_grid;

hf_shown_grid hf_show_grid(const int grid[3]);

// For the readers of each format.

// The grid for `count` values from a file that has none of its own.
hf_status hf_data_fit_grid(const hf_data_request *request, int64_t count, int grid[3]);

// The grid for a file that has its own. The request may regroup its rows, but not break them.
hf_status hf_data_own_grid(const hf_data_request *request, const int own[3], int grid[3]);

hf_status hf_data_check_count(const hf_data_request *request, double count);

bool hf_is_npy(const hf_text *file);
hf_status hf_data_from_npy(hf_arena *arena, const hf_data_request *request, hf_data *data);
hf_status hf_data_from_table(hf_arena *arena, const hf_data_request *request, hf_data *data);
hf_status hf_data_from_deck(hf_arena *arena, const hf_data_request *request, hf_data *data);

#endif
