// Solves a problem whose exact solution is known, and measures the error. Calls are collective.
#ifndef HF_STUDY_VERIFY_H
#define HF_STUDY_VERIFY_H

#include "study/study.h"

// Free it even on failure.
hf_status hf_study_open(MPI_Comm comm, const char *name, hf_study *study);
void hf_study_free(hf_study *study);

// 2 or 3, for the manufactured solution alone. It also sets the default cells, so call it first.
hf_status hf_study_set_dimension(hf_study *study, int dimension);

// Takes the keys of a case that leave the exact solution valid, and also verify.meshes,
// verify.profile and, for Buckley-Leverett, time.scheme=rk4.
hf_status hf_study_set(hf_study *study, const char *key, const char *value);

// Runs on mesh number `level`, from 0. The profile belongs to the arena.
hf_status hf_study_run(hf_study *study, int level, hf_arena *arena, hf_verdict *verdict);

#endif
