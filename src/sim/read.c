// The solution in physical terms, one cell at a time.
#include "mesh/geometry.h"
#include "sim/sim.h"
#include "sim/state.h"
#include "space/space.h"

static hf_mapped_point map_node(const hf_space *space, int cell, int node) {
  return hf_cell_map(space->mesh, cell, space->line.point[node % space->n],
                     space->line.point[node / space->n]);
}

static hf_pair_point shift_at(const hf_sim *sim, int b, int node) {
  const hf_space *space = &sim->space;
  const vreal s = sim->transport.water.saturation[(ptrdiff_t)b * space->n * space->n + node];
  return hf_look_up(space->tables.rows[HF_MOBILITY_AND_SHIFT], space->batch[b].rock, s);
}

static void saturation_gradient(const hf_sim *sim, int b, vreal *gradient) {
  const hf_space *space = &sim->space;
  const hf_batch *batch = &space->batch[b];
  const int n = space->n;
  vreal local[HF_MAX_LOCAL];
  vcopy(n * n, sim->transport.water.saturation + (ptrdiff_t)b * n * n, local);
  hf_gather(n, batch, sim->transport.water.traces, local + n * n);
  hf_orient(n, batch, 1, local + n * n);
  if (batch->borders && batch->borders->has_contacts)
    hf_cross_contacts(n, batch->borders, local + n * n, NULL);
  hf_gradient(n, &space->line, local, gradient);
}

static void read_gradient(const hf_sim *sim, bool of_pressure, int cell, double *values) {
  const hf_space *space = &sim->space;
  const int nodes = space->n * space->n;
  const int b = cell / HF_LANES;
  vreal gradient[2 * HF_MAX_NODES];
  vreal global[2 * HF_MAX_NODES];
  saturation_gradient(sim, b, gradient);
  if (of_pressure) {
    vreal local[HF_MAX_LOCAL];
    hf_darcy_local(&sim->pressure.darcy, b, sim->pressure.traces, local);
    hf_gradient(space->n, &space->line, local, global);
  }
  for (int i = 0; i < nodes; i++) {
    double along[2];
    for (int d = 0; d < 2; d++) {
      const vreal own = gradient[d * nodes + i];
      along[d] = (of_pressure ? global[d * nodes + i] + shift_at(sim, b, i).slope[1] * own
                              : own)[cell % HF_LANES];
    }
    const hf_mapped_point at = map_node(space, cell, i);
    values[i] = (at.jacobian[1][1] * along[0] - at.jacobian[1][0] * along[1]) / at.determinant;
    values[nodes + i] =
        (at.jacobian[0][0] * along[1] - at.jacobian[0][1] * along[0]) / at.determinant;
  }
}

static void read_velocity(const hf_sim *sim, int cell, double *values) {
  const hf_space *space = &sim->space;
  const int n = space->n;
  const vreal *flux = hf_flow_in(n, &sim->flow, cell / HF_LANES).flux;
  for (int i = 0; i < n * n; i++) {
    const hf_mapped_point at = map_node(space, cell, i);
    const double area = space->line.weight[i % n] * space->line.weight[i / n] * at.determinant;
    for (int d = 0; d < 2; d++)
      values[d * n * n + i] =
          (at.jacobian[d][0] * flux[i] + at.jacobian[d][1] * flux[n * n + i])[cell % HF_LANES] /
          area;
  }
}

static void read_nodes(const hf_sim *sim, bool pressure, int cell, double *values) {
  const int nodes = sim->space.n * sim->space.n;
  const int b = cell / HF_LANES;
  const int lane = cell % HF_LANES;
  const vreal *field = (pressure ? sim->pressure.darcy.pressure : sim->transport.water.saturation) +
                       (ptrdiff_t)b * nodes;
  for (int i = 0; i < nodes; i++)
    values[i] =
        field[i][lane] + (pressure ? shift_at(sim, b, i).value[1][lane] + sim->pressure.level : 0);
}

void hf_sim_read(const hf_sim *sim, hf_quantity quantity, int cell, double *values) {
  if (quantity == HF_SATURATION || quantity == HF_PRESSURE)
    read_nodes(sim, quantity == HF_PRESSURE, cell, values);
  else if (quantity == HF_VELOCITY)
    read_velocity(sim, cell, values);
  else
    read_gradient(sim, quantity == HF_PRESSURE_GRADIENT, cell, values);
}
