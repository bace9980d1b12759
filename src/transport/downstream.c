#include "transport/downstream.h"

#include <string.h>

enum { UNLISTED = -1, SEEN = 1 << 4 };

static bool holds(hf_cell_range range, int side) {
  return side >= 4 * range.first && side < 4 * range.end;
}

static int side_beyond(const hf_mesh *mesh, int side) {
  const int *sides = mesh->face_side[mesh->cell_face[side / 4][side % 4]];
  return sides[0] ^ sides[1] ^ side;
}

void hf_downstream_init(hf_downstream *order, const hf_space *space, hf_arena *arena) {
  const hf_mesh *mesh = space->mesh;
  const size_t cells = (size_t)space->batch_count * HF_LANES;
  *order = (hf_downstream){.space = space};
  HF_ALLOC(arena, order->first_slot, space->parts.count + 1);
  HF_ALLOC(arena, order->face, mesh->face_count + space->parts.count);
  HF_ALLOC(arena, order->slot, 4 * cells);
  HF_ALLOC(arena, order->seam_faces, (size_t)space->parts.seam_count * HF_LANES * 4);
  HF_ALLOC(arena, order->inflow, cells);
  HF_ALLOC(arena, order->sorted_inflow, cells);
  HF_ALLOC(arena, order->stack, cells);
  if (arena->refused_bytes > 0) return;
  for (int part = 0; part < space->parts.count; part++) {
    const hf_cell_range range = hf_cells_of(space, part);
    int slots = 1;
    for (int side = 4 * range.first; side < 4 * range.end; side++) {
      const int beyond = side_beyond(mesh, side);
      slots += beyond == HF_SIDE_BOUNDARY || (holds(range, beyond) && beyond > side);
      if (beyond >= 0 && beyond < 4 * range.first)
        order->seam_faces[order->seam_count++] = mesh->cell_face[side / 4][side % 4];
    }
    order->first_slot[part + 1] = order->first_slot[part] + slots;
    for (int side = 4 * HF_LANES * space->parts.first_batch[part];
         side < 4 * HF_LANES * space->parts.first_batch[part + 1]; side++)
      order->slot[side] = order->first_slot[part + 1] - 1;
  }
}

// Lists those of the cell's faces that have no slot yet, inflow first. Returns the next slot.
static int list_faces(hf_downstream *order, hf_cell_range range, int cell, int next, int spare) {
  const hf_mesh *mesh = order->space->mesh;
  for (int inflow = 1; inflow >= 0; inflow--)
    for (int side = 4 * cell; side < 4 * cell + 4; side++) {
      if (order->slot[side] != UNLISTED || (order->sorted_inflow[cell] >> side % 4 & 1) != inflow)
        continue;
      const int beyond = side_beyond(mesh, side);
      if (beyond != HF_SIDE_BOUNDARY && !holds(range, beyond)) {
        order->slot[side] = spare;
        continue;
      }
      if (beyond >= 0) order->slot[beyond] = next;
      order->slot[side] = next;
      order->face[next++] = mesh->cell_face[cell][side % 4];
    }
  return next;
}

// A depth-first search upstream, which lists each cell after those that feed it. It uses up
// `inflow`.
static void sort_part(hf_downstream *order, int part) {
  const hf_cell_range range = hf_cells_of(order->space, part);
  uint8_t *upwind = order->inflow;
  memcpy(order->sorted_inflow + range.first, upwind + range.first, range.end - range.first);
  for (int side = 4 * range.first; side < 4 * range.end; side++)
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
        next = list_faces(order, range, stack[--depth], next, order->first_slot[part + 1] - 1);
        continue;
      }
      const int side = __builtin_ctz(upwind[cell]);
      upwind[cell] &= ~(1 << side);
      const int beyond = side_beyond(order->space->mesh, 4 * cell + side);
      if (!holds(range, beyond) || upwind[beyond / 4] & SEEN) continue;
      upwind[beyond / 4] |= SEEN;
      stack[depth++] = beyond / 4;
    }
  }
}

// Returns in how many cells it differs from the flow that was sorted.
static int find_inflow(hf_downstream *order, const hf_flow *flow, int part) {
  const hf_space *space = order->space;
  const int n = space->n;
  int turned = 0;
  for (int b = space->parts.first_batch[part]; b < space->parts.first_batch[part + 1]; b++) {
    const vreal *outflow = hf_flow_in(n, flow, b).outflow;
    vmask bits = {0};
    for (int side = 0; side < 4; side++) {
      vreal net = vsplat(0);
      for (int j = 0; j < n; j++)
        net += outflow[side * n + j];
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
