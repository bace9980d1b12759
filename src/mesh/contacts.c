// Once every cell is sound and agrees with its neighbours, any fault that is left shows at the
// boundary: a point just outside a boundary face then lies in some other cell.
#include "mesh/inspect.h"
#include "mesh/order.h"

// Gaps narrower than this fraction of a cell are taken for rounding in the file.
static const double GAP = 1e-4;

typedef struct {
  int side;
  float size;
  double outside[3], inside[3];
} probe;

typedef struct {
  double lower[3], upper[3];
} box;

// A complete binary tree with its root at 1. Leaf `leaves + i` holds the i-th run of `order`.
typedef struct {
  probe *probes;
  hf_placed_cell *order;
  size_t count, leaves;
  box *boxes;
} probe_tree;

enum { PROBES_PER_LEAF = 4 };

static int probes_per_side(const hf_coarse_mesh *mesh) {
  return mesh->dimension == 2 ? 3 : 5;
}

static void place_probes(const hf_coarse_mesh *mesh, int side, probe probes[]) {
  static const double places[5][2] = {
      {0.05, 0.06}, {0.45, 0.47}, {0.95, 0.94}, {0.05, 0.94}, {0.95, 0.06}};
  const int own = side % HF_SIDES;
  double shape[HF_MAX_SHAPE_POINTS][3], normal[3][3];
  const hf_mesh lone = hf_lone_cell(mesh, side / HF_SIDES, shape);
  const hf_mapped_point middle = hf_cell_map(&lone, 0, (double[]){0.5, 0.5, 0.5});
  hf_conormals(&middle, normal);
  double thickness = INFINITY;
  for (int d = 0; d < mesh->dimension; d++)
    thickness = fmin(thickness, middle.determinant / hf_length(normal[d]));
  for (int i = 0; i < probes_per_side(mesh); i++) {
    const hf_mapped_point at = hf_side_map(&lone, own, places[i]);
    hf_conormals(&at, normal);
    const double measure = hf_length(normal[own / 2]) + DBL_MIN;
    const double step = (own % 2 ? 1 : -1) * (GAP * thickness + hf_resolution(at.x)) / measure;
    probes[i] =
        (probe){.side = side, .size = (float)(mesh->dimension == 2 ? measure : sqrt(measure))};
    for (int d = 0; d < mesh->dimension; d++) {
      probes[i].outside[d] = at.x[d] + step * normal[own / 2][d];
      probes[i].inside[d] = at.x[d] - step * normal[own / 2][d];
    }
  }
}

static void widen(box *b, const double lower[3], const double upper[3]) {
  for (int d = 0; d < 3; d++) {
    if (lower[d] < b->lower[d]) b->lower[d] = lower[d];
    if (upper[d] > b->upper[d]) b->upper[d] = upper[d];
  }
}

static void fill_boxes(probe_tree *tree) {
  for (size_t node = 1; node < 2 * tree->leaves; node++)
    tree->boxes[node] = (box){{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}};
  for (size_t i = 0; i < tree->count; i++) {
    const double *x = tree->probes[tree->order[i].cell].outside;
    widen(&tree->boxes[tree->leaves + i / PROBES_PER_LEAF], x, x);
  }
  for (size_t node = 2 * tree->leaves - 1; node > 1; node--)
    widen(&tree->boxes[node / 2], tree->boxes[node].lower, tree->boxes[node].upper);
}

static bool is_boundary(const hf_coarse_mesh *mesh, const int twin[], int side) {
  return twin[side] < 0 && side % HF_SIDES < 2 * mesh->dimension;
}

static hf_status plant_tree(const hf_coarse_mesh *mesh, const int twin[], hf_arena *arena,
                            probe_tree *tree) {
  size_t count = 0;
  for (int side = 0; side < HF_SIDES * mesh->cell_count; side++)
    count += is_boundary(mesh, twin, side) ? probes_per_side(mesh) : 0;
  if (count > HF_MAX_CELLS)
    return hf_fail(HF_BAD_INPUT, "the boundary has more than %d faces, which is the limit",
                   HF_MAX_CELLS / probes_per_side(mesh));
  *tree = (probe_tree){.leaves = 1};
  while (tree->leaves * PROBES_PER_LEAF < count)
    tree->leaves *= 2;
  HF_ALLOC(arena, tree->probes, count);
  HF_ALLOC(arena, tree->order, count);
  HF_ALLOC(arena, tree->boxes, 2 * tree->leaves);
  HF_TRY(hf_arena_status(arena));

  for (int side = 0; side < HF_SIDES * mesh->cell_count; side++) {
    if (!is_boundary(mesh, twin, side)) continue;
    place_probes(mesh, side, tree->probes + tree->count);
    tree->count += probes_per_side(mesh);
  }
  for (size_t i = 0; i < count; i++) {
    tree->order[i].cell = (int)i;
    for (int d = 0; d < mesh->dimension; d++) {
      tree->order[i].middle[d] = (float)(tree->probes[i].outside[d] - tree->probes[0].outside[d]);
      tree->order[i].size[d] = tree->probes[i].size;
    }
  }
  hf_order_cells(mesh->dimension, (int)count, tree->order);
  fill_boxes(tree);
  return HF_OK;
}

// A probe of another cell that lies in this one, or NULL.
static const probe *find_intruder(const probe_tree *tree, size_t node, const hf_mesh *lone,
                                  int cell, const box *bounds) {
  for (int d = 0; d < lone->dimension; d++)
    if (tree->boxes[node].lower[d] > bounds->upper[d] ||
        tree->boxes[node].upper[d] < bounds->lower[d])
      return NULL;
  if (node < tree->leaves) {
    const probe *found = find_intruder(tree, 2 * node, lone, cell, bounds);
    return found ? found : find_intruder(tree, 2 * node + 1, lone, cell, bounds);
  }
  const size_t first = (node - tree->leaves) * PROBES_PER_LEAF;
  for (size_t i = first; i < first + PROBES_PER_LEAF && i < tree->count; i++) {
    const probe *p = &tree->probes[tree->order[i].cell];
    double reference[3];
    if (p->side / HF_SIDES != cell && hf_cell_locate(lone, 0, p->outside, reference)) return p;
  }
  return NULL;
}

// Whether the cell has a corner at each of the side's.
static bool has_corners_of(const hf_coarse_mesh *mesh, int cell, int side, double slack) {
  const hf_side_corners corners =
      hf_coarse_side_corners(mesh, side, hf_coarse_is_inside_out(mesh, side / HF_SIDES));
  for (int i = 0; i < 2 * mesh->dimension - 2; i++) {
    bool found = false;
    for (int j = 0; j < 1 << mesh->dimension; j++)
      found |= hf_separation(mesh->vertex[mesh->cell_vertex[cell][j]],
                             mesh->vertex[corners.vertex[i]]) <= slack;
    if (!found) return false;
  }
  return true;
}

static hf_status refuse_contact(const hf_coarse_mesh *mesh, const hf_mesh *lone, int cell,
                                const probe *intruder) {
  const long long a = hf_coarse_element(mesh, cell);
  const long long b = hf_coarse_element(mesh, intruder->side / HF_SIDES);
  const char *faces = mesh->dimension == 2 ? "edges" : "faces";
  double x[3], reference[3];
  for (int d = 0; d < 3; d++)
    x[d] = (intruder->outside[d] + intruder->inside[d]) / 2;
  const hf_place_name place = hf_name_place(mesh->dimension, x);
  if (hf_cell_locate(lone, 0, intruder->inside, reference))
    return hf_fail(HF_BAD_INPUT,
                   "elements %lld and %lld overlap near %s: the mesh is tangled, has a hanging "
                   "node, or covers a region twice",
                   a, b, place.text);
  if (has_corners_of(mesh, cell, intruder->side,
                     hf_separation(intruder->outside, intruder->inside)))
    return hf_fail(HF_BAD_INPUT,
                   "elements %lld and %lld touch near %s, but with duplicate nodes; merge those "
                   "(Gmsh's Coherence Mesh), or leave a gap if a wall is meant",
                   a, b, place.text);
  return hf_fail(HF_BAD_INPUT,
                 "elements %lld and %lld meet at a hanging node, along their %s near %s; "
                 "neighbours must share whole %s",
                 a, b, faces, place.text, faces);
}

hf_status hf_check_contacts(const hf_coarse_mesh *mesh, const int twin[], hf_arena *scratch) {
  probe_tree tree;
  HF_TRY(plant_tree(mesh, twin, scratch, &tree));
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    double shape[HF_MAX_SHAPE_POINTS][3];
    const hf_mesh lone = hf_lone_cell(mesh, cell, shape);
    box bounds;
    hf_cell_bounds(&lone, 0, bounds.lower, bounds.upper);
    const probe *intruder = find_intruder(&tree, 1, &lone, cell, &bounds);
    if (intruder) return refuse_contact(mesh, &lone, cell, intruder);
  }
  return HF_OK;
}
