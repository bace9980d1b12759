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
  // Cell 3 * cell + d lies across direction d, and face 2 * face + i across the face's coordinate
  // i.
  hf_mesh mesh;
  hf_halo halo;
  hf_coarse coarse;
  bool *fixed;
  int8_t *sign; // by face of the sheets: turns odd modes so that neighbours agree
} hf_sheets;

// Collective. For the highest mode, vectors and matrices hold each face's primal modes, and
// otherwise all, to which a solve then adds. Update and solve through `coarse`. The arrays belong
// to the arena. The object must stay where it was made.
hf_status hf_sheets_init(hf_sheets *sheets, const hf_space *space, int mode, const bool *fixed,
                         hf_arena *arena);
void hf_sheets_free(hf_sheets *sheets);

// Takes the lower triangle of a batch's matrix: packed, if the stride is 0.
void hf_sheets_take(hf_sheets *sheets, int batch, const vreal *matrix, ptrdiff_t stride);

#endif
