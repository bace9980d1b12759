// What a rank's mesh has from a corner-point grid: places, multipliers and overlaps.
#ifndef HF_MESH_LATTICE_H
#define HF_MESH_LATTICE_H

#include "mesh/order.h"
#include "mesh/piece.h"

// For a mesh whose faces are finished. It follows the piece's cells in the order `parents`, in
// which each has its position[].
hf_status hf_lattice_inherit(const hf_piece *piece, const hf_placed_cell parents[],
                             const int position[], hf_arena *scratch, hf_mesh *mesh);

// Collective. The same for a mesh that has some of an old one's cells.
hf_status hf_lattice_keep(const hf_mesh *old, const int old_cell[], hf_arena *scratch,
                          hf_mesh *mesh);

#endif
