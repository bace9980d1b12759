// Reads a simulation's fields cell by cell. Not collective, and threads may share a sampler.
#ifndef HF_IO_OUTPUT_SAMPLER_H
#define HF_IO_OUTPUT_SAMPLER_H

#include "basis/element.h"
#include "sim/sim.h"
#include "space/space.h"

typedef struct {
  const char *name; // in files and in the API
  hf_quantity quantity;
  bool vector;
  bool lifted; // postprocessed to degree k + 1
} hf_output_field;

enum { HF_PLAIN_FIELD_COUNT = 3, HF_OUTPUT_FIELD_COUNT = 5, HF_MAX_COMPONENTS = 3 };

// Saturation, pressure and velocity, then the lifted saturation and pressure.
extern const hf_output_field hf_output_fields[HF_OUTPUT_FIELD_COUNT];

typedef struct {
  int n;
  double points[HF_MAX_LIFTED_POINTS], weights[HF_MAX_LIFTED_POINTS];
} hf_sample_rule;

typedef struct {
  const hf_mesh *mesh;
  const hf_sim *sim;
  hf_sample_rule rule[2]; // by `lifted`
  hf_postprocessor post;
} hf_sampler;

void hf_sampler_init(hf_sampler *sampler, const hf_mesh *mesh, const hf_sim *sim);

static inline int hf_components(const hf_sampler *sampler, const hf_output_field *field) {
  return field->vector ? sampler->mesh->dimension : 1;
}

static inline hf_element hf_sample_element(const hf_sampler *sampler,
                                           const hf_output_field *field) {
  return (hf_element){sampler->mesh->dimension, sampler->rule[field->lifted].n};
}

// values[component][node] at the points of the field's rule.
void hf_sample_nodes(const hf_sampler *sampler, const hf_output_field *field, int cell,
                     double *values);

// Both give values[component].
void hf_sample_point(const hf_sampler *sampler, const hf_output_field *field, int cell,
                     const double *reference, double *values);
void hf_sample_mean(const hf_sampler *sampler, const hf_output_field *field, int cell,
                    double *values);

#endif
