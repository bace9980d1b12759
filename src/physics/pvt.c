#include "physics/pvt.h"

#include <math.h>

// Eclipse's stand-in for exp(rate * rise). It is held where it would turn back.
static hf_sloped quadratic_growth(double rate, double rise) {
  const double x = fmax(rate * rise, -1);
  return (hf_sloped){1 + x + x * x / 2, rate * (1 + x)};
}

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

hf_sloped hf_shrinkage_at(const hf_pvt *pvt, double pressure) {
  if (pvt->row_count > 0) {
    const hf_pvt_row *row = row_for(pvt, pressure);
    return along_line(row, 1 / row[0].volume_factor, 1 / row[1].volume_factor, pressure);
  }
  const hf_pvt_row *at = &pvt->reference;
  const hf_sloped growth = quadratic_growth(pvt->compressibility, pressure - at->pressure);
  return (hf_sloped){growth.value / at->volume_factor, growth.slope / at->volume_factor};
}

hf_sloped hf_pore_factor_at(const hf_compressibility *law, double pressure) {
  return quadratic_growth(law->rock, pressure - law->rock_pressure);
}

static double conveyance_of(const hf_pvt_row *row) {
  return 1 / (row->volume_factor * row->viscosity);
}

// It is the shrinkage over the viscosity that follows the line or the formula.
double hf_viscosity_at(const hf_pvt *pvt, double pressure) {
  const double shrinkage = hf_shrinkage_at(pvt, pressure).value;
  if (pvt->row_count > 0) {
    const hf_pvt_row *row = row_for(pvt, pressure);
    return shrinkage / along_line(row, conveyance_of(row), conveyance_of(row + 1), pressure).value;
  }
  const hf_sloped growth = quadratic_growth(pvt->compressibility - pvt->viscosibility,
                                            pressure - pvt->reference.pressure);
  return shrinkage / (conveyance_of(&pvt->reference) * growth.value);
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
