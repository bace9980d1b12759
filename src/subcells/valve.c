#include "subcells/valve.h"

#include <math.h>

void hf_valve_update(hf_valve *valve, const hf_subcell_water *water, int group,
                     const hf_contact *contact, const vreal mobility[2], vreal borne) {
  const vreal conductance = water->network.transmissibility[group] *
                            vselect(contact->sense > 0, mobility[0], mobility[1]);
  const vreal storage = vwiden(water->network.pores_beside[group]) / water->step;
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
      .gap = vmax(contact->gap - vmax(contact->sense * borne, vsplat(0)), vsplat(0)),
      .capacity = capacity,
      .scale = vmax(capacity, HF_LEAST_OPENING * conductance * contact->gap),
      .conductance = conductance,
      .tolerated = (1e-9 + 0.1 * oil) * storage,
      .overlooked = 0.1 * storage,
  };
}

vreal hf_valve_passable(const hf_valve *valve, vreal total) {
  const vreal most = valve->capacity * vmax(valve->load, vsplat(0));
  return vselect((valve->gap > 0) & (valve->load <= 1),
                 valve->sense * vmin(valve->sense * total, most), total);
}

// A valve that is tighter than the least opening bears the rest of its last load as a head.
HF_INLINE double bias_of(const hf_valve *valve, int lane) {
  return valve->load[lane] * (1 - valve->capacity[lane] / valve->scale[lane]);
}

void hf_valve_add(const hf_valve *valve, int lane, double *head, double *resistance) {
  const double load = valve->load[lane];
  const double gap = valve->gap[lane];
  if (!(gap > 0)) return;
  const bool shut = load >= valve->least_load[lane] && load <= 1;
  *head += valve->sense[lane] * gap *
           (shut       ? bias_of(valve, lane)
            : load > 1 ? 1
                       : valve->least_load[lane]);
  if (shut) *resistance += gap / valve->scale[lane];
}

bool hf_valve_move(hf_valve *valve, int lane, bool may_open, double *total) {
  const double flux = valve->sense[lane] * *total;
  const double before = valve->load[lane];
  const double gap = valve->gap[lane];
  const double least = valve->least_load[lane];
  const bool shut = gap > 0 && before >= least && before <= 1;
  // Where there is no barrier, the load only remembers which way the flux went.
  double load = flux > 0 ? 2 : -1;
  if (valve->scale[lane] > 0) load = flux / valve->scale[lane] + (shut ? bias_of(valve, lane) : 0);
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

int hf_valve_shut_link(const hf_valve *valve, int link) {
  const int lane = link / 2 % HF_LANES;
  return valve->scale[lane] > 0 && valve->load[lane] <= 1 ? link + (valve->sense[lane] < 0) : -1;
}
