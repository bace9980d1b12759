// How unevenly the cells conduct, read from their condensed blocks alone.
#ifndef HF_PRESSURE_CONTRAST_H
#define HF_PRESSURE_CONTRAST_H

#include "pressure/darcy.h"

// A cell's contrast is the ratio of its conductances at two places on one side or, if it has middle
// modes, in two of its directions. This sums their fourth powers, once the coarse problem has taken
// the batch.
double hf_batch_contrast(const hf_space *space, const hf_coarse *coarse, int b, const vreal *schur);

// Collective. From this rank's sum: their 4-norm, which heeds a few extreme cells but not a few
// mild ones.
double hf_mesh_contrast(const hf_space *space, double sum);

// The energy of a unit drop between the means of a direction's sides; and those of a hexahedron,
// ascending.
vreal hf_drop_energy(hf_element e, const vreal *schur, int d);
void hf_rank_directions(hf_element e, const vreal *schur, vreal along[3]);

// Collective. The same norm of the ratio of the hexahedra's middle direction to their weakest. The
// blocks must be kept.
double hf_sheet_contrast(const hf_darcy *darcy);

#endif
