// The public API, on problems whose answers are known.
#include "hdgflow.h"
#include "io/output/path.h"

#include <ftw.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include <cmocka.h>

enum { CELLS = 12 };

// Water alone.
static const char channel[] =
    "mesh: {cells: [4, 3], size: [2, 1]}\n"
    "degree: 2\n"
    "rock: {permeability: 1e-12, porosity: 0.5}\n"
    "fluid: {water_viscosity: 1e-3, oil_viscosity: 1e-3,\n"
    "        corey: {water_exponent: 2, oil_exponent: 2}}\n"
    "initial: {saturation: 1}\n"
    "boundary: {left: {pressure: 1e5, saturation: 1}, right: {pressure: 0, saturation: 1}}\n"
    "time: {end: 40, steps: 4}\n"
    "solver: {pressure_tolerance: 1e-12}\n";

static const double conductivity = 1e-12 / 1e-3;

static void assert_close(double value, double expected) {
  if (!(fabs(value - expected) <= 1e-8 * fabs(expected)))
    fail_msg("%.12g is not %.12g", value, expected);
}

static int load(void **state) {
  return hdgflow_case_parse(MPI_COMM_WORLD, channel, NULL, (hdgflow_case **)state);
}

static int unload(void **state) {
  hdgflow_case_free(*state);
  return 0;
}

static hdgflow_sim *create(const hdgflow_case *input) {
  hdgflow_sim *sim = NULL;
  if (hdgflow_create(input, &sim) != HDGFLOW_OK) fail_msg("%s", hdgflow_message());
  return sim;
}

static void fields_in_series_give_the_harmonic_mean(void **state) {
  hdgflow_sim *uniform = create(*state);
  assert_int_equal(
      hdgflow_case_set_field(*state, "rock.permeability", 2, 1, (double[]){1e-12, 3e-12}),
      HDGFLOW_OK);
  hdgflow_sim *layered = create(*state);
  hdgflow_case_free(*state); // simulations outlive their case
  *state = NULL;
  while (!hdgflow_finished(uniform)) {
    assert_int_equal(hdgflow_step(uniform), HDGFLOW_OK);
    assert_int_equal(hdgflow_step(layered), HDGFLOW_OK);
  }
  assert_close(hdgflow_total(uniform, "boundaries.left.fluid_in"), 40 * conductivity * 1e5 / 2);
  assert_close(hdgflow_total(layered, "boundaries.left.fluid_rate"), 1.5 * conductivity * 1e5 / 2);
  assert_int_equal(hdgflow_step(uniform), HDGFLOW_BAD_INPUT);
  hdgflow_free(uniform);
  hdgflow_free(layered);
}

static double constant(double x, double y, double time, void *value) {
  (void)x, (void)y, (void)time;
  return *(double *)value;
}

static double parabola(double x, double y, double time, void *scale) {
  (void)y, (void)time;
  return *(double *)scale * (5 - x * x);
}

static void functions_give_a_source_and_boundary_data(void **state) {
  double scale = 1e4, source = 2 * conductivity * scale;
  assert_int_equal(hdgflow_case_set_function(*state, "source.fluid", constant, &source),
                   HDGFLOW_OK);
  assert_int_equal(hdgflow_case_set_function(*state, "boundary.left.pressure", parabola, &scale),
                   HDGFLOW_OK);
  assert_int_equal(hdgflow_case_set_function(*state, "boundary.right.pressure", parabola, &scale),
                   HDGFLOW_OK);
  hdgflow_sim *sim = create(*state);
  assert_int_equal(hdgflow_run(sim, NULL, NULL), HDGFLOW_OK);
  assert_close(hdgflow_total(sim, "sources.water_in"), 40 * 2 * source);

  const double points[] = {0.3, 0.7, 1, 1.0 / 3, 2, 1, 2.1, 0.5, NAN, 0};
  double pressure[5], velocity[5][2];
  assert_int_equal(hdgflow_probe(sim, "pressure_star", 5, points, pressure), HDGFLOW_OK);
  assert_int_equal(hdgflow_probe(sim, "velocity", 5, points, (double *)velocity), HDGFLOW_OK);
  for (size_t i = 0; i < 3; i++) {
    assert_close(pressure[i], parabola(points[2 * i], 0, 0, &scale));
    assert_close(velocity[i][0], source * points[2 * i]);
  }
  assert_true(isnan(pressure[3]) && isnan(pressure[4]) && isnan(velocity[3][1]));

  double centroids[CELLS][2], areas[CELLS], means[CELLS];
  hdgflow_cell_geometry(sim, (double *)centroids, areas);
  assert_int_equal(hdgflow_cell_means(sim, "pressure", means), HDGFLOW_OK);
  for (int cell = 0; cell < hdgflow_cell_count(sim); cell++) {
    assert_close(areas[cell], 2.0 / CELLS);
    assert_close(means[cell], parabola(centroids[cell][0], 0, 0, &scale) - scale * 0.25 / 12);
  }
  hdgflow_free(sim);
}

static void a_function_drives_a_pump(void **state) {
  double scale = 1e-6, one = 1;
  hdgflow_case_set(*state, "boundary.left", "closed");
  hdgflow_case_set(*state, "initial.saturation", "0.5");
  hdgflow_case_set_function(*state, "boundary.left.inject", constant, &scale);
  hdgflow_sim *sim = create(*state);
  assert_int_equal(hdgflow_run(sim, NULL, NULL), HDGFLOW_OK);
  assert_close(hdgflow_total(sim, "boundaries.left.water_in"), 40 * scale);
  hdgflow_free(sim);
  hdgflow_case_set_function(*state, "boundary.left.saturation", constant, &one);
  assert_int_equal(hdgflow_create(*state, &sim), HDGFLOW_BAD_INPUT);
  assert_non_null(strstr(hdgflow_message(), "both inject and a saturation"));
}

static bool last_rank_stops_at_step_two(hdgflow_sim *sim, void *calls) {
  int rank = 0, ranks = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  ++*(int *)calls;
  return rank == ranks - 1 && hdgflow_total(sim, "steps") == 2;
}

static void one_rank_stops_a_run_that_can_go_on(void **state) {
  hdgflow_sim *sim = create(*state);
  int calls = 0;
  assert_int_equal(hdgflow_run(sim, last_rank_stops_at_step_two, &calls), HDGFLOW_STOPPED);
  assert_int_equal(calls, 3);
  assert_close(hdgflow_total(sim, "time"), 20);
  assert_int_equal(hdgflow_open_output(sim, "too-late", false), HDGFLOW_BAD_INPUT);
  assert_int_equal(hdgflow_run(sim, NULL, NULL), HDGFLOW_OK);
  assert_close(hdgflow_total(sim, "time"), hdgflow_total(sim, "end"));
  hdgflow_free(sim);
}

static double breaks_down(double x, double y, double time, void *moment) {
  (void)x, (void)y;
  return time > *(double *)moment ? NAN : 1e5;
}

static void assert_file_has(const char *folder, const char *name, const char *words) {
  char text[4096] = "";
  FILE *file = fopen(hf_path_format("%s/%s", folder, name).text, "r");
  assert_non_null(file);
  assert_true(fread(text, 1, sizeof text - 1, file) > 0);
  fclose(file);
  if (!strstr(text, words)) fail_msg("%s lacks '%s':\n%s", name, words, text);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place) {
  (void)status, (void)kind, (void)place;
  return remove(path);
}

// Fills in the pattern, and returns the rank.
static int make_folder(char *pattern) {
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  if (rank == 0) assert_non_null(mkdtemp(pattern));
  MPI_Bcast(pattern, (int)strlen(pattern), MPI_CHAR, 0, MPI_COMM_WORLD);
  return rank;
}

static void a_history_that_cannot_be_written_stops_every_rank(void **state) {
  for (int by_steps = 0; by_steps < 2; by_steps++) {
    char folder[] = "/tmp/hdgflow-api-XXXXXX";
    const int rank = make_folder(folder);
    hdgflow_sim *sim = create(*state);
    assert_int_equal(hdgflow_open_output(sim, folder, false), HDGFLOW_OK);
    assert_int_equal(hdgflow_step(sim), HDGFLOW_OK);
    const hf_path history = hf_path_format("%s/history.csv", folder);
    if (rank == 0) assert_true(remove(history.text) == 0 && mkdir(history.text, 0700) == 0);
    assert_int_equal(by_steps ? hdgflow_step(sim) : hdgflow_run(sim, NULL, NULL), HDGFLOW_FAILED);
    assert_non_null(strstr(hdgflow_message(), "history.csv"));
    assert_close(hdgflow_total(sim, "time"), 20);
    hdgflow_free(sim);
    if (rank == 0) nftw(folder, remove_entry, 1, FTW_DEPTH | FTW_PHYS);
  }
}

static void a_run_that_gives_up_leaves_its_results_and_a_checkpoint(void **state) {
  char folder[] = "/tmp/hdgflow-api-XXXXXX";
  const int rank = make_folder(folder);

  double moment = 20;
  hdgflow_case_set_function(*state, "boundary.left.pressure", breaks_down, &moment);
  hdgflow_sim *sim = create(*state);
  assert_int_equal(hdgflow_open_output(sim, folder, false), HDGFLOW_OK);
  assert_int_equal(hdgflow_run(sim, NULL, NULL), HDGFLOW_FAILED);
  assert_file_has(folder, "summary.json", "\"status\": \"failed\"");
  assert_file_has(folder, "summary.json", hdgflow_message());
  assert_file_has(folder, "history.csv", "\n2,20,");
  assert_file_has(folder, "cells.csv", "\n0.25,");
  assert_file_has(folder, "solution.pvd", "solution_0001.vtu");
  hdgflow_free(sim);

  moment = INFINITY;
  sim = create(*state);
  assert_int_equal(hdgflow_open_output(sim, folder, true), HDGFLOW_OK);
  assert_true(hdgflow_total(sim, "time") >= 20);
  assert_int_equal(hdgflow_run(sim, NULL, NULL), HDGFLOW_OK);
  assert_close(hdgflow_total(sim, "boundaries.left.fluid_in"), 40 * conductivity * 1e5 / 2);
  hdgflow_free(sim);
  if (rank == 0) nftw(folder, remove_entry, 1, FTW_DEPTH | FTW_PHYS);
}

static void assert_refused(hdgflow_status status, const char *words) {
  assert_int_equal(status, HDGFLOW_BAD_INPUT);
  if (!strstr(hdgflow_message(), words)) fail_msg("'%s' lacks '%s'", hdgflow_message(), words);
}

static void mistakes_come_back_as_statuses(void **state) {
  hdgflow_sim *sim = create(*state);
  assert_refused(hdgflow_cell_means(sim, "density", NULL), "choose from saturation, pressure");
  assert_true(isnan(hdgflow_total(sim, "boundaries.lef.fluid_in")));
  assert_null(hdgflow_note(sim, -1));
  hdgflow_free(sim);

  double one = 1;
  hdgflow_case_set_function(*state, "boundary.left.inflow", constant, &one);
  assert_refused(hdgflow_create(*state, &sim), "both a pressure and an inflow");
  hdgflow_case_set_function(*state, "boundary.top.inflow", constant, &one);
  assert_refused(hdgflow_create(*state, &sim), "'boundary.top.inflow' cannot be a function");
  hdgflow_case_set(*state, "degree", "99");
  assert_refused(hdgflow_create(*state, &sim), "degree");
  assert_null(sim);

  hdgflow_case *missing = NULL;
  assert_refused(hdgflow_case_read(MPI_COMM_WORLD, "no-such-case.yaml", &missing), "no-such-case");
  assert_refused(hdgflow_case_read(MPI_COMM_NULL, "case.yaml", &missing), "MPI_COMM_NULL");
  assert_null(missing);
}

static double slope(double x, double y, double z, double time, void *context) {
  (void)time, (void)context;
  return 1e5 + 1e3 * x + 2e3 * y + 3e3 * z;
}

static void a_linear_pressure_drives_a_full_tensor_in_space(void **state) {
  hdgflow_case_set(*state, "mesh", "{cells: [2, 3, 2], size: [2, 1, 3]}");
  hdgflow_case_set(*state, "degree", "1");
  hdgflow_case_set(*state, "rock.permeability",
                   "{xx: 6e-12, yy: 5e-12, zz: 4e-12, xy: 3e-12, xz: 2e-12, yz: 1e-12}");
  static const char *const sides[] = {"left", "right", "front", "back", "bottom", "top"};
  for (int side = 0; side < 6; side++) {
    hdgflow_case_set(*state, hf_path_format("boundary.%s", sides[side]).text, "{saturation: 1}");
    hdgflow_case_set_function_3d(*state, hf_path_format("boundary.%s.pressure", sides[side]).text,
                                 slope, NULL);
  }
  hdgflow_sim *sim = create(*state);
  hdgflow_case_free(*state); // the functions outlive it
  *state = NULL;
  assert_int_equal(hdgflow_dimension(sim), 3);
  assert_int_equal(hdgflow_step(sim), HDGFLOW_OK);

  const double points[] = {0.3, 0.7, 2.2, 1, 1, 3.1}, k_gradient[] = {18e3, 16e3, 16e3};
  double pressure[2], centroids[CELLS][3], volumes[CELLS], means[CELLS], velocity[CELLS][3];
  assert_int_equal(hdgflow_probe_3d(sim, "pressure", 2, points, pressure), HDGFLOW_OK);
  assert_close(pressure[0], slope(0.3, 0.7, 2.2, 0, NULL));
  assert_true(isnan(pressure[1]));
  hdgflow_cell_geometry_3d(sim, (double *)centroids, volumes);
  assert_int_equal(hdgflow_cell_means(sim, "pressure", means), HDGFLOW_OK);
  assert_int_equal(hdgflow_cell_means(sim, "velocity", (double *)velocity), HDGFLOW_OK);
  for (int cell = 0; cell < hdgflow_cell_count(sim); cell++) {
    const double *x = centroids[cell];
    assert_close(volumes[cell], 6.0 / CELLS);
    assert_close(means[cell], slope(x[0], x[1], x[2], 0, NULL));
    for (int d = 0; d < 3; d++)
      assert_close(velocity[cell][d], -conductivity * k_gradient[d]);
  }
  assert_refused(hdgflow_probe(sim, "pressure", 1, points, pressure), "call hdgflow_probe_3d()");
  assert_refused(hdgflow_cell_geometry(sim, NULL, NULL), "call hdgflow_cell_geometry_3d()");
  hdgflow_free(sim);
}

static void layers_side_by_side_give_the_arithmetic_mean(void **state) {
  hdgflow_sim *sim = NULL;
  hdgflow_case_set_field_3d(*state, "rock.permeability", 1, 1, 2, (double[]){1e-12, 3e-12});
  assert_refused(hdgflow_create(*state, &sim), "needs a mesh in 3D");
  hdgflow_case_set(*state, "mesh.spacing.z", "[3, 1]");
  sim = create(*state);
  assert_int_equal(hdgflow_step(sim), HDGFLOW_OK);
  assert_close(hdgflow_total(sim, "boundaries.left.fluid_rate"),
               (3 * 1 + 1 * 3) * conductivity * 1e5 / 2);
  hdgflow_free(sim);
}

static void the_calls_for_space_also_serve_a_plane(void **state) {
  hdgflow_case_set(*state, "mesh.thickness", "6");
  hdgflow_sim *sim = create(*state);
  double pressure[2], centroids[CELLS][3], volumes[CELLS];
  assert_int_equal(
      hdgflow_probe_3d(sim, "pressure", 2, (double[]){1, 0.5, 0, 1.5, 0.5, 0}, pressure),
      HDGFLOW_OK);
  assert_close(pressure[1], 0.25e5);
  hdgflow_cell_geometry_3d(sim, (double *)centroids, volumes);
  for (int cell = 0; cell < hdgflow_cell_count(sim); cell++)
    assert_true(fabs(volumes[cell] - 1) < 1e-12 && centroids[cell][2] == 0);
  hdgflow_free(sim);
}

static void a_well_follows_the_controls_that_it_is_given(void **state) {
  assert_int_equal(hdgflow_case_set(*state, "wells.I",
                                    "{at: [1.2, 0.5], radius: 0.01, kind: injector, rate: 9e-6,"
                                    " schedule: [{start: 30, rate: 4e-6}]}"),
                   HDGFLOW_OK);
  hdgflow_sim *sim = create(*state);
  assert_int_equal(hdgflow_set_well(sim, "I", "{rate: 1e-6}"), HDGFLOW_OK);
  assert_int_equal(hdgflow_step_towards(sim, 13), HDGFLOW_OK);
  assert_close(hdgflow_total(sim, "time"), 10);
  assert_int_equal(hdgflow_step_towards(sim, 13), HDGFLOW_OK);
  assert_int_equal(hdgflow_step_towards(sim, 13), HDGFLOW_BAD_INPUT);
  assert_int_equal(hdgflow_set_well(sim, "I", "{pressure: 2e5}"), HDGFLOW_OK);
  assert_int_equal(hdgflow_set_well(sim, "I", "rate: 2e-6"), HDGFLOW_OK);
  const char *const refused[] = {"",
                                 "null",
                                 "[1]",
                                 "3",
                                 "{rate",
                                 "{}",
                                 "{rate: -1}",
                                 "{start: 20, rate: 0}",
                                 "{rate: 0, open: [0]}"};
  for (size_t i = 0; i < sizeof refused / sizeof *refused; i++)
    assert_int_equal(hdgflow_set_well(sim, "I", refused[i]), HDGFLOW_BAD_INPUT);
  assert_int_equal(hdgflow_set_well(sim, "J", "{rate: 0}"), HDGFLOW_BAD_INPUT);
  assert_int_equal(hdgflow_run(sim, NULL, NULL), HDGFLOW_OK);
  assert_close(hdgflow_total(sim, "wells.I.water_in"), 13 * 1e-6 + 17 * 2e-6 + 10 * 4e-6);
  hdgflow_free(sim);
}

int main(int argc, char **argv) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test_setup_teardown(fields_in_series_give_the_harmonic_mean, load, unload),
      cmocka_unit_test_setup_teardown(functions_give_a_source_and_boundary_data, load, unload),
      cmocka_unit_test_setup_teardown(a_function_drives_a_pump, load, unload),
      cmocka_unit_test_setup_teardown(one_rank_stops_a_run_that_can_go_on, load, unload),
      cmocka_unit_test_setup_teardown(a_history_that_cannot_be_written_stops_every_rank, load,
                                      unload),
      cmocka_unit_test_setup_teardown(a_run_that_gives_up_leaves_its_results_and_a_checkpoint, load,
                                      unload),
      cmocka_unit_test_setup_teardown(a_linear_pressure_drives_a_full_tensor_in_space, load,
                                      unload),
      cmocka_unit_test_setup_teardown(layers_side_by_side_give_the_arithmetic_mean, load, unload),
      cmocka_unit_test_setup_teardown(the_calls_for_space_also_serve_a_plane, load, unload),
      cmocka_unit_test_setup_teardown(a_well_follows_the_controls_that_it_is_given, load, unload),
      cmocka_unit_test_setup_teardown(mistakes_come_back_as_statuses, load, unload),
  };
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  const int failures = cmocka_run_group_tests(tests, NULL, NULL);
  MPI_Finalize();
  return failures;
}
