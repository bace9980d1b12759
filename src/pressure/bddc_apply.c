#include "pressure/bddc.h"

#include "pressure/bddc_modes.h"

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
  const int middle = hf_middle_count(n);
  const vfloat *first = i ? factor_row(middle, record, i) : record;
  const ptrdiff_t ahead = 1 + 2048 / (hf_record_size(n) * (ptrdiff_t)sizeof(vfloat));
  hf_prefetch(first + ahead * hf_record_size(n),
              (factor_row(middle, record, i + 4) - first) * (int64_t)sizeof(vfloat));
}

// Rows i to i + 3 of L^-1 y, in place. Four at a time hide the latency of their sums. With
// `weigh`, y holds the faces' loads on the middle modes, and otherwise the cell's own on all modes.
HF_INLINE void forward_rows(int i, int n, bool weigh, const vfloat *record, vreal *y,
                            vreal *scaled) {
  const int middle = hf_middle_count(n);
  vreal sum[4];
  const vfloat *row[4];
  for (int r = 0; r < 4; r++) {
    row[r] = factor_row(middle, record, i + r);
    sum[r] = !weigh ? y[i + r] : i < middle ? vwiden(record[i + r]) * y[i + r] : vsplat(0);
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
  const int middle = hf_middle_count(n);
  if (middle == 0) return;
  const hf_batch *batch = &p->bddc->darcy->space->batch[b];
  vreal y[HF_MAX_TRACES];
  for (int side = 0; side < 4; side++) {
    const double *faces[HF_LANES];
    for (int lane = 0; lane < HF_LANES; lane++)
      faces[lane] = p->input + (ptrdiff_t)batch->face[side][lane] * n + 1;
    vload_lanes(n - 2, faces, y + side * (n - 2));
  }
  const vfloat *record = p->bddc->factor + b * hf_record_size(n);
  HF_FOR_STEPS(n, 0, 4, forward_rows, n, true, record, y, p->bddc->forward + (ptrdiff_t)b * middle);
  vcopy(8, y + middle, sides);
}

// Takes z[i] to z[i + 3] out of the earlier unknowns, and gives those that are middle modes.
HF_INLINE void back_rows(int i, int n, bool weigh, const vfloat *record, vreal *restrict z,
                         vreal *restrict found) {
  const int middle = hf_middle_count(n);
  vreal known[4];
  const vfloat *row[4];
  prefetch_rows(n, record, i);
  for (int r = 3; r >= 0; r--) {
    row[r] = factor_row(middle, record, i + r);
    known[r] = z[i + r];
    for (int later = 3; later > r && i < middle; later--)
      known[r] -= vwiden(row[later][i + r]) * known[later];
    if (i < middle) found[i + r] = weigh ? vwiden(record[i + r]) * known[r] : known[r];
  }
  for (int j = 0; j < i && j < middle; j++)
    z[j] -= (vwiden(row[0][j]) * known[0] + vwiden(row[1][j]) * known[1]) +
            (vwiden(row[2][j]) * known[2] + vwiden(row[3][j]) * known[3]);
}

// Gives the cell's share of the middle modes, once the primal ones are known.
HF_INLINE void go_back(int n, const pass *p, int b, vreal *sides) {
  const int middle = hf_middle_count(n);
  if (middle == 0) return;
  vreal z[HF_MAX_TRACES];
  vcopy(middle, p->bddc->forward + (ptrdiff_t)b * middle, z);
  hf_gather(2, &p->bddc->darcy->space->batch[b], p->input, z + middle);
  HF_FOR_STEPS(n, 4 * n - 4, -4, back_rows, n, true, p->bddc->factor + b * hf_record_size(n), z,
               sides);
}

// y = X x
HF_INLINE void cross(int n, const hf_bddc *bddc, int b, const vreal *restrict x,
                     vreal *restrict y) {
  const vfloat *row = bddc->crossing + (ptrdiff_t)b * 4 * n * n;
  vzero(2 * n, y);
  for (int i = 2 * n; i < 4 * n; i += 2, row += 4 * n) {
    vreal sum[2] = {0};
    for (int j = 0; j < 2 * n; j++) {
      const vreal entry[2] = {vwiden(row[j]), vwiden(row[2 * n + j])};
      sum[0] += entry[0] * x[j];
      sum[1] += entry[1] * x[j];
      y[j] += entry[0] * x[i];
      y[j] += entry[1] * x[i + 1];
    }
    vcopy(2, sum, y + i);
  }
}

// As go_forward(), with X T^-1 r for the cell's load.
HF_INLINE void cross_and_go_forward(int n, const hf_bddc *bddc, int b, vreal *sides) {
  const int middle = hf_middle_count(n);
  if (n == 1) return; // degree 0 has no contrast
  vreal y[HF_MAX_TRACES];
  vreal load[HF_MAX_TRACES];
  hf_gather(n, &bddc->darcy->space->batch[b], bddc->along, y);
  cross(n, bddc, b, y, load);
#pragma GCC unroll 36
  for (int i = 0; i < 4 * n; i++)
    y[i] = load[hf_mode_at(n, i)];
  if (middle > 0)
    HF_FOR_STEPS(n, 0, 4, forward_rows, n, false, bddc->factor + b * hf_record_size(n), y,
                 bddc->forward + (ptrdiff_t)b * middle);
  vcopy(8, y + middle, sides);
}

// Gives the cell's part of X (B X - 1) T^-1 r, once the primal modes are known.
HF_INLINE void go_back_and_cross(int n, const hf_bddc *bddc, int b, vreal *sides) {
  const int middle = hf_middle_count(n);
  if (n == 1) return;
  const hf_batch *batch = &bddc->darcy->space->batch[b];
  vreal z[HF_MAX_TRACES];
  vreal found[HF_MAX_TRACES];
  vcopy(middle, bddc->forward + (ptrdiff_t)b * middle, z);
  hf_gather(2, batch, bddc->primal, z + middle);
  vcopy(8, z + middle, found + middle);
  if (middle > 0)
    HF_FOR_STEPS(n, 4 * n - 4, -4, back_rows, n, false, bddc->factor + b * hf_record_size(n), z,
                 found);
  hf_gather(n, batch, bddc->along, z);
#pragma GCC unroll 36
  for (int i = 0; i < 4 * n; i++)
    z[hf_mode_at(n, i)] = found[i] - z[hf_mode_at(n, i)];
  cross(n, bddc, b, z, sides);
}

static void cross_forward_kernel(const void *context, int b, vreal *sides) {
  const hf_bddc *bddc = context;
  HF_SPECIALISE(cross_and_go_forward, bddc->darcy->space->n, bddc, b, sides);
}

static void back_cross_kernel(const void *context, int b, vreal *sides) {
  const hf_bddc *bddc = context;
  HF_SPECIALISE(go_back_and_cross, bddc->darcy->space->n, bddc, b, sides);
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
  if (width > 1) hf_tridiagonal_solve(&bddc->tops, width, r + 1, z + 1);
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

static void apply_by_chords(const hf_bddc *bddc, const double *r, double *z) {
  const hf_space *space = bddc->darcy->space;
  hf_tridiagonal_solve(&bddc->whole, space->n, r, bddc->along);
  hf_sum_narrow_sides(2, space, cross_forward_kernel, bddc, bddc->load);
  if (bddc->coarse.rise) hf_pooling_spread(&bddc->pooling, bddc->load);
  solve_primal(bddc, 2, bddc->load, bddc->primal);
  hf_sum_sides(space, back_cross_kernel, bddc, bddc->load);
  hf_tridiagonal_solve(&bddc->whole, space->n, bddc->load, z);
  hf_combine(space->traces.size, 1, bddc->along, 1, z);
}

void hf_bddc_apply(const hf_bddc *bddc, const double *r, double *z) {
  const hf_space *space = bddc->darcy->space;
  const int n = space->n;
  if (bddc->by_chords) {
    apply_by_chords(bddc, r, z);
    return;
  }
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
