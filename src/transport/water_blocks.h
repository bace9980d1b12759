// The cells' condensed blocks, in double or in single precision.
#ifndef HF_TRANSPORT_WATER_BLOCKS_H
#define HF_TRANSPORT_WATER_BLOCKS_H

#include "transport/water_state.h"

HF_INLINE ptrdiff_t hf_block_size(hf_element e) {
  return (ptrdiff_t)hf_traces(e) * hf_traces(e);
}

// Narrow blocks leave half their array untouched.
HF_INLINE double hf_block_entry(bool narrow, const void *block, ptrdiff_t i) {
  return narrow ? ((const float *)block)[i] : ((const double *)block)[i];
}

// Where a side's columns begin among the blocks. Sides are numbered without gaps.
HF_INLINE ptrdiff_t hf_columns_of(hf_element e, ptrdiff_t side) {
  return side * hf_points(e) * hf_traces(e);
}

HF_INLINE void hf_add_entries(hf_element e, bool narrow, const void *restrict block,
                              ptrdiff_t columns, const double *restrict move,
                              double *restrict rest) {
#pragma omp simd
  for (int i = 0; i < hf_traces(e); i++) {
    double sum = rest[i];
    for (int j = 0; j < hf_points(e); j++)
      sum += hf_block_entry(narrow, block, columns + j * hf_traces(e) + i) * move[j];
    rest[i] = sum;
  }
}

// Adds to its cell's rest[side point] what the move of a side's traces brings.
HF_INLINE void hf_add_columns(hf_element e, const hf_water *water, int side, const double *move,
                              double *rest) {
  if (water->narrow)
    hf_add_entries(e, true, water->block, hf_columns_of(e, side), move, rest);
  else
    hf_add_entries(e, false, water->block, hf_columns_of(e, side), move, rest);
}

HF_INLINE void hf_prefetch_columns(hf_element e, const hf_water *water, int side) {
  const ptrdiff_t entry = water->narrow ? sizeof(float) : sizeof(double);
  hf_prefetch((const char *)water->block + hf_columns_of(e, side) * entry,
              hf_columns_of(e, 1) * entry);
}

#endif
