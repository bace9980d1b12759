#include "mesh/geometry.h"
#include "patch.h"
#include "transport/limiter.h"

static const patch_plan plans[] = {{0, {7, 5}, true, false, 1},
                                   {1, {7, 5}, true, false, 2},
                                   {4, {5, 4}, true, false, 3},
                                   {9, {3, 1}, false, false, 1}};

static const double low = 0.2;
static const double high = 0.8;

static double value_at(const patch *p, const vreal *field, int cell, double xi, double eta) {
  const int n = p->space.n;
  double along[2][HF_MAX_POINTS];
  hf_lagrange_values(n, p->space.line.point, xi, along[0]);
  hf_lagrange_values(n, p->space.line.point, eta, along[1]);
  double sum = 0;
  for (int i = 0; i < n * n; i++)
    sum += along[0][i % n] * along[1][i / n] * field[cell / HF_LANES * n * n + i][cell % HF_LANES];
  return sum;
}

static double water_in(const patch *p, const vreal *field, int cell) {
  const int n = p->space.n;
  const hf_line_basis *line = &p->space.line;
  double sum = 0;
  for (int i = 0; i < n * n; i++)
    sum += line->weight[i % n] * line->weight[i / n] *
           hf_cell_map(&p->mesh, cell, line->point[i % n], line->point[i / n]).determinant *
           field[cell / HF_LANES * n * n + i][cell % HF_LANES];
  return p->model.porosity[cell] * sum;
}

static hf_inventory take_inventory(const patch *p, const vreal *field) {
  const int n = p->space.n;
  const double *point = p->space.line.point;
  hf_inventory own = {0, INFINITY, -INFINITY};
  for (int cell = 0; cell < p->mesh.cell_count; cell++) {
    own.water += water_in(p, field, cell);
    for (int j = 0; j < n; j++)
      for (int i = 0; i < n + 2; i++) {
        const double across = i < n ? point[i] : i - n;
        const double a = value_at(p, field, cell, across, point[j]);
        const double b = value_at(p, field, cell, point[j], across);
        own.min = fmin(own.min, fmin(a, b));
        own.max = fmax(own.max, fmax(a, b));
      }
  }
  return (hf_inventory){over_ranks(MPI_SUM, own.water), over_ranks(MPI_MIN, own.min),
                        over_ranks(MPI_MAX, own.max)};
}

typedef struct {
  hf_inventory found;
  double change, cell_imbalance; // the largest of any node, and of any cell
} outcome;

// The faces' fluxes call for the water of the solved field, times 1 + `surplus`. Whatever else it
// does, the limiter must keep that water and report truly.
static outcome limit(patch_plan plan, hf_limiter_kind kind, patch_field *field, double surplus) {
  patch p;
  patch_create(plan, (hf_scheme){.limiter = kind}, &p);
  hf_limiter limiter;
  hf_limiter_init(&limiter, &p.space, low, high, &p.arena);
  const vreal *old = patch_nodes(&p, patch_old_saturation);
  const vreal *solved = patch_nodes(&p, field);
  vreal *limited = patch_nodes(&p, field);
  const int cells = p.mesh.cell_count;
  double *gain = numbers(&p.arena, p.space.batch_count * HF_LANES);
  double *due = numbers(&p.arena, cells);
  double *held = numbers(&p.arena, cells);
  for (int cell = 0; cell < cells; cell++) {
    due[cell] = (1 + surplus) * water_in(&p, solved, cell);
    gain[cell] = due[cell] - water_in(&p, old, cell);
  }
  const hf_inventory reported = hf_limit(&limiter, old, (vreal *)gain, 0, limited);

  outcome result = {.found = take_inventory(&p, limited)};
  assert_near(result.found.water, (1 + surplus) * take_inventory(&p, solved).water, 1e-13);
  assert_near(reported.water, result.found.water, 1e-13);
  assert_near(reported.min, result.found.min, 1e-12);
  assert_near(reported.max, result.found.max, 1e-12);
  for (int cell = 0; cell < cells; cell++)
    held[cell] = water_in(&p, limited, cell);
  result.cell_imbalance = relative_difference(cells, held, due);
  const int nodes = p.space.n * p.space.n;
  for (int i = 0; i < p.space.batch_count * nodes; i++)
    result.change = fmax(
        result.change, vlargest(hf_live(&p.space.batch[i / nodes]) * vabs(limited[i] - solved[i])));
  result.change = over_ranks(MPI_MAX, result.change);
  patch_free(&p);
  return result;
}

static double gentle(const double x[2], int64_t id) {
  (void)id;
  return 0.5 + 0.04 * sin(x[0] + x[1]);
}

// Cell means stay within the bounds; the polynomials do not.
static double wiggly(const double x[2], int64_t id) {
  return 0.5 + 0.29 * patch_noise(x, id);
}

// Whole cells lie beyond the bounds, in clusters.
static double spilling(const double x[2], int64_t id) {
  return 0.5 + 0.45 * sin(2 * x[0]) + 0.1 * patch_noise(x, id);
}

static void assert_bounded(outcome result) {
  assert_true(result.found.min >= low - 1e-12 && result.found.max <= high + 1e-12);
}

static void a_smooth_field_within_the_bounds_is_left_alone(void **state) {
  (void)state;
  for (int i = 0; i < COUNT(plans); i++)
    assert_near(limit(plans[i], HF_LIMITER_BOUNDS, gentle, 0).change, 0, 1e-14);
}

static void wiggles_are_tamed_and_each_cell_gets_the_water_that_it_is_due(void **state) {
  (void)state;
  for (int i = 0; i < COUNT(plans); i++) {
    const outcome result = limit(plans[i], HF_LIMITER_BOUNDS, wiggly, 1e-3);
    assert_bounded(result);
    assert_near(result.cell_imbalance, 0, 1e-13);
  }
}

static void water_that_does_not_fit_goes_elsewhere(void **state) {
  (void)state;
  for (int i = 0; i < COUNT(plans); i++) {
    const outcome result = limit(plans[i], HF_LIMITER_BOUNDS, spilling, 0);
    assert_bounded(result);
    assert_true(result.cell_imbalance > 1e-3);
  }
}

static void without_a_limiter_there_are_no_bounds(void **state) {
  (void)state;
  for (int i = 0; i < COUNT(plans); i++)
    assert_near(limit(plans[i], HF_LIMITER_NONE, spilling, 0).change, 0, 1e-14);
}

int main(int argc, char **argv) {
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(a_smooth_field_within_the_bounds_is_left_alone),
      cmocka_unit_test(wiggles_are_tamed_and_each_cell_gets_the_water_that_it_is_due),
      cmocka_unit_test(water_that_does_not_fit_goes_elsewhere),
      cmocka_unit_test(without_a_limiter_there_are_no_bounds),
  };
  const int failures = cmocka_run_group_tests(tests, NULL, NULL);
  MPI_Finalize();
  return failures;
}
