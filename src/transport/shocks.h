// Keeps shocks physical. Since f is not convex, a polynomial that overshoots behind a shock can
// lock in a jump that is too high and too slow, on any mesh. Capillarity prevents that, and so does
// backward Euler at Courant numbers near 1 or above. Elsewhere a cell that holds a jump must not
// pass its neighbours' means.
#ifndef HF_TRANSPORT_SHOCKS_H
#define HF_TRANSPORT_SHOCKS_H

#include "transport/water.h"

typedef struct {
  vreal low, high;
} hf_range;

typedef struct {
  const hf_water *water; // after its solve
  double lag;            // of the step's fluxes behind its middle, which smears a front
  const vreal *mean, *old_mean;
} hf_shocks;

// Collective. Leaves the other ranks' means in the halo, for the calls below.
void hf_shocks_exchange(const hf_shocks *shocks);

// The range that a batch's polynomials may keep of the one that they span.
hf_range hf_shocks_allow(const hf_shocks *shocks, int batch, hf_range spanned);

#endif
