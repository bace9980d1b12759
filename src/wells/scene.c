#include "wells/scene.h"

#include "wells/section.h"

// A box feels itself as a Gaussian does whose covariance is this much larger.
static const double box_to_cloud = 1.08;

static double gap_of(const hf_mirrors *m) {
  return m->wall[1] - m->wall[0];
}

// The image that lies `row` times the walls' distance away.
static void add_image(hf_mirrors *m, double row, bool flipped, double weight) {
  m->image[m->count++] = (hf_image){
      flipped ? -1 : 1, row * gap_of(m) + (flipped ? m->wall[0] + m->wall[1] : 0), weight};
}

// Between two walls the images never end. A cell far wider than the gap feels many of them, and
// beyond the first rows their sum is an integral.
static void add_all_images(hf_mirrors *m) {
  double point[HF_TAIL_POINTS];
  double weight[HF_TAIL_POINTS];
  hf_gauss_rule(HF_TAIL_POINTS, point, weight);
  for (int end = 0; end < 2; end++) {
    const double sense = 2 * end - 1;
    double sign = 1;
    for (int row = 1; row <= HF_IMAGE_ROWS; row++) {
      sign *= m->sign[row % 2 ? end : !end];
      add_image(m, sense * row, row % 2, row < HF_IMAGE_ROWS ? sign : sign / 2);
    }
    for (int i = 0; i < 2 * HF_TAIL_POINTS && m->sign[0] > 0 && m->sign[1] > 0; i++) {
      const double u = point[i / 2];
      add_image(m, sense * HF_IMAGE_ROWS / (u * u), i % 2,
                weight[i / 2] * HF_IMAGE_ROWS / (u * u * u));
    }
  }
}

// The narrowest gap gets all its images, and so does the next if the cell is wide beside it.
static void set_mirrors(hf_scene *s, const hf_surroundings *around) {
  hf_vector edge[3];
  for (int d = 0; d < 3; d++)
    edge[d] = hf_divide(&s->root, around->home->edge[d]);
  double longest = 0;
  for (int d = 0; d < 3; d++) {
    hf_mirrors *m = &s->mirrors[d];
    *m = (hf_mirrors){.normal = hf_direction(hf_dual(edge, d)), .count = 1, .image = {{1, 0, 1}}};
    for (int end = 0; end < 2; end++) {
      const double edges = (2 * end - 1) * around->walls->distance[2 * d + end];
      m->wall[end] = edges * hf_inner(m->normal, edge[d]);
      m->sign[end] = around->walls->image_sign[2 * d + end];
    }
    longest = fmax(longest, hf_norm(edge[d]));
  }
  for (hf_mirrors *m = s->mirrors; m < s->mirrors + 3; m++) {
    int narrower = 0;
    for (const hf_mirrors *other = s->mirrors; other < s->mirrors + 3; other++)
      narrower += gap_of(other) < (other < m ? 1.001 : 1 / 1.001) * gap_of(m);
    const bool all =
        narrower == 0 ? isfinite(gap_of(m)) : narrower == 1 && gap_of(m) < 1.9 * longest;
    if (all) add_all_images(m);
    for (int end = 0; end < 2 && !all; end++)
      if (m->sign[end] != 0) m->image[m->count++] = (hf_image){-1, 2 * m->wall[end], m->sign[end]};
  }
}

// Adds the covariance of a cell's points, less that of a segment `run` as far as the cell has it.
static hf_tensor plus_cell(const hf_scene *s, hf_tensor sum, double share,
                           const hf_patch_cell *cell, hf_vector run) {
  const double factor = box_to_cloud * share / 12;
  double crossed = 0;
  for (int d = 0; d < 3; d++) {
    sum = hf_plus_square(sum, factor, hf_divide(&s->root, cell->edge[d]));
    crossed += pow(hf_inner(hf_dual(cell->edge, d), run), 2);
  }
  return hf_plus_square(sum, -factor / fmax(crossed, 1), hf_divide(&s->root, run));
}

// A cloud has tails, which in a cell that is drawn out along the stub would reach far beyond the
// well's tips. Such a cell is taken at the bore's points, and only its width as a cloud.
static void set_cell(hf_scene *s, hf_vector run, const hf_patch_cell *cell) {
  const int along = hf_direction_in(cell, run);
  bool drawn_out = true;
  for (int d = 0; d < 3; d++)
    drawn_out &= d == along || hf_norm(hf_divide(&s->root, run)) >
                                   2 * hf_norm(hf_divide(&s->root, cell->edge[d]));
  s->cell = drawn_out ? s->bore : (hf_viewpoints){.count = 1, .weight = {1}};
  for (int j = 0; j < s->cell.count; j++)
    s->cell.at[j] = hf_plus(s->cell.at[j], 1, hf_point_in(s, cell->centroid));
}

// Of the spread's cells, either the one that feels it or all the others.
static hf_portion portion_of(const hf_scene *s, hf_vector run, int count,
                             const hf_patch_cell *spread, const hf_patch_cell *cell, bool own) {
  hf_portion p = {0};
  for (const hf_patch_cell *part = spread; part < spread + count; part++) {
    if (part->share == 0 || (part->id == cell->id) != own) continue;
    p.share += part->share;
    p.shift =
        hf_plus(p.shift, part->share / p.share, hf_minus(hf_point_in(s, part->centroid), p.shift));
  }
  if (p.share == 0) return p;
  // What viewpoints cover is left out, but for a trace that keeps the cloud from being quite flat.
  const hf_vector covered = hf_times(s->cell.count > 1 ? 0.9999 : 0, run);
  hf_tensor covariance = plus_cell(s, (hf_tensor){0}, 1, cell, covered);
  for (const hf_patch_cell *part = spread; part < spread + count; part++) {
    if (part->share == 0 || (part->id == cell->id) != own) continue;
    covariance = hf_plus_square(plus_cell(s, covariance, part->share / p.share, part, run),
                                box_to_cloud * part->share / p.share,
                                hf_minus(hf_point_in(s, part->centroid), p.shift));
  }
  p.cloud = hf_cloud_of(covariance);
  return p;
}

static void set_portions(hf_scene *s, const hf_surroundings *around, int count,
                         const hf_patch_cell *spread, const hf_patch_cell *cell) {
  const hf_vector run = around->stubs.stub[around->own].run;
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

double hf_reflect(const hf_mirrors mirrors[3], int number, hf_segment *x) {
  double weight = 1;
  for (const hf_mirrors *m = mirrors; m < mirrors + 3; number /= m++->count) {
    const hf_image *by = &m->image[number % m->count];
    const double turn = by->flip - 1;
    x->from = hf_plus(x->from, turn * hf_inner(m->normal, x->from) + by->shift, m->normal);
    x->run = hf_plus(x->run, turn * hf_inner(m->normal, x->run), m->normal);
    weight *= by->weight;
  }
  return weight;
}

void hf_set_scene(hf_scene *s, const hf_surroundings *around, hf_tensor permeability, int count,
                  const hf_patch_cell *spread, const hf_patch_cell *cell) {
  const hf_segment stub = around->stubs.stub[around->own];
  const hf_section section = hf_section_across(stub.run, permeability);
  // A negative skin is a wider bore. Added instead, it could exceed the resistance at a tip.
  const double radius = around->radius * exp(-fmin(around->skin, 0));
  *s = (hf_scene){.root = hf_root_of(permeability),
                  .origin = hf_point_on(stub, 0.5),
                  .bore.count = HF_BORE_POINTS,
                  .radius = radius * section.widening / sqrt(section.permeability)};
  double point[HF_BORE_POINTS];
  hf_gauss_rule(HF_BORE_POINTS, point, s->bore.weight);
  for (int j = 0; j < HF_BORE_POINTS; j++)
    s->bore.at[j] = hf_point_in(s, hf_point_on(stub, point[j]));
  set_mirrors(s, around);
  set_cell(s, stub.run, cell);
  set_portions(s, around, count, spread, cell);
  s->reach = 20 * s->portions[0].cloud.width +
             (s->cell.count > 1) * 3 * hf_norm(hf_divide(&s->root, stub.run));
}
