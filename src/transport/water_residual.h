// The water equation's residual in a batch.
#ifndef HF_TRANSPORT_WATER_RESIDUAL_H
#define HF_TRANSPORT_WATER_RESIDUAL_H

#include "transport/water_flux.h"

// A batch's state, as the linearisation needs it.
typedef struct {
  hf_curve_values values, slopes;
  hf_flux_terms terms;
  vreal residual[HF_MAX_LOCAL];
} hf_water_point;

// The residual of the present state, and what it rests on. Returns the error.
double hf_water_residual(const hf_water *water, int batch, hf_water_point *point);

#endif
