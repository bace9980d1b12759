#include "subcells/drive.h"

#include "subcells/crossings.h"
#include "subcells/head.h"
#include "subcells/reconstruct.h"

#include <math.h>

void hf_driver_init(hf_driver *driver, hf_subcell_water *water, hf_arena *arena) {
  const hf_network *network = &water->network;
  const hf_element e = network->space->element;
  const size_t batches = network->space->batch_count;
  *driver = (hf_driver){.water = water};
  hf_room *room = network->space->pressure_room;
  HF_LODGE(room, arena, driver->head, network->group_count);
  HF_LODGE(room, arena, driver->resistance, network->group_count);
  HF_LODGE(room, arena, driver->mobility, network->group_count);
  if (network->space->faults.any) hf_prepare_crossings(driver, arena);
  hf_room borrowed = *room;
  HF_LODGE(&borrowed, arena, driver->by_link, 2 * (size_t)HF_LANES * network->group_count);
  HF_LODGE(room, arena, driver->drive.mobility, batches * e.dimension * hf_nodes(e));
  HF_LODGE(room, arena, driver->drive.head, batches * hf_subfaces(e));
  HF_LODGE(room, arena, driver->drive.resistance, batches * hf_subfaces(e));
  HF_ALLOC(arena, driver->upstream, network->group_count);
  if (network->space->model->equilibrium.given) {
    HF_ALLOC(arena, driver->defect, network->group_count);
    HF_ALLOC(arena, driver->first_jump, network->group_count);
  }
  HF_ALLOC(arena, driver->valves, network->group_count - network->first_contact_group);
}

// Each connection reads from the cell of its first end.
HF_INLINE void read_batch(hf_element e, hf_driver *driver, const hf_flow *flow, int b,
                          bool with_loads) {
  const hf_network *network = &driver->water->network;
  const int count = network->space->batch[b].count;
  const hf_subcell_flow inner = hf_subcell_flow_in(flow, b);
  const vreal *outflow = hf_flow_in(e, flow, b).outflow;
  double *total = (double *)driver->water->total;
#pragma GCC unroll 1
  for (int line = 0; line < e.dimension * hf_points(e); line++) {
    const int first = line * (e.n + 1);
    int(*links)[HF_LANES] = network->across + (ptrdiff_t)b * hf_subfaces(e) + first;
    for (int m = 1; m < e.n; m++)
      for (int lane = 0; lane < count; lane++)
        total[links[m][lane] >> 1] =
            hf_outward(links[m][lane]) * inner.flux[line * (e.n - 1) + m - 1][lane];
    for (int end = 0; end < 2; end++) {
      const int point = line + (line / hf_points(e) + end) * hf_points(e);
      for (int lane = 0; lane < count; lane++) {
        const int link = links[end * e.n][lane] ^ (1 - end);
        if (link & 1) continue;
        total[link >> 1] = outflow[point][lane];
        if (with_loads && hf_is_contact(network, link))
          hf_valve_of(driver, link)->load[link / 2 % HF_LANES] = inner.valves[point][lane];
      }
    }
  }
}

static void read_flow(hf_driver *driver, const hf_flow *flow, bool with_loads) {
  const hf_space *space = driver->water->network.space;
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++)
    HF_SPECIALISE(read_batch, space->element, driver, flow, b, with_loads);
  hf_read_crossings(driver, flow, with_loads);
}

// Keeps the valves' loads in the flow, and the flux that they have let pass.
static void keep_valves(const hf_driver *driver, hf_flow *flow) {
  const hf_network *network = &driver->water->network;
  const hf_element e = network->space->element;
  for (int b = 0; b < network->space->batch_count; b++)
    for (int i = 0; i < hf_traces(e) && network->space->batch[b].borders; i++)
      for (int lane = 0; lane < HF_LANES; lane++) {
        const int link = hf_link_out(network, b, i / hf_points(e), i % hf_points(e), lane);
        if (!hf_is_contact(network, link)) continue;
        hf_subcell_flow_in(flow, b).valves[i][lane] =
            hf_valve_of(driver, link)->load[link / 2 % HF_LANES];
        hf_flow_in(e, flow, b).outflow[i][lane] =
            hf_outward(link) * HF_OF_LINK(driver->water->total, link);
      }
}

void hf_driver_rest(hf_driver *driver, const double *pressure) {
  const hf_network *network = &driver->water->network;
  for (int group = 0; group < network->group_count; group++) {
    hf_contact contact;
    const hf_end ends[2] = {hf_end_of(driver->water, group, 0, true),
                            hf_end_of(driver->water, group, 1, true)};
    const hf_head found = hf_head_of(driver->water, group, ends, &contact);
    const vreal head = hf_at_ends(network, pressure, group, 0) -
                       hf_at_ends(network, pressure, group, 1) +
                       network->space->model->fluid.oil_density * network->drop[group];
    const vmask corrected = (found.fraction_jump != 0) & (network->transmissibility[group] > 0) &
                            (vabs(head) < INFINITY);
    driver->defect[group] = vselect(corrected, head - found.head, vsplat(0));
    driver->first_jump[group] = found.fraction_jump;
  }
}

// The mobility is the one upstream. A mean would let dry rock hold back a thin tongue of water.
HF_INLINE void find_mobility(hf_driver *driver, int group, const hf_end ends[2], bool reweigh,
                             vreal mobility[2]) {
  hf_subcell_water *water = driver->water;
#pragma GCC unroll 2
  for (int end = 0; end < 2; end++) {
    if (reweigh) hf_weigh_end(water, group, end, &ends[end], driver->by_link);
    mobility[end] = hf_weighed_mobility(water, group, end, &ends[end]);
  }
  const vreal total = water->total[group];
  if (reweigh)
    driver->upstream[group] = vnarrow(
        total / (vabs(total) + 1e-6 / water->step * vwiden(water->network.pores_beside[group])));
  driver->mobility[group] =
      (mobility[0] + mobility[1] + vwiden(driver->upstream[group]) * (mobility[0] - mobility[1])) /
      2;
}

// Within a rock type, it has no head.
static void drive_level_group(hf_driver *driver, int group, bool reweigh) {
  const hf_end ends[2] = {hf_end_of(driver->water, group, 0, false),
                          hf_end_of(driver->water, group, 1, false)};
  vreal mobility[2];
  find_mobility(driver, group, ends, reweigh, mobility);
  driver->head[group] = driver->resistance[group] = vsplat(0);
  if (driver->plain_head) driver->plain_head[group] = vsplat(0);
}

static void drive_group(hf_driver *driver, int group, bool reweigh) {
  const hf_subcell_water *water = driver->water;
  const hf_network *network = &water->network;
  const vreal total = water->total[group];
  const hf_end ends[2] = {hf_end_of(water, group, 0, true), hf_end_of(water, group, 1, true)};
  vreal mobility[2];
  find_mobility(driver, group, ends, reweigh, mobility);
  hf_contact contact;
  const hf_head found = hf_head_of(water, group, ends, &contact);
  const vreal correction =
      driver->defect
          ? driver->defect[group] *
                vclamp(found.fraction_jump / driver->first_jump[group], vsplat(0), vsplat(1))
          : vsplat(0);
  const vreal conductance = network->transmissibility[group] * (mobility[0] + mobility[1]) / 2;
  const vreal resistance = vselect(
      conductance > 0, vmin(found.resistance, 1 / (HF_LEAST_OPENING * conductance)), vsplat(0));
  driver->resistance[group] = resistance;
  vreal last = total;
  if (group >= network->first_contact_group) {
    hf_valve *valve = &driver->valves[group - network->first_contact_group];
    hf_valve_update(valve, water, group, &contact, mobility, correction);
    last = hf_valve_passable(valve, total);
  }
  driver->head[group] = found.head + correction -
                        network->space->model->fluid.oil_density * network->drop[group] -
                        resistance * last;
  if (driver->plain_head) driver->plain_head[group] = driver->head[group] + resistance * last;
}

// Two cells each take half of the connection between them.
HF_INLINE void write_batch(hf_element e, const hf_driver *driver, int b) {
  const hf_network *network = &driver->water->network;
  const hf_borders *borders = network->space->batch[b].borders;
#pragma GCC unroll 1
  for (int d = 0; d < e.dimension; d++)
#pragma GCC unroll 1
    for (int j = 0; j < hf_points(e); j++) {
      const ptrdiff_t first = (ptrdiff_t)b * hf_subfaces(e) + hf_subface(e, d, j, 0);
      vreal mobility[HF_MAX_POINTS + 1];
      for (int m = 0; m <= e.n; m++) {
        const int side = 2 * d + (m == e.n);
        vreal part = vsplat(m == 0 || m == e.n ? 0.5 : 1);
        if (borders) part = vselect(borders->given[side] | borders->open[side], vsplat(1), part);
        vreal head = {0};
        vreal resistance = {0};
        vreal own_mobility = {0};
        for (int lane = 0; lane < HF_LANES; lane++) {
          const int link = network->across[first + m][lane];
          double own[2];
          hf_driver_link(driver, link, &own[0], &own[1]);
          head[lane] = own[0];
          resistance[lane] = own[1];
          own_mobility[lane] = HF_OF_LINK(driver->mobility, link);
        }
        mobility[m] = own_mobility;
        driver->drive.head[first + m] = part * head;
        driver->drive.resistance[first + m] = part * resistance;
      }
      for (int i = 0; i < e.n; i++)
        driver->drive
            .mobility[(e.dimension * (ptrdiff_t)b + d) * hf_nodes(e) + hf_on_line(e, d, j, i)] =
            2 * mobility[i] * mobility[i + 1] / (mobility[i] + mobility[i + 1]);
    }
}

static void write_drive(const hf_driver *driver) {
  const hf_space *space = driver->water->network.space;
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++)
    HF_SPECIALISE(write_batch, space->element, driver, b);
  if (hf_has_crossings(space->mesh)) hf_drive_crossings(driver);
}

void hf_driver_update(hf_driver *driver, const hf_flow *last, const vreal *field) {
  const hf_network *network = &driver->water->network;
  driver->drive.last = last;
  // What feeds the faults is no part of the flux that the pressure corrects.
  if (!driver->holds_last || network->space->faults.any) read_flow(driver, last, true);
  if (field) hf_find_offsets(driver->water, field, driver->by_link);
#pragma omp parallel for schedule(static, 64) num_threads(network->space->parts.count)
  for (int group = 0; group < network->group_count; group++)
    if (network->level[group] && group < network->first_contact_group)
      drive_level_group(driver, group, field);
    else
      drive_group(driver, group, field);
  write_drive(driver);
}

static bool move_valves(hf_driver *driver, hf_flow *flow, bool may_open) {
  const hf_network *network = &driver->water->network;
  const hf_space *space = network->space;
  double moved = 0;
  for (int link = 2 * HF_LANES * network->first_contact_group;
       link < 2 * HF_LANES * network->group_count; link += 2)
    moved += hf_valve_move(hf_valve_of(driver, link), link / 2 % HF_LANES, may_open,
                           &HF_OF_LINK(driver->water->total, link));
  keep_valves(driver, flow);
  hf_keep_crossings(driver, flow);
  hf_reduce(space->mesh->comm, space->profile, MPI_SUM, 1, &moved);
  return moved > 0;
}

bool hf_driver_accept(hf_driver *driver, hf_flow *flow, bool may_open) {
  const hf_space *space = driver->water->network.space;
  read_flow(driver, flow, false);
  driver->holds_last = false;
  const bool moved = space->model->fluid.rock_type_count > 1 && move_valves(driver, flow, may_open);
  if (moved) write_drive(driver);
  hf_feed_crossings(driver, flow);
  return moved;
}
