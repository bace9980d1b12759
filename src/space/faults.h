// The overlaps of the mesh, cut into pieces: one wherever a subface of one side touches a subface
// of the other. Each of the two sides has a half of the piece, on its own rank.
#ifndef HF_SPACE_FAULTS_H
#define HF_SPACE_FAULTS_H

#include "basis/element.h"
#include "basis/line.h"
#include "mesh/mesh.h"

typedef struct {
  int side, face, point; // HF_SIDES * cell + side; its face; and the subface
  int far_point;
  int64_t far_cell_id;
  double area, multiplier;
} hf_fault_half;

// A side that has halves: sorted[first] to sorted[end - 1].
typedef struct {
  int side, face;
  int first, end;
} hf_fault_side;

typedef struct {
  bool any; // on any rank
  MPI_Comm comm;
  int points; // of a side
  // Up to private_count, halves h and h ^ 1 make a piece. The rest meet those of other ranks.
  int count, private_count;
  hf_fault_half *half;
  double *shares, *modes; // [half][point]: the mean over it of each point's polynomial, or mode
  hf_overlaps remote;     // only its neighbours, with halves in place of overlaps

  // In an order that is the same for a cell on any ranks.
  int side_count, *sorted;
  hf_fault_side *sides; // ascending
  int *first_side;      // by batch, and one more
  int most_in_cell;     // halves, on any rank
} hf_faults;

// Whether any rank has faults or multipliers.
static inline bool hf_has_crossings(const hf_mesh *mesh) {
  return mesh->overlaps.global_count > 0 || mesh->multiplier;
}

// Collective. The arrays belong to the arena.
hf_status hf_faults_init(hf_faults *faults, const hf_mesh *mesh, hf_element e,
                         const hf_line_basis *line, hf_arena *arena);

// Collective. far[half] = own[the other half of its piece].
void hf_faults_swap(const hf_faults *faults, const double *own, double *far);

HF_INLINE const double *hf_shares_of(const hf_faults *faults, int half) {
  return faults->shares + (ptrdiff_t)half * faults->points;
}

HF_INLINE const double *hf_modes_of(const hf_faults *faults, int half) {
  return faults->modes + (ptrdiff_t)half * faults->points;
}

#endif
