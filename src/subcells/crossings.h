// The driver's work at faults and at faces with multipliers.
//
// The pressure joins two traces by a moderate conductance, which keeps its system well conditioned.
// The resistance of that is taken back out of the two cells, so that the fault itself has none.
//
// A piece's flux leaves the trace as its polynomials share it out, but leaves the network from one
// subcell. The difference flows along the side to that subcell, and feels the heads on its way.
#ifndef HF_SUBCELLS_CROSSINGS_H
#define HF_SUBCELLS_CROSSINGS_H

#include "subcells/drive_state.h"

// For faults. The arrays belong to the arena; check its status before use.
void hf_prepare_crossings(hf_driver *driver, hf_arena *arena);

// Collective. Completes a drive whose cells have been written.
void hf_drive_crossings(const hf_driver *driver);

// Gives the faults' connections their total flux, and perhaps their valves' loads.
void hf_read_crossings(const hf_driver *driver, const hf_flow *flow, bool with_loads);

// The reverse, for those that have valves.
void hf_keep_crossings(const hf_driver *driver, hf_flow *flow);

// Adds the flow along the sides to the total flux.
void hf_feed_crossings(const hf_driver *driver, const hf_flow *flow);

#endif
