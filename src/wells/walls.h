// The boundaries that a stub of a well feels.
#ifndef HF_WELLS_WALLS_H
#define HF_WELLS_WALLS_H

#include "wells/patch.h"

// Planes parallel to the sides of the patch's cell 0, and numbered as they are.
typedef struct {
  double distance[HF_SIDES];   // from the stub's middle, in edges of that cell; or infinity
  double image_sign[HF_SIDES]; // 0 if there is none
} hf_walls;

typedef struct {
  hf_stubs stubs;
  int own;
  double radius, skin;
  const hf_patch_cell *home; // cell 0 of its patch
  const hf_walls *walls;
} hf_surroundings;

// Near a given pressure, no index may be large enough. Only a wide bore is refused for that.
static inline double hf_bounded_resistance(double among_walls, double in_open_rock) {
  return in_open_rock > 0 ? fmax(among_walls, in_open_rock / 10) : among_walls;
}

// How far a well in the cell looks along its direction d, in its edges.
double hf_sight(const hf_patch_cell *cell, int dimension, int d);

// Collective. Fills walls[stub] alike on every rank. `scratch` holds as much again.
void hf_find_walls(const hf_space *space, const hf_search *search, hf_stubs stubs,
                   const hf_patch *patches, hf_walls *scratch, hf_walls *walls);

#endif
