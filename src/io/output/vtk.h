// Snapshots: each is one .vtu file, which all ranks write together.
//
// The form is one that both VTK and meshio read rightly. meshio takes no version after 1.0, and in
// such a file VTK mishandles Lagrange cells in several pieces. So there is one piece.
#ifndef HF_IO_OUTPUT_VTK_H
#define HF_IO_OUTPUT_VTK_H

#include "io/output/vtk_encode.h"

typedef struct {
  hf_vtk_grid grid;
  int array_count;
  hf_vtk_array arrays[HF_VTK_MAX_ARRAYS];
  hf_vtk_share shares[HF_VTK_MAX_ARRAYS]; // kept for the arrays that never change
  int64_t offsets[HF_VTK_MAX_ARRAYS];     // of the arrays in the file being written
} hf_vtk;

// Collective.
void hf_vtk_init(hf_vtk *vtk, const hf_problem *problem, const hf_sampler *sampler);

void hf_vtk_free(hf_vtk *vtk);

// Collective.
hf_status hf_vtk_write(hf_vtk *vtk, const char *path);

#endif
