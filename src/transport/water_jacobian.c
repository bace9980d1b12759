#include "transport/water_jacobian.h"

#include "base/dense.h"
#include "transport/published.h"
#include "transport/water_blocks.h"

// Picard's iteration freezes f / s and D.
static void freeze_coefficients(const hf_space *space, const hf_batch *batch,
                                hf_water_point *point) {
  for (int i = 0; i < hf_local_size(space->element); i++) {
    const vreal wetness = vmax(point->values.s[i] - batch->rock->low, vsplat(1e-3));
    point->slopes.fraction[i] = vabs(point->values.fraction[i]) / wetness;
    if (hf_published(space)) point->slopes.capillary[i] = vsplat(0);
  }
}

// The weight of a mass term on all but the cell's mean, which calms a cell that does not converge.
static vreal damping_weight(const hf_water *water, int b) {
  const hf_space *space = water->space;
  const vreal *outflow = hf_flow_in(space->element, water->flow, b).outflow;
  vreal through = vsplat(0);
  for (int i = 0; i < hf_traces(space->element); i++)
    through += vabs(outflow[i]);
  return water->damping[b] * through / space->volume[b];
}

// out = J in, for local vectors in the cells' coordinates.
static void multiply(const hf_water *water, int b, const hf_water_point *point, const vreal *in,
                     vreal *out) {
  const hf_space *space = water->space;
  const hf_batch *batch = &space->batch[b];
  const hf_element e = space->element;
  const hf_curve_values *slopes = &point->slopes;
  hf_curve_values change;
  vcopy(hf_local_size(e), in, change.s);
  hf_to_sides(e, &space->line, in, change.s + hf_local_size(e));
  for (int i = 0; i < hf_local_size(e); i++) {
    change.fraction[i] = slopes->fraction[i] * change.s[i];
    change.capillary[i] = slopes->capillary[i] * change.s[i];
  }
  hf_water_flows flows;
  hf_advect(e, water, b, &point->terms, &change, &flows);
  vreal *flux = flows.flux;
  vreal *edge = flows.edge;
  if (hf_published(space)) {
    hf_add_published_capillarity(space, batch, change.s, point->values.capillary, flux, edge);
    hf_add_published_capillarity(space, batch, point->values.s, change.capillary, flux, edge);
  } else
    hf_add_capillarity(e, space, batch, &point->terms, change.capillary, flux, edge);
  hf_close_balance(e, water, b, in, change.fraction, &flows, out);
  if (!vany(water->damping[b] != 0)) return;

  vreal volumes[HF_MAX_NODES];
  hf_node_volumes(e, space, batch, volumes);
  const vreal mean = hf_integral(e, volumes, in) / space->volume[b];
  const vreal weight = damping_weight(water, b);
  for (int i = 0; i < hf_nodes(e); i++)
    out[i] += weight * volumes[i] * (in[i] - mean);
}

// Column by column. Slower than assemble(), but it serves any flux.
static void probe(const hf_water *water, int b, const hf_water_point *point, vreal *matrix) {
  const ptrdiff_t size = hf_local_size(water->space->element);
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
HF_INLINE void add_end(hf_element e, const hf_water *water, int b, const hf_water_point *point,
                       int side, int j, vreal *block) {
  const hf_space *space = water->space;
  const int n = e.n;
  const hf_flux_terms *terms = &point->terms;
  const hf_curve_values *slope = &point->slopes;
  const int i = side * hf_points(e) + j;
  const int trace = hf_nodes(e) + i;
  vreal by_trace = terms->entering[i] * slope->fraction[trace] -
                   terms->penalty[i] * slope->capillary[trace] - terms->tau[i];
  const double *end = space->line.end[side % 2];
  const int last = n + side % 2;
  const vreal skew_outflow = hf_skew_share(space) * (terms->leaving[i] + terms->entering[i]);
  for (int c = 0; c < n; c++) {
    const int node = hf_on_line(e, side / 2, j, c);
    const vreal by_node = end[c] * (terms->tau[i] + terms->leaving[i] * slope->fraction[node] +
                                    terms->penalty[i] * slope->capillary[node]);
    const vreal by_skew = end[c] * skew_outflow * slope->fraction[node];
    for (int r = 0; r < n; r++)
      block[r * (n + 2) + c] += end[r] * (by_node - by_skew);
    block[last * (n + 2) + c] -= by_node;
    block[c * (n + 2) + last] += end[c] * by_trace;
  }
  const hf_borders *borders = space->batch[b].borders;
  const vreal w = terms->leaving[i] + terms->entering[i];
  if (borders)
    by_trace -= vselect(borders->open[side],
                        (w - hf_pumped(water, b, side, w)) * slope->fraction[trace], vsplat(0));
  block[last * (n + 3)] -= by_trace;
}

HF_INLINE void line_block(hf_element e, const hf_water *water, int b, const hf_water_point *point,
                          int d, int j, vreal *block) {
  const hf_space *space = water->space;
  const int n = e.n;
  const hf_curve_values *slope = &point->slopes;
  hf_line_stiffness(e, &space->line, &space->batch[b], NULL, d, j, block);
  for (int r = 0; r < n + 2; r++)
    for (int c = 0; c < n + 2; c++)
      block[r * (n + 2) + c] *= slope->capillary[hf_on_line(e, d, j, c)];
  const vreal *total = hf_flow_in(e, water->flow, b).flux + d * hf_nodes(e);
  const double skew = hf_skew_share(space);
  for (int m = 0; m < n; m++) {
    const int node = hf_on_line(e, d, j, m);
    const vreal speed = (1 - skew) * total[node] * slope->fraction[node];
    for (int r = 0; r < n; r++)
      block[r * (n + 2) + m] +=
          skew * space->line.slope[r][m] * total[hf_on_line(e, d, j, r)] * slope->fraction[node] -
          space->line.slope[m][r] * speed;
  }
  add_end(e, water, b, point, 2 * d, j, block);
  add_end(e, water, b, point, 2 * d + 1, j, block);
}

HF_INLINE void assemble(hf_element e, const hf_water *water, int b, const hf_water_point *point,
                        vreal *matrix) {
  const hf_space *space = water->space;
  const hf_batch *batch = &space->batch[b];
  const int size = hf_local_size(e);
  const ptrdiff_t stride = size + 1;
  vzero(size * (size + 1), matrix);
  for (int d = 0; d < e.dimension; d++)
    for (int j = 0; j < hf_points(e); j++) {
      vreal block[(HF_MAX_POINTS + 2) * (HF_MAX_POINTS + 2)];
      line_block(e, water, b, point, d, j, block);
      hf_add_line_block(e, d, j, block, stride, matrix);
    }
  if (batch->skewed && space->tables.capillary)
    hf_add_cross_stiffness(space, batch, NULL, point->slopes.capillary, stride, matrix);

  vreal volumes[HF_MAX_NODES];
  hf_node_volumes(e, space, batch, volumes);
  const vreal storage = space->porosity[b] * (1 / water->step);
  for (int i = 0; i < hf_nodes(e); i++)
    matrix[i * (stride + 1)] +=
        storage * volumes[i] +
        water->drain[(ptrdiff_t)b * hf_nodes(e) + i] * point->slopes.fraction[i];
  if (vany(water->damping[b] != 0)) {
    const vreal weight = damping_weight(water, b);
    for (int i = 0; i < hf_nodes(e); i++) {
      const vreal share = weight * volumes[i] / space->volume[b];
      matrix[i * (stride + 1)] += weight * volumes[i];
      for (int j = 0; j < hf_nodes(e); j++)
        matrix[i * stride + j] -= share * volumes[j];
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

// Takes the nodes out of the traces' rows, in tiles that divide their number.
HF_INLINE void condense_skewed(hf_element e, vreal *matrix) {
  const ptrdiff_t stride = hf_local_size(e) + 1;
  const int rows = e.dimension == 3 ? 3 : 1;
  for (int trace = 0; trace < hf_traces(e); trace += rows) {
    vreal *row = matrix + (hf_nodes(e) + trace) * stride;
    hf_subtract_rows(rows, hf_traces(e) + 1, hf_nodes(e), stride, row, matrix + hf_nodes(e),
                     row + hf_nodes(e));
  }
}

// Without cross terms, a trace's row has the nodes of one line only.
HF_INLINE void condense_row(hf_element e, int trace, vreal *matrix) {
  const ptrdiff_t stride = hf_local_size(e) + 1;
  vreal *row = matrix + (hf_nodes(e) + trace) * stride;
  const int d = trace / (2 * hf_points(e));
  const ptrdiff_t first = hf_on_line(e, d, trace % hf_points(e), 0);
  const ptrdiff_t step = hf_line_stride(e, d);
  vreal along[HF_MAX_POINTS];
  for (int i = 0; i < e.n; i++)
    along[i] = row[first + i * step];
  for (int j = hf_nodes(e); j < stride; j++) {
    vreal sum = row[j];
    for (int i = 0; i < e.n; i++)
      sum -= along[i] * matrix[(first + i * step) * stride + j];
    row[j] = sum;
  }
}

HF_INLINE void store_blocks(hf_element e, const hf_water *water, int b, const vreal *schur) {
  const int traces = hf_traces(e);
  const ptrdiff_t stride = hf_local_size(e) + 1;
  for (int j = 0; j < traces; j++) {
    const ptrdiff_t first = hf_block_size(e) * HF_LANES * b + j * traces;
    if (!water->narrow) {
      vstore_lanes(traces, schur + j, stride, (double *)water->block + first, hf_block_size(e));
      continue;
    }
    double columns[HF_LANES * HF_MAX_TRACES];
    vstore_lanes(traces, schur + j, stride, columns, traces);
    for (int lane = 0; lane < HF_LANES; lane++)
      for (int i = 0; i < traces; i++)
        ((float *)water->block)[first + lane * hf_block_size(e) + i] =
            (float)columns[lane * traces + i];
  }
}

HF_INLINE void linearise(hf_element e, const hf_water *water, int b, hf_water_point *point) {
  const hf_batch *batch = &water->space->batch[b];
  const int nodes = hf_nodes(e);
  const int size = nodes + hf_traces(e);
  const ptrdiff_t stride = size + 1;
  vreal *matrix = hf_scratch(water->space);
  if (water->picard) freeze_coefficients(water->space, batch, point);
  if (hf_published(water->space))
    probe(water, b, point, matrix);
  else
    assemble(e, water, b, point, matrix);
  for (int i = 0; i < size; i++)
    matrix[i * stride + size] = point->residual[i];
  for (int i = 0; i < size && batch->turned; i++)
    hf_orient(e, batch, HF_TO_FACES, 1, matrix + i * stride + nodes);
  solve_nodes(nodes, size + 1, matrix);
  if (batch->skewed) condense_skewed(e, matrix);
  for (int trace = 0; trace < hf_traces(e) && !batch->skewed; trace++)
    condense_row(e, trace, matrix);

  vfloat *lift = water->lift + (ptrdiff_t)b * nodes * (hf_traces(e) + 1);
  for (int i = 0; i < nodes; i++) {
    for (int j = 0; j <= hf_traces(e); j++)
      *lift++ = vnarrow(matrix[i * stride + nodes + j]);
    if (water->factor)
      vcopy(nodes, matrix + i * stride, water->factor + ((ptrdiff_t)b * nodes + i) * nodes);
  }
  vreal *schur = matrix + nodes * (stride + 1);
  for (int j = 0; j < hf_traces(e); j++)
    point->residual[nodes + j] = schur[j * stride + hf_traces(e)];
  for (int j = 0; j < hf_traces(e) && batch->turned; j++)
    hf_orient(e, batch, HF_TO_FACES, stride, schur + j);
  store_blocks(e, water, b, schur);
}

void hf_water_linearise(const hf_water *water, int batch, hf_water_point *point) {
  HF_SPECIALISE_UP_TO(1, linearise, water->space->element, water, batch, point);
}

typedef struct {
  const hf_water *water;
  const double *traces;
} product;

static void sumfact_kernel(const void *context, int b, vreal *sides) {
  const product *p = context;
  const hf_water *water = p->water;
  const hf_batch *batch = &water->space->batch[b];
  const hf_element e = water->space->element;
  const int nodes = hf_nodes(e);
  hf_water_point *point = hf_own_point(water);
  hf_water_residual(water, b, point);
  if (water->picard) freeze_coefficients(water->space, batch, point);
  vreal in[HF_MAX_LOCAL];
  vreal out[HF_MAX_LOCAL];
  vzero(nodes, in);
  hf_gather(e, batch, p->traces, in + nodes);
  hf_orient(e, batch, HF_TO_CELLS, 1, in + nodes);
  multiply(water, b, point, in, out);
  for (int i = 0; i < nodes; i++)
    in[i] = -out[i];
  hf_solve_general(nodes, water->factor + (ptrdiff_t)b * nodes * nodes, in);
  multiply(water, b, point, in, out);
  vcopy(hf_traces(e), out + nodes, sides);
  hf_orient(e, batch, HF_TO_FACES, 1, sides);
}

void hf_water_apply(const hf_water *water, const double *x, double *y) {
  hf_sum_sides(water->space, sumfact_kernel, &(product){water, x}, y);
}
