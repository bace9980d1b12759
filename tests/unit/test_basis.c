#include "basis/line.h"
#include "numbers.h"

static double monomial_slope(int power, double x) {
  return power ? power * pow(x, power - 1) : 0;
}

// What a row of a matrix gives for x^power at the points.
static double on_monomial(int n, const double *row, const double *points, int power) {
  double sum = 0;
  for (int i = 0; i < n; i++)
    sum += row[i] * pow(points[i], power);
  return sum;
}

// Only Gauss's rule is exact to degree 2 n - 1.
static void gauss_rules_ascend_and_are_exact(void **state) {
  (void)state;
  enum { MOST = 40 };
  for (int n = 1; n <= MOST; n++) {
    double points[MOST];
    double weights[MOST];
    hf_gauss_rule(n, points, weights);
    for (int i = 1; i < n; i++)
      assert_true(points[i - 1] < points[i]);
    for (int power = 0; power < 2 * n; power++)
      assert_near(on_monomial(n, weights, points, power), 1.0 / (power + 1), 1e-14);
  }
}

static void ends_and_slopes_are_exact_on_polynomials(void **state) {
  (void)state;
  for (int n = 1; n <= HF_MAX_POINTS; n++) {
    hf_line_basis line;
    hf_line_basis_init(n, &line);
    for (int power = 0; power < n; power++) {
      assert_near(on_monomial(n, line.end[0], line.point, power), power == 0, 1e-13);
      assert_near(on_monomial(n, line.end[1], line.point, power), 1, 1e-13);
      for (int m = 0; m < n; m++)
        assert_near(on_monomial(n, line.slope[m], line.point, power),
                    monomial_slope(power, line.point[m]), 1e-11);
    }
  }
}

// With its true traces, the gradient of any polynomial that the rule can test is the projection of
// its derivative. So it is exact one degree beyond the basis.
static void the_hdg_gradient_gains_a_degree_from_its_traces(void **state) {
  (void)state;
  for (int n = 1; n <= HF_MAX_POINTS; n++) {
    hf_line_basis line;
    hf_line_basis_init(n, &line);
    for (int power = 0; power <= n; power++)
      for (int m = 0; m < n; m++) {
        const double *row = line.gradient[m];
        assert_near(on_monomial(n, row, line.point, power) + row[n] * (power == 0) + row[n + 1],
                    monomial_slope(power, line.point[m]), 1e-11);
      }
  }
}

static void modes_are_orthonormal_and_rise_in_degree(void **state) {
  (void)state;
  for (int n = 1; n <= HF_MAX_POINTS; n++) {
    hf_line_basis line;
    hf_line_basis_init(n, &line);
    for (int a = 0; a < n; a++) {
      double weighted[HF_MAX_POINTS];
      double square = 0;
      for (int m = 0; m < n; m++) {
        weighted[m] = line.weight[m] * line.mode[m][a];
        square += weighted[m] * line.mode[m][a];
      }
      assert_near(square, 1, 1e-13);
      for (int power = 0; power < a; power++)
        assert_near(on_monomial(n, weighted, line.point, power), 0, 1e-14);
      assert_true(on_monomial(n, weighted, line.point, a) > 0);
    }
  }
}

static void interpolation_keeps_a_polynomial_in_two_variables(void **state) {
  (void)state;
  enum { M = 5 };
  const double to[M] = {0, 0.1, 0.5, 0.77, 1}; // 0.5 is a point of every odd rule
  for (int n = 1; n <= HF_MAX_POINTS; n++) {
    hf_line_basis line;
    hf_line_basis_init(n, &line);
    double matrix[M * HF_MAX_POINTS];
    static double in[HF_MAX_POINTS * HF_MAX_POINTS * HF_MAX_POINTS];
    double out[M * M * M];
    hf_interpolation_matrix(n, line.point, M, to, matrix);
    for (int dimension = 2; dimension <= 3; dimension++) {
      const double tilt = 0.1 * (dimension - 2);
      for (int i = 0; i < n * n * n; i++)
        in[i] = pow(0.2 + line.point[i % n] - 0.7 * line.point[i / n % n] -
                        tilt * line.point[i / n / n],
                    n - 1);
      hf_tensor_interpolate(dimension, n, M, matrix, in, out);
      for (int i = 0; i < M * M * (dimension == 3 ? M : 1); i++)
        assert_near(out[i],
                    pow(0.2 + to[i % M] - 0.7 * to[i / M % M] - tilt * to[i / M / M], n - 1),
                    1e-12);
    }
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(gauss_rules_ascend_and_are_exact),
      cmocka_unit_test(ends_and_slopes_are_exact_on_polynomials),
      cmocka_unit_test(the_hdg_gradient_gains_a_degree_from_its_traces),
      cmocka_unit_test(modes_are_orthonormal_and_rise_in_degree),
      cmocka_unit_test(interpolation_keeps_a_polynomial_in_two_variables),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
