#include "base/dense.h"
#include "numbers.h"

// Sizes up to this meet every remainder of panels and tiles.
enum { MOST = 5 * HF_PANEL + 2 };

typedef struct {
  hf_arena arena;
  vreal *batch;
  double *lane[HF_LANES]; // the same matrices, one by one
} matrices;

static matrices random_matrices(int rows, int columns, bool symmetric) {
  matrices m = {0};
  assert_non_null(HF_ALLOC(&m.arena, m.batch, (size_t)rows * columns));
  for (int lane = 0; lane < HF_LANES; lane++) {
    double *a = m.lane[lane] = random_numbers(&m.arena, rows * columns, 100 * rows + lane, -1, 1);
    for (int i = 0; i < rows; i++)
      for (int j = 0; j < columns; j++) {
        if (i == j) a[i * columns + j] += rows + 1;
        if (symmetric && j < i) a[i * columns + j] = a[j * columns + i];
        m.batch[i * columns + j][lane] = symmetric && j > i ? NAN : a[i * columns + j];
      }
  }
  return m;
}

static void elimination_leaves_the_schur_complement_and_the_solutions(void **state) {
  (void)state;
  for (int pivots = 1; pivots <= MOST; pivots++)
    for (int extra = 0; extra < 6; extra++) {
      const int rows = pivots + extra;
      const int columns = rows + 1;
      matrices m = random_matrices(rows, columns, false);
      hf_eliminate(pivots, rows, columns, m.batch);
      hf_back_substitute(pivots, columns, m.batch);
      for (int lane = 0; lane < HF_LANES; lane++) {
        plain_eliminate(pivots, rows, columns, m.lane[lane]);
        for (int i = 0; i < rows * columns; i++)
          if (i % columns >= pivots) assert_near(m.batch[i][lane], m.lane[lane][i], 1e-12);
      }
      hf_arena_free(&m.arena);
    }
}

static void symmetric_elimination_needs_the_lower_triangle_alone(void **state) {
  (void)state;
  for (int pivots = 1; pivots <= MOST; pivots++)
    for (int size = pivots + 1; size < pivots + 6; size++) {
      matrices m = random_matrices(size, size, true);
      hf_eliminate_symmetric(pivots, size, m.batch);
      for (int lane = 0; lane < HF_LANES; lane++) {
        plain_eliminate(pivots, size, size, m.lane[lane]);
        for (int i = pivots; i < size; i++)
          for (int j = pivots; j <= i; j++)
            assert_near(m.batch[i * size + j][lane], m.lane[lane][i * size + j], 1e-12);
      }
      hf_arena_free(&m.arena);
    }
}

static void check_solve(int size, bool symmetric) {
  matrices m = random_matrices(size, size, symmetric);
  vreal x[MOST] = {0};
  for (int lane = 0; lane < HF_LANES; lane++)
    for (int i = 0; i < size * size; i++)
      x[i / size][lane] += m.lane[lane][i] * sin(i % size + lane);
  if (symmetric) {
    vreal packed[MOST * MOST];
    hf_eliminate_symmetric(size, size, m.batch);
    for (int i = 0; i < size; i++)
      vcopy(i + 1, m.batch + i * size, packed + hf_triangle(i));
    hf_solve_symmetric(size, packed, x);
  } else {
    hf_eliminate(size, size, size, m.batch);
    hf_solve_general(size, m.batch, x);
  }
  for (int lane = 0; lane < HF_LANES; lane++)
    for (int i = 0; i < size; i++)
      assert_near(x[i][lane], sin(i + lane), 1e-13);
  hf_arena_free(&m.arena);
}

static void factors_give_back_a_known_solution(void **state) {
  (void)state;
  for (int size = 1; size <= MOST; size++) {
    check_solve(size, false);
    check_solve(size, true);
  }
}

static void inverses_pivot_past_a_zero_diagonal(void **state) {
  (void)state;
  hf_arena arena = {0};
  for (int size = 1; size <= 17; size++) {
    double *a = random_numbers(&arena, size * size, size, -1, 1);
    double *inverse = numbers(&arena, size * size);
    for (int i = 0; i < size * size; i++)
      inverse[i] = a[i] = size > 1 && i % (size + 1) == 0 ? 0 : a[i];
    hf_invert_small(size, inverse);
    for (int i = 0; i < size * size; i++) {
      double product = 0;
      for (int p = 0; p < size; p++)
        product += a[i / size * size + p] * inverse[p * size + i % size];
      assert_near(product, i % (size + 1) == 0, 1e-11);
    }
  }
  hf_arena_free(&arena);
}

static void a_singular_matrix_gives_zeros(void **state) {
  (void)state;
  for (int size = 2; size <= 5; size++) {
    double ones[25];
    for (int i = 0; i < size * size; i++)
      ones[i] = 1;
    hf_invert_small(size, ones);
    for (int i = 0; i < size * size; i++)
      assert_near(ones[i], 0, 0);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(elimination_leaves_the_schur_complement_and_the_solutions),
      cmocka_unit_test(symmetric_elimination_needs_the_lower_triangle_alone),
      cmocka_unit_test(factors_give_back_a_known_solution),
      cmocka_unit_test(inverses_pivot_past_a_zero_diagonal),
      cmocka_unit_test(a_singular_matrix_gives_zeros),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
