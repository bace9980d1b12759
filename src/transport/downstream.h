// The faces within each thread's part, in the order of the flow. A face's place in it is its slot.
//
// Here and in the sweeps, sides are numbered without gaps: hf_sides() * cell + side.
#ifndef HF_TRANSPORT_DOWNSTREAM_H
#define HF_TRANSPORT_DOWNSTREAM_H

#include "space/space.h"

typedef struct {
  const hf_space *space;
  int (*sides)[2]; // by face: the mesh's face_side, in that numbering
  int *first_slot; // by part, and one more. A part's last slot is spare, and has no face.
  int *face;       // by slot
  int *slot;       // by side; the spare one on a seam, and for cells that only fill a batch
  int seam_count, *seam_faces; // private faces between parts

  bool sorted;
  uint8_t *inflow, *sorted_inflow; // by cell: a bit for each side with inflow
  int *stack;
} hf_downstream;

// The arrays belong to the arena; check its status before use.
void hf_downstream_init(hf_downstream *order, const hf_space *space, hf_arena *arena);

// Sorts the faces, unless the flow is much as it was. Where it circles, the order is arbitrary.
void hf_downstream_follow(hf_downstream *order, const hf_flow *flow);

typedef struct {
  int first, end;
} hf_cell_range;

HF_INLINE hf_cell_range hf_cells_of(const hf_space *space, int part) {
  const int cells = space->mesh->cell_count;
  const int first = space->parts.first_batch[part] * HF_LANES;
  const int end = space->parts.first_batch[part + 1] * HF_LANES;
  return (hf_cell_range){first < cells ? first : cells, end < cells ? end : cells};
}

#endif
