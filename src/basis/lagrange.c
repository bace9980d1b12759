#include "basis/lagrange.h"

#include <math.h>
#include <stddef.h>

double hf_legendre(int degree, double x) {
  double previous = 0;
  double value = 1;
  for (int j = 0; j < degree; j++) {
    const double next = ((2 * j + 1) * (2 * x - 1) * value - j * previous) / (j + 1);
    previous = value;
    value = next;
  }
  return value;
}

static double legendre_slope(int degree, double x) {
  return degree * (hf_legendre(degree - 1, x) - (2 * x - 1) * hf_legendre(degree, x)) /
         (2 * x * (1 - x));
}

void hf_gauss_rule(int n, double points[], double weights[]) {
  for (int i = 0; i < (n + 1) / 2; i++) {
    double x = (1 - cos(M_PI * (i + 0.75) / (n + 0.5))) / 2;
    for (int newton = 0; newton < 6; newton++)
      x -= hf_legendre(n, x) / legendre_slope(n, x);
    const double slope = legendre_slope(n, x);
    points[i] = x;
    points[n - 1 - i] = 1 - x;
    weights[i] = weights[n - 1 - i] = 1 / (x * (1 - x) * slope * slope);
  }
}

// The product of polynomial i's linear factors at x, without the one that vanishes at point `skip`.
static double factors(int n, const double points[], int i, int skip, double x) {
  double product = 1;
  for (int j = 0; j < n; j++)
    if (j != i && j != skip) product *= (x - points[j]) / (points[i] - points[j]);
  return product;
}

void hf_lagrange_values(int n, const double points[], double x, double values[]) {
  for (int i = 0; i < n; i++)
    values[i] = factors(n, points, i, i, x);
}

void hf_lagrange_slopes(int n, const double points[], double x, double slopes[]) {
  for (int i = 0; i < n; i++) {
    slopes[i] = 0;
    for (int j = 0; j < n; j++)
      if (j != i) slopes[i] += factors(n, points, i, j, x) / (points[i] - points[j]);
  }
}

void hf_interpolation_matrix(int n, const double from[], int m, const double to[], double *matrix) {
  for (ptrdiff_t i = 0; i < m; i++)
    hf_lagrange_values(n, from, to[i], &matrix[i * n]);
}

// Over the slowest direction first: each of its points gives a field of one dimension fewer.
void hf_tensor_interpolate(int dimension, int n, int m, const double *matrix, const double *in,
                           double *out) {
  const ptrdiff_t from = dimension == 3 ? n * n : dimension == 2 ? n : 1;
  const ptrdiff_t to = dimension == 3 ? m * m : m;
  for (int b = 0; b < m; b++) {
    double slice[(HF_MAX_POINTS + 1) * (HF_MAX_POINTS + 1)];
    double *sum = dimension > 1 ? slice : out + b;
    for (int i = 0; i < from; i++) {
      sum[i] = 0;
      for (int j = 0; j < n; j++) // NOLINTNEXTLINE(clang-analyzer-core.*): it takes n * n for 0
        sum[i] += matrix[b * n + j] * in[j * from + i];
    }
    if (dimension > 1) hf_tensor_interpolate(dimension - 1, n, m, matrix, slice, out + b * to);
  }
}
