#include "io/case/grid.h"
#include "io/case/memory.h"
#include "io/case/sections.h"
#include "io/data/data.h"
#include "io/gmsh.h"
#include "sim/footprint.h"

#include <math.h>

// What rank 0 takes, beside the coarse mesh itself, for each of its cells: to build a box, to find
// the faces, and for METIS.
static double bytes_to_divide(int dimension, bool is_box, int ranks) {
  return (is_box ? 60 : 0) + 40 + (ranks == 1 ? 0 : dimension == 2 ? 130 : 230);
}

static hf_status parse_gmsh(hf_reader *reader, const char *path, hf_coarse_mesh *coarse) {
  hf_arena arena = {0};
  hf_text file;
  hf_status status = hf_text_read(&arena, path, &file);
  if (status == HF_OK) status = hf_gmsh_parse(path, file.bytes, file.size, coarse);
  // The parser's scratch is about twice as large as the mesh.
  hf_note_passing_bytes(reader, (double)(arena.asked + 3 * coarse->arena.asked));
  hf_arena_free(&arena);
  return status;
}

static void read_gmsh(hf_reader *reader, const hf_node *node, hf_coarse_mesh *coarse) {
  const char *path = hf_path_of(reader, node);
  if (reader->rank == 0 && reader->status == HF_OK)
    hf_check_at(reader, node, parse_gmsh(reader, path, coarse));
  if (!hf_all_well(reader)) return;
  int counts[3] = {coarse->dimension, coarse->split_elements, coarse->cell_count};
  MPI_Bcast(counts, 3, MPI_INT, 0, reader->comm);
  reader->dimension = counts[0];
  if (counts[1] == 0) return;
  hf_note(reader,
          reader->dimension == 2
              ? "%s: split %d triangles, and any quadrilaterals, into %d quadrilaterals"
              : "%s: split %d tetrahedra or prisms, and any hexahedra, into %d hexahedra",
          path, counts[1], counts[2]);
}

hf_mesh_recipe hf_read_mesh(hf_reader *reader, const hf_node *root, hf_coarse_mesh *coarse) {
  static const hf_range distortion = {HF_PURE_NUMBER, 0, 0.29};
  const hf_node *map = hf_map(
      reader, hf_required(reader, root, "mesh"),
      "cells size spacing origin file refine thickness distort shuffle pieces " HF_GRID_KEYS);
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
  recipe.pieces = hf_integer_of(reader, hf_member(map, "pieces"), 1, 64, 1);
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

static bool fits(hf_reader *reader, const hf_mesh_recipe *recipe, const hf_coarse_mesh *coarse,
                 double bytes_per_cell) {
  double coarse_cells = recipe->is_box ? hf_grid_size(reader->box.cells) : coarse->cell_count;
  MPI_Bcast(&coarse_cells, 1, MPI_DOUBLE, 0, reader->comm);
  int ranks = 1;
  MPI_Comm_size(reader->comm, &ranks);
  const int doublings = reader->dimension * recipe->refine;
  const double cells = ldexp(coarse_cells, doublings);
  const double own_cells = ldexp(ceil(coarse_cells / ranks), doublings);
  const double whole = (double)coarse->arena.asked +
                       bytes_to_divide(reader->dimension, recipe->is_box, ranks) * coarse_cells;
  hf_note_passing_bytes(reader, (reader->rank == 0 ? whole : 0) +
                                    fmin(HF_BYTES_TO_SAMPLE, bytes_per_cell) * cells / ranks);
  // What the reader takes is given back before the solver starts.
  hf_status memory = hf_check_memory(reader->comm, reader->problem->reading_bytes);
  if (hf_check_memory(reader->comm, bytes_per_cell * cells / ranks) != HF_OK) memory = HF_BAD_INPUT;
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

static hf_status build_box(const hf_reader *reader, const hf_mesh_recipe *recipe,
                           hf_coarse_mesh *coarse) {
  HF_TRY(hf_build_box(&reader->box, reader->dimension, coarse));
  if (recipe->distort > 0) HF_TRY(hf_coarse_mesh_distort(coarse, recipe->distort, 1));
  return recipe->shuffle ? hf_coarse_mesh_shuffle(coarse, 1) : HF_OK;
}

void hf_build_coarse_mesh(hf_reader *reader, const hf_mesh_recipe *recipe, double bytes_per_cell,
                          hf_coarse_mesh *coarse) {
  if (!hf_all_well(reader)) return;
  if (!fits(reader, recipe, coarse, bytes_per_cell)) return;
  if (recipe->is_box && reader->rank == 0)
    hf_check_at(reader, recipe->node, build_box(reader, recipe, coarse));
  coarse->pieces = recipe->pieces;
  hf_all_well(reader);
}

static hf_status check_solver_memory(const hf_problem *problem, hf_mesh_traits traits) {
  const hf_mesh *mesh = &problem->mesh;
  const double bytes = hf_bytes_per_cell(traits, &problem->scheme, &problem->model.fluid) *
                       (double)mesh->global_cell_count / mesh->ranks;
  return hf_agree(mesh->comm, hf_check_memory(mesh->comm, bytes));
}

void hf_fit_in_memory(hf_reader *reader, const hf_mesh_recipe *recipe) {
  hf_problem *problem = reader->problem;
  if (!hf_all_well(reader)) return;
  const hf_mesh_traits traits = hf_traits_of(&problem->mesh);
  if (check_solver_memory(problem, traits) == HF_OK) return;
  problem->scheme = hf_leanest(problem->scheme);
  if (check_solver_memory(problem, traits) != HF_OK)
    hf_refuse(reader, recipe->node,
              "the mesh is too large: its %.0f active cells need %s. Use fewer cells, a lower "
              "degree or more nodes",
              (double)problem->mesh.global_cell_count, hf_message());
}
