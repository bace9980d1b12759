#include "solve/vcycle.h"

#include "base/dense.h"

#include <math.h>
#include <omp.h>
#include <string.h>

// Fewer slices are not worth waking the threads.
enum { THREADED_SLICES = 2048 };

static double find_scale(const hf_local_matrix *matrix) {
  double largest = 0;
  for (int at = 0; at < matrix->start[matrix->row_count]; at++)
    largest = matrix->value[at] > largest ? matrix->value[at] : largest;
  MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPI_DOUBLE, MPI_MAX, matrix->ghosts.comm);
  return largest > 0 ? 1 / largest : 1;
}

static hf_status build_levels(hf_vcycle *cycle, const hf_local_matrix *matrices,
                              const hf_local_matrix *interpolations, hf_entry *scratch,
                              hf_arena *arena) {
  HF_ALLOC(arena, cycle->levels, cycle->level_count);
  HF_ALLOC(arena, cycle->inverse, HF_COARSEST_ROWS * HF_COARSEST_ROWS);
  HF_TRY(hf_arena_status(arena));
  for (int l = 0; l < cycle->level_count; l++) {
    const hf_local_matrix *down = l + 1 < cycle->level_count ? &interpolations[l] : NULL;
    const hf_local_matrix *up = l > 0 ? &interpolations[l - 1] : NULL;
    hf_level *level = &cycle->levels[l];
    HF_TRY(hf_level_init(level, &matrices[l], cycle->scale, down, up, scratch, arena));
    if (up) HF_TRY(hf_level_connect(level - 1, level, up, scratch, arena));
  }
  return HF_OK;
}

// Every rank gets the whole inverse, if the matrix is small.
static void invert_last(hf_vcycle *cycle, const hf_local_matrix *matrix) {
  const hf_level *level = &cycle->levels[cycle->level_count - 1];
  int64_t total = matrix->row_count;
  MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPI_INT64_T, MPI_SUM, cycle->comm);
  if (total > HF_COARSEST_ROWS) return;
  const int size = cycle->dense_count = (int)total;
  MPI_Scan(&matrix->row_count, &cycle->dense_first, 1, MPI_INT, MPI_SUM, cycle->comm);
  const int first = cycle->dense_first -= matrix->row_count;
  double *number = level->x;
  for (int row = 0; row < matrix->row_count; row++)
    number[level->place[row]] = first + row;
  hf_ghosts_fetch(&level->ghosts, number);
  double *a = cycle->inverse;
  for (int row = 0; row < matrix->row_count; row++)
    for (int at = matrix->start[row]; at < matrix->start[row + 1]; at++)
      a[(first + row) * size + (int)number[hf_level_place(level, matrix->column[at])]] =
          cycle->scale * matrix->value[at];
  MPI_Allreduce(MPI_IN_PLACE, a, size * size, MPI_DOUBLE, MPI_SUM, cycle->comm);
  hf_invert(size, a);
  for (int i = 0; i < size; i++)
    for (int j = 0; j < i; j++)
      a[i * size + j] = a[j * size + i] = (a[i * size + j] + a[j * size + i]) / 2;
}

hf_status hf_vcycle_init(hf_vcycle *cycle, int level_count, const hf_local_matrix *matrices,
                         const hf_local_matrix *interpolations, hf_arena *arena) {
  *cycle = (hf_vcycle){
      .comm = matrices->ghosts.comm, .level_count = level_count, .scale = find_scale(matrices)};
  int most = 0;
  for (int i = 0; i < 2 * level_count - 1; i++) {
    const hf_local_matrix *matrix = (i % 2 ? interpolations : matrices) + i / 2;
    most = matrix->start[matrix->row_count] > most ? matrix->start[matrix->row_count] : most;
  }
  hf_arena temporary = {0};
  hf_entry *scratch = NULL;
  HF_ALLOC(&temporary, scratch, most);
  hf_status status = hf_arena_status(&temporary);
  if (status == HF_OK) status = build_levels(cycle, matrices, interpolations, scratch, arena);
  hf_arena_free(&temporary);
  HF_TRY(hf_agree(cycle->comm, status));
  invert_last(cycle, &matrices[level_count - 1]);
  return HF_OK;
}

typedef enum { SWEEP_DOWN, FIND_EXCESS, RESTRICT, INTERPOLATE, SWEEP_UP } cycle_stage;

HF_INLINE void work_on_slice(cycle_stage stage, const hf_level *level, int slice) {
  vreal sum[HF_SLICE_VECTORS] = {0};
  if (stage == SWEEP_DOWN || stage == SWEEP_UP)
    hf_slice_add_product(&level->earlier, slice, level->x, sum);
  if (stage == FIND_EXCESS || stage == SWEEP_UP)
    hf_slice_add_product(&level->later, slice, level->x, sum);
  if (stage == RESTRICT) hf_slice_add_product(&level->restriction, slice, level->excess, sum);
  if (stage == INTERPOLATE) hf_slice_add_product(&level->interpolation, slice, level[1].x, sum);
  for (ptrdiff_t v = 0, i = (ptrdiff_t)slice * HF_SLICE_VECTORS; v < HF_SLICE_VECTORS; v++, i++) {
    vreal *x = (vreal *)level->x;
    if (stage == FIND_EXCESS)
      ((vreal *)level->excess)[i] = sum[v];
    else if (stage == RESTRICT)
      ((vreal *)level[1].b)[i] = sum[v];
    else if (stage == INTERPOLATE)
      x[i] += sum[v];
    else
      x[i] = (((vreal *)level->b)[i] - sum[v]) * ((vreal *)level->reciprocal)[i];
  }
}

HF_INLINE void work_on(cycle_stage stage, const hf_level *level, int first, int end) {
  if (end - first >= THREADED_SLICES && omp_get_max_threads() > 1) {
#pragma omp parallel for
    for (int slice = first; slice < end; slice++)
      work_on_slice(stage, level, slice);
    return;
  }
  for (int slice = first; slice < end; slice++)
    work_on_slice(stage, level, slice);
}

static void solve_last(const hf_vcycle *cycle, const hf_level *level) {
  const int size = cycle->dense_count;
  double b[HF_COARSEST_ROWS] = {0};
  for (int row = 0; row < level->row_count; row++)
    b[cycle->dense_first + row] = level->b[level->place[row]];
  hf_reduce(cycle->comm, level->ghosts.profile, MPI_SUM, size, b);
  for (int row = 0; row < level->row_count; row++) {
    double sum = 0;
    for (int j = 0; j < size; j++)
      sum += cycle->inverse[(cycle->dense_first + row) * size + j] * b[j];
    level->x[level->place[row]] = sum;
  }
}

static void descend(const hf_level *level, bool is_last) {
  for (int c = 0; c < level->colour_count; c++)
    work_on(SWEEP_DOWN, level, level->first_slice[c], level->first_slice[c + 1]);
  if (is_last) return;
  hf_ghosts_fetch(&level->ghosts, level->x);
  work_on(FIND_EXCESS, level, 0, level->later.count);
  work_on(RESTRICT, level, 0, level->restriction.count);
  hf_ghosts_return(&level->coarse_ghosts, level[1].b);
}

static void ascend(const hf_level *level, bool is_last) {
  if (!is_last) {
    hf_ghosts_fetch(&level->coarse_ghosts, level[1].x);
    work_on(INTERPOLATE, level, 0, level->interpolation.count);
  }
  hf_ghosts_fetch(&level->ghosts, level->x);
  for (int c = level->colour_count - 1; c >= 0; c--)
    work_on(SWEEP_UP, level, level->first_slice[c], level->first_slice[c + 1]);
}

void hf_vcycle_apply(const hf_vcycle *cycle, const double *b, double *x) {
  const hf_level *levels = cycle->levels;
  const int last = cycle->level_count - 1;
  const int smoothed = cycle->dense_count > 0 ? last : last + 1;
  for (int row = 0; row < levels->row_count; row++)
    levels->b[levels->place[row]] = cycle->scale * b[row];
  for (int l = 0; l < smoothed; l++)
    descend(&levels[l], l == last);
  if (cycle->dense_count > 0) solve_last(cycle, &levels[last]);
  for (int l = smoothed - 1; l >= 0; l--)
    ascend(&levels[l], l == last);
  for (int row = 0; row < levels->row_count; row++)
    x[row] = levels->x[levels->place[row]];
}
