// The box that a case may give for its mesh: even cells, or given widths, along each axis.
#include "io/case/sections.h"

#include <math.h>

static const char *const axis_names[] = {"x", "y", "z"};

// An axis with a list of widths needs no count and no length. Any that it has must agree.
static void read_widths(hf_reader *reader, const hf_node *list, const hf_node *cells,
                        const hf_node *size, int d) {
  hf_box *box = &reader->box;
  if (list->kind != HF_NODE_LIST || list->count == 0)
    hf_refuse(reader, list, "expected a list of the cells' widths, but found %s",
              list->kind == HF_NODE_LIST ? "an empty one" : hf_show(list).text);
  double *edges = hf_borrow(reader, (size_t)list->count + 1, sizeof *edges);
  if (!edges) return;
  int count = 0;
  double length = 0;
  edges[0] = box->origin[d];
  for (const hf_node *item = list->first; item; item = item->next) {
    length += hf_quantity_of(reader, item, &hf_distance, 1);
    edges[++count] = box->origin[d] + length;
  }
  if (cells && box->cells[d] != count)
    hf_refuse(reader, list, "there are %d widths, but mesh.cells has %d along %s", count,
              box->cells[d], axis_names[d]);
  if (size && fabs(box->size[d] - length) > 1e-6 * length)
    hf_refuse(reader, list, "the widths add up to %.10g m, but mesh.size has %.10g m along %s",
              length, box->size[d], axis_names[d]);
  box->cells[d] = count;
  box->size[d] = length;
  box->edges[d] = edges;
}

void hf_read_box(hf_reader *reader, const hf_node *map) {
  static const char *const sizes[] = {"", "one length, as cells has one count",
                                      "[lx, ly], as cells has two counts",
                                      "[lx, ly, lz], as cells has three counts"};
  static const char *const origins[] = {"", "[x]", "[x, y]", "[x, y, z]"};
  hf_box *box = &reader->box;
  const hf_node *spacing = hf_map(reader, hf_member(map, "spacing"), "x y z");
  const hf_items cells =
      hf_items_of(reader, hf_member(map, "cells"), 1, 3, "[nx, ny] or [nx, ny, nz], or [n] in 1D");
  if (hf_member(map, "size")) hf_required(reader, map, "cells");
  const hf_items size = hf_items_of(reader, cells.count ? hf_required(reader, map, "size") : NULL,
                                    cells.count, cells.count, sizes[cells.count]);
  int axes = cells.count ? cells.count : 1;
  for (int d = axes; d < 3; d++)
    if (hf_member(spacing, axis_names[d])) axes = d + 1;
  reader->strip = axes == 1;
  reader->dimension = axes == 3 ? 3 : 2;

  const hf_items origin = hf_items_of(reader, hf_member(map, "origin"), axes, axes, origins[axes]);
  for (int d = 0; d < 3; d++) {
    box->cells[d] = hf_integer_of(reader, cells.item[d], 1, HF_MAX_CELLS, 1);
    box->size[d] = hf_quantity_of(reader, size.item[d], &hf_distance, 1);
    box->origin[d] = hf_quantity_of(reader, origin.item[d], &hf_coordinate, 0);
    const hf_node *list = hf_member(spacing, axis_names[d]);
    if (list)
      read_widths(reader, list, cells.item[d], size.item[d], d);
    else if (spacing && d < axes && !cells.item[d])
      hf_refuse(reader, spacing, "%s has no list of widths; give one, or mesh.cells and mesh.size",
                axis_names[d]);
  }
}

// Far from the origin, round-off would change the width of a thin cell.
static hf_status check_widths(const double edges[], int count, int d) {
  for (int i = 0; i < count; i++)
    if (edges[i + 1] - edges[i] <= 1e-12 * fabs(edges[i]))
      return hf_fail(HF_BAD_INPUT,
                     "cell %d along %s is too thin for its place, %.10g m from 0; widen it, or "
                     "move mesh.origin",
                     i + 1, axis_names[d], edges[i]);
  return HF_OK;
}

static hf_status build_grid(const hf_box *box, int dimension, hf_arena *arena,
                            hf_coarse_mesh *coarse) {
  const double *edges[3] = {NULL};
  for (int d = 0; d < dimension; d++) {
    edges[d] = box->edges[d];
    if (!edges[d]) {
      double *even = hf_alloc(arena, (size_t)box->cells[d] + 1, sizeof *even);
      if (!even) return hf_arena_status(arena);
      for (int i = 0; i <= box->cells[d]; i++)
        even[i] = box->origin[d] + box->size[d] * i / box->cells[d];
      edges[d] = even;
    }
    HF_TRY(check_widths(edges[d], box->cells[d], d));
  }
  return hf_coarse_mesh_grid(dimension, box->cells, edges, coarse);
}

hf_status hf_build_box(const hf_box *box, int dimension, hf_coarse_mesh *coarse) {
  bool is_plain = true;
  for (int d = 0; d < dimension; d++)
    is_plain &= !box->edges[d] && box->origin[d] == 0;
  if (is_plain) return hf_coarse_mesh_box(dimension, box->cells, box->size, coarse);
  hf_arena arena = {0};
  const hf_status status = build_grid(box, dimension, &arena, coarse);
  hf_arena_free(&arena);
  return status;
}
