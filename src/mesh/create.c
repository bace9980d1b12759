// From the whole coarse mesh to one rank's refined part.
#include "mesh/draft.h"
#include "mesh/geometry.h"
#include "mesh/order.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  const hf_coarse_mesh *coarse;
  hf_arena scratch;
  int *twin;            // by coarse edge
  int *part, *position; // by coarse cell: its rank, and its place among this rank's
  bool *clockwise;      // by coarse cell
  int own_count;        // this rank's coarse cells
  hf_placed_cell *own;
  int splits; // of each coarse edge
  hf_draft draft;
} builder;

// 4 * coarse cell + side, for 4 * coarse cell + edge.
static int side_of_edge(const builder *b, int edge) {
  return edge - edge % 4 + hf_coarse_side(edge % 4, b->clockwise[edge / 4]);
}

static uint32_t spread_bits(uint32_t bits) {
  bits = (bits | bits << 8) & 0x00ff00ffU;
  bits = (bits | bits << 4) & 0x0f0f0f0fU;
  bits = (bits | bits << 2) & 0x33333333U;
  return (bits | bits << 1) & 0x55555555U;
}

// The children of a coarse cell follow each other in Z order.
static int child(const builder *b, int parent, int i, int j) {
  return b->position[parent] * b->splits * b->splits + (int)(spread_bits(i) | spread_bits(j) << 1);
}

// The t-th fine side along a coarse one.
static int child_side(const builder *b, int side, int t) {
  const int end = side % 2 * (b->splits - 1);
  return 4 * (side % 4 < 2 ? child(b, side / 4, end, t) : child(b, side / 4, t, end)) + side % 4;
}

static void shape_child(const builder *b, const double *parent, int i, int j, double shape[][2]) {
  const int order = b->draft.mesh->shape_order;
  const double step = 1.0 / (order * b->splits);
  for (int q = 0; q <= order; q++)
    for (int p = 0; p <= order; p++) {
      const hf_mapped_point point =
          hf_shape_map(order, parent, (order * i + p) * step, (order * j + q) * step);
      memcpy(shape[q * (order + 1) + p], point.x, sizeof point.x);
    }
}

static void split_cell(builder *b, int parent) {
  hf_mesh *mesh = b->draft.mesh;
  const int m = b->splits;
  double shape[HF_MAX_SHAPE_POINTS][2];
  hf_coarse_shape(b->coarse, parent, shape);
  for (int j = 0; j < m; j++)
    for (int i = 0; i < m; i++) {
      const int cell = child(b, parent, i, j);
      double(*points)[2] = mesh->shape + hf_shape_start(mesh, cell);
      mesh->cell_id[cell] = ((int64_t)parent * m + j) * m + i;
      if (m == 1)
        memcpy(points, shape, hf_shape_points(mesh) * sizeof *shape);
      else
        shape_child(b, (const double *)shape, i, j, points);
      int *across = b->draft.across + 4 * (size_t)cell;
      if (i > 0) across[0] = 4 * child(b, parent, i - 1, j) + 1;
      if (i < m - 1) across[1] = 4 * child(b, parent, i + 1, j);
      if (j > 0) across[2] = 4 * child(b, parent, i, j - 1) + 3;
      if (j < m - 1) across[3] = 4 * child(b, parent, i, j + 1) + 2;
    }
}

static bool is_shared(const builder *b, int edge, int rank) {
  return b->twin[edge] >= 0 && b->part[b->twin[edge] / 4] != rank;
}

static void split_edge(builder *b, int edge) {
  hf_draft *draft = &b->draft;
  const int m = b->splits, side = side_of_edge(b, edge);
  if (b->twin[edge] < 0) {
    for (int t = 0; t < m; t++)
      draft->across[child_side(b, side, t)] = HF_SIDE_BOUNDARY;
    return;
  }
  const int other = side_of_edge(b, b->twin[edge]);
  const bool opposed = hf_sides_oppose(side, other), shared = is_shared(b, edge, draft->mesh->rank);
  for (int t = 0; t < m; t++) {
    const int fine = child_side(b, side, t), other_t = opposed ? m - 1 - t : t;
    draft->across[fine] = shared ? HF_SIDE_REMOTE : child_side(b, other, other_t);
    if (shared) // the lower of the two sides gives the face its key and its direction
      draft->shared[draft->shared_count++] = (hf_shared_side){
          .side = fine,
          .rank = b->part[other / 4],
          .key = side < other ? (int64_t)side * m + t : (int64_t)other * m + other_t,
          .flip = side > other && opposed};
  }
}

static void include_point(hf_mesh *mesh, const double x[2]) {
  for (int d = 0; d < 2; d++) {
    if (x[d] < mesh->lower[d]) mesh->lower[d] = x[d];
    if (x[d] > mesh->upper[d]) mesh->upper[d] = x[d];
  }
}

static void find_bounding_box(const builder *b, hf_mesh *mesh) {
  const hf_coarse_mesh *coarse = b->coarse;
  mesh->lower[0] = mesh->lower[1] = INFINITY;
  mesh->upper[0] = mesh->upper[1] = -INFINITY;
  for (int edge = 0; edge < 4 * coarse->cell_count; edge++) {
    if (b->twin[edge] >= 0) continue;
    for (int end = 0; end < 2; end++)
      include_point(mesh, coarse->vertex[hf_coarse_edge_vertex(coarse, edge, end)]);
    if (coarse->cell_middle) include_point(mesh, coarse->cell_middle[edge / 4][edge % 4]);
  }
}

static hf_status order_own_cells(builder *b, const hf_mesh *mesh) {
  const hf_coarse_mesh *coarse = b->coarse;
  for (int cell = 0; cell < coarse->cell_count; cell++) {
    b->clockwise[cell] = hf_coarse_is_clockwise(coarse, cell);
    b->own_count += b->part[cell] == mesh->rank;
  }
  HF_ALLOC(&b->scratch, b->own, b->own_count);
  HF_TRY(hf_arena_status(&b->scratch));
  for (int cell = 0, count = 0; cell < coarse->cell_count; cell++) {
    if (b->part[cell] != mesh->rank) continue;
    double shape[HF_MAX_SHAPE_POINTS][2];
    hf_coarse_shape(coarse, cell, shape);
    b->own[count++] = hf_place_cell(mesh, cell, (const double *)shape);
  }
  hf_order_cells(b->own_count, b->own);
  for (int i = 0; i < b->own_count; i++)
    b->position[b->own[i].cell] = i;
  return HF_OK;
}

static bool owns_member(const builder *b, const hf_group *group, int member, int rank) {
  if (group->dimension == 2) return b->part[member] == rank;
  return b->part[member / 4] == rank && b->twin[member] < 0;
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
      if (owns_member(b, whole, member, mesh->rank))
        own.member[own.member_count++] = own.dimension == 2 ? member : side_of_edge(b, member);
    }
    qsort(own.member, count, sizeof *own.member, hf_compare_members);
    mesh->groups.group[mesh->groups.count++] = own;
  }
  return hf_arena_status(arena);
}

static hf_status refine_own_cells(builder *b, hf_mesh *mesh) {
  find_bounding_box(b, mesh);
  HF_TRY(order_own_cells(b, mesh));
  const int64_t count = (int64_t)b->own_count * b->splits * b->splits;
  if (count > HF_MAX_CELLS)
    return hf_fail(HF_BAD_INPUT, "refining %d times gives one rank %lld cells; at most %d fit",
                   mesh->refine, (long long)count, HF_MAX_CELLS);
  mesh->cell_count = (int)count;

  size_t shared_edges = 0;
  for (int i = 0; i < b->own_count; i++)
    for (int e = 0; e < 4; e++)
      shared_edges += is_shared(b, 4 * b->own[i].cell + e, mesh->rank);
  HF_TRY(hf_draft_begin(mesh, shared_edges * b->splits, &b->scratch, &b->draft));
  for (int i = 0; i < b->own_count; i++) {
    split_cell(b, b->own[i].cell);
    for (int e = 0; e < 4; e++)
      split_edge(b, 4 * b->own[i].cell + e);
  }
  HF_TRY(hf_draft_finish(&b->draft));
  return keep_own_members(b, mesh);
}

static hf_status connect_and_partition(builder *b, const hf_mesh *mesh) {
  HF_ALLOC(&b->scratch, b->part, b->coarse->cell_count);
  HF_ALLOC(&b->scratch, b->position, b->coarse->cell_count);
  HF_ALLOC(&b->scratch, b->clockwise, b->coarse->cell_count);
  HF_TRY(hf_arena_status(&b->scratch));
  HF_TRY(hf_coarse_mesh_connect(b->coarse, &b->scratch, &b->twin));
  if (mesh->rank > 0) return HF_OK;
  return hf_coarse_mesh_partition(b->coarse, b->twin, mesh->ranks, b->part);
}

hf_status hf_mesh_create(MPI_Comm comm, const hf_coarse_mesh *coarse, int refine, hf_mesh *mesh) {
  *mesh = (hf_mesh){.comm = comm, .shape_order = coarse->cell_middle ? 2 : 1, .refine = refine};
  if (refine < 0 || refine > HF_MAX_REFINE)
    return hf_fail(HF_BAD_INPUT, "refine is %d; it must be from 0 to %d", refine, HF_MAX_REFINE);
  MPI_Comm_rank(comm, &mesh->rank);
  MPI_Comm_size(comm, &mesh->ranks);
  mesh->id_limit = mesh->global_cell_count = (int64_t)coarse->cell_count << 2 * refine;

  builder b = {.coarse = coarse, .splits = 1 << refine};
  hf_status status = hf_agree(comm, connect_and_partition(&b, mesh));
  if (status == HF_OK) {
    MPI_Bcast(b.part, coarse->cell_count, MPI_INT, 0, comm);
    status = hf_agree(comm, refine_own_cells(&b, mesh));
  }
  hf_arena_free(&b.scratch);
  if (status != HF_OK) hf_mesh_free(mesh);
  return status;
}
