#include "space/operators.h"

HF_INLINE void add_both_ways(int i, int j, vreal entry, const vreal *column_factor,
                             ptrdiff_t stride, vreal *matrix) {
  if (column_factor) {
    matrix[i * stride + j] += entry * column_factor[j];
    matrix[j * stride + i] += entry * column_factor[i];
    return;
  }
  if (i >= j) matrix[i * stride + j] += entry;
  if (i <= j) matrix[j * stride + i] += entry;
}

void hf_add_cross_stiffness(const hf_space *space, const hf_batch *batch, const vreal *factor,
                            const vreal *column_factor, ptrdiff_t stride, vreal *matrix) {
  const hf_element e = space->element;
  const hf_line_basis *line = &space->line;
  for (int node = 0; node < hf_nodes(e); node++)
    for (int pair = 1; pair <= e.dimension * (e.dimension - 1) / 2; pair++) {
      const int d = pair / 3;
      const int c = pair - d;
      vreal across = hf_node_weight(e, line->weight, node) * hf_metric(e, batch, node, d, c);
      if (factor) across *= factor[node];
      const int lines[2] = {hf_line_through(e, d, node), hf_line_through(e, c, node)};
      const double *gradient[2] = {line->gradient[hf_place_on_line(e, d, node)],
                                   line->gradient[hf_place_on_line(e, c, node)]};
      int columns[HF_MAX_POINTS + 2];
      for (int b = 0; b < e.n + 2; b++)
        columns[b] = hf_on_line(e, c, lines[1], b);
      for (int a = 0; a < e.n + 2; a++) {
        const int row = hf_on_line(e, d, lines[0], a);
        const vreal weighted = gradient[0][a] * across;
        for (int b = 0; b < e.n + 2; b++)
          add_both_ways(row, columns[b], gradient[1][b] * weighted, column_factor, stride, matrix);
      }
    }
}
