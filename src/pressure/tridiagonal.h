// Block tridiagonal solves along chords, with `width` modes on each face. The matrix is the sum of
// the cells' blocks, less what joins their directions.
#ifndef HF_PRESSURE_TRIDIAGONAL_H
#define HF_PRESSURE_TRIDIAGONAL_H

#include "pressure/cuts.h"

typedef struct {
  const hf_chords *chords;
  const bool *fixed;
  int width;
  // L D L^T by link. A chord that has ended goes on with multipliers that hand its tail's value
  // back unchanged.
  vfloat *multipliers; // for each mode: those of the link before, and of this link's earlier modes
  vreal *reciprocals;  // of the pivots; 0 on cuts and on fixed faces
  vreal *first_coupling; // [bundle][width][width]: of the second link to the first, if that is cut
  vreal *scratch;        // for a bundle on each thread
  hf_cuts cuts;
} hf_tridiagonal;

// Borrows the chords and `fixed`. The arrays belong to the arena; check its status before use.
void hf_tridiagonal_init(hf_tridiagonal *system, const hf_chords *chords, const bool *fixed,
                         int width, double weak_coupling, hf_arena *arena);

// Collective. Factors blocks[batch][packed triangle of all sides' modes].
void hf_tridiagonal_update(hf_tridiagonal *system, const vreal *blocks);

// Collective. From b[face * stride + mode] to the same places in x, which must be another array.
void hf_tridiagonal_solve(const hf_tridiagonal *system, ptrdiff_t stride, const double *b,
                          double *x);

#endif
