#include "study/count.h"

#include "basis/element.h"

#include <math.h>

static hf_status check_size(int dimension, double cells) {
  const double most = dimension == 2 ? 1e12 : 1e11;
  if (cells <= most) return HF_OK;
  return hf_fail(HF_BAD_INPUT, "the mesh has %.3g cells; at most %g can be counted", cells, most);
}

hf_status hf_connectivity_of_box(int dimension, int cells_per_side, hf_connectivity *connectivity) {
  HF_TRY(check_size(dimension, pow(cells_per_side, dimension)));
  const int64_t n = cells_per_side;
  const int64_t layer = dimension == 2 ? n : n * n;
  *connectivity = (hf_connectivity){.dimension = dimension,
                                    .cells = layer * n,
                                    .interior_faces = dimension * layer * (n - 1),
                                    .boundary_faces = 2 * layer * dimension};
  return HF_OK;
}

static bool lead_to_one_cell(const int twin[HF_SIDES], int a, int b) {
  return twin[a] >= 0 && twin[b] >= 0 && twin[a] / HF_SIDES == twin[b] / HF_SIDES;
}

// Of the cell with later ones, through sides of different directions.
static void count_contacts(int cell, const int twin[HF_SIDES], hf_connectivity *counts) {
  const int sides = 2 * counts->dimension;
  for (int a = 0; a < sides; a++)
    for (int b = a / 2 * 2 + 2; b < sides && twin[a] / HF_SIDES > cell; b++) {
      if (!lead_to_one_cell(twin, a, b)) continue;
      counts->double_contacts++;
      for (int c = b / 2 * 2 + 2; c < sides; c++)
        counts->triple_contacts += lead_to_one_cell(twin, a, c);
    }
}

// Refining multiplies the contacts along an edge, but leaves one at a vertex.
static hf_connectivity count_faces(const hf_coarse_mesh *mesh, const int twin[], int refine) {
  const int dimension = mesh->dimension;
  hf_connectivity counts = {.dimension = dimension,
                            .cells = (int64_t)mesh->cell_count << dimension * refine};
  for (int cell = 0; cell < mesh->cell_count; cell++, twin += HF_SIDES) {
    for (int side = 0; side < 2 * dimension; side++)
      counts.boundary_faces += twin[side] < 0;
    count_contacts(cell, twin, &counts);
  }
  counts.boundary_faces <<= (dimension - 1) * refine;
  counts.double_contacts <<= (dimension - 2) * refine;
  counts.interior_faces = dimension * counts.cells - counts.boundary_faces / 2;
  return counts;
}

hf_status hf_connectivity_of_mesh(const hf_coarse_mesh *mesh, int refine,
                                  hf_connectivity *connectivity) {
  HF_TRY(check_size(mesh->dimension, ldexp(mesh->cell_count, mesh->dimension * refine)));
  hf_arena scratch = {0};
  int *twin = NULL;
  const hf_status status = hf_coarse_mesh_connect(mesh, &scratch, &twin);
  if (status == HF_OK) *connectivity = count_faces(mesh, twin, refine);
  hf_arena_free(&scratch);
  return status;
}

static int64_t index_bytes(int64_t largest) {
  return largest <= INT32_MAX ? 4 : 8;
}

static hf_matrix_size block_matrix(int64_t block_rows, int64_t blocks, int64_t block_size) {
  hf_matrix_size size = {.unknowns = block_rows * block_size,
                         .nonzeros = blocks * block_size * block_size};
  size.bytes = size.nonzeros * (8 + index_bytes(size.unknowns)) +
               (size.unknowns + 1) * index_bytes(size.nonzeros);
  return size;
}

hf_system_sizes hf_count_systems(const hf_connectivity *connectivity, int degree) {
  const hf_element e = {connectivity->dimension, degree + 1};
  const int64_t cells = connectivity->cells, sides = hf_sides(e), traces = hf_traces(e);
  const int64_t interior = connectivity->interior_faces, twice = connectivity->double_contacts;
  const int64_t neighbours = interior - twice + connectivity->triple_contacts;
  // Each cell couples all pairs of its faces. Two cells with s faces in common both count s^2 of
  // them.
  return (hf_system_sizes){
      .dg = block_matrix(cells, cells + 2 * neighbours, hf_nodes(e)),
      .hdg = block_matrix(interior + connectivity->boundary_faces,
                          sides * sides * cells - interior - 2 * twice, hf_points(e)),
      .operator_bytes = cells * (8 * (traces * (traces + 1) / 2) + 16 * sides)};
}
