// From a rank's piece of the coarse mesh to its refined part.
#include "mesh/draft.h"
#include "mesh/geometry.h"
#include "mesh/lattice.h"
#include "mesh/order.h"

#include <math.h>
#include <string.h>

typedef struct {
  hf_piece piece;
  hf_arena scratch;
  hf_placed_cell *own;                 // the piece's cells, in their new order
  int *position;                       // of each in that order
  int splits, side_children, children; // of each coarse edge, side and cell
  hf_draft draft;
} builder;

// Children are numbered with the first direction fastest, but follow each other in Z order.
static int child_cell(const builder *b, int parent, int child) {
  const int dimension = b->draft.mesh->dimension, refine = b->draft.mesh->refine;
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
  double(*shape)[3] = b->piece.shape + hf_shape_start(mesh, parent);
  for (int child = 0; child < b->children; child++) {
    const int cell = child_cell(b, parent, child);
    const int index[3] = {child % m, child / m % m, child / m / m};
    double(*points)[3] = mesh->shape + hf_shape_start(mesh, cell);
    mesh->cell_id[cell] = (int64_t)b->piece.cells[parent].number * b->children + child;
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

static bool is_shared(hf_dealt_side twin, int rank) {
  return twin.number >= 0 && twin.rank != rank;
}

static void split_side(builder *b, int parent, int i) {
  hf_draft *draft = &b->draft;
  const hf_piece_cell *cell = &b->piece.cells[parent];
  const hf_dealt_side twin = cell->twin[i];
  const int side = HF_SIDES * parent + i, turn = cell->turn[i];
  if (twin.number < 0) {
    for (int t = 0; t < b->side_children; t++)
      draft->across[child_side(b, side, t)] = HF_SIDE_BOUNDARY;
    return;
  }
  const int number = HF_SIDES * cell->number + i;
  const int other = HF_SIDES * twin.cell + twin.number % HF_SIDES;
  const bool shared = is_shared(twin, draft->mesh->rank);
  // The lower of the two sides gives a shared face its key and its coordinates.
  const bool leads = shared && number < twin.number;
  for (int t = 0; t < b->side_children; t++) {
    const int fine = child_side(b, side, t), other_t = hf_turn_point(turn, b->splits, t);
    draft->across[fine] = shared ? HF_SIDE_REMOTE : child_side(b, other, other_t);
    hf_draft_set_turn(draft, fine, leads ? 0 : turn);
    if (shared)
      draft->shared[draft->shared_count++] =
          (hf_shared_side){.side = fine,
                           .rank = twin.rank,
                           .key = (int64_t)(leads ? number : twin.number) * b->side_children +
                                  (leads ? t : other_t)};
  }
}

static hf_status order_own_cells(builder *b, const hf_mesh *mesh) {
  const int count = b->piece.cell_count;
  HF_ALLOC(&b->scratch, b->own, count);
  HF_ALLOC(&b->scratch, b->position, count);
  HF_TRY(hf_arena_status(&b->scratch));
  for (int cell = 0; cell < count; cell++)
    b->own[cell] = hf_place_cell(mesh, cell, b->piece.shape[hf_shape_start(mesh, cell)]);
  hf_order_cells(mesh->dimension, count, b->own);
  for (int i = 0; i < count; i++)
    b->position[b->own[i].cell] = i;
  return HF_OK;
}

static hf_status refine_own_cells(builder *b, hf_mesh *mesh) {
  const int parents = b->piece.cell_count;
  HF_TRY(order_own_cells(b, mesh));
  const double count = ldexp(parents, mesh->dimension * mesh->refine);
  if (count > HF_MAX_CELLS)
    return hf_fail(HF_BAD_INPUT, "refining %d times gives one rank %.0f cells; at most %d fit",
                   mesh->refine, count, HF_MAX_CELLS);
  mesh->cell_count = (int)count;
  if (parents > 0) {
    b->children = mesh->cell_count / parents;
    b->side_children = b->children / b->splits;
  }

  size_t shared_sides = 0;
  for (int i = 0; i < parents; i++)
    for (int side = 0; side < hf_side_count(mesh); side++)
      shared_sides += is_shared(b->piece.cells[i].twin[side], mesh->rank);
  HF_TRY(hf_draft_begin(mesh, shared_sides * b->side_children, &b->scratch, &b->draft));
  for (int i = 0; i < parents; i++) {
    split_cell(b, b->own[i].cell);
    for (int side = 0; side < hf_side_count(mesh); side++)
      split_side(b, b->own[i].cell, side);
  }
  HF_TRY(hf_draft_finish(&b->draft));
  if (mesh->lattice.size[0] == 0) return HF_OK;
  return hf_lattice_inherit(&b->piece, b->own, b->position, &b->scratch, mesh);
}

hf_status hf_mesh_create(MPI_Comm comm, const hf_coarse_mesh *coarse, int refine, hf_mesh *mesh) {
  *mesh = (hf_mesh){.comm = comm, .refine = refine};
  if (refine < 0 || refine > HF_MAX_REFINE)
    return hf_fail(HF_BAD_INPUT, "refine is %d; it must be from 0 to %d", refine, HF_MAX_REFINE);
  MPI_Comm_rank(comm, &mesh->rank);
  MPI_Comm_size(comm, &mesh->ranks);

  builder b = {.splits = 1 << refine};
  hf_status status = hf_piece_deal(coarse, mesh, &b.scratch, &b.piece);
  if (status == HF_OK) status = hf_agree(comm, refine_own_cells(&b, mesh));
  hf_arena_free(&b.scratch);
  if (status != HF_OK)
    hf_mesh_free(mesh);
  else if (mesh->lattice.place)
    hf_overlaps_count(&mesh->overlaps, comm);
  return status;
}
