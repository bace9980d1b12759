// The arrays of a VTK unstructured grid of Lagrange quadrilaterals or hexahedra, each cell with its
// own points.
#ifndef HF_IO_OUTPUT_VTK_ARRAYS_H
#define HF_IO_OUTPUT_VTK_ARRAYS_H

#include "io/case.h"
#include "io/output/sampler.h"

typedef struct {
  const hf_sampler *sampler;
  const hf_model *model;
  int64_t first_cell; // the cells of lower ranks come before this one's
  hf_element element; // of equally spaced points
  int nodes;
  double along[HF_MAX_LIFTED_POINTS];  // their reference coordinates
  int grid_index[HF_MAX_LIFTED_NODES]; // by VTK's node number: ours
  // From each of the sampler's rules to `along`.
  double resample[2][HF_MAX_LIFTED_POINTS * HF_MAX_LIFTED_POINTS];
} hf_vtk_grid;

typedef enum {
  HF_VTK_FLOAT64,
  HF_VTK_FLOAT32,
  HF_VTK_INT64,
  HF_VTK_INT32,
  HF_VTK_UINT8
} hf_vtk_type;

typedef struct {
  const char *section, *name; // the XML element that holds it, and its own name
  hf_vtk_type type;
  int components;
  bool per_node;
  int content;                  // tells hf_vtk_fill() what to give
  const hf_output_field *field; // NULL for an array that never changes
} hf_vtk_array;

enum { HF_VTK_MAX_ARRAYS = 16, HF_VTK_MAX_CELL_VALUES = 3 * HF_MAX_LIFTED_NODES };

// Collective.
void hf_vtk_grid_init(hf_vtk_grid *grid, const hf_problem *problem, const hf_sampler *sampler);

// Lists the arrays section by section, and returns how many there are.
int hf_vtk_list_arrays(const hf_vtk_grid *grid, bool postprocess,
                       hf_vtk_array arrays[HF_VTK_MAX_ARRAYS]);

// One cell's values, [node][component]. Safe on threads.
void hf_vtk_fill(const hf_vtk_grid *grid, const hf_vtk_array *array, int cell, double *values);

#endif
