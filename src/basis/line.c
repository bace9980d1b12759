#include "basis/line.h"

#include <math.h>

void hf_line_basis_init(int n, hf_line_basis *basis) {
  hf_gauss_rule(n, basis->point, basis->weight);
  for (int end = 0; end < 2; end++)
    hf_lagrange_values(n, basis->point, end, basis->end[end]);
  for (int m = 0; m < n; m++) {
    basis->inverse_weight[m] = 1 / basis->weight[m];
    hf_lagrange_slopes(n, basis->point, basis->point[m], basis->slope[m]);
    for (int a = 0; a < n; a++)
      basis->mode[m][a] = sqrt(2 * a + 1) * hf_legendre(a, basis->point[m]);
  }
  // (g, v) = -(u, v') + trace(1) v(1) - trace(0) v(0), with a diagonal mass matrix.
  for (int m = 0; m < n; m++) {
    for (int i = 0; i < n; i++)
      basis->gradient[m][i] = -basis->weight[i] * basis->slope[i][m] / basis->weight[m];
    basis->gradient[m][n] = -basis->end[0][m] / basis->weight[m];
    basis->gradient[m][n + 1] = basis->end[1][m] / basis->weight[m];
  }
  for (int m = 0; m <= n; m++) {
    basis->divide[m] = m == 0 ? 0 : m == n ? 1 : basis->divide[m - 1] + basis->weight[m - 1];
    hf_lagrange_values(n, basis->point, basis->divide[m], basis->on_divide[m]);
  }
  // A jump raises all the values that follow it.
  for (int r = 0; r < n + 2; r++) {
    basis->by_jumps[r][n] = r < n ? basis->gradient[r][n + 1] : n - r;
    for (int i = n - 1; i >= 0; i--)
      basis->by_jumps[r][i] =
          basis->by_jumps[r][i + 1] + (r < n ? basis->gradient[r][i] : basis->end[r - n][i]);
  }
}
