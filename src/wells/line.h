// The index of a well of any course in three dimensions, from line sources and their images.
#ifndef HF_WELLS_LINE_H
#define HF_WELLS_LINE_H

#include "wells/walls.h"

typedef struct {
  hf_stubs stubs;
  int own;
  double radius, skin;
  const hf_patch_cell *home; // cell 0 of its patch
  const hf_walls *walls;
} hf_surroundings;

// Between the bore and a cell, with the skin, for a stub that is spread over
// `count` cells by their shares, in rock of this permeability.
double hf_line_resistance(const hf_surroundings *around, hf_tensor permeability, int count,
                          const hf_patch_cell *spread, const hf_patch_cell *cell);

#endif
