// The parts of hf_coarse_mesh_check(), and what they share.
#ifndef HF_MESH_INSPECT_H
#define HF_MESH_INSPECT_H

#include "mesh/geometry.h"

#include <float.h>

// A mesh of that one cell, for the functions of geometry.h.
static inline hf_mesh hf_lone_cell(const hf_coarse_mesh *mesh, int cell, double shape[][3]) {
  return (hf_mesh){.dimension = mesh->dimension,
                   .cell_count = 1,
                   .shape_order = hf_coarse_shape(mesh, cell, shape),
                   .shape = shape};
}

static inline double hf_separation(const double a[3], const double b[3]) {
  return hf_length((double[]){a[0] - b[0], a[1] - b[1], a[2] - b[2]});
}

// The least distance that counts near x.
static inline double hf_resolution(const double x[3]) {
  return 64 * DBL_EPSILON * (fabs(x[0]) + fabs(x[1]) + fabs(x[2])) + 1e-30;
}

typedef struct {
  char text[64];
} hf_place_name;

// As "(x, y)" or "(x, y, z)".
hf_place_name hf_name_place(int dimension, const double x[3]);

// Whether a lone cell's Jacobian fails to be positive, and where. At corners and along the edges of
// a hexahedron, where no quadrature point lies, it may fall to -slack: so angles may be straight.
bool hf_find_fold(const hf_mesh *lone, double slack, hf_mapped_point *point);

// Refuses cells that overlap, or touch without sharing a face. Each must be sound by itself.
hf_status hf_check_contacts(const hf_coarse_mesh *mesh, const int twin[], hf_arena *scratch);

#endif
