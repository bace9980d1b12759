// The cells over which a well is spread, in shares that put their centre of mass on the well.
#ifndef HF_WELLS_PATCH_H
#define HF_WELLS_PATCH_H

#include "space/space.h"

// Doubles throughout, as ranks pass these on by adding them up.
typedef struct {
  double middle[2], along[2];
  double image_sign; // of a source in it: 1 in a wall, -1 at a given pressure, and 0 inside
} hf_patch_side;

typedef struct {
  double count; // of the cells that fit the role; the rest has a meaning only if that is 1
  double id, rock_type;
  hf_tensor permeability;
  double centroid[2], edge[2][2]; // edge[d] spans the cell along its reference direction d
  hf_patch_side far_side;         // of cells 1 and 2: opposite the one towards cell 0
  double share;
} hf_patch_cell;

// Cell 0 holds the well, 1 and 2 lie beyond its nearer sides, and 3 beyond the corner between them.
typedef struct {
  hf_patch_cell cell[4];
  // Of cell 0.
  double place[2], corner[2];
  hf_patch_side side[4];
} hf_well_patch;

// Whether a reference coordinate lies on a side of its cell.
static inline bool hf_on_side(double place) {
  return place < 1e-7 || place > 1 - 1e-7;
}

static inline int hf_nearer_side(const double place[2], int d) {
  return 2 * d + (place[d] > 0.5);
}

// A well on a vertex needs no patch: all the cells there share it by their angles.
static inline bool hf_on_vertex(const double place[2]) {
  return hf_on_side(place[0]) && hf_on_side(place[1]);
}

// Collective. Fills patches[well], the same on every rank. Outside the rock, all shares are 0.
void hf_find_well_patches(const hf_space *space, hf_well_patch *patches);

#endif
