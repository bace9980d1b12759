#include "mesh/overlaps.h"

enum { OVERLAP_TAG = 4712 };

// Every rank takes its neighbours in ascending order, so none waits for ever.
void hf_overlaps_swap(const hf_overlaps *overlaps, MPI_Comm comm, int width, const double *send,
                      double *receive) {
  for (int i = 0; i < overlaps->neighbour_count; i++) {
    const int *start = overlaps->neighbour_start + i, rank = overlaps->neighbour_rank[i];
    const size_t first = (size_t)(start[0] - overlaps->private_count) * width;
    const int count = (start[1] - start[0]) * width;
    MPI_Sendrecv(send + first, count, MPI_DOUBLE, rank, OVERLAP_TAG, receive + first, count,
                 MPI_DOUBLE, rank, OVERLAP_TAG, comm, MPI_STATUS_IGNORE);
  }
}

void hf_overlaps_count(hf_overlaps *overlaps, MPI_Comm comm) {
  int64_t sides = (int64_t)overlaps->count + overlaps->private_count;
  MPI_Allreduce(MPI_IN_PLACE, &sides, 1, MPI_INT64_T, MPI_SUM, comm);
  overlaps->global_count = sides / 2;
}
