// Sum-factorised operators on a batch: each works through the lines of nodes, one direction at a
// time.
#ifndef HF_SPACE_OPERATORS_H
#define HF_SPACE_OPERATORS_H

#include "space/batches.h"

// A loop over the directions. Unrolled, it gives the lines of each a constant stride.
// NOLINTBEGIN(bugprone-macro-parentheses): the counter is declared
#define HF_FOR_DIRECTIONS(e, d) _Pragma("GCC unroll 3") for (int d = 0; d < (e).dimension; d++)
// NOLINTEND(bugprone-macro-parentheses)

// The values that the cell's polynomial takes at its side points.
HF_INLINE void hf_to_sides(hf_element e, const hf_line_basis *line, const vreal *restrict nodes,
                           vreal *restrict sides) {
  HF_FOR_DIRECTIONS (e, d)
    for (int j = 0; j < hf_points(e); j++)
      for (int end = 0; end < 2; end++) {
        vreal sum = vsplat(0);
        for (int i = 0; i < e.n; i++)
          sum += line->end[end][i] * nodes[hf_on_line(e, d, j, i)];
        sides[(2 * d + end) * hf_points(e) + j] = sum;
      }
}

// HDG's gradient[direction][node] of a local vector, by the reference coordinates.
HF_INLINE void hf_gradient(hf_element e, const hf_line_basis *line, const vreal *restrict local,
                           vreal *restrict gradient) {
  HF_FOR_DIRECTIONS (e, d)
    for (int j = 0; j < hf_points(e); j++)
      for (int m = 0; m < e.n; m++) {
        vreal sum = vsplat(0);
        for (int i = 0; i < e.n + 2; i++)
          sum += line->gradient[m][i] * local[hf_on_line(e, d, j, i)];
        gradient[d * hf_nodes(e) + hf_on_line(e, d, j, m)] = sum;
      }
}

// Turns a gradient into the flux -K grad, in place. Fluxes include their quadrature weights.
HF_INLINE void hf_darcy_flux(hf_element e, const hf_line_basis *line, const hf_batch *batch,
                             vreal *flux) {
  for (int j = 0; j < hf_points(e); j++)
    for (int i = 0, node = j * e.n; i < e.n; i++, node++) {
      const double weight = -line->weight[i] * hf_point_weight(e, line->weight, j);
      vreal slope[3];
      for (int d = 0; d < e.dimension; d++)
        slope[d] = weight * flux[d * hf_nodes(e) + node];
      for (int d = 0; d < e.dimension; d++) {
        vreal sum = hf_metric(e, batch, node, d, 0) * slope[0];
        for (int c = 1; c < e.dimension; c++)
          sum += hf_metric(e, batch, node, d, c) * slope[c];
        flux[d * hf_nodes(e) + node] = sum;
      }
    }
}

// What the polynomial flux[direction][node] carries out through each side point.
HF_INLINE void hf_normal_flux(hf_element e, const hf_line_basis *line, const vreal *restrict flux,
                              vreal *restrict outflow) {
  HF_FOR_DIRECTIONS (e, d)
    for (int j = 0; j < hf_points(e); j++)
      for (int end = 0; end < 2; end++) {
        vreal sum = vsplat(0);
        for (int m = 0; m < e.n; m++)
          sum += line->gradient[m][e.n + end] * flux[d * hf_nodes(e) + hf_on_line(e, d, j, m)];
        outflow[(2 * d + end) * hf_points(e) + j] = sum;
      }
}

// Adds each node's share of the divergence: the outflow, less (flux, grad v).
HF_INLINE void hf_add_divergence(hf_element e, const hf_line_basis *line,
                                 const vreal *restrict flux, const vreal *restrict outflow,
                                 vreal *restrict nodes) {
  HF_FOR_DIRECTIONS (e, d)
    for (int j = 0; j < hf_points(e); j++)
      for (int i = 0; i < e.n; i++) {
        vreal sum = line->end[0][i] * outflow[2 * d * hf_points(e) + j] +
                    line->end[1][i] * outflow[(2 * d + 1) * hf_points(e) + j];
        for (int m = 0; m < e.n; m++)
          sum -= line->slope[m][i] * flux[d * hf_nodes(e) + hf_on_line(e, d, j, m)];
        nodes[hf_on_line(e, d, j, i)] += sum;
      }
}

// The block [n + 2][n + 2] of (c K grad u, grad v) within one line. `factor` is c, or NULL for 1.
HF_INLINE void hf_line_stiffness(hf_element e, const hf_line_basis *line, const hf_batch *batch,
                                 const vreal *factor, int d, int j, vreal *block) {
  const int n = e.n;
  vreal conductance[HF_MAX_POINTS];
  for (int m = 0; m < n; m++) {
    const int node = hf_on_line(e, d, j, m);
    conductance[m] =
        line->weight[m] * hf_point_weight(e, line->weight, j) * hf_metric(e, batch, node, d, d);
    if (factor) conductance[m] *= factor[node];
  }
  for (int r = 0; r < n + 2; r++) {
    vreal weighted[HF_MAX_POINTS];
    for (int m = 0; m < n; m++)
      weighted[m] = line->gradient[m][r] * conductance[m];
    for (int c = 0; c <= r; c++) {
      vreal sum = vsplat(0);
      for (int m = 0; m < n; m++)
        sum += line->gradient[m][c] * weighted[m];
      block[r * (n + 2) + c] = block[c * (n + 2) + r] = sum;
    }
  }
}

HF_INLINE void hf_add_line_block(hf_element e, int d, int j, const vreal *block, ptrdiff_t stride,
                                 vreal *matrix) {
  for (int r = 0; r < e.n + 2; r++)
    for (int c = 0; c < e.n + 2; c++)
      matrix[hf_on_line(e, d, j, r) * stride + hf_on_line(e, d, j, c)] += block[r * (e.n + 2) + c];
}

// Adds the rest of the stiffness, which joins crossing lines where the metric has cross terms.
// `column_factor` multiplies the columns. If it is NULL, only the lower triangle is written.
void hf_add_cross_stiffness(const hf_space *space, const hf_batch *batch, const vreal *factor,
                            const vreal *column_factor, ptrdiff_t stride, vreal *matrix);

#endif
