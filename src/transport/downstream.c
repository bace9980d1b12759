#include "transport/downstream.h"

#include <string.h>

enum { UNLISTED = -1, SEEN = 1 << HF_SIDES };

// The numbers of a part's sides.
typedef struct {
  int first, end;
} side_range;

static side_range sides_of(const hf_space *space, int part) {
  const hf_cell_range cells = hf_cells_of(space, part);
  return (side_range){hf_sides(space->element) * cells.first, hf_sides(space->element) * cells.end};
}

static bool holds(side_range range, int side) {
  return side >= range.first && side < range.end;
}

static int side_beyond(const hf_downstream *order, int face, int side) {
  return order->sides[face][0] ^ order->sides[face][1] ^ side;
}

static void count_slots(hf_downstream *order, int part) {
  const hf_space *space = order->space;
  const int sides = hf_sides(space->element);
  const side_range range = sides_of(space, part);
  int slots = 1;
  for (int side = range.first; side < range.end; side++) {
    const int face = space->mesh->cell_face[side / sides][side % sides];
    const int beyond = side_beyond(order, face, side);
    slots += beyond == HF_SIDE_BOUNDARY || (holds(range, beyond) && beyond > side);
    if (beyond >= 0 && beyond < range.first) order->seam_faces[order->seam_count++] = face;
  }
  order->first_slot[part + 1] = order->first_slot[part] + slots;
  for (int side = sides * HF_LANES * space->parts.first_batch[part];
       side < sides * HF_LANES * space->parts.first_batch[part + 1]; side++)
    order->slot[side] = order->first_slot[part + 1] - 1;
}

void hf_downstream_init(hf_downstream *order, const hf_space *space, hf_arena *arena) {
  const hf_mesh *mesh = space->mesh;
  const int sides = hf_sides(space->element);
  const size_t cells = (size_t)space->batch_count * HF_LANES;
  *order = (hf_downstream){.space = space};
  HF_ALLOC(arena, order->sides, mesh->face_count);
  HF_ALLOC(arena, order->first_slot, space->parts.count + 1);
  HF_ALLOC(arena, order->face, mesh->face_count + space->parts.count);
  HF_ALLOC(arena, order->slot, sides * cells);
  HF_ALLOC(arena, order->seam_faces, (size_t)space->parts.seam_count * HF_LANES * sides);
  HF_ALLOC(arena, order->inflow, cells);
  HF_ALLOC(arena, order->sorted_inflow, cells);
  HF_ALLOC(arena, order->stack, cells);
  if (arena->refused_bytes > 0) return;
  for (int face = 0; face < mesh->face_count; face++)
    for (int i = 0; i < 2; i++) {
      const int name = mesh->face_side[face][i];
      order->sides[face][i] = name < 0 ? name : name / HF_SIDES * sides + name % HF_SIDES;
    }
  for (int part = 0; part < space->parts.count; part++)
    count_slots(order, part);
}

// Lists those of the cell's faces that have no slot yet, inflow first. Returns the next slot.
static int list_faces(hf_downstream *order, side_range range, int cell, int next, int spare) {
  const int sides = hf_sides(order->space->element);
  const int *faces = order->space->mesh->cell_face[cell];
  const int inflow = order->sorted_inflow[cell];
  for (int bits = inflow | (~inflow & ((1 << sides) - 1)) << 8; bits != 0; bits &= bits - 1) {
    const int own = __builtin_ctz(bits) % 8;
    const int side = sides * cell + own;
    if (order->slot[side] != UNLISTED) continue;
    const int beyond = side_beyond(order, faces[own], side);
    if (beyond != HF_SIDE_BOUNDARY && !holds(range, beyond)) {
      order->slot[side] = spare;
      continue;
    }
    if (beyond >= 0) order->slot[beyond] = next;
    order->slot[side] = next;
    order->face[next++] = faces[own];
  }
  return next;
}

// A depth-first search upstream, which lists each cell after those that feed it. It uses up
// `inflow`.
static void sort_part(hf_downstream *order, int part) {
  const hf_cell_range range = hf_cells_of(order->space, part);
  const side_range within = sides_of(order->space, part);
  const int sides = hf_sides(order->space->element);
  uint8_t *upwind = order->inflow;
  memcpy(order->sorted_inflow + range.first, upwind + range.first, range.end - range.first);
  for (int side = within.first; side < within.end; side++)
    order->slot[side] = UNLISTED;
  int *stack = order->stack + range.first;
  int next = order->first_slot[part];
  for (int root = range.first; root < range.end; root++) {
    if (upwind[root] & SEEN) continue;
    upwind[root] |= SEEN;
    stack[0] = root;
    for (int depth = 1; depth > 0;) {
      const int cell = stack[depth - 1];
      if (upwind[cell] == SEEN) {
        next = list_faces(order, within, stack[--depth], next, order->first_slot[part + 1] - 1);
        continue;
      }
      const int side = __builtin_ctz(upwind[cell]);
      upwind[cell] &= ~(1 << side);
      const int beyond =
          side_beyond(order, order->space->mesh->cell_face[cell][side], sides * cell + side);
      if (!holds(within, beyond) || upwind[beyond / sides] & SEEN) continue;
      upwind[beyond / sides] |= SEEN;
      stack[depth++] = beyond / sides;
    }
  }
}

// Returns in how many cells it differs from the flow that was sorted.
static int find_inflow(hf_downstream *order, const hf_flow *flow, int part) {
  const hf_space *space = order->space;
  const hf_element e = space->element;
  int turned = 0;
  for (int b = space->parts.first_batch[part]; b < space->parts.first_batch[part + 1]; b++) {
    const vreal *outflow = hf_flow_in(e, flow, b).outflow;
    vmask bits = {0};
    for (int side = 0; side < hf_sides(e); side++) {
      vreal net = vsplat(0);
      for (int j = 0; j < hf_points(e); j++)
        net += outflow[side * hf_points(e) + j];
      bits |= (net < 0) & (1 << side);
    }
    for (int lane = 0, cell = b * HF_LANES; lane < space->batch[b].count; lane++, cell++) {
      order->inflow[cell] = (uint8_t)bits[lane];
      turned += bits[lane] != order->sorted_inflow[cell];
    }
  }
  return turned;
}

void hf_downstream_follow(hf_downstream *order, const hf_flow *flow) {
  const hf_space *space = order->space;
#pragma omp parallel for num_threads(space->parts.count)
  for (int part = 0; part < space->parts.count; part++) {
    const hf_cell_range range = hf_cells_of(space, part);
    // The few faces that turn from one step to the next carry little.
    const int turned = find_inflow(order, flow, part);
    if (!order->sorted || turned > 0.05 * (range.end - range.first)) sort_part(order, part);
  }
  order->sorted = true;
}
