#include "io/case/grid.h"
#include "io/case/memory.h"
#include "io/case/sections.h"
#include "io/data/data.h"
#include "io/gmsh.h"

#include <math.h>

// What distributing a mesh takes on a rank, for a moment, for each cell of the whole coarse mesh.
static double bytes_per_coarse_cell(int dimension) {
  return dimension == 2 ? 250 : 330;
}

static void read_gmsh(hf_reader *reader, const hf_node *node, hf_coarse_mesh *coarse) {
  const char *path = hf_path_of(reader, node);
  if (!hf_all_well(reader)) return;
  hf_arena arena = {0};
  hf_text file;
  hf_status status = hf_text_share(reader->comm, &arena, path, &file);
  if (status == HF_OK) status = hf_gmsh_parse(path, file.bytes, file.size, coarse);
  hf_arena_free(&arena);
  hf_check_at(reader, node, status);
  if (!hf_all_well(reader)) return;
  reader->dimension = coarse->dimension;
  if (coarse->split_elements == 0) return;
  hf_note(reader,
          coarse->dimension == 2
              ? "%s: split %d triangles, and any quadrilaterals, into %d quadrilaterals"
              : "%s: split %d tetrahedra or prisms, and any hexahedra, into %d hexahedra",
          path, coarse->split_elements, coarse->cell_count);
}

hf_mesh_recipe hf_read_mesh(hf_reader *reader, const hf_node *root, hf_coarse_mesh *coarse) {
  static const hf_range distortion = {HF_PURE_NUMBER, 0, 0.29};
  const hf_node *map =
      hf_map(reader, hf_required(reader, root, "mesh"),
             "cells size spacing origin file refine thickness distort shuffle " HF_GRID_KEYS);
  hf_mesh_recipe recipe = {
      .node =
          hf_one_of(reader, map, hf_member(map, "spacing") ? "spacing file" : "cells file", true),
      .is_box = !hf_member(map, "file")};
  hf_one_of(reader, map, "file size", false);
  hf_one_of(reader, map, "file origin", false);
  hf_one_of(reader, map, "file distort", false);
  hf_one_of(reader, map, "file shuffle", false);
  recipe.shuffle = hf_boolean_of(reader, hf_member(map, "shuffle"));
  recipe.distort = hf_quantity_of(reader, hf_member(map, "distort"), &distortion, 0);
  recipe.refine = hf_integer_of(reader, hf_member(map, "refine"), 0, HF_MAX_REFINE, 0);
  *coarse = (hf_coarse_mesh){0};
  if (recipe.is_box)
    hf_read_box(reader, map);
  else if (!hf_read_grid(reader, map, coarse))
    read_gmsh(reader, recipe.node, coarse);
  for (const hf_node *key = hf_first(map); key && !reader->grid; key = hf_next(key))
    if (key->key && hf_name_among(key->key, HF_GRID_KEYS))
      hf_refuse(reader, key, "is for a corner-point grid, from a GRDECL file; leave it out");

  const hf_node *thickness = hf_member(map, "thickness");
  reader->problem->model.thickness = hf_quantity_of(reader, thickness, &hf_distance, 1);
  if (thickness && reader->dimension == 3)
    hf_refuse(reader, thickness, "%s is for a mesh in 1D or 2D, and this one is 3D; leave it out",
              hf_show(thickness).text);
  return recipe;
}

static bool fits(hf_reader *reader, const hf_mesh_recipe *recipe, double coarse_cells,
                 double bytes_per_cell) {
  int ranks = 1;
  MPI_Comm_size(reader->comm, &ranks);
  const int doublings = reader->dimension * recipe->refine;
  const double cells = ldexp(coarse_cells, doublings);
  const double own_cells = ldexp(ceil(coarse_cells / ranks), doublings);
  const double bytes = fmax(bytes_per_coarse_cell(reader->dimension) * coarse_cells,
                            bytes_per_cell * fmin(own_cells, cells / ranks));
  const hf_status memory = hf_check_memory(reader->comm, bytes);
  if (coarse_cells > HF_MAX_CELLS || (bytes_per_cell > 0 && own_cells > HF_MAX_CELLS))
    hf_refuse(reader, recipe->node,
              "the mesh is too large for the indices: with refine %d it has %.0f cells. The limit "
              "is %d before refining, and on each rank after",
              recipe->refine, cells, HF_MAX_CELLS);
  else if (memory != HF_OK)
    hf_refuse(reader, recipe->node,
              "the mesh is too large: with refine %d, its %.0f cells need %s. Use fewer cells, a "
              "lower degree or more nodes",
              recipe->refine, cells, hf_message());
  return hf_all_well(reader);
}

void hf_build_coarse_mesh(hf_reader *reader, const hf_mesh_recipe *recipe, double bytes_per_cell,
                          hf_coarse_mesh *coarse) {
  if (!hf_all_well(reader)) return;
  const double cells = recipe->is_box ? hf_grid_size(reader->box.cells) : coarse->cell_count;
  if (!fits(reader, recipe, cells, bytes_per_cell) || !recipe->is_box) return;
  hf_status status = hf_build_box(&reader->box, reader->dimension, coarse);
  if (status == HF_OK && recipe->distort > 0)
    status = hf_coarse_mesh_distort(coarse, recipe->distort, 1);
  if (status == HF_OK && recipe->shuffle) status = hf_coarse_mesh_shuffle(coarse, 1);
  hf_check_at(reader, recipe->node, status);
  hf_all_well(reader);
}

void hf_check_kept_cells(hf_reader *reader, const hf_mesh_recipe *recipe, double bytes_per_cell) {
  const hf_mesh *mesh = &reader->problem->mesh;
  if (!hf_all_well(reader)) return;
  const double cells = (double)mesh->global_cell_count;
  if (hf_check_memory(reader->comm, bytes_per_cell * cells / mesh->ranks) != HF_OK)
    hf_refuse(reader, recipe->node,
              "the mesh is too large: its %.0f active cells need %s. Use fewer cells, a lower "
              "degree or more nodes",
              cells, hf_message());
}
