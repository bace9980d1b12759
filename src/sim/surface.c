// A compressible model's volumes at the surface: the wells' targets, and the balance of each fluid.
#include "sim/state.h"

#include <math.h>
#include <string.h>

static hf_yield yield_of(const hf_sim *sim, int cell) {
  return hf_yield_of(&sim->subcells.expansion, &sim->subcells.water, sim->subcells.bias, cell);
}

// The largest rate in the reservoir that keeps all limits, if a unit of it gives these volumes.
static double allowed_rate(const hf_well_control *control, const double yield[HF_FLUIDS]) {
  const double faint = 1e-6; // the yield of a fluid that does not flow, which keeps the rate finite
  const double per_unit[HF_RATE_KINDS] = {[HF_RESERVOIR_RATE] = 1,
                                          [HF_OIL_RATE] = yield[HF_OIL],
                                          [HF_WATER_RATE] = yield[HF_WATER],
                                          [HF_LIQUID_RATE] = yield[HF_WATER] + yield[HF_OIL]};
  double allowed = INFINITY;
  for (int kind = 0; kind < HF_RATE_KINDS; kind++)
    if (control->limits[kind] > 0)
      allowed = fmin(allowed, control->limits[kind] / fmax(per_unit[kind], faint));
  return copysign(allowed, control->target);
}

// The wells' room for sums holds each stretch's volumes at the surface, and then in the reservoir.
static double *yields_of(const hf_wells *wells, int stretch) {
  return wells->sums + (ptrdiff_t)(HF_FLUIDS + 1) * stretch;
}

// Those in the flow, or without one in the last solve. One that had none is taken to draw evenly.
static void weigh_yields(const hf_sim *sim, const hf_flow *flow) {
  const hf_wells *wells = &sim->pressure.wells;
  const int count = (HF_FLUIDS + 1) * wells->stretch_count;
  const double least_drawdown = 1e-3; // Pa
  if (count == 0) return;
  memset(wells->sums, 0, count * sizeof *wells->sums);
  for (const hf_connection *c = wells->connections;
       c < wells->connections + wells->connection_count; c++) {
    const hf_well_control *control = wells->state[c->well].control;
    if (!hf_has_surface_limits(control) || !hf_is_open(wells, c->stretch)) continue;
    const hf_yield yield = yield_of(sim, c->cell);
    const double given = flow ? hf_rate_in(wells, flow, c) : c->rate;
    const double rate = fmax(copysign(1, control->target) * given, 0) +
                        least_drawdown * c->aperture * yield.mobility;
    double *sums = yields_of(wells, c->stretch);
    sums[HF_WATER] += rate * (control->target > 0 ? yield.injected : yield.produced[HF_WATER]);
    sums[HF_OIL] += rate * (control->target > 0 ? 0 : yield.produced[HF_OIL]);
    sums[HF_FLUIDS] += rate;
  }
  hf_reduce(sim->space.mesh->comm, sim->space.profile, MPI_SUM, count, wells->sums);
}

// What a producer's stretch would draw if the well's pressure fell further, and the rock's did not.
static double drawn_at(const hf_wells *wells, const hf_stretch *stretch, double fall) {
  const double index =
      wells->space->model->thickness * stretch->conductance / fmax(stretch->resistance, 1);
  const double now = stretch->closed
                         ? index * (stretch->pressure - wells->state[stretch->well].pressure)
                         : -stretch->rate;
  return fmax(now + index * fall, 0);
}

// The rate that keeps a well's limits, or 0 if it has none at the surface. The stretches share it
// as they were weighed, or with `fall` as they would at that lower pressure, which gives `drawn`.
static double aim_of(const hf_wells *wells, int w, const double *fall, double *drawn) {
  double yield[HF_FLUIDS] = {0};
  *drawn = 0;
  for (int i = wells->first_stretch[w]; i < wells->first_stretch[w + 1]; i++) {
    const double *sums = yields_of(wells, i);
    if (sums[HF_FLUIDS] == 0) continue;
    const double rate = fall ? drawn_at(wells, &wells->stretches[i], *fall) : sums[HF_FLUIDS];
    *drawn += rate;
    for (int fluid = 0; fluid < HF_FLUIDS; fluid++)
      yield[fluid] += rate * sums[fluid] / sums[HF_FLUIDS];
  }
  if (*drawn == 0) return 0;
  return allowed_rate(wells->state[w].control,
                      (double[]){yield[HF_WATER] / *drawn, yield[HF_OIL] / *drawn});
}

static double present_aim(const hf_wells *wells, int w) {
  double drawn = 0;
  return aim_of(wells, w, NULL, &drawn);
}

static bool passes_limits(const hf_wells *wells, int w, double fall, double *drawn) {
  const double aim = aim_of(wells, w, &fall, drawn);
  return *drawn > fabs(aim);
}

// A producer's yield changes with its rate, and steeply where the only layer that has oil is about
// to close. So the rate is sought at which the stretches' new shares just keep the limits.
static double foreseen_aim(const hf_wells *wells, int w) {
  double drawn = 0;
  double span = 1; // Pa
  while (span < 1e15 &&
         (passes_limits(wells, w, -span, &drawn) || !passes_limits(wells, w, span, &drawn)))
    span *= 4;
  double fall = 0;
  for (int halving = 1; halving < 50; halving++)
    fall += ldexp(passes_limits(wells, w, fall, &drawn) ? -span : span, -halving);
  return -drawn;
}

void hf_surface_aim(hf_sim *sim) {
  hf_wells *wells = &sim->pressure.wells;
  hf_wells_schedule(wells, sim->totals.time);
  hf_wells_read_mobility(wells, sim->saturation);
  weigh_yields(sim, &sim->subcells.flow);
  for (int w = 0; w < sim->space.model->well_count; w++) {
    const double aim = present_aim(wells, w);
    if (aim != 0) wells->state[w].target = aim;
    sim->corrections[w] = (hf_correction){.share = 1};
  }
}

double hf_surface_correct_aim(hf_sim *sim) {
  hf_wells *wells = &sim->pressure.wells;
  weigh_yields(sim, NULL);
  double miss = 0;
  for (int w = 0; w < sim->space.model->well_count; w++) {
    hf_well_state *state = &wells->state[w];
    double aim = present_aim(wells, w);
    if (aim == 0) continue;
    const double excess = state->rate / aim - 1;
    miss = fmax(miss, state->regime == HF_AS_CONTROLLED ? fabs(excess) : excess);
    if (state->control->kind == HF_PRODUCER && state->rate < 0) aim = foreseen_aim(wells, w);
    // The rock's pressures and saturations answer too. Where that overshoots, a secant damps it.
    hf_correction *last = &sim->corrections[w];
    const double wanted = log(aim / state->target);
    if (wanted * last->wanted < 0) last->share *= fmax(last->wanted / (last->wanted - wanted), 0.4);
    if (wanted * last->wanted > 0) last->share = fmin(1.5 * last->share, 1);
    if (state->regime != HF_AS_CONTROLLED)
      *last = (hf_correction){.share = 1};
    else
      last->wanted = wanted;
    state->target *= exp(last->share * wanted);
  }
  return miss;
}

// Over all ranks, in m3/s.
static void find_inflows(hf_sim *sim) {
  const hf_model *model = sim->space.model;
  const hf_wells *wells = &sim->pressure.wells;
  const int count = HF_FLUIDS * hf_port_count(model);
  double *numbers = (double *)sim->inflows;
  memset(numbers, 0, count * sizeof *numbers);
  hf_expansion_add_inflows(&sim->subcells.expansion, &sim->subcells.newton, sim->inflows);
  for (const hf_connection *c = wells->connections;
       c < wells->connections + wells->connection_count; c++) {
    const hf_yield yield = yield_of(sim, c->cell);
    double *inflow = sim->inflows[model->boundary_count + c->well];
    inflow[HF_WATER] += c->rate * (c->rate > 0 ? yield.injected : yield.produced[HF_WATER]);
    inflow[HF_OIL] += fmin(c->rate, 0) * yield.produced[HF_OIL];
  }
  hf_reduce(sim->space.mesh->comm, sim->space.profile, MPI_SUM, count, numbers);
  for (int i = 0; i < count; i++)
    numbers[i] *= model->thickness;
}

// What the rock should hold of a fluid by the totals, and all that has crossed.
static double owed(const hf_sim *sim, int fluid, double *gross) {
  const hf_totals *totals = &sim->totals;
  double net = fluid == HF_WATER ? totals->initial_water : totals->initial_oil;
  *gross = 0;
  for (int i = 0; i < hf_port_count(sim->space.model); i++) {
    net += totals->ports[i].surface_in[fluid];
    *gross += fabs(totals->ports[i].surface_in[fluid]);
  }
  return net;
}

double hf_surface_enter(hf_sim *sim) {
  const hf_space *space = &sim->space;
  double gross = 0;
  double water = owed(sim, HF_WATER, &gross);
  const double old_gap = fabs(water - sim->totals.surface[HF_WATER]);
  find_inflows(sim);
  for (int i = 0; i < hf_port_count(space->model); i++)
    water += sim->storage.step * sim->inflows[i][HF_WATER];
  const double gain =
      water / space->model->thickness - hf_storage_stock(&sim->storage, sim->old).surface[HF_WATER];
  for (int b = 0; b < space->batch_count; b++)
    sim->ledger.gain[b] = gain / sim->totals.volume * space->volume[b];
  return old_gap / space->model->thickness;
}

static hf_stock take_stock(hf_sim *sim) {
  const hf_stock stock = hf_storage_stock(&sim->storage, sim->saturation);
  for (int fluid = 0; fluid < HF_FLUIDS; fluid++)
    sim->totals.surface[fluid] = stock.surface[fluid] * sim->space.model->thickness;
  sim->totals.mean_pressure = stock.mean_pressure;
  return stock;
}

void hf_surface_open(hf_sim *sim) {
  hf_storage_predict(&sim->storage, 0, 0);
  take_stock(sim);
  sim->totals.initial_water = sim->totals.surface[HF_WATER];
  sim->totals.initial_oil = sim->totals.surface[HF_OIL];
}

hf_status hf_surface_resume(hf_sim *sim) {
  hf_storage_predict(&sim->storage, 0, 0);
  const hf_stock stock = hf_storage_stock(&sim->storage, sim->saturation);
  for (int fluid = 0; fluid < HF_FLUIDS; fluid++) {
    const double held = stock.surface[fluid] * sim->space.model->thickness;
    if (fabs(held - sim->totals.surface[fluid]) > 1e-9 * sim->totals.pore_volume)
      return hf_fail(HF_BAD_INPUT,
                     "it holds %.9g m3 of %s at the surface, which the case's volume factors and "
                     "compressibilities make %.9g; they must stay the same",
                     sim->totals.surface[fluid], fluid == HF_WATER ? "water" : "oil", held);
  }
  return HF_OK;
}

void hf_surface_close(hf_sim *sim) {
  const hf_model *model = sim->space.model;
  hf_totals *totals = &sim->totals;
  hf_storage_accept(&sim->storage, sim->old, &sim->subcells.flow, sim->subcells.bias);
  const hf_stock stock = take_stock(sim);
  double *const balance[HF_FLUIDS] = {&totals->water_balance, &totals->oil_balance};
  // The nodes' surpluses add up to the fluids' gaps but for terms of second order, which must not
  // pile up.
  double unaccounted = -stock.surplus / stock.pores;
  for (int fluid = 0; fluid < HF_FLUIDS; fluid++) {
    for (int i = 0; i < hf_port_count(model); i++) {
      totals->ports[i].surface_rate[fluid] = sim->inflows[i][fluid];
      totals->ports[i].surface_in[fluid] += sim->storage.step * sim->inflows[i][fluid];
    }
    double gross = 0;
    const double gap = owed(sim, fluid, &gross) - totals->surface[fluid];
    *balance[fluid] = fabs(gap) / fmax(gross, 0.01 * totals->pore_volume);
    unaccounted += gap / model->thickness / stock.room[fluid];
  }
  hf_storage_add_surplus(&sim->storage, unaccounted);
}
