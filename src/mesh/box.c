// Boxes, with even or given spacing.
#include "mesh/coarse.h"

#include <math.h>
#include <stdio.h>

typedef struct {
  char text[100];
} phrase;

static phrase by(int dimension, int digits, const double value[]) {
  phrase p;
  for (int d = 0, used = 0; d < dimension; d++)
    used +=
        snprintf(p.text + used, sizeof p.text - used, "%s%.*g", d ? " by " : "", digits, value[d]);
  return p;
}

static const char *measure(int dimension) {
  return dimension == 2 ? "area" : "volume";
}

static hf_status check_counts(int dimension, const int cells[]) {
  if (dimension != 2 && dimension != 3)
    return hf_fail(HF_BAD_INPUT, "a box of %d dimensions: it must have 2 or 3", dimension);
  double count[3], total = 1;
  for (int d = 0; d < dimension; d++) {
    count[d] = cells[d];
    total *= fmax(cells[d], 0);
  }
  if (total >= 1 && total <= HF_MAX_CELLS) return HF_OK;
  return hf_fail(HF_BAD_INPUT, "a box of %s cells: it must have from 1 to %d in all",
                 by(dimension, 10, count).text, HF_MAX_CELLS);
}

static hf_status check_spacing(int dimension, const int cells[],
                               const double *const coordinates[]) {
  double least = 1, most = 1;
  for (int d = 0; d < dimension; d++) {
    double narrowest = INFINITY, widest = 0;
    for (int i = 0; i < cells[d]; i++) {
      const double from = coordinates[d][i], to = coordinates[d][i + 1];
      if (!(to > from && isfinite(to - from)))
        return hf_fail(HF_BAD_INPUT,
                       "a grid whose %c goes from %.10g to %.10g: it must be finite and ascend",
                       "xyz"[d], from, to);
      narrowest = fmin(narrowest, to - from);
      widest = fmax(widest, to - from);
    }
    least *= narrowest;
    most *= widest;
  }
  if (isnormal(least) && isnormal(most)) return HF_OK;
  return hf_fail(HF_BAD_INPUT, "a grid with a cell of %s %g: it must be positive and finite",
                 measure(dimension), isnormal(least) ? most : least);
}

static hf_status fill(int dimension, const int cells[], const double *const coordinates[],
                      hf_coarse_mesh *mesh) {
  const int row = cells[0] + 1, layer = row * (cells[1] + 1),
            layers = dimension == 3 ? cells[2] : 1;
  mesh->dimension = dimension;
  mesh->vertex_count = dimension == 3 ? layer * (layers + 1) : layer;
  mesh->cell_count = cells[0] * cells[1] * layers;
  HF_ALLOC(&mesh->arena, mesh->vertex, mesh->vertex_count);
  HF_ALLOC(&mesh->arena, mesh->cell_vertex, mesh->cell_count);
  HF_TRY(hf_arena_status(&mesh->arena));
  for (int vertex = 0, cell = 0; vertex < mesh->vertex_count; vertex++) {
    const int index[3] = {vertex % row, vertex % layer / row, vertex / layer};
    for (int d = 0; d < dimension; d++)
      mesh->vertex[vertex][d] = coordinates[d][index[d]];
    if (index[0] == cells[0] || index[1] == cells[1] || index[2] == layers) continue;
    for (int corner = 0; corner < 1 << dimension; corner++)
      mesh->cell_vertex[cell][hf_listed_corner(corner)] =
          vertex + corner % 2 + corner / 2 % 2 * row + corner / 4 * layer;
    cell++;
  }
  return HF_OK;
}

hf_status hf_coarse_mesh_grid(int dimension, const int cells[], const double *const coordinates[],
                              hf_coarse_mesh *mesh) {
  *mesh = (hf_coarse_mesh){0};
  HF_TRY(check_counts(dimension, cells));
  HF_TRY(check_spacing(dimension, cells, coordinates));
  const hf_status status = fill(dimension, cells, coordinates, mesh);
  if (status != HF_OK) hf_coarse_mesh_free(mesh);
  return status;
}

hf_status hf_coarse_mesh_box(int dimension, const int cells[], const double size[],
                             hf_coarse_mesh *mesh) {
  *mesh = (hf_coarse_mesh){0};
  HF_TRY(check_counts(dimension, cells));
  double volume = 1;
  for (int d = 0; d < dimension; d++)
    volume *= fmax(size[d], 0) / cells[d];
  if (!isnormal(volume))
    return hf_fail(HF_BAD_INPUT, "a box of %s m: its cells need a positive, finite %s",
                   by(dimension, 6, size).text, measure(dimension));

  hf_arena scratch = {0};
  double *x[3];
  for (int d = 0; d < 3; d++)
    HF_ALLOC(&scratch, x[d], d < dimension ? (size_t)cells[d] + 1 : 0);
  hf_status status = hf_arena_status(&scratch);
  for (int d = 0; status == HF_OK && d < dimension; d++)
    for (int i = 0; i <= cells[d]; i++)
      x[d][i] = i == cells[d] ? size[d] : i * (size[d] / cells[d]);
  if (status == HF_OK)
    status = hf_coarse_mesh_grid(dimension, cells, (const double *[]){x[0], x[1], x[2]}, mesh);
  hf_arena_free(&scratch);
  return status;
}
