#include "wells/search.h"

#include <string.h>

enum { CELLS_IN_LEAF = 8 };

// A little wider than anything that hf_cell_locate() accepts.
static void bound(const hf_mesh *mesh, int cell, double box[2][3]) {
  hf_cell_bounds(mesh, cell, box[0], box[1]);
  for (int d = 0; d < 3; d++) {
    const double slack = 1e-6 * (box[1][d] - box[0][d]) + 1e-14 * fabs(box[0][d]);
    box[0][d] = d < mesh->dimension ? box[0][d] - slack : -INFINITY;
    box[1][d] = d < mesh->dimension ? box[1][d] + slack : INFINITY;
  }
}

static void widen(double box[2][3], double part[2][3]) {
  for (int d = 0; d < 3; d++) {
    box[0][d] = fmin(box[0][d], part[0][d]);
    box[1][d] = fmax(box[1][d], part[1][d]);
  }
}

void hf_search_init(hf_search *search, const hf_mesh *mesh, hf_arena *arena) {
  *search = (hf_search){.mesh = mesh, .leaves = 1};
  while ((int64_t)search->leaves * CELLS_IN_LEAF < mesh->cell_count)
    search->leaves *= 2;
  if (!HF_ALLOC(arena, search->box, 2 * (size_t)search->leaves)) return;
  for (int node = 0; node < 2 * search->leaves; node++)
    for (int d = 0; d < 3; d++) {
      search->box[node][0][d] = INFINITY;
      search->box[node][1][d] = -INFINITY;
    }
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    double box[2][3];
    bound(mesh, cell, box);
    widen(search->box[search->leaves + cell / CELLS_IN_LEAF], box);
  }
  for (int node = 2 * search->leaves - 1; node > 1; node--)
    widen(search->box[node / 2], search->box[node]);
}

static bool touches(double box[2][3], hf_segment segment) {
  double enter = 0;
  double leave = 1;
  for (int d = 0; d < 3; d++) {
    const double low = box[0][d] - segment.from.at[d];
    const double high = box[1][d] - segment.from.at[d];
    const double run = segment.run.at[d];
    if (low > fmax(run, 0) || high < fmin(run, 0)) return false;
    if (run == 0) continue;
    enter = fmax(enter, (run > 0 ? low : high) / run);
    leave = fmin(leave, (run > 0 ? high : low) / run);
  }
  return enter <= leave;
}

static int first_in_leaf(const hf_search *search, hf_segment segment, int leaf, int start) {
  const int first = leaf * CELLS_IN_LEAF;
  for (int cell = start > first ? start : first;
       cell < first + CELLS_IN_LEAF && cell < search->mesh->cell_count; cell++) {
    double box[2][3];
    bound(search->mesh, cell, box);
    if (touches(box, segment)) return cell;
  }
  return -1;
}

int hf_next_cell_near(const hf_search *search, hf_segment segment, int start) {
  if (start >= search->mesh->cell_count) return -1;
  for (int node = search->leaves + start / CELLS_IN_LEAF; node > 0;) {
    if (touches(search->box[node], segment)) {
      if (node < search->leaves) {
        node *= 2;
        continue;
      }
      const int cell = first_in_leaf(search, segment, node - search->leaves, start);
      if (cell >= 0) return cell;
    }
    while (node % 2) // up to a first child, and on to its sibling
      node /= 2;
    node += node > 0;
  }
  return -1;
}

int hf_next_cell_at(const hf_search *search, hf_vector x, int start, double place[3]) {
  place[2] = 0.5;
  int cell = start - 1;
  do
    cell = hf_next_cell_near(search, (hf_segment){.from = x}, cell + 1);
  while (cell >= 0 && !hf_cell_locate(search->mesh, cell, x.at, place));
  return cell;
}

void hf_tangents(const hf_mapped_point *at, hf_vector tangent[3]) {
  for (int i = 0; i < 9; i++)
    tangent[i / 3].at[i % 3] = at->jacobian[i % 3][i / 3];
}

// Newton's method from a point of the side. A line that lies in the side does not cross it.
static bool pierce(const hf_mesh *mesh, int side, hf_segment segment, double along[2], double *t) {
  enum { MAX_ITERATIONS = 20 };
  const double margin = 1e-6;
  for (int iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
    const hf_mapped_point at = hf_side_map(mesh, side, along);
    hf_vector tangent[3];
    hf_tangents(&at, tangent);
    const hf_vector basis[3] = {tangent[hf_side_axis(side, 0)], tangent[hf_side_axis(side, 1)],
                                segment.run};
    const hf_vector normal = hf_direction(hf_cross(basis[0], basis[1]));
    if (!(fabs(hf_inner(normal, segment.run)) > 1e-7 * hf_norm(segment.run))) return false;
    const hf_vector gap = hf_minus(hf_vector_from(at.x), segment.from);
    *t = hf_inner(hf_dual(basis, 2), gap);
    double moved = 0;
    double outside = 0;
    for (int i = 0; i < 2; i++) {
      const double step = hf_inner(hf_dual(basis, i), gap);
      along[i] -= step;
      moved += fabs(step);
      outside = fmax(outside, fabs(along[i] - 0.5) - 0.5);
    }
    if (moved < margin) return outside < margin;
    if (outside > 2) return false;
  }
  return false;
}

int hf_cross_side(const hf_mesh *mesh, int side, hf_segment segment, double t[HF_MAX_CROSSINGS]) {
  static const double starts[HF_MAX_CROSSINGS][2] = {{0.5, 0.5}, {0, 0}, {1, 0}, {0, 1}, {1, 1}};
  const int tries = hf_cell_is_affine(mesh, side / HF_SIDES) ? 1 : HF_MAX_CROSSINGS;
  int count = 0;
  for (int i = 0; i < tries; i++)
    count += pierce(mesh, side, segment, (double[]){starts[i][0], starts[i][1]}, &t[count]);
  return count;
}

void *hf_make_room(hf_arena *arena, void *items, int count, size_t size) {
  if (count & (count - 1)) return items; // the room doubles at each power of two
  void *larger = hf_alloc(arena, count ? 2 * (size_t)count : 1, size);
  if (larger && count) memcpy(larger, items, count * size);
  return larger;
}
