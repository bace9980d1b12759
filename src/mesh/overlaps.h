// Where sides touch without matching, as along the faults of a corner-point grid. Each such side is
// a boundary face of the mesh, in no group, and may have several overlaps.
//
// The two sides of an overlap stand between the same two pillars. They have the same first
// coordinate, and their second coordinates rise. Points at the same height touch.
#ifndef HF_MESH_OVERLAPS_H
#define HF_MESH_OVERLAPS_H

#include "base/arena.h"

#include <stdbool.h>
#include <stdint.h>

// Both ranks hold the same numbers in the same order, but for `side` and `rank`.
typedef struct {
  int side[2]; // HF_SIDES * cell + side, or HF_SIDE_REMOTE. The first is side 1 or 3 of its cell
  int rank;    // that has the remote side; if neither is, this one
  int64_t cell_id[2];
  double corner[2][4][3]; // of each side, by its own coordinates
  double multiplier;      // of the transmissibility, from both sides; positive
} hf_overlap;

// Those within this rank come first. Neighbour i, which need share no face, shares the overlaps
// from neighbour_start[i] to neighbour_start[i + 1] - 1, and lists them in the same order.
typedef struct {
  int64_t global_count;
  int count, private_count;
  hf_overlap *overlap;
  int neighbour_count;
  int *neighbour_rank, *neighbour_start;
} hf_overlaps;

typedef struct {
  double along[2][2]; // in each side's own coordinates
  double weight[2];   // the part of each side's unit square that it stands for
  double x[2][3];     // on each side. They differ a little if the pillars lie in no one plane
  double area;        // the mean of the two sides'
} hf_overlap_point;

// An overlap is cut into strips with straight edges, and each gets n by n points.
enum { HF_MAX_STRIPS = 5 };

// From a rule of n points on [0, 1]. Returns the count, which is at most HF_MAX_STRIPS * n * n.
int hf_overlap_rule(const hf_overlap *overlap, int n, const double point[], const double weight[],
                    hf_overlap_point rule[]);

double hf_overlap_area(const hf_overlap *overlap);

// Whether it is more than round-off, or than a negligible share of both sides.
bool hf_overlap_matters(const hf_overlap *overlap);

// This rank's side of an overlap that it shares.
static inline int hf_own_side(const hf_overlap *overlap) {
  return overlap->side[overlap->side[0] < 0];
}

// Collective. Sets global_count.
void hf_overlaps_count(hf_overlaps *overlaps, MPI_Comm comm);

// Swaps [overlap - private_count][width] with the neighbours, who must call it too.
void hf_overlaps_swap(const hf_overlaps *overlaps, MPI_Comm comm, int width, const double *send,
                      double *receive);

#endif
