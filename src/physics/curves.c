#include "physics/curves.h"

#include <math.h>
#include <stddef.h>

// Brooks-Corey's capillary pressure is infinite in dry rock. Below this effective saturation it
// continues along its tangent.
static const double driest = 0.01;

typedef struct {
  hf_sloped water, oil, capillary_pressure;
  double capillary_curvature;
} relative_point;

static hf_sloped power(double base, double exponent) {
  return (hf_sloped){pow(base, exponent), exponent * pow(base, exponent - 1)};
}

static hf_sloped product(hf_sloped a, hf_sloped b) {
  return (hf_sloped){a.value * b.value, a.slope * b.value + a.value * b.slope};
}

static hf_sloped scaled(hf_sloped a, double factor) {
  return (hf_sloped){factor * a.value, factor * a.slope};
}

static relative_point brooks_corey(const hf_curves *curves, double effective) {
  const double exponent = -1 / curves->lambda;
  const hf_sloped pores = power(effective, 1 - 2 * exponent);
  const hf_sloped tortuosity = {(1 - effective) * (1 - effective), -2 * (1 - effective)};
  const double anchor = fmax(effective, driest);
  const hf_sloped suction = scaled(power(anchor, exponent), curves->entry_pressure);
  return (relative_point){
      .water = power(effective, 3 - 2 * exponent),
      .oil = product(tortuosity, (hf_sloped){1 - pores.value, -pores.slope}),
      .capillary_pressure = {suction.value + suction.slope * (effective - anchor), suction.slope},
      .capillary_curvature = effective > driest ? suction.slope * (exponent - 1) / anchor : 0,
  };
}

static relative_point corey(const hf_curves *curves, double effective) {
  const hf_sloped oil = power(1 - effective, curves->oil_exponent);
  return (relative_point){.water = power(effective, curves->water_exponent),
                          .oil = {oil.value, -oil.slope}};
}

static relative_point formula(const hf_curves *curves, double saturation) {
  const double stretch = 1 / (1 - curves->water_residual - curves->oil_residual);
  const double effective = fmin(fmax((saturation - curves->water_residual) * stretch, 0), 1);
  relative_point point =
      curves->kind == HF_COREY ? corey(curves, effective) : brooks_corey(curves, effective);
  point.water.slope *= stretch;
  point.oil.slope *= stretch;
  point.capillary_pressure.slope *= stretch;
  point.capillary_curvature *= stretch * stretch;
  return point;
}

typedef enum { WATER, OIL, CAPILLARY_PRESSURE } column;

static double entry(const hf_curves *table, column c, int row) {
  const hf_curves_row *r = &table->rows[row];
  if (c == CAPILLARY_PRESSURE) return r->capillary_pressure;
  return c == WATER ? r->water : r->oil;
}

static double width(const hf_curves *table, int row) {
  return table->rows[row + 1].saturation - table->rows[row].saturation;
}

static double secant(const hf_curves *table, column c, int row) {
  return (entry(table, c, row + 1) - entry(table, c, row)) / width(table, row);
}

// Fritsch and Butland's slopes: the cubics through the rows are monotone and join without a kink.
static double row_slope(const hf_curves *table, column c, int row) {
  const int last = table->row_count - 1;
  if (last == 1) return secant(table, c, 0);
  if (row == 0 || row == last) {
    const int near = row == 0 ? 0 : last - 1;
    const int far = row == 0 ? 1 : last - 2;
    const double slope = secant(table, c, near);
    const double share = width(table, near) / (width(table, near) + width(table, far));
    const double parabola = slope + share * (slope - secant(table, c, far));
    return parabola * slope > 0 ? parabola : 0;
  }
  const double below = secant(table, c, row - 1);
  const double above = secant(table, c, row);
  if (below * above <= 0) return 0;
  const double share = (1 + width(table, row) / (width(table, row - 1) + width(table, row))) / 3;
  return 1 / (share / below + (1 - share) / above);
}

static hf_sloped interpolate(const hf_curves *table, column c, int row, double saturation,
                             double *curvature) {
  const double h = width(table, row);
  const double t = (saturation - table->rows[row].saturation) / h;
  if (!table->cubic) {
    *curvature = 0;
    const double rise = entry(table, c, row + 1) - entry(table, c, row);
    return (hf_sloped){t < 1 ? entry(table, c, row) + t * rise : entry(table, c, row + 1),
                       rise / h};
  }
  const double start = row_slope(table, c, row);
  const double cubic = start + row_slope(table, c, row + 1) - 2 * secant(table, c, row);
  const double square = secant(table, c, row) - start - cubic;
  *curvature = (2 * square + 6 * cubic * t) / h;
  return (hf_sloped){entry(table, c, row) + h * t * (start + t * (square + t * cubic)),
                     start + t * (2 * square + 3 * t * cubic)};
}

static relative_point tabulated(const hf_curves *table, double saturation) {
  int row = 0;
  for (int end = table->row_count - 1; end - row > 1;) {
    const int middle = (row + end) / 2;
    *(table->rows[middle].saturation <= saturation ? &row : &end) = middle;
  }
  relative_point point;
  double unused = 0;
  point.water = interpolate(table, WATER, row, saturation, &unused);
  point.oil = interpolate(table, OIL, row, saturation, &unused);
  point.capillary_pressure =
      interpolate(table, CAPILLARY_PRESSURE, row, saturation, &point.capillary_curvature);
  point.water.value = fmax(point.water.value, 0);
  point.oil.value = fmax(point.oil.value, 0);
  return point;
}

void hf_curves_defined_range(const hf_curves *curves, double range[2]) {
  const int last = curves->row_count - 1;
  range[0] = curves->kind == HF_TABLE ? curves->rows[0].saturation : curves->water_residual;
  range[1] = curves->kind == HF_TABLE ? curves->rows[last].saturation : 1 - curves->oil_residual;
}

hf_fluid_point hf_fluid_at(const hf_fluid *fluid, int rock_type, double saturation) {
  const hf_curves *curves = &fluid->curves[rock_type];
  double range[2];
  hf_curves_defined_range(curves, range);
  const double s = fmin(fmax(saturation, range[0]), range[1]);
  relative_point point = curves->kind == HF_TABLE ? tabulated(curves, s) : formula(curves, s);
  if (s != saturation) point.water.slope = point.oil.slope = point.capillary_pressure.slope = 0;

  const hf_sloped water = scaled(point.water, 1 / fluid->water_viscosity);
  const hf_sloped oil = scaled(point.oil, 1 / fluid->oil_viscosity);
  const double total = water.value + oil.value;
  const hf_sloped fraction = {water.value / total,
                              (water.slope * oil.value - water.value * oil.slope) / total / total};
  const hf_sloped steepness = {-point.capillary_pressure.slope, -point.capillary_curvature};
  return (hf_fluid_point){water, oil, point.capillary_pressure, fraction,
                          product(product(fraction, oil), steepness)};
}

void hf_curves_mobile_range(const hf_curves *curves, double range[2]) {
  hf_curves_defined_range(curves, range);
  if (curves->kind != HF_TABLE) return;
  int first = 0;
  int last = curves->row_count - 1;
  while (first + 1 < last && curves->rows[first + 1].water == 0)
    first++;
  while (first + 1 < last && curves->rows[last - 1].oil == 0)
    last--;
  range[0] = curves->rows[first].saturation;
  range[1] = curves->rows[last].saturation;
}

bool hf_has_capillary_step(const hf_fluid *fluid, int rock_type) {
  const hf_curves *curves = &fluid->curves[rock_type];
  if (curves->kind != HF_TABLE || curves->cubic || curves->row_count < 3) return false;
  double greatest = 0;
  double jump = 0;
  for (const hf_curves_row *row = curves->rows + 1; row < curves->rows + curves->row_count - 1;
       row++) {
    const double drier = row->saturation - 1e-6 * (row->saturation - row[-1].saturation);
    const double before = hf_fluid_at(fluid, rock_type, drier).diffusion.value;
    const double after = hf_fluid_at(fluid, rock_type, row->saturation).diffusion.value;
    greatest = fmax(greatest, fmax(before, after));
    jump = fmax(jump, fabs(after - before));
  }
  return jump > 0.9 * greatest;
}
