#include "transport/krylov.h"

#include "transport/water_blocks.h"
#include "transport/water_jacobian.h"

#include <math.h>
#include <string.h>

static const hf_space *space_of(const hf_transport_solver *solver) {
  return solver->sweeps->water->space;
}

static hf_status allocate(hf_transport_solver *solver) {
  const hf_space *space = space_of(solver);
  const hf_model *model = space->model;
  HF_ALLOC(&solver->arena, solver->given, space->mesh->face_count);
  for (int i = 0; i < space->boundary_face_count && solver->given; i++) {
    const int face = space->boundary_faces[i];
    solver->given[face] = model->boundaries[model->face_boundary[face]].saturation.given;
  }
  double *work = NULL;
  HF_ALLOC(&solver->arena, work, (HF_GMRES_VECTORS + 3) * space->traces.size);
  HF_TRY(hf_coarse_init(&solver->coarse, space->halo, space->parts.count, HF_COARSE_FACES,
                        solver->given, NULL, &solver->arena));
  solver->work = work;
  return HF_OK;
}

void hf_transport_solver_free(hf_transport_solver *solver) {
  hf_coarse_free(&solver->coarse);
  hf_arena_free(&solver->arena);
}

static hf_status update_coarse(hf_transport_solver *solver) {
  const hf_space *space = space_of(solver);
  const hf_element e = space->element;
  const int sides = hf_sides(e);
  const hf_water *water = solver->sweeps->water;
#pragma omp parallel for num_threads(space->parts.count)
  for (int cell = 0; cell < space->mesh->cell_count; cell++) {
    ptrdiff_t at = cell * hf_block_size(e);
    double *sums = hf_coarse_block(&solver->coarse, cell);
    memset(sums, 0, sizeof *sums * sides * sides);
    for (int column = 0; column < hf_traces(e); column++)
      for (int row = 0; row < sides; row++)
        for (int j = 0; j < hf_points(e); j++)
          sums[row * sides + column / hf_points(e)] +=
              hf_block_entry(water->narrow, water->block, at++);
  }
  solver->stale = false;
  return hf_coarse_update(&solver->coarse);
}

// Rows are scaled, so that GMRES minimises the error in saturation.
static void scale_rows(const hf_transport_solver *solver, double sign, double *y) {
  const hf_space *space = space_of(solver);
#pragma omp parallel for num_threads(space->parts.count)
  for (ptrdiff_t i = 0; i < space->traces.size; i++)
    y[i] *= sign * solver->sweeps->sensitivity[i];
}

static void multiply(void *context, const double *x, double *y) {
  const hf_transport_solver *solver = context;
  if (space_of(solver)->scheme.transport_operator == HF_OPERATOR_SUMFACT) {
    hf_water_apply(solver->sweeps->water, x, y);
  } else {
    hf_sweeps_multiply(solver->sweeps, x);
    hf_sweeps_gather(solver->sweeps, y);
  }
  scale_rows(solver, 1, y);
}

static double unscaled(const hf_transport_solver *solver, const double *r, ptrdiff_t face, int j) {
  const ptrdiff_t i = face * hf_points(space_of(solver)->element) + j;
  return solver->given[face] ? 0 : r[i] / solver->sweeps->sensitivity[i];
}

static void precondition(void *context, const double *r, double *z) {
  const hf_transport_solver *solver = context;
  const hf_space *space = space_of(solver);
  const hf_mesh *mesh = space->mesh;
  const ptrdiff_t points = hf_points(space->element);
  hf_sweeps *sweeps = solver->sweeps;
  double *means = solver->work;
#pragma omp parallel for num_threads(space->parts.count)
  for (int face = 0; face < mesh->face_count; face++) {
    means[face] = 0;
    for (int j = 0; j < points && solver->correct; j++)
      means[face] += unscaled(solver, r, face, j);
  }
  if (solver->correct) hf_coarse_solve(&solver->coarse, means, means);
#pragma omp parallel for num_threads(space->parts.count)
  for (int face = 0; face < mesh->face_count; face++)
    for (int j = 0; j < points; j++)
      sweeps->move[face * points + j] = means[face];
  hf_sweeps_multiply(sweeps, sweeps->move);
#pragma omp parallel for num_threads(space->parts.count)
  for (int face = 0; face < mesh->face_count; face++)
    for (int j = 0; j < points; j++)
      sweeps->rest[sweeps->order.sides[face][0] * points + j] -=
          (face < mesh->private_face_count ? 1 : 0.5) * unscaled(solver, r, face, j);
  hf_sweeps_smooth(sweeps);
  hf_combine(space->traces.size, 1, sweeps->move, 0, z);
}

hf_status hf_transport_solver_run(hf_transport_solver *solver, double reduction,
                                  int64_t *iterations) {
  const hf_space *space = space_of(solver);
  if (!solver->work) HF_TRY(allocate(solver));
  const ptrdiff_t size = space->traces.size;
  double *b = solver->work + size;
  double *x = solver->work + 2 * size;
  hf_sweeps_complete(solver->sweeps);
  hf_sweeps_gather(solver->sweeps, b);
  scale_rows(solver, -1, b);
  // First with the hierarchy at hand, then with a new one, then with none: on advection it can
  // harm.
  for (;;) {
    const bool fresh = solver->correct && solver->stale;
    if (fresh) HF_TRY(update_coarse(solver));
    const int limit = solver->correct && !fresh ? HF_GMRES_RESTART : 4 * HF_GMRES_RESTART;
    const hf_convergence result = hf_gmres(&space->traces, (hf_operator){multiply, solver},
                                           (hf_operator){precondition, solver}, reduction, limit, b,
                                           x, solver->work + 3 * size);
    *iterations += result.iterations;
    // Newton can use a solve that fell short, if it gained a digit.
    if (result.converged || ((fresh || !solver->correct) && result.final < 0.1 * result.initial))
      break;
    if (!solver->correct)
      return hf_fail(HF_FAILED, "GMRES took the saturation's residual only from %.3g to %.3g",
                     result.initial, result.final);
    solver->correct = !fresh;
    solver->stale = true;
  }
  hf_combine(size, 1, x, 0, solver->sweeps->move);
  return HF_OK;
}
