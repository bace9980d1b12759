// Leaving cells out of a mesh.
#include "mesh/draft.h"
#include "mesh/halo.h"
#include "mesh/lattice.h"
#include "mesh/order.h"
#include "mesh/root.h"

#include <limits.h>
#include <math.h>
#include <string.h>

static hf_status order_kept_cells(const hf_mesh *old, const bool keep[], hf_arena *scratch,
                                  int old_cell[], int *count) {
  hf_placed_cell *kept = hf_alloc(scratch, old->cell_count, sizeof *kept);
  HF_TRY(hf_arena_status(scratch));
  *count = 0;
  for (int cell = 0; cell < old->cell_count; cell++)
    if (keep[cell])
      kept[(*count)++] =
          hf_place_cell(old, cell, (const double *)(old->shape + hf_shape_start(old, cell)));
  if (*count < old->cell_count) hf_order_cells(old->dimension, *count, kept);
  for (int cell = 0; cell < *count; cell++)
    old_cell[cell] = kept[cell].cell;
  return HF_OK;
}

static int turn_of(const hf_mesh *mesh, int side) {
  return mesh->cell_turn[side / HF_SIDES][side % HF_SIDES];
}

static void link_private_faces(const hf_mesh *old, const int new_side[], hf_draft *draft) {
  for (int side = 0; side < HF_SIDES * draft->mesh->cell_count; side++)
    draft->across[side] = HF_SIDE_BOUNDARY;
  for (int face = 0; face < old->private_face_count; face++) {
    if (old->face_side[face][1] < 0) continue;
    const int a = new_side[old->face_side[face][0]], b = new_side[old->face_side[face][1]];
    if (a < 0 || b < 0) continue;
    draft->across[a] = b;
    draft->across[b] = a;
    const int turn = turn_of(old, old->face_side[face][1]); // the first side is never turned
    hf_draft_set_turn(draft, a, hf_inverse_turn(turn));
    hf_draft_set_turn(draft, b, turn);
  }
}

static void link_shared_faces(const hf_mesh *old, const int new_side[], const double kept_across[],
                              hf_draft *draft) {
  for (int i = 0; i < old->neighbour_count; i++)
    for (int face = old->neighbour_start[i]; face < old->neighbour_start[i + 1]; face++) {
      const int side = old->face_side[face][0];
      if (new_side[side] < 0 || kept_across[face - old->private_face_count] == 0) continue;
      draft->across[new_side[side]] = HF_SIDE_REMOTE;
      draft->shared[draft->shared_count++] =
          (hf_shared_side){.side = new_side[side], .rank = old->neighbour_rank[i], .key = face};
      hf_draft_set_turn(draft, new_side[side], turn_of(old, side));
    }
}

static hf_status copy_kept_cells(const hf_mesh *old, const bool keep[], const double kept_across[],
                                 hf_arena *scratch, int old_cell[], hf_mesh *mesh) {
  hf_draft draft;
  int *new_side = hf_alloc(scratch, HF_SIDES * (size_t)old->cell_count, sizeof *new_side);
  HF_TRY(order_kept_cells(old, keep, scratch, old_cell, &mesh->cell_count));
  HF_TRY(hf_draft_begin(mesh, old->face_count - old->private_face_count, scratch, &draft));
  for (int side = 0; side < HF_SIDES * old->cell_count; side++)
    new_side[side] = -1;
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    mesh->cell_id[cell] = old->cell_id[old_cell[cell]];
    memcpy(mesh->shape + hf_shape_start(mesh, cell),
           old->shape + hf_shape_start(old, old_cell[cell]),
           hf_shape_points(mesh) * sizeof *mesh->shape);
    for (int side = 0; side < HF_SIDES; side++)
      new_side[HF_SIDES * old_cell[cell] + side] = HF_SIDES * cell + side;
  }
  link_private_faces(old, new_side, &draft);
  link_shared_faces(old, new_side, kept_across, &draft);
  return hf_draft_finish(&draft);
}

static hf_status rebuild(const hf_mesh *old, const bool keep[], hf_arena *scratch, int old_cell[],
                         hf_mesh *mesh) {
  hf_profile profile = HF_PROFILE_INIT;
  hf_halo halo;
  hf_halo_init(&halo, old, 1, &profile, scratch);
  HF_TRY(hf_agree(old->comm, hf_arena_status(scratch)));
  for (int face = old->private_face_count; face < old->face_count; face++) {
    const int cell = old->face_side[face][0] / HF_SIDES;
    halo.send[face - old->private_face_count] = keep[cell];
  }
  hf_halo_begin(&halo, 1);
  hf_halo_end(&halo);
  HF_TRY(hf_agree(old->comm, copy_kept_cells(old, keep, halo.receive, scratch, old_cell, mesh)));
  mesh->global_cell_count = mesh->cell_count;
  MPI_Allreduce(MPI_IN_PLACE, &mesh->global_cell_count, 1, MPI_INT64_T, MPI_SUM, mesh->comm);
  return old->lattice.place ? hf_lattice_keep(old, old_cell, scratch, mesh) : HF_OK;
}

hf_status hf_mesh_remove_cells(hf_mesh *mesh, const bool keep[], int old_cell[]) {
  hf_mesh smaller = *mesh; // takes over the groups, which go by cell_id
  smaller.arena = (hf_arena){0};
  hf_arena scratch = {0};
  const hf_status status = rebuild(mesh, keep, &scratch, old_cell, &smaller);
  hf_arena_free(&scratch);
  hf_arena_free(status == HF_OK ? &mesh->arena : &smaller.arena);
  if (status == HF_OK) *mesh = smaller;
  return status;
}

static bool stays_balanced(const hf_mesh *mesh, const bool keep[]) {
  int64_t total = 0;
  for (int cell = 0; cell < mesh->cell_count; cell++)
    total += keep[cell];
  int64_t most = total;
  MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPI_INT64_T, MPI_SUM, mesh->comm);
  MPI_Allreduce(MPI_IN_PLACE, &most, 1, MPI_INT64_T, MPI_MAX, mesh->comm);
  return total == mesh->global_cell_count || (double)most * mesh->ranks <= 1.03 * (double)total;
}

hf_status hf_mesh_sum_children(const hf_mesh *mesh, const double values[], hf_arena *arena,
                               double **sums) {
  const int bits = mesh->dimension * mesh->refine;
  int *parent = hf_alloc(arena, mesh->cell_count, sizeof *parent);
  HF_ALLOC(arena, *sums, mesh->rank == 0 ? mesh->id_limit >> bits : 0);
  HF_TRY(hf_agree(mesh->comm, hf_arena_status(arena)));
  for (int cell = 0; cell < mesh->cell_count; cell++)
    parent[cell] = (int)(mesh->cell_id[cell] >> bits);
  hf_collect(mesh->comm, *sums, mesh->cell_count, parent, values);
  return HF_OK;
}

static hf_status weigh(const hf_mesh *mesh, const bool keep[], hf_arena *scratch,
                       hf_coarse_mesh *coarse) {
  double *kept = hf_alloc(scratch, mesh->cell_count, sizeof *kept), *sums = NULL;
  for (int cell = 0; kept && cell < mesh->cell_count; cell++)
    kept[cell] = keep[cell];
  HF_TRY(hf_mesh_sum_children(mesh, kept, scratch, &sums));
  if (mesh->rank > 0) return HF_OK;
  HF_ALLOC(&coarse->arena, coarse->cell_weight, coarse->cell_count);
  HF_TRY(hf_arena_status(&coarse->arena));
  // Their sum must fit an int.
  const double scale = fmin(1, INT_MAX / 4.0 / (double)mesh->global_cell_count);
  for (int cell = 0; cell < coarse->cell_count; cell++)
    coarse->cell_weight[cell] = (int)ceil(scale * sums[cell]);
  return HF_OK;
}

hf_status hf_mesh_weigh_kept_cells(const hf_mesh *mesh, const bool keep[], hf_coarse_mesh *coarse,
                                   bool *weighed) {
  *weighed = !stays_balanced(mesh, keep);
  if (!*weighed) return HF_OK;
  hf_arena scratch = {0};
  const hf_status status = hf_agree(mesh->comm, weigh(mesh, keep, &scratch, coarse));
  hf_arena_free(&scratch);
  return status;
}
