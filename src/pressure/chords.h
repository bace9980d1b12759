// Tridiagonal solves along chords: the rows of cells that are entered and left by opposite sides.
//
// HDG's gradient does not see the highest Legendre mode along a face, so only the weak penalty
// holds it. It decays slowly along chords, and hardly couples across them. No face smoother removes
// it.
#ifndef HF_PRESSURE_CHORDS_H
#define HF_PRESSURE_CHORDS_H

#include "space/space.h"

typedef struct {
  const hf_space *space;
  const bool *fixed;
  // By cell and direction: low side, high side, coupling. The caller fills it.
  double (*block)[2][3];
  int count;
  struct hf_chord *chord; // longest first, and solved in bundles of HF_LANES
  int *first_link;        // by bundle
  struct hf_links *links;
  vreal *scratch;                     // for a bundle on each thread
  double *cut_stiffness, *cut_values; // by face
} hf_chords;

// Borrows `fixed`. The arrays belong to the arena.
hf_status hf_chords_init(hf_chords *chords, const hf_space *space, const bool *fixed,
                         hf_arena *arena);

// Collective. Factors the blocks.
void hf_chords_update(hf_chords *chords);

// Collective. From b[face * stride] to x[face * stride], which must differ. Exact but for the
// coupling between the two cuts of one chord.
void hf_chords_solve(const hf_chords *chords, ptrdiff_t stride, const double *b, double *x);

#endif
