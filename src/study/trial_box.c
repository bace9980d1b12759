// The manufactured solution's errors in L2.
#include "basis/lagrange.h"
#include "mesh/geometry.h"
#include "study/manufactured.h"
#include "study/trial.h"

#include <math.h>

// The solution is linear in time, so backward Euler is exact once the coupling has converged.
static const double default_steps = 2;
static const double default_coupling_tolerance = 1e-12;

// More points than the solver's, which are where its error is smallest.
enum {
  EXTRA_POINTS = 3,
  POINTS = HF_MAX_POINTS + EXTRA_POINTS,
  POINTS_3D = HF_MAX_DEGREE_3D + 1 + EXTRA_POINTS,
  NODES = POINTS_3D * POINTS_3D * POINTS_3D
};

enum { S, S_STAR, Q, P, P_STAR, U, ERROR_COUNT };
static const char *const error_names[ERROR_COUNT] = {"s", "s_star", "q", "p", "p_star", "u"};

typedef struct {
  const hf_trial *trial;
  const double *s_star, *p_star;
  hf_element solver, rule;
  double points[POINTS], weights[POINTS];
  double from_nodes[POINTS * POINTS], from_lifted[POINTS * POINTS];
} gauge;

static void gauge_init(gauge *self) {
  const int dimension = self->trial->problem.mesh.dimension;
  const int n = self->trial->problem.scheme.degree + 1;
  double nodes[POINTS];
  double unused[POINTS];
  self->solver = (hf_element){dimension, n};
  self->rule = (hf_element){dimension, n + EXTRA_POINTS};
  hf_gauss_rule(self->rule.n, self->points, self->weights);
  hf_gauss_rule(n, nodes, unused);
  hf_interpolation_matrix(n, nodes, self->rule.n, self->points, self->from_nodes);
  hf_gauss_rule(n + 1, nodes, unused);
  hf_interpolation_matrix(n + 1, nodes, self->rule.n, self->points, self->from_lifted);
}

static void sample(const gauge *self, hf_quantity quantity, int components, int cell,
                   double out[][NODES]) {
  const hf_element e = self->solver;
  double values[3 * HF_MAX_NODES];
  hf_sim_read(self->trial->sim, quantity, cell, values);
  for (ptrdiff_t c = 0; c < components; c++)
    hf_tensor_interpolate(e.dimension, e.n, self->rule.n, self->from_nodes,
                          &values[c * hf_nodes(e)], out[c]);
}

static void sample_lifted(const gauge *self, const double *field, int cell, double *out) {
  const hf_element e = {self->solver.dimension, self->solver.n + 1};
  hf_tensor_interpolate(e.dimension, e.n, self->rule.n, self->from_lifted,
                        &field[(size_t)cell * hf_nodes(e)], out);
}

static double square(double x) {
  return x * x;
}

static void add_squared_errors(const gauge *self, int cell, double sums[ERROR_COUNT]) {
  const hf_trial *trial = self->trial;
  const int dimension = self->rule.dimension;
  double field[ERROR_COUNT][3][NODES];
  sample(self, HF_SATURATION, 1, cell, field[S]);
  sample(self, HF_SATURATION_GRADIENT, dimension, cell, field[Q]);
  sample(self, HF_PRESSURE, 1, cell, field[P]);
  sample(self, HF_VELOCITY, dimension, cell, field[U]);
  sample_lifted(self, self->s_star, cell, field[S_STAR][0]);
  sample_lifted(self, self->p_star, cell, field[P_STAR][0]);

  for (int i = 0; i < hf_nodes(self->rule); i++) {
    double place[3];
    hf_node_place(self->rule, self->points, i, place);
    const hf_mapped_point at = hf_cell_map(&trial->problem.mesh, cell, place);
    const hf_manufactured_point exact =
        hf_manufactured_at(&trial->medium, at.x, trial->verdict->totals.time);
    const double volume = hf_node_weight(self->rule, self->weights, i) * at.determinant;
    sums[S] += volume * square(field[S][0][i] - exact.saturation);
    sums[S_STAR] += volume * square(field[S_STAR][0][i] - exact.saturation);
    sums[P] += volume * square(field[P][0][i] - exact.pressure);
    sums[P_STAR] += volume * square(field[P_STAR][0][i] - exact.pressure);
    for (int d = 0; d < dimension; d++) {
      sums[Q] += volume * square(field[Q][d][i] - exact.saturation_gradient[d]);
      sums[U] += volume * square(field[U][d][i] - exact.velocity[d]);
    }
  }
}

static hf_status measure(hf_trial *trial) {
  const hf_mesh *mesh = &trial->problem.mesh;
  double *s_star = NULL;
  double *p_star = NULL;
  HF_TRY(hf_trial_lift(trial, HF_SATURATION, &s_star));
  HF_TRY(hf_trial_lift(trial, HF_PRESSURE, &p_star));
  gauge self = {.trial = trial, .s_star = s_star, .p_star = p_star};
  gauge_init(&self);

  double sums[ERROR_COUNT] = {0};
#pragma omp parallel for reduction(+ : sums)
  for (int cell = 0; cell < mesh->cell_count; cell++)
    add_squared_errors(&self, cell, sums);
  MPI_Allreduce(MPI_IN_PLACE, sums, ERROR_COUNT, MPI_DOUBLE, MPI_SUM, mesh->comm);
  for (int e = 0; e < ERROR_COUNT; e++)
    hf_trial_add_error(trial, error_names[e], sqrt(sums[e]));
  return HF_OK;
}

hf_status hf_trial_manufactured(hf_trial *trial) {
  hf_timing *timing = &trial->problem.timing;
  if (timing->end > 1)
    return hf_fail(HF_BAD_INPUT,
                   "the end is %g s, but the manufactured saturation exceeds 1 after 1 s",
                   timing->end);
  if (timing->stepper == HF_EULER && timing->coupling_tolerance == 0)
    timing->coupling_tolerance = default_coupling_tolerance;
  const hf_mesh *mesh = &trial->problem.mesh;
  trial->verdict->cells = llround(pow((double)mesh->global_cell_count, 1.0 / mesh->dimension));
  hf_manufactured_impose(&trial->medium, &trial->problem.model);
  HF_TRY(hf_trial_simulate(trial, default_steps));
  return measure(trial);
}
