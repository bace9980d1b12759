#include "base/dense.h"

#include <math.h>
#include <string.h>

// Elimination is left-looking: a tile is loaded once, takes all its updates in 10 of the 16
// registers that AVX2 has, and is stored once. gcc keeps it there only if told to unroll.
enum { STRIP = 2 };

typedef struct {
  vreal at[HF_PANEL][HF_PANEL];
} tile;

// c[rows][columns] - a[rows][depth] b[depth][columns], all within one matrix of this stride.
HF_INLINE void update(int rows, int columns, int depth, ptrdiff_t stride, const vreal *a,
                      const vreal *b, const vreal *c, tile *sum) {
#pragma GCC unroll 16
  for (int i = 0; i < rows; i++)
#pragma GCC unroll 16
    for (int j = 0; j < columns; j++)
      sum->at[i][j] = c[i * stride + j];
#pragma GCC unroll 1
  for (int p = 0; p < depth; p++)
#pragma GCC unroll 16
    for (int k = 0; k < rows * columns; k++) { // the shorter side is held in registers
      const int i = rows < columns ? k % rows : k / columns;
      const int j = rows < columns ? k / rows : k % columns;
      sum->at[i][j] -= a[i * stride + p] * b[p * stride + j];
    }
}

HF_INLINE void store(int rows, int columns, const tile *from, ptrdiff_t stride, vreal *c) {
#pragma GCC unroll 16
  for (int i = 0; i < rows; i++)
#pragma GCC unroll 16
    for (int j = 0; j < columns; j++)
      c[i * stride + j] = from->at[i][j];
}

// The pivots from `first` on, of a matrix a. If it is symmetric, U is kept as L's mirror image.
typedef struct {
  vreal *a;
  ptrdiff_t stride;
  int first;
  bool symmetric;
} panel;

HF_INLINE void factor_corner(int width, panel p) {
  vreal *corner = p.a + p.first * (p.stride + 1);
  tile t;
#pragma GCC unroll 16
  for (int i = 0; i < width; i += STRIP) {
    const int rows = i + STRIP <= width ? STRIP : 1;
    update(rows, width, p.first, p.stride, corner + i * p.stride - p.first, p.a + p.first,
           corner + i * p.stride, &t);
    store(rows, width, &t, p.stride, corner + i * p.stride);
  }
#pragma GCC unroll 16
  for (int i = 0; i < width; i++)
#pragma GCC unroll 16
    for (int j = 0; j < width; j++)
      t.at[i][j] = p.symmetric && j > i ? corner[j * p.stride + i] : corner[i * p.stride + j];
#pragma GCC unroll 16
  for (int k = 0; k < width; k++) {
    t.at[k][k] = 1 / t.at[k][k];
#pragma GCC unroll 16
    for (int i = k + 1; i < width; i++) {
      t.at[i][k] *= t.at[k][k];
#pragma GCC unroll 16
      for (int j = k + 1; j < width; j++)
        t.at[i][j] -= t.at[i][k] * t.at[k][j];
    }
  }
  store(width, width, &t, p.stride, corner);
}

// Some rows of L, below the corner.
HF_INLINE void factor_below(int rows, int width, panel p, int row) {
  vreal *upper = p.a + p.first * p.stride;
  vreal *lower = p.a + row * p.stride;
  tile t;
  update(rows, width, p.first, p.stride, lower, p.a + p.first, lower + p.first, &t);
#pragma GCC unroll 16
  for (int k = 0; k < width; k++, upper += p.stride)
#pragma GCC unroll 16
    for (int i = 0; i < rows; i++) {
      if (p.symmetric) upper[row + i] = t.at[i][k];
      t.at[i][k] *= upper[p.first + k];
#pragma GCC unroll 16
      for (int j = k + 1; j < width; j++)
        t.at[i][j] -= t.at[i][k] * upper[p.first + j];
    }
  store(rows, width, &t, p.stride, lower + p.first);
}

// Some columns of U, beside the corner.
HF_INLINE void factor_beside(int columns, int width, panel p, int column) {
  vreal *upper = p.a + p.first * p.stride;
  tile t;
  update(width, columns, p.first, p.stride, upper, p.a + column, upper + column, &t);
#pragma GCC unroll 16
  for (int i = 1; i < width; i++)
#pragma GCC unroll 16
    for (int k = 0; k < i; k++)
#pragma GCC unroll 16
      for (int j = 0; j < columns; j++)
        t.at[i][j] -= upper[i * p.stride + p.first + k] * t.at[k][j];
  store(width, columns, &t, p.stride, upper + column);
}

HF_INLINE void factor_panel(int width, panel p, int rows) {
  factor_corner(width, p);
  int i = p.first + width;
  for (; i + STRIP <= rows; i += STRIP)
    factor_below(STRIP, width, p, i);
  for (; i < rows; i++)
    factor_below(1, width, p, i);
  if (p.symmetric) return;
  int j = p.first + width;
  for (; j + STRIP <= p.stride; j += STRIP)
    factor_beside(STRIP, width, p, j);
  for (; j < p.stride; j++)
    factor_beside(1, width, p, j);
}

// Some columns of the Schur complement, after all pivots.
HF_INLINE void complement(int width, panel p, int rows, int column) {
  vreal *row = p.a + (p.symmetric ? column : p.first) * p.stride;
  const vreal *end = p.a + rows * p.stride;
  tile t;
  for (; end - row >= STRIP * p.stride; row += STRIP * p.stride) {
    update(STRIP, width, p.first, p.stride, row, p.a + column, row + column, &t);
    store(STRIP, width, &t, p.stride, row + column);
  }
  for (; row < end; row += p.stride) {
    update(1, width, p.first, p.stride, row, p.a + column, row + column, &t);
    store(1, width, &t, p.stride, row + column);
  }
}

HF_INLINE void eliminate(panel p, int pivots, int rows) {
  for (; p.first + HF_PANEL <= pivots; p.first += HF_PANEL)
    factor_panel(HF_PANEL, p, rows);
  for (; p.first < pivots; p.first++)
    factor_panel(1, p, rows);
  int j = pivots;
  for (; j + HF_PANEL <= p.stride; j += HF_PANEL)
    complement(HF_PANEL, p, rows, j);
  for (; j < p.stride; j++)
    complement(1, p, rows, j);
}

void hf_eliminate(int pivots, int rows, int columns, vreal *a) {
  eliminate((panel){a, columns, 0, false}, pivots, rows);
}

void hf_eliminate_symmetric(int pivots, int size, vreal *a) {
  eliminate((panel){a, size, 0, true}, pivots, size);
}

// Rows first to first + rows - 1 of some columns of the solution, given the later ones.
HF_INLINE void substitute(int rows, int columns, int first, int pivots, ptrdiff_t stride, vreal *a,
                          int column) {
  vreal *top = a + first * stride;
  const int end = first + rows;
  tile t;
  update(rows, columns, pivots - end, stride, top + end, a + end * stride + column, top + column,
         &t);
#pragma GCC unroll 16
  for (int i = rows - 1; i >= 0; i--)
#pragma GCC unroll 16
    for (int j = 0; j < columns; j++) {
#pragma GCC unroll 16
      for (int k = rows - 1; k > i; k--)
        t.at[i][j] -= top[i * stride + first + k] * t.at[k][j];
      t.at[i][j] *= top[i * stride + first + i];
    }
  store(rows, columns, &t, stride, top + column);
}

HF_INLINE void substitute_columns(int columns, int pivots, ptrdiff_t stride, vreal *a, int column) {
  int end = pivots;
  for (; end % STRIP; end--)
    substitute(1, columns, end - 1, pivots, stride, a, column);
  for (; end > 0; end -= STRIP)
    substitute(STRIP, columns, end - STRIP, pivots, stride, a, column);
}

void hf_back_substitute(int pivots, int columns, vreal *a) {
  int j = pivots;
  for (; j + HF_PANEL <= columns; j += HF_PANEL)
    substitute_columns(HF_PANEL, pivots, columns, a, j);
  for (; j < columns; j++)
    substitute_columns(1, pivots, columns, a, j);
}

void hf_solve_general(int size, const vreal *factor, vreal *x) {
  for (ptrdiff_t i = 1; i < size; i++)
    for (int j = 0; j < i; j++)
      x[i] -= factor[i * size + j] * x[j];
  for (ptrdiff_t i = size - 1; i >= 0; i--) {
    for (ptrdiff_t j = i + 1; j < size; j++)
      x[i] -= factor[i * size + j] * x[j];
    x[i] *= factor[i * size + i];
  }
}

static void swap(double *a, double *b) {
  const double kept = *a;
  *a = *b;
  *b = kept;
}

void hf_invert(int size, double *a) {
  double(*m)[size] = (double(*)[size])a;
  int swapped_with[size];
  for (int k = 0; k < size; k++) {
    int best = k;
    for (int i = k + 1; i < size; i++)
      if (fabs(m[i][k]) > fabs(m[best][k])) best = i;
    if (m[best][k] == 0) {
      memset(a, 0, sizeof(double) * size * size);
      return;
    }
    swapped_with[k] = best;
    for (int j = 0; j < size && best != k; j++)
      swap(&m[k][j], &m[best][j]);
    const double reciprocal = 1 / m[k][k];
    m[k][k] = 1;
    for (int j = 0; j < size; j++)
      m[k][j] *= reciprocal;
    for (int i = 0; i < size; i++) {
      if (i == k) continue;
      const double multiplier = m[i][k];
      m[i][k] = 0;
      for (int j = 0; j < size; j++)
        m[i][j] -= multiplier * m[k][j];
    }
  }
#pragma GCC unroll 16
  for (int k = size - 1; k >= 0; k--)
    for (int i = 0; i < size && swapped_with[k] != k; i++)
      swap(&m[i][k], &m[i][swapped_with[k]]);
}

static void rotate(int size, double cosine, double sine, ptrdiff_t stride, double *x, double *y) {
  for (ptrdiff_t i = 0; i < size * stride; i += stride) {
    const double kept = x[i];
    x[i] = cosine * kept - sine * y[i];
    y[i] = sine * kept + cosine * y[i];
  }
}

// By Jacobi's rotations, which converge quadratically.
void hf_diagonalise(int size, double *a, double *vectors) {
  double(*m)[size] = (double(*)[size])a;
  for (int i = 0; i < size * size; i++)
    vectors[i] = i / size == i % size;
  for (int sweep = 0; sweep < 12; sweep++)
    for (int i = 0; i < size; i++)
      for (int j = i + 1; j < size; j++) {
        if (fabs(m[i][j]) <= 1e-17 * sqrt(fabs(m[i][i] * m[j][j]))) continue;
        const double angle = atan(2 * m[i][j] / (m[j][j] - m[i][i])) / 2;
        rotate(size, cos(angle), sin(angle), 1, m[i], m[j]);
        rotate(size, cos(angle), sin(angle), size, a + i, a + j);
        rotate(size, cos(angle), sin(angle), size, vectors + i, vectors + j);
        m[i][j] = m[j][i] = 0;
      }
}
