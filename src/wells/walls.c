#include "wells/walls.h"

#include "wells/cloud.h"

#include <string.h>

// Three of the cell's longest edges, measured where the permeability is isotropic. The images in a
// farther wall act on a cell as they do on the bore.
double hf_sight(const hf_patch_cell *cell, int dimension, int d) {
  hf_tensor permeability = cell->permeability;
  if (dimension == 2) permeability.zz = 1;
  const hf_root root = hf_root_of(permeability);
  double length[3] = {0};
  for (int c = 0; c < dimension; c++)
    length[c] = hf_norm(hf_divide(&root, cell->edge[c]));
  return 3 * fmax(fmax(length[0], length[1]), length[2]) / length[d];
}

// Whether a side lies across the cell's direction d, and looks the way that the ray runs. A ray
// along a bent layer also grazes its top, which is a wall of another direction.
static bool faces(const hf_mesh *mesh, int side, const hf_patch_cell *home, int d, hf_vector ray) {
  const hf_mapped_point at = hf_side_map(mesh, side, (double[]){0.5, 0.5});
  double normals[3][3];
  hf_conormals(&at, normals);
  const hf_vector outward =
      hf_times(side % 2 ? 1 : -1, hf_vector_from(normals[side % HF_SIDES / 2]));
  for (int c = 0; c < 3; c++)
    if (fabs(hf_inner(outward, home->edge[c])) > fabs(hf_inner(outward, home->edge[d])))
      return false;
  return hf_inner(outward, ray) > 0;
}

// The share of the ray that runs before this rank's first wall, or infinity.
static double cast(const hf_space *space, const hf_search *search, const hf_patch_cell *home, int d,
                   hf_segment ray, double *image_sign) {
  double nearest = INFINITY;
  for (int cell = -1; (cell = hf_next_cell_near(search, ray, cell + 1)) >= 0;)
    for (int side = 0; side < hf_side_count(space->mesh); side++) {
      const int sign = hf_image_sign(space, cell, side);
      if (sign == 0 || !faces(space->mesh, HF_SIDES * cell + side, home, d, ray.run)) continue;
      double t[HF_MAX_CROSSINGS];
      const int count = hf_cross_side(space->mesh, HF_SIDES * cell + side, ray, t);
      for (int i = 0; i < count; i++) {
        if (t[i] < 0 || t[i] > fmin(nearest, 1)) continue;
        *image_sign = t[i] < nearest ? sign : fmax(sign, *image_sign);
        nearest = t[i];
      }
    }
  return nearest;
}

static hf_walls look_around(const hf_space *space, const hf_search *search, hf_segment stub,
                            const hf_patch *patch) {
  const hf_patch_cell *home = patch->cell;
  // The rays start a little inside, so that they do not run along faces.
  const hf_vector middle = hf_point_on(stub, 0.5);
  const hf_vector nudge = hf_times(1e-4, hf_minus(home->centroid, middle));
  hf_walls walls = {0};
  for (int side = 0; side < hf_side_count(space->mesh); side++) {
    const int d = side / 2;
    const double sense = side % 2 ? 1 : -1;
    const double edges = hf_sight(home, space->mesh->dimension, d);
    const hf_segment ray = {hf_plus(middle, 1, nudge), hf_times(sense * edges, home->edge[d])};
    walls.distance[side] = edges * cast(space, search, home, d, ray, &walls.image_sign[side]) +
                           sense * hf_inner(hf_dual(home->edge, d), nudge);
    // A well on the boundary is half a well, whatever is given there.
    if (hf_sides_at(patch->place) >> d & 1 && side == hf_nearer_side(patch->place, d) &&
        patch->side[side].image_sign != 0) {
      walls.distance[side] = 0;
      walls.image_sign[side] = 1;
    }
  }
  return walls;
}

void hf_find_walls(const hf_space *space, const hf_search *search, hf_stubs stubs,
                   const hf_patch *patches, hf_walls *scratch, hf_walls *walls) {
  const int numbers = 2 * HF_SIDES * stubs.count;
  for (int i = 0; i < stubs.count; i++)
    walls[i] = patches[i].cell[0].count == 1
                   ? look_around(space, search, stubs.stub[i], &patches[i])
                   : (hf_walls){0};
  memcpy(scratch, walls, stubs.count * sizeof *walls);
  hf_reduce(space->mesh->comm, space->profile, MPI_MIN, numbers, (double *)scratch);
  for (int i = 0; i < stubs.count; i++)
    for (int side = 0; side < HF_SIDES; side++)
      if (walls[i].distance[side] > scratch[i].distance[side]) {
        walls[i].distance[side] = scratch[i].distance[side];
        walls[i].image_sign[side] = -1;
      }
  hf_reduce(space->mesh->comm, space->profile, MPI_MAX, numbers, (double *)walls);
}
