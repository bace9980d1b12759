#include "io/case/lognormal.h"

#include <math.h>
#include <stdlib.h>

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

static double standard(const hf_lognormal *field, double x, double y) {
  return log(hf_lognormal_at(field, (double[]){x, y, 0}) / field->median) / field->sigma;
}

// The points are far apart, so each mean has a standard error of 0.005 to 0.01; the fourth, 0.05.
static void test_the_logarithm_is_normal_with_the_stated_covariance(void **state) {
  (void)state;
  enum { POINTS = 40000 };
  const hf_lognormal field = {2, 1e-13, 1.5, {30, 5}, 7};
  const hf_lognormal other = {2, 1e-13, 1.5, {30, 5}, 8};
  unsigned short seed[3] = {4, 5, 6};
  double mean = 0, variance = 0, fourth = 0, along_x = 0, along_y = 0, across_seeds = 0;
  for (int i = 0; i < POINTS; i++) {
    const double x = 1e7 * (erand48(seed) - 0.5), y = 1e7 * (erand48(seed) - 0.5);
    const double z = standard(&field, x, y);
    mean += z / POINTS;
    variance += z * z / POINTS;
    fourth += z * z * z * z / POINTS;
    along_x += z * standard(&field, x + 15, y) / POINTS;
    along_y += z * standard(&field, x, y + 5) / POINTS;
    across_seeds += z * standard(&other, x, y) / POINTS;
  }
  assert_true(fabs(mean) < 0.02 && fabs(variance - 1) < 0.03 && fabs(fourth - 3) < 0.2);
  assert_true(fabs(along_x - exp(-0.25)) < 0.03 && fabs(along_y - exp(-1)) < 0.03);
  assert_true(fabs(across_seeds) < 0.02);
}

static void test_the_lattice_leaves_no_seams(void **state) {
  (void)state;
  const hf_lognormal field = {2, 1, 1, {2, 2}, 0};
  for (int i = -5; i <= 5; i++)
    assert_true(fabs(standard(&field, i - 1e-9, i - 1e-9) - standard(&field, i, i)) < 1e-4);
}

static void test_a_field_in_space_has_a_length_along_each_axis(void **state) {
  (void)state;
  enum { POINTS = 10000 }; // for a standard error of about 0.014
  const hf_lognormal field = {3, 1, 1, {30, 10, 2}, 7};
  const double shift[3] = {15, 10, 1.5};
  unsigned short seed[3] = {4, 5, 6};
  double variance = 0, along[3] = {0};
  for (int i = 0; i < POINTS; i++) {
    double x[3];
    for (int d = 0; d < 3; d++)
      x[d] = 1e7 * (erand48(seed) - 0.5);
    const double here = log(hf_lognormal_at(&field, x));
    variance += here * here / POINTS;
    for (int d = 0; d < 3; d++) {
      x[d] += shift[d];
      along[d] += here * log(hf_lognormal_at(&field, x)) / POINTS;
      x[d] -= shift[d];
    }
  }
  assert_true(fabs(variance - 1) < 0.05);
  for (int d = 0; d < 3; d++)
    assert_true(fabs(along[d] - exp(-pow(shift[d] / field.length[d], 2))) < 0.05);
}

// Users' cases rely on it. The value is that of version 0.1.0.
static void test_a_seed_keeps_its_field(void **state) {
  (void)state;
  const hf_lognormal field = {2, 1, 1.5, {30, 5}, 7};
  assert_true(fabs(hf_lognormal_at(&field, (double[]){12, -3, 0}) / 0.05507166056316436 - 1) <
              1e-13);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_the_logarithm_is_normal_with_the_stated_covariance),
      cmocka_unit_test(test_a_field_in_space_has_a_length_along_each_axis),
      cmocka_unit_test(test_a_seed_keeps_its_field),
      cmocka_unit_test(test_the_lattice_leaves_no_seams),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
