// Relative permeabilities and capillary pressure of one rock type, and what follows from them.
#ifndef HF_PHYSICS_CURVES_H
#define HF_PHYSICS_CURVES_H

#include <stdbool.h>

typedef enum { HF_BROOKS_COREY, HF_COREY, HF_TABLE } hf_curves_kind;

typedef struct {
  double saturation, water, oil, capillary_pressure;
} hf_curves_row;

typedef struct {
  hf_curves_kind kind;
  double lambda, entry_pressure;       // Brooks-Corey; lambda > 0, entry_pressure >= 0
  double water_exponent, oil_exponent; // Corey; at least 1
  double water_residual, oil_residual; // both formulas; their sum is below 1
  // Table: at least two rows. Saturation rises strictly, `water` does not fall, `oil` and the
  // capillary pressure do not rise, and water + oil > 0.
  int row_count;
  const hf_curves_row *rows;
  bool cubic; // monotone cubics join the rows, in place of straight lines
} hf_curves;

enum { HF_WATER, HF_OIL, HF_FLUIDS };

typedef struct hf_compressibility hf_compressibility;

typedef struct {
  double water_viscosity, oil_viscosity;
  double water_density, oil_density, gravity[3];
  int rock_type_count;
  const hf_curves *curves;          // by rock type
  hf_compressibility *compressible; // or NULL
} hf_fluid;

typedef struct {
  double value, slope; // the slope is by water saturation
} hf_sloped;

typedef struct {
  hf_sloped water_mobility, oil_mobility, capillary_pressure;
  hf_sloped fraction;  // f = water mobility / total mobility
  hf_sloped diffusion; // D = f * oil mobility * |capillary pressure's slope|
} hf_fluid_point;

// The plain formulas, constant beyond the defined range. Where straight lines meet on a row, slopes
// and D are those of the wetter side. Kernels use tables made from these.
hf_fluid_point hf_fluid_at(const hf_fluid *fluid, int rock_type, double saturation);

// The saturations between which the curves vary: all of a table's rows, or a formula's mobile
// range.
void hf_curves_defined_range(const hf_curves *curves, double range[2]);

// Whether the capillary pressure has a step: at a row of a table, D jumps by nearly all of its
// greatest size.
bool hf_has_capillary_step(const hf_fluid *fluid, int rock_type);

// The saturations between which both fluids can move.
void hf_curves_mobile_range(const hf_curves *curves, double range[2]);

#endif
