#include "mesh/geometry.h"
#include "space/space.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

enum { POINTS = HF_MAX_LIFTED_POINTS, NODES = HF_MAX_LIFTED_NODES };

static double slab[4][2] = {{0, 0}, {1, 0}, {0, 0.01}, {1, 0.01}};
static double parallelogram[4][2] = {{0, 0}, {0.5, 0.1}, {0.4, 0.3}, {0.9, 0.4}};
static double kite[4][2] = {{0, 0}, {1, 0.1}, {0.2, 0.5}, {0.6, 0.9}};
static double curved[9][2] = {{0, 0},     {0.5, -0.1}, {1, 0},     {0.1, 0.5}, {0.55, 0.5},
                              {1.1, 0.5}, {0, 1},      {0.5, 1.1}, {0.9, 1}};

static hf_mesh one_cell(double (*shape)[2], int order) {
  return (hf_mesh){.cell_count = 1, .shape_order = order, .shape = shape};
}

// (0.3 + 0.6 x - 0.4 y)^power, and its gradient, at the n x n Gauss points.
static void sample(const hf_mesh *mesh, int power, int n, double *values, double *gradient) {
  double points[POINTS];
  double weights[POINTS];
  hf_gauss_rule(n, points, weights);
  for (int i = 0; i < n * n; i++) {
    const hf_mapped_point at = hf_cell_map(mesh, 0, points[i % n], points[i / n]);
    const double base = 0.3 + 0.6 * at.x[0] - 0.4 * at.x[1];
    values[i] = pow(base, power);
    gradient[i] = 0.6 * power * pow(base, power - 1);
    gradient[n * n + i] = -0.4 * power * pow(base, power - 1);
  }
}

static double integral(const hf_mesh *mesh, int n, const double *values) {
  double points[POINTS];
  double weights[POINTS];
  hf_gauss_rule(n, points, weights);
  double sum = 0;
  for (int i = 0; i < n * n; i++)
    sum += weights[i % n] * weights[i / n] * values[i] *
           hf_cell_map(mesh, 0, points[i % n], points[i / n]).determinant;
  return sum;
}

// The result must be the polynomial, up to the constant that gives it the field's mean.
static void check_recovery(hf_mesh mesh, int degree, int power) {
  hf_postprocessor post;
  hf_postprocessor_init(&post, degree);
  double values[NODES];
  double gradient[2 * NODES];
  double lifted[NODES];
  double exact[NODES];
  sample(&mesh, power, degree + 1, values, gradient);
  hf_postprocess(&post, &mesh, 0, values, gradient, lifted);
  sample(&mesh, power, degree + 2, exact, gradient);
  for (int i = 0; i < post.m * post.m; i++)
    assert_true(fabs(lifted[i] - exact[i] - (lifted[0] - exact[0])) < 1e-12);
  assert_true(fabs(integral(&mesh, post.m, lifted) - integral(&mesh, post.n, values)) < 1e-13);
}

static void recovers_one_degree_more_on_straight_cells(void **state) {
  (void)state;
  for (int degree = 0; degree <= HF_MAX_DEGREE; degree++) {
    check_recovery(one_cell(slab, 1), degree, degree + 1);
    check_recovery(one_cell(parallelogram, 1), degree, degree + 1);
    check_recovery(one_cell(kite, 1), degree, degree + 1);
  }
}

static void recovers_what_a_curved_cell_can_hold(void **state) {
  (void)state;
  for (int degree = 2; degree <= HF_MAX_DEGREE; degree++)
    check_recovery(one_cell(curved, 2), degree, (degree + 1) / 2);
}

static void no_gradient_leaves_the_mean(void **state) {
  (void)state;
  const hf_mesh mesh = one_cell(parallelogram, 1);
  hf_postprocessor post;
  hf_postprocessor_init(&post, 1);
  for (int exponent = 140; exponent <= 330; exponent++) {
    double gradient[8];
    double lifted[9];
    for (int i = 0; i < 8; i++)
      gradient[i] = sin(i) * pow(10, -exponent);
    hf_postprocess(&post, &mesh, 0, (double[]){1, 2, 3, 6}, gradient, lifted);
    for (int i = 0; i < 9; i++)
      assert_true(fabs(lifted[i] - 3) < 1e-14);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(recovers_one_degree_more_on_straight_cells),
      cmocka_unit_test(recovers_what_a_curved_cell_can_hold),
      cmocka_unit_test(no_gradient_leaves_the_mean),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
