#include "mesh/lattice.h"

#include "mesh/geometry.h"

#include <limits.h>
#include <string.h>

// Overlaps are offered twice: to be counted for each rank, and then to be stored. Both ranks offer
// those that they share in the same order.
typedef struct {
  hf_mesh *mesh;
  int64_t *next; // by rank
} collector;

static void offer(collector *c, const hf_overlap *overlap) {
  const int64_t index = c->next[overlap->rank]++;
  if (c->mesh->overlaps.overlap) c->mesh->overlaps.overlap[index] = *overlap;
}

static hf_status begin_counting(hf_mesh *mesh, hf_arena *scratch, collector *c) {
  mesh->overlaps = (hf_overlaps){0};
  *c = (collector){mesh, hf_alloc(scratch, mesh->ranks, sizeof *c->next)};
  return hf_arena_status(scratch);
}

static hf_status begin_storing(collector *c) {
  hf_mesh *mesh = c->mesh;
  hf_overlaps *all = &mesh->overlaps;
  int64_t total = 0;
  for (int rank = 0; rank < mesh->ranks; rank++) {
    total += c->next[rank];
    all->neighbour_count += rank != mesh->rank && c->next[rank] > 0;
  }
  if (total > INT_MAX)
    return hf_fail(HF_BAD_INPUT, "one rank has %lld overlaps along faults; at most %d fit",
                   (long long)total, INT_MAX);
  HF_ALLOC(&mesh->arena, all->overlap, total);
  HF_ALLOC(&mesh->arena, all->neighbour_rank, all->neighbour_count);
  HF_ALLOC(&mesh->arena, all->neighbour_start, (size_t)all->neighbour_count + 1);
  HF_TRY(hf_arena_status(&mesh->arena));
  all->count = all->private_count = (int)c->next[mesh->rank];
  c->next[mesh->rank] = 0;
  for (int rank = 0, i = 0; rank < mesh->ranks; rank++) {
    const int count = (int)c->next[rank];
    if (count == 0) continue;
    all->neighbour_rank[i] = rank;
    c->next[rank] = all->neighbour_start[i++] = all->count;
    all->count += count;
  }
  all->neighbour_start[all->neighbour_count] = all->count;
  return HF_OK;
}

static hf_status allocate_cells(bool multiplied, hf_mesh *mesh) {
  HF_ALLOC(&mesh->arena, mesh->lattice.place, mesh->cell_count);
  if (multiplied) HF_ALLOC(&mesh->arena, mesh->multiplier, mesh->cell_count);
  return hf_arena_status(&mesh->arena);
}

typedef struct {
  const hf_piece *piece;
  const int *position;
  int *cell_of; // by position and child
} family;

// Gives the overlap the child (s, t) of a coarse side.
static void take_child(const family *f, const hf_mesh *mesh, const hf_piece_overlap *parent, int s,
                       int t, int which, hf_overlap *overlap) {
  const hf_dealt_side side = parent->side[which];
  const int m = 1 << mesh->refine, bits = 3 * mesh->refine;
  const int child = hf_side_point(side.number, m, t * m + s);
  overlap->cell_id[which] = ((int64_t)(side.number / HF_SIDES) << bits) + child;
  overlap->side[which] = HF_SIDE_REMOTE;
  if (side.rank == mesh->rank)
    overlap->side[which] =
        HF_SIDES * f->cell_of[(f->position[side.cell] << bits) + child] + side.number % HF_SIDES;
  const double(*whole)[3] = parent->corner[which];
  for (int c = 0; c < 4; c++) {
    const double u = (double)(s + (c & 1)) / m, v = (double)(t + (c >> 1)) / m;
    for (int d = 0; d < 3; d++)
      overlap->corner[which][c][d] = (1 - v) * ((1 - u) * whole[0][d] + u * whole[1][d]) +
                                     v * ((1 - u) * whole[2][d] + u * whole[3][d]);
  }
}

static void offer_children(const family *f, collector *c) {
  const hf_mesh *mesh = c->mesh;
  const int m = 1 << mesh->refine;
  for (int o = 0; o < f->piece->overlap_count; o++) {
    const hf_piece_overlap *whole = &f->piece->overlaps[o];
    const int a = whole->side[0].rank, b = whole->side[1].rank;
    hf_overlap overlap = {.rank = a == mesh->rank ? b : a, .multiplier = whole->multiplier};
    for (int child = 0; child < m * m; child++) {
      take_child(f, mesh, whole, child % m, child / m, 0, &overlap);
      for (int t = 0; t < m; t++) {
        take_child(f, mesh, whole, child % m, t, 1, &overlap);
        if (hf_overlap_matters(&overlap)) offer(c, &overlap);
      }
    }
  }
}

hf_status hf_lattice_inherit(const hf_piece *piece, const hf_placed_cell parents[],
                             const int position[], hf_arena *scratch, hf_mesh *mesh) {
  const int bits = 3 * mesh->refine, last = (1 << mesh->refine) - 1;
  const family f = {piece, position, hf_alloc(scratch, mesh->cell_count, sizeof(int))};
  collector c;
  HF_TRY(begin_counting(mesh, scratch, &c));
  HF_TRY(allocate_cells(piece->multiplier, mesh));
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    const int parent = parents[cell >> bits].cell;
    const int child = (int)(mesh->cell_id[cell] - ((int64_t)piece->cells[parent].number << bits));
    f.cell_of[(position[parent] << bits) + child] = cell;
    mesh->lattice.place[cell] = piece->cells[parent].place;
    for (int side = 0; side < HF_SIDES && piece->multiplier; side++) {
      const bool is_outer = (child >> side / 2 * mesh->refine & last) == side % 2 * last;
      mesh->multiplier[cell][side] = is_outer ? piece->multiplier[parent][side] : 1;
    }
  }
  offer_children(&f, &c);
  HF_TRY(begin_storing(&c));
  offer_children(&f, &c);
  return HF_OK;
}

// new_cell[old cell] is -1 for one that is gone.
static void offer_kept(const hf_overlaps *old, const int new_cell[], const double kept_across[],
                       collector *c) {
  for (int o = 0; o < old->count; o++) {
    hf_overlap overlap = old->overlap[o];
    bool kept = o < old->private_count || kept_across[o - old->private_count] != 0;
    for (int *side = overlap.side; side < overlap.side + 2; side++) {
      if (*side == HF_SIDE_REMOTE) continue;
      kept &= new_cell[*side / HF_SIDES] >= 0;
      *side = HF_SIDES * new_cell[*side / HF_SIDES] + *side % HF_SIDES;
    }
    if (kept) offer(c, &overlap);
  }
}

static hf_status copy_kept(const hf_mesh *old, const int new_cell[], const double kept_across[],
                           hf_arena *scratch, hf_mesh *mesh) {
  collector c;
  HF_TRY(begin_counting(mesh, scratch, &c));
  HF_TRY(allocate_cells(old->multiplier, mesh));
  for (int from = 0; from < old->cell_count; from++) {
    const int cell = new_cell[from];
    if (cell < 0) continue;
    mesh->lattice.place[cell] = old->lattice.place[from];
    for (int side = 0; side < HF_SIDES && old->multiplier; side++) {
      const bool closed = mesh->face_side[mesh->cell_face[cell][side]][1] == HF_SIDE_BOUNDARY;
      mesh->multiplier[cell][side] = closed ? 1 : old->multiplier[from][side];
    }
  }
  offer_kept(&old->overlaps, new_cell, kept_across, &c);
  HF_TRY(begin_storing(&c));
  offer_kept(&old->overlaps, new_cell, kept_across, &c);
  return HF_OK;
}

hf_status hf_lattice_keep(const hf_mesh *old, const int old_cell[], hf_arena *scratch,
                          hf_mesh *mesh) {
  const hf_overlaps *all = &old->overlaps;
  const int shared = all->count - all->private_count;
  int *new_cell = hf_alloc(scratch, old->cell_count, sizeof *new_cell);
  double *kept = hf_alloc(scratch, shared, 2 * sizeof *kept);
  HF_TRY(hf_agree(old->comm, hf_arena_status(scratch)));
  memset(new_cell, -1, old->cell_count * sizeof *new_cell);
  for (int cell = 0; cell < mesh->cell_count; cell++)
    new_cell[old_cell[cell]] = cell;
  for (int i = 0; i < shared; i++)
    kept[i] = new_cell[hf_own_side(&all->overlap[all->private_count + i]) / HF_SIDES] >= 0;
  hf_overlaps_swap(all, old->comm, 1, kept, kept + shared);
  HF_TRY(hf_agree(old->comm, copy_kept(old, new_cell, kept + shared, scratch, mesh)));
  hf_overlaps_count(&mesh->overlaps, mesh->comm);
  return HF_OK;
}
