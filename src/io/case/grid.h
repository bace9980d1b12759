// A mesh from a corner-point grid. The grid stays in reader->grid until the problem is built.
// Only rank 0 has its arrays and the coarse mesh. All calls but the last are collective.
#ifndef HF_IO_CASE_GRID_H
#define HF_IO_CASE_GRID_H

#include "io/case/reader.h"

#define HF_GRID_KEYS "unit pinch multipliers faults"

// Whether the mesh's file is an Eclipse file. If so, it is read into `coarse`.
bool hf_read_grid(hf_reader *reader, const hf_node *map, hf_coarse_mesh *coarse);

// Takes out of the grid the coarse cells that hold no fluid, or less than `least`, so that those
// above and below may be joined. Returns whether there are any, and `coarse` has been made anew.
bool hf_thin_out_grid(hf_reader *reader, const hf_node *node, const double pore_volume[],
                      double least, hf_coarse_mesh *coarse);

// Once the mesh is final.
void hf_describe_grid(hf_reader *reader);

// A tensor that is given along the cell's i and j and across its layer, in x, y and z.
hf_tensor hf_tensor_from_cell_axes(const hf_mesh *mesh, int cell, hf_tensor k);

#endif
