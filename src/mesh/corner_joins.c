// Which cells of a corner-point grid are joined: down each column, and between neighbouring ones.
#include "mesh/corner_grid.h"
#include "mesh/geometry.h"

#include <limits.h>

enum { BOTTOM = 4, TOP = 5 };

// Corners match if they are within this share of the cells' thickness.
static const double same_height = 1e-6, same_layer_surface = 1e-3;

typedef struct {
  const hf_corner_grid *grid;
  const int *cell_at;
  hf_coarse_mesh *mesh;
  int64_t overlap_count;
} joiner;

// Returns whether it has an area.
static bool corners_of(const joiner *j, int side, double corner[4][3]) {
  hf_coarse_side_points(j->mesh, side, corner);
  return hf_has_area(corner);
}

static double multiplier_at(const hf_corner_grid *grid, int place, int side) {
  const double *values = grid->multiplier[side ^ grid->lattice.against[side / 2]];
  return values ? values[place] : 1;
}

static double multiplier_of(const joiner *j, int side) {
  return multiplier_at(j->grid, j->mesh->lattice.place[side / HF_SIDES], side % HF_SIDES);
}

static void make_twins(joiner *j, int a, int b, double multiplier) {
  j->mesh->twin[a] = b;
  j->mesh->twin[b] = a;
  if (j->mesh->multiplier) j->mesh->multiplier[a] = j->mesh->multiplier[b] = multiplier;
}

static double thickness_at(const hf_corner_grid *grid, int place) {
  double sum = 0;
  for (int c = 0; c < 4; c++)
    sum += grid->height[place][c] - grid->height[place][c + 4];
  return fabs(sum) / 4;
}

// The cells at these levels of the column have none between them that is active.
static void join_layers(joiner *j, int column, int upper, int lower, hf_grid_gaps *gaps) {
  const hf_corner_grid *grid = j->grid;
  const hf_pinch *pinch = &grid->pinch;
  const int first = hf_lattice_place(&grid->lattice, column, upper);
  const int last = hf_lattice_place(&grid->lattice, column, lower);
  const int a = HF_SIDES * j->cell_at[first] + BOTTOM, b = HF_SIDES * j->cell_at[last] + TOP;
  double above[4][3], below[4][3], gap = 0, multiplier = multiplier_of(j, a);
  if (!corners_of(j, a, above) || !corners_of(j, b, below)) return;
  for (int c = 0; c < 4; c++)
    gap += (above[c][2] - below[c][2]) / 4;
  const double slack =
      same_layer_surface * fmin(thickness_at(grid, first), thickness_at(grid, last));
  const bool touch = gap <= slack, successive = lower == upper + 1;
  for (int level = upper + 1; level < lower; level++) {
    const int place = hf_lattice_place(&grid->lattice, column, level);
    if (grid->state[place] == HF_PLACE_TOO_SMALL && !pinch->counts_small)
      gap -= thickness_at(grid, place);
    const double between = multiplier_at(grid, place, BOTTOM);
    if (pinch->takes_least_below && between >= 0) multiplier = fmin(multiplier, between);
  }
  const bool joined = (successive && touch) || (pinch->on && gap <= pinch->thickness + slack);
  if (joined) make_twins(j, a, b, multiplier * multiplier_of(j, b));
  gaps->bridged += joined && !successive;
  gaps->pinched += !joined && gap <= slack;
  gaps->apart += !joined && successive;
}

static void join_column(joiner *j, int column, hf_grid_gaps *gaps) {
  const hf_lattice *lattice = &j->grid->lattice;
  for (int level = 0, upper = -1; level < lattice->size[2]; level++) {
    if (j->cell_at[hf_lattice_place(lattice, column, level)] < 0) continue;
    if (upper >= 0) join_layers(j, column, upper, level, gaps);
    upper = level;
  }
}

static bool is_above(const double a[4][3], const double b[4][3]) {
  return a[0][2] >= b[2][2] && a[1][2] >= b[3][2];
}

static void try_twins(joiner *j, const hf_overlap *pair) {
  const double(*a)[3] = pair->corner[0], (*b)[3] = pair->corner[1];
  const double thickness = fmax(a[2][2] - a[0][2], a[3][2] - a[1][2]);
  for (int c = 0; c < 4; c++)
    if (fabs(a[c][2] - b[c][2]) > same_height * thickness) return;
  make_twins(j, pair->side[0], pair->side[1], pair->multiplier);
}

// Only counts them, until they have an array.
static void try_overlap(joiner *j, const hf_overlap *pair) {
  if (pair->multiplier == 0 || !hf_overlap_matters(pair)) return;
  if (j->mesh->overlaps)
    j->mesh->overlaps[j->overlap_count] =
        (hf_coarse_overlap){{pair->side[0], pair->side[1]}, pair->multiplier};
  j->overlap_count++;
}

// The side of the cell at a level, if it has an area and no twin yet.
static bool open_side(const joiner *j, int column, int level, int side, hf_overlap *pair) {
  const int cell = j->cell_at[hf_lattice_place(&j->grid->lattice, column, level)];
  const int which = 1 - side % 2;
  pair->side[which] = HF_SIDES * cell + side;
  return cell >= 0 && j->mesh->twin[pair->side[which]] < 0 &&
         corners_of(j, pair->side[which], pair->corner[which]);
}

typedef void pair_action(joiner *j, const hf_overlap *pair);

// Goes down both columns together, and so meets only the pairs of sides that may touch.
static void face_columns(joiner *j, int column, int next, int d, pair_action *act) {
  const int levels = j->grid->lattice.size[2];
  hf_overlap pair = {0};
  for (int level = 0, first = 0; level < levels; level++) {
    if (!open_side(j, column, level, 2 * d + 1, &pair)) continue;
    bool passed_all = true;
    for (int other = first; other < levels && j->mesh->twin[pair.side[0]] < 0; other++) {
      if (!open_side(j, next, other, 2 * d, &pair) || is_above(pair.corner[1], pair.corner[0])) {
        if (passed_all) first = other + 1;
        continue;
      }
      if (is_above(pair.corner[0], pair.corner[1])) break;
      passed_all = false;
      pair.multiplier = multiplier_of(j, pair.side[0]) * multiplier_of(j, pair.side[1]);
      act(j, &pair);
    }
  }
}

static void face_all_columns(joiner *j, pair_action *act) {
  const hf_lattice *lattice = &j->grid->lattice;
  for (int column = 0; column < lattice->size[0] * lattice->size[1]; column++)
    for (int d = 0; d < 2; d++) {
      if (hf_lattice_index(lattice, column, d) == lattice->size[d] - 1) continue;
      const int next = column + (d == 0 ? 1 : lattice->size[0]);
      face_columns(j, lattice->against[d] ? next : column, lattice->against[d] ? column : next, d,
                   act);
    }
}

static hf_status list_overlaps(joiner *j) {
  hf_coarse_mesh *mesh = j->mesh;
  face_all_columns(j, try_overlap);
  if (j->overlap_count > INT_MAX / 8)
    return hf_fail(HF_BAD_INPUT, "the grid's faults have %lld overlaps; at most %d fit",
                   (long long)j->overlap_count, INT_MAX / 8);
  mesh->overlap_count = (int)j->overlap_count;
  if (mesh->overlap_count == 0) return HF_OK;
  HF_ALLOC(&mesh->arena, mesh->overlaps, mesh->overlap_count);
  HF_TRY(hf_arena_status(&mesh->arena));
  j->overlap_count = 0;
  face_all_columns(j, try_overlap);
  return HF_OK;
}

static void close_sealed_faces(hf_coarse_mesh *mesh) {
  bool any = false;
  for (int side = 0; side < HF_SIDES * mesh->cell_count; side++) {
    if (mesh->multiplier[side] == 0) mesh->twin[side] = -1;
    if (mesh->twin[side] < 0) mesh->multiplier[side] = 1;
    any |= mesh->multiplier[side] != 1;
  }
  if (!any) mesh->multiplier = NULL;
}

hf_status hf_corner_grid_join(const hf_corner_grid *grid, const int cell_at[], hf_coarse_mesh *mesh,
                              hf_grid_gaps *gaps) {
  const int sides = HF_SIDES * mesh->cell_count;
  HF_ALLOC(&mesh->arena, mesh->twin, sides);
  for (int side = 0; side < HF_SIDES && !mesh->multiplier; side++)
    if (grid->multiplier[side]) HF_ALLOC(&mesh->arena, mesh->multiplier, sides);
  HF_TRY(hf_arena_status(&mesh->arena));
  for (int side = 0; side < sides; side++)
    mesh->twin[side] = -1;
  joiner j = {grid, cell_at, mesh, 0};
  for (int column = 0; column < grid->lattice.size[0] * grid->lattice.size[1]; column++)
    join_column(&j, column, gaps);
  face_all_columns(&j, try_twins);
  HF_TRY(list_overlaps(&j));
  if (mesh->multiplier) close_sealed_faces(mesh);
  return HF_OK;
}
