#include "mesh/halo.h"

#include <string.h>

enum { HALO_TAG = 4711 };

void hf_halo_init(hf_halo *halo, const hf_mesh *mesh, int max_width, hf_profile *profile,
                  hf_arena *arena) {
  const size_t size = (size_t)(mesh->face_count - mesh->private_face_count) * (size_t)max_width;
  *halo = (hf_halo){.mesh = mesh, .profile = profile};
  HF_ALLOC(arena, halo->send, size);
  HF_ALLOC(arena, halo->receive, size);
  halo->requests = hf_alloc(arena, 2 * (size_t)mesh->neighbour_count, sizeof(MPI_Request));
}

void hf_halo_begin(hf_halo *halo, int width) {
  const hf_mesh *mesh = halo->mesh;
  for (int i = 0; i < mesh->neighbour_count; i++) {
    const size_t start = (size_t)(mesh->neighbour_start[i] - mesh->private_face_count) * width;
    const int count = (mesh->neighbour_start[i + 1] - mesh->neighbour_start[i]) * width;
    MPI_Irecv(halo->receive + start, count, MPI_DOUBLE, mesh->neighbour_rank[i], HALO_TAG,
              mesh->comm, &halo->requests[i]);
    MPI_Isend(halo->send + start, count, MPI_DOUBLE, mesh->neighbour_rank[i], HALO_TAG, mesh->comm,
              &halo->requests[mesh->neighbour_count + i]);
    halo->profile->messages++;
    halo->profile->message_bytes += count * (int64_t)sizeof(double);
  }
}

void hf_halo_end(hf_halo *halo) {
  if (halo->mesh->neighbour_count == 0) return;
  hf_wait(halo->profile, 2 * halo->mesh->neighbour_count, halo->requests);
}

static size_t shared_size(const hf_mesh *mesh, int width) {
  return (size_t)(mesh->face_count - mesh->private_face_count) * width;
}

void hf_halo_begin_adding(hf_halo *halo, int width, const double *values) {
  memcpy(halo->send, values + (size_t)halo->mesh->private_face_count * width,
         shared_size(halo->mesh, width) * sizeof *values);
  hf_halo_begin(halo, width);
}

void hf_halo_end_adding(hf_halo *halo, int width, double *values) {
  hf_halo_end(halo);
  double *shared = values + (size_t)halo->mesh->private_face_count * width;
  for (size_t i = 0; i < shared_size(halo->mesh, width); i++)
    shared[i] += halo->receive[i];
}

void hf_halo_add(hf_halo *halo, int width, double *values) {
  hf_halo_begin_adding(halo, width, values);
  hf_halo_end_adding(halo, width, values);
}
