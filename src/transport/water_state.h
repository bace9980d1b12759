// The unknowns of the water equation, the step that they belong to, and what is kept of its solve.
#ifndef HF_TRANSPORT_WATER_STATE_H
#define HF_TRANSPORT_WATER_STATE_H

#include "space/space.h"

typedef struct hf_water_point hf_water_point;

typedef struct {
  const hf_space *space;
  hf_layout unknowns; // the saturation and the traces, which follow it in one array
  vreal *saturation;  // [batch][node]
  double *traces;     // [face][point]

  vmask (*pumped)[HF_SIDES]; // [batch][side]: on a boundary that injects water alone; or NULL

  // The step, set by the caller.
  const hf_flow *flow;
  const vreal *old;
  double step;
  const vreal *source; // of water, [batch][node] per unit volume; or NULL
  bool picard;         // linearise with frozen coefficients
  vreal *damping;      // [batch], 0 to 1: acts on the Jacobian alone

  vreal *supply, *drain; // [batch][node]: a node gains supply (if not NULL) - drain * f
  vreal *capacity;       // [batch]: the residual that counts as an error of 1 in saturation

  hf_exchange exchange;   // from the last residual
  hf_water_point *points; // [thread]: too large for a thread's stack, which may be only 2 MB

  // From the last linearisation, in the faces' coordinates.
  void *block;   // [cell][column][row]; see water_blocks.h
  bool narrow;   // the step is mild enough for blocks in single precision
  vfloat *lift;  // [batch][node][side point + 1]: nodes move by -lift (the traces' move, 1)
  vreal *factor; // [batch][node][node], for the sum-factorised operator alone
} hf_water;

#endif
