// Where one rank's time goes, and how much it communicates.
#ifndef HF_BASE_PROFILE_H
#define HF_BASE_PROFILE_H

#include <mpi.h>
#include <stdint.h>

// Phases do not overlap, so they add up to the time spent in the solver.
typedef enum {
  HF_PHASE_PRESSURE_LOCAL,  // condensation and recovery
  HF_PHASE_PRESSURE_SOLVE,  // CG, without the coarse correction
  HF_PHASE_TRANSPORT_LOCAL, // residuals, condensation and updates
  HF_PHASE_TRANSPORT_SOLVE, // sweeps and GMRES, without the coarse correction
  HF_PHASE_COARSE_SETUP,    // hypre
  HF_PHASE_COARSE_CYCLE,    // hypre
  HF_PHASE_LIMITER,         // balances and bounds
  HF_PHASE_NONE,
  HF_PHASE_COUNT = HF_PHASE_NONE
} hf_phase;

typedef struct {
  double seconds[HF_PHASE_COUNT];
  double waiting_seconds; // in halo exchanges and reductions; also counted in the phases
  int64_t messages, message_bytes, reductions; // our own; hypre's are not seen
  hf_phase phase;
  double phase_start;
} hf_profile;

#define HF_PROFILE_INIT ((hf_profile){.phase = HF_PHASE_NONE})

// The name under `seconds` in summary.json.
const char *hf_phase_name(hf_phase phase);

// Charges the time from now on to `phase`. Returns the phase left, for the caller to go back to.
hf_phase hf_profile_enter(hf_profile *profile, hf_phase phase);

// A timed MPI_Waitall.
void hf_wait(hf_profile *profile, int count, MPI_Request requests[]);

// A counted MPI_Allreduce, in place.
void hf_reduce(MPI_Comm comm, hf_profile *profile, MPI_Op operation, int count, double *values);

typedef struct {
  double sum[2], max[2];
} hf_tally;

// Sums and maxima in one reduction.
hf_tally hf_reduce_tally(MPI_Comm comm, hf_profile *profile, hf_tally own);

#endif
