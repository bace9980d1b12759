#include "space/space.h"

hf_status hf_space_create(const hf_mesh *mesh, const hf_model *model, const hf_scheme *scheme,
                          const double (*initial_range)[2], hf_profile *profile, hf_space *space) {
  HF_TRY(hf_batches_create(mesh, model, scheme, initial_range, profile, space));
  return hf_agree(mesh->comm, hf_assign_rock(space));
}

void hf_space_free(hf_space *space) {
  hf_arena_free(&space->arena);
}
