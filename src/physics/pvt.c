#include "physics/pvt.h"

#include <math.h>

// The first of the two rows whose straight line serves a pressure.
static const hf_pvt_row *row_for(const hf_pvt *pvt, double pressure) {
  int row = 0;
  for (int end = pvt->row_count - 1; end - row > 1;) {
    const int middle = (row + end) / 2;
    *(pvt->rows[middle].pressure <= pressure ? &row : &end) = middle;
  }
  return &pvt->rows[row];
}

// Far beyond the table it is held at a tenth of the rows' values, and so stays positive.
static hf_sloped along_line(const hf_pvt_row *row, double first, double second, double pressure) {
  const double slope = (second - first) / (row[1].pressure - row[0].pressure);
  const double value = first + slope * (pressure - row[0].pressure);
  const double least = fmin(first, second) / 10;
  return value > least ? (hf_sloped){value, slope} : (hf_sloped){least, 0};
}

hf_response_to_pressure hf_tabled_shrinkages_at(const hf_pvt *pvt, vreal pressure) {
  hf_response_to_pressure found = {0};
  for (int lane = 0; lane < HF_LANES; lane++) {
    const hf_pvt_row *row = row_for(pvt, pressure[lane]);
    const hf_sloped own =
        along_line(row, 1 / row[0].volume_factor, 1 / row[1].volume_factor, pressure[lane]);
    found.value[lane] = own.value;
    found.slope[lane] = own.slope;
  }
  return found;
}

hf_sloped hf_shrinkage_at(const hf_pvt *pvt, double pressure) {
  const hf_response_to_pressure found = hf_shrinkages_at(pvt, vsplat(pressure));
  return (hf_sloped){found.value[0], found.slope[0]};
}

static double conveyance_of(const hf_pvt_row *row) {
  return 1 / (row->volume_factor * row->viscosity);
}

// It is the shrinkage over the viscosity that follows the line or the formula.
vreal hf_viscosities_at(const hf_pvt *pvt, vreal pressure) {
  if (!hf_viscosity_varies(pvt)) return vsplat(pvt->reference.viscosity);
  vreal conveyance = {0};
  if (pvt->row_count == 0)
    conveyance = conveyance_of(&pvt->reference) *
                 hf_quadratic_growth(pvt->compressibility - pvt->viscosibility,
                                     pressure - pvt->reference.pressure)
                     .value;
  for (int lane = 0; lane < HF_LANES && pvt->row_count > 0; lane++) {
    const hf_pvt_row *row = row_for(pvt, pressure[lane]);
    conveyance[lane] =
        along_line(row, conveyance_of(row), conveyance_of(row + 1), pressure[lane]).value;
  }
  return hf_shrinkages_at(pvt, pressure).value / conveyance;
}

double hf_viscosity_at(const hf_pvt *pvt, double pressure) {
  return hf_viscosities_at(pvt, vsplat(pressure))[0];
}

double hf_greatest_compressibility(const hf_compressibility *law) {
  double greatest = law->rock;
  for (const hf_pvt *pvt = law->fluid; pvt < law->fluid + HF_FLUIDS; pvt++) {
    greatest = fmax(greatest, pvt->compressibility);
    for (int row = 0; row < pvt->row_count; row++) {
      const hf_sloped shrinkage = hf_shrinkage_at(pvt, pvt->rows[row].pressure);
      greatest = fmax(greatest, shrinkage.slope / shrinkage.value);
    }
  }
  return greatest;
}
