// The trace systems of a patch, written down plainly: each cell's mixed equations in a dense
// matrix, condensed by Gauss-Jordan, and summed into one dense matrix for the whole mesh. Unknowns
// are told apart by where they lie, so nothing rests on the numbering or the direction of faces.
#ifndef HF_TESTS_ASSEMBLED_H
#define HF_TESTS_ASSEMBLED_H

#include "patch.h"

typedef struct {
  int size;
  double (*place)[3];
  double *matrix; // [size][size + 1]; the last column is the condensed residual
} assembled;

// At patch_saturation(), with no boundary conditions. The arrays belong to the patch.
assembled assemble_pressure(patch *p);

// Newton's system for a step from patch_old_saturation() to patch_saturation() in patch_velocity(),
// with the upwind flux.
assembled assemble_saturation(patch *p, double step);

// At this rank's trace points: the matrix times a field, or the residual if `field` is NULL.
double *assembled_times(patch *p, const assembled *system, patch_field *field);

#endif
