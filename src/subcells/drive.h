// What the water on the subcells asks of the pressure equation: the heads, valves and
// mobilities of the connections, laid out by cells.
#ifndef HF_SUBCELLS_DRIVE_H
#define HF_SUBCELLS_DRIVE_H

#include "subcells/drive_state.h"

// The arrays belong to the arena; check its status before use.
void hf_driver_init(hf_driver *driver, hf_subcell_water *water, hf_arena *arena);

// With the saturation in equilibrium, and its global pressure by subcell. Two nodes cannot tell
// where a sharp contact lies between them, so their head is corrected for as long as it lies there.
void hf_driver_rest(hf_driver *driver, const double *pressure);

// Collective. Fills the drive, from the present saturation and the flow that would lead to it. With
// that saturation's field it weighs the mobilities anew; with NULL they keep their weights and
// ends.
void hf_driver_update(hf_driver *driver, const hf_flow *last, const vreal *field);

// Collective. Takes up a solved flow as the water's total flux, and keeps the valves' loads in it.
// Returns whether valves have moved so much that it should be solved again, with the drive as it
// now is. Without `may_open`, only valves that leak count.
bool hf_driver_accept(hf_driver *driver, hf_flow *flow, bool may_open);

#endif
