// The resistance between a well's bore and the mean pressure of each cell that it is spread over.
#ifndef HF_WELLS_INDEX_H
#define HF_WELLS_INDEX_H

#include "wells/column.h"

// How a well lies in the mesh. It is the same on every rank.
typedef struct {
  const hf_well *well;
  hf_stubs stubs;
  // By stub.
  hf_patch *patches;
  hf_walls *walls;
  hf_column *columns;
  bool *by_section; // its index is that of two dimensions
} hf_course;

// Collective. The arrays belong to the arena.
hf_status hf_find_course(const hf_space *space, const hf_search *search, const hf_well *well,
                         hf_arena *arena, hf_course *course);

// The flow into the cell is mobility * aperture / resistance times the difference in pressure.
typedef struct {
  double aperture;   // the cell's share of the angle around the stub, times its length and the
                     // permeability across it
  double resistance; // ln(equivalent radius / radius) + skin
} hf_well_index;

// The aperture is 0 if the cell has no share in the stub.
hf_well_index hf_find_well_index(const hf_space *space, const hf_course *course, int stub,
                                 int cell);

#endif
