#include "transport/sweeps.h"

#include "base/dense.h"
#include "space/space.h"

#include <math.h>
#include <string.h>

void hf_sweeps_init(hf_sweeps *sweeps, const hf_water *water, hf_arena *arena) {
  const hf_space *space = water->space;
  const hf_mesh *mesh = space->mesh;
  *sweeps = (hf_sweeps){.water = water};
  hf_downstream_init(&sweeps->order, space, arena);
  HF_ALLOC(arena, sweeps->rest, (size_t)space->batch_count * HF_LANES * 4 * space->n);
  HF_ALLOC(arena, sweeps->move, space->traces.size);
  HF_ALLOC(arena, sweeps->sensitivity, space->traces.size);
  HF_ALLOC(arena, sweeps->error, mesh->face_count + space->parts.count);
  HF_ALLOC(arena, sweeps->progress, space->batch_count);
  HF_ALLOC(arena, sweeps->inverse, space->traces.size * space->n);
  HF_ALLOC(arena, sweeps->inverted_at, mesh->face_count);
}

void hf_sweeps_forget(hf_sweeps *sweeps) {
  memset(sweeps->progress, 0, sweeps->water->space->batch_count * sizeof *sweeps->progress);
}

double hf_sweeps_evaluate(hf_sweeps *sweeps, int batch, double threshold) {
  const double error = hf_water_evaluate(sweeps->water, batch, threshold, sweeps->rest);
  hf_progress *progress = &sweeps->progress[batch];
  if (error > threshold)
    *progress = (hf_progress){.linearised_at = sweeps->clock, .pending = true};
  else
    progress->pending = progress->moved = false;
  progress->evaluated_at = sweeps->clock;
  if (progress->drift > 0.03F) progress->linearised_at = 0;
  return error;
}

HF_INLINE hf_progress *progress_of(const hf_sweeps *sweeps, unsigned side) {
  return &sweeps->progress[side / (4 * HF_LANES)];
}

// Linearises a side's batch if it is out of date.
HF_INLINE void wake(hf_sweeps *sweeps, int side) {
  if (side < 0 || progress_of(sweeps, side)->linearised_at > 0) return;
  const int batch = side / (4 * HF_LANES);
  hf_sweeps_evaluate(sweeps, batch, HF_LINEARISE_ALL);
  for (int i = 4 * HF_LANES * batch; i < 4 * HF_LANES * (batch + 1); i++)
    sweeps->error[sweeps->order.slot[i]] = INFINITY;
}

void hf_sweeps_complete(hf_sweeps *sweeps) {
  const hf_space *space = sweeps->water->space;
#pragma omp parallel for schedule(dynamic, hf_chunk(space)) num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++)
    if (sweeps->progress[b].linearised_at == 0) hf_sweeps_evaluate(sweeps, b, HF_LINEARISE_ALL);
}

// The face's residual, from `own` and from `other` unless that is NULL. Returns its error.
HF_INLINE double measure(int n, const hf_sweeps *sweeps, ptrdiff_t face, const double *own,
                         const double *other, double *residual) {
  double error = 0;
  for (int j = 0; j < n; j++) {
    residual[j] = own[j] + (other ? other[j] : 0);
    error += fabs(residual[j]) * sweeps->sensitivity[face * n + j];
  }
  return error / n;
}

HF_INLINE const double *rest_of(int n, const hf_sweeps *sweeps, ptrdiff_t side) {
  return side < 0 ? NULL : sweeps->rest + side * n;
}

HF_INLINE const double *columns_of(int n, const hf_sweeps *sweeps, ptrdiff_t side) {
  return sweeps->water->block + side * 4 * n * n;
}

// By columns, like the cells' blocks.
HF_INLINE void diagonal_block(int n, const hf_sweeps *sweeps, int face, double *sum) {
  const int *sides = sweeps->water->space->mesh->face_side[face];
  const double *first = columns_of(n, sweeps, sides[0]) + (sides[0] & 3) * n;
  const double *second = sides[1] < 0 ? NULL : columns_of(n, sweeps, sides[1]) + (sides[1] & 3) * n;
  for (int j = 0; j < n; j++)
    for (int i = 0; i < n; i++)
      sum[j * n + i] = first[j * 4 * n + i] + (second ? second[j * 4 * n + i] : 0);
}

HF_INLINE void refresh_inverse(int n, hf_sweeps *sweeps, int face) {
  const int *sides = sweeps->water->space->mesh->face_side[face];
  const int inverted = sweeps->inverted_at[face];
  if (inverted >= progress_of(sweeps, sides[0])->linearised_at &&
      (sides[1] < 0 || inverted >= progress_of(sweeps, sides[1])->linearised_at))
    return;
  double *inverse = sweeps->inverse + (ptrdiff_t)face * n * n;
  diagonal_block(n, sweeps, face, inverse);
  hf_invert_small(n, inverse);
  sweeps->inverted_at[face] = sweeps->clock;
}

HF_INLINE void push(int n, hf_sweeps *sweeps, int side, const double *restrict move) {
  const double *restrict columns = columns_of(n, sweeps, side);
  double *restrict rest = sweeps->rest + (ptrdiff_t)(side & ~3) * n;
#pragma omp simd
  for (int i = 0; i < 4 * n; i++) {
    double sum = rest[i];
    for (int j = 0; j < n; j++)
      sum += columns[j * 4 * n + i] * move[j];
    rest[i] = sum;
  }
  for (int i = 0; i < 4; i++)
    sweeps->error[sweeps->order.slot[(side & ~3) + i]] = INFINITY;
  progress_of(sweeps, side)->moved = true;
}

// Moves stop at the limit, which keeps a wild linearisation from spreading downstream.
// Returns whether the limit left most of the move.
HF_INLINE bool relax(int n, hf_sweeps *sweeps, int face, const double *residual) {
  const int *sides = sweeps->water->space->mesh->face_side[face];
  wake(sweeps, sides[0]);
  wake(sweeps, sides[1]);
  refresh_inverse(n, sweeps, face);
  const double *inverse = sweeps->inverse + (ptrdiff_t)face * n * n;
  double move[HF_MAX_POINTS];
  double *total = sweeps->move + (ptrdiff_t)face * n;
  double wanted = 0;
  double made = 0;
  for (int i = 0; i < n; i++) {
    double sum = 0;
    for (int j = 0; j < n; j++)
      sum -= inverse[j * n + i] * residual[j];
    const double highest = sweeps->limit - total[i];
    const double lowest = -sweeps->limit - total[i];
    move[i] = sum > highest ? highest : sum < lowest ? lowest : sum;
    wanted += fabs(sum);
    made += fabs(move[i]);
  }
  if (!(made > 0.05 * (wanted < 1 ? wanted : 1))) return false;
  for (int i = 0; i < n; i++)
    total[i] += move[i];
  push(n, sweeps, sides[0], move);
  if (sides[1] >= 0) push(n, sweeps, sides[1], move);
  return true;
}

// Measures a face within a part, and relaxes it if it exceeds the threshold. Returns whether it
// did.
HF_INLINE bool visit(int n, hf_sweeps *sweeps, int slot, int face, double threshold) {
  const int *sides = sweeps->water->space->mesh->face_side[face];
  double residual[HF_MAX_POINTS];
  const double error = measure(n, sweeps, face, sweeps->rest + (ptrdiff_t)sides[0] * n,
                               rest_of(n, sweeps, sides[1]), residual);
  sweeps->error[slot] = isnan(error) ? INFINITY : (float)error;
  return error > threshold && relax(n, sweeps, face, residual);
}

// The flow's order jumps about in memory.
HF_INLINE void prefetch_face(int n, const hf_sweeps *sweeps, ptrdiff_t face) {
  const int *sides = sweeps->water->space->mesh->face_side[face];
  __builtin_prefetch(sweeps->move + face * n);
  __builtin_prefetch(sweeps->inverse + face * n * n);
  for (int i = 0; i < 2 && sides[i] >= 0; i++) {
    __builtin_prefetch(rest_of(n, sweeps, sides[i]));
    hf_prefetch(columns_of(n, sweeps, sides[i]), 4 * n * n * (int64_t)sizeof(double));
  }
}

HF_INLINE bool any_above(const float *error, int count, float threshold) {
  int any = 0;
#pragma omp simd reduction(| : any)
  for (int i = 0; i < count; i++)
    any |= error[i] > threshold;
  return any;
}

HF_INLINE int sweep(int n, hf_sweeps *sweeps, int part, double threshold) {
  enum { RUN = 32, AHEAD = 4 };
  const int end = sweeps->order.first_slot[part + 1] - 1;
  const float least = (float)threshold;
  int count = 0;
  for (int first = sweeps->order.first_slot[part]; first < end; first += RUN) {
    if (first + RUN <= end && !any_above(sweeps->error + first, RUN, least)) continue;
    for (int slot = first; slot < first + RUN && slot < end; slot++) {
      if (!(sweeps->error[slot] > least)) continue;
      if (!visit(n, sweeps, slot, sweeps->order.face[slot], threshold)) continue;
      if (n < 5 && slot + AHEAD < end) prefetch_face(n, sweeps, sweeps->order.face[slot + AHEAD]);
      count++;
    }
  }
  return count;
}

static int sweep_part(hf_sweeps *sweeps, int part, double threshold) {
  return HF_SPECIALISE(sweep, sweeps->water->space->n, sweeps, part, threshold);
}

// Both ranks of a shared face see the same sum, and make the same move. Returns the largest error.
static double relax_seams(hf_sweeps *sweeps, double threshold, double *count) {
  const hf_space *space = sweeps->water->space;
  const hf_mesh *mesh = space->mesh;
  const int n = space->n;
  const int shared = mesh->face_count - mesh->private_face_count;
  for (ptrdiff_t i = 0; i < shared; i++)
    memcpy(space->halo->send + i * n,
           rest_of(n, sweeps, mesh->face_side[mesh->private_face_count + i][0]),
           n * sizeof(double));
  hf_halo_begin(space->halo, n);
  hf_halo_end(space->halo);
  double worst = 0;
  for (ptrdiff_t i = 0; i < shared + sweeps->order.seam_count; i++) {
    const int face =
        i < shared ? mesh->private_face_count + (int)i : sweeps->order.seam_faces[i - shared];
    const int *sides = mesh->face_side[face];
    const double *own = i < shared ? space->halo->send + i * n : rest_of(n, sweeps, sides[0]);
    const double *other = i < shared ? space->halo->receive + i * n : rest_of(n, sweeps, sides[1]);
    double residual[HF_MAX_POINTS];
    const double error = measure(n, sweeps, face, own, other, residual);
    worst = isnan(error) ? INFINITY : fmax(worst, error);
    if (error > threshold) *count += relax(n, sweeps, face, residual);
  }
  return worst;
}

static void invert_shared(hf_sweeps *sweeps) {
  const hf_space *space = sweeps->water->space;
  const hf_mesh *mesh = space->mesh;
  const ptrdiff_t n = space->n;
  for (int face = mesh->private_face_count; face < mesh->face_count; face++) {
    wake(sweeps, mesh->face_side[face][0]);
    diagonal_block((int)n, sweeps, face, sweeps->inverse + face * n * n);
  }
  hf_add_remote(space, (int)(n * n), sweeps->inverse);
  for (int face = mesh->private_face_count; face < mesh->face_count; face++) {
    hf_invert((int)n, sweeps->inverse + face * n * n);
    sweeps->inverted_at[face] = sweeps->clock;
  }
}

// In the order of memory, which is much faster than that of the flow.
HF_INLINE double survey(int n, hf_sweeps *sweeps, int part) {
  const hf_mesh *mesh = sweeps->water->space->mesh;
  const int *first_batch = sweeps->water->space->parts.first_batch + part;
  const int spare = sweeps->order.first_slot[part + 1] - 1;
  const float *error = sweeps->error;
  for (int b = first_batch[0]; b < first_batch[1]; b++) {
    if (sweeps->progress[b].evaluated_at != sweeps->clock) continue;
    for (int side = 4 * HF_LANES * b; side < 4 * HF_LANES * (b + 1); side++) {
      const int slot = sweeps->order.slot[side];
      if (slot == spare) continue;
      const int first = mesh->face_side[mesh->cell_face[side / 4][side % 4]][0];
      if (first == side || progress_of(sweeps, first)->evaluated_at != sweeps->clock)
        visit(n, sweeps, slot, mesh->cell_face[side / 4][side % 4], INFINITY);
    }
  }
  float worst = 0;
#pragma omp simd reduction(max : worst)
  for (int slot = sweeps->order.first_slot[part]; slot < spare; slot++)
    worst = error[slot] > worst ? error[slot] : worst;
  return worst;
}

double hf_sweeps_begin(hf_sweeps *sweeps) {
  const hf_space *space = sweeps->water->space;
  invert_shared(sweeps);
  double count = 0;
  double worst = relax_seams(sweeps, INFINITY, &count);
#pragma omp parallel for reduction(max : worst) num_threads(space->parts.count)
  for (int part = 0; part < space->parts.count; part++)
    worst = fmax(worst, HF_SPECIALISE(survey, space->n, sweeps, part));
  return worst;
}

// Sweeps each part, and then the seams. Returns how many faces this rank relaxed.
static double sweep_all(hf_sweeps *sweeps, double threshold) {
  const hf_space *space = sweeps->water->space;
  double count = 0;
#pragma omp parallel for reduction(+ : count) num_threads(space->parts.count)
  for (int part = 0; part < space->parts.count; part++)
    count += sweep_part(sweeps, part, threshold);
  relax_seams(sweeps, threshold, &count);
  return count;
}

// Within a round, ranks speak only to their neighbours.
hf_sweeps_outcome hf_sweeps_relax(hf_sweeps *sweeps, double threshold, int64_t *rounds) {
  enum { SWEEPS_PER_ROUND = 4, MAX_ROUNDS = 25, RELAXATIONS_PER_CELL = 60 };
  const hf_space *space = sweeps->water->space;
  const bool awaited = space->mesh->neighbour_count > 0;
  sweeps->limit = 1;
  double budget = RELAXATIONS_PER_CELL * (double)space->mesh->global_cell_count;
  for (int round = 0; round < MAX_ROUNDS && budget > 0; round++) {
    double relaxed[2] = {1, 0}; // in the last sweep, and in all
    for (int i = 0; i < SWEEPS_PER_ROUND && (awaited || relaxed[0] > 0); i++) {
      relaxed[0] = sweep_all(sweeps, threshold);
      relaxed[1] += relaxed[0];
    }
    hf_reduce(space->mesh->comm, space->profile, MPI_SUM, 2, relaxed);
    ++*rounds;
    if (relaxed[0] == 0) return HF_SWEEPS_CONVERGED;
    budget -= relaxed[1];
  }
  return budget > 0 ? HF_SWEEPS_LAGGING : HF_SWEEPS_TOO_SLOW;
}

void hf_sweeps_smooth(hf_sweeps *sweeps) {
  const hf_space *space = sweeps->water->space;
  sweeps->limit = INFINITY;
  // Given traces, whose error is 0, stay. So do others with no residual, to the same effect.
#pragma omp parallel for num_threads(space->parts.count)
  for (int part = 0; part < space->parts.count; part++) {
    for (int slot = sweeps->order.first_slot[part]; slot < sweeps->order.first_slot[part + 1];
         slot++)
      sweeps->error[slot] = INFINITY;
    sweep_part(sweeps, part, 0);
  }
  double count = 0;
  relax_seams(sweeps, 0, &count);
}

HF_INLINE void multiply_cell(int n, hf_sweeps *sweeps, int cell, const double *x) {
  memset(sweeps->rest + (ptrdiff_t)cell * 4 * n, 0, sizeof(double) * 4 * n);
  for (int side = 0; side < 4; side++)
    push(n, sweeps, 4 * cell + side,
         x + (ptrdiff_t)sweeps->water->space->mesh->cell_face[cell][side] * n);
}

void hf_sweeps_multiply(hf_sweeps *sweeps, const double *x) {
  const hf_space *space = sweeps->water->space;
#pragma omp parallel for num_threads(space->parts.count)
  for (int part = 0; part < space->parts.count; part++) {
    const hf_cell_range range = hf_cells_of(space, part);
    for (int cell = range.first; cell < range.end; cell++)
      HF_SPECIALISE(multiply_cell, space->n, sweeps, cell, x);
  }
}

void hf_sweeps_gather(const hf_sweeps *sweeps, double *residual) {
  const hf_space *space = sweeps->water->space;
  const int n = space->n;
#pragma omp parallel for num_threads(space->parts.count)
  for (int face = 0; face < space->mesh->face_count; face++) {
    const int *sides = space->mesh->face_side[face];
    measure(n, sweeps, face, rest_of(n, sweeps, sides[0]), rest_of(n, sweeps, sides[1]),
            residual + (ptrdiff_t)face * n);
  }
  hf_add_remote(space, n, residual);
}
