// The pressure step: from a saturation to the total flow.
#ifndef HF_PRESSURE_PRESSURE_H
#define HF_PRESSURE_PRESSURE_H

#include "pressure/pockets.h"
#include "pressure/solver.h"

typedef struct {
  hf_arena arena;
  const hf_space *space;
  hf_darcy darcy;
  hf_pressure_solver solver;
  hf_wells wells;
  hf_sharing sharing;
  hf_pockets pockets;
  bool *fixed;    // by face
  double *inflow; // [boundary face][point]
  vreal *source;  // or NULL
  double *traces, *residual;
  double *compliance;   // at each face point, 1 / the sum of its sides' penalties; 0 if fixed
  const vreal *resting; // [batch]: the mean global pressure of floating rock; or NULL for the level
  double level;         // the reference pressure
  double energy;        // of the last solution
  uint64_t well_signature; // of the wells' controls in it
  int64_t solves, iterations;
} hf_pressure;

typedef struct {
  const vreal *saturation;
  const double *saturation_traces;
  const hf_drive *drive; // on subcells
  double time;           // of boundary data and sources
  double schedule_time;  // of wells' controls
  double courant;        // the pore volumes that the flow will carry through a typical cell
} hf_pressure_input;

// All collective. The object must stay where it was made.
hf_status hf_pressure_create(const hf_space *space, hf_pressure *pressure);
void hf_pressure_free(hf_pressure *pressure);

// Starts from the last solution. The input must live as long as the solution is read.
hf_status hf_pressure_solve(hf_pressure *pressure, hf_pressure_input input, hf_flow *flow);

// The first part of a solve: the boundary data, the condensed cells and the residual.
hf_status hf_pressure_pose(hf_pressure *pressure, hf_pressure_input input);

#endif
