// The one-dimensional studies: errors in L1, divided by the length, and profiles.
#include "space/space.h"
#include "study/explicit.h"
#include "study/similarity.h"
#include "study/trial.h"

#include <limits.h>
#include <math.h>
#include <string.h>

static const double mcwhorter_steps = 80;
// How far the half line's solution may be from the saturation that the strip's far end is held at.
static const double far_end_tolerance = 1e-6;

// Midpoints in each cell. The error has kinks and jumps, so a Gauss rule would gain nothing.
enum { SAMPLES = 512 };

// A field along the whole strip, on every rank.
typedef struct {
  int cells, n;
  double *values; // [cell][n], at the Gauss points
  double nodes[HF_MAX_LIFTED_POINTS];
} line;

static double strip_length(const hf_trial *trial) {
  return trial->problem.mesh.upper[0];
}

static hf_status line_create(hf_trial *trial, int degree, line *self) {
  const hf_mesh *mesh = &trial->problem.mesh;
  double unused[HF_MAX_LIFTED_POINTS];
  *self = (line){.cells = (int)mesh->global_cell_count, .n = degree + 1};
  hf_gauss_rule(self->n, self->nodes, unused);
  HF_ALLOC(&trial->scratch, self->values, (size_t)self->cells * self->n);
  return hf_agree(mesh->comm, hf_arena_status(&trial->scratch));
}

// Takes each cell's first row of nodes, from `lifted` or else from the simulation.
static hf_status gather(hf_trial *trial, const double *lifted, line *self) {
  const hf_mesh *mesh = &trial->problem.mesh;
  HF_TRY(line_create(trial, trial->problem.scheme.degree + (lifted != NULL), self));
  const size_t n = self->n;
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    double values[HF_MAX_LIFTED_NODES];
    if (!lifted) hf_sim_read(trial->sim, HF_SATURATION, cell, values);
    memcpy(&self->values[mesh->cell_id[cell] * n], lifted ? &lifted[cell * n * n] : values,
           n * sizeof *values);
  }
  MPI_Allreduce(MPI_IN_PLACE, self->values, self->cells * self->n, MPI_DOUBLE, MPI_SUM, mesh->comm);
  return HF_OK;
}

static double line_at(const line *self, int cell, const double basis[]) {
  double sum = 0;
  for (int i = 0; i < self->n; i++)
    sum += basis[i] * self->values[(size_t)cell * self->n + i];
  return sum;
}

static double l1_error(const hf_trial *trial, const line *field, const hf_similarity *exact) {
  const double width = strip_length(trial) / field->cells;
  double sum = 0;
  for (int i = 0; i < SAMPLES; i++) {
    const double xi = (i + 0.5) / SAMPLES;
    double basis[HF_MAX_LIFTED_POINTS];
    hf_lagrange_values(field->n, field->nodes, xi, basis);
    for (int cell = 0; cell < field->cells; cell++)
      sum += fabs(line_at(field, cell, basis) -
                  hf_similarity_at(exact, (cell + xi) * width, trial->problem.timing.end));
  }
  return sum / SAMPLES / field->cells;
}

static double sample(const line *field, int cell, double xi) {
  double basis[HF_MAX_LIFTED_POINTS];
  hf_lagrange_values(field->n, field->nodes, xi, basis);
  return line_at(field, cell, basis);
}

static hf_status add_profile(hf_trial *trial, const line *field, const line *lifted,
                             const hf_similarity *exact) {
  const int intervals = 2 * field->n + 2;
  hf_verdict *verdict = trial->verdict;
  HF_ALLOC(trial->results, verdict->profile, (size_t)field->cells * (intervals + 1));
  HF_TRY(hf_agree(trial->study->comm, hf_arena_status(trial->results)));
  for (int cell = 0; cell < field->cells; cell++)
    for (int i = 0; i <= intervals; i++) {
      const double xi = (double)i / intervals;
      const double x = (cell + xi) * strip_length(trial) / field->cells;
      verdict->profile[verdict->profile_count++] =
          (hf_profile_point){x, sample(field, cell, xi), lifted ? sample(lifted, cell, xi) : NAN,
                             hf_similarity_at(exact, x, trial->problem.timing.end)};
    }
  return HF_OK;
}

// `lifted` may be NULL.
static hf_status judge(hf_trial *trial, const line *field, const line *lifted,
                       const hf_similarity *exact) {
  trial->verdict->cells = field->cells;
  hf_trial_add_error(trial, "l1", l1_error(trial, field, exact));
  if (lifted) hf_trial_add_error(trial, "l1_star", l1_error(trial, lifted, exact));
  return trial->study->wants_profile ? add_profile(trial, field, lifted, exact) : HF_OK;
}

static hf_status run_implicit(hf_trial *trial, double default_steps, const hf_similarity *exact) {
  double *s_star = NULL;
  line field;
  line lifted;
  HF_TRY(hf_trial_simulate(trial, default_steps));
  HF_TRY(hf_trial_lift(trial, HF_SATURATION, &s_star));
  HF_TRY(gather(trial, NULL, &field));
  HF_TRY(gather(trial, s_star, &lifted));
  return judge(trial, &field, &lifted, exact);
}

// Every rank repeats the whole of it.
static hf_status run_explicit(hf_trial *trial, const hf_explicit_flood *flood,
                              const hf_similarity *exact) {
  const hf_timing *timing = &trial->problem.timing;
  const double step = timing->step > 0 ? timing->step : hf_explicit_step(flood);
  const double steps = fmax(ceil(timing->end / step * (1 - 1e-12)), 1);
  if (steps > INT_MAX)
    return hf_fail(HF_BAD_INPUT, "RK4 would need %.3g steps of %.3g s; the most is %d", steps, step,
                   INT_MAX);
  line field;
  HF_TRY(line_create(trial, flood->degree, &field));
  hf_verdict *verdict = trial->verdict;
  const double start = MPI_Wtime();
  HF_TRY(hf_agree(trial->study->comm,
                  hf_explicit_solve(flood, timing->end, (int64_t)steps, field.values)));
  verdict->solve_seconds = MPI_Wtime() - start;
  verdict->stepper = "rk4";
  verdict->flux = "upwind";
  verdict->totals = (hf_totals){.time = timing->end, .steps = (int64_t)steps};
  return judge(trial, &field, NULL, exact);
}

static const hf_boundary *inlet_of(const hf_trial *trial) {
  const hf_boundary *boundary = trial->problem.model.boundaries;
  while (strcmp(boundary->name, "left") != 0)
    boundary++;
  return boundary;
}

static double initial_saturation(const hf_trial *trial) {
  const hf_problem *problem = &trial->problem;
  double value = problem->mesh.cell_count > 0 ? problem->model.initial_saturation[0] : 0;
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_MAX, problem->mesh.comm);
  return value;
}

hf_status hf_trial_mcwhorter(hf_trial *trial) {
  const double initial = initial_saturation(trial);
  const double end = trial->problem.timing.end;
  hf_similarity exact;
  hf_mcwhorter(&trial->medium, initial, inlet_of(trial)->saturation.value, &exact);
  if (hf_similarity_at(&exact, strip_length(trial), end) > initial + far_end_tolerance)
    return hf_fail(HF_BAD_INPUT,
                   "by %g s water reaches the far end, at %g m, and the exact solution no longer "
                   "holds; choose an earlier end or a lower rock.permeability",
                   end, strip_length(trial));
  return run_implicit(trial, mcwhorter_steps, &exact);
}

static bool has_capillarity(const hf_fluid *fluid) {
  for (int i = 1; i < 100; i++)
    if (hf_fluid_at(fluid, 0, i / 100.).diffusion.value > 0) return true;
  return false;
}

hf_status hf_trial_buckley_leverett(hf_trial *trial) {
  if (has_capillarity(trial->medium.fluid))
    return hf_fail(HF_BAD_INPUT, "the Buckley-Leverett solution needs a capillary pressure of 0");
  const hf_explicit_flood flood = {.medium = trial->medium,
                                   .initial = initial_saturation(trial),
                                   .inlet = inlet_of(trial)->saturation.value,
                                   .velocity = inlet_of(trial)->inflow.value,
                                   .length = strip_length(trial),
                                   .cells = (int)trial->problem.mesh.global_cell_count,
                                   .degree = trial->problem.scheme.degree};
  hf_similarity exact;
  hf_buckley_leverett(&flood.medium, flood.initial, flood.inlet, flood.velocity, &exact);
  return trial->study->uses_rk4 ? run_explicit(trial, &flood, &exact)
                                : run_implicit(trial, 0, &exact);
}
