// What the condensed cells do with traces: the operator, the residual and the recovery of the flow.
#include "base/dense.h"
#include "pressure/darcy_sides.h"
#include "space/space.h"

// Turns modes from the faces' direction to the cells', or back.
HF_INLINE void orient_modes(int n, const hf_batch *batch, vreal *modes) {
  for (int side = 0; side < 4; side++)
    for (int a = 1; a < n && batch->flips[side]; a += 2)
      modes[side * n + a] *= hf_odd_sign(batch, side);
}

// Between rock types the global pressure jumps, and the trace is the mean of its two values.
static void lift_contacts(const hf_darcy *darcy, const hf_batch *batch, vreal *sides) {
  const int n = darcy->space->n;
  vreal saturation[HF_MAX_TRACES];
  hf_gather(n, batch, darcy->saturation_traces, saturation);
  hf_orient(n, batch, 1, saturation);
  for (int i = 0; i < 4 * n; i++)
    for (int lane = 0; lane < HF_LANES; lane++) {
      const hf_contact *contact = batch->borders->contact[i / n][lane];
      if (contact) sides[i][lane] += hf_contact_lift(contact, saturation[i][lane]);
    }
}

HF_INLINE void read_traces(int n, const hf_darcy *darcy, int b, bool loaded, const double *traces,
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
  if (loaded && hf_has_contacts(batch)) lift_contacts(darcy, batch, sides);
}

// The flux that the mixture's weight drives, at unit mobility.
static void weigh_fluid(const hf_darcy *darcy, int b, vreal *flux) {
  const hf_space *space = darcy->space;
  const hf_fluid *fluid = &space->model->fluid;
  const int nodes = space->n * space->n;
  hf_gravity_flux(space->n, &space->line, &space->batch[b], flux);
  for (int i = 0; i < nodes; i++) {
    const vreal fraction =
        hf_look_up(space->tables.rows[HF_FRACTION_AND_POTENTIAL], space->batch[b].rock,
                   darcy->saturation[(ptrdiff_t)b * nodes + i])
            .value[0];
    const vreal density =
        fluid->oil_density + fraction * (fluid->water_density - fluid->oil_density);
    flux[i] *= density;
    flux[nodes + i] *= density;
  }
}

// The fluxes of a local vector, plus those of `weight` unless it is NULL. Returns its energy.
HF_INLINE vreal find_fluxes(int n, const hf_darcy *darcy, int b, const vreal *local,
                            const vreal *weight, vreal *flux, vreal *outflow) {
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
      flux[i] = mobility[i - d * n * n] * (weight ? flux[i] + weight[i] : flux[i]);
    }
  hf_normal_flux(n, line, flux, outflow);
  vreal inner[HF_MAX_TRACES];
  hf_to_sides(n, line, local, inner);
  for (int side = 0; side < 4; side++)
    for (int j = 0; j < n; j++)
      outflow[side * n + j] +=
          hf_darcy_tau(n, darcy, b, side, j) * (inner[side * n + j] - local[n * n + side * n + j]);
  return energy;
}

typedef struct {
  vreal local[HF_MAX_LOCAL], flux[2 * HF_MAX_NODES], outflow[HF_MAX_TRACES], energy;
} response;

// Face to volume, local solve, volume to face.
HF_INLINE void respond(int n, const hf_darcy *darcy, int b, bool loaded, const double *traces,
                       response *to) {
  const hf_space *space = darcy->space;
  vreal weight[2 * HF_MAX_NODES];
  if (n < 7 && !darcy->separated[b])
    hf_prefetch(darcy->factor + b * hf_triangle(n * n),
                hf_triangle(n * n) * (int64_t)sizeof(vreal));
  const bool heavy = loaded && space->gravity;
  if (heavy) weigh_fluid(darcy, b, weight);
  vzero(n * n, to->local);
  read_traces(n, darcy, b, loaded, traces, to->local + n * n);
  find_fluxes(n, darcy, b, to->local, heavy ? weight : NULL, to->flux, to->outflow);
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
  to->energy = find_fluxes(n, darcy, b, to->local, heavy ? weight : NULL, to->flux, to->outflow);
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
  response found;
  respond(n, darcy, b, asked->loaded, asked->traces, &found);
  if (asked->flow) {
    const hf_batch_flow flow = hf_flow_in(n, asked->flow, b);
    vcopy(n * n, found.local, darcy->pressure + (ptrdiff_t)b * n * n);
    vcopy(2 * n * n, found.flux, flow.flux);
    vcopy(4 * n, found.outflow, flow.outflow);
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
  return darcy->space->gravity || darcy->source || vany(darcy->supply[b] != 0) ||
         hf_has_contacts(&darcy->space->batch[b]);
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

void hf_darcy_local(const hf_darcy *darcy, int batch, const double *traces, vreal *local) {
  const int n = darcy->space->n;
  vcopy(n * n, darcy->pressure + (ptrdiff_t)batch * n * n, local);
  read_traces(n, darcy, batch, true, traces, local + n * n);
}
