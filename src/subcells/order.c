#include "subcells/order.h"

#include "mesh/geometry.h"

int hf_face_point(const hf_space *space, int side) {
  const hf_element e = space->element;
  const int node = side / HF_SIDES % (hf_nodes(e));
  const int j = side % HF_SIDES < 2 ? node / n : node % n;
  return space->mesh->cell_flip[side / HF_SIDES / (hf_nodes(e))][side % HF_SIDES] ? n - 1 - j : j;
}

int hf_facing_side(const hf_space *space, int side) {
  const hf_mesh *mesh = space->mesh;
  const hf_element e = space->element;
  const int cell = side / HF_SIDES / (hf_nodes(e));
  const int stride = side % HF_SIDES < 2 ? 1 : n;
  const int along = side / HF_SIDES % (hf_nodes(e)) / stride % n;
  if (side % 2 ? along < n - 1 : along > 0) return (side ^ 1) + 4 * (side % 2 ? stride : -stride);
  const int *sides = mesh->face_side[mesh->cell_face[cell][side % HF_SIDES]];
  const int other = sides[sides[0] == 4 * cell + side % HF_SIDES];
  if (other < 0) return other;
  const int point = hf_face_point(space, side);
  const int j = mesh->cell_flip[other / HF_SIDES][other % HF_SIDES] ? n - 1 - point : point;
  return 4 * (other / HF_SIDES * hf_nodes(e) + hf_on_line(e, other % HF_SIDES / 2, j, other % 2 * (n - 1))) + other % HF_SIDES;
}

// The sides by which the sweep enters a cell.
static void find_entries(const hf_space *space, int cell, uint8_t entries[2]) {
  const double heading[2] = {0.6, 0.8};
  const hf_mapped_point at = hf_cell_map(space->mesh, cell, 0.5, 0.5);
  for (int d = 0; d < 2; d++) {
    const double along = heading[0] * at.jacobian[1][1 - d] - heading[1] * at.jacobian[0][1 - d];
    entries[d] = (uint8_t)(2 * d + (d ? along > 0 : along < 0));
  }
}

enum { UNSEEN = -1, WAITING = -2 };

typedef struct {
  const hf_space *space;
  uint8_t (*entries)[2];
  int *stack, *order, *position;
  int listed;
} sweep;

static int unseen_beyond(const sweep *s, int node, int side) {
  const int facing = hf_facing_side(s->space, 4 * node + side);
  return facing >= 0 && s->position[facing / HF_SIDES] == UNSEEN ? facing / HF_SIDES : -1;
}

// Lists a node, after all that lie before it.
static void list(sweep *s, int root) {
  s->stack[0] = root;
  for (int depth = 1; depth > 0;) {
    const int node = s->stack[depth - 1];
    const uint8_t *entries = s->entries[node / (hf_nodes(s->space->element))];
    s->position[node] = WAITING;
    int before = unseen_beyond(s, node, entries[1]);
    if (before < 0) before = unseen_beyond(s, node, entries[0]);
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
