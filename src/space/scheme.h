// The choices that define the discretisation and its solvers.
#ifndef HF_SPACE_SCHEME_H
#define HF_SPACE_SCHEME_H

#include "physics/model.h"

typedef enum { HF_FLUX_UPWIND, HF_FLUX_PUBLISHED } hf_flux_kind;
// The default is bounds with the upwind flux, and none with the published one.
typedef enum { HF_LIMITER_DEFAULT, HF_LIMITER_BOUNDS, HF_LIMITER_NONE } hf_limiter_kind;
typedef enum { HF_OPERATOR_AUTO, HF_OPERATOR_SUMFACT, HF_OPERATOR_CACHED } hf_operator_kind;

// Apart from the degree, zero selects the default.
typedef struct {
  int degree;
  hf_flux_kind flux;
  hf_limiter_kind limiter;
  double length; // in the stabilisation
  hf_operator_kind trace_operator,
      transport_operator; // the second follows the first if that is given
  double pressure_tolerance, newton_tolerance;
} hf_scheme;

// On polynomials, Newton's method would often fail at a step in the capillary pressure.
static inline bool hf_needs_subcells(const hf_fluid *fluid, const hf_scheme *scheme) {
  return hf_gravity(fluid) > 0 || fluid->rock_type_count > 1 || fluid->compressible ||
         (scheme->flux == HF_FLUX_UPWIND && fluid->curves && hf_has_capillary_step(fluid, 0));
}

// The pressure's. On hexahedra, a product with the Schur block is no faster, and it must be made
// and kept.
static inline hf_operator_kind hf_trace_operator(int dimension, const hf_scheme *scheme) {
  if (scheme->trace_operator != HF_OPERATOR_AUTO) return scheme->trace_operator;
  return dimension == 2 ? HF_OPERATOR_CACHED : HF_OPERATOR_SUMFACT;
}

static inline hf_operator_kind hf_transport_operator(const hf_scheme *scheme) {
  if (scheme->transport_operator != HF_OPERATOR_AUTO) return scheme->transport_operator;
  return scheme->trace_operator != HF_OPERATOR_AUTO ? scheme->trace_operator : HF_OPERATOR_CACHED;
}

#endif
