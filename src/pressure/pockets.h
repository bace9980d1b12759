// The connected pieces of the rock. One with no given pressure floats: its flows must balance, and
// a pin in its first cell, through which nothing then flows, fixes its level.
#ifndef HF_PRESSURE_POCKETS_H
#define HF_PRESSURE_POCKETS_H

#include "pressure/darcy.h"
#include "wells/wells.h"

typedef struct {
  const hf_space *space;
  // Only pieces with a named boundary, a well or a source are numbered; the rest are -1.
  int count, *of_cell;
  struct hf_pocket_sums {
    double anchors, net, gross;
  } * sums;
  int root_count, *roots; // this rank's first cells
  double *of_well;
} hf_pockets;

// Collective. The arrays belong to the arena.
hf_status hf_pockets_init(hf_pockets *pockets, const hf_wells *wells, hf_arena *arena);

// Collective. Finds which pieces float, from inflow[boundary face][n], source[batch][node] or NULL,
// and the wells. Wells that overfill or drain one go to their limits; failing that, HF_BAD_INPUT.
hf_status hf_pockets_balance(hf_pockets *pockets, hf_wells *wells, const double *inflow,
                             const vreal *source, double time);

// Whether a given pressure holds the cell's piece, as of the last balance.
static inline bool hf_pockets_anchor(const hf_pockets *pockets, int cell) {
  return pockets->of_cell[cell] >= 0 && pockets->sums[pockets->of_cell[cell]].anchors > 0;
}

// Adds the pins to the cells' leak and supply. They hold the level, or resting[batch] if not NULL.
void hf_pockets_pin(const hf_pockets *pockets, const vreal *resting, double level, hf_darcy *darcy);

#endif
