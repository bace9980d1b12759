// The curves as piecewise cubics on equal intervals, so that kernels need no pow() or division and
// treat formulas and users' tables alike. Where straight lines join a table's rows, the intervals
// end on the rows if they can, and are otherwise so short that the kinks hardly show.
#ifndef HF_PHYSICS_TABLES_H
#define HF_PHYSICS_TABLES_H

#include "base/arena.h"
#include "base/simd.h"
#include "physics/curves.h"

// Functions that are wanted together share a cache line.
typedef enum {
  HF_FRACTION_AND_POTENTIAL, // f, and the Kirchhoff potential, whose slope is D
  HF_FRACTION_AND_DIFFUSION, // f and D
  HF_MOBILITY_AND_SHIFT,     // total mobility, and water pressure less global pressure
  HF_PAIR_COUNT
} hf_pair;

typedef struct {
  double cubic[2][4];
} hf_table_row;

// A range of saturations, cut into equal intervals. One more row serves its upper end alone, which
// saves a comparison in every look-up.
typedef struct {
  vreal low, high, intervals_per_unit;
  vint first_row;
} hf_span;

// What kernels need to know of a rock type, one to a lane.
typedef struct {
  vreal low, high;      // the mobile range
  vreal floor, ceiling; // the same, widened to hold the initial saturations
  vreal intervals_per_unit;
  vreal max_fraction_slope;
  vreal max_diffusion;
  vint first_row;
  hf_span dry, wet; // the rest of the defined range, where only one fluid moves; may be empty
} hf_rock_lanes;

typedef struct {
  int intervals;  // in a mobile range, at the least
  bool capillary; // D is not zero everywhere
  hf_table_row *rows[HF_PAIR_COUNT];
  hf_rock_lanes *rock; // by rock type, in every lane
} hf_tables;

// initial_range[type] is the lowest and the highest saturation at the start.
hf_status hf_tables_init(hf_tables *tables, const hf_fluid *fluid, int intervals,
                         const double (*initial_range)[2], hf_arena *arena);

void hf_rock_lanes_copy(const hf_rock_lanes *from, int lane, hf_rock_lanes *to);

typedef struct {
  vreal value[2], slope[2];
} hf_pair_point;

HF_INLINE hf_span hf_mobile_span(const hf_rock_lanes *rock) {
  return (hf_span){rock->low, rock->high, rock->intervals_per_unit, rock->first_row};
}

// Where the nearest saturation of the span lies: in which row, and how far through it.
HF_INLINE vreal hf_locate(const hf_span *span, vreal s, vint *row) {
  const vreal place = (vclamp(s, span->low, span->high) - span->low) * span->intervals_per_unit;
  const vint interval = __builtin_convertvector(place, vint);
  *row = interval + span->first_row;
  return place - vtruncate(place);
}

HF_INLINE hf_pair_point hf_read_rows(const hf_table_row *rows, const hf_span *span, const vint *row,
                                     vreal t) {
  hf_pair_point point;
  for (int which = 0; which < 2; which++) {
    const double *cubics[HF_LANES];
    for (int lane = 0; lane < HF_LANES; lane++)
      cubics[lane] = rows[(uint32_t)(*row)[lane]].cubic[which];
    vreal c[4];
    vload_lanes(4, cubics, c);
    const vreal inner = c[2] + t * c[3];
    const vreal outer = c[1] + t * inner;
    point.value[which] = c[0] + t * outer;
    point.slope[which] = (outer + t * (inner + t * c[3])) * span->intervals_per_unit;
  }
  return point;
}

HF_INLINE void hf_take_span(vmask where, const hf_span *other, hf_span *span) {
  span->low = vselect(where, other->low, span->low);
  span->high = vselect(where, other->high, span->high);
  span->intervals_per_unit = vselect(where, other->intervals_per_unit, span->intervals_per_unit);
  span->first_row += (other->first_row - span->first_row) & __builtin_convertvector(where, vint);
}

// Both functions at the nearest saturation of the defined range.
HF_INLINE hf_pair_point hf_look_up(const hf_table_row *rows, const hf_rock_lanes *rock, vreal s) {
  hf_span span = hf_mobile_span(rock);
  const vmask dry = vmax(s, rock->dry.low) < rock->low;
  const vmask wet = vmin(s, rock->wet.high) > rock->high;
  if (vany(dry | wet)) {
    hf_take_span(dry, &rock->dry, &span);
    hf_take_span(wet, &rock->wet, &span);
  }
  vint row;
  const vreal t = hf_locate(&span, s, &row);
  return hf_read_rows(rows, &span, &row, t);
}

typedef struct {
  vreal *value[2], *slope[2];
} hf_pair_arrays;

// The same at many points, for functions that rise. They vary in the mobile range only, and are
// continued beyond the physical one without a kink, which would make Newton cycle. Far outside,
// their slopes grow by `steepness`.
void hf_look_up_continued(const hf_table_row *rows, const hf_rock_lanes *rock,
                          const vreal steepness[2], int count, const vreal *s,
                          const hf_pair_arrays *out);

#endif
