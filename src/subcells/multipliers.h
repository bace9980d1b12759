// A multiplier m scales the transmissibility between two cells' centres. Below 1 it is a barrier on
// the face, with 1 / m - 1 times the resistance of the two half cells. No resistance could be
// negative enough for a large one, so above 1 it boosts the conductance of those half cells.
#ifndef HF_SUBCELLS_MULTIPLIERS_H
#define HF_SUBCELLS_MULTIPLIERS_H

#include "space/space.h"

typedef struct {
  const hf_space *space;
  double (*boost)[HF_SIDES]; // the side's largest multiplier, or 1; NULL if no rank has any
} hf_multipliers;

// The arrays belong to the arena; check its status before use.
void hf_multipliers_init(hf_multipliers *multipliers, const hf_space *space, hf_arena *arena);

// The factor on the conductance along direction d of a cell's subcells at this place on their
// lines.
double hf_boost_at(const hf_multipliers *multipliers, int cell, int d, int place);

// The side's part of the barrier at its point j, as a resistance at unit mobility.
double hf_barrier_at(const hf_multipliers *multipliers, int side, int j, double multiplier);

#endif
