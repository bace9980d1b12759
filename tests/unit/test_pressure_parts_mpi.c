// The pressure's fast paths and the parts of its preconditioner, each against a plain version.
#include "base/dense.h"
#include "mesh/geometry.h"
#include "patch.h"
#include "pressure/solver.h"
#include "space/space.h"

static double uniform_in_a_cell(const double x[3], int64_t id) {
  (void)x;
  return 0.5 + 0.3 * sin((double)id);
}

static void condense(patch *p, patch_field *saturation, bool may_separate, hf_darcy *darcy) {
  hf_darcy_init(darcy, &p->space, &p->arena);
  assert_int_equal(hf_arena_status(&p->arena), HF_OK);
  darcy->may_separate = may_separate;
  darcy->saturation = patch_nodes(p, saturation);
  hf_darcy_condense(darcy);
  hf_darcy_keep_blocks(darcy);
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
    patch_create((patch_plan){degree, {3, 2}, false, false, .threads = 2}, (hf_scheme){0}, &p);
    for (int i = 0; i < 4 * p.space.batch_count; i++) {
      p.space.batch[i / 4].turns[i % 4][0] = (uint8_t)(i % 4);
      p.space.batch[i / 4].turned = true;
    }
    hf_darcy fast;
    hf_darcy plain;
    condense(&p, uniform_in_a_cell, true, &fast);
    condense(&p, uniform_in_a_cell, false, &plain);
    for (int b = 0; b < p.space.batch_count; b++)
      assert_true(fast.separated[b] && !plain.separated[b]);
    const ptrdiff_t entries =
        p.space.batch_count * hf_triangle(4 * hf_points(p.space.element)) * HF_LANES;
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
    patch_create((patch_plan){3, {4, 3}, flaw == 0, flaw == 1, .threads = 1}, (hf_scheme){0}, &p);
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
  const int n = hf_points(p->darcy->space->element);
  const int size = hf_traces(p->darcy->space->element);
  const vreal *schur = p->darcy->schur + b * hf_triangle(size);
  vreal x[HF_MAX_TRACES];
  hf_gather(p->darcy->space->element, &p->darcy->space->batch[b], p->x, x);
  vzero(size, sides);
  for (int i = 0; i < size; i++)
    for (int j = i - i % n; j < i - i % n + n; j++)
      sides[i] += schur[i > j ? hf_triangle(i) + j : hf_triangle(j) + i] * x[j];
}

static void the_smoother_solves_with_each_faces_block(void **state) {
  (void)state;
  for (int trial = 0; trial < 14; trial++) {
    patch p;
    patch_create((patch_plan){trial % 10, {3, 2, trial / 10 * 2}, true, true, .threads = 2},
                 (hf_scheme){0}, &p);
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
      x[i] *= jacobi.fixed[i / hf_points(p.space.element)] ? 0 : 0.5 + 0.5 * 0.6;
    assert_near(relative_difference(size, z, x), 0, 1e-5);
    patch_free(&p);
  }
}

typedef struct {
  const hf_space *space;
  int width;
  const vreal *blocks;
  const double *x;
} chord_product;

static void multiply_along_chords(const void *context, int b, vreal *sides) {
  const chord_product *p = context;
  const int pair = 2 * p->width;
  const int size = hf_traces(p->space->element);
  const vreal *block = p->blocks + b * hf_triangle(size);
  vreal x[HF_MAX_TRACES];
  hf_gather(p->space->element, &p->space->batch[b], p->x, x);
  vzero(size, sides);
  for (int i = 0; i < size; i++)
    for (int j = i - i % pair; j < i - i % pair + pair; j++)
      sides[i] += block[i > j ? hf_triangle(i) + j : hf_triangle(j) + i] * x[j];
}

// Opposite sides are joined by `coupling` of their stiffness, and all modes are mixed a little.
static vreal *uneven_blocks(patch *p, int width, double coupling) {
  const int size = hf_traces(p->space.element);
  vreal *blocks = NULL;
  assert_non_null(HF_ALLOC(&p->arena, blocks, p->space.batch_count * hf_triangle(size)));
  vreal *entry = blocks;
  for (int b = 0; b < p->space.batch_count; b++)
    for (int i = 0; i < size; i++)
      for (int j = 0; j <= i; j++, entry++)
        for (int lane = 0; lane < HF_LANES; lane++) {
          const int cell = hf_cell_of(&p->space, b, lane);
          const int pair = i / (2 * width);
          const double mixing = (1 - coupling) / (2 * width) * sin(cell + 3 * i + 7 * j);
          const double plain = i == j ? 1 : i == j + width ? -coupling : 0;
          (*entry)[lane] = (2 + sin(cell + pair)) * (plain + mixing);
        }
  return blocks;
}

typedef struct {
  int around, across; // cells
  double width;       // of the ring, whose hole has a radius of 1
  double anisotropy;  // the permeability around it over that across it
} ring;

// Shuffled, so that sides run either way.
static void make_ring_mesh(ring r, hf_mesh *mesh) {
  hf_coarse_mesh coarse = {
      .dimension = 2, .vertex_count = r.around * (r.across + 1), .cell_count = r.around * r.across};
  assert_non_null(HF_ALLOC(&coarse.arena, coarse.vertex, coarse.vertex_count));
  assert_non_null(HF_ALLOC(&coarse.arena, coarse.cell_vertex, coarse.cell_count));
  for (int v = 0; v < coarse.vertex_count; v++) {
    const int row = v / r.around;
    const int next = row * r.around + (v + 1) % r.around;
    const double radius = 1 + r.width * row / r.across;
    coarse.vertex[v][0] = radius * cos(2 * M_PI * v / r.around);
    coarse.vertex[v][1] = radius * sin(2 * M_PI * v / r.around);
    const int corners[4] = {v, v + r.around, next + r.around, next};
    for (int i = 0; i < 4 && row < r.across; i++)
      coarse.cell_vertex[v][i] = corners[i];
  }
  assert_int_equal(hf_coarse_mesh_shuffle(&coarse, 2), HF_OK);
  assert_int_equal(hf_mesh_create(MPI_COMM_WORLD, &coarse, 0, mesh), HF_OK);
  hf_coarse_mesh_free(&coarse);
}

// A patch's fluid and rock on a ring, with a given pressure in the hole.
static void make_ring(ring r, int degree, patch *p) {
  patch_create((patch_plan){degree, {2, 2}, false, false, .threads = 2}, (hf_scheme){0}, p);
  hf_space_free(&p->space);
  hf_mesh_free(&p->mesh);
  make_ring_mesh(r, &p->mesh);
  hf_model *model = &p->model;
  HF_ALLOC(&p->arena, model->permeability, p->mesh.cell_count);
  HF_ALLOC(&p->arena, model->porosity, p->mesh.cell_count);
  HF_ALLOC(&p->arena, model->rock_type, p->mesh.cell_count);
  HF_ALLOC(&p->arena, model->face_boundary, p->mesh.face_count);
  assert_int_equal(hf_arena_status(&p->arena), HF_OK);
  for (int cell = 0; cell < p->mesh.cell_count; cell++) {
    const hf_mapped_point at = hf_cell_map(&p->mesh, cell, (const double[]){0.5, 0.5});
    const double *x = at.x;
    const double k = patch_permeability(p, p->mesh.cell_id[cell]).xx;
    const double more = k * (r.anisotropy - 1) / (x[0] * x[0] + x[1] * x[1]);
    model->permeability[cell] =
        (hf_tensor){k + more * x[1] * x[1], k + more * x[0] * x[0], .xy = -more * x[0] * x[1]};
    model->porosity[cell] = patch_porosity(p->mesh.cell_id[cell]);
  }
  for (int face = 0; face < p->mesh.face_count; face++) {
    const hf_mapped_point at =
        hf_side_map(&p->mesh, p->mesh.face_side[face][0], (const double[]){0.5});
    const bool outer = p->mesh.face_side[face][1] == HF_SIDE_BOUNDARY;
    model->face_boundary[face] = outer && hypot(at.x[0], at.x[1]) < 1 ? 0 : -1;
  }
  const double range[1][2] = {{0, 1}};
  assert_int_equal(hf_space_create(&p->mesh, model, &(hf_scheme){.degree = degree}, range,
                                   &p->profile, &p->space),
                   HF_OK);
}

// Frees the patch.
static void check_chords_of(patch *p, double coupling, double tolerance) {
  const int n = hf_points(p->space.element);
  const bool *fixed = fix_named_boundary(p);
  hf_chords chords;
  assert_int_equal(hf_chords_init(&chords, &p->space, &p->arena), HF_OK);
  hf_tridiagonal system;
  hf_tridiagonal_init(&system, &chords, fixed, n, HF_WEAK_IN_ROWS, &p->arena);
  const vreal *blocks = uneven_blocks(p, n, coupling);
  double *x = patch_traces(p, patch_noise);
  for (ptrdiff_t i = 0; i < p->space.traces.size; i++)
    x[i] *= !fixed[i / n];
  double *b = numbers(&p->arena, p->space.traces.size);
  hf_sum_sides(&p->space, multiply_along_chords, &(chord_product){&p->space, n, blocks, x}, b);
  hf_tridiagonal_update(&system, blocks);
  double *found = numbers(&p->arena, p->space.traces.size);
  hf_tridiagonal_solve(&system, n, b, found);
  assert_near(relative_difference(p->space.traces.size, found, x), 0, tolerance);
  patch_free(p);
}

static void check_chords(int degree, int rows, double coupling, double tolerance) {
  patch p;
  patch_create((patch_plan){degree, {19, rows}, true, false, .threads = 2}, (hf_scheme){0}, &p);
  check_chords_of(&p, coupling, tolerance);
}

// The solve leaves out a weak coupling between two cuts. A strip on two ranks has none at all.
static void chords_solve_their_block_tridiagonal_systems(void **state) {
  (void)state;
  const int ranks = (int)over_ranks(MPI_SUM, 1);
  for (int degree = 0; degree <= 9; degree++) {
    if (ranks <= 2) check_chords(degree, ranks == 1 ? 5 : 1, 0.7, 1e-6);
    check_chords(degree, 5, 0.98, 1e-5); // all but singular, and the factor is in floats
  }
  for (int degree = 0; degree <= 3; degree++) {
    patch p;
    patch_create((patch_plan){degree, {7, 3, 2}, true, false, .threads = 2}, (hf_scheme){0}, &p);
    check_chords_of(&p, 0.98, 1e-5);
  }
}

static void closed_chords_solve_their_cyclic_systems(void **state) {
  (void)state;
  for (int degree = 0; degree <= 9; degree++) {
    patch p;
    make_ring((ring){16, 3, 1, 1}, degree, &p);
    check_chords_of(&p, 0.98, 1e-5);
  }
}

// Puts a resistance behind point j of a side, which leaves a millionth of its stiffness.
static void choke(hf_darcy *darcy, int cell, int side, int j) {
  const hf_line_basis *line = &darcy->space->line;
  const int n = hf_points(darcy->space->element);
  const int lane = cell % HF_LANES;
  vreal *schur = darcy->schur + cell / HF_LANES * hf_triangle(4 * n);
  double flow[HF_MAX_TRACES] = {0};
  double stiffness = 0;
  for (int i = 0; i < 4 * n; i++)
    for (int a = 0, m = side * n; a < n; a++, m++)
      flow[i] += schur[i > m ? hf_triangle(i) + m : hf_triangle(m) + i][lane] * line->mode[j][a];
  for (int a = 0; a < n; a++)
    stiffness += line->mode[j][a] * flow[side * n + a];
  for (int i = 0; i < 4 * n; i++)
    for (int m = 0; m <= i; m++)
      schur[hf_triangle(i) + m][lane] -= (1 - 1e-6) * flow[i] * flow[m] / stiffness;
}

// Chokes some 3 % of the faces' points on both sides and as many on one, and as many whole cells in
// one direction. Each seed chooses others, and 0 none.
static void condense_and_choke(patch *p, int seed, hf_darcy *darcy) {
  condense(p, patch_saturation, false, darcy);
  const int n = hf_points(p->space.element);
  const double *noise = patch_traces(p, patch_noise);
  for (int cell = 0; cell < p->mesh.cell_count && seed > 0; cell++)
    for (int side = 0; side < 4; side++)
      for (int j = 0; j < n; j++) {
        const int *face = p->mesh.cell_face[cell];
        const int draw = (int)(1e4 * seed * (2 + noise[face[side] * n + j])) % 33;
        const int cell_draw = (int)(1e4 * seed * (2 + noise[face[0] * n])) % 66;
        if (draw == 0 || (draw == 1 && side % 2) || cell_draw == 2 + side / 2)
          choke(darcy, cell, side, j);
      }
}

// Solves for a known answer, from nothing. Returns the iterations.
static int solve_for_noise(patch *p, hf_pressure_solver *solver) {
  const ptrdiff_t size = p->space.traces.size;
  double *x = patch_traces(p, patch_noise);
  for (ptrdiff_t i = 0; i < size; i++)
    x[i] *= !solver->fixed[i / hf_points(p->space.element)];
  double *b = numbers(&p->arena, size);
  hf_darcy_apply(solver->darcy, HF_OPERATOR_CACHED, x, b);
  const double energy = over_ranks(MPI_SUM, hf_local_dot(&p->space.traces, x, b));
  const hf_cg_goal goal = {.lowest = 1e-8, .highest = 1e-8, .scale = 2 * sqrt(energy)};
  double *error = numbers(&p->arena, size);
  int64_t iterations = 0;
  assert_int_equal(hf_pressure_solver_run(solver, goal, error, b, &iterations), HF_OK);
  hf_combine(size, -1, x, 1, error);
  hf_darcy_apply(solver->darcy, HF_OPERATOR_CACHED, error, b);
  const double left = over_ranks(MPI_SUM, hf_local_dot(&p->space.traces, error, b));
  assert_near(sqrt(fabs(left) / energy), 0, 1e-6);
  return (int)iterations;
}

static void cg_hardly_minds_choked_points_and_cells(void **state) {
  (void)state;
  for (int degree = 1; degree <= 6; degree++) {
    patch p;
    patch_create((patch_plan){degree, {18, 12}, false, false, .threads = 2}, (hf_scheme){0}, &p);
    hf_darcy darcy;
    condense_and_choke(&p, 0, &darcy);
    hf_pressure_solver solver;
    assert_int_equal(hf_pressure_solver_init(&solver, &darcy, fix_named_boundary(&p), &p.arena),
                     HF_OK);
    const int plain = solve_for_noise(&p, &solver);
    for (int seed = 1; seed <= 4; seed++) {
      condense_and_choke(&p, seed, &darcy);
      // Unless it is told of the change, the solver must find out.
      const bool told = solver.stale = seed % 2;
      const int count = solve_for_noise(&p, &solver);
      assert_in_range(count, 1, 3 * plain / 2 + (told ? 0 : plain + 16));
    }
    hf_pressure_solver_free(&solver);
    patch_free(&p);
  }
}

static int count_on_ring(ring r, int degree) {
  patch p;
  make_ring(r, degree, &p);
  hf_darcy darcy;
  condense(&p, uniform_in_a_cell, false, &darcy);
  hf_pressure_solver solver;
  assert_int_equal(hf_pressure_solver_init(&solver, &darcy, fix_named_boundary(&p), &p.arena),
                   HF_OK);
  const int count = solve_for_noise(&p, &solver);
  hf_pressure_solver_free(&solver);
  patch_free(&p);
  return count;
}

// The chords around a ring close on themselves, through all ranks.
static void cg_needs_at_most_24_iterations_on_rings_of_thin_cells(void **state) {
  (void)state;
  static const ring rings[] = {
      {48, 4, 0.005, 1}, {48, 4, 20, 1}, {48, 4, 0.6, 1e4}, {48, 4, 0.6, 1e6}};
  for (int degree = 1; degree <= 6; degree++)
    for (size_t i = 0; i < sizeof rings / sizeof *rings; i++) {
      const int count = count_on_ring(rings[i], degree);
      assert_in_range(count, 1, 24);
    }
}

int main(int argc, char **argv) {
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(fast_diagonalisation_gives_what_elimination_does),
      cmocka_unit_test(fast_diagonalisation_leaves_other_cells_alone),
      cmocka_unit_test(the_smoother_solves_with_each_faces_block),
      cmocka_unit_test(chords_solve_their_block_tridiagonal_systems),
      cmocka_unit_test(closed_chords_solve_their_cyclic_systems),
      cmocka_unit_test(cg_hardly_minds_choked_points_and_cells),
      cmocka_unit_test(cg_needs_at_most_24_iterations_on_rings_of_thin_cells),
  };
  const int failures = cmocka_run_group_tests(tests, NULL, NULL);
  MPI_Finalize();
  return failures;
}
