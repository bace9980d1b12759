// The local Neumann problem is solved by conjugate gradients in the modes' tensor basis. There its
// matrix is diagonal on a rectangle, which takes one iteration, and close to diagonal elsewhere.
#include "space/postprocess.h"

#include "mesh/geometry.h"

#include <math.h>
#include <string.h>

enum { POINTS = HF_MAX_LIFTED_POINTS, NODES = HF_MAX_LIFTED_NODES, JACOBI_SWEEPS = 12 };

static const double tolerance = 1e-14;

static void rotate(double *a, double *b, double cosine, double sine) {
  const double first = cosine * *a - sine * *b;
  *b = sine * *a + cosine * *b;
  *a = first;
}

// Jacobi's method. The columns of `basis` turn with the matrix, and end as its eigenvectors.
static void diagonalise(int m, double matrix[][POINTS], double basis[][POINTS]) {
  for (int sweep = 0; sweep < JACOBI_SWEEPS; sweep++)
    for (int p = 0; p < m; p++)
      for (int q = p + 1; q < m; q++) {
        if (matrix[p][q] == 0) continue;
        const double angle = atan(2 * matrix[p][q] / (matrix[q][q] - matrix[p][p])) / 2;
        const double cosine = cos(angle);
        const double sine = sin(angle);
        for (int i = 0; i < m; i++) {
          rotate(&matrix[i][p], &matrix[i][q], cosine, sine);
          rotate(&basis[i][p], &basis[i][q], cosine, sine);
        }
        for (int i = 0; i < m; i++)
          rotate(&matrix[p][i], &matrix[q][i], cosine, sine);
        matrix[p][q] = matrix[q][p] = 0;
      }
}

void hf_postprocessor_init(hf_postprocessor *post, int degree) {
  const int n = post->n = degree + 1;
  const int m = post->m = degree + 2;
  double nodes[POINTS];
  hf_gauss_rule(n, nodes, post->weights);
  hf_gauss_rule(m, post->points, post->weights);
  hf_interpolation_matrix(n, nodes, m, post->points, post->lift);

  // Start from the orthonormal Legendre polynomials, whose stiffness matrix is known.
  double stiffness[POINTS][POINTS] = {0};
  double basis[POINTS][POINTS] = {0};
  for (int i = 0; i < m; i++) {
    for (int point = 0; point < m; point++)
      basis[point][i] = sqrt(2 * i + 1) * hf_legendre(i, post->points[point]);
    for (int j = i; j < m; j += 2)
      stiffness[i][j] = stiffness[j][i] = 2 * i * (i + 1) * sqrt((2 * i + 1) * (2 * j + 1));
  }
  diagonalise(m, stiffness, basis);

  for (int point = 0; point < m; point++) {
    double slopes[POINTS];
    hf_lagrange_slopes(m, post->points, post->points[point], slopes);
    post->stiffness[point] = stiffness[point][point];
    for (int mode = 0; mode < m; mode++) {
      double slope = 0;
      for (int i = 0; i < m; i++)
        slope += slopes[i] * (basis[i][mode] - basis[point][mode]);
      post->value[point * m + mode] = post->value_transposed[mode * m + point] = basis[point][mode];
      post->slope[point * m + mode] = post->slope_transposed[mode * m + point] = slope;
    }
  }
}

// out += left * in * right, for m by m matrices: `left` acts along eta and `right` along xi.
static void add_product(int m, const double *left, const double *in, const double *right,
                        double *out) {
  for (int row = 0; row < m; row++) {
    double line[POINTS] = {0};
    for (int j = 0; j < m; j++)
      for (int i = 0; i < m; i++)
        line[i] += left[row * m + j] * in[j * m + i];
    for (int j = 0; j < m; j++)
      for (int i = 0; i < m; i++)
        out[row * m + i] += line[j] * right[j * m + i];
  }
}

typedef struct {
  const hf_postprocessor *post;
  int size;
  double area[NODES];      // that each point stands for
  double metric[3][NODES]; // area * J^-1 J^-T: xi xi, eta eta, xi eta
  double load[NODES];
  double inverse_diagonal[NODES];
} local_problem;

// The integrals of a weighted reference flux against the gradients of the modes.
static void test_flux(const hf_postprocessor *post, double flux[2][NODES], double *out) {
  memset(out, 0, sizeof *out * post->m * post->m);
  add_product(post->m, post->value_transposed, flux[0], post->slope, out);
  add_product(post->m, post->slope_transposed, flux[1], post->value, out);
}

static void apply_stiffness(const local_problem *problem, const double *modes, double *out) {
  const hf_postprocessor *post = problem->post;
  double flux[2][NODES];
  for (int d = 0; d < 2; d++)
    memset(flux[d], 0, sizeof(double) * problem->size);
  add_product(post->m, post->value, modes, post->slope_transposed, flux[0]);
  add_product(post->m, post->slope, modes, post->value_transposed, flux[1]);
  for (int i = 0; i < problem->size; i++) {
    const double along_xi = flux[0][i];
    flux[0][i] = problem->metric[0][i] * along_xi + problem->metric[2][i] * flux[1][i];
    flux[1][i] = problem->metric[2][i] * along_xi + problem->metric[1][i] * flux[1][i];
  }
  test_flux(post, flux, out);
}

static void set_up(local_problem *problem, const hf_postprocessor *post, const hf_mesh *mesh,
                   int cell, const double *gradient) {
  const int n = post->n;
  const int m = post->m;
  problem->post = post;
  problem->size = m * m;
  double flux[2][NODES];
  hf_tensor_interpolate(n, m, post->lift, gradient, flux[0]);
  hf_tensor_interpolate(n, m, post->lift, &gradient[(ptrdiff_t)n * n], flux[1]);

  double mean_metric[2] = {0};
  for (int i = 0; i < m * m; i++) {
    const hf_mapped_point at = hf_cell_map(mesh, cell, post->points[i % m], post->points[i / m]);
    const double weight = post->weights[i % m] * post->weights[i / m];
    const double scale = weight / at.determinant;
    const double xi[2] = {at.jacobian[1][1], -at.jacobian[0][1]}; // determinant * grad xi
    const double eta[2] = {-at.jacobian[1][0], at.jacobian[0][0]};
    problem->area[i] = weight * at.determinant;
    mean_metric[0] += problem->metric[0][i] = scale * (xi[0] * xi[0] + xi[1] * xi[1]);
    mean_metric[1] += problem->metric[1][i] = scale * (eta[0] * eta[0] + eta[1] * eta[1]);
    problem->metric[2][i] = scale * (xi[0] * eta[0] + xi[1] * eta[1]);
    const double along_x = flux[0][i];
    flux[0][i] = weight * (xi[0] * along_x + xi[1] * flux[1][i]);
    flux[1][i] = weight * (eta[0] * along_x + eta[1] * flux[1][i]);
  }
  test_flux(post, flux, problem->load);

  problem->inverse_diagonal[0] = 0; // the constant is left to the mean
  for (int i = 1; i < m * m; i++)
    problem->inverse_diagonal[i] =
        1 / (mean_metric[0] * post->stiffness[i % m] + mean_metric[1] * post->stiffness[i / m]);
}

static double weighted_dot(int size, const double *weight, const double *a, const double *b) {
  double sum = 0;
  for (int i = 0; i < size; i++)
    sum += weight[i] * a[i] * b[i];
  return sum;
}

// Starts from modes of zero, and uses up the load, which becomes the residual.
static void solve(local_problem *problem, double *modes) {
  const int size = problem->size;
  double *residual = problem->load;
  double direction[NODES];
  double image[NODES];
  for (int i = 0; i < size; i++)
    direction[i] = problem->inverse_diagonal[i] * residual[i];
  double energy = weighted_dot(size, problem->inverse_diagonal, residual, residual);
  const double target = tolerance * tolerance * energy;
  for (int iteration = 0; iteration < 4 * size && energy > target; iteration++) {
    apply_stiffness(problem, direction, image);
    double curvature = 0;
    for (int i = 0; i < size; i++)
      curvature += direction[i] * image[i];
    if (curvature <= 0) break; // underflow, in a gradient that is all but zero
    for (int i = 0; i < size; i++) {
      modes[i] += energy / curvature * direction[i];
      residual[i] -= energy / curvature * image[i];
    }
    const double previous = energy;
    energy = weighted_dot(size, problem->inverse_diagonal, residual, residual);
    for (int i = 0; i < size; i++)
      direction[i] = problem->inverse_diagonal[i] * residual[i] + energy / previous * direction[i];
  }
}

void hf_postprocess(const hf_postprocessor *post, const hf_mesh *mesh, int cell,
                    const double *values, const double *gradient, double *lifted) {
  local_problem problem;
  double modes[NODES] = {0};
  set_up(&problem, post, mesh, cell, gradient);
  solve(&problem, modes);
  memset(lifted, 0, sizeof *lifted * problem.size);
  add_product(post->m, post->value, modes, post->value_transposed, lifted);

  double original[NODES];
  hf_tensor_interpolate(post->n, post->m, post->lift, values, original);
  double area = 0;
  double missing = 0;
  for (int i = 0; i < problem.size; i++) {
    area += problem.area[i];
    missing += problem.area[i] * (original[i] - lifted[i]);
  }
  for (int i = 0; i < problem.size; i++)
    lifted[i] += missing / area;
}
