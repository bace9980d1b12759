// One rank's share of the coarse mesh, as rank 0 hands it out.
#ifndef HF_MESH_PIECE_H
#define HF_MESH_PIECE_H

#include "mesh/mesh.h"

// Where a side of the coarse mesh has gone.
typedef struct {
  int number;     // HF_SIDES * coarse cell + side, or -1 for none
  int rank, cell; // the piece, and the cell in it
} hf_dealt_side;

typedef struct {
  int number, place; // in the coarse mesh, and in its lattice
  hf_dealt_side twin[HF_SIDES];
  uint8_t turn[HF_SIDES]; // to the twin
} hf_piece_cell;

typedef struct {
  hf_dealt_side side[2];
  double corner[2][4][3], multiplier;
} hf_piece_overlap;

// Cells and overlaps keep the order of the coarse mesh.
typedef struct {
  int cell_count, overlap_count;
  hf_piece_cell *cells;
  double (*shape)[3];             // as in hf_mesh
  double (*multiplier)[HF_SIDES]; // or NULL
  hf_piece_overlap *overlaps;
} hf_piece;

// Collective. Only rank 0's coarse mesh is read. The mesh must have its communicator and `refine`,
// and gets its groups and all that is the same on every rank. The piece belongs to the arena.
hf_status hf_piece_deal(const hf_coarse_mesh *coarse, hf_mesh *mesh, hf_arena *arena,
                        hf_piece *piece);

#endif
