// What a rank's mesh has from a corner-point grid: places, multipliers and overlaps.
#ifndef HF_MESH_LATTICE_H
#define HF_MESH_LATTICE_H

#include "mesh/mesh.h"

// For a mesh whose faces are finished. By coarse cell, part[] is its rank, and position[] its place
// among this rank's.
hf_status hf_lattice_inherit(const hf_coarse_mesh *coarse, const int part[], const int position[],
                             hf_arena *scratch, hf_mesh *mesh);

// Collective. The same for a mesh that has some of an old one's cells.
hf_status hf_lattice_keep(const hf_mesh *old, const int old_cell[], hf_arena *scratch,
                          hf_mesh *mesh);

#endif
