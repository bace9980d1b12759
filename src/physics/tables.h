// The curves as piecewise cubics on equal intervals, so that kernels need no pow() or division and
// treat formulas and users' tables alike.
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
  HF_SETTLING,               // the rising and the falling part of f * oil mobility
  HF_PAIR_COUNT
} hf_pair;

typedef struct {
  double cubic[2][4];
} hf_table_row;

// What kernels need to know of a rock type, one to a lane.
typedef struct {
  vreal low, high;      // the mobile range, which the table spans
  vreal floor, ceiling; // the same, widened to hold the initial saturations
  vreal intervals_per_unit;
  vreal max_fraction_slope;
  vreal max_diffusion, max_settling, max_settling_slope;
  vint first_row;
} hf_rock_lanes;

typedef struct {
  int intervals;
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

// Where the nearest saturation of the mobile range lies: in which row, and how far through it.
HF_INLINE vreal hf_locate(const hf_rock_lanes *rock, vreal s, vint *row) {
  const vreal place = (vclamp(s, rock->low, rock->high) - rock->low) * rock->intervals_per_unit;
  const vint interval = __builtin_convertvector(place, vint);
  *row = interval + rock->first_row;
  return place - __builtin_convertvector(interval, vreal);
}

HF_INLINE hf_pair_point hf_read_rows(const hf_table_row *rows, const hf_rock_lanes *rock,
                                     const vint *row, vreal t) {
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
    point.slope[which] = (outer + t * (inner + t * c[3])) * rock->intervals_per_unit;
  }
  return point;
}

// Both functions at the nearest saturation of the mobile range.
HF_INLINE hf_pair_point hf_look_up(const hf_table_row *rows, const hf_rock_lanes *rock, vreal s) {
  vint row;
  const vreal t = hf_locate(rock, s, &row);
  return hf_read_rows(rows, rock, &row, t);
}

typedef struct {
  vreal *value[2], *slope[2];
} hf_pair_arrays;

// The same at many points, for functions that rise. They are continued beyond the physical range
// without a kink, which would make Newton cycle. Far outside, their slopes grow by `steepness`.
void hf_look_up_continued(const hf_table_row *rows, const hf_rock_lanes *rock,
                          const vreal steepness[2], int count, const vreal *s,
                          const hf_pair_arrays *out);

#endif
