// The layers of rock above and below a stub of a well, as the line through its cell meets them.
#ifndef HF_WELLS_COLUMN_H
#define HF_WELLS_COLUMN_H

#include "wells/walls.h"

enum { HF_SLICES = 60 };

// Doubles throughout, as ranks add these up. Heights count in edges of the patch's cell 0, from its
// centroid. The slices are thinnest at its two sides, and end at the walls.
typedef struct {
  double rock[HF_SLICES]; // the height of each slice that lies in cells
  // The integrals over that height of the permeability along the layers, and of the resistance
  // across them, by which the rock exceeds that of cell 0, and in units of it.
  double conductance[HF_SLICES], resistance[HF_SLICES];
} hf_column;

typedef struct {
  int direction;  // of cell 0, across the layers
  double middle;  // the stub's height
  double sign[2]; // of the images in the two ends
  double bound[HF_SLICES + 1];
} hf_slicing;

hf_slicing hf_slice(const hf_patch_cell *home, hf_segment stub, const hf_walls *walls);

static inline bool hf_lies_on_side(const hf_slicing *slicing) {
  return fabs(slicing->middle) > 0.499;
}

// Not in uniform rock, nor between two kinds, where each half of the stub has its own already.
bool hf_needs_layers(const hf_column *column, const hf_slicing *slicing);

// Collective. Fills columns[stub], which come zeroed, alike on every rank.
void hf_find_columns(const hf_space *space, const hf_search *search, hf_stubs stubs,
                     const hf_patch *patches, const hf_walls *walls, hf_column *columns);

#endif
