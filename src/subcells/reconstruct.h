// What raises the monotone flux above first order, and what it needs on skewed cells. Both are
// frozen during a solve, in a form that cannot spoil its monotonicity or stir an equilibrium.
#ifndef HF_SUBCELLS_RECONSTRUCT_H
#define HF_SUBCELLS_RECONSTRUCT_H

#include "subcells/water.h"

// Both collective, and from the present saturation. `by_link` is room for a number on each link.

// Weighs the mobilities so that they are those of the cell's polynomial on each subface, as far as
// that makes no new extremum. With no room, it keeps the weights.
void hf_reconstruct(hf_subcell_water *water, double *by_link);

// Finds the buoyancy that cross terms add.
void hf_find_cross_buoyancy(hf_subcell_water *water, double *by_link);

#endif
