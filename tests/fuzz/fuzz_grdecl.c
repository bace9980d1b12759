// Any bytes must give a message, or a mesh whose cells have a volume and whose joins hold together.
#include "inputs.h"
#include "io/data/grdecl.h"
#include "mesh/geometry.h"

#include <string.h>

enum { MAX_VALUES = 4000 };

static void check_mesh(const hf_coarse_mesh *mesh) {
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    double shape[HF_MAX_SHAPE_POINTS][3];
    hf_coarse_shape(mesh, cell, shape);
    const hf_mesh lone = {.dimension = 3, .shape_order = 1, .shape = shape};
    require(hf_cell_volume(&lone, 0, NULL) > 0);
  }
  for (int side = 0; side < HF_SIDES * mesh->cell_count; side++)
    require(mesh->twin[side] < 0 || mesh->twin[mesh->twin[side]] == side);
  for (int i = 0; i < 2 * mesh->overlap_count; i++)
    require(mesh->twin[mesh->overlaps[i / 2].side[i % 2]] < 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  hf_arena arena = {0};
  hf_text file;
  hf_grdecl grdecl = {0};
  hf_coarse_mesh mesh = {0};
  if (fuzz_file(&arena, data, size, &file) && hf_is_grdecl(&arena, &file, MAX_VALUES)) {
    if (hf_grdecl_parse(&file, 0, MAX_VALUES, &grdecl) == HF_OK) {
      hf_corner_grid_settle(&grdecl.grid);
      require(hf_grdecl_apply_faults(&grdecl) == HF_OK);
      if (hf_corner_grid_mesh(&grdecl.grid, &mesh, &(hf_grid_gaps){0}) == HF_OK) check_mesh(&mesh);
    } else {
      require(strstr(hf_message(), "seeds/data/"));
    }
  }
  hf_coarse_mesh_free(&mesh);
  hf_arena_free(&grdecl.grid.arena);
  hf_arena_free(&arena);
  return 0;
}
