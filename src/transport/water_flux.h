// The water fluxes of a batch. They are linear in the curves' values at the points, so the same
// code gives the residual and, from the values' changes, the Jacobian's action.
#ifndef HF_TRANSPORT_WATER_FLUX_H
#define HF_TRANSPORT_WATER_FLUX_H

#include "transport/water_state.h"

// The points are the local vector's, then the polynomial's own on the sides. There the upwind flux
// takes f and the potential from the polynomials through their values at the nodes.
enum { HF_MAX_CURVE_POINTS = HF_MAX_LOCAL + HF_MAX_TRACES };

typedef struct {
  vreal s[HF_MAX_CURVE_POINTS], fraction[HF_MAX_CURVE_POINTS];
  vreal capillary[HF_MAX_CURVE_POINTS]; // the Kirchhoff potential; D for the published flux
} hf_curve_values;

// What multiplies the values at each side point.
typedef struct {
  vreal leaving[HF_MAX_TRACES], entering[HF_MAX_TRACES]; // f inside, and f of the trace
  vreal penalty[HF_MAX_TRACES], tau[HF_MAX_TRACES];      // the jumps of the potential and of s
} hf_flux_terms;

HF_INLINE bool hf_published(const hf_space *space) {
  return space->scheme.flux == HF_FLUX_PUBLISHED;
}

// How much of the advection is taken as u . grad f + f div u, rather than as div (f u). With a
// half, collocation cannot feed a cell's polynomial, however rough the flow: the advection is a
// monotone operator on f, and a step of any length has one solution. Either way it conserves water.
HF_INLINE double hf_skew_share(const hf_space *space) {
  return hf_published(space) ? 0 : 0.5;
}

// Fills the curves from values->s, and their slopes.
HF_INLINE void hf_evaluate_curves(hf_element e, const hf_space *space, const hf_batch *batch,
                                  hf_curve_values *values, hf_curve_values *slopes) {
  const bool published = hf_published(space);
  const hf_pair pair = published ? HF_FRACTION_AND_DIFFUSION : HF_FRACTION_AND_POTENTIAL;
  const vreal steepness[2] = {vsplat(1), published ? vsplat(0) : batch->rock->max_diffusion};
  hf_look_up_continued(space->tables.rows[pair], batch->rock, steepness,
                       hf_local_size(e) + (published ? hf_traces(e) : 0), values->s,
                       &(hf_pair_arrays){{values->fraction, values->capillary},
                                         {slopes->fraction, slopes->capillary}});
}

// The multiple of the outflow w that joins tau. It determines the trace where f is flat. Any more
// would mix s into the flux, and spoil its monotonicity.
HF_INLINE vreal hf_upwind_tau(const hf_borders *borders, int side, vreal w) {
  const vreal leaving = 1e-3 * vmax(w, vsplat(0));
  if (!borders) return leaving;
  return vselect(borders->given[side], vsplat(0), vselect(borders->open[side], vabs(w), leaving));
}

// Capillarity's share, which determines the trace where the potential is flat.
HF_INLINE vreal hf_capillary_tau(const hf_batch *batch, vreal penalty) {
  return 0.07 * batch->rock->max_diffusion * penalty;
}

HF_INLINE void hf_find_terms(hf_element e, const hf_water *water, int b, hf_flux_terms *terms) {
  const hf_space *space = water->space;
  const hf_batch *batch = &space->batch[b];
  const vreal *outflow = hf_flow_in(e, water->flow, b).outflow;
  // Keeps faces with neither flow nor capillarity regular.
  const vreal least = 1e-8 / water->step * space->porosity[b] * space->volume[b];
  for (int side = 0; side < hf_sides(e); side++)
    for (int j = 0; j < hf_points(e); j++) {
      const int i = side * hf_points(e) + j;
      const double weight = hf_point_weight(e, space->line.weight, j);
      terms->leaving[i] = vmax(outflow[i], vsplat(0));
      terms->entering[i] = outflow[i] - terms->leaving[i];
      terms->penalty[i] = weight * hf_penalty(e, batch, side, j);
      terms->tau[i] = hf_upwind_tau(batch->borders, side, outflow[i]) +
                      hf_capillary_tau(batch, terms->penalty[i]) + weight * least;
    }
}

// The fluxes at the nodes and out through the sides, and what the nodes lose besides.
typedef struct {
  vreal flux[3 * HF_MAX_NODES], edge[HF_MAX_TRACES], loss[HF_MAX_NODES];
} hf_water_flows;

// All but capillarity.
HF_INLINE void hf_advect(hf_element e, const hf_water *water, int b, const hf_flux_terms *terms,
                         const hf_curve_values *at, hf_water_flows *restrict flows) {
  const int nodes = hf_nodes(e);
  const hf_line_basis *line = &water->space->line;
  const hf_batch_flow total = hf_flow_in(e, water->flow, b);
  const double skew = hf_skew_share(water->space);
  vreal *flux = flows->flux;
  vreal *edge = flows->edge;
  vreal own[HF_MAX_TRACES];
  hf_to_sides(e, line, at->fraction, own);
  for (int i = 0, trace = nodes, inner = nodes + hf_traces(e); i < hf_traces(e);
       i++, trace++, inner++) {
    edge[i] = terms->leaving[i] * own[i] + terms->entering[i] * at->fraction[trace] +
              terms->tau[i] * (at->s[inner] - at->s[trace]);
    own[i] *= total.outflow[i];
  }
  for (int i = 0; i < nodes; i++)
    flows->loss[i] = water->drain[(ptrdiff_t)b * nodes + i] * at->fraction[i];
  for (int d = 0; d < e.dimension; d++)
    for (int j = 0; j < hf_points(e); j++)
      for (int m = 0; m < e.n; m++) {
        const int node = hf_on_line(e, d, j, m);
        vreal slope = vsplat(0);
        for (int i = 0; i < e.n; i++)
          slope += line->slope[m][i] * at->fraction[hf_on_line(e, d, j, i)];
        flux[d * nodes + node] = (1 - skew) * total.flux[d * nodes + node] * at->fraction[node];
        flows->loss[node] += skew * (total.flux[d * nodes + node] * slope -
                                     line->end[0][m] * own[2 * d * hf_points(e) + j] -
                                     line->end[1][m] * own[(2 * d + 1) * hf_points(e) + j]);
      }
}

// -K grad of a local vector, at the nodes and out through the sides.
HF_INLINE void hf_diffuse(hf_element e, const hf_space *space, const hf_batch *batch,
                          const vreal *local, vreal *flux, vreal *edge) {
  hf_gradient(e, &space->line, local, flux);
  hf_darcy_flux(e, &space->line, batch, flux);
  hf_normal_flux(e, &space->line, flux, edge);
}

HF_INLINE void hf_add_capillarity(hf_element e, const hf_space *space, const hf_batch *batch,
                                  const hf_flux_terms *terms, const vreal *potential, vreal *flux,
                                  vreal *edge) {
  vreal diffused[3 * HF_MAX_NODES];
  vreal out[HF_MAX_TRACES];
  hf_diffuse(e, space, batch, potential, diffused, out);
  for (int i = 0; i < e.dimension * hf_nodes(e); i++)
    flux[i] += diffused[i];
  vreal inner[HF_MAX_TRACES];
  hf_to_sides(e, &space->line, potential, inner);
  for (int i = 0; i < hf_traces(e); i++)
    edge[i] += out[i] + terms->penalty[i] * (inner[i] - potential[hf_nodes(e) + i]);
}

// Of the flow w out through an open side, the part that a pump drives in as water alone.
HF_INLINE vreal hf_pumped(const hf_water *water, int b, int side, vreal w) {
  return water->pumped ? vselect(water->pumped[b][side], vmin(w, vsplat(0)), vsplat(0)) : vsplat(0);
}

// The residual of a local vector's equations. `change` is that of the nodes during the step. An
// open boundary lets out what the flow carries, and no more. What pumps bring is the caller's to
// add.
HF_INLINE void hf_close_balance(hf_element e, const hf_water *water, int b, const vreal *change,
                                const vreal *fraction, const hf_water_flows *flows,
                                vreal *restrict residual) {
  const hf_space *space = water->space;
  const hf_batch *batch = &space->batch[b];
  const vreal storage = space->porosity[b] * (1 / water->step);
  vreal volumes[HF_MAX_NODES];
  hf_node_volumes(e, space, batch, volumes);
  for (int i = 0; i < hf_nodes(e); i++)
    residual[i] = volumes[i] * storage * change[i] + flows->loss[i];
  hf_add_divergence(e, &space->line, flows->flux, flows->edge, residual);
  for (int i = 0; i < hf_traces(e); i++)
    residual[hf_nodes(e) + i] = -flows->edge[i];
  const vreal *outflow = hf_flow_in(e, water->flow, b).outflow;
  for (int side = 0; side < hf_sides(e) && batch->borders; side++)
    for (int i = side * hf_points(e); i < (side + 1) * hf_points(e); i++)
      residual[hf_nodes(e) + i] +=
          vselect(batch->borders->open[side],
                  (outflow[i] - hf_pumped(water, b, side, outflow[i])) * fraction[hf_nodes(e) + i],
                  vsplat(0));
}

#endif
