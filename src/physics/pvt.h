// How the fluids and the pores answer to pressure.
#ifndef HF_PHYSICS_PVT_H
#define HF_PHYSICS_PVT_H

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

// The slopes of these two are by pressure. The shrinkage is 1 over the volume factor.
hf_sloped hf_shrinkage_at(const hf_pvt *pvt, double pressure);
hf_sloped hf_pore_factor_at(const hf_compressibility *law, double pressure);

double hf_viscosity_at(const hf_pvt *pvt, double pressure);

// The greatest of the three compressibilities, at any of a table's rows. It is 0 if there are only
// volume factors, and then nothing is stored.
double hf_greatest_compressibility(const hf_compressibility *law);

static inline bool hf_stores_fluid(const hf_fluid *fluid) {
  return fluid->compressible && hf_greatest_compressibility(fluid->compressible) > 0;
}

#endif
