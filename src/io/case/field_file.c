// A field from a file. Rank 0 reads it, and keeps only the layer and window that the case uses.
#include "io/case/field.h"
#include "io/case/memory.h"
#include "io/data/data.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

typedef struct {
  const char *path, *unit;
  double scale;
  char keyword[128];
  hf_data_request request;
  int window[2][3]; // its first cell, from 1, and its size; 0 along an axis that it leaves whole
  hf_layer_order order;
  const hf_box *box;
  const hf_corner_grid *corner_grid; // or NULL
} file_options;

// What rank 0 tells the others.
typedef struct {
  int grid[3];
  bool has_top_first, is_plain_table; // of layers whose order the case does not give
  char description[HF_MESSAGE_SIZE], remark[HF_MESSAGE_SIZE];
} file_report;

// Value (i, j, k) of the field is value first + (i, j, k) . stride of the data.
typedef struct {
  int64_t first, stride[3];
  int grid[3];
} slice;

static void read_integers(hf_reader *reader, const hf_node *node, int min, int max,
                          const char *form, int values[]) {
  const hf_items items = hf_items_of(reader, node, min, max, form);
  for (int i = 0; items.count > 0 && i < max; i++)
    values[i] = hf_integer_of(reader, items.item[i], 1, HF_MAX_DATA_VALUES, 1);
}

static void read_window(hf_reader *reader, const hf_node *node, file_options *options) {
  if (!node) return;
  const int axes = reader->dimension == 3 && node->count > 4 ? 3 : 2;
  int values[6] = {0};
  read_integers(reader, node, 2 * axes, 2 * axes,
                reader->dimension == 2 ? "[i, j, ni, nj]"
                                       : "[i, j, ni, nj] or [i, j, k, ni, nj, nk]",
                values);
  for (int d = 0; d < axes; d++) {
    options->window[0][d] = values[d];
    options->window[1][d] = values[axes + d];
  }
  if (axes == 3) hf_one_of(reader, node->parent, "layer window", false);
  options->request.has_window = true;
}

static void read_options(hf_reader *reader, const hf_field *field, file_options *options) {
  const hf_node *map = field->node;
  const hf_node *unit = hf_member(map, "unit");
  const hf_node *keyword = hf_member(map, "keyword");
  hf_data_request *request = &options->request;
  options->path = hf_path_of(reader, hf_member(map, "file"));
  options->unit = hf_text_of(reader, unit, NULL);
  options->scale = 1;
  if (options->unit)
    hf_check_at(reader, unit,
                hf_unit_scale(field->property->range.dimension, options->unit, &options->scale));
  snprintf(options->keyword, sizeof options->keyword, "%s", hf_text_of(reader, keyword, ""));
  for (char *c = options->keyword; *c; c++)
    if (*c >= 'a' && *c <= 'z') *c &= ~0x20;
  if (keyword)
    request->keywords[0] = options->keyword;
  else
    memcpy(request->keywords, field->property->keywords, sizeof request->keywords);
  request->keyword_given = keyword != NULL;
  read_integers(reader, hf_member(map, "grid"), 1, 3, "[nx, ny] or [nx, ny, nz]", request->grid);
  read_window(reader, hf_member(map, "window"), options);
  options->order =
      (hf_layer_order)(1 + hf_choice_of(reader, hf_member(map, "first_layer"), "top bottom", -1));
  options->box = &reader->box;
  request->layer = hf_integer_of(reader, hf_member(map, "layer"), 1, HF_MAX_DATA_VALUES, 0);
  request->dimension = reader->dimension;
  memcpy(request->mesh, reader->box.cells, sizeof request->mesh);
  if (reader->grid && options->path) {
    options->corner_grid = &reader->grid->file.grid;
    memcpy(request->mesh, options->corner_grid->lattice.size, sizeof request->mesh);
    request->is_mesh = strcmp(options->path, reader->grid->path) == 0;
  }
  request->max_values = (int64_t)fmin(HF_MAX_DATA_VALUES, hf_node_memory() / 32);
}

static void narrow(slice *part, int axis, int first, int count) {
  part->first += (first - 1) * part->stride[axis];
  part->grid[axis] = count;
}

static void reverse(slice *part, int axis) {
  part->first += (part->grid[axis] - 1) * part->stride[axis];
  part->stride[axis] *= -1;
}

static hf_status apply_window(const file_options *options, slice *part) {
  const int *first = options->window[0], *size = options->window[1];
  for (int d = 0; d < 3 && first[d]; d++) {
    if (first[d] + size[d] - 1 > part->grid[d])
      return hf_fail(HF_BAD_INPUT, "%s: the window reaches %c = %d, but the grid has 1 to %d",
                     options->path, "ijk"[d], first[d] + size[d] - 1, part->grid[d]);
    narrow(part, d, first[d], size[d]);
  }
  return HF_OK;
}

// In 2D, data of one row and many layers are a vertical section.
static bool is_section(const file_options *options, const hf_data *data) {
  return options->request.dimension == 2 && !options->request.layer && data->grid[1] == 1;
}

static bool has_top_first(const file_options *options, const hf_data *data) {
  const hf_layer_order order = options->order ? options->order : data->order;
  if (order != HF_ORDER_UNSTATED) return order == HF_TOP_FIRST;
  return options->corner_grid || is_section(options, data);
}

static hf_status choose_slice(const file_options *options, const hf_data *data, slice *part) {
  const int layer = options->request.layer, *grid = data->grid;
  const int64_t nx = grid[0];
  *part = (slice){0, {1, nx, nx * grid[1]}, {grid[0], grid[1], grid[2]}};
  if (is_section(options, data)) {
    *part = (slice){0, {1, nx, 0}, {grid[0], grid[2], 1}};
    if (has_top_first(options, data)) reverse(part, 1);
    return apply_window(options, part);
  }
  if (layer > grid[2])
    return hf_fail(HF_BAD_INPUT, "%s: there is no layer %d; the grid of %d x %d x %d has 1 to %d",
                   options->path, layer, grid[0], grid[1], grid[2], grid[2]);
  if (!layer && grid[2] > 1 && options->request.dimension == 2)
    return hf_fail(HF_BAD_INPUT, "%s: the grid is %d x %d x %d; choose a layer from 1 to %d",
                   options->path, grid[0], grid[1], grid[2], grid[2]);
  if (layer) narrow(part, 2, layer, 1);
  HF_TRY(apply_window(options, part));
  if (has_top_first(options, data)) reverse(part, 2);
  return HF_OK;
}

static hf_status check_value(const hf_field *field, const file_options *options,
                             const hf_data *data, int64_t n) {
  const int64_t nx = data->grid[0], ny = data->grid[1];
  const double value = data->values[n];
  char cell[80], shown[160];
  snprintf(cell, sizeof cell, "cell (%d, %d, %d)", (int)(n % nx + 1), (int)(n / nx % ny + 1),
           (int)(n / nx / ny + 1));
  snprintf(shown, sizeof shown, "the value %.10g of %s", value, cell);
  const char *origin = data->origin ? data->origin[n] : NULL;
  if (isnan(value) && data->origin)
    return hf_fail_in(data->sources, origin, "%s has no value for %s", data->keyword, cell);
  if (hf_check_range(&field->property->range, value * options->scale, options->unit, shown) ==
      HF_OK)
    return HF_OK;
  return hf_fail_in(data->sources, origin, "%s", hf_message());
}

// The inactive cells of a corner-point grid may hold anything. Rows count as the slice's do.
static bool is_unused(const file_options *options, const slice *part, int row, int64_t i) {
  const hf_corner_grid *grid = options->corner_grid;
  if (!grid || memcmp(part->grid, grid->lattice.size, sizeof part->grid) != 0) return false;
  const int64_t j = row % part->grid[1], k = part->grid[2] - 1 - row / part->grid[1];
  return grid->state[i + part->grid[0] * (j + part->grid[1] * k)] == HF_PLACE_INACTIVE;
}

// Copies the slice in SI. Its least and greatest values vouch for the rest.
static hf_status extract(const hf_field *field, const file_options *options, const hf_data *data,
                         const slice *part, double values[], hf_statistics *used) {
  int64_t least = -1, greatest = -1;
  for (int row = 0; row < part->grid[1] * part->grid[2]; row++) {
    const int64_t start =
        part->first + row % part->grid[1] * part->stride[1] + row / part->grid[1] * part->stride[2];
    for (int64_t n = start; n < start + part->grid[0]; n++, values++) {
      const double value = data->values[n];
      *values = value * options->scale;
      if (is_unused(options, part, row, n - start)) continue;
      if (!isfinite(value)) return check_value(field, options, data, n);
      if (least < 0 || value < data->values[least]) least = n;
      if (greatest < 0 || value > data->values[greatest]) greatest = n;
      hf_statistics_add(used, value, 1);
    }
  }
  if (least < 0) return HF_OK;
  HF_TRY(check_value(field, options, data, least));
  HF_TRY(check_value(field, options, data, greatest));
  const bool is_permeability = field->property->range.dimension == HF_PERMEABILITY;
  if (is_permeability && options->scale < 1e-6 && used->max > 0 && used->max < 1e-8)
    return hf_fail(HF_BAD_INPUT, "%s: the greatest value is %g, too little in %s; is it in m2?",
                   options->path, used->max, options->unit);
  return HF_OK;
}

static void describe(char *text, const char *label, const hf_statistics *statistics) {
  const size_t used = strlen(text);
  snprintf(text + used, HF_MESSAGE_SIZE - used,
           "\n%-14s n %lld, min %.10g, max %.10g, mean %.7g, %lld zeros", label,
           (long long)statistics->count, statistics->min, statistics->max,
           statistics->sum / (double)statistics->count, (long long)statistics->zeros);
}

static void write_report(const hf_field *field, const file_options *options, const hf_data *data,
                         const hf_statistics *used, file_report *report) {
  hf_statistics all = {0};
  for (int64_t n = 0; n < (int64_t)hf_grid_size(data->grid); n++)
    hf_statistics_add(&all, data->values[n], 1);
  const char *order = has_top_first(options, data) ? ", top layer first" : ", lowest layer first";
  const hf_path name = hf_node_path(field->node);
  snprintf(report->description, sizeof report->description, "%s: %.900s%s%s, %d x %d x %d%s%.60s%s",
           name.text, options->path, data->keyword ? ", " : "", data->keyword ? data->keyword : "",
           data->grid[0], data->grid[1], data->grid[2], options->unit ? ", in " : "",
           options->unit ? options->unit : "", report->grid[2] > 1 ? order : "");
  if (data->before_edits.count) describe(report->description, "as written", &data->before_edits);
  describe(report->description, data->before_edits.count ? "after edits" : "in the file", &all);
  if (used->count < all.count) describe(report->description, "used", used);
  if (*data->remark)
    snprintf(report->remark, sizeof report->remark, "%.900s: %s", options->path, data->remark);
}

static void remark_on_widths(const file_options *options, const slice *part, hf_data *data) {
  for (int d = 0; d < 3 && !options->corner_grid; d++) {
    const int axis = is_section(options, data) && d > 0 ? 3 - d : d;
    const bool is_mapped =
        options->box->edges[axis] && options->box->cells[axis] == part->grid[axis];
    if (data->uneven[d] && part->grid[axis] > 1 && !is_mapped)
      hf_data_remark(data,
                     "its cells are uneven along %c, but are spread evenly over the mesh; to keep "
                     "their widths, give them as mesh.spacing",
                     'x' + d);
  }
}

// In a section the mesh's y is the data's z, which only the file can show.
static hf_status parse_file(hf_arena *arena, const file_options *options, hf_data *data) {
  hf_data_request request = options->request;
  hf_text file;
  HF_TRY(hf_text_read(arena, options->path, &file));
  HF_TRY(hf_data_parse(arena, &file, &request, data));
  if (request.keyword_given || strcmp(request.keywords[0], "PERMY") != 0 ||
      !is_section(options, data) || data->grid[2] == 1)
    return HF_OK;
  memcpy(request.keywords, (const char *[]){"PERMZ", "PERMY", "PERMX", NULL},
         sizeof request.keywords);
  hf_arena_free(arena);
  HF_TRY(hf_text_read(arena, options->path, &file));
  return hf_data_parse(arena, &file, &request, data);
}

static hf_status read_file(hf_arena *arena, const hf_field *field, const file_options *options,
                           file_report *report, double **values) {
  hf_data data;
  slice part;
  hf_statistics used = {0};
  HF_TRY(parse_file(arena, options, &data));
  HF_TRY(choose_slice(options, &data, &part));
  if (!HF_ALLOC(arena, *values, (size_t)hf_grid_size(part.grid))) return hf_arena_status(arena);
  HF_TRY(extract(field, options, &data, &part, *values, &used));
  memcpy(report->grid, part.grid, sizeof report->grid);
  if (part.grid[2] > 1 && !options->order && !options->corner_grid) {
    report->has_top_first = data.order == HF_TOP_FIRST;
    report->is_plain_table = data.order == HF_ORDER_UNSTATED && data.origin;
  }
  remark_on_widths(options, &part, &data);
  write_report(field, options, &data, &used, report);
  return HF_OK;
}

static void note_mixed_orders(hf_reader *reader, const file_report *report) {
  const bool was_mixed = reader->read_top_first && reader->read_plain_layers;
  reader->read_top_first |= report->has_top_first;
  reader->read_plain_layers |= report->is_plain_table;
  if (!was_mixed && reader->read_top_first && reader->read_plain_layers)
    hf_note(reader, "one file has its top layer first, and a plain table is read with its lowest "
                    "first; give the table first_layer: top or bottom");
}

static void share(hf_reader *reader, file_report *report, const double *read, hf_field *field) {
  MPI_Bcast(report, sizeof *report, MPI_BYTE, 0, reader->comm);
  const size_t count = (size_t)hf_grid_size(report->grid);
  double *values = read ? hf_borrow(reader, count, sizeof *values) : NULL;
  if (values) memcpy(values, read, count * sizeof *values);
  if (!hf_all_well(reader)) return;
  memcpy(field->grid, report->grid, sizeof field->grid);
  field->values = values;
  hf_problem *problem = reader->problem;
  hf_add_line(reader, &problem->source_count, &problem->sources, report->description);
  if (*report->remark) hf_note(reader, "%s", report->remark);
  note_mixed_orders(reader, report);
  if (reader->grid && !hf_fits_lattice(reader, field->grid))
    hf_note(
        reader,
        "%s has %s values, unlike the corner-point grid, and so is stretched over its bounding box",
        hf_node_path(field->node).text, hf_show_grid(field->grid).text);
}

void hf_field_load(hf_reader *reader, hf_field *field) {
  file_options options = {0};
  file_report report = {0};
  hf_arena arena = {0};
  double *values = NULL;
  read_options(reader, field, &options);
  if (reader->rank == 0 && reader->status == HF_OK)
    hf_check_at(reader, field->node, read_file(&arena, field, &options, &report, &values));
  if (hf_all_well(reader)) share(reader, &report, values, field);
  hf_note_passing_bytes(reader, (double)arena.asked);
  hf_arena_free(&arena);
}
