#include "wells/patch.h"

#include "mesh/geometry.h"

#include <math.h>
#include <string.h>

static void describe(const hf_space *space, int cell, hf_patch_cell *to) {
  const hf_mapped_point centre = hf_cell_map(space->mesh, cell, (double[]){0.5, 0.5});
  to->count++;
  to->id = (double)space->mesh->cell_id[cell];
  to->rock_type = space->model->rock_type[cell];
  to->permeability = space->model->permeability[cell];
  double centroid[3];
  hf_cell_volume(space->mesh, cell, centroid);
  memcpy(to->centroid, centroid, sizeof to->centroid);
  for (int i = 0; i < 4; i++)
    to->edge[i / 2][i % 2] = centre.jacobian[i % 2][i / 2];
}

static int image_sign(const hf_space *space, int cell, int side) {
  const int face = space->mesh->cell_face[cell][side];
  if (space->mesh->face_side[face][1] != HF_SIDE_BOUNDARY) return 0;
  const int boundary = space->model->face_boundary[face];
  return boundary >= 0 && space->model->boundaries[boundary].pressure.given ? -1 : 1;
}

static hf_patch_side describe_side(const hf_space *space, int cell, int side) {
  const hf_mapped_point at = hf_side_map(space->mesh, HF_SIDES * cell + side, (double[]){0.5});
  return (hf_patch_side){.middle = {at.x[0], at.x[1]},
                         .along = {at.jacobian[0][side < 2], at.jacobian[1][side < 2]},
                         .image_sign = image_sign(space, cell, side)};
}

static void add_up(const hf_space *space, size_t bytes, void *values) {
  hf_reduce(space->mesh->comm, space->profile, MPI_SUM, (int)(bytes / sizeof(double)), values);
}

// Of the cells that touch the well, the one with the lowest id, whatever the partition.
static void find_home(const hf_space *space, const hf_well *well, hf_well_patch *patch) {
  const hf_mesh *mesh = space->mesh;
  int home = -1;
  double lowest = INFINITY;
  double place[2];
  for (int cell = 0; cell < mesh->cell_count; cell++)
    if ((double)mesh->cell_id[cell] < lowest && hf_cell_locate(mesh, cell, well->at, place)) {
      home = cell;
      lowest = (double)mesh->cell_id[cell];
    }
  hf_reduce(mesh->comm, space->profile, MPI_MIN, 1, &lowest);
  *patch = (hf_well_patch){0};
  if (home >= 0 && (double)mesh->cell_id[home] == lowest) {
    describe(space, home, patch->cell);
    hf_cell_locate(mesh, home, well->at, patch->place);
    const double corner[2] = {patch->place[0] > 0.5, patch->place[1] > 0.5};
    memcpy(patch->corner, hf_cell_map(mesh, home, corner).x, sizeof patch->corner);
    for (int side = 0; side < 4; side++)
      patch->side[side] = describe_side(space, home, side);
  }
  add_up(space, sizeof *patch, patch);
}

// Enters a cell that meets the well's own at the corner, if faces join the two.
static void enter_neighbour(const hf_space *space, int cell, const double corner[2],
                            hf_well_patch *patch) {
  for (int d = 0; d < 2; d++) {
    const hf_patch_side *side = &patch->side[hf_nearer_side(patch->place, d)];
    double place[2];
    if (!hf_cell_locate(space->mesh, cell, side->middle, place)) continue;
    if (side->image_sign != 0) return;
    describe(space, cell, &patch->cell[1 + d]);
    patch->cell[1 + d].far_side =
        describe_side(space, cell, hf_nearer_side(place, hf_on_side(place[1])) ^ 1);
    return;
  }
  for (int d = 0; d < 2; d++)
    if (image_sign(space, cell, hf_nearer_side(corner, d)) != 0) return;
  describe(space, cell, &patch->cell[3]);
}

static void find_neighbours(const hf_space *space, hf_well_patch *patch) {
  double corner[2];
  for (int cell = 0; cell < space->mesh->cell_count; cell++)
    if ((double)space->mesh->cell_id[cell] != patch->cell[0].id &&
        hf_cell_locate(space->mesh, cell, patch->corner, corner))
      enter_neighbour(space, cell, corner, patch);
  add_up(space, 3 * sizeof *patch->cell, patch->cell + 1);
}

// From 1 for the same rock down to 0. A well must not draw on rock other than that which it is in.
static double likeness(const hf_patch_cell *a, const hf_patch_cell *b) {
  if (a->count != 1 || b->count != 1 || a->rock_type != b->rock_type) return 0;
  return exp(-fmax(fabs(log(a->permeability.xx / b->permeability.xx)),
                   fabs(log(a->permeability.yy / b->permeability.yy))));
}

// Bilinear in how far the well reaches towards cells 1 and 2.
static void set_shares(hf_well_patch *patch, const double reach[2], double beyond_corner) {
  const double total = 1 - reach[0] * reach[1] * (1 - beyond_corner);
  for (int i = 0; i < 4; i++)
    patch->cell[i].share = (i % 2 ? reach[0] : 1 - reach[0]) * (i / 2 ? reach[1] : 1 - reach[1]) *
                           (i == 3 ? beyond_corner : 1) / total;
}

// How far x lies from the cell's centroid along its direction d, times the cell's area.
static double offset(const hf_patch_cell *cell, int d, const double x[2]) {
  return (x[0] - cell->centroid[0]) * cell->edge[!d][1] -
         (x[1] - cell->centroid[1]) * cell->edge[!d][0];
}

// Moves the centre of mass onto the well, in each direction that is free. On equal parallelograms
// the first round does.
static void centre_on(const double at[2], const bool free[2], hf_well_patch *patch,
                      double reach[2]) {
  enum { ROUNDS = 8 };
  const hf_patch_cell *cell = patch->cell;
  for (int round = 0; round < 2 * ROUNDS; round++) {
    const int d = round % 2;
    if (!free[d]) continue;
    set_shares(patch, reach, cell[3].count == 1);
    double miss = offset(cell, d, at);
    for (int i = 1; i < 4; i++)
      miss -= cell[i].share * offset(cell, d, cell[i].centroid);
    reach[d] = fmin(fmax(reach[d] + miss / offset(cell, d, cell[1 + d].centroid), 0), 0.9);
  }
}

static void share_out(const double at[2], hf_well_patch *patch) {
  const hf_patch_cell *cell = patch->cell;
  bool free[2];
  double reach[2];
  for (int d = 0; d < 2; d++) {
    free[d] = cell[1 + d].count == 1 && !hf_on_side(patch->place[d]);
    reach[d] = cell[1 + d].count == 1 && !free[d] ? 0.5 : 0;
  }
  const bool on_face = reach[0] + reach[1] > 0;
  centre_on(at, free, patch, reach);
  for (int d = 0; d < 2; d++) {
    if (free[d]) reach[d] *= likeness(cell, &cell[1 + d]);
    if (free[d] && on_face && cell[3].count == 1) reach[d] *= likeness(&cell[2 - d], &cell[3]);
    if (reach[d] < 1e-6) reach[d] = 0;
  }
  set_shares(patch, reach, on_face ? cell[3].count == 1 : likeness(cell, &cell[3]));
}

void hf_find_well_patches(const hf_space *space, hf_well_patch *patches) {
  for (int w = 0; w < space->model->well_count; w++) {
    find_home(space, &space->model->wells[w], &patches[w]);
    if (hf_on_vertex(patches[w].place)) continue;
    find_neighbours(space, &patches[w]);
    share_out(space->model->wells[w].at, &patches[w]);
  }
}
