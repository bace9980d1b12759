// The physical problem on one rank's cells, in SI units and free of any discretisation.
#ifndef HF_PHYSICS_MODEL_H
#define HF_PHYSICS_MODEL_H

#include "physics/pvt.h"

#include <math.h>
#include <stdbool.h>

// A number, or a function of place and time. Functions are called from the main thread only.
typedef struct {
  bool given;
  double value;
  double (*function)(const double x[3], double time, void *context); // replaces `value`
  void *context;
} hf_datum;

static inline double hf_datum_at(const hf_datum *datum, const double x[3], double time) {
  return datum->function ? datum->function(x, time, datum->context) : datum->value;
}

static inline double hf_gravity(const hf_fluid *fluid) {
  return hypot(hypot(fluid->gravity[0], fluid->gravity[1]), fluid->gravity[2]);
}

// Heights are measured against gravity, from the origin. Without gravity all are 0.
static inline double hf_height(const hf_fluid *fluid, const double x[3]) {
  const double g = hf_gravity(fluid);
  double height = 0;
  for (int d = 0; d < 3 && g > 0; d++)
    height -= fluid->gravity[d] / g * x[d];
  return height;
}

// At most one of pressure and inflow is given. With neither, no net fluid crosses, though a given
// saturation still lets water soak in as oil leaves.
typedef struct {
  const char *name;
  hf_datum pressure; // of the water
  hf_datum inflow;   // Darcy velocity into the rock
  hf_datum saturation;
  bool has_datum; // the pressure holds at the height `datum` only
  double datum;
  // The inflow is water alone, and no oil leaves. No saturation is given. Where a function makes
  // the inflow negative, both fluids leave as they flow.
  bool pumped;
} hf_boundary;

// Of the water, at a point of a boundary whose pressure is given.
static inline double hf_boundary_pressure(const hf_boundary *boundary, const hf_fluid *fluid,
                                          const double x[3], double time) {
  const double depth = boundary->has_datum ? boundary->datum - hf_height(fluid, x) : 0;
  return hf_datum_at(&boundary->pressure, x, time) +
         fluid->water_density * hf_gravity(fluid) * depth;
}

typedef enum { HF_WELL_RATE, HF_WELL_PRESSURE } hf_well_mode;

// The sign of the rates that a well may have.
typedef enum { HF_PRODUCER = -1, HF_EITHER_WAY, HF_INJECTOR } hf_well_kind;

typedef enum {
  HF_RESERVOIR_RATE,
  HF_OIL_RATE,
  HF_WATER_RATE,
  HF_LIQUID_RATE,
  HF_RATE_KINDS
} hf_rate_kind;

typedef struct {
  double start; // holds until the next control's start; the first is 0, and they rise
  hf_well_mode mode;
  double target;         // m3/s, positive injects water and 0 shuts the well; or Pa
  double pressure_limit; // for a rate: an injector's highest pressure, a producer's lowest; or NAN
  hf_well_kind kind;
  // All 0, unless rates at the surface are given. Then these are the sizes that the rates may have,
  // or 0 for any, and the target tells only the direction and roughly the size.
  double limits[HF_RATE_KINDS];
  const bool *open; // by segment; NULL if all are
} hf_well_control;

static inline bool hf_has_surface_limits(const hf_well_control *control) {
  return control->limits[HF_OIL_RATE] + control->limits[HF_WATER_RATE] +
             control->limits[HF_LIQUID_RATE] >
         0;
}

// A straight piece of a path that is made of segments.
typedef struct {
  int segment; // or -1 for the gap between two
  double radius, skin;
  const bool *company; // the segments that are open when its own first flows; NULL for all
} hf_leg;

typedef struct {
  const char *name;
  double at[3]; // in two dimensions
  // In three: at least two points, joined by straight lines. It is open where that runs in rock.
  int point_count;
  const double (*path)[3];
  hf_leg *legs;   // from each point to the next; NULL if the path is one whole
  bool has_datum; // its pressure holds at the height `datum`; if not, at the top of its open part
  double datum;
  double radius, skin;
  int control_count;
  const hf_well_control *controls;
} hf_well;

// The control that holds from this time on.
static inline const hf_well_control *hf_well_control_at(const hf_well *well, double time) {
  const hf_well_control *control = &well->controls[well->control_count - 1];
  while (control > well->controls && control->start > time)
    control--;
  return control;
}

// In two dimensions the last three are 0.
typedef struct {
  double xx, yy, xy, zz, xz, yz;
} hf_tensor;

// a . K b
static inline double hf_tensor_form(hf_tensor k, const double a[3], const double b[3]) {
  return a[0] * (k.xx * b[0] + k.xy * b[1] + k.xz * b[2]) +
         a[1] * (k.xy * b[0] + k.yy * b[1] + k.yz * b[2]) +
         a[2] * (k.xz * b[0] + k.yz * b[1] + k.zz * b[2]);
}

typedef struct {
  double thickness; // 1 in three dimensions
  hf_fluid fluid;

  // By local cell.
  hf_tensor *permeability; // positive definite
  double *porosity;        // positive
  int *rock_type;
  double *initial_saturation;
  double *initial_pressure; // in a compressible model with no equilibrium
  int initial_pressure_of;  // which fluid

  int boundary_count;
  hf_boundary *boundaries;
  int *face_boundary; // by local face: an index into boundaries, or -1

  int well_count;
  hf_well *wells;

  hf_datum initial_profile; // if given, replaces initial_saturation
  // If given, it replaces both. There is then gravity, and water is the denser fluid.
  struct {
    bool given;
    double contact;  // the height at which the capillary pressure is 0
    double pressure; // of the water at the contact; NAN if not given
  } equilibrium;
  // Volume per bulk volume and second. Without a water source, a positive fluid source is water
  // and a negative one takes both fluids as they flow.
  hf_datum fluid_source, water_source;
} hf_model;

#endif
