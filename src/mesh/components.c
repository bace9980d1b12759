// Connected components: union-find on each rank, then the lowest label spreads between ranks.
#include "mesh/halo.h"

static int find_root(int parent[], int cell) {
  while (parent[cell] != cell) {
    parent[cell] = parent[parent[cell]];
    cell = parent[cell];
  }
  return cell;
}

// Each cell's root is the cell of lowest id that it reaches on this rank.
static void find_local_roots(const hf_mesh *mesh, int root[]) {
  for (int cell = 0; cell < mesh->cell_count; cell++)
    root[cell] = cell;
  for (int face = 0; face < mesh->private_face_count; face++) {
    if (mesh->face_side[face][1] < 0) continue;
    const int a = find_root(root, mesh->face_side[face][0] / HF_SIDES);
    const int b = find_root(root, mesh->face_side[face][1] / HF_SIDES);
    root[a] = root[b] = mesh->cell_id[a] < mesh->cell_id[b] ? a : b;
  }
  for (int cell = 0; cell < mesh->cell_count; cell++)
    root[cell] = find_root(root, cell);
}

// Lowers the roots' labels to their neighbours'. Returns whether any changed, on any rank.
static bool spread_labels(const hf_mesh *mesh, const int root[], hf_halo *halo, int64_t label[]) {
  const int first = mesh->private_face_count;
  for (int face = first; face < mesh->face_count; face++) {
    const int cell = mesh->face_side[face][0] / HF_SIDES;
    halo->send[face - first] = (double)label[root[cell]];
  }
  hf_halo_begin(halo, 1);
  hf_halo_end(halo);
  int changed = 0;
  for (int face = first; face < mesh->face_count; face++) {
    int64_t *own = &label[root[mesh->face_side[face][0] / HF_SIDES]];
    const int64_t other = (int64_t)halo->receive[face - first];
    if (other >= *own) continue;
    *own = other;
    changed = 1;
  }
  MPI_Allreduce(MPI_IN_PLACE, &changed, 1, MPI_INT, MPI_MAX, mesh->comm);
  return changed;
}

hf_status hf_mesh_label_components(const hf_mesh *mesh, int64_t label[]) {
  hf_arena scratch = {0};
  hf_profile profile = HF_PROFILE_INIT;
  hf_halo halo;
  hf_halo_init(&halo, mesh, 1, &profile, &scratch);
  int *root = hf_alloc(&scratch, mesh->cell_count, sizeof *root);
  const hf_status status = hf_agree(mesh->comm, hf_arena_status(&scratch));
  if (status == HF_OK) {
    find_local_roots(mesh, root);
    for (int cell = 0; cell < mesh->cell_count; cell++)
      label[cell] = mesh->cell_id[cell];
    while (spread_labels(mesh, root, &halo, label)) {
    }
    for (int cell = 0; cell < mesh->cell_count; cell++)
      label[cell] = label[root[cell]];
  }
  hf_arena_free(&scratch);
  return status;
}
