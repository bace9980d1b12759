// The layers are taken to go on as they are in the stub's own column, and the well to draw on each
// as it is permeable. So a well that is open across them all needs no correction.
#include "wells/layers.h"

#include "wells/echo.h"

#include <string.h>

typedef struct {
  const hf_scene *scene;
  hf_slicing slicing;
  hf_vector normal, axis[2]; // across the layers, and along them
  hf_heights spread;         // of the cells that share the stub
  double thickness;          // of cell 0
  hf_mirrors mirrors[3];     // the echoes hold the images in the top and the bottom
  hf_echo_times times;
  hf_echo at_bore, at_cell;
} layering;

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

// What the viewpoints, each a cloud of this covariance, feel of a source's echo. Once the heat has
// spread wider than they and the source are, all of them together act as one cloud.
static double felt_at(const layering *l, const hf_viewpoints *points, hf_tensor covariance,
                      hf_segment source, const double echo[HF_ECHO_TIMES]) {
  const hf_vector run = in_plane(l, source.run);
  hf_vector starts[HF_BORE_POINTS];
  hf_segment middle = {hf_times(0.5, run), {{0}}};
  for (int j = 0; j < points->count; j++) {
    starts[j] = in_plane(l, hf_minus(source.from, points->at[j]));
    middle.from = hf_plus(middle.from, points->weight[j], starts[j]);
  }
  hf_tensor all = hf_plus_square(covariance, 1.0 / 12, run);
  for (int j = 0; j < points->count; j++)
    all =
        hf_plus_square(all, points->weight[j], hf_minus(hf_plus(starts[j], 0.5, run), middle.from));
  const double extent = all.xx + all.yy - covariance.xx - covariance.yy;
  double sum = 0;
  for (int n = 0; n < HF_ECHO_TIMES; n++) {
    if (fabs(echo[n]) < 1e-5) continue;
    const double time = l->times.time[n];
    double heat = time > extent ? hf_heat_in_plane(middle, all, time) : 0;
    for (int j = 0; j < points->count && time <= extent; j++)
      heat += points->weight[j] * hf_heat_in_plane((hf_segment){starts[j], run}, covariance, time);
    sum += l->times.weight[n] * echo[n] * heat;
  }
  return sum * hf_norm(source.run) / l->thickness;
}

static double felt_with_images(const layering *l, const hf_viewpoints *points, hf_tensor covariance,
                               hf_segment source, const double echo[HF_ECHO_TIMES]) {
  double sum = 0;
  for (int i = 0; i < hf_image_count(l->mirrors); i++) {
    hf_segment image = source;
    const double weight = hf_reflect(l->mirrors, i, &image);
    sum += weight * felt_at(l, points, covariance, image, echo);
  }
  return sum;
}

static hf_tensor covariance_in_plane(const layering *l, const hf_cloud *cloud) {
  hf_tensor covariance = {0};
  for (int d = 0; d < 3; d++)
    covariance = hf_plus_square(covariance, 1.0 / 3, in_plane(l, cloud->probe[d]));
  return covariance;
}

static double excess_of(const layering *l, hf_segment source) {
  const hf_scene *s = l->scene;
  double echo[HF_ECHO_TIMES];
  hf_heights heights = heights_of(l, source);
  hf_echo_between(&l->at_bore, &l->slicing, heights, echo);
  // The bore is a cloud that has its radius as the geometric mean distance from the axis.
  const double variance = 0.8905 * s->radius * s->radius;
  double excess =
      felt_with_images(l, &s->bore, (hf_tensor){.xx = variance, .yy = variance}, source, echo);
  // In the stub's own layer, a source may be far thinner than the cell that it is spread over.
  const double middle = (heights.low + heights.high) / 2;
  if (l->spread.low < middle && middle < l->spread.high) heights = l->spread;
  hf_echo_between(&l->at_cell, &l->slicing, heights, echo);
  for (const hf_portion *p = s->portions; p < s->portions + 2; p++)
    if (p->share > 0)
      excess -= p->share *
                felt_with_images(l, &s->cell, covariance_in_plane(l, &p->cloud),
                                 (hf_segment){hf_plus(source.from, 1, p->shift), source.run}, echo);
  return excess;
}

hf_layers_excess hf_excess_of_layers(const hf_scene *s, const hf_surroundings *around,
                                     const hf_column *column) {
  hf_layers_excess sum = {0};
  const hf_stubs stubs = around->stubs;
  layering l = {.scene = s,
                .slicing = hf_slice(around->home, stubs.stub[around->own], around->walls),
                .times = hf_times_for(s->radius, s->reach + s->radius)};
  if (!hf_needs_layers(column, &l.slicing)) return sum;
  const double beyond = hf_lies_on_side(&l.slicing) ? copysign(1.5, l.slicing.middle) : 0;
  l.spread = (hf_heights){fmax(fmin(beyond, -0.5), l.slicing.bound[0]),
                          fmin(fmax(beyond, 0.5), l.slicing.bound[HF_SLICES])};
  const int d = l.slicing.direction;
  l.normal = s->mirrors[d].normal;
  l.axis[0] = hf_direction(hf_divide(&s->root, around->home->edge[(d + 1) % 3]));
  l.axis[1] = hf_cross(l.normal, l.axis[0]);
  l.thickness = hf_inner(l.normal, hf_divide(&s->root, around->home->edge[d]));
  memcpy(l.mirrors, s->mirrors, sizeof l.mirrors);
  l.mirrors[d].count = 1;
  const hf_heights own = heights_of(&l, hf_segment_in(s, stubs.stub[around->own]));
  hf_find_echo(column, &l.slicing, l.thickness, &l.times, own, &l.at_bore);
  hf_find_echo(column, &l.slicing, l.thickness, &l.times, l.spread, &l.at_cell);
  for (int i = 0; i < stubs.count; i++) {
    const hf_segment source = hf_segment_in(s, stubs.stub[i]);
    if (i != around->own && !hf_accompanies(stubs, i, around->own)) continue;
    if (hf_distance_to(source, (hf_vector){{0}}) > s->reach) continue;
    const double excess = excess_of(&l, source);
    sum.well += excess;
    if (i == around->own) sum.stub = excess;
  }
  return sum;
}
