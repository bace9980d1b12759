#include "hdgflow.h"
#include "numbers.h"

#include <stdio.h>

static const char nearly_uniform[] =
    "mesh: {cells: [16, 16], size: [100, 100]}\n"
    "rock:\n"
    "  permeability: {lognormal: {median: 100 mD, sigma: 0.1, correlation_length: 20, seed: 1}}\n"
    "  porosity: 0.2\n"
    "fluid: {water_viscosity: 1 cP, oil_viscosity: 10 cP,"
    " corey: {water_exponent: 2, oil_exponent: 2}}\n"
    "initial: {saturation: 1}\n"
    "boundary: {left: {pressure: 3e6}, right: {pressure: 1e6}}\n"
    "time: {end: 2, steps: 2}\n"
    "solver: {pressure_tolerance: 1e-8}\n";

static void set_number(hdgflow_case *input, const char *key, int value) {
  char text[16];
  snprintf(text, sizeof text, "%d", value);
  assert_int_equal(hdgflow_case_set(input, key, text), HDGFLOW_OK);
}

// Of the first solve, which starts from nothing.
static int count_iterations(const char *text, int degree, int refine) {
  hdgflow_case *input = NULL;
  hdgflow_sim *sim = NULL;
  assert_int_equal(hdgflow_case_parse(MPI_COMM_SELF, text, ".", &input), HDGFLOW_OK);
  set_number(input, "degree", degree);
  set_number(input, "mesh.refine", refine);
  assert_int_equal(hdgflow_create(input, &sim), HDGFLOW_OK);
  assert_int_equal(hdgflow_step(sim), HDGFLOW_OK);
  assert_near(hdgflow_total(sim, "iterations.pressure_solves"), 1, 0);
  const int count = (int)hdgflow_total(sim, "iterations.pressure");
  hdgflow_free(sim);
  hdgflow_case_free(input);
  return count;
}

static void cg_needs_at_most_20_iterations_on_any_mesh(void **state) {
  (void)state;
  for (int degree = 1; degree <= 8; degree++) {
    const int coarse = count_iterations(nearly_uniform, degree, 0);
    const int fine = count_iterations(nearly_uniform, degree, degree < 3 ? 3 : degree < 5 ? 2 : 1);
    assert_in_range(coarse, 1, 20);
    assert_in_range(fine, 1, coarse < 19 ? coarse + 1 : 20);
  }
}

typedef struct {
  double width, height; // of a cell
  double kz_over_kx, distortion;
} shape;

// A seed gives the same rock in each cell, whatever its shape. Odd seeds have wells.
static int count_on_shape(shape s, int degree, int seed) {
  char rock[2][160];
  for (int d = 0; d < 2; d++)
    snprintf(rock[d], sizeof rock[d],
             "{lognormal: {median: %g mD, sigma: 2, correlation_length: [%g, %g], seed: %d}}",
             d ? 100 * s.kz_over_kx : 100, 3 * s.width, 2 * s.height, seed);
  char drive[256] = "boundary: {left: {pressure: 3e6}, right: {pressure: 1e6}}";
  if (seed % 2)
    snprintf(drive, sizeof drive,
             "wells: {I: {at: [%g, %g], radius: 0.01, rate: 1e-5},"
             " P: {at: [%g, %g], radius: 0.01, pressure: 1e6}}",
             1.5 * s.width, 1.5 * s.height, 18.5 * s.width, 10.5 * s.height);
  char text[1024];
  snprintf(text, sizeof text,
           "mesh: {cells: [20, 12], size: [%g, %g], distort: %g}\n"
           "rock: {permeability: {xx: %s, yy: %s}, porosity: 0.2}\n"
           "fluid: {water_viscosity: 1 cP, oil_viscosity: 10 cP,"
           " corey: {water_exponent: 2, oil_exponent: 2}}\n"
           "initial: {saturation: 1}\n"
           "time: {end: 1e-6, steps: 1}\n"
           "%s\n",
           20 * s.width, 12 * s.height, s.distortion, rock[0], rock[1], drive);
  return count_iterations(text, degree, 0);
}

static void cg_hardly_cares_about_the_cells_shape(void **state) {
  (void)state;
  static const shape shapes[] = {{3, 1, 1, 0},     {10, 1, 1, 0},     {1000, 1, 1, 0},
                                 {1, 1000, 1, 0},  {1, 1, 1e-4, 0},   {100, 1, 1e-4, 0},
                                 {100, 1, 1, 0.1}, {1, 1000, 1e-4, 0}};
  for (int degree = 1; degree <= 6; degree++) {
    int squares = 0;
    int worst = 0;
    for (int seed = 11; seed <= 12; seed++) {
      const int count = count_on_shape((shape){1, 1, 1, 0}, degree, seed);
      squares = count > squares ? count : squares;
      for (size_t i = 0; i < sizeof shapes / sizeof *shapes; i++) {
        const int other = count_on_shape(shapes[i], degree, seed);
        worst = other > worst ? other : worst;
      }
    }
    assert_in_range(worst, 1, 3 * squares / 2);
  }
}

static int count_on_block(const double cell[3], double kz_over_kx, int degree) {
  char rock[2][160];
  for (int i = 0; i < 2; i++)
    snprintf(rock[i], sizeof rock[i],
             "{lognormal: {median: %g mD, sigma: 2, correlation_length: [%g, %g, %g], seed: 5}}",
             i ? 100 * kz_over_kx : 100, 3 * cell[0], 3 * cell[1], 2 * cell[2]);
  char text[1024];
  snprintf(text, sizeof text,
           "mesh: {cells: [7, 6, 4], size: [%g, %g, %g], shuffle: true}\n"
           "rock: {permeability: {xx: %s, yy: %s, zz: %s}, porosity: 0.2}\n"
           "fluid: {water_viscosity: 1 cP, oil_viscosity: 10 cP,"
           " corey: {water_exponent: 2, oil_exponent: 2}}\n"
           "initial: {saturation: 1}\n"
           "time: {end: 1e-6, steps: 1}\n"
           "boundary: {left: {pressure: 3e6}, back: {pressure: 1e6}}\n",
           7 * cell[0], 6 * cell[1], 4 * cell[2], rock[0], rock[0], rock[1]);
  return count_iterations(text, degree, 0);
}

// One strong direction is the chords' to solve, and two are the sheets'.
static void cg_hardly_cares_about_the_shape_of_hexahedra(void **state) {
  (void)state;
  static const double shapes[][4] = {
      {10, 10, 1, 1}, {1000, 1000, 1, 1}, {1, 1, 1, 1e-4}, {1, 10, 100, 1}};
  for (int degree = 1; degree <= 2; degree++) {
    const int cubes = count_on_block((const double[]){1, 1, 1}, 1, degree);
    assert_in_range(cubes, 1, 26);
    for (int i = 0; i < COUNT(shapes); i++) {
      const int count = count_on_block(shapes[i], shapes[i][3], degree);
      assert_in_range(count, 1, 7 * cubes / 4);
    }
  }
}

int main(int argc, char **argv) {
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(cg_needs_at_most_20_iterations_on_any_mesh),
      cmocka_unit_test(cg_hardly_cares_about_the_cells_shape),
      cmocka_unit_test(cg_hardly_cares_about_the_shape_of_hexahedra)};
  const int failures = cmocka_run_group_tests(tests, NULL, NULL);
  MPI_Finalize();
  return failures;
}
