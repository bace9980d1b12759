#include "io/output/sampler.h"

#include "mesh/geometry.h"

const hf_output_field hf_output_fields[HF_OUTPUT_FIELD_COUNT] = {
    {"saturation", HF_SATURATION, false, false}, {"pressure", HF_PRESSURE, false, false},
    {"velocity", HF_VELOCITY, true, false},      {"saturation_star", HF_SATURATION, false, true},
    {"pressure_star", HF_PRESSURE, false, true},
};

void hf_sampler_init(hf_sampler *sampler, const hf_mesh *mesh, const hf_sim *sim) {
  const int degree = hf_sim_scheme(sim)->degree;
  sampler->mesh = mesh;
  sampler->sim = sim;
  for (int lifted = 0; lifted < 2; lifted++) {
    hf_sample_rule *rule = &sampler->rule[lifted];
    rule->n = degree + 1 + lifted;
    hf_gauss_rule(rule->n, rule->points, rule->weights);
  }
  hf_postprocessor_init(&sampler->post, degree);
}

void hf_sample_nodes(const hf_sampler *sampler, const hf_output_field *field, int cell,
                     double *values) {
  if (!field->lifted) {
    hf_sim_read(sampler->sim, field->quantity, cell, values);
    return;
  }
  double plain[HF_MAX_LIFTED_NODES], gradient[3 * HF_MAX_LIFTED_NODES];
  hf_sim_read(sampler->sim, field->quantity, cell, plain);
  hf_sim_read(sampler->sim,
              field->quantity == HF_SATURATION ? HF_SATURATION_GRADIENT : HF_PRESSURE_GRADIENT,
              cell, gradient);
  hf_postprocess(&sampler->post, sampler->mesh, cell, plain, gradient, values);
}

// The weighted mean of the field's nodal values.
static void average(const hf_sampler *sampler, const hf_output_field *field, int cell, int count,
                    const double weights[], double *values) {
  double nodes[HF_MAX_COMPONENTS * HF_MAX_LIFTED_NODES];
  hf_sample_nodes(sampler, field, cell, nodes);
  for (int component = 0; component < hf_components(sampler, field); component++) {
    double sum = 0, total = 0;
    for (int node = 0; node < count; node++) {
      sum += weights[node] * nodes[component * count + node];
      total += weights[node];
    }
    values[component] = sum / total;
  }
}

void hf_sample_point(const hf_sampler *sampler, const hf_output_field *field, int cell,
                     const double *reference, double *values) {
  const hf_element e = hf_sample_element(sampler, field);
  double along[3][HF_MAX_LIFTED_POINTS], weights[HF_MAX_LIFTED_NODES];
  for (int d = 0; d < e.dimension; d++)
    hf_lagrange_values(e.n, sampler->rule[field->lifted].points, reference[d], along[d]);
  for (int node = 0; node < hf_nodes(e); node++) {
    weights[node] = 1;
    for (int d = 0; d < e.dimension; d++)
      weights[node] *= along[d][hf_place_on_line(e, d, node)];
  }
  average(sampler, field, cell, hf_nodes(e), weights, values);
}

void hf_sample_mean(const hf_sampler *sampler, const hf_output_field *field, int cell,
                    double *values) {
  const hf_sample_rule *rule = &sampler->rule[field->lifted];
  const hf_element e = hf_sample_element(sampler, field);
  double weights[HF_MAX_LIFTED_NODES];
  for (int node = 0; node < hf_nodes(e); node++) {
    double place[3];
    hf_node_place(e, rule->points, node, place);
    weights[node] = hf_node_weight(e, rule->weights, node) *
                    hf_inner_map(sampler->mesh, cell, place).determinant;
  }
  average(sampler, field, cell, hf_nodes(e), weights, values);
}
