#include "subcells/order.h"

#include "mesh/geometry.h"

int hf_face_point(const hf_space *space, int side) {
  const hf_element e = space->element;
  const int node = side / HF_SIDES;
  return hf_turn_point(space->mesh->cell_turn[node / hf_nodes(e)][side % HF_SIDES], e.n,
                       hf_line_through(e, side % HF_SIDES / 2, node % hf_nodes(e)));
}

int hf_facing_side(const hf_space *space, int side) {
  const hf_mesh *mesh = space->mesh;
  const hf_element e = space->element;
  const int cell = side / HF_SIDES / hf_nodes(e);
  const int d = side % HF_SIDES / 2;
  const int along = hf_place_on_line(e, d, side / HF_SIDES % hf_nodes(e));
  if (side % 2 ? along < e.n - 1 : along > 0)
    return (side ^ 1) + (side % 2 ? HF_SIDES : -HF_SIDES) * hf_line_stride(e, d);
  const int *sides = mesh->face_side[mesh->cell_face[cell][side % HF_SIDES]];
  const int other = sides[sides[0] == HF_SIDES * cell + side % HF_SIDES];
  if (other < 0) return other;
  const int turn = hf_inverse_turn(mesh->cell_turn[other / HF_SIDES][other % HF_SIDES]);
  const int j = hf_turn_point(turn, e.n, hf_face_point(space, side));
  const int node = hf_on_line(e, other % HF_SIDES / 2, j, other % 2 * (e.n - 1));
  return HF_SIDES * (other / HF_SIDES * hf_nodes(e) + node) + other % HF_SIDES;
}

// The sides by which the sweep enters a cell.
static void find_entries(const hf_space *space, int cell, uint8_t entries[3]) {
  const hf_mapped_point at = hf_cell_map(space->mesh, cell, (const double[]){0.5, 0.5, 0.5});
  double normal[3][3];
  hf_conormals(&at, normal);
  for (int d = 0; d < space->element.dimension; d++)
    entries[d] =
        (uint8_t)(2 * d + (0.6 * normal[d][0] + 0.8 * normal[d][1] + 0.7 * normal[d][2] < 0));
}

enum { UNSEEN = -1, WAITING = -2 };

typedef struct {
  const hf_space *space;
  uint8_t (*entries)[3];
  int *stack, *order, *position;
  int listed;
} sweep;

static int unseen_beyond(const sweep *s, int node, int side) {
  const int facing = hf_facing_side(s->space, HF_SIDES * node + side);
  return facing >= 0 && s->position[facing / HF_SIDES] == UNSEEN ? facing / HF_SIDES : -1;
}

// Lists a node, after all that lie before it.
static void list(sweep *s, int root) {
  s->stack[0] = root;
  for (int depth = 1; depth > 0;) {
    const int node = s->stack[depth - 1];
    const uint8_t *entries = s->entries[node / hf_nodes(s->space->element)];
    s->position[node] = WAITING;
    int before = -1;
    for (int d = s->space->element.dimension - 1; d >= 0 && before < 0; d--)
      before = unseen_beyond(s, node, entries[d]);
    if (before >= 0) {
      s->stack[depth++] = before;
      continue;
    }
    s->position[node] = s->listed;
    s->order[s->listed++] = node;
    depth--;
  }
}

hf_status hf_order_nodes(const hf_space *space, int *order, int *position) {
  const int nodes = hf_nodes(space->element);
  const int count = space->mesh->cell_count * nodes;
  hf_arena arena = {0};
  sweep s = {.space = space, .position = position};
  s.order = order;
  HF_ALLOC(&arena, s.entries, space->mesh->cell_count);
  HF_ALLOC(&arena, s.stack, count);
  const hf_status status = hf_arena_status(&arena);
  for (int node = 0; node < count && status == HF_OK; node++) {
    if (node % nodes == 0) find_entries(space, node / nodes, s.entries[node / nodes]);
    position[node] = UNSEEN;
  }
  for (int root = 0; root < count && status == HF_OK; root++)
    if (position[root] == UNSEEN) list(&s, root);
  hf_arena_free(&arena);
  return status;
}
