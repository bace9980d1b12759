#include "subcells/drive.h"

#include "subcells/crossings.h"
#include "subcells/head.h"

#include <math.h>

void hf_driver_init(hf_driver *driver, hf_subcell_water *water, hf_arena *arena) {
  const hf_network *network = &water->network;
  const hf_element e = network->space->element;
  const size_t batches = network->space->batch_count;
  *driver = (hf_driver){.water = water};
  hf_room *room = network->space->pressure_room;
  HF_LODGE(room, arena, driver->drive.mobility, batches * e.dimension * hf_nodes(e));
  HF_LODGE(room, arena, driver->drive.head, batches * hf_subfaces(e));
  HF_LODGE(room, arena, driver->drive.resistance, batches * hf_subfaces(e));
  HF_LODGE(room, arena, driver->head, network->group_count);
  HF_LODGE(room, arena, driver->resistance, network->group_count);
  HF_ALLOC(arena, driver->upstream, network->group_count);
  HF_LODGE(room, arena, driver->mobility, network->group_count);
  if (network->space->model->equilibrium.given) {
    HF_ALLOC(arena, driver->defect, network->group_count);
    HF_ALLOC(arena, driver->first_jump, network->group_count);
  }
  HF_ALLOC(arena, driver->valves, network->group_count - network->first_contact_group);
  if (network->space->faults.any) hf_prepare_crossings(driver, arena);
}

// Each connection reads from the cell of its first end.
static void read_batch(hf_driver *driver, const hf_flow *flow, int b, bool with_loads) {
  const hf_network *network = &driver->water->network;
  const hf_element e = network->space->element;
  const int count = network->space->batch[b].count;
  const hf_subcell_flow inner = hf_subcell_flow_in(flow, b);
  const vreal *outflow = hf_flow_in(e, flow, b).outflow;
  for (int first = 0; first < hf_subfaces(e); first += e.n + 1)
    for (int at = first + 1; at < first + e.n; at++)
      for (int lane = 0; lane < count; lane++) {
        const int link = hf_links_across(network, b, at)[lane];
        HF_OF_LINK(driver->water->total, link) = hf_outward(link) * inner.flux[at][lane];
      }
  for (int side = 0; side < hf_sides(e); side++)
    for (int j = 0; j < hf_points(e); j++)
      for (int lane = 0; lane < count; lane++) {
        const int link = hf_link_out(network, b, side, j, lane);
        if (link & 1) continue;
        HF_OF_LINK(driver->water->total, link) = outflow[side * hf_points(e) + j][lane];
        if (with_loads && hf_is_contact(network, link))
          hf_valve_of(driver, link)->load[link / 2 % HF_LANES] =
              inner.valves[side * hf_points(e) + j][lane];
      }
}

static void read_flow(hf_driver *driver, const hf_flow *flow, bool with_loads) {
  const hf_space *space = driver->water->network.space;
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++)
    read_batch(driver, flow, b, with_loads);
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
    const hf_head found = hf_head_of(driver->water, group, &contact);
    const vreal head = hf_at_ends(network, pressure, group, 0) -
                       hf_at_ends(network, pressure, group, 1) +
                       network->space->model->fluid.oil_density * network->drop[group];
    const vmask corrected = (found.fraction_jump != 0) & (network->transmissibility[group] > 0) &
                            (vabs(head) < INFINITY);
    driver->defect[group] = vselect(corrected, head - found.head, vsplat(0));
    driver->first_jump[group] = found.fraction_jump;
  }
}

static void drive_group(hf_driver *driver, int group, bool reweigh) {
  const hf_subcell_water *water = driver->water;
  const hf_network *network = &water->network;
  const vreal total = water->total[group];
  hf_prefetch_ahead(water, group);
  hf_contact contact;
  const hf_head found = hf_head_of(water, group, &contact);
  const vreal correction =
      driver->defect
          ? driver->defect[group] *
                vclamp(found.fraction_jump / driver->first_jump[group], vsplat(0), vsplat(1))
          : vsplat(0);
  const vreal *mobility = water->mobility[group];
  const vreal conductance = network->transmissibility[group] * (mobility[0] + mobility[1]) / 2;
  const vreal resistance = vselect(
      conductance > 0, vmin(found.resistance, 1 / (HF_LEAST_OPENING * conductance)), vsplat(0));
  driver->resistance[group] = resistance;
  vreal last = total;
  if (group >= network->first_contact_group) {
    hf_valve *valve = &driver->valves[group - network->first_contact_group];
    hf_valve_update(valve, water, group, &contact, correction);
    last = hf_valve_passable(valve, total);
  }
  driver->head[group] = found.head + correction -
                        network->space->model->fluid.oil_density * network->drop[group] -
                        resistance * last;
  if (driver->plain_head) driver->plain_head[group] = driver->head[group] + resistance * last;
  // The mobility is the one upstream. A mean would let dry rock hold back a thin tongue of water.
  if (reweigh)
    driver->upstream[group] =
        vnarrow(total / (vabs(total) + 1e-6 / water->step * vwiden(network->pores_beside[group])));
  driver->mobility[group] =
      (mobility[0] + mobility[1] + vwiden(driver->upstream[group]) * (mobility[0] - mobility[1])) /
      2;
}

// Two cells each take half of the connection between them.
static void write_batch(const hf_driver *driver, int b) {
  const hf_network *network = &driver->water->network;
  const hf_element e = network->space->element;
  const hf_borders *borders = network->space->batch[b].borders;
  for (int d = 0; d < e.dimension; d++)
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
          const int link = hf_links_across(network, b, hf_subface(e, d, j, m))[lane];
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
    write_batch(driver, b);
  if (hf_has_crossings(space->mesh)) hf_drive_crossings(driver);
}

void hf_driver_update(hf_driver *driver, const hf_flow *last, bool reweigh) {
  const hf_network *network = &driver->water->network;
  driver->drive.last = last;
  // What feeds the faults is no part of the flux that the pressure corrects.
  if (!driver->holds_last || network->space->faults.any) read_flow(driver, last, true);
#pragma omp parallel for schedule(static, 64) num_threads(network->space->parts.count)
  for (int group = 0; group < network->group_count; group++)
    drive_group(driver, group, reweigh);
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
