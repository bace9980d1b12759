#include "mesh/geometry.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

static double uniform(unsigned *seed) {
  return rand_r(seed) / (double)RAND_MAX;
}

// A unit square or cube at `origin`, with each point moved by up to `amount` along each axis.
static hf_mesh make_cell(int dimension, int order, double origin, double amount, unsigned *seed,
                         double shape[][3]) {
  const hf_mesh mesh = {
      .dimension = dimension, .cell_count = 1, .shape_order = order, .shape = shape};
  const int n = order + 1;
  for (int i = 0; i < hf_shape_points(&mesh); i++) {
    const int index[3] = {i % n, i / n % n, i / n / n};
    shape[i][2] = 0;
    for (int d = 0; d < dimension; d++)
      shape[i][d] = origin + (double)index[d] / order + amount * (2 * uniform(seed) - 1);
  }
  return mesh;
}

static void test_volume_and_centroid_under_a_parabola(void **state) {
  (void)state;
  for (int dimension = 2; dimension <= 3; dimension++) {
    double shape[HF_MAX_SHAPE_POINTS][3], centroid[3];
    unsigned seed = 0;
    const hf_mesh mesh = make_cell(dimension, 2, 0, 0, &seed, shape);
    for (int i = 0; i < hf_shape_points(&mesh); i++)
      shape[i][dimension - 1] *= 1 + shape[i][0] * shape[i][0];
    assert_true(fabs(hf_cell_volume(&mesh, 0, centroid) - 4.0 / 3) < 1e-14);
    assert_true(fabs(centroid[0] - 9.0 / 16) < 1e-14 &&
                fabs(centroid[dimension - 1] - 0.7) < 1e-14);
  }
}

// Against the closed Newton-Cotes rule of seven points, which is exact to degree 7.
static void test_volume_and_centroid_are_exact_on_any_hexahedron(void **state) {
  (void)state;
  static const double weight[7] = {41, 216, 27, 272, 27, 216, 41};
  for (unsigned trial = 0, seed = 4; trial < 10; trial++) {
    double shape[HF_MAX_SHAPE_POINTS][3], centroid[3], volume = 0, moment = 0;
    const hf_mesh mesh = make_cell(3, 1 + (int)trial % 2, 0, 0.1, &seed, shape);
    for (int point = 0; point < 343; point++) {
      const int i = point % 7, j = point / 7 % 7, k = point / 49;
      const hf_mapped_point at = hf_cell_map(&mesh, 0, (double[]){i / 6.0, j / 6.0, k / 6.0});
      const double piece = weight[i] * weight[j] * weight[k] / pow(840, 3) * at.determinant;
      volume += piece;
      moment += piece * at.x[trial % 3];
    }
    assert_true(fabs(hf_cell_volume(&mesh, 0, centroid) - volume) < 1e-13);
    assert_true(fabs(centroid[trial % 3] - moment / volume) < 1e-13);
  }
}

static void test_the_jacobian_is_the_derivative_and_the_conormals_invert_it(void **state) {
  (void)state;
  for (unsigned trial = 0, seed = 1; trial < 100; trial++) {
    double shape[HF_MAX_SHAPE_POINTS][3], normal[3][3];
    const hf_mesh mesh = make_cell(2 + (int)trial / 50, 1 + (int)trial % 2, 3, 0.05, &seed, shape);
    const double h = 0.01; // exact on parabolas
    double reference[3];
    for (int d = 0; d < 3; d++)
      reference[d] = uniform(&seed);
    const hf_mapped_point at = hf_cell_map(&mesh, 0, reference);
    hf_conormals(&at, normal);
    for (int j = 0; j < mesh.dimension; j++) {
      reference[j] += h;
      const hf_mapped_point ahead = hf_cell_map(&mesh, 0, reference);
      reference[j] -= 2 * h;
      const hf_mapped_point behind = hf_cell_map(&mesh, 0, reference);
      reference[j] += h;
      double tangent[3];
      for (int i = 0; i < 3; i++) {
        tangent[i] = (ahead.x[i] - behind.x[i]) / (2 * h);
        assert_true(fabs(tangent[i] - at.jacobian[i][j]) < 1e-12);
      }
      for (int i = 0; i < 3; i++)
        assert_true(fabs(hf_dot(normal[i], tangent) - (i == j) * at.determinant) < 1e-12);
    }
  }
}

static void test_locating_inverts_the_map_even_in_map_coordinates(void **state) {
  (void)state;
  for (unsigned trial = 0, seed = 2; trial < 4000; trial++) {
    const int order = 1 + (int)trial % 2, dimension = 2 + (int)trial / 2000;
    const double origin = trial % 3 ? 0 : 6.5e6, amount = (order == 1 ? 0.48 : 0.12) / dimension;
    double shape[HF_MAX_SHAPE_POINTS][3], reference[3], found[3];
    const hf_mesh mesh = make_cell(dimension, order, origin, amount, &seed, shape);
    for (int d = 0; d < dimension; d++) // many lie on a side or at a corner
      reference[d] = fmin(fmax(1.4 * uniform(&seed) - 0.2, 0), 1);
    assert_true(hf_cell_locate(&mesh, 0, hf_cell_map(&mesh, 0, reference).x, found));
    for (int d = 0; d < dimension; d++)
      assert_true(fabs(found[d] - reference[d]) < (origin ? 1e-7 : 1e-12));
    const int side = rand_r(&seed) % hf_side_count(&mesh);
    reference[side / 2] = side % 2 ? 1.00001 : -0.00001;
    assert_false(hf_cell_locate(&mesh, 0, hf_cell_map(&mesh, 0, reference).x, found));
  }
}

// The top is high at all points but those that pull it down at (1/4, 1/4).
static void test_the_bounds_hold_the_worst_bulge(void **state) {
  (void)state;
  double shape[HF_MAX_SHAPE_POINTS][3], lower[3], upper[3];
  unsigned seed = 0;
  const hf_mesh mesh = make_cell(3, 2, 0, 0, &seed, shape);
  for (int i = 0; i < 27; i++)
    shape[i][2] *= (i % 3 == 2) != (i / 3 % 3 == 2) ? 0.01 : 1;
  hf_cell_bounds(&mesh, 0, lower, upper);
  const double peak = hf_cell_map(&mesh, 0, (double[]){0.25, 0.25, 1}).x[2];
  assert_true(peak <= upper[2] && peak > upper[2] - 0.01);
}

static void test_only_parallelograms_and_parallelepipeds_are_affine(void **state) {
  (void)state;
  for (unsigned trial = 0, seed = 3; trial < 200; trial++) {
    double shape[HF_MAX_SHAPE_POINTS][3];
    const int dimension = 2 + (int)trial / 100;
    const hf_mesh mesh =
        make_cell(dimension, 1 + (int)trial % 2, trial % 3 ? 0 : 6.5e6, 0, &seed, shape);
    for (int d = 1; d < dimension; d++) {
      const double shear = uniform(&seed);
      for (int i = 0; i < hf_shape_points(&mesh); i++)
        shape[i][0] += shear * shape[i][d];
    }
    assert_true(hf_cell_is_affine(&mesh, 0));
    shape[rand_r(&seed) % hf_shape_points(&mesh)][trial / 2 % dimension] += 1e-6;
    assert_false(hf_cell_is_affine(&mesh, 0));
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_volume_and_centroid_under_a_parabola),
      cmocka_unit_test(test_volume_and_centroid_are_exact_on_any_hexahedron),
      cmocka_unit_test(test_the_jacobian_is_the_derivative_and_the_conormals_invert_it),
      cmocka_unit_test(test_locating_inverts_the_map_even_in_map_coordinates),
      cmocka_unit_test(test_the_bounds_hold_the_worst_bulge),
      cmocka_unit_test(test_only_parallelograms_and_parallelepipeds_are_affine),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
