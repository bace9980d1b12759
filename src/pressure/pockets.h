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
  } * own;           // by pocket, without the wells
  bool own_is_final; // so that no reduction is needed
  // By pocket, and then by well: the first member of its group, and there the group's sums.
  int *parent;
  struct hf_pocket_sums *sums;
  bool stores;            // compressibility gives every piece a level, and room for any rate
  double allowed;         // the imbalance, as a share of the gross flow
  int root_count, *roots; // this rank's first cells
  double *of_stretch;
} hf_pockets;

// Collective. The arrays belong to the arena.
hf_status hf_pockets_init(hf_pockets *pockets, const hf_wells *wells, hf_arena *arena);

// Collective. Finds which pieces float, from inflow[boundary face][n], source[batch][node] or NULL,
// and the wells. Wells that overfill or drain one go to their limits; failing that, HF_BAD_INPUT.
hf_status hf_pockets_balance(hf_pockets *pockets, hf_wells *wells, const double *inflow,
                             const vreal *source, double time);

// Forms the groups. Of the stretches that are to close, it keeps those without which rock or a well
// would have no level.
void hf_pockets_group(hf_pockets *pockets, hf_wells *wells);

// Whether a given pressure holds the cell's piece, as of the last balance.
static inline bool hf_pockets_anchor(const hf_pockets *pockets, int cell) {
  const int pocket = pockets->of_cell[cell];
  return pockets->stores || (pocket >= 0 && pockets->sums[pockets->parent[pocket]].anchors > 0);
}

// Adds the pins to the cells' leak and supply. They hold the level, or resting[batch] if not NULL.
void hf_pockets_pin(const hf_pockets *pockets, const vreal *resting, double level, hf_darcy *darcy);

#endif
