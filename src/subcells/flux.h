// The water that flows along connections.
#ifndef HF_SUBCELLS_FLUX_H
#define HF_SUBCELLS_FLUX_H

#include "subcells/water.h"

enum { HF_FLUX_GROUPS = 16 };

// For up to that many groups, in ascending order, sets flux[group] towards the second end, and its
// slope[link]. It rises with the first end's saturation, and falls with the second's.
void hf_find_water_fluxes(const hf_subcell_water *water, int count, const int *groups, vreal *flux,
                          float *slope);

// The buoyancy within a rock type, fading to 0 where the fluids cannot pass each other.
vreal hf_free_buoyancy(const hf_subcell_water *water, int group);

#endif
