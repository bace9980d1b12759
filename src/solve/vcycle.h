// A V-cycle on a given hierarchy of symmetric positive definite matrices, with a Gauss-Seidel sweep
// down and one back up. Rows are sorted by colour, so that a sweep runs on SIMD lanes and threads.
// Matrices are rounded to single precision and vectors are not, which keeps the cycle symmetric.
#ifndef HF_SOLVE_VCYCLE_H
#define HF_SOLVE_VCYCLE_H

#include "solve/level.h"

// A last level with more rows than this, over all ranks, is smoothed and not solved.
enum { HF_COARSEST_ROWS = 48 };

typedef struct {
  MPI_Comm comm;
  int level_count;
  hf_level *levels;
  double scale; // brings the matrices into single precision's range
  // The last level's rows over all ranks, if it is solved; and where this rank's begin.
  int dense_count, dense_first;
  double *inverse;
} hf_vcycle;

// Collective. interpolations[l] takes level l + 1 to level l. The new arrays belong to the arena,
// and the matrices' `ghosts` must last as long; they are renumbered.
hf_status hf_vcycle_init(hf_vcycle *cycle, int level_count, const hf_local_matrix *matrices,
                         const hf_local_matrix *interpolations, hf_arena *arena);

// Collective. x = (nearly A^-1) b. The vectors may be the same.
void hf_vcycle_apply(const hf_vcycle *cycle, const double *b, double *x);

#endif
