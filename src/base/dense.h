// Small dense factorisations, one matrix to a lane. Matrices are stored by rows.
//
// There is no pivoting, which would send the lanes different ways. It is not needed where the
// symmetric part is positive definite up to a scaling of the columns, as in upwind HDG.
#ifndef HF_BASE_DENSE_H
#define HF_BASE_DENSE_H

#include "base/simd.h"

#include <stddef.h>

// A tile's sums stay in registers: 12 of the 16 that AVX2 has.
enum { HF_TILE_ROWS = 3, HF_TILE_COLUMNS = 4, HF_PANEL = 5 };

// c[rows][columns] -= a[rows][depth] b[depth][columns], all within one matrix of this stride.
HF_INLINE void hf_subtract_tile(int rows, int columns, int depth, ptrdiff_t stride, const vreal *a,
                                const vreal *b, vreal *c) {
  vreal sum[HF_TILE_ROWS][HF_TILE_COLUMNS];
  for (int i = 0; i < rows; i++)
    for (int j = 0; j < columns; j++)
      sum[i][j] = c[i * stride + j];
#pragma GCC unroll 1
  for (int p = 0; p < depth; p++)
    for (int j = 0; j < columns; j++)
      for (int i = 0; i < rows; i++)
        sum[i][j] -= a[i * stride + p] * b[p * stride + j];
  for (int i = 0; i < rows; i++)
    for (int j = 0; j < columns; j++)
      c[i * stride + j] = sum[i][j];
}

// The same for up to HF_TILE_ROWS rows of any length.
HF_INLINE void hf_subtract_rows(int rows, int columns, int depth, ptrdiff_t stride, const vreal *a,
                                const vreal *b, vreal *c) {
  int j = 0;
#pragma GCC unroll 1
  for (; j + HF_TILE_COLUMNS <= columns; j += HF_TILE_COLUMNS)
    hf_subtract_tile(rows, HF_TILE_COLUMNS, depth, stride, a, b + j, c + j);
#pragma GCC unroll 1
  for (; j < columns; j++)
    hf_subtract_tile(rows, 1, depth, stride, a, b + j, c + j);
}

// Eliminates the first `pivots` unknowns of a[rows][columns], which leaves the Schur complement in
// the trailing block. Before it stand L (unit, below the diagonal), U and the pivots' reciprocals.
void hf_eliminate(int pivots, int rows, int columns, vreal *a);

// The same for a symmetric a[size][size], of which only the lower triangle is read and kept.
void hf_eliminate_symmetric(int pivots, int size, vreal *a);

// After hf_eliminate(): turns the pivots' rows of the trailing columns into A^-1 B.
void hf_back_substitute(int pivots, int columns, vreal *a);

// Where row i starts in a lower triangle packed by rows; also the size of a triangle of i rows.
HF_INLINE ptrdiff_t hf_triangle(ptrdiff_t i) {
  return i * (i + 1) / 2;
}

// x = A^-1 x, from the packed lower triangle that hf_eliminate_symmetric() left.
HF_INLINE void hf_solve_symmetric(int size, const vreal *restrict factor, vreal *restrict x) {
  for (int i = 1; i < size; i++) {
    const vreal *row = factor + hf_triangle(i);
    vreal sum[2] = {x[i], vsplat(0)}; // two chains hide the latency
    for (int j = 0; j + 1 < i; j += 2) {
      sum[0] -= row[j] * x[j];
      sum[1] -= row[j + 1] * x[j + 1];
    }
    x[i] = sum[0] + (i % 2 ? sum[1] - row[i - 1] * x[i - 1] : sum[1]);
  }
  for (int i = 0; i < size; i++)
    x[i] *= factor[hf_triangle(i) + i];
  for (int i = size - 1; i > 0; i--) {
    const vreal *row = factor + hf_triangle(i);
    const vreal known = x[i];
    for (int j = 0; j < i; j++)
      x[j] -= row[j] * known;
  }
}

// x = A^-1 x, from the factor[size][size] that hf_eliminate() left.
void hf_solve_general(int size, const vreal *factor, vreal *x);

enum { HF_SMALL_SYSTEM = 9 };

// hf_eliminate() and hf_back_substitute() on a[size][columns], for a size known to the compiler and
// so small that a column stays in registers.
HF_INLINE void hf_solve_small(int size, ptrdiff_t columns, vreal *a) {
  for (int k = 0; k < size; k++) {
    a[k * columns + k] = 1 / a[k * columns + k];
    for (int i = k + 1; i < size; i++) {
      const vreal multiplier = a[i * columns + k] *= a[k * columns + k];
      for (int j = k + 1; j < size; j++)
        a[i * columns + j] -= multiplier * a[k * columns + j];
    }
  }
#pragma GCC unroll 1
  for (int j = size; j < columns; j++) {
    vreal x[HF_SMALL_SYSTEM];
#pragma GCC unroll 9
    for (int i = 0; i < size; i++) {
      x[i] = a[i * columns + j];
      for (int k = 0; k < i; k++)
        x[i] -= a[i * columns + k] * x[k];
    }
#pragma GCC unroll 9
    for (int i = size - 1; i >= 0; i--) {
      for (int k = size - 1; k > i; k--)
        x[i] -= a[i * columns + k] * x[k];
      x[i] *= a[i * columns + i];
    }
    for (int i = 0; i < size; i++)
      a[i * columns + j] = x[i];
  }
}

// Turns one small symmetric matrix into its eigenvalues, on the diagonal. The columns of
// vectors[size][size] are orthonormal eigenvectors.
void hf_diagonalise(int size, double *a, double *vectors);

// Inverts one small matrix in place, with pivoting. A singular matrix gives zeros.
void hf_invert(int size, double *a);

// The same, by cofactors up to size 3.
HF_INLINE void hf_invert_small(int size, double *a) {
  if (size > 3) {
    hf_invert(size, a);
    return;
  }
  double adjugate[9] = {1};
  for (int i = 0; i < 4 && size == 2; i++)
    adjugate[i] = i == 0 || i == 3 ? a[3 - i] : -a[i];
  for (int i = 0; i < 3 && size == 3; i++)
    for (int j = 0; j < 3; j++)
      adjugate[3 * j + i] = a[(i + 1) % 3 * 3 + (j + 1) % 3] * a[(i + 2) % 3 * 3 + (j + 2) % 3] -
                            a[(i + 1) % 3 * 3 + (j + 2) % 3] * a[(i + 2) % 3 * 3 + (j + 1) % 3];
  double determinant = 0;
  for (int j = 0; j < size; j++)
    determinant += a[j] * adjugate[j * size];
  const double reciprocal = determinant != 0 ? 1 / determinant : 0;
  for (int i = 0; i < size * size; i++)
    a[i] = reciprocal * adjugate[i];
}

#endif
