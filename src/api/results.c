#include "api/handles.h"

#include "io/output/probe.h"
#include "io/output/totals.h"
#include "mesh/geometry.h"

#include <limits.h>
#include <string.h>

bool hdgflow_finished(const hdgflow_sim *sim) {
  return hf_sim_finished(sim->sim);
}

double hdgflow_total(const hdgflow_sim *sim, const char *key) {
  const hf_problem *problem = &sim->problem;
  if (strcmp(key, "end") == 0) return problem->timing.end;
  if (strcmp(key, "cells") == 0) return (double)problem->mesh.global_cell_count;
  if (strcmp(key, "degree") == 0) return problem->scheme.degree;
  return hf_totals_find(&problem->model, hf_sim_totals(sim->sim), key);
}

const char *hdgflow_note(const hdgflow_sim *sim, int index) {
  if (index < 0) return NULL;
  if (index < sim->problem.note_count) return sim->problem.notes[index];
  index -= sim->problem.note_count;
  if (sim->output_note[0] && index-- == 0) return sim->output_note;
  return index < sim->turns.note_count ? sim->turns.notes[index] : NULL;
}

int hdgflow_cell_count(const hdgflow_sim *sim) {
  return sim->problem.mesh.cell_count;
}

void hdgflow_cell_geometry(const hdgflow_sim *sim, double *centroids, double *areas) {
  const hf_mesh *mesh = &sim->problem.mesh;
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    const double area = hf_cell_area(mesh, cell, centroids ? &centroids[2 * (size_t)cell] : NULL);
    if (areas) areas[cell] = area;
  }
}

// Finds the field, and makes sure that it belongs to the present time.
static hf_status prepare_field(hdgflow_sim *self, const char *name, const hf_output_field **field) {
  for (*field = hf_output_fields; *field < hf_output_fields + HF_OUTPUT_FIELD_COUNT; ++*field)
    if (strcmp((*field)->name, name) == 0)
      return (*field)->quantity == HF_SATURATION ? HF_OK : hf_sim_update_flow(self->sim);
  hf_set_message("there is no field '%s'; choose from", name);
  for (int i = 0; i < HF_OUTPUT_FIELD_COUNT; i++)
    hf_set_message("%s%s %s", hf_message(), i > 0 ? "," : "", hf_output_fields[i].name);
  return HF_BAD_INPUT;
}

hdgflow_status hdgflow_cell_means(hdgflow_sim *sim, const char *field, double *values) {
  const hf_output_field *found = NULL;
  const hf_status status = prepare_field(sim, field, &found);
  if (status != HF_OK) return hf_public(status);
#pragma omp parallel for
  for (int cell = 0; cell < sim->problem.mesh.cell_count; cell++)
    hf_sample_mean(&sim->sampler, found, cell, &values[(size_t)cell * found->components]);
  return HDGFLOW_OK;
}

hdgflow_status hdgflow_probe(hdgflow_sim *sim, const char *field, int count, const double *points,
                             double *values) {
  const int most = INT_MAX / HF_MAX_COMPONENTS;
  if (count < 0 || count > most)
    return hf_public(hf_fail(HF_BAD_INPUT, "cannot probe %d points; give 0 to %d", count, most));
  hf_arena scratch = {0};
  hf_probe probe;
  const hf_output_field *found = NULL;
  hf_status status = prepare_field(sim, field, &found);
  if (status == HF_OK)
    status =
        hf_probe_create(&sim->problem.mesh, count, (const double(*)[2])points, &scratch, &probe);
  if (status == HF_OK) hf_probe_read(&probe, &sim->sampler, found, values);
  hf_arena_free(&scratch);
  return hf_public(status);
}
