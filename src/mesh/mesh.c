#include "mesh/mesh.h"

void hf_mesh_free(hf_mesh *mesh) {
  hf_arena_free(&mesh->arena);
  hf_arena_free(&mesh->groups.arena);
  *mesh = (hf_mesh){0};
}
