#include "mesh/geometry.h"
#include "space/space.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

enum { POINTS = HF_MAX_LIFTED_POINTS, NODES = HF_MAX_LIFTED_NODES };

static double slab[4][3] = {{0, 0}, {1, 0}, {0, 0.01}, {1, 0.01}};
static double parallelogram[4][3] = {{0, 0}, {0.5, 0.1}, {0.4, 0.3}, {0.9, 0.4}};
static double kite[4][3] = {{0, 0}, {1, 0.1}, {0.2, 0.5}, {0.6, 0.9}};
static double curved[9][3] = {{0, 0},     {0.5, -0.1}, {1, 0},     {0.1, 0.5}, {0.55, 0.5},
                              {1.1, 0.5}, {0, 1},      {0.5, 1.1}, {0.9, 1}};

static hf_mesh one_cell(int dimension, double (*shape)[3], int order) {
  return (hf_mesh){.dimension = dimension, .cell_count = 1, .shape_order = order, .shape = shape};
}

// Stacks copies of a quadrilateral, leaning. With `twist` they also differ in size and slope.
static hf_mesh hexahedron(double (*base)[3], int order, double twist, double shape[27][3]) {
  const int count = (order + 1) * (order + 1);
  for (int i = 0; i < count * (order + 1); i++) {
    const double *x = base[i % count];
    const int layer = i / count;
    const double z = (double)layer / order;
    shape[i][0] = x[0] * (1 + twist * z * z) + 0.2 * z;
    shape[i][1] = x[1] * (1 - twist * z) - 0.1 * z;
    shape[i][2] = z * (0.6 + twist * x[0] * x[1]) + 0.1 * x[0];
  }
  return one_cell(3, shape, order);
}

static hf_mapped_point map_node(const hf_mesh *mesh, int n, int node, double *volume) {
  const hf_element e = {mesh->dimension, n};
  double points[POINTS], weights[POINTS], place[3];
  hf_gauss_rule(n, points, weights);
  hf_node_place(e, points, node, place);
  const hf_mapped_point at = hf_cell_map(mesh, 0, place);
  *volume = hf_node_weight(e, weights, node) * at.determinant;
  return at;
}

// (0.3 + slope . x)^power, and its gradient, at the Gauss points.
static void sample(const hf_mesh *mesh, int power, int n, double *values, double *gradient,
                   double *volumes) {
  static const double slope[3] = {0.6, -0.4, -0.5};
  const int nodes = hf_nodes((hf_element){mesh->dimension, n});
  for (int i = 0; i < nodes; i++) {
    const hf_mapped_point at = map_node(mesh, n, i, &volumes[i]);
    const double base = 0.3 + slope[0] * at.x[0] + slope[1] * at.x[1] + slope[2] * at.x[2];
    values[i] = pow(base, power);
    for (int d = 0; d < mesh->dimension; d++)
      gradient[d * nodes + i] = slope[d] * power * pow(base, power - 1);
  }
}

// The result must be the polynomial, up to the constant that gives it the field's mean.
static void check_recovery(hf_mesh mesh, int degree, int power) {
  hf_postprocessor post;
  hf_postprocessor_init(&post, degree);
  double values[NODES], gradient[3 * NODES], volumes[NODES], lifted[NODES];
  sample(&mesh, power, post.n, values, gradient, volumes);
  hf_postprocess(&post, &mesh, 0, values, gradient, lifted);
  double lost = 0;
  for (int i = 0; i < hf_nodes((hf_element){mesh.dimension, post.n}); i++)
    lost += volumes[i] * values[i];
  sample(&mesh, power, post.m, values, gradient, volumes);
  for (int i = 0; i < hf_nodes((hf_element){mesh.dimension, post.m}); i++) {
    assert_true(fabs(lifted[i] - values[i] - (lifted[0] - values[0])) < 1e-12);
    lost -= volumes[i] * lifted[i];
  }
  assert_true(fabs(lost) < 1e-13);
}

static void recovers_one_degree_more_on_straight_cells(void **state) {
  (void)state;
  for (int degree = 0; degree <= HF_MAX_DEGREE; degree++) {
    check_recovery(one_cell(2, slab, 1), degree, degree + 1);
    check_recovery(one_cell(2, parallelogram, 1), degree, degree + 1);
    check_recovery(one_cell(2, kite, 1), degree, degree + 1);
  }
}

static void recovers_what_a_curved_cell_can_hold(void **state) {
  (void)state;
  for (int degree = 2; degree <= HF_MAX_DEGREE; degree++)
    check_recovery(one_cell(2, curved, 2), degree, (degree + 1) / 2);
}

static void recovers_as_much_on_hexahedra(void **state) {
  (void)state;
  double shape[27][3];
  for (int degree = 0; degree <= HF_MAX_DEGREE_3D; degree++) {
    check_recovery(hexahedron(slab, 1, 0, shape), degree, degree + 1);
    check_recovery(hexahedron(parallelogram, 1, 0, shape), degree, degree + 1);
    if (degree >= 1) check_recovery(hexahedron(kite, 1, 0.3, shape), degree, degree + 1);
    if (degree >= 4) check_recovery(hexahedron(curved, 2, 0.2, shape), degree, (degree + 1) / 4);
  }
}

static void no_gradient_leaves_the_mean(void **state) {
  (void)state;
  const hf_mesh mesh = one_cell(2, parallelogram, 1);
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
      cmocka_unit_test(recovers_as_much_on_hexahedra),
      cmocka_unit_test(no_gradient_leaves_the_mean),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
