#include "transport/water_residual.h"

#include "transport/published.h"

#include <math.h>

// Keeps what the water balance needs, should this state turn out to be the solution.
HF_INLINE void note_exchanges(int n, const hf_water *water, int b, const vreal *fraction,
                              const vreal *edge) {
  const hf_space *space = water->space;
  const hf_batch *batch = &space->batch[b];
  const hf_batch_flow flow = hf_flow_in(n, water->flow, b);
  vreal out[4];
  for (int side = 0; side < 4; side++) {
    vreal sum = vsplat(0);
    for (int i = side * n; i < (side + 1) * n; i++) {
      if (!batch->borders) {
        sum += edge[i];
        continue;
      }
      const vreal pumped = hf_pumped(water, b, side, flow.outflow[i]);
      const vreal carried = (flow.outflow[i] - pumped) * fraction[n * n + i];
      sum += vselect(batch->borders->open[side], pumped + carried, edge[i]);
    }
    out[side] = sum;
  }
  vstore_lanes(4, out, 1, water->exchange.water_out[(ptrdiff_t)b * HF_LANES], 4);
  if (water->supply) hf_note_sources(n, space, flow, water->source, b, fraction, &water->exchange);
}

HF_INLINE double find_residual(int n, const hf_water *water, int b, hf_water_point *point) {
  const hf_space *space = water->space;
  const hf_batch *batch = &space->batch[b];
  const ptrdiff_t first = (ptrdiff_t)b * n * n;
  hf_curve_values *at = &point->values;
  const int64_t field = n * n * (int64_t)sizeof(vreal);
  hf_prefetch(hf_flow_in(n, water->flow, b).flux, 2 * field + 4 * n * (int64_t)sizeof(vreal));
  hf_prefetch(water->old + first, field);
  hf_prefetch(water->drain + first, field);
  hf_prefetch(batch->penalty, 4 * sizeof(vreal));
  hf_prefetch(batch->geometry, sizeof *batch->geometry);
  vcopy(n * n, water->saturation + first, at->s);
  hf_gather(n, batch, water->traces, at->s + n * n);
  hf_orient(n, batch, 1, at->s + n * n);
  hf_to_sides(n, &space->line, water->saturation + first, at->s + n * (n + 4));
  hf_evaluate_curves(n, space, batch, at, &point->slopes);
  hf_find_terms(n, water, b, &point->terms);
  if (hf_published(space)) hf_publish_terms(water, b, at, &point->terms);

  hf_water_flows flows;
  hf_advect(n, water, b, &point->terms, at, &flows);
  if (hf_published(space))
    hf_add_published_capillarity(space, batch, at->s, at->capillary, flows.flux, flows.edge);
  else if (space->tables.capillary)
    hf_add_capillarity(n, space, batch, &point->terms, at->capillary, flows.flux, flows.edge);
  for (int i = 0; i < n * n && water->supply; i++)
    flows.loss[i] -= water->supply[first + i];
  vreal change[HF_MAX_NODES];
  for (int i = 0; i < n * n; i++)
    change[i] = at->s[i] - water->old[first + i];
  hf_close_balance(n, water, b, change, at->fraction, &flows, point->residual);
  for (int i = 0; i < 4 * n && water->pumped; i++)
    point->residual[n * n + i] +=
        hf_pumped(water, b, i / n, hf_flow_in(n, water->flow, b).outflow[i]);
  note_exchanges(n, water, b, at->fraction, flows.edge);

  vreal worst = vsplat(0);
  vreal sum = vsplat(0);
  const double *inverse_weight = space->line.inverse_weight;
  for (int j = 0; j < n; j++)
    for (int i = 0; i < n; i++) {
      const vreal residual = point->residual[j * n + i];
      worst = vmax(worst, vabs(residual) * (inverse_weight[i] * inverse_weight[j]));
      sum += residual;
    }
  return isfinite(vsum(sum)) ? vlargest(hf_live(batch) * worst / water->capacity[b]) : INFINITY;
}

double hf_water_residual(const hf_water *water, int batch, hf_water_point *point) {
  return HF_SPECIALISE(find_residual, water->space->n, water, batch, point);
}
