// The fluxes as Fabien, Knepley and Riviere published them.
#ifndef HF_TRANSPORT_PUBLISHED_H
#define HF_TRANSPORT_PUBLISHED_H

#include "transport/water_flux.h"

// The paper's Lax-Friedrichs terms, in place of the upwind ones; and its
// capillary flux, -K D q, which is linear in each of s and D.
void hf_publish_terms(const hf_water *water, int batch, const hf_curve_values *at,
                      hf_flux_terms *terms);
void hf_add_published_capillarity(const hf_space *space, const hf_batch *batch, const vreal *s,
                                  const vreal *diffusion, vreal *flux, vreal *edge);

#endif
