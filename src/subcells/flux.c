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

HF_INLINE forces forces_between(const hf_network *network, int group, const hf_end ends[2]) {
  const vreal transmissibility = network->transmissibility[group];
  const hf_imbalance left =
      hf_imbalance_of(dsubtract(ends[1].suction, ends[0].suction), hf_pull_of(network, group));
  const dual soaking = dscale(dsubtract(ends[0].potential, ends[1].potential), transmissibility);
  return (forces){dmultiply(soaking, left.capillary), dscale(left.pull, transmissibility)};
}

HF_INLINE hf_end weighed_end(const hf_subcell_water *water, int group, int end) {
  const hf_end node = hf_end_of(water, group, end);
  const vfloat *weight = water->weight[group][end];
  return (hf_end){dscale(node.water, vwiden(weight[HF_WATER])),
                  dscale(node.oil, vwiden(weight[HF_OIL])), node.suction, node.potential};
}

// Without buoyancy, both fluids come from upstream.
HF_INLINE dual level_flux(const hf_subcell_water *water, int group, const hf_end ends[2]) {
  const vreal total = water->total[group];
  const dual wet = dselect(total >= 0, ends[0].water, ends[1].water);
  const dual oil = dselect(total >= 0, ends[0].oil, ends[1].oil);
  return dadd(dscale(ddivide(wet, dadd(wet, oil)), total),
              dscale(dsubtract(ends[0].potential, ends[1].potential),
                     water->network.transmissibility[group]));
}

static dual contact_flux(const hf_subcell_water *water, int group) {
  const hf_end ends[2] = {hf_end_of(water, group, 0), hf_end_of(water, group, 1)};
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

dual hf_water_flux(const hf_subcell_water *water, int group) {
  if (group >= water->network.first_contact_group) return contact_flux(water, group);
  hf_prefetch_ahead(water, group);
  const hf_end ends[2] = {weighed_end(water, group, 0), weighed_end(water, group, 1)};
  if (!water->cross && !vany(water->network.drop[group] != 0))
    return level_flux(water, group, ends);
  forces left = forces_between(&water->network, group, ends);
  if (water->cross) left.buoyancy.value += water->cross[group];
  return dadd(left.soaking, upwind_flux(ends, water->total[group], left.buoyancy));
}

vreal hf_free_buoyancy(const hf_subcell_water *water, int group) {
  const hf_end ends[2] = {hf_end_of(water, group, 0), hf_end_of(water, group, 1)};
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
