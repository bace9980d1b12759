#include "mesh/draft.h"

#include <stdlib.h>

hf_status hf_draft_begin(hf_mesh *mesh, size_t max_shared, hf_arena *scratch, hf_draft *draft) {
  const size_t count = mesh->cell_count;
  *draft = (hf_draft){.mesh = mesh};
  HF_ALLOC(scratch, draft->across, HF_SIDES * count);
  HF_ALLOC(scratch, draft->shared, max_shared);
  HF_ALLOC(&mesh->arena, mesh->cell_id, count);
  HF_ALLOC(&mesh->arena, mesh->cell_face, count);
  HF_ALLOC(&mesh->arena, mesh->cell_turn, count);
  HF_ALLOC(&mesh->arena, mesh->shape, count * hf_shape_points(mesh));
  HF_TRY(hf_arena_status(scratch));
  return hf_arena_status(&mesh->arena);
}

static int by_rank_and_key(const void *first, const void *second) {
  const hf_shared_side *a = first, *b = second;
  if (a->rank != b->rank) return a->rank < b->rank ? -1 : 1;
  return (a->key > b->key) - (a->key < b->key);
}

static bool opens_private_face(const hf_draft *draft, int side) {
  if (side % HF_SIDES >= hf_side_count(draft->mesh)) return false;
  return draft->across[side] == HF_SIDE_BOUNDARY || draft->across[side] > side;
}

static bool opens_neighbour(const hf_draft *draft, int shared) {
  return shared == 0 || draft->shared[shared].rank != draft->shared[shared - 1].rank;
}

static void set_face(hf_mesh *mesh, int face, int side, int across) {
  mesh->face_side[face][0] = side;
  mesh->face_side[face][1] = across;
  mesh->cell_face[side / HF_SIDES][side % HF_SIDES] = face;
  if (across != HF_SIDE_REMOTE) mesh->cell_turn[side / HF_SIDES][side % HF_SIDES] = 0;
  if (across >= 0) mesh->cell_face[across / HF_SIDES][across % HF_SIDES] = face;
}

hf_status hf_draft_finish(hf_draft *draft) {
  hf_mesh *mesh = draft->mesh;
  qsort(draft->shared, draft->shared_count, sizeof *draft->shared, by_rank_and_key);
  mesh->private_face_count = mesh->neighbour_count = 0;
  for (int side = 0; side < HF_SIDES * mesh->cell_count; side++)
    mesh->private_face_count += opens_private_face(draft, side);
  for (int i = 0; i < draft->shared_count; i++)
    mesh->neighbour_count += opens_neighbour(draft, i);
  mesh->face_count = mesh->private_face_count + draft->shared_count;
  HF_ALLOC(&mesh->arena, mesh->face_side, mesh->face_count);
  HF_ALLOC(&mesh->arena, mesh->neighbour_rank, mesh->neighbour_count);
  HF_ALLOC(&mesh->arena, mesh->neighbour_start, (size_t)mesh->neighbour_count + 1);
  HF_TRY(hf_arena_status(&mesh->arena));

  int face = 0, neighbour = 0;
  for (int side = 0; side < HF_SIDES * mesh->cell_count; side++)
    if (opens_private_face(draft, side)) set_face(mesh, face++, side, draft->across[side]);
  for (int i = 0; i < draft->shared_count; i++) {
    if (opens_neighbour(draft, i)) {
      mesh->neighbour_rank[neighbour] = draft->shared[i].rank;
      mesh->neighbour_start[neighbour++] = face;
    }
    set_face(mesh, face++, draft->shared[i].side, HF_SIDE_REMOTE);
  }
  mesh->neighbour_start[neighbour] = face;
  return HF_OK;
}
