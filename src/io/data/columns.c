// One named column of a table. If others hold coordinates, they say where each value lies.
#include "io/data/formats.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  int index; // or -1
  double *values;
  const char **origin;
} column;

static hf_status find_cell(const hf_source *source, const hf_headings *headings, hf_span row,
                           int index, hf_span *found) {
  const char *start = row.start;
  *found = (hf_span){row.end, row.end};
  int64_t count = 0;
  for (hf_span cell; hf_next_cell(headings->separator, &row, &cell); count++)
    if (count == index) *found = cell;
  const bool may_end_early = headings->separator == ',' || headings->separator == ';';
  if (count == headings->count || (count < headings->count && may_end_early)) return HF_OK;
  return hf_fail_in(source, start, "this row has %lld cells, but there are %d headings",
                    (long long)count, headings->count);
}

static hf_status read_column(hf_arena *arena, const hf_source *source, const hf_headings *headings,
                             int rows, column *c) {
  HF_ALLOC(arena, c->values, (size_t)rows);
  HF_ALLOC(arena, c->origin, (size_t)rows);
  HF_TRY(hf_arena_status(arena));
  hf_marks points = {0}, commas = {0};
  const char *cursor = headings->body;
  hf_span row, cell;
  for (int n = 0; n < rows && hf_next_row(&cursor, &row); n++) {
    HF_TRY(find_cell(source, headings, row, c->index, &cell));
    if (!hf_is_number(cell, true, &c->values[n])) return hf_refuse_cell(source, cell, c->index);
    c->origin[n] = cell.start;
    for (const char *at = cell.start; at < cell.end; at++)
      if (*at == '.' || *at == ',') hf_count_mark(cell, at, *at == '.' ? &points : &commas);
  }
  return hf_check_marks(source, &points, &commas, headings->separator == ';');
}

// By the names that find the most columns. Indices need both i and j, as k alone is a permeability.
static bool find_coordinates(const hf_headings *headings, int wanted, column axes[3],
                             hf_layer_order *order) {
  static const struct {
    const char *names[3];
    hf_layer_order order;
    bool are_indices;
  } systems[] = {{{"x", "y", "z"}, HF_BOTTOM_FIRST, false},
                 {{"x", "y", "depth"}, HF_TOP_FIRST, false},
                 {{"easting", "northing", "elevation"}, HF_BOTTOM_FIRST, false},
                 {{"easting", "northing", "depth"}, HF_TOP_FIRST, false},
                 {{"i", "j", "k"}, HF_TOP_FIRST, true}};
  int most = 0;
  for (size_t s = 0; s < sizeof systems / sizeof *systems; s++) {
    const bool are_indices = systems[s].are_indices;
    int index[3], count = 0;
    for (int d = 0; d < 3; d++) {
      index[d] = (are_indices ? hf_find_column : hf_find_coordinate)(headings, systems[s].names[d]);
      if (index[d] == wanted) index[d] = -1;
      count += index[d] >= 0;
    }
    if (count <= most || (are_indices && (index[0] < 0 || index[1] < 0))) continue;
    most = count;
    *order = systems[s].order;
    for (int d = 0; d < 3; d++)
      axes[d].index = index[d];
  }
  return most > 0;
}

static int compare(const void *a, const void *b) {
  return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

// Replaces each coordinate by its rank among the different ones, and returns how many those are.
static int rank_coordinates(int rows, double values[], double sorted[], bool *uneven) {
  memcpy(sorted, values, (size_t)rows * sizeof *sorted);
  qsort(sorted, (size_t)rows, sizeof *sorted, compare);
  const double span = sorted[rows - 1] - sorted[0];
  int count = 1;
  for (int n = 1; n < rows; n++)
    if (sorted[n] - sorted[count - 1] > 1e-7 * span) sorted[count++] = sorted[n];
  for (int i = 1; i < count; i++)
    *uneven |= fabs((sorted[i] - sorted[0]) / span * (count - 1) - i) > 0.1;
  for (int n = 0; n < rows; n++)
    values[n] = hf_find_interval(sorted, count, values[n]);
  return count;
}

static hf_status place_values(hf_arena *arena, const column axes[3], const column *c, int rows,
                              const int grid[3], hf_data *data) {
  HF_ALLOC(arena, data->values, (size_t)rows);
  HF_ALLOC(arena, data->origin, (size_t)rows);
  HF_TRY(hf_arena_status(arena));
  for (int n = 0; n < rows; n++) {
    int cell = 0;
    for (int d = 2; d >= 0; d--)
      cell = cell * grid[d] + (axes[d].values ? (int)axes[d].values[n] : 0);
    if (data->origin[cell])
      return hf_fail_in(data->sources, c->origin[n], "this row has the coordinates of line %d",
                        hf_text_line(&data->sources->text, data->origin[cell]));
    data->values[cell] = c->values[n];
    data->origin[cell] = c->origin[n];
  }
  return HF_OK;
}

// Leaves `grid` with as many cells as there are combinations of the coordinates.
static hf_status read_coordinates(hf_arena *arena, const hf_headings *headings, int rows,
                                  column axes[3], int grid[3], hf_data *data) {
  double *sorted = hf_alloc(arena, (size_t)rows, sizeof *sorted);
  for (int d = 0; d < 3; d++) {
    grid[d] = 1;
    if (axes[d].index < 0) continue;
    HF_TRY(read_column(arena, data->sources, headings, rows, &axes[d]));
    grid[d] = rank_coordinates(rows, axes[d].values, sorted, &data->uneven[d]);
  }
  return HF_OK;
}

static hf_status take_in_order(const hf_data_request *request, const hf_headings *headings,
                               const column *c, int rows, hf_data *data) {
  data->values = c->values;
  data->origin = c->origin;
  const bool has_own = hf_grid_size(headings->grid) == rows;
  return hf_data_blame(data, has_own ? hf_data_own_grid(request, headings->grid, data->grid)
                                     : hf_data_fit_grid(request, rows, data->grid));
}

hf_status hf_data_from_column(hf_arena *arena, const hf_data_request *request,
                              const hf_headings *headings, int index, hf_data *data) {
  const int rows = hf_count_rows(headings->body);
  HF_TRY(hf_data_blame(data, hf_data_check_count(request, rows)));
  column wanted = {.index = index}, axes[3] = {0};
  hf_layer_order order = HF_ORDER_UNSTATED;
  HF_TRY(read_column(arena, data->sources, headings, rows, &wanted));
  if (!find_coordinates(headings, index, axes, &order)) {
    if (headings->count > 2 && data->order == HF_ORDER_UNSTATED)
      hf_data_remark(data, "no column is headed x or y, so the rows are taken in order");
    return take_in_order(request, headings, &wanted, rows, data);
  }

  int grid[3];
  HF_TRY(read_coordinates(arena, headings, rows, axes, grid, data));
  // A map of a surface gives each of its points a height.
  if (grid[2] > 1 && (double)grid[0] * grid[1] == rows) {
    grid[2] = 1;
    axes[2].values = NULL;
  }
  if (hf_grid_size(grid) == rows) {
    data->order = order;
    HF_TRY(hf_data_blame(data, hf_data_own_grid(request, grid, data->grid)));
    return place_values(arena, axes, &wanted, rows, grid, data);
  }
  // Too few combinations mean that an axis has no column. The rows' order must then tell.
  if (!request->grid[0] && hf_grid_size(grid) > rows)
    return hf_fail_in(data->sources, headings->heading[0].start,
                      "the coordinates span a grid of %s, but there are %d rows; give a row for "
                      "each cell, or give grid to take the rows in their order",
                      hf_show_grid(grid).text, rows);
  memset(data->uneven, 0, sizeof data->uneven);
  hf_data_remark(data,
                 "its coordinates do not give each row a cell, so the rows are taken in order");
  return take_in_order(request, headings, &wanted, rows, data);
}
