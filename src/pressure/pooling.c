#include "pressure/pooling.h"

#include "base/dense.h"

// The slowest disturbance of a stack's profile dies away over 1 / pi of its width.
static const double reach_squared = 0.1;

void hf_pooling_init(hf_pooling *pooling, const hf_darcy *darcy, const hf_coarse *coarse,
                     const hf_chords *chords, hf_arena *arena) {
  const hf_space *space = darcy->space;
  *pooling = (hf_pooling){.darcy = darcy, .coarse = coarse};
  bool *none = NULL;
  HF_ALLOC(arena, none, space->mesh->face_count);
  HF_ALLOC(arena, pooling->blocks, space->batch_count * hf_triangle(4));
  HF_ALLOC(arena, pooling->load, space->mesh->face_count);
  HF_ALLOC(arena, pooling->resistance, space->mesh->face_count);
  HF_ALLOC(arena, pooling->pooled, space->mesh->cell_count);
  hf_tridiagonal_init(&pooling->system, chords, none, 1, arena);
}

// A cell on a chord, as a node that takes in a unit flow. It loses that across the chord, or passes
// it to its two faces on the chord. Its pressure is then its pooled resistance.
typedef struct {
  vreal across, along;
  vreal resistance; // of all three ways out
} node;

static node node_of(const hf_pooling *pooling, int b, int chord_direction) {
  const double(*blocks)[4][4] = (const double(*)[4][4])pooling->coarse->block;
  node v = {0};
  for (int lane = 0; lane < HF_LANES; lane++) {
    const double(*block)[4] = blocks[hf_cell_of(pooling->darcy->space, b, lane)];
    v.across[lane] = hf_half_conductance(block, 2 - 2 * chord_direction);
    v.along[lane] = 2 * reach_squared * hf_half_conductance(block, 2 * chord_direction);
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
  const ptrdiff_t n = space->n;
  const vreal *schur = pooling->darcy->schur + b * hf_triangle(4 * n);
  vreal faces[4];
  hf_gather(1, &space->batch[b], pooling->resistance, faces);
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
  hf_tridiagonal_solve(&pooling->system, 1, pooling->load, pooling->resistance);
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++)
    pool_batch(pooling, b);
}
