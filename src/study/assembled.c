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
  double *to_mode; // [a][j]: the weight of a face's point j in its mode a
  double *record;  // room for one side's rows
  hf_amg *amg;
} baseline;

static void weigh_modes(baseline *b) {
  const hf_space *space = b->pressure->space;
  const hf_element e = space->element;
  const hf_line_basis *line = &space->line;
  for (int a = 0; a < hf_points(e); a++)
    for (int j = 0; j < hf_points(e); j++)
      b->to_mode[a * hf_points(e) + j] = hf_point_weight(e, line->weight, j) *
                                         line->mode[j % e.n][a % e.n] *
                                         line->mode[j / e.n][a / e.n];
}

// A side's part of its face's rows: the numbers of its cell's faces, then values[point][side
// point].
static int record_size(hf_element e) {
  return hf_sides(e) + hf_points(e) * hf_traces(e);
}

static double *side_rows(const baseline *b, int side, double *record) {
  const hf_space *space = b->pressure->space;
  const hf_element e = space->element;
  const int points = hf_points(e);
  const int traces = hf_traces(e);
  const int cell = side / HF_SIDES;
  const vreal *schur = b->pressure->darcy.schur + cell / HF_LANES * hf_triangle(traces);
  for (int other = 0; other < hf_sides(e); other++)
    record[other] = (double)b->faces.row[space->mesh->cell_face[cell][other]];
  double *values = memset(record + hf_sides(e), 0, sizeof(double) * points * traces);
  for (int a = 0, row = side % HF_SIDES * points; a < points; a++, row++) {
    double half[HF_MAX_TRACES];
    memset(half, 0, sizeof *half * traces);
    for (int c = 0; c < traces; c++) {
      const double entry =
          schur[row > c ? hf_triangle(row) + c : hf_triangle(c) + row][cell % HF_LANES];
      for (int j = 0; j < points; j++)
        half[c - c % points + j] += entry * b->to_mode[c % points * points + j];
    }
    for (int i = 0; i < points; i++)
      for (int c = 0; c < traces; c++)
        values[i * traces + c] += b->to_mode[a * points + i] * half[c];
  }
  return record;
}

static void enter_side(const baseline *b, ptrdiff_t row, int half, const double *record) {
  const hf_element e = b->pressure->space->element;
  const ptrdiff_t points = hf_points(e);
  for (ptrdiff_t i = 0; i < points; i++)
    for (ptrdiff_t c = 0; c < hf_traces(e); c++) {
      const ptrdiff_t at = ((row * points + i) * 2 + half) * hf_traces(e) + c;
      b->column[at] = record && record[c / points] >= 0
                          ? (int64_t)record[c / points] * points + c % points
                          : -1;
      b->value[at] = record ? record[hf_sides(e) + i * hf_traces(e) + c] : 0;
    }
}

static void assemble(baseline *b) {
  const hf_space *space = b->pressure->space;
  const hf_mesh *mesh = space->mesh;
  const ptrdiff_t points = hf_points(space->element);
  const ptrdiff_t width = record_size(space->element);
  for (int face = mesh->private_face_count; face < mesh->face_count; face++)
    side_rows(b, mesh->face_side[face][0],
              b->halo.send + (face - mesh->private_face_count) * width);
  hf_halo_begin(&b->halo, (int)width);
  hf_halo_end(&b->halo);
  for (int face = 0; face < mesh->face_count; face++) {
    const ptrdiff_t row = hf_coarse_held_row(&b->faces, face);
    for (int half = 0; half < 2 && row >= 0; half++) {
      const int side = mesh->face_side[face][half];
      if (side == HF_SIDE_REMOTE)
        enter_side(b, row, half, b->halo.receive + (face - mesh->private_face_count) * width);
      else
        enter_side(b, row, half, side >= 0 ? side_rows(b, side, b->record) : NULL);
    }
    for (int j = 0; j < points && row >= 0; j++)
      for (int a = 0; a < points; a++)
        b->residual[row * points + j] +=
            b->to_mode[a * points + j] * b->pressure->residual[face * points + a];
  }
}

static void add_solution(const baseline *b, hf_pressure *pressure) {
  const hf_space *space = pressure->space;
  const ptrdiff_t points = hf_points(space->element);
  double *change = memset(pressure->residual, 0, space->traces.size * sizeof(double));
  for (int face = 0; face < space->mesh->face_count; face++) {
    const ptrdiff_t row = hf_coarse_held_row(&b->faces, face);
    for (int a = 0; a < points && row >= 0; a++)
      for (int j = 0; j < points; j++)
        change[face * points + a] += b->to_mode[a * points + j] * b->x[row * points + j];
  }
  hf_halo_add(space->halo, (int)points, change);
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
  const int points = hf_points(space->element);
  const int row_width = 2 * hf_traces(space->element);
  HF_TRY(hf_coarse_init(&b->faces, space->halo, space->parts.count, HF_COARSE_FACES,
                        b->pressure->fixed, NULL, &b->arena));
  const ptrdiff_t size = (ptrdiff_t)b->faces.row_count * points;
  hf_halo_init(&b->halo, space->mesh, record_size(space->element), space->profile, &b->arena);
  HF_ALLOC(&b->arena, b->column, size * row_width);
  HF_ALLOC(&b->arena, b->value, size * row_width);
  HF_ALLOC(&b->arena, b->to_mode, (size_t)points * points);
  HF_ALLOC(&b->arena, b->record, record_size(space->element));
  HF_ALLOC(&b->arena, b->x, size);
  HF_ALLOC(&b->arena, b->residual, size);
  HF_ALLOC(&b->arena, b->work, hf_cg_vectors(&space->traces) * size);
  HF_TRY(hf_agree(comm, hf_arena_status(&b->arena)));
  weigh_modes(b);
  assemble(b);

  MPI_Barrier(comm);
  const double *setup = &space->profile->seconds[HF_PHASE_COARSE_SETUP];
  const double setup_before = *setup;
  const hf_sparse_rows rows = {
      b->faces.first_row * points, (int)size, row_width, b->column, b->value, NULL};
  HF_TRY(hf_amg_create(comm, space->profile, &rows, settings, &b->amg));
  const double start = MPI_Wtime();
  const double tolerance = space->scheme.pressure_tolerance;
  const hf_convergence result =
      hf_cg(&(hf_layout){comm, space->profile, size, size}, (hf_operator){multiply, b->amg}, NULL,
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
