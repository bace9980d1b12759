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

// Rows go through the factor a few at a time, which hides the latency of their sums.
enum { MAX_ROWS = 4 };

HF_INLINE int rows_at_once(hf_element e) {
  return e.dimension == 2 ? 4 : 3;
}

// Those from row i on, of a batch at least 2 KB ahead.
HF_INLINE void prefetch_rows(hf_element e, const vfloat *record, int i) {
  const int middle = hf_middle_count(e);
  const vfloat *first = i ? factor_row(middle, record, i) : record;
  const ptrdiff_t ahead = 1 + 2048 / (hf_record_size(e) * (ptrdiff_t)sizeof(vfloat));
  hf_prefetch(first + ahead * hf_record_size(e),
              (factor_row(middle, record, i + rows_at_once(e)) - first) * (int64_t)sizeof(vfloat));
}

// The rows from i on of L^-1 y, in place. With `weigh`, y holds the faces' loads on the middle
// modes, and otherwise the cell's own on all modes.
HF_INLINE void forward_rows(int i, hf_element e, bool weigh, const vfloat *record, vreal *y,
                            vreal *scaled) {
  const int middle = hf_middle_count(e);
  const int rows = rows_at_once(e);
  vreal sum[MAX_ROWS];
  const vfloat *row[MAX_ROWS];
  for (int r = 0; r < rows; r++) {
    row[r] = factor_row(middle, record, i + r);
    sum[r] = !weigh ? y[i + r] : i < middle ? vwiden(record[i + r]) * y[i + r] : vsplat(0);
  }
  prefetch_rows(e, record, i);
  for (int j = 0; j < i && j < middle; j++)
    for (int r = 0; r < rows; r++)
      sum[r] -= vwiden(row[r][j]) * y[j];
  for (int r = 0; r < rows; r++) {
    for (int j = 0; j < r && i < middle; j++)
      sum[r] -= vwiden(row[r][i + j]) * sum[j];
    y[i + r] = sum[r];
    if (i < middle) scaled[i + r] = sum[r] * vwiden(row[r][i + r]);
  }
}

// Eliminates the middle modes from y, and gives the primal ones' loads.
HF_INLINE void eliminate_middle(hf_element e, const hf_bddc *bddc, int b, bool weigh, vreal *y,
                                vreal *sides) {
  const int middle = hf_middle_count(e);
  if (middle > 0)
    HF_FOR_STEPS(hf_traces(e) / rows_at_once(e), 0, rows_at_once(e), forward_rows, e, weigh,
                 bddc->factor + b * hf_record_size(e), y, bddc->forward + (ptrdiff_t)b * middle);
  vcopy(hf_primal_count(e), y + middle, sides);
}

// Gives what the residual on the middle modes adds to that on the primal ones.
HF_INLINE void go_forward(hf_element e, const pass *p, int b, vreal *sides) {
  const int width = hf_middle_width(e);
  if (width == 0) return;
  const hf_batch *batch = &p->bddc->darcy->space->batch[b];
  vreal y[HF_MAX_TRACES];
  for (int side = 0; side < hf_sides(e); side++) {
    const double *faces[HF_LANES];
    for (int lane = 0; lane < HF_LANES; lane++)
      faces[lane] = p->input + (ptrdiff_t)batch->face[side][lane] * hf_points(e) + 1;
    vreal *own = y + side * width;
    vload_lanes(hf_points(e) - 2, faces, own);
    for (int i = e.n - 2; i < width; i++)
      own[i] = own[hf_middle_mode(e, i) - 1];
  }
  eliminate_middle(e, p->bddc, b, true, y, sides);
}

// Takes the unknowns from z[i] on out of the earlier ones, and gives those that are middle modes.
HF_INLINE void back_rows(int i, hf_element e, bool weigh, const vfloat *record, vreal *restrict z,
                         vreal *restrict found) {
  const int middle = hf_middle_count(e);
  const int rows = rows_at_once(e);
  vreal known[MAX_ROWS];
  const vfloat *row[MAX_ROWS];
  prefetch_rows(e, record, i);
  for (int r = rows - 1; r >= 0; r--) {
    row[r] = factor_row(middle, record, i + r);
    known[r] = z[i + r];
    for (int later = rows - 1; later > r && i < middle; later--)
      known[r] -= vwiden(row[later][i + r]) * known[later];
    if (i < middle) found[i + r] = weigh ? vwiden(record[i + r]) * known[r] : known[r];
  }
  for (int j = 0; j < i && j < middle; j++) {
    vreal sum = z[j];
    for (int r = 0; r < rows; r++)
      sum -= vwiden(row[r][j]) * known[r];
    z[j] = sum;
  }
}

// Finds the middle modes, once the primal ones are known. Those are left after them in z.
HF_INLINE void recover_middle(hf_element e, const hf_bddc *bddc, int b, bool weigh, vreal *z,
                              vreal *found) {
  const int middle = hf_middle_count(e);
  const int rows = rows_at_once(e);
  vcopy(middle, bddc->forward + (ptrdiff_t)b * middle, z);
  hf_gather_narrow(e, hf_primal_width(e), &bddc->darcy->space->batch[b], bddc->primal, z + middle);
  if (middle > 0)
    HF_FOR_STEPS(hf_traces(e) / rows, hf_traces(e) - rows, -rows, back_rows, e, weigh,
                 bddc->factor + b * hf_record_size(e), z, found);
}

// Gives the cell's share of the middle modes.
HF_INLINE void go_back(hf_element e, const hf_bddc *bddc, int b, vreal *sides) {
  vreal z[HF_MAX_TRACES];
  if (hf_middle_count(e) > 0) recover_middle(e, bddc, b, true, z, sides);
}

// y = X x
HF_INLINE void cross(hf_element e, const hf_bddc *bddc, int b, const vreal *restrict x,
                     vreal *restrict y) {
  const vfloat *row = bddc->crossing + b * hf_crossing_size(e);
  vzero(2 * hf_points(e), y);
  HF_FOR_DIRECTIONS (e, d) {
    const int earlier = 2 * d * hf_points(e);
    for (int i = earlier; d > 0 && i < earlier + 2 * hf_points(e); i += 2, row += 2 * earlier) {
      vreal sum[2] = {0};
      for (int j = 0; j < earlier; j++) {
        const vreal entry[2] = {vwiden(row[j]), vwiden(row[earlier + j])};
        sum[0] += entry[0] * x[j];
        sum[1] += entry[1] * x[j];
        y[j] += entry[0] * x[i];
        y[j] += entry[1] * x[i + 1];
      }
      vcopy(2, sum, y + i);
    }
  }
}

// As go_forward(), with X T^-1 r for the cell's load.
HF_INLINE void cross_and_go_forward(hf_element e, const hf_bddc *bddc, int b, vreal *sides) {
  if (e.n == 1) return; // degree 0 has no contrast
  vreal y[HF_MAX_TRACES];
  vreal load[HF_MAX_TRACES];
  hf_gather(e, &bddc->darcy->space->batch[b], bddc->along, y);
  cross(e, bddc, b, y, load);
#pragma GCC unroll 36
  for (int i = 0; i < hf_traces(e); i++)
    y[i] = load[hf_mode_at(e, i)];
  eliminate_middle(e, bddc, b, false, y, sides);
}

// Gives the cell's part of X (B X - 1) T^-1 r, once the primal modes are known.
HF_INLINE void go_back_and_cross(hf_element e, const hf_bddc *bddc, int b, vreal *sides) {
  const int middle = hf_middle_count(e);
  if (e.n == 1) return;
  vreal z[HF_MAX_TRACES];
  vreal found[HF_MAX_TRACES];
  recover_middle(e, bddc, b, false, z, found);
  vcopy(hf_primal_count(e), z + middle, found + middle);
  hf_gather(e, &bddc->darcy->space->batch[b], bddc->along, z);
#pragma GCC unroll 36
  for (int i = 0; i < hf_traces(e); i++)
    z[hf_mode_at(e, i)] = found[i] - z[hf_mode_at(e, i)];
  cross(e, bddc, b, z, sides);
}

static void cross_forward_kernel(const void *context, int b, vreal *sides) {
  const hf_bddc *bddc = context;
  HF_SPECIALISE(cross_and_go_forward, bddc->darcy->space->element, bddc, b, sides);
}

static void back_cross_kernel(const void *context, int b, vreal *sides) {
  const hf_bddc *bddc = context;
  HF_SPECIALISE(go_back_and_cross, bddc->darcy->space->element, bddc, b, sides);
}

static void forward_kernel(const void *context, int b, vreal *sides) {
  const pass *p = context;
  HF_SPECIALISE(go_forward, p->bddc->darcy->space->element, p, b, sides);
}

static void back_kernel(const void *context, int b, vreal *sides) {
  const hf_bddc *bddc = context;
  HF_SPECIALISE(go_back, bddc->darcy->space->element, bddc, b, sides);
}

// The vectors hold each face's primal modes.
static void solve_primal(const hf_bddc *bddc, const double *r, double *z) {
  const int width = hf_primal_width(bddc->darcy->space->element);
  hf_coarse_solve(&bddc->coarse, r, z);
  if (width > 1) hf_tridiagonal_solve(&bddc->tops, width, r + width - 1, z + width - 1);
  if (width > 2) hf_coarse_solve(&bddc->sheets[bddc->darcy->space->scheme.degree].coarse, r, z);
}

HF_INLINE void add_primal(hf_element e, int face_count, const double *restrict r,
                          double *restrict primal) {
#pragma omp for nowait
  for (ptrdiff_t face = 0; face < face_count; face++)
    for (int a = 0; a < hf_primal_width(e); a++)
      primal[face * hf_primal_width(e) + a] += r[face * hf_points(e) + hf_primal_mode(e, a)];
}

HF_INLINE void join_modes(hf_element e, int face_count, const double *restrict primal,
                          const double *restrict middle, double *restrict z) {
#pragma omp for nowait
  for (ptrdiff_t face = 0; face < face_count; face++) {
    for (int a = 0; a < hf_primal_width(e); a++)
      z[face * hf_points(e) + hf_primal_mode(e, a)] = primal[face * hf_primal_width(e) + a];
    for (int a = 0; a < hf_middle_width(e); a++)
      z[face * hf_points(e) + hf_middle_mode(e, a)] = middle[face * hf_middle_width(e) + a];
  }
}

static void apply_by_chords(const hf_bddc *bddc, const double *r, double *z) {
  const hf_space *space = bddc->darcy->space;
  hf_tridiagonal_solve(&bddc->whole, hf_points(space->element), r, bddc->along);
  hf_sum_narrow_sides(hf_primal_width(space->element), space, cross_forward_kernel, bddc,
                      bddc->load);
  const hf_junctions *junctions = &bddc->darcy->junctions; // what they join is a part of X
  const int modes = hf_points(space->element);
  const int primal = hf_primal_width(space->element);
  if (space->faults.any) hf_junctions_cross(junctions, 1, modes, bddc->along, primal, bddc->load);
  if (bddc->coarse.rise) hf_pooling_spread(&bddc->pooling, bddc->load);
  solve_primal(bddc, bddc->load, bddc->primal);
  hf_sum_sides(space, back_cross_kernel, bddc, bddc->load);
  if (space->faults.any) {
    hf_junctions_cross(junctions, 1, primal, bddc->primal, modes, bddc->load);
    hf_junctions_cross(junctions, -1, modes, bddc->along, modes, bddc->load);
  }
  hf_tridiagonal_solve(&bddc->whole, hf_points(space->element), bddc->load, z);
  hf_combine(space->traces.size, 1, bddc->along, 1, z);
  for (int mode = 1; mode < space->scheme.degree && bddc->by_sheets; mode++)
    hf_coarse_solve(&bddc->sheets[mode].coarse, r, z);
}

void hf_bddc_apply(const hf_bddc *bddc, const double *r, double *z) {
  const hf_space *space = bddc->darcy->space;
  const hf_element e = space->element;
  if (bddc->by_chords) {
    apply_by_chords(bddc, r, z);
    return;
  }
  if (hf_middle_width(e) == 0) {
    solve_primal(bddc, r, z);
    return;
  }
  hf_sum_narrow_sides(hf_primal_width(e), space, forward_kernel, &(pass){bddc, r}, bddc->load);
#pragma omp parallel num_threads(space->parts.count)
  HF_SPECIALISE(add_primal, e, space->mesh->face_count, r, bddc->load);
  solve_primal(bddc, bddc->load, bddc->primal);
  double *middle = bddc->load;
  hf_sum_narrow_sides(hf_middle_width(e), space, back_kernel, bddc, middle);
#pragma omp parallel num_threads(space->parts.count)
  HF_SPECIALISE(join_modes, e, space->mesh->face_count, bddc->primal, middle, z);
}
