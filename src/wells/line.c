// The resistance is how much more the bore feels of the open part of the well than a cell feels of
// the same source, spread as this stub is. The difference fades within a few cells, and so the
// source is taken to be even, and the rock to be that at the stub. Its layers are then allowed for.
#include "wells/line.h"

#include "wells/layers.h"

// Adds how much more each point of the bore feels of a source and its images than the cell does.
static void add_excess(const hf_scene *s, hf_segment source, double excess[HF_BORE_POINTS]) {
  for (int i = 0; i < hf_image_count(s->mirrors); i++) {
    double felt = 0;
    for (const hf_portion *p = s->portions; p < s->portions + 2; p++) {
      if (p->share == 0) continue;
      hf_segment spread = {hf_plus(source.from, 1, p->shift), source.run};
      hf_reflect(s->mirrors, i, &spread);
      for (int j = 0; j < s->cell.count; j++)
        felt += p->share * s->cell.weight[j] * hf_mean_potential(spread, &p->cloud, s->cell.at[j]);
    }
    hf_segment line = source;
    const double weight = hf_reflect(s->mirrors, i, &line);
    for (int j = 0; j < HF_BORE_POINTS; j++)
      excess[j] += weight * (hf_potential(line, s->bore.at[j], s->radius) - felt);
  }
}

// For the part of a source that lies between the walls, and near enough to matter.
static void add_within_walls(const hf_scene *s, hf_segment source, double excess[HF_BORE_POINTS]) {
  const double length = hf_norm(source.run);
  if (length == 0 || hf_distance_to(source, (hf_vector){{0}}) > s->reach) return;
  const double nearest = -hf_inner(source.from, source.run) / (length * length);
  double start = fmax(0, nearest - s->reach / length);
  double end = fmin(1, nearest + s->reach / length);
  for (const hf_mirrors *m = s->mirrors; m < s->mirrors + 3; m++) {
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
static bool continues(const hf_scene *s, hf_segment source, hf_segment next) {
  const double turn = hf_norm(hf_minus(hf_direction(source.run), hf_direction(next.run)));
  const hf_segment both = {source.from, hf_plus(source.run, 1, next.run)};
  return turn * hf_norm(both.run) < 0.1 * (hf_distance_to(both, (hf_vector){{0}}) + s->radius);
}

static void add_well(const hf_scene *s, hf_stubs stubs, int own, double excess[HF_BORE_POINTS]) {
  hf_segment source = {0};
  for (int i = 0, last = -1; i < stubs.count; i++) {
    if (stubs.count > 1 && !hf_accompanies(stubs, i, own)) continue;
    const hf_segment next = hf_segment_in(s, stubs.stub[i]);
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
static double resistance_among(const hf_scene *s, const hf_surroundings *around, hf_stubs stubs,
                               double of_layers) {
  double excess[HF_BORE_POINTS] = {0};
  add_well(s, stubs, around->own, excess);
  double factor = 0.5; // from a line's potential to the logarithm of the distance
  for (int side = 0; side < HF_SIDES; side++)
    if (around->walls->distance[side] == 0) factor /= 2; // the image is the stub's other half
  double mean = 0;
  double variance = 0;
  for (int j = 0; j < HF_BORE_POINTS; j++)
    mean += s->bore.weight[j] * excess[j];
  for (int j = 0; j < HF_BORE_POINTS; j++)
    variance += s->bore.weight[j] * pow(factor * (excess[j] - mean), 2);
  const double even = factor * (mean + of_layers) + fmax(around->skin, 0);
  return even > 0 ? even / (1 + variance / (even * fmax(even - 1.5, even / 2))) : even;
}

double hf_line_resistance(const hf_surroundings *around, const hf_column *column,
                          hf_tensor permeability, int count, const hf_patch_cell *spread,
                          const hf_patch_cell *cell) {
  hf_scene s;
  hf_set_scene(&s, around, permeability, count, spread, cell);
  // A cell that is wide beside the rock's thickness can feel more of an even source than the bore
  // does. But the rest of the well never helps a stub to flow.
  const hf_stubs alone = {1, around->stubs.stub + around->own, around->stubs.leg + around->own};
  const hf_layers_excess layers = hf_excess_of_layers(&s, around, column);
  const double resistance = fmax(resistance_among(&s, around, around->stubs, layers.well),
                                 resistance_among(&s, around, alone, layers.stub));
  for (int d = 0; d < 3; d++)
    s.mirrors[d].count = 1;
  return hf_bounded_resistance(resistance, resistance_among(&s, around, alone, 0));
}
