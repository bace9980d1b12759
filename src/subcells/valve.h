// To the pressure equation, a capillary barrier is a valve. It passes water alone, at that fluid's
// mobility in the donor, until the drop across it reaches its gap, or backwards the donor's
// suction. Its load is that drop over the gap.
#ifndef HF_SUBCELLS_VALVE_H
#define HF_SUBCELLS_VALVE_H

#include "subcells/contact.h"

// A connection keeps this much of its conductance, so that rock behind shut valves has a pressure.
#define HF_LEAST_OPENING 1e-5

// Those of a group of contacts.
typedef struct {
  vreal load, least_load;     // it is shut from the least load up to 1
  vreal sense, gap, capacity; // see hf_contact
  vreal scale;                // the flux at a load of 1: the capacity, unless that is all but 0
  vreal conductance;          // without the barrier
  // For the sake of sparing a solve: the flux that may leak, and that may be withheld.
  vreal tolerated, overlooked;
} hf_valve;

// Keeps the loads. `borne` is a head that already takes up part of the gap.
void hf_valve_update(hf_valve *valve, const hf_subcell_water *water, int group,
                     const hf_contact *contact, const vreal mobility[2], vreal borne);

// The part of a last flux that the valves can still pass. The rest must not force them open.
vreal hf_valve_passable(const hf_valve *valve, vreal total);

// Adds a valve to its connection, as its load stands.
void hf_valve_add(const hf_valve *valve, int lane, double *head, double *resistance);

// Moves a valve to the neighbouring state if the solved flux calls for that, and corrects that flux
// for the least opening. Returns whether it was too far off to be used.
bool hf_valve_move(hf_valve *valve, int lane, bool may_open, double *total);

// If the valve of a connection is shut to oil, the link out of the donor; otherwise -1.
int hf_valve_shut_link(const hf_valve *valve, int link);

#endif
