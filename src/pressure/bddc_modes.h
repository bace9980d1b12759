// What BDDC's factorisation and its application share: the order of a cell's modes.
#ifndef HF_PRESSURE_BDDC_MODES_H
#define HF_PRESSURE_BDDC_MODES_H

#include "base/dense.h"
#include "basis/element.h"

// A face's primal modes are the mean or the highest along each of its coordinates.
HF_INLINE int hf_primal_width(hf_element e) {
  return e.n == 1 ? 1 : 2 * (e.dimension - 1);
}

HF_INLINE int hf_middle_width(hf_element e) {
  return hf_points(e) - hf_primal_width(e);
}

// Where they stand among the face's modes.
HF_INLINE int hf_primal_mode(hf_element e, int i) {
  return (i / 2 * e.n + i % 2) * (e.n - 1);
}

HF_INLINE int hf_middle_mode(hf_element e, int i) {
  return i + 1 + (e.dimension == 2 ? 0 : (i >= e.n - 2) + (i >= e.n * (e.n - 1) - 2));
}

// Of a cell.
HF_INLINE int hf_middle_count(hf_element e) {
  return hf_sides(e) * hf_middle_width(e);
}

HF_INLINE int hf_primal_count(hf_element e) {
  return hf_sides(e) * hf_primal_width(e);
}

// The order of elimination: the middle modes of each side, then the primal ones of each.
HF_INLINE int hf_mode_at(hf_element e, int place) {
  const int primal = place - hf_middle_count(e);
  const int width = primal < 0 && e.n > 2 ? hf_middle_width(e) : hf_primal_width(e);
  return primal < 0 ? place / width * hf_points(e) + hf_middle_mode(e, place % width)
                    : primal / width * hf_points(e) + hf_primal_mode(e, primal % width);
}

HF_INLINE ptrdiff_t hf_record_size(hf_element e) {
  return hf_triangle(hf_middle_count(e)) + (ptrdiff_t)(1 + hf_primal_count(e)) * hf_middle_count(e);
}

HF_INLINE ptrdiff_t hf_crossing_size(hf_element e) {
  return (ptrdiff_t)2 * e.dimension * (e.dimension - 1) * hf_points(e) * hf_points(e);
}

#endif
