// The usual way to solve an HDG system, as a baseline: the whole trace matrix, in the nodal basis
// that suits AMG, with a BoomerAMG cycle inside CG.
#include "base/dense.h"
#include "space/space.h"
#include "study/benchmark.h"

#include <string.h>

typedef struct {
  hf_arena arena;
  const hf_pressure *pressure;
  hf_coarse faces; // for its numbering
  hf_halo halo;
  int64_t *column;
  double *value, *x, *residual, *work;
  hf_amg *amg;
} baseline;

// The weight of a face's point j in its mode a.
static double to_mode(const hf_space *space, int a, int j) {
  return space->line.weight[j] * space->line.mode[j][a];
}

// A side's part of its face's rows: the four faces' numbers, then values[n][4 n].
static void side_rows(const baseline *b, int side, double *record) {
  const hf_space *space = b->pressure->space;
  const int n = space->n;
  const int cell = side / 4;
  const vreal *schur = b->pressure->darcy.schur + cell / HF_LANES * hf_triangle(4 * n);
  for (int other = 0; other < 4; other++)
    record[other] = (double)b->faces.row[space->mesh->cell_face[cell][other]];
  double *values = memset(record + 4, 0, sizeof(double) * 4 * n * n);
  for (int a = 0, row = side % 4 * n; a < n; a++, row++) {
    double half[HF_MAX_TRACES] = {0};
    for (int c = 0; c < 4 * n; c++) {
      const double entry =
          schur[row > c ? hf_triangle(row) + c : hf_triangle(c) + row][cell % HF_LANES];
      for (int j = 0; j < n; j++)
        half[c - c % n + j] += entry * to_mode(space, c % n, j);
    }
    for (int i = 0; i < n; i++)
      for (int c = 0; c < 4 * n; c++)
        values[i * 4 * n + c] += to_mode(space, a, i) * half[c];
  }
}

static void enter_side(const baseline *b, ptrdiff_t row, int half, const double *record) {
  const ptrdiff_t n = b->pressure->space->n;
  for (ptrdiff_t i = 0; i < n; i++)
    for (ptrdiff_t c = 0; c < 4 * n; c++) {
      const ptrdiff_t at = ((row * n + i) * 2 + half) * 4 * n + c;
      b->column[at] = record && record[c / n] >= 0 ? (int64_t)record[c / n] * n + c % n : -1;
      b->value[at] = record ? record[4 + i * 4 * n + c] : 0;
    }
}

static void assemble(baseline *b) {
  const hf_space *space = b->pressure->space;
  const hf_mesh *mesh = space->mesh;
  const ptrdiff_t n = space->n;
  const ptrdiff_t width = 4 + 4 * n * n;
  for (int face = mesh->private_face_count; face < mesh->face_count; face++)
    side_rows(b, mesh->face_side[face][0],
              b->halo.send + (face - mesh->private_face_count) * width);
  hf_halo_begin(&b->halo, (int)width);
  hf_halo_end(&b->halo);
  for (int face = 0; face < mesh->face_count; face++) {
    const ptrdiff_t row = hf_coarse_held_row(&b->faces, face);
    for (int half = 0; half < 2 && row >= 0; half++) {
      const int side = mesh->face_side[face][half];
      double own[4 + 4 * HF_MAX_NODES];
      if (side >= 0) side_rows(b, side, own);
      if (side == HF_SIDE_REMOTE)
        enter_side(b, row, half, b->halo.receive + (face - mesh->private_face_count) * width);
      else
        enter_side(b, row, half, side >= 0 ? own : NULL);
    }
    for (int j = 0; j < n && row >= 0; j++)
      for (int a = 0; a < n; a++)
        b->residual[row * n + j] += to_mode(space, a, j) * b->pressure->residual[face * n + a];
  }
}

static void add_solution(const baseline *b, hf_pressure *pressure) {
  const hf_space *space = pressure->space;
  const ptrdiff_t n = space->n;
  double *change = memset(pressure->residual, 0, space->traces.size * sizeof(double));
  for (int face = 0; face < space->mesh->face_count; face++) {
    const ptrdiff_t row = hf_coarse_held_row(&b->faces, face);
    for (int a = 0; a < n && row >= 0; a++)
      for (int j = 0; j < n; j++)
        change[face * n + a] += to_mode(space, a, j) * b->x[row * n + j];
  }
  hf_add_remote(space, (int)n, change);
  hf_combine(space->traces.size, 1, change, 1, pressure->traces);
}

static void multiply(void *amg, const double *x, double *y) {
  hf_amg_multiply(amg, x, y);
}
static void cycle(void *amg, const double *x, double *y) {
  hf_amg_cycle(amg, x, y);
}

static hf_status solve(baseline *b, hf_amg_settings settings, int *iterations, double *seconds) {
  const hf_space *space = b->pressure->space;
  MPI_Comm comm = space->mesh->comm;
  const int n = space->n;
  HF_TRY(hf_coarse_init(&b->faces, space, HF_COARSE_FACES, b->pressure->fixed, &b->arena));
  const ptrdiff_t size = (ptrdiff_t)b->faces.row_count * n;
  hf_halo_init(&b->halo, space->mesh, 4 + 4 * n * n, space->profile, &b->arena);
  HF_ALLOC(&b->arena, b->column, size * 8 * n);
  HF_ALLOC(&b->arena, b->value, size * 8 * n);
  HF_ALLOC(&b->arena, b->x, size);
  HF_ALLOC(&b->arena, b->residual, size);
  HF_ALLOC(&b->arena, b->work, 2 * size);
  HF_TRY(hf_agree(comm, hf_arena_status(&b->arena)));
  assemble(b);

  MPI_Barrier(comm);
  const double *setup = &space->profile->seconds[HF_PHASE_COARSE_SETUP];
  const double setup_before = *setup;
  const hf_sparse_rows rows = {b->faces.first_row * n, (int)size, 8 * n, b->column, b->value};
  HF_TRY(hf_amg_create(comm, space->profile, &rows, settings, &b->amg));
  const double start = MPI_Wtime();
  const double tolerance = space->scheme.pressure_tolerance;
  const hf_convergence result =
      hf_cg(&(hf_layout){comm, space->profile, size, size}, (hf_operator){multiply, b->amg},
            (hf_operator){cycle, b->amg},
            (hf_cg_goal){.lowest = tolerance, .highest = tolerance, .max_iterations = 2000}, b->x,
            b->residual, b->work);
  *seconds = *setup - setup_before + MPI_Wtime() - start;
  *iterations = result.iterations;
  return result.converged ? HF_OK
                          : hf_fail(HF_FAILED, "the baseline did not converge in %d iterations",
                                    result.iterations);
}

hf_status hf_solve_assembled(hf_pressure *pressure, hf_amg_settings settings, int *iterations,
                             double *seconds) {
  baseline b = {.pressure = pressure};
  const hf_status status = solve(&b, settings, iterations, seconds);
  if (status == HF_OK) add_solution(&b, pressure);
  hf_amg_free(b.amg);
  hf_arena_free(&b.arena);
  return status;
}
