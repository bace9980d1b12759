// Vectors of three coordinates, as values.
#ifndef HF_WELLS_VECTORS_H
#define HF_WELLS_VECTORS_H

#include "mesh/geometry.h"

#include <math.h>

typedef struct {
  double at[3];
} hf_vector;

static inline hf_vector hf_vector_from(const double x[3]) {
  return (hf_vector){{x[0], x[1], x[2]}};
}

// a + factor * b
static inline hf_vector hf_plus(hf_vector a, double factor, hf_vector b) {
  for (int d = 0; d < 3; d++)
    a.at[d] += factor * b.at[d];
  return a;
}

static inline hf_vector hf_minus(hf_vector a, hf_vector b) {
  return hf_plus(a, -1, b);
}

static inline hf_vector hf_times(double factor, hf_vector a) {
  return hf_plus((hf_vector){{0}}, factor, a);
}

static inline double hf_inner(hf_vector a, hf_vector b) {
  return hf_dot(a.at, b.at);
}

static inline double hf_norm(hf_vector a) {
  return hf_length(a.at);
}

static inline hf_vector hf_direction(hf_vector a) {
  return hf_times(1 / hf_norm(a), a);
}

static inline hf_vector hf_cross(hf_vector a, hf_vector b) {
  return (hf_vector){{a.at[1] * b.at[2] - a.at[2] * b.at[1], a.at[2] * b.at[0] - a.at[0] * b.at[2],
                      a.at[0] * b.at[1] - a.at[1] * b.at[0]}};
}

// Its product with a vector is that vector's component along basis[d].
static inline hf_vector hf_dual(const hf_vector basis[3], int d) {
  const hf_vector normal = hf_cross(basis[(d + 1) % 3], basis[(d + 2) % 3]);
  return hf_times(1 / hf_inner(normal, basis[d]), normal);
}

// The points from + t * run, for t from 0 to 1.
typedef struct {
  hf_vector from, run;
} hf_segment;

static inline hf_vector hf_point_on(hf_segment segment, double t) {
  return hf_plus(segment.from, t, segment.run);
}

static inline hf_segment hf_part_of(hf_segment segment, double start, double end) {
  return (hf_segment){hf_point_on(segment, start), hf_times(end - start, segment.run)};
}

static inline double hf_distance_to(hf_segment segment, hf_vector x) {
  const double t =
      hf_inner(hf_minus(x, segment.from), segment.run) / hf_inner(segment.run, segment.run);
  return hf_norm(hf_minus(x, hf_point_on(segment, fmin(fmax(t, 0), 1))));
}

#endif
