#include "wells/bore.h"

#include <math.h>

void hf_weigh_bore(int count, hf_stretch *stretches, double datum, double water_weight,
                   double oil_weight) {
  double drawn = 0;
  double water = 0;
  double mixture = 0;
  double nearest = INFINITY;
  double at_datum = 0;
  for (int i = count - 1; i >= 0; i--) {
    hf_stretch *own = &stretches[i];
    own->weight = i + 1 < count ? own[1].weight + mixture * (own[1].height - own->height) : 0;
    const double beyond = mixture;
    drawn += own->drawn;
    water += own->water_drawn;
    mixture = oil_weight + (drawn > 0 ? water / drawn : 1) * (water_weight - oil_weight);

    // The datum is reached from the stretch that is nearest to its height.
    const double rise = datum - own->height;
    if (fabs(rise) > nearest) continue;
    nearest = fabs(rise);
    const bool towards_toe = i + 1 < count && rise * (own[1].height - own->height) > 0;
    at_datum = own->weight - (towards_toe ? beyond : mixture) * rise;
  }
  for (int i = 0; i < count; i++)
    stretches[i].weight -= at_datum;
}
