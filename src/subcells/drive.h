// What the water on the subcells asks of the pressure equation: the heads, valves and
// mobilities of the connections, laid out by cells.
#ifndef HF_SUBCELLS_DRIVE_H
#define HF_SUBCELLS_DRIVE_H

#include "subcells/valve.h"

typedef struct {
  hf_subcell_water *water;
  hf_drive drive;
  vreal *head, *resistance, *mobility; // by group of connections, without the valves
  vfloat *upstream;                    // from 1, the first end, to -1
  // Likewise, after a start from equilibrium: what the head lacked then, and the jump of f.
  vreal *defect, *first_jump;
  hf_valve *valves; // by group of contacts
  bool holds_last;  // the total flux and the loads are those of the last flow, as its owner knows
} hf_driver;

// The arrays belong to the arena; check its status before use.
void hf_driver_init(hf_driver *driver, hf_subcell_water *water, hf_arena *arena);

// With the saturation in equilibrium, and its global pressure by subcell. Two nodes cannot tell
// where a sharp contact lies between them, so their head is corrected for as long as it lies there.
void hf_driver_rest(hf_driver *driver, const double *pressure);

// Fills the drive, from the present saturation and the flow that would lead to it. Without
// `reweigh`, mobilities come from the same ends as before.
void hf_driver_update(hf_driver *driver, const hf_flow *last, bool reweigh);

// Collective. Takes up a solved flow as the water's total flux, and keeps the valves' loads in it.
// Returns whether valves have moved so much that it should be solved again, with the drive as it
// now is. Without `may_open`, only valves that leak count.
bool hf_driver_accept(hf_driver *driver, hf_flow *flow, bool may_open);

// The group of valves that holds a contact's.
HF_INLINE hf_valve *hf_valve_of(const hf_driver *driver, int link) {
  return &driver->valves[link / 2 / HF_LANES - driver->water->network.first_contact_group];
}

#endif
