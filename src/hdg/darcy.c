#include "hdg/darcy.h"

#include "base/dense.h"
#include "hdg/lines.h"
#include "hdg/rim.h"
#include "hdg/sides.h"

enum { SEPARABLE_FROM = 3 }; // points on a line

void hf_darcy_init(hf_darcy *darcy, const hf_space *space, hf_arena *arena) {
  const ptrdiff_t n = space->n;
  const size_t batches = space->batch_count;
  *darcy = (hf_darcy){.space = space, .may_separate = n >= SEPARABLE_FROM};
  hf_separable_init(&darcy->separable, space);
  HF_ALLOC(arena, darcy->separated, batches);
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

HF_INLINE vreal stabilisation(int n, const hf_darcy *darcy, int b, int side, int j) {
  const hf_space *space = darcy->space;
  return space->line.weight[j] * darcy->least_mobility[b] *
         hf_penalty(n, &space->batch[b], side, j);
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
        const vreal tau = stabilisation(n, darcy, b, 2 * d + end, j);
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
  if (vany(darcy->leak[b] != 0)) add_leak(darcy, b, size, matrix);
}

// -1 in the lanes whose side runs against its face, where the odd modes change sign.
HF_INLINE vreal odd_sign(const hf_batch *batch, int side) {
  vreal sign = vsplat(1);
  for (int lane = 0; lane < HF_LANES && batch->flips[side]; lane++)
    sign[lane] = batch->flips[side] >> lane & 1 ? -1 : 1;
  return sign;
}

// Turns modes from the faces' direction to the cells', or back.
HF_INLINE void orient_modes(int n, const hf_batch *batch, vreal *modes) {
  for (int side = 0; side < 4; side++)
    for (int a = 1; a < n && batch->flips[side]; a += 2)
      modes[side * n + a] *= odd_sign(batch, side);
}

// Tests the values at a side's points with each mode of its face.
HF_INLINE void test_with_modes(int n, const hf_line_basis *line, vreal sign, const vreal *points,
                               vreal *modes) {
  for (int a = 0; a < n; a++) {
    vreal sum = vsplat(0);
    for (int j = 0; j < n; j++)
      sum += line->mode[j][a] * points[j];
    modes[a] = a % 2 ? sign * sum : sum;
  }
}

HF_INLINE vreal block_entry(const vreal *block, ptrdiff_t stride, bool is_full, int i, int j) {
  return is_full || j <= i ? block[i * stride + j] : block[j * stride + i];
}

// `nodal` is the lower triangle of the Schur complement.
HF_INLINE void store_schur(int n, const hf_line_basis *line, const hf_batch *batch,
                           const vreal *nodal, ptrdiff_t stride, vreal *schur) {
  const vreal sign[4] = {odd_sign(batch, 0), odd_sign(batch, 1), odd_sign(batch, 2),
                         odd_sign(batch, 3)};
  for (int row = 0; row < 4; row++)
    for (int column = 0; column <= row; column++) {
      const vreal *block = nodal + row * n * stride + column * n;
      vreal half[HF_MAX_POINTS * HF_MAX_POINTS];
      vreal points[HF_MAX_POINTS];
      vreal modes[HF_MAX_POINTS];
      for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++)
          points[j] = block_entry(block, stride, row > column, i, j);
        test_with_modes(n, line, sign[column], points, modes);
        for (int c = 0; c < n; c++)
          half[c * n + i] = modes[c];
      }
      for (int c = 0; c < n; c++) {
        test_with_modes(n, line, sign[row], half + c * n, modes);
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
    sign[i] = i % n % 2 ? odd_sign(batch, i / n) : vsplat(1);
    for (int j = 0; j < i; j++)
      schur[hf_triangle(i) + j] *= sign[i] * sign[j];
  }
}

HF_INLINE void condense(int n, hf_darcy *darcy, int b) {
  const hf_space *space = darcy->space;
  const int nodes = n * n;
  const ptrdiff_t size = nodes + 4 * n;
  vreal *matrix = hf_scratch(space);
  if (!update_mobility(n, darcy, b)) return;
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
  assemble(n, darcy, b, matrix);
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

// Across rock types it is the water pressure that is continuous, so that is the trace there.
static void shift_contacts(const hf_darcy *darcy, const hf_batch *batch, vreal *sides) {
  const hf_space *space = darcy->space;
  const int n = space->n;
  vreal saturation[HF_MAX_TRACES];
  hf_gather(n, batch, darcy->saturation_traces, saturation);
  hf_orient(n, batch, 1, saturation);
  hf_cross_contacts(n, batch->rim, saturation, NULL);
  for (int i = 0; i < 4 * n; i++) {
    const vreal shift =
        hf_look_up(space->tables.rows[HF_MOBILITY_AND_SHIFT], batch->rock, saturation[i]).value[1];
    sides[i] -= vselect(batch->rim->touching[i / n], shift, vsplat(0));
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
  if (loaded && hf_has_contacts(batch)) shift_contacts(darcy, batch, sides);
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
          stabilisation(n, darcy, b, side, j) * (inner[side * n + j] - local[n * n + side * n + j]);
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
    test_with_modes(n, &darcy->space->line, odd_sign(batch, side), found.outflow + side * n,
                    sides + side * n);
  for (int i = 0; i < 4 * n && !asked->loaded; i++)
    sides[i] = -sides[i];
}

static void sumfact_kernel(const void *context, int b, vreal *sides) {
  const request *asked = context;
  HF_SPECIALISE(solve_locally, asked->darcy->space->n, asked, b, sides);
}

// Two rows at a time, which halves the traffic in y and hides the latency of the rows' sums.
HF_INLINE void multiply_rows(int i, const vreal *restrict schur, const vreal *restrict x,
                             vreal *restrict y) {
  const vreal *upper = schur + hf_triangle(i);
  const vreal *lower = upper + i + 1;
  vreal sum[2] = {upper[i] * x[i] + lower[i] * x[i + 1], lower[i] * x[i] + lower[i + 1] * x[i + 1]};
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
  if (n >= SEPARABLE_FROM && darcy->separated[b]) {
    orient_modes(n, batch, x);
    hf_separable_multiply(&darcy->separable, batch, darcy->least_mobility[b], x, y);
    orient_modes(n, batch, y);
    return;
  }
  HF_FOR_STEPS(2 * n, 0, 2, multiply_rows, darcy->schur + b * hf_triangle(4 * n), x, y);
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
  const hf_rim *rim = darcy->space->batch[b].rim;
  return darcy->space->gravity || darcy->source || vany(darcy->supply[b] != 0) ||
         (rim && rim->has_contacts);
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
