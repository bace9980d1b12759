#include "base/profile.h"

#include <math.h>

const char *hf_phase_name(hf_phase phase) {
  static const char *const names[HF_PHASE_COUNT] = {
      [HF_PHASE_PRESSURE_LOCAL] = "pressure_local",
      [HF_PHASE_PRESSURE_SOLVE] = "pressure_solve",
      [HF_PHASE_TRANSPORT_LOCAL] = "transport_local",
      [HF_PHASE_TRANSPORT_SOLVE] = "transport_solve",
      [HF_PHASE_COARSE_SETUP] = "coarse_setup",
      [HF_PHASE_COARSE_CYCLE] = "coarse_cycle",
      [HF_PHASE_LIMITER] = "limiter",
  };
  return names[phase];
}

hf_phase hf_profile_enter(hf_profile *profile, hf_phase phase) {
  const hf_phase left = profile->phase;
  const double now = MPI_Wtime();
  if (left != HF_PHASE_NONE) profile->seconds[left] += now - profile->phase_start;
  profile->phase = phase;
  profile->phase_start = now;
  return left;
}

void hf_wait(hf_profile *profile, int count, MPI_Request requests[]) {
  const double start = MPI_Wtime();
  MPI_Waitall(count, requests, MPI_STATUSES_IGNORE);
  profile->waiting_seconds += MPI_Wtime() - start;
}

static void reduce(MPI_Comm comm, hf_profile *profile, MPI_Op operation, int count,
                   MPI_Datatype type, void *values) {
  const double start = MPI_Wtime();
  MPI_Allreduce(MPI_IN_PLACE, values, count, type, operation, comm);
  profile->waiting_seconds += MPI_Wtime() - start;
  profile->reductions++;
}

void hf_reduce(MPI_Comm comm, hf_profile *profile, MPI_Op operation, int count, double *values) {
  reduce(comm, profile, operation, count, MPI_DOUBLE, values);
}

// NOLINTNEXTLINE(readability-non-const-parameter): MPI sets the signature
static void join_tallies(void *in, void *inout, int *count, MPI_Datatype *type) {
  (void)type;
  const hf_tally *from = in;
  for (hf_tally *to = inout; to < (hf_tally *)inout + *count; to++, from++)
    for (int i = 0; i < 2; i++) {
      to->sum[i] += from->sum[i];
      to->max[i] = fmax(to->max[i], from->max[i]);
    }
}

// The type and the operation are local, and cost far less than a message.
hf_tally hf_reduce_tally(MPI_Comm comm, hf_profile *profile, hf_tally own) {
  MPI_Datatype type = MPI_DATATYPE_NULL;
  MPI_Op join = MPI_OP_NULL;
  MPI_Type_contiguous(sizeof own / sizeof(double), MPI_DOUBLE, &type);
  MPI_Type_commit(&type);
  MPI_Op_create(join_tallies, 1, &join);
  reduce(comm, profile, join, 1, type, &own);
  MPI_Op_free(&join);
  MPI_Type_free(&type);
  return own;
}
