// The index of a well of any course in three dimensions, from line sources and their images.
#ifndef HF_WELLS_LINE_H
#define HF_WELLS_LINE_H

#include "wells/column.h"

// Between the bore and a cell, with the skin, for a stub that is spread over
// `count` cells by their shares, in rock of this permeability.
double hf_line_resistance(const hf_surroundings *around, const hf_column *column,
                          hf_tensor permeability, int count, const hf_patch_cell *spread,
                          const hf_patch_cell *cell);

#endif
