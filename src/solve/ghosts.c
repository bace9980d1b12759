#include "solve/ghosts.h"

enum { GHOST_TAG = 4712 };

static void exchange(const hf_ghosts *ghosts, hf_peers to, const double *sent, hf_peers from,
                     double *received) {
  if (to.count + from.count == 0) return;
  for (int i = 0; i < from.count; i++)
    MPI_Irecv(received + from.start[i], from.start[i + 1] - from.start[i], MPI_DOUBLE, from.rank[i],
              GHOST_TAG, ghosts->comm, &ghosts->requests[i]);
  for (int i = 0; i < to.count; i++)
    MPI_Isend(sent + to.start[i], to.start[i + 1] - to.start[i], MPI_DOUBLE, to.rank[i], GHOST_TAG,
              ghosts->comm, &ghosts->requests[from.count + i]);
  hf_wait(ghosts->profile, to.count + from.count, ghosts->requests);
}

void hf_ghosts_fetch(const hf_ghosts *ghosts, double *x) {
  for (int i = 0; i < hf_lent_count(ghosts); i++)
    ghosts->buffer[i] = x[ghosts->lent[i]];
  exchange(ghosts, ghosts->readers, ghosts->buffer, ghosts->owners, x + ghosts->first);
}

void hf_ghosts_return(const hf_ghosts *ghosts, double *x) {
  exchange(ghosts, ghosts->owners, x + ghosts->first, ghosts->readers, ghosts->buffer);
  for (int i = 0; i < hf_lent_count(ghosts); i++)
    x[ghosts->lent[i]] += ghosts->buffer[i];
}
