#include "subcells/head.h"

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

HF_INLINE hf_head respond(const hf_subcell_water *water, int group, const hf_end ends[2],
                          bool is_contact, hf_contact *contact) {
  const hf_network *network = &water->network;
  const dual fraction[2] = {hf_fraction_of(&ends[0]), hf_fraction_of(&ends[1])};
  const vreal pull = hf_pull_of(network, group);
  const vreal span = vabs(ends[1].saturation - ends[0].saturation);
  if (!is_contact && !vany(span != 0)) return (hf_head){.head = -fraction[0].value * pull};

  const dual jump = dsubtract(ends[1].suction, ends[0].suction);
  const hf_imbalance left = hf_imbalance_of(jump, pull);
  dual head =
      dscale(dmultiply(weighing_fraction(fraction, jump.value != 0), left.pull), vsplat(-1));
  if (is_contact || vany(left.capillary.value != 1)) {
    const dual shift = dsubtract(hf_oil_shift_of(water, group, 1, &ends[1]),
                                 hf_oil_shift_of(water, group, 0, &ends[0]));
    dual carried = shift;
    if (is_contact) {
      *contact = hf_contact_of(water, group, ends);
      carried = contact->carried;
    }
    head = dadd(head, dsubtract(shift, dmultiply(carried, left.capillary)));
  }

  // The water stays where it is left, but for what capillarity and the flow take from a contact.
  const vreal left_behind = vabs(fraction[1].value - fraction[0].value);
  const vreal storage = vwiden(network->pores_beside[group]) / water->step;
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
  return (hf_head){head.value, left_behind * stiffness / storage,
                   fraction[1].value - fraction[0].value};
}

hf_head hf_head_of(const hf_subcell_water *water, int group, const hf_end ends[2],
                   hf_contact *contact) {
  if (group >= water->network.first_contact_group)
    return respond(water, group, ends, true, contact);
  return water->network.level[group] ? (hf_head){0} : respond(water, group, ends, false, NULL);
}
