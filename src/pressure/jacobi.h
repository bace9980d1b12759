// The pressure's smoother: damped Jacobi, with a block for each face. The blocks are factored in
// groups of HF_LANES faces, and kept in single precision.
#ifndef HF_PRESSURE_JACOBI_H
#define HF_PRESSURE_JACOBI_H

#include "pressure/darcy.h"

typedef struct {
  const hf_darcy *darcy;
  const bool *fixed;
  double damping;
  vfloat *factor; // [group][packed triangle of a face's modes]
} hf_jacobi;

// Borrows `fixed`. The array belongs to the arena; check its status before use.
void hf_jacobi_init(hf_jacobi *jacobi, const hf_darcy *darcy, const bool *fixed, double damping,
                    hf_arena *arena);

// Collective. Takes up the latest condensation.
void hf_jacobi_update(hf_jacobi *jacobi);

// z += damping (the blocks)^-1 (r - image) on faces that are not fixed, where image = S z. If that
// is NULL, z starts from zero.
void hf_jacobi_smooth(const hf_jacobi *jacobi, const double *r, const double *image, double *z);

#endif
