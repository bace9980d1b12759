#include "transport/published.h"

#include <math.h>

void hf_publish_terms(const hf_water *water, int batch, const hf_curve_values *at,
                      hf_flux_terms *terms) {
  const hf_space *space = water->space;
  const hf_mesh *mesh = space->mesh;
  const hf_element e = space->element;
  const double *weight = space->line.weight;
  const hf_borders *borders = space->batch[batch].borders;
  const vreal *outflow = hf_flow_in(e, water->flow, batch).outflow;
  double domain = 0;
  for (int d = 0; d < e.dimension; d++)
    domain = fmax(domain, mesh->upper[d] - mesh->lower[d]);
  const vreal diffusive = space->batch[batch].rock->max_diffusion * (space->scheme.length / domain);
  const vreal least = 1e-8 / water->step * space->porosity[batch] * space->volume[batch];
  for (int side = 0; side < hf_sides(e); side++) {
    vreal advective = vsplat(0);
    for (int j = 0, i = side * hf_points(e); j < hf_points(e); j++, i++)
      advective = vmax(advective, vabs(at->fraction[hf_local_size(e) + i] * outflow[i]) /
                                      hf_point_weight(e, weight, j));
    for (int j = 0, i = side * hf_points(e); j < hf_points(e); j++, i++) {
      terms->leaving[i] = vsplat(0);
      terms->entering[i] = outflow[i];
      terms->tau[i] =
          hf_point_weight(e, weight, j) * (advective + least) + diffusive * terms->penalty[i];
      // The paper has no open boundaries. This keeps their traces determined where f is 0.
      if (borders) terms->tau[i] += vselect(borders->open[side], vabs(outflow[i]), vsplat(0));
    }
  }
}

void hf_add_published_capillarity(const hf_space *space, const hf_batch *batch, const vreal *s,
                                  const vreal *diffusion, vreal *flux, vreal *edge) {
  const hf_element e = space->element;
  vreal diffused[3 * HF_MAX_NODES];
  vreal out[HF_MAX_TRACES];
  hf_diffuse(e, space, batch, s, diffused, out);
  for (int d = 0; d < e.dimension; d++)
    for (int i = 0; i < hf_nodes(e); i++)
      flux[d * hf_nodes(e) + i] += diffusion[i] * diffused[d * hf_nodes(e) + i];
  for (int i = 0; i < hf_traces(e); i++)
    edge[i] += diffusion[hf_nodes(e) + i] * out[i];
}
