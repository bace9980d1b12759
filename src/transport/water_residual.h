// The water equation's residual in a batch.
#ifndef HF_TRANSPORT_WATER_RESIDUAL_H
#define HF_TRANSPORT_WATER_RESIDUAL_H

#include "transport/water_flux.h"

#include <omp.h>

// A batch's state, as the linearisation needs it.
struct hf_water_point {
  hf_curve_values values, slopes;
  hf_flux_terms terms;
  vreal residual[HF_MAX_LOCAL];
};

HF_INLINE hf_water_point *hf_own_point(const hf_water *water) {
  return &water->points[omp_get_thread_num()];
}

// The residual of the present state, and what it rests on. Returns the error.
double hf_water_residual(const hf_water *water, int batch, hf_water_point *point);

#endif
