// The total flow that pressure hands to transport. Linear combinations of flows are flows.
#ifndef HF_SPACE_FLOW_H
#define HF_SPACE_FLOW_H

#include "space/batches.h"

typedef struct {
  int width;     // of a batch's record
  vreal *values; // [batch][width]
} hf_flow;

typedef struct {
  vreal *flux;                   // [2][node]
  vreal *outflow;                // [side point], equal and opposite across a face
  vreal *injection, *production; // by wells, for the whole cell; neither is negative
  vreal *source; // [node], per unit area; there only if the model has a fluid source
} hf_batch_flow;

static inline void hf_flow_init(hf_flow *flow, const hf_space *space, hf_arena *arena) {
  const int n = space->n;
  flow->width = 2 * n * n + 4 * n + 2 + (space->model->fluid_source.given ? n * n : 0);
  HF_ALLOC(arena, flow->values, (size_t)space->batch_count * flow->width);
}

HF_INLINE hf_batch_flow hf_flow_in(int n, const hf_flow *flow, int batch) {
  vreal *flux = flow->values + (ptrdiff_t)batch * flow->width;
  vreal *wells = flux + 2 * n * n + 4 * n;
  return (hf_batch_flow){flux, flux + 2 * n * n, wells, wells + 1, wells + 2};
}

#endif
