// Connected components: union-find on each rank, then the lowest label spreads between ranks.
#include "mesh/halo.h"

static int find_root(int parent[], int cell) {
  while (parent[cell] != cell) {
    parent[cell] = parent[parent[cell]];
    cell = parent[cell];
  }
  return cell;
}

static void unite(const hf_mesh *mesh, const int side[2], int root[]) {
  if (side[1] < 0) return;
  const int a = find_root(root, side[0] / HF_SIDES), b = find_root(root, side[1] / HF_SIDES);
  root[a] = root[b] = mesh->cell_id[a] < mesh->cell_id[b] ? a : b;
}

// Each cell's root is the cell of lowest id that it reaches on this rank.
static void find_local_roots(const hf_mesh *mesh, int root[]) {
  for (int cell = 0; cell < mesh->cell_count; cell++)
    root[cell] = cell;
  for (int face = 0; face < mesh->private_face_count; face++)
    unite(mesh, mesh->face_side[face], root);
  for (int o = 0; o < mesh->overlaps.private_count; o++)
    unite(mesh, mesh->overlaps.overlap[o].side, root);
  for (int cell = 0; cell < mesh->cell_count; cell++)
    root[cell] = find_root(root, cell);
}

static bool lower_label(int64_t *own, double other) {
  if ((int64_t)other >= *own) return false;
  *own = (int64_t)other;
  return true;
}

// `buffer` has two numbers for each shared overlap.
static bool spread_over_faults(const hf_mesh *mesh, const int root[], double buffer[],
                               int64_t label[]) {
  const hf_overlaps *all = &mesh->overlaps;
  const int first = all->private_count, count = all->count - first;
  for (int i = 0; i < count; i++) {
    const int cell = hf_own_side(&all->overlap[first + i]) / HF_SIDES;
    buffer[i] = (double)label[root[cell]];
  }
  hf_overlaps_swap(all, mesh->comm, 1, buffer, buffer + count);
  bool changed = false;
  for (int i = 0; i < count; i++)
    changed |= lower_label(&label[root[hf_own_side(&all->overlap[first + i]) / HF_SIDES]],
                           buffer[count + i]);
  return changed;
}

// Lowers the roots' labels to their neighbours'. Returns whether any changed, on any rank.
static bool spread_labels(const hf_mesh *mesh, const int root[], hf_halo *halo, double buffer[],
                          int64_t label[]) {
  const int first = mesh->private_face_count;
  for (int face = first; face < mesh->face_count; face++) {
    const int cell = mesh->face_side[face][0] / HF_SIDES;
    halo->send[face - first] = (double)label[root[cell]];
  }
  hf_halo_begin(halo, 1);
  hf_halo_end(halo);
  int changed = spread_over_faults(mesh, root, buffer, label);
  for (int face = first; face < mesh->face_count; face++)
    changed |=
        lower_label(&label[root[mesh->face_side[face][0] / HF_SIDES]], halo->receive[face - first]);
  MPI_Allreduce(MPI_IN_PLACE, &changed, 1, MPI_INT, MPI_MAX, mesh->comm);
  return changed;
}

hf_status hf_mesh_label_components(const hf_mesh *mesh, int64_t label[]) {
  hf_arena scratch = {0};
  hf_profile profile = HF_PROFILE_INIT;
  hf_halo halo;
  hf_halo_init(&halo, mesh, 1, &profile, &scratch);
  int *root = hf_alloc(&scratch, mesh->cell_count, sizeof *root);
  double *buffer =
      hf_alloc(&scratch, mesh->overlaps.count - mesh->overlaps.private_count, 2 * sizeof *buffer);
  const hf_status status = hf_agree(mesh->comm, hf_arena_status(&scratch));
  if (status == HF_OK) {
    find_local_roots(mesh, root);
    for (int cell = 0; cell < mesh->cell_count; cell++)
      label[cell] = mesh->cell_id[cell];
    while (spread_labels(mesh, root, &halo, buffer, label)) {
    }
    for (int cell = 0; cell < mesh->cell_count; cell++)
      label[cell] = label[root[cell]];
  }
  hf_arena_free(&scratch);
  return status;
}
