// Sum-factorised operators on a batch: each works through the lines of nodes, one direction at a
// time. Line j of direction d ends on point j of sides 2 d and 2 d + 1.
#ifndef HF_SPACE_OPERATORS_H
#define HF_SPACE_OPERATORS_H

#include "space/batches.h"

// Where entry e of that extended line stands in the local vector.
HF_INLINE int hf_on_line(int n, int d, int j, int e) {
  if (e >= n) return n * n + (2 * d + e - n) * n + j;
  return d == 0 ? j * n + e : e * n + j;
}

// The values that the cell's polynomial takes at its side points.
HF_INLINE void hf_to_sides(int n, const hf_line_basis *line, const vreal *restrict nodes,
                           vreal *restrict sides) {
  for (int d = 0; d < 2; d++)
    for (int j = 0; j < n; j++)
      for (int end = 0; end < 2; end++) {
        vreal sum = vsplat(0);
        for (int i = 0; i < n; i++)
          sum += line->end[end][i] * nodes[hf_on_line(n, d, j, i)];
        sides[(2 * d + end) * n + j] = sum;
      }
}

// HDG's gradient[2][n * n] of a local vector, by the reference coordinates.
HF_INLINE void hf_gradient(int n, const hf_line_basis *line, const vreal *restrict local,
                           vreal *restrict gradient) {
  for (int d = 0; d < 2; d++)
    for (int j = 0; j < n; j++)
      for (int m = 0; m < n; m++) {
        vreal sum = vsplat(0);
        for (int e = 0; e < n + 2; e++)
          sum += line->gradient[m][e] * local[hf_on_line(n, d, j, e)];
        gradient[d * n * n + hf_on_line(n, d, j, m)] = sum;
      }
}

// Turns a gradient into the flux -K grad, in place. Fluxes include their quadrature weights.
HF_INLINE void hf_darcy_flux(int n, const hf_line_basis *line, const hf_batch *batch, vreal *flux) {
  for (int j = 0; j < n; j++)
    for (int i = 0; i < n; i++) {
      const int node = j * n + i;
      const vreal *metric = batch->geometry[node * batch->stride].metric;
      const vreal along_xi = -line->weight[i] * line->weight[j] * flux[node];
      const vreal along_eta = -line->weight[i] * line->weight[j] * flux[n * n + node];
      flux[node] = metric[0] * along_xi + metric[2] * along_eta;
      flux[n * n + node] = metric[2] * along_xi + metric[1] * along_eta;
    }
}

// What the polynomial flux[2][n * n] carries out through each side point.
HF_INLINE void hf_normal_flux(int n, const hf_line_basis *line, const vreal *restrict flux,
                              vreal *restrict outflow) {
  for (int d = 0; d < 2; d++)
    for (int j = 0; j < n; j++)
      for (int end = 0; end < 2; end++) {
        vreal sum = vsplat(0);
        for (int m = 0; m < n; m++)
          sum += line->gradient[m][n + end] * flux[d * n * n + hf_on_line(n, d, j, m)];
        outflow[(2 * d + end) * n + j] = sum;
      }
}

// Adds each node's share of the divergence: the outflow, less (flux, grad v).
HF_INLINE void hf_add_divergence(int n, const hf_line_basis *line, const vreal *restrict flux,
                                 const vreal *restrict outflow, vreal *restrict nodes) {
  for (int d = 0; d < 2; d++)
    for (int j = 0; j < n; j++)
      for (int i = 0; i < n; i++) {
        vreal sum = line->end[0][i] * outflow[2 * d * n + j] +
                    line->end[1][i] * outflow[(2 * d + 1) * n + j];
        for (int m = 0; m < n; m++)
          sum -= line->slope[m][i] * flux[d * n * n + hf_on_line(n, d, j, m)];
        nodes[hf_on_line(n, d, j, i)] += sum;
      }
}

// The block [n + 2][n + 2] of (c K grad u, grad v) within one line. `factor` is c, or NULL for 1.
HF_INLINE void hf_line_stiffness(int n, const hf_line_basis *line, const hf_batch *batch,
                                 const vreal *factor, int d, int j, vreal *block) {
  vreal conductance[HF_MAX_POINTS];
  for (int m = 0; m < n; m++) {
    const int node = hf_on_line(n, d, j, m);
    conductance[m] =
        line->weight[m] * line->weight[j] * batch->geometry[node * batch->stride].metric[d];
    if (factor) conductance[m] *= factor[node];
  }
  for (int r = 0; r < n + 2; r++) {
    vreal weighted[HF_MAX_POINTS];
    for (int m = 0; m < n; m++)
      weighted[m] = line->gradient[m][r] * conductance[m];
    for (int e = 0; e <= r; e++) {
      vreal sum = vsplat(0);
      for (int m = 0; m < n; m++)
        sum += line->gradient[m][e] * weighted[m];
      block[r * (n + 2) + e] = block[e * (n + 2) + r] = sum;
    }
  }
}

HF_INLINE void hf_add_line_block(int n, int d, int j, const vreal *block, ptrdiff_t stride,
                                 vreal *matrix) {
  for (int r = 0; r < n + 2; r++)
    for (int e = 0; e < n + 2; e++)
      matrix[hf_on_line(n, d, j, r) * stride + hf_on_line(n, d, j, e)] += block[r * (n + 2) + e];
}

// Adds the rest of the stiffness, which joins crossing lines where the metric has cross terms.
// `column_factor` multiplies the columns, or is NULL.
void hf_add_cross_stiffness(const hf_space *space, const hf_batch *batch, const vreal *factor,
                            const vreal *column_factor, ptrdiff_t stride, vreal *matrix);

#endif
