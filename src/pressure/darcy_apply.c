// What the condensed cells do with traces: the operator, the residual and the recovery of the flow.
#include "base/dense.h"
#include "pressure/darcy.h"
#include "pressure/darcy_sides.h"
#include "pressure/driven.h"
#include "space/space.h"

// Turns modes from the faces' direction to the cells', or back.
HF_INLINE void orient_modes(int n, const hf_batch *batch, vreal *modes) {
  for (int side = 0; side < 4; side++)
    for (int a = 1; a < n && batch->flips[side]; a += 2)
      modes[side * n + a] *= hf_odd_sign(batch, side);
}

HF_INLINE void read_traces(int n, const hf_darcy *darcy, int b, const double *traces,
                           vreal *sides) {
  const hf_batch *batch = &darcy->space->batch[b];
  vreal modes[HF_MAX_TRACES];
  hf_gather(n, batch, traces, modes);
  for (int side = 0; side < 4; side++)
    for (int j = 0; j < n; j++) {
      vreal sum = vsplat(0);
      for (int a = 0; a < n; a++)
        sum += darcy->space->line.mode[j][a] * modes[side * n + a];
      sides[side * n + j] = sum;
    }
  hf_orient(n, batch, 1, sides);
}

// Those of a local vector.
HF_INLINE void find_fluxes(int n, const hf_darcy *darcy, int b, bool loaded, hf_response *to) {
  if (darcy->drive) {
    hf_driven_fluxes(darcy, b, loaded, to);
    return;
  }
  const vreal *local = to->local;
  vreal *flux = to->flux;
  vreal *outflow = to->outflow;
  const hf_line_basis *line = &darcy->space->line;
  const vreal *mobility = darcy->mobility + (ptrdiff_t)b * n * n;
  vreal gradient[2 * HF_MAX_NODES];
  hf_gradient(n, line, local, gradient);
  vcopy(2 * n * n, gradient, flux);
  hf_darcy_flux(n, line, &darcy->space->batch[b], flux);
  vreal energy = vsplat(0);
  for (int d = 0; d < 2; d++)
    for (int i = d * n * n; i < (d + 1) * n * n; i++) {
      energy -= mobility[i - d * n * n] * flux[i] * gradient[i];
      flux[i] = mobility[i - d * n * n] * flux[i];
    }
  hf_normal_flux(n, line, flux, outflow);
  vreal inner[HF_MAX_TRACES];
  hf_to_sides(n, line, local, inner);
  for (int side = 0; side < 4; side++)
    for (int j = 0; j < n; j++)
      outflow[side * n + j] +=
          hf_darcy_tau(n, darcy, b, side, j) * (inner[side * n + j] - local[n * n + side * n + j]);
  to->energy = energy;
}

// Face to volume, local solve, volume to face.
HF_INLINE void respond(int n, const hf_darcy *darcy, int b, bool loaded, const double *traces,
                       hf_response *to) {
  const hf_space *space = darcy->space;
  if (n < 7 && !darcy->separated[b])
    hf_prefetch(darcy->factor + b * hf_triangle(n * n),
                hf_triangle(n * n) * (int64_t)sizeof(vreal));
  vzero(n * n, to->local);
  read_traces(n, darcy, b, traces, to->local + n * n);
  find_fluxes(n, darcy, b, loaded, to);
  if (darcy->drive)
    hf_add_subcell_divergence(n, to->subfaces, to->local);
  else
    hf_add_divergence(n, &space->line, to->flux, to->outflow, to->local);
  if (loaded && (darcy->source || vany(darcy->supply[b] != 0))) {
    vreal areas[HF_MAX_NODES];
    hf_node_areas(n, space, &space->batch[b], areas);
    const vreal even = darcy->supply[b] / space->area[b];
    for (int i = 0; i < n * n; i++)
      to->local[i] -=
          areas[i] * (darcy->source ? even + darcy->source[(ptrdiff_t)b * n * n + i] : even);
  }
  for (int i = 0; i < n * n; i++)
    to->local[i] = -to->local[i];
  if (darcy->separated[b])
    hf_separable_solve(&darcy->separable, &space->batch[b], darcy->least_mobility[b], to->local);
  else
    hf_solve_symmetric(n * n, darcy->factor + b * hf_triangle(n * n), to->local);
  find_fluxes(n, darcy, b, loaded, to);
}

typedef struct {
  const hf_darcy *darcy;
  const double *traces;
  bool loaded;
  hf_flow *flow; // when recovering
} request;

// Unloaded, this is the operator. Loaded, it is the residual, or with a flow the recovery.
HF_INLINE void solve_locally(int n, const request *asked, int b, vreal *sides) {
  const hf_darcy *darcy = asked->darcy;
  const hf_batch *batch = &darcy->space->batch[b];
  hf_response found;
  respond(n, darcy, b, asked->loaded, asked->traces, &found);
  if (asked->flow) {
    const hf_batch_flow flow = hf_flow_in(n, asked->flow, b);
    vcopy(n * n, found.local, darcy->pressure + (ptrdiff_t)b * n * n);
    vcopy(2 * n * n, found.flux, flow.flux);
    vcopy(4 * n, found.outflow, flow.outflow);
    if (darcy->drive) {
      const hf_subcell_flow rest = hf_subcell_flow_in(n, asked->flow, b);
      vcopy(hf_subfaces(n), found.subfaces, rest.flux);
      vcopy(hf_subfaces(n), found.skew, rest.skew);
    }
    vcopy(4 * n, found.outflow, sides);
    hf_orient(n, batch, 1, sides);
    darcy->energy[b] = found.energy;
    return;
  }
  for (int side = 0; side < 4; side++)
    hf_test_with_modes(n, &darcy->space->line, hf_odd_sign(batch, side), found.outflow + side * n,
                       sides + side * n);
  for (int i = 0; i < 4 * n && !asked->loaded; i++)
    sides[i] = -sides[i];
}

static void sumfact_kernel(const void *context, int b, vreal *sides) {
  const request *asked = context;
  HF_SPECIALISE(solve_locally, asked->darcy->space->n, asked, b, sides);
}

// One core reads several streams faster than one. So large blocks go in groups, and in step with
// rows i and i + 1 of block b, a slice of each block of the next group is fetched.
HF_INLINE void fetch_next_group(int i, int n, const vreal *blocks, int b) {
  enum { GROUP = 8, LINE = 64, SLICE = sizeof(vreal) / GROUP };
  const ptrdiff_t size = hf_triangle(4 * n);
  const vreal *group = blocks + (b - b % GROUP + GROUP) * size;
  const ptrdiff_t start = b % GROUP * size * SLICE;
  const ptrdiff_t end = hf_triangle(i + 2) * SLICE;
  for (ptrdiff_t at = (hf_triangle(i) * SLICE + LINE - 1) / LINE * LINE; at < end; at += LINE)
    for (int member = 0; member < GROUP; member++)
      __builtin_prefetch((const char *)(group + member * size) + start + at);
}

// Two rows at a time, which halves the traffic in y and hides the latency of the rows' sums.
HF_INLINE void multiply_rows(int i, int n, const vreal *restrict blocks, int b,
                             const vreal *restrict x, vreal *restrict y) {
  const vreal *upper = blocks + b * hf_triangle(4 * n) + hf_triangle(i);
  const vreal *lower = upper + i + 1;
  vreal sum[2] = {upper[i] * x[i] + lower[i] * x[i + 1], lower[i] * x[i] + lower[i + 1] * x[i + 1]};
  if (n > 3)
    fetch_next_group(i, n, blocks, b);
  else
    hf_prefetch((const char *)upper + 4096, (2 * i + 3) * (int64_t)sizeof(vreal));
  for (int j = 0; j < i; j++) {
    sum[0] += upper[j] * x[j];
    sum[1] += lower[j] * x[j];
    y[j] = y[j] + upper[j] * x[i] + lower[j] * x[i + 1];
  }
  y[i] = sum[0];
  y[i + 1] = sum[1];
}

HF_INLINE void multiply_cached(int n, const request *asked, int b, vreal *y) {
  const hf_darcy *darcy = asked->darcy;
  const hf_batch *batch = &darcy->space->batch[b];
  vreal x[HF_MAX_TRACES];
  hf_gather(n, batch, asked->traces, x);
  if (n >= HF_SEPARABLE_FROM && darcy->separated[b]) {
    orient_modes(n, batch, x);
    hf_separable_multiply(&darcy->separable, batch, darcy->least_mobility[b], x, y);
    orient_modes(n, batch, y);
    return;
  }
  HF_FOR_STEPS(2 * n, 0, 2, multiply_rows, n, darcy->schur, b, x, y);
}

static void cached_kernel(const void *context, int b, vreal *sides) {
  const request *asked = context;
  HF_SPECIALISE(multiply_cached, asked->darcy->space->n, asked, b, sides);
}

void hf_darcy_apply(const hf_darcy *darcy, hf_operator_kind kind, const double *x, double *y) {
  const request asked = {.darcy = darcy, .traces = x};
  hf_sum_sides(darcy->space, kind == HF_OPERATOR_CACHED ? cached_kernel : sumfact_kernel, &asked,
               y);
}

void hf_darcy_cost(int n, hf_operator_kind kind, double *bytes, double *flops) {
  const double nodes = n * n;
  const double connections = 4 * sizeof(int);
  if (kind == HF_OPERATOR_CACHED) {
    *bytes = sizeof(double) * (double)hf_triangle(4 * n) + connections;
    *flops = 2 * 16 * nodes;
    return;
  }
  // The factor, the mobilities, and the metric and penalties of an affine cell.
  *bytes = sizeof(double) * ((double)hf_triangle(n * n) + nodes + 1 + 3 + 4) + connections;
  const double fluxes = 4 * nodes * (n + 2) + 10 * nodes + 16 * nodes;
  *flops = 2 * nodes * nodes + 2 * fluxes + 4 * nodes * (n + 2) + 16 * nodes;
}

static bool has_loads(const hf_darcy *darcy, int b) {
  return darcy->drive || darcy->source || vany(darcy->supply[b] != 0);
}

static void residual_kernel(const void *context, int b, vreal *sides) {
  const request *asked = context;
  const hf_space *space = asked->darcy->space;
  if (has_loads(asked->darcy, b) || space->scheme.trace_operator != HF_OPERATOR_CACHED) {
    sumfact_kernel(context, b, sides);
    return;
  }
  cached_kernel(context, b, sides);
  for (int i = 0; i < 4 * space->n; i++)
    sides[i] = -sides[i];
}

void hf_darcy_residual(const hf_darcy *darcy, const double *traces, double *residual) {
  const request asked = {.darcy = darcy, .traces = traces, .loaded = true};
  hf_sum_sides(darcy->space, residual_kernel, &asked, residual);
}

double hf_darcy_recover(hf_darcy *darcy, const double *traces, hf_flow *flow, double *mismatch) {
  const hf_space *space = darcy->space;
  const request asked = {darcy, traces, true, flow};
  hf_sum_sides(space, sumfact_kernel, &asked, mismatch);
  double energy = 0;
  for (int b = 0; b < space->batch_count; b++)
    energy += vsum(hf_live(&space->batch[b]) * darcy->energy[b]);
  return energy;
}
