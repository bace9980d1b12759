#include "subcells/states.h"

#include <math.h>

enum { MOBILE_INTERVALS = 2048, MOST_BESIDE = 16 * MOBILE_INTERVALS };

static void tabulate(hf_state_table *table, const hf_fluid *fluid, int rock_type,
                     const double mobile[2], int first_mobile, int last_mobile) {
  hf_state *rows = table->rows;
  const double width = table->width;
  for (int i = 0; i <= table->intervals; i++) {
    const double s = i == first_mobile  ? mobile[0]
                     : i == last_mobile ? mobile[1]
                                        : table->low + i * width;
    const hf_fluid_point at = hf_fluid_at(fluid, rock_type, s);
    // Round-off must not leave a fluid a trace of mobility where it has none.
    const bool dry = i <= first_mobile && at.fraction.value < 1e-12;
    const bool full = i >= last_mobile && at.fraction.value > 1 - 1e-12;
    rows[i].value[HF_WATER] = dry ? 0 : at.water_mobility.value;
    rows[i].value[HF_OIL] = full ? 0 : at.oil_mobility.value;
    rows[i].value[HF_SUCTION] = at.capillary_pressure.value;
  }
  // The integrals start from the wet end, as the capillary pressure can be vast at the other.
  table->oil_shift[table->intervals] = hf_entry_pressure(table);
  for (int i = table->intervals - 1; i >= 0; i--) {
    const double *wet = rows[i + 1].value;
    double *dry = rows[i].value;
    const double water = (wet[HF_WATER] + dry[HF_WATER]) / 2;
    const double oil = (wet[HF_OIL] + dry[HF_OIL]) / 2;
    const double rise = water / (water + oil) * (dry[HF_SUCTION] - wet[HF_SUCTION]);
    table->oil_shift[i] = table->oil_shift[i + 1] + rise;
    rows[i].slope[HF_POTENTIAL] = oil * rise / width;
    for (int which = 0; which < HF_POTENTIAL; which++)
      rows[i].slope[which] = (wet[which] - dry[which]) / width;
  }
  for (int i = 0; i < table->intervals; i++)
    rows[i + 1].value[HF_POTENTIAL] =
        rows[i].value[HF_POTENTIAL] + width * rows[i].slope[HF_POTENTIAL];
  for (int which = 0; which < HF_STATE_WIDTH; which++)
    rows[table->intervals].slope[which] = rows[table->intervals - 1].slope[which];
}

void hf_state_table_init(hf_state_table *table, const hf_fluid *fluid, int rock_type,
                         hf_arena *arena) {
  double mobile[2];
  double defined[2];
  hf_curves_mobile_range(&fluid->curves[rock_type], mobile);
  hf_curves_defined_range(&fluid->curves[rock_type], defined);
  const double range = mobile[1] - mobile[0];
  const int within = (int)ceil(fmin(MOBILE_INTERVALS, MOST_BESIDE * range));
  const double width = range / within;
  const int below = (int)ceil((mobile[0] - defined[0]) / width);
  const int above = (int)ceil((defined[1] - mobile[1]) / width);
  *table = (hf_state_table){.low = mobile[0] - below * width,
                            .high = mobile[1] + above * width,
                            .width = width,
                            .intervals_per_unit = 1 / width,
                            .intervals = below + within + above};
  // Round-off must not keep `high` from its own row.
  while ((table->high - table->low) * table->intervals_per_unit < table->intervals)
    table->intervals_per_unit = nextafter(table->intervals_per_unit, INFINITY);
  HF_ALLOC(arena, table->rows, table->intervals + 1);
  HF_ALLOC(arena, table->oil_shift, table->intervals + 2);
  if (table->rows && table->oil_shift)
    tabulate(table, fluid, rock_type, mobile, below, below + within);
}

hf_table_lanes *hf_mix_tables(const hf_state_table *tables, const int *type, const int *subcells,
                              int stride, hf_table_lanes *lanes) {
  vreal field[5] = {0}; // whole vectors are stored, lest their loads stall
  for (int lane = 0; lane < HF_LANES; lane++, subcells += stride) {
    const hf_state_table *own = &tables[type[*subcells]];
    field[0][lane] = own->low;
    field[1][lane] = own->high;
    field[2][lane] = own->width;
    field[3][lane] = own->intervals_per_unit;
    field[4][lane] = own->intervals;
    lanes->rows[lane] = own->rows;
  }
  lanes->low = field[0];
  lanes->high = field[1];
  lanes->width = field[2];
  lanes->intervals_per_unit = field[3];
  lanes->intervals = field[4];
  return lanes;
}

double hf_saturation_at(const hf_state_table *table, double suction) {
  if (suction <= hf_entry_pressure(table)) return table->high;
  if (suction >= table->rows[0].value[HF_SUCTION]) return table->low;
  int row = 0;
  for (int end = table->intervals; end - row > 1;) {
    const int middle = (row + end) / 2;
    *(table->rows[middle].value[HF_SUCTION] >= suction ? &row : &end) = middle;
  }
  const hf_state *at = &table->rows[row];
  return table->low + row * table->width +
         (suction - at->value[HF_SUCTION]) / at->slope[HF_SUCTION];
}
