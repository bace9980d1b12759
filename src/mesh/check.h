// Whether a coarse mesh can be computed on.
#ifndef HF_MESH_CHECK_H
#define HF_MESH_CHECK_H

#include "mesh/coarse.h"

// HF_BAD_INPUT, naming the elements, for a cell that is tangled, concave or flat, for cells that
// overlap, and for cells that touch without sharing a face, as at a hanging node.
hf_status hf_coarse_mesh_check(const hf_coarse_mesh *mesh);

#endif
