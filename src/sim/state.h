// What the files of a simulation share.
#ifndef HF_SIM_STATE_H
#define HF_SIM_STATE_H

#include "pressure/pressure.h"
#include "sim/control.h"
#include "sim/ledger.h"
#include "solve/anderson.h"
#include "transport/transport.h"

typedef struct hf_sim hf_sim;

struct hf_sim {
  hf_arena arena;
  hf_profile profile;
  hf_totals totals;
  hf_space space;
  hf_pressure pressure;
  hf_transport transport; // holds the saturation
  hf_limiter limiter;
  hf_ledger ledger;
  hf_control control;

  hf_flow flow;
  bool flow_is_current;
  double courant; // the last step over the flow's turnover time
  vreal *old;     // the saturation and its traces before the step
  vreal *stage;   // a second copy of the saturation, for SDIRK2

  // Pressure and transport are repeated within each step, starting each time from `guess`.
  double feedback; // 1/s: about how fast the flow that a saturation drives changes it again
  bool coupled;    // in this attempt
  vreal *guess;
  hf_anderson mixer;

  bool has_trend; // `old` is from before the last step
  bool driven;    // a boundary's saturation is a function

  // SDIRK2 extrapolates the flow to the middle of the step.
  hf_flow last_flow, middle_flow;
  bool has_last_flow;
};

static inline ptrdiff_t hf_sim_nodes(const hf_sim *sim) {
  return (ptrdiff_t)sim->space.n * sim->space.n;
}

// Collective. One implicit stage: in the given flow or, in a coupled attempt, in its own.
hf_status hf_sim_solve_stage(hf_sim *sim, hf_transport_input input);

#endif
