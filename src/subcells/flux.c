#include "subcells/flux.h"

#include "subcells/contact.h"

// Each fluid takes its mobility from the end that it leaves (Brenier and Jaffre). The one that
// buoyancy drives along with the total flux is known to leave, and settles the other. Buoyancy is
// the flux of water through oil, per unit of the mobility with which they pass each other.
HF_INLINE dual upwind_flux(const hf_end ends[2], vreal total, dual buoyancy) {
  const vreal b = buoyancy.value;
  const vmask forward = total >= 0;
  const vmask water_forward =
      (forward & (b >= 0)) |
      (total + b * vselect(forward, ends[0].oil.value, ends[1].oil.value) > 0);
  const vmask oil_forward =
      (forward & (b < 0)) |
      (total - b * vselect(forward, ends[0].water.value, ends[1].water.value) > 0);
  const dual water = dselect(water_forward, ends[0].water, ends[1].water);
  const dual oil = dselect(oil_forward, ends[0].oil, ends[1].oil);
  return dmultiply(ddivide(water, dadd(water, oil)), dshift(dmultiply(oil, buoyancy), total));
}

// What is left of capillarity and gravity within a rock type. Capillarity's flux comes from the
// Kirchhoff potential, so the vast suction of dry rock does not count.
typedef struct {
  dual soaking, buoyancy;
} forces;

HF_INLINE dual soaking_between(const hf_network *network, int group, const hf_end ends[2]) {
  return dscale(dsubtract(ends[0].potential, ends[1].potential), network->transmissibility[group]);
}

HF_INLINE forces forces_between(const hf_network *network, int group, const hf_end ends[2]) {
  const hf_imbalance left =
      hf_imbalance_of(dsubtract(ends[1].suction, ends[0].suction), hf_pull_of(network, group));
  return (forces){dmultiply(soaking_between(network, group, ends), left.capillary),
                  dscale(left.pull, network->transmissibility[group])};
}

// Without buoyancy, both fluids come from upstream.
HF_INLINE dual carried_flux(const hf_end ends[2], vreal total) {
  const dual wet = dselect(total >= 0, ends[0].water, ends[1].water);
  const dual oil = dselect(total >= 0, ends[0].oil, ends[1].oil);
  return dscale(ddivide(wet, dadd(wet, oil)), total);
}

HF_INLINE dual plain_flux(const hf_subcell_water *water, int group, const hf_end ends[2],
                          bool capillary) {
  const hf_network *network = &water->network;
  const vreal total = water->total[group];
  if (network->level[group] && !water->cross)
    return capillary ? dadd(carried_flux(ends, total), soaking_between(network, group, ends))
                     : carried_flux(ends, total);
  forces left = capillary ? forces_between(network, group, ends)
                          : (forces){.buoyancy.value = hf_pull_of(network, group) *
                                                       network->transmissibility[group]};
  if (water->cross) left.buoyancy.value += water->cross[group];
  return dadd(left.soaking, upwind_flux(ends, total, left.buoyancy));
}

static dual contact_flux(const hf_subcell_water *water, int group) {
  const hf_end ends[2] = {hf_end_of(water, group, 0, true), hf_end_of(water, group, 1, true)};
  const hf_contact contact = hf_contact_of(water, group, ends);
  const vreal total = water->total[group];
  const dual free = upwind_flux(
      ends, total, dscale(contact.imbalance.pull, water->network.transmissibility[group]));
  // Of the flux from the donor, only what exceeds the barrier's capacity brings its oil along.
  const dual excess = dsubtract(dconstant(contact.sense * total), contact.capacity);
  const dual most_oil = dmultiply(contact.oil_fraction, dmax(excess, (dual){0}));
  const dual held = dshift(dscale(most_oil, -contact.sense), total);
  const vmask holds =
      (contact.capacity.value > 0) & (contact.sense * (held.value - free.value) > 0);
  return dadd(dselect(holds, held, free), dmultiply(contact.soaking, contact.imbalance.capillary));
}

HF_INLINE void store(dual found, int group, vreal *flux, float *slope) {
  flux[group] = found.value;
  const vfloat by[2] = {vnarrow(found.by[0]), vnarrow(found.by[1])};
  slope += 2 * (ptrdiff_t)HF_LANES * group;
  for (int lane = 0; lane < HF_LANES; lane++)
    for (int end = 0; end < 2; end++)
      *slope++ = by[end][lane];
}

// A flux is a long chain of loads and divisions. Taken in stages, those of several groups overlap.
HF_INLINE void find_plain_fluxes(const hf_subcell_water *water, bool capillary, int count,
                                 const int *groups, vreal *flux, float *slope) {
  vreal s[HF_FLUX_GROUPS][2];
  for (int i = 0; i < count; i++) {
    __builtin_prefetch(&water->weight[groups[i]]);
    __builtin_prefetch(&water->total[groups[i]]);
    __builtin_prefetch(&flux[groups[i]], 1);
    __builtin_prefetch(&slope[2 * (ptrdiff_t)HF_LANES * groups[i]], 1);
    if (capillary || !water->network.level[groups[i]]) {
      __builtin_prefetch(&water->network.transmissibility[groups[i]]);
      __builtin_prefetch(&water->network.drop[groups[i]]);
    }
    for (int end = 0; end < 2; end++)
      s[i][end] = hf_at_ends(&water->network, water->saturation, groups[i], end);
  }
  vreal values[HF_FLUX_GROUPS][2][HF_STATE_WIDTH];
  vreal slopes[HF_FLUX_GROUPS][2][HF_STATE_WIDTH];
  for (int i = 0; i < count; i++)
    for (int end = 0; end < 2; end++)
      hf_look_up_states(water, hf_end_lanes(&water->network, groups[i], end), s[i][end],
                        capillary ? HF_STATE_WIDTH : HF_FLUIDS, values[i][end], slopes[i][end]);
  for (int i = 0; i < count; i++) {
    hf_end ends[2];
#pragma GCC unroll 2
    for (int end = 0; end < 2; end++) {
      const vfloat *weight = water->weight[groups[i]][end];
      ends[end] = hf_end_with(end, s[i][end], values[i][end], slopes[i][end], capillary);
      ends[end].water = dscale(ends[end].water, vwiden(weight[HF_WATER]));
      ends[end].oil = dscale(ends[end].oil, vwiden(weight[HF_OIL]));
    }
    store(plain_flux(water, groups[i], ends, capillary), groups[i], flux, slope);
  }
}

void hf_find_water_fluxes(const hf_subcell_water *water, int count, const int *groups, vreal *flux,
                          float *slope) {
  for (; count > 0 && groups[count - 1] >= water->network.first_contact_group; count--)
    store(contact_flux(water, groups[count - 1]), groups[count - 1], flux, slope);
  if (water->capillary)
    find_plain_fluxes(water, true, count, groups, flux, slope);
  else
    find_plain_fluxes(water, false, count, groups, flux, slope);
}

vreal hf_free_buoyancy(const hf_subcell_water *water, int group) {
  const hf_end ends[2] = {hf_end_of(water, group, 0, true), hf_end_of(water, group, 1, true)};
  const forces left = forces_between(&water->network, group, ends);
  const vmask forward = left.soaking.value + left.buoyancy.value > 0;
  const dual passing = dseries(dselect(forward, ends[0].water, ends[1].water),
                               dselect(forward, ends[1].oil, ends[0].oil));
  const dual at_nodes =
      dadd(dseries(ends[0].water, ends[0].oil), dseries(ends[1].water, ends[1].oil));
  // In a smooth solution, both mobilities are near that with which the fluids pass.
  const vreal mobility = vmax(passing.value, at_nodes.value / 2);
  const vreal freedom = vmin(4 * passing.value / mobility, vsplat(1));
  return vselect(mobility > 0, left.soaking.value / mobility + freedom * left.buoyancy.value,
                 vsplat(0));
}
