#include "io/case.h"
#include "io/case/lognormal.h"
#include "io/case/units.h"
#include "mesh/geometry.h"
#include "sim/footprint.h"

#include <math.h>
#include <string.h>
#include <sys/resource.h>

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

static const char base[] = "mesh: {cells: [4, 2], size: [40 m, 2000 cm]}\n"
                           "rock: {permeability: 1e-13, porosity: 0.2}\n"
                           "fluid:\n"
                           "  water_viscosity: 1 cP\n"
                           "  oil_viscosity: 0.01\n"
                           "  brooks_corey: {lambda: 3, entry_pressure: 1 kPa}\n"
                           "initial: {saturation: 0.1}\n"
                           "boundary: {left: {pressure: 2 bar}, top: {saturation: 1}}\n"
                           "time: {end: 10 day, steps: 5}\n";

// `settings` holds keys and values in turn, then NULL.
static hf_case *case_with(const char *const settings[]) {
  hf_case *input = NULL;
  assert_int_equal(hf_case_parse(MPI_COMM_WORLD, base, ".", &input), HF_OK);
  for (; *settings; settings += 2)
    if (hf_case_set(input, settings[0], settings[1]) != HF_OK) fail_msg("%s", hf_message());
  return input;
}

static hf_problem problem_of(hf_case *input) {
  hf_problem problem;
  if (hf_problem_create(input, &problem) != HF_OK) fail_msg("%s", hf_message());
  hf_case_free(input);
  return problem;
}

#define CASE(...) case_with((const char *const[]){__VA_ARGS__, NULL})

static void assert_near(double value, double expected) {
  if (!(fabs(value - expected) <= 1e-6 * fabs(expected))) fail_msg("%g is not %g", value, expected);
}

static void test_units_have_their_published_values(void **state) {
  (void)state;
  static const struct {
    hf_dimension dimension;
    const char *unit;
    double scale;
  } units[] = {{HF_PERMEABILITY, "MD", 9.869233e-16},
               {HF_PERMEABILITY, "µm²", 1e-12},
               {HF_PERMEABILITY, "m^2", 1},
               {HF_STRESS, "psi", 6894.757},
               {HF_STRESS, "mpa", 1e6},
               {HF_VISCOSITY, "mPa·s", 1e-3},
               {HF_DURATION, "Years", 31557600},
               {HF_SPEED, "ft / day", 3.527778e-6},
               {HF_VOLUME_RATE, "STB/d", 1.840131e-6},
               {HF_VOLUME_RATE, "bpd", 1.840131e-6},
               {HF_VOLUME_RATE, "MSTB/day", 1.840131e-3},
               {HF_VOLUME_RATE, "ML/d", 1.157407e-2},
               {HF_VOLUME_RATE, "mL/d", 1.157407e-11},
               {HF_DENSITY, "lb/ft3", 16.01846},
               {HF_ACCELERATION, "ft/s**2", 0.3048},
               {HF_FRACTION, "%", 0.01}};
  double scale = 0;
  for (size_t i = 0; i < sizeof units / sizeof *units; i++) {
    assert_int_equal(hf_unit_scale(units[i].dimension, units[i].unit, &scale), HF_OK);
    assert_near(scale, units[i].scale);
  }
  assert_int_equal(hf_unit_scale(HF_SPEED, "m", &scale), HF_BAD_INPUT);
  assert_int_equal(hf_unit_scale(HF_LENGTH, "m/s", &scale), HF_BAD_INPUT);
}

static void test_an_override_replaces_what_it_excludes(void **state) {
  (void)state;
  hf_problem problem = problem_of(
      CASE("time.step", "1 h", "boundary.left.inflow", "1", "boundary.top", "null", "fluid.corey",
           "{water_exponent: 2, oil_exponent: 4}", "mesh.cells[1]", "3", "output.every", "5 day"));
  const hf_model *model = &problem.model;
  assert_true(problem.timing.step == 3600 && problem.timing.report_interval == 432000);
  assert_true(model->boundary_count == 1 && model->boundaries[0].inflow.given &&
              !model->boundaries[0].pressure.given);
  assert_true(model->fluid.curves[0].kind == HF_COREY && model->fluid.curves[0].oil_exponent == 4);
  assert_int_equal(problem.mesh.global_cell_count, 12);
  assert_non_null(strstr(problem.settings_json, "\"1 h\""));
  assert_null(strstr(problem.settings_json, "steps"));
  hf_problem_free(&problem);
}

static void test_a_field_is_stretched_and_its_zeros_are_left_out(void **state) {
  (void)state;
  const double porosity[] = {0.1, 0, 0.3, 0.4};
  hf_case *input = CASE("mesh.refine", "1");
  assert_int_equal(hf_case_set_field(input, "rock.porosity", (int[]){2, 2, 1}, porosity), HF_OK);
  hf_problem problem = problem_of(input);
  assert_int_equal(problem.mesh.global_cell_count, 24);
  for (int cell = 0; cell < problem.mesh.cell_count; cell++) {
    double x[3];
    hf_cell_volume(&problem.mesh, cell, x);
    assert_true(problem.model.porosity[cell] == porosity[(x[0] > 20) + 2 * (x[1] > 10)]);
  }
  hf_problem_free(&problem);
}

static void test_later_regions_win_and_curves_make_rock_types(void **state) {
  (void)state;
  const char *regions =
      "[&a {box: [10, 0, 30, 20], porosity: 0, brooks_corey: {entry_pressure: 2 kPa}},"
      " {<<: *a, box: [25, 0, 40, 20], permeability: 7e-13, porosity: 30 %}]";
  hf_problem problem = problem_of(CASE("rock.permeability", "{xx: 4e-13, yy: 2e-13, xy: 1e-13}",
                                       "rock.regions", regions, "rock.minimum_porosity", "0.05"));
  const hf_model *model = &problem.model;
  assert_int_equal(model->fluid.rock_type_count, 2);
  assert_true(model->fluid.curves[1].lambda == 3 && model->fluid.curves[1].entry_pressure == 2000);
  for (int cell = 0; cell < problem.mesh.cell_count; cell++) {
    const int64_t i = problem.mesh.cell_id[cell] % 4;
    assert_near(model->porosity[cell], (double[]){0.2, 0.05, 0.3, 0.3}[i]);
    assert_true(model->permeability[cell].yy == (i < 2 ? 2e-13 : 7e-13));
    assert_true(model->permeability[cell].xy == (i < 2 ? 1e-13 : 0));
    assert_int_equal(model->rock_type[cell], i > 0);
  }
  hf_problem_free(&problem);
}

static void test_random_rock_depends_on_position_alone(void **state) {
  (void)state;
  const hf_lognormal field = {2, 1e-13, 2, {8, 3}, 5};
  hf_problem problem =
      problem_of(CASE("mesh.cells", "[7, 5]", "rock.permeability.lognormal",
                      "{median: 1e-13, sigma: 2, correlation_length: [8, 3], seed: 5}"));
  for (int cell = 0; cell < problem.mesh.cell_count; cell++) {
    const int64_t i = problem.mesh.cell_id[cell] % 7, j = problem.mesh.cell_id[cell] / 7;
    assert_near(problem.model.permeability[cell].xx,
                hf_lognormal_at(&field, (double[]){(i + 0.5) * 40 / 7, (j + 0.5) * 4, 0}));
  }
  hf_problem_free(&problem);
}

static void test_a_schedule_follows_the_wells_own_control(void **state) {
  (void)state;
  hf_problem problem = problem_of(CASE(
      "wells.a",
      "{at: [0, 0], radius: 0.1, rate: 2, pressure_limit: 9, schedule: [{start: 5, pressure: 7}]}",
      "wells.b", "{at: [40, 20], radius: 0.1, schedule: [{start: 3, rate: -1}]}", "wells.c",
      "{at: [9, 9], radius: 0.1, schedule: [{start: 0, rate: 4}]}"));
  const hf_well *wells = problem.model.wells;
  const hf_well_control *a = wells[0].controls, *b = wells[1].controls;
  assert_true(wells[0].control_count == 2 && a[0].target == 2 && a[0].pressure_limit == 9);
  assert_true(a[1].start == 5 && a[1].mode == HF_WELL_PRESSURE && a[1].target == 7);
  assert_true(b[0].mode == HF_WELL_RATE && b[0].target == 0 && isnan(b[1].pressure_limit));
  assert_true(wells[2].control_count == 1 && wells[2].controls[0].target == 4);
  hf_problem_free(&problem);
}

static void test_a_strip_is_a_metre_wide(void **state) {
  (void)state;
  hf_problem problem = problem_of(CASE("mesh", "{cells: [2], size: [0.5]}", "boundary.top", "null",
                                       "output.lines.axis", "{from: 0, to: [0.5]}"));
  assert_true(problem.mesh.upper[1] == 1 && problem.scheme.length == 0.05);
  assert_true(problem.output.line_count == 1 && problem.output.lines[0].to[1] == 0.5);
  hf_problem_free(&problem);
}

static void test_a_fault_in_one_cell_reaches_every_rank(void **state) {
  (void)state;
  hf_case *input =
      CASE("rock.regions.0", "{box: [30, 10, 40, 20], permeability: {xx: 1 D, yy: 1 D, xy: 1 D}}");
  hf_problem problem;
  assert_int_equal(hf_problem_create(input, &problem), HF_BAD_INPUT);
  assert_non_null(strstr(hf_message(), "not positive definite at (35, 15)"));
  hf_case_free(input);
}

static void test_ranks_share_the_active_cells_evenly(void **state) {
  (void)state;
  hf_problem problem = problem_of(CASE("mesh.cells", "[40, 20]", "mesh.refine", "1", "rock.regions",
                                       "[{box: [13.5, 0, 40, 20], active: 0}]"));
  const hf_mesh *mesh = &problem.mesh;
  assert_int_equal(mesh->global_cell_count, 27 * 40);
  int most = mesh->cell_count;
  MPI_Allreduce(MPI_IN_PLACE, &most, 1, MPI_INT, MPI_MAX, mesh->comm);
  assert_true(most * mesh->ranks < 1.05 * 27 * 40);
  hf_problem_free(&problem);
}

static void test_gauge_pressures_are_read_and_odd_bare_numbers_noted(void **state) {
  (void)state;
  hf_problem problem =
      problem_of(CASE("boundary.left.pressure", "100 psig", "boundary.right.pressure", "100",
                      "boundary.bottom.pressure", "90", "fluid.oil_viscosity", "5"));
  assert_near(problem.model.boundaries[0].pressure.value, 790800.7);
  assert_int_equal(problem.note_count, 2);
  assert_non_null(strstr(problem.notes[0], "fluid.oil_viscosity has no unit, so it is 5 Pa s"));
  assert_non_null(strstr(problem.notes[1], "boundary.right.pressure has no unit, so it is 100 Pa"));
  hf_problem_free(&problem);
}

#define BLOCK(...) CASE("mesh", "{cells: [4, 2, 3], size: [40, 20, 6]}", __VA_ARGS__)

static void test_a_graded_box_takes_an_array_of_its_counts_cell_by_cell(void **state) {
  (void)state;
  double porosity[3][2][2];
  for (int n = 0; n < 12; n++)
    ((double *)porosity)[n] = 0.01 * (n + 1);
  hf_case *input = CASE("mesh.spacing", "{x: [1, 1, 19, 19], z: [50 cm, 0.5, 9]}", "mesh.origin",
                        "[100, 200, -10]", "mesh.refine", "1");
  assert_int_equal(hf_case_set_field(input, "rock.porosity", (int[]){2, 2, 3}, (double *)porosity),
                   HF_OK);
  hf_problem problem = problem_of(input);
  const hf_mesh *mesh = &problem.mesh;
  assert_true(mesh->dimension == 3 && mesh->global_cell_count == 192);
  assert_true(mesh->lower[0] == 100 && mesh->upper[1] == 220 && mesh->upper[2] == 0);
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    double x[3];
    const double volume = hf_cell_volume(mesh, cell, x);
    assert_near(8 * volume, (x[0] < 102 ? 1 : 19) * 10 * (x[2] < -9 ? 0.5 : 9));
    assert_true(problem.model.porosity[cell] ==
                porosity[(x[2] > -9.5) + (x[2] > -9)][x[1] > 210][x[0] > 120]);
  }
  hf_problem_free(&problem);
}

static void test_regions_tensors_and_random_rock_fill_a_block(void **state) {
  (void)state;
  const hf_lognormal field = {3, 1e-13, 2, {8, 3, 1}, 5};
  const char *regions =
      "[{box: [0, 0, 4, 40, 20, 6],"
      "  permeability: {xx: 6 m2, yy: 5 m2, zz: 4 m2, xy: 3 m2, xz: 2 m2, yz: 1 m2}},"
      " {box: [0, 10, 0, 10, 20, 2], permeability: {xx: 1 D, yy: 1 D, zz: 0}}]";
  hf_problem problem =
      problem_of(BLOCK("rock.regions", regions, "rock.permeability.lognormal",
                       "{median: 1e-13, sigma: 2, correlation_length: [8, 3, 1], seed: 5}"));
  assert_int_equal(problem.mesh.global_cell_count, 23);
  for (int cell = 0; cell < problem.mesh.cell_count; cell++) {
    double x[3];
    hf_cell_volume(&problem.mesh, cell, x);
    const hf_tensor k = problem.model.permeability[cell];
    if (x[2] > 4) {
      assert_true(k.xx == 6 && k.yy == 5 && k.zz == 4 && k.xy == 3 && k.xz == 2 && k.yz == 1);
    } else {
      assert_near(k.xx, hf_lognormal_at(&field, x));
      assert_true(k.yy == k.xx && k.zz == k.xx && k.xy == 0 && k.xz == 0 && k.yz == 0);
    }
  }
  hf_problem_free(&problem);
}

static void assert_path(const hf_well *well, int count, const double points[]) {
  assert_int_equal(well->point_count, count);
  for (int i = 0; i < 3 * count; i++)
    assert_true(well->path[i / 3][i % 3] == points[i]);
}

static void test_every_well_in_a_block_gets_a_path(void **state) {
  (void)state;
  hf_problem problem =
      problem_of(BLOCK("wells.a", "{at: [5, 6], radius: 0.1, rate: 0}", "wells.b",
                       "{at: [40, 20], heights: [1, 3], datum: 9, radius: 0.1, rate: 0}", "wells.c",
                       "{at: [5, 5], heights: [1, 3], radius: 0.1, rate: 0}", "wells.c.path",
                       "[[-5, 1, 50], [-5, 1, 3], [-5, 1, 3], [90, 1, 2]]"));
  const hf_well *wells = problem.model.wells;
  assert_path(&wells[0], 2, (double[]){5, 6, 6, 5, 6, 0});
  assert_path(&wells[1], 2, (double[]){40, 20, 3, 40, 20, 1});
  assert_path(&wells[2], 3, (double[]){-5, 1, 50, -5, 1, 3, 90, 1, 2});
  assert_true(!wells[0].has_datum && wells[1].has_datum && wells[1].datum == 9);
  hf_problem_free(&problem);
}

static void test_only_a_well_that_shares_no_layer_is_cut_off(void **state) {
  (void)state;
  hf_problem problem = problem_of(BLOCK("boundary.left", "null", "rock.regions",
                                        "[{box: [0, 0, 2, 40, 20, 4], active: 0}]", "wells.low",
                                        "{at: [5, 5], heights: [0, 3], radius: 0.1, rate: 0}"));
  assert_int_equal(problem.note_count, 2);
  assert_non_null(strstr(problem.notes[1], "wells.low is cut off"));
  hf_problem_free(&problem);
  problem = problem_of(BLOCK("boundary.left", "null", "rock.regions",
                             "[{box: [0, 0, 2, 40, 20, 4], active: 0}]", "wells.low",
                             "{at: [5, 5], heights: [0, 3], radius: 0.1, rate: 0}", "wells.all",
                             "{at: [35, 15], radius: 0.1, rate: 0}"));
  assert_int_equal(problem.note_count, 1);
  hf_problem_free(&problem);
}

static void test_what_does_not_fit_the_dimension_is_refused(void **state) {
  (void)state;
  static const struct {
    int dimension;
    const char *key, *value, *words;
  } cases[] = {
      {3, "mesh.thickness", "2", "mesh.thickness: '2' is for a mesh in 1D or 2D"},
      {3, "degree", "9", "from 0 to 8"},
      {3, "mesh.size", "[1, 1]", "[lx, ly, lz]"},
      {3, "mesh.spacing.z", "[3, 3]", "2 widths, but mesh.cells has 3 along z"},
      {3, "mesh.spacing.z", "[3, 3, 1]", "add up to 7 m, but mesh.size has 6 m"},
      {3, "mesh", "{spacing: {x: [1], z: [1]}}", "y has no list"},
      {3, "mesh", "{spacing: {x: [1e-9]}, origin: [1e9]}", "too thin"},
      {3, "mesh.cells", "[700, 700, 700]", "too large"},
      {3, "gravity", "[0, -9.81]", "three values"},
      {3, "rock.permeability", "{xx: 1 D, yy: 1 D}", "zz is missing"},
      {3, "rock.permeability", "{xx: 5 D, yy: 5 D, zz: 5 D, xy: 3 D, xz: 3 D, yz: -3 D}",
       "not positive definite"},
      {3, "rock.permeability", "{xx: 1 D, yy: 1 D, zz: 1 D, xy: 2 D, xz: 2 D, yz: 2 D}",
       "not positive definite"},
      {3, "rock.porosity.lognormal", "{median: 0.1, sigma: 0, correlation_length: [1, 2]}",
       "[lx, ly, lz]"},
      {3, "rock.regions", "[{box: [0, 0, 1, 1]}]", "[x0, y0, z0, x1, y1, z1]"},
      {3, "output.lines.a", "{from: [0, 0], to: [1, 1]}", "three values"},
      {3, "wells.a", "{at: [1, 1, 1], radius: 0.1, rate: 0}", "add heights"},
      {3, "wells.a", "{at: [1, 1], heights: [7, 9], radius: 0.1, rate: 0}", "outside the rock"},
      {3, "wells.a", "{path: [[1, 1, 1], [1, 1, 1]], radius: 0.1, rate: 0}",
       "two or more different"},
      {3, "wells.a", "{path: [[-9, 1, 1], [1, -9, 1]], radius: 0.1, rate: 0}", "outside the rock"},
      {2, "wells.a", "{at: [1, 1], heights: [0, 1], radius: 0.1, rate: 0}", "needs a mesh in 3D"},
      {2, "rock.permeability", "{xx: 1 D, yy: 1 D, zz: 1 D}", "zz: unknown key"},
      {2, "gravity", "[0, 0, -9.81]", "two values"},
  };
  for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
    hf_case *input = cases[i].dimension == 3 ? BLOCK(cases[i].key, cases[i].value)
                                             : CASE(cases[i].key, cases[i].value);
    hf_problem problem;
    assert_int_equal(hf_problem_create(input, &problem), HF_BAD_INPUT);
    if (!strstr(hf_message(), cases[i].words))
      fail_msg("no '%s' in: %s", cases[i].words, hf_message());
    hf_case_free(input);
  }
}

static hf_status read_within(double bytes, const char *kind, hf_scheme *scheme) {
  hf_case *input = CASE("mesh.cells", "[200, 200]", "degree", "12", "solver.operator", kind);
  struct rlimit before;
  getrlimit(RLIMIT_AS, &before);
  setrlimit(RLIMIT_AS, &(struct rlimit){(rlim_t)bytes, before.rlim_max});
  hf_problem problem;
  const hf_status status = hf_problem_create(input, &problem);
  setrlimit(RLIMIT_AS, &before);
  *scheme = problem.scheme;
  if (status == HF_OK) hf_problem_free(&problem);
  hf_case_free(input);
  return status;
}

static void test_the_operator_that_fits_is_chosen(void **state) {
  (void)state;
#ifdef __SANITIZE_ADDRESS__
  skip(); // it needs all of the address space
#endif
  int ranks = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  hf_scheme scheme = {.degree = 12};
  const double fast = 200 * 200 *
                      hf_bytes_per_cell((hf_mesh_traits){.dimension = 2}, &scheme, &(hf_fluid){0}) /
                      ranks;
  assert_int_equal(read_within(1.01 * fast, "auto", &scheme), HF_OK);
  assert_int_equal(hf_trace_operator(2, &scheme), HF_OPERATOR_CACHED);
  assert_int_equal(read_within(0.99 * fast, "auto", &scheme), HF_OK);
  assert_int_equal(hf_trace_operator(2, &scheme), HF_OPERATOR_SUMFACT);
  assert_int_equal(read_within(0.99 * fast, "cached", &scheme), HF_BAD_INPUT);
  assert_int_equal(read_within(0.8 * fast, "auto", &scheme), HF_BAD_INPUT);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_units_have_their_published_values),
      cmocka_unit_test(test_an_override_replaces_what_it_excludes),
      cmocka_unit_test(test_a_field_is_stretched_and_its_zeros_are_left_out),
      cmocka_unit_test(test_later_regions_win_and_curves_make_rock_types),
      cmocka_unit_test(test_random_rock_depends_on_position_alone),
      cmocka_unit_test(test_a_schedule_follows_the_wells_own_control),
      cmocka_unit_test(test_ranks_share_the_active_cells_evenly),
      cmocka_unit_test(test_gauge_pressures_are_read_and_odd_bare_numbers_noted),
      cmocka_unit_test(test_a_graded_box_takes_an_array_of_its_counts_cell_by_cell),
      cmocka_unit_test(test_regions_tensors_and_random_rock_fill_a_block),
      cmocka_unit_test(test_every_well_in_a_block_gets_a_path),
      cmocka_unit_test(test_only_a_well_that_shares_no_layer_is_cut_off),
      cmocka_unit_test(test_what_does_not_fit_the_dimension_is_refused),
      cmocka_unit_test(test_the_operator_that_fits_is_chosen),
      cmocka_unit_test(test_a_strip_is_a_metre_wide),
      cmocka_unit_test(test_a_fault_in_one_cell_reaches_every_rank),
  };
  const int failures = cmocka_run_group_tests(tests, NULL, NULL);
  MPI_Finalize();
  return failures;
}
