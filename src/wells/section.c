// A source spread evenly over a patch raises its mean pressure to that at the patch's geometric
// mean distance from a point source. The section's points are complex numbers here.
#include "wells/section.h"

#include "basis/lagrange.h"

#include <complex.h>

hf_section hf_section_across(hf_vector bore, hf_tensor permeability) {
  const hf_vector t = hf_direction(bore);
  const hf_vector other = fabs(t.at[0]) < 0.5 ? (hf_vector){{1, 0, 0}} : (hf_vector){{0, 1, 0}};
  const hf_vector v = hf_direction(hf_cross(t, other));
  const hf_vector u = hf_cross(v, t);
  const double uu = hf_tensor_form(permeability, u.at, u.at);
  const double vv = hf_tensor_form(permeability, v.at, v.at);
  const double uv = hf_tensor_form(permeability, u.at, v.at);
  const double mean = sqrt(uu * vv - uv * uv);
  const double scale = 1 / sqrt(vv * mean);
  return (hf_section){
      .axis = {hf_plus(hf_times(scale * vv, u), -scale * uv, v), hf_times(scale * mean, v)},
      .permeability = mean,
      .widening = sqrt((uu + vv) / mean + 2) / 2,
  };
}

static double complex project(const hf_section *section, hf_vector x) {
  return hf_inner(section->axis[0], x) + I * hf_inner(section->axis[1], x);
}

// The first (0) or second (1) of a cell's directions across the well.
static int across(int along, int which) {
  return hf_side_axis(2 * along, which);
}

double hf_angle_at_edge(const hf_section *section, const hf_mapped_point *at, const double place[3],
                        int along) {
  hf_vector tangent[3];
  hf_tangents(at, tangent);
  const int a = across(along, 0);
  const int b = across(along, 1);
  const double between = fabs(carg(project(section, tangent[b]) / project(section, tangent[a])));
  return (place[a] > 0.5) == (place[b] > 0.5) ? between : M_PI - between;
}

enum { POINTS = 12 };

typedef struct {
  double point[POINTS], weight[POINTS];
} rule;

// For the distance between two points of the unit interval.
static rule rule_for_distances(void) {
  rule r;
  hf_gauss_rule(POINTS, r.point, r.weight);
  for (int i = 0; i < POINTS; i++)
    r.weight[i] *= 1 - r.point[i];
  return r;
}

static double square(double complex z) {
  return creal(z) * creal(z) + cimag(z) * cimag(z);
}

// Between the points of a parallelogram and those of a shifted copy.
static double mean_log_distance(const rule *r, const double complex edge[2], double complex shift) {
  double sum = 0;
  for (int j = 0; j < POINTS; j++)
    for (int i = 0; i < POINTS; i++) {
      const double complex a = r->point[i] * edge[0];
      const double complex b = r->point[j] * edge[1];
      const double product = square(shift + a + b) * square(shift + a - b) * square(shift - a + b) *
                             square(shift - a - b);
      sum += r->weight[i] * r->weight[j] * log(product) / 2;
    }
  return sum;
}

// Copies of the cell stand for the others around the edge, or for its images in a wall.
double hf_section_resistance_at_edge(hf_segment stub, double radius, const hf_patch_cell *cell) {
  const int along = hf_direction_in(cell, stub.run);
  const hf_section section = hf_section_across(stub.run, cell->permeability);
  const double complex edge[2] = {2 * project(&section, cell->edge[across(along, 0)]),
                                  2 * project(&section, cell->edge[across(along, 1)])};
  const rule r = rule_for_distances();
  return mean_log_distance(&r, edge, 0) - log(radius * section.widening);
}

typedef struct {
  double complex point, along;
  double sign;
} mirror;

// A patch in the section, with the well at 0.
typedef struct {
  double complex centroid[HF_PATCH_CELLS], edge[HF_PATCH_CELLS][2];
  mirror mirrors[2][3]; // by direction: none, then the boundary at each end
  double radius;
  rule rule;
} plan;

static mirror mirror_at(const hf_section *section, hf_segment stub, const hf_patch *patch, int d,
                        int end) {
  const hf_patch_side *side = &patch->side[2 * d + end];
  const bool nearer = hf_nearer_side(patch->place, d) == 2 * d + end;
  // A well on the boundary is half a well, whatever is given there.
  const bool halved = nearer && hf_sides_at(patch->place) >> d & 1 && side->image_sign != 0;
  if (nearer && patch->cell[1 << d].share > 0) side = &patch->far_side[d];
  return (mirror){project(section, hf_minus(side->middle, stub.from)),
                  project(section, hf_cross(side->normal, stub.run)),
                  halved ? 1 : side->image_sign};
}

static plan draw(const hf_section *section, hf_segment stub, const hf_patch *patch) {
  const int along = hf_direction_in(patch->cell, stub.run);
  plan p = {.mirrors = {{{.sign = 1}}, {{.sign = 1}}}, .rule = rule_for_distances()};
  for (int role = 0; role < HF_PATCH_CELLS; role++) {
    const hf_patch_cell *cell = &patch->cell[role];
    if (cell->share == 0) continue;
    p.centroid[role] = project(section, hf_minus(cell->centroid, stub.from));
    for (int i = 0; i < 2; i++)
      p.edge[role][i] = project(section, cell->edge[across(hf_direction_in(cell, stub.run), i)]);
  }
  for (int i = 0; i < 4; i++)
    p.mirrors[i / 2][1 + i % 2] = mirror_at(section, stub, patch, across(along, i / 2), i % 2);
  return p;
}

static double complex reflect(const mirror in[2], double complex z) {
  for (const mirror *m = in; m < in + 2; m++)
    if (m->along != 0) z = m->point + m->along * conj((z - m->point) / m->along);
  return z;
}

// How much more the bore feels of the well, or of one of its images, than a cell feels of the
// patch.
static double excess(const hf_patch *patch, const plan *p, int own, const mirror in[2]) {
  double sum = -log(fmax(cabs(reflect(in, 0)), p->radius));
  for (int role = 0; role < HF_PATCH_CELLS; role++) {
    if (patch->cell[role].share == 0) continue;
    const double complex shift = reflect(in, p->centroid[role]) - p->centroid[own];
    sum += patch->cell[role].share / 2 *
           (mean_log_distance(&p->rule, p->edge[own], shift) +
            mean_log_distance(&p->rule, p->edge[role], shift));
  }
  return sum;
}

double hf_section_resistance(hf_segment stub, double radius, const hf_patch *patch, int role) {
  const hf_section section = hf_section_across(stub.run, hf_rock_at_stub(patch, role));
  plan p = draw(&section, stub, patch);
  p.radius = radius * section.widening;
  double sum = 0;
  for (int image = 0; image < 9; image++) {
    const mirror in[2] = {p.mirrors[0][image % 3], p.mirrors[1][image / 3]};
    const double sign = in[0].sign * in[1].sign;
    if (sign != 0) sum += sign * excess(patch, &p, role, in);
  }
  return hf_part_in_rock(patch) * sum;
}
