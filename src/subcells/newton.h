// Backward Euler on the subcells in a given total flux, by Newton's method. Each iteration works on
// the subcells that have an error, and on those that their moves will reach.
#ifndef HF_SUBCELLS_NEWTON_H
#define HF_SUBCELLS_NEWTON_H

#include "subcells/linear.h"
#include "subcells/water.h"

typedef struct {
  hf_subcell_water *water;
  // Most arrays lie in transport's room, and do not outlast a pressure solve.
  // By subcell, set by the caller. A subcell gains supply - drain * f.
  double *old, *supply, *drain;
  double *sealed; // or NULL: a loss that stays as it is until f has fallen below its knee
  double *knee;
  double least_porosity; // smaller pores are judged by the water that they misplace
  float *scale;          // turns a residual into an error in saturation

  vreal *flux;  // by group: of water
  float *slope; // by link
  double *residual, *own_slope;
  float *error, *reach, *last_move, *radius;
  uint8_t *streak; // of moves that the radius has cut short, all one way
  // Runs of subcells have summaries, so that late iterations need not look at each.
  float *run_error;
  uint8_t *stale_group, *stale_pack, *reached_run;
  int *stack;
  hf_linear linear;
  hf_effort effort;
} hf_newton;

// The arrays belong to the arena; check its status before use.
void hf_newton_init(hf_newton *newton, hf_subcell_water *water, hf_arena *arena);

// Collective. The sum of the residuals' sizes at the present saturation.
double hf_newton_imbalance(hf_newton *newton);

// Collective. Starts from the present saturation. A failure leaves it spoilt.
hf_status hf_newton_solve(hf_newton *newton);

#endif
