// One BoomerAMG cycle as a preconditioner. This is the only code that sees hypre.
#ifndef HF_SOLVE_AMG_H
#define HF_SOLVE_AMG_H

#include "base/arena.h"
#include "base/profile.h"

#include <stdbool.h>
#include <stdint.h>

// This rank's rows, which follow those of the ranks before it. Each has `width` places, with
// global columns that may repeat; places with a negative column are empty.
typedef struct {
  int64_t first_row;
  int row_count, width;
  const int64_t *column;
  const double *value;
  hf_arena *owner; // or NULL: freed as soon as they are copied, which lowers the peak of memory
} hf_sparse_rows;

// Zero selects our default.
typedef struct {
  int cycles; // in one application
  double strong_threshold;
  bool aggressive; // coarsen the first level twice over
  // For one cycle on a symmetric positive definite matrix: keep only a copy of hypre's hierarchy,
  // and cycle on that (vcycle.h). There is then no hf_amg_multiply().
  bool compact;
} hf_amg_settings;

typedef struct hf_amg hf_amg;

// Collective. Copies the rows. The cycle is symmetric if the matrix is.
hf_status hf_amg_create(MPI_Comm comm, hf_profile *profile, const hf_sparse_rows *rows,
                        hf_amg_settings settings, hf_amg **amg);
void hf_amg_free(hf_amg *amg);

// Collective. x = (nearly A^-1) b, and y = A x. The vectors may be the same.
void hf_amg_cycle(hf_amg *amg, const double *b, double *x);
void hf_amg_multiply(hf_amg *amg, const double *x, double *y);

const char *hf_amg_version(void);

#endif
