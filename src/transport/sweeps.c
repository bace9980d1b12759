#include "transport/sweeps.h"

#include "base/dense.h"
#include "space/space.h"
#include "transport/water_blocks.h"

#include <math.h>
#include <string.h>

void hf_sweeps_init(hf_sweeps *sweeps, const hf_water *water, hf_arena *arena) {
  const hf_space *space = water->space;
  const hf_mesh *mesh = space->mesh;
  *sweeps = (hf_sweeps){.water = water};
  hf_downstream_init(&sweeps->order, space, arena);
  HF_ALLOC(arena, sweeps->rest, (size_t)space->batch_count * HF_LANES * hf_traces(space->element));
  HF_ALLOC(arena, sweeps->move, space->traces.size);
  HF_ALLOC(arena, sweeps->sensitivity, space->traces.size);
  HF_ALLOC(arena, sweeps->error, mesh->face_count + space->parts.count);
  HF_ALLOC(arena, sweeps->progress, space->batch_count);
  HF_ALLOC(arena, sweeps->inverse, space->traces.size * hf_points(space->element));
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

HF_INLINE hf_progress *progress_of(hf_element e, const hf_sweeps *sweeps, unsigned side) {
  return &sweeps->progress[side / (hf_sides(e) * HF_LANES)];
}

HF_INLINE int place_in_cell(hf_element e, unsigned side) {
  return (int)(side % hf_sides(e));
}

// Linearises a side's batch if it is out of date.
HF_INLINE void wake(hf_element e, hf_sweeps *sweeps, int side) {
  if (side < 0 || progress_of(e, sweeps, side)->linearised_at > 0) return;
  const int batch = side / (hf_sides(e) * HF_LANES);
  hf_sweeps_evaluate(sweeps, batch, HF_LINEARISE_ALL);
  for (int i = hf_sides(e) * HF_LANES * batch; i < hf_sides(e) * HF_LANES * (batch + 1); i++)
    sweeps->error[sweeps->order.slot[i]] = INFINITY;
}

void hf_sweeps_complete(hf_sweeps *sweeps) {
  const hf_space *space = sweeps->water->space;
#pragma omp parallel for schedule(dynamic, hf_chunk(space)) num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++)
    if (sweeps->progress[b].linearised_at == 0) hf_sweeps_evaluate(sweeps, b, HF_LINEARISE_ALL);
}

// The face's residual, from `own` and from `other` unless that is NULL. Returns its error.
HF_INLINE double measure(hf_element e, const hf_sweeps *sweeps, ptrdiff_t face, const double *own,
                         const double *other, double *residual) {
  double error = 0;
  for (int j = 0; j < hf_points(e); j++) {
    residual[j] = own[j] + (other ? other[j] : 0);
    error += fabs(residual[j]) * sweeps->sensitivity[face * hf_points(e) + j];
  }
  return error / hf_points(e);
}

HF_INLINE const double *rest_of(hf_element e, const hf_sweeps *sweeps, ptrdiff_t side) {
  return side < 0 ? NULL : sweeps->rest + side * hf_points(e);
}

// By columns, like the cells' blocks.
HF_INLINE void diagonal_block(hf_element e, const hf_sweeps *sweeps, int face, double *sum) {
  const int *sides = sweeps->order.sides[face];
  const int points = hf_points(e);
  const bool narrow = sweeps->water->narrow;
  const void *block = sweeps->water->block;
  const ptrdiff_t first = hf_columns_of(e, sides[0]) + place_in_cell(e, sides[0]) * points;
  const ptrdiff_t second =
      sides[1] < 0 ? -1 : hf_columns_of(e, sides[1]) + place_in_cell(e, sides[1]) * points;
  for (int j = 0; j < points; j++)
    for (int i = 0, at = j * hf_traces(e); i < points; i++, at++)
      sum[j * points + i] = hf_block_entry(narrow, block, first + at) +
                            (second < 0 ? 0 : hf_block_entry(narrow, block, second + at));
}

HF_INLINE void refresh_inverse(hf_element e, hf_sweeps *sweeps, int face) {
  const int *sides = sweeps->order.sides[face];
  const int inverted = sweeps->inverted_at[face];
  if (inverted >= progress_of(e, sweeps, sides[0])->linearised_at &&
      (sides[1] < 0 || inverted >= progress_of(e, sweeps, sides[1])->linearised_at))
    return;
  double *inverse = sweeps->inverse + (ptrdiff_t)face * hf_points(e) * hf_points(e);
  diagonal_block(e, sweeps, face, inverse);
  hf_invert_small(hf_points(e), inverse);
  sweeps->inverted_at[face] = sweeps->clock;
}

HF_INLINE void push(hf_element e, hf_sweeps *sweeps, int side, const double *move) {
  const int first = side - place_in_cell(e, side);
  hf_add_columns(e, sweeps->water, side, move, sweeps->rest + (ptrdiff_t)first * hf_points(e));
  for (int i = 0; i < hf_sides(e); i++)
    sweeps->error[sweeps->order.slot[first + i]] = INFINITY;
  progress_of(e, sweeps, side)->moved = true;
}

// Moves stop at the limit, which keeps a wild linearisation from spreading downstream.
// Returns whether the limit left most of the move.
HF_INLINE bool relax(hf_element e, hf_sweeps *sweeps, int face, const double *residual) {
  const int *sides = sweeps->order.sides[face];
  wake(e, sweeps, sides[0]);
  wake(e, sweeps, sides[1]);
  refresh_inverse(e, sweeps, face);
  const int points = hf_points(e);
  const double *inverse = sweeps->inverse + (ptrdiff_t)face * points * points;
  double move[HF_MAX_SIDE_POINTS];
  double *total = sweeps->move + (ptrdiff_t)face * points;
  double wanted = 0;
  double made = 0;
  for (int i = 0; i < points; i++) {
    double sum = 0;
    for (int j = 0; j < points; j++)
      sum -= inverse[j * points + i] * residual[j];
    const double highest = sweeps->limit - total[i];
    const double lowest = -sweeps->limit - total[i];
    move[i] = sum > highest ? highest : sum < lowest ? lowest : sum;
    wanted += fabs(sum);
    made += fabs(move[i]);
  }
  if (!(made > 0.05 * (wanted < 1 ? wanted : 1))) return false;
  for (int i = 0; i < points; i++)
    total[i] += move[i];
  push(e, sweeps, sides[0], move);
  if (sides[1] >= 0) push(e, sweeps, sides[1], move);
  return true;
}

// Measures a face within a part, and relaxes it if it exceeds the threshold. Returns whether it
// did.
HF_INLINE bool visit(hf_element e, hf_sweeps *sweeps, int slot, int face, double threshold) {
  const int *sides = sweeps->order.sides[face];
  double residual[HF_MAX_SIDE_POINTS];
  const double error = measure(e, sweeps, face, sweeps->rest + (ptrdiff_t)sides[0] * hf_points(e),
                               rest_of(e, sweeps, sides[1]), residual);
  sweeps->error[slot] = isnan(error) ? INFINITY : (float)error;
  return error > threshold && relax(e, sweeps, face, residual);
}

// The flow's order jumps about in memory.
HF_INLINE void prefetch_face(hf_element e, const hf_sweeps *sweeps, ptrdiff_t face) {
  const int *sides = sweeps->order.sides[face];
  __builtin_prefetch(sweeps->move + face * hf_points(e));
  __builtin_prefetch(sweeps->inverse + face * hf_points(e) * hf_points(e));
  for (int i = 0; i < 2 && sides[i] >= 0; i++) {
    __builtin_prefetch(rest_of(e, sweeps, sides[i]));
    hf_prefetch_columns(e, sweeps->water, sides[i]);
  }
}

HF_INLINE bool any_above(const float *error, int count, float threshold) {
  int any = 0;
#pragma omp simd reduction(| : any)
  for (int i = 0; i < count; i++)
    any |= error[i] > threshold;
  return any;
}

HF_INLINE int sweep(hf_element e, hf_sweeps *sweeps, int part, double threshold) {
  enum { RUN = 32, AHEAD = 4 };
  const int end = sweeps->order.first_slot[part + 1] - 1;
  const float least = (float)threshold;
  int count = 0;
  for (int first = sweeps->order.first_slot[part]; first < end; first += RUN) {
    if (first + RUN <= end && !any_above(sweeps->error + first, RUN, least)) continue;
    for (int slot = first; slot < first + RUN && slot < end; slot++) {
      if (!(sweeps->error[slot] > least)) continue;
      if (!visit(e, sweeps, slot, sweeps->order.face[slot], threshold)) continue;
      if (hf_points(e) < 5 && slot + AHEAD < end)
        prefetch_face(e, sweeps, sweeps->order.face[slot + AHEAD]);
      count++;
    }
  }
  return count;
}

static int sweep_part(hf_sweeps *sweeps, int part, double threshold) {
  return HF_SPECIALISE_UP_TO(2, sweep, sweeps->water->space->element, sweeps, part, threshold);
}

// Both ranks of a shared face see the same sum, and make the same move. Returns the largest error.
static double relax_seams(hf_sweeps *sweeps, double threshold, double *count) {
  const hf_space *space = sweeps->water->space;
  const hf_mesh *mesh = space->mesh;
  const hf_element e = space->element;
  const int shared = mesh->face_count - mesh->private_face_count;
  for (ptrdiff_t i = 0; i < shared; i++)
    memcpy(space->halo->send + i * hf_points(e),
           rest_of(e, sweeps, sweeps->order.sides[mesh->private_face_count + i][0]),
           hf_points(e) * sizeof(double));
  hf_halo_begin(space->halo, hf_points(e));
  hf_halo_end(space->halo);
  double worst = 0;
  for (ptrdiff_t i = 0; i < shared + sweeps->order.seam_count; i++) {
    const int face =
        i < shared ? mesh->private_face_count + (int)i : sweeps->order.seam_faces[i - shared];
    const int *sides = sweeps->order.sides[face];
    const double *own =
        i < shared ? space->halo->send + i * hf_points(e) : rest_of(e, sweeps, sides[0]);
    const double *other =
        i < shared ? space->halo->receive + i * hf_points(e) : rest_of(e, sweeps, sides[1]);
    double residual[HF_MAX_SIDE_POINTS];
    const double error = measure(e, sweeps, face, own, other, residual);
    worst = isnan(error) ? INFINITY : fmax(worst, error);
    if (error > threshold) *count += relax(e, sweeps, face, residual);
  }
  return worst;
}

static void invert_shared(hf_sweeps *sweeps) {
  const hf_space *space = sweeps->water->space;
  const hf_mesh *mesh = space->mesh;
  const hf_element e = space->element;
  for (int face = mesh->private_face_count; face < mesh->face_count; face++) {
    wake(e, sweeps, sweeps->order.sides[face][0]);
    diagonal_block(e, sweeps, face,
                   sweeps->inverse + (ptrdiff_t)face * hf_points(e) * hf_points(e));
  }
  hf_halo_add(space->halo, hf_points(e) * hf_points(e), sweeps->inverse);
  for (int face = mesh->private_face_count; face < mesh->face_count; face++) {
    hf_invert(hf_points(e), sweeps->inverse + (ptrdiff_t)face * hf_points(e) * hf_points(e));
    sweeps->inverted_at[face] = sweeps->clock;
  }
}

HF_INLINE void measure_evaluated(hf_element e, hf_sweeps *sweeps, int part) {
  const hf_mesh *mesh = sweeps->water->space->mesh;
  const int *first_batch = sweeps->water->space->parts.first_batch + part;
  const int spare = sweeps->order.first_slot[part + 1] - 1;
  for (int b = first_batch[0]; b < first_batch[1]; b++) {
    if (sweeps->progress[b].evaluated_at != sweeps->clock) continue;
    for (int side = hf_sides(e) * HF_LANES * b; side < hf_sides(e) * HF_LANES * (b + 1); side++) {
      const int slot = sweeps->order.slot[side];
      if (slot == spare) continue;
      const int face = mesh->cell_face[(unsigned)side / hf_sides(e)][place_in_cell(e, side)];
      const int first = sweeps->order.sides[face][0];
      if (first == side || progress_of(e, sweeps, first)->evaluated_at != sweeps->clock)
        visit(e, sweeps, slot, face, INFINITY);
    }
  }
}

HF_INLINE void measure_all(hf_element e, hf_sweeps *sweeps, int part) {
  const hf_space *space = sweeps->water->space;
  const int *first_batch = space->parts.first_batch + part;
  const int *first_slot = sweeps->order.first_slot + part;
  const int end = first_batch[1] ? space->batch[first_batch[1] - 1].face_end : 0;
  for (int face = first_batch[0] ? space->batch[first_batch[0] - 1].face_end : 0; face < end;
       face++) {
    const int slot = sweeps->order.slot[sweeps->order.sides[face][0]];
    if (slot >= first_slot[0] && slot < first_slot[1] - 1) visit(e, sweeps, slot, face, INFINITY);
  }
}

// In the order of memory, which is much faster than that of the flow.
HF_INLINE double survey(hf_element e, hf_sweeps *sweeps, int part, int evaluated) {
  // To find a face from its sides takes about three times as long as to measure it.
  if (3 * (int64_t)evaluated > sweeps->water->space->batch_count)
    measure_all(e, sweeps, part);
  else
    measure_evaluated(e, sweeps, part);
  const int spare = sweeps->order.first_slot[part + 1] - 1;
  const float *error = sweeps->error;
  float worst = 0;
#pragma omp simd reduction(max : worst)
  for (int slot = sweeps->order.first_slot[part]; slot < spare; slot++)
    worst = error[slot] > worst ? error[slot] : worst;
  return worst;
}

double hf_sweeps_begin(hf_sweeps *sweeps, int evaluated) {
  const hf_space *space = sweeps->water->space;
  invert_shared(sweeps);
  double count = 0;
  double worst = relax_seams(sweeps, INFINITY, &count);
#pragma omp parallel for reduction(max : worst) num_threads(space->parts.count)
  for (int part = 0; part < space->parts.count; part++)
    worst = fmax(worst, HF_SPECIALISE_UP_TO(2, survey, space->element, sweeps, part, evaluated));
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
  enum { SWEEPS_PER_ROUND = 4, MAX_ROUNDS = 25, RELAXATIONS_PER_SIDE = 15 };
  const hf_space *space = sweeps->water->space;
  const bool awaited = space->mesh->neighbour_count > 0;
  sweeps->limit = 1;
  double budget =
      RELAXATIONS_PER_SIDE * hf_sides(space->element) * (double)space->mesh->global_cell_count;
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

HF_INLINE void multiply_cell(hf_element e, hf_sweeps *sweeps, int cell, const double *x) {
  memset(sweeps->rest + (ptrdiff_t)cell * hf_traces(e), 0, sizeof(double) * hf_traces(e));
  for (int side = 0; side < hf_sides(e); side++)
    push(e, sweeps, hf_sides(e) * cell + side,
         x + (ptrdiff_t)sweeps->water->space->mesh->cell_face[cell][side] * hf_points(e));
}

void hf_sweeps_multiply(hf_sweeps *sweeps, const double *x) {
  const hf_space *space = sweeps->water->space;
#pragma omp parallel for num_threads(space->parts.count)
  for (int part = 0; part < space->parts.count; part++) {
    const hf_cell_range range = hf_cells_of(space, part);
    for (int cell = range.first; cell < range.end; cell++)
      HF_SPECIALISE_UP_TO(2, multiply_cell, space->element, sweeps, cell, x);
  }
}

void hf_sweeps_gather(const hf_sweeps *sweeps, double *residual) {
  const hf_space *space = sweeps->water->space;
  const hf_element e = space->element;
#pragma omp parallel for num_threads(space->parts.count)
  for (int face = 0; face < space->mesh->face_count; face++) {
    const int *sides = sweeps->order.sides[face];
    measure(e, sweeps, face, rest_of(e, sweeps, sides[0]), rest_of(e, sweeps, sides[1]),
            residual + (ptrdiff_t)face * hf_points(e));
  }
  hf_halo_add(space->halo, hf_points(e), residual);
}
