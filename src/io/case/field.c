#include "io/case/field.h"

#include "io/data/data.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

static void read_lognormal(hf_reader *reader, const hf_node *node, hf_field *field) {
  static const hf_range spread = {HF_PURE_NUMBER, 0, 10};
  const hf_node *map = hf_map(reader, node, "median sigma correlation_length seed");
  const hf_node *median = hf_required(reader, map, "median");
  hf_lognormal *lognormal = &field->lognormal;
  lognormal->median = hf_quantity_of(reader, median, &field->property->range, 1);
  if (lognormal->median <= 0)
    hf_refuse(reader, median, "%s is not allowed; it must be positive", hf_show(median).text);
  lognormal->sigma = hf_quantity_of(reader, hf_required(reader, map, "sigma"), &spread, 0);
  const int dimension = lognormal->dimension = reader->dimension;
  const hf_node *given = hf_required(reader, map, "correlation_length");
  const int count = given && given->kind == HF_NODE_LIST && given->count > 1 ? dimension : 1;
  const hf_items lengths =
      hf_items_of(reader, given, count, count,
                  dimension == 2 ? "a length, or [lx, ly]" : "a length, or [lx, ly, lz]");
  for (int d = 0; d < dimension; d++)
    lognormal->length[d] = hf_quantity_of(reader, lengths.item[count > 1 ? d : 0], &hf_distance, 1);
  lognormal->seed = (uint64_t)hf_integer_of(reader, hf_member(map, "seed"), 0, INT_MAX, 0);
}

// Checks a value that came in SI, and from no text.
static void check_value(hf_reader *reader, const hf_field *field, double value, const char *where,
                        const double x[3]) {
  const hf_range *range = &field->property->range;
  if (reader->status != HF_OK || (value >= range->min && value <= range->max)) return;
  char shown[128];
  snprintf(shown, sizeof shown, "the value %g at %s %s", value, where,
           hf_show_point(reader->dimension, x).text);
  hf_check_at(reader, field->node, hf_check_range(range, value, true, shown));
}

static void read_array(hf_reader *reader, hf_field *field) {
  const int *grid = memcpy(field->grid, field->node->grid, sizeof field->grid);
  if (grid[2] > 1 && reader->dimension == 2)
    hf_refuse(reader, field->node, "a field of %s needs a mesh in 3D; give one layer",
              hf_show_grid(grid).text);
  const double *value = field->values = field->node->values;
  for (int k = 1; value && k <= grid[2]; k++)
    for (int j = 1; j <= grid[1]; j++)
      for (int i = 1; i <= grid[0]; i++)
        check_value(reader, field, *value++, "cell", (double[]){i, j, k});
  hf_all_well(reader);
}

static bool is_word(const hf_node *node) {
  return node->kind == HF_NODE_SCALAR && !strchr("0123456789+-. ", *node->text);
}

hf_field hf_field_of(hf_reader *reader, const hf_node *node, const hf_property *property) {
  hf_field field = {.node = node, .property = property};
  if (!node) return field;
  if (node->kind == HF_NODE_ARRAY) {
    read_array(reader, &field);
  } else if (node->kind == HF_NODE_LIST || is_word(node)) {
    const char *tensor = reader->dimension == 2 ? "; a tensor is {xx, yy, xy}"
                                                : "; a tensor is {xx, yy, zz, xy, xz, yz}";
    hf_refuse(reader, node, "%s is not a finite number, {file: ...} or {lognormal: ...}%s",
              hf_show(node).text, property->range.dimension == HF_PERMEABILITY ? tensor : "");
  } else if (node->kind != HF_NODE_MAP) {
    field.constant = hf_quantity_of(reader, node, &property->range, 0);
  } else {
    const hf_node *map =
        hf_map(reader, node, "file unit keyword grid layer window first_layer lognormal");
    hf_one_of(reader, map, "file lognormal", true);
    const hf_node *lognormal = hf_member(map, "lognormal");
    for (const hf_node *other = hf_first(map); other && lognormal; other = hf_next(other))
      if (other != lognormal) hf_refuse(reader, other, "goes with file, not with lognormal");
    if (lognormal)
      read_lognormal(reader, lognormal, &field);
    else
      hf_field_load(reader, &field);
  }
  return field;
}

// A point on the edge between two cells belongs to the upper one, whatever the round-off.
static int grid_index(const hf_reader *reader, int axis, double x, int count) {
  const hf_mesh *mesh = &reader->problem->mesh;
  const double *edges = reader->box.edges[axis];
  if (count == 1) return 0;
  if (edges && count == reader->box.cells[axis]) return hf_find_interval(edges, count, x);
  const double share = (x - mesh->lower[axis]) / (mesh->upper[axis] - mesh->lower[axis]);
  return (int)fmin(fmax(share * count + 1e-7, 0), count - 1);
}

bool hf_fits_lattice(const hf_reader *reader, const int grid[3]) {
  const int *size = reader->grid ? reader->grid->file.grid.lattice.size : NULL;
  return size && grid[0] == size[0] && grid[1] == size[1] && (grid[2] == size[2] || grid[2] == 1);
}

int hf_field_index(const hf_reader *reader, const hf_field *field, const double x[3], int place) {
  if (hf_fits_lattice(reader, field->grid)) {
    const int columns = field->grid[0] * field->grid[1];
    const int layer = field->grid[2] - 1 - place / columns % field->grid[2];
    return layer * columns + place % columns;
  }
  int index = 0;
  for (int d = 2; d >= 0; d--)
    index = index * field->grid[d] + grid_index(reader, d, x[d], field->grid[d]);
  return index;
}

double hf_field_at(const hf_field *field, const double x[3]) {
  return field->lognormal.median > 0 ? hf_lognormal_at(&field->lognormal, x) : field->constant;
}

void hf_check_field_at(hf_reader *reader, const hf_field *field, const double x[3], double value) {
  if (field->lognormal.median > 0) check_value(reader, field, value, "the point", x);
}
