// What is kept of the connections' heads, valves and mobilities.
#ifndef HF_SUBCELLS_DRIVE_STATE_H
#define HF_SUBCELLS_DRIVE_STATE_H

#include "subcells/valve.h"

typedef struct {
  hf_subcell_water *water;
  hf_drive drive;
  vreal *head, *resistance, *mobility; // by group of connections, without the valves
  double *by_link;                     // room for a number on each link, until the drive is written
  vfloat *upstream;                    // from 1, the first end, to -1
  // Likewise, after a start from equilibrium: what the head lacked then, and the jump of f.
  vreal *defect, *first_jump;
  hf_valve *valves;   // by group of contacts
  bool holds_last;    // the total flux and the loads are those of the last flow, as its owner knows
  vreal *plain_head;  // with faults, by group: without what stands against the last flux
  double *fault_area; // [side of a fault][point]
  double *squareness; // by such side: at most the least eigenvalue of its cell's scaled metric
  double *far_half;   // room for a number by half of a fault's piece
} hf_driver;

// The group of valves that holds a contact's.
HF_INLINE hf_valve *hf_valve_of(const hf_driver *driver, int link) {
  return &driver->valves[link / 2 / HF_LANES - driver->water->network.first_contact_group];
}

// A connection's head in the direction of a link, and its resistance, with its valve.
HF_INLINE void hf_driver_link(const hf_driver *driver, int link, double *head, double *resistance) {
  *head = HF_OF_LINK(driver->head, link);
  *resistance = HF_OF_LINK(driver->resistance, link);
  if (hf_is_contact(&driver->water->network, link))
    hf_valve_add(hf_valve_of(driver, link), link / 2 % HF_LANES, head, resistance);
  *head *= hf_outward(link);
}

#endif
