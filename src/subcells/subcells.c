#include "subcells/subcells.h"

#include "subcells/reconstruct.h"

#include <math.h>

static double brink_towards(const hf_subcell_water *water, int link) {
  const hf_state_table *own = hf_table_of(water, water->network.end[link]);
  const double entry = hf_entry_pressure(hf_table_of(water, water->network.end[link ^ 1]));
  return entry > hf_entry_pressure(own) ? hf_saturation_at(own, entry) : -1;
}

static void find_brinks(hf_subcells *subcells) {
  const hf_subcell_water *water = &subcells->water;
  const hf_network *network = &water->network;
  for (ptrdiff_t i = 0; i < hf_field_size(subcells->space) * HF_LANES; i++) {
    double brink = -1;
    HF_FOR_SIDES (network->link_count, side)
      brink = fmax(brink, brink_towards(water, hf_links_of(network, network->number[i])[side]));
    HF_FOR_FAULT_LINKS (network, network->number[i], link)
      brink = fmax(brink, brink_towards(water, link));
    ((double *)subcells->brink)[i] = brink;
  }
}

static void describe_tables(hf_subcell_water *water) {
  for (int type = 0; type < water->network.space->model->fluid.rock_type_count; type++) {
    const hf_state_table *table = &water->tables[type];
    water->capillary |= table->rows[0].value[HF_SUCTION] != hf_entry_pressure(table);
  }
  if (water->sole_table) hf_mix_tables(water->tables, &(int){0}, &(int){0}, 0, water->sole_table);
}

hf_status hf_subcells_create(const hf_space *space, double mean_porosity, hf_subcells *subcells) {
  *subcells = (hf_subcells){.space = space};
  hf_arena *arena = &subcells->arena;
  hf_subcell_water *water = &subcells->water;
  const hf_network *network = &water->network;
  const hf_fluid *fluid = &space->model->fluid;
  HF_TRY(hf_network_init(&water->network, space, arena));
  subcells->saturation = hf_alloc(arena, hf_unknowns(space).size, sizeof(double));
  if (fluid->rock_type_count > 1) HF_ALLOC(arena, subcells->brink, hf_field_size(space));
  HF_ALLOC(arena, subcells->trend, hf_field_size(space));
  if (space->model->water_source.given) HF_ALLOC(arena, subcells->source, hf_field_size(space));
  hf_exchange_init(&subcells->exchange, space, arena);
  hf_flow_init(&subcells->flow, space, arena);
  HF_ALLOC(arena, water->tables, fluid->rock_type_count);
  for (int type = 0; type < fluid->rock_type_count && water->tables; type++)
    hf_state_table_init(&water->tables[type], fluid, type, arena);
  if (fluid->rock_type_count == 1) HF_ALLOC(arena, water->sole_table, 1);
  HF_ALLOC(arena, water->saturation, hf_padded_count(network));
  HF_ALLOC(arena, water->total, network->group_count);
  HF_ALLOC(arena, water->weight, network->group_count);
  if (network->tilt) HF_ALLOC(arena, water->cross, network->group_count);
  if (fluid->compressible) hf_expansion_init(&subcells->expansion, water, arena);
  hf_driver_init(&subcells->driver, water, arena);
  hf_newton_init(&subcells->newton, water, arena);
  subcells->newton.least_porosity = 0.01 * mean_porosity;
  HF_TRY(hf_agree(space->mesh->comm, hf_arena_status(arena)));
  describe_tables(water);
  subcells->traces = (double *)(subcells->saturation + hf_field_size(space));
  subcells->unpredicted = subcells->saturation;
  if (subcells->brink) find_brinks(subcells);
  return HF_OK;
}

void hf_subcells_free(hf_subcells *subcells) {
  hf_arena_free(&subcells->arena);
}

void hf_subcells_predict(hf_subcells *subcells, const vreal *old, double step) {
  const hf_space *space = subcells->space;
  const ptrdiff_t nodes = (ptrdiff_t)hf_nodes(space->element);
  const vreal most = vsplat(0.2);
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++)
    for (ptrdiff_t i = b * nodes; i < (b + 1) * nodes; i++) {
      vreal change = vclamp(step * subcells->trend[i], -most, most);
      // No seal breaks on a mere prediction.
      const vreal margin = subcells->brink ? old[i] - subcells->brink[i] : vsplat(0);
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
  for (int i = 0; i < space->boundary_face_count * hf_points(space->element); i++) {
    const int face = space->boundary_faces[i / hf_points(space->element)];
    const int ghost = network->count + network->remote_count + i;
    double *trace = subcells->traces + (ptrdiff_t)face * hf_points(space->element) +
                    i % hf_points(space->element);
    const hf_boundary *boundary = &space->model->boundaries[space->model->face_boundary[face]];
    if (!boundary->saturation.given)
      *trace = water->saturation[network->end[network->boundary_link[i]]];
    water->saturation[ghost] = boundary->pumped ? hf_table_of(water, ghost)->high : *trace;
  }
}

static void take_saturation(hf_subcells *subcells, const vreal *field, double time) {
  const hf_space *space = subcells->space;
  hf_subcell_water *water = &subcells->water;
  const hf_network *network = &water->network;
#pragma omp parallel for num_threads(space->parts.count)
  for (ptrdiff_t i = 0; i < hf_field_size(space); i++)
    for (int lane = HF_LANES - 1; lane >= 0; lane--) // spare lanes go first
      water->saturation[network->number[i * HF_LANES + lane]] = field[i][lane];
  hf_fetch_ghosts(network, water->saturation);
  set_boundary(subcells, time);
}

// The saturation and the global pressure of the model's equilibrium at a node.
static double rest_at(const hf_subcells *subcells, int cell, int node, double *pressure) {
  const hf_space *space = subcells->space;
  const hf_model *model = space->model;
  const hf_fluid *fluid = &model->fluid;
  const hf_state_table *table = &subcells->water.tables[model->rock_type[cell]];
  double range[2];
  hf_curves_defined_range(&fluid->curves[model->rock_type[cell]], range);
  const hf_mapped_point at = hf_map_node(space, cell, node);
  const double head = hf_gravity(fluid) * (hf_height(fluid, at.x) - model->equilibrium.contact);
  const double suction = (fluid->water_density - fluid->oil_density) * head;
  const double s = fmin(fmax(hf_saturation_at(table, suction), range[0]), range[1]);
  // Below the entry pressure there is no oil whose pressure could be hydrostatic.
  *pressure = fmax(suction, hf_entry_pressure(table)) - fluid->water_density * head -
              hf_oil_shift_at(table, s);
  return s;
}

void hf_subcells_rest(hf_subcells *subcells, vreal *pressure, vreal *at_nodes) {
  const hf_space *space = subcells->space;
  const hf_network *network = &subcells->water.network;
  const int nodes = hf_nodes(space->element);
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
    vreal volumes[HF_MAX_NODES];
    hf_node_volumes(space->element, space, &space->batch[b], volumes);
    for (int i = 0; i < nodes && at_nodes; i++)
      at_nodes[(ptrdiff_t)b * nodes + i] = space->model->equilibrium.pressure + global[i];
    if (pressure)
      pressure[b] = space->model->equilibrium.pressure +
                    hf_integral(space->element, volumes, global) / space->volume[b];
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
  // Cross terms that lag are stable in any step, but not if they are extrapolated.
  if (water->cross && reweigh) {
    take_saturation(subcells, subcells->unpredicted, time);
    hf_find_cross_buoyancy(water, subcells->driver.by_link);
  }
  take_saturation(subcells, subcells->saturation, time);
  hf_driver_update(&subcells->driver, &subcells->flow, reweigh ? subcells->saturation : NULL);
  hf_profile_enter(subcells->space->profile, outer);
  return &subcells->driver.drive;
}

bool hf_subcells_take_flow(hf_subcells *subcells, hf_flow *flow, int solves) {
  enum { OPENING_SOLVES = 4, MOST_SOLVES = 8 };
  return !hf_driver_accept(&subcells->driver, flow, solves < OPENING_SOLVES) ||
         solves >= MOST_SOLVES;
}

void hf_subcells_take_skew(hf_subcells *subcells, const hf_flow *flow) {
  for (int b = 0; b < subcells->space->batch_count; b++)
    vcopy(hf_subfaces(subcells->space->element), hf_subcell_flow_in(flow, b).skew,
          hf_subcell_flow_in(&subcells->flow, b).skew);
}
