#include "hdg/bddc.h"

#include "base/dense.h"
#include "hdg/sides.h"

HF_INLINE int middle_count(int n) {
  return n > 2 ? 4 * (n - 2) : 0;
}

// The order of elimination: the middle modes of each side, then the four means, then the four tops.
HF_INLINE int mode_at(int n, int place) {
  const int primal = place - middle_count(n);
  if (primal < 0) return n > 2 ? place / (n - 2) * n + 1 + place % (n - 2) : 0;
  return primal % 4 * n + (primal < 4 ? 0 : n - 1);
}

HF_INLINE ptrdiff_t record_size(int n) {
  return middle_count(n) + hf_triangle(middle_count(n)) + 8 * middle_count(n);
}

hf_status hf_bddc_init(hf_bddc *bddc, const hf_darcy *darcy, hf_coarse_kind kind, const bool *fixed,
                       hf_arena *arena) {
  const hf_space *space = darcy->space;
  *bddc = (hf_bddc){.darcy = darcy, .fixed = fixed};
  HF_ALLOC(arena, bddc->factor, space->batch_count * record_size(space->n));
  HF_ALLOC(arena, bddc->forward, (size_t)space->batch_count * middle_count(space->n));
  for (int i = 0; i < 2; i++)
    HF_ALLOC(arena, bddc->primal[i], space->n > 2 ? space->traces.size : 0);
  HF_TRY(hf_agree(space->mesh->comm, hf_chords_init(&bddc->chords, space, fixed, arena)));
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
  for (int lane = 0; lane < space->batch[b].count; lane++) {
    const int cell = b * HF_LANES + lane;
    for (int i = 0; i < 4; i++)
      for (int j = 0; j <= i; j++)
        bddc->coarse.block[cell][i][j] = bddc->coarse.block[cell][j][i] =
            primal[i * stride + j][lane];
    for (int d = 0; d < 2 && space->n > 1; d++) {
      const vreal *tops = primal + (4 + 2 * d) * (stride + 1);
      bddc->chords.block[cell][d][0] = tops[0][lane];
      bddc->chords.block[cell][d][1] = tops[stride + 1][lane];
      bddc->chords.block[cell][d][2] = tops[stride][lane];
    }
  }
}

static void factor_batch(hf_bddc *bddc, int b, const double *diagonal_sums) {
  const hf_space *space = bddc->darcy->space;
  const hf_batch *batch = &space->batch[b];
  const int n = space->n;
  const int middle = middle_count(n);
  const ptrdiff_t size = 4 * n;
  const vreal *schur = bddc->darcy->schur + b * hf_triangle(size);
  int mode[HF_MAX_TRACES];
  vreal unknown[HF_MAX_TRACES]; // 0 for the middle modes of fixed faces
  for (int i = 0; i < size; i++) {
    mode[i] = mode_at(n, i);
    unknown[i] = vsplat(1);
    for (int lane = 0; lane < HF_LANES && batch->rim && i < middle; lane++)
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
  vfloat *record = bddc->factor + b * record_size(n);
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

hf_status hf_bddc_update(hf_bddc *bddc) {
  const hf_space *space = bddc->darcy->space;
  if (space->n > 2) hf_sum_sides(space, diagonal_kernel, bddc->darcy, bddc->primal[0]);
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++)
    factor_batch(bddc, b, bddc->primal[0]);
  if (space->n > 1) hf_chords_update(&bddc->chords);
  return hf_coarse_update(&bddc->coarse);
}

typedef struct {
  const hf_bddc *bddc;
  const double *input;
} pass;

HF_INLINE const vfloat *factor_row(int middle, const vfloat *record, int i) {
  return record + middle +
         (i < middle ? hf_triangle(i) : hf_triangle(middle) + (i - middle) * middle);
}

// The same row of the next batch.
HF_INLINE void prefetch_row(int n, const vfloat *row, int i) {
  const int64_t length = i < middle_count(n) ? i + 4 : middle_count(n);
  hf_prefetch(row + record_size(n), length * (int64_t)sizeof(vfloat));
}

// Eliminates the middle modes from the residual, and gives what that adds to the primal ones.
HF_INLINE void go_forward(int n, const pass *p, int b, vreal *sides) {
  const int middle = middle_count(n);
  const vfloat *record = p->bddc->factor + b * record_size(n);
  vreal *forward = p->bddc->forward + (ptrdiff_t)b * middle;
  hf_gather(n, &p->bddc->darcy->space->batch[b], p->input, sides);
  vreal y[HF_MAX_TRACES];
  for (int i = 0; i < 4 * n; i += 4) {
    // Four rows at a time hide the latency of their sums.
    vreal sum[4];
    const vfloat *row[4];
    for (int r = 0; r < 4; r++) {
      row[r] = factor_row(middle, record, i + r);
      prefetch_row(n, row[r], i);
      sum[r] = i < middle ? vwiden(record[i + r]) * sides[mode_at(n, i + r)] : vsplat(0);
    }
    for (int j = 0; j < i && j < middle; j++)
      for (int r = 0; r < 4; r++)
        sum[r] -= vwiden(row[r][j]) * y[j];
    for (int r = 0; r < 4; r++) {
      for (int j = 0; j < r && i < middle; j++)
        sum[r] -= vwiden(row[r][i + j]) * y[i + j];
      y[i + r] = sum[r];
      if (i < middle) forward[i + r] = sum[r] * vwiden(row[r][i + r]);
      sides[mode_at(n, i + r)] = i < middle ? vsplat(0) : sum[r];
    }
  }
}

// Gives the cell's share of the middle modes, once the primal ones are known.
HF_INLINE void go_back(int n, const pass *p, int b, vreal *sides) {
  const int middle = middle_count(n);
  const vfloat *record = p->bddc->factor + b * record_size(n);
  hf_gather(n, &p->bddc->darcy->space->batch[b], p->input, sides);
  vreal z[HF_MAX_TRACES];
  vcopy(middle, p->bddc->forward + (ptrdiff_t)b * middle, z);
  for (int i = 4 * n - 4; i >= 0; i -= 4) {
    vreal known[4];
    const vfloat *row[4];
    for (int r = 3; r >= 0; r--) {
      row[r] = factor_row(middle, record, i + r);
      prefetch_row(n, row[r], i);
      known[r] = i < middle ? z[i + r] : sides[mode_at(n, i + r)];
      for (int j = 0; j < r && i < middle; j++)
        z[i + j] -= vwiden(row[r][i + j]) * known[r];
      sides[mode_at(n, i + r)] = i < middle ? vwiden(record[i + r]) * known[r] : vsplat(0);
    }
    for (int j = 0; j < i && j < middle; j++)
      z[j] -= (vwiden(row[0][j]) * known[0] + vwiden(row[1][j]) * known[1]) +
              (vwiden(row[2][j]) * known[2] + vwiden(row[3][j]) * known[3]);
  }
}

static void forward_kernel(const void *context, int b, vreal *sides) {
  const pass *p = context;
  HF_SPECIALISE(go_forward, p->bddc->darcy->space->n, p, b, sides);
}

static void back_kernel(const void *context, int b, vreal *sides) {
  const pass *p = context;
  HF_SPECIALISE(go_back, p->bddc->darcy->space->n, p, b, sides);
}

static void solve_primal(const hf_bddc *bddc, const double *r, double *z) {
  const int n = bddc->darcy->space->n;
  hf_coarse_solve(&bddc->coarse, n, r, z);
  if (n > 1) hf_chords_solve(&bddc->chords, n, r + n - 1, z + n - 1);
}

void hf_bddc_apply(const hf_bddc *bddc, const double *r, double *z) {
  const hf_space *space = bddc->darcy->space;
  if (space->n <= 2) {
    solve_primal(bddc, r, z);
    return;
  }
  // The middle modes of `solution` are never written, and stay zero.
  double *load = bddc->primal[0];
  double *solution = bddc->primal[1];
  hf_add_sides(space, forward_kernel, &(pass){bddc, r}, r, load);
  solve_primal(bddc, load, solution);
  hf_add_sides(space, back_kernel, &(pass){bddc, solution}, solution, z);
}
