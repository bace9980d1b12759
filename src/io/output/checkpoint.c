#include "io/output/checkpoint.h"

#include "io/output/checkpoint_file.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <zlib.h>

// The file starts with these records, and goes on with the simulation's.
enum { RUN, CELLS, SNAPSHOT_TIMES, OWN_RECORDS };
enum { DEGREE, PORT_NAMES, TIME, SNAPSHOT_STEP, RUN_WIDTH };

static const hf_record own_records[OWN_RECORDS] = {
    [RUN] = {"run", false, RUN_WIDTH, NULL},
    [CELLS] = {"cells", true, 0, NULL},
    [SNAPSHOT_TIMES] = {"snapshot_times", false, 0, NULL},
};

// The totals of boundaries and wells are stored by position, so their names must stay in order.
static double hash_port_names(const hf_model *model) {
  uLong hash = (uLong)model->boundary_count;
  for (int i = 0; i < model->boundary_count + model->well_count; i++) {
    const char *name = i < model->boundary_count ? model->boundaries[i].name
                                                 : model->wells[i - model->boundary_count].name;
    hash = crc32_z(hash, (const Bytef *)name, strlen(name) + 1);
  }
  return (double)hash;
}

// A row of CELLS holds the cell's mark, and then its porosity.
static int cell_width(const hf_mesh *mesh) {
  return mesh->dimension + 1;
}

static double distance(int dimension, const double *a, const double *b) {
  double length = 0;
  for (int d = 0; d < dimension; d++)
    length = hypot(length, a[d] - b[d]);
  return length;
}

// A cell's mark is a mean of its points with unequal weights, so it moves if the cell moves or
// turns.
static void describe_cell(const hf_problem *problem, int cell, double *row) {
  const hf_mesh *mesh = &problem->mesh;
  double(*points)[3] = mesh->shape + hf_shape_start(mesh, cell);
  for (int d = 0; d < mesh->dimension; d++) {
    double sum = 0, total = 0;
    for (int i = 0; i < hf_shape_points(mesh); i++) {
      const double weight = (i + 1) * (i + 1);
      sum += weight * points[i][d];
      total += weight;
    }
    row[d] = sum / total;
  }
  row[mesh->dimension] = problem->model.porosity[cell];
}

// How far round-off may move a mark: other compilers refine a mesh slightly differently.
static double mark_tolerance(const hf_mesh *mesh, int cell, const double *mark) {
  double(*points)[3] = mesh->shape + hf_shape_start(mesh, cell);
  double size = 0;
  for (int i = 1; i < hf_shape_points(mesh); i++)
    size = fmax(size, distance(mesh->dimension, points[i], points[0]));
  return 1e-9 * size + 100 * DBL_EPSILON * distance(mesh->dimension, mark, (double[3]){0});
}

static hf_status gather_records(const hf_problem *problem, const hf_sim *sim,
                                const hf_series *series, hf_arena *arena, hf_record **records,
                                int *count) {
  hf_record *state = NULL;
  int state_count = 0;
  HF_TRY(hf_sim_export(sim, arena, &state, &state_count));
  *count = OWN_RECORDS + state_count;
  hf_record *all = HF_ALLOC(arena, *records, *count);
  double *run = hf_alloc(arena, RUN_WIDTH, sizeof *run);
  const int width = cell_width(&problem->mesh);
  double *cells = hf_alloc(arena, problem->mesh.cell_count, width * sizeof *cells);
  HF_TRY(hf_agree(problem->mesh.comm, hf_arena_status(arena)));

  run[DEGREE] = problem->scheme.degree;
  run[PORT_NAMES] = hash_port_names(&problem->model);
  run[TIME] = hf_sim_totals(sim)->time;
  run[SNAPSHOT_STEP] = (double)series->last_step;
  for (int cell = 0; cell < problem->mesh.cell_count; cell++)
    describe_cell(problem, cell, cells + (ptrdiff_t)cell * width);

  memcpy(all, own_records, sizeof own_records);
  memcpy(all + OWN_RECORDS, state, state_count * sizeof *state);
  all[RUN].values = run;
  all[CELLS].values = cells;
  all[CELLS].width = width;
  all[SNAPSHOT_TIMES].values = series->times;
  all[SNAPSHOT_TIMES].width = series->count;
  return HF_OK;
}

hf_status hf_checkpoint_write(const char *path, const hf_order *order, const hf_problem *problem,
                              const hf_sim *sim, const hf_series *series) {
  hf_arena scratch = {0};
  hf_record *records = NULL;
  int count = 0;
  hf_status status = gather_records(problem, sim, series, &scratch, &records, &count);
  if (status == HF_OK) status = hf_records_write(path, order, records, count);
  hf_arena_free(&scratch);
  return status;
}

static hf_status check_layout(const hf_record *records, int count) {
  for (int i = 0; i < OWN_RECORDS; i++) {
    const hf_record *wanted = &own_records[i];
    if (i >= count || strcmp(records[i].name, wanted->name) != 0 ||
        records[i].per_cell != wanted->per_cell ||
        (wanted->width && records[i].width != wanted->width))
      return hf_fail(HF_BAD_INPUT, "it is damaged: the record '%s' is missing", wanted->name);
  }
  return HF_OK;
}

static hf_status check_run(const hf_problem *problem, const double run[RUN_WIDTH]) {
  if (run[DEGREE] != problem->scheme.degree)
    return hf_fail(HF_BAD_INPUT, "it has degree %g, and the case has degree %d", run[DEGREE],
                   problem->scheme.degree);
  if (run[PORT_NAMES] != hash_port_names(&problem->model))
    return hf_fail(HF_BAD_INPUT, "it was written with other boundaries or wells; their names and "
                                 "their order must stay the same");
  if (run[TIME] > problem->timing.end * (1 + 1e-9))
    return hf_fail(HF_BAD_INPUT, "it is at %g s, beyond time.end, which is %g s", run[TIME],
                   problem->timing.end);
  return HF_OK;
}

static hf_status check_cell(const hf_problem *problem, int cell, const double *stored) {
  const int dimension = problem->mesh.dimension;
  double row[4] = {0};
  describe_cell(problem, cell, row);
  const double porosity = row[dimension];
  const bool in_place =
      distance(dimension, row, stored) <= mark_tolerance(&problem->mesh, cell, row);
  if (in_place && fabs(porosity - stored[dimension]) <= 1e-9 * porosity) return HF_OK;
  char place[64];
  snprintf(place, sizeof place, dimension == 2 ? "(%g, %g)" : "(%g, %g, %g)", row[0], row[1],
           row[2]);
  if (!in_place)
    return hf_fail(HF_BAD_INPUT, "it belongs to another mesh: the cell at %s differs", place);
  return hf_fail(HF_BAD_INPUT,
                 "it has porosity %g at %s, and the case has %g; water would not be conserved",
                 stored[dimension], place, porosity);
}

static hf_status check_cells(const hf_problem *problem, const hf_record *cells) {
  if (cells->width != cell_width(&problem->mesh))
    return hf_fail(HF_BAD_INPUT, "it belongs to another mesh, in %d dimensions; this one has %d",
                   cells->width - 1, problem->mesh.dimension);
  for (int cell = 0; cell < problem->mesh.cell_count; cell++)
    HF_TRY(check_cell(problem, cell, cells->values + (ptrdiff_t)cell * cells->width));
  return HF_OK;
}

static hf_status restore_series(const hf_record *records, hf_series *series) {
  for (int i = 0; i < records[SNAPSHOT_TIMES].width; i++)
    HF_TRY(hf_series_add(series, records[SNAPSHOT_TIMES].values[i],
                         llround(records[RUN].values[SNAPSHOT_STEP])));
  return HF_OK;
}

static hf_status restore(const hf_record *records, int count, const hf_problem *problem,
                         hf_sim *sim, hf_series *series) {
  HF_TRY(check_layout(records, count));
  HF_TRY(hf_agree(problem->mesh.comm, check_cells(problem, &records[CELLS])));
  HF_TRY(check_run(problem, records[RUN].values));
  HF_TRY(hf_agree(problem->mesh.comm, restore_series(records, series)));
  return hf_sim_import(sim, records + OWN_RECORDS, count - OWN_RECORDS);
}

hf_status hf_checkpoint_read(const char *path, const hf_order *order, const hf_problem *problem,
                             hf_sim *sim, hf_series *series) {
  hf_arena scratch = {0};
  hf_record *records = NULL;
  int count = 0;
  hf_status status = hf_records_read(path, order, &scratch, &records, &count);
  if (status == HF_OK) status = restore(records, count, problem, sim, series);
  hf_arena_free(&scratch);
  return status == HF_OK ? HF_OK
                         : hf_fail(status, "cannot restart from %s: %s", path, hf_message());
}
