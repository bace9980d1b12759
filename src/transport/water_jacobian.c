#include "transport/water_jacobian.h"

#include "base/dense.h"
#include "transport/published.h"

// Picard's iteration freezes f / s and D.
static void freeze_coefficients(const hf_space *space, const hf_batch *batch,
                                hf_water_point *point) {
  for (int i = 0; i < space->n * (space->n + 4); i++) {
    const vreal wetness = vmax(point->values.s[i] - batch->rock->low, vsplat(1e-3));
    point->slopes.fraction[i] = vabs(point->values.fraction[i]) / wetness;
    if (hf_published(space)) point->slopes.capillary[i] = vsplat(0);
  }
}

// The weight of a mass term on all but the cell's mean, which calms a cell that does not converge.
static vreal damping_weight(const hf_water *water, int b) {
  const hf_space *space = water->space;
  const vreal *outflow = hf_flow_in(space->n, water->flow, b).outflow;
  vreal through = vsplat(0);
  for (int i = 0; i < 4 * space->n; i++)
    through += vabs(outflow[i]);
  return water->damping[b] * through / space->area[b];
}

// out = J in, for local vectors in the cells' direction.
static void multiply(const hf_water *water, int b, const hf_water_point *point, const vreal *in,
                     vreal *out) {
  const hf_space *space = water->space;
  const hf_batch *batch = &space->batch[b];
  const int n = space->n;
  const hf_curve_values *slopes = &point->slopes;
  hf_curve_values change;
  vcopy(n * (n + 4), in, change.s);
  hf_to_sides(n, &space->line, in, change.s + n * (n + 4));
  for (int i = 0; i < n * (n + 4); i++) {
    change.fraction[i] = slopes->fraction[i] * change.s[i];
    change.capillary[i] = slopes->capillary[i] * change.s[i];
  }
  hf_water_flows flows;
  hf_advect(n, water, b, &point->terms, &change, &flows);
  vreal *flux = flows.flux;
  vreal *edge = flows.edge;
  if (hf_published(space)) {
    hf_add_published_capillarity(space, batch, change.s, point->values.capillary, flux, edge);
    hf_add_published_capillarity(space, batch, point->values.s, change.capillary, flux, edge);
  } else
    hf_add_capillarity(n, space, batch, &point->terms, change.capillary, flux, edge);
  hf_close_balance(n, water, b, in, change.fraction, &flows, out);
  if (!vany(water->damping[b] != 0)) return;

  vreal areas[HF_MAX_NODES];
  hf_node_areas(n, space, batch, areas);
  const vreal mean = hf_integral(n, areas, in) / space->area[b];
  const vreal weight = damping_weight(water, b);
  for (int i = 0; i < n * n; i++)
    out[i] += weight * areas[i] * (in[i] - mean);
}

// Column by column. Slower than assemble(), but it serves any flux.
static void probe(const hf_water *water, int b, const hf_water_point *point, vreal *matrix) {
  const ptrdiff_t size = (ptrdiff_t)water->space->n * (water->space->n + 4);
  vreal unit[HF_MAX_LOCAL];
  vreal column[HF_MAX_LOCAL];
  vzero((int)size, unit);
  for (int j = 0; j < size; j++) {
    unit[j] = vsplat(1);
    multiply(water, b, point, unit, column);
    unit[j] = vsplat(0);
    for (int i = 0; i < size; i++)
      matrix[i * (size + 1) + j] = column[i];
  }
}

// Adds the derivatives of what leaves through one end of a line.
HF_INLINE void add_end(int n, const hf_water *water, int b, const hf_water_point *point, int side,
                       int j, vreal *block) {
  const hf_space *space = water->space;
  const hf_flux_terms *terms = &point->terms;
  const hf_curve_values *slope = &point->slopes;
  const int i = side * n + j;
  const int trace = n * n + i;
  vreal by_trace = terms->entering[i] * slope->fraction[trace] -
                   terms->penalty[i] * slope->capillary[trace] - terms->tau[i];
  const double *end = space->line.end[side % 2];
  const int last = n + side % 2;
  const vreal skew_outflow = hf_skew_share(space) * (terms->leaving[i] + terms->entering[i]);
  for (int e = 0; e < n; e++) {
    const int node = hf_on_line(n, side / 2, j, e);
    const vreal by_node = end[e] * (terms->tau[i] + terms->leaving[i] * slope->fraction[node] +
                                    terms->penalty[i] * slope->capillary[node]);
    const vreal by_skew = end[e] * skew_outflow * slope->fraction[node];
    for (int r = 0; r < n; r++)
      block[r * (n + 2) + e] += end[r] * (by_node - by_skew);
    block[last * (n + 2) + e] -= by_node;
    block[e * (n + 2) + last] += end[e] * by_trace;
  }
  const hf_borders *borders = space->batch[b].borders;
  const vreal w = terms->leaving[i] + terms->entering[i];
  if (borders)
    by_trace -= vselect(borders->open[side],
                        (w - hf_pumped(water, b, side, w)) * slope->fraction[trace], vsplat(0));
  block[last * (n + 3)] -= by_trace;
}

HF_INLINE void line_block(int n, const hf_water *water, int b, const hf_water_point *point, int d,
                          int j, vreal *block) {
  const hf_space *space = water->space;
  const hf_curve_values *slope = &point->slopes;
  hf_line_stiffness(n, &space->line, &space->batch[b], NULL, d, j, block);
  for (int r = 0; r < n + 2; r++)
    for (int e = 0; e < n + 2; e++)
      block[r * (n + 2) + e] *= slope->capillary[hf_on_line(n, d, j, e)];
  const vreal *total = hf_flow_in(n, water->flow, b).flux + d * n * n;
  const double skew = hf_skew_share(space);
  for (int m = 0; m < n; m++) {
    const int node = hf_on_line(n, d, j, m);
    const vreal speed = (1 - skew) * total[node] * slope->fraction[node];
    for (int r = 0; r < n; r++)
      block[r * (n + 2) + m] +=
          skew * space->line.slope[r][m] * total[hf_on_line(n, d, j, r)] * slope->fraction[node] -
          space->line.slope[m][r] * speed;
  }
  add_end(n, water, b, point, 2 * d, j, block);
  add_end(n, water, b, point, 2 * d + 1, j, block);
}

HF_INLINE void assemble(int n, const hf_water *water, int b, const hf_water_point *point,
                        vreal *matrix) {
  const hf_space *space = water->space;
  const hf_batch *batch = &space->batch[b];
  const int size = n * (n + 4);
  const ptrdiff_t stride = size + 1;
  vzero(size * (size + 1), matrix);
  for (int d = 0; d < 2; d++)
    for (int j = 0; j < n; j++) {
      vreal block[(HF_MAX_POINTS + 2) * (HF_MAX_POINTS + 2)];
      line_block(n, water, b, point, d, j, block);
      hf_add_line_block(n, d, j, block, stride, matrix);
    }
  if (batch->skewed && space->tables.capillary)
    hf_add_cross_stiffness(space, batch, NULL, point->slopes.capillary, stride, matrix);

  vreal areas[HF_MAX_NODES];
  hf_node_areas(n, space, batch, areas);
  const vreal storage = space->porosity[b] * (1 / water->step);
  for (int i = 0; i < n * n; i++)
    matrix[i * (stride + 1)] +=
        storage * areas[i] + water->drain[(ptrdiff_t)b * n * n + i] * point->slopes.fraction[i];
  if (vany(water->damping[b] != 0)) {
    const vreal weight = damping_weight(water, b);
    for (int i = 0; i < n * n; i++) {
      const vreal share = weight * areas[i] / space->area[b];
      matrix[i * (stride + 1)] += weight * areas[i];
      for (int j = 0; j < n * n; j++)
        matrix[i * stride + j] -= share * areas[j];
    }
  }
}

// Factors the nodes' block, and turns the rest of their rows into A^-1 B.
HF_INLINE void solve_nodes(int nodes, int columns, vreal *matrix) {
  if (nodes <= HF_SMALL_SYSTEM) {
    hf_solve_small(nodes, columns, matrix);
    return;
  }
  hf_eliminate(nodes, nodes, columns, matrix);
  hf_back_substitute(nodes, columns, matrix);
}

// Takes the nodes out of a trace's row. Without cross terms it has those of one line only.
HF_INLINE void condense_row(int n, bool skewed, int trace, vreal *matrix) {
  const ptrdiff_t stride = n * (n + 4) + 1;
  vreal *row = matrix + (n * n + trace) * stride;
  if (skewed) {
    hf_subtract_rows(1, 4 * n + 1, n * n, stride, row, matrix + n * n, row + n * n);
    return;
  }
  const ptrdiff_t first = hf_on_line(n, trace / (2 * n), trace % n, 0);
  const ptrdiff_t step = trace < 2 * n ? 1 : n;
  vreal along[HF_MAX_POINTS];
  for (int e = 0; e < n; e++)
    along[e] = row[first + e * step];
  for (int j = n * n; j < stride; j++) {
    vreal sum = row[j];
    for (int e = 0; e < n; e++)
      sum -= along[e] * matrix[(first + e * step) * stride + j];
    row[j] = sum;
  }
}

HF_INLINE void linearise(int n, const hf_water *water, int b, hf_water_point *point) {
  const hf_batch *batch = &water->space->batch[b];
  const int nodes = n * n;
  const int size = nodes + 4 * n;
  const ptrdiff_t stride = size + 1;
  vreal *matrix = hf_scratch(water->space);
  if (water->picard) freeze_coefficients(water->space, batch, point);
  if (hf_published(water->space))
    probe(water, b, point, matrix);
  else
    assemble(n, water, b, point, matrix);
  for (int i = 0; i < size; i++)
    matrix[i * stride + size] = point->residual[i];
  for (int i = 0; i < size && hf_has_flips(batch); i++)
    hf_reverse_flipped(n, batch, 1, matrix + i * stride + nodes);
  solve_nodes(nodes, size + 1, matrix);
  for (int trace = 0; trace < 4 * n; trace++)
    condense_row(n, batch->skewed, trace, matrix);

  vfloat *lift = water->lift + (ptrdiff_t)b * nodes * (4 * n + 1);
  for (int i = 0; i < nodes; i++) {
    for (int j = 0; j <= 4 * n; j++)
      *lift++ = vnarrow(matrix[i * stride + nodes + j]);
    if (water->factor)
      vcopy(nodes, matrix + i * stride, water->factor + ((ptrdiff_t)b * nodes + i) * nodes);
  }
  vreal *schur = matrix + nodes * (stride + 1);
  double *blocks = water->block + (ptrdiff_t)b * HF_LANES * 16 * n * n;
  for (int j = 0; j < 4 * n; j++)
    point->residual[nodes + j] = schur[j * stride + 4 * n];
  for (int j = 0; j < 4 * n && hf_has_flips(batch); j++)
    hf_reverse_flipped(n, batch, stride, schur + j);
  for (int j = 0; j < 4 * n; j++)
    vstore_lanes(4 * n, schur + j, stride, blocks + j * 4 * n, 16 * n * n);
}

void hf_water_linearise(const hf_water *water, int batch, hf_water_point *point) {
  HF_SPECIALISE(linearise, water->space->n, water, batch, point);
}

typedef struct {
  const hf_water *water;
  const double *traces;
} product;

static void sumfact_kernel(const void *context, int b, vreal *sides) {
  const product *p = context;
  const hf_water *water = p->water;
  const hf_batch *batch = &water->space->batch[b];
  const int n = water->space->n;
  const int nodes = n * n;
  hf_water_point point;
  hf_water_residual(water, b, &point);
  if (water->picard) freeze_coefficients(water->space, batch, &point);
  vreal in[HF_MAX_LOCAL];
  vreal out[HF_MAX_LOCAL];
  vzero(nodes, in);
  hf_gather(n, batch, p->traces, in + nodes);
  hf_orient(n, batch, 1, in + nodes);
  multiply(water, b, &point, in, out);
  for (int i = 0; i < nodes; i++)
    in[i] = -out[i];
  hf_solve_general(nodes, water->factor + (ptrdiff_t)b * nodes * nodes, in);
  multiply(water, b, &point, in, out);
  vcopy(4 * n, out + nodes, sides);
  hf_orient(n, batch, 1, sides);
}

void hf_water_apply(const hf_water *water, const double *x, double *y) {
  hf_sum_sides(water->space, sumfact_kernel, &(product){water, x}, y);
}
