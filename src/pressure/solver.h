// CG on the pressure traces, with a preconditioner that is kept while it pays.
#ifndef HF_PRESSURE_SOLVER_H
#define HF_PRESSURE_SOLVER_H

#include "pressure/ageing.h"
#include "pressure/bddc.h"
#include "pressure/jacobi.h"
#include "pressure/sharing.h"

typedef struct {
  hf_darcy *darcy;
  const bool *fixed;
  hf_sharing *sharing; // set by the caller, or NULL
  hf_bddc bddc;
  hf_jacobi jacobi;
  int least_smoothings, smoothings; // before BDDC, and again after it
  double *work, *smoothing_work;
  bool stale; // the next solve begins with a new preconditioner
  hf_ageing ageing;
  // E-foldings per iteration in the last long solve without chords, and with; at first a guess.
  double last_rate[2];
} hf_pressure_solver;

// Collective. Borrows `fixed`, which marks the faces with a given pressure. The arrays belong to
// the arena.
hf_status hf_pressure_solver_init(hf_pressure_solver *solver, hf_darcy *darcy, const bool *fixed,
                                  hf_arena *arena);
void hf_pressure_solver_free(hf_pressure_solver *solver);

// Collective. Improves the traces on the other faces, given their residual, which is spent.
hf_status hf_pressure_solver_run(hf_pressure_solver *solver, hf_cg_goal goal, double *traces,
                                 double *residual, int64_t *iterations);

#endif
