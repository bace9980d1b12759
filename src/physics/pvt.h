// How the fluids and the pores answer to pressure.
#ifndef HF_PHYSICS_PVT_H
#define HF_PHYSICS_PVT_H

#include "base/simd.h"
#include "physics/curves.h"

typedef struct {
  double pressure, volume_factor, viscosity;
} hf_pvt_row;

// The formulas of PVTW and PVCDO about a reference; or a table, as PVDO has it.
typedef struct {
  hf_pvt_row reference;
  double compressibility, viscosibility;
  int row_count; // 0, or at least 2. The pressure rises strictly, and the volume factor does not
  const hf_pvt_row *rows;
} hf_pvt;

struct hf_compressibility {
  hf_pvt fluid[HF_FLUIDS];
  double rock, rock_pressure; // the porosity is that at this pressure
  double typical_pressure;    // at which hf_fluid has its viscosities and densities
};

// In each lane, with its slope by pressure.
typedef struct {
  vreal value, slope;
} hf_response_to_pressure;

// Eclipse's stand-in for exp(rate * rise). It is held where it would turn back.
HF_INLINE hf_response_to_pressure hf_quadratic_growth(double rate, vreal rise) {
  const vreal x = vmax(rate * rise, vsplat(-1));
  return (hf_response_to_pressure){1 + x + x * x / 2, rate * (1 + x)};
}

HF_INLINE hf_response_to_pressure hf_pore_factors_at(const hf_compressibility *law,
                                                     vreal pressure) {
  return hf_quadratic_growth(law->rock, pressure - law->rock_pressure);
}

hf_response_to_pressure hf_tabled_shrinkages_at(const hf_pvt *pvt, vreal pressure);

// The shrinkage is 1 over the volume factor.
HF_INLINE hf_response_to_pressure hf_shrinkages_at(const hf_pvt *pvt, vreal pressure) {
  if (pvt->row_count > 0) return hf_tabled_shrinkages_at(pvt, pressure);
  const double at_reference = 1 / pvt->reference.volume_factor;
  const hf_response_to_pressure growth =
      hf_quadratic_growth(pvt->compressibility, pressure - pvt->reference.pressure);
  return (hf_response_to_pressure){at_reference * growth.value, at_reference * growth.slope};
}

vreal hf_viscosities_at(const hf_pvt *pvt, vreal pressure);

// The same at one pressure.
hf_sloped hf_shrinkage_at(const hf_pvt *pvt, double pressure);
double hf_viscosity_at(const hf_pvt *pvt, double pressure);

static inline bool hf_viscosity_varies(const hf_pvt *pvt) {
  return pvt->row_count > 0 || pvt->viscosibility != 0;
}

// The greatest of the three compressibilities, at any of a table's rows. It is 0 if there are only
// volume factors, and then nothing is stored.
double hf_greatest_compressibility(const hf_compressibility *law);

static inline bool hf_stores_fluid(const hf_fluid *fluid) {
  return fluid->compressible && hf_greatest_compressibility(fluid->compressible) > 0;
}

#endif
