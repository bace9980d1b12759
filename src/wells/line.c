// The resistance is how much more the bore feels of the open part of the well than a cell feels of
// the same source, spread as this stub is. The difference fades within a few cells, and so the
// source is taken to be even, and the rock to be that at the stub. Points are measured from the
// stub's middle, in a space where the permeability is 1.
#include "wells/line.h"

#include "wells/cloud.h"
#include "wells/section.h"

// A box feels itself as a Gaussian does whose covariance is this much larger.
static const double box_to_cloud = 1.08;

// An image takes the height h along a direction's normal to flip * h + shift.
typedef struct {
  double flip, shift, weight;
} image;

enum { ROWS = 4, TAIL_POINTS = 5, MAX_IMAGES = 2 * ROWS + 1 + 4 * TAIL_POINTS, BORE_POINTS = 6 };

typedef struct {
  hf_vector normal;
  double wall[2], sign[2]; // the walls' heights, the lower first
  int count;
  image image[MAX_IMAGES];
} mirrors;

// A part of the spread source.
typedef struct {
  double share;
  hf_vector shift; // from the bore
  hf_cloud cloud;  // of the distance between its points and the cell's
} portion;

typedef struct {
  hf_root root;
  hf_vector origin;
  mirrors mirrors[3];
  hf_vector bore[BORE_POINTS];
  double weight[BORE_POINTS], radius;
  hf_vector cell; // its centroid
  portion portions[2];
} scene;

static hf_vector point_in(const scene *s, hf_vector x) {
  return hf_divide(&s->root, hf_minus(x, s->origin));
}

static double gap_of(const mirrors *m) {
  return m->wall[1] - m->wall[0];
}

// The image that lies `row` times the walls' distance away.
static void add_image(mirrors *m, double row, bool flipped, double weight) {
  m->image[m->count++] =
      (image){flipped ? -1 : 1, row * gap_of(m) + (flipped ? m->wall[0] + m->wall[1] : 0), weight};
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

// The narrowest gap gets all its images, and so does the next if the cell is wide beside it.
static void set_mirrors(scene *s, const hf_surroundings *around) {
  hf_vector edge[3];
  for (int d = 0; d < 3; d++)
    edge[d] = hf_divide(&s->root, around->home->edge[d]);
  double longest = 0;
  for (int d = 0; d < 3; d++) {
    mirrors *m = &s->mirrors[d];
    *m = (mirrors){.normal = hf_direction(hf_dual(edge, d)), .count = 1, .image = {{1, 0, 1}}};
    for (int end = 0; end < 2; end++) {
      const double edges = (2 * end - 1) * around->walls->distance[2 * d + end];
      m->wall[end] = edges * hf_inner(m->normal, edge[d]);
      m->sign[end] = around->walls->image_sign[2 * d + end];
    }
    longest = fmax(longest, hf_norm(edge[d]));
  }
  for (mirrors *m = s->mirrors; m < s->mirrors + 3; m++) {
    int narrower = 0;
    for (const mirrors *other = s->mirrors; other < s->mirrors + 3; other++)
      narrower += gap_of(other) < (other < m ? 1.001 : 1 / 1.001) * gap_of(m);
    const bool all =
        narrower == 0 ? isfinite(gap_of(m)) : narrower == 1 && gap_of(m) < 1.9 * longest;
    if (all) add_all_images(m);
    for (int end = 0; end < 2 && !all; end++)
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

// Of the spread's cells, either the one that feels it or all the others.
static portion portion_of(const scene *s, hf_vector run, int count, const hf_patch_cell *spread,
                          const hf_patch_cell *cell, bool own) {
  portion p = {0};
  for (const hf_patch_cell *part = spread; part < spread + count; part++) {
    if (part->share == 0 || (part->id == cell->id) != own) continue;
    p.share += part->share;
    p.shift =
        hf_plus(p.shift, part->share / p.share, hf_minus(point_in(s, part->centroid), p.shift));
  }
  if (p.share == 0) return p;
  hf_tensor covariance = plus_cell(s, (hf_tensor){0}, 1, cell, (hf_vector){{0}});
  for (const hf_patch_cell *part = spread; part < spread + count; part++) {
    if (part->share == 0 || (part->id == cell->id) != own) continue;
    covariance = hf_plus_square(plus_cell(s, covariance, part->share / p.share, part, run),
                                box_to_cloud * part->share / p.share,
                                hf_minus(point_in(s, part->centroid), p.shift));
  }
  p.cloud = hf_cloud_of(covariance);
  return p;
}

static void set_portions(scene *s, const hf_surroundings *around, int count,
                         const hf_patch_cell *spread, const hf_patch_cell *cell) {
  const hf_vector run = around->stubs.stub[around->own].run;
  s->cell = point_in(s, cell->centroid);
  hf_vector centre = {{0}};
  for (int i = 0; i < 2; i++) {
    s->portions[i] = portion_of(s, run, count, spread, cell, i == 0);
    centre = hf_plus(centre, s->portions[i].share, s->portions[i].shift);
  }
  // Where the stub lies off the centre along its own way, the next stubs make up for that.
  const int d = hf_direction_in(around->home, run);
  const hf_vector edge = hf_divide(&s->root, around->home->edge[d]);
  const double off = hf_inner(s->mirrors[d].normal, centre) / hf_inner(s->mirrors[d].normal, edge);
  for (int i = 0; i < 2; i++)
    s->portions[i].shift = hf_plus(s->portions[i].shift, -off, edge);
}

// Moves a segment to one of its images, and returns that image's weight.
static double reflect(const scene *s, int number, hf_segment *x) {
  double weight = 1;
  for (const mirrors *m = s->mirrors; m < s->mirrors + 3; number /= m++->count) {
    const image *by = &m->image[number % m->count];
    const double turn = by->flip - 1;
    x->from = hf_plus(x->from, turn * hf_inner(m->normal, x->from) + by->shift, m->normal);
    x->run = hf_plus(x->run, turn * hf_inner(m->normal, x->run), m->normal);
    weight *= by->weight;
  }
  return weight;
}

// Adds how much more each point of the bore feels of a source and its images than the cell does.
static void add_excess(const scene *s, hf_segment source, double excess[BORE_POINTS]) {
  for (int i = 0; i < s->mirrors[0].count * s->mirrors[1].count * s->mirrors[2].count; i++) {
    double felt = 0;
    for (const portion *p = s->portions; p < s->portions + 2; p++) {
      if (p->share == 0) continue;
      hf_segment spread = {hf_plus(source.from, 1, p->shift), source.run};
      reflect(s, i, &spread);
      felt += p->share * hf_mean_potential(spread, &p->cloud, s->cell);
    }
    hf_segment line = source;
    const double weight = reflect(s, i, &line);
    for (int j = 0; j < BORE_POINTS; j++)
      excess[j] += weight * (hf_potential(line, s->bore[j], s->radius) - felt);
  }
}

// For the part of a source that lies between the walls, and near enough to matter.
static void add_within_walls(const scene *s, hf_segment source, double excess[BORE_POINTS]) {
  const double reach = 20 * s->portions[0].cloud.width;
  const double length = hf_norm(source.run);
  if (length == 0 || hf_distance_to(source, (hf_vector){{0}}) > reach) return;
  const double nearest = -hf_inner(source.from, source.run) / (length * length);
  double start = fmax(0, nearest - reach / length);
  double end = fmin(1, nearest + reach / length);
  for (const mirrors *m = s->mirrors; m < s->mirrors + 3; m++) {
    const double height = hf_inner(m->normal, source.from);
    const double rise = hf_inner(m->normal, source.run);
    const double below = m->wall[0] - height - 0.01 * s->radius;
    const double above = m->wall[1] - height + 0.01 * s->radius;
    if (below > fmax(rise, 0) || above < fmin(rise, 0)) return;
    if (rise == 0) continue;
    start = fmax(start, (rise > 0 ? below : above) / rise);
    end = fmin(end, (rise > 0 ? above : below) / rise);
  }
  if (start < end) add_excess(s, hf_part_of(source, start, end), excess);
}

// Whether the two, seen from the origin, look like one straight source.
static bool continues(const scene *s, hf_segment source, hf_segment next) {
  const double turn = hf_norm(hf_minus(hf_direction(source.run), hf_direction(next.run)));
  const hf_segment both = {source.from, hf_plus(source.run, 1, next.run)};
  return turn * hf_norm(both.run) < 0.1 * (hf_distance_to(both, (hf_vector){{0}}) + s->radius);
}

static void add_well(const scene *s, hf_stubs stubs, int own, double excess[BORE_POINTS]) {
  hf_segment source = {0};
  for (int i = 0, last = -1; i < stubs.count; i++) {
    if (stubs.count > 1 && !hf_accompanies(stubs, i, own)) continue;
    const hf_segment next = {point_in(s, stubs.stub[i].from),
                             hf_divide(&s->root, stubs.stub[i].run)};
    const bool follows = last >= 0 && hf_follows(stubs.stub[last], stubs.stub[i]);
    last = i;
    if (follows && continues(s, source, next)) {
      source.run = hf_plus(source.run, 1, next.run);
      continue;
    }
    add_within_walls(s, source, excess);
    source = next;
  }
  add_within_walls(s, source, excess);
}

// The source is not even within the stub: more flows where the resistance is less, as at a tip.
// Such a variation meets less resistance than an even flow does.
static double resistance_among(const scene *s, const hf_surroundings *around, hf_stubs stubs) {
  double excess[BORE_POINTS] = {0};
  add_well(s, stubs, around->own, excess);
  double factor = 0.5; // from a line's potential to the logarithm of the distance
  for (int side = 0; side < HF_SIDES; side++)
    if (around->walls->distance[side] == 0) factor /= 2; // the image is the stub's other half
  double mean = 0;
  double variance = 0;
  for (int j = 0; j < BORE_POINTS; j++)
    mean += s->weight[j] * excess[j];
  for (int j = 0; j < BORE_POINTS; j++)
    variance += s->weight[j] * pow(factor * (excess[j] - mean), 2);
  const double even = factor * mean + fmax(around->skin, 0);
  return even > 0 ? even / (1 + variance / (even * fmax(even - 1.5, even / 2))) : even;
}

double hf_line_resistance(const hf_surroundings *around, hf_tensor permeability, int count,
                          const hf_patch_cell *spread, const hf_patch_cell *cell) {
  const hf_segment stub = around->stubs.stub[around->own];
  const hf_section section = hf_section_across(stub.run, permeability);
  // A negative skin is a wider bore. Added instead, it could exceed the resistance at a tip.
  const double radius = around->radius * exp(-fmin(around->skin, 0));
  scene s = {.root = hf_root_of(permeability),
             .origin = hf_point_on(stub, 0.5),
             .radius = radius * section.widening / sqrt(section.permeability)};
  double point[BORE_POINTS];
  hf_gauss_rule(BORE_POINTS, point, s.weight);
  for (int j = 0; j < BORE_POINTS; j++)
    s.bore[j] = point_in(&s, hf_point_on(stub, point[j]));
  set_mirrors(&s, around);
  set_portions(&s, around, count, spread, cell);
  // A cell that is wide beside the rock's thickness can feel more of an even source than the bore
  // does. But the rest of the well never helps a stub to flow.
  const hf_stubs alone = {1, around->stubs.stub + around->own, around->stubs.leg + around->own};
  const double resistance =
      fmax(resistance_among(&s, around, around->stubs), resistance_among(&s, around, alone));
  for (int d = 0; d < 3; d++)
    s.mirrors[d].count = 1;
  return hf_bounded_resistance(resistance, resistance_among(&s, around, alone));
}
