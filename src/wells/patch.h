// The cells over which a stub of a well is spread, in shares that put their centre of mass on it.
#ifndef HF_WELLS_PATCH_H
#define HF_WELLS_PATCH_H

#include "space/space.h"
#include "wells/path.h"

// Doubles throughout, as ranks pass these on by adding them up.
typedef struct {
  hf_vector middle, normal;
  double image_sign; // of a source in it: 1 in a wall, -1 at a given pressure, and 0 inside
} hf_patch_side;

typedef struct {
  double count; // of the cells that fit the role; the rest has a meaning only if that is 1
  double id, rock_type;
  hf_tensor permeability;
  hf_vector centroid, edge[3]; // edge[d] spans the cell along its reference direction d
  double share;
} hf_patch_cell;

enum { HF_PATCH_CELLS = 8 };

// Cell 0 holds the middle of the stub. Another lies beyond its nearer side in each direction whose
// bit is set in the other's number.
typedef struct {
  hf_patch_cell cell[HF_PATCH_CELLS];
  hf_patch_side far_side[3]; // of cell 1 << d: opposite the one towards cell 0
  // Of cell 0.
  double place[3];
  hf_vector towards[HF_PATCH_CELLS]; // the middle of what it has in common with each of the cells
  hf_patch_side side[HF_SIDES];
} hf_patch;

// A bit for each direction in which a place lies on a side of its cell.
static inline int hf_sides_at(const double place[3]) {
  int bits = 0;
  for (int d = 0; d < 3; d++)
    bits |= (place[d] < 1e-7 || place[d] > 1 - 1e-7) << d;
  return bits;
}

static inline int hf_nearer_side(const double place[3], int d) {
  return 2 * d + (place[d] > 0.5);
}

// A stub along an edge, which is a vertex in two dimensions, has no shares: all the cells there
// take part by their angles.
static inline bool hf_on_edge(const double place[3]) {
  return __builtin_popcount(hf_sides_at(place)) > 1;
}

// The rock at the stub, on a cell's side of any face that the stub lies on.
static inline hf_tensor hf_rock_at_stub(const hf_patch *patch, int role) {
  return patch->cell[role & hf_sides_at(patch->place)].permeability;
}

// Of a stub that has shares: on the boundary it is half a well.
static inline double hf_part_in_rock(const hf_patch *patch) {
  const int face = hf_sides_at(patch->place);
  return face && patch->cell[face].share == 0 ? 0.5 : 1;
}

// The direction in which a bore crosses most of the cell.
int hf_direction_in(const hf_patch_cell *cell, hf_vector bore);

void hf_describe_cell(const hf_space *space, int cell, hf_patch_cell *to);
int hf_image_sign(const hf_space *space, int cell, int side);

// Collective. Fills patches[stub], which come zeroed, alike on every rank. Outside the rock, the
// count of cell 0 stays 0. `scratch` holds a number for each stub.
void hf_find_patches(const hf_space *space, const hf_search *search, hf_stubs stubs,
                     double *scratch, hf_patch *patches);

#endif
