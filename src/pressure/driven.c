#include "pressure/driven.h"

enum { MAX_JUMPS = HF_MAX_POINTS + 1 };

// Where the values of a line stand in the local vector, in their order along it.
HF_INLINE int in_order(hf_element e, int d, int j, int place) {
  return hf_on_line(e, d, j, place == 0 ? e.n : place <= e.n ? place - 1 : e.n + 1);
}

HF_INLINE vreal *relief_of(hf_element e, const hf_darcy *darcy, int b, int d, int j) {
  return darcy->relief + ((ptrdiff_t)b * hf_subfaces(e) + hf_subface(e, d, j, 0)) * (e.n + 1);
}

// C is the sum of the squares of the rows of `by_jumps`, times these.
HF_INLINE void line_weights(hf_element e, const hf_darcy *darcy, int b, int d, int j,
                            vreal *weights) {
  const hf_batch *batch = &darcy->space->batch[b];
  const double *weight = darcy->space->line.weight;
  const double across = hf_point_weight(e, weight, j);
  const vreal *mobility = darcy->drive->mobility + (e.dimension * (ptrdiff_t)b + d) * hf_nodes(e);
  for (int m = 0; m < e.n; m++) {
    const int node = hf_on_line(e, d, j, m);
    weights[m] = weight[m] * across * mobility[node] * hf_metric(e, batch, node, d, d);
  }
  for (int end = 0; end < 2; end++)
    weights[e.n + end] = across * mobility[hf_on_line(e, d, j, end * (e.n - 1))] *
                         hf_penalty(e, batch, 2 * d + end, j);
}

// Between two directions at a node.
HF_INLINE vreal cross_weight(hf_element e, const hf_darcy *darcy, int b, int node, int d, int c) {
  const vreal *mobility = darcy->drive->mobility + e.dimension * (ptrdiff_t)b * hf_nodes(e) + node;
  return hf_node_weight(e, darcy->space->line.weight, node) *
         vsqrt(mobility[d * hf_nodes(e)] * mobility[c * hf_nodes(e)]) *
         hf_metric(e, &darcy->space->batch[b], node, d, c);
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

HF_INLINE void assemble_line(hf_element e, const hf_darcy *darcy, int b, int d, int j,
                             vreal *matrix) {
  const int jumps = e.n + 1;
  const hf_line_basis *line = &darcy->space->line;
  const vreal *resistance =
      darcy->drive->resistance + (ptrdiff_t)b * hf_subfaces(e) + hf_subface(e, d, j, 0);
  vreal *relief = relief_of(e, darcy, b, d, j);
  vreal weights[HF_MAX_POINTS + 2];
  vreal conductance[MAX_JUMPS * MAX_JUMPS];
  line_weights(e, darcy, b, d, j, weights);
  for (int r = 0; r < jumps; r++)
    for (int c = 0; c < jumps; c++) {
      vreal sum = vsplat(0);
      for (int m = 0; m < e.n + 2; m++)
        sum += line->by_jumps[m][r] * line->by_jumps[m][c] * weights[m];
      conductance[r * jumps + c] = sum;
      relief[r * jumps + c] = resistance[r] * sum + (double)(r == c);
    }
  invert(jumps, relief);
  const ptrdiff_t size = hf_local_size(e);
  for (int r = 0; r < jumps; r++) {
    vreal *from = matrix + in_order(e, d, j, r) * size;
    vreal *to = matrix + in_order(e, d, j, r + 1) * size;
    for (int c = 0; c < jumps; c++) {
      vreal sum = vsplat(0);
      for (int m = 0; m < jumps; m++)
        sum += conductance[r * jumps + m] * relief[m * jumps + c];
      from[in_order(e, d, j, c)] += sum;
      from[in_order(e, d, j, c + 1)] -= sum;
      to[in_order(e, d, j, c)] -= sum;
      to[in_order(e, d, j, c + 1)] += sum;
    }
  }
}

// The relieved gradient along one direction at a node, by the values of its line.
typedef struct {
  vreal weight[HF_MAX_POINTS + 2];
  int place[HF_MAX_POINTS + 2]; // in the local vector
} gradient_row;

HF_INLINE void find_gradient_row(hf_element e, const hf_darcy *darcy, int b, int d, int node,
                                 gradient_row *row) {
  const int j = hf_line_through(e, d, node);
  const double *by_jumps = darcy->space->line.by_jumps[hf_place_on_line(e, d, node)];
  const vreal *relief = relief_of(e, darcy, b, d, j);
  for (int i = 0; i < e.n + 2; i++) {
    row->weight[i] = vsplat(0);
    row->place[i] = in_order(e, d, j, i);
  }
  for (int r = 0; r <= e.n; r++)
    for (int c = 0; c <= e.n; c++) {
      const vreal entry = by_jumps[r] * *relief++;
      row->weight[c] -= entry;
      row->weight[c + 1] += entry;
    }
}

static void add_cross_terms(const hf_darcy *darcy, int b, vreal *matrix) {
  const hf_element e = darcy->space->element;
  const ptrdiff_t size = hf_local_size(e);
  for (int node = 0; node < hf_nodes(e); node++) {
    gradient_row rows[3];
    for (int d = 0; d < e.dimension; d++) {
      find_gradient_row(e, darcy, b, d, node, &rows[d]);
      for (int c = 0; c < d; c++) {
        const vreal weight = cross_weight(e, darcy, b, node, d, c);
        for (int i = 0; i < e.n + 2; i++)
          for (int j = 0; j < e.n + 2; j++) {
            const vreal entry = weight * rows[c].weight[i] * rows[d].weight[j];
            matrix[rows[c].place[i] * size + rows[d].place[j]] += entry;
            matrix[rows[d].place[j] * size + rows[c].place[i]] += entry;
          }
      }
    }
  }
}

// Asks for what the next batch will read.
HF_INLINE void prefetch_next(hf_element e, const hf_darcy *darcy, int b) {
  if (hf_nodes(e) > 9 || b + 1 == darcy->space->batch_count) return;
  const int64_t subfaces = hf_subfaces(e) * (int64_t)sizeof(vreal);
  hf_prefetch(relief_of(e, darcy, b + 1, 0, 0), (e.n + 1) * subfaces);
  hf_prefetch(darcy->drive->head + (ptrdiff_t)(b + 1) * hf_subfaces(e), subfaces);
  hf_prefetch(darcy->drive->mobility + e.dimension * (ptrdiff_t)(b + 1) * hf_nodes(e),
              e.dimension * hf_nodes(e) * (int64_t)sizeof(vreal));
}

HF_INLINE void assemble(hf_element e, const hf_darcy *darcy, int b, vreal *matrix) {
  prefetch_next(e, darcy, b);
  vzero(hf_local_size(e) * hf_local_size(e), matrix);
  HF_FOR_DIRECTIONS (e, d)
    for (int j = 0; j < hf_points(e); j++)
      assemble_line(e, darcy, b, d, j, matrix);
}

void hf_driven_assemble(const hf_darcy *darcy, int batch, vreal *matrix) {
  HF_SPECIALISE(assemble, darcy->space->element, darcy, batch, matrix);
  if (darcy->space->batch[batch].skewed) add_cross_terms(darcy, batch, matrix);
}

// Without the cross terms. `lagged` is their last flux, or NULL.
HF_INLINE void line_fluxes(hf_element e, const hf_darcy *darcy, int b, int d, int j, bool loaded,
                           const vreal *lagged, vreal *gradient, hf_response *to) {
  const hf_line_basis *line = &darcy->space->line;
  const int first = hf_subface(e, d, j, 0);
  const ptrdiff_t stored = (ptrdiff_t)b * hf_subfaces(e) + first;
  vreal jump[MAX_JUMPS];
  vreal relieved[MAX_JUMPS];
  for (int m = 0; m <= e.n; m++) {
    jump[m] = to->local[in_order(e, d, j, m + 1)] - to->local[in_order(e, d, j, m)];
    if (loaded) jump[m] += darcy->drive->head[stored + m];
    if (lagged) jump[m] += darcy->drive->resistance[stored + m] * lagged[first + m];
  }
  const vreal *relief = relief_of(e, darcy, b, d, j);
  for (int r = 0; r <= e.n; r++) {
    relieved[r] = to->subfaces[first + r] = vsplat(0);
    for (int c = 0; c <= e.n; c++)
      relieved[r] += *relief++ * jump[c];
  }
  vreal weights[HF_MAX_POINTS + 2];
  line_weights(e, darcy, b, d, j, weights);
  for (int m = 0; m < e.n + 2; m++) {
    vreal slope = vsplat(0);
    for (int c = 0; c <= e.n; c++)
      slope += line->by_jumps[m][c] * relieved[c];
    const vreal flux = -weights[m] * slope;
    for (int r = 0; r <= e.n; r++)
      to->subfaces[first + r] += line->by_jumps[m][r] * flux;
    if (m >= e.n) continue;
    gradient[d * hf_nodes(e) + hf_on_line(e, d, j, m)] = slope;
    to->flux[d * hf_nodes(e) + hf_on_line(e, d, j, m)] = flux;
  }
}

static void find_skew(const hf_darcy *darcy, int b, const vreal *gradient, hf_response *to) {
  const hf_element e = darcy->space->element;
  vzero(hf_subfaces(e), to->skew);
  HF_FOR_DIRECTIONS (e, d)
    for (int j = 0; j < hf_points(e); j++)
      for (int m = 0; m < e.n; m++) {
        const int node = hf_on_line(e, d, j, m);
        vreal flux = vsplat(0);
        for (int c = 0; c < e.dimension; c++)
          if (c != d)
            flux -= cross_weight(e, darcy, b, node, d, c) * gradient[c * hf_nodes(e) + node];
        to->flux[d * hf_nodes(e) + node] += flux;
        for (int r = 0; r <= e.n; r++)
          to->skew[hf_subface(e, d, j, r)] += darcy->space->line.by_jumps[m][r] * flux;
      }
}

static void add_cross_fluxes(const hf_darcy *darcy, int b, const vreal *lagged,
                             const vreal *gradient, hf_response *to) {
  const hf_element e = darcy->space->element;
  find_skew(darcy, b, gradient, to);
  const vreal *relief = relief_of(e, darcy, b, 0, 0);
  for (int first = 0; first < hf_subfaces(e); first += e.n + 1)
    for (int r = first; r <= first + e.n; r++) {
      const vreal fresh = lagged ? to->skew[r] - lagged[r] : to->skew[r];
      if (lagged) to->subfaces[r] += lagged[r];
      for (int c = first; c <= first + e.n; c++)
        to->subfaces[c] += *relief++ * fresh;
    }
}

HF_INLINE void find_fluxes(hf_element e, const hf_darcy *darcy, int b, bool loaded,
                           hf_response *to) {
  prefetch_next(e, darcy, b);
  const bool skewed = darcy->space->batch[b].skewed;
  const vreal *lagged = loaded && skewed ? hf_subcell_flow_in(darcy->drive->last, b).skew : NULL;
  vreal gradient[3 * HF_MAX_NODES];
  HF_FOR_DIRECTIONS (e, d)
    for (int j = 0; j < hf_points(e); j++)
      line_fluxes(e, darcy, b, d, j, loaded, lagged, gradient, to);
  if (skewed) add_cross_fluxes(darcy, b, lagged, gradient, to);
  HF_FOR_DIRECTIONS (e, d)
    for (int j = 0; j < hf_points(e); j++) {
      to->outflow[2 * d * hf_points(e) + j] = -to->subfaces[hf_subface(e, d, j, 0)];
      to->outflow[(2 * d + 1) * hf_points(e) + j] = to->subfaces[hf_subface(e, d, j, e.n)];
    }
  to->energy = vsplat(0);
  for (int i = 0; i < e.dimension * hf_nodes(e); i++)
    to->energy -= to->flux[i] * gradient[i];
}

void hf_driven_fluxes(const hf_darcy *darcy, int batch, bool loaded, hf_response *to) {
  HF_SPECIALISE(find_fluxes, darcy->space->element, darcy, batch, loaded, to);
}
