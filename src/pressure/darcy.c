#include "pressure/darcy.h"

#include "base/dense.h"
#include "pressure/darcy_sides.h"
#include "pressure/driven.h"
#include "space/space.h"

#include <omp.h>

void hf_darcy_init(hf_darcy *darcy, const hf_space *space, hf_arena *arena) {
  const hf_element e = space->element;
  const size_t batches = space->batch_count;
  *darcy = (hf_darcy){.space = space, .may_separate = hf_may_separate(e) && !space->on_subcells};
  if (darcy->may_separate) hf_separable_init(&darcy->separable, space);
  HF_ALLOC(arena, darcy->separated, batches);
  hf_junctions_init(&darcy->junctions, space, arena);
  // On subcells, every solve condenses all cells anew.
  hf_room *room = space->on_subcells ? space->pressure_room : &(hf_room){0};
  if (space->on_subcells)
    HF_LODGE(room, arena, darcy->conductance,
             batches * e.dimension * hf_points(e) * hf_triangle(e.n + 1));
  else
    HF_ALLOC(arena, darcy->mobility, batches * hf_nodes(e));
  if (space->on_subcells && space->skewed)
    HF_LODGE(room, arena, darcy->across, batches * hf_nodes(e) * hf_direction_pairs(e));
  HF_ALLOC(arena, darcy->least_mobility, batches);
  HF_LODGE(room, arena, darcy->factor, batches * hf_triangle(hf_nodes(e)));
  if (space->scheme.trace_operator == HF_OPERATOR_SUMFACT) room = space->pressure_room;
  HF_LODGE(room, arena, darcy->schur, batches * hf_triangle(hf_traces(e)));
  HF_ALLOC(arena, darcy->spare_blocks, space->parts.count * hf_triangle(hf_traces(e)));
  HF_ALLOC(arena, darcy->pressure, batches * hf_nodes(e));
  HF_ALLOC(arena, darcy->energy, batches);
  HF_ALLOC(arena, darcy->supply, batches);
  HF_ALLOC(arena, darcy->leak, batches);
  HF_ALLOC(arena, darcy->condensed_leak, batches);
}

// Returns whether the batch must be condensed again. Ahead of the flood it need not.
HF_INLINE bool update_mobility(hf_element e, hf_darcy *darcy, int b) {
  const hf_space *space = darcy->space;
  const ptrdiff_t first = (ptrdiff_t)b * hf_nodes(e);
  vreal mobility[HF_MAX_NODES];
  vmask changed = darcy->leak[b] != darcy->condensed_leak[b];
  for (int i = 0; i < hf_nodes(e); i++) {
    mobility[i] = hf_look_up(space->tables.rows[HF_MOBILITY_AND_SHIFT], space->batch[b].rock,
                             darcy->saturation[first + i])
                      .value[0];
    changed |= vabs(mobility[i] - darcy->mobility[first + i]) > darcy->slack * mobility[i];
  }
  if (!vany(changed)) return false;
  darcy->condensed_leak[b] = darcy->leak[b];
  darcy->least_mobility[b] = vsplat(INFINITY);
  for (int i = 0; i < hf_nodes(e); i++) {
    darcy->mobility[first + i] = mobility[i];
    darcy->least_mobility[b] = vmin(mobility[i], darcy->least_mobility[b]);
  }
  return true;
}

static void add_leak(const hf_darcy *darcy, int b, ptrdiff_t stride, vreal *matrix) {
  const hf_space *space = darcy->space;
  const hf_element e = space->element;
  vreal volumes[HF_MAX_NODES];
  hf_biased_volumes(e, space, darcy->bias, b, volumes);
  const vreal leak = darcy->leak[b] / (space->volume[b] * space->volume[b]);
  for (int i = 0; i < hf_nodes(e); i++)
    for (int j = 0; j <= i; j++)
      matrix[i * stride + j] += leak * volumes[i] * volumes[j];
}

HF_INLINE void assemble(hf_element e, const hf_darcy *darcy, int b, vreal *matrix) {
  const hf_space *space = darcy->space;
  const hf_line_basis *line = &space->line;
  const hf_batch *batch = &space->batch[b];
  const vreal *mobility = darcy->mobility + (ptrdiff_t)b * hf_nodes(e);
  const int size = hf_local_size(e);
  const int n = e.n;
  vzero(size * size, matrix);
  HF_FOR_DIRECTIONS (e, d)
    for (int j = 0; j < hf_points(e); j++) {
      vreal block[(HF_MAX_POINTS + 2) * (HF_MAX_POINTS + 2)];
      hf_line_stiffness(e, line, batch, mobility, d, j, block);
      for (int end = 0; end < 2; end++) {
        const vreal tau = hf_darcy_tau(e, darcy, b, 2 * d + end, j);
        vreal *trace_row = block + (n + end) * (n + 2);
        for (int r = 0; r < n; r++) {
          const vreal pull = line->end[end][r] * tau;
          for (int c = 0; c <= r; c++)
            block[r * (n + 2) + c] += line->end[end][c] * pull;
          trace_row[r] -= pull;
        }
        trace_row[n + end] += tau;
      }
      hf_add_line_block(e, d, j, block, size, matrix);
    }
  if (batch->skewed) hf_add_cross_stiffness(space, batch, mobility, NULL, size, matrix);
}

HF_INLINE vreal block_entry(const vreal *block, ptrdiff_t stride, bool is_full, int i, int j) {
  return is_full || j <= i ? block[i * stride + j] : block[j * stride + i];
}

// half[the column side's mode][the row side's point]
static void turn_half(hf_element e, const hf_batch *batch, int row, int column, vreal *half) {
  const ptrdiff_t m = hf_points(e);
  for (int i = 0; i < m; i++)
    hf_turn_modes(e, batch, column, HF_TO_FACES, m, half + i);
  for (int c = 0; c < m; c++)
    hf_turn_points(e, batch, row, HF_TO_FACES, 1, half + c * m);
}

// `nodal` is the lower triangle of the Schur complement.
HF_INLINE void store_schur(hf_element e, const hf_line_basis *line, const hf_batch *batch,
                           const vreal *nodal, ptrdiff_t stride, vreal *schur) {
  const int m = hf_points(e);
#pragma GCC unroll 1
  for (int row = 0; row < hf_sides(e); row++)
#pragma GCC unroll 1
    for (int column = 0; column <= row; column++) {
      const vreal *block = nodal + row * m * stride + column * m;
      vreal half[HF_MAX_SIDE_POINTS * HF_MAX_SIDE_POINTS];
      vreal points[HF_MAX_SIDE_POINTS];
      vreal modes[HF_MAX_SIDE_POINTS];
      for (int i = 0; i < m; i++) {
        for (int j = 0; j < m; j++)
          points[j] = block_entry(block, stride, row > column, i, j);
        hf_test_with_modes(e, line, points, modes);
        for (int c = 0; c < m; c++)
          half[c * m + i] = modes[c];
      }
      if (batch->turned) turn_half(e, batch, row, column, half);
      for (int c = 0; c < m; c++) {
        hf_test_with_modes(e, line, half + c * m, modes);
        for (int a = row > column ? 0 : c; a < m; a++)
          schur[hf_triangle(row * m + a) + column * m + c] = modes[a];
      }
    }
}

static void condense_separably(const hf_darcy *darcy, int b, vreal *schur) {
  const hf_batch *batch = &darcy->space->batch[b];
  const hf_element e = darcy->space->element;
  hf_separable_condense(&darcy->separable, batch, darcy->least_mobility[b], schur);
  if (!batch->turned) return;
  vreal sign[HF_MAX_TRACES];
  for (int i = 0; i < hf_traces(e); i++)
    sign[i] = vsplat(1);
  hf_orient_modes(e, batch, HF_TO_FACES, sign);
  for (int i = 0; i < hf_traces(e); i++)
    for (int j = 0; j < i; j++)
      schur[hf_triangle(i) + j] *= sign[i] * sign[j];
}

// Leaves the lower triangle of matrix[size][size], which is that of the nodes or of the local
// vector.
static void assemble_batch(const hf_darcy *darcy, int b, ptrdiff_t size, vreal *matrix) {
  const hf_element e = darcy->space->element;
  if (darcy->drive) {
    hf_driven_assemble(darcy, b, (int)size, matrix);
  } else {
    HF_SPECIALISE(assemble, e, darcy, b, matrix);
    for (ptrdiff_t i = 1; i < size && size < hf_local_size(e); i++)
      vcopy((int)i + 1, matrix + i * hf_local_size(e), matrix + i * size);
  }
  if (vany(darcy->leak[b] != 0)) add_leak(darcy, b, size, matrix);
  for (int i = 0; i < hf_nodes(e) && darcy->capacity; i++)
    matrix[i * (size + 1)] += darcy->capacity[(ptrdiff_t)b * hf_nodes(e) + i];
}

HF_INLINE void store(hf_element e, const hf_darcy *darcy, int b, const vreal *matrix,
                     vreal *schur) {
  const ptrdiff_t size = schur ? hf_local_size(e) : hf_nodes(e);
  vreal *factor = darcy->factor + b * hf_triangle(hf_nodes(e));
  for (int i = 0; i < hf_nodes(e); i++)
    vcopy(i + 1, matrix + i * size, factor + hf_triangle(i));
  if (schur)
    store_schur(e, &darcy->space->line, &darcy->space->batch[b], matrix + hf_nodes(e) * (size + 1),
                size, schur);
}

// Keeps the batch's factor, and gives its block unless that is NULL.
static void condense(const hf_darcy *darcy, int b, vreal *schur) {
  const hf_element e = darcy->space->element;
  const int nodes = hf_nodes(e);
  const int size = schur ? hf_local_size(e) : nodes;
  if (darcy->separated[b]) {
    if (schur) condense_separably(darcy, b, schur);
    return;
  }
  vreal *matrix = hf_scratch(darcy->space);
  if (nodes < 16)
    hf_prefetch(darcy->factor + b * hf_triangle(nodes),
                hf_triangle(nodes) * (int64_t)sizeof(vreal));
  assemble_batch(darcy, b, size, matrix);
  if (nodes < 16 && schur) hf_prefetch(schur, hf_triangle(hf_traces(e)) * (int64_t)sizeof(vreal));
  hf_eliminate_symmetric(nodes, size, matrix);
  HF_SPECIALISE(store, e, darcy, b, matrix, schur);
  if (schur) hf_junctions_stiffen(&darcy->junctions, b, schur);
}

static vreal *kept_block(const hf_darcy *darcy, int b) {
  return darcy->schur + b * hf_triangle(hf_traces(darcy->space->element));
}

void hf_darcy_condense(hf_darcy *darcy) {
  const hf_space *space = darcy->space;
  const hf_element e = space->element;
  darcy->has_blocks = space->scheme.trace_operator == HF_OPERATOR_CACHED;
  darcy->junctions.drive = darcy->drive;
#pragma omp parallel for schedule(dynamic, 4 * hf_chunk(space)) num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++) {
    if (!darcy->drive && !HF_SPECIALISE(update_mobility, e, darcy, b)) continue;
    darcy->separated[b] = darcy->may_separate && !vany(darcy->leak[b] != 0) &&
                          hf_separable_fits(&darcy->separable, &space->batch[b],
                                            darcy->mobility + (ptrdiff_t)b * hf_nodes(e));
    condense(darcy, b, darcy->has_blocks ? kept_block(darcy, b) : NULL);
  }
}

void hf_darcy_keep_blocks(hf_darcy *darcy) {
  const hf_space *space = darcy->space;
  if (darcy->has_blocks) return;
  darcy->has_blocks = true;
#pragma omp parallel for schedule(dynamic, 4 * hf_chunk(space)) num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++)
    condense(darcy, b, kept_block(darcy, b));
}

const vreal *hf_darcy_block(const hf_darcy *darcy, int batch) {
  if (darcy->has_blocks) return kept_block(darcy, batch);
  vreal *spare =
      darcy->spare_blocks + omp_get_thread_num() * hf_triangle(hf_traces(darcy->space->element));
  condense(darcy, batch, spare);
  return spare;
}
