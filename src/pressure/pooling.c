#include "pressure/pooling.h"

#include "base/dense.h"

// The slowest disturbance of a stack's profile dies away over 1 / pi of its width.
static const double reach_squared = 0.1;

// A face can also rise alone, by bending the layer next to it. This much of its load stays on it.
static const double unspread = 0.1;

void hf_pooling_init(hf_pooling *pooling, const hf_darcy *darcy, const hf_coarse *coarse,
                     const hf_chords *chords, hf_arena *arena) {
  const hf_space *space = darcy->space;
  *pooling = (hf_pooling){.darcy = darcy, .coarse = coarse};
  bool *none = NULL;
  HF_ALLOC(arena, none, space->mesh->face_count);
  HF_ALLOC(arena, pooling->blocks, space->batch_count * hf_triangle(4));
  HF_ALLOC(arena, pooling->load, 2 * (size_t)space->mesh->face_count);
  HF_ALLOC(arena, pooling->solution, 2 * (size_t)space->mesh->face_count);
  HF_ALLOC(arena, pooling->rise, space->mesh->face_count);
  HF_ALLOC(arena, pooling->terms, space->batch_count);
  HF_ALLOC(arena, pooling->pooled, space->mesh->cell_count);
  hf_tridiagonal_init(&pooling->system, chords, none, 1, HF_WEAK_IN_STACKS, arena);
}

// A cell on a chord, as a node that takes in a unit flow. It loses that across the chord, or passes
// it to its two faces on the chord. Its pressure is then its pooled resistance.
typedef struct {
  vreal across, along;
  vreal resistance; // of all three ways out
} node;

static node node_of(const hf_pooling *pooling, int b, int chord_direction) {
  node v = {0};
  for (int lane = 0; lane < HF_LANES; lane++) {
    const int cell = hf_cell_of(pooling->darcy->space, b, lane);
    v.across[lane] = hf_half_conductance(pooling->coarse, cell, 1 - chord_direction);
    v.along[lane] = 2 * reach_squared * hf_half_conductance(pooling->coarse, cell, chord_direction);
  }
  v.resistance = 1 / (v.across + 2 * v.along);
  return v;
}

// Eliminates the nodes. Fills the blocks, and gives the faces' loads.
static void condense_kernel(const void *context, int b, vreal *sides) {
  const hf_pooling *pooling = context;
  vreal *block = pooling->blocks + b * hf_triangle(4);
  for (int low = 0; low < 4; low += 2) {
    const node v = node_of(pooling, b, low / 2);
    const vreal share = sides[low] = sides[low + 1] = v.along * v.resistance;
    block[hf_triangle(low) + low] = block[hf_triangle(low + 1) + low + 1] = v.along * (1 - share);
    block[hf_triangle(low + 1) + low] = -v.along * share;
  }
}

// The layer next to a side is the cell's own: its resistance is that of the side's mean alone.
static void pool_batch(hf_pooling *pooling, int b) {
  const hf_space *space = pooling->darcy->space;
  const ptrdiff_t n = space->element.n;
  const vreal *schur = pooling->darcy->schur + b * hf_triangle(4 * n);
  vreal faces[4];
  hf_gather((hf_element){2, 1}, &space->batch[b], pooling->solution, faces);
  for (ptrdiff_t d = 0; d < 2; d++) {
    const node v = node_of(pooling, b, (int)(1 - d));
    const vreal pooled = (1 + v.along * (faces[2 - 2 * d] + faces[3 - 2 * d])) * v.resistance;
    const ptrdiff_t low = 2 * d * n;
    const vreal layer = 2 / (schur[hf_triangle(low) + low] + schur[hf_triangle(low + n) + low + n]);
    const vreal own_part = vmin(layer * v.across, vsplat(1));
    const vreal conductance = 1 / (own_part / v.across + (1 - own_part) * pooled);
    for (int lane = 0; lane < space->batch[b].count; lane++)
      pooling->pooled[b * HF_LANES + lane][d] = conductance[lane];
  }
}

void hf_pooling_update(hf_pooling *pooling) {
  const hf_space *space = pooling->darcy->space;
  hf_sum_narrow_sides(1, space, condense_kernel, pooling, pooling->load);
  hf_tridiagonal_update(&pooling->system, pooling->blocks);
  hf_tridiagonal_solve(&pooling->system, 1, pooling->load, pooling->solution);
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++)
    pool_batch(pooling, b);
}

void hf_pooling_weigh(hf_pooling *pooling) {
  const hf_space *space = pooling->darcy->space;
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++) {
    hf_spread_terms *terms = &pooling->terms[b];
    hf_gather((hf_element){2, 1}, &space->batch[b], pooling->coarse->resistance, terms->weight);
    for (ptrdiff_t d = 0; d < 2; d++) {
      const node v = node_of(pooling, b, (int)(1 - d));
      terms->weight[2 * d] *= v.across;
      terms->weight[2 * d + 1] *= v.across;
      terms->own[d] = v.resistance + unspread / (1 - unspread) / v.across;
      terms->shared[d] = v.along * v.resistance;
    }
  }
}

typedef struct {
  const hf_pooling *pooling;
  const double *loads;
} spreading;

// Each flank of a chord has a system of its own, at the ends of the chord's faces. This is the
// first of the two such ends that a side touches, in [side][end]. The other is two places on.
HF_INLINE int corner_of(int side) {
  return (side < 2 ? 4 : 0) + side % 2;
}

static void load_kernel(const void *context, int b, vreal *sides) {
  const spreading *s = context;
  const hf_batch *batch = &s->pooling->darcy->space->batch[b];
  const hf_spread_terms *terms = &s->pooling->terms[b];
  vreal loads[4][2];
  hf_gather((hf_element){2, 2}, batch, s->loads, (vreal *)loads);
  for (int side = 0; side < 4; side++)
    sides[corner_of(side)] = sides[corner_of(side) + 2] =
        terms->shared[side / 2] * terms->weight[side] * loads[side][0];
  hf_orient((hf_element){2, 2}, batch, HF_TO_FACES, 1, sides);
}

static void rise_kernel(const void *context, int b, vreal *sides) {
  const spreading *s = context;
  const hf_batch *batch = &s->pooling->darcy->space->batch[b];
  const hf_spread_terms *terms = &s->pooling->terms[b];
  vreal loads[4][2];
  vreal ends[8];
  hf_gather((hf_element){2, 2}, batch, s->loads, (vreal *)loads);
  hf_gather((hf_element){2, 2}, batch, s->pooling->solution, ends);
  hf_orient((hf_element){2, 2}, batch, HF_TO_CELLS, 1, ends);
  for (int side = 0; side < 4; side++)
    sides[side] = (1 - unspread) * terms->weight[side] *
                  (terms->own[side / 2] * terms->weight[side] * loads[side][0] +
                   terms->shared[side / 2] * (ends[corner_of(side)] + ends[corner_of(side) + 2]));
}

void hf_pooling_spread(const hf_pooling *pooling, const double *loads) {
  const hf_space *space = pooling->darcy->space;
  const spreading s = {pooling, loads};
  hf_sum_narrow_sides(2, space, load_kernel, &s, pooling->load);
  for (int end = 0; end < 2; end++)
    hf_tridiagonal_solve(&pooling->system, 2, pooling->load + end, pooling->solution + end);
  hf_sum_narrow_sides(1, space, rise_kernel, &s, pooling->rise);
}
