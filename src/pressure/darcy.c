#include "pressure/darcy.h"

#include "base/dense.h"
#include "pressure/darcy_sides.h"
#include "pressure/driven.h"
#include "space/space.h"

void hf_darcy_init(hf_darcy *darcy, const hf_space *space, hf_arena *arena) {
  const ptrdiff_t n = space->n;
  const size_t batches = space->batch_count;
  *darcy =
      (hf_darcy){.space = space, .may_separate = n >= HF_SEPARABLE_FROM && !space->on_subcells};
  hf_separable_init(&darcy->separable, space);
  HF_ALLOC(arena, darcy->separated, batches);
  if (space->on_subcells)
    HF_ALLOC(arena, darcy->relief, batches * hf_subfaces((int)n) * (n + 1));
  else
    HF_ALLOC(arena, darcy->mobility, batches * n * n);
  HF_ALLOC(arena, darcy->least_mobility, batches);
  HF_ALLOC(arena, darcy->factor, batches * hf_triangle(n * n));
  HF_ALLOC(arena, darcy->schur, batches * hf_triangle(4 * n));
  HF_ALLOC(arena, darcy->pressure, batches * n * n);
  HF_ALLOC(arena, darcy->energy, batches);
  HF_ALLOC(arena, darcy->supply, batches);
  HF_ALLOC(arena, darcy->leak, batches);
  HF_ALLOC(arena, darcy->condensed_leak, batches);
}

// Returns whether the batch must be condensed again. Ahead of the flood it need not.
HF_INLINE bool update_mobility(int n, hf_darcy *darcy, int b) {
  const hf_space *space = darcy->space;
  const ptrdiff_t first = (ptrdiff_t)b * n * n;
  vreal mobility[HF_MAX_NODES];
  vmask changed = darcy->leak[b] != darcy->condensed_leak[b];
  for (int i = 0; i < n * n; i++) {
    mobility[i] = hf_look_up(space->tables.rows[HF_MOBILITY_AND_SHIFT], space->batch[b].rock,
                             darcy->saturation[first + i])
                      .value[0];
    changed |= vabs(mobility[i] - darcy->mobility[first + i]) > darcy->slack * mobility[i];
  }
  if (!vany(changed)) return false;
  darcy->condensed_leak[b] = darcy->leak[b];
  darcy->least_mobility[b] = mobility[0];
  for (int i = 0; i < n * n; i++) {
    darcy->mobility[first + i] = mobility[i];
    darcy->least_mobility[b] = vmin(mobility[i], darcy->least_mobility[b]);
  }
  return true;
}

static void add_leak(const hf_darcy *darcy, int b, ptrdiff_t stride, vreal *matrix) {
  const hf_space *space = darcy->space;
  const int n = space->n;
  vreal areas[HF_MAX_NODES];
  hf_node_areas(n, space, &space->batch[b], areas);
  const vreal leak = darcy->leak[b] / (space->area[b] * space->area[b]);
  for (int i = 0; i < n * n; i++)
    for (int j = 0; j <= i; j++)
      matrix[i * stride + j] += leak * areas[i] * areas[j];
}

HF_INLINE void assemble(int n, const hf_darcy *darcy, int b, vreal *matrix) {
  const hf_space *space = darcy->space;
  const hf_line_basis *line = &space->line;
  const hf_batch *batch = &space->batch[b];
  const vreal *mobility = darcy->mobility + (ptrdiff_t)b * n * n;
  const int size = n * (n + 4);
  vzero(size * size, matrix);
  for (int d = 0; d < 2; d++)
    for (int j = 0; j < n; j++) {
      vreal block[(HF_MAX_POINTS + 2) * (HF_MAX_POINTS + 2)];
      hf_line_stiffness(n, line, batch, mobility, d, j, block);
      for (int end = 0; end < 2; end++) {
        const vreal tau = hf_darcy_tau(n, darcy, b, 2 * d + end, j);
        vreal *trace_row = block + (n + end) * (n + 2);
        for (int r = 0; r < n; r++) {
          const vreal pull = line->end[end][r] * tau;
          for (int e = 0; e <= r; e++)
            block[r * (n + 2) + e] += line->end[end][e] * pull;
          trace_row[r] -= pull;
        }
        trace_row[n + end] += tau;
      }
      hf_add_line_block(n, d, j, block, size, matrix);
    }
  if (batch->skewed) hf_add_cross_stiffness(space, batch, mobility, NULL, size, matrix);
}

HF_INLINE vreal block_entry(const vreal *block, ptrdiff_t stride, bool is_full, int i, int j) {
  return is_full || j <= i ? block[i * stride + j] : block[j * stride + i];
}

// `nodal` is the lower triangle of the Schur complement.
HF_INLINE void store_schur(int n, const hf_line_basis *line, const hf_batch *batch,
                           const vreal *nodal, ptrdiff_t stride, vreal *schur) {
  const vreal sign[4] = {hf_odd_sign(batch, 0), hf_odd_sign(batch, 1), hf_odd_sign(batch, 2),
                         hf_odd_sign(batch, 3)};
  for (int row = 0; row < 4; row++)
    for (int column = 0; column <= row; column++) {
      const vreal *block = nodal + row * n * stride + column * n;
      vreal half[HF_MAX_POINTS * HF_MAX_POINTS];
      vreal points[HF_MAX_POINTS];
      vreal modes[HF_MAX_POINTS];
      for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++)
          points[j] = block_entry(block, stride, row > column, i, j);
        hf_test_with_modes(n, line, sign[column], points, modes);
        for (int c = 0; c < n; c++)
          half[c * n + i] = modes[c];
      }
      for (int c = 0; c < n; c++) {
        hf_test_with_modes(n, line, sign[row], half + c * n, modes);
        for (int a = row > column ? 0 : c; a < n; a++)
          schur[hf_triangle(row * n + a) + column * n + c] = modes[a];
      }
    }
}

static void condense_separably(hf_darcy *darcy, int b) {
  const hf_batch *batch = &darcy->space->batch[b];
  const int n = darcy->space->n;
  vreal *schur = darcy->schur + b * hf_triangle(4 * n);
  hf_separable_condense(&darcy->separable, batch, darcy->least_mobility[b], schur);
  if (!hf_has_flips(batch)) return;
  vreal sign[HF_MAX_TRACES];
  for (int i = 0; i < 4 * n; i++) {
    sign[i] = i % n % 2 ? hf_odd_sign(batch, i / n) : vsplat(1);
    for (int j = 0; j < i; j++)
      schur[hf_triangle(i) + j] *= sign[i] * sign[j];
  }
}

HF_INLINE void condense(int n, hf_darcy *darcy, int b) {
  const hf_space *space = darcy->space;
  const int nodes = n * n;
  const ptrdiff_t size = nodes + 4 * n;
  vreal *matrix = hf_scratch(space);
  if (!darcy->drive && !update_mobility(n, darcy, b)) return;
  darcy->separated[b] = darcy->may_separate && !vany(darcy->leak[b] != 0) &&
                        hf_separable_fits(&darcy->separable, &space->batch[b],
                                          darcy->mobility + (ptrdiff_t)b * nodes);
  if (darcy->separated[b]) {
    condense_separably(darcy, b);
    return;
  }
  vreal *factor = darcy->factor + b * hf_triangle(nodes);
  vreal *schur = darcy->schur + b * hf_triangle(4 * n);
  if (n < 4) hf_prefetch(factor, hf_triangle(nodes) * (int64_t)sizeof(vreal));
  if (darcy->drive)
    hf_driven_assemble(darcy, b, matrix);
  else
    assemble(n, darcy, b, matrix);
  if (vany(darcy->leak[b] != 0)) add_leak(darcy, b, size, matrix);
  if (n < 4) hf_prefetch(schur, hf_triangle(4 * n) * (int64_t)sizeof(vreal));
  hf_eliminate_symmetric(nodes, (int)size, matrix);
  for (int i = 0; i < nodes; i++)
    vcopy(i + 1, matrix + i * size, factor + hf_triangle(i));
  store_schur(n, &space->line, &space->batch[b], matrix + nodes * (size + 1), size, schur);
}

void hf_darcy_condense(hf_darcy *darcy) {
  const hf_space *space = darcy->space;
#pragma omp parallel for schedule(dynamic, 4 * hf_chunk(space)) num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++)
    HF_SPECIALISE(condense, space->n, darcy, b);
}
