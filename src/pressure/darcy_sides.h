// What the pressure's condensation and its operator share: a side's stabilisation and its modes.
#ifndef HF_PRESSURE_DARCY_SIDES_H
#define HF_PRESSURE_DARCY_SIDES_H

#include "pressure/darcy_state.h"

enum { HF_SEPARABLE_FROM = 3 }; // points on a line

HF_INLINE vreal hf_darcy_tau(int n, const hf_darcy *darcy, int b, int side, int j) {
  const hf_space *space = darcy->space;
  return space->line.weight[j] * darcy->least_mobility[b] *
         hf_penalty(n, &space->batch[b], side, j);
}

// -1 in the lanes whose side runs against its face, where the odd modes change sign.
HF_INLINE vreal hf_odd_sign(const hf_batch *batch, int side) {
  vreal sign = vsplat(1);
  for (int lane = 0; lane < HF_LANES && batch->flips[side]; lane++)
    sign[lane] = batch->flips[side] >> lane & 1 ? -1 : 1;
  return sign;
}

// Tests the values at a side's points with each mode of its face.
HF_INLINE void hf_test_with_modes(int n, const hf_line_basis *line, vreal sign, const vreal *points,
                                  vreal *modes) {
  for (int a = 0; a < n; a++) {
    vreal sum = vsplat(0);
    for (int j = 0; j < n; j++)
      sum += line->mode[j][a] * points[j];
    modes[a] = a % 2 ? sign * sum : sum;
  }
}

#endif
