// The conductances that thin cells have for the k = 0 problem.
//
// A stack of thin cells has one pressure profile across it, so flow that enters by one cell can
// leave by another. Layers that do not line up then hinder it far less than two-point fluxes
// suggest. To allow for that, each cell pools its conductance with those along its other chord.
#ifndef HF_PRESSURE_POOLING_H
#define HF_PRESSURE_POOLING_H

#include "pressure/darcy.h"
#include "pressure/tridiagonal.h"

typedef struct {
  const hf_darcy *darcy;
  const hf_coarse *coarse;
  hf_tridiagonal system;
  vreal *blocks;             // [batch][packed triangle of 4 sides]
  double *load, *resistance; // by face
  double (*pooled)[2];       // by cell and direction, in place of hf_half_conductance()
} hf_pooling;

// Borrows its arguments. The arrays belong to the arena; check its status before use.
void hf_pooling_init(hf_pooling *pooling, const hf_darcy *darcy, const hf_coarse *coarse,
                     const hf_chords *chords, hf_arena *arena);

// Collective. Fills `pooled`, given the coarse problem's blocks.
void hf_pooling_update(hf_pooling *pooling);

#endif
