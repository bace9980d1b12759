#include "hdg/sweeps.h"

#include "base/dense.h"
#include "hdg/sides.h"

#include <math.h>
#include <string.h>

typedef struct {
  int first, end;
} cell_range;

static cell_range cells_of(const hf_space *space, int part) {
  const int cells = space->mesh->cell_count;
  const int first = space->parts.first_batch[part] * HF_LANES;
  const int end = space->parts.first_batch[part + 1] * HF_LANES;
  return (cell_range){first < cells ? first : cells, end < cells ? end : cells};
}

HF_INLINE bool holds(cell_range range, int side) {
  return side >= 4 * range.first && side < 4 * range.end;
}

HF_INLINE int side_beyond(const hf_mesh *mesh, int face, int side) {
  return mesh->face_side[face][0] ^ mesh->face_side[face][1] ^ side;
}

void hf_sweeps_init(hf_sweeps *sweeps, const hf_water *water, hf_arena *arena) {
  const hf_space *space = water->space;
  const hf_mesh *mesh = space->mesh;
  const size_t cells = (size_t)space->batch_count * HF_LANES;
  *sweeps = (hf_sweeps){.water = water};
  HF_ALLOC(arena, sweeps->rest, cells * 4 * space->n);
  HF_ALLOC(arena, sweeps->move, space->traces.size);
  HF_ALLOC(arena, sweeps->sensitivity, space->traces.size);
  HF_ALLOC(arena, sweeps->error, cells);
  HF_ALLOC(arena, sweeps->progress, space->batch_count);
  HF_ALLOC(arena, sweeps->order, cells);
  HF_ALLOC(arena, sweeps->stack, cells);
  HF_ALLOC(arena, sweeps->inflow, cells);
  HF_ALLOC(arena, sweeps->upwind, cells);
  HF_ALLOC(arena, sweeps->seam_faces, (size_t)space->parts.seam_count * HF_LANES * 4);
  HF_ALLOC(arena, sweeps->inverse, space->traces.size * space->n);
  HF_ALLOC(arena, sweeps->inverted_at, mesh->face_count);
  for (int part = 0; part < space->parts.count && sweeps->seam_faces; part++) {
    const cell_range range = cells_of(space, part);
    for (int side = 4 * range.first; side < 4 * range.end; side++) {
      const int face = mesh->cell_face[side / 4][side % 4];
      const int beyond = side_beyond(mesh, face, side);
      if (beyond >= 0 && beyond < 4 * range.first) sweeps->seam_faces[sweeps->seam_count++] = face;
    }
  }
}

enum { SEEN = 1 << 4 };

// A depth-first search upstream, which lists each cell after those that feed it. Cycles are cut
// where they are met.
static void sort_part(hf_sweeps *sweeps, cell_range range) {
  const hf_mesh *mesh = sweeps->water->space->mesh;
  uint8_t *upwind = sweeps->upwind;
  int *stack = sweeps->stack + range.first;
  int listed = range.first;
  for (int root = range.first; root < range.end; root++) {
    if (upwind[root] & SEEN) continue;
    upwind[root] |= SEEN;
    stack[0] = root;
    for (int depth = 1; depth > 0;) {
      const int cell = stack[depth - 1];
      if (upwind[cell] == SEEN) {
        sweeps->order[listed++] = stack[--depth];
        continue;
      }
      const int side = __builtin_ctz(upwind[cell]);
      upwind[cell] &= ~(1 << side);
      const int beyond = side_beyond(mesh, mesh->cell_face[cell][side], 4 * cell + side);
      if (!holds(range, beyond) || upwind[beyond / 4] & SEEN) continue;
      upwind[beyond / 4] |= SEEN;
      stack[depth++] = beyond / 4;
    }
  }
}

void hf_sweeps_follow_flow(hf_sweeps *sweeps) {
  const hf_space *space = sweeps->water->space;
  const int n = space->n;
#pragma omp parallel for num_threads(space->parts.count)
  for (int part = 0; part < space->parts.count; part++) {
    for (int b = space->parts.first_batch[part]; b < space->parts.first_batch[part + 1]; b++) {
      const vreal *outflow = hf_flow_in(n, sweeps->water->flow, b).outflow;
      vmask bits = {0};
      for (int side = 0; side < 4; side++) {
        vreal net = vsplat(0);
        for (int j = 0; j < n; j++)
          net += outflow[side * n + j];
        bits |= (net < 0) & (1 << side);
      }
      for (int lane = 0; lane < HF_LANES; lane++)
        sweeps->inflow[b * HF_LANES + lane] = sweeps->upwind[b * HF_LANES + lane] =
            (uint8_t)bits[lane];
    }
    sort_part(sweeps, cells_of(space, part));
  }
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
  if (progress->drift > 0.03F) progress->linearised_at = 0;
  for (int lane = 0; lane < HF_LANES; lane++)
    sweeps->error[batch * HF_LANES + lane] = INFINITY;
  return error;
}

HF_INLINE hf_progress *progress_of(const hf_sweeps *sweeps, unsigned side) {
  return &sweeps->progress[side / (4 * HF_LANES)];
}

// Linearises a side's batch if it is out of date.
HF_INLINE void wake(hf_sweeps *sweeps, int side) {
  if (side < 0 || progress_of(sweeps, side)->linearised_at > 0) return;
  hf_sweeps_evaluate(sweeps, side / (4 * HF_LANES), HF_LINEARISE_ALL);
}

void hf_sweeps_complete(hf_sweeps *sweeps) {
  const hf_space *space = sweeps->water->space;
#pragma omp parallel for schedule(dynamic, hf_chunk(space)) num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++)
    wake(sweeps, 4 * HF_LANES * b);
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
  sweeps->error[side >> 2] = INFINITY;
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

// Relaxes those of a cell's faces within the part that exceed the threshold, and counts them.
HF_INLINE int visit(int n, hf_sweeps *sweeps, cell_range range, int cell, double threshold) {
  const hf_mesh *mesh = sweeps->water->space->mesh;
  int count = 0;
  double worst = 0;
  for (int side = 4 * cell; side < 4 * cell + 4; side++) {
    const int face = mesh->cell_face[cell][side & 3];
    const int beyond = side_beyond(mesh, face, side);
    if (!holds(range, beyond) && beyond != HF_SIDE_BOUNDARY) continue;
    double residual[HF_MAX_POINTS];
    const double error = measure(n, sweeps, face, sweeps->rest + (ptrdiff_t)side * n,
                                 rest_of(n, sweeps, beyond), residual);
    worst = error < worst ? worst : error;
    if (error > threshold) count += relax(n, sweeps, face, residual);
  }
  if (count == 0) sweeps->error[cell] = isnan(worst) ? INFINITY : (float)worst;
  return count;
}

// The flow's order jumps about in memory.
HF_INLINE void prefetch_around(int n, const hf_sweeps *sweeps, int cell) {
  const hf_mesh *mesh = sweeps->water->space->mesh;
  const int64_t columns = 4 * n * n * (int64_t)sizeof(double);
  for (int side = 4 * cell; side < 4 * cell + 4; side++) {
    if (sweeps->inflow[cell] >> (side & 3) & 1) continue;
    const ptrdiff_t face = mesh->cell_face[cell][side & 3];
    const int beyond = side_beyond(mesh, (int)face, side);
    __builtin_prefetch(sweeps->sensitivity + face * n);
    __builtin_prefetch(sweeps->move + face * n);
    hf_prefetch(columns_of(n, sweeps, side), columns);
    if (beyond < 0) continue;
    __builtin_prefetch(rest_of(n, sweeps, beyond));
    hf_prefetch(columns_of(n, sweeps, beyond), columns);
  }
}

HF_INLINE int sweep(int n, hf_sweeps *sweeps, cell_range range, double threshold) {
  enum { AHEAD = 2 };
  int count = 0;
  for (int i = range.first; i < range.end; i++) {
    const int cell = sweeps->order[i];
    if (!(sweeps->error[cell] > threshold)) continue;
    if (n < 5 && i + AHEAD < range.end) prefetch_around(n, sweeps, sweeps->order[i + AHEAD]);
    count += visit(n, sweeps, range, cell, threshold);
  }
  return count;
}

static int sweep_part(hf_sweeps *sweeps, int part, double threshold) {
  const hf_space *space = sweeps->water->space;
  return HF_SPECIALISE(sweep, space->n, sweeps, cells_of(space, part), threshold);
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
  for (ptrdiff_t i = 0; i < shared + sweeps->seam_count; i++) {
    const int face =
        i < shared ? mesh->private_face_count + (int)i : sweeps->seam_faces[i - shared];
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

HF_INLINE double survey(int n, hf_sweeps *sweeps, cell_range range) {
  float worst = 0;
  for (int cell = range.first; cell < range.end; cell++) {
    if (sweeps->error[cell] == INFINITY) visit(n, sweeps, range, cell, INFINITY);
    worst = sweeps->error[cell] > worst ? sweeps->error[cell] : worst;
  }
  return worst;
}

double hf_sweeps_begin(hf_sweeps *sweeps, bool measure_all) {
  const hf_space *space = sweeps->water->space;
  invert_shared(sweeps);
  double count = 0;
  double worst = relax_seams(sweeps, INFINITY, &count);
  if (!measure_all) return worst;
#pragma omp parallel for reduction(max : worst) num_threads(space->parts.count)
  for (int part = 0; part < space->parts.count; part++)
    worst = fmax(worst, HF_SPECIALISE(survey, space->n, sweeps, cells_of(space, part)));
  return worst;
}

hf_sweeps_outcome hf_sweeps_relax(hf_sweeps *sweeps, double threshold, int64_t *rounds) {
  enum { SWEEPS_PER_ROUND = 4, MAX_ROUNDS = 25, RELAXATIONS_PER_CELL = 60 };
  const hf_space *space = sweeps->water->space;
  sweeps->limit = 1;
  double budget = RELAXATIONS_PER_CELL * (double)space->mesh->global_cell_count;
  for (int round = 0; round < MAX_ROUNDS && budget > 0; round++) {
    double count = 0;
    double unsettled = 0;
#pragma omp parallel for reduction(+ : count, unsettled) num_threads(space->parts.count)
    for (int part = 0; part < space->parts.count; part++) {
      int relaxed = 1;
      for (int i = 0; i < SWEEPS_PER_ROUND && relaxed > 0; i++) {
        relaxed = sweep_part(sweeps, part, threshold);
        count += relaxed;
      }
      unsettled += relaxed;
    }
    double totals[2] = {unsettled, count};
    relax_seams(sweeps, threshold, &totals[0]);
    hf_reduce(space->mesh->comm, space->profile, MPI_SUM, 2, totals);
    ++*rounds;
    if (totals[0] == 0) return HF_SWEEPS_CONVERGED;
    budget -= totals[1];
  }
  return budget > 0 ? HF_SWEEPS_LAGGING : HF_SWEEPS_TOO_SLOW;
}

void hf_sweeps_smooth(hf_sweeps *sweeps) {
  const hf_space *space = sweeps->water->space;
  sweeps->limit = INFINITY;
  // Given traces, whose error is 0, stay. So do others with no residual, to the same effect.
#pragma omp parallel for num_threads(space->parts.count)
  for (int part = 0; part < space->parts.count; part++) {
    const cell_range range = cells_of(space, part);
    for (int cell = range.first; cell < range.end; cell++)
      sweeps->error[cell] = INFINITY;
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
    const cell_range range = cells_of(space, part);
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
