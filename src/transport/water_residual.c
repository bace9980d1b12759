#include "transport/water_residual.h"

#include "transport/published.h"

#include <math.h>

// Keeps what the water balance needs, should this state turn out to be the solution.
HF_INLINE void note_exchanges(hf_element e, const hf_water *water, int b, const vreal *fraction,
                              const vreal *edge) {
  const hf_space *space = water->space;
  const hf_batch *batch = &space->batch[b];
  const hf_batch_flow flow = hf_flow_in(e, water->flow, b);
  vreal out[HF_SIDES];
  for (int side = 0; side < hf_sides(e); side++) {
    vreal sum = vsplat(0);
    for (int i = side * hf_points(e); i < (side + 1) * hf_points(e); i++) {
      if (!batch->borders) {
        sum += edge[i];
        continue;
      }
      const vreal pumped = hf_pumped(water, b, side, flow.outflow[i]);
      const vreal carried = (flow.outflow[i] - pumped) * fraction[hf_nodes(e) + i];
      sum += vselect(batch->borders->open[side], pumped + carried, edge[i]);
    }
    out[side] = sum;
  }
  vstore_lanes(hf_sides(e), out, 1, water->exchange.water_out[(ptrdiff_t)b * HF_LANES], HF_SIDES);
  if (water->supply) hf_note_sources(e, space, flow, water->source, b, fraction, &water->exchange);
}

HF_INLINE double find_residual(hf_element e, const hf_water *water, int b, hf_water_point *point) {
  const hf_space *space = water->space;
  const hf_batch *batch = &space->batch[b];
  const ptrdiff_t first = (ptrdiff_t)b * hf_nodes(e);
  hf_curve_values *at = &point->values;
  const int64_t field = hf_nodes(e) * (int64_t)sizeof(vreal);
  hf_prefetch(hf_flow_in(e, water->flow, b).flux,
              e.dimension * field + hf_traces(e) * (int64_t)sizeof(vreal));
  hf_prefetch(water->old + first, field);
  hf_prefetch(water->drain + first, field);
  hf_prefetch(batch->penalty, hf_sides(e) * (int64_t)sizeof(vreal));
  hf_prefetch(batch->geometry, hf_geometry_width(e) * (int64_t)sizeof(vreal));
  vcopy(hf_nodes(e), water->saturation + first, at->s);
  hf_gather(e, batch, water->traces, at->s + hf_nodes(e));
  hf_orient(e, batch, HF_TO_CELLS, 1, at->s + hf_nodes(e));
  hf_to_sides(e, &space->line, water->saturation + first, at->s + hf_local_size(e));
  hf_evaluate_curves(e, space, batch, at, &point->slopes);
  hf_find_terms(e, water, b, &point->terms);
  if (hf_published(space)) hf_publish_terms(water, b, at, &point->terms);

  hf_water_flows flows;
  hf_advect(e, water, b, &point->terms, at, &flows);
  if (hf_published(space))
    hf_add_published_capillarity(space, batch, at->s, at->capillary, flows.flux, flows.edge);
  else if (space->tables.capillary)
    hf_add_capillarity(e, space, batch, &point->terms, at->capillary, flows.flux, flows.edge);
  for (int i = 0; i < hf_nodes(e) && water->supply; i++)
    flows.loss[i] -= water->supply[first + i];
  vreal change[HF_MAX_NODES];
  for (int i = 0; i < hf_nodes(e); i++)
    change[i] = at->s[i] - water->old[first + i];
  hf_close_balance(e, water, b, change, at->fraction, &flows, point->residual);
  for (int i = 0; i < hf_traces(e) && water->pumped; i++)
    point->residual[hf_nodes(e) + i] +=
        hf_pumped(water, b, i / hf_points(e), hf_flow_in(e, water->flow, b).outflow[i]);
  note_exchanges(e, water, b, at->fraction, flows.edge);

  vreal worst = vsplat(0);
  vreal sum = vsplat(0);
  const double *inverse_weight = space->line.inverse_weight;
  for (int j = 0; j < hf_points(e); j++)
    for (int i = 0; i < e.n; i++) {
      const vreal residual = point->residual[j * e.n + i];
      worst =
          vmax(worst, vabs(residual) * (inverse_weight[i] * hf_point_weight(e, inverse_weight, j)));
      sum += residual;
    }
  return isfinite(vsum(sum)) ? vlargest(hf_live(batch) * worst / water->capacity[b]) : INFINITY;
}

double hf_water_residual(const hf_water *water, int batch, hf_water_point *point) {
  return HF_SPECIALISE_UP_TO(1, find_residual, water->space->element, water, batch, point);
}
