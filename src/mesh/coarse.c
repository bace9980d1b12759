// The cells of a coarse mesh, one at a time.
#include "mesh/coarse.h"

#include <string.h>

// By the Jacobian in the middle of the cell with straight edges.
bool hf_coarse_is_inside_out(const hf_coarse_mesh *mesh, int cell) {
  if (mesh->lattice.place) return false;
  const double *x[8];
  for (int i = 0; i < (mesh->dimension == 2 ? 4 : 8); i++)
    x[i] = mesh->vertex[mesh->cell_vertex[cell][i]];
  if (mesh->dimension == 2)
    return (x[2][0] - x[0][0]) * (x[3][1] - x[1][1]) < (x[2][1] - x[0][1]) * (x[3][0] - x[1][0]);
  double a[3], b[3], up[3]; // the two diagonals of the middle section, and the axis through it
  for (int d = 0; d < 3; d++) {
    a[d] = (x[2][d] - x[0][d]) + (x[6][d] - x[4][d]);
    b[d] = (x[3][d] - x[1][d]) + (x[7][d] - x[5][d]);
    up[d] = (x[4][d] - x[0][d]) + (x[5][d] - x[1][d]) + (x[6][d] - x[2][d]) + (x[7][d] - x[3][d]);
  }
  return (a[1] * b[2] - a[2] * b[1]) * up[0] + (a[2] * b[0] - a[0] * b[2]) * up[1] +
             (a[0] * b[1] - a[1] * b[0]) * up[2] <
         0;
}

void hf_coarse_side_points(const hf_coarse_mesh *mesh, int side, double corner[4][3]) {
  const hf_side_corners corners =
      hf_coarse_side_corners(mesh, side, hf_coarse_is_inside_out(mesh, side / HF_SIDES));
  for (int c = 0; c < 4; c++)
    memcpy(corner[c], mesh->vertex[corners.vertex[c]], sizeof corner[c]);
}

int hf_turn_between(const hf_side_corners *from, const hf_side_corners *to) {
  const int count = from->vertex[2] < 0 ? 2 : 4;
  for (int turn = 0; turn < (count == 2 ? 2 : HF_TURNS); turn++) {
    int same = 0;
    while (same < count && from->vertex[same] == to->vertex[hf_turn_point(turn, 2, same)])
      same++;
    if (same == count) return turn;
  }
  return -1;
}

int hf_coarse_find_side(const hf_coarse_mesh *mesh, int cell, const hf_side_corners *face) {
  const bool inside_out = hf_coarse_is_inside_out(mesh, cell);
  for (int side = HF_SIDES * cell; side < HF_SIDES * cell + 2 * mesh->dimension; side++) {
    const hf_side_corners corners = hf_coarse_side_corners(mesh, side, inside_out);
    if (hf_turn_between(&corners, face) >= 0) return side;
  }
  return -1;
}

int hf_coarse_shape(const hf_coarse_mesh *mesh, int cell, double shape[][3]) {
  const int order = mesh->curved ? 2 : 1, n = order + 1, count = mesh->dimension == 2 ? 9 : 27;
  const bool inside_out = hf_coarse_is_inside_out(mesh, cell);
  for (int point = 0; mesh->curved && point < count; point++) {
    const int listed = inside_out ? point / 9 * 9 + point % 3 * 3 + point / 3 % 3 : point;
    memcpy(shape[point], mesh->curved[(size_t)cell * count + listed], sizeof *shape);
  }
  for (int corner = 0; corner < 1 << mesh->dimension; corner++)
    memcpy(shape[order * ((corner / 4 * n + corner / 2 % 2) * n + corner % 2)],
           mesh->vertex[hf_coarse_corner(mesh, cell, inside_out, corner)], sizeof *shape);
  return order;
}

void hf_coarse_mesh_free(hf_coarse_mesh *mesh) {
  hf_arena_free(&mesh->arena);
  *mesh = (hf_coarse_mesh){0};
}
