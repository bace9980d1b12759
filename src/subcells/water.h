// The water on the subcells, and what its fluxes rest on in one implicit stage.
#ifndef HF_SUBCELLS_WATER_H
#define HF_SUBCELLS_WATER_H

#include "subcells/dual.h"
#include "subcells/network.h"
#include "subcells/states.h"

typedef struct {
  hf_network network;
  hf_state_table *tables; // by rock type
  double step;

  // By subcell, ghosts too.
  double *saturation;
  hf_state *state;
  double *fluidity[HF_FLUIDS]; // the mobility over that of the tables; or NULL

  // By group of connections. All but the total flux are set by hf_reconstruct().
  vreal *total;           // the flux of both fluids
  vfloat (*weight)[2][2]; // [end][fluid]: its mobility on the subface over that at the node
  vreal (*mobility)[2];   // [end]: the total one on the subface
  vreal *cross;           // what cross terms add to the buoyancy; NULL if there are none
} hf_subcell_water;

HF_INLINE const hf_state_table *hf_table_of(const hf_subcell_water *water, int subcell) {
  return &water->tables[water->network.rock_type[subcell]];
}

HF_INLINE const hf_rock_lanes *hf_rock_of(const hf_subcell_water *water, int subcell) {
  return &water->network.space->tables.rock[water->network.rock_type[subcell]];
}

HF_INLINE void hf_set_saturation(hf_subcell_water *water, int subcell, double s) {
  water->saturation[subcell] = s;
  water->state[subcell] = hf_state_at(hf_table_of(water, subcell), s);
  for (int fluid = 0; fluid < HF_FLUIDS && water->fluidity[0]; fluid++) {
    water->state[subcell].value[fluid] *= water->fluidity[fluid][subcell];
    water->state[subcell].slope[fluid] *= water->fluidity[fluid][subcell];
  }
}

HF_INLINE hf_sloped hf_fraction_in(const hf_state *state) {
  const double per_total = 1 / (state->value[HF_WATER] + state->value[HF_OIL]);
  const double fraction = state->value[HF_WATER] * per_total;
  return (hf_sloped){fraction, per_total * (state->slope[HF_WATER] * (1 - fraction) -
                                            state->slope[HF_OIL] * fraction)};
}

HF_INLINE vreal hf_at_ends(const hf_network *network, const double *by_subcell, int group,
                           int end) {
  vreal values = {0};
  for (int lane = 0; lane < HF_LANES; lane++)
    values[lane] = by_subcell[network->end[2 * (group * HF_LANES + lane) + end]];
  return values;
}

// The states at one end of a group.
typedef struct {
  dual water, oil, suction, potential;
} hf_end;

HF_INLINE dual hf_dual_at(int end, const vreal *state, int which) {
  const vreal slope = state[HF_STATE_WIDTH + which];
  return (dual){state[which], {end ? vsplat(0) : slope, end ? slope : vsplat(0)}};
}

// Asks for the states of a group that a loop will soon reach.
HF_INLINE void hf_prefetch_ahead(const hf_subcell_water *water, int group) {
  enum { AHEAD = 8 };
  if (group + AHEAD >= water->network.group_count) return;
  const int *ends = water->network.end + 2 * (ptrdiff_t)HF_LANES * (group + AHEAD);
  for (int i = 0; i < 2 * HF_LANES; i++)
    __builtin_prefetch(&water->state[ends[i]]);
}

HF_INLINE hf_end hf_end_of(const hf_subcell_water *water, int group, int end) {
  const double *states[HF_LANES];
  for (int lane = 0; lane < HF_LANES; lane++)
    states[lane] = water->state[water->network.end[2 * (group * HF_LANES + lane) + end]].value;
  vreal v[2 * HF_STATE_WIDTH];
  vload_lanes(2 * HF_STATE_WIDTH, states, v);
  return (hf_end){hf_dual_at(end, v, HF_WATER), hf_dual_at(end, v, HF_OIL),
                  hf_dual_at(end, v, HF_SUCTION), hf_dual_at(end, v, HF_POTENTIAL)};
}

HF_INLINE dual hf_fraction_of(const hf_end *end) {
  return ddivide(end->water, dadd(end->water, end->oil));
}

// The oil's pressure less the global one.
HF_INLINE dual hf_oil_shift_of(const hf_subcell_water *water, int group, int end,
                               const hf_end *state) {
  dual shift = dscale(state->suction, hf_fraction_of(state).value);
  vreal value = {0};
  for (int lane = 0; lane < HF_LANES; lane++) {
    const int subcell = water->network.end[2 * (group * HF_LANES + lane) + end];
    value[lane] = hf_oil_shift_at(hf_table_of(water, subcell), water->saturation[subcell]);
  }
  shift.value = value;
  return shift;
}

// Gravity's pull on water towards the second end, in the units of capillary pressure.
HF_INLINE vreal hf_pull_of(const hf_network *network, int group) {
  const hf_fluid *fluid = &network->space->model->fluid;
  return (fluid->water_density - fluid->oil_density) * network->drop[group];
}

// Where capillarity and gravity oppose each other, the weaker cancels part of the stronger. In
// equilibrium nothing is left, or only a pull on a fluid that is not there.
typedef struct {
  dual capillary; // the share that is left of the jump in capillary pressure
  dual pull;      // what is left of gravity's
} hf_imbalance;

HF_INLINE hf_imbalance hf_imbalance_of(dual jump, vreal pull) {
  if (!vany(jump.value * pull < 0)) return (hf_imbalance){dconstant(vsplat(1)), dconstant(pull)};
  const vmask opposed = jump.value * pull < 0;
  const vmask heavy = vabs(pull) > vabs(jump.value);
  const dual net = dshift(jump, pull);
  const dual none = {0};
  return (hf_imbalance){
      dselect(opposed, dselect(heavy, none, ddivide(net, jump)), dconstant(vsplat(1))),
      dselect(opposed, dselect(heavy, net, none), dconstant(pull))};
}

#endif
