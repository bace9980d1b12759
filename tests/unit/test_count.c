// The counts against sparsity patterns built entry by entry.
#include "mesh/mesh.h"
#include "study/count.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

static const double unit[3] = {1, 1, 1};

typedef struct {
  size_t rows;
  bool *entry;
} pattern;

static pattern empty_pattern(int rows) {
  return (pattern){rows, calloc((size_t)rows * rows, sizeof(bool))};
}

static void couple(pattern *p, size_t row_block, size_t column_block, size_t size) {
  for (size_t i = 0; i < size; i++)
    for (size_t j = 0; j < size; j++)
      p->entry[(row_block * size + i) * p->rows + column_block * size + j] = true;
}

static void assert_size_and_free(pattern *p, const hf_matrix_size *size) {
  size_t nonzeros = 0;
  for (size_t i = 0; i < p->rows * p->rows; i++)
    nonzeros += p->entry[i];
  assert_int_equal(size->unknowns, p->rows);
  assert_int_equal(size->nonzeros, nonzeros);
  assert_int_equal(size->bytes,
                   nonzeros * (sizeof(double) + sizeof(int32_t)) + (p->rows + 1) * sizeof(int32_t));
  free(p->entry);
}

static void assert_counts_match(const hf_coarse_mesh *coarse, int refine, int degree) {
  hf_mesh mesh;
  hf_connectivity connectivity;
  assert_int_equal(hf_mesh_create(MPI_COMM_SELF, coarse, refine, &mesh), HF_OK);
  assert_int_equal(hf_connectivity_of_mesh(coarse, refine, &connectivity), HF_OK);
  const int points = mesh.dimension == 2 ? degree + 1 : (degree + 1) * (degree + 1);
  const int nodes = points * (degree + 1);
  pattern dg = empty_pattern(mesh.cell_count * nodes),
          hdg = empty_pattern(mesh.face_count * points);
  for (int cell = 0; cell < mesh.cell_count; cell++)
    for (int a = 0; a < hf_side_count(&mesh); a++) {
      const int face = mesh.cell_face[cell][a];
      for (int i = 0; i < 2 && mesh.face_side[face][i] >= 0; i++)
        couple(&dg, cell, mesh.face_side[face][i] / HF_SIDES, nodes);
      for (int b = 0; b < hf_side_count(&mesh); b++)
        couple(&hdg, face, mesh.cell_face[cell][b], points);
    }
  const hf_system_sizes sizes = hf_count_systems(&connectivity, degree);
  assert_size_and_free(&dg, &sizes.dg);
  assert_size_and_free(&hdg, &sizes.hdg);
  hf_mesh_free(&mesh);
}

static void test_shuffled_boxes(void **state) {
  (void)state;
  for (int trial = 0; trial < 48; trial++) {
    hf_coarse_mesh coarse;
    const int dimension = 2 + trial / 24;
    const int cells[3] = {1 + trial % 4, 1 + trial % 3, 1 + trial % 5 / 3};
    assert_int_equal(hf_coarse_mesh_box(dimension, cells, unit, &coarse), HF_OK);
    assert_int_equal(hf_coarse_mesh_shuffle(&coarse, trial), HF_OK);
    assert_counts_match(&coarse, trial / 12 % 2, trial % (dimension == 2 ? 5 : 2));
    hf_coarse_mesh_free(&coarse);
  }
}

static void test_two_cells_that_share_two_faces(void **state) {
  (void)state;
  double vertex[][3] = {{0, 0}, {2, 0}, {2, 2}, {0, 2}, {1, 1}};
  int cell_vertex[][8] = {{0, 1, 2, 4}, {0, 4, 2, 3}};
  const hf_coarse_mesh coarse = {.dimension = 2,
                                 .vertex_count = 5,
                                 .cell_count = 2,
                                 .vertex = vertex,
                                 .cell_vertex = cell_vertex};
  for (int refine = 0; refine < 3; refine++)
    assert_counts_match(&coarse, refine, 2);
}

// A cube in halves, which meet around an edge or a vertex within it.
static void test_two_hexahedra_that_share_two_or_three_faces(void **state) {
  (void)state;
  double prism[][3] = {{0, 0, 0}, {2, 0, 0}, {2, 2, 0}, {0, 2, 0}, {1, 1, 0},
                       {0, 0, 1}, {2, 0, 1}, {2, 2, 1}, {0, 2, 1}, {1, 1, 1}};
  int halves[][8] = {{0, 1, 2, 4, 5, 6, 7, 9}, {0, 4, 2, 3, 5, 9, 7, 8}};
  double cube[][3] = {{0, 0, 0}, {2, 0, 0}, {2, 2, 0}, {0, 2, 0}, {0, 0, 2},
                      {2, 0, 2}, {2, 2, 2}, {0, 2, 2}, {1, 1, 1}};
  int caps[][8] = {{0, 1, 2, 3, 4, 5, 8, 7}, {8, 1, 2, 3, 4, 5, 6, 7}};
  const hf_coarse_mesh meshes[] = {
      {.dimension = 3, .vertex_count = 10, .cell_count = 2, .vertex = prism, .cell_vertex = halves},
      {.dimension = 3, .vertex_count = 9, .cell_count = 2, .vertex = cube, .cell_vertex = caps}};
  for (int i = 0; i < 2; i++)
    for (int refine = 0; refine < 3; refine++)
      assert_counts_match(&meshes[i], refine, 1);
}

static void test_a_box_needs_no_mesh(void **state) {
  (void)state;
  for (int dimension = 2; dimension <= 3; dimension++) {
    const int n = dimension == 2 ? 125 : 7, most_refined = dimension == 2 ? 12 : 9;
    hf_coarse_mesh coarse;
    hf_connectivity built, direct;
    assert_int_equal(hf_coarse_mesh_box(dimension, (int[]){n, n, n}, unit, &coarse), HF_OK);
    assert_int_equal(hf_connectivity_of_mesh(&coarse, most_refined, &built), HF_OK);
    assert_int_equal(hf_connectivity_of_box(dimension, n << most_refined, &direct), HF_OK);
    const hf_system_sizes sizes[2] = {hf_count_systems(&built, 2), hf_count_systems(&direct, 2)};
    assert_memory_equal(&sizes[0], &sizes[1], sizeof *sizes);
    assert_int_equal(built.boundary_faces, direct.boundary_faces);
    assert_int_equal(hf_connectivity_of_mesh(&coarse, most_refined + 1, &built), HF_BAD_INPUT);
    hf_coarse_mesh_free(&coarse);
  }
}

static void test_the_largest_count_reaches_the_limiting_ratio(void **state) {
  (void)state;
  static const struct {
    int dimension, cells, degree;
    double ratio, tolerance;
  } largest[] = {{2, 1000000, 16, 5.0 * 17 * 17 / 14, 1e-3}, {3, 4641, 8, 7.0 * 9 * 9 / 33, 1e-2}};
  for (int i = 0; i < 2; i++) {
    hf_connectivity box;
    assert_int_equal(hf_connectivity_of_box(largest[i].dimension, largest[i].cells, &box), HF_OK);
    const hf_system_sizes sizes = hf_count_systems(&box, largest[i].degree);
    assert_float_equal((double)sizes.dg.nonzeros / (double)sizes.hdg.nonzeros, largest[i].ratio,
                       largest[i].tolerance);
    assert_true(sizes.dg.bytes > 16 * sizes.dg.nonzeros);
  }
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_shuffled_boxes),
      cmocka_unit_test(test_two_cells_that_share_two_faces),
      cmocka_unit_test(test_two_hexahedra_that_share_two_or_three_faces),
      cmocka_unit_test(test_a_box_needs_no_mesh),
      cmocka_unit_test(test_the_largest_count_reaches_the_limiting_ratio),
  };
  const int failures = cmocka_run_group_tests(tests, NULL, NULL);
  MPI_Finalize();
  return failures;
}
