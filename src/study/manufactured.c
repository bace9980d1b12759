#include "study/manufactured.h"

#include <math.h>

typedef struct {
  double value, slope, curvature;
} curve_point;

typedef struct {
  double value, gradient[3], laplacian;
} field_point;

// sign * x (1 - x) exp(-x^2)
static curve_point saturation_factor(double x, double sign) {
  const double bell = sign * exp(-x * x);
  const double parabola = x * (1 - x);
  return (curve_point){bell * parabola, bell * (1 - 2 * x - 2 * x * parabola),
                       bell * ((4 * x * x - 2) * parabola - 4 * x * (1 - 2 * x) - 2)};
}

static curve_point pressure_factor(double x) {
  const double value = tanh(1 - x);
  const double slope = value * value - 1;
  return (curve_point){x * value, value + x * slope, 2 * slope * (1 + x * value)};
}

// sin(2 z + phase), or 1 in two dimensions.
static curve_point height_factor(const hf_medium *medium, double z, double phase) {
  if (medium->dimension == 2) return (curve_point){1, 0, 0};
  return (curve_point){sin(2 * z + phase), 2 * cos(2 * z + phase), -4 * sin(2 * z + phase)};
}

static field_point offset_product(double offset, curve_point x, curve_point y, curve_point z) {
  return (field_point){
      offset + x.value * y.value * z.value,
      {x.slope * y.value * z.value, x.value * y.slope * z.value, x.value * y.value * z.slope},
      (x.curvature * y.value + x.value * y.curvature) * z.value + x.value * y.value * z.curvature};
}

// The divergence of a(s) grad v.
static double divergence(hf_sloped a, field_point s, field_point v) {
  return a.value * v.laplacian +
         a.slope * (s.gradient[0] * v.gradient[0] + s.gradient[1] * v.gradient[1] +
                    s.gradient[2] * v.gradient[2]);
}

hf_manufactured_point hf_manufactured_at(const hf_medium *medium, const double x[3], double time) {
  const field_point s =
      offset_product((time + 1) / 2, saturation_factor(x[0], -1), saturation_factor(x[1], 1),
                     height_factor(medium, x[2], 0.5));
  const field_point p = offset_product(time + 1, pressure_factor(x[0]), pressure_factor(x[1]),
                                       height_factor(medium, x[2], M_PI / 2));
  const hf_fluid_point at = hf_fluid_at(medium->fluid, 0, s.value);
  const hf_sloped total = {at.water_mobility.value + at.oil_mobility.value,
                           at.water_mobility.slope + at.oil_mobility.slope};
  // The oil's mobility times |capillary pressure's slope|, which is D / f.
  hf_sloped suction = {0};
  if (at.fraction.value > 0) {
    suction.value = at.diffusion.value / at.fraction.value;
    suction.slope = (at.diffusion.slope - suction.value * at.fraction.slope) / at.fraction.value;
  }

  const double k = medium->permeability;
  hf_manufactured_point point = {
      .saturation = s.value,
      .pressure = p.value,
      .fluid_source = k * (divergence(suction, s, s) - divergence(total, s, p)),
      .water_source = medium->porosity / 2 - k * divergence(at.water_mobility, s, p),
  };
  for (int d = 0; d < 3; d++) {
    point.saturation_gradient[d] = s.gradient[d];
    point.velocity[d] = k * (suction.value * s.gradient[d] - total.value * p.gradient[d]);
  }
  return point;
}

static double saturation(const double x[3], double time, void *medium) {
  return hf_manufactured_at(medium, x, time).saturation;
}

static double pressure(const double x[3], double time, void *medium) {
  return hf_manufactured_at(medium, x, time).pressure;
}

static double fluid_source(const double x[3], double time, void *medium) {
  return hf_manufactured_at(medium, x, time).fluid_source;
}

static double water_source(const double x[3], double time, void *medium) {
  return hf_manufactured_at(medium, x, time).water_source;
}

void hf_manufactured_impose(hf_medium *medium, hf_model *model) {
  model->initial_profile = (hf_datum){.given = true, .function = saturation, .context = medium};
  model->fluid_source = (hf_datum){.given = true, .function = fluid_source, .context = medium};
  model->water_source = (hf_datum){.given = true, .function = water_source, .context = medium};
  for (int b = 0; b < model->boundary_count; b++) {
    model->boundaries[b].saturation = model->initial_profile;
    model->boundaries[b].pressure =
        (hf_datum){.given = true, .function = pressure, .context = medium};
  }
}
