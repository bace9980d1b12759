#include "numbers.h"
#include "physics/tables.h"

static const hf_curves_row rows[] = {{0.1, 0, 1, 9e4},       {0.2, 0, 0.9, 4e4},
                                     {0.25, 0.01, 0.5, 2e4}, {0.6, 0.02, 0.45, 1.9e4},
                                     {0.8, 0.6, 0, 1e3},     {1, 1, 0, 0}};

// No count of intervals ends on all of these.
static const hf_curves_row odd_rows[] = {
    {0.031415927, 0, 1, 5e5},       {0.112358132, 0, 0.93, 2e5},    {0.161803399, 0, 0.8, 9e4},
    {0.271828183, 0.04, 0.31, 7e4}, {0.281421356, 0.05, 0.29, 1e4}, {0.707106781, 0.4, 0, -2e3},
    {0.866025404, 0.5, 0, -9e3},    {0.987654321, 1, 0, -5e4}};

enum { FORMULAS = 6, CUBIC = FORMULAS, LINEAR, ODD, TYPES, INTERVALS = 2048 };

static const hf_curves *const curves = (const hf_curves[TYPES]){
    {HF_BROOKS_COREY, .lambda = 2, .entry_pressure = 1e3},
    {HF_BROOKS_COREY, .lambda = 0.2, .entry_pressure = 5e3},
    {HF_BROOKS_COREY, .lambda = 10, .entry_pressure = 2e4, .water_residual = 0.15,
     .oil_residual = 0.1},
    {HF_BROOKS_COREY, .lambda = 0.7},
    {HF_COREY, .water_exponent = 1, .oil_exponent = 1},
    {HF_COREY, .water_exponent = 3.5, .oil_exponent = 2, .water_residual = 0.2,
     .oil_residual = 0.3},
    [CUBIC] = {HF_TABLE, .row_count = COUNT(rows), .rows = rows, .cubic = true},
    [LINEAR] = {HF_TABLE, .row_count = COUNT(rows), .rows = rows},
    [ODD] = {HF_TABLE, .row_count = COUNT(odd_rows), .rows = odd_rows},
};

static const hf_fluid fluid = {
    .water_viscosity = 1e-3, .oil_viscosity = 8e-3, .rock_type_count = TYPES, .curves = curves};

typedef struct {
  hf_arena arena;
  hf_tables tables;
} fixture;

static int set_up(void **state) {
  static fixture made;
  double initial[TYPES][2];
  for (int type = 0; type < TYPES; type++)
    initial[type][0] = initial[type][1] = 0.5;
  *state = &made;
  return hf_tables_init(&made.tables, &fluid, INTERVALS, (const double(*)[2])initial, &made.arena);
}

static int tear_down(void **state) {
  hf_arena_free(&((fixture *)*state)->arena);
  return 0;
}

static double within_range(int type, double share) {
  double range[2];
  hf_curves_mobile_range(&curves[type], range);
  return range[0] + share * (range[1] - range[0]);
}

static hf_sloped look_up(const hf_tables *tables, int type, hf_pair pair, int which, double s) {
  const hf_pair_point point = hf_look_up(tables->rows[pair], &tables->rock[type], vsplat(s));
  return (hf_sloped){point.value[which][0], point.slope[which][0]};
}

static void formulas_are_those_of_the_textbooks(void **state) {
  (void)state;
  for (int type = 0; type < FORMULAS; type++)
    for (int i = 1; i < 50; i++) {
      const hf_curves *c = &curves[type];
      const double e = i / 50.0;
      const double span = 1 - c->water_residual - c->oil_residual;
      double water = pow(e, c->water_exponent);
      double oil = pow(1 - e, c->oil_exponent);
      double pressure = 0;
      double steepness = 0;
      if (c->kind == HF_BROOKS_COREY) {
        water = pow(e, (2 + 3 * c->lambda) / c->lambda);
        oil = (1 - e) * (1 - e) * (1 - pow(e, (2 + c->lambda) / c->lambda));
        pressure = c->entry_pressure * pow(e, -1 / c->lambda);
        steepness = pressure / (c->lambda * e * span);
      }
      water /= fluid.water_viscosity;
      oil /= fluid.oil_viscosity;
      const double fraction = water / (water + oil);
      const hf_fluid_point at = hf_fluid_at(&fluid, type, c->water_residual + e * span);
      assert_near(at.water_mobility.value, water, 1e-12 * water);
      assert_near(at.oil_mobility.value, oil, 1e-12 * oil);
      assert_near(at.capillary_pressure.value, pressure, 1e-12 * pressure);
      assert_near(at.fraction.value, fraction, 1e-12 * fraction);
      assert_near(at.diffusion.value, fraction * oil * steepness,
                  1e-11 * fraction * oil * steepness);
    }
}

static void check_slope(hf_sloped below, hf_sloped at, hf_sloped above, double step) {
  assert_near(at.slope, (above.value - below.value) / (2 * step),
              1e-6 * (fabs(at.slope) + fabs(at.value)));
}

static void slopes_are_the_derivatives(void **state) {
  (void)state;
  uint64_t seed = 1;
  const double step = 1e-7;
  for (int i = 0; i < 100 * TYPES; i++) {
    const double s = within_range(i % TYPES, uniform(&seed, 0.002, 0.998));
    const hf_fluid_point below = hf_fluid_at(&fluid, i % TYPES, s - step);
    const hf_fluid_point at = hf_fluid_at(&fluid, i % TYPES, s);
    const hf_fluid_point above = hf_fluid_at(&fluid, i % TYPES, s + step);
    check_slope(below.water_mobility, at.water_mobility, above.water_mobility, step);
    check_slope(below.oil_mobility, at.oil_mobility, above.oil_mobility, step);
    check_slope(below.capillary_pressure, at.capillary_pressure, above.capillary_pressure, step);
    check_slope(below.fraction, at.fraction, above.fraction, step);
    check_slope(below.diffusion, at.diffusion, above.diffusion, step);
  }
}

static void a_users_table_is_met_in_its_rows_and_is_monotone_between(void **state) {
  (void)state;
  for (int i = 0; i < COUNT(rows); i++) {
    const hf_fluid_point at = hf_fluid_at(&fluid, FORMULAS, rows[i].saturation);
    assert_near(at.water_mobility.value * fluid.water_viscosity, rows[i].water, 1e-14);
    assert_near(at.oil_mobility.value * fluid.oil_viscosity, rows[i].oil, 1e-14);
    assert_near(at.capillary_pressure.value, rows[i].capillary_pressure, 1e-9);
  }
  for (int i = 0; i <= 1000; i++) {
    const hf_fluid_point at = hf_fluid_at(&fluid, FORMULAS, i / 1000.0);
    assert_true(at.water_mobility.slope >= -1e-9 && at.oil_mobility.slope <= 1e-9);
    assert_true(at.capillary_pressure.slope <= 1e-9);
  }
  assert_near(within_range(FORMULAS, 0), 0.2, 1e-15);
  assert_near(within_range(FORMULAS, 1), 0.8, 1e-15);
}

static void tables_agree_with_the_formulas(void **state) {
  const hf_tables *tables = &((fixture *)*state)->tables;
  uint64_t seed = 2;
  for (int i = 0; i < 200 * FORMULAS; i++) {
    const int type = i % FORMULAS;
    const double s = within_range(type, uniform(&seed, 0.02, 1));
    const hf_fluid_point at = hf_fluid_at(&fluid, type, s);
    const double mobility = at.water_mobility.value + at.oil_mobility.value;
    const double most = tables->rock[type].max_diffusion[0];
    assert_near(look_up(tables, type, HF_FRACTION_AND_POTENTIAL, 0, s).value, at.fraction.value,
                1e-9);
    assert_near(look_up(tables, type, HF_FRACTION_AND_POTENTIAL, 1, s).slope, at.diffusion.value,
                1e-6 * most);
    assert_near(look_up(tables, type, HF_FRACTION_AND_DIFFUSION, 1, s).value, at.diffusion.value,
                1e-6 * most);
    assert_near(look_up(tables, type, HF_MOBILITY_AND_SHIFT, 0, s).value, mobility,
                1e-9 * mobility);
    const double shift_slope = (at.fraction.value - 1) * at.capillary_pressure.slope;
    assert_near(look_up(tables, type, HF_MOBILITY_AND_SHIFT, 1, s).slope, shift_slope,
                1e-3 * shift_slope + 1e-6 * curves[type].entry_pressure);
  }
}

static void a_linear_table_is_straight_between_all_its_rows(void **state) {
  (void)state;
  for (int i = 1; i < COUNT(odd_rows); i++) {
    const hf_curves_row *a = &odd_rows[i - 1], *b = &odd_rows[i];
    const hf_fluid_point at = hf_fluid_at(&fluid, ODD, 0.7 * a->saturation + 0.3 * b->saturation);
    assert_near(at.water_mobility.value * fluid.water_viscosity, 0.7 * a->water + 0.3 * b->water,
                1e-14);
    assert_near(at.oil_mobility.value * fluid.oil_viscosity, 0.7 * a->oil + 0.3 * b->oil, 1e-14);
    assert_near(at.capillary_pressure.value,
                0.7 * a->capillary_pressure + 0.3 * b->capillary_pressure, 1e-8);
  }
  double range[2];
  hf_curves_defined_range(&curves[ODD], range);
  assert_true(range[0] == odd_rows[0].saturation && range[1] == odd_rows[7].saturation);
}

// From wet to dry, against sums over the capillary pressure's own changes.
static void check_all_rows(const hf_tables *tables, int type) {
  enum { POINTS = 100000 };
  const double whole_potential = look_up(tables, type, HF_FRACTION_AND_POTENTIAL, 1, 1).value;
  const double whole_shift = -look_up(tables, type, HF_MOBILITY_AND_SHIFT, 1, 0).value;
  double potential = whole_potential, shift = 0, last_fraction = 1;
  hf_fluid_point wetter = hf_fluid_at(&fluid, type, 1);
  for (int i = POINTS; i >= 0; i--) {
    const double s = (double)i / POINTS;
    const hf_fluid_point at = hf_fluid_at(&fluid, type, s);
    const double rise = at.capillary_pressure.value - wetter.capillary_pressure.value;
    potential -= rise * at.fraction.value * at.oil_mobility.value / 2;
    potential -= rise * wetter.fraction.value * wetter.oil_mobility.value / 2;
    shift -= rise * (1 - (at.fraction.value + wetter.fraction.value) / 2);
    wetter = at;
    const double mobility = at.water_mobility.value + at.oil_mobility.value;
    const double fraction = look_up(tables, type, HF_FRACTION_AND_POTENTIAL, 0, s).value;
    assert_near(fraction, at.fraction.value, 1e-4);
    assert_true(fraction <= last_fraction + 1e-14 && fraction >= -1e-14);
    last_fraction = fraction;
    assert_near(look_up(tables, type, HF_MOBILITY_AND_SHIFT, 0, s).value, mobility,
                1e-4 * mobility);
    assert_near(look_up(tables, type, HF_MOBILITY_AND_SHIFT, 1, s).value, shift,
                1e-4 * whole_shift);
    assert_near(look_up(tables, type, HF_FRACTION_AND_POTENTIAL, 1, s).value, potential,
                1e-4 * whole_potential);
  }
}

static void the_coarsest_tables_meet_a_users_over_all_its_rows(void **state) {
  (void)state;
  const double initial[TYPES][2] = {{0}};
  hf_arena arena = {0};
  hf_tables tables;
  assert_int_equal(hf_tables_init(&tables, &fluid, 256, initial, &arena), HF_OK);
  for (int type = CUBIC; type < TYPES; type++)
    check_all_rows(&tables, type);
  hf_arena_free(&arena);
}

static void each_lane_reads_its_own_type_and_span(void **state) {
  const hf_tables *tables = &((fixture *)*state)->tables;
  uint64_t seed = 3;
  for (int first = 0; first < 20 * TYPES; first++) {
    hf_rock_lanes rock = {0};
    vreal s = {0};
    for (int lane = 0; lane < HF_LANES; lane++) {
      hf_rock_lanes_copy(&tables->rock[(first + lane) % TYPES], lane, &rock);
      s[lane] = uniform(&seed, -0.1, 1.1);
    }
    const vreal mobility = hf_look_up(tables->rows[HF_MOBILITY_AND_SHIFT], &rock, s).value[0];
    for (int lane = 0; lane < HF_LANES; lane++)
      assert_near(mobility[lane],
                  look_up(tables, (first + lane) % TYPES, HF_MOBILITY_AND_SHIFT, 0, s[lane]).value,
                  1e-9);
  }
}

static hf_pair_point continued(const hf_tables *tables, int type, double s) {
  const hf_rock_lanes *rock = &tables->rock[type];
  const vreal steepness[2] = {vsplat(1), rock->max_diffusion};
  hf_pair_point at;
  hf_look_up_continued(tables->rows[HF_FRACTION_AND_POTENTIAL], rock, steepness, 1,
                       &(vreal[]){vsplat(s)}[0],
                       &(hf_pair_arrays){{at.value, at.value + 1}, {at.slope, at.slope + 1}});
  return at;
}

// Newton's method relies on this, for it passes through saturations far outside the range.
static void fraction_and_potential_rise_everywhere_without_a_kink(void **state) {
  const hf_tables *tables = &((fixture *)*state)->tables;
  for (int type = 0; type < TYPES; type++)
    for (int which = 0; which < 2; which++) {
      const double scale = which ? tables->rock[type].max_diffusion[0] : 1;
      double last = -INFINITY;
      for (int i = -5000; i <= 15000; i++) {
        const hf_pair_point at = continued(tables, type, i / 10000.0);
        assert_true(at.value[which][0] >= last - 1e-14 * scale);
        assert_true(at.slope[which][0] >= -1e-11 * scale);
        last = at.value[which][0];
      }
      for (int end = 0; end < 2; end++) {
        const hf_pair_point below = continued(tables, type, within_range(type, end) - 1e-12);
        const hf_pair_point above = continued(tables, type, within_range(type, end) + 1e-12);
        assert_near(below.value[which][0], above.value[which][0], 1e-10 * scale);
        assert_near(below.slope[which][0], above.slope[which][0], 1e-6 * scale);
      }
    }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(formulas_are_those_of_the_textbooks),
      cmocka_unit_test(slopes_are_the_derivatives),
      cmocka_unit_test(a_users_table_is_met_in_its_rows_and_is_monotone_between),
      cmocka_unit_test(tables_agree_with_the_formulas),
      cmocka_unit_test(a_linear_table_is_straight_between_all_its_rows),
      cmocka_unit_test(the_coarsest_tables_meet_a_users_over_all_its_rows),
      cmocka_unit_test(each_lane_reads_its_own_type_and_span),
      cmocka_unit_test(fraction_and_potential_rise_everywhere_without_a_kink),
  };
  return cmocka_run_group_tests(tests, set_up, tear_down);
}
