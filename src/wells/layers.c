// The layers are taken to go on as they are in the stub's own column, and the well to draw on each
// as it is permeable. So a well that is open across them all needs no correction.
#include "wells/layers.h"

#include "wells/echo.h"

typedef struct {
  const hf_scene *scene;
  hf_slicing slicing;
  hf_vector normal, axis[2]; // across the layers, and along them
  hf_heights spread;         // of the cells that share the stub
  double thickness;          // of cell 0
  hf_echo echo;              // it holds the images in the top and the bottom
} layering;

// Stubs that are felt as one straight source, so that a well of any length has few of them.
typedef struct {
  hf_segment chord;
  double nearest;                         // of their distances
  double length[HF_LISTENERS][HF_SLICES]; // in each slice
} bundle;

// At least the bore's width apart.
static hf_heights heights_of(const layering *l, hf_segment source) {
  const double middle =
      l->slicing.middle + hf_inner(l->normal, hf_point_on(source, 0.5)) / l->thickness;
  const double half =
      fmax(fabs(hf_inner(l->normal, source.run)) / 2, l->scene->radius) / l->thickness;
  return (hf_heights){middle - half, middle + half};
}

static hf_vector in_plane(const layering *l, hf_vector x) {
  return (hf_vector){{hf_inner(l->axis[0], x), hf_inner(l->axis[1], x), 0}};
}

// By how much the walls around the layers raise the heat. It is taken to spread towards each pair
// of them on its own, so that their images add up rather than multiply in number.
static double gain_by_walls(const layering *l, hf_segment source, hf_vector centre,
                            hf_tensor covariance, double time) {
  double gain = 1;
  for (int d = 1; d < 3; d++) {
    const hf_mirrors *m = &l->scene->mirrors[(l->slicing.direction + d) % 3];
    const hf_vector normal = in_plane(l, m->normal);
    const double from = hf_inner(m->normal, hf_point_on(source, 0.5));
    const double to = hf_inner(m->normal, centre);
    const double run = hf_inner(m->normal, source.run);
    const double blur =
        4 * time + 2 * hf_tensor_form(covariance, normal.at, normal.at) + run * run / 6;
    double sum = 1;
    for (const hf_image *image = m->image + 1; image < m->image + m->count; image++) {
      const double gap = image->flip * from + image->shift - to;
      const double farther = (gap * gap - (from - to) * (from - to)) / blur;
      if (farther < 20) sum += image->weight * (farther > 0 ? exp(-farther) : 1);
    }
    gain *= sum;
  }
  return gain;
}

// What the viewpoints, each a cloud of this covariance, feel of a source's echo. They act as one
// cloud.
static double felt_at(const layering *l, const hf_viewpoints *points, hf_tensor covariance,
                      hf_segment source, const double echo[HF_ECHO_TIMES]) {
  hf_vector centre = {{0}};
  for (int j = 0; j < points->count; j++)
    centre = hf_plus(centre, points->weight[j], points->at[j]);
  for (int j = 0; j < points->count; j++)
    covariance =
        hf_plus_square(covariance, points->weight[j], in_plane(l, hf_minus(points->at[j], centre)));
  const hf_segment flat = {in_plane(l, hf_minus(source.from, centre)), in_plane(l, source.run)};
  double sum = 0;
  for (int n = 0; n < HF_ECHO_TIMES; n++) {
    const double time = l->echo.time[n];
    const double felt = l->echo.weight[n] * echo[n] / l->thickness *
                        (echo[n] != 0 ? hf_heat_in_plane(flat, covariance, time) : 0);
    if (fabs(felt) > 1e-9) sum += felt * gain_by_walls(l, source, centre, covariance, time);
  }
  return sum;
}

static hf_tensor covariance_in_plane(const layering *l, const hf_cloud *cloud) {
  hf_tensor covariance = {0};
  for (int d = 0; d < 3; d++)
    covariance = hf_plus_square(covariance, 1.0 / 3, in_plane(l, cloud->probe[d]));
  return covariance;
}

static double excess_of(const layering *l, const bundle *b) {
  const hf_scene *s = l->scene;
  double echo[HF_LISTENERS][HF_ECHO_TIMES] = {0};
  for (int at = 0; at < HF_LISTENERS; at++)
    for (int i = 0; i < HF_SLICES; i++)
      for (int n = 0; n < HF_ECHO_TIMES && b->length[at][i] > 0; n++)
        echo[at][n] += b->length[at][i] * l->echo.excess[at][i][n];
  // The bore is a cloud that has its radius as the geometric mean distance from the axis.
  const double variance = 0.8905 * s->radius * s->radius;
  double excess =
      felt_at(l, &s->bore, (hf_tensor){.xx = variance, .yy = variance}, b->chord, echo[HF_AT_BORE]);
  for (const hf_portion *p = s->portions; p < s->portions + 2; p++)
    if (p->share > 0)
      excess -= p->share * felt_at(l, &s->cell, covariance_in_plane(l, &p->cloud),
                                   (hf_segment){hf_plus(b->chord.from, 1, p->shift), b->chord.run},
                                   echo[HF_AT_CELL]);
  return excess;
}

static hf_segment chord_to(const bundle *b, hf_segment next) {
  return (hf_segment){b->chord.from, hf_minus(hf_point_on(next, 1), b->chord.from)};
}

static void add_to_bundle(const layering *l, hf_segment source, bundle *b) {
  hf_heights heights = heights_of(l, source);
  hf_add_to_slices(&l->slicing, heights, hf_norm(source.run), b->length[HF_AT_BORE]);
  // In the stub's own layer, a source may be far thinner than the cell that it is spread over.
  const double middle = (heights.low + heights.high) / 2;
  if (l->spread.low < middle && middle < l->spread.high) heights = l->spread;
  hf_add_to_slices(&l->slicing, heights, hf_norm(source.run), b->length[HF_AT_CELL]);
  b->chord = chord_to(b, source);
}

// The rest of the open part. A bundle grows until it is half as wide as it is distant.
static double excess_of_others(const layering *l, hf_stubs stubs, int own) {
  double sum = 0;
  bundle b = {.nearest = INFINITY};
  for (int i = 0; i < stubs.count; i++) {
    if (i == own || !hf_accompanies(stubs, i, own)) continue;
    const hf_segment source = hf_segment_in(l->scene, stubs.stub[i]);
    const double distance = hf_distance_to(source, (hf_vector){{0}});
    if (distance > l->scene->reach) continue;
    const double width = hf_norm(in_plane(l, chord_to(&b, source).run));
    if (isinf(b.nearest) || width > fmin(b.nearest, distance) / 2) {
      sum += excess_of(l, &b);
      b = (bundle){.chord = source, .nearest = distance};
    }
    b.nearest = fmin(b.nearest, distance);
    add_to_bundle(l, source, &b);
  }
  return sum + excess_of(l, &b);
}

hf_layers_excess hf_excess_of_layers(const hf_scene *s, const hf_surroundings *around,
                                     const hf_column *column) {
  const hf_segment stub = around->stubs.stub[around->own];
  layering l = {.scene = s, .slicing = hf_slice(around->home, stub, around->walls)};
  if (!hf_needs_layers(column, &l.slicing)) return (hf_layers_excess){0};
  const double beyond = hf_lies_on_side(&l.slicing) ? copysign(1.5, l.slicing.middle) : 0;
  l.spread = (hf_heights){fmax(fmin(beyond, -0.5), l.slicing.bound[0]),
                          fmin(fmax(beyond, 0.5), l.slicing.bound[HF_SLICES])};
  const int d = l.slicing.direction;
  l.normal = s->mirrors[d].normal;
  l.axis[0] = hf_direction(hf_divide(&s->root, around->home->edge[(d + 1) % 3]));
  l.axis[1] = hf_cross(l.normal, l.axis[0]);
  l.thickness = hf_inner(l.normal, hf_divide(&s->root, around->home->edge[d]));
  const hf_segment own = hf_segment_in(s, stub);
  hf_time_echo(s->radius, s->reach + s->radius, &l.echo);
  hf_find_echo(column, &l.slicing, l.thickness, (hf_heights[]){heights_of(&l, own), l.spread},
               &l.echo);
  bundle alone = {.chord = own};
  add_to_bundle(&l, own, &alone);
  const double excess = excess_of(&l, &alone);
  return (hf_layers_excess){excess, excess + excess_of_others(&l, around->stubs, around->own)};
}
