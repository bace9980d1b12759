// Creating a simulation, and asking it simple questions.
#include "sim/sim.h"

#include "mesh/geometry.h"
#include "sim/state.h"
#include "space/space.h"

#include <math.h>

static double initial_saturation(const hf_mesh *mesh, const hf_model *model, int cell,
                                 const double place[3]) {
  if (!model->initial_profile.given) return model->initial_saturation[cell];
  return hf_datum_at(&model->initial_profile, hf_cell_map(mesh, cell, place).x, 0);
}

// By rock type, over all ranks.
static hf_status find_initial_range(hf_sim *sim, const hf_mesh *mesh, const hf_model *model,
                                    int degree, double (*range)[2]) {
  const hf_element e = {mesh->dimension, model->initial_profile.given ? degree + 1 : 1};
  const int types = model->fluid.rock_type_count;
  double point[HF_MAX_POINTS];
  double weight[HF_MAX_POINTS];
  hf_gauss_rule(e.n, point, weight);
  for (int type = 0; type < types; type++)
    range[type][0] = range[type][1] = -INFINITY;
  for (int type = 0; type < types && model->equilibrium.given; type++)
    hf_curves_defined_range(&model->fluid.curves[type], range[type]);
  if (model->equilibrium.given) return HF_OK;
  hf_status status = HF_OK;
  for (int cell = 0; cell < mesh->cell_count; cell++)
    for (int node = 0; node < hf_nodes(e); node++) {
      double place[3];
      hf_node_place(e, point, node, place);
      const double s = initial_saturation(mesh, model, cell, place);
      if (!(s >= 0 && s <= 1))
        status = hf_fail(HF_BAD_INPUT, "initial.saturation: %g in cell %lld; allowed: 0 to 1", s,
                         (long long)mesh->cell_id[cell] + 1);
      double *own = range[model->rock_type[cell]];
      own[0] = fmax(own[0], -s);
      own[1] = fmax(own[1], s);
    }
  hf_reduce(mesh->comm, &sim->profile, MPI_MAX, 2 * types, (double *)range);
  for (int type = 0; type < types; type++)
    range[type][0] = -range[type][0];
  return hf_agree(mesh->comm, status);
}

// The range that the maximum principle keeps the saturation in, as far as it holds.
static void find_bounds(const hf_space *space, const double initial[2], double bounds[2]) {
  const hf_model *model = space->model;
  bool principle = !model->water_source.given && !model->initial_profile.given;
  bounds[0] = initial[0];
  bounds[1] = model->well_count > 0 || model->fluid_source.given ? 1 : initial[1];
  for (int i = 0; i < model->boundary_count; i++) {
    const hf_datum *given = &model->boundaries[i].saturation;
    if (model->boundaries[i].pumped) bounds[1] = 1;
    if (!given->given) continue;
    principle &= !given->function;
    bounds[0] = fmin(bounds[0], given->value);
    bounds[1] = fmax(bounds[1], given->value);
  }
  if (principle) return;
  bounds[0] = 0;
  bounds[1] = 1;
}

static void measure_rock(hf_sim *sim) {
  const hf_space *space = &sim->space;
  double sums[2] = {0};
  for (int b = 0; b < space->batch_count; b++) {
    const vreal volume = hf_live(&space->batch[b]) * space->volume[b];
    sums[0] += vsum(volume);
    sums[1] += vsum(volume * space->porosity[b]);
  }
  hf_reduce(space->mesh->comm, &sim->profile, MPI_SUM, 2, sums);
  sim->totals.volume = sums[0];
  sim->totals.pore_volume = sums[1] * space->model->thickness;
}

static void set_initial_state(hf_sim *sim) {
  const hf_space *space = &sim->space;
  const hf_model *model = space->model;
  const ptrdiff_t nodes = (ptrdiff_t)hf_nodes(space->element);
  if (model->equilibrium.given) {
    hf_subcells_rest(&sim->subcells, sim->resting, sim->storage.pressure);
    sim->pressure.resting = sim->resting;
  } else if (model->initial_profile.given) {
    hf_sample(space, &model->initial_profile, 0, sim->saturation);
  } else {
#pragma omp parallel for num_threads(space->parts.count)
    for (int b = 0; b < space->batch_count; b++)
      for (int lane = 0; lane < HF_LANES; lane++)
        for (int i = 0; i < nodes; i++)
          sim->saturation[b * nodes + i][lane] =
              model->initial_saturation[hf_cell_of(space, b, lane)];
  }
  const hf_inventory inventory =
      space->on_subcells
          ? hf_subcells_settle(&sim->subcells, sim->saturation, sim->ledger.gain, 0)
          : hf_limit(&sim->limiter, sim->saturation, sim->ledger.gain, 0, sim->saturation);
  hf_average_sides(space, sim->saturation, sim->traces);
  hf_fix_boundary_saturation(space, 0, sim->traces);
  sim->totals.initial_water = inventory.water * model->thickness;
  sim->totals.min_saturation = inventory.min;
  sim->totals.max_saturation = inventory.max;
  if (!sim->storage.law) return;
  hf_storage_start(&sim->storage, sim->saturation);
  hf_surface_open(sim);
}

static hf_status create_transport(hf_sim *sim, const double initial[2]) {
  const hf_space *space = &sim->space;
  const double mean_porosity =
      sim->totals.pore_volume / space->model->thickness / sim->totals.volume;
  if (space->on_subcells) {
    HF_TRY(hf_subcells_create(space, mean_porosity, &sim->subcells));
    sim->saturation = sim->subcells.saturation;
    sim->traces = sim->subcells.traces;
    sim->exchange = &sim->subcells.exchange;
    return HF_OK;
  }
  HF_TRY(hf_transport_create(space, mean_porosity, &sim->transport));
  sim->saturation = sim->transport.water.saturation;
  sim->traces = sim->transport.water.traces;
  sim->exchange = &sim->transport.water.exchange;
  double bounds[2];
  find_bounds(space, initial, bounds);
  hf_limiter_init(&sim->limiter, space, bounds[0], bounds[1], &sim->arena);
  return HF_OK;
}

static void allocate_storage(hf_sim *sim) {
  const hf_model *model = sim->space.model;
  hf_storage_init(&sim->storage, &sim->space, &sim->subcells, &sim->arena);
  HF_ALLOC(&sim->arena, sim->inflows, hf_port_count(model));
  HF_ALLOC(&sim->arena, sim->corrections, model->well_count);
  if (sim->subcells.expansion.fluidity[0])
    sim->pressure.wells.fluidity = sim->subcells.expansion.fluidity;
  if (!hf_stores_fluid(&model->fluid)) return;
  sim->pressure.darcy.capacity = sim->storage.capacity;
  sim->pressure.darcy.release = sim->storage.release;
}

static hf_status allocate(hf_sim *sim, const hf_timing *timing) {
  const hf_space *space = &sim->space;
  hf_arena *arena = &sim->arena;
  hf_ledger_init(&sim->ledger, space, arena);
  hf_control_init(&sim->control, space, *timing, sim->totals.pore_volume / space->model->thickness,
                  arena);
  hf_flow_init(&sim->flow, space, arena);
  if (space->model->fluid.compressible) allocate_storage(sim);
  if (timing->stepper == HF_SDIRK2 && !space->on_subcells) {
    hf_flow_init(&sim->last_flow, space, arena);
    hf_flow_init(&sim->middle_flow, space, arena);
  }
  sim->old = hf_alloc(arena, hf_unknowns(space).size, sizeof(double));
  if (hf_sim_coupled(sim)) HF_ALLOC(arena, sim->guess, hf_field_size(space));
  if (space->model->equilibrium.given && !isnan(space->model->equilibrium.pressure))
    HF_ALLOC(arena, sim->resting, space->batch_count);
  HF_ALLOC(arena, sim->stage, hf_field_size(space));
  for (int i = 0; i < space->model->boundary_count; i++)
    sim->driven |= space->model->boundaries[i].saturation.function != NULL;
  hf_totals *totals = &sim->totals;
  HF_ALLOC(arena, totals->ports, hf_port_count(space->model));
  HF_TRY(hf_agree(space->mesh->comm, hf_arena_status(arena)));
  totals->boundaries = totals->ports;
  totals->wells = totals->boundaries + space->model->boundary_count;
  totals->sources = totals->wells + space->model->well_count;
  return HF_OK;
}

static hf_status build(hf_sim *sim, const hf_mesh *mesh, const hf_model *model,
                       const hf_scheme *scheme, const hf_timing *timing) {
  if (model->fluid.compressible && (model->fluid_source.given || model->water_source.given))
    return hf_fail(HF_BAD_INPUT,
                   "a compressible case takes no sources; allowed: wells and boundaries");
  double(*range)[2] = NULL;
  HF_ALLOC(&sim->arena, range, model->fluid.rock_type_count);
  HF_TRY(hf_agree(mesh->comm, hf_arena_status(&sim->arena)));
  HF_TRY(find_initial_range(sim, mesh, model, scheme->degree, range));
  // A fluid that cannot move still shrinks and swells.
  for (int type = 0; type < model->fluid.rock_type_count && model->fluid.compressible; type++) {
    range[type][0] = 0;
    range[type][1] = 1;
  }
  HF_TRY(
      hf_space_create(mesh, model, scheme, (const double(*)[2])range, &sim->profile, &sim->space));
  measure_rock(sim);
  // In this order, the Schur blocks come last in the shared room, where they seldom take up memory.
  HF_TRY(create_transport(sim, range[0]));
  HF_TRY(hf_pressure_create(&sim->space, &sim->pressure));
  sim->subcells.bias = sim->pressure.wells.bias;
  HF_TRY(allocate(sim, timing));
  set_initial_state(sim);
  if (sim->space.scheme.limiter == HF_LIMITER_BOUNDS)
    sim->limiter.shocks.water = &sim->transport.water;
  return HF_OK;
}

hf_status hf_sim_create(const hf_mesh *mesh, const hf_model *model, const hf_scheme *scheme,
                        const hf_timing *timing, hf_sim **sim) {
  hf_arena arena = {0};
  HF_ALLOC(&arena, *sim, 1);
  if (*sim) **sim = (hf_sim){.arena = arena, .profile = HF_PROFILE_INIT};
  hf_status status = hf_agree(mesh->comm, hf_arena_status(&arena));
  if (status == HF_OK && *sim) status = build(*sim, mesh, model, scheme, timing);
  if (status != HF_OK) {
    hf_sim_free(*sim);
    *sim = NULL;
  }
  return status;
}

void hf_sim_free(hf_sim *sim) {
  if (!sim) return;
  hf_subcells_free(&sim->subcells);
  hf_transport_free(&sim->transport);
  hf_pressure_free(&sim->pressure);
  hf_space_free(&sim->space);
  hf_arena arena = sim->arena;
  hf_arena_free(&arena);
}

void hf_sim_pause_at(hf_sim *sim, double time) {
  sim->control.pause = time;
}

hf_status hf_sim_take_up_schedule(hf_sim *sim, int well) {
  hf_wells *wells = &sim->pressure.wells;
  const double time = sim->totals.time;
  HF_TRY(hf_wells_check_controls(wells, well));
  wells->state[well].control = NULL;
  hf_wells_schedule(wells, time);
  sim->pressure.well_signature = UINT64_MAX;
  sim->flow_is_current = sim->has_last_flow = false;
  // At a time of the caller's choosing, the steps begin afresh as a schedule's do. Were they to do
  // so wherever they happen to end, a change after each would keep them short for ever.
  if (fabs(time - sim->control.pause) <= 1e-11 * time) hf_control_restart(&sim->control);
  return HF_OK;
}

bool hf_sim_finished(const hf_sim *sim) {
  return sim->totals.time >= sim->control.timing.end * (1 - 1e-14);
}
const hf_totals *hf_sim_totals(const hf_sim *sim) {
  return &sim->totals;
}
const hf_profile *hf_sim_profile(const hf_sim *sim) {
  return &sim->profile;
}
const hf_scheme *hf_sim_scheme(const hf_sim *sim) {
  return &sim->space.scheme;
}
