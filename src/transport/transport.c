#include "transport/transport.h"

#include "solve/anderson.h"
#include "space/space.h"

#include <float.h>
#include <math.h>
#include <string.h>

hf_status hf_transport_create(const hf_space *space, double mean_porosity,
                              hf_transport *transport) {
  // Cells with almost no pores are judged by the water that they misplace.
  *transport = (hf_transport){.least_porosity = 0.01 * mean_porosity};
  hf_arena *arena = &transport->arena;
  const size_t batches = space->batch_count;
  hf_water_init(&transport->water, space, arena);
  hf_sweeps_init(&transport->sweeps, &transport->water, arena);
  transport->solver.sweeps = &transport->sweeps;
  hf_update_init(&transport->update, &transport->sweeps, arena);
  HF_ALLOC(arena, transport->list, batches);
  HF_ALLOC(arena, transport->stiffness, batches);
  if (space->model->water_source.given) HF_ALLOC(arena, transport->source, hf_field_size(space));
  transport->water.source = transport->source;
  return hf_agree(space->mesh->comm, hf_arena_status(arena));
}

void hf_transport_free(hf_transport *transport) {
  hf_transport_solver_free(&transport->solver);
  hf_arena_free(&transport->arena);
}

// The state of one solve.
typedef struct {
  hf_transport *transport;
  const hf_space *space;
  bool thorough; // every batch is linearised in every iteration, and GMRES solves
  bool krylov;
  int iteration, lags;
  double error;
  double courant;
  double work;      // linearisations, in whole meshes
  double increment; // the paper's measure of the last move
} newton;

static void prepare_kernel(const void *context, int b, vreal *sides) {
  const hf_transport *transport = context;
  transport->stiffness[b] =
      hf_water_prepare(&transport->water, b, transport->least_porosity, sides);
}

static void begin(newton *state, hf_transport_input input) {
  hf_transport *transport = state->transport;
  const hf_space *space = state->space;
  transport->water.flow = input.flow;
  transport->water.old = input.old;
  transport->water.step = input.step;
  transport->tolerance = space->scheme.newton_tolerance;
  hf_fix_boundary_saturation(space, input.end_time, transport->water.traces);
  if (transport->source)
    hf_sample(space, &space->model->water_source, input.end_time, transport->source);
  hf_sum_sides(space, prepare_kernel, transport, transport->sweeps.sensitivity);
  hf_update_reset(&transport->update);
  if (space->scheme.flux == HF_FLUX_PUBLISHED) hf_update_be_wary(&transport->update);
  hf_downstream_follow(&transport->sweeps.order, input.flow);
  transport->solver.correct = transport->solver.stale = true;
  state->krylov = state->thorough || transport->krylov_steps > 0;
  transport->krylov_steps -= transport->krylov_steps > 0;
  double stiffness = 0;
  for (int b = 0; b < space->batch_count; b++)
    stiffness = fmax(stiffness, transport->stiffness[b]);
  hf_reduce(space->mesh->comm, space->profile, MPI_MAX, 1, &stiffness);
  transport->round_off = 1000 * DBL_EPSILON * stiffness;
  // Rounded blocks leave about this share of the error in each iteration, and none in the end.
  transport->water.narrow = FLT_EPSILON * stiffness < 0.01;
}

// Lists the batches that have moved or must, or all.
static int list_batches(hf_transport *transport, bool all) {
  const hf_progress *progress = transport->sweeps.progress;
  int count = 0;
  for (int b = 0; b < transport->water.space->batch_count; b++) {
    transport->list[count] = b;
    count += all | progress[b].moved | progress[b].pending;
  }
  return count;
}

// Evaluates all batches, or those that have moved, and linearises those above the threshold.
static void evaluate(newton *state, bool all, double threshold) {
  hf_transport *transport = state->transport;
  const hf_space *space = state->space;
  hf_profile_enter(space->profile, HF_PHASE_TRANSPORT_LOCAL);
  const int count = list_batches(transport, all);
  transport->sweeps.clock++;
  double worst = 0;
  int linearised = 0;
#pragma omp parallel for schedule(dynamic, hf_chunk(space)) reduction(max : worst) reduction(+ : linearised) num_threads(space->parts.count)
  for (int i = 0; i < count; i++) {
    const double error = hf_sweeps_evaluate(&transport->sweeps, transport->list[i], threshold);
    linearised += error > threshold;
    worst = fmax(worst, error);
  }
  hf_profile_enter(space->profile, HF_PHASE_TRANSPORT_SOLVE);
  double largest[2] = {fmax(worst, hf_sweeps_begin(&transport->sweeps, count)),
                       linearised / fmax(space->batch_count, 1)};
  hf_reduce(space->mesh->comm, space->profile, MPI_MAX, 2, largest);
  state->error = largest[0];
  state->work += largest[1];
}

static hf_status solve_traces(newton *state) {
  enum { MAX_LAGS = 8, KRYLOV_STEPS = 10 };
  hf_transport *transport = state->transport;
  // Sweeps cost much less than linearisations, so the forcing term is small. What they leave
  // adds up over the steps in which the flow crosses a cell.
  const double aim = fmax(0.5 * transport->tolerance, 1e-4 * fmin(state->error, 1)) *
                     fmin(fmax(state->courant, 0.1), 1);
  if (!state->krylov) {
    const hf_sweeps_outcome outcome =
        hf_sweeps_relax(&transport->sweeps, aim, &transport->effort.linear);
    if (outcome == HF_SWEEPS_CONVERGED ||
        (outcome == HF_SWEEPS_LAGGING && ++state->lags < MAX_LAGS))
      return HF_OK;
    state->krylov = true;
    if (outcome == HF_SWEEPS_TOO_SLOW) transport->krylov_steps = KRYLOV_STEPS;
    memset(transport->sweeps.move, 0, state->space->traces.size * sizeof(double));
    evaluate(state, true, HF_LINEARISE_ALL);
  }
  // GMRES is not cheap, and while the error is large the moves are clipped anyway.
  const double reduction =
      state->error > 1 ? 1e-2 : fmin(fmax(0.3 * aim / state->error, 1e-6), 1e-2);
  return hf_transport_solver_run(&transport->solver, reduction, &transport->effort.linear);
}

static hf_status take_newton_step(newton *state) {
  hf_transport *transport = state->transport;
  HF_TRY(solve_traces(state));
  hf_profile_enter(state->space->profile, HF_PHASE_TRANSPORT_LOCAL);
  state->increment =
      hf_update_make(&transport->update, list_batches(transport, false), transport->list);
  return HF_OK;
}

static hf_status warm_up(newton *state) {
  enum { PICARD_ITERATIONS = 3 };
  hf_transport *transport = state->transport;
  hf_water *water = &transport->water;
  hf_arena arena = {0};
  hf_anderson anderson;
  hf_anderson_init(&anderson, water->unknowns, PICARD_ITERATIONS - 1, &arena);
  double *before = NULL;
  HF_ALLOC(&arena, before, water->unknowns.size);
  hf_status status = hf_agree(water->unknowns.comm, hf_arena_status(&arena));
  water->picard = true;
  for (int i = 0; i < PICARD_ITERATIONS && status == HF_OK; i++) {
    hf_combine(water->unknowns.size, 1, (double *)water->saturation, 0, before);
    hf_sweeps_forget(&transport->sweeps);
    evaluate(state, true, state->thorough ? HF_LINEARISE_ALL : transport->tolerance);
    if (!(state->error > transport->tolerance && isfinite(state->error))) break;
    status = take_newton_step(state);
    if (status == HF_OK) hf_anderson_mix(&anderson, before, (double *)water->saturation);
  }
  water->picard = false;
  hf_arena_free(&arena);
  return status;
}

// Every cell with a residual worth the name takes at least one step. And a step that changes little
// must still get that change right, so the tolerance falls with the first error.
static void evaluate_first(newton *state) {
  hf_transport *transport = state->transport;
  hf_sweeps_forget(&transport->sweeps);
  evaluate(state, true, state->thorough ? HF_LINEARISE_ALL : 0.01 * transport->tolerance);
  transport->tolerance = fmax(transport->tolerance * fmin(fmax(state->error, 1e-4), 1), 1e-15);
  if (!state->thorough && state->error < 0.01) evaluate(state, true, 0.01 * transport->tolerance);
}

static bool converged(const newton *state, double previous_error) {
  const hf_scheme *scheme = &state->space->scheme;
  if (scheme->flux == HF_FLUX_PUBLISHED ? state->increment <= scheme->newton_tolerance
                                        : state->error <= state->transport->tolerance)
    return true;
  return state->error <= fmin(state->transport->round_off, 1e-5) &&
         state->error >= 0.5 * previous_error;
}

static hf_status iterate(newton *state) {
  // A front that meets dry rock gains a cell an iteration, but such iterations cost little.
  enum { BOLD_ITERATIONS = 25, MAX_ITERATIONS = 200, MAX_WORK = 40 };
  evaluate_first(state);
  if (state->error == 0) return HF_OK;
  while (isfinite(state->error) && state->iteration < MAX_ITERATIONS && state->work < MAX_WORK) {
    const double previous_error = state->error;
    if (++state->iteration > BOLD_ITERATIONS) hf_update_be_wary(&state->transport->update);
    state->transport->effort.newton++;
    HF_TRY(take_newton_step(state));
    evaluate(state, state->thorough,
             state->thorough ? HF_LINEARISE_ALL : state->transport->tolerance);
    if (converged(state, previous_error)) return HF_OK;
  }
  return hf_fail(HF_FAILED,
                 "Newton's method left an error of %.3g in the saturation after %d iterations",
                 state->error, state->iteration);
}

hf_status hf_transport_solve(hf_transport *transport, hf_transport_input input) {
  const hf_space *space = transport->water.space;
  const hf_phase outer = hf_profile_enter(space->profile, HF_PHASE_TRANSPORT_LOCAL);
  newton state = {
      .transport = transport,
      .space = space,
      .courant = input.courant,
      .thorough = space->scheme.flux == HF_FLUX_PUBLISHED ||
                  space->scheme.transport_operator == HF_OPERATOR_SUMFACT,
  };
  begin(&state, input);
  hf_status status = input.warm_up ? warm_up(&state) : HF_OK;
  if (status == HF_OK) status = iterate(&state);
  if (status != HF_OK) memset(transport->sweeps.move, 0, space->traces.size * sizeof(double));
  hf_profile_enter(space->profile, outer);
  return status;
}

double hf_transport_negligible(const hf_transport *transport) {
  return fmax(0.01 * transport->tolerance, fmin(0.1 * transport->round_off, 1e-8));
}
