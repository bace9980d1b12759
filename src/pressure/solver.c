#include "pressure/solver.h"

#include <math.h>
#include <string.h>

// In iterations, and the same on all ranks. Threads shorten those, but not hypre's set-up.
static double price_of_renewal(const hf_space *space) {
  double threads = space->parts.count;
  hf_reduce(space->mesh->comm, space->profile, MPI_MIN, 1, &threads);
  return 12 + 12 * threads;
}

// The cosine between the metric's axes, which measures its cross terms.
typedef struct {
  double largest, mean;
} skewness;

static skewness measure_skew(const hf_space *space) {
  const hf_element e = space->element;
  vreal largest = vsplat(0);
  double sum = 0;
  for (int b = 0; b < space->batch_count; b++) {
    const hf_batch *batch = &space->batch[b];
    vreal own = vsplat(0);
    for (int node = 0; batch->skewed && node < hf_nodes(e); node++) {
      for (int d = 1; d < e.dimension; d++)
        for (int c = 0; c < d; c++) {
          const vreal across = hf_metric(e, batch, node, d, c);
          own = vmax(own, across / hf_metric(e, batch, node, c, c) *
                              (across / hf_metric(e, batch, node, d, d)));
        }
    }
    largest = vmax(largest, own);
    sum += vsum(hf_live(batch) * own);
  }
  double square = vlargest(largest);
  hf_reduce(space->mesh->comm, space->profile, MPI_MAX, 1, &square);
  hf_reduce(space->mesh->comm, space->profile, MPI_SUM, 1, &sum);
  return (skewness){sqrt(square), sqrt(sum / (double)space->mesh->global_cell_count)};
}

hf_status hf_pressure_solver_init(hf_pressure_solver *solver, hf_darcy *darcy, const bool *fixed,
                                  hf_arena *arena) {
  const hf_space *space = darcy->space;
  *solver =
      (hf_pressure_solver){.darcy = darcy, .fixed = fixed, .stale = true, .last_rate[true] = 0.25};
  solver->ageing = hf_ageing_start(price_of_renewal(space));
  // Cross terms couple the chords, and BDDC's count also grows with the degree. Smoothing mends
  // both. A strong tensor at an angle to the mesh needs much of it, and is hard on AMG too. But on
  // hexahedra, where cross terms need a mild smoother, more iterations are the cheaper cure.
  const skewness skew = measure_skew(space);
  const bool flat = space->element.dimension == 2;
  const bool oblique = flat && skew.mean > 0.7;
  const bool skewed = skew.largest > 0.7;
  solver->least_smoothings = oblique ? 5 : (flat && skewed) || space->scheme.degree >= 5;
  HF_LODGE(space->pressure_room, arena, solver->work,
           hf_cg_vectors(&space->traces) * space->traces.size);
  HF_ALLOC(arena, solver->smoothing_work, 2 * space->traces.size);
  hf_jacobi_init(&solver->jacobi, darcy, fixed, !skewed ? 0.7 : flat ? 0.55 : 0.35, arena);
  // The faces' means are dear. They pay only for strong cross terms, and never on hexahedra.
  const bool by_faces = flat && skewed;
  HF_TRY(hf_bddc_init(&solver->bddc, darcy, by_faces ? HF_COARSE_FACES : HF_COARSE_CELLS, fixed,
                      arena));
  solver->bddc.coarse.settings = (hf_amg_settings){.cycles = oblique ? 3 : 1, .compact = !oblique};
  return HF_OK;
}

void hf_pressure_solver_free(hf_pressure_solver *solver) {
  hf_bddc_free(&solver->bddc);
}

static void clear_fixed(const hf_pressure_solver *solver, double *values) {
  const hf_space *space = solver->darcy->space;
  const int width = hf_points(space->element);
  for (int i = 0; i < space->boundary_face_count; i++) {
    const ptrdiff_t face = space->boundary_faces[i];
    if (solver->fixed[face]) memset(values + face * width, 0, width * sizeof *values);
  }
}

static void multiply_cells(const hf_pressure_solver *solver, const double *x, double *y) {
  hf_darcy_apply(solver->darcy, solver->darcy->space->scheme.trace_operator, x, y);
  clear_fixed(solver, y);
}

static void multiply(void *solver, const double *x, double *y) {
  multiply_cells(solver, x, y);
}

static void begin_wells(void *solver, const double *x) {
  hf_sharing_begin_product(((hf_pressure_solver *)solver)->sharing, x);
}

static double end_wells(void *solver, double *y) {
  const double energy = hf_sharing_end_product(((hf_pressure_solver *)solver)->sharing, y);
  clear_fixed(solver, y);
  return energy;
}

static void precondition(void *context, const double *r, double *z) {
  hf_pressure_solver *solver = context;
  if (!solver->smoothings) {
    hf_bddc_apply(&solver->bddc, r, z);
    return;
  }
  const ptrdiff_t size = solver->darcy->space->traces.size;
  double *image = solver->smoothing_work;
  double *correction = image + size;
  hf_jacobi_smooth(&solver->jacobi, r, NULL, z);
  for (int stage = 1; stage <= 2 * solver->smoothings; stage++) {
    multiply_cells(solver, z, image);
    if (stage != solver->smoothings) {
      hf_jacobi_smooth(&solver->jacobi, r, image, z);
      continue;
    }
    hf_combine(size, 1, r, -1, image);
    hf_bddc_apply(&solver->bddc, image, correction);
    hf_combine(size, 1, correction, 1, z);
  }
}

static hf_status renew(hf_pressure_solver *solver) {
  HF_TRY(hf_bddc_update(&solver->bddc));
  // Along chords, BDDC is too soft where the short sides of thin cells are loaded unevenly.
  solver->smoothings = solver->least_smoothings ? solver->least_smoothings : solver->bddc.by_chords;
  if (solver->smoothings) {
    hf_darcy_keep_blocks(solver->darcy);
    hf_jacobi_update(&solver->jacobi);
  }
  solver->stale = false;
  hf_ageing_renew(&solver->ageing);
  return HF_OK;
}

// Where chords are a choice, they must gain thrice as much in an iteration as the plain one did.
static void weigh_chords(hf_pressure_solver *solver, double rate) {
  hf_bddc *bddc = &solver->bddc;
  if (!bddc->contrasting || !hf_chords_are_dear(bddc->darcy->space->element)) return;
  solver->last_rate[bddc->by_chords] = rate;
  bddc->spares_chords = solver->last_rate[true] < 3 * solver->last_rate[false];
  solver->stale |= bddc->spares_chords == bddc->by_chords;
}

static void judge(hf_pressure_solver *solver, hf_convergence result, double scale) {
  hf_ageing_record(&solver->ageing, result, scale);
  solver->stale = !(hf_ageing_allowance(&solver->ageing) > 0);
  if (result.iterations >= 10 && result.final > 0)
    weigh_chords(solver, log(result.initial / result.final) / result.iterations);
}

// The cells may have changed beyond all measure since the preconditioner was made. So it is given
// up once it has wasted the price of a new one, or if the first norm that it finds shows too much
// drift. A norm above the last solution's would also loosen the goal.
static hf_cg_goal on_trial(const hf_pressure_solver *solver, hf_cg_goal goal) {
  const hf_ageing *ageing = &solver->ageing;
  const double expected =
      ageing->fresh_rate > 0 ? -log(goal.lowest) / ageing->fresh_rate : INFINITY;
  goal.max_iterations = (int)fmin(expected + ageing->price, 100);
  goal.largest_initial = goal.scale * fmin(hf_ageing_allowance(ageing), 1);
  return goal;
}

static bool is_finite(const hf_space *space, const double *values) {
  double square = hf_local_dot(&space->traces, values, values);
  hf_reduce(space->mesh->comm, space->profile, MPI_SUM, 1, &square);
  return isfinite(square);
}

hf_status hf_pressure_solver_run(hf_pressure_solver *solver, hf_cg_goal goal, double *traces,
                                 double *residual, int64_t *iterations) {
  const hf_space *space = solver->darcy->space;
  clear_fixed(solver, residual);
  goal.max_iterations = 2000;
  const hf_sharing *sharing = solver->sharing;
  const hf_global_term *wells =
      sharing && sharing->active ? &(hf_global_term){sharing->wells->stretch_count + 1,
                                                     sharing->flows, begin_wells, end_wells, solver}
                                 : NULL;
  for (;;) {
    const bool fresh = solver->stale;
    if (fresh) HF_TRY(renew(solver));
    const hf_convergence result = hf_cg(
        &space->traces, (hf_operator){multiply, solver}, wells, (hf_operator){precondition, solver},
        fresh ? goal : on_trial(solver, goal), traces, residual, solver->work);
    *iterations += result.iterations;
    if (result.converged) {
      judge(solver, result, goal.scale);
      return HF_OK;
    }
    solver->stale = true;
    // An old smoother can be indefinite, which spoils the norm but not the residual.
    if (fresh || !is_finite(space, residual))
      return hf_fail(HF_FAILED,
                     "the pressure solve did not converge: in %d iterations, CG took its "
                     "residual from %.3g to %.3g",
                     result.iterations, result.initial, result.final);
    if (result.iterations > 0) goal.scale = fmax(goal.scale, result.initial);
  }
}
