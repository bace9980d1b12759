// Recursive bisection, in which the first piece always holds a power of two of cells.
#include "mesh/order.h"

#include <math.h>

hf_placed_cell hf_place_cell(const hf_mesh *mesh, int cell, const double *shape) {
  hf_placed_cell placed = {.cell = cell};
  for (int d = 0; d < mesh->dimension; d++) {
    double lower = shape[d], upper = shape[d];
    for (int i = 1; i < hf_shape_points(mesh); i++) {
      lower = shape[3 * i + d] < lower ? shape[3 * i + d] : lower;
      upper = shape[3 * i + d] > upper ? shape[3 * i + d] : upper;
    }
    const double extent = mesh->upper[d] - mesh->lower[d];
    placed.middle[d] = (float)(((lower + upper) / 2 - mesh->lower[d]) / extent);
    placed.size[d] = (float)((upper - lower) / extent);
  }
  return placed;
}

// The products are exact, so a cell has one height whether or not the compiler fuses them.
static inline double height(const hf_placed_cell *cell, const float up[3]) {
  return (double)up[0] * cell->middle[0] + (double)up[1] * cell->middle[1] +
         (double)up[2] * cell->middle[2];
}

// Moves the cells below the pivot (or level with it too) to the front, and returns how many there
// are. Free of branches, which would be mispredicted half the time.
static int gather_below(int count, hf_placed_cell cells[], const float up[3], double pivot,
                        bool or_level) {
  int below = 0;
  for (int i = 0; i < count; i++) {
    const hf_placed_cell cell = cells[i];
    cells[i] = cells[below];
    cells[below] = cell;
    below += or_level ? height(&cell, up) <= pivot : height(&cell, up) < pivot;
  }
  return below;
}

// Moves the `wanted` lowest cells to the front.
static void select_lowest(int count, hf_placed_cell cells[], int wanted, const float up[3]) {
  for (uint32_t state = 1; wanted > 0 && wanted < count;) {
    state = state * 1664525U + 1013904223U;
    const double pivot = height(&cells[(uint64_t)state * count >> 32], up);
    int below = gather_below(count, cells, up, pivot, false);
    if (below == 0) {
      below = gather_below(count, cells, up, pivot, true);
      if (below >= wanted) return;
    }
    if (below >= wanted) {
      count = below;
    } else {
      cells += below;
      count -= below;
      wanted -= below;
    }
  }
}

// Across the longest direction, counted in cells.
static void choose_cut(int dimension, int count, const hf_placed_cell cells[], int wanted,
                       float up[3]) {
  double size[3] = {1, 1, 1}, span[3] = {0};
  for (int d = 0; d < dimension; d++) {
    float lower = cells[0].middle[d], upper = lower;
    double total = 1e-30;
    for (int i = 0; i < count; i++) {
      lower = cells[i].middle[d] < lower ? cells[i].middle[d] : lower;
      upper = cells[i].middle[d] > upper ? cells[i].middle[d] : upper;
      total += cells[i].size[d];
    }
    size[d] = total / count;
    span[d] = 1 + (upper - lower) / size[d];
  }
  int along = 2;
  for (int d = 1; d >= 0; d--)
    if (span[d] > 1.001 * span[along]) along = d;
  const int next = (along + 1) % 3, last = (along + 2) % 3;
  const int axes[3] = {along, span[next] > span[last] ? next : last,
                       span[next] > span[last] ? last : next};
  // A slight tilt keeps a partial row or layer in one piece. A rest that would be a sliver takes a
  // corner.
  const bool sliver = 8.0 * (count - wanted) < count * span[axes[1]] / span[along];
  double tilt = 1;
  for (int i = 0; i < dimension; i++) {
    const int d = axes[i];
    if (i > 0 && !sliver) tilt *= 0.1 / span[d];
    up[d] = (float)(tilt * (size[(d + 1) % 3] * size[(d + 2) % 3]));
  }
}

void hf_order_cells(int dimension, int count, hf_placed_cell cells[]) {
  if (count <= 4) return;
  int run = 4;
  while (2 * run < count)
    run *= 2;
  float up[3] = {0};
  choose_cut(dimension, count, cells, run, up);
  select_lowest(count, cells, run, up);
  hf_order_cells(dimension, run, cells);
  hf_order_cells(dimension, count - run, cells + run);
}
