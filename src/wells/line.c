// The resistance is how much more the bore feels of the open part of the well than a cell feels of
// the same source, spread as this stub is. The difference fades within a few cells, and so the
// source is taken to be even, and the rock to be that at the stub. Points are measured from the
// stub's middle, in a space where the permeability is 1.
#include "wells/line.h"

#include "wells/cloud.h"
#include "wells/section.h"

// A box feels itself as a Gaussian does whose covariance is this much larger.
static const double box_to_cloud = 1.05;

// An image takes the height h along a direction's normal to flip * h + shift.
typedef struct {
  double flip, shift, weight;
} image;

enum { ROWS = 4, TAIL_POINTS = 5, MAX_IMAGES = 2 * ROWS + 1 + 4 * TAIL_POINTS, BORE_POINTS = 4 };

typedef struct {
  hf_vector normal;
  double wall[2], sign[2]; // the walls' heights, the lower first
  int count;
  image image[MAX_IMAGES];
} mirrors;

typedef struct {
  hf_root root;
  hf_vector origin;
  mirrors mirrors[3];
  hf_vector bore[BORE_POINTS];
  double weight[BORE_POINTS], radius;
  hf_vector cell, shift; // the cell's centroid, and how far the spread source lies beside the bore
  hf_cloud cloud;        // of the distance between the two
} scene;

static hf_vector point_in(const scene *s, hf_vector x) {
  return hf_divide(&s->root, hf_minus(x, s->origin));
}

// The image that lies `row` times the walls' distance away.
static void add_image(mirrors *m, double row, bool flipped, double weight) {
  const double width = m->wall[1] - m->wall[0];
  m->image[m->count++] =
      (image){flipped ? -1 : 1, row * width + (flipped ? m->wall[0] + m->wall[1] : 0), weight};
}

// Between two walls the images never end. A cell far wider than the gap feels many of them, and
// beyond the first rows their sum is an integral.
static void add_all_images(mirrors *m) {
  double point[TAIL_POINTS];
  double weight[TAIL_POINTS];
  hf_gauss_rule(TAIL_POINTS, point, weight);
  for (int end = 0; end < 2; end++) {
    const double sense = 2 * end - 1;
    double sign = 1;
    for (int row = 1; row <= ROWS; row++) {
      sign *= m->sign[row % 2 ? end : !end];
      add_image(m, sense * row, row % 2, row < ROWS ? sign : sign / 2);
    }
    for (int i = 0; i < 2 * TAIL_POINTS && m->sign[0] > 0 && m->sign[1] > 0; i++) {
      const double u = point[i / 2];
      add_image(m, sense * ROWS / (u * u), i % 2, weight[i / 2] * ROWS / (u * u * u));
    }
  }
}

// Only the narrowest gap gets all its images.
static void set_mirrors(scene *s, const hf_surroundings *around) {
  hf_vector edge[3];
  for (int d = 0; d < 3; d++)
    edge[d] = hf_divide(&s->root, around->home->edge[d]);
  const mirrors *narrowest = NULL;
  double least = INFINITY;
  for (int d = 0; d < 3; d++) {
    mirrors *m = &s->mirrors[d];
    *m = (mirrors){.normal = hf_direction(hf_dual(edge, d)), .count = 1, .image = {{1, 0, 1}}};
    for (int end = 0; end < 2; end++) {
      m->wall[end] =
          (2 * end - 1) * around->walls->distance[2 * d + end] * hf_inner(m->normal, edge[d]);
      m->sign[end] = around->walls->image_sign[2 * d + end];
    }
    if (m->wall[1] - m->wall[0] < (1 - 1e-6) * least) {
      narrowest = m;
      least = m->wall[1] - m->wall[0];
    }
  }
  for (mirrors *m = s->mirrors; m < s->mirrors + 3; m++) {
    if (m == narrowest) add_all_images(m);
    for (int end = 0; end < 2 && m != narrowest; end++)
      if (m->sign[end] != 0) m->image[m->count++] = (image){-1, 2 * m->wall[end], m->sign[end]};
  }
}

// Adds the covariance of a cell's points, less that of a segment `run` as far as the cell has it.
static hf_tensor plus_cell(const scene *s, hf_tensor sum, double share, const hf_patch_cell *cell,
                           hf_vector run) {
  const double factor = box_to_cloud * share / 12;
  double crossed = 0;
  for (int d = 0; d < 3; d++) {
    sum = hf_plus_square(sum, factor, hf_divide(&s->root, cell->edge[d]));
    crossed += pow(hf_inner(hf_dual(cell->edge, d), run), 2);
  }
  return hf_plus_square(sum, -factor / fmax(crossed, 1), hf_divide(&s->root, run));
}

static void set_cloud(scene *s, hf_vector run, int count, const hf_patch_cell *spread,
                      const hf_patch_cell *cell) {
  hf_vector centre = {{0}};
  for (const hf_patch_cell *part = spread; part < spread + count; part++)
    centre = hf_plus(centre, part->share, point_in(s, part->centroid));
  hf_tensor covariance = plus_cell(s, (hf_tensor){0}, 1, cell, (hf_vector){{0}});
  for (const hf_patch_cell *part = spread; part < spread + count; part++)
    if (part->share > 0)
      covariance =
          hf_plus_square(plus_cell(s, covariance, part->share, part, run),
                         box_to_cloud * part->share, hf_minus(point_in(s, part->centroid), centre));
  const hf_vector along = hf_direction(hf_divide(&s->root, run));
  s->shift = hf_plus(centre, -hf_inner(centre, along), along);
  s->cell = point_in(s, cell->centroid);
  s->cloud = hf_cloud_of(covariance);
}

static hf_segment reflect(const mirrors *m, const image *by, hf_segment x) {
  const double turn = by->flip - 1;
  return (hf_segment){hf_plus(x.from, turn * hf_inner(m->normal, x.from) + by->shift, m->normal),
                      hf_plus(x.run, turn * hf_inner(m->normal, x.run), m->normal)};
}

static double excess(const scene *s, hf_segment source) {
  const mirrors *m = s->mirrors;
  double sum = 0;
  for (int i = 0; i < m[0].count * m[1].count * m[2].count; i++) {
    hf_segment line = source;
    hf_segment spread = {hf_plus(source.from, 1, s->shift), source.run};
    double weight = 1;
    for (int d = 0, rest = i; d < 3; rest /= m[d++].count) {
      const image *by = &m[d].image[rest % m[d].count];
      line = reflect(&m[d], by, line);
      spread = reflect(&m[d], by, spread);
      weight *= by->weight;
    }
    for (int j = 0; j < BORE_POINTS; j++)
      sum += weight * s->weight[j] * hf_potential(line, s->bore[j], s->radius);
    sum -= weight * hf_mean_potential(spread, &s->cloud, s->cell);
  }
  return sum;
}

// Of the part of a source that lies between the walls, and near enough to matter.
static double excess_within_walls(const scene *s, hf_segment source) {
  const double reach = 20 * s->cloud.width;
  const double length = hf_norm(source.run);
  if (length == 0 || hf_distance_to(source, (hf_vector){{0}}) > reach) return 0;
  const double nearest = -hf_inner(source.from, source.run) / (length * length);
  double start = fmax(0, nearest - reach / length);
  double end = fmin(1, nearest + reach / length);
  for (const mirrors *m = s->mirrors; m < s->mirrors + 3; m++) {
    const double height = hf_inner(m->normal, source.from);
    const double rise = hf_inner(m->normal, source.run);
    const double below = m->wall[0] - height - 0.01 * s->radius;
    const double above = m->wall[1] - height + 0.01 * s->radius;
    if (below > fmax(rise, 0) || above < fmin(rise, 0)) return 0;
    if (rise == 0) continue;
    start = fmax(start, (rise > 0 ? below : above) / rise);
    end = fmin(end, (rise > 0 ? above : below) / rise);
  }
  return start < end ? excess(s, hf_part_of(source, start, end)) : 0;
}

// Whether the two, seen from the origin, look like one straight source.
static bool continues(const scene *s, hf_segment source, hf_segment next) {
  const double turn = hf_norm(hf_minus(hf_direction(source.run), hf_direction(next.run)));
  const hf_segment both = {source.from, hf_plus(source.run, 1, next.run)};
  return turn * hf_norm(both.run) < 0.1 * (hf_distance_to(both, (hf_vector){{0}}) + s->radius);
}

static double excess_of_well(const scene *s, hf_stubs stubs) {
  double sum = 0;
  hf_segment source = {0};
  for (int i = 0; i < stubs.count; i++) {
    const hf_segment next = {point_in(s, stubs.stub[i].from),
                             hf_divide(&s->root, stubs.stub[i].run)};
    if (i > 0 && hf_follows(stubs.stub[i - 1], stubs.stub[i]) && continues(s, source, next)) {
      source.run = hf_plus(source.run, 1, next.run);
      continue;
    }
    sum += excess_within_walls(s, source);
    source = next;
  }
  return sum + excess_within_walls(s, source);
}

double hf_line_resistance(const hf_surroundings *around, hf_tensor permeability, int count,
                          const hf_patch_cell *spread, const hf_patch_cell *cell) {
  const hf_segment stub = around->stubs.stub[around->own];
  const hf_section section = hf_section_across(stub.run, permeability);
  scene s = {.root = hf_root_of(permeability),
             .origin = hf_point_on(stub, 0.5),
             .radius = around->radius * section.widening / sqrt(section.permeability)};
  double point[BORE_POINTS];
  hf_gauss_rule(BORE_POINTS, point, s.weight);
  for (int j = 0; j < BORE_POINTS; j++)
    s.bore[j] = point_in(&s, hf_point_on(stub, point[j]));
  set_mirrors(&s, around);
  set_cloud(&s, stub.run, count, spread, cell);
  // The image in a wall that the stub lies on is its other half.
  double part = 1;
  for (int side = 0; side < HF_SIDES; side++)
    if (around->walls->distance[side] == 0) part /= 2;
  return part * excess_of_well(&s, around->stubs) / 2;
}
