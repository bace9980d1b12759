// Sheets: the layers of hexahedra that are joined by the four sides around one direction. A mode
// that varies only across a sheet spreads over it as a pressure does, if little holds it: the
// highest mode always, and the others where the rock conducts far better along the sheet. So the
// sheets become a mesh of quadrilaterals, with a problem of degree 0 for one such mode. Each face
// lies on two.
#ifndef HF_PRESSURE_SHEETS_H
#define HF_PRESSURE_SHEETS_H

#include "space/space.h"

typedef struct {
  const hf_space *space;
  int mode;
  int width,
      place[2]; // of a face's part of the vectors, and of the mode along each coordinate in that
  // Cell 3 * cell + d lies across direction d, and face 2 * face + i across the face's coordinate
  // i.
  hf_mesh mesh;
  hf_halo halo;
  hf_coarse coarse;
  bool *fixed;
  int8_t *sign; // by face of the sheets: turns odd modes so that neighbours agree
  double *values;
} hf_sheets;

// Collective. For the highest mode, vectors and matrices hold each face's primal modes, and
// otherwise all. The arrays belong to the arena. The object must stay where it was made.
hf_status hf_sheets_init(hf_sheets *sheets, const hf_space *space, int mode, const bool *fixed,
                         hf_arena *arena);
void hf_sheets_free(hf_sheets *sheets);

// Takes the lower triangle of a batch's matrix: packed, if the stride is 0.
void hf_sheets_take(hf_sheets *sheets, int batch, const vreal *matrix, ptrdiff_t stride);

// Collective, both. x = keep * x + the solution, in this mode's places.
hf_status hf_sheets_update(hf_sheets *sheets);
void hf_sheets_solve(const hf_sheets *sheets, const double *b, bool keep, double *x);

#endif
