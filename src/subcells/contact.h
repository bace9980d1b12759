// Connections between rock types.
//
// Capillarity draws water from the end with the lower capillary pressure, the donor, to the other.
// Each rock passes some flux if the whole jump falls within its half, and the two act in series.
// If the donor lies below the other's entry pressure, the contact is a barrier to oil.
#ifndef HF_SUBCELLS_CONTACT_H
#define HF_SUBCELLS_CONTACT_H

#include "subcells/water.h"

typedef struct {
  vreal sense;            // 1 if the first end is the donor, and otherwise -1
  dual soaking;           // the flux that capillarity alone drives, towards the second end
  dual carried;           // the integral of f over the capillary pressure, likewise
  hf_imbalance imbalance; // with no pull that would take oil through a barrier
  dual oil_fraction;      // the donor's

  // The barrier. All are 0 where there is none.
  dual capacity; // the total flux from the donor that it can strip of its oil
  vreal gap;     // the further drop of the global pressure at that flux
  vreal suction; // the most that a flux into the donor can lose, by wetting it at the contact
} hf_contact;

hf_contact hf_contact_of(const hf_subcell_water *water, int group, const hf_end ends[2]);

#endif
