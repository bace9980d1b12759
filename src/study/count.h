// How large the global systems of DG and of HDG are on a mesh, boundary faces included.
#ifndef HF_STUDY_COUNT_H
#define HF_STUDY_COUNT_H

#include "mesh/coarse.h"

typedef struct {
  int dimension;
  int64_t cells, interior_faces, boundary_faces;
  // Two cells may share two faces, around a vertex of their own or in 3D an edge; or three, around
  // a vertex. A triple contact holds three double ones.
  int64_t double_contacts, triple_contacts;
} hf_connectivity;

// Both refuse more than 10^12 quadrilaterals or 10^11 hexahedra, so that every count fits 64 bits.
hf_status hf_connectivity_of_box(int dimension, int cells_per_side, hf_connectivity *connectivity);
hf_status hf_connectivity_of_mesh(const hf_coarse_mesh *mesh, int refine,
                                  hf_connectivity *connectivity);

typedef struct {
  int64_t unknowns, nonzeros;
  int64_t bytes; // in compressed sparse rows of doubles, with 32-bit indices where those suffice
} hf_matrix_size;

typedef struct {
  hf_matrix_size dg;      // a cell's unknowns meet its own and its neighbours'
  hf_matrix_size hdg;     // a face's unknowns meet those on all faces of its cells
  int64_t operator_bytes; // half of each cell's symmetric block, and its indices
} hf_system_sizes;

hf_system_sizes hf_count_systems(const hf_connectivity *connectivity, int degree);

#endif
