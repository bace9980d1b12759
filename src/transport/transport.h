// The saturation step: backward Euler in a frozen flow, by Newton's method. Batches whose residual
// is already small are neither evaluated nor linearised again.
#ifndef HF_TRANSPORT_TRANSPORT_H
#define HF_TRANSPORT_TRANSPORT_H

#include "transport/krylov.h"
#include "transport/limiter.h"
#include "transport/newton_update.h"

typedef struct {
  hf_arena arena;
  hf_water water; // holds the saturation and its traces
  hf_sweeps sweeps;
  hf_transport_solver solver;
  hf_update update;
  vreal *source;
  int *list;         // of batches
  double *stiffness; // by batch
  double least_porosity;
  double tolerance, round_off; // of the last solve
  int krylov_steps;            // solves that will go straight to GMRES, since sweeps last gave up
  hf_effort effort;
} hf_transport;

typedef struct {
  const hf_flow *flow;
  const vreal *old; // the saturation before the step
  double step, end_time;
  bool warm_up;   // make the first guess by Anderson-accelerated Picard iteration
  double courant; // of a typical cell
} hf_transport_input;

// All collective. The object must stay where it was made.
hf_status hf_transport_create(const hf_space *space, double mean_porosity, hf_transport *transport);
void hf_transport_free(hf_transport *transport);

// Starts from the present saturation. A failure leaves it spoilt.
hf_status hf_transport_solve(hf_transport *transport, hf_transport_input input);

// A change of saturation that the last solve took for none.
double hf_transport_negligible(const hf_transport *transport);

#endif
