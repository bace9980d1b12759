// The matrix-free trace operators against assembled ones, and the properties that solvers rest on.
#include "assembled.h"
#include "base/dense.h"
#include "mesh/geometry.h"
#include "pressure/bddc.h"
#include "transport/sweeps.h"
#include "transport/water_jacobian.h"

#include <string.h>

// Degree 9 takes the kernels that are not specialised. Two cells leave some ranks with none. On
// distorted hexahedra, the one point of degree 0 does not find the velocity free of divergence.
static const patch_plan plans[] = {
    {0, {7, 5}, true, true, .threads = 3},    {1, {7, 5}, true, true, .threads = 2},
    {2, {6, 4}, true, true, .threads = 3},    {3, {3, 3}, true, false, .threads = 1},
    {4, {3, 3}, true, true, .threads = 1},    {5, {2, 2}, true, true, .threads = 1},
    {6, {2, 1}, false, true, .threads = 1},   {7, {2, 1}, false, false, .threads = 1},
    {8, {2, 2}, true, true, .threads = 1},    {9, {2, 2}, true, true, .threads = 2},
    {0, {5, 4}, false, false, .threads = 1},  {1, {5, 4}, false, true, .threads = 1},
    {2, {7, 5}, false, false, .threads = 2},  {0, {3, 3, 2}, false, true, .threads = 2},
    {1, {3, 3, 2}, true, true, .threads = 3}, {1, {3, 2, 2}, false, false, .threads = 1},
    {2, {2, 2, 2}, true, true, .threads = 2},
};

#ifdef __SANITIZE_ADDRESS__ // where all would take a minute
enum { LISTING_STEP = 25 };
#else
enum { LISTING_STEP = 1 };
#endif

static const double step = 2e5;

// The operators read the curves from tables, and the assembled ones from the formulas. A cubic's
// slope is off by up to width^3 f'''' / 125, and f'''' / f' reaches some thousands.
static double table_error(const patch *p) {
  return 1e-11 + 40 * pow(p->space.tables.intervals, -3);
}

static void assert_agree(const patch *p, const double *found, const double *expected,
                         double tolerance, const char *what) {
  const double difference = relative_difference(p->space.traces.size, found, expected);
  if (!(difference <= tolerance))
    fail_msg("%s is off by %.3g at degree %d on %d x %d x %d cells, listing %d", what, difference,
             p->plan.degree, p->plan.cells[0], p->plan.cells[1], p->plan.cells[2], p->plan.listing);
}

// Tests each face's values with Legendre's modes: with quadrature weights for a function, without
// for a residual.
static double *to_modes(patch *p, const double *values, bool weighted) {
  const hf_element e = p->space.element;
  const int m = hf_points(e);
  const hf_line_basis *line = &p->space.line;
  double *modes = numbers(&p->arena, p->space.traces.size);
  for (int i = 0; i < p->space.traces.size; i++)
    for (int a = 0, j = i % m; a < m; a++)
      modes[i - j + a] += (weighted ? hf_point_weight(e, line->weight, j) : 1) *
                          line->mode[j % e.n][a % e.n] * line->mode[j / e.n][a / e.n] * values[i];
  return modes;
}

static void condense_pressure(patch *p, hf_darcy *darcy) {
  hf_darcy_init(darcy, &p->space, &p->arena);
  assert_int_equal(hf_arena_status(&p->arena), HF_OK);
  darcy->saturation = patch_nodes(p, patch_saturation);
  hf_darcy_condense(darcy);
}

static void check_pressure_operators(patch *p, const assembled *system) {
  hf_darcy darcy;
  condense_pressure(p, &darcy);
  const double *x = to_modes(p, patch_traces(p, patch_noise), true);
  double *cached = numbers(&p->arena, p->space.traces.size);
  double *sumfact = numbers(&p->arena, p->space.traces.size);
  hf_darcy_apply(&darcy, HF_OPERATOR_SUMFACT, x, sumfact);
  hf_darcy_keep_blocks(&darcy);
  hf_darcy_apply(&darcy, HF_OPERATOR_CACHED, x, cached);
  assert_agree(p, sumfact, cached, 1e-11, "one operator from the other");
  if (!system) return;
  const double *expected = to_modes(p, assembled_times(p, system, patch_noise), false);
  assert_agree(p, cached, expected, table_error(p), "the cached operator");
  assert_agree(p, sumfact, expected, table_error(p), "the sum-factorised operator");
}

static void both_pressure_operators_are_the_assembled_one(void **state) {
  (void)state;
  for (int i = 0; i < COUNT(plans); i++) {
    patch p;
    patch_create(plans[i], (hf_scheme){0}, &p);
    const assembled system = assemble_pressure(&p);
    check_pressure_operators(&p, &system);
    patch_free(&p);
  }
}

// There the assembled one would take too long.
static void the_pressure_operators_agree_on_hexahedra_of_high_degree(void **state) {
  (void)state;
  for (int degree = 4; degree <= 5; degree++) {
    patch p;
    patch_create((patch_plan){degree, {2, 1, 1}, true, true, .threads = 1}, (hf_scheme){0}, &p);
    check_pressure_operators(&p, NULL);
    patch_free(&p);
  }
}

static double dot(const patch *p, const double *x, const double *y) {
  return over_ranks(MPI_SUM, hf_local_dot(&p->space.traces, x, y));
}

// Makes the cells conduct far better along xi, in every mode.
static void flatten_cells(const patch *p, hf_darcy *darcy) {
  hf_darcy_keep_blocks(darcy);
  const hf_element e = p->space.element;
  for (int b = 0; b < p->space.batch_count; b++) {
    vreal *schur = darcy->schur + b * hf_triangle(hf_traces(e));
    const vreal link = 100 * schur[0];
    const int n = hf_points(e);
    for (int a = 0; a < n; a++) {
      schur[hf_triangle(a) + a] += link;
      schur[hf_triangle(n + a) + n + a] += link;
      schur[hf_triangle(n + a) + a] -= link;
    }
  }
}

static void check_preconditioner(patch_plan plan, hf_coarse_kind kind, bool thin) {
  patch p;
  patch_create(plan, (hf_scheme){0}, &p);
  hf_darcy darcy;
  condense_pressure(&p, &darcy);
  if (thin) flatten_cells(&p, &darcy);
  bool *fixed = NULL;
  assert_non_null(HF_ALLOC(&p.arena, fixed, p.mesh.face_count));
  double *r[2] = {patch_traces(&p, patch_noise), patch_traces(&p, patch_saturation)};
  for (ptrdiff_t i = 0; i < p.space.traces.size; i++) {
    fixed[i / hf_points(p.space.element)] =
        p.model.face_boundary[i / hf_points(p.space.element)] >= 0;
    if (fixed[i / hf_points(p.space.element)]) r[0][i] = r[1][i] = 0;
  }
  hf_bddc bddc;
  assert_int_equal(hf_bddc_init(&bddc, &darcy, kind, fixed, &p.arena), HF_OK);
  assert_int_equal(hf_bddc_update(&bddc), HF_OK);
  assert_true(!thin || plan.degree < 2 || bddc.by_chords);
  double *z[2];
  double energy[2];
  for (int i = 0; i < 2; i++) {
    z[i] = numbers(&p.arena, p.space.traces.size);
    hf_bddc_apply(&bddc, r[i], z[i]);
    energy[i] = dot(&p, r[i], z[i]);
    assert_true(energy[i] > 0);
  }
  assert_near(dot(&p, r[0], z[1]), dot(&p, r[1], z[0]), 1e-11 * sqrt(energy[0] * energy[1]));
  hf_bddc_free(&bddc);
  patch_free(&p);
}

static void the_pressure_preconditioner_is_symmetric_and_positive(void **state) {
  (void)state;
  for (int thin = 0; thin < 2; thin++) {
    for (int i = 0; i < COUNT(plans); i++)
      check_preconditioner(plans[i], HF_COARSE_FACES, thin);
    // Large enough for several levels of multigrid.
    check_preconditioner((patch_plan){2, {24, 16}, true, true, .threads = 2}, HF_COARSE_FACES,
                         thin);
    for (int degree = 0; degree < 4; degree++)
      check_preconditioner((patch_plan){degree, {5, 4, 3}, degree % 2, false, .threads = 2},
                           HF_COARSE_CELLS, thin);
    for (int degree = 0; degree < 4; degree++)
      check_preconditioner((patch_plan){degree, {24, 16}, false, false, .threads = 2},
                           HF_COARSE_CELLS, thin);
  }
}

// patch_velocity() across the surface on which reference coordinate d is constant.
static double flux_across(hf_mapped_point at, int d) {
  double u[3];
  double normal[3][3];
  patch_velocity(at.x, u);
  hf_conormals(&at, normal);
  return u[0] * normal[d][0] + u[1] * normal[d][1] + u[2] * normal[d][2];
}

static void sample_flow(const patch *p, int b, int lane, hf_batch_flow flow) {
  const hf_element e = p->space.element;
  const hf_line_basis *line = &p->space.line;
  const int cell = hf_cell_of(&p->space, b, lane);
  for (int d = 0; d < e.dimension; d++)
    for (int i = 0; i < hf_nodes(e); i++)
      flow.flux[d * hf_nodes(e) + i][lane] =
          hf_node_weight(e, line->weight, i) * flux_across(hf_map_node(&p->space, cell, i), d);
  for (int side = 0; side < hf_sides(e); side++)
    for (int j = 0; j < hf_points(e); j++)
      flow.outflow[side * hf_points(e) + j][lane] =
          (side % 2 ? 1 : -1) * hf_point_weight(e, line->weight, j) *
          flux_across(patch_side_point(p, &p->mesh, HF_SIDES * cell + side, j), side / 2);
}

typedef struct {
  patch p;
  hf_flow flow;
  hf_water water;
  hf_sweeps sweeps;
  ptrdiff_t size; // of the traces
} flood;

static void linearise(patch_plan plan, hf_flux_kind flux, patch_field *saturation, flood *f) {
  patch *p = &f->p;
  patch_create(plan, (hf_scheme){.flux = flux, .trace_operator = HF_OPERATOR_SUMFACT}, p);
  const hf_element e = p->space.element;
  f->size = p->space.traces.size;
  hf_flow_init(&f->flow, &p->space, &p->arena);
  hf_water_init(&f->water, &p->space, &p->arena);
  hf_sweeps_init(&f->sweeps, &f->water, &p->arena);
  assert_int_equal(hf_arena_status(&p->arena), HF_OK);
  f->water.flow = &f->flow;
  f->water.old = patch_nodes(p, patch_old_saturation);
  f->water.step = step;
  vcopy(p->space.batch_count * hf_nodes(e), patch_nodes(p, saturation), f->water.saturation);
  memcpy(f->water.traces, patch_traces(p, saturation), f->size * sizeof(double));
  f->sweeps.clock++;
  for (int b = 0; b < p->space.batch_count; b++) {
    for (int lane = 0; lane < HF_LANES; lane++)
      sample_flow(p, b, lane, hf_flow_in(e, &f->flow, b));
    vreal sensitivity[HF_MAX_TRACES];
    hf_water_prepare(&f->water, b, 0, sensitivity);
    hf_sweeps_evaluate(&f->sweeps, b, HF_LINEARISE_ALL);
  }
}

static double *gathered(flood *f) {
  double *y = numbers(&f->p.arena, f->size);
  hf_sweeps_gather(&f->sweeps, y);
  return y;
}

static void assert_both_products(flood *f, const double *x, const double *expected,
                                 double tolerance) {
  double *sumfact = numbers(&f->p.arena, f->size);
  hf_water_apply(&f->water, x, sumfact);
  hf_sweeps_multiply(&f->sweeps, x);
  assert_agree(&f->p, gathered(f), expected, tolerance, "the cached operator");
  assert_agree(&f->p, sumfact, expected, tolerance, "the sum-factorised operator");
}

static void check_saturation_operators(flood *f, const assembled *system) {
  patch *p = &f->p;
  assert_agree(p, gathered(f), assembled_times(p, system, NULL), table_error(p),
               "the condensed residual");
  assert_both_products(f, patch_traces(p, patch_noise), assembled_times(p, system, patch_noise),
                       table_error(p));
}

static void both_saturation_operators_and_the_residual_are_the_assembled_ones(void **state) {
  (void)state;
  for (int i = 0; i < COUNT(plans); i++) {
    flood f;
    linearise(plans[i], HF_FLUX_UPWIND, patch_saturation, &f);
    const assembled system = assemble_saturation(&f.p, step);
    check_saturation_operators(&f, &system);
    patch_free(&f.p);
  }
}

// The assembled systems know only places, so one of each serves all listings.
static void two_hexahedra_meet_rightly_however_they_are_listed(void **state) {
  (void)state;
  if (over_ranks(MPI_SUM, 1) > 2) skip();
  patch_plan plan = {3, {2, 1, 1}, false, true, .threads = 1};
  patch plain;
  patch_create(plan, (hf_scheme){0}, &plain);
  const assembled systems[2] = {assemble_pressure(&plain), assemble_saturation(&plain, step)};
  for (plan.listing = 0; plan.listing < 24 * 24; plan.listing += LISTING_STEP) {
    flood f;
    linearise(plan, HF_FLUX_UPWIND, patch_saturation, &f);
    check_saturation_operators(&f, &systems[1]);
    check_pressure_operators(&f.p, &systems[0]);
    patch_free(&f.p);
  }
  patch_free(&plain);
}

// Moves the traces by `size` x, and the nodes as the linearisation says they follow.
static void move(flood *f, const double *x, double size) {
  const hf_space *space = &f->p.space;
  const hf_element e = space->element;
  hf_combine(f->size, size, x, 1, f->water.traces);
  for (int i = 0; i < space->batch_count * hf_nodes(e); i++)
    for (int lane = 0; lane < HF_LANES; lane++) {
      const int *face = f->p.mesh.cell_face[hf_cell_of(space, i / hf_nodes(e), lane)];
      for (int t = 0; t < hf_traces(e); t++)
        f->water.saturation[i][lane] -= size * f->water.lift[i * (hf_traces(e) + 1) + t][lane] *
                                        x[face[t / hf_points(e)] * hf_points(e) + t % hf_points(e)];
    }
}

// The sides' residuals as they stand, and in `errors` each batch's largest at the nodes.
static double *residual(flood *f, double *errors) {
  for (int b = 0; b < f->p.space.batch_count; b++)
    errors[b] = hf_water_evaluate(&f->water, b, INFINITY, f->sweeps.rest);
  return gathered(f);
}

static void check_jacobian(patch_plan plan, hf_flux_kind flux, patch_field *saturation) {
  const double size = 1e-6;
  flood f;
  linearise(plan, flux, saturation, &f);
  const double *x = patch_traces(&f.p, patch_noise);
  const int batches = f.p.space.batch_count;
  double *errors = numbers(&f.p.arena, 2 * batches);
  move(&f, x, size);
  double *change = residual(&f, errors);
  move(&f, x, -2 * size);
  hf_combine(f.size, -0.5 / size, residual(&f, errors + batches), 0.5 / size, change);
  move(&f, x, size);
  assert_near(relative_difference(batches, errors, errors + batches), 0, 1e-4 * size);
  assert_both_products(&f, x, change, 1e-5); // the lift has single precision
  patch_free(&f.p);
}

static double overshooting(const double x[3], int64_t id) {
  return 0.5 + 2.2 * (patch_saturation(x, id) - 0.5);
}

static double continuous(const double x[3], int64_t id) {
  (void)id;
  return 0.3 + 0.15 * x[0] - 0.05 * x[1] + 0.04 * x[2];
}

// The published flux's tau depends on the saturation. The Jacobian leaves that out, so it is exact
// only where tau multiplies no jump.
static void the_jacobian_is_the_residuals_derivative(void **state) {
  (void)state;
  for (int i = 0; i < COUNT(plans); i++) {
    check_jacobian(plans[i], HF_FLUX_UPWIND, overshooting);
    if (plans[i].degree > 0) check_jacobian(plans[i], HF_FLUX_PUBLISHED, continuous);
  }
}

int main(int argc, char **argv) {
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(both_pressure_operators_are_the_assembled_one),
      cmocka_unit_test(the_pressure_preconditioner_is_symmetric_and_positive),
      cmocka_unit_test(both_saturation_operators_and_the_residual_are_the_assembled_ones),
      cmocka_unit_test(the_pressure_operators_agree_on_hexahedra_of_high_degree),
      cmocka_unit_test(two_hexahedra_meet_rightly_however_they_are_listed),
      cmocka_unit_test(the_jacobian_is_the_residuals_derivative),
  };
  const int failures = cmocka_run_group_tests(tests, NULL, NULL);
  MPI_Finalize();
  return failures;
}
