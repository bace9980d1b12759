// Newton's linear system on the saturation traces. Sweeps solve it while advection dominates. Where
// they do not converge fast, they smooth a k = 0 correction inside GMRES.
#ifndef HF_TRANSPORT_KRYLOV_H
#define HF_TRANSPORT_KRYLOV_H

#include "space/space.h"
#include "transport/sweeps.h"

typedef struct {
  hf_sweeps *sweeps;
  hf_arena arena; // filled when GMRES is first needed
  bool *given;
  hf_coarse coarse;
  bool correct; // whether the k = 0 correction is in use
  bool stale;   // it must be rebuilt first
  double *work;
} hf_transport_solver;

void hf_transport_solver_free(hf_transport_solver *solver);

// Collective. Reduces the sweeps' residual by GMRES, and leaves the answer in their `move`. Spoils
// their `rest`, and marks every batch as moved.
hf_status hf_transport_solver_run(hf_transport_solver *solver, double reduction,
                                  int64_t *iterations);

#endif
