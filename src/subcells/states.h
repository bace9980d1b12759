// The fluids' state at a saturation, from tables that are joined by straight lines. Being monotone,
// exact where a fluid stops moving and easy to invert, they let an equilibrium hold to round-off.
#ifndef HF_SUBCELLS_STATES_H
#define HF_SUBCELLS_STATES_H

#include "base/arena.h"
#include "base/simd.h"
#include "physics/curves.h"

// A state begins with the two fluids' mobilities.
enum {
  HF_SUCTION = HF_FLUIDS, // the capillary pressure
  HF_POTENTIAL,           // Kirchhoff's
  HF_STATE_WIDTH
};

typedef struct {
  double value[HF_STATE_WIDTH], slope[HF_STATE_WIDTH];
} hf_state;

typedef struct {
  double low, high; // the ends of the rows, which cover the curves' defined range
  double width, intervals_per_unit;
  int intervals;
  hf_state *rows;    // at the dry end of each interval, and then at `high`, with the last slopes
  double *oil_shift; // by row: the oil's pressure less the global one. Its slope is f pc'
} hf_state_table;

// The arrays belong to the arena; check its status before use.
void hf_state_table_init(hf_state_table *table, const hf_fluid *fluid, int rock_type,
                         hf_arena *arena);

// The row of the nearest saturation in the table, and how far beyond the row that lies.
static inline int hf_state_row(const hf_state_table *table, double s, double *offset) {
  const double place = (s - table->low) * table->intervals_per_unit;
  const double within = place > 0 ? place < table->intervals ? place : table->intervals : 0;
  *offset = (within - (int)within) * table->width;
  return (int)within;
}

static inline hf_state hf_state_at(const hf_state_table *table, double s) {
  double offset = 0;
  hf_state state = table->rows[hf_state_row(table, s, &offset)];
  for (int i = 0; i < HF_STATE_WIDTH; i++) {
    state.value[i] += offset * state.slope[i];
    if (s < table->low || s > table->high) state.slope[i] = 0;
  }
  return state;
}

static inline double hf_oil_shift_at(const hf_state_table *table, double s) {
  double offset = 0;
  const double *shift = table->oil_shift + hf_state_row(table, s, &offset);
  return shift[0] + offset * table->intervals_per_unit * (shift[1] - shift[0]);
}

// A table in each lane.
typedef struct {
  vreal low, high, width, intervals_per_unit, intervals;
  const hf_state *rows[HF_LANES];
} hf_table_lanes;

// Gives each lane the table of type[subcells[lane * stride]]. Returns `lanes`.
hf_table_lanes *hf_mix_tables(const hf_state_table *tables, const int *type, const int *subcells,
                              int stride, hf_table_lanes *lanes);

// As hf_state_at(), for the first `count` parts of the state.
HF_INLINE void hf_states_at(const hf_table_lanes *tables, vreal s, int count, vreal *value,
                            vreal *slope) {
  const vreal place =
      vclamp((s - tables->low) * tables->intervals_per_unit, vsplat(0), tables->intervals);
  const vint row = __builtin_convertvector(place, vint);
  const vreal offset = (place - vtruncate(place)) * tables->width;
  const double *values[HF_LANES];
  const double *slopes[HF_LANES];
  for (int lane = 0; lane < HF_LANES; lane++) {
    values[lane] = tables->rows[lane][row[lane]].value;
    slopes[lane] = tables->rows[lane][row[lane]].slope;
  }
  vload_lanes(count, values, value);
  vload_lanes(count, slopes, slope);
  const vmask within = (s >= tables->low) & (s <= tables->high);
  for (int i = 0; i < count; i++) {
    value[i] += offset * slope[i];
    slope[i] = vselect(within, slope[i], vsplat(0));
  }
}

// The capillary pressure that oil must exceed to enter.
static inline double hf_entry_pressure(const hf_state_table *table) {
  return table->rows[table->intervals].value[HF_SUCTION];
}

// The saturation at a capillary pressure, or the end of the table beyond which that lies.
double hf_saturation_at(const hf_state_table *table, double suction);

#endif
