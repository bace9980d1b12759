#include "subcells/flux.h"

#include "subcells/contact.h"

// The mobility with which water passes oil, each coming from its own end.
HF_INLINE void passing(const hf_end ends[2], vmask forward, dual *water, dual *oil) {
  *water = dselect(forward, ends[0].water, ends[1].water);
  *oil = dselect(forward, ends[1].oil, ends[0].oil);
}

// The buoyancy is the flux of water through oil per unit of that mobility. Capillarity's part comes
// from the Kirchhoff potential, so the vast suction of dry rock does not count.
HF_INLINE dual buoyancy_of(const hf_end ends[2], vmask forward, dual soaking, hf_imbalance left,
                           vreal transmissibility) {
  dual water;
  dual oil;
  passing(ends, forward, &water, &oil);
  const dual capillary = dmultiply(dmultiply(soaking, left.capillary), dadd(water, oil));
  return dadd(ddivide(capillary, dmultiply(water, oil)), dscale(left.pull, transmissibility));
}

HF_INLINE dual plain_buoyancy(const hf_subcell_water *water, int group, const hf_end ends[2]) {
  const vreal transmissibility = water->network.transmissibility[group];
  const dual jump = dsubtract(ends[1].suction, ends[0].suction);
  const dual soaking = dscale(dsubtract(ends[0].potential, ends[1].potential), transmissibility);
  return buoyancy_of(ends, jump.value > 0, soaking,
                     hf_imbalance_of(jump, hf_pull_of(&water->network, group)), transmissibility);
}

// Each fluid takes its mobility from the end that it leaves (Brenier and Jaffre). The one that
// buoyancy drives along with the total flux is known to leave, and settles the other.
HF_INLINE dual upwind_flux(const hf_end ends[2], vreal total, dual buoyancy) {
  const vreal b = buoyancy.value;
  const vmask water_forward =
      ((total >= 0) & (b >= 0)) |
      (total + b * vselect(total >= 0, ends[0].oil.value, ends[1].oil.value) > 0);
  const vmask oil_forward =
      ((total >= 0) & (b < 0)) |
      (total - b * vselect(total >= 0, ends[0].water.value, ends[1].water.value) > 0);
  const dual water = dselect(water_forward, ends[0].water, ends[1].water);
  const dual oil = dselect(oil_forward, ends[0].oil, ends[1].oil);
  return dmultiply(ddivide(water, dadd(water, oil)), dshift(dmultiply(oil, buoyancy), total));
}

static dual contact_flux(const hf_subcell_water *water, int group) {
  const hf_end ends[2] = {hf_end_of(water, group, 0), hf_end_of(water, group, 1)};
  const hf_contact contact = hf_contact_of(water, group, ends);
  const vreal total = water->total[group];
  const dual flux =
      upwind_flux(ends, total,
                  buoyancy_of(ends, contact.sense > 0, contact.soaking, contact.imbalance,
                              water->network.transmissibility[group]));
  // Of the flux from the donor, only what exceeds the barrier's capacity brings its oil along.
  const dual excess = dsubtract(dconstant(contact.sense * total), contact.capacity);
  const dual most = dmultiply(contact.oil_fraction, dmax(excess, (dual){0}));
  const dual held = dshift(dscale(most, -contact.sense), total);
  return dselect((contact.capacity.value > 0) & (contact.sense * (held.value - flux.value) > 0),
                 held, flux);
}

dual hf_water_flux(const hf_subcell_water *water, int group) {
  if (group >= water->network.first_contact_group) return contact_flux(water, group);
  hf_end ends[2] = {hf_end_of(water, group, 0), hf_end_of(water, group, 1)};
  for (int end = 0; end < 2; end++) {
    ends[end].water = dscale(ends[end].water, vwiden(water->weight[group][end][HF_WATER]));
    ends[end].oil = dscale(ends[end].oil, vwiden(water->weight[group][end][HF_OIL]));
  }
  dual buoyancy = plain_buoyancy(water, group, ends);
  if (water->cross) buoyancy.value += water->cross[group];
  return upwind_flux(ends, water->total[group], buoyancy);
}

vreal hf_free_buoyancy(const hf_subcell_water *water, int group) {
  const hf_end ends[2] = {hf_end_of(water, group, 0), hf_end_of(water, group, 1)};
  const vreal buoyancy = plain_buoyancy(water, group, ends).value;
  dual upwind[2];
  passing(ends, buoyancy > 0, &upwind[0], &upwind[1]);
  const dual at_nodes =
      dadd(dseries(ends[0].water, ends[0].oil), dseries(ends[1].water, ends[1].oil));
  const vreal freedom = ddivide(dseries(upwind[0], upwind[1]), at_nodes).value;
  return buoyancy * vmin(4 * freedom, vsplat(1));
}
