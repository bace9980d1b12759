#include "subcells/crossings.h"

#include <math.h>

// Of the most that a cell could give up and stay positive definite.
static const double borrowed_part = 0.5;

// A very oblique or uneven cell can give up little. A coupling stiffer than this would slow CG, so
// the fault keeps the difference: at degree 1, up to a fortieth of the cell's resistance.
static const double least_part = 0.15;

static const hf_network *network_of(const hf_driver *driver) {
  return &driver->water->network;
}

// Two lower bounds on the least eigenvalue of the metric, scaled to a unit diagonal.
static double squareness_at(const hf_space *space, int cell, int node) {
  const hf_element e = space->element;
  const hf_batch *batch = &space->batch[cell / HF_LANES];
  double squares = 0;
  double product = 1;
  for (int d = 1; d < 3; d++)
    for (int c = 0; c < d; c++) {
      const vreal cosine = hf_metric(e, batch, node, d, c) /
                           vsqrt(hf_metric(e, batch, node, d, d) * hf_metric(e, batch, node, c, c));
      squares += cosine[cell % HF_LANES] * cosine[cell % HF_LANES];
      product *= cosine[cell % HF_LANES];
    }
  return fmax(1 - sqrt(4 * squares / 3), (1 - squares + 2 * product) / (3 - squares));
}

void hf_prepare_crossings(hf_driver *driver, hf_arena *arena) {
  const hf_space *space = network_of(driver)->space;
  const hf_faults *faults = &space->faults;
  HF_LODGE(space->pressure_room, arena, driver->plain_head, network_of(driver)->group_count);
  HF_ALLOC(arena, driver->drive.fault_conductance, faults->count);
  HF_ALLOC(arena, driver->drive.fault_head, faults->count);
  HF_ALLOC(arena, driver->far_half, faults->count);
  HF_ALLOC(arena, driver->fault_area, (size_t)faults->side_count * faults->points);
  HF_ALLOC(arena, driver->squareness, faults->side_count);
  for (ptrdiff_t i = 0; i < faults->side_count && driver->fault_area && driver->squareness; i++) {
    double x[3];
    for (int j = 0; j < faults->points; j++)
      driver->fault_area[i * faults->points + j] =
          hf_boundary_point(space, faults->sides[i].face, j, x);
    driver->squareness[i] = 1;
    for (int node = 0; node < hf_nodes(space->element); node++)
      driver->squareness[i] =
          fmin(squareness_at(space, faults->sides[i].side / HF_SIDES, node), driver->squareness[i]);
  }
}

// The place of a side's subface in the drive's arrays, as doubles.
static ptrdiff_t end_subface(hf_element e, int side, int j) {
  const ptrdiff_t cell = side / HF_SIDES;
  const int subface = hf_subface(e, side % HF_SIDES / 2, j, side % 2 * e.n);
  return (cell / HF_LANES * hf_subfaces(e) + subface) * HF_LANES + cell % HF_LANES;
}

static double *mobility_at(const hf_driver *driver, int cell, int d, int node) {
  const hf_element e = network_of(driver)->space->element;
  const ptrdiff_t at = ((ptrdiff_t)cell / HF_LANES * e.dimension + d) * hf_nodes(e) + node;
  return (double *)&driver->drive.mobility[at] + cell % HF_LANES;
}

static int wall_link(const hf_network *network, int side, int j) {
  const int cell = side / HF_SIDES;
  return hf_link_out(network, cell / HF_LANES, side % HF_SIDES, j, cell % HF_LANES);
}

// From the subcell at a side's point j to the next along one of the side's coordinates.
static int link_along(const hf_network *network, int side, int j, int which) {
  const int subcell = network->end[wall_link(network, side, j)];
  return hf_links_of(network, subcell)[2 * hf_side_axis(side, which) + 1];
}

static double barrier_of(const hf_driver *driver, int link) {
  return HF_OF_LINK(network_of(driver)->barrier, link) / HF_OF_LINK(driver->mobility, link);
}

// One of its two cells takes all of a barrier, so that the other still holds the trace.
static void apply_multipliers(const hf_driver *driver, int cell) {
  const hf_network *network = network_of(driver);
  const hf_element e = network->space->element;
  const double(*multiplier)[HF_SIDES] = network->space->mesh->multiplier;
  for (int d = 0; d < e.dimension; d++) {
    const double *boost = network->multipliers.boost[cell] + 2 * (ptrdiff_t)d;
    for (int node = 0; node < hf_nodes(e) && (boost[0] > 1 || boost[1] > 1); node++)
      *mobility_at(driver, cell, d, node) *=
          hf_boost_at(&network->multipliers, cell, d, hf_place_on_line(e, d, node));
    const int side = HF_SIDES * cell + 2 * d + 1;
    for (int j = 0; j < hf_points(e) && multiplier && multiplier[cell][2 * d + 1] < 1; j++)
      ((double *)driver->drive.resistance)[end_subface(e, side, j)] +=
          barrier_of(driver, wall_link(network, side, j));
  }
}

// What a row of `by_jumps` adds to the bound below, per unit of its weight.
static double reach_of(const hf_space *space, int m, int side) {
  const double *row = space->line.by_jumps[m];
  const int n = space->element.n;
  return fabs(row[side % 2 ? n : 0]) * (fabs(row[0]) + fabs(row[n]));
}

// A bound on the conductance that line j has at its ends, when both draw on it.
static double end_conductance(const hf_driver *driver, int side, int j) {
  const hf_space *space = network_of(driver)->space;
  const hf_element e = space->element;
  const int cell = side / HF_SIDES;
  const int d = side % HF_SIDES / 2;
  const hf_batch *batch = &space->batch[cell / HF_LANES];
  const double section = hf_point_weight(e, space->line.weight, j);
  double sum = 0;
  for (int m = 0; m < e.n; m++) {
    const int node = hf_on_line(e, d, j, m);
    vreal own = space->line.weight[m] * hf_metric(e, batch, node, d, d) * reach_of(space, m, side);
    for (int end = 0; end < 2; end++)
      if (m == end * (e.n - 1))
        own += hf_penalty(e, batch, 2 * d + end, j) * reach_of(space, e.n + end, side);
    sum += *mobility_at(driver, cell, d, node) * own[cell % HF_LANES];
  }
  return section * sum;
}

// Returns the resistance of a unit area. It is the same all over the side, so that an even flux
// leaves the trace as smooth as it was.
static double borrow_resistance(const hf_driver *driver, int index) {
  const hf_network *network = network_of(driver);
  const hf_element e = network->space->element;
  const int side = network->space->faults.sides[index].side;
  const double *area = driver->fault_area + (ptrdiff_t)index * hf_points(e);
  double most = INFINITY;
  double mean = 0;
  for (int j = 0; j < hf_points(e); j++) {
    const double own = area[j] / end_conductance(driver, side, j);
    most = fmin(most, own);
    mean += hf_point_weight(e, network->space->line.weight, j) * own;
  }
  const double borrowed = borrowed_part * driver->squareness[index] * most;
  for (int j = 0; j < hf_points(e); j++)
    ((double *)driver->drive.resistance)[end_subface(e, side, j)] -= borrowed / area[j];
  return fmax(borrowed, least_part * mean);
}

static double plain_head(const hf_driver *driver, int link) {
  return hf_outward(link) * HF_OF_LINK(driver->plain_head, link);
}

// Adds up the heads between a side's subcells: along each row, and between the rows' means.
static void sum_heads(const hf_driver *driver, int side, double *sums) {
  const hf_network *network = network_of(driver);
  const int n = network->space->element.n;
  const double *weight = network->space->line.weight;
  double level = 0;
  for (int first = 0; first < n * n; first += n) {
    double *row = sums + first;
    double mean = row[0] = 0;
    for (int i = 1; i < n; i++) {
      row[i] = row[i - 1] + plain_head(driver, link_along(network, side, first + i - 1, 0));
      mean += weight[i] * row[i];
    }
    for (int i = 0; i < n && first > 0; i++)
      level += weight[i] * plain_head(driver, link_along(network, side, first - n + i, 1));
    for (int i = 0; i < n; i++)
      row[i] += level - mean;
  }
}

// Leaves each half its own part: the head from its subcell to the trace, and its resistance.
static void drive_side(const hf_driver *driver, int index) {
  const hf_network *network = network_of(driver);
  const hf_faults *faults = &network->space->faults;
  const hf_fault_side *side = &faults->sides[index];
  const double borrowed = borrow_resistance(driver, index);
  double sums[HF_MAX_SIDE_POINTS] = {0};
  double to_trace[HF_MAX_SIDE_POINTS];
  sum_heads(driver, side->side, sums);
  for (int j = 0; j < faults->points; j++)
    to_trace[j] = sums[j] + plain_head(driver, wall_link(network, side->side, j));
  for (int i = side->first; i < side->end; i++) {
    const int h = faults->sorted[i];
    double head = -sums[faults->half[h].point];
    for (int j = 0; j < faults->points; j++)
      head += hf_shares_of(faults, h)[j] * to_trace[j];
    double own[2];
    hf_driver_link(driver, network->fault_link[h], &own[0], &own[1]);
    driver->drive.fault_head[h] = own[0] / 2 - head;
    driver->drive.fault_conductance[h] =
        (own[1] + barrier_of(driver, network->fault_link[h])) / 2 + borrowed / faults->half[h].area;
  }
}

void hf_drive_crossings(const hf_driver *driver) {
  const hf_space *space = network_of(driver)->space;
  const hf_faults *faults = &space->faults;
  const hf_drive *drive = &driver->drive;
#pragma omp parallel num_threads(space->parts.count)
  {
#pragma omp for
    for (int cell = 0; cell < space->mesh->cell_count; cell++)
      apply_multipliers(driver, cell);
#pragma omp for
    for (int index = 0; index < faults->side_count; index++)
      drive_side(driver, index);
  }
  hf_faults_swap(faults, drive->fault_head, driver->far_half);
  for (int h = 0; h < faults->count; h++)
    drive->fault_head[h] -= driver->far_half[h];
  hf_faults_swap(faults, drive->fault_conductance, driver->far_half);
  for (int h = 0; h < faults->count; h++)
    drive->fault_conductance[h] = 1 / (drive->fault_conductance[h] + driver->far_half[h]);
}

void hf_read_crossings(const hf_driver *driver, const hf_flow *flow, bool with_loads) {
  const hf_network *network = network_of(driver);
  const hf_faults *faults = &network->space->faults;
  for (int index = 0; index < faults->side_count; index++)
    for (int j = 0; j < faults->points; j++)
      HF_OF_LINK(driver->water->total, wall_link(network, faults->sides[index].side, j)) = 0;
  for (int h = 0; h < faults->count; h++) {
    const int link = network->fault_link[h];
    if (link & 1) continue;
    HF_OF_LINK(driver->water->total, link) = flow->faults[h].outflow;
    if (with_loads && hf_is_contact(network, link))
      hf_valve_of(driver, link)->load[link / 2 % HF_LANES] = flow->faults[h].load;
  }
}

void hf_keep_crossings(const hf_driver *driver, hf_flow *flow) {
  const hf_network *network = network_of(driver);
  for (int h = 0; h < network->space->faults.count; h++) {
    const int link = network->fault_link[h];
    if (!hf_is_contact(network, link)) continue;
    flow->faults[h] = (hf_fault_flow){hf_outward(link) * HF_OF_LINK(driver->water->total, link),
                                      hf_valve_of(driver, link)->load[link / 2 % HF_LANES]};
  }
}

static void add_flux(const hf_driver *driver, int link, double flux) {
  HF_OF_LINK(driver->water->total, link) += hf_outward(link) * flux;
}

// Carries off what a side's subcells have to spare, by the ways of sum_heads().
static void carry_along(const hf_driver *driver, int side, const double *spare) {
  const hf_network *network = network_of(driver);
  const int n = network->space->element.n;
  const double *weight = network->space->line.weight;
  double rising = 0;
  for (int first = 0; first < n * n; first += n) {
    double of_row = 0;
    for (int i = 0; i < n; i++)
      of_row += spare[first + i];
    double passing = 0;
    for (int i = 0; i < n - 1; i++) {
      passing += spare[first + i] - weight[i] * of_row;
      add_flux(driver, link_along(network, side, first + i, 0), passing);
    }
    rising += of_row;
    for (int i = 0; i < n && first + n < n * n; i++)
      add_flux(driver, link_along(network, side, first + i, 1), weight[i] * rising);
  }
}

void hf_feed_crossings(const hf_driver *driver, const hf_flow *flow) {
  const hf_faults *faults = &network_of(driver)->space->faults;
  for (int index = 0; index < faults->side_count; index++) {
    const hf_fault_side *side = &faults->sides[index];
    double spare[HF_MAX_SIDE_POINTS] = {0};
    for (int i = side->first; i < side->end; i++) {
      const int h = faults->sorted[i];
      for (int j = 0; j < faults->points; j++)
        spare[j] += hf_shares_of(faults, h)[j] * flow->faults[h].outflow;
      spare[faults->half[h].point] -= flow->faults[h].outflow;
    }
    carry_along(driver, side->side, spare);
  }
}
