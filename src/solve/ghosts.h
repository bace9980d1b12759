// The entries of a vector that a rank's rows of a matrix read, and that other ranks own.
#ifndef HF_SOLVE_GHOSTS_H
#define HF_SOLVE_GHOSTS_H

#include "base/arena.h"
#include "base/profile.h"

// Peer i has the places start[i] to start[i + 1] - 1.
typedef struct {
  int count;
  int *rank, *start;
} hf_peers;

typedef struct {
  MPI_Comm comm;
  hf_profile *profile;
  hf_peers owners;  // of our ghosts
  hf_peers readers; // of our entries in `lent`
  int first;        // where the ghosts stand in the vector
  int *lent;
  double *buffer; // as long as `lent`
  MPI_Request *requests;
} hf_ghosts;

static inline int hf_ghost_count(const hf_ghosts *ghosts) {
  return ghosts->owners.start[ghosts->owners.count];
}
static inline int hf_lent_count(const hf_ghosts *ghosts) {
  return ghosts->readers.start[ghosts->readers.count];
}

// Both collective. Copies the owners' entries to the ghosts; adds the ghosts to those entries.
void hf_ghosts_fetch(const hf_ghosts *ghosts, double *x);
void hf_ghosts_return(const hf_ghosts *ghosts, double *x);

#endif
