// Solving for the flow, and repeating it with the transport where each drives the other.
#include "sim/sim.h"
#include "sim/state.h"

#include <math.h>

static void count_iterations(hf_sim *sim) {
  sim->totals.pressure_solves = sim->pressure.solves;
  sim->totals.pressure_iterations = sim->pressure.iterations;
  sim->totals.newton_iterations = sim->transport.newton_iterations;
  sim->totals.transport_iterations = sim->transport.linear_iterations;
}

static hf_status solve_flow(hf_sim *sim, double time) {
  enum { MAX_TRIES = 20 };
  const hf_water *water = &sim->transport.water;
  // Where the flow acts back on itself, so do its errors, and they must be as small as they can be.
  const bool delicate = sim->feedback > 0 || sim->control.timing.coupling_tolerance > 0;
  const hf_pressure_input input = {water->saturation, water->traces, time, sim->totals.time,
                                   delicate ? INFINITY : sim->courant};
  hf_wells *wells = &sim->pressure.wells;
  wells->rounds = 0;
  for (int tries = 0; tries < MAX_TRIES; tries++) {
    const hf_status status = hf_pressure_solve(&sim->pressure, input, &sim->flow);
    count_iterations(sim);
    if (status != HF_OK || hf_wells_unsettled(wells) < 0) return status;
  }
  return hf_fail(HF_FAILED, "wells.%s kept moving to and from its pressure_limit at time %.6g s",
                 sim->space.model->wells[hf_wells_unsettled(wells)].name, time);
}

hf_status hf_sim_update_flow(hf_sim *sim) {
  if (!sim->flow_is_current) HF_TRY(solve_flow(sim, sim->totals.time));
  sim->flow_is_current = true;
  return HF_OK;
}

static double largest_change(hf_sim *sim, const vreal *before) {
  const vreal *after = sim->transport.water.saturation;
  vreal largest = vsplat(0);
  for (int b = 0; b < sim->space.batch_count; b++)
    for (ptrdiff_t i = b * hf_sim_nodes(sim); i < (b + 1) * hf_sim_nodes(sim); i++)
      largest = vmax(largest, hf_live(&sim->space.batch[b]) * vabs(after[i] - before[i]));
  double change = vlargest(largest);
  hf_reduce(sim->space.mesh->comm, &sim->profile, MPI_MAX, 1, &change);
  return change;
}

// Moves the saturation to the next guess. The spare lanes of the last batch are kept out of the
// mixing, which would otherwise depend on the partition.
static void mix(hf_sim *sim, double damping) {
  const hf_water *water = &sim->transport.water;
  const int last = sim->space.batch_count - 1;
  const int live = last < 0 ? HF_LANES : sim->space.batch[last].count;
  const ptrdiff_t first = last * hf_sim_nodes(sim);
  for (int lane = live; lane < HF_LANES; lane++)
    for (ptrdiff_t i = first; i < first + hf_sim_nodes(sim); i++)
      water->saturation[i][lane] = sim->guess[i][lane] = 0;
  hf_combine(water->unknowns.size, 1 - damping, (double *)sim->guess, damping,
             (double *)water->saturation);
  hf_anderson_mix(&sim->mixer, (double *)sim->guess, (double *)water->saturation);
  for (int lane = live; lane < HF_LANES; lane++)
    for (ptrdiff_t i = first; i < first + hf_sim_nodes(sim); i++)
      water->saturation[i][lane] = water->saturation[i][live - 1];
}

// Repeats pressure and transport at the stage's end until they agree, or round-off stops them.
// Without a tolerance the aim is stability, for which a digit or two will do.
static hf_status couple(hf_sim *sim, hf_transport_input input) {
  const double tolerance = sim->control.timing.coupling_tolerance;
  const int rounds = tolerance > 0 ? 60 : 30;
  const double damping = 1 / (1 + fmin(input.step * sim->feedback, 7));
  const hf_water *water = &sim->transport.water;
  sim->flow_is_current = false;
  sim->mixer.count = 0;
  hf_transport_fix_boundary(&sim->transport, input.end_time);
  double first = 0;
  double change = INFINITY;
  for (int round = 0; round < rounds; round++) {
    if (round > 0 && sim->feedback > 0) mix(sim, damping);
    hf_combine(water->unknowns.size, 1, (double *)water->saturation, 0, (double *)sim->guess);
    HF_TRY(solve_flow(sim, input.end_time));
    HF_TRY(hf_transport_solve(&sim->transport, input));
    input.warm_up = false;
    const double previous = change;
    change = largest_change(sim, sim->guess);
    if (round == 0) first = change;
    const double goal = tolerance > 0 ? tolerance : fmax(0.1 * damping * first, 1e-7);
    const bool stalled = change < 1e-10 && change >= previous;
    if (round > 0 && (change <= goal || stalled)) return HF_OK;
  }
  if (tolerance == 0 && change < fmax(0.5 * first, 1e-4)) return HF_OK;
  return hf_fail(HF_FAILED, "pressure and saturation still differed by %.3g after %d rounds",
                 change, rounds);
}

hf_status hf_sim_solve_stage(hf_sim *sim, hf_transport_input input) {
  const hf_status status =
      sim->coupled ? couple(sim, input) : hf_transport_solve(&sim->transport, input);
  count_iterations(sim);
  return status;
}
