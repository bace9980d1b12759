// A corner-point grid: columns of cells between straight pillars, in SI units and with z up.
//
// Its arrays go by place, i + nx (j + ny k). Corners and sides are numbered as a cell's are, but
// along i, j and k.
#ifndef HF_MESH_CORNER_GRID_H
#define HF_MESH_CORNER_GRID_H

#include "mesh/coarse.h"

#include <stddef.h>

typedef enum {
  HF_PLACE_INACTIVE,
  HF_PLACE_ACTIVE,
  HF_PLACE_TOO_SMALL // in its pore volume
} hf_place_state;

// When two cells of a column are joined, though others between them are left out.
typedef struct {
  bool on;
  double thickness;       // the greatest distance between them
  bool counts_small;      // that includes the cells that are too small
  bool takes_least_below; // of the multipliers towards the next k, and not the upper cell's
} hf_pinch;

typedef struct {
  hf_arena arena;
  hf_lattice lattice;     // without places
  double (*pillar)[2][3]; // two points of each, [i + (nx + 1) j]
  double (*height)[8];
  uint8_t *state;
  double *multiplier[HF_SIDES]; // of the transmissibility; NULL for 1
  hf_pinch pinch;
} hf_corner_grid;

static inline size_t hf_place_count(const hf_lattice *lattice) {
  return (size_t)lattice->size[0] * (size_t)lattice->size[1] * (size_t)lattice->size[2];
}

static inline size_t hf_pillar_count(const hf_lattice *lattice) {
  return ((size_t)lattice->size[0] + 1) * ((size_t)lattice->size[1] + 1);
}

// Counts of cells.
typedef struct {
  int moved;      // had a corner above that of the cell above, or their bottom above their top
  int flat;       // have no volume
  int inside_out; // lie between crossed pillars
} hf_grid_repairs;

// Finds the grid's handedness, moves corners down until no two cells of a column overlap, and makes
// inactive the cells that then have no positive volume.
hf_grid_repairs hf_corner_grid_settle(hf_corner_grid *grid);

// Counts of pairs of cells that follow each other in a column.
typedef struct {
  int bridged; // joined across cells that are left out
  int pinched; // not joined, though only cells of no or too little volume are between them
  int apart;   // not joined, though they are in successive layers
} hf_grid_gaps;

// The active cells of a settled grid, in the order of their places. Its six outer sides are groups.
hf_status hf_corner_grid_mesh(const hf_corner_grid *grid, hf_coarse_mesh *mesh, hf_grid_gaps *gaps);

// The part of that which finds twins, overlaps and multipliers. cell_at[place] is -1 for no cell.
hf_status hf_corner_grid_join(const hf_corner_grid *grid, const int cell_at[], hf_coarse_mesh *mesh,
                              hf_grid_gaps *gaps);

#endif
