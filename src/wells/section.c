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

typedef struct {
  double complex point, along; // `along` has a length of 1
  double sign;                 // 0 if there is no such wall
} mirror;

// A patch in the section, with the well at 0.
typedef struct {
  double share[HF_PATCH_CELLS];
  double complex centroid[HF_PATCH_CELLS], edge[HF_PATCH_CELLS][2];
  mirror mirrors[2][3]; // by direction: none, then the boundary at each end
  mirror distant[2][2]; // walls within two cells or so, which count only at the ends of a strip
  // Between two walls, a source stands for an endless row of images, two gaps apart.
  double complex to_row; // pi / 2 over the gap, turned along the walls; or 0
  bool row_alternates;
  double complex aside; // from the middle of the copies around an edge, to the cell itself
  double radius;
  rule rule;
} plan;

// What the rest of its row adds to the logarithm of the distance from a source. The products over
// the rows are those of sinh(x) / x and of tanh(x / 2) / (x / 2).
static double rest_of_row(const plan *p, double complex z) {
  const double complex x = p->to_row * z;
  if (square(x) < 1e-12) return 0;
  const double along = fabs(creal(x));
  const double complex decay = cexp(-along + I * cimag(x));
  if (p->row_alternates) return log(4 * square(1 - decay) / square((1 + decay) * x)) / 2;
  return along + log(square(1 - decay * decay) / square(2 * x)) / 2;
}

// Between the points of a parallelogram and those of a shifted copy.
static double mean_log_distance(const plan *p, const double complex edge[2], double complex shift) {
  const rule *r = &p->rule;
  double sum = 0;
  for (int j = 0; j < POINTS; j++)
    for (int i = 0; i < POINTS; i++) {
      const double complex a = r->point[i] * edge[0];
      const double complex b = r->point[j] * edge[1];
      const double complex z[4] = {shift + a + b, shift + a - b, shift - a + b, shift - a - b};
      double logs = log(square(z[0]) * square(z[1]) * square(z[2]) * square(z[3])) / 2;
      for (int k = 0; k < 4; k++)
        logs += rest_of_row(p, z[k]);
      sum += r->weight[i] * r->weight[j] * logs;
    }
  return sum;
}

static double complex reflect(const mirror in[2], double complex z) {
  for (const mirror *m = in; m < in + 2; m++)
    if (m->along != 0) z = m->point + m->along * conj((z - m->point) / m->along);
  return z;
}

// How much more the bore feels of the well, or of one of its images, than a cell feels of the
// patch.
static double excess(const plan *p, int own, const mirror in[2]) {
  const double complex image = reflect(in, 0);
  double sum = -log(fmax(cabs(image), p->radius)) - rest_of_row(p, image);
  for (int role = 0; role < HF_PATCH_CELLS; role++) {
    if (p->share[role] == 0) continue;
    const double complex shift = reflect(in, p->centroid[role]) - p->centroid[own];
    sum += p->share[role] / 2 *
           (mean_log_distance(p, p->edge[own], shift) + mean_log_distance(p, p->edge[role], shift));
  }
  return sum;
}

static double distance_to(const mirror *m) {
  return m->sign == 0 ? INFINITY : fabs(cimag(m->point / m->along));
}

// Along a strip the images do not fade. Each end's alone would decide which way the well's flow
// goes, so they share that by their nearness.
static void close_strip(const mirror distant[2], mirror ends[2]) {
  for (int end = 0; end < 2; end++)
    if (ends[end].sign == 0) ends[end] = distant[end];
  const double distance[2] = {distance_to(&ends[0]), distance_to(&ends[1])};
  for (int end = 0; end < 2 && isfinite(distance[0] + distance[1]); end++)
    ends[end].sign *= distance[!end] / (distance[0] + distance[1]);
}

// In the narrowest gap between two walls, the rows take the place of the farther wall.
static void set_rows(plan *p) {
  double gap[2];
  for (int i = 0; i < 2; i++)
    gap[i] = distance_to(&p->mirrors[i][1]) + distance_to(&p->mirrors[i][2]);
  const int narrowest = gap[1] < 0.999 * gap[0];
  if (isinf(gap[narrowest])) return;
  mirror *ends = p->mirrors[narrowest] + 1;
  const int farther = distance_to(&ends[1]) > 0.999 * distance_to(&ends[0]);
  p->to_row = M_PI / (2 * gap[narrowest] * ends[!farther].along);
  p->row_alternates = ends[0].sign != ends[1].sign;
  ends[farther].sign = 0;
  close_strip(p->distant[!narrowest], p->mirrors[!narrowest] + 1);
}

// `part` is that of the source which is the well's own, where images in a wall coincide with it.
static double resistance_in(plan *p, int own, double part, double skin) {
  const double in_open_rock = skin + excess(p, own, (mirror[2]){0});
  set_rows(p);
  double sum = 0;
  for (int image = 0; image < 9; image++) {
    const mirror in[2] = {p->mirrors[0][image % 3], p->mirrors[1][image / 3]};
    const double sign = in[0].sign * in[1].sign;
    if (sign == 0) continue;
    // The copies' mean misses the slope along a strip that an image in its end gives the cell.
    const double ahead = creal(p->to_row * reflect(in, 0));
    const double slope = p->row_alternates ? 0 : tanh(ahead);
    sum += sign * (excess(p, own, in) - slope * creal(p->to_row * p->aside));
  }
  return hf_bounded_resistance(part * sum + skin, in_open_rock);
}

static mirror mirror_through(double complex point, double complex along, double sign) {
  return (mirror){point, sign == 0 ? 0 : along / cabs(along), sign};
}

// The plan without its cells. A square cell feels a distant image just as its centre does, so walls
// count only as far off as the cell is drawn out along them.
static plan draw_walls(const hf_section *section, const hf_surroundings *around) {
  plan p = {.mirrors = {{{.sign = 1}}, {{.sign = 1}}},
            .radius = around->radius * section->widening,
            .rule = rule_for_distances()};
  const int along = hf_direction_in(around->home, around->stubs.stub[around->own].run);
  for (int i = 0; i < 4; i++) {
    const int d = across(along, i / 2);
    const double complex towards = (i % 2 ? 1 : -1) * project(section, around->home->edge[d]);
    const double complex beside = project(section, around->home->edge[across(along, 1 - i / 2)]);
    const double edges = around->walls->distance[2 * d + i % 2];
    const mirror wall =
        mirror_through(edges * towards, beside, around->walls->image_sign[2 * d + i % 2]);
    if (edges <= M_E * fmax(cabs(beside / towards) - 1, 0)) p.mirrors[i / 2][1 + i % 2] = wall;
    if (edges < 1 + M_SQRT2) p.distant[i / 2][i % 2] = wall;
  }
  return p;
}

static void draw_cell(const hf_section *section, hf_segment stub, const hf_patch_cell *cell,
                      int role, plan *p) {
  p->share[role] = cell->share;
  p->centroid[role] = project(section, hf_minus(cell->centroid, stub.from));
  for (int i = 0; i < 2; i++)
    p->edge[role][i] = project(section, cell->edge[across(hf_direction_in(cell, stub.run), i)]);
}

// The patch's own side at one end of direction d, which is a wall unless its sign is 0.
static mirror mirror_at(const hf_section *section, hf_segment stub, const hf_patch *patch, int d,
                        int end) {
  const hf_patch_side *side = &patch->side[2 * d + end];
  const bool nearer = hf_nearer_side(patch->place, d) == 2 * d + end;
  // A well on the boundary is half a well, whatever is given there.
  const bool halved = nearer && hf_sides_at(patch->place) >> d & 1 && side->image_sign != 0;
  if (nearer && patch->cell[1 << d].share > 0) side = &patch->far_side[d];
  return mirror_through(project(section, hf_minus(side->middle, stub.from)),
                        project(section, hf_cross(side->normal, stub.run)),
                        halved ? 1 : side->image_sign);
}

double hf_section_resistance(const hf_surroundings *around, const hf_patch *patch, int role) {
  const hf_segment stub = around->stubs.stub[around->own];
  const hf_section section = hf_section_across(stub.run, hf_rock_at_stub(patch, role));
  plan p = draw_walls(&section, around);
  for (int i = 0; i < HF_PATCH_CELLS; i++)
    if (patch->cell[i].share > 0) draw_cell(&section, stub, &patch->cell[i], i, &p);
  const int along = hf_direction_in(patch->cell, stub.run);
  for (int i = 0; i < 4; i++) {
    const mirror touched = mirror_at(&section, stub, patch, across(along, i / 2), i % 2);
    if (touched.sign != 0) p.mirrors[i / 2][1 + i % 2] = touched;
  }
  return resistance_in(&p, role, hf_part_in_rock(patch), around->skin);
}

double hf_section_resistance_at_edge(const hf_surroundings *around, const hf_patch_cell *copies,
                                     const hf_patch_cell *cell) {
  const hf_segment stub = around->stubs.stub[around->own];
  const hf_section section = hf_section_across(stub.run, copies->permeability);
  plan p = draw_walls(&section, around);
  draw_cell(&section, stub, copies, 0, &p);
  p.aside = project(&section, hf_minus(cell->centroid, copies->centroid));
  double part = 1;
  for (int i = 0; i < 4; i++)
    if (distance_to(&p.mirrors[i / 2][1 + i % 2]) == 0) part /= 2;
  return resistance_in(&p, 0, part, around->skin);
}
