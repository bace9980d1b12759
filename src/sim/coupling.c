// Solving for the flow, and repeating it with the transport where each drives the other.
#include "sim/sim.h"
#include "sim/state.h"

#include <math.h>

enum { MENDING_ROUNDS = 4, AIMING_ROUNDS = 12 };

static hf_status settle_wells(hf_sim *sim, hf_pressure_input input) {
  enum { MAX_TRIES = 20 };
  hf_wells *wells = &sim->pressure.wells;
  wells->rounds = 0;
  for (int tries = 0; tries < MAX_TRIES; tries++) {
    const hf_status status = hf_pressure_solve(&sim->pressure, input, &sim->flow);
    sim->totals.pressure_solves = sim->pressure.solves;
    sim->totals.pressure_iterations = sim->pressure.iterations;
    if (status != HF_OK || hf_wells_unsettled(wells) < 0) return status;
  }
  return hf_fail(HF_FAILED, "wells.%s kept moving to and from its pressure_limit at time %.6g s",
                 sim->space.model->wells[hf_wells_unsettled(wells)].name, input.time);
}

// For the present saturation, as the end of a step of this length.
static hf_status solve_flow(hf_sim *sim, double step, double time, int round) {
  const bool exact = sim->control.timing.coupling_tolerance > 0;
  hf_pressure_input input = {.saturation = sim->saturation,
                             .saturation_traces = sim->traces,
                             .time = time,
                             .schedule_time = sim->totals.time,
                             .courant = exact ? INFINITY : sim->courant};
  if (!sim->space.on_subcells) return settle_wells(sim, input);
  // The subcells' limiter and upwinding have kinks, about which further rounds would cycle.
  input.drive = hf_subcells_drive(&sim->subcells, step, time, round < MENDING_ROUNDS);
  if (sim->storage.law && round == 0) hf_surface_aim(sim);
  for (int solves = 1;; solves++) {
    HF_TRY(settle_wells(sim, input));
    if (hf_subcells_take_flow(&sim->subcells, &sim->flow, solves)) return HF_OK;
  }
}

static void predict_pressure(hf_sim *sim, double step) {
  hf_storage_predict(&sim->storage, step, sim->totals.last_step);
  hf_expansion_set_fluidity(&sim->subcells.expansion, &sim->subcells.water);
}

// The same in a compressible model, for a step from the saturation `old`.
static hf_status solve_storing(hf_sim *sim, const vreal *old, double time, int round) {
  const hf_pressure *pressure = &sim->pressure;
  hf_storage_pose(&sim->storage, old, pressure->level);
  HF_TRY(solve_flow(sim, sim->storage.step, time, round));
  hf_storage_take_pressure(&sim->storage, old, pressure->darcy.pressure, pressure->level);
  return HF_OK;
}

hf_status hf_sim_gauge_flow(hf_sim *sim) {
  if (!sim->storage.law) return hf_sim_update_flow(sim);
  predict_pressure(sim, fmax(sim->totals.last_step, 1e-5 * sim->control.timing.end));
  return solve_storing(sim, sim->saturation, sim->totals.time, 0);
}

// The resistances at faults and multipliers take the cross terms' flux from the last flow. The
// first has none before it, and each repetition gains about a digit.
static hf_status refine_first_flow(hf_sim *sim, double step) {
  enum { REPETITIONS = 5 };
  if (!sim->space.skewed || !hf_has_crossings(sim->space.mesh)) return HF_OK;
  for (int i = 0; i < REPETITIONS; i++) {
    hf_subcells_take_skew(&sim->subcells, &sim->flow);
    HF_TRY(solve_flow(sim, step, sim->totals.time, 0));
  }
  return HF_OK;
}

hf_status hf_sim_update_flow(hf_sim *sim) {
  if (sim->storage.law) return HF_OK; // the pressure is a state, and the flow is the last step's
  const double step =
      sim->totals.steps > 0 ? sim->totals.last_step : 1e-9 * sim->control.timing.end;
  if (sim->flow_is_current) return HF_OK;
  HF_TRY(solve_flow(sim, step, sim->totals.time, 0));
  if (sim->totals.steps == 0) HF_TRY(refine_first_flow(sim, step));
  sim->flow_is_current = true;
  return HF_OK;
}

static hf_status move_water(hf_sim *sim, hf_transport_input input) {
  hf_effort *effort =
      sim->space.on_subcells ? &sim->subcells.newton.effort : &sim->transport.effort;
  *effort = (hf_effort){0};
  const hf_status status = sim->space.on_subcells ? hf_subcells_solve(&sim->subcells, &sim->flow,
                                                                      input.old, input.end_time)
                                                  : hf_transport_solve(&sim->transport, input);
  sim->totals.newton_iterations += effort->newton;
  sim->totals.transport_iterations += effort->linear;
  return status;
}

// How far the saturation lies from the guess.
typedef struct {
  double largest;
  double typical; // weighted by the water that moved in the step, or was expected to
} miss;

static miss measure_miss(hf_sim *sim, const vreal *old) {
  const hf_space *space = &sim->space;
  const int nodes = hf_nodes(space->element);
  double largest = 0;
  double sums[2] = {0};
#pragma omp parallel for reduction(+ : sums[:2]) reduction(max : largest) num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++) {
    const vreal live = hf_live(&space->batch[b]);
    vreal volumes[HF_MAX_NODES];
    hf_node_volumes(space->element, space, &space->batch[b], volumes);
    vreal own[3] = {0};
    for (ptrdiff_t i = 0, at = (ptrdiff_t)b * nodes; i < nodes; i++, at++) {
      const vreal off = vabs(sim->saturation[at] - sim->guess[at]);
      const vreal moved = volumes[i] * (off + vabs(sim->saturation[at] - old[at]));
      own[0] += moved * off;
      own[1] += moved;
      own[2] = vmax(own[2], off);
    }
    for (int i = 0; i < 2; i++)
      sums[i] += vsum(live * space->porosity[b] * own[i]);
    largest = fmax(largest, vlargest(live * own[2]));
  }
  const hf_tally all =
      hf_reduce_tally(space->mesh->comm, space->profile, (hf_tally){{sums[0], sums[1]}, {largest}});
  return (miss){all.max[0], all.sum[1] > 0 ? all.sum[0] / all.sum[1] : 0};
}

// Solves for flow and saturation at the stage's end, and again from the result. With a tolerance
// that goes on until they agree, or round-off stops them. Without one, it only mends a poor guess,
// or a missed rate at the surface.
static hf_status couple(hf_sim *sim, hf_transport_input input) {
  const double poor_guess = 0.1;
  const double poor_aim = 1e-3; // of a rate at the surface
  const double tolerance = sim->control.timing.coupling_tolerance;
  const int rounds = tolerance > 0 ? 60 : AIMING_ROUNDS;
  sim->flow_is_current = false;
  if (sim->space.on_subcells) hf_subcells_predict(&sim->subcells, input.old, input.step);
  if (sim->storage.law) predict_pressure(sim, input.step);
  hf_fix_boundary_saturation(&sim->space, input.end_time, sim->traces);
  const ptrdiff_t size = hf_field_size(&sim->space) * HF_LANES;
  double change = INFINITY;
  for (int round = 0; round < rounds; round++) {
    hf_combine(size, 1, (double *)sim->saturation, 0, (double *)sim->guess);
    HF_TRY(sim->storage.law ? solve_storing(sim, input.old, input.end_time, round)
                            : solve_flow(sim, input.step, input.end_time, round));
    HF_TRY(move_water(sim, input));
    input.warm_up = false;
    const miss off = measure_miss(sim, input.old);
    const bool stalled = off.largest < 1e-10 && off.largest >= change;
    change = off.largest;
    if (sim->storage.law && round + 1 < AIMING_ROUNDS && hf_surface_correct_aim(sim) > poor_aim) {
      // Where water cones, a producer's layers would otherwise take turns to draw too much.
      if (round > 0) hf_combine(size, 0.5, (double *)sim->guess, 0.5, (double *)sim->saturation);
      continue;
    }
    if (tolerance > 0 ? round > 0 && (change <= tolerance || stalled)
                      : off.typical < poor_guess || round + 1 >= MENDING_ROUNDS)
      return HF_OK;
  }
  return hf_fail(HF_FAILED, "pressure and saturation still differed by %.3g after %d rounds",
                 change, rounds);
}

hf_status hf_sim_solve_stage(hf_sim *sim, hf_transport_input input) {
  return hf_sim_coupled(sim) ? couple(sim, input) : move_water(sim, input);
}
