// Cases and simulations, as the Python package needs them beyond hdgflow.h.
#include "python/python.h"

#include "api/handles.h"
#include "io/case/units.h"
#include "io/output/order.h"

#include <limits.h>

hdgflow_status hdgflow_py_case_read(MPI_Fint comm, const char *path, hdgflow_case **input) {
  return hdgflow_case_read(MPI_Comm_f2c(comm), path, input);
}

hdgflow_status hdgflow_py_case_parse(MPI_Fint comm, const char *text, hdgflow_case **input) {
  return hdgflow_case_parse(MPI_Comm_f2c(comm), text, "", input);
}

hdgflow_status hdgflow_py_time_unit(const char *unit, double *seconds) {
  return hf_public(hf_unit_scale(HF_DURATION, unit, seconds));
}

const char *hdgflow_py_settings(const hdgflow_sim *sim) {
  return sim->problem.settings_json;
}

hdgflow_status hdgflow_py_set_settings(hdgflow_sim *sim, const char *json) {
  const char *copy = hf_copy_string(&sim->arena, json);
  if (copy) sim->problem.settings_json = copy;
  return hf_public(hf_agree(sim->shared->comm, hf_arena_status(&sim->arena)));
}

typedef struct {
  hf_total *totals;
  int count;
} total_list;

static void append(const hf_total *total, void *context) {
  total_list *list = context;
  if (list->totals) list->totals[list->count] = *total;
  list->count++;
}

int hdgflow_py_totals(const hdgflow_sim *sim, hf_total *totals) {
  total_list list = {totals, 0};
  hf_totals_visit(&sim->problem, hf_sim_totals(sim->sim), append, &list);
  return list.count;
}

hdgflow_status hdgflow_py_write_summary(const hdgflow_sim *sim, const char *path) {
  return hf_public(hf_summary_write(path, &sim->problem, sim->sim, &sim->report));
}

bool hdgflow_py_grid_indices(const hdgflow_sim *sim, double (*indices)[3]) {
  const hf_mesh *mesh = &sim->problem.mesh;
  for (int cell = 0; cell < mesh->cell_count && mesh->lattice.place; cell++)
    for (int d = 0; d < 3; d++)
      indices[cell][d] = 1 + hf_lattice_index(&mesh->lattice, mesh->lattice.place[cell], d);
  return mesh->lattice.place != NULL;
}

static hf_status gather(const hf_mesh *mesh, hf_arena *scratch, int width, const double *own,
                        double *all) {
  if (mesh->global_cell_count > INT_MAX / width)
    return hf_fail(HF_FAILED, "there are too many cells for one array; read the output's files");
  hf_order order;
  HF_TRY(hf_order_create(mesh, scratch, &order));
  int *counts = hf_alloc(scratch, mesh->ranks, sizeof *counts);
  int *starts = hf_alloc(scratch, mesh->ranks, sizeof *starts);
  HF_TRY(hf_agree(mesh->comm, hf_arena_status(scratch)));
  const int count = order.row_count * width, start = (int)order.first_row * width;
  HF_TRY(hf_order_to_rows(&order, width, own, all + start));
  MPI_Allgather(&count, 1, MPI_INT, counts, 1, MPI_INT, mesh->comm);
  MPI_Allgather(&start, 1, MPI_INT, starts, 1, MPI_INT, mesh->comm);
  MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_DOUBLE, all, counts, starts, MPI_DOUBLE, mesh->comm);
  return HF_OK;
}

hdgflow_status hdgflow_py_gather(const hdgflow_sim *sim, int width, const double *own,
                                 double *all) {
  hf_arena scratch = {0};
  const hf_status status = gather(&sim->problem.mesh, &scratch, width, own, all);
  hf_arena_free(&scratch);
  return hf_public(status);
}
