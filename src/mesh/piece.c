#include "mesh/piece.h"

#include "mesh/root.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

// Rank 0's view. The others have an empty mesh.
typedef struct {
  const hf_coarse_mesh *coarse;
  int *twin;             // by side
  int *part, *index;     // by cell: its rank or -1, and its place in that rank's piece
  bool *inside_out;      // by cell
  const hf_group *group; // that is being dealt
} division;

// What every rank learns of the whole.
typedef struct {
  int dimension, shape_order, cell_count, dealt_count, group_count;
  bool multiplied;
  double lower[3], upper[3];
  hf_lattice lattice;
} outline;

static hf_status divide(division *v, int ranks, hf_arena *scratch) {
  const hf_coarse_mesh *coarse = v->coarse;
  int *counts = hf_alloc(scratch, ranks, sizeof *counts);
  HF_ALLOC(scratch, v->part, coarse->cell_count);
  HF_ALLOC(scratch, v->index, coarse->cell_count);
  HF_ALLOC(scratch, v->inside_out, coarse->cell_count);
  HF_TRY(hf_arena_status(scratch));
  HF_TRY(hf_coarse_mesh_connect(coarse, scratch, &v->twin));
  HF_TRY(hf_coarse_mesh_partition(coarse, v->twin, ranks, v->part));
  for (int cell = 0; cell < coarse->cell_count; cell++) {
    v->inside_out[cell] = hf_coarse_is_inside_out(coarse, cell);
    if (coarse->cell_weight && coarse->cell_weight[cell] == 0)
      v->part[cell] = -1;
    else
      v->index[cell] = counts[v->part[cell]]++;
  }
  return HF_OK;
}

static void include_side(const hf_coarse_mesh *coarse, int side, outline *whole) {
  double shape[HF_MAX_SHAPE_POINTS][3];
  const int n = hf_coarse_shape(coarse, side / HF_SIDES, shape) + 1;
  for (int point = 0; point < (coarse->dimension == 2 ? n : n * n); point++)
    for (int d = 0; d < 3; d++) {
      const double x = shape[hf_side_point(side % HF_SIDES, n, point)][d];
      if (x < whole->lower[d]) whole->lower[d] = x;
      if (x > whole->upper[d]) whole->upper[d] = x;
    }
}

static outline outline_of(const division *v) {
  const hf_coarse_mesh *coarse = v->coarse;
  outline whole = {.dimension = coarse->dimension,
                   .shape_order = coarse->curved ? 2 : 1,
                   .cell_count = coarse->cell_count,
                   .group_count = coarse->group_count,
                   .multiplied = coarse->multiplier,
                   .lattice = coarse->lattice};
  whole.lattice.place = NULL;
  for (int d = 0; d < coarse->dimension; d++)
    whole.lower[d] = INFINITY, whole.upper[d] = -INFINITY;
  for (int cell = 0; cell < coarse->cell_count; cell++) {
    whole.dealt_count += v->part[cell] >= 0;
    for (int side = HF_SIDES * cell; side < HF_SIDES * cell + 2 * coarse->dimension; side++)
      if (v->twin[side] < 0) include_side(coarse, side, &whole);
  }
  return whole;
}

static hf_dealt_side dealt_side(const division *v, int side) {
  if (side < 0 || v->part[side / HF_SIDES] < 0) return (hf_dealt_side){.number = -1};
  return (hf_dealt_side){side, v->part[side / HF_SIDES], v->index[side / HF_SIDES]};
}

static hf_side_corners corners_of(const division *v, int side) {
  return hf_coarse_side_corners(v->coarse, side, v->inside_out[side / HF_SIDES]);
}

static int rank_of_cell(const void *context, int cell) {
  return ((const division *)context)->part[cell];
}

static void make_cell(const void *context, int cell, void *item) {
  const division *v = context;
  const int *place = v->coarse->lattice.place;
  hf_piece_cell *made = item;
  *made = (hf_piece_cell){.number = cell, .place = place ? place[cell] : 0};
  for (int i = 0, side = HF_SIDES * cell; i < HF_SIDES; i++, side++) {
    made->twin[i] = dealt_side(v, v->twin[side]);
    if (v->twin[side] < 0 || v->coarse->twin) continue;
    const hf_side_corners corners = corners_of(v, side), others = corners_of(v, v->twin[side]);
    made->turn[i] = (uint8_t)hf_turn_between(&corners, &others);
  }
}

static void make_shape(const void *context, int cell, void *item) {
  hf_coarse_shape(((const division *)context)->coarse, cell, item);
}

static void make_multipliers(const void *context, int cell, void *item) {
  const double *multiplier = ((const division *)context)->coarse->multiplier;
  memcpy(item, multiplier + HF_SIDES * (size_t)cell, HF_SIDES * sizeof *multiplier);
}

// Each overlap is offered twice, to the ranks of its two sides.
static int rank_of_overlap(const void *context, int i) {
  const division *v = context;
  const int *side = v->coarse->overlaps[i / 2].side;
  const int rank = v->part[side[i % 2] / HF_SIDES];
  return i % 2 && rank == v->part[side[0] / HF_SIDES] ? -1 : rank;
}

static void make_overlap(const void *context, int i, void *item) {
  const division *v = context;
  const hf_coarse_overlap *overlap = &v->coarse->overlaps[i / 2];
  hf_piece_overlap *made = item;
  made->multiplier = overlap->multiplier;
  for (int which = 0; which < 2; which++) {
    made->side[which] = dealt_side(v, overlap->side[which]);
    hf_coarse_side_points(v->coarse, overlap->side[which], made->corner[which]);
  }
}

static int rank_of_member(const void *context, int i) {
  const division *v = context;
  const int member = v->group->member[i];
  if (v->group->dimension == v->coarse->dimension) return v->part[member];
  return v->twin[member] < 0 ? v->part[member / HF_SIDES] : -1;
}

static void make_member(const void *context, int i, void *item) {
  *(int *)item = ((const division *)context)->group->member[i];
}

static hf_status deal_group(const division *v, hf_mesh *mesh, hf_group *own) {
  const hf_group *whole = v->group;
  hf_arena *arena = &mesh->groups.arena;
  int head[3] = {whole->dimension, whole->tag, whole->name ? (int)strlen(whole->name) + 1 : 0};
  MPI_Bcast(head, 3, MPI_INT, 0, mesh->comm);
  char *name = whole->name ? hf_copy_string(arena, whole->name) : hf_alloc(arena, head[2], 1);
  const hf_stock members = {sizeof(int), whole->member_count, rank_of_member, make_member, v};
  hf_hand hand;
  HF_TRY(hf_deal(mesh->comm, members, arena, &hand));
  MPI_Bcast(name, head[2], MPI_CHAR, 0, mesh->comm);
  qsort(hand.items, hand.count, sizeof(int), hf_compare_members);
  *own = (hf_group){head[0], head[1], head[2] ? name : NULL, hand.count, hand.items};
  return HF_OK;
}

static hf_status deal_groups(division v, int count, hf_mesh *mesh) {
  static const hf_group empty = {0};
  hf_mesh_groups *groups = &mesh->groups;
  HF_ALLOC(&groups->arena, groups->group, count);
  HF_TRY(hf_agree(mesh->comm, hf_arena_status(&groups->arena)));
  for (; groups->count < count; groups->count++) {
    v.group = v.coarse->groups ? &v.coarse->groups[groups->count] : &empty;
    HF_TRY(deal_group(&v, mesh, &groups->group[groups->count]));
  }
  return HF_OK;
}

static void take_outline(const outline *whole, hf_mesh *mesh) {
  mesh->dimension = whole->dimension;
  mesh->shape_order = whole->shape_order;
  memcpy(mesh->lower, whole->lower, sizeof mesh->lower);
  memcpy(mesh->upper, whole->upper, sizeof mesh->upper);
  mesh->lattice = whole->lattice;
  // So many cells that this wraps around are refused before the counts are used.
  const int bits = mesh->dimension * mesh->refine;
  mesh->id_limit = (int64_t)((uint64_t)whole->cell_count << bits);
  mesh->global_cell_count = (int64_t)((uint64_t)whole->dealt_count << bits);
}

static hf_status deal_all(division *v, hf_mesh *mesh, hf_arena *scratch, hf_arena *arena,
                          hf_piece *piece) {
  HF_TRY(hf_agree(mesh->comm, mesh->rank == 0 ? divide(v, mesh->ranks, scratch) : HF_OK));
  outline whole = outline_of(v);
  MPI_Bcast(&whole, sizeof whole, MPI_BYTE, 0, mesh->comm);
  take_outline(&whole, mesh);

  const int count = v->coarse->cell_count;
  const size_t shape_size = hf_shape_points(mesh) * sizeof *piece->shape;
  enum { CELLS, SHAPES, OVERLAPS, MULTIPLIERS, KINDS };
  const hf_stock stocks[KINDS] = {
      {sizeof *piece->cells, count, rank_of_cell, make_cell, v},
      {shape_size, count, rank_of_cell, make_shape, v},
      {sizeof *piece->overlaps, 2 * v->coarse->overlap_count, rank_of_overlap, make_overlap, v},
      {sizeof *piece->multiplier, count, rank_of_cell, make_multipliers, v}};
  hf_hand hands[KINDS] = {0};
  for (int kind = 0; kind < (whole.multiplied ? KINDS : MULTIPLIERS); kind++)
    HF_TRY(hf_deal(mesh->comm, stocks[kind], arena, &hands[kind]));
  *piece = (hf_piece){hands[CELLS].count,  hands[OVERLAPS].count,    hands[CELLS].items,
                      hands[SHAPES].items, hands[MULTIPLIERS].items, hands[OVERLAPS].items};
  return deal_groups(*v, whole.group_count, mesh);
}

hf_status hf_piece_deal(const hf_coarse_mesh *coarse, hf_mesh *mesh, hf_arena *arena,
                        hf_piece *piece) {
  static const hf_coarse_mesh empty = {0};
  hf_arena scratch = {0};
  division v = {.coarse = mesh->rank == 0 ? coarse : &empty};
  const hf_status status = deal_all(&v, mesh, &scratch, arena, piece);
  hf_arena_free(&scratch);
  return status;
}
