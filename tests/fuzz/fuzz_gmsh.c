// Any bytes must give a message, or a mesh that holds together.
#include "io/gmsh.h"
#include "mesh/geometry.h"

#include <stdlib.h>

static void require(bool condition) {
  if (!condition) abort();
}

static void check_mesh(const hf_coarse_mesh *mesh) {
  require(mesh->cell_count > 0);
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    for (int i = 0; i < 1 << mesh->dimension; i++)
      require(mesh->cell_vertex[cell][i] >= 0 && mesh->cell_vertex[cell][i] < mesh->vertex_count);
    double shape[HF_MAX_SHAPE_POINTS][3];
    const int order = hf_coarse_shape(mesh, cell, shape);
    require(hf_shape_map(mesh->dimension, order, (const double *)shape, (double[]){0.5, 0.5, 0.5})
                .determinant > 0);
  }
  for (int g = 0; g < mesh->group_count; g++) {
    const hf_group *group = &mesh->groups[g];
    const int limit =
        group->dimension == mesh->dimension ? mesh->cell_count : HF_SIDES * mesh->cell_count;
    for (int i = 0; i < group->member_count; i++)
      require(group->member[i] >= 0 && group->member[i] < limit);
  }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  hf_coarse_mesh mesh;
  hf_set_message("%s", "");
  if (hf_gmsh_parse("fuzz.msh", (const char *)data, size, &mesh) == HF_OK)
    check_mesh(&mesh);
  else
    require(hf_message()[0] != '\0');
  hf_coarse_mesh_free(&mesh);
  return 0;
}
