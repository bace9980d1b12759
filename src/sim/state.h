// What the files of a simulation share.
#ifndef HF_SIM_STATE_H
#define HF_SIM_STATE_H

#include "pressure/pressure.h"
#include "sim/control.h"
#include "sim/ledger.h"
#include "sim/storage.h"
#include "subcells/subcells.h"
#include "transport/transport.h"

typedef struct hf_sim hf_sim;

// The last change that a well's rate wanted, as a logarithm, and the share of it that was made.
typedef struct {
  double wanted, share;
} hf_correction;

struct hf_sim {
  hf_arena arena;
  hf_profile profile;
  hf_totals totals;
  hf_space space;
  hf_pressure pressure;
  // Water moves by the first two, or on subcells. Either holds the arrays that follow.
  hf_transport transport;
  hf_limiter limiter;
  hf_subcells subcells;
  vreal *saturation;
  double *traces; // after the saturation, in one array
  const hf_exchange *exchange;

  hf_ledger ledger;
  hf_control control;

  // In a compressible model; see surface.c.
  hf_storage storage;
  double (*inflows)[HF_FLUIDS]; // by port
  hf_correction *corrections;   // by well

  hf_flow flow;
  bool flow_is_current;
  double courant; // the last step over the flow's turnover time
  vreal *old;     // the saturation and its traces before the step
  vreal *stage;   // a second copy of the saturation, for SDIRK2

  vreal *guess;   // the saturation that a coupled stage's flow was solved for
  vreal *resting; // see hf_pressure

  bool has_trend; // `old` is from before the last step
  bool driven;    // a boundary's saturation is a function

  // SDIRK2 extrapolates the flow to the middle of the step.
  hf_flow last_flow, middle_flow;
  bool has_last_flow;
};

// Whether each stage solves for its own flow, rather than taking the one at the step's start.
static inline bool hf_sim_coupled(const hf_sim *sim) {
  return sim->space.on_subcells || sim->control.timing.coupling_tolerance > 0;
}

// Collective. One implicit stage: in the given flow or, if coupled, in its own.
hf_status hf_sim_solve_stage(hf_sim *sim, hf_transport_input input);

// Collective. Brings `flow` up to date, to gauge the length of a first step.
hf_status hf_sim_gauge_flow(hf_sim *sim);

// The rest are collective, and for a compressible model. Takes stock at time 0.
void hf_surface_open(hf_sim *sim);

// After a restart. HF_BAD_INPUT if the state no longer holds the fluids that the totals say.
hf_status hf_surface_resume(hf_sim *sim);

// Before a stage's first solve: turns the wells' limits into rates in the reservoir, by what the
// cells will yield.
void hf_surface_aim(hf_sim *sim);

// After the water has moved: does so again, and returns the largest share by which one was missed.
double hf_surface_correct_aim(hf_sim *sim);

// After a stage: sets the ledger's gains to the water, at the surface, that the rock must take up.
// Returns how much of that was misplaced before this step.
double hf_surface_enter(hf_sim *sim);

// Accepts the step's pressure, and adds the step to the totals.
void hf_surface_close(hf_sim *sim);

#endif
