// The connected pieces of the rock. One with no given pressure floats: its flows must balance, and
// a pin in its first cell, through which nothing then flows, fixes its level. Pieces that a
// flowing well joins count as one group.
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
  } * own, *sums;         // without the wells; and with them, at the first pocket of each group
  int *group;             // by pocket: the first of its group
  int *parent;            // room for a forest of the pockets, the wells and the outside
  int root_count, *roots; // this rank's first cells
  double *of_stretch;
} hf_pockets;

// Collective. The arrays belong to the arena.
hf_status hf_pockets_init(hf_pockets *pockets, const hf_wells *wells, hf_arena *arena);

// Collective. Finds which pieces float, from inflow[boundary face][n], source[batch][node] or NULL,
// and the wells. Wells that overfill or drain one go to their limits; failing that, HF_BAD_INPUT.
hf_status hf_pockets_balance(hf_pockets *pockets, hf_wells *wells, const double *inflow,
                             const vreal *source, double time);

// Keeps open those of the stretches that are to close, without which a group would fall apart.
void hf_pockets_keep_joined(hf_pockets *pockets, hf_wells *wells);

// Whether a given pressure holds the cell's piece, as of the last balance.
static inline bool hf_pockets_anchor(const hf_pockets *pockets, int cell) {
  const int pocket = pockets->of_cell[cell];
  return pocket >= 0 && pockets->sums[pockets->group[pocket]].anchors > 0;
}

// Adds the pins to the cells' leak and supply. They hold the level, or resting[batch] if not NULL.
void hf_pockets_pin(const hf_pockets *pockets, const vreal *resting, double level, hf_darcy *darcy);

#endif
