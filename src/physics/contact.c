#include "physics/contact.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

// Whether the first rock draws water from the second. At equal capillary pressures, as without
// capillarity, the saturations are those at which the flow carries the same share of water.
static bool draws_water(hf_fluid_point first, hf_fluid_point second) {
  if (first.capillary_pressure.value != second.capillary_pressure.value)
    return first.capillary_pressure.value > second.capillary_pressure.value;
  return first.fraction.value < second.fraction.value;
}

// The global pressure changes by dp + (1 - f) dpc on each side, and so its jump by the difference
// in f times dpc. Unlike each side's own sum, that stays small where pc grows without bound. If one
// side is full or dry, the other's pc counts, which keeps the pressure of the common fluid whole.
static double change_of_jump(const hf_fluid_point from[2], const hf_fluid_point to[2]) {
  double fraction[2];
  double drop = 0;
  for (int i = 0; i < 2; i++) {
    fraction[i] = (from[i].fraction.value + to[i].fraction.value) / 2;
    drop = fmax(drop, from[i].capillary_pressure.value - to[i].capillary_pressure.value);
  }
  return (fraction[0] - fraction[1]) * drop;
}

// From the wet end, where both global pressures are the water's.
static void find_lift(hf_contact *contact, const hf_fluid *fluid, const int type[2], double sign) {
  hf_fluid_point wetter[2] = {0};
  double jump = 0;
  for (int i = HF_CONTACT_INTERVALS; i >= 0; i--) {
    const double mean = contact->low + (contact->high - contact->low) * i / HF_CONTACT_INTERVALS;
    const double excess = sign * contact->excess[i];
    const hf_fluid_point here[2] = {hf_fluid_at(fluid, type[0], mean + excess),
                                    hf_fluid_at(fluid, type[1], mean - excess)};
    if (i < HF_CONTACT_INTERVALS) jump -= change_of_jump(here, wetter);
    contact->lift[i] = sign * jump / 2;
    memcpy(wetter, here, sizeof here);
  }
}

void hf_contact_init(hf_contact *contact, const hf_fluid *fluid, int own_type, int other_type) {
  // Both sides do the same sums, so that they agree to the last bit.
  const bool own_first = own_type < other_type;
  const int type[2] = {own_first ? own_type : other_type, own_first ? other_type : own_type};
  double range[2][2];
  for (int i = 0; i < 2; i++)
    hf_curves_mobile_range(&fluid->curves[type[i]], range[i]);
  contact->low = (range[0][0] + range[1][0]) / 2;
  contact->high = (range[0][1] + range[1][1]) / 2;

  // Both saturations rise with the mean, which brackets each from the one before.
  const double stride = 2 * (contact->high - contact->low) / HF_CONTACT_INTERVALS;
  double first = range[0][0];
  for (int i = 0; i <= HF_CONTACT_INTERVALS; i++) {
    const double sum = 2 * contact->low + i * stride;
    double above = fmin(first + stride, fmin(range[0][1], sum - range[1][0]));
    first = fmax(first, sum - range[1][1]);
    const double below = first;
    for (int halving = 0; halving < 20; halving++) {
      const double middle = (first + above) / 2;
      const bool draws = draws_water(hf_fluid_at(fluid, type[0], middle),
                                     hf_fluid_at(fluid, type[1], sum - middle));
      *(draws ? &first : &above) = middle;
    }
    if (first != below) first = above; // exactly on the bracket's end, if the root lies beyond it
    contact->excess[i] = own_first ? first - sum / 2 : sum / 2 - first;
  }
  find_lift(contact, fluid, type, own_first ? 1 : -1);
}

hf_sloped hf_contact_saturation(const hf_contact *contact, double mean) {
  const double scale = HF_CONTACT_INTERVALS / (contact->high - contact->low);
  const double place = (mean - contact->low) * scale;
  if (!(place > 0)) return (hf_sloped){mean + contact->excess[0], 1};
  if (place >= HF_CONTACT_INTERVALS)
    return (hf_sloped){mean + contact->excess[HF_CONTACT_INTERVALS], 1};
  const int i = (int)place;
  const double rise = contact->excess[i + 1] - contact->excess[i];
  return (hf_sloped){mean + contact->excess[i] + (place - i) * rise, 1 + rise * scale};
}

double hf_contact_lift(const hf_contact *contact, double mean) {
  const double share = (mean - contact->low) / (contact->high - contact->low);
  const double place = HF_CONTACT_INTERVALS * fmin(fmax(share, 0), 1);
  const int i = (int)fmin(place, HF_CONTACT_INTERVALS - 1);
  return contact->lift[i] + (place - i) * (contact->lift[i + 1] - contact->lift[i]);
}
