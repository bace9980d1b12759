// Sheets: the layers of hexahedra that are joined by the four sides around one direction. A mode
// that is highest across a sheet and constant within it is held only by the weak penalty, and
// spreads over the sheet as a pressure does. So the sheets become a mesh of quadrilaterals, with a
// problem of degree 0 of their own. Each face lies on two.
#ifndef HF_PRESSURE_SHEETS_H
#define HF_PRESSURE_SHEETS_H

#include "space/space.h"

typedef struct {
  const hf_space *space;
  // Cell 3 * cell + d lies across direction d, and face 2 * face + i across the face's coordinate
  // i.
  hf_mesh mesh;
  hf_halo halo;
  hf_coarse coarse;
  bool *fixed;
  double *sign; // by face of the sheets: turns odd modes so that neighbours agree
  double *values;
} hf_sheets;

// Collective. The arrays belong to the arena. The object must stay where it was made.
hf_status hf_sheets_init(hf_sheets *sheets, const hf_space *space, const bool *fixed,
                         hf_arena *arena);
void hf_sheets_free(hf_sheets *sheets);

// Takes the lower triangle of a batch's matrix of primal modes.
void hf_sheets_take(hf_sheets *sheets, int batch, const vreal *primal, ptrdiff_t stride);

// Collective, both. The vectors hold four primal modes a face, of which the middle two are ours.
hf_status hf_sheets_update(hf_sheets *sheets);
void hf_sheets_solve(const hf_sheets *sheets, const double *b, double *x);

#endif
