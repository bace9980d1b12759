// What a well meets in a cell. It draws evenly around its bore, and along the bore by mobility.
#include "wells/wells.h"

#include <math.h>

static const vreal *nodes_of(const hf_space *space, int cell, const vreal *field) {
  return field + (ptrdiff_t)(cell / HF_LANES) * hf_nodes(space->element);
}

static double mean_in(const hf_space *space, hf_bias bias, int cell, const vreal *values) {
  return hf_biased_mean(space, bias, cell / HF_LANES, values)[cell % HF_LANES];
}

double hf_mean_at_well(const hf_wells *wells, int cell, const vreal *field) {
  return mean_in(wells->space, wells->bias, cell, nodes_of(wells->space, cell, field));
}

static void look_up(const hf_space *space, const vreal *saturation, int cell, hf_pair pair,
                    int which, vreal *values) {
  const hf_rock_lanes *rock = space->batch[cell / HF_LANES].rock;
  for (int i = 0; i < hf_nodes(space->element); i++)
    values[i] = hf_look_up(space->tables.rows[pair], rock, nodes_of(space, cell, saturation)[i])
                    .value[which];
}

// The means over a part of a cell, and its mobility.
typedef struct {
  double volume, fraction, saturation, mobility;
} part;

// At the saturation that carries the mean fraction of water. Around a producer the polynomial
// overshoots where that fraction is flat, which would inflate a mean of the mobility. The parts are
// searched side by side, which hides the latency of the look-ups.
static void find_mobilities(const hf_space *space, int cell, int count, part parts[]) {
  const double tilt = 1e-3; // settles the choice where the fraction is constant
  const hf_rock_lanes *rock = space->batch[cell / HF_LANES].rock;
  vreal s[HF_MAX_POINTS + 1];
  for (int i = 0; i < count; i++)
    s[i] = vsplat(0.5);
  for (int halving = 2; halving < 48; halving++) {
    const double step = ldexp(1, -halving);
    for (int i = 0; i < count; i++) {
      const vreal f =
          hf_look_up(space->tables.rows[HF_FRACTION_AND_POTENTIAL], rock, s[i]).value[0];
      const double target = parts[i].fraction + tilt * parts[i].saturation;
      s[i] += vselect(f + tilt * s[i] < target, vsplat(step), vsplat(-step));
    }
  }
  for (int i = 0; i < count; i++)
    parts[i].mobility =
        hf_look_up(space->tables.rows[HF_MOBILITY_AND_SHIFT], rock, s[i]).value[0][cell % HF_LANES];
}

// Sets the connection's conductance, and adds the parts of it that the nodes have for a unit of
// volume. The nodes of a slab across the bore count alike.
static void read_slabs(const hf_space *space, const vreal *saturation, hf_connection *c,
                       double *by_node) {
  const hf_element e = space->element;
  const int lane = c->cell % HF_LANES;
  const vreal *s = nodes_of(space, c->cell, saturation);
  vreal f[HF_MAX_NODES];
  vreal volumes[HF_MAX_NODES];
  look_up(space, saturation, c->cell, HF_FRACTION_AND_POTENTIAL, 0, f);
  hf_node_volumes(e, space, &space->batch[c->cell / HF_LANES], volumes);
  part parts[HF_MAX_POINTS + 1] = {{.fraction = mean_in(space, NULL, c->cell, f),
                                    .saturation = mean_in(space, NULL, c->cell, s)}};
  part *slabs = parts + 1;
  for (int slab = 0; slab < e.n; slab++) {
    for (int j = 0; j < hf_points(e); j++) {
      const int i = hf_on_line(e, c->direction, j, slab);
      slabs[slab].volume += volumes[i][lane];
      slabs[slab].fraction += volumes[i][lane] * f[i][lane];
      slabs[slab].saturation += volumes[i][lane] * s[i][lane];
    }
    slabs[slab].fraction /= slabs[slab].volume;
    slabs[slab].saturation /= slabs[slab].volume;
  }
  find_mobilities(space, c->cell, c->unevenness > 0 ? 1 + e.n : 1, parts);
  const double even = parts[0].mobility;
  c->conductance = c->aperture * even;
  for (int slab = 0; slab < e.n; slab++) {
    const double gain = c->aperture * c->unevenness * (slabs[slab].mobility - even);
    c->conductance += gain * slabs[slab].volume / space->volume[c->cell / HF_LANES][lane];
    for (int j = 0; j < hf_points(e); j++)
      by_node[hf_on_line(e, c->direction, j, slab)] += c->aperture * even + gain;
  }
}

void hf_wells_read_mobility(hf_wells *wells, const vreal *saturation) {
  const hf_connection *end = wells->connections + wells->connection_count;
  for (hf_connection *c = wells->connections; c < end;) {
    const int cell = c->cell;
    double by_node[HF_MAX_NODES] = {0};
    double conductance = 0;
    for (; c < end && c->cell == cell; c++) {
      read_slabs(wells->space, saturation, c, by_node);
      conductance += c->conductance;
    }
    vreal *bias = wells->bias ? wells->bias[cell / HF_LANES] : NULL;
    for (int i = 0; i < hf_nodes(wells->space->element) && bias; i++)
      bias[i][cell % HF_LANES] = by_node[i] / conductance;
  }
}

// g . (the centroid by the bias - that by volume)
static double biased_drop(const hf_wells *wells, int cell) {
  const hf_space *space = wells->space;
  if (!wells->bias) return 0;
  vreal depth[HF_MAX_NODES];
  for (int i = 0; i < hf_nodes(space->element); i++)
    depth[i] = vsplat(-hf_height(&space->model->fluid, hf_map_node(space, cell, i).x));
  return hf_gravity(&space->model->fluid) *
         (mean_in(space, wells->bias, cell, depth) - mean_in(space, NULL, cell, depth));
}

hf_intake hf_intake_of(const hf_wells *wells, const vreal *saturation, const hf_connection *c) {
  const hf_space *space = wells->space;
  vreal fraction[HF_MAX_NODES];
  vreal shift[HF_MAX_NODES];
  look_up(space, saturation, c->cell, HF_FRACTION_AND_POTENTIAL, 0, fraction);
  look_up(space, saturation, c->cell, HF_MOBILITY_AND_SHIFT, 1, shift);
  return (hf_intake){.fraction = mean_in(space, wells->bias, c->cell, fraction),
                     .shift = mean_in(space, wells->bias, c->cell, shift),
                     .drop = c->drop + biased_drop(wells, c->cell)};
}
