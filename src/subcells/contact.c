#include "subcells/contact.h"

// What one end's rock would hold at the other's capillary pressure.
typedef struct {
  dual potential, oil_shift;
  vreal entry_pressure, driest_suction, driest_oil;
} counterpart;

static counterpart counterpart_of(const hf_subcell_water *water, int group, int end, dual suction) {
  vreal value[2] = {0};
  vreal slope[2] = {0}; // by the capillary pressure
  counterpart found = {0};
  for (int lane = 0; lane < HF_LANES; lane++) {
    const hf_state_table *table =
        hf_table_of(water, water->network.end[2 * (group * HF_LANES + lane) + end]);
    const double s = hf_saturation_at(table, suction.value[lane]);
    const hf_state state = hf_state_at(table, s);
    const bool within = s > table->low && s < table->high && state.slope[HF_SUCTION] < 0;
    found.entry_pressure[lane] = hf_entry_pressure(table);
    found.driest_suction[lane] = table->rows[0].value[HF_SUCTION];
    found.driest_oil[lane] = table->rows[0].value[HF_OIL];
    value[0][lane] = state.value[HF_POTENTIAL];
    slope[0][lane] = within ? state.slope[HF_POTENTIAL] / state.slope[HF_SUCTION] : 0;
    slope[1][lane] = hf_fraction_in(&state).value;
    value[1][lane] = hf_oil_shift_at(table, s) +
                     slope[1][lane] * (suction.value[lane] - state.value[HF_SUCTION]);
  }
  dual *const parts[2] = {&found.potential, &found.oil_shift};
  for (int i = 0; i < 2; i++) {
    *parts[i] = dscale(suction, slope[i]);
    parts[i]->value = value[i];
  }
  return found;
}

// One end as the donor, and as the other.
typedef struct {
  dual water, oil_fraction, suction;
  dual giving, taking; // fluxes
  dual carried;
  vreal lag;                         // of the water's pressure behind the global one
  vreal half, share, entry_pressure; // its half's transmissibility, and share of the resistance
} role;

static role role_of(const hf_subcell_water *water, int group, const hf_end ends[2], int end) {
  const hf_end *own = &ends[end];
  const dual far = ends[1 - end].suction;
  const counterpart other = counterpart_of(water, group, end, far);
  const vreal share = end ? 1 - water->network.share[group] : water->network.share[group];
  const vreal half = water->network.transmissibility[group] / share;
  const dual none = {0};
  const dual taking = dsubtract(other.potential, own->potential);
  // Suction beyond the rock's own range draws on it too, or rock without capillarity would give
  // nothing.
  const dual beyond = dmax(dshift(far, -other.driest_suction), none);
  const dual giving =
      dsubtract(dmultiply(dseries(own->water, dconstant(other.driest_oil)), beyond), taking);
  const dual oil_shift = hf_oil_shift_of(water, group, end, own);
  const dual carried = dsubtract(other.oil_shift, oil_shift);
  return (role){own->water,
                ddivide(own->oil, dadd(own->water, own->oil)),
                own->suction,
                dscale(dmax(giving, none), half),
                dscale(dmax(taking, none), half),
                dscale(carried, vsplat(end ? -1 : 1)),
                own->suction.value - oil_shift.value,
                half,
                share,
                other.entry_pressure};
}

static role choose(vmask first, const role roles[2]) {
  const role *a = &roles[0];
  const role *b = &roles[1];
  return (role){
      dselect(first, a->water, b->water),     dselect(first, a->oil_fraction, b->oil_fraction),
      dselect(first, a->suction, b->suction), dselect(first, a->giving, b->giving),
      dselect(first, a->taking, b->taking),   dselect(first, a->carried, b->carried),
      vselect(first, a->lag, b->lag),         vselect(first, a->half, b->half),
      vselect(first, a->share, b->share),     vselect(first, a->entry_pressure, b->entry_pressure)};
}

// What the donor can give before the contact reaches the taker's entry pressure, and so at no cost
// to the taker.
static dual free_flux(const hf_subcell_water *water, int group, const hf_end ends[2], vreal sense,
                      const role *donor, const role *taker) {
  vreal at_entry = {0};
  for (int lane = 0; lane < HF_LANES; lane++) {
    const hf_state_table *table =
        hf_table_of(water, water->network.end[2 * (group * HF_LANES + lane) + (sense[lane] < 0)]);
    at_entry[lane] = hf_state_at(table, hf_saturation_at(table, taker->entry_pressure[lane]))
                         .value[HF_POTENTIAL];
  }
  const dual potential = dselect(sense > 0, ends[0].potential, ends[1].potential);
  return dmax(dscale(dshift(potential, -at_entry), donor->half), (dual){0});
}

hf_contact hf_contact_of(const hf_subcell_water *water, int group, const hf_end ends[2]) {
  const role roles[2] = {role_of(water, group, ends, 0), role_of(water, group, ends, 1)};
  const dual jump = dsubtract(ends[1].suction, ends[0].suction);
  const role donor = choose(jump.value >= 0, roles);
  const role taker = choose(jump.value < 0, roles);
  const vreal sense = vselect(jump.value >= 0, vsplat(1), vsplat(-1));
  const dual none = {0};
  const dual taking = taker.taking;
  const dual free =
      dmin(free_flux(water, group, ends, sense, &donor, &taker), dmin(donor.giving, taking));

  // The jump falls mostly within the half that resists more: all within a taker that is full.
  const dual donor_part = ddivide(taking, dadd(donor.giving, taking));
  hf_contact contact = {
      .sense = sense,
      .soaking = dscale(dadd(free, dseries(dsubtract(donor.giving, free), dsubtract(taking, free))),
                        sense),
      .carried =
          dadd(taker.carried, dmultiply(donor_part, dsubtract(donor.carried, taker.carried))),
      .imbalance = hf_imbalance_of(jump, hf_pull_of(&water->network, group)),
      .oil_fraction = donor.oil_fraction,
  };

  // The entry pressure counts at the contact's height, not at the node beyond it.
  const dual margin = dsubtract(dconstant(taker.entry_pressure), donor.suction);
  const dual at_contact = dshift(margin, sense * donor.share * hf_pull_of(&water->network, group));
  const dual strongest = dscale(dmin(at_contact, none), 1 / donor.share);
  contact.imbalance.pull = dscale(dmax(dscale(contact.imbalance.pull, sense), strongest), sense);
  const dual gap = dmax(dmin(margin, at_contact), none);
  contact.capacity = dscale(dmultiply(donor.water, gap), donor.half);
  contact.gap = (1 - donor_part.value) * donor.oil_fraction.value * gap.value;
  contact.suction =
      vselect(contact.gap > 0, (1 - donor_part.value) * vmax(donor.lag, vsplat(0)), vsplat(0));
  return contact;
}
