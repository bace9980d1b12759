// What BDDC's factorisation and its application share: the order of a cell's modes.
#ifndef HF_PRESSURE_BDDC_MODES_H
#define HF_PRESSURE_BDDC_MODES_H

#include "base/dense.h"

HF_INLINE int hf_middle_count(int n) {
  return n > 2 ? 4 * (n - 2) : 0;
}

// The order of elimination: the middle modes of each side, then each side's mean and top.
HF_INLINE int hf_mode_at(int n, int place) {
  const int primal = place - hf_middle_count(n);
  if (n == 1) return place;
  if (primal < 0) return n > 2 ? place / (n - 2) * n + 1 + place % (n - 2) : 0;
  return primal / 2 * n + (primal % 2 ? n - 1 : 0);
}

HF_INLINE ptrdiff_t hf_record_size(int n) {
  return hf_middle_count(n) + hf_triangle(hf_middle_count(n)) + 8 * hf_middle_count(n);
}

#endif
