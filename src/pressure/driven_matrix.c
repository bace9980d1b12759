// The matrix of a cell's driven problem.
#include "pressure/driven_lines.h"

// C is the sum of the squares of the rows of `by_jumps`, times these.
HF_INLINE void line_weights(hf_element e, const hf_darcy *darcy, int b, int d, int j,
                            vreal *weights) {
  const vreal *mobility = darcy->drive->mobility + (e.dimension * (ptrdiff_t)b + d) * hf_nodes(e);
  for (int m = 0; m < e.n; m++)
    weights[m] = hf_driven_metric(e, darcy, b, hf_on_line(e, d, j, m), d, d);
  for (int end = 0; end < 2; end++)
    weights[e.n + end] = hf_point_weight(e, darcy->space->line.weight, j) *
                         mobility[hf_on_line(e, d, j, end * (e.n - 1))] *
                         hf_penalty(e, &darcy->space->batch[b], 2 * d + end, j);
}

// Puts a resistance in series with subface k: an update of rank one.
HF_INLINE void add_resistance(int jumps, int k, vreal resistance, vreal *restrict conductance) {
  const vreal left = 1 / (1 + resistance * conductance[hf_triangle(k) + k]);
  vreal column[HF_MAX_JUMPS];
  for (int r = 0; r < jumps; r++)
    column[r] = hf_either_way(conductance, r, k);
  for (int r = 0; r < jumps; r++)
    for (int c = 0; c <= r; c++, conductance++)
      *conductance = r == k || c == k ? *conductance * left
                                      : *conductance - resistance * left * column[r] * column[c];
}

HF_INLINE void find_conductance(hf_element e, const hf_darcy *darcy, int b, int d, int j,
                                vreal *restrict conductance) {
  const hf_line_basis *line = &darcy->space->line;
  vreal weights[HF_MAX_POINTS + 2];
  line_weights(e, darcy, b, d, j, weights);
  for (int r = 0; r <= e.n; r++)
    for (int c = 0; c <= r; c++) {
      vreal sum = vsplat(0);
      for (int m = 0; m < e.n + 2; m++)
        sum += line->by_jumps[m][r] * line->by_jumps[m][c] * weights[m];
      conductance[hf_triangle(r) + c] = sum;
    }
  const vreal *resistance = hf_resistance_of(e, darcy, b, d, j);
  for (int k = 0; k <= e.n; k++)
    if (vany(resistance[k] != 0)) add_resistance(e.n + 1, k, resistance[k], conductance);
}

// The flux through subface r, per unit of the line's value at place i.
HF_INLINE vreal flux_by_value(int n, const vreal *conductance, int r, int i) {
  if (r < 0 || r > n) return vsplat(0);
  if (i == 0) return hf_either_way(conductance, r, 0);
  if (i > n) return -hf_either_way(conductance, r, n);
  return hf_either_way(conductance, r, i) - hf_either_way(conductance, r, i - 1);
}

HF_INLINE void add_line(hf_element e, int d, int j, const vreal *restrict conductance,
                        ptrdiff_t size, vreal *restrict matrix) {
  const int n = e.n;
  for (int r = 1; r <= n; r++)
    for (int c = 1; c <= r; c++)
      matrix[hf_in_order(e, d, j, r) * size + hf_in_order(e, d, j, c)] +=
          flux_by_value(n, conductance, r, c) - flux_by_value(n, conductance, r - 1, c);
  if (size == hf_nodes(e)) return;
  vreal *first = matrix + hf_in_order(e, d, j, 0) * size;
  vreal *last = matrix + hf_in_order(e, d, j, n + 1) * size;
  for (int c = 0; c <= n + 1; c++) {
    first[hf_in_order(e, d, j, c)] = flux_by_value(n, conductance, 0, c);
    last[hf_in_order(e, d, j, c)] = -flux_by_value(n, conductance, n, c);
  }
}

HF_INLINE void assemble(hf_element e, const hf_darcy *darcy, int b, int size, vreal *matrix) {
  vzero(size * size, matrix);
  HF_FOR_DIRECTIONS (e, d)
#pragma GCC unroll 1
    for (int j = 0; j < hf_points(e); j++) {
      vreal *conductance = hf_conductance_of(e, darcy, b, d, j);
      find_conductance(e, darcy, b, d, j, conductance);
      add_line(e, d, j, conductance, size, matrix);
    }
}

// The gradient that the resistances leave along one direction at a node, by its line's values.
typedef struct {
  vreal weight[HF_MAX_POINTS + 2];
  int place[HF_MAX_POINTS + 2]; // in the local vector
} gradient_row;

HF_INLINE void find_gradient_row(hf_element e, const hf_darcy *darcy, int b, int d, int node,
                                 gradient_row *row) {
  const int j = hf_line_through(e, d, node);
  const double *by_jumps = darcy->space->line.by_jumps[hf_place_on_line(e, d, node)];
  const vreal *conductance = hf_conductance_of(e, darcy, b, d, j);
  const vreal *resistance = hf_resistance_of(e, darcy, b, d, j);
  for (int i = 0; i < e.n + 2; i++) {
    row->place[i] = hf_in_order(e, d, j, i);
    row->weight[i] = vsplat((i > 0 ? by_jumps[i - 1] : 0) - (i <= e.n ? by_jumps[i] : 0));
    for (int r = 0; r <= e.n; r++)
      row->weight[i] += by_jumps[r] * resistance[r] * flux_by_value(e.n, conductance, r, i);
  }
}

HF_INLINE void add_crossing(int count, const gradient_row *a, const gradient_row *b, vreal weight,
                            ptrdiff_t size, vreal *matrix) {
  for (int i = 0; i < count; i++)
    for (int j = 0; j < count; j++) {
      if (a->place[i] >= size || b->place[j] >= size) continue;
      const vreal entry = weight * a->weight[i] * b->weight[j];
      matrix[a->place[i] * size + b->place[j]] += entry;
      matrix[b->place[j] * size + a->place[i]] += entry;
    }
}

HF_INLINE void add_cross_terms(hf_element e, const hf_darcy *darcy, int b, int size,
                               vreal *matrix) {
#pragma GCC unroll 1
  for (int node = 0; node < hf_nodes(e); node++) {
    gradient_row rows[3];
#pragma GCC unroll 1
    for (int d = 0; d < e.dimension; d++) {
      find_gradient_row(e, darcy, b, d, node, &rows[d]);
#pragma GCC unroll 1
      for (int c = 0; c < d; c++) {
        const vreal across = hf_driven_metric(e, darcy, b, node, d, c);
        *hf_across(e, darcy, b, node, d, c) = across;
        add_crossing(e.n + 2, &rows[c], &rows[d], across, size, matrix);
      }
    }
  }
}

void hf_driven_assemble(const hf_darcy *darcy, int batch, int size, vreal *matrix) {
  HF_SPECIALISE(assemble, darcy->space->element, darcy, batch, size, matrix);
  if (darcy->space->batch[batch].skewed)
    HF_SPECIALISE(add_cross_terms, darcy->space->element, darcy, batch, size, matrix);
}
