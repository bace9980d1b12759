#include "subcells/subcells.h"

#include "mesh/geometry.h"
#include "subcells/reconstruct.h"

#include <math.h>

static ptrdiff_t field_size(const hf_space *space) {
  return (ptrdiff_t)space->batch_count * space->n * space->n;
}

static void find_brinks(hf_subcells *subcells) {
  const hf_subcell_water *water = &subcells->water;
  const hf_network *network = &water->network;
  for (ptrdiff_t i = 0; i < field_size(subcells->space) * HF_LANES; i++) {
    const hf_state_table *own = hf_table_of(water, network->number[i]);
    double brink = -1;
    for (int side = 0; side < HF_LINKS; side++) {
      const double entry = hf_entry_pressure(
          hf_table_of(water, network->end[network->link[network->number[i]][side] ^ 1]));
      if (entry > hf_entry_pressure(own)) brink = fmax(brink, hf_saturation_at(own, entry));
    }
    ((double *)subcells->brink)[i] = brink;
  }
}

hf_status hf_subcells_create(const hf_space *space, double mean_porosity, hf_subcells *subcells) {
  *subcells = (hf_subcells){.space = space};
  hf_arena *arena = &subcells->arena;
  hf_subcell_water *water = &subcells->water;
  const hf_network *network = &water->network;
  const hf_fluid *fluid = &space->model->fluid;
  HF_TRY(hf_network_init(&water->network, space, arena));
  subcells->saturation = hf_alloc(arena, hf_unknowns(space).size, sizeof(double));
  HF_ALLOC(arena, subcells->brink, field_size(space));
  HF_ALLOC(arena, subcells->trend, field_size(space));
  if (space->model->water_source.given) HF_ALLOC(arena, subcells->source, field_size(space));
  hf_exchange_init(&subcells->exchange, space, arena);
  hf_flow_init(&subcells->flow, space, arena);
  HF_ALLOC(arena, water->tables, fluid->rock_type_count);
  for (int type = 0; type < fluid->rock_type_count && water->tables; type++)
    hf_state_table_init(&water->tables[type], fluid, type, arena);
  HF_ALLOC(arena, water->saturation, network->total);
  HF_ALLOC(arena, water->state, network->total);
  HF_ALLOC(arena, water->total, network->group_count);
  HF_ALLOC(arena, water->mobility, network->group_count);
  HF_ALLOC(arena, water->weight, network->group_count);
  if (network->tilt) HF_ALLOC(arena, water->cross, network->group_count);
  hf_driver_init(&subcells->driver, water, arena);
  hf_newton_init(&subcells->newton, water, arena);
  subcells->newton.least_porosity = 0.01 * mean_porosity;
  HF_TRY(hf_agree(space->mesh->comm, hf_arena_status(arena)));
  subcells->traces = (double *)(subcells->saturation + field_size(space));
  subcells->unpredicted = subcells->saturation;
  find_brinks(subcells);
  return HF_OK;
}

void hf_subcells_free(hf_subcells *subcells) {
  hf_arena_free(&subcells->arena);
}

void hf_subcells_predict(hf_subcells *subcells, const vreal *old, double step) {
  const hf_space *space = subcells->space;
  const ptrdiff_t nodes = (ptrdiff_t)space->n * space->n;
  const vreal most = vsplat(0.2);
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++)
    for (ptrdiff_t i = b * nodes; i < (b + 1) * nodes; i++) {
      vreal change = vclamp(step * subcells->trend[i], -most, most);
      // No seal breaks on a mere prediction.
      const vreal margin = old[i] - subcells->brink[i];
      change = vselect(margin > 0, vmax(change, -margin / 2), change);
      subcells->saturation[i] =
          vclamp(old[i] + change, space->batch[b].rock->floor, space->batch[b].rock->ceiling);
    }
  subcells->unpredicted = old;
}

// The boundary's traces are its given saturations, and elsewhere those of the subcells beside it.
static void set_boundary(hf_subcells *subcells, double time) {
  const hf_space *space = subcells->space;
  hf_subcell_water *water = &subcells->water;
  const hf_network *network = &water->network;
  hf_fix_boundary_saturation(space, time, subcells->traces);
  for (int i = 0; i < space->boundary_face_count * space->n; i++) {
    const int face = space->boundary_faces[i / space->n];
    const int ghost = network->count + network->remote_count + i;
    double *trace = subcells->traces + (ptrdiff_t)face * space->n + i % space->n;
    const hf_boundary *boundary = &space->model->boundaries[space->model->face_boundary[face]];
    if (!boundary->saturation.given)
      *trace = water->saturation[network->end[network->boundary_link[i]]];
    hf_set_saturation(water, ghost, boundary->pumped ? hf_table_of(water, ghost)->high : *trace);
  }
}

static void take_saturation(hf_subcells *subcells, const vreal *field, double time) {
  const hf_space *space = subcells->space;
  hf_subcell_water *water = &subcells->water;
  const hf_network *network = &water->network;
  const int nodes = space->n * space->n;
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++)
    for (int i = 0; i < nodes; i++)
      for (int lane = 0; lane < space->batch[b].count; lane++)
        hf_set_saturation(water, hf_subcell(network, b, i, lane),
                          field[(ptrdiff_t)b * nodes + i][lane]);
  hf_fetch_ghosts(network, water->saturation);
  for (int ghost = network->count; ghost < network->count + network->remote_count; ghost++)
    hf_set_saturation(water, ghost, water->saturation[ghost]);
  set_boundary(subcells, time);
}

// The saturation and the global pressure of the model's equilibrium at a node.
static double rest_at(const hf_subcells *subcells, int cell, int node, double *pressure) {
  const hf_space *space = subcells->space;
  const hf_model *model = space->model;
  const hf_fluid *fluid = &model->fluid;
  const hf_state_table *table = &subcells->water.tables[model->rock_type[cell]];
  const hf_rock_lanes *rock = &space->tables.rock[model->rock_type[cell]];
  const hf_mapped_point at = hf_cell_map(space->mesh, cell, space->line.point[node % space->n],
                                         space->line.point[node / space->n]);
  const double head = hf_gravity(fluid) * (hf_height(fluid, at.x) - model->equilibrium.contact);
  const double suction = (fluid->water_density - fluid->oil_density) * head;
  const double s = fmin(fmax(hf_saturation_at(table, suction), rock->floor[0]), rock->ceiling[0]);
  // Below the entry pressure there is no oil whose pressure could be hydrostatic.
  *pressure = fmax(suction, hf_entry_pressure(table)) - fluid->water_density * head -
              hf_oil_shift_at(table, s);
  return s;
}

void hf_subcells_rest(hf_subcells *subcells, vreal *pressure) {
  const hf_space *space = subcells->space;
  const hf_network *network = &subcells->water.network;
  const int nodes = space->n * space->n;
  double *by_subcell = subcells->newton.linear.by_subcell;
  for (int b = 0; b < space->batch_count; b++) {
    vreal global[HF_MAX_NODES];
    for (int i = 0; i < nodes; i++)
      for (int lane = 0; lane < HF_LANES; lane++) {
        double *own = &by_subcell[hf_subcell(network, b, i, lane)];
        subcells->saturation[(ptrdiff_t)b * nodes + i][lane] =
            rest_at(subcells, hf_cell_of(space, b, lane), i, own);
        global[i][lane] = *own;
      }
    vreal areas[HF_MAX_NODES];
    hf_node_areas(space->n, space, &space->batch[b], areas);
    if (pressure)
      pressure[b] = space->model->equilibrium.pressure +
                    hf_integral(space->n, areas, global) / space->area[b];
  }
  hf_fetch_ghosts(network, by_subcell);
  for (int ghost = network->count + network->remote_count; ghost < network->total; ghost++)
    by_subcell[ghost] = NAN;
  subcells->water.step = 1;
  take_saturation(subcells, subcells->saturation, 0);
  hf_driver_rest(&subcells->driver, by_subcell);
}

const hf_drive *hf_subcells_drive(hf_subcells *subcells, double step, double time, bool reweigh) {
  hf_subcell_water *water = &subcells->water;
  const hf_phase outer = hf_profile_enter(subcells->space->profile, HF_PHASE_TRANSPORT_LOCAL);
  water->step = step;
  double *by_link = subcells->newton.slope;
  // Cross terms that lag are stable in any step, but not if they are extrapolated.
  if (water->cross && reweigh) {
    take_saturation(subcells, subcells->unpredicted, time);
    hf_find_cross_buoyancy(water, by_link);
  }
  take_saturation(subcells, subcells->saturation, time);
  hf_reconstruct(water, reweigh ? by_link : NULL);
  hf_driver_update(&subcells->driver, &subcells->flow);
  hf_profile_enter(subcells->space->profile, outer);
  return &subcells->driver.drive;
}

bool hf_subcells_take_flow(hf_subcells *subcells, hf_flow *flow, int solves) {
  enum { OPENING_SOLVES = 4, MOST_SOLVES = 8 };
  return !hf_driver_accept(&subcells->driver, flow, solves < OPENING_SOLVES) ||
         solves >= MOST_SOLVES;
}

// Whatever fluid a subcell is given and does not pass on is drained as it flows. That is the wells'
// production, and also the pressure solver's residual, which thus cannot stir a uniform saturation.
// What it lacks is made up as it flows at the guess, which keeps the equations monotone.
static void pose_batch(hf_subcells *subcells, const hf_flow *flow, const vreal *old, int b) {
  const hf_space *space = subcells->space;
  const hf_network *network = &subcells->water.network;
  hf_newton *newton = &subcells->newton;
  const int nodes = space->n * space->n;
  const hf_batch_flow own = hf_flow_in(space->n, flow, b);
  const vreal injected = *own.injection / space->area[b];
  const vreal scale =
      subcells->water.step / vmax(space->porosity[b], vsplat(newton->least_porosity));
  vreal areas[HF_MAX_NODES];
  hf_node_areas(space->n, space, &space->batch[b], areas);
  for (int i = 0; i < nodes; i++) {
    const ptrdiff_t at = (ptrdiff_t)b * nodes + i;
    vreal fluid = space->model->fluid_source.given ? own.source[i] : vsplat(0);
    if (!subcells->source) fluid = vmax(fluid, vsplat(0));
    const vreal supply = areas[i] * (injected + (subcells->source ? subcells->source[at] : fluid));
    const vreal given = areas[i] * (injected + fluid);
    const vreal per_capacity = scale / areas[i];
    for (int lane = 0; lane < space->batch[b].count; lane++) {
      const int p = hf_subcell(network, b, i, lane);
      double drain = given[lane];
      for (const int *link = network->link[p]; link < network->link[p] + HF_LINKS; link++)
        drain -= hf_outward(*link) * HF_OF_LINK(subcells->water.total, *link);
      newton->old[p] = old[at][lane];
      newton->supply[p] =
          supply[lane] - (drain < 0 ? drain * hf_fraction_in(&subcells->water.state[p]).value : 0);
      newton->drain[p] = drain < 0 ? 0 : drain;
      newton->scale[p] = per_capacity[lane];
    }
  }
}

// What flows in where no saturation is given is what lay there before the step.
static void pose_inlets(hf_subcells *subcells) {
  const hf_space *space = subcells->space;
  const hf_network *network = &subcells->water.network;
  for (int i = 0; i < space->boundary_face_count * space->n; i++) {
    const hf_boundary *boundary =
        &space->model->boundaries[space->model->face_boundary[space->boundary_faces[i / space->n]]];
    const int *ends = network->end + network->boundary_link[i];
    if (!boundary->saturation.given && !boundary->pumped)
      hf_set_saturation(&subcells->water, ends[1], subcells->newton.old[ends[0]]);
  }
}

// A seal that holds no oil yet must not get any because its donor dries faster than was foreseen.
// So the flux through it becomes a fixed one of water. The donor may then be overdrawn, until the
// step is settled.
static bool pose_seals(hf_subcells *subcells) {
  const hf_network *network = &subcells->water.network;
  hf_newton *newton = &subcells->newton;
  const double strictness = 1e3; // Newton's iterates must leave no oil behind either
  bool any = false;
  for (int link = 2 * HF_LANES * network->first_contact_group;
       link < 2 * HF_LANES * network->group_count; link += 2) {
    const int out = hf_driver_shut_link(&subcells->driver, link);
    if (out < 0) continue;
    const int taker = network->end[out ^ 1];
    if (newton->old[taker] < hf_rock_of(&subcells->water, taker)->high[0] - 1e-6) continue;
    const double flux = hf_outward(out) * HF_OF_LINK(subcells->water.total, link);
    if (taker < network->count) newton->scale[taker] *= strictness;
    if (!(flux > 0)) continue;
    HF_OF_LINK(subcells->water.total, link) = 0;
    newton->supply[network->end[out]] -= flux;
    newton->supply[taker] += flux;
    any = true;
  }
  return any;
}

static void report_sources(hf_subcells *subcells, const hf_flow *flow, int b) {
  const hf_space *space = subcells->space;
  const int n = space->n;
  const hf_batch_flow own = hf_flow_in(n, flow, b);
  if (!subcells->source && !space->model->fluid_source.given && !vany(*own.production != 0)) return;
  vreal areas[HF_MAX_NODES];
  vreal fraction[HF_MAX_NODES];
  hf_node_areas(n, space, &space->batch[b], areas);
  for (int i = 0; i < n * n; i++)
    for (int lane = 0; lane < HF_LANES; lane++)
      fraction[i][lane] =
          hf_fraction_in(&subcells->water.state[hf_subcell(&subcells->water.network, b, i, lane)])
              .value;
  hf_note_sources(n, space, own, subcells->source, b, fraction, &subcells->exchange);
}

static void report_batch(hf_subcells *subcells, const hf_flow *flow, const vreal *old, int b) {
  const hf_network *network = &subcells->water.network;
  const int n = subcells->space->n;
  for (int lane = 0; lane < HF_LANES; lane++) {
    for (int i = 0; i < n * n; i++)
      subcells->saturation[(ptrdiff_t)b * n * n + i][lane] =
          subcells->water.saturation[hf_subcell(network, b, i, lane)];
    for (int side = 0; side < 4; side++) {
      double out = 0;
      for (int j = 0; j < n; j++) {
        const int link = hf_link_out(network, b, side, j, lane);
        out += hf_outward(link) * HF_OF_LINK(subcells->newton.flux, link);
      }
      subcells->exchange.water_out[(ptrdiff_t)b * HF_LANES + lane][side] = out;
    }
  }
  for (ptrdiff_t i = (ptrdiff_t)b * n * n; i < (ptrdiff_t)(b + 1) * n * n; i++)
    subcells->trend[i] = (subcells->saturation[i] - old[i]) / subcells->water.step;
  report_sources(subcells, flow, b);
}

hf_status hf_subcells_solve(hf_subcells *subcells, hf_flow *flow, const vreal *old, double time) {
  const hf_space *space = subcells->space;
  const hf_phase outer = hf_profile_enter(space->profile, HF_PHASE_TRANSPORT_LOCAL);
  if (subcells->source) hf_sample(space, &space->model->water_source, time, subcells->source);
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++)
    pose_batch(subcells, flow, old, b);
  if (space->model->fluid.rock_type_count > 1)
    hf_fetch_ghosts(&subcells->water.network, subcells->newton.old);
  pose_inlets(subcells);
  const bool sealed = pose_seals(subcells);
  const hf_status status = hf_newton_solve(&subcells->newton);
  subcells->unpredicted = subcells->saturation;
  if (status == HF_OK) {
#pragma omp parallel for num_threads(space->parts.count)
    for (int b = 0; b < space->batch_count; b++)
      report_batch(subcells, flow, old, b);
    const hf_flow spare = subcells->flow;
    subcells->flow = *flow;
    *flow = spare;
    subcells->driver.holds_last = !sealed;
  }
  hf_profile_enter(space->profile, outer);
  return status;
}

double hf_subcells_pace(hf_subcells *subcells, const hf_flow *flow) {
  const hf_space *space = subcells->space;
  for (int b = 0; b < space->batch_count; b++)
    pose_batch(subcells, flow, subcells->saturation, b);
  return hf_newton_imbalance(&subcells->newton);
}

// Who takes what the solvers misplaced, in the order in which they are asked. So rock at rest stays
// as it is, and a seal stays full.
enum { CHANGED, MIXED, ANY, TAKERS };

HF_INLINE vreal appetite(const hf_rock_lanes *rock, vreal s, vreal old, bool positive, int takers) {
  const vreal room = positive ? rock->ceiling - s : s - rock->floor;
  const vreal mixed = vmin(rock->high - s, s - rock->low);
  return vmax(takers == ANY     ? room
              : takers == MIXED ? mixed
                                : vmin(room, vabs(s - old)),
              vsplat(0));
}

static void find_pores(const hf_space *space, int b, vreal *pores) {
  hf_node_areas(space->n, space, &space->batch[b], pores);
  for (int i = 0; i < space->n * space->n; i++)
    pores[i] *= hf_live(&space->batch[b]) * space->porosity[b];
}

hf_inventory hf_subcells_settle(hf_subcells *subcells, const vreal *old, const vreal *gain,
                                double time) {
  enum { REMAINDER = 2 * TAKERS, SUMS };
  const hf_space *space = subcells->space;
  const int nodes = space->n * space->n;
  double sums[SUMS] = {0};
#pragma omp parallel for reduction(+ : sums[:SUMS]) num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++) {
    const hf_rock_lanes *rock = space->batch[b].rock;
    vreal pores[HF_MAX_NODES];
    find_pores(space, b, pores);
    vreal own[SUMS] = {[REMAINDER] = hf_live(&space->batch[b]) * gain[b]};
    for (ptrdiff_t i = 0, at = (ptrdiff_t)b * nodes; i < nodes; i++, at++) {
      const vreal s = subcells->saturation[at] =
          vclamp(subcells->saturation[at], rock->floor, rock->ceiling);
      own[REMAINDER] -= pores[i] * (s - old[at]);
      for (int kind = 0; kind < REMAINDER; kind++)
        own[kind] += pores[i] * appetite(rock, s, old[at], kind % 2, kind / 2);
    }
    for (int i = 0; i < SUMS; i++)
      sums[i] += vsum(own[i]);
  }
  hf_reduce(space->mesh->comm, space->profile, MPI_SUM, SUMS, sums);
  const bool positive = sums[REMAINDER] > 0;
  int takers = CHANGED;
  while (takers < ANY && fabs(sums[REMAINDER]) > sums[2 * takers + positive])
    takers++;
  const double wanted = fmax(sums[2 * takers + positive], fabs(sums[REMAINDER]));
  const double share = wanted > 0 ? sums[REMAINDER] / wanted : 0;
  double water = 0;
  double extremes[2] = {-INFINITY, -INFINITY};
#pragma omp parallel for reduction(+ : water) reduction(max : extremes[:2]) num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++) {
    vreal pores[HF_MAX_NODES];
    find_pores(space, b, pores);
    vreal own[3] = {vsplat(-INFINITY), vsplat(-INFINITY), vsplat(0)};
    for (ptrdiff_t i = 0, at = (ptrdiff_t)b * nodes; i < nodes; i++, at++) {
      vreal *s = &subcells->saturation[at];
      *s += share * appetite(space->batch[b].rock, *s, old[at], positive, takers);
      own[0] = vmax(own[0], -*s);
      own[1] = vmax(own[1], *s);
      own[2] += pores[i] * *s;
    }
    extremes[0] = fmax(extremes[0], vlargest(own[0]));
    extremes[1] = fmax(extremes[1], vlargest(own[1]));
    water += vsum(own[2]);
  }
  hf_reduce(space->mesh->comm, space->profile, MPI_SUM, 1, &water);
  hf_reduce(space->mesh->comm, space->profile, MPI_MAX, 2, extremes);
  hf_average_sides(space, subcells->saturation, subcells->traces);
  hf_fix_boundary_saturation(space, time, subcells->traces);
  return (hf_inventory){water, -extremes[0], extremes[1], fabs(sums[REMAINDER])};
}
