// Seeded disorder, for tests and studies.
#include "mesh/mesh.h"

#include <math.h>
#include <string.h>

// In [0, 1), from a 64-bit linear congruential generator.
static double draw(uint64_t *state) {
  *state = *state * 6364136223846793005U + 1442695040888963407U;
  return (double)((*state ^ *state << 29) >> 11) * 0x1p-53;
}

// Lowers each corner's entry to its shortest edge, or to 0 on the boundary.
static void measure_corners(const hf_coarse_mesh *mesh, const int twin[], int cell,
                            double shortest[]) {
  const bool inside_out = hf_coarse_is_inside_out(mesh, cell);
  for (int corner = 0; corner < 1 << mesh->dimension; corner++) {
    const int vertex = hf_coarse_corner(mesh, cell, inside_out, corner);
    for (int d = 0; d < mesh->dimension; d++) {
      const double *from = mesh->vertex[vertex];
      const double *to = mesh->vertex[hf_coarse_corner(mesh, cell, inside_out, corner ^ 1 << d)];
      const double length = hypot(hypot(to[0] - from[0], to[1] - from[1]), to[2] - from[2]);
      const bool on_boundary = twin[HF_SIDES * cell + 2 * d + (corner >> d & 1)] < 0;
      shortest[vertex] = fmin(shortest[vertex], on_boundary ? 0 : length);
    }
  }
}

// To any point of a disc or a ball.
static void move_vertex(int dimension, double reach, uint64_t *state, double x[3]) {
  double radius = reach * (dimension == 2 ? sqrt : cbrt)(draw(state));
  const double angle = 2 * M_PI * draw(state);
  if (dimension == 3) {
    const double rise = 2 * draw(state) - 1;
    x[2] += radius * rise;
    radius *= sqrt(1 - rise * rise);
  }
  x[0] += radius * cos(angle);
  x[1] += radius * sin(angle);
}

static hf_status distort(hf_coarse_mesh *mesh, double amount, uint64_t seed, hf_arena *scratch) {
  int *twin = NULL;
  double *shortest = hf_alloc(scratch, mesh->vertex_count, sizeof *shortest);
  HF_TRY(hf_coarse_mesh_connect(mesh, scratch, &twin));
  for (int vertex = 0; vertex < mesh->vertex_count; vertex++)
    shortest[vertex] = INFINITY;
  for (int cell = 0; cell < mesh->cell_count; cell++)
    measure_corners(mesh, twin, cell, shortest);
  for (int vertex = 0; vertex < mesh->vertex_count; vertex++)
    if (!isinf(shortest[vertex]))
      move_vertex(mesh->dimension, amount * shortest[vertex], &seed, mesh->vertex[vertex]);
  return HF_OK;
}

hf_status hf_coarse_mesh_distort(hf_coarse_mesh *mesh, double amount, uint64_t seed) {
  if (!(amount >= 0 && amount <= 0.3))
    return hf_fail(HF_BAD_INPUT, "a distortion of %g: it must be from 0 to 0.3", amount);
  if (mesh->dimension == 3) amount = fmin(amount, 0.28); // a cube's corner can fold at 1 / sqrt(12)
  hf_arena scratch = {0};
  const hf_status status = distort(mesh, amount, seed, &scratch);
  hf_arena_free(&scratch);
  return status;
}

// Where a symmetry takes one of n^dimension points. It may mirror the cell, then turns it about its
// third axis, and then tips that axis into one of six directions.
static int move_point(int dimension, int symmetry, int n, int point) {
  const int rotations = dimension == 2 ? 4 : 24, tip = symmetry % rotations / 4;
  int i = point % n, j = point / n % n, k = point / (n * n);
  if (symmetry >= rotations) j = i, i = point / n % n;
  for (int quarter = 0; quarter < symmetry % 4; quarter++) {
    const int old_i = i;
    i = n - 1 - j, j = old_i;
  }
  if (tip % 2) j = n - 1 - j, k = n - 1 - k;
  const int index[3] = {i, j, k}, first = tip / 2;
  return (index[(first + 2) % 3] * n + index[(first + 1) % 3]) * n + index[first];
}

static int curved_points(const hf_coarse_mesh *mesh) {
  return !mesh->curved ? 0 : mesh->dimension == 2 ? 9 : 27;
}

static void move_cell(const hf_coarse_mesh *from, int cell, int symmetry, hf_coarse_mesh *to,
                      int new_cell) {
  const int dimension = from->dimension, count = curved_points(from);
  int vertex[8] = {0};
  double curved[HF_MAX_SHAPE_POINTS][3];
  for (int corner = 0; corner < 1 << dimension; corner++)
    vertex[hf_listed_corner(move_point(dimension, symmetry, 2, corner))] =
        from->cell_vertex[cell][hf_listed_corner(corner)];
  for (int point = 0; point < count; point++)
    memcpy(curved[move_point(dimension, symmetry, 3, point)],
           from->curved[(size_t)cell * count + point], sizeof *curved);
  memcpy(to->cell_vertex[new_cell], vertex, sizeof vertex);
  if (count > 0) memcpy(to->curved + (size_t)new_cell * count, curved, count * sizeof *curved);
}

void hf_coarse_relist_cell(hf_coarse_mesh *mesh, int cell, int symmetry) {
  move_cell(mesh, cell, symmetry, mesh, cell);
}

static int *draw_permutation(int count, uint64_t *state, hf_arena *arena) {
  int *image = hf_alloc(arena, count, sizeof *image);
  for (int i = 0; image && i < count; i++) {
    const int other = (int)(draw(state) * (i + 1));
    image[i] = image[other];
    image[other] = i;
  }
  return image;
}

static int move_side(const hf_coarse_mesh *from, int side, const int new_vertex[],
                     const int new_cell[], const hf_coarse_mesh *to) {
  const int cell = side / HF_SIDES;
  hf_side_corners face = hf_coarse_side_corners(from, side, hf_coarse_is_inside_out(from, cell));
  for (int i = 0; i < 4; i++)
    if (face.vertex[i] >= 0) face.vertex[i] = new_vertex[face.vertex[i]];
  return hf_coarse_find_side(to, new_cell[cell], &face);
}

static hf_status shuffle(hf_coarse_mesh *mesh, uint64_t seed, hf_arena *scratch) {
  const int *new_vertex = draw_permutation(mesh->vertex_count, &seed, scratch);
  const int *new_cell = draw_permutation(mesh->cell_count, &seed, scratch);
  HF_TRY(hf_arena_status(scratch));
  const hf_coarse_mesh old = *mesh;
  HF_ALLOC(&mesh->arena, mesh->vertex, old.vertex_count);
  HF_ALLOC(&mesh->arena, mesh->cell_vertex, old.cell_count);
  HF_ALLOC(&mesh->arena, mesh->cell_element, old.cell_count);
  if (old.curved)
    HF_ALLOC(&mesh->arena, mesh->curved, (size_t)old.cell_count * curved_points(&old));
  HF_TRY(hf_arena_status(&mesh->arena));

  for (int vertex = 0; vertex < old.vertex_count; vertex++)
    memcpy(mesh->vertex[new_vertex[vertex]], old.vertex[vertex], sizeof *old.vertex);
  for (int cell = 0; cell < old.cell_count; cell++) {
    move_cell(&old, cell, (int)((old.dimension == 2 ? 8 : 48) * draw(&seed)), mesh, new_cell[cell]);
    int *corner = mesh->cell_vertex[new_cell[cell]];
    for (int i = 0; i < 1 << old.dimension; i++)
      corner[i] = new_vertex[corner[i]];
    mesh->cell_element[new_cell[cell]] = hf_coarse_element(&old, cell);
  }
  for (int g = 0; g < mesh->group_count; g++) {
    const hf_group *group = &mesh->groups[g];
    for (int i = 0; i < group->member_count; i++)
      group->member[i] = group->dimension == old.dimension
                             ? new_cell[group->member[i]]
                             : move_side(&old, group->member[i], new_vertex, new_cell, mesh);
  }
  return HF_OK;
}

hf_status hf_coarse_mesh_shuffle(hf_coarse_mesh *mesh, uint64_t seed) {
  hf_arena scratch = {0};
  const hf_status status = shuffle(mesh, seed, &scratch);
  hf_arena_free(&scratch);
  return status;
}
