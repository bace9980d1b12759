#include "physics/tables.h"

#include <math.h>

typedef enum { FRACTION, POTENTIAL, DIFFUSION, MOBILITY, SHIFT, FUNCTIONS } function;

static const function members[HF_PAIR_COUNT][2] = {
    [HF_FRACTION_AND_POTENTIAL] = {FRACTION, POTENTIAL},
    [HF_FRACTION_AND_DIFFUSION] = {FRACTION, DIFFUSION},
    [HF_MOBILITY_AND_SHIFT] = {MOBILITY, SHIFT},
};

enum { DRY, MOBILE, WET, SPANS };

// The functions at a saturation. Their slopes below and above it differ on a linear table's rows.
typedef struct {
  double saturation;
  double value[FUNCTIONS], below[FUNCTIONS], above[FUNCTIONS];
} knot;

// One span of one rock type's curves.
typedef struct {
  const hf_fluid *fluid;
  int type;
  double low, high;
  int intervals; // 0 if the span is empty
} grid;

static bool has_kinks(const grid *g) {
  return g->fluid->curves[g->type].kind == HF_TABLE && !g->fluid->curves[g->type].cubic;
}

static double width_of(const grid *g) {
  return (g->high - g->low) / g->intervals;
}

// The first kink above a saturation, or infinity.
static double next_kink(const grid *g, double s) {
  const hf_curves *table = &g->fluid->curves[g->type];
  if (!has_kinks(g)) return INFINITY;
  int row = 0;
  for (int end = table->row_count; row < end;) {
    const int middle = (row + end) / 2;
    if (table->rows[middle].saturation > s)
      end = middle;
    else
      row = middle + 1;
  }
  return row < table->row_count ? table->rows[row].saturation : INFINITY;
}

static double shift_slope(const hf_fluid_point *point) {
  return -(1 - point->fraction.value) * point->capillary_pressure.slope;
}

static void find_slopes(const hf_fluid_point *point, double slope[FUNCTIONS]) {
  const hf_sloped f = point->fraction;
  const hf_sloped oil = point->oil_mobility;
  slope[FRACTION] = f.slope;
  slope[POTENTIAL] = point->diffusion.value;
  slope[DIFFUSION] = point->diffusion.slope;
  slope[MOBILITY] = point->water_mobility.slope + oil.slope;
  slope[SHIFT] = shift_slope(point);
}

// The values of the functions that are integrals are left at zero.
static knot sample(const grid *g, double s) {
  const hf_fluid_point point = hf_fluid_at(g->fluid, g->type, s);
  hf_fluid_point below = point;
  hf_fluid_point above = point;
  const double nudge = 1e-13; // past a row that round-off has put beside the knot
  if (has_kinks(g)) {
    below = hf_fluid_at(g->fluid, g->type, s + (s > g->low ? -nudge : nudge));
    above = s < g->high ? hf_fluid_at(g->fluid, g->type, s + nudge) : below;
  }
  knot k = {.saturation = s,
            .value[FRACTION] = point.fraction.value,
            .value[DIFFUSION] = (below.diffusion.value + above.diffusion.value) / 2,
            .value[MOBILITY] = point.water_mobility.value + point.oil_mobility.value};
  find_slopes(&below, k.below);
  find_slopes(&above, k.above);
  return k;
}

// The knot at a wetter saturation. Its shift is only the rise from the one before.
static knot advance(const grid *g, const knot *before, double s) {
  const double point[] = {0.5 - sqrt(0.15), 0.5, 0.5 + sqrt(0.15)};
  const double weight[] = {5 / 18., 8 / 18., 5 / 18.};
  knot next = sample(g, s);
  for (double from = before->saturation; from < s;) {
    const double to = fmin(next_kink(g, from), s);
    for (int q = 0; q < 3; q++) {
      const hf_fluid_point at = hf_fluid_at(g->fluid, g->type, from + point[q] * (to - from));
      next.value[POTENTIAL] += weight[q] * (to - from) * at.diffusion.value;
      next.value[SHIFT] += weight[q] * (to - from) * shift_slope(&at);
    }
    from = to;
  }
  next.value[POTENTIAL] += before->value[POTENTIAL];
  return next;
}

// A feature narrower than an interval must not make a monotone function overshoot.
static void limit_slopes(const grid *g, function which, knot *knots) {
  for (knot *k = knots; k < knots + g->intervals; k++) {
    const double limit = 3 * fabs(k[1].value[which] - k[0].value[which]) / width_of(g);
    double *const slopes[] = {&k[0].above[which], &k[1].below[which], &k[0].below[which],
                              &k[1].above[which]};
    for (int i = 0; i < (has_kinks(g) ? 2 : 4); i++)
      *slopes[i] = copysign(fmin(fabs(*slopes[i]), limit), *slopes[i]);
  }
}

// The integrals start from 0 at the dry end, but for the shift. Summed from there, where the
// capillary pressure can be vast, it would lose its digits.
static void sample_knots(const grid *g, knot *knots) {
  knots[0] = sample(g, g->low);
  for (int i = 1; i <= g->intervals; i++)
    knots[i] = advance(g, &knots[i - 1], i < g->intervals ? g->low + i * width_of(g) : g->high);
  double shift = 0;
  for (int i = g->intervals; i >= 0; i--) {
    const double rise = knots[i].value[SHIFT];
    knots[i].value[SHIFT] = shift;
    shift -= rise;
  }
  for (function which = 0; which < FUNCTIONS; which++)
    if (which != DIFFUSION && which != MOBILITY) limit_slopes(g, which, knots);
}

static void hermite(const knot *start, const knot *end, function which, double width,
                    double cubic[4]) {
  const double rise = end->value[which] - start->value[which];
  cubic[0] = start->value[which];
  cubic[1] = width * (end == start ? start->below : start->above)[which];
  cubic[3] = cubic[1] + width * end->below[which] - 2 * rise;
  cubic[2] = rise - cubic[1] - cubic[3];
}

// Whether the cubics from knots[i] meet the curves at a saturation. The integrals are judged by
// their whole ranges.
static bool fits_at(const grid *g, const knot *knots, int i, double s) {
  const double tolerance = 3e-5;
  knot exact = advance(g, &knots[i], s);
  exact.value[SHIFT] += knots[i].value[SHIFT];
  const double scale[FUNCTIONS] = {[FRACTION] = 1,
                                   [POTENTIAL] = knots[g->intervals].value[POTENTIAL],
                                   [MOBILITY] = exact.value[MOBILITY],
                                   [SHIFT] = -knots[0].value[SHIFT]};
  const double t = (s - knots[i].saturation) / width_of(g);
  for (function which = 0; which < FUNCTIONS; which++) {
    double c[4];
    hermite(&knots[i], &knots[i + 1], which, width_of(g), c);
    const double error = c[0] + t * (c[1] + t * (c[2] + t * c[3])) - exact.value[which];
    if (scale[which] > 0 && fabs(error) > tolerance * scale[which]) return false;
  }
  return true;
}

// Looks in the middle of each interval, and on the first row within it.
static bool fits(const grid *g, knot *knots) {
  sample_knots(g, knots);
  for (int i = 0; i < g->intervals; i++) {
    const double kink = next_kink(g, knots[i].saturation);
    if (!fits_at(g, knots, i, knots[i].saturation + width_of(g) / 2) ||
        (kink < knots[i + 1].saturation && !fits_at(g, knots, i, kink)))
      return false;
  }
  return true;
}

static bool ends_on_rows(const grid *g) {
  for (double s = next_kink(g, g->low); s < g->high;) {
    if (fabs(remainder(s - g->low, width_of(g))) > 1e-14) return false;
    s = next_kink(g, s);
  }
  return true;
}

// Rows are mostly round numbers, which some count of intervals meets exactly.
static void refine_for_kinks(grid *g, int most, knot *knots) {
  grid aligned = *g;
  while (aligned.intervals <= most / 4 && !ends_on_rows(&aligned))
    aligned.intervals++;
  if (ends_on_rows(&aligned)) *g = aligned;
  while (2 * g->intervals <= most && !fits(g, knots))
    g->intervals *= 2;
}

static void plan(const hf_fluid *fluid, int type, int least, int most, knot *knots,
                 grid grids[SPANS]) {
  double defined[2];
  double mobile[2];
  hf_curves_defined_range(&fluid->curves[type], defined);
  hf_curves_mobile_range(&fluid->curves[type], mobile);
  const double ends[] = {defined[0], mobile[0], mobile[1], defined[1]};
  for (int span = 0; span < SPANS; span++) {
    grid *g = &grids[span];
    *g = (grid){fluid, type, ends[span], ends[span + 1], ends[span + 1] > ends[span] ? least : 0};
    if (g->intervals > 0 && has_kinks(g)) refine_for_kinks(g, most, knots);
  }
}

static hf_span fill_rows(hf_tables *tables, const grid *g, const knot *knots,
                         const double offset[FUNCTIONS], int *row) {
  const hf_span span = {vsplat(g->low), vsplat(g->high), vsplat(1 / width_of(g)), *row + (vint){0}};
  for (int i = 0; i <= g->intervals; i++, ++*row)
    for (int pair = 0; pair < HF_PAIR_COUNT; pair++)
      for (int j = 0; j < 2; j++) {
        double *cubic = tables->rows[pair][*row].cubic[j];
        hermite(&knots[i], &knots[i + (i < g->intervals)], members[pair][j], width_of(g), cubic);
        cubic[0] += offset[members[pair][j]];
      }
  return span;
}

// A span beside the mobile range, whose integrals go on from those of the knot where they meet.
static hf_span fill_beside(hf_tables *tables, const grid *g, const knot *joint, knot *knots,
                           int *row) {
  if (g->intervals == 0) return (hf_span){.low = vsplat(g->low), .high = vsplat(g->high)};
  sample_knots(g, knots);
  const knot *own = &knots[g->low == joint->saturation ? 0 : g->intervals];
  double offset[FUNCTIONS];
  for (function which = 0; which < FUNCTIONS; which++)
    offset[which] = which == DIFFUSION ? 0 : joint->value[which] - own->value[which];
  return fill_rows(tables, g, knots, offset, row);
}

// The shift is 0 where oil stops moving: from there on, the two pressures are one.
static void tabulate(hf_tables *tables, const grid grids[SPANS], const double initial[2],
                     knot *knots, int *row) {
  const grid *g = &grids[MOBILE];
  sample_knots(g, knots);
  double steepest[FUNCTIONS] = {0};
  for (const knot *k = knots; k <= knots + g->intervals; k++)
    for (function which = 0; which < FUNCTIONS; which++)
      steepest[which] = fmax(steepest[which], fmax(k->below[which], k->above[which]));
  tables->capillary |= steepest[POTENTIAL] > 0;
  const hf_span mobile = fill_rows(tables, g, knots, (double[FUNCTIONS]){0}, row);
  const knot ends[2] = {knots[0], knots[g->intervals]};
  hf_rock_lanes *rock = &tables->rock[g->type];
  *rock = (hf_rock_lanes){
      .low = mobile.low,
      .high = mobile.high,
      .floor = vsplat(fmin(g->low, initial[0])),
      .ceiling = vsplat(fmax(g->high, initial[1])),
      .intervals_per_unit = mobile.intervals_per_unit,
      .max_fraction_slope = vsplat(steepest[FRACTION]),
      .max_diffusion = vsplat(steepest[POTENTIAL]),
      .first_row = mobile.first_row,
  };
  rock->dry = fill_beside(tables, &grids[DRY], &ends[0], knots, row);
  rock->wet = fill_beside(tables, &grids[WET], &ends[1], knots, row);
}

static hf_status build(hf_tables *tables, const hf_fluid *fluid, const double (*initial_range)[2],
                       hf_arena *arena, hf_arena *scratch) {
  // Refinement stops at 16 MiB for a span, and at 128 MiB for all types' mobile ranges.
  const int types = fluid->rock_type_count;
  const int most = (int)fmax(tables->intervals, fmin(1 << 16, (double)(1 << 19) / types));
  knot *knots = NULL;
  grid(*grids)[SPANS] = NULL;
  HF_ALLOC(scratch, knots, (size_t)most + 1);
  HF_ALLOC(scratch, grids, types);
  HF_TRY(hf_arena_status(scratch));
  size_t row_count = 0;
  for (int type = 0; type < types; type++) {
    plan(fluid, type, tables->intervals, most, knots, grids[type]);
    for (int span = 0; span < SPANS; span++)
      row_count += grids[type][span].intervals + 1;
  }
  for (int pair = 0; pair < HF_PAIR_COUNT; pair++)
    HF_ALLOC(arena, tables->rows[pair], row_count);
  HF_ALLOC(arena, tables->rock, types);
  HF_TRY(hf_arena_status(arena));
  for (int type = 0, row = 0; type < types; type++)
    tabulate(tables, grids[type], initial_range[type], knots, &row);
  return HF_OK;
}

hf_status hf_tables_init(hf_tables *tables, const hf_fluid *fluid, int intervals,
                         const double (*initial_range)[2], hf_arena *arena) {
  *tables = (hf_tables){.intervals = intervals};
  hf_arena scratch = {0};
  const hf_status status = build(tables, fluid, initial_range, arena, &scratch);
  hf_arena_free(&scratch);
  return status;
}

static void copy_span(const hf_span *from, int lane, hf_span *to) {
  to->low[lane] = from->low[lane];
  to->high[lane] = from->high[lane];
  to->intervals_per_unit[lane] = from->intervals_per_unit[lane];
  to->first_row[lane] = from->first_row[lane];
}

void hf_rock_lanes_copy(const hf_rock_lanes *from, int lane, hf_rock_lanes *to) {
  to->low[lane] = from->low[lane];
  to->high[lane] = from->high[lane];
  to->floor[lane] = from->floor[lane];
  to->ceiling[lane] = from->ceiling[lane];
  to->intervals_per_unit[lane] = from->intervals_per_unit[lane];
  to->max_fraction_slope[lane] = from->max_fraction_slope[lane];
  to->max_diffusion[lane] = from->max_diffusion[lane];
  to->first_row[lane] = from->first_row[lane];
  copy_span(&from->dry, lane, &to->dry);
  copy_span(&from->wet, lane, &to->wet);
}

static void continue_beyond(const hf_rock_lanes *rock, const vreal steepness[2], int count,
                            const vreal *s, const hf_pair_arrays *out) {
  for (int i = 0; i < count; i++) {
    const vreal held = vclamp(s[i], rock->floor, rock->ceiling);
    const vmask flat = (held < rock->low) | (held > rock->high);
    const vreal excess = s[i] - held;
    const vreal share = vabs(excess) / (vabs(excess) + 0.1);
    for (int which = 0; which < 2; which++) {
      const vreal slope = vselect(flat, vsplat(0), out->slope[which][i]);
      out->value[which][i] += excess * (slope + steepness[which] * share);
      out->slope[which][i] = slope + steepness[which] * share * (2 - share);
    }
  }
}

// In separate passes, since the chain from a saturation to its cubics is too long to overlap.
void hf_look_up_continued(const hf_table_row *rows, const hf_rock_lanes *rock,
                          const vreal steepness[2], int count, const vreal *s,
                          const hf_pair_arrays *out) {
  const hf_span own = hf_mobile_span(rock);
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
