// Ends a step: gives each cell exactly the water that crossed its faces, moves what does not fit
// within the bounds to its neighbours, and scales each polynomial about its mean into the bounds.
#ifndef HF_TRANSPORT_LIMITER_H
#define HF_TRANSPORT_LIMITER_H

#include "transport/shocks.h"

typedef struct {
  const hf_space *space;
  double low, high; // of the data; each rock's own range narrows them
  double negligible;
  hf_shocks shocks; // looked for once the caller has set its `water`
  // By batch. In two dimensions, volumes are per metre of thickness.
  vreal *mean, *old_mean;
  vreal *excess; // water that a cell could not take, or give
  vreal *gift;
  int *donors;
} hf_limiter;

// The arrays belong to the arena; check its status before use.
void hf_limiter_init(hf_limiter *limiter, const hf_space *space, double low, double high,
                     hf_arena *arena);

// Collective. gain[batch] is the water that came in since `old`. With no limiter in the scheme
// there are no bounds, and only the means are corrected. Differences in saturation below
// `negligible` are noise, and are only made up for as a whole.
hf_inventory hf_limit(hf_limiter *limiter, const vreal *old, const vreal *gain, double negligible,
                      vreal *saturation);

#endif
