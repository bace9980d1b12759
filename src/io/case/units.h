// Units, in any letter case and the usual spellings: m3/day, m^3/d, Pa s, Pa.s, µm².
#ifndef HF_IO_CASE_UNITS_H
#define HF_IO_CASE_UNITS_H

#include "base/status.h"

#include <stdbool.h>

typedef enum {
  HF_PURE_NUMBER,
  HF_FRACTION,
  HF_LENGTH,
  HF_VOLUME,
  HF_DURATION,
  HF_PERMEABILITY,
  HF_STRESS,
  HF_VISCOSITY,
  HF_SPEED,
  HF_VOLUME_RATE,
  HF_DENSITY,
  HF_ACCELERATION,
  HF_COMPRESSIBILITY
} hf_dimension;

// What one of the unit is in SI. A failure's message lists the units of the dimension.
hf_status hf_unit_scale(hf_dimension dimension, const char *unit, double *scale);

// With a leading space, or empty.
const char *hf_si_unit(hf_dimension dimension);

// Whether the unit measures pressure from one atmosphere up, as psig does.
bool hf_is_gauge_unit(const char *unit_text, double *scale);

#endif
