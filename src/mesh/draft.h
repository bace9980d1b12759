// A mesh whose cells know their neighbours, but whose faces have no numbers yet.
#ifndef HF_MESH_DRAFT_H
#define HF_MESH_DRAFT_H

#include "mesh/mesh.h"

typedef struct {
  int side, rank;
  int64_t key; // the same on both ranks
} hf_shared_side;

typedef struct {
  hf_mesh *mesh;
  int *across; // by side: a local side, HF_SIDE_BOUNDARY or HF_SIDE_REMOTE
  int shared_count;
  hf_shared_side *shared;
} hf_draft;

// Allocates for mesh->cell_count cells. The caller fills the draft, and the mesh's ids, shapes and
// turns: to the side across a private face, and to a shared face itself.
hf_status hf_draft_begin(hf_mesh *mesh, size_t max_shared, hf_arena *scratch, hf_draft *draft);

static inline void hf_draft_set_turn(hf_draft *draft, int side, int turn) {
  draft->mesh->cell_turn[side / HF_SIDES][side % HF_SIDES] = (uint8_t)turn;
}

// Numbers the faces and lists the neighbours.
hf_status hf_draft_finish(hf_draft *draft);

#endif
