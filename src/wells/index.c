// A source spread evenly over a patch raises its mean pressure to that at the patch's geometric
// mean distance from a point source. Lengths and angles are those of the plane of equal area in
// which the permeability is isotropic, whose points are complex numbers here.
#include "wells/index.h"

#include "basis/lagrange.h"
#include "mesh/geometry.h"

#include <complex.h>
#include <math.h>

static double mean_permeability(hf_tensor k) {
  return sqrt(k.xx * k.yy - k.xy * k.xy);
}

static double complex isotropic(hf_tensor k, double x, double y) {
  const double mean = mean_permeability(k);
  return (k.yy * x - k.xy * y + I * mean * y) / sqrt(k.yy * mean);
}

static double complex tangent(hf_tensor k, const hf_mapped_point *at, int d) {
  return isotropic(k, at->jacobian[0][d], at->jacobian[1][d]);
}

// The bore is an ellipse, which acts as a circle of its mean semi-axis.
static double bore_radius(const hf_well *well, hf_tensor k) {
  return well->radius * sqrt((k.xx + k.yy) / mean_permeability(k) + 2) / 2;
}

// Between the points of a parallelogram and those of a shifted copy.
static double mean_log_distance(const double complex edge[2], double complex shift) {
  enum { POINTS = 12 };
  double point[POINTS];
  double weight[POINTS];
  hf_gauss_rule(POINTS, point, weight);
  double sum = 0;
  for (int j = 0; j < POINTS; j++)
    for (int i = 0; i < POINTS; i++) {
      const double complex a = point[i] * edge[0];
      const double complex b = point[j] * edge[1];
      const double complex product =
          (shift + a + b) * (shift + a - b) * (shift - a + b) * (shift - a - b);
      sum += weight[i] * (1 - point[i]) * weight[j] * (1 - point[j]) * log(cabs(product));
    }
  return sum;
}

// Copies of the cell stand for the others around the vertex, or for its images in a wall.
static hf_well_index index_at_vertex(const hf_space *space, const hf_well *well, int cell) {
  double place[2];
  if (!hf_cell_locate(space->mesh, cell, well->at, place)) return (hf_well_index){0};
  const hf_tensor k = space->model->permeability[cell];
  const hf_mapped_point centre = hf_cell_map(space->mesh, cell, (double[]){0.5, 0.5});
  const hf_mapped_point at = hf_cell_map(space->mesh, cell, place);
  const double complex edge[2] = {2 * tangent(k, &centre, 0), 2 * tangent(k, &centre, 1)};
  const double between = fabs(carg(tangent(k, &at, 1) / tangent(k, &at, 0)));
  const double angle = (place[0] > 0.5) == (place[1] > 0.5) ? between : M_PI - between;
  return (hf_well_index){
      .aperture = angle * mean_permeability(k),
      .resistance = mean_log_distance(edge, 0) - log(bore_radius(well, k)) + well->skin,
  };
}

typedef struct {
  double complex point, along;
  double sign;
} mirror;

// A patch in the isotropic plane, with the well at 0.
typedef struct {
  double complex centroid[4], edge[4][2];
  mirror mirrors[2][3]; // by direction: none, then the boundary at each end
} plan;

static mirror mirror_at(const hf_well_patch *patch, int d, int end, hf_tensor k,
                        const double at[2]) {
  const hf_patch_side *side = &patch->side[2 * d + end];
  const bool nearer = hf_nearer_side(patch->place, d) == 2 * d + end;
  // A well on the boundary is half a well, whatever is given there.
  const bool halved = nearer && hf_on_side(patch->place[d]) && side->image_sign != 0;
  if (nearer && patch->cell[1 + d].share > 0) side = &patch->cell[1 + d].far_side;
  return (mirror){isotropic(k, side->middle[0] - at[0], side->middle[1] - at[1]),
                  isotropic(k, side->along[0], side->along[1]), halved ? 1 : side->image_sign};
}

static plan draw(const hf_well_patch *patch, hf_tensor k, const double at[2]) {
  plan p = {.mirrors = {{{.sign = 1}}, {{.sign = 1}}}};
  for (int i = 0; i < 4; i++) {
    const hf_patch_cell *cell = &patch->cell[i];
    p.centroid[i] = isotropic(k, cell->centroid[0] - at[0], cell->centroid[1] - at[1]);
    for (int d = 0; d < 2; d++)
      p.edge[i][d] = isotropic(k, cell->edge[d][0], cell->edge[d][1]);
    p.mirrors[i / 2][1 + i % 2] = mirror_at(patch, i / 2, i % 2, k, at);
  }
  return p;
}

static double complex reflect(const mirror in[2], double complex z) {
  for (const mirror *m = in; m < in + 2; m++)
    if (m->along != 0) z = m->point + m->along * conj((z - m->point) / m->along);
  return z;
}

// How much more the bore feels of the well, or of one of its images, than a cell feels of the
// patch.
static double excess(const hf_well_patch *patch, const plan *p, int own, const mirror in[2],
                     double radius) {
  double sum = -log(fmax(cabs(reflect(in, 0)), radius));
  for (int i = 0; i < 4; i++) {
    if (patch->cell[i].share == 0) continue;
    const double complex shift = reflect(in, p->centroid[i]) - p->centroid[own];
    sum += patch->cell[i].share / 2 *
           (mean_log_distance(p->edge[own], shift) + mean_log_distance(p->edge[i], shift));
  }
  return sum;
}

static hf_well_index index_in_patch(const hf_well *well, const hf_well_patch *patch, int own) {
  // The rock is that at the well, on this cell's side of any face that the well lies on.
  const int face = hf_on_side(patch->place[0]) + 2 * hf_on_side(patch->place[1]);
  const hf_tensor k = patch->cell[own & face].permeability;
  const double part = face && patch->cell[face].share == 0 ? 0.5 : 1;
  const plan p = draw(patch, k, well->at);
  double sum = 0;
  for (int image = 0; image < 9; image++) {
    const mirror in[2] = {p.mirrors[0][image % 3], p.mirrors[1][image / 3]};
    const double sign = in[0].sign * in[1].sign;
    if (sign != 0) sum += sign * excess(patch, &p, own, in, bore_radius(well, k));
  }
  return (hf_well_index){
      .aperture = 2 * M_PI * part * patch->cell[own].share * mean_permeability(k),
      .resistance = part * sum + well->skin,
  };
}

hf_well_index hf_find_well_index(const hf_space *space, const hf_well *well,
                                 const hf_well_patch *patch, int cell) {
  if (hf_on_vertex(patch->place)) return index_at_vertex(space, well, cell);
  for (int i = 0; i < 4; i++)
    if (patch->cell[i].share > 0 && patch->cell[i].id == (double)space->mesh->cell_id[cell])
      return index_in_patch(well, patch, i);
  return (hf_well_index){0};
}
