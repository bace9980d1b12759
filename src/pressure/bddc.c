#include "pressure/bddc.h"

#include "pressure/bddc_modes.h"
#include "pressure/contrast.h"
#include "space/space.h"

// Beyond this, averages by stiffness take half as many iterations again as on squares.
static const double greatest_contrast = 12;

// Unspread loads make the coarse problem too soft by up to the square of the degree. Below this
// degree the smoother mends that well enough.
static const int spread_from_degree = 5;

hf_status hf_bddc_init(hf_bddc *bddc, const hf_darcy *darcy, hf_coarse_kind kind, const bool *fixed,
                       hf_arena *arena) {
  const hf_space *space = darcy->space;
  *bddc = (hf_bddc){.darcy = darcy, .fixed = fixed, .kinds = {kind, kind}};
  HF_ALLOC(arena, bddc->factor, space->batch_count * hf_record_size(space->n));
  HF_ALLOC(arena, bddc->forward, (size_t)space->batch_count * hf_middle_count(space->n));
  HF_ALLOC(arena, bddc->top_blocks, space->batch_count * hf_triangle(4));
  HF_ALLOC(arena, bddc->crossing, (size_t)space->batch_count * 4 * space->n * space->n);
  const size_t faces = space->mesh->face_count;
  HF_ALLOC(arena, bddc->along, faces * space->n);
  HF_ALLOC(arena, bddc->load, faces * space->n);
  HF_ALLOC(arena, bddc->primal, faces * 2);
  HF_TRY(hf_agree(space->mesh->comm, hf_chords_init(&bddc->chords, space, arena)));
  hf_tridiagonal_init(&bddc->tops, &bddc->chords, fixed, 1, HF_WEAK_IN_ROWS, arena);
  hf_tridiagonal_init(&bddc->whole, &bddc->chords, fixed, space->n, HF_WEAK_IN_STACKS, arena);
  hf_pooling_init(&bddc->pooling, darcy, &bddc->coarse, &bddc->chords, arena);
  HF_TRY(hf_agree(space->mesh->comm, hf_arena_status(arena)));
  return hf_coarse_init(&bddc->coarse, space, kind, fixed, arena);
}

void hf_bddc_free(hf_bddc *bddc) {
  hf_coarse_free(&bddc->coarse);
}

static void diagonal_kernel(const void *context, int b, vreal *sides) {
  const hf_darcy *darcy = context;
  const int size = 4 * darcy->space->n;
  for (int i = 0; i < size; i++)
    sides[i] = darcy->schur[b * hf_triangle(size) + hf_triangle(i) + i];
}

static void hand_over_primal(hf_bddc *bddc, int b, const vreal *primal, ptrdiff_t stride) {
  const hf_space *space = bddc->darcy->space;
  const ptrdiff_t step = space->n > 1 ? 2 : 1; // from side to side
  for (int lane = 0; lane < space->batch[b].count; lane++) {
    const int cell = b * HF_LANES + lane;
    for (int i = 0; i < 4; i++)
      for (int j = 0; j <= i; j++)
        bddc->coarse.block[cell][i][j] = bddc->coarse.block[cell][j][i] =
            primal[step * (i * stride + j)][lane];
  }
  vreal *tops = bddc->top_blocks + b * hf_triangle(4);
  for (int i = 0; i < 4 && space->n > 1; i++)
    for (int j = 0; j <= i; j++)
      *tops++ = primal[(2 * i + 1) * stride + 2 * j + 1];
}

static void factor_batch(hf_bddc *bddc, int b, const double *diagonal_sums) {
  const hf_space *space = bddc->darcy->space;
  const hf_batch *batch = &space->batch[b];
  const int n = space->n;
  const int middle = hf_middle_count(n);
  const ptrdiff_t size = 4 * n;
  const vreal *schur = bddc->darcy->schur + b * hf_triangle(size);
  int mode[HF_MAX_TRACES];
  vreal unknown[HF_MAX_TRACES]; // 0 for the middle modes of fixed faces
  for (int i = 0; i < size; i++) {
    mode[i] = hf_mode_at(n, i);
    unknown[i] = vsplat(1);
    for (int lane = 0; lane < HF_LANES && batch->borders && i < middle; lane++)
      unknown[i][lane] = !bddc->fixed[batch->face[mode[i] / n][lane]];
  }
  vreal *matrix = hf_scratch(space);
  for (int i = 0; i < size; i++) {
    for (int j = 0; j < i; j++)
      matrix[i * size + j] = unknown[i] * unknown[j] *
                             (mode[i] > mode[j] ? schur[hf_triangle(mode[i]) + mode[j]]
                                                : schur[hf_triangle(mode[j]) + mode[i]]);
    matrix[i * size + i] = schur[hf_triangle(mode[i]) + mode[i]];
  }
  vfloat *record = bddc->factor + b * hf_record_size(n);
  vreal sums[HF_MAX_TRACES];
  if (middle > 0) hf_gather(n, batch, diagonal_sums, sums);
  for (int i = 0; i < middle && i < size; i++)
    *record++ = vnarrow(unknown[i] * matrix[i * size + i] / sums[mode[i]]);
  hf_eliminate_symmetric(middle, (int)size, matrix);
  for (int i = 0; i < size; i++)
    for (int j = 0; j <= i && j < middle; j++)
      *record++ = vnarrow(matrix[i * size + j]);
  hand_over_primal(bddc, b, matrix + middle * (size + 1), size);
}

// Leaves out fixed faces.
static void copy_crossing(hf_bddc *bddc, int b) {
  const hf_space *space = bddc->darcy->space;
  const int n = space->n;
  const vreal *schur = bddc->darcy->schur + b * hf_triangle(4 * n);
  vreal unknown[4];
  for (int side = 0; side < 4; side++)
    for (int lane = 0; lane < HF_LANES; lane++)
      unknown[side][lane] = !bddc->fixed[space->batch[b].face[side][lane]];
  vfloat *crossing = bddc->crossing + (ptrdiff_t)b * 4 * n * n;
  for (int i = 2 * n; i < 4 * n; i++)
    for (int j = 0; j < 2 * n; j++)
      *crossing++ = vnarrow(unknown[i / n] * unknown[j >= n] * schur[hf_triangle(i) + j]);
}

hf_status hf_bddc_update(hf_bddc *bddc) {
  const hf_space *space = bddc->darcy->space;
  if (space->n > 2) hf_sum_sides(space, diagonal_kernel, bddc->darcy, bddc->load);
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++)
    factor_batch(bddc, b, bddc->load);
  if (space->n > 1) hf_tridiagonal_update(&bddc->tops, bddc->top_blocks);
  bddc->by_chords = hf_cell_contrast(bddc->darcy, &bddc->coarse) > greatest_contrast;
  if (bddc->by_chords) {
#pragma omp parallel for num_threads(space->parts.count)
    for (int b = 0; b < space->batch_count; b++)
      copy_crossing(bddc, b);
    hf_tridiagonal_update(&bddc->whole, bddc->darcy->schur);
    hf_pooling_update(&bddc->pooling);
  }
  bddc->coarse.joining = bddc->by_chords ? bddc->pooling.pooled : NULL;
  hf_coarse_set_kind(&bddc->coarse, bddc->kinds[bddc->by_chords]);
  HF_TRY(hf_coarse_update(&bddc->coarse));
  const bool spread = bddc->by_chords && bddc->coarse.kind == HF_COARSE_CELLS &&
                      space->scheme.degree >= spread_from_degree;
  if (spread) hf_pooling_weigh(&bddc->pooling);
  bddc->coarse.rise = spread ? bddc->pooling.rise : NULL;
  return HF_OK;
}
