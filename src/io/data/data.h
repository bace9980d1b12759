// Rock data: an array on a grid, from a table, or a file of NumPy, Eclipse, GSLIB or ESRI.
#ifndef HF_IO_DATA_DATA_H
#define HF_IO_DATA_DATA_H

#include "io/text.h"

#include <stdbool.h>

enum { HF_MAX_DATA_VALUES = 100000000 };

// What the case says about a file. Zero stands for "not given".
typedef struct {
  const char *keywords[4]; // in upper case: the wanted one, any that may stand in for it, then NULL
  bool keyword_given;      // by the user, not by default
  int grid[3];
  int dimension; // of the mesh
  int mesh[3];   // the cells of a box, with one layer in 2D
  int layer;
  bool has_window;
  bool is_mesh;       // the file is the mesh's own, whose other keywords are seen to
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

typedef enum { HF_ORDER_UNSTATED, HF_TOP_FIRST, HF_BOTTOM_FIRST } hf_layer_order;

typedef struct {
  int grid[3];
  double *values; // x fastest, then y; NAN where the file gives none
  hf_layer_order order;
  bool uneven[3];      // the file says that its cells differ in width along this axis
  const char **origin; // by value, the text that gave it; NULL for a binary file
  hf_source *sources;  // the files that `origin` points into
  const char *keyword; // NULL unless it chose the values
  // Of the keyword's own numbers, if other keywords have changed them; otherwise the count is 0.
  hf_statistics before_edits;
  char remark[512]; // choices that were made for the user, or empty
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

// Adds to the remark.
void hf_data_remark(hf_data *data, const char *format, ...) __attribute__((format(printf, 2, 3)));

// Of `count` ascending numbers, the last that is at most x; or the first.
int hf_find_interval(const double ascending[], int count, double x);

#endif
