#include "wells/column.h"

#include "wells/cloud.h"

enum {
  HALF = HF_SLICES / 2,
  INNER = 6
}; // slices on each side of the centroid, and those in cell 0

// Layers lie across the direction of the cell whose sides are most nearly level.
static int direction_across_layers(const hf_patch_cell *cell) {
  return hf_direction_in(
      &(hf_patch_cell){.edge = {hf_direction(cell->edge[0]), hf_direction(cell->edge[1]),
                                hf_direction(cell->edge[2])}},
      (hf_vector){{0, 0, 1}});
}

// The bounds of `count` slices, which grow from one height to the other.
static void grade(double from, double to, int count, int stride, double *bound) {
  const double scale = 0.08; // the distance within which the slices are about equal
  for (int i = 0; i <= count; i++, bound += stride)
    *bound = from + stride * scale * expm1(log1p(fabs(to - from) / scale) * i / count);
}

hf_slicing hf_slice(const hf_patch_cell *home, hf_segment stub, const hf_walls *walls) {
  const double least = 1e-6;
  const int d = direction_across_layers(home);
  hf_slicing slicing = {
      .direction = d,
      .middle = hf_inner(hf_dual(home->edge, d), hf_minus(hf_point_on(stub, 0.5), home->centroid))};
  for (int end = 0; end < 2; end++) {
    const int sense = 2 * end - 1;
    const double distance = fmin(walls->distance[2 * d + end], hf_sight(home, 3, d));
    const double far = fmax(sense * slicing.middle + distance, 2 * least);
    const double side = fmin(0.5, far - least);
    double *bound = &slicing.bound[HALF + sense * INNER];
    grade(sense * side, 0, INNER, -sense, bound);
    grade(sense * side, sense * far, HALF - INNER, sense, bound);
    slicing.sign[end] = walls->image_sign[2 * d + end];
  }
  return slicing;
}

bool hf_needs_layers(const hf_column *column, const hf_slicing *slicing) {
  const int beyond = slicing->middle > 0 ? HALF + INNER : HALF - INNER - 1;
  if (hf_lies_on_side(slicing) && fabs(column->conductance[beyond]) > 1e-3 * column->rock[beyond])
    return false;
  for (int i = 0; i < HF_SLICES; i++)
    if (column->conductance[i] != 0 || column->resistance[i] != 0) return true;
  return false;
}

// The geometric mean of the permeability along layers that have this normal.
static double along_layers(hf_tensor permeability, hf_vector normal) {
  const hf_root root = hf_root_of(permeability);
  return root.xx * root.yy * root.zz / sqrt(hf_tensor_form(permeability, normal.at, normal.at));
}

// Where a line enters (0) and leaves (1) a cell, and the multipliers of those sides.
typedef struct {
  double height[2], multiplier[2];
} chord;

static chord chord_of(const hf_mesh *mesh, int cell, hf_segment line) {
  chord c = {.height = {INFINITY, -INFINITY}};
  for (int side = 0; side < HF_SIDES; side++) {
    double t[HF_MAX_CROSSINGS];
    for (int i = hf_cross_side(mesh, HF_SIDES * cell + side, line, t); i-- > 0;)
      for (int end = 0; end < 2; end++) {
        if (end ? t[i] < c.height[1] : t[i] > c.height[0]) continue;
        c.height[end] = t[i];
        c.multiplier[end] = mesh->multiplier ? fmin(mesh->multiplier[cell][side], 1) : 1;
      }
  }
  return c;
}

static void add_cell(const hf_space *space, int cell, const hf_patch_cell *home,
                     const hf_slicing *slicing, hf_column *column) {
  const hf_vector normal = hf_dual(home->edge, slicing->direction);
  const hf_tensor permeability = space->model->permeability[cell];
  const double along =
      along_layers(permeability, normal) / along_layers(home->permeability, normal);
  const double across = hf_tensor_form(home->permeability, normal.at, normal.at) /
                        hf_tensor_form(permeability, normal.at, normal.at);
  const chord c =
      chord_of(space->mesh, cell, (hf_segment){home->centroid, home->edge[slicing->direction]});
  const double half = (c.height[1] - c.height[0]) / 2;
  for (int i = 0; i < HF_SLICES && half > 0; i++) {
    const double *bound = slicing->bound + i;
    const double height = fmax(fmin(bound[1], c.height[1]) - fmax(bound[0], c.height[0]), 0);
    column->rock[i] += height;
    column->conductance[i] += height * (along - 1);
    column->resistance[i] += height * (across - 1);
    // Each of a face's cells brings its own part of a barrier, which goes just inside it.
    for (int end = 0; end < 2; end++) {
      const double inside = c.height[end] + (end ? -1e-3 : 1e-3) * half;
      if (bound[0] <= inside && inside < bound[1])
        column->resistance[i] += (1 / c.multiplier[end] - 1) * half * across;
    }
  }
}

void hf_find_columns(const hf_space *space, const hf_search *search, hf_stubs stubs,
                     const hf_patch *patches, const hf_walls *walls, hf_column *columns) {
  for (int i = 0; i < stubs.count; i++) {
    const hf_patch_cell *home = patches[i].cell;
    if (home->count != 1) continue;
    const hf_slicing slicing = hf_slice(home, stubs.stub[i], &walls[i]);
    const hf_segment line = hf_part_of((hf_segment){home->centroid, home->edge[slicing.direction]},
                                       slicing.bound[0], slicing.bound[HF_SLICES]);
    for (int cell = -1; (cell = hf_next_cell_near(search, line, cell + 1)) >= 0;)
      add_cell(space, cell, home, &slicing, &columns[i]);
  }
  hf_reduce(space->mesh->comm, space->profile, MPI_SUM,
            stubs.count * (int)(sizeof *columns / sizeof(double)), (double *)columns);
}
