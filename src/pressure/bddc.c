#include "pressure/bddc.h"

#include "base/dense.h"
#include "space/space.h"

HF_INLINE int middle_count(int n) {
  return n > 2 ? 4 * (n - 2) : 0;
}

// The order of elimination: the middle modes of each side, then each side's mean and top.
HF_INLINE int mode_at(int n, int place) {
  const int primal = place - middle_count(n);
  if (n == 1) return place;
  if (primal < 0) return n > 2 ? place / (n - 2) * n + 1 + place % (n - 2) : 0;
  return primal / 2 * n + (primal % 2 ? n - 1 : 0);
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
  const size_t faces = space->n > 2 ? space->mesh->face_count : 0;
  HF_ALLOC(arena, bddc->load, faces * space->n);
  HF_ALLOC(arena, bddc->primal, faces * 2);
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
  const ptrdiff_t step = space->n > 1 ? 2 : 1; // from side to side
  for (int lane = 0; lane < space->batch[b].count; lane++) {
    const int cell = b * HF_LANES + lane;
    for (int i = 0; i < 4; i++)
      for (int j = 0; j <= i; j++)
        bddc->coarse.block[cell][i][j] = bddc->coarse.block[cell][j][i] =
            primal[step * (i * stride + j)][lane];
    for (int d = 0; d < 2 && space->n > 1; d++) {
      const vreal *tops = primal + (4 * d + 1) * (stride + 1);
      bddc->chords.block[cell][d][0] = tops[0][lane];
      bddc->chords.block[cell][d][1] = tops[2 * stride + 2][lane];
      bddc->chords.block[cell][d][2] = tops[2 * stride][lane];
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
  if (space->n > 2) hf_sum_sides(space, diagonal_kernel, bddc->darcy, bddc->load);
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++)
    factor_batch(bddc, b, bddc->load);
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

// Rows i to i + 3 of a batch at least 2 KB ahead.
HF_INLINE void prefetch_rows(int n, const vfloat *record, int i) {
  const int middle = middle_count(n);
  const vfloat *first = i ? factor_row(middle, record, i) : record;
  const ptrdiff_t ahead = 1 + 2048 / (record_size(n) * (ptrdiff_t)sizeof(vfloat));
  hf_prefetch(first + ahead * record_size(n),
              (factor_row(middle, record, i + 4) - first) * (int64_t)sizeof(vfloat));
}

// Rows i to i + 3 of L^-1 y, in place. Four at a time hide the latency of their sums.
HF_INLINE void forward_rows(int i, int n, const vfloat *record, vreal *y, vreal *scaled) {
  const int middle = middle_count(n);
  vreal sum[4];
  const vfloat *row[4];
  for (int r = 0; r < 4; r++) {
    row[r] = factor_row(middle, record, i + r);
    sum[r] = i < middle ? vwiden(record[i + r]) * y[i + r] : vsplat(0);
  }
  prefetch_rows(n, record, i);
  for (int j = 0; j < i && j < middle; j++)
    for (int r = 0; r < 4; r++)
      sum[r] -= vwiden(row[r][j]) * y[j];
  for (int r = 0; r < 4; r++) {
    for (int j = 0; j < r && i < middle; j++)
      sum[r] -= vwiden(row[r][i + j]) * sum[j];
    y[i + r] = sum[r];
    if (i < middle) scaled[i + r] = sum[r] * vwiden(row[r][i + r]);
  }
}

// Eliminates the middle modes from the residual, and gives what that adds to the primal ones.
HF_INLINE void go_forward(int n, const pass *p, int b, vreal *sides) {
  const int middle = middle_count(n);
  if (middle == 0) return;
  const hf_batch *batch = &p->bddc->darcy->space->batch[b];
  vreal y[HF_MAX_TRACES];
  for (int side = 0; side < 4; side++) {
    const double *faces[HF_LANES];
    for (int lane = 0; lane < HF_LANES; lane++)
      faces[lane] = p->input + (ptrdiff_t)batch->face[side][lane] * n + 1;
    vload_lanes(n - 2, faces, y + side * (n - 2));
  }
  const vfloat *record = p->bddc->factor + b * record_size(n);
  HF_FOR_STEPS(n, 0, 4, forward_rows, n, record, y, p->bddc->forward + (ptrdiff_t)b * middle);
  vcopy(8, y + middle, sides);
}

// Takes z[i] to z[i + 3] out of the earlier unknowns, and weighs those that are middle modes.
HF_INLINE void back_rows(int i, int n, const vfloat *record, vreal *restrict z,
                         vreal *restrict weighed) {
  const int middle = middle_count(n);
  vreal known[4];
  const vfloat *row[4];
  prefetch_rows(n, record, i);
  for (int r = 3; r >= 0; r--) {
    row[r] = factor_row(middle, record, i + r);
    known[r] = z[i + r];
    for (int later = 3; later > r && i < middle; later--)
      known[r] -= vwiden(row[later][i + r]) * known[later];
    if (i < middle) weighed[i + r] = vwiden(record[i + r]) * known[r];
  }
  for (int j = 0; j < i && j < middle; j++)
    z[j] -= (vwiden(row[0][j]) * known[0] + vwiden(row[1][j]) * known[1]) +
            (vwiden(row[2][j]) * known[2] + vwiden(row[3][j]) * known[3]);
}

// Gives the cell's share of the middle modes, once the primal ones are known.
HF_INLINE void go_back(int n, const pass *p, int b, vreal *sides) {
  const int middle = middle_count(n);
  if (middle == 0) return;
  vreal z[HF_MAX_TRACES];
  vcopy(middle, p->bddc->forward + (ptrdiff_t)b * middle, z);
  hf_gather(2, &p->bddc->darcy->space->batch[b], p->input, z + middle);
  HF_FOR_STEPS(n, 4 * n - 4, -4, back_rows, n, p->bddc->factor + b * record_size(n), z, sides);
}

static void forward_kernel(const void *context, int b, vreal *sides) {
  const pass *p = context;
  HF_SPECIALISE(go_forward, p->bddc->darcy->space->n, p, b, sides);
}

static void back_kernel(const void *context, int b, vreal *sides) {
  const pass *p = context;
  HF_SPECIALISE(go_back, p->bddc->darcy->space->n, p, b, sides);
}

// The vectors hold each face's mean and, unless the width is 1, its top.
static void solve_primal(const hf_bddc *bddc, int width, const double *r, double *z) {
  hf_coarse_solve(&bddc->coarse, width, r, z);
  if (width > 1) hf_chords_solve(&bddc->chords, width, r + 1, z + 1);
}

HF_INLINE void join_modes(int n, int face_count, const double *restrict primal,
                          const double *restrict middle, double *restrict z) {
#pragma omp for nowait
  for (ptrdiff_t face = 0; face < face_count; face++) {
    z[face * n] = primal[2 * face];
    for (int a = 0; a < n - 2; a++)
      z[face * n + 1 + a] = middle[face * (n - 2) + a];
    z[face * n + n - 1] = primal[2 * face + 1];
  }
}

void hf_bddc_apply(const hf_bddc *bddc, const double *r, double *z) {
  const hf_space *space = bddc->darcy->space;
  const int n = space->n;
  if (n <= 2) {
    solve_primal(bddc, n, r, z);
    return;
  }
  double *load = bddc->load;
  hf_sum_narrow_sides(2, space, forward_kernel, &(pass){bddc, r}, load);
#pragma omp parallel for num_threads(space->parts.count)
  for (ptrdiff_t face = 0; face < space->mesh->face_count; face++) {
    load[2 * face] += r[face * n];
    load[2 * face + 1] += r[face * n + n - 1];
  }
  solve_primal(bddc, 2, load, bddc->primal);
  double *middle = bddc->load;
  hf_sum_narrow_sides(n - 2, space, back_kernel, &(pass){bddc, bddc->primal}, middle);
#pragma omp parallel num_threads(space->parts.count)
  HF_SPECIALISE(join_modes, n, space->mesh->face_count, bddc->primal, middle, z);
}
