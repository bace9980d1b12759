// The pressure's fast paths and the parts of its preconditioner, each against a plain version.
#include "base/dense.h"
#include "patch.h"
#include "pressure/chords.h"
#include "pressure/jacobi.h"
#include "space/space.h"

static double uniform_in_a_cell(const double x[2], int64_t id) {
  (void)x;
  return 0.5 + 0.3 * sin((double)id);
}

static void condense(patch *p, patch_field *saturation, bool may_separate, hf_darcy *darcy) {
  hf_darcy_init(darcy, &p->space, &p->arena);
  assert_int_equal(hf_arena_status(&p->arena), HF_OK);
  darcy->may_separate = may_separate;
  darcy->saturation = patch_nodes(p, saturation);
  hf_darcy_condense(darcy);
}

static bool *fix_named_boundary(patch *p) {
  bool *fixed = NULL;
  assert_non_null(HF_ALLOC(&p->arena, fixed, p->mesh.face_count));
  for (int face = 0; face < p->mesh.face_count; face++)
    fixed[face] = p->model.face_boundary[face] >= 0;
  return fixed;
}

static void fast_diagonalisation_gives_what_elimination_does(void **state) {
  (void)state;
  for (int degree = 2; degree <= HF_MAX_POINTS - 1; degree += degree < 10 ? 1 : 6) {
    patch p;
    patch_create((patch_plan){degree, {3, 2}, false, false, 2}, (hf_scheme){0}, &p);
    for (int i = 0; i < 4 * p.space.batch_count; i++)
      p.space.batch[i / 4].flips[i % 4] = (uint8_t)(i % 4);
    hf_darcy fast;
    hf_darcy plain;
    condense(&p, uniform_in_a_cell, true, &fast);
    condense(&p, uniform_in_a_cell, false, &plain);
    for (int b = 0; b < p.space.batch_count; b++)
      assert_true(fast.separated[b] && !plain.separated[b]);
    const ptrdiff_t entries = p.space.batch_count * hf_triangle(4 * p.space.n) * HF_LANES;
    assert_near(relative_difference(entries, (double *)fast.schur, (double *)plain.schur), 0,
                1e-11);
    const double *x = patch_traces(&p, patch_noise);
    double *found = numbers(&p.arena, p.space.traces.size);
    double *expected = numbers(&p.arena, p.space.traces.size);
    hf_darcy_apply(&plain, HF_OPERATOR_CACHED, x, expected);
    for (int i = 0; i < 2; i++) {
      hf_darcy_apply(&fast, i ? HF_OPERATOR_CACHED : HF_OPERATOR_SUMFACT, x, found);
      assert_near(relative_difference(p.space.traces.size, found, expected), 0, 1e-11);
    }
    patch_free(&p);
  }
}

static void fast_diagonalisation_leaves_other_cells_alone(void **state) {
  (void)state;
  for (int flaw = 0; flaw < 4; flaw++) {
    patch p;
    patch_create((patch_plan){3, {4, 3}, flaw == 0, flaw == 1, 1}, (hf_scheme){0}, &p);
    hf_darcy darcy;
    condense(&p, flaw == 2 ? patch_saturation : uniform_in_a_cell, true, &darcy);
    if (flaw == 3) darcy.separable.along[1].penalty *= 1 + 1e-9; // cells of another size
    for (int b = 0; b < p.space.batch_count; b++)
      assert_false(hf_separable_fits(&darcy.separable, &p.space.batch[b], darcy.mobility + 16 * b));
    patch_free(&p);
  }
}

typedef struct {
  const hf_darcy *darcy;
  const double *x;
} product;

static void multiply_by_face_blocks(const void *context, int b, vreal *sides) {
  const product *p = context;
  const int n = p->darcy->space->n;
  const vreal *schur = p->darcy->schur + b * hf_triangle(4 * n);
  vreal x[HF_MAX_TRACES];
  hf_gather(n, &p->darcy->space->batch[b], p->x, x);
  vzero(4 * n, sides);
  for (int i = 0; i < 4 * n; i++)
    for (int j = i - i % n; j < i - i % n + n; j++)
      sides[i] += schur[i > j ? hf_triangle(i) + j : hf_triangle(j) + i] * x[j];
}

static void the_smoother_solves_with_each_faces_block(void **state) {
  (void)state;
  for (int degree = 0; degree <= 9; degree++) {
    patch p;
    patch_create((patch_plan){degree, {3, 2}, true, true, 2}, (hf_scheme){0}, &p);
    const ptrdiff_t size = p.space.traces.size;
    hf_darcy darcy;
    condense(&p, patch_saturation, false, &darcy);
    hf_jacobi jacobi;
    hf_jacobi_init(&jacobi, &darcy, fix_named_boundary(&p), 0.5, &p.arena);
    hf_jacobi_update(&jacobi);
    double *x = patch_traces(&p, patch_noise);
    double *r = numbers(&p.arena, size);
    double *z = patch_traces(&p, patch_saturation);
    hf_sum_sides(&p.space, multiply_by_face_blocks, &(product){&darcy, x}, r);
    double *image = numbers(&p.arena, size);
    hf_combine(size, 0.4, r, 0, image);
    hf_jacobi_smooth(&jacobi, r, NULL, z);
    hf_jacobi_smooth(&jacobi, r, image, z);
    for (ptrdiff_t i = 0; i < size; i++)
      x[i] *= jacobi.fixed[i / p.space.n] ? 0 : 0.5 + 0.5 * 0.6;
    assert_near(relative_difference(size, z, x), 0, 1e-5);
    patch_free(&p);
  }
}

// The solve leaves out what couples two cuts of one chord. A strip on two ranks has no such chord.
static void chords_solve_their_tridiagonal_systems(void **state) {
  (void)state;
  patch p;
  const int ranks = (int)over_ranks(MPI_SUM, 1);
  if (ranks > 2) return;
  patch_create((patch_plan){0, {19, ranks == 1 ? 5 : 1}, true, false, 2}, (hf_scheme){0}, &p);
  // The solve is exact for chords with at most one cut.
  assert_int_equal(p.mesh.face_count - p.mesh.private_face_count, ranks - 1);
  const bool *fixed = fix_named_boundary(&p);
  hf_chords chords;
  assert_int_equal(hf_chords_init(&chords, &p.space, fixed, &p.arena), HF_OK);
  double *x = patch_traces(&p, patch_noise);
  double *b = numbers(&p.arena, p.mesh.face_count);
  for (int face = 0; face < p.mesh.face_count; face++)
    x[face] *= !fixed[face];
  for (int side = 0; side < 4 * p.mesh.cell_count; side++) {
    const int *face = p.mesh.cell_face[side / 4];
    double *block = chords.block[side / 4][side % 4 / 2];
    block[side % 2] = 2 + sin(side);
    block[2] = 0.9 * cos(side & ~1);
    b[face[side % 4]] += block[side % 2] * x[face[side % 4]] + block[2] * x[face[side % 4 ^ 1]];
  }
  hf_add_remote(&p.space, 1, b);
  hf_chords_update(&chords);
  double *found = numbers(&p.arena, p.mesh.face_count);
  hf_chords_solve(&chords, 1, b, found);
  assert_near(relative_difference(p.mesh.face_count, found, x), 0, 1e-6);
  patch_free(&p);
}

int main(int argc, char **argv) {
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(fast_diagonalisation_gives_what_elimination_does),
      cmocka_unit_test(fast_diagonalisation_leaves_other_cells_alone),
      cmocka_unit_test(the_smoother_solves_with_each_faces_block),
      cmocka_unit_test(chords_solve_their_tridiagonal_systems),
  };
  const int failures = cmocka_run_group_tests(tests, NULL, NULL);
  MPI_Finalize();
  return failures;
}
