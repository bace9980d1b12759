#include "hdg/pressure_solver.h"

#include "base/dense.h"
#include "hdg/sides.h"

#include <math.h>
#include <string.h>
#include <stdlib.h>

// A new preconditioner costs about this many iterations.
static const double update_cost = 8;

// The cosine between the metric's axes, which measures its cross terms.
typedef struct {
  double largest, mean;
} skewness;

static skewness measure_skew(const hf_space *space) {
  vreal largest = vsplat(0);
  double sum = 0;
  for (int b = 0; b < space->batch_count; b++) {
    const hf_batch *batch = &space->batch[b];
    vreal own = vsplat(0);
    for (int node = 0; batch->skewed && node < space->n * space->n; node++) {
      const vreal *metric = batch->geometry[node * batch->stride].metric;
      own = vmax(own, metric[2] / metric[0] * (metric[2] / metric[1]));
    }
    largest = vmax(largest, own);
    sum += vsum(hf_live(batch) * own);
  }
  double square = vlargest(largest);
  hf_reduce(space->mesh->comm, space->profile, MPI_MAX, 1, &square);
  hf_reduce(space->mesh->comm, space->profile, MPI_SUM, 1, &sum);
  return (skewness){sqrt(square), sqrt(sum / (double)space->mesh->global_cell_count)};
}

hf_status hf_pressure_solver_init(hf_pressure_solver *solver, const hf_darcy *darcy,
                                  const bool *fixed, hf_arena *arena) {
  const hf_space *space = darcy->space;
  *solver = (hf_pressure_solver){.darcy = darcy, .fixed = fixed, .stale = true};
  // Cross terms couple the chords, and BDDC's count also grows with the degree. Smoothing mends
  // both. A strong tensor at an angle to the mesh needs much of it, and is hard on AMG too.
  const skewness skew = measure_skew(space);
  const bool oblique = skew.mean > 0.7;
  solver->smoothings = oblique ? 5 : skew.largest > 0.7 || space->scheme.degree >= 5;
  solver->damping = skew.largest > 0.7 ? 0.55 : 0.7;
  HF_ALLOC(arena, solver->work, 4 * space->traces.size);
  if (solver->smoothings) HF_ALLOC(arena, solver->face_inverse, space->traces.size * space->n);
  HF_TRY(hf_bddc_init(&solver->bddc, darcy, skew.largest > 0.05 ? HF_COARSE_FACES : HF_COARSE_CELLS,
                      fixed, arena));
  solver->bddc.coarse.settings = (hf_amg_settings){.cycles = oblique ? 3 : 1, .compact = !oblique};
  return HF_OK;
}

void hf_pressure_solver_free(hf_pressure_solver *solver) {
  hf_bddc_free(&solver->bddc);
}

static void invert_face_blocks(hf_pressure_solver *solver) {
  const hf_space *space = solver->darcy->space;
  const hf_mesh *mesh = space->mesh;
  const ptrdiff_t n = space->n;
#pragma omp parallel for num_threads(space->parts.count)
  for (int face = 0; face < mesh->face_count; face++) {
    double *block = solver->face_inverse + face * n * n;
    memset(block, 0, n * n * sizeof *block);
    for (int k = 0; k < 2 && mesh->face_side[face][k] >= 0 && !solver->fixed[face]; k++) {
      const int cell = mesh->face_side[face][k] / 4;
      const ptrdiff_t first = mesh->face_side[face][k] % 4 * n;
      const vreal *schur = solver->darcy->schur + cell / HF_LANES * hf_triangle(4 * n);
      for (int i = 0; i < n; i++)
        for (int j = 0; j <= i; j++)
          block[j * n + i] = block[i * n + j] +=
              schur[hf_triangle(first + i) + first + j][cell % HF_LANES];
    }
  }
  hf_add_remote(space, (int)(n * n), solver->face_inverse);
#pragma omp parallel for num_threads(space->parts.count)
  for (int face = 0; face < mesh->face_count; face++)
    hf_invert((int)n, solver->face_inverse + face * n * n);
}

static void clear_fixed(const hf_pressure_solver *solver, double *values) {
  const hf_space *space = solver->darcy->space;
  for (int i = 0; i < space->boundary_face_count; i++) {
    const ptrdiff_t face = space->boundary_faces[i];
    if (solver->fixed[face]) memset(values + face * space->n, 0, space->n * sizeof *values);
  }
}

static void multiply(void *context, const double *x, double *y) {
  const hf_pressure_solver *solver = context;
  hf_darcy_apply(solver->darcy, solver->darcy->space->scheme.trace_operator, x, y);
  clear_fixed(solver, y);
}

// z += (damped Jacobi) r.
static void smooth(const hf_pressure_solver *solver, const double *r, double *z) {
  const hf_space *space = solver->darcy->space;
  const ptrdiff_t n = space->n;
#pragma omp parallel for num_threads(space->parts.count)
  for (ptrdiff_t face = 0; face < space->mesh->face_count; face++)
    for (ptrdiff_t i = face * n; i < (face + 1) * n; i++) {
      double sum = 0;
      for (int j = 0; j < n; j++)
        sum += solver->face_inverse[i * n + j] * r[face * n + j];
      z[i] += solver->damping * sum;
    }
}

static void precondition(void *context, const double *r, double *z) {
  hf_pressure_solver *solver = context;
  if (!solver->face_inverse) {
    hf_bddc_apply(&solver->bddc, r, z);
    return;
  }
  const ptrdiff_t size = solver->darcy->space->traces.size;
  double *rest = solver->work + 2 * size;
  double *correction = solver->work + 3 * size;
  memset(z, 0, size * sizeof *z);
  smooth(solver, r, z);
  for (int stage = 1; stage <= 2 * solver->smoothings; stage++) {
    multiply(solver, z, rest);
    hf_combine(size, 1, r, -1, rest);
    if (stage != solver->smoothings) {
      smooth(solver, rest, z);
      continue;
    }
    hf_bddc_apply(&solver->bddc, rest, correction);
    hf_combine(size, 1, correction, 1, z);
  }
}

static hf_status renew(hf_pressure_solver *solver) {
  if (solver->face_inverse) invert_face_blocks(solver);
  HF_TRY(hf_bddc_update(&solver->bddc));
  solver->stale = false;
  solver->fresh_rate = solver->wasted = 0;
  return HF_OK;
}

static void judge(hf_pressure_solver *solver, hf_convergence result) {
  if (result.iterations == 0 || !(result.final > 0)) return;
  const double gain = log(result.initial / result.final);
  if (!(solver->fresh_rate > 0)) solver->fresh_rate = gain / result.iterations;
  solver->wasted += fmax(result.iterations - gain / solver->fresh_rate, 0);
  solver->stale = solver->wasted > (getenv("UC") ? atof(getenv("UC")) : update_cost);
}

hf_status hf_pressure_solver_run(hf_pressure_solver *solver, hf_cg_goal goal, double *traces,
                                 double *residual, int64_t *iterations) {
  const hf_space *space = solver->darcy->space;
  clear_fixed(solver, residual);
  for (;;) {
    const bool fresh = solver->stale;
    if (fresh) HF_TRY(renew(solver));
    goal.max_iterations = fresh ? 2000 : 100;
    const hf_convergence result =
        hf_cg(&space->traces, (hf_operator){multiply, solver}, (hf_operator){precondition, solver},
              goal, traces, residual, solver->work);
    *iterations += result.iterations;
    if (result.converged) {
      judge(solver, result);
      return HF_OK;
    }
    solver->stale = true;
    if (fresh || !isfinite(result.final))
      return hf_fail(HF_FAILED,
                     "the pressure solve did not converge: in %d iterations, CG took its "
                     "residual from %.3g to %.3g",
                     result.iterations, result.initial, result.final);
    goal.scale = fmax(goal.scale, result.initial);
  }
}
