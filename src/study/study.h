// A study of a problem whose exact solution is known, and what one run of it finds.
#ifndef HF_STUDY_STUDY_H
#define HF_STUDY_STUDY_H

#include "io/case.h"

enum { HF_MAX_ERRORS = 6 };

typedef struct {
  const char *name;
  double value;
} hf_named_error;

// `lifted` is the postprocessed saturation; the explicit stepper has none, and leaves NAN.
typedef struct {
  double x, saturation, lifted, exact;
} hf_profile_point;

// The same on every rank, but for the times.
typedef struct {
  int64_t cells; // along x
  int degree;
  const char *stepper, *flux;
  hf_totals totals; // without the ports. The explicit stepper sets only the time and the steps
  double solve_seconds, lift_seconds;
  int error_count;
  hf_named_error errors[HF_MAX_ERRORS];
  int64_t profile_count; // each cell in turn, from its left end to its right
  hf_profile_point *profile;
} hf_verdict;

// A study is a built-in case with overrides.
typedef struct {
  const struct hf_study_kind *kind;
  MPI_Comm comm;
  hf_case *input;
  int dimension; // of the exact solution
  int cells;     // along x, on the first mesh
  int meshes;    // each has twice the cells along x of the one before
  bool wants_profile, uses_rk4;
  bool tunes_solver; // an override means nothing to the explicit stepper
} hf_study;

#endif
