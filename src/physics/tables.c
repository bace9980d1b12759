#include "physics/tables.h"

#include "basis/lagrange.h"

#include <math.h>

typedef enum {
  FRACTION,
  POTENTIAL,
  DIFFUSION,
  MOBILITY,
  SHIFT,
  RISING,
  FALLING,
  FUNCTIONS
} function;

static const function members[HF_PAIR_COUNT][2] = {
    [HF_FRACTION_AND_POTENTIAL] = {FRACTION, POTENTIAL},
    [HF_FRACTION_AND_DIFFUSION] = {FRACTION, DIFFUSION},
    [HF_MOBILITY_AND_SHIFT] = {MOBILITY, SHIFT},
    [HF_SETTLING] = {RISING, FALLING},
};

typedef struct {
  hf_sloped of[FUNCTIONS];
  double settling;
} knot;

static double shift_slope(const hf_fluid_point *point) {
  return -(1 - point->fraction.value) * point->capillary_pressure.slope;
}

// The values of the functions that are integrals are left at zero.
static knot sample(const hf_fluid *fluid, int type, double s) {
  const hf_fluid_point point = hf_fluid_at(fluid, type, s);
  const hf_sloped f = point.fraction;
  const hf_sloped oil = point.oil_mobility;
  const double settling_slope = f.slope * oil.value + f.value * oil.slope;
  return (knot){
      .of[FRACTION] = f,
      .of[POTENTIAL].slope = point.diffusion.value,
      .of[DIFFUSION] = point.diffusion,
      .of[MOBILITY] = {point.water_mobility.value + oil.value,
                       point.water_mobility.slope + oil.slope},
      .of[SHIFT].slope = shift_slope(&point),
      .of[RISING].slope = fmax(settling_slope, 0),
      .of[FALLING].slope = fmin(settling_slope, 0),
      .settling = f.value * oil.value,
  };
}

static void sample_knots(const hf_fluid *fluid, int type, const double range[2], int intervals,
                         knot *knots) {
  enum { POINTS = 3 };
  double point[POINTS];
  double weight[POINTS];
  hf_gauss_rule(POINTS, point, weight);
  const double width = (range[1] - range[0]) / intervals;
  knots[0] = sample(fluid, type, range[0]);
  knots[0].of[RISING].value = knots[0].settling;
  for (int i = 1; i <= intervals; i++) {
    const knot *before = &knots[i - 1];
    knot *next = &knots[i];
    *next = sample(fluid, type, i < intervals ? range[0] + i * width : range[1]);
    double potential = 0;
    double shift = 0;
    for (int q = 0; q < POINTS; q++) {
      const hf_fluid_point at = hf_fluid_at(fluid, type, range[0] + (i - 1 + point[q]) * width);
      potential += weight[q] * width * at.diffusion.value;
      shift += weight[q] * width * shift_slope(&at);
    }
    next->of[POTENTIAL].value = before->of[POTENTIAL].value + potential;
    knots[i - 1].of[SHIFT].value = -shift;
    const double change = next->settling - before->settling;
    next->of[RISING].value = before->of[RISING].value + fmax(change, 0);
    next->of[FALLING].value = before->of[FALLING].value + fmin(change, 0);
  }
  // Where no oil moves, the two pressures are one. Summed from the dry end, where the capillary
  // pressure can be vast, the shift would lose its digits.
  for (int i = intervals - 1; i >= 0; i--)
    knots[i].of[SHIFT].value += knots[i + 1].of[SHIFT].value;
}

// A feature narrower than an interval must not make a monotone function overshoot.
static void limit_slopes(function which, double width, int intervals, knot *knots) {
  for (int i = 0; i < intervals; i++) {
    const double limit = 3 * fabs(knots[i + 1].of[which].value - knots[i].of[which].value) / width;
    for (int end = i; end <= i + 1; end++) {
      double *slope = &knots[end].of[which].slope;
      *slope = copysign(fmin(fabs(*slope), limit), *slope);
    }
  }
}

static void hermite(hf_sloped start, hf_sloped end, double width, double cubic[4]) {
  const double rise = end.value - start.value;
  cubic[0] = start.value;
  cubic[1] = width * start.slope;
  cubic[3] = width * (start.slope + end.slope) - 2 * rise;
  cubic[2] = rise - cubic[1] - cubic[3];
}

static void tabulate(hf_tables *tables, const hf_fluid *fluid, int type, const double initial[2],
                     knot *knots) {
  const int intervals = tables->intervals;
  double range[2];
  hf_curves_mobile_range(&fluid->curves[type], range);
  const double width = (range[1] - range[0]) / intervals;
  sample_knots(fluid, type, range, intervals, knots);
  limit_slopes(FRACTION, width, intervals, knots);
  limit_slopes(POTENTIAL, width, intervals, knots);
  limit_slopes(SHIFT, width, intervals, knots);
  limit_slopes(RISING, width, intervals, knots);
  limit_slopes(FALLING, width, intervals, knots);

  // The last row serves the upper end alone, which saves a comparison in every look-up.
  const int first_row = type * (intervals + 1);
  double max_fraction_slope = 0;
  double max_diffusion = 0;
  double max_settling_slope = 0;
  for (int i = 0; i <= intervals; i++) {
    const hf_sloped *start = knots[i].of;
    const hf_sloped *end = knots[i + (i < intervals)].of;
    for (int pair = 0; pair < HF_PAIR_COUNT; pair++)
      for (int j = 0; j < 2; j++)
        hermite(start[members[pair][j]], end[members[pair][j]], width,
                tables->rows[pair][first_row + i].cubic[j]);
    max_fraction_slope = fmax(max_fraction_slope, start[FRACTION].slope);
    max_diffusion = fmax(max_diffusion, start[POTENTIAL].slope);
    max_settling_slope = fmax(max_settling_slope, start[RISING].slope - start[FALLING].slope);
  }
  tables->capillary |= max_diffusion > 0;
  tables->rock[type] = (hf_rock_lanes){
      .low = vsplat(range[0]),
      .high = vsplat(range[1]),
      .floor = vsplat(fmin(range[0], initial[0])),
      .ceiling = vsplat(fmax(range[1], initial[1])),
      .intervals_per_unit = vsplat(1 / width),
      .max_fraction_slope = vsplat(max_fraction_slope),
      .max_diffusion = vsplat(max_diffusion),
      .max_settling = vsplat(knots[intervals].of[RISING].value),
      .max_settling_slope = vsplat(max_settling_slope),
      .first_row = first_row + (vint){0},
  };
}

hf_status hf_tables_init(hf_tables *tables, const hf_fluid *fluid, int intervals,
                         const double (*initial_range)[2], hf_arena *arena) {
  *tables = (hf_tables){.intervals = intervals};
  for (int pair = 0; pair < HF_PAIR_COUNT; pair++)
    HF_ALLOC(arena, tables->rows[pair], (size_t)fluid->rock_type_count * (intervals + 1));
  HF_ALLOC(arena, tables->rock, fluid->rock_type_count);
  knot *knots = NULL;
  HF_ALLOC(arena, knots, intervals + 1);
  HF_TRY(hf_arena_status(arena));
  for (int type = 0; type < fluid->rock_type_count; type++)
    tabulate(tables, fluid, type, initial_range[type], knots);
  return HF_OK;
}

void hf_rock_lanes_copy(const hf_rock_lanes *from, int lane, hf_rock_lanes *to) {
  to->low[lane] = from->low[lane];
  to->high[lane] = from->high[lane];
  to->floor[lane] = from->floor[lane];
  to->ceiling[lane] = from->ceiling[lane];
  to->intervals_per_unit[lane] = from->intervals_per_unit[lane];
  to->max_fraction_slope[lane] = from->max_fraction_slope[lane];
  to->max_diffusion[lane] = from->max_diffusion[lane];
  to->max_settling[lane] = from->max_settling[lane];
  to->max_settling_slope[lane] = from->max_settling_slope[lane];
  to->first_row[lane] = from->first_row[lane];
}

static void continue_beyond(const hf_rock_lanes *rock, const vreal steepness[2], int count,
                            const vreal *s, const hf_pair_arrays *out) {
  for (int i = 0; i < count; i++) {
    const vmask outside = (s[i] < rock->low) | (s[i] > rock->high);
    const vreal excess = s[i] - vclamp(s[i], rock->floor, rock->ceiling);
    const vreal share = vabs(excess) / (vabs(excess) + 0.1);
    for (int which = 0; which < 2; which++) {
      const vreal slope = vselect(outside & (excess == 0), vsplat(0), out->slope[which][i]);
      out->value[which][i] += excess * (slope + steepness[which] * share);
      out->slope[which][i] = slope + steepness[which] * share * (2 - share);
    }
  }
}

// In separate passes, since the chain from a saturation to its cubics is too long to overlap.
void hf_look_up_continued(const hf_table_row *rows, const hf_rock_lanes *rock,
                          const vreal steepness[2], int count, const vreal *s,
                          const hf_pair_arrays *out) {
  const hf_rock_lanes own = *rock;
  const hf_pair_arrays to = *out;
  vint row[count];
  vreal t[count];
  vmask outside = {0};
  for (int i = 0; i < count; i++) {
    t[i] = hf_locate(&own, s[i], &row[i]);
    outside |= (s[i] < own.low) | (s[i] > own.high);
  }
  for (int i = 0; i < count; i++) {
    const hf_pair_point point = hf_read_rows(rows, &own, &row[i], t[i]);
    for (int which = 0; which < 2; which++) {
      to.value[which][i] = point.value[which];
      to.slope[which][i] = point.slope[which];
    }
  }
  if (vany(outside)) continue_beyond(rock, steepness, count, s, out);
}
