// The water that flows along connections.
#ifndef HF_SUBCELLS_FLUX_H
#define HF_SUBCELLS_FLUX_H

#include "subcells/water.h"

// Towards the second end. It rises with the first end's saturation, and falls with the second's.
dual hf_water_flux(const hf_subcell_water *water, int group);

// The buoyancy within a rock type, fading to 0 where the fluids cannot pass each other.
vreal hf_free_buoyancy(const hf_subcell_water *water, int group);

#endif
