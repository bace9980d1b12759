// What the water on the subcells asks of the pressure equation.
//
// The fluids' weight and the jumps between rock types give each connection a head. A flux that
// differs from the last one will move the saturation, and so that head, within the step. The
// pressure equation feels this as a resistance to the difference, which keeps long steps stable.
//
// A capillary barrier is a valve. It passes water alone, at that fluid's mobility in the donor,
// until the drop across it reaches its gap, or backwards the donor's suction. Its load is that drop
// over the gap.
#ifndef HF_SUBCELLS_DRIVE_H
#define HF_SUBCELLS_DRIVE_H

#include "subcells/water.h"

typedef struct {
  vreal load, least_load;     // it is shut from the least load up to 1
  vreal sense, gap, capacity; // see hf_contact
  vreal scale;                // the flux at a load of 1: the capacity, unless that is all but 0
  vreal conductance;          // without the barrier
  // For the sake of sparing a solve: the flux that may leak, and that may be withheld.
  vreal tolerated, overlooked;
} hf_valve;

typedef struct {
  hf_subcell_water *water;
  hf_drive drive;
  vreal *head, *resistance, *mobility; // by group of connections, without the valves
  // Likewise, after a start from equilibrium: what the head lacked then, and the jump of f.
  vreal *defect, *first_jump;
  hf_valve *valves; // by group of contacts
  bool holds_last;  // the total flux and the loads are those of the last flow, as its owner knows
} hf_driver;

// The arrays belong to the arena; check its status before use.
void hf_driver_init(hf_driver *driver, hf_subcell_water *water, hf_arena *arena);

// With the saturation in equilibrium, and its global pressure by subcell. Two nodes cannot tell
// where a sharp contact lies between them, so their head is corrected for as long as it lies there.
//
void hf_driver_rest(hf_driver *driver, const double *pressure);

// Fills the drive, from the present saturation and the flow that would lead to it.
void hf_driver_update(hf_driver *driver, const hf_flow *last);

// Collective. Takes up a solved flow as the water's total flux, and keeps the valves' loads in it.
// Returns whether valves have moved so much that it should be solved again, with the drive as it
// now is. Without `may_open`, only valves that leak count.
bool hf_driver_accept(hf_driver *driver, hf_flow *flow, bool may_open);

// If a contact's valve is shut to oil, the link out of the donor; otherwise -1.
int hf_driver_shut_link(const hf_driver *driver, int link);

#endif
