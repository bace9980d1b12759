// What the driven problem's matrix and its fluxes share: the coefficients along a line of nodes.
#ifndef HF_PRESSURE_DRIVEN_LINES_H
#define HF_PRESSURE_DRIVEN_LINES_H

#include "pressure/driven.h"

enum { HF_MAX_JUMPS = HF_MAX_POINTS + 1 };

// Where the values of a line stand in the local vector, in their order along it.
HF_INLINE int hf_in_order(hf_element e, int d, int j, int place) {
  return hf_on_line(e, d, j, place == 0 ? e.n : place <= e.n ? place - 1 : e.n + 1);
}

// A packed triangle.
HF_INLINE vreal *hf_conductance_of(hf_element e, const hf_darcy *darcy, int b, int d, int j) {
  return darcy->conductance +
         (((ptrdiff_t)b * e.dimension + d) * hf_points(e) + j) * hf_triangle(e.n + 1);
}

HF_INLINE vreal hf_either_way(const vreal *triangle, int r, int c) {
  return triangle[r > c ? hf_triangle(r) + c : hf_triangle(c) + r];
}

HF_INLINE const vreal *hf_resistance_of(hf_element e, const hf_darcy *darcy, int b, int d, int j) {
  return darcy->drive->resistance + (ptrdiff_t)b * hf_subfaces(e) + hf_subface(e, d, j, 0);
}

// Entry (d, c) of the mobility times the metric at a node, with its quadrature weight.
HF_INLINE vreal hf_driven_metric(hf_element e, const hf_darcy *darcy, int b, int node, int d,
                                 int c) {
  const vreal *mobility = darcy->drive->mobility + e.dimension * (ptrdiff_t)b * hf_nodes(e) + node;
  const vreal along = mobility[d * hf_nodes(e)];
  return hf_node_weight(e, darcy->space->line.weight, node) *
         (c == d ? along : vsqrt(along * mobility[c * hf_nodes(e)])) *
         hf_metric(e, &darcy->space->batch[b], node, d, c);
}

// The same for c != d, once the batch is assembled.
HF_INLINE vreal *hf_across(hf_element e, const hf_darcy *darcy, int b, int node, int d, int c) {
  return darcy->across + ((ptrdiff_t)b * hf_nodes(e) + node) * hf_direction_pairs(e) + d + c - 1;
}

// What the operator reads of a batch.
HF_INLINE void hf_driven_prefetch(hf_element e, const hf_darcy *darcy, int b) {
  const int64_t size = sizeof(vreal);
  hf_prefetch(hf_conductance_of(e, darcy, b, 0, 0),
              size * e.dimension * hf_points(e) * hf_triangle(e.n + 1));
  if (!darcy->space->batch[b].skewed) return;
  hf_prefetch(hf_resistance_of(e, darcy, b, 0, 0), size * hf_subfaces(e));
  hf_prefetch(hf_across(e, darcy, b, 0, 0, 1), size * hf_nodes(e) * hf_direction_pairs(e));
}

#endif
