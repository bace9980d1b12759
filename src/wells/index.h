// The radial resistance between a well's bore and the mean pressure of a cell that it is spread
// over.
#ifndef HF_WELLS_INDEX_H
#define HF_WELLS_INDEX_H

#include "wells/patch.h"

// The flow into the cell is mobility * aperture / resistance times the difference in pressure.
typedef struct {
  double aperture;   // the cell's share of the angle around the well, times the permeability
  double resistance; // ln(equivalent radius / radius) + skin
} hf_well_index;

// The aperture is 0 if the cell has no share in the well.
hf_well_index hf_find_well_index(const hf_space *space, const hf_well *well,
                                 const hf_well_patch *patch, int cell);

#endif
