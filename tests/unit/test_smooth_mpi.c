// Tensors, gravity and second-order steps, on smooth solutions that only the API can pose.
#include "hdgflow.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

#include <cmocka.h>

enum { POINTS = 1000 };

// The fraction of water equals the saturation, and the total mobility is 1.
static const char square[] =
    "mesh: {cells: [4, 4], size: [1, 1]}\n"
    "rock: {permeability: 1e-6, porosity: 1}\n"
    "fluid: {water_viscosity: 1e-6, oil_viscosity: 1e-6,\n"
    "        corey: {water_exponent: 1, oil_exponent: 1}}\n"
    "initial: {saturation: 1}\n"
    "boundary: {left: &held {pressure: 0}, right: *held, bottom: *held, top: *held}\n"
    "time: {end: 0.2, steps: 1}\n"
    "solver: {pressure_tolerance: 1e-12, newton_tolerance: 1e-10}\n";

static int load(void **state) {
  return hdgflow_case_parse(MPI_COMM_WORLD, square, NULL, (hdgflow_case **)state);
}

static int unload(void **state) {
  hdgflow_case_free(*state);
  return 0;
}

static void succeed(hdgflow_status status) {
  if (status != HDGFLOW_OK) fail_msg("%s", hdgflow_message());
}

static void set(hdgflow_case *input, const char *key, const char *value) {
  succeed(hdgflow_case_set(input, key, value));
}

static void set_number(hdgflow_case *input, const char *key, int number) {
  char text[16];
  snprintf(text, sizeof text, "%d", number);
  set(input, key, text);
}

// Runs the case, and returns the root mean square of the field's error at scattered points.
static double error_of(hdgflow_case *input, const char *field, hdgflow_function_3d *exact) {
  hdgflow_sim *sim = NULL;
  succeed(hdgflow_create(input, &sim));
  succeed(hdgflow_run(sim, NULL, NULL));
  double points[POINTS][3];
  double values[POINTS];
  for (int i = 0; i < POINTS; i++) {
    points[i][0] = fmod((i + 1) * 0.7548776662, 1);
    points[i][1] = fmod((i + 1) * 0.5698402910, 1);
    points[i][2] = hdgflow_dimension(sim) == 3 ? fmod((i + 1) * 0.4142135624, 1) : 0;
  }
  succeed(hdgflow_probe_3d(sim, field, POINTS, points[0], values));
  double sum = 0;
  for (int i = 0; i < POINTS; i++)
    sum += pow(values[i] - exact(points[i][0], points[i][1], points[i][2],
                                 hdgflow_total(sim, "time"), NULL),
               2);
  hdgflow_free(sim);
  return sqrt(sum / POINTS);
}

// Of the error, as `key` takes its second value, which halves the cells or the steps.
static void assert_order(hdgflow_case *input, const char *field, hdgflow_function_3d *exact,
                         const char *key, const int values[2], double order) {
  double errors[2];
  for (int i = 0; i < 2; i++) {
    set_number(input, key, values[i]);
    errors[i] = error_of(input, field, exact);
  }
  if (!(log2(errors[0] / errors[1]) > order - 0.2))
    fail_msg("the error fell from %g to %g, which is not of order %g", errors[0], errors[1], order);
}

static double bump(double x, double y, double z, double time, void *context) {
  (void)z, (void)time, (void)context;
  return sin(M_PI * x) * sin(M_PI * y);
}

static double source_of_bump(double x, double y, double z, double time, void *context) {
  return M_PI * M_PI *
         (1.01 * bump(x, y, z, time, context) - 0.8574 * cos(M_PI * x) * cos(M_PI * y));
}

static void a_rotated_tensor_keeps_the_order_on_a_distorted_mesh(void **state) {
  set(*state, "rock.permeability", "{xx: 0.7525e-6, yy: 0.2575e-6, xy: 0.4287e-6}");
  set(*state, "mesh.distort", "0.2");
  succeed(hdgflow_case_set_function_3d(*state, "source.fluid", source_of_bump, NULL));
  for (int degree = 1; degree <= 3; degree++) {
    set_number(*state, "degree", degree);
    assert_order(*state, "pressure", bump, "mesh.refine", (int[]){1, 2}, degree + 1);
  }
}

static double plane_wave(double x, double y, double z, double time, void *context) {
  (void)time, (void)context;
  return sin(x + 2 * y - 1.5 * z);
}

// k . K k for the wave's vector k, with the tensor below. Each entry has a share of its own.
static double source_of_plane_wave(double x, double y, double z, double time, void *context) {
  const double form = 0.8 + 4 * 0.5 + 2.25 * 0.3 + 2 * (2 * 0.3 - 1.5 * -0.2 - 3 * 0.1);
  return form * plane_wave(x, y, z, time, context);
}

static void a_full_tensor_keeps_the_order_on_distorted_and_shuffled_hexahedra(void **state) {
  set(*state, "mesh", "{cells: [2, 2, 2], size: [1, 1, 1], distort: 0.2, shuffle: true}");
  set(*state, "rock.permeability",
      "{xx: 0.8e-6, yy: 0.5e-6, zz: 0.3e-6, xy: 0.3e-6, xz: -0.2e-6, yz: 0.1e-6}");
  succeed(hdgflow_case_set_function_3d(*state, "source.fluid", source_of_plane_wave, NULL));
  static const char *const sides[] = {"left", "right", "front", "back", "bottom", "top"};
  for (int side = 0; side < 6; side++) {
    char key[32];
    snprintf(key, sizeof key, "boundary.%s.pressure", sides[side]);
    set(*state, key, "0");
    succeed(hdgflow_case_set_function_3d(*state, key, plane_wave, NULL));
  }
  for (int degree = 1; degree <= 2; degree++) {
    set_number(*state, "degree", degree);
    assert_order(*state, "pressure", plane_wave, "mesh.refine", (int[]){0, 1}, degree + 1);
  }
}

// Carried at the velocity 1 + 2 t.
static double wave(double x, double y, double z, double time, void *context) {
  (void)y, (void)z, (void)context;
  return 0.5 + 0.3 * exp(-pow((x - 0.4 - time - time * time) / 0.08, 2));
}

static double rising_inflow(double x, double y, double z, double time, void *context) {
  (void)x, (void)y, (void)z, (void)context;
  return 1 + 2 * time;
}

static void the_steppers_have_their_orders_in_a_changing_flow(void **state) {
  set(*state, "mesh.cells", "[16, 1]");
  set(*state, "degree", "6");
  set(*state, "boundary", "{left: {inflow: 1, saturation: 0.5}, right: {pressure: 0}}");
  succeed(hdgflow_case_set_function_3d(*state, "boundary.left.inflow", rising_inflow, NULL));
  succeed(hdgflow_case_set_function_3d(*state, "initial.saturation", wave, NULL));
  assert_order(*state, "saturation", wave, "time.steps", (int[]){80, 160}, 1);
  set(*state, "time.scheme", "sdirk2");
  assert_order(*state, "saturation", wave, "time.steps", (int[]){20, 40}, 2);
}

// The capillary pressure, 1000 / sqrt(s), rises with height as the fluids' weights differ.
static double capillary_fringe(double x, double y, double z, double time, void *context) {
  (void)time, (void)context;
  return pow(1000 / (1100 + 100 * (6 * x + 8 * y + 3 * z)), 2);
}

static void a_tilted_equilibrium_stays_at_rest(void **state) {
  set(*state, "fluid",
      "{water_viscosity: 1e-3, oil_viscosity: 2e-3, water_density: 1000, oil_density: 900,"
      " brooks_corey: {lambda: 2, entry_pressure: 1000}}");
  set(*state, "rock.permeability", "1e-12");
  set(*state, "gravity", "[-6, -8]");
  set(*state, "mesh.distort", "0.2");
  set(*state, "degree", "4");
  set(*state, "boundary", "null");
  set(*state, "time", "{end: 10 year, steps: 5}");
  succeed(hdgflow_case_set_function_3d(*state, "initial.saturation", capillary_fringe, NULL));
  const double drift = error_of(*state, "saturation", capillary_fringe);
  if (!(drift < 1e-5)) fail_msg("the saturation moved by %g", drift);

  set(*state, "mesh", "{cells: [2, 2, 2], size: [1, 1, 1], distort: 0.2, shuffle: true}");
  set(*state, "gravity", "[-6, -8, -3]");
  set(*state, "degree", "3");
  const double coarse_drift = error_of(*state, "saturation", capillary_fringe);
  if (!(coarse_drift < 1e-3)) fail_msg("in a cube the saturation moved by %g", coarse_drift);
}

int main(int argc, char **argv) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test_setup_teardown(a_rotated_tensor_keeps_the_order_on_a_distorted_mesh, load,
                                      unload),
      cmocka_unit_test_setup_teardown(
          a_full_tensor_keeps_the_order_on_distorted_and_shuffled_hexahedra, load, unload),
      cmocka_unit_test_setup_teardown(the_steppers_have_their_orders_in_a_changing_flow, load,
                                      unload),
      cmocka_unit_test_setup_teardown(a_tilted_equilibrium_stays_at_rest, load, unload),
  };
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  const int failures = cmocka_run_group_tests(tests, NULL, NULL);
  MPI_Finalize();
  return failures;
}
