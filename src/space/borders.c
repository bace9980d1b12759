#include "space/borders.h"

static int type_beyond(const hf_space *space, int cell, int face) {
  const hf_mesh *mesh = space->mesh;
  const int *sides = mesh->face_side[face];
  if (sides[1] == HF_SIDE_REMOTE) return (int)space->halo->receive[face - mesh->private_face_count];
  return space->model->rock_type[sides[sides[0] / HF_SIDES == cell] / HF_SIDES];
}

static void find_borders(hf_space *space, int b) {
  const hf_model *model = space->model;
  hf_borders borders = {0};
  bool any = false;
  for (int side = 0; side < hf_sides(space->element); side++)
    for (int lane = 0; lane < HF_LANES; lane++) {
      const int cell = hf_cell_of(space, b, lane);
      const int face = space->batch[b].face[side][lane];
      if (space->mesh->face_side[face][1] == HF_SIDE_BOUNDARY) {
        const int boundary = model->face_boundary[face];
        const bool given = boundary >= 0 && model->boundaries[boundary].saturation.given;
        (given ? borders.given : borders.open)[side][lane] = -1;
        any = true;
        continue;
      }
      const int other = type_beyond(space, cell, face);
      if (other == model->rock_type[cell]) continue;
      borders.touching[side][lane] = -1;
      any = true;
    }
  hf_borders *kept = NULL;
  if (any && HF_ALLOC(&space->arena, kept, 1)) *kept = borders;
  space->batch[b].borders = kept;
}

static void find_rock(hf_space *space, int b) {
  const int *type = space->model->rock_type + (size_t)b * HF_LANES;
  hf_batch *batch = &space->batch[b];
  batch->rock = &space->tables.rock[type[0]];
  bool mixed = false;
  for (int lane = 1; lane < batch->count; lane++)
    mixed |= type[lane] != type[0];
  hf_rock_lanes *rock = NULL;
  if (!mixed || !HF_ALLOC(&space->arena, rock, 1)) return;
  for (int lane = 0; lane < HF_LANES; lane++)
    hf_rock_lanes_copy(&space->tables.rock[space->model->rock_type[hf_cell_of(space, b, lane)]],
                       lane, rock);
  batch->rock = rock;
}

hf_status hf_assign_rock(hf_space *space) {
  const hf_mesh *mesh = space->mesh;
  for (int face = mesh->private_face_count; face < mesh->face_count; face++) {
    const int cell = mesh->face_side[face][0] / HF_SIDES;
    space->halo->send[face - mesh->private_face_count] = space->model->rock_type[cell];
  }
  hf_halo_begin(space->halo, 1);
  hf_halo_end(space->halo);

  for (int b = 0; b < space->batch_count; b++) {
    find_rock(space, b);
    find_borders(space, b);
  }
  return hf_arena_status(&space->arena);
}
