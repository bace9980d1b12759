#include "transport/water.h"

#include "transport/water_blocks.h"
#include "transport/water_jacobian.h"

#include <math.h>

static void find_pumps(hf_water *water, hf_arena *arena) {
  const hf_space *space = water->space;
  const hf_model *model = space->model;
  bool any = false;
  for (int i = 0; i < model->boundary_count; i++)
    any |= model->boundaries[i].pumped;
  if (!any || !HF_ALLOC(arena, water->pumped, space->batch_count)) return;
  for (int b = 0; b < space->batch_count; b++)
    for (int side = 0; side < hf_sides(space->element); side++)
      for (int lane = 0; lane < HF_LANES; lane++) {
        const int boundary = model->face_boundary[space->batch[b].face[side][lane]];
        if (boundary >= 0 && model->boundaries[boundary].pumped) water->pumped[b][side][lane] = -1;
      }
}

void hf_water_init(hf_water *water, const hf_space *space, hf_arena *arena) {
  const hf_element e = space->element;
  const size_t batches = space->batch_count;
  const size_t field = hf_field_size(space);
  *water = (hf_water){.space = space, .unknowns = hf_unknowns(space)};
  water->saturation = hf_alloc(arena, water->unknowns.size, sizeof(double));
  if (water->saturation) water->traces = (double *)(water->saturation + field);
  HF_ALLOC(arena, water->damping, batches);
  const hf_model *model = space->model;
  if (model->well_count > 0 || model->water_source.given || model->fluid_source.given)
    HF_ALLOC(arena, water->supply, field);
  HF_ALLOC(arena, water->drain, field);
  HF_ALLOC(arena, water->capacity, batches);
  HF_ALLOC(arena, water->points, space->parts.count);
  hf_exchange_init(&water->exchange, space, arena);
  water->block =
      hf_lodge(space->transport_room, arena, batches * HF_LANES * hf_block_size(e), sizeof(double));
  HF_ALLOC(arena, water->lift, field * (hf_traces(e) + 1));
  if (space->scheme.transport_operator == HF_OPERATOR_SUMFACT)
    HF_ALLOC(arena, water->factor, field * hf_nodes(e));
  find_pumps(water, arena);
}

// Whatever fluid a node is given and does not pass on is drained as it flows. That is the wells'
// production, and also the pressure solver's residual, which thus cannot stir a uniform saturation.
// The skew part of the advection has a term f div u, which joins the drain.
HF_INLINE void find_sources(hf_element e, const hf_water *water, int b) {
  const hf_space *space = water->space;
  const hf_batch_flow flow = hf_flow_in(e, water->flow, b);
  const ptrdiff_t first = (ptrdiff_t)b * hf_nodes(e);
  vreal volumes[HF_MAX_NODES];
  vreal divergence[HF_MAX_NODES];
  hf_node_volumes(e, space, &space->batch[b], volumes);
  vzero(hf_nodes(e), divergence);
  hf_add_divergence(e, &space->line, flow.flux, flow.outflow, divergence);
  const vreal injected = *flow.injection / space->volume[b];
  for (int i = 0; i < hf_nodes(e); i++) {
    vreal fluid = space->model->fluid_source.given ? flow.source[i] : vsplat(0);
    if (!water->source) fluid = vmax(fluid, vsplat(0));
    if (water->supply)
      water->supply[first + i] =
          volumes[i] * (injected + (water->source ? water->source[first + i] : fluid));
    water->drain[first + i] =
        volumes[i] * (injected + fluid) - (1 - hf_skew_share(space)) * divergence[i];
  }
}

HF_INLINE vreal metric_sum(hf_element e, const hf_batch *batch) {
  vreal sum = hf_metric(e, batch, 0, 0, 0);
  for (int d = 1; d < e.dimension; d++)
    sum += hf_metric(e, batch, 0, d, d);
  return sum;
}

HF_INLINE double prepare(hf_element e, const hf_water *water, int b, double least_porosity,
                         vreal *sensitivity) {
  const hf_space *space = water->space;
  const hf_batch *batch = &space->batch[b];
  find_sources(e, water, b);
  const vreal capacity =
      vmax(space->porosity[b], vsplat(least_porosity)) * space->volume[b] / water->step;
  water->capacity[b] = capacity;
  water->damping[b] = vsplat(0);

  hf_flux_terms terms;
  hf_find_terms(e, water, b, &terms);
  const vreal diffusion = batch->rock->max_diffusion * metric_sum(e, batch);
  const double per_node = e.n * e.n; // the closest nodes lie this many to a line
  const vreal per_capacity = 1 / capacity;
  // What a side's flux lacks is missed by the nodes beside it, not by the whole cell.
  const double concentration = e.n > 2 ? per_node / 4 : 1;
  const bool flow_alone = !space->tables.capillary;
  vreal stiffness = capacity + per_node * per_node * diffusion;
  for (int side = 0; side < hf_sides(e); side++)
    for (int j = 0, i = side * hf_points(e); j < hf_points(e); j++, i++) {
      const vreal conductance = terms.leaving[i] - terms.entering[i] + terms.tau[i];
      stiffness += per_node * conductance;
      sensitivity[i] =
          concentration * hf_point_weight(e, space->line.inverse_weight, j) * per_capacity;
      // A trace that carries nothing must still follow its cells, for the gradient's sake.
      if (flow_alone)
        sensitivity[i] *=
            vselect(conductance * sensitivity[i] < 1e-7 * concentration, vsplat(1e6), vsplat(1));
      if (batch->borders)
        sensitivity[i] = vselect(batch->borders->given[side], vsplat(0), sensitivity[i]);
    }
  hf_orient(e, batch, HF_TO_FACES, 1, sensitivity);
  return vlargest(stiffness * per_capacity);
}

double hf_water_prepare(const hf_water *water, int batch, double least_porosity,
                        vreal *sensitivity) {
  return HF_SPECIALISE_UP_TO(1, prepare, water->space->element, water, batch, least_porosity,
                             sensitivity);
}

// The potential's coefficient in a typical row of the capillary term.
static vreal capillary_stiffness(const hf_space *space, int batch) {
  const hf_element e = space->element;
  return (double)(e.n * e.n) * metric_sum(e, &space->batch[batch]);
}

hf_mix hf_node_mix(const hf_water *water, int batch) {
  const hf_space *space = water->space;
  const vreal *outflow = hf_flow_in(space->element, water->flow, batch).outflow;
  vreal through = vsplat(0);
  for (int i = 0; i < hf_traces(space->element); i++)
    through += vabs(outflow[i]) / 2;
  return (hf_mix){space->porosity[batch] * space->volume[batch] / water->step,
                  (double)space->element.n * through, capillary_stiffness(space, batch)};
}

bool hf_trace_mixes(const hf_water *water, int batch, hf_mix *mix, vmask *leads) {
  const hf_space *space = water->space;
  const hf_batch *cells = &space->batch[batch];
  const hf_element e = space->element;
  const vreal *outflow = hf_flow_in(e, water->flow, batch).outflow;
  const vreal stiffness = capillary_stiffness(space, batch);
  const vreal others = 1e-7 * water->capacity[batch] + cells->rock->max_diffusion * stiffness;
  vmask any = {0};
  for (int side = 0; side < hf_sides(e); side++)
    for (int j = 0, i = side * hf_points(e); j < hf_points(e); j++, i++) {
      const vreal speed = outflow[i] * hf_point_weight(e, space->line.inverse_weight, j);
      leads[i] = speed > others;
      if (cells->borders) leads[i] &= ~cells->borders->given[side];
      any |= leads[i];
      const vreal per_speed = vselect(leads[i], 1 / speed, vsplat(0));
      // Both cells add to tau. Were it understated here, the trace would overshoot where f is flat.
      const vreal tau = hf_upwind_tau(cells->borders, side, speed) +
                        2 * hf_capillary_tau(cells, hf_penalty(e, cells, side, j));
      mix[i] =
          (hf_mix){vselect(leads[i], tau * per_speed, vsplat(1)), vsplat(1), stiffness * per_speed};
    }
  return vany(any);
}

double hf_water_evaluate(const hf_water *water, int batch, double threshold, double *rest) {
  const hf_element e = water->space->element;
  hf_water_point *point = hf_own_point(water);
  const double error = hf_water_residual(water, batch, point);
  if (error > threshold) hf_water_linearise(water, batch, point);
  hf_orient(e, &water->space->batch[batch], HF_TO_FACES, 1, point->residual + hf_nodes(e));
  vstore_lanes(hf_traces(e), point->residual + hf_nodes(e), 1,
               rest + (ptrdiff_t)batch * HF_LANES * hf_traces(e), hf_traces(e));
  return error;
}
