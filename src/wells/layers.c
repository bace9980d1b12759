// The layers are taken to go on as they are in the stub's own column, and the well to draw on each
// as it is permeable. So a well that is open across them all needs no correction.
#include "wells/layers.h"

#include "wells/echo.h"

#include <string.h>

typedef struct {
  const hf_scene *scene;
  hf_slicing slicing;
  hf_vector normal;
  hf_heights spread;     // of the cells that share the stub
  double thickness;      // of cell 0
  hf_mirrors mirrors[3]; // the echoes hold the images in the top and the bottom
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

// What the viewpoints feel of the echo of a source and its images.
static double felt_at(const layering *l, const hf_viewpoints *points, const hf_vector probe[3],
                      hf_segment source, const double echo[HF_ECHO_TIMES]) {
  double sum = 0;
  for (int i = 0; i < hf_image_count(l->mirrors); i++) {
    hf_segment image = source;
    const double weight = hf_reflect(l->mirrors, i, &image) / l->thickness;
    for (int n = 0; n < HF_ECHO_TIMES; n++)
      for (int j = 0; j < points->count && fabs(echo[n]) > 1e-7; j++)
        sum += weight * l->times.weight[n] * echo[n] * points->weight[j] *
               hf_heat_in_plane(image, probe, points->at[j], l->normal, l->times.time[n]);
  }
  return sum;
}

static double excess_of(const layering *l, hf_segment source) {
  const hf_scene *s = l->scene;
  double echo[HF_ECHO_TIMES];
  hf_heights heights = heights_of(l, source);
  hf_echo_between(&l->at_bore, &l->slicing, heights, echo);
  const double width = 1.6345 * s->radius; // of a cloud at the same geometric mean distance
  const hf_vector bore[3] = {{{width, 0, 0}}, {{0, width, 0}}, {{0, 0, width}}};
  double excess = felt_at(l, &s->bore, bore, source, echo);
  // In the stub's own layer, a source may be far thinner than the cell that it is spread over.
  const double middle = (heights.low + heights.high) / 2;
  if (l->spread.low < middle && middle < l->spread.high) heights = l->spread;
  hf_echo_between(&l->at_cell, &l->slicing, heights, echo);
  for (const hf_portion *p = s->portions; p < s->portions + 2; p++)
    if (p->share > 0)
      excess -=
          p->share * felt_at(l, &s->cell, p->cloud.probe,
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
