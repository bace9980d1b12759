#include "study/explicit.h"
#include "study/manufactured.h"
#include "study/similarity.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

static const double day = 86400;

static hf_fluid fluid_of(const hf_curves *curves, double oil_viscosity) {
  return (hf_fluid){.water_viscosity = 1e-3,
                    .oil_viscosity = oil_viscosity,
                    .rock_type_count = 1,
                    .curves = curves};
}

static void assert_near(double value, double expected, double tolerance) {
  if (!(fabs(value - expected) <= tolerance))
    fail_msg("%.12g is not within %.3g of %.12g", value, tolerance, expected);
}

// The water gained, per unit of porosity.
static double stored(const hf_similarity *solution, double length, double time) {
  enum { SAMPLES = 200000 };
  double sum = 0;
  for (int i = 0; i < SAMPLES; i++)
    sum += hf_similarity_at(solution, (i + 0.5) * length / SAMPLES, time) - solution->saturation[0];
  return sum * length / SAMPLES;
}

// Darcy's law for each phase, and both balances, by central differences of s and p alone.
static void manufactured_solution_satisfies_the_equations(void **state) {
  (void)state;
  const hf_curves curves = {.kind = HF_BROOKS_COREY, .lambda = 2, .entry_pressure = 1000};
  const hf_fluid fluid = fluid_of(&curves, 1e-2);
  const double h = 1e-4;
  for (int sample = 1; sample <= 40; sample++) {
    const hf_medium medium = {&fluid, 1e-4, 0.2, 2 + sample % 2};
    const double x[3] = {fmod(sample * 0.618, 1), fmod(sample * 0.414, 1),
                         sample % 2 * fmod(sample * 0.732, 1)};
    const double t = 0.0225 * sample;
    const hf_manufactured_point at = hf_manufactured_at(&medium, x, t);
    double water_out = 0;
    double fluid_out = 0;
    for (int d = 0; d < medium.dimension; d++) {
      double gradient = 0;
      double velocity = 0;
      for (int side = -1; side <= 1; side += 2) {
        double next[3] = {x[0], x[1], x[2]};
        next[d] += side * h;
        const hf_manufactured_point there = hf_manufactured_at(&medium, next, t);
        const hf_fluid_point face = hf_fluid_at(&fluid, 0, (at.saturation + there.saturation) / 2);
        const double drop = at.pressure - there.pressure;
        const double oil_drop = drop +
                                hf_fluid_at(&fluid, 0, at.saturation).capillary_pressure.value -
                                hf_fluid_at(&fluid, 0, there.saturation).capillary_pressure.value;
        const double water = medium.permeability * face.water_mobility.value * drop / h;
        const double oil = medium.permeability * face.oil_mobility.value * oil_drop / h;
        water_out += water / h;
        fluid_out += (water + oil) / h;
        velocity += side * (water + oil) / 2;
        gradient += side * there.saturation / (2 * h);
      }
      assert_near(at.velocity[d], velocity, 1e-7);
      assert_near(at.saturation_gradient[d], gradient, 1e-7);
      assert_true(gradient != 0 && velocity != 0);
    }
    const double gain = (hf_manufactured_at(&medium, x, t + h).saturation - at.saturation) / h;
    assert_near(at.fluid_source, fluid_out, 1e-6);
    assert_near(at.water_source, medium.porosity * gain + water_out, 1e-6);
  }
}

// The figures are from an independent NumPy solution, which gave positions to 1e-5 m.
static void mcwhorter_matches_an_independent_solution(void **state) {
  (void)state;
  static const double points[][2] = {{0.11, 0.51089}, {0.15, 0.48739}, {0.3, 0.40589},
                                     {0.5, 0.21644},  {0.7, 0.03614},  {0.85, 0.00171}};
  const hf_curves curves = {.kind = HF_BROOKS_COREY, .lambda = 2, .entry_pressure = 5000};
  const hf_fluid fluid = fluid_of(&curves, 1e-3);
  hf_similarity solution;
  hf_mcwhorter(&(hf_medium){&fluid, 1e-9, 0.3, 2}, 0.1, 0.9, &solution);
  for (size_t i = 0; i < sizeof points / sizeof *points; i++) {
    assert_true(hf_similarity_at(&solution, points[i][1] - 2e-5, 80) > points[i][0]);
    assert_true(hf_similarity_at(&solution, points[i][1] + 2e-5, 80) < points[i][0]);
  }
  assert_near(0.3 * stored(&solution, 1.6, 80), 0.054417, 2e-6);
}

static void mcwhorter_without_capillarity_stands_still(void **state) {
  (void)state;
  const hf_curves curves = {.kind = HF_COREY, .water_exponent = 2, .oil_exponent = 2};
  const hf_fluid fluid = fluid_of(&curves, 1e-3);
  hf_similarity solution;
  hf_mcwhorter(&(hf_medium){&fluid, 1e-9, 0.3, 2}, 0.1, 0.9, &solution);
  assert_near(hf_similarity_at(&solution, 1e-9, 80), 0.1, 0);
}

// For quadratic curves and a viscosity ratio M, Welge's tangent touches at s = 1 / sqrt(1 + M), and
// the shock moves at (1 + sqrt(1 + M)) / 2.
static void buckley_leverett_has_welges_shock_and_keeps_its_water(void **state) {
  (void)state;
  const hf_curves curves = {.kind = HF_COREY, .water_exponent = 2, .oil_exponent = 2};
  for (int ratio = 1; ratio <= 100; ratio *= 10) {
    const hf_fluid fluid = fluid_of(&curves, 1e-3 * ratio);
    hf_similarity solution;
    hf_buckley_leverett(&(hf_medium){&fluid, 1e-12, 0.25, 2}, 0, 1, 0.5, &solution);
    const double shock = 2 * 3 * (1 + sqrt(1 + ratio)) / 2;
    assert_near(hf_similarity_at(&solution, shock * (1 + 1e-5), 3), 0, 0);
    assert_near(hf_similarity_at(&solution, shock * (1 - 1e-5), 3), 1 / sqrt(1 + ratio), 5e-4);
    assert_near(stored(&solution, 40, 3), 2 * 3, 2e-4);
  }
}

static void explicit_flood_is_monotone_and_keeps_its_water(void **state) {
  (void)state;
  enum { CELLS = 40 };
  const hf_curves curves = {.kind = HF_BROOKS_COREY, .lambda = 2};
  const hf_fluid fluid = fluid_of(&curves, 1e-3);
  for (int n = 1; n <= 2; n++) {
    const hf_explicit_flood flood = {{&fluid, 1e-12, 0.2, 2}, 0, 1, 3e-7, 300, CELLS, n - 1};
    const double step = hf_explicit_step(&flood);
    assert_near(step, 0.3 * 0.2 * 7.5 / (3e-7 * 3.359), 1e-3 * step);
    double s[2 * CELLS];
    assert_int_equal(hf_explicit_solve(&flood, 1000 * day, (int64_t)ceil(1000 * day / step), s),
                     HF_OK);
    double water = 0;
    double upstream = 1;
    for (int i = 0; i < n * CELLS; i += n) {
      const double mean = (s[i] + s[i + n - 1]) / 2;
      assert_true(s[i + n - 1] >= 0 && s[i] <= upstream && mean <= upstream);
      water += 0.2 * 7.5 * mean;
      upstream = mean;
    }
    assert_near(water, 3e-7 * 1000 * day, 1e-10);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(manufactured_solution_satisfies_the_equations),
      cmocka_unit_test(mcwhorter_matches_an_independent_solution),
      cmocka_unit_test(mcwhorter_without_capillarity_stands_still),
      cmocka_unit_test(buckley_leverett_has_welges_shock_and_keeps_its_water),
      cmocka_unit_test(explicit_flood_is_monotone_and_keeps_its_water),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
