// How much memory a simulation will take.
#ifndef HF_SIM_FOOTPRINT_H
#define HF_SIM_FOOTPRINT_H

#include "mesh/mesh.h"
#include "space/space.h"

// What counts of a mesh. Before it is built, zeros give the least that it can take.
typedef struct {
  int dimension;
  double irregular; // the share of cells that are not affine
  bool crossings;   // it has faults or multipliers
} hf_mesh_traits;

// Collective.
hf_mesh_traits hf_traits_of(const hf_mesh *mesh);

// At the peak, within about a quarter.
double hf_bytes_per_cell(hf_mesh_traits mesh, const hf_scheme *scheme, const hf_fluid *fluid);

// The scheme with the smallest operators, as far as it leaves the choice open.
hf_scheme hf_leanest(hf_scheme scheme);

#endif
