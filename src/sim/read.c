// The solution in physical terms, one cell at a time.
#include "base/dense.h"
#include "sim/sim.h"
#include "sim/state.h"
#include "space/space.h"

static hf_pair_point shift_at(const hf_sim *sim, int b, int node) {
  const hf_space *space = &sim->space;
  const vreal s = sim->saturation[(ptrdiff_t)b * hf_nodes(space->element) + node];
  return hf_look_up(space->tables.rows[HF_MOBILITY_AND_SHIFT], space->batch[b].rock, s);
}

// Subcells keep their nodes within the bounds, but not the polynomial through them. So that is
// scaled about its mean until its sides fit too.
static void saturation_in(const hf_sim *sim, int b, vreal *local) {
  const hf_space *space = &sim->space;
  const hf_rock_lanes *rock = space->batch[b].rock;
  const hf_element e = space->element;
  vcopy(hf_nodes(e), sim->saturation + (ptrdiff_t)b * hf_nodes(e), local);
  if (!space->on_subcells) return;
  vreal volumes[HF_MAX_NODES];
  hf_node_volumes(e, space, &space->batch[b], volumes);
  const vreal mean = hf_integral(e, volumes, local) / space->volume[b];
  hf_to_sides(e, &space->line, local, local + hf_nodes(e));
  vreal scale = vsplat(1);
  for (int i = hf_nodes(e); i < hf_local_size(e); i++) {
    const vreal bounded = vclamp(local[i], rock->floor, rock->ceiling);
    // 0 / 0, for a flat cell, gives NaN, which vmin() passes over.
    scale = vmin(vabs((bounded - mean) / (local[i] - mean)), scale);
  }
  for (int i = 0; i < hf_nodes(e); i++)
    local[i] = mean + scale * (local[i] - mean);
}

static void read_saturation_gradient(const hf_sim *sim, int cell, double *values) {
  const hf_space *space = &sim->space;
  const hf_batch *batch = &space->batch[cell / HF_LANES];
  const hf_element e = space->element;
  vreal local[HF_MAX_LOCAL];
  vreal own[HF_MAX_TRACES];
  vreal gradient[3 * HF_MAX_NODES];
  saturation_in(sim, cell / HF_LANES, local);
  hf_to_sides(e, &space->line, local, own);
  vreal *sides = local + hf_nodes(e);
  hf_gather(e, batch, sim->traces, sides);
  hf_orient(e, batch, HF_TO_CELLS, 1, sides);
  // Between rock types the saturation jumps.
  for (int i = 0; i < hf_traces(e) && space->on_subcells; i++)
    sides[i] = vselect(batch->borders ? batch->borders->touching[i / hf_points(e)] : (vmask){0},
                       own[i], vclamp(sides[i], batch->rock->floor, batch->rock->ceiling));
  hf_gradient(e, &space->line, local, gradient);
  for (int i = 0; i < hf_nodes(e); i++) {
    const hf_mapped_point at = hf_map_node(space, cell, i);
    double normal[3][3];
    hf_conormals(&at, normal);
    for (int c = 0; c < e.dimension; c++) {
      double sum = 0;
      for (int d = 0; d < e.dimension; d++)
        sum += normal[d][c] * gradient[d * hf_nodes(e) + i][cell % HF_LANES];
      values[c * hf_nodes(e) + i] = sum / at.determinant;
    }
  }
}

static void read_velocity(const hf_sim *sim, int cell, double *values) {
  const hf_space *space = &sim->space;
  const hf_element e = space->element;
  const hf_flow *flow = sim->storage.law ? &sim->subcells.flow : &sim->flow;
  const vreal *flux = hf_flow_in(e, flow, cell / HF_LANES).flux;
  for (int i = 0; i < hf_nodes(e); i++) {
    const hf_mapped_point at = hf_map_node(space, cell, i);
    const double volume = hf_node_weight(e, space->line.weight, i) * at.determinant;
    for (int c = 0; c < e.dimension; c++) {
      double sum = 0;
      for (int d = 0; d < e.dimension; d++)
        sum += at.jacobian[c][d] * flux[d * hf_nodes(e) + i][cell % HF_LANES];
      values[c * hf_nodes(e) + i] = sum / volume;
    }
  }
}

// By Darcy's law.
static void read_pressure_gradient(const hf_sim *sim, int cell, double *values) {
  const hf_space *space = &sim->space;
  const hf_fluid *fluid = &space->model->fluid;
  const int dimension = space->element.dimension;
  const hf_tensor k = space->model->permeability[cell];
  double resistivity[9] = {
      k.xx, k.xy, k.xz, k.xy, k.yy, k.yz, k.xz, k.yz, dimension == 3 ? k.zz : 1};
  hf_invert_small(3, resistivity);
  const int nodes = hf_nodes(space->element);
  const int b = cell / HF_LANES;
  const int lane = cell % HF_LANES;
  double u[3 * HF_MAX_NODES];
  read_velocity(sim, cell, u);
  read_saturation_gradient(sim, cell, values);
  for (int i = 0; i < nodes; i++) {
    const hf_pair_point curves = shift_at(sim, b, i);
    const double fraction =
        hf_look_up(space->tables.rows[HF_FRACTION_AND_POTENTIAL], space->batch[b].rock,
                   sim->saturation[(ptrdiff_t)b * nodes + i])
            .value[0][lane];
    double shares[HF_FLUIDS] = {fraction, 1 - fraction};
    for (int which = 0; which < HF_FLUIDS && sim->subcells.expansion.fluidity[0]; which++)
      shares[which] *= sim->subcells.expansion.fluidity[which][(ptrdiff_t)b * nodes + i][lane];
    const double fluidity = shares[HF_WATER] + shares[HF_OIL];
    const double density = fluid->oil_density + shares[HF_WATER] / fluidity *
                                                    (fluid->water_density - fluid->oil_density);
    for (int d = 0; d < dimension; d++) {
      double drag = 0;
      for (int c = 0; c < dimension; c++)
        drag += resistivity[3 * d + c] * u[c * nodes + i];
      values[d * nodes + i] = density * fluid->gravity[d] -
                              drag / (fluidity * curves.value[0][lane]) +
                              curves.slope[1][lane] * values[d * nodes + i];
    }
  }
}

static void read_pressure(const hf_sim *sim, int cell, double *values) {
  const int nodes = hf_nodes(sim->space.element);
  const int b = cell / HF_LANES;
  const vreal *global = sim->storage.law ? sim->storage.pressure : sim->pressure.darcy.pressure;
  const double level = sim->storage.law ? 0 : sim->pressure.level;
  for (int i = 0; i < nodes; i++)
    values[i] = (global[(ptrdiff_t)b * nodes + i] +
                 (shift_at(sim, b, i).value[1] + level))[cell % HF_LANES];
}

static void read_oil_pressure(const hf_sim *sim, int cell, double *values) {
  const hf_model *model = sim->space.model;
  const int nodes = hf_nodes(sim->space.element);
  const vreal *s = sim->saturation + (ptrdiff_t)(cell / HF_LANES) * nodes;
  read_pressure(sim, cell, values);
  for (int i = 0; i < nodes; i++)
    values[i] += hf_fluid_at(&model->fluid, model->rock_type[cell], s[i][cell % HF_LANES])
                     .capillary_pressure.value;
}

static void read_saturation(const hf_sim *sim, int cell, double *values) {
  vreal local[HF_MAX_LOCAL];
  saturation_in(sim, cell / HF_LANES, local);
  for (int i = 0; i < hf_nodes(sim->space.element); i++)
    values[i] = local[i][cell % HF_LANES];
}

void hf_sim_read(const hf_sim *sim, hf_quantity quantity, int cell, double *values) {
  static void (*const readers[])(const hf_sim *, int, double *) = {
      [HF_SATURATION] = read_saturation,
      [HF_PRESSURE] = read_pressure,
      [HF_SATURATION_GRADIENT] = read_saturation_gradient,
      [HF_PRESSURE_GRADIENT] = read_pressure_gradient,
      [HF_VELOCITY] = read_velocity,
      [HF_OIL_PRESSURE] = read_oil_pressure,
  };
  readers[quantity](sim, cell, values);
}
