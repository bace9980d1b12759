// From the whole coarse mesh to one rank's refined part.
#include "mesh/draft.h"
#include "mesh/geometry.h"
#include "mesh/lattice.h"
#include "mesh/order.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  const hf_coarse_mesh *coarse;
  hf_arena scratch;
  int *twin;            // by coarse side
  int *part, *position; // by coarse cell: its rank, and its place among this rank's
  bool *inside_out;     // by coarse cell
  int own_count;        // this rank's coarse cells
  hf_placed_cell *own;
  int splits, side_children, children; // of each coarse edge, side and cell
  hf_draft draft;
} builder;

// Children are numbered with the first direction fastest, but follow each other in Z order.
static int child_cell(const builder *b, int parent, int child) {
  const int dimension = b->coarse->dimension, refine = b->draft.mesh->refine;
  int place = 0;
  for (int level = 0; level < refine; level++)
    for (int d = 0; d < dimension; d++)
      place |= (child >> (d * refine + level) & 1) << (level * dimension + d);
  return b->position[parent] * b->children + place;
}

// The t-th fine side on a coarse one.
static int child_side(const builder *b, int side, int t) {
  return HF_SIDES * child_cell(b, side / HF_SIDES, hf_side_point(side, b->splits, t)) +
         side % HF_SIDES;
}

static void shape_child(const builder *b, const double *parent, const int index[3],
                        double shape[][3]) {
  const hf_mesh *mesh = b->draft.mesh;
  const int order = mesh->shape_order, n = order + 1;
  const double step = 1.0 / (order * b->splits);
  for (int point = 0; point < hf_shape_points(mesh); point++) {
    const int within[3] = {point % n, point / n % n, point / (n * n)};
    double reference[3];
    for (int d = 0; d < 3; d++)
      reference[d] = (order * index[d] + within[d]) * step;
    const hf_mapped_point at = hf_shape_map(mesh->dimension, order, parent, reference);
    memcpy(shape[point], at.x, sizeof at.x);
  }
}

static void split_cell(builder *b, int parent) {
  hf_mesh *mesh = b->draft.mesh;
  const int m = b->splits;
  double shape[HF_MAX_SHAPE_POINTS][3];
  hf_coarse_shape(b->coarse, parent, shape);
  for (int child = 0; child < b->children; child++) {
    const int cell = child_cell(b, parent, child);
    const int index[3] = {child % m, child / m % m, child / m / m};
    double(*points)[3] = mesh->shape + hf_shape_start(mesh, cell);
    mesh->cell_id[cell] = (int64_t)parent * b->children + child;
    if (m == 1)
      memcpy(points, shape, hf_shape_points(mesh) * sizeof *shape);
    else
      shape_child(b, (const double *)shape, index, points);
    for (int d = 0, stride = 1; d < mesh->dimension; d++, stride *= m) {
      if (child / stride % m == 0) continue;
      const int side = HF_SIDES * cell + 2 * d;
      const int other = HF_SIDES * child_cell(b, parent, child - stride) + 2 * d + 1;
      b->draft.across[side] = other;
      b->draft.across[other] = side;
    }
  }
}

static bool is_shared(const builder *b, int side, int rank) {
  return b->twin[side] >= 0 && b->part[b->twin[side] / HF_SIDES] != rank;
}

static hf_side_corners corners_of(const builder *b, int side) {
  return hf_coarse_side_corners(b->coarse, side, b->inside_out[side / HF_SIDES]);
}

static void split_side(builder *b, int side) {
  hf_draft *draft = &b->draft;
  const int other = b->twin[side];
  if (other < 0) {
    for (int t = 0; t < b->side_children; t++)
      draft->across[child_side(b, side, t)] = HF_SIDE_BOUNDARY;
    return;
  }
  const hf_side_corners corners = corners_of(b, side), others = corners_of(b, other);
  const int turn = b->coarse->twin ? 0 : hf_turn_between(&corners, &others);
  const bool shared = is_shared(b, side, draft->mesh->rank);
  // The lower of the two sides gives a shared face its key and its coordinates.
  const bool leads = shared && side < other;
  for (int t = 0; t < b->side_children; t++) {
    const int fine = child_side(b, side, t), other_t = hf_turn_point(turn, b->splits, t);
    draft->across[fine] = shared ? HF_SIDE_REMOTE : child_side(b, other, other_t);
    hf_draft_set_turn(draft, fine, leads ? 0 : turn);
    if (shared)
      draft->shared[draft->shared_count++] = (hf_shared_side){
          .side = fine,
          .rank = b->part[other / HF_SIDES],
          .key = (int64_t)(leads ? side : other) * b->side_children + (leads ? t : other_t)};
  }
}

static void include_point(hf_mesh *mesh, const double x[3]) {
  for (int d = 0; d < 3; d++) {
    if (x[d] < mesh->lower[d]) mesh->lower[d] = x[d];
    if (x[d] > mesh->upper[d]) mesh->upper[d] = x[d];
  }
}

static void find_bounding_box(const builder *b, hf_mesh *mesh) {
  const int n = mesh->shape_order + 1;
  for (int d = 0; d < mesh->dimension; d++)
    mesh->lower[d] = INFINITY, mesh->upper[d] = -INFINITY;
  for (int cell = 0; cell < b->coarse->cell_count; cell++)
    for (int side = 0; side < hf_side_count(mesh); side++) {
      if (b->twin[HF_SIDES * cell + side] >= 0) continue;
      double shape[HF_MAX_SHAPE_POINTS][3];
      hf_coarse_shape(b->coarse, cell, shape);
      for (int point = 0; point < hf_shape_points(mesh) / n; point++)
        include_point(mesh, shape[hf_side_point(side, n, point)]);
    }
}

static hf_status order_own_cells(builder *b, const hf_mesh *mesh) {
  const hf_coarse_mesh *coarse = b->coarse;
  for (int cell = 0; cell < coarse->cell_count; cell++) {
    b->inside_out[cell] = hf_coarse_is_inside_out(coarse, cell);
    b->own_count += b->part[cell] == mesh->rank;
  }
  HF_ALLOC(&b->scratch, b->own, b->own_count);
  HF_TRY(hf_arena_status(&b->scratch));
  for (int cell = 0, count = 0; cell < coarse->cell_count; cell++) {
    if (b->part[cell] != mesh->rank) continue;
    double shape[HF_MAX_SHAPE_POINTS][3];
    hf_coarse_shape(coarse, cell, shape);
    b->own[count++] = hf_place_cell(mesh, cell, (const double *)shape);
  }
  hf_order_cells(mesh->dimension, b->own_count, b->own);
  for (int i = 0; i < b->own_count; i++)
    b->position[b->own[i].cell] = i;
  return HF_OK;
}

static bool owns_member(const builder *b, const hf_group *group, int member, int rank) {
  if (group->dimension == b->coarse->dimension) return b->part[member] == rank;
  return b->part[member / HF_SIDES] == rank && b->twin[member] < 0;
}

static hf_status keep_own_members(const builder *b, hf_mesh *mesh) {
  hf_arena *arena = &mesh->groups.arena;
  HF_ALLOC(arena, mesh->groups.group, b->coarse->group_count);
  for (int g = 0; g < b->coarse->group_count; g++) {
    const hf_group *whole = &b->coarse->groups[g];
    hf_group own = {.dimension = whole->dimension, .tag = whole->tag};
    size_t count = 0;
    for (int i = 0; i < whole->member_count; i++)
      count += owns_member(b, whole, whole->member[i], mesh->rank);
    HF_ALLOC(arena, own.member, count);
    if (whole->name) own.name = hf_copy_string(arena, whole->name);
    HF_TRY(hf_arena_status(arena));
    for (int i = 0; i < whole->member_count; i++) {
      const int member = whole->member[i];
      if (owns_member(b, whole, member, mesh->rank)) own.member[own.member_count++] = member;
    }
    qsort(own.member, count, sizeof *own.member, hf_compare_members);
    mesh->groups.group[mesh->groups.count++] = own;
  }
  return hf_arena_status(arena);
}

static hf_status refine_own_cells(builder *b, hf_mesh *mesh) {
  find_bounding_box(b, mesh);
  HF_TRY(order_own_cells(b, mesh));
  const double count = ldexp(b->own_count, mesh->dimension * mesh->refine);
  if (count > HF_MAX_CELLS)
    return hf_fail(HF_BAD_INPUT, "refining %d times gives one rank %.0f cells; at most %d fit",
                   mesh->refine, count, HF_MAX_CELLS);
  mesh->cell_count = (int)count;
  if (b->own_count > 0) {
    b->children = mesh->cell_count / b->own_count;
    b->side_children = b->children / b->splits;
  }

  size_t shared_sides = 0;
  for (int i = 0; i < b->own_count; i++)
    for (int side = 0; side < hf_side_count(mesh); side++)
      shared_sides += is_shared(b, HF_SIDES * b->own[i].cell + side, mesh->rank);
  HF_TRY(hf_draft_begin(mesh, shared_sides * b->side_children, &b->scratch, &b->draft));
  for (int i = 0; i < b->own_count; i++) {
    split_cell(b, b->own[i].cell);
    for (int side = 0; side < hf_side_count(mesh); side++)
      split_side(b, HF_SIDES * b->own[i].cell + side);
  }
  HF_TRY(hf_draft_finish(&b->draft));
  if (b->coarse->lattice.place)
    HF_TRY(hf_lattice_inherit(b->coarse, b->part, b->position, &b->scratch, mesh));
  return keep_own_members(b, mesh);
}

static hf_status connect_and_partition(builder *b, const hf_mesh *mesh) {
  HF_ALLOC(&b->scratch, b->part, b->coarse->cell_count);
  HF_ALLOC(&b->scratch, b->position, b->coarse->cell_count);
  HF_ALLOC(&b->scratch, b->inside_out, b->coarse->cell_count);
  HF_TRY(hf_arena_status(&b->scratch));
  HF_TRY(hf_coarse_mesh_connect(b->coarse, &b->scratch, &b->twin));
  if (mesh->rank > 0) return HF_OK;
  return hf_coarse_mesh_partition(b->coarse, b->twin, mesh->ranks, b->part);
}

hf_status hf_mesh_create(MPI_Comm comm, const hf_coarse_mesh *coarse, int refine, hf_mesh *mesh) {
  *mesh = (hf_mesh){.comm = comm,
                    .dimension = coarse->dimension,
                    .shape_order = coarse->curved ? 2 : 1,
                    .refine = refine};
  if (refine < 0 || refine > HF_MAX_REFINE)
    return hf_fail(HF_BAD_INPUT, "refine is %d; it must be from 0 to %d", refine, HF_MAX_REFINE);
  MPI_Comm_rank(comm, &mesh->rank);
  MPI_Comm_size(comm, &mesh->ranks);

  builder b = {.coarse = coarse, .splits = 1 << refine};
  hf_status status = hf_agree(comm, connect_and_partition(&b, mesh));
  if (status == HF_OK) {
    MPI_Bcast(b.part, coarse->cell_count, MPI_INT, 0, comm);
    status = hf_agree(comm, refine_own_cells(&b, mesh));
  }
  hf_arena_free(&b.scratch);
  if (status == HF_OK && coarse->overlap_count > 0) hf_overlaps_count(&mesh->overlaps, comm);
  if (status == HF_OK)
    mesh->id_limit = mesh->global_cell_count = (int64_t)coarse->cell_count
                                               << mesh->dimension * refine;
  else
    hf_mesh_free(mesh);
  return status;
}
