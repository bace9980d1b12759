#include "transport/published.h"

#include <math.h>

void hf_publish_terms(const hf_water *water, int batch, const hf_curve_values *at,
                      hf_flux_terms *terms) {
  const hf_space *space = water->space;
  const hf_mesh *mesh = space->mesh;
  const int n = space->n;
  const double *weight = space->line.weight;
  const hf_borders *borders = space->batch[batch].borders;
  const vreal *outflow = hf_flow_in(n, water->flow, batch).outflow;
  const double domain = fmax(mesh->upper[0] - mesh->lower[0], mesh->upper[1] - mesh->lower[1]);
  const vreal diffusive = space->batch[batch].rock->max_diffusion * (space->scheme.length / domain);
  const vreal least = 1e-8 / water->step * space->porosity[batch] * space->area[batch];
  for (int side = 0; side < 4; side++) {
    vreal advective = vsplat(0);
    for (int j = 0, i = side * n; j < n; j++, i++)
      advective = vmax(advective, vabs(at->fraction[n * (n + 4) + i] * outflow[i]) / weight[j]);
    for (int j = 0, i = side * n; j < n; j++, i++) {
      terms->leaving[i] = vsplat(0);
      terms->entering[i] = outflow[i];
      terms->tau[i] = weight[j] * (advective + least) + diffusive * terms->penalty[i];
      // The paper has no open boundaries. This keeps their traces determined where f is 0.
      if (borders) terms->tau[i] += vselect(borders->open[side], vabs(outflow[i]), vsplat(0));
    }
  }
}

void hf_add_published_capillarity(const hf_space *space, const hf_batch *batch, const vreal *s,
                                  const vreal *diffusion, vreal *flux, vreal *edge) {
  const int n = space->n;
  vreal diffused[2 * HF_MAX_NODES];
  vreal out[HF_MAX_TRACES];
  hf_diffuse(n, space, batch, s, diffused, out);
  for (int d = 0; d < 2; d++)
    for (int i = 0; i < n * n; i++)
      flux[d * n * n + i] += diffusion[i] * diffused[d * n * n + i];
  for (int i = 0; i < 4 * n; i++)
    edge[i] += diffusion[n * n + i] * out[i];
}
