// The local Neumann problem is solved by conjugate gradients in the modes' tensor basis. There its
// matrix is diagonal on a box, which takes one iteration, and close to diagonal elsewhere.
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
  hf_element lifted;
  int size;
  double volume[NODES];       // that each point stands for
  double metric[3][3][NODES]; // volume * J^-1 J^-T
  double load[NODES];
  double inverse_diagonal[NODES];
} local_problem;

typedef enum { TO_POINTS, TO_MODES } transform_way;
enum { NO_DERIVATIVE = -1 };

// Adds the modes' values at the points, or their derivatives along a direction; or the transpose.
static void add_transform(const local_problem *problem, transform_way way, int derivative,
                          const double *in, double *out) {
  const hf_postprocessor *post = problem->post;
  const double *matrices[2][2] = {{post->value, post->slope},
                                  {post->value_transposed, post->slope_transposed}};
  const double *along_xi = matrices[!way][derivative == 0];
  const double *along_eta = matrices[way][derivative == 1];
  const double *along_zeta = matrices[way][derivative == 2];
  const int m = post->m;
  if (problem->lifted.dimension == 2) {
    add_product(m, along_eta, in, along_xi, out);
    return;
  }
  for (ptrdiff_t layer = 0; layer < m; layer++) {
    double plane[HF_MAX_LIFTED_MATRIX];
    memset(plane, 0, sizeof *plane * m * m);
    for (int j = 0; j < m; j++)
      for (int i = 0; i < m * m; i++)
        plane[i] += along_zeta[layer * m + j] * in[j * m * m + i];
    add_product(m, along_eta, plane, along_xi, out + layer * m * m);
  }
}

// The integrals of a weighted reference flux against the gradients of the modes.
static void test_flux(const local_problem *problem, double flux[3][NODES], double *out) {
  memset(out, 0, sizeof *out * problem->size);
  for (int d = 0; d < problem->lifted.dimension; d++)
    add_transform(problem, TO_MODES, d, flux[d], out);
}

static void apply_stiffness(const local_problem *problem, const double *modes, double *out) {
  const int dimension = problem->lifted.dimension;
  double flux[3][NODES];
  for (int d = 0; d < dimension; d++)
    memset(flux[d], 0, sizeof(double) * problem->size);
  for (int c = 0; c < dimension; c++) {
    double slope[NODES];
    memset(slope, 0, sizeof *slope * problem->size);
    add_transform(problem, TO_POINTS, c, modes, slope);
    for (int d = 0; d < dimension; d++)
      for (int i = 0; i < problem->size; i++)
        flux[d][i] += problem->metric[d][c][i] * slope[i];
  }
  test_flux(problem, flux, out);
}

static double dot(const double a[3], const double b[3]) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

// Sets a point's volume and metric, and turns its gradient into a weighted reference flux.
static void map_point(local_problem *problem, const hf_mesh *mesh, int cell, int i,
                      double flux[3][NODES]) {
  const hf_element e = problem->lifted;
  double place[3];
  double normal[3][3];
  hf_node_place(e, problem->post->points, i, place);
  const hf_mapped_point at = hf_inner_map(mesh, cell, place);
  hf_conormals(&at, normal);
  const double weight = hf_node_weight(e, problem->post->weights, i);
  const double gradient[3] = {flux[0][i], flux[1][i], e.dimension == 3 ? flux[2][i] : 0};
  problem->volume[i] = weight * at.determinant;
  for (int d = 0; d < e.dimension; d++) {
    flux[d][i] = weight * dot(normal[d], gradient);
    for (int c = 0; c <= d; c++)
      problem->metric[d][c][i] = problem->metric[c][d][i] =
          weight / at.determinant * dot(normal[d], normal[c]);
  }
}

static void set_up(local_problem *problem, const hf_postprocessor *post, const hf_mesh *mesh,
                   int cell, const double *gradient) {
  const hf_element e = problem->lifted = (hf_element){mesh->dimension, post->m};
  const ptrdiff_t nodes = hf_nodes((hf_element){e.dimension, post->n});
  problem->post = post;
  problem->size = hf_nodes(e);
  double flux[3][NODES];
  for (int d = 0; d < e.dimension; d++)
    hf_tensor_interpolate(e.dimension, post->n, post->m, post->lift, gradient + d * nodes, flux[d]);
  double mean_metric[3] = {0};
  for (int i = 0; i < problem->size; i++) {
    map_point(problem, mesh, cell, i, flux);
    for (int d = 0; d < e.dimension; d++)
      mean_metric[d] += problem->metric[d][d][i];
  }
  test_flux(problem, flux, problem->load);

  problem->inverse_diagonal[0] = 0; // the constant is left to the mean
  for (int i = 1; i < problem->size; i++) {
    double stiffness[3];
    hf_node_place(e, post->stiffness, i, stiffness);
    problem->inverse_diagonal[i] = 1 / dot(mean_metric, stiffness);
  }
}

static double weighted_dot(int size, const double *weight, const double *a, const double *b) {
  double sum = 0;
  for (int i = 0; i < size; i++)
    sum += weight[i] * a[i] * b[i];
  return sum;
}

// Uses up the load, which becomes the residual.
static void solve(local_problem *problem, double *modes) {
  const int size = problem->size;
  double *residual = problem->load;
  double direction[NODES];
  double image[NODES];
  memset(modes, 0, sizeof *modes * size);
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
  double modes[NODES];
  set_up(&problem, post, mesh, cell, gradient);
  solve(&problem, modes);
  memset(lifted, 0, sizeof *lifted * problem.size);
  add_transform(&problem, TO_POINTS, NO_DERIVATIVE, modes, lifted);

  double original[NODES];
  hf_tensor_interpolate(mesh->dimension, post->n, post->m, post->lift, values, original);
  double volume = 0;
  double missing = 0;
  for (int i = 0; i < problem.size; i++) {
    volume += problem.volume[i];
    missing += problem.volume[i] * (original[i] - lifted[i]);
  }
  for (int i = 0; i < problem.size; i++)
    lifted[i] += missing / volume;
}
