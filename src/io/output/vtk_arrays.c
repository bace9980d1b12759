#include "io/output/vtk_arrays.h"

#include "mesh/geometry.h"

#include <math.h>
#include <string.h>

enum { VTK_HEXAHEDRON = 12, VTK_LAGRANGE_QUADRILATERAL = 70, VTK_LAGRANGE_HEXAHEDRON = 72 };

enum {
  FIELD,
  PERMEABILITY,
  PERMEABILITY_TENSOR,
  POROSITY,
  ROCK_TYPE,
  RANK,
  POINTS,
  CONNECTIVITY,
  OFFSETS,
  TYPES
};

// VTK numbers a cell's points by corners, edges, faces and interior. Here each of these is spelt by
// its coordinates: at an end, or * for all that lie between, of which the first runs fastest.
// The hexahedron's last two edges stand as files before version 2.1 have them. VTK 9 holds them the
// other way round, and swaps them as it reads such a file.
static const char quadrilateral_parts[] = "00 10 11 01 "
                                          "*0 1* *1 0* "
                                          "** ";
static const char hexahedron_parts[] = "000 100 110 010 001 101 111 011 "
                                       "*00 1*0 *10 0*0 *01 1*1 *11 0*1 00* 10* 01* 11* "
                                       "0** 1** *0* *1* **0 **1 "
                                       "*** ";

static bool lies_in(hf_element e, int node, const char *part) {
  for (int d = 0; d < e.dimension; d++) {
    const int i = hf_place_on_line(e, d, node);
    if (part[d] != (i == 0 ? '0' : i == e.n - 1 ? '1' : '*')) return false;
  }
  return true;
}

static void number_nodes(hf_element e, int *grid_index) {
  const char *parts = e.dimension == 2 ? quadrilateral_parts : hexahedron_parts;
  for (const char *part = parts; *part; part += e.dimension + 1)
    for (int node = 0; node < hf_nodes(e); node++)
      if (lies_in(e, node, part)) *grid_index++ = node;
}

// A plain hexahedron holds the same as Lagrange's of order 1, and viewers handle it much faster.
static int cell_type(hf_element e) {
  if (e.dimension == 2) return VTK_LAGRANGE_QUADRILATERAL;
  return e.n == 2 ? VTK_HEXAHEDRON : VTK_LAGRANGE_HEXAHEDRON;
}

void hf_vtk_grid_init(hf_vtk_grid *grid, const hf_problem *problem, const hf_sampler *sampler) {
  const int degree = problem->scheme.degree + problem->output.postprocess;
  const int order = degree > problem->mesh.shape_order ? degree : problem->mesh.shape_order;
  grid->sampler = sampler;
  grid->model = &problem->model;
  const int64_t cells = problem->mesh.cell_count;
  MPI_Scan(&cells, &grid->first_cell, 1, MPI_INT64_T, MPI_SUM, problem->mesh.comm);
  grid->first_cell -= cells;
  grid->element = (hf_element){problem->mesh.dimension, order + 1};
  grid->nodes = hf_nodes(grid->element);
  for (int i = 0; i <= order; i++)
    grid->along[i] = (double)i / order;
  number_nodes(grid->element, grid->grid_index);
  for (int lifted = 0; lifted < 2; lifted++)
    hf_interpolation_matrix(sampler->rule[lifted].n, sampler->rule[lifted].points, order + 1,
                            grid->along, grid->resample[lifted]);
}

static void fill_field(const hf_vtk_grid *grid, const hf_vtk_array *array, int cell,
                       double *values) {
  const hf_output_field *field = array->field;
  const hf_element e = hf_sample_element(grid->sampler, field);
  double at_rule[HF_MAX_COMPONENTS * HF_MAX_LIFTED_NODES], at_grid[HF_MAX_LIFTED_NODES];
  hf_sample_nodes(grid->sampler, field, cell, at_rule);
  for (int component = 0; component < array->components; component++) {
    const bool in_plane = component < hf_components(grid->sampler, field);
    if (in_plane)
      hf_tensor_interpolate(e.dimension, e.n, grid->element.n, grid->resample[field->lifted],
                            &at_rule[(ptrdiff_t)component * hf_nodes(e)], at_grid);
    for (int node = 0; node < grid->nodes; node++)
      values[node * array->components + component] = in_plane ? at_grid[grid->grid_index[node]] : 0;
  }
}

static void fill_points(const hf_vtk_grid *grid, int cell, double (*points)[3]) {
  for (int node = 0; node < grid->nodes; node++) {
    double place[3];
    hf_node_place(grid->element, grid->along, grid->grid_index[node], place);
    const hf_mapped_point point = hf_cell_map(grid->sampler->mesh, cell, place);
    memcpy(points[node], point.x, sizeof point.x);
  }
}

// Of the principal values.
static double geometric_mean(int dimension, const hf_tensor *k) {
  const double minor = k->xx * k->yy - k->xy * k->xy;
  if (dimension == 2) return sqrt(minor);
  return cbrt(k->zz * minor - k->xx * k->yz * k->yz - k->yy * k->xz * k->xz +
              2 * k->xy * k->xz * k->yz);
}

// In three dimensions, in VTK's order for a symmetric tensor.
static void fill_tensor(int dimension, const hf_tensor *k, double *values) {
  if (dimension == 2)
    memcpy(values, (double[]){k->xx, k->yy, k->xy}, 3 * sizeof *values);
  else
    memcpy(values, (double[]){k->xx, k->yy, k->zz, k->xy, k->yz, k->xz}, 6 * sizeof *values);
}

void hf_vtk_fill(const hf_vtk_grid *grid, const hf_vtk_array *array, int cell, double *values) {
  const hf_tensor *k = &grid->model->permeability[cell];
  switch (array->content) {
  case FIELD:
    fill_field(grid, array, cell, values);
    break;
  case PERMEABILITY:
    *values = geometric_mean(grid->element.dimension, k);
    break;
  case PERMEABILITY_TENSOR:
    fill_tensor(grid->element.dimension, k, values);
    break;
  case POROSITY:
    *values = grid->model->porosity[cell];
    break;
  case ROCK_TYPE:
    *values = grid->model->rock_type[cell];
    break;
  case RANK:
    *values = grid->sampler->mesh->rank;
    break;
  case POINTS:
    fill_points(grid, cell, (double(*)[3])values);
    break;
  case CONNECTIVITY:
    for (int node = 0; node < grid->nodes; node++)
      values[node] = (double)((grid->first_cell + cell) * grid->nodes + node);
    break;
  case OFFSETS:
    *values = (double)((grid->first_cell + cell + 1) * grid->nodes);
    break;
  default:
    *values = cell_type(grid->element);
  }
}

int hf_vtk_list_arrays(const hf_vtk_grid *grid, bool postprocess,
                       hf_vtk_array arrays[HF_VTK_MAX_ARRAYS]) {
  const bool large = grid->sampler->mesh->global_cell_count * grid->nodes > INT32_MAX;
  const hf_vtk_type index = large ? HF_VTK_INT64 : HF_VTK_INT32;
  const int entries = grid->element.dimension == 2 ? 3 : 6;
  const hf_vtk_array constant[] = {
      {"CellData", "permeability", HF_VTK_FLOAT32, 1, false, PERMEABILITY, NULL},
      {"CellData", "permeability_tensor", HF_VTK_FLOAT32, entries, false, PERMEABILITY_TENSOR,
       NULL},
      {"CellData", "porosity", HF_VTK_FLOAT64, 1, false, POROSITY, NULL},
      {"CellData", "rock_type", HF_VTK_INT32, 1, false, ROCK_TYPE, NULL},
      {"CellData", "rank", HF_VTK_INT32, 1, false, RANK, NULL},
      {"Points", "points", HF_VTK_FLOAT64, 3, true, POINTS, NULL},
      {"Cells", "connectivity", index, 1, true, CONNECTIVITY, NULL},
      {"Cells", "offsets", index, 1, false, OFFSETS, NULL},
      {"Cells", "types", HF_VTK_UINT8, 1, false, TYPES, NULL},
  };
  int count = 0;
  for (; count < (postprocess ? HF_OUTPUT_FIELD_COUNT : HF_PLAIN_FIELD_COUNT); count++) {
    const hf_output_field *field = &hf_output_fields[count];
    const bool vector = field->vector;
    arrays[count] = (hf_vtk_array){
        "PointData", field->name, vector ? HF_VTK_FLOAT32 : HF_VTK_FLOAT64, vector ? 3 : 1, true,
        FIELD,       field};
  }
  for (size_t i = 0; i < sizeof constant / sizeof *constant; i++)
    arrays[count++] = constant[i];
  return count;
}
