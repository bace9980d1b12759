// Distributed meshes, judged by their geometry: what the tables call neighbours must really touch.
#include "mesh/geometry.h"
#include "mesh/groups.h"
#include "mesh/halo.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

static double sum_over_ranks(double value) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  return value;
}

// A box of unit cells, in two dimensions if nz is 0; distorted and shuffled unless the seed is 0.
static hf_coarse_mesh make_coarse(int nx, int ny, int nz, uint64_t seed) {
  hf_coarse_mesh coarse;
  assert_int_equal(
      hf_coarse_mesh_box(nz ? 3 : 2, (int[]){nx, ny, nz}, (double[]){nx, ny, nz}, &coarse), HF_OK);
  if (seed) {
    assert_int_equal(hf_coarse_mesh_distort(&coarse, 0.29, seed), HF_OK);
    assert_int_equal(hf_coarse_mesh_shuffle(&coarse, seed), HF_OK);
  }
  return coarse;
}

static hf_mesh distribute(hf_coarse_mesh coarse, int refine) {
  hf_mesh mesh;
  assert_int_equal(hf_mesh_create(MPI_COMM_WORLD, &coarse, refine, &mesh), HF_OK);
  hf_coarse_mesh_free(&coarse);
  return mesh;
}

static const double MIDDLE[3] = {0.5, 0.5, 0.5};

// At (0.2, 0.35) of the face, which no turn leaves in place.
static hf_mapped_point face_point(const hf_mesh *mesh, int side) {
  const int turn = mesh->cell_turn[side / HF_SIDES][side % HF_SIDES];
  assert_in_range(turn, 0, mesh->dimension == 2 ? 1 : 7);
  double along[2] = {turn & HF_SWAP ? 0.35 : 0.2, turn & HF_SWAP ? 0.2 : 0.35};
  if (turn & HF_REVERSE_FIRST) along[0] = 1 - along[0];
  if (turn & HF_REVERSE_SECOND) along[1] = 1 - along[1];
  return hf_side_map(mesh, side, along);
}

static void assert_same_point(const double a[3], const double b[3]) {
  assert_true(fabs(a[0] - b[0]) + fabs(a[1] - b[1]) + fabs(a[2] - b[2]) < 1e-12);
}

// Returns a bit for each turn that occurs.
static int assert_faces_meet(const hf_mesh *mesh) {
  hf_arena arena = {0};
  hf_profile profile = HF_PROFILE_INIT;
  hf_halo halo;
  hf_halo_init(&halo, mesh, 3, &profile, &arena);
  const int first = mesh->private_face_count;
  int sides = 0, turns = 0;
  for (int face = 0; face < mesh->face_count; face++) {
    const int *side = mesh->face_side[face];
    const hf_mapped_point point = face_point(mesh, side[0]);
    assert_true(point.determinant > 0);
    assert_int_equal(side[1] == HF_SIDE_REMOTE, face >= first);
    for (int i = 0; i < 2 && side[i] >= 0; i++, sides++) {
      assert_int_equal(mesh->cell_face[side[i] / HF_SIDES][side[i] % HF_SIDES], face);
      turns |= 1 << mesh->cell_turn[side[i] / HF_SIDES][side[i] % HF_SIDES];
    }
    if (side[1] >= 0) assert_same_point(point.x, face_point(mesh, side[1]).x);
    if (face >= first) memcpy(halo.send + 3 * (size_t)(face - first), point.x, sizeof point.x);
  }
  assert_int_equal(sides, hf_side_count(mesh) * mesh->cell_count);
  hf_halo_begin(&halo, 3);
  hf_halo_end(&halo);
  for (size_t i = 0; i < (size_t)(mesh->face_count - first); i++)
    assert_same_point(halo.send + 3 * i, halo.receive + 3 * i);
  assert_int_equal(profile.messages, mesh->neighbour_count);
  hf_arena_free(&arena);
  return turns;
}

static int count_boundary_faces(const hf_mesh *mesh) {
  int count = 0;
  for (int face = 0; face < mesh->face_count; face++)
    count += mesh->face_side[face][1] == HF_SIDE_BOUNDARY;
  return (int)sum_over_ranks(count);
}

static int count_named_faces(const hf_mesh *mesh, const char *name) {
  bool *selected = calloc(mesh->face_count + 1, sizeof *selected);
  assert_int_equal(hf_mesh_select_faces(mesh, name, selected), HF_OK);
  int count = 0;
  for (int face = 0; face < mesh->face_count; face++)
    count += selected[face];
  free(selected);
  return (int)sum_over_ranks(count);
}

static void test_any_box_is_covered_once_and_its_faces_meet(void **state) {
  (void)state;
  static const int sizes[][3] = {{1, 1},   {2, 1},    {3, 1},    {2, 2},    {40, 1},  {7, 5},
                                 {37, 29}, {1, 1, 1}, {1, 1, 3}, {9, 1, 2}, {7, 5, 4}};
  for (int trial = 0; trial < 33; trial++) {
    const int *n = sizes[trial / 3], refine = trial % 3, m = 1 << refine;
    const int nx = m * n[0], ny = m * n[1], nz = n[2] ? m * n[2] : 1, cells = nx * ny * nz;
    hf_mesh mesh = distribute(make_coarse(n[0], n[1], n[2], trial + 1), refine);
    assert_faces_meet(&mesh);
    assert_int_equal(mesh.global_cell_count, cells);
    assert_int_equal(count_boundary_faces(&mesh), 2 * (nx + ny) * nz + (n[2] ? 2 * nx * ny : 0));
    assert_int_equal(count_named_faces(&mesh, "right"), ny * nz);
    assert_int_equal(count_named_faces(&mesh, "bottom"), n[2] ? nx * ny : nx);
    if (n[2]) assert_int_equal(count_named_faces(&mesh, "back"), nx * nz);
    assert_true(mesh.cell_count > 0 || cells >> mesh.dimension * refine < mesh.ranks);

    int *owners = calloc(cells, sizeof *owners);
    double volume = 0;
    for (int cell = 0; cell < mesh.cell_count; cell++) {
      owners[mesh.cell_id[cell]]++;
      volume += hf_cell_volume(&mesh, cell, NULL);
    }
    MPI_Allreduce(MPI_IN_PLACE, owners, cells, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    for (int id = 0; id < cells; id++)
      assert_int_equal(owners[id], 1);
    assert_true(fabs(sum_over_ranks(volume) - n[0] * n[1] * fmax(n[2], 1)) < 1e-9);
    free(owners);
    hf_mesh_free(&mesh);
  }
}

// All 24 x 24 rotations, and then some that are inside out. Several ranks share the face.
static void test_two_hexahedra_meet_however_they_are_numbered(void **state) {
  (void)state;
  int turns = 0, listings[48][8];
  for (int trial = 0; trial < 24 * 24 + 48; trial++) {
    const bool mirrored = trial >= 24 * 24;
    const int symmetry[2] = {mirrored ? trial % 48 : trial % 24,
                             mirrored ? 24 + trial % 23 : trial / 24};
    hf_coarse_mesh coarse = make_coarse(2, 1, 1, 0);
    for (int cell = 0; cell < 2; cell++) {
      hf_coarse_relist_cell(&coarse, cell, symmetry[cell]);
      assert_int_equal(hf_coarse_is_inside_out(&coarse, cell), symmetry[cell] >= 24);
    }
    memcpy(listings[symmetry[0]], coarse.cell_vertex[0], sizeof *listings);
    hf_mesh mesh = distribute(coarse, trial % 5 % 3);
    turns |= assert_faces_meet(&mesh);
    assert_int_equal(count_boundary_faces(&mesh), 10 << 2 * mesh.refine);
    hf_mesh_free(&mesh);
  }
  MPI_Allreduce(MPI_IN_PLACE, &turns, 1, MPI_INT, MPI_BOR, MPI_COMM_WORLD);
  assert_int_equal(turns, 255);
  for (int i = 0; i < 48; i++)
    for (int j = 0; j < i; j++)
      assert_memory_not_equal(listings[i], listings[j], sizeof *listings);
}

static void test_ids_run_x_fastest_on_a_plain_box_and_no_side_is_turned(void **state) {
  (void)state;
  for (int nz = 0; nz <= 4; nz += 4) {
    hf_mesh mesh = distribute(make_coarse(11, 6, nz, 0), 0);
    for (int cell = 0; cell < mesh.cell_count; cell++) {
      double x[3];
      hf_cell_volume(&mesh, cell, x);
      assert_int_equal(mesh.cell_id[cell], 66 * (int)x[2] + 11 * (int)x[1] + (int)x[0]);
    }
    assert_int_equal(assert_faces_meet(&mesh), 1);
    hf_mesh_free(&mesh);
  }
}

static void test_a_grid_has_the_given_spacing(void **state) {
  (void)state;
  const double x[] = {-1, 0, 3}, y[] = {5, 5.5}, z[] = {-900, -899, -890, -880};
  hf_coarse_mesh coarse;
  assert_int_equal(hf_coarse_mesh_grid(3, (int[]){2, 1, 3}, (const double *[]){x, y, z}, &coarse),
                   HF_OK);
  hf_mesh mesh = distribute(coarse, 0);
  for (int cell = 0; cell < mesh.cell_count; cell++) {
    const int64_t i = mesh.cell_id[cell] % 2, k = mesh.cell_id[cell] / 2;
    double lower[3], upper[3];
    hf_cell_bounds(&mesh, cell, lower, upper);
    assert_same_point(lower, (double[]){x[i], y[0], z[k]});
    assert_same_point(upper, (double[]){x[i + 1], y[1], z[k + 1]});
  }
  assert_same_point(mesh.lower, (double[]){-1, 5, -900});
  assert_same_point(mesh.upper, (double[]){3, 5.5, -880});
  hf_mesh_free(&mesh);
  const double *twice[] = {x, (double[]){2, 2}};
  assert_int_equal(hf_coarse_mesh_grid(2, (int[]){2, 1}, twice, &coarse), HF_BAD_INPUT);
  assert_non_null(strstr(hf_message(), "y goes from 2 to 2"));
}

// Against the least surface that so many cells can have. The cells are 50 times as long as wide.
static void test_aligned_runs_are_compact(void **state) {
  (void)state;
  static const int sizes[][4] = {{60, 220, 0, 0}, {65, 64, 0, 0},  {37, 53, 0, 0}, {13, 11, 0, 3},
                                 {30, 55, 17, 0}, {17, 16, 16, 0}, {5, 4, 3, 2}};
  static const int least[2][5] = {{8, 12, 16, 24, 32}, {16, 24, 40, 64, 96}};
  for (int trial = 0; trial < 7; trial++) {
    const int *n = sizes[trial], dimension = n[2] ? 3 : 2;
    hf_coarse_mesh coarse;
    assert_int_equal(hf_coarse_mesh_box(dimension, n, (double[]){50.0 * n[0], n[1], 1}, &coarse),
                     HF_OK);
    assert_int_equal(hf_coarse_mesh_shuffle(&coarse, trial), HF_OK);
    hf_mesh mesh = distribute(coarse, n[3]);
    for (int i = 0, run = 4; i < 5; i++, run *= 2) {
      int surface = hf_side_count(&mesh) * mesh.cell_count;
      for (int face = 0; face < mesh.face_count; face++) {
        const int *side = mesh.face_side[face];
        if (side[1] >= 0 && side[0] / HF_SIDES / run == side[1] / HF_SIDES / run) surface -= 2;
      }
      assert_true(surface <= 1.3 * mesh.cell_count / run * least[dimension - 2][i]);
    }
    hf_mesh_free(&mesh);
  }
}

// Counted in faces alone, the best cuts would be level, with 64 faces each.
static void test_ranks_seldom_cut_columns_of_thin_cells(void **state) {
  (void)state;
  hf_coarse_mesh coarse;
  assert_int_equal(hf_coarse_mesh_box(3, (int[]){8, 8, 32}, (double[]){800, 800, 32}, &coarse),
                   HF_OK);
  assert_int_equal(hf_coarse_mesh_shuffle(&coarse, 1), HF_OK);
  hf_mesh mesh = distribute(coarse, 0);
  int level = 0;
  for (int face = mesh.private_face_count; face < mesh.face_count; face++) {
    const int side = mesh.face_side[face][0];
    level +=
        hf_side_map(&mesh, side, MIDDLE).x[2] != hf_cell_map(&mesh, side / HF_SIDES, MIDDLE).x[2];
  }
  assert_true(sum_over_ranks(level) / 2 <= 64 * (mesh.ranks - 1) / 8.0); // a few, for balance
  assert_true(mesh.cell_count <= 1.05 * 2048 / mesh.ranks);
  hf_mesh_free(&mesh);
}

// Groups made from positions on the coarse mesh must hold the same places on the refined one.
static void check_groups(int nz) {
  enum { CELLS = 6 * 4 * 64 };
  const int d = nz ? 3 : 2;
  int first_row[] = {0, 1, 2, 3, 4, 5}, inlet[] = {0, HF_SIDES * 6}, inside[] = {HF_SIDES * 7 + 2};
  hf_group groups[] = {
      {d, 1, "sand", 6, first_row}, {d - 1, 1, "top", 2, inlet}, {d - 1, 5, 0, 1, inside}};
  hf_coarse_mesh coarse = make_coarse(6, 4, nz, 0);
  coarse.groups = groups;
  coarse.group_count = 3;
  assert_int_equal(hf_coarse_mesh_shuffle(&coarse, 3), HF_OK);
  hf_mesh mesh = distribute(coarse, 2);

  bool flags[4 * CELLS];
  int old_cell[CELLS];
  for (int cell = 0; cell < mesh.cell_count; cell++) {
    const hf_mapped_point middle = hf_cell_map(&mesh, cell, MIDDLE);
    flags[cell] = middle.x[0] > 0.25 || middle.x[1] > 0.5;
  }
  assert_int_equal(hf_mesh_remove_cells(&mesh, flags, old_cell), HF_OK);
  assert_int_equal(hf_mesh_select_cells(&mesh, "sand", flags), HF_OK);
  for (int cell = 0; cell < mesh.cell_count; cell++)
    assert_int_equal(flags[cell], hf_cell_map(&mesh, cell, MIDDLE).x[1] < 1);
  assert_int_equal(hf_mesh_select_faces(&mesh, "1", flags), HF_OK);
  for (int face = 0; face < mesh.face_count; face++) {
    const hf_mapped_point middle = hf_side_map(&mesh, mesh.face_side[face][0], MIDDLE);
    assert_int_equal(flags[face], middle.x[0] < 1e-9 && middle.x[1] < 2);
  }
  assert_int_equal(count_named_faces(&mesh, "top"), nz ? 24 : 6); // the name hides the box's side
  assert_int_equal(hf_mesh_select_faces(&mesh, "front", flags), nz ? HF_OK : HF_BAD_INPUT);
  assert_int_equal(hf_mesh_select_faces(&mesh, "5", flags), HF_BAD_INPUT);
  assert_int_equal(hf_mesh_select_faces(&mesh, "sand", flags), HF_BAD_INPUT);
  assert_non_null(strstr(hf_message(), "1 \"top\", 5, and left"));
  assert_non_null(strstr(hf_message(), nz ? "right, front, back, bottom" : "right, bottom"));
  hf_mesh_free(&mesh);
}

static void test_groups_survive_shuffling_refinement_and_removal(void **state) {
  (void)state;
  check_groups(0);
  check_groups(1);
}

enum { MAZE_CELLS = 576 };

// Labels by plain relaxation on the grid. Returns the number of boundary faces.
static int solve_maze(const int n[3], const bool open[MAZE_CELLS], int64_t label[MAZE_CELLS]) {
  const int stride[3] = {1, n[0], n[0] * n[1]};
  int boundary = 0;
  for (int id = 0; id < MAZE_CELLS; id++)
    label[id] = id;
  for (int sweep = 0; sweep < MAZE_CELLS; sweep++)
    for (int id = 0; id < MAZE_CELLS; id++)
      for (int side = 0; open[id] && side < (n[2] ? 6 : 4); side++) {
        const int d = side / 2, step = side % 2 ? 1 : -1, other = id + step * stride[d];
        const int index = id / stride[d] % n[d] + step;
        if (index < 0 || index == n[d] || !open[other])
          boundary += sweep == 0;
        else if (label[other] < label[id])
          label[id] = label[other];
      }
  return boundary;
}

static void test_removed_cells_leave_walls_and_pockets(void **state) {
  (void)state;
  static const int sizes[2][3] = {{24, 24, 0}, {9, 8, 8}};
  for (unsigned trial = 0; trial < 12; trial++) {
    const unsigned percent = trial / 2 * 20;
    const int *n = sizes[trial % 2];
    bool open[MAZE_CELLS], keep[MAZE_CELLS];
    int64_t expected[MAZE_CELLS], label[MAZE_CELLS], old_id[MAZE_CELLS];
    int old_cell[MAZE_CELLS], open_count = 0;
    unsigned seed = percent;
    for (int id = 0; id < MAZE_CELLS; id++) {
      open[id] = (unsigned)rand_r(&seed) % 100 < percent;
      open_count += open[id];
    }
    hf_mesh mesh = distribute(make_coarse(n[0], n[1], n[2], 0), 0);
    for (int cell = 0; cell < mesh.cell_count; cell++) {
      old_id[cell] = mesh.cell_id[cell];
      keep[cell] = open[old_id[cell]];
    }
    assert_int_equal(hf_mesh_remove_cells(&mesh, keep, old_cell), HF_OK);
    assert_int_equal(mesh.global_cell_count, open_count);
    assert_faces_meet(&mesh);
    assert_int_equal(count_boundary_faces(&mesh), solve_maze(n, open, expected));
    assert_int_equal(hf_mesh_label_components(&mesh, label), HF_OK);
    for (int cell = 0; cell < mesh.cell_count; cell++) {
      assert_int_equal(mesh.cell_id[cell], old_id[old_cell[cell]]);
      assert_int_equal(label[cell], expected[mesh.cell_id[cell]]);
    }
    hf_mesh_free(&mesh);
  }
}

static void test_faces_still_meet_after_removal_from_a_shuffled_mesh(void **state) {
  (void)state;
  enum { CELLS = 9 * 7 * 3 * 8 };
  for (int nz = 0; nz <= 3; nz += 3) {
    hf_mesh mesh = distribute(make_coarse(9, 7, nz, 5), 1);
    bool keep[CELLS];
    int old_cell[CELLS];
    for (int cell = 0; cell < mesh.cell_count; cell++)
      keep[cell] = mesh.cell_id[cell] % 7 != 0;
    assert_int_equal(hf_mesh_remove_cells(&mesh, keep, old_cell), HF_OK);
    assert_int_equal(mesh.global_cell_count, mesh.id_limit / 7 * 6);
    assert_faces_meet(&mesh);
    hf_mesh_free(&mesh);
  }
}

static void test_too_many_cells_are_refused_on_every_rank(void **state) {
  (void)state;
  for (int nz = 0; nz <= 1; nz++) {
    hf_coarse_mesh coarse;
    hf_mesh mesh;
    const int many[3] = {1 << 30, 1 << 30, 1 << 30};
    assert_int_equal(hf_coarse_mesh_box(2 + nz, many, MIDDLE, &coarse), HF_BAD_INPUT);
    coarse = make_coarse(nz ? 1 : 5, nz ? 1 : 5, nz, 0);
    assert_int_equal(hf_mesh_create(MPI_COMM_WORLD, &coarse, HF_MAX_REFINE, &mesh), HF_BAD_INPUT);
    assert_int_equal(hf_mesh_create(MPI_COMM_WORLD, &coarse, 40, &mesh), HF_BAD_INPUT);
    hf_coarse_mesh_free(&coarse);
  }
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_any_box_is_covered_once_and_its_faces_meet),
      cmocka_unit_test(test_two_hexahedra_meet_however_they_are_numbered),
      cmocka_unit_test(test_ids_run_x_fastest_on_a_plain_box_and_no_side_is_turned),
      cmocka_unit_test(test_a_grid_has_the_given_spacing),
      cmocka_unit_test(test_ranks_seldom_cut_columns_of_thin_cells),
      cmocka_unit_test(test_aligned_runs_are_compact),
      cmocka_unit_test(test_groups_survive_shuffling_refinement_and_removal),
      cmocka_unit_test(test_removed_cells_leave_walls_and_pockets),
      cmocka_unit_test(test_faces_still_meet_after_removal_from_a_shuffled_mesh),
      cmocka_unit_test(test_too_many_cells_are_refused_on_every_rank),
  };
  const int failures = cmocka_run_group_tests(tests, NULL, NULL);
  MPI_Finalize();
  return failures;
}
