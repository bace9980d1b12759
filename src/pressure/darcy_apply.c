// What the condensed cells do with traces: the operator, the residual and the recovery of the flow.
#include "base/dense.h"
#include "pressure/darcy.h"
#include "pressure/darcy_sides.h"
#include "pressure/driven_lines.h"
#include "space/space.h"

HF_INLINE void read_traces(hf_element e, const hf_darcy *darcy, int b, const double *traces,
                           vreal *sides) {
  const hf_batch *batch = &darcy->space->batch[b];
  vreal modes[HF_MAX_TRACES];
  hf_gather(e, batch, traces, modes);
  for (int i = 0; i < hf_traces(e); i += hf_points(e))
    hf_evaluate_modes(e, &darcy->space->line, modes + i, sides + i);
  hf_orient(e, batch, HF_TO_CELLS, 1, sides);
}

// Those of a local vector.
HF_INLINE void find_plain_fluxes(hf_element e, const hf_darcy *darcy, int b, hf_response *to) {
  const vreal *local = to->local;
  vreal *flux = to->flux;
  vreal *outflow = to->outflow;
  const hf_line_basis *line = &darcy->space->line;
  const vreal *mobility = darcy->mobility + (ptrdiff_t)b * hf_nodes(e);
  vreal gradient[3 * HF_MAX_NODES];
  hf_gradient(e, line, local, gradient);
  vcopy(e.dimension * hf_nodes(e), gradient, flux);
  hf_darcy_flux(e, line, &darcy->space->batch[b], flux);
  vreal energy = vsplat(0);
  for (int d = 0; d < e.dimension; d++)
    for (int i = d * hf_nodes(e); i < (d + 1) * hf_nodes(e); i++) {
      energy -= mobility[i - d * hf_nodes(e)] * flux[i] * gradient[i];
      flux[i] = mobility[i - d * hf_nodes(e)] * flux[i];
    }
  hf_normal_flux(e, line, flux, outflow);
  vreal inner[HF_MAX_TRACES];
  hf_to_sides(e, line, local, inner);
  for (int side = 0; side < hf_sides(e); side++)
    for (int j = 0; j < hf_points(e); j++)
      outflow[side * hf_points(e) + j] +=
          hf_darcy_tau(e, darcy, b, side, j) *
          (inner[side * hf_points(e) + j] - local[hf_nodes(e) + side * hf_points(e) + j]);
  to->energy = energy;
}

static __attribute__((noinline)) void plain_fluxes(const hf_darcy *darcy, int b, hf_response *to) {
  HF_SPECIALISE(find_plain_fluxes, darcy->space->element, darcy, b, to);
}

HF_INLINE void find_fluxes(const hf_darcy *darcy, int b, bool loaded, bool in_full,
                           hf_response *to) {
  if (darcy->drive)
    hf_driven_fluxes(darcy, b, loaded, in_full, to);
  else
    plain_fluxes(darcy, b, to);
}

// Face to volume, local solve, volume to face.
HF_INLINE void respond(hf_element e, const hf_darcy *darcy, int b, bool loaded, bool in_full,
                       const double *traces, hf_response *to) {
  const hf_space *space = darcy->space;
  if (hf_nodes(e) < 49 && !darcy->separated[b])
    hf_prefetch(darcy->factor + b * hf_triangle(hf_nodes(e)),
                hf_triangle(hf_nodes(e)) * (int64_t)sizeof(vreal));
  if (darcy->drive && e.n == 2 && b + 1 < space->batch_count) hf_driven_prefetch(e, darcy, b + 1);
  vzero(hf_nodes(e), to->local);
  read_traces(e, darcy, b, traces, to->local + hf_nodes(e));
  find_fluxes(darcy, b, loaded, false, to);
  if (darcy->drive)
    hf_add_subcell_divergence(e, to->subfaces, to->local);
  else
    hf_add_divergence(e, &space->line, to->flux, to->outflow, to->local);
  if (loaded && (darcy->source || vany(darcy->supply[b] != 0))) {
    vreal volumes[HF_MAX_NODES];
    hf_node_volumes(e, space, &space->batch[b], volumes);
    const vreal even = darcy->supply[b] / space->volume[b];
    for (int i = 0; i < hf_nodes(e); i++) {
      const vreal own = even * hf_bias_at(darcy->bias, b, i);
      to->local[i] -=
          volumes[i] * (darcy->source ? own + darcy->source[(ptrdiff_t)b * hf_nodes(e) + i] : own);
    }
  }
  for (int i = 0; i < hf_nodes(e) && loaded && darcy->release; i++)
    to->local[i] -= darcy->release[(ptrdiff_t)b * hf_nodes(e) + i];
  for (int i = 0; i < hf_nodes(e); i++)
    to->local[i] = -to->local[i];
  if (darcy->separated[b])
    hf_separable_solve(&darcy->separable, &space->batch[b], darcy->least_mobility[b], to->local);
  else
    hf_solve_symmetric(hf_nodes(e), darcy->factor + b * hf_triangle(hf_nodes(e)), to->local);
  find_fluxes(darcy, b, loaded, in_full, to);
}

typedef struct {
  const hf_darcy *darcy;
  const double *traces;
  bool loaded;
  hf_flow *flow; // when recovering
  vreal *nodes;  // when probing
} request;

// Unloaded, this is the operator. Loaded, it is the residual, or with a flow the recovery.
HF_INLINE void solve_locally(hf_element e, const request *asked, int b, vreal *sides) {
  const hf_darcy *darcy = asked->darcy;
  const hf_batch *batch = &darcy->space->batch[b];
  hf_response found;
  respond(e, darcy, b, asked->loaded, asked->flow != NULL, asked->traces, &found);
  if (asked->nodes) vcopy(hf_nodes(e), found.local, asked->nodes);
  if (asked->flow) {
    const hf_batch_flow flow = hf_flow_in(e, asked->flow, b);
    vcopy(hf_nodes(e), found.local, darcy->pressure + (ptrdiff_t)b * hf_nodes(e));
    vcopy(e.dimension * hf_nodes(e), found.flux, flow.flux);
    vcopy(hf_traces(e), found.outflow, flow.outflow);
    if (darcy->drive) {
      const hf_subcell_flow rest = hf_subcell_flow_in(asked->flow, b);
      for (int line = 0; line < e.dimension * hf_points(e); line++)
        vcopy(e.n - 1, found.subfaces + line * (e.n + 1) + 1, rest.flux + line * (e.n - 1));
      if (batch->skewed) vcopy(hf_subfaces(e), found.skew, rest.skew);
    }
    vcopy(hf_traces(e), found.outflow, sides);
    hf_orient(e, batch, HF_TO_FACES, 1, sides);
    darcy->energy[b] = found.energy;
    return;
  }
  for (int side = 0; side < hf_sides(e); side++)
    hf_test_with_modes(e, &darcy->space->line, found.outflow + side * hf_points(e),
                       sides + side * hf_points(e));
  hf_orient_modes(e, batch, HF_TO_FACES, sides);
  for (int i = 0; i < hf_traces(e) && !asked->loaded; i++)
    sides[i] = -sides[i];
}

static void sumfact_kernel(const void *context, int b, vreal *sides) {
  const request *asked = context;
  HF_SPECIALISE(solve_locally, asked->darcy->space->element, asked, b, sides);
}

// One core reads several streams faster than one. So large blocks go in groups, and in step with
// rows i and i + 1 of block b, a slice of each block of the next group is fetched.
HF_INLINE void fetch_next_group(int i, hf_element e, const vreal *blocks, int b) {
  enum { GROUP = 8, LINE = 64, SLICE = sizeof(vreal) / GROUP };
  const ptrdiff_t size = hf_triangle(hf_traces(e));
  // Where a group would overflow the cache, the streams are the slices of the next block alone.
  const bool alone = hf_traces(e) > 100;
  const char *first =
      alone ? (const char *)(blocks + (b + 1) * size)
            : (const char *)(blocks + (b - b % GROUP + GROUP) * size) + b % GROUP * size * SLICE;
  const ptrdiff_t apart = size * (alone ? SLICE : GROUP * SLICE);
  const ptrdiff_t end = hf_triangle(i + 2) * SLICE;
  for (ptrdiff_t at = (hf_triangle(i) * SLICE + LINE - 1) / LINE * LINE; at < end; at += LINE)
    for (int member = 0; member < GROUP; member++)
      __builtin_prefetch(first + member * apart + at);
}

// Two rows at a time, which halves the traffic in y and hides the latency of the rows' sums.
HF_INLINE void multiply_rows(int i, hf_element e, const vreal *restrict blocks, int b,
                             const vreal *restrict x, vreal *restrict y) {
  const vreal *upper = blocks + b * hf_triangle(hf_traces(e)) + hf_triangle(i);
  const vreal *lower = upper + i + 1;
  vreal sum[2] = {upper[i] * x[i] + lower[i] * x[i + 1], lower[i] * x[i] + lower[i + 1] * x[i + 1]};
  if (hf_traces(e) > 12)
    fetch_next_group(i, e, blocks, b);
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

HF_INLINE void multiply_cached(hf_element e, const request *asked, int b, vreal *y) {
  const hf_darcy *darcy = asked->darcy;
  const hf_batch *batch = &darcy->space->batch[b];
  vreal x[HF_MAX_TRACES];
  hf_gather(e, batch, asked->traces, x);
  if (hf_may_separate(e) && darcy->separated[b]) {
    hf_orient_modes(e, batch, HF_TO_CELLS, x);
    hf_separable_multiply(&darcy->separable, batch, darcy->least_mobility[b], x, y);
    hf_orient_modes(e, batch, HF_TO_FACES, y);
    return;
  }
  HF_FOR_STEPS(hf_traces(e) / 2, 0, 2, multiply_rows, e, darcy->schur, b, x, y);
}

static void cached_kernel(const void *context, int b, vreal *sides) {
  const request *asked = context;
  HF_SPECIALISE(multiply_cached, asked->darcy->space->element, asked, b, sides);
}

void hf_darcy_apply(const hf_darcy *darcy, hf_operator_kind kind, const double *x, double *y) {
  const request asked = {.darcy = darcy, .traces = x};
  hf_sum_sides(darcy->space, kind == HF_OPERATOR_CACHED ? cached_kernel : sumfact_kernel, &asked,
               y);
  if (darcy->space->faults.any)
    hf_junctions_apply(&darcy->junctions, kind == HF_OPERATOR_CACHED, x, y);
}

void hf_darcy_cost(hf_element e, hf_operator_kind kind, double *bytes, double *flops) {
  const double nodes = hf_nodes(e);
  const double traces = hf_traces(e);
  const double connections = (double)sizeof(int) * hf_sides(e);
  if (kind == HF_OPERATOR_CACHED) {
    *bytes = sizeof(double) * (double)hf_triangle(hf_traces(e)) + connections;
    *flops = 2 * traces * traces;
    return;
  }
  // The factor, the mobilities, and the metric and penalties of an affine cell.
  *bytes = sizeof(double) *
               ((double)hf_triangle(hf_nodes(e)) + nodes + hf_geometry_width(e) + hf_sides(e)) +
           connections;
  const double along_lines = 2 * e.dimension * nodes * (e.n + 2);
  const double fluxes = along_lines + (2 * e.dimension + 9) * e.dimension * nodes;
  const double modes = 4 * (e.dimension - 1) * e.n * traces;
  *flops = 2 * nodes * nodes + 2 * fluxes + along_lines + modes;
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
  for (int i = 0; i < hf_traces(space->element); i++)
    sides[i] = -sides[i];
}

void hf_darcy_residual(const hf_darcy *darcy, const double *traces, double *residual) {
  const request asked = {.darcy = darcy, .traces = traces, .loaded = true};
  hf_sum_sides(darcy->space, residual_kernel, &asked, residual);
  if (darcy->space->faults.any) hf_junctions_pose(&darcy->junctions, traces, residual);
}

double hf_darcy_energy(const hf_darcy *darcy, int b, const double *x) {
  const hf_space *space = darcy->space;
  vreal own[HF_MAX_TRACES];
  vreal image[HF_MAX_TRACES];
  const bool plain_blocks = darcy->has_blocks && !space->faults.any;
  (plain_blocks ? cached_kernel : sumfact_kernel)(&(request){.darcy = darcy, .traces = x}, b,
                                                  image);
  hf_gather(space->element, &space->batch[b], x, own);
  vreal sum = vsplat(0);
  for (int i = 0; i < hf_traces(space->element); i++)
    sum += own[i] * image[i];
  return vsum(hf_live(&space->batch[b]) * sum);
}

vreal hf_darcy_probe(const hf_darcy *darcy, int b, const double *traces, vreal *modes) {
  vreal nodes[HF_MAX_NODES];
  sumfact_kernel(&(request){darcy, traces, true, NULL, nodes}, b, modes);
  return hf_biased_mean(darcy->space, darcy->bias, b, nodes);
}

double hf_darcy_recover(hf_darcy *darcy, const double *traces, hf_flow *flow, double *mismatch) {
  const hf_space *space = darcy->space;
  const request asked = {darcy, traces, true, flow, NULL};
  hf_sum_sides(space, sumfact_kernel, &asked, mismatch);
  if (space->faults.any) hf_junctions_recover(&darcy->junctions, traces, flow, mismatch);
  double energy = 0;
  for (int b = 0; b < space->batch_count; b++)
    energy += vsum(hf_live(&space->batch[b]) * darcy->energy[b]);
  return energy;
}
