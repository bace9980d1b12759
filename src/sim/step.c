// One time step: pressure, then transport, then the limiter; again with a shorter step if need be.
#include "sim/sim.h"
#include "sim/state.h"

#include <math.h>

static void copy_values(const hf_sim *sim, ptrdiff_t per_batch, const vreal *from, vreal *to) {
  hf_combine(sim->space.batch_count * per_batch * HF_LANES, 1, (const double *)from, 0,
             (double *)to);
}

// The time in which the flow replaces the fluid of a typical cell.
static double turnover_time(hf_sim *sim, const hf_flow *flow) {
  const hf_space *space = &sim->space;
  double through = 0;
#pragma omp parallel for reduction(+ : through) num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++) {
    const vreal *outflow = hf_flow_in(space->element, flow, b).outflow;
    vreal sum = vsplat(0);
    for (int i = 0; i < hf_traces(space->element); i++)
      sum += vabs(outflow[i]);
    through += vsum(hf_live(&space->batch[b]) * sum) / 2;
  }
  hf_reduce(space->mesh->comm, &sim->profile, MPI_SUM, 1, &through);
  return through > 0 ? sim->control.pore_volume / through : INFINITY;
}

static double mean_inflow(const hf_sim *sim) {
  const hf_totals *totals = &sim->totals;
  double sum = 0;
  for (int i = 0; i < hf_port_count(sim->space.model); i++)
    sum += fmax(totals->ports[i].fluid_in, 0);
  return totals->time > 0 ? sum / totals->pore_volume / totals->time : 0;
}

static void enter(hf_sim *sim, const hf_flow *flow, double duration) {
  const hf_phase outer = hf_profile_enter(&sim->profile, HF_PHASE_LIMITER);
  hf_ledger_enter(&sim->ledger, flow, sim->exchange, &sim->pressure.wells, duration);
  hf_profile_enter(&sim->profile, outer);
}

static hf_status finish_step(hf_sim *sim, hf_transport_input input) {
  HF_TRY(hf_sim_solve_stage(sim, input));
  enter(sim, input.flow, input.step);
  return HF_OK;
}

static hf_status advance_euler(hf_sim *sim, hf_transport_input input) {
  sim->limiter.shocks.lag = input.step / 2;
  return finish_step(sim, input);
}

// After a stage: 1 if its change may be extrapolated in time, falling to 0 as shocks pass nodes, or
// reach producers, within it.
static double smoothness_in_time(hf_sim *sim, const hf_flow *flow) {
  const hf_space *space = &sim->space;
  const int nodes = hf_nodes(space->element);
  double sums[2] = {0};
  double at_producers = 0;
#pragma omp parallel for reduction(+ : sums[ : 2]) reduction(max : at_producers) num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++) {
    const hf_batch *batch = &space->batch[b];
    const vmask produces = *hf_flow_in(space->element, flow, b).production > 0;
    const vreal porosity = hf_live(batch) * space->porosity[b];
    vreal volumes[HF_MAX_NODES];
    hf_node_volumes(space->element, space, batch, volumes);
    vreal own[3] = {0};
    for (ptrdiff_t i = 0, at = (ptrdiff_t)b * nodes; i < nodes; i++, at++) {
      const vreal change = vabs(sim->saturation[at] - sim->old[at]);
      const vreal share = change / (batch->rock->high - batch->rock->low);
      own[0] += volumes[i] * change;
      own[1] += volumes[i] * change * share * share;
      own[2] = vmax(own[2], share);
    }
    sums[0] += vsum(porosity * own[0]);
    sums[1] += vsum(porosity * own[1]);
    at_producers = fmax(at_producers, vlargest(vselect(produces, own[2], vsplat(0))));
  }
  const hf_tally all = hf_reduce_tally(space->mesh->comm, space->profile,
                                       (hf_tally){{sums[0], sums[1]}, {at_producers}});
  // Weighted by the water that they move, so that neither rock at rest nor tiny pores count.
  const double typical = all.sum[0] > 0 ? sqrt(all.sum[1] / all.sum[0]) : 0;
  return fmin(fmax((0.1 - fmax(typical, all.max[0])) / 0.08, 0), 1);
}

// Alexander's two stages, in their own flows or in one extrapolated to the middle of the step.
static hf_status advance_sdirk2(hf_sim *sim, hf_transport_input input) {
  const double gamma = 1 - sqrt(0.5);
  const double step = input.step;
  const double end_time = input.end_time;
  if (sim->has_last_flow) {
    const double reach = fmin(step / 2 / sim->totals.last_step, 2);
    const ptrdiff_t size = (ptrdiff_t)sim->space.batch_count * sim->flow.width * HF_LANES;
    copy_values(sim, sim->flow.width, sim->last_flow.values, sim->middle_flow.values);
    hf_combine(size, 1 + reach, (double *)sim->flow.values, -reach,
               (double *)sim->middle_flow.values);
    input.flow = &sim->middle_flow;
  }
  input.step = gamma * step;
  input.end_time = sim->totals.time + input.step;
  HF_TRY(hf_sim_solve_stage(sim, input));

  // The second stage starts from the first one's change, drawn out. Behind a fast shock that would
  // overshoot, so there it is drawn out less; at the least, two backward Euler steps remain.
  const double lead = 1 + smoothness_in_time(sim, input.flow) * (1 / gamma - 2);
  enter(sim, input.flow, lead * gamma * step);
  input.step = (1 - lead * gamma) * step;
  sim->limiter.shocks.lag = (0.5 - lead * gamma * (1 - gamma)) * step;
  copy_values(sim, hf_nodes(sim->space.element), sim->old, sim->stage);
  hf_combine(hf_field_size(&sim->space) * HF_LANES, lead, (double *)sim->saturation, 1 - lead,
             (double *)sim->stage);
  input.old = sim->stage;
  input.end_time = end_time;
  input.warm_up = false;
  return finish_step(sim, input);
}

static void take_stock(hf_sim *sim, hf_inventory inventory) {
  const hf_model *model = sim->space.model;
  hf_totals *totals = &sim->totals;
  totals->min_saturation = fmin(totals->min_saturation, inventory.min);
  totals->max_saturation = fmax(totals->max_saturation, inventory.max);
  totals->water_gained = inventory.water * model->thickness - totals->initial_water;
  double net = 0;
  double gross = 0;
  for (int i = 0; i < hf_port_count(model); i++) {
    net += totals->ports[i].water_in;
    gross += fabs(totals->ports[i].water_in);
  }
  totals->water_balance =
      fabs(totals->water_gained - net) / fmax(gross, 0.01 * totals->pore_volume);
}

static void accept(hf_sim *sim, double end_time, hf_inventory inventory) {
  hf_totals *totals = &sim->totals;
  const double step = end_time - totals->time;
  hf_ledger_close(&sim->ledger, &sim->pressure.wells, step, totals);
  take_stock(sim, inventory);
  if (sim->storage.law) hf_surface_close(sim);
  const bool wells_change = hf_wells_next_change(sim->space.model, totals->time) <= end_time;
  if (wells_change) hf_control_restart(&sim->control);
  sim->has_last_flow = sim->last_flow.values && !wells_change;
  if (sim->has_last_flow)
    copy_values(sim, sim->flow.width, sim->flow.values, sim->last_flow.values);
  sim->flow_is_current = false;
  totals->time = end_time;
  totals->last_step = step;
  totals->steps++;
}

static double pressure_error(hf_sim *sim, double step) {
  if (!sim->storage.law) return 0;
  double through = 0;
  for (int i = 0; i < hf_port_count(sim->space.model); i++)
    through += fabs(sim->inflows[i][HF_WATER]) + fabs(sim->inflows[i][HF_OIL]);
  return hf_storage_error(&sim->storage,
                          hf_control_is_fresh(&sim->control) ? 0 : sim->totals.last_step,
                          step * through / sim->space.model->thickness);
}

// HF_OK if the solves converged. The step may have been rejected even so.
static hf_status attempt(hf_sim *sim, double end_time, bool warm_up, bool *accepted) {
  vreal *saturation = sim->saturation;
  const hf_transport_input input = {sim->space.on_subcells ? &sim->subcells.flow : &sim->flow,
                                    sim->old,
                                    end_time - sim->totals.time,
                                    end_time,
                                    warm_up,
                                    sim->courant};
  hf_ledger_open(&sim->ledger);
  HF_TRY((sim->control.timing.stepper == HF_SDIRK2 ? advance_sdirk2 : advance_euler)(sim, input));
  const hf_phase outer = hf_profile_enter(&sim->profile, HF_PHASE_LIMITER);
  const double old_gap = sim->storage.law ? hf_surface_enter(sim) : 0;
  const hf_inventory inventory =
      sim->space.on_subcells
          ? hf_subcells_settle(&sim->subcells, sim->old, sim->ledger.gain, end_time)
          : hf_limit(&sim->limiter, sim->old, sim->ledger.gain,
                     hf_transport_negligible(&sim->transport), saturation);
  *accepted =
      hf_control_judge(&sim->control, input.step, sim->totals.last_step, sim->old, saturation,
                       fmax(sim->subcells.misplaced - old_gap, 0), pressure_error(sim, input.step));
  if (*accepted) accept(sim, end_time, inventory);
  hf_profile_enter(&sim->profile, outer);
  return HF_OK;
}

// Keeps the saturation as the old one. Newton's first guess continues the last step by the given
// multiple of it: in full if a given saturation changes in time, and otherwise but a little, since
// fronts do not stay where they were.
static void keep_and_extrapolate(hf_sim *sim, double multiple) {
  double *restrict now = (double *)sim->saturation;
  double *restrict old = (double *)sim->old;
  const ptrdiff_t size = hf_unknowns(&sim->space).size;
  const double most = sim->driven ? 1 : 0.05;
#pragma omp parallel for simd num_threads(sim->space.parts.count)
  for (ptrdiff_t i = 0; i < size; i++) {
    const double trend = multiple * (now[i] - old[i]);
    old[i] = now[i];
    now[i] += trend > most ? most : trend < -most ? -most : trend;
  }
}

hf_status hf_sim_step(hf_sim *sim) {
  enum { MAX_ATTEMPTS = 30 };
  hf_totals *totals = &sim->totals;
  if (hf_sim_finished(sim)) return HF_OK;
  const bool fresh = hf_control_is_fresh(&sim->control);
  // Subcells solve for the flow within the step, and need it now only to gauge a start.
  const bool gauged = !sim->space.on_subcells || fresh || totals->steps == 0;
  if (sim->storage.law && sim->totals.mean_pressure < 0)
    return hf_fail(HF_FAILED,
                   "the mean pressure has fallen to %.4g Pa at time %.6g s, as more is taken out "
                   "than the rock can give; give the producers a pressure_limit",
                   totals->mean_pressure, totals->time);
  if (gauged) HF_TRY(hf_sim_gauge_flow(sim));
  sim->control.inflow = mean_inflow(sim);
  const double turnover = turnover_time(sim, gauged ? &sim->flow : &sim->subcells.flow);
  if (fresh)
    hf_control_start(&sim->control, totals->time, turnover,
                     sim->space.on_subcells ? hf_subcells_pace(&sim->subcells, &sim->flow) : 0);
  bool warm_up = totals->steps == 0;
  for (int attempts = 1;; attempts++) {
    const double end_time = hf_control_propose(&sim->control, totals->time);
    const double step = end_time - totals->time;
    sim->courant = step / turnover;
    bool accepted = false;
    if (attempts == 1) keep_and_extrapolate(sim, sim->has_trend ? step / totals->last_step : 0);
    const hf_status status = attempt(sim, end_time, warm_up, &accepted);
    sim->has_trend = accepted && !sim->space.on_subcells; // subcells keep their own
    if (accepted) return HF_OK;

    hf_combine(hf_unknowns(&sim->space).size, 1, (double *)sim->old, 0, (double *)sim->saturation);
    totals->failed_steps++;
    totals->rejected_steps += status == HF_OK;
    if (status == HF_BAD_INPUT) return status;
    // Picard's guess helps where capillarity made the solve fail, and can harm where advection did.
    if (status != HF_OK) warm_up = !warm_up;
    const bool hopeful = status == HF_OK || hf_control_retreat(&sim->control, totals->time, step);
    if (!hopeful || attempts == MAX_ATTEMPTS || step < 1e-13 * totals->time)
      return hf_fail(HF_FAILED,
                     "gave up at time %.6g s with a step of %.3g s, after %lld failed steps: %s",
                     totals->time, step, (long long)totals->failed_steps,
                     status == HF_OK ? "the error estimate stayed too large" : hf_message());
  }
}
