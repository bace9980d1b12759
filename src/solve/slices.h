// A sparse matrix in slices of eight rows, each padded to its longest, with values in single
// precision. Rows of a few entries then cost SIMD steps, and no mispredicted branch each.
#ifndef HF_SOLVE_SLICES_H
#define HF_SOLVE_SLICES_H

#include "base/arena.h"
#include "base/simd.h"

enum { HF_SLICE = 8, HF_SLICE_VECTORS = HF_SLICE / HF_LANES };

// One entry of each row. Padding is a zero in column 0, so x[0] must be finite.
typedef struct {
  int column[HF_SLICE];
  vfloat value[HF_SLICE_VECTORS];
} hf_slice_step;

typedef struct {
  int count;
  int *start; // into steps
  hf_slice_step *steps;
} hf_slices;

typedef struct {
  int row, column;
  float value;
} hf_entry;

// The entries may come in any order. The arrays belong to the arena.
hf_status hf_slices_init(hf_slices *matrix, int row_count, int entry_count, const hf_entry *entries,
                         hf_arena *arena);

// sum += (the slice's rows) x.
HF_INLINE void hf_slice_add_product(const hf_slices *matrix, int slice, const double *x,
                                    vreal sum[HF_SLICE_VECTORS]) {
  const hf_slice_step *end = matrix->steps + matrix->start[slice + 1];
  for (const hf_slice_step *step = matrix->steps + matrix->start[slice]; step < end; step++)
    for (int v = 0; v < HF_SLICE_VECTORS; v++)
      sum[v] += vwiden(step->value[v]) * vgather(x, step->column + v * HF_LANES);
}

#endif
