#include "solve/vcycle.h"

#include "base/dense.h"
#include "base/threads.h"

#include <math.h>
#include <string.h>

// A thread's steps in one colour (slices.h) must be this many to outweigh the barrier after it.
enum { STEPS_PER_BARRIER = 128 };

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

// A level is worked on by the whole team, or else by the main thread while the others wait.
HF_INLINE void work_on(cycle_stage stage, bool by_team, const hf_level *level, int first, int end) {
  if (!by_team) {
    for (int slice = first; slice < end; slice++)
      work_on_slice(stage, level, slice);
    return;
  }
#pragma omp for
  for (int slice = first; slice < end; slice++)
    work_on_slice(stage, level, slice);
}

static void swap(void (*way)(const hf_ghosts *, double *), bool by_team, const hf_ghosts *ghosts,
                 double *x) {
  if (ghosts->owners.count + ghosts->readers.count == 0) return;
#pragma omp master
  way(ghosts, x);
  if (!by_team) return;
#pragma omp barrier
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

static void descend(const hf_level *level, bool by_team, bool is_last) {
  for (int c = 0; c < level->colour_count; c++)
    work_on(SWEEP_DOWN, by_team, level, level->first_slice[c], level->first_slice[c + 1]);
  if (is_last) return;
  swap(hf_ghosts_fetch, by_team, &level->ghosts, level->x);
  work_on(FIND_EXCESS, by_team, level, 0, level->later.count);
  work_on(RESTRICT, by_team, level, 0, level->restriction.count);
  swap(hf_ghosts_return, by_team, &level->coarse_ghosts, level[1].b);
}

static void ascend(const hf_level *level, bool by_team, bool is_last) {
  if (!is_last) {
    swap(hf_ghosts_fetch, by_team, &level->coarse_ghosts, level[1].x);
    work_on(INTERPOLATE, by_team, level, 0, level->interpolation.count);
  }
  swap(hf_ghosts_fetch, by_team, &level->ghosts, level->x);
  for (int c = level->colour_count - 1; c >= 0; c--)
    work_on(SWEEP_UP, by_team, level, level->first_slice[c], level->first_slice[c + 1]);
}

static int smoothed_levels(const hf_vcycle *cycle) {
  return cycle->level_count - (cycle->dense_count > 0);
}

static void cycle_alone(const hf_vcycle *cycle, int first) {
  const int last = cycle->level_count - 1;
  for (int l = first; l < smoothed_levels(cycle); l++)
    descend(&cycle->levels[l], false, l == last);
  if (cycle->dense_count > 0) solve_last(cycle, &cycle->levels[last]);
  for (int l = smoothed_levels(cycle) - 1; l >= first; l--)
    ascend(&cycle->levels[l], false, l == last);
}

static void cycle_as_team(const hf_vcycle *cycle, int team_levels, const double *b, double *x) {
  const hf_level *levels = cycle->levels;
#pragma omp for
  for (int row = 0; row < levels->row_count; row++)
    levels->b[levels->place[row]] = cycle->scale * b[row];
  for (int l = 0; l < team_levels; l++)
    descend(&levels[l], true, l + 1 == cycle->level_count);
#pragma omp master
  cycle_alone(cycle, team_levels);
#pragma omp barrier
  for (int l = team_levels - 1; l >= 0; l--)
    ascend(&levels[l], true, l + 1 == cycle->level_count);
#pragma omp for nowait
  for (int row = 0; row < levels->row_count; row++)
    x[row] = levels->x[levels->place[row]];
}

static int threads_for(const hf_level *level) {
  const int steps =
      level->earlier.start[level->earlier.count] + level->later.start[level->later.count];
  return steps / (STEPS_PER_BARRIER * level->colour_count + 1);
}

void hf_vcycle_apply(const hf_vcycle *cycle, const double *b, double *x) {
  const int threads = omp_get_max_threads();
  int team_levels = 0;
  while (threads > 1 && team_levels < smoothed_levels(cycle) &&
         threads_for(&cycle->levels[team_levels]) >= threads)
    team_levels++;
  HF_ON_THREADS(team_levels > 0 ? threads : 1, cycle_as_team(cycle, team_levels, b, x));
}
