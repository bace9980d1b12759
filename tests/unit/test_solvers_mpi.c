// CG, GMRES and Anderson on a chain of elements. Neighbouring ranks both hold the node between
// them.
#include "numbers.h"
#include "solve/anderson.h"

enum { ELEMENTS = 48, NODES = ELEMENTS + 1 };

typedef struct {
  hf_profile profile;
  hf_layout layout;
  int node[NODES];     // of each local entry
  double wind, spring; // the matrix has the rows (-1 - wind, 2 + wind + spring, -1)
  double exact[NODES], b[NODES], x[NODES], work[HF_GMRES_VECTORS * NODES];
  int preconditionings;
} chain;

static void multiply(void *context, const double *x, double *y) {
  const chain *c = context;
  double all[NODES + 2] = {0};
  for (int i = 0; i < c->layout.size; i++)
    all[c->node[i] + 1] = i < c->layout.private_size ? x[i] : x[i] / 2;
  MPI_Allreduce(MPI_IN_PLACE, all, NODES + 2, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  for (int i = 0; i < c->layout.size; i++) {
    const double *near = all + c->node[i];
    y[i] = (2 + c->wind + c->spring) * near[1] - (1 + c->wind) * near[0] - near[2];
  }
}

// Any positive diagonal will do, and an uneven one shows whether it is applied in the right place.
static void precondition(void *context, const double *r, double *z) {
  const chain *c = context;
  for (int i = 0; i < c->layout.size; i++)
    z[i] = r[i] / (2 + c->node[i] % 2);
}

static void make_chain(chain *c, double wind, double spring) {
  int rank = 0;
  int ranks = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  *c =
      (chain){HF_PROFILE_INIT, {MPI_COMM_WORLD, &c->profile, 0, 0}, .wind = wind, .spring = spring};
  const int first = ELEMENTS * rank / ranks;
  const int last = ELEMENTS * (rank + 1) / ranks;
  for (int node = first + (first > 0); node <= last - (last < ELEMENTS); node++)
    c->node[c->layout.size++] = node;
  c->layout.private_size = c->layout.size;
  if (first > 0) c->node[c->layout.size++] = first;
  if (last < ELEMENTS) c->node[c->layout.size++] = last;
  for (int i = 0; i < c->layout.size; i++)
    c->exact[i] = sin(c->node[i] * c->node[i]);
  multiply(c, c->exact, c->b);
}

static void assert_solved(const chain *c) {
  for (int i = 0; i < c->layout.size; i++)
    assert_near(c->x[i], c->exact[i], 1e-8);
}

static hf_convergence run_cg(chain *c, hf_cg_goal goal) {
  return hf_cg(&c->layout, (hf_operator){multiply, c}, NULL, (hf_operator){precondition, c}, goal,
               c->x, c->b, c->work);
}

static hf_convergence run_gmres(chain *c, double reduction, int max_iterations) {
  return hf_gmres(&c->layout, (hf_operator){multiply, c}, (hf_operator){precondition, c}, reduction,
                  max_iterations, c->b, c->x, c->work);
}

static void a_shared_entry_counts_once(void **state) {
  (void)state;
  chain c;
  make_chain(&c, 0, 0);
  for (int i = 0; i < c.layout.size; i++)
    c.x[i] = c.node[i];
  double sum = hf_local_dot(&c.layout, c.x, c.x);
  MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  assert_near(sum, ELEMENTS * NODES * (2 * ELEMENTS + 1) / 6.0, 0);
}

static void cg_ends_in_about_as_many_steps_as_there_are_unknowns(void **state) {
  (void)state;
  chain c;
  make_chain(&c, 0, 0);
  assert_true(
      run_cg(&c, (hf_cg_goal){.reduction = 1e-12, .highest = 1, .max_iterations = NODES + 3})
          .converged);
  assert_solved(&c);
}

static void cg_stops_where_its_goal_says(void **state) {
  (void)state;
  const hf_cg_goal goals[] = {{1e-4, 0, 1, 0, 0, 99, false},
                              {1e-12, 1e-4, 1, 0, 0, 99, false},
                              {0.5, 0, 1e-4, 0, 0, 99, false},
                              {0, 1e-8, 1e-8, 1e5, 0, 99, false}};
  for (int i = 0; i < COUNT(goals); i++) {
    chain c;
    make_chain(&c, 0, 1);
    const hf_convergence result = run_cg(&c, goals[i]);
    const double aim = goals[i].scale > 0 ? 1e-3 : 1e-4 * result.initial;
    assert_true(result.converged && result.final <= aim && result.final > 0.1 * aim);
  }
}

static void count_and_precondition(void *context, const double *r, double *z) {
  ((chain *)context)->preconditionings++;
  precondition(context, r, z);
}

static void cg_may_predict_its_last_norm_and_still_reaches_its_goal(void **state) {
  (void)state;
  int saved = 0;
  for (int digits = 2; digits < 9; digits++) {
    chain c;
    make_chain(&c, 0, 1);
    const hf_convergence result = hf_cg(
        &c.layout, (hf_operator){multiply, &c}, NULL, (hf_operator){count_and_precondition, &c},
        (hf_cg_goal){pow(10, -digits), 0, 1, 0, 0, 99, true}, c.x, c.b, c.work);
    saved += result.iterations + 1 - c.preconditionings;
    const double measured = run_cg(&c, (hf_cg_goal){0}).initial;
    assert_true(result.converged && measured < 1.1 * pow(10, -digits) * result.initial);
  }
  assert_in_range(saved, 3, 7);
}

static void an_iteration_on_several_ranks_takes_about_one_reduction(void **state) {
  (void)state;
  chain c;
  make_chain(&c, 0, 1);
  int64_t before = c.layout.profile->reductions;
  hf_convergence result = run_cg(&c, (hf_cg_goal){1e-8, 0, 1, 0, 0, 99, false});
  assert_true(result.converged && result.iterations > 10);
  if (c.layout.size < NODES)
    assert_in_range(c.layout.profile->reductions - before, 1, result.iterations + 2);

  make_chain(&c, 3, 0.1);
  before = c.layout.profile->reductions;
  result = run_gmres(&c, 1e-11, 7);
  assert_int_equal(c.layout.profile->reductions - before, result.iterations + 1);
}

static void gmres_solves_advection_across_restarts(void **state) {
  (void)state;
  chain c;
  make_chain(&c, 3, 0.1);
  const hf_convergence result = run_gmres(&c, 1e-11, 1000);
  assert_true(result.converged && result.iterations > HF_GMRES_RESTART);
  assert_solved(&c);
}

static void a_solve_that_is_cut_short_says_so_and_reports_its_true_residual(void **state) {
  (void)state;
  chain c;
  make_chain(&c, 3, 0.1);
  hf_convergence result = run_gmres(&c, 1e-11, 7);
  assert_true(!result.converged && result.iterations == 7);
  double residual[NODES];
  multiply(&c, c.x, residual);
  hf_combine(c.layout.size, 1, c.b, -1, residual);
  double square = hf_local_dot(&c.layout, residual, residual);
  MPI_Allreduce(MPI_IN_PLACE, &square, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  assert_near(result.final, sqrt(square), 1e-10);

  make_chain(&c, 0, 0);
  result = run_cg(&c, (hf_cg_goal){.reduction = 1e-12, .highest = 1, .max_iterations = 7});
  assert_true(!result.converged && result.iterations == 7);
  multiply(&c, c.x, residual);
  multiply(&c, c.exact, c.work);
  for (int i = 0; i < c.layout.size; i++)
    assert_near(c.b[i], c.work[i] - residual[i], 1e-12);
}

static void zero_is_solved_at_once_and_nan_is_never_solved(void **state) {
  (void)state;
  for (int trial = 0; trial < 4; trial++) {
    const bool broken = trial / 2;
    chain c;
    make_chain(&c, 0, 0);
    for (int i = 0; i < c.layout.size; i++)
      c.b[i] = broken && c.node[i] == 0 ? NAN : 0;
    const hf_convergence result =
        trial % 2 ? run_gmres(&c, 1e-6, 99) : run_cg(&c, (hf_cg_goal){1e-6, 0, 1, 0, 0, 99, false});
    assert_true(result.converged == !broken && result.iterations <= broken);
  }
}

// Four rates of contraction, one of them above 1: the plain iteration diverges, and Anderson's,
// which is GMRES on a linear map, is exact after five steps.
static void anderson_finds_the_fixed_point_of_a_linear_map(void **state) {
  (void)state;
  const double rates[] = {0.9, -0.8, 0.3, 1.5};
  for (int depth = 3; depth <= HF_MAX_ANDERSON_DEPTH; depth++) {
    chain c;
    make_chain(&c, 0, 0);
    hf_arena arena = {0};
    hf_anderson anderson;
    hf_anderson_init(&anderson, c.layout, depth, &arena);
    assert_int_equal(hf_arena_status(&arena), HF_OK);
    for (int step = 0; step < (depth < 4 ? 80 : 8); step++) {
      for (int i = 0; i < c.layout.size; i++)
        c.work[i] = c.exact[i] + rates[c.node[i] % 4] * (c.x[i] - c.exact[i]);
      hf_anderson_mix(&anderson, c.x, c.work);
      hf_combine(c.layout.size, 1, c.work, 0, c.x);
    }
    assert_solved(&c);
    hf_arena_free(&arena);
  }
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(a_shared_entry_counts_once),
      cmocka_unit_test(cg_ends_in_about_as_many_steps_as_there_are_unknowns),
      cmocka_unit_test(cg_stops_where_its_goal_says),
      cmocka_unit_test(cg_may_predict_its_last_norm_and_still_reaches_its_goal),
      cmocka_unit_test(an_iteration_on_several_ranks_takes_about_one_reduction),
      cmocka_unit_test(gmres_solves_advection_across_restarts),
      cmocka_unit_test(a_solve_that_is_cut_short_says_so_and_reports_its_true_residual),
      cmocka_unit_test(zero_is_solved_at_once_and_nan_is_never_solved),
      cmocka_unit_test(anderson_finds_the_fixed_point_of_a_linear_map),
  };
  const int failures = cmocka_run_group_tests(tests, NULL, NULL);
  MPI_Finalize();
  return failures;
}
