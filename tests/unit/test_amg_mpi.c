// The compact V-cycle against hypre's own, on a five-point matrix with rough coefficients.
#include "patch.h"
#include "solve/amg.h"
#include "solve/slices.h"

#include <HYPRE_parcsr_ls.h>
#include <omp.h>

typedef struct {
  hf_arena arena;
  hf_profile profile;
  hf_layout layout;
  hf_amg *hypres, *compact;
  double *b[2];
} grid;

// Between neighbours, or to the outside. It spans six decades.
static double conductance(int64_t a, int64_t b) {
  return pow(10, 3 * sin(0.37 * (double)(a + b)) * cos(0.011 * (double)(a + b)));
}

// Ranks get unequal shares, and the third none. Without coupling the matrix is diagonal.
static void make_grid(grid *g, int side, double unit, double coupling) {
  int rank = 0;
  int ranks = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  const int shares[] = {0, 3, 5, 5, 9};
  const int first = side * side * shares[rank] / shares[ranks];
  const int count = side * side * shares[rank + 1] / shares[ranks] - first;
  *g = (grid){.profile = HF_PROFILE_INIT, .layout = {MPI_COMM_WORLD, &g->profile, count, count}};
  int64_t *column = NULL;
  assert_non_null(HF_ALLOC(&g->arena, column, 5 * (size_t)count));
  double *value = numbers(&g->arena, 5 * count);
  for (ptrdiff_t i = 0; i < count; i++) {
    const int64_t row = column[5 * i] = first + i;
    const int64_t others[] = {row - 1, row + 1, row - side, row + side};
    const bool inside[] = {row % side > 0, row % side < side - 1, row >= side,
                           row / side < side - 1};
    for (int j = 0; j < 4; j++) {
      column[5 * i + 1 + j] = inside[j] && coupling > 0 ? others[j] : -1;
      value[5 * i + 1 + j] = -coupling * unit * conductance(row, others[j]);
      value[5 * i] += unit * conductance(row, others[j]);
    }
  }
  const hf_sparse_rows rows = {first, count, 5, column, value, NULL};
  for (int i = 0; i < 2; i++) {
    assert_int_equal(hf_amg_create(MPI_COMM_WORLD, &g->profile, &rows,
                                   (hf_amg_settings){.compact = i}, i ? &g->compact : &g->hypres),
                     HF_OK);
    g->b[i] = random_numbers(&g->arena, count, 10 * rank + i + 1, -1, 1);
  }
}

static void free_grid(grid *g) {
  hf_amg_free(g->hypres);
  hf_amg_free(g->compact);
  hf_arena_free(&g->arena);
}

static void multiply(void *amg, const double *x, double *y) {
  hf_amg_multiply(amg, x, y);
}
static void cycle(void *amg, const double *x, double *y) {
  hf_amg_cycle(amg, x, y);
}

static int count_iterations(grid *g, hf_amg *amg, double *x) {
  const int size = (int)g->layout.size;
  double *residual = numbers(&g->arena, size);
  hf_combine(size, 1, g->b[0], 0, residual);
  const hf_convergence result =
      hf_cg(&g->layout, (hf_operator){multiply, g->hypres}, NULL, (hf_operator){cycle, amg},
            (hf_cg_goal){.lowest = 1e-10, .highest = 1e-10, .max_iterations = 200}, x, residual,
            numbers(&g->arena, hf_cg_vectors(&g->layout) * size));
  assert_true(result.converged);
  return result.iterations;
}

static void it_preconditions_as_well_as_hypres_in_any_unit(void **state) {
  (void)state;
  const double units[] = {1, 1e-60, 1e50};
  for (int i = 0; i < COUNT(units); i++) {
    grid g;
    make_grid(&g, 20 + 25 * i, units[i], 1);
    double *found = numbers(&g.arena, (int)g.layout.size);
    double *expected = numbers(&g.arena, (int)g.layout.size);
    const int theirs = count_iterations(&g, g.hypres, expected);
    assert_in_range(count_iterations(&g, g.compact, found), 2, theirs + theirs / 5);
    assert_near(relative_difference(g.layout.size, found, expected), 0, 1e-7);
    free_grid(&g);
  }
}

// The first is solved on the last level. The second cannot be coarsened, and is only smoothed.
static void small_and_diagonal_matrices_are_inverted(void **state) {
  (void)state;
  for (int diagonal = 0; diagonal < 2; diagonal++) {
    grid g;
    make_grid(&g, diagonal ? 20 : 6, 1, !diagonal);
    double *x = numbers(&g.arena, (int)g.layout.size);
    hf_amg_cycle(g.compact, g.b[0], x);
    hf_amg_multiply(g.hypres, x, x);
    assert_near(relative_difference(g.layout.size, x, g.b[0]), 0, 1e-9);
    free_grid(&g);
  }
}

static void it_is_symmetric_and_the_same_on_any_threads(void **state) {
  (void)state;
  grid g;
  make_grid(&g, 300, 1, 1);
  double *x[3];
  for (int i = 0; i < 3; i++) {
    omp_set_num_threads(i < 2 ? 1 : 3);
    x[i] = numbers(&g.arena, (int)g.layout.size);
    hf_amg_cycle(g.compact, g.b[i % 2], x[i]);
  }
  omp_set_num_threads(1);
  assert_near(relative_difference(g.layout.size, x[2], x[0]), 0, 1e-13);
  assert_near(over_ranks(MPI_SUM, hf_local_dot(&g.layout, g.b[0], x[1])),
              over_ranks(MPI_SUM, hf_local_dot(&g.layout, g.b[1], x[0])),
              1e-9 * over_ranks(MPI_SUM, hf_local_dot(&g.layout, g.b[0], x[0])));
  free_grid(&g);
}

static bool is_on_host(void) {
  HYPRE_MemoryLocation memory = HYPRE_MEMORY_UNDEFINED;
  HYPRE_ExecutionPolicy execution = HYPRE_EXEC_UNDEFINED;
  HYPRE_GetMemoryLocation(&memory);
  HYPRE_GetExecutionPolicy(&execution);
  return memory == HYPRE_MEMORY_HOST && execution == HYPRE_EXEC_HOST;
}

// The linker sends the library's calls here. NOLINTBEGIN(*reserved-identifier, cert-dcl*)
typedef HYPRE_Int amg_call(HYPRE_Solver, HYPRE_ParCSRMatrix, HYPRE_ParVector, HYPRE_ParVector);
amg_call __real_HYPRE_BoomerAMGSetup, __wrap_HYPRE_BoomerAMGSetup;
amg_call __real_HYPRE_BoomerAMGSolve, __wrap_HYPRE_BoomerAMGSolve;
static int calls_on_host;

HYPRE_Int __wrap_HYPRE_BoomerAMGSetup(HYPRE_Solver amg, HYPRE_ParCSRMatrix a, HYPRE_ParVector b,
                                      HYPRE_ParVector x) {
  calls_on_host += is_on_host();
  return __real_HYPRE_BoomerAMGSetup(amg, a, b, x);
}

HYPRE_Int __wrap_HYPRE_BoomerAMGSolve(HYPRE_Solver amg, HYPRE_ParCSRMatrix a, HYPRE_ParVector b,
                                      HYPRE_ParVector x) {
  calls_on_host += is_on_host();
  return __real_HYPRE_BoomerAMGSolve(amg, a, b, x);
}
// NOLINTEND(*reserved-identifier, cert-dcl*)

// These are the defaults of a hypre that is built for GPUs.
static void hypre_works_on_the_host_and_keeps_the_callers_choice(void **state) {
  (void)state;
  HYPRE_SetMemoryLocation(HYPRE_MEMORY_DEVICE);
  HYPRE_SetExecutionPolicy(HYPRE_EXEC_DEVICE);
  calls_on_host = 0;
  grid g;
  make_grid(&g, 12, 1, 1);
  hf_amg_cycle(g.hypres, g.b[0], g.b[1]);
  free_grid(&g);
  assert_int_equal(calls_on_host, 3);
  assert_false(is_on_host());
}

static void slices_multiply_like_a_list_of_entries(void **state) {
  (void)state;
  enum { ROWS = 29, ENTRIES = 70 };
  hf_arena arena = {0};
  const double *x = random_numbers(&arena, ROWS, 1, -1, 1);
  const double *draws = random_numbers(&arena, 2 * ENTRIES, 2, 0, ROWS);
  hf_entry entries[ENTRIES];
  double expected[ROWS] = {0};
  for (int i = 0; i < ENTRIES; i++) {
    entries[i] = (hf_entry){(int)draws[i], (int)draws[ENTRIES + i], (float)sin(i)};
    expected[entries[i].row] += entries[i].value * x[entries[i].column];
  }
  hf_slices matrix;
  assert_int_equal(hf_slices_init(&matrix, ROWS, ENTRIES, entries, &arena), HF_OK);
  for (int row = 0; row < ROWS; row++) {
    vreal sum[HF_SLICE_VECTORS] = {0};
    hf_slice_add_product(&matrix, row / HF_SLICE, x, sum);
    assert_near(sum[row % HF_SLICE / HF_LANES][row % HF_LANES], expected[row], 1e-14);
  }
  hf_arena_free(&arena);
}

int main(int argc, char **argv) {
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(it_preconditions_as_well_as_hypres_in_any_unit),
      cmocka_unit_test(small_and_diagonal_matrices_are_inverted),
      cmocka_unit_test(it_is_symmetric_and_the_same_on_any_threads),
      cmocka_unit_test(hypre_works_on_the_host_and_keeps_the_callers_choice),
      cmocka_unit_test(slices_multiply_like_a_list_of_entries),
  };
  const int failures = cmocka_run_group_tests(tests, NULL, NULL);
  MPI_Finalize();
  return failures;
}
