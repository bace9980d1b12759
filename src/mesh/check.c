// Each cell must be sound, and agree with its neighbours.
#include "mesh/check.h"

#include "mesh/inspect.h"

#include <stdio.h>

hf_place_name hf_name_place(int dimension, const double x[3]) {
  hf_place_name name;
  if (dimension == 2)
    snprintf(name.text, sizeof name.text, "(%.10g, %.10g)", x[0], x[1]);
  else
    snprintf(name.text, sizeof name.text, "(%.10g, %.10g, %.10g)", x[0], x[1], x[2]);
  return name;
}

// Adds up the edges of each direction.
static hf_status check_edges(const hf_coarse_mesh *mesh, int cell, double total[3]) {
  for (int corner = 0; corner < 1 << mesh->dimension; corner++)
    for (int d = 0; d < mesh->dimension; d++) {
      if (corner >> d & 1) continue;
      const double *x = mesh->vertex[hf_coarse_corner(mesh, cell, false, corner)];
      const double *end = mesh->vertex[hf_coarse_corner(mesh, cell, false, corner | 1 << d)];
      const double length = hf_separation(x, end);
      if (length <= hf_resolution(x))
        return hf_fail(HF_BAD_INPUT, "element %lld is degenerate: it has two nodes at %s",
                       hf_coarse_element(mesh, cell), hf_name_place(mesh->dimension, x).text);
      total[d] += length;
    }
  return HF_OK;
}

// Whether the Jacobian is nowhere worth more than `least`, as far as corners and middles tell.
static bool is_flat(const hf_mesh *lone, double least) {
  for (int point = 0; point < 27; point++) {
    const int j = point / 3 % 3, k = point / 9;
    const double reference[3] = {0.5 * (point % 3), 0.5 * j, 0.5 * k};
    if (fabs(hf_cell_map(lone, 0, reference).determinant) > least) return false;
  }
  return true;
}

static hf_status check_cell(const hf_coarse_mesh *mesh, int cell) {
  const long long element = hf_coarse_element(mesh, cell);
  const int dimension = mesh->dimension;
  double edges[3] = {0}, shape[HF_MAX_SHAPE_POINTS][3];
  HF_TRY(check_edges(mesh, cell, edges));
  const double length = edges[0] + edges[1] + edges[2];
  const double surface =
      dimension == 2 ? length : (edges[0] * edges[1] + edges[2] * (edges[0] + edges[1])) / 8;
  const hf_mesh lone = hf_lone_cell(mesh, cell, shape);
  const double noise = hf_resolution(shape[0]) * surface;
  if (is_flat(&lone, noise + 1e-12 * length * surface))
    return hf_fail(HF_BAD_INPUT, "element %lld, at %s, is degenerate: it has no %s", element,
                   hf_name_place(dimension, shape[0]).text, dimension == 2 ? "area" : "volume");
  const double middle = hf_cell_map(&lone, 0, (double[]){0.5, 0.5, 0.5}).determinant;
  hf_mapped_point fold;
  if (!hf_find_fold(&lone, 1e-9 * fabs(middle) + noise, &fold)) return HF_OK;
  return hf_fail(HF_BAD_INPUT, "element %lld is tangled near %s: %s", element,
                 hf_name_place(dimension, fold.x).text,
                 lone.shape_order == 2
                     ? "it folds over (try Gmsh's Mesh.HighOrderOptimize, or smaller elements)"
                 : dimension == 2 ? "it must be convex, with its nodes in order around it"
                                  : "it must be convex at each corner and not twisted, with its "
                                    "nodes in Gmsh's order");
}

static hf_status check_curves_agree(const hf_coarse_mesh *mesh, const int sides[2]) {
  double shape[2][HF_MAX_SHAPE_POINTS][3];
  hf_side_corners corners[2];
  for (int i = 0; i < 2; i++) {
    const int cell = sides[i] / HF_SIDES;
    hf_coarse_shape(mesh, cell, shape[i]);
    corners[i] = hf_coarse_side_corners(mesh, sides[i], hf_coarse_is_inside_out(mesh, cell));
  }
  const int turn = hf_turn_between(&corners[0], &corners[1]), count = mesh->dimension == 2 ? 3 : 9;
  const double size = hf_separation(shape[0][hf_side_point(sides[0], 3, 0)],
                                    shape[0][hf_side_point(sides[0], 3, count - 1)]);
  for (int point = 0; point < count; point++) {
    const double *x = shape[0][hf_side_point(sides[0], 3, point)];
    const double *other = shape[1][hf_side_point(sides[1], 3, hf_turn_point(turn, 3, point))];
    if (hf_separation(x, other) > 1e-8 * size + hf_resolution(x))
      return hf_fail(HF_BAD_INPUT,
                     "elements %lld and %lld give their common %s different middle nodes, near %s",
                     hf_coarse_element(mesh, sides[0] / HF_SIDES),
                     hf_coarse_element(mesh, sides[1] / HF_SIDES),
                     mesh->dimension == 2 ? "edge" : "face",
                     hf_name_place(mesh->dimension, x).text);
  }
  return HF_OK;
}

static hf_status check(const hf_coarse_mesh *mesh, hf_arena *scratch) {
  for (int cell = 0; cell < mesh->cell_count; cell++)
    HF_TRY(check_cell(mesh, cell));
  int *twin = NULL;
  HF_TRY(hf_coarse_mesh_connect(mesh, scratch, &twin));
  for (int side = 0; mesh->curved && side < HF_SIDES * mesh->cell_count; side++)
    if (twin[side] > side) HF_TRY(check_curves_agree(mesh, (int[]){side, twin[side]}));
  return hf_check_contacts(mesh, twin, scratch);
}

hf_status hf_coarse_mesh_check(const hf_coarse_mesh *mesh) {
  hf_arena scratch = {0};
  const hf_status status = check(mesh, &scratch);
  hf_arena_free(&scratch);
  return status;
}
