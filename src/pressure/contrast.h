// How unevenly the cells conduct, read from their condensed blocks alone.
#ifndef HF_PRESSURE_CONTRAST_H
#define HF_PRESSURE_CONTRAST_H

#include "pressure/darcy.h"

// Collective. A cell's contrast is the ratio of its conductances at two places on one side or, if
// it has middle modes, in its two directions. This is their 4-norm, which heeds a few extreme cells
// but not a few mild ones. The coarse problem's blocks must be filled.
double hf_cell_contrast(const hf_darcy *darcy, const hf_coarse *coarse);

#endif
