#include "subcells/drive.h"

#include "subcells/contact.h"

#include <math.h>

// A connection keeps this much of its conductance, so that rock behind shut valves has a pressure.
static const double least_opening = 1e-5;

void hf_driver_init(hf_driver *driver, hf_subcell_water *water, hf_arena *arena) {
  const hf_network *network = &water->network;
  const int n = network->space->n;
  const size_t batches = network->space->batch_count;
  *driver = (hf_driver){.water = water};
  HF_ALLOC(arena, driver->drive.mobility, batches * 2 * n * n);
  HF_ALLOC(arena, driver->drive.head, batches * hf_subfaces(n));
  HF_ALLOC(arena, driver->drive.resistance, batches * hf_subfaces(n));
  HF_ALLOC(arena, driver->head, network->group_count);
  HF_ALLOC(arena, driver->resistance, network->group_count);
  HF_ALLOC(arena, driver->mobility, network->group_count);
  if (network->space->model->equilibrium.given) {
    HF_ALLOC(arena, driver->defect, network->group_count);
    HF_ALLOC(arena, driver->first_jump, network->group_count);
  }
  HF_ALLOC(arena, driver->valves, network->group_count - network->first_contact_group);
}

static hf_valve *valve_of(const hf_driver *driver, int link) {
  return &driver->valves[link / 2 / HF_LANES - driver->water->network.first_contact_group];
}

// Each connection reads from the cell of its first end.
static void read_batch(hf_driver *driver, const hf_flow *flow, int b, bool with_loads) {
  const hf_network *network = &driver->water->network;
  const int n = network->space->n;
  const int count = network->space->batch[b].count;
  const hf_subcell_flow inner = hf_subcell_flow_in(n, flow, b);
  const vreal *outflow = hf_flow_in(n, flow, b).outflow;
  for (int line = 0; line < 2 * n; line++)
    for (int at = line * (n + 1) + 1; at < line * (n + 1) + n; at++)
      for (int lane = 0; lane < count; lane++) {
        const int link = hf_links_across(network, b, at)[lane];
        HF_OF_LINK(driver->water->total, link) = hf_outward(link) * inner.flux[at][lane];
      }
  for (int side = 0; side < 4; side++)
    for (int j = 0; j < n; j++)
      for (int lane = 0; lane < count; lane++) {
        const int link = hf_link_out(network, b, side, j, lane);
        if (link & 1) continue;
        HF_OF_LINK(driver->water->total, link) = outflow[side * n + j][lane];
        if (with_loads && hf_is_contact(network, link))
          valve_of(driver, link)->load[link / 2 % HF_LANES] = inner.valves[side * n + j][lane];
      }
}

static void read_flow(hf_driver *driver, const hf_flow *flow, bool with_loads) {
  const hf_space *space = driver->water->network.space;
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++)
    read_batch(driver, flow, b, with_loads);
}

// Keeps the valves' loads in the flow, and the flux that they have let pass.
static void keep_valves(const hf_driver *driver, hf_flow *flow) {
  const hf_network *network = &driver->water->network;
  const int n = network->space->n;
  for (int b = 0; b < network->space->batch_count; b++)
    for (int i = 0; i < 4 * n && network->space->batch[b].borders; i++)
      for (int lane = 0; lane < HF_LANES; lane++) {
        const int link = hf_link_out(network, b, i / n, i % n, lane);
        if (!hf_is_contact(network, link)) continue;
        hf_subcell_flow_in(n, flow, b).valves[i][lane] =
            valve_of(driver, link)->load[link / 2 % HF_LANES];
        hf_flow_in(n, flow, b).outflow[i][lane] =
            hf_outward(link) * HF_OF_LINK(driver->water->total, link);
      }
}

// The fraction of water by which a pull that capillarity does not balance weighs on the flow. It is
// the ends' mean, but goes over to an end that has one fluid only, as an equilibrium demands.
HF_INLINE dual weighing_fraction(const dual fraction[2], vmask capillary) {
  dual mixed[2];
  for (int end = 0; end < 2; end++)
    mixed[end] = dsubtract(fraction[end], dmultiply(fraction[end], fraction[end]));
  const dual both = dadd(mixed[0], mixed[1]);
  const dual lacking = dmax(dsubtract(dconstant(vsplat(0.05)), both), (dual){0});
  const dual second = ddivide(dadd(mixed[0], lacking), dadd(both, dadd(lacking, lacking)));
  return dadd(fraction[0], dmultiply(dselect(capillary, second, dconstant(vsplat(0.5))),
                                     dsubtract(fraction[1], fraction[0])));
}

static vreal at_ends(const hf_network *network, const double *by_subcell, int group, int end) {
  vreal values = {0};
  for (int lane = 0; lane < HF_LANES; lane++)
    values[lane] = by_subcell[network->end[2 * (group * HF_LANES + lane) + end]];
  return values;
}

static void set_valves(hf_driver *driver, int group, const hf_contact *contact) {
  const hf_subcell_water *water = driver->water;
  hf_valve *valve = &driver->valves[group - water->network.first_contact_group];
  const vreal conductance =
      water->network.transmissibility[group] *
      vselect(contact->sense > 0, water->mobility[group][0], water->mobility[group][1]);
  const vreal storage = water->network.pores_beside[group] / water->step;
  vreal oil = {0};
  for (int lane = 0; lane < HF_LANES; lane++) {
    const int taker =
        water->network.end[2 * (group * HF_LANES + lane) + (contact->sense[lane] > 0)];
    oil[lane] = fmax(hf_rock_of(water, taker)->high[0] - water->saturation[taker], 0);
  }
  const vreal capacity = contact->capacity.value;
  *valve = (hf_valve){
      .load = valve->load,
      .least_load = vselect(contact->gap > 0, -contact->suction / contact->gap, vsplat(0)),
      .sense = contact->sense,
      .gap = contact->gap,
      .capacity = capacity,
      .scale = vmax(capacity, least_opening * conductance * contact->gap),
      .conductance = conductance,
      .tolerated = (1e-9 + 0.1 * oil) * storage,
      .overlooked = 0.1 * storage,
  };
}

// The jump that the fluids' weight and the rock types add to that of the global pressure, without
// the weight of oil; and how much it grows in the step, with the water that a unit of extra flux
// leaves behind.
typedef struct {
  vreal head, resistance;
  vreal fraction_jump;
} response;

HF_INLINE response respond(hf_driver *driver, int group, bool is_contact) {
  const hf_subcell_water *water = driver->water;
  const hf_network *network = &water->network;
  const hf_end ends[2] = {hf_end_of(water, group, 0), hf_end_of(water, group, 1)};
  const dual fraction[2] = {hf_fraction_of(&ends[0]), hf_fraction_of(&ends[1])};
  const vreal pull = hf_pull_of(network, group);
  const vreal span = vabs(at_ends(network, water->saturation, group, 1) -
                          at_ends(network, water->saturation, group, 0));
  if (!is_contact && !vany(span != 0)) return (response){.head = -fraction[0].value * pull};

  const dual jump = dsubtract(ends[1].suction, ends[0].suction);
  const hf_imbalance left = hf_imbalance_of(jump, pull);
  dual head =
      dscale(dmultiply(weighing_fraction(fraction, jump.value != 0), left.pull), vsplat(-1));
  if (is_contact || vany(left.capillary.value != 1)) {
    const dual shift = dsubtract(hf_oil_shift_of(water, group, 1, &ends[1]),
                                 hf_oil_shift_of(water, group, 0, &ends[0]));
    dual carried = shift;
    if (is_contact) {
      const hf_contact contact = hf_contact_of(water, group, ends);
      set_valves(driver, group, &contact);
      carried = contact.carried;
    }
    head = dadd(head, dsubtract(shift, dmultiply(carried, left.capillary)));
  }

  // The water stays where it is left, but for what capillarity and the flow take from a contact.
  const vreal left_behind = vabs(fraction[1].value - fraction[0].value);
  const vreal storage = network->pores_beside[group] / water->step;
  vreal stiffness = vsplat(0);
  for (int end = 0; end < 2; end++) {
    const vreal steepness =
        vmax(is_contact ? vsplat(1) : left_behind / (span + 1e-9), fraction[end].by[end]);
    const vreal by_weight = steepness * vabs(pull);
    const vreal by_slope = 2 * vabs(head.by[end]);
    if (!is_contact) {
      stiffness = vmax(vmax(by_weight, by_slope), stiffness);
      continue;
    }
    const vreal share = end ? 1 - network->share[group] : network->share[group];
    const vreal spreading = network->transmissibility[group] / share * ends[end].potential.by[end];
    const vreal room =
        vsqrt(storage * (storage + spreading)) + vabs(water->total[group]) * fraction[end].by[end];
    stiffness = vmax(by_weight + by_slope * storage / room, stiffness);
  }
  return (response){head.value, left_behind * stiffness / storage,
                    fraction[1].value - fraction[0].value};
}

static response response_of(hf_driver *driver, int group) {
  const hf_network *network = &driver->water->network;
  if (group >= network->first_contact_group) return respond(driver, group, true);
  return vany(network->drop[group] != 0) ? respond(driver, group, false) : (response){0};
}

void hf_driver_rest(hf_driver *driver, const double *pressure) {
  const hf_network *network = &driver->water->network;
  for (int group = 0; group < network->group_count; group++) {
    const response found = response_of(driver, group);
    const vreal head = at_ends(network, pressure, group, 0) - at_ends(network, pressure, group, 1) +
                       network->space->model->fluid.oil_density * network->drop[group];
    const vmask corrected = (found.fraction_jump != 0) & (network->transmissibility[group] > 0) &
                            (vabs(head) < INFINITY);
    driver->defect[group] = vselect(corrected, head - found.head, vsplat(0));
    driver->first_jump[group] = found.fraction_jump;
  }
}

static void drive_group(hf_driver *driver, int group) {
  const hf_subcell_water *water = driver->water;
  const hf_network *network = &water->network;
  const vreal total = water->total[group];
  response found = response_of(driver, group);
  const vreal correction =
      driver->defect
          ? driver->defect[group] *
                vclamp(found.fraction_jump / driver->first_jump[group], vsplat(0), vsplat(1))
          : vsplat(0);
  found.head += correction;
  const vreal *mobility = water->mobility[group];
  const vreal conductance = network->transmissibility[group] * (mobility[0] + mobility[1]) / 2;
  const vreal resistance = vselect(
      conductance > 0, vmin(found.resistance, 1 / (least_opening * conductance)), vsplat(0));
  driver->resistance[group] = resistance;
  vreal last = total;
  if (group >= network->first_contact_group) {
    hf_valve *valve = &driver->valves[group - network->first_contact_group];
    valve->gap = vmax(valve->gap - vmax(valve->sense * correction, vsplat(0)), vsplat(0));
    // A flux that a shut valve can no longer pass must not force it open.
    const vreal most = valve->capacity * vmax(valve->load, vsplat(0));
    last = vselect((valve->gap > 0) & (valve->load <= 1),
                   valve->sense * vmin(valve->sense * total, most), total);
  }
  driver->head[group] = found.head -
                        network->space->model->fluid.oil_density * network->drop[group] -
                        resistance * last;
  // The mobility is the one upstream. A mean would let dry rock hold back a thin tongue of water.
  const vreal upstream = total / (vabs(total) + 1e-6 / water->step * network->pores_beside[group]);
  driver->mobility[group] =
      (mobility[0] + mobility[1] + upstream * (mobility[0] - mobility[1])) / 2;
}

// A valve that is tighter than the least opening bears the rest of its last load as a head.
HF_INLINE double bias_of(const hf_valve *valve, int lane) {
  return valve->load[lane] * (1 - valve->capacity[lane] / valve->scale[lane]);
}

// With its valve, as its load stands.
HF_INLINE void read_connection(const hf_driver *driver, int link, double *head,
                               double *resistance) {
  *head = HF_OF_LINK(driver->head, link);
  *resistance = HF_OF_LINK(driver->resistance, link);
  if (!hf_is_contact(&driver->water->network, link)) return;
  const hf_valve *valve = valve_of(driver, link);
  const int lane = link / 2 % HF_LANES;
  const double load = valve->load[lane];
  if (load > 1 || load < valve->least_load[lane])
    *head += valve->sense[lane] * valve->gap[lane] * (load > 1 ? 1 : valve->least_load[lane]);
  else if (valve->gap[lane] > 0) {
    *head += valve->sense[lane] * valve->gap[lane] * bias_of(valve, lane);
    *resistance += valve->gap[lane] / valve->scale[lane];
  }
}

// Two cells each take half of the connection between them.
static void write_batch(const hf_driver *driver, int b) {
  const hf_network *network = &driver->water->network;
  const int n = network->space->n;
  const hf_borders *borders = network->space->batch[b].borders;
  for (int d = 0; d < 2; d++)
    for (int j = 0; j < n; j++) {
      const ptrdiff_t first = (ptrdiff_t)b * hf_subfaces(n) + hf_subface(n, d, j, 0);
      vreal mobility[HF_MAX_POINTS + 1];
      for (int m = 0; m <= n; m++) {
        const int side = 2 * d + (m == n);
        vreal part = vsplat(m == 0 || m == n ? 0.5 : 1);
        if (borders) part = vselect(borders->given[side] | borders->open[side], vsplat(1), part);
        vreal head = {0};
        vreal resistance = {0};
        vreal own_mobility = {0};
        for (int lane = 0; lane < HF_LANES; lane++) {
          double own[2];
          const int link = hf_links_across(network, b, hf_subface(n, d, j, m))[lane];
          read_connection(driver, link, &own[0], &own[1]);
          head[lane] = hf_outward(link) * own[0];
          resistance[lane] = own[1];
          own_mobility[lane] = HF_OF_LINK(driver->mobility, link);
        }
        mobility[m] = own_mobility;
        driver->drive.head[first + m] = part * head;
        driver->drive.resistance[first + m] = part * resistance;
      }
      for (int i = 0; i < n; i++)
        driver->drive.mobility[(2 * (ptrdiff_t)b + d) * n * n + hf_on_line(n, d, j, i)] =
            2 * mobility[i] * mobility[i + 1] / (mobility[i] + mobility[i + 1]);
    }
}

static void write_drive(const hf_driver *driver) {
  const hf_space *space = driver->water->network.space;
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++)
    write_batch(driver, b);
}

void hf_driver_update(hf_driver *driver, const hf_flow *last) {
  const hf_network *network = &driver->water->network;
  driver->drive.last = last;
  if (!driver->holds_last) read_flow(driver, last, true);
#pragma omp parallel for schedule(static, 64) num_threads(network->space->parts.count)
  for (int group = 0; group < network->group_count; group++)
    drive_group(driver, group);
  write_drive(driver);
}

// Moves a valve to the neighbouring state if its flux calls for that. Returns whether the flux was
// too far off to be used.
static bool move_valve(hf_valve *valve, int lane, bool may_open, double *total) {
  const double flux = valve->sense[lane] * *total;
  const double before = valve->load[lane];
  const double gap = valve->gap[lane];
  const double least = valve->least_load[lane];
  const bool shut = gap > 0 && before >= least && before <= 1;
  const double load = valve->scale[lane] > 0
                          ? flux / valve->scale[lane] + (shut ? bias_of(valve, lane) : 0)
                      : flux > 0 ? 2
                                 : -1;
  valve->load[lane] = load;
  if (!(gap > 0)) return false;
  if (shut) {
    *total = valve->sense[lane] * valve->capacity[lane] * load;
    if (!may_open) valve->load[lane] = fmin(fmax(load, least), 1);
    const double withheld = valve->conductance[lane] * gap * fmax(least - load, load - 1);
    return may_open && withheld > valve->overlooked[lane];
  }
  // Beyond its range, only the side on which the load lies counts.
  valve->load[lane] = before > 1 ? 2 : least - 1;
  if (before > 1 ? flux > valve->capacity[lane] : flux < least * valve->capacity[lane])
    return false;
  valve->load[lane] = before > 1 ? 1 : least;
  return (before > 1 ? -flux : flux - valve->capacity[lane]) > valve->tolerated[lane];
}

bool hf_driver_accept(hf_driver *driver, hf_flow *flow, bool may_open) {
  const hf_network *network = &driver->water->network;
  const hf_space *space = network->space;
  read_flow(driver, flow, false);
  driver->holds_last = false;
  if (space->model->fluid.rock_type_count == 1) return false;
  double moved = 0;
  for (int link = 2 * HF_LANES * network->first_contact_group;
       link < 2 * HF_LANES * network->group_count; link += 2)
    moved += move_valve(valve_of(driver, link), link / 2 % HF_LANES, may_open,
                        &HF_OF_LINK(driver->water->total, link));
  keep_valves(driver, flow);
  hf_reduce(space->mesh->comm, space->profile, MPI_SUM, 1, &moved);
  if (moved > 0) write_drive(driver);
  return moved > 0;
}

int hf_driver_shut_link(const hf_driver *driver, int link) {
  const hf_valve *valve = valve_of(driver, link);
  const int lane = link / 2 % HF_LANES;
  return valve->scale[lane] > 0 && valve->load[lane] <= 1 ? link + (valve->sense[lane] < 0) : -1;
}
