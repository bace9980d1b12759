// The arrays of Newton's method on the subcells.
#ifndef HF_SUBCELLS_NEWTON_STATE_H
#define HF_SUBCELLS_NEWTON_STATE_H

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

enum { HF_RUN = 32 };

HF_INLINE int hf_run_count(int subcells) {
  return (subcells + HF_RUN - 1) / HF_RUN;
}

HF_INLINE int hf_run_end(const hf_network *network, int run) {
  return (run + 1) * HF_RUN < network->count ? (run + 1) * HF_RUN : network->count;
}

#endif
