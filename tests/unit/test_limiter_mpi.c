#include "mesh/geometry.h"
#include "patch.h"
#include "transport/limiter.h"

static const patch_plan plans[] = {
    {.degree = 0, .cells = {7, 5}, .distorted = true, .threads = 1},
    {.degree = 1, .cells = {7, 5}, .distorted = true, .threads = 2},
    {.degree = 4, .cells = {5, 4}, .distorted = true, .threads = 3},
    {.degree = 9, .cells = {3, 1}, .threads = 1},
    {.degree = 1, .cells = {5, 3, 2}, .distorted = true, .threads = 2},
    {.degree = 3, .cells = {4, 2, 2}, .distorted = true, .threads = 1}};

static const double low = 0.2;
static const double high = 0.8;

static double value_at(const patch *p, const vreal *field, int cell, const double place[3]) {
  const hf_element e = p->space.element;
  double along[3][HF_MAX_POINTS];
  for (int d = 0; d < e.dimension; d++)
    hf_lagrange_values(e.n, p->space.line.point, place[d], along[d]);
  double sum = 0;
  for (int i = 0; i < hf_nodes(e); i++) {
    double term = field[cell / HF_LANES * hf_nodes(e) + i][cell % HF_LANES];
    for (int d = 0; d < e.dimension; d++)
      term *= along[d][hf_place_on_line(e, d, i)];
    sum += term;
  }
  return sum;
}

static double water_in(const patch *p, const vreal *field, int cell) {
  const hf_element e = p->space.element;
  double sum = 0;
  for (int i = 0; i < hf_nodes(e); i++)
    sum += hf_node_weight(e, p->space.line.weight, i) *
           hf_map_node(&p->space, cell, i).determinant *
           field[cell / HF_LANES * hf_nodes(e) + i][cell % HF_LANES];
  return p->model.porosity[cell] * sum;
}

// The extremes are those at the nodes, and at the ends of the lines through them.
static hf_inventory take_inventory(const patch *p, const vreal *field) {
  const hf_element e = p->space.element;
  hf_inventory own = {0, INFINITY, -INFINITY};
  for (int cell = 0; cell < p->mesh.cell_count; cell++) {
    own.water += water_in(p, field, cell);
    for (int node = 0; node < hf_nodes(e); node++)
      for (int side = -1; side < hf_sides(e); side++) {
        double place[3];
        hf_node_place(e, p->space.line.point, node, place);
        if (side >= 0) place[side / 2] = side % 2;
        const double value = value_at(p, field, cell, place);
        own.min = fmin(own.min, value);
        own.max = fmax(own.max, value);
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
  const int nodes = hf_nodes(p.space.element);
  for (int i = 0; i < p.space.batch_count * nodes; i++)
    result.change = fmax(
        result.change, vlargest(hf_live(&p.space.batch[i / nodes]) * vabs(limited[i] - solved[i])));
  result.change = over_ranks(MPI_MAX, result.change);
  patch_free(&p);
  return result;
}

static double gentle(const double x[3], int64_t id) {
  (void)id;
  return 0.5 + 0.04 * sin(x[0] + x[1] - x[2]);
}

// Cell means stay within the bounds; the polynomials do not.
static double wiggly(const double x[3], int64_t id) {
  return 0.5 + 0.29 * patch_noise(x, id);
}

// Whole cells lie beyond the bounds, in clusters.
static double spilling(const double x[3], int64_t id) {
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
