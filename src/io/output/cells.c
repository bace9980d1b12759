#include "io/output/cells.h"

#include "io/output/csv.h"
#include "io/output/shared_file.h"
#include "mesh/geometry.h"

// These follow the centroid's coordinates. A corner-point grid adds i, j and k, and a report
// the oil's pressure.
enum { VOLUME, SATURATION, PRESSURE, VALUES };

static const hf_output_field oil_pressure = {"oil_pressure", HF_OIL_PRESSURE, false, false};

typedef struct {
  const hf_order *order;
  bool is_report;
  int columns;
  double *rows;
} cell_table;

static void print_table(FILE *stream, const void *context) {
  const cell_table *table = context;
  const hf_mesh *mesh = table->order->mesh;
  if (mesh->rank == 0)
    fprintf(stream, "%s,saturation,pressure%s%s\n",
            mesh->dimension == 2 ? "x,y,area" : "x,y,z,volume", mesh->lattice.place ? ",i,j,k" : "",
            table->is_report ? ",oil_pressure" : "");
  for (ptrdiff_t row = 0; row < table->order->row_count; row++)
    hf_csv_row(stream, table->columns, table->rows + row * table->columns);
}

static hf_status tabulate(const hf_sampler *sampler, hf_arena *scratch, cell_table *table) {
  const hf_mesh *mesh = sampler->mesh;
  double *cells = hf_alloc(scratch, mesh->cell_count, table->columns * sizeof *cells);
  HF_ALLOC(scratch, table->rows, (size_t)table->order->row_count * table->columns);
  HF_TRY(hf_agree(mesh->comm, hf_arena_status(scratch)));
#pragma omp parallel for
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    double *centroid = cells + (ptrdiff_t)cell * table->columns,
           *values = centroid + mesh->dimension;
    values[VOLUME] = hf_cell_volume(mesh, cell, centroid); // in 2D it overwrites z
    for (int column = SATURATION; column <= PRESSURE; column++)
      hf_sample_mean(sampler, &hf_output_fields[column - SATURATION], cell, &values[column]);
    if (table->is_report)
      hf_sample_mean(sampler, &oil_pressure, cell, &centroid[table->columns - 1]);
    for (int d = 0; d < 3 && mesh->lattice.place; d++)
      values[VALUES + d] = 1 + hf_lattice_index(&mesh->lattice, mesh->lattice.place[cell], d);
  }
  return hf_order_to_rows(table->order, table->columns, cells, table->rows);
}

hf_status hf_cells_write(const char *path, const hf_order *order, const hf_sampler *sampler,
                         bool is_report) {
  hf_arena scratch = {0};
  cell_table table = {.order = order,
                      .is_report = is_report,
                      .columns = order->mesh->dimension + VALUES + is_report};
  if (order->mesh->lattice.place) table.columns += 3;
  hf_status status = tabulate(sampler, &scratch, &table);
  if (status == HF_OK) status = hf_shared_print(order->mesh->comm, path, print_table, &table);
  hf_arena_free(&scratch);
  return status;
}
