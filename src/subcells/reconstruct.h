// What raises the monotone flux above first order, and what it needs on skewed cells. Both are
// frozen during a solve, in a form that cannot spoil its monotonicity or stir an equilibrium.
#ifndef HF_SUBCELLS_RECONSTRUCT_H
#define HF_SUBCELLS_RECONSTRUCT_H

#include "subcells/water.h"

// Collective. Gives each link the offset from its node's saturation to that of the cell's
// polynomial on the subface, as far as that makes no new extremum. `field` is the present
// saturation.
void hf_find_offsets(const hf_subcell_water *water, const vreal *field, double *by_link);

// Weighs the mobilities at one end of a group so that they are those at its offsets.
HF_INLINE void hf_weigh_end(hf_subcell_water *water, int group, int end, const hf_end *state,
                            const double *by_link) {
  // The weights are those of a guess, and must do no harm if the solution lies far from it.
  const double largest = 8;
  vreal offset = {0};
  for (int lane = 0; lane < HF_LANES; lane++)
    offset[lane] = by_link[2 * ((ptrdiff_t)HF_LANES * group + lane) + end];
  vfloat *weight = water->weight[group][end];
  weight[HF_WATER] = weight[HF_OIL] = vnarrow(vsplat(1));
  if (!vany(offset != 0)) return;
  const vreal node[HF_FLUIDS] = {state->water.value, state->oil.value};
  vreal subface[HF_FLUIDS];
  vreal slope[HF_FLUIDS];
  hf_look_up_states(water, hf_end_lanes(&water->network, group, end), state->saturation + offset,
                    HF_FLUIDS, subface, slope);
  // A fluid that hardly moves has no meaningful ratio.
  const vreal faint = 1e-6 * (node[HF_WATER] + node[HF_OIL]);
  for (int fluid = 0; fluid < HF_FLUIDS; fluid++)
    weight[fluid] = vnarrow(vclamp((subface[fluid] + faint) / (node[fluid] + faint),
                                   vsplat(1 / largest), vsplat(largest)));
}

// Of both fluids, on the subface.
HF_INLINE vreal hf_weighed_mobility(const hf_subcell_water *water, int group, int end,
                                    const hf_end *state) {
  const vfloat *weight = water->weight[group][end];
  return vwiden(weight[HF_WATER]) * state->water.value + vwiden(weight[HF_OIL]) * state->oil.value;
}

// Collective. `by_link` is room for a number on each link. Finds the buoyancy that cross terms add.
void hf_find_cross_buoyancy(hf_subcell_water *water, double *by_link);

#endif
