// The water on the subcells, and what its fluxes rest on in one implicit stage.
#ifndef HF_SUBCELLS_WATER_H
#define HF_SUBCELLS_WATER_H

#include "subcells/dual.h"
#include "subcells/network.h"
#include "subcells/states.h"

typedef struct {
  hf_network network;
  hf_state_table *tables;     // by rock type
  hf_table_lanes *sole_table; // if there is but one; or NULL
  bool capillary;             // any of them has a capillary pressure that varies
  double step;

  // By subcell, ghosts too.
  double *saturation;
  double *fluidity[HF_FLUIDS]; // the mobility over that of the tables; or NULL

  // By group of connections. All but the total flux are set as reconstruct.h says.
  vreal *total;           // the flux of both fluids
  vfloat (*weight)[2][2]; // [end][fluid]: its mobility on the subface over that at the node
  vreal *cross;           // what cross terms add to the buoyancy; NULL if there are none
} hf_subcell_water;

HF_INLINE const hf_state_table *hf_table_of(const hf_subcell_water *water, int subcell) {
  return &water->tables[water->network.rock_type[subcell]];
}

HF_INLINE const hf_rock_lanes *hf_rock_of(const hf_subcell_water *water, int subcell) {
  return &water->network.space->tables.rock[water->network.rock_type[subcell]];
}

HF_INLINE hf_state hf_state_of(const hf_subcell_water *water, int subcell) {
  hf_state state = hf_state_at(hf_table_of(water, subcell), water->saturation[subcell]);
  for (int fluid = 0; fluid < HF_FLUIDS && water->fluidity[0]; fluid++) {
    state.value[fluid] *= water->fluidity[fluid][subcell];
    state.slope[fluid] *= water->fluidity[fluid][subcell];
  }
  return state;
}

HF_INLINE hf_sloped hf_fraction_in(const hf_state *state) {
  const double per_total = 1 / (state->value[HF_WATER] + state->value[HF_OIL]);
  const double fraction = state->value[HF_WATER] * per_total;
  return (hf_sloped){fraction, per_total * (state->slope[HF_WATER] * (1 - fraction) -
                                            state->slope[HF_OIL] * fraction)};
}

// A subcell in each lane: every `stride`-th of a list.
typedef struct {
  const int *first;
  int stride;
} hf_lanes;

HF_INLINE hf_lanes hf_end_lanes(const hf_network *network, int group, int end) {
  return (hf_lanes){network->end + 2 * (ptrdiff_t)HF_LANES * group + end, 2};
}

HF_INLINE vreal hf_in_lanes(const double *by_subcell, hf_lanes lanes) {
  vreal values = {0};
  for (int lane = 0; lane < HF_LANES; lane++)
    values[lane] = by_subcell[lanes.first[lane * lanes.stride]];
  return values;
}

HF_INLINE vreal hf_at_ends(const hf_network *network, const double *by_subcell, int group,
                           int end) {
  return hf_in_lanes(by_subcell, hf_end_lanes(network, group, end));
}

// The first `count` parts of the states that these subcells would have at s. They are looked up
// wherever they are needed, which is sooner than memory could supply them.
HF_INLINE void hf_look_up_states(const hf_subcell_water *water, hf_lanes lanes, vreal s, int count,
                                 vreal *value, vreal *slope) {
  hf_table_lanes mixed;
  hf_states_at(water->sole_table ? water->sole_table
                                 : hf_mix_tables(water->tables, water->network.rock_type,
                                                 lanes.first, lanes.stride, &mixed),
               s, count, value, slope);
  for (int fluid = 0; fluid < HF_FLUIDS && water->fluidity[0]; fluid++) {
    const vreal fluidity = hf_in_lanes(water->fluidity[fluid], lanes);
    value[fluid] *= fluidity;
    slope[fluid] *= fluidity;
  }
}

// f, with its slope in by[0].
HF_INLINE dual hf_pack_fraction(const hf_subcell_water *water, int pack) {
  int members[HF_LANES];
  for (int lane = 0; lane < HF_LANES; lane++)
    members[lane] = hf_pack_member(&water->network, pack, lane);
  vreal value[HF_FLUIDS];
  vreal slope[HF_FLUIDS];
  hf_look_up_states(water, (hf_lanes){members, 1}, ((const vreal *)water->saturation)[pack],
                    HF_FLUIDS, value, slope);
  return ddivide((dual){value[HF_WATER], {slope[HF_WATER]}},
                 (dual){value[HF_WATER] + value[HF_OIL], {slope[HF_WATER] + slope[HF_OIL]}});
}

// The states at one end of a group.
typedef struct {
  vreal saturation;
  dual water, oil, suction, potential;
} hf_end;

HF_INLINE dual hf_dual_at(int end, vreal value, vreal slope) {
  return (dual){value, {end ? vsplat(0) : slope, end ? slope : vsplat(0)}};
}

// Unless `capillary`, it has only the mobilities.
HF_INLINE hf_end hf_end_with(int end, vreal s, const vreal *value, const vreal *slope,
                             bool capillary) {
  hf_end found = {.saturation = s,
                  .water = hf_dual_at(end, value[HF_WATER], slope[HF_WATER]),
                  .oil = hf_dual_at(end, value[HF_OIL], slope[HF_OIL])};
  if (!capillary) return found;
  found.suction = hf_dual_at(end, value[HF_SUCTION], slope[HF_SUCTION]);
  found.potential = hf_dual_at(end, value[HF_POTENTIAL], slope[HF_POTENTIAL]);
  return found;
}

HF_INLINE hf_end hf_end_of(const hf_subcell_water *water, int group, int end, bool capillary) {
  const hf_lanes lanes = hf_end_lanes(&water->network, group, end);
  const vreal s = hf_in_lanes(water->saturation, lanes);
  vreal value[HF_STATE_WIDTH];
  vreal slope[HF_STATE_WIDTH];
  hf_look_up_states(water, lanes, s, capillary ? HF_STATE_WIDTH : HF_FLUIDS, value, slope);
  return hf_end_with(end, s, value, slope, capillary);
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
    value[lane] = hf_oil_shift_at(hf_table_of(water, subcell), state->saturation[lane]);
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
