#include "pressure/driven.h"

enum { MAX_JUMPS = HF_MAX_POINTS + 1 };

// Where the values of a line stand in the local vector, in their order along it.
HF_INLINE int in_order(int n, int d, int j, int place) {
  return hf_on_line(n, d, j, place == 0 ? n : place <= n ? place - 1 : n + 1);
}

HF_INLINE vreal *relief_of(int n, const hf_darcy *darcy, int b, int d, int j) {
  return darcy->relief + ((ptrdiff_t)b * hf_subfaces(n) + hf_subface(n, d, j, 0)) * (n + 1);
}

// C is the sum of the squares of the rows of `by_jumps`, times these.
HF_INLINE void line_weights(int n, const hf_darcy *darcy, int b, int d, int j, vreal *weights) {
  const hf_batch *batch = &darcy->space->batch[b];
  const double *weight = darcy->space->line.weight;
  const vreal *mobility = darcy->drive->mobility + (2 * (ptrdiff_t)b + d) * n * n;
  for (int m = 0; m < n; m++) {
    const int node = hf_on_line(n, d, j, m);
    weights[m] =
        weight[m] * weight[j] * mobility[node] * batch->geometry[node * batch->stride].metric[d];
  }
  for (int end = 0; end < 2; end++)
    weights[n + end] = weight[j] * mobility[hf_on_line(n, d, j, end * (n - 1))] *
                       hf_penalty(n, batch, 2 * d + end, j);
}

HF_INLINE vreal cross_weight(int n, const hf_darcy *darcy, int b, int i, int j) {
  const hf_batch *batch = &darcy->space->batch[b];
  const double *weight = darcy->space->line.weight;
  const vreal *mobility = darcy->drive->mobility + 2 * (ptrdiff_t)b * n * n + j * n + i;
  return weight[i] * weight[j] * vsqrt(mobility[0] * mobility[n * n]) *
         batch->geometry[(j * n + i) * batch->stride].metric[2];
}

// Gauss-Jordan in place. I + R C is similar to a positive definite matrix, and needs no pivoting.
HF_INLINE void invert(int size, vreal *a) {
  for (int k = 0; k < size; k++) {
    const vreal reciprocal = 1 / a[k * size + k];
    a[k * size + k] = vsplat(1);
    for (int c = 0; c < size; c++)
      a[k * size + c] *= reciprocal;
    for (int r = 0; r < size; r++) {
      if (r == k) continue;
      const vreal multiplier = a[r * size + k];
      a[r * size + k] = vsplat(0);
      for (int c = 0; c < size; c++)
        a[r * size + c] -= multiplier * a[k * size + c];
    }
  }
}

HF_INLINE void assemble_line(int n, const hf_darcy *darcy, int b, int d, int j, vreal *matrix) {
  const int jumps = n + 1;
  const hf_line_basis *line = &darcy->space->line;
  const vreal *resistance =
      darcy->drive->resistance + (ptrdiff_t)b * hf_subfaces(n) + hf_subface(n, d, j, 0);
  vreal *relief = relief_of(n, darcy, b, d, j);
  vreal weights[HF_MAX_POINTS + 2];
  vreal conductance[MAX_JUMPS * MAX_JUMPS];
  line_weights(n, darcy, b, d, j, weights);
  for (int r = 0; r < jumps; r++)
    for (int c = 0; c < jumps; c++) {
      vreal sum = vsplat(0);
      for (int m = 0; m < n + 2; m++)
        sum += line->by_jumps[m][r] * line->by_jumps[m][c] * weights[m];
      conductance[r * jumps + c] = sum;
      relief[r * jumps + c] = resistance[r] * sum + (double)(r == c);
    }
  invert(jumps, relief);
  const ptrdiff_t size = n * (n + 4);
  for (int r = 0; r < jumps; r++) {
    vreal *from = matrix + in_order(n, d, j, r) * size;
    vreal *to = matrix + in_order(n, d, j, r + 1) * size;
    for (int c = 0; c < jumps; c++) {
      vreal sum = vsplat(0);
      for (int m = 0; m < jumps; m++)
        sum += conductance[r * jumps + m] * relief[m * jumps + c];
      from[in_order(n, d, j, c)] += sum;
      from[in_order(n, d, j, c + 1)] -= sum;
      to[in_order(n, d, j, c)] -= sum;
      to[in_order(n, d, j, c + 1)] += sum;
    }
  }
}

// The relieved gradient at point m of a line, by the line's values in order.
static void gradient_row(const hf_darcy *darcy, int b, int d, int j, int m, vreal *row) {
  const int n = darcy->space->n;
  const vreal *relief = relief_of(n, darcy, b, d, j);
  vzero(n + 2, row);
  for (int r = 0; r <= n; r++)
    for (int c = 0; c <= n; c++) {
      const vreal entry = darcy->space->line.by_jumps[m][r] * *relief++;
      row[c] -= entry;
      row[c + 1] += entry;
    }
}

static void add_cross_terms(const hf_darcy *darcy, int b, vreal *matrix) {
  const int n = darcy->space->n;
  const ptrdiff_t size = n * (n + 4);
  for (int j = 0; j < n; j++)
    for (int i = 0; i < n; i++) {
      vreal rows[2][HF_MAX_POINTS + 2];
      gradient_row(darcy, b, 0, j, i, rows[0]);
      gradient_row(darcy, b, 1, i, j, rows[1]);
      const vreal weight = cross_weight(n, darcy, b, i, j);
      for (int r = 0; r < n + 2; r++)
        for (int c = 0; c < n + 2; c++) {
          const vreal entry = weight * rows[0][r] * rows[1][c];
          matrix[in_order(n, 0, j, r) * size + in_order(n, 1, i, c)] += entry;
          matrix[in_order(n, 1, i, c) * size + in_order(n, 0, j, r)] += entry;
        }
    }
}

// Asks for what the next batch will read.
HF_INLINE void prefetch_next(int n, const hf_darcy *darcy, int b) {
  if (n > 3 || b + 1 == darcy->space->batch_count) return;
  const int64_t subfaces = hf_subfaces(n) * (int64_t)sizeof(vreal);
  hf_prefetch(relief_of(n, darcy, b + 1, 0, 0), (n + 1) * subfaces);
  hf_prefetch(darcy->drive->head + (ptrdiff_t)(b + 1) * hf_subfaces(n), subfaces);
  hf_prefetch(darcy->drive->mobility + 2 * (ptrdiff_t)(b + 1) * n * n,
              2 * n * n * (int64_t)sizeof(vreal));
}

HF_INLINE void assemble(int n, const hf_darcy *darcy, int b, vreal *matrix) {
  prefetch_next(n, darcy, b);
  vzero(n * (n + 4) * n * (n + 4), matrix);
  for (int d = 0; d < 2; d++)
    for (int j = 0; j < n; j++)
      assemble_line(n, darcy, b, d, j, matrix);
}

void hf_driven_assemble(const hf_darcy *darcy, int batch, vreal *matrix) {
  HF_SPECIALISE(assemble, darcy->space->n, darcy, batch, matrix);
  if (darcy->space->batch[batch].skewed) add_cross_terms(darcy, batch, matrix);
}

// Without the cross terms. `lagged` is their last flux, or NULL.
HF_INLINE void line_fluxes(int n, const hf_darcy *darcy, int b, int d, int j, bool loaded,
                           const vreal *lagged, vreal *gradient, hf_response *to) {
  const hf_line_basis *line = &darcy->space->line;
  const int first = hf_subface(n, d, j, 0);
  const ptrdiff_t stored = (ptrdiff_t)b * hf_subfaces(n) + first;
  vreal jump[MAX_JUMPS];
  vreal relieved[MAX_JUMPS];
  for (int m = 0; m <= n; m++) {
    jump[m] = to->local[in_order(n, d, j, m + 1)] - to->local[in_order(n, d, j, m)];
    if (loaded) jump[m] += darcy->drive->head[stored + m];
    if (lagged) jump[m] += darcy->drive->resistance[stored + m] * lagged[first + m];
  }
  const vreal *relief = relief_of(n, darcy, b, d, j);
  for (int r = 0; r <= n; r++) {
    relieved[r] = to->subfaces[first + r] = to->skew[first + r] = vsplat(0);
    for (int c = 0; c <= n; c++)
      relieved[r] += *relief++ * jump[c];
  }
  vreal weights[HF_MAX_POINTS + 2];
  line_weights(n, darcy, b, d, j, weights);
  for (int m = 0; m < n + 2; m++) {
    vreal slope = vsplat(0);
    for (int c = 0; c <= n; c++)
      slope += line->by_jumps[m][c] * relieved[c];
    const vreal flux = -weights[m] * slope;
    for (int r = 0; r <= n; r++)
      to->subfaces[first + r] += line->by_jumps[m][r] * flux;
    if (m >= n) continue;
    gradient[d * n * n + hf_on_line(n, d, j, m)] = slope;
    to->flux[d * n * n + hf_on_line(n, d, j, m)] = flux;
  }
}

static void find_skew(const hf_darcy *darcy, int b, const vreal *gradient, hf_response *to) {
  const int n = darcy->space->n;
  for (int d = 0; d < 2; d++)
    for (int j = 0; j < n; j++)
      for (int m = 0; m < n; m++) {
        const int node = hf_on_line(n, d, j, m);
        const vreal flux =
            -cross_weight(n, darcy, b, node % n, node / n) * gradient[(1 - d) * n * n + node];
        to->flux[d * n * n + node] += flux;
        for (int r = 0; r <= n; r++)
          to->skew[hf_subface(n, d, j, r)] += darcy->space->line.by_jumps[m][r] * flux;
      }
}

static void add_cross_fluxes(const hf_darcy *darcy, int b, const vreal *lagged,
                             const vreal *gradient, hf_response *to) {
  const int n = darcy->space->n;
  find_skew(darcy, b, gradient, to);
  const vreal *relief = relief_of(n, darcy, b, 0, 0);
  for (int first = 0; first < hf_subfaces(n); first += n + 1)
    for (int r = first; r <= first + n; r++) {
      const vreal fresh = lagged ? to->skew[r] - lagged[r] : to->skew[r];
      if (lagged) to->subfaces[r] += lagged[r];
      for (int c = first; c <= first + n; c++)
        to->subfaces[c] += *relief++ * fresh;
    }
}

HF_INLINE void find_fluxes(int n, const hf_darcy *darcy, int b, bool loaded, hf_response *to) {
  prefetch_next(n, darcy, b);
  const bool skewed = darcy->space->batch[b].skewed;
  const vreal *lagged = loaded && skewed ? hf_subcell_flow_in(n, darcy->drive->last, b).skew : NULL;
  vreal gradient[2 * HF_MAX_NODES];
  for (int d = 0; d < 2; d++)
    for (int j = 0; j < n; j++)
      line_fluxes(n, darcy, b, d, j, loaded, lagged, gradient, to);
  if (skewed) add_cross_fluxes(darcy, b, lagged, gradient, to);
  for (int d = 0; d < 2; d++)
    for (int j = 0; j < n; j++) {
      to->outflow[2 * d * n + j] = -to->subfaces[hf_subface(n, d, j, 0)];
      to->outflow[(2 * d + 1) * n + j] = to->subfaces[hf_subface(n, d, j, n)];
    }
  to->energy = vsplat(0);
  for (int i = 0; i < 2 * n * n; i++)
    to->energy -= to->flux[i] * gradient[i];
}

void hf_driven_fluxes(const hf_darcy *darcy, int batch, bool loaded, hf_response *to) {
  HF_SPECIALISE(find_fluxes, darcy->space->n, darcy, batch, loaded, to);
}
