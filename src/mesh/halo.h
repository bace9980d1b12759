// Swaps `width` numbers per shared face with the rank on its other side.
#ifndef HF_MESH_HALO_H
#define HF_MESH_HALO_H

#include "base/profile.h"
#include "mesh/mesh.h"

typedef struct {
  const hf_mesh *mesh;
  hf_profile *profile;
  double *send, *receive; // [face - private_face_count][width]
  MPI_Request *requests;
} hf_halo;

// Not collective. The buffers belong to the arena; check its status before use.
void hf_halo_init(hf_halo *halo, const hf_mesh *mesh, int max_width, hf_profile *profile,
                  hf_arena *arena);

// Fill `send`, begin, work on something else, end, read `receive`.
void hf_halo_begin(hf_halo *halo, int width);
void hf_halo_end(hf_halo *halo);

// Adds to values[face][width] on shared faces what the other rank holds there: at once, or likewise
// in two halves.
void hf_halo_add(hf_halo *halo, int width, double *values);
void hf_halo_begin_adding(hf_halo *halo, int width, const double *values);
void hf_halo_end_adding(hf_halo *halo, int width, double *values);

#endif
