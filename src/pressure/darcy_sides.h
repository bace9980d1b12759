// What the pressure's condensation and its operator share: a side's stabilisation and its modes.
#ifndef HF_PRESSURE_DARCY_SIDES_H
#define HF_PRESSURE_DARCY_SIDES_H

#include "pressure/darcy_state.h"

HF_INLINE bool hf_may_separate(hf_element e) {
  return e.dimension == 2 && e.n >= 3;
}

HF_INLINE vreal hf_darcy_tau(hf_element e, const hf_darcy *darcy, int b, int side, int j) {
  const hf_space *space = darcy->space;
  return hf_point_weight(e, space->line.weight, j) * darcy->least_mobility[b] *
         hf_penalty(e, &space->batch[b], side, j);
}

// Takes each of `lines` rows of `from` to a column of `to`: evaluates modes, or tests with them.
HF_INLINE void hf_transform_rows(int n, int lines, const hf_line_basis *line, bool test,
                                 const vreal *restrict from, vreal *restrict to) {
  for (int row = 0; row < lines; row++)
    for (int a = 0; a < n; a++) {
      vreal sum = (test ? line->mode[0][a] : line->mode[a][0]) * from[row * n];
      for (int j = 1; j < n; j++)
        sum += (test ? line->mode[j][a] : line->mode[a][j]) * from[row * n + j];
      to[a * lines + row] = sum;
    }
}

HF_INLINE void hf_transform_side(hf_element e, const hf_line_basis *line, bool test,
                                 const vreal *restrict from, vreal *restrict to) {
  if (e.dimension == 2) {
    hf_transform_rows(e.n, 1, line, test, from, to);
    return;
  }
  vreal half[HF_MAX_SIDE_POINTS];
  hf_transform_rows(e.n, e.n, line, test, from, half);
  hf_transform_rows(e.n, e.n, line, test, half, to);
}

// Tests the values at a side's points with each of its modes; and gives the modes' values there.
HF_INLINE void hf_test_with_modes(hf_element e, const hf_line_basis *line, const vreal *points,
                                  vreal *modes) {
  hf_transform_side(e, line, true, points, modes);
}

HF_INLINE void hf_evaluate_modes(hf_element e, const hf_line_basis *line, const vreal *modes,
                                 vreal *points) {
  hf_transform_side(e, line, false, modes, points);
}

// As hf_orient().
HF_INLINE void hf_orient_modes(hf_element e, const hf_batch *batch, hf_way way, vreal *modes) {
  for (int side = 0; batch->turned && side < hf_sides(e); side++)
    hf_turn_modes(e, batch, side, way, 1, modes + side * hf_points(e));
}

#endif
