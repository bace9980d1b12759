// The conductances that thin cells have for the k = 0 problem.
//
// A stack of thin cells has one pressure profile across it, so flow that enters by one cell can
// leave by another. Layers that do not line up then hinder it far less than two-point fluxes
// suggest. To allow for that, each cell pools its conductance with those along its other chord.
// For the same reason a stack's short faces rise together, however unevenly they are loaded.
#ifndef HF_PRESSURE_POOLING_H
#define HF_PRESSURE_POOLING_H

#include "pressure/darcy.h"
#include "pressure/tridiagonal.h"

// A batch's part in hf_pooling_spread().
typedef struct {
  vreal weight[4];         // by side: the cell's part of the face's conductance
  vreal own[2], shared[2]; // by direction: the rise from the cell's load, and from its stack's
} hf_spread_terms;

typedef struct {
  const hf_darcy *darcy;
  const hf_coarse *coarse;
  hf_tridiagonal system;
  vreal *blocks;           // [batch][packed triangle of 4 sides]
  hf_spread_terms *terms;  // by batch
  double *load, *solution; // by face, with room for both its ends
  double *rise;            // by face
  double (*pooled)[3];     // by cell and direction, in place of hf_half_conductance()
} hf_pooling;

// Borrows its arguments. The arrays belong to the arena; check its status before use.
void hf_pooling_init(hf_pooling *pooling, const hf_darcy *darcy, const hf_coarse *coarse,
                     const hf_chords *chords, hf_arena *arena);

// Collective. Fills `pooled`, given the coarse problem's blocks.
void hf_pooling_update(hf_pooling *pooling);

// Prepares hf_pooling_spread(), once both the pooling and the coarse problem have been updated.
void hf_pooling_weigh(hf_pooling *pooling);

// Collective. Fills `rise`, given loads[face][2], of which the first is on the face's mean.
void hf_pooling_spread(const hf_pooling *pooling, const double *loads);

#endif
