#include "space/operators.h"

void hf_add_cross_stiffness(const hf_space *space, const hf_batch *batch, const vreal *factor,
                            const vreal *column_factor, ptrdiff_t stride, vreal *matrix) {
  const int n = space->n;
  const hf_line_basis *line = &space->line;
  for (int j = 0; j < n; j++)
    for (int i = 0; i < n; i++) {
      const int node = j * n + i;
      vreal across =
          line->weight[i] * line->weight[j] * batch->geometry[node * batch->stride].metric[2];
      if (factor) across *= factor[node];
      for (int a = 0; a < n + 2; a++) {
        const int on_row = hf_on_line(n, 0, j, a);
        const vreal weighted = line->gradient[i][a] * across;
        for (int b = 0; b < n + 2; b++) {
          const int on_column = hf_on_line(n, 1, i, b);
          const vreal entry = line->gradient[j][b] * weighted;
          matrix[on_row * stride + on_column] +=
              column_factor ? entry * column_factor[on_column] : entry;
          matrix[on_column * stride + on_row] +=
              column_factor ? entry * column_factor[on_row] : entry;
        }
      }
    }
}
