#include "api/handles.h"

#include "io/output/probe.h"
#include "io/output/totals.h"
#include "mesh/geometry.h"

#include <limits.h>
#include <string.h>

bool hdgflow_finished(const hdgflow_sim *sim) {
  return hf_sim_finished(sim->sim);
}

int hdgflow_dimension(const hdgflow_sim *sim) {
  return sim->problem.mesh.dimension;
}

double hdgflow_total(const hdgflow_sim *sim, const char *key) {
  const hf_problem *problem = &sim->problem;
  if (strcmp(key, "end") == 0) return problem->timing.end;
  if (strcmp(key, "cells") == 0) return (double)problem->mesh.global_cell_count;
  if (strcmp(key, "dimension") == 0) return problem->mesh.dimension;
  if (strcmp(key, "degree") == 0) return problem->scheme.degree;
  return hf_totals_find(problem, hf_sim_totals(sim->sim), key);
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

static hf_status check_flat(const hdgflow_sim *sim, const char *call) {
  if (hdgflow_dimension(sim) == 2) return HF_OK;
  return hf_fail(HF_BAD_INPUT, "%s() takes two coordinates, but the mesh is 3D; call %s_3d()", call,
                 call);
}

static void measure_cells(const hf_mesh *mesh, int width, double scale, double *centroids,
                          double *sizes) {
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    double centroid[3];
    const double size = scale * hf_cell_volume(mesh, cell, centroid);
    if (centroids) memcpy(&centroids[(size_t)cell * width], centroid, width * sizeof *centroid);
    if (sizes) sizes[cell] = size;
  }
}

hdgflow_status hdgflow_cell_geometry(const hdgflow_sim *sim, double *centroids, double *areas) {
  const hf_status status = check_flat(sim, __func__);
  if (status == HF_OK) measure_cells(&sim->problem.mesh, 2, 1, centroids, areas);
  return hf_public(status);
}

void hdgflow_cell_geometry_3d(const hdgflow_sim *sim, double *centroids, double *volumes) {
  measure_cells(&sim->problem.mesh, 3, sim->problem.model.thickness, centroids, volumes);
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
  const size_t components = (size_t)hf_components(&sim->sampler, found);
#pragma omp parallel for
  for (int cell = 0; cell < sim->problem.mesh.cell_count; cell++)
    hf_sample_mean(&sim->sampler, found, cell, &values[cell * components]);
  return HDGFLOW_OK;
}

// `width` coordinates are given for each point, of which the mesh may use fewer.
static hf_status probe_with(hf_arena *scratch, hdgflow_sim *sim, const char *field, int count,
                            int width, const double *points, double *values) {
  const hf_mesh *mesh = &sim->problem.mesh;
  const int most = INT_MAX / HF_MAX_COMPONENTS;
  if (count < 0 || count > most)
    return hf_fail(HF_BAD_INPUT, "cannot probe %d points; give 0 to %d", count, most);
  const hf_output_field *found = NULL;
  HF_TRY(prepare_field(sim, field, &found));
  double *packed = hf_alloc(scratch, (size_t)count * mesh->dimension, sizeof *packed);
  HF_TRY(hf_agree(mesh->comm, hf_arena_status(scratch)));
  for (size_t i = 0; i < (size_t)count; i++)
    memcpy(&packed[i * mesh->dimension], &points[i * width], mesh->dimension * sizeof *packed);
  hf_probe probe;
  HF_TRY(hf_probe_create(mesh, count, packed, scratch, &probe));
  hf_probe_read(&probe, &sim->sampler, found, values);
  return HF_OK;
}

hdgflow_status hdgflow_probe(hdgflow_sim *sim, const char *field, int count, const double *points,
                             double *values) {
  hf_arena scratch = {0};
  hf_status status = check_flat(sim, __func__);
  if (status == HF_OK) status = probe_with(&scratch, sim, field, count, 2, points, values);
  hf_arena_free(&scratch);
  return hf_public(status);
}

hdgflow_status hdgflow_probe_3d(hdgflow_sim *sim, const char *field, int count,
                                const double *points, double *values) {
  hf_arena scratch = {0};
  const hf_status status = probe_with(&scratch, sim, field, count, 3, points, values);
  hf_arena_free(&scratch);
  return hf_public(status);
}
