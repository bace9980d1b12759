// The running totals of a simulation.
#ifndef HF_SIM_TOTALS_H
#define HF_SIM_TOTALS_H

#include "physics/model.h"

#include <stdint.h>

// What has crossed a boundary or a well: m3 and m3/s, positive into the rock.
typedef struct {
  double fluid_in, water_in;     // since time 0
  double fluid_rate, water_rate; // over the last step
  double pressure;               // wells only: at the bottom hole, in the last step
  double surface_in[HF_FLUIDS], surface_rate[HF_FLUIDS]; // in a compressible model
} hf_port;

// The same on every rank.
typedef struct {
  double time, last_step;
  int64_t steps, failed_steps; // failed: a solve failed, or the error estimate rejected the step
  int64_t rejected_steps;      // those of the failed steps that the error estimate rejected
  double volume, pore_volume;  // in two dimensions the first is an area
  double initial_water, water_gained;
  double water_balance;                  // |gained - net inflow|, relative
  double min_saturation, max_saturation; // over nodes and face points of all accepted steps
  // In a compressible model. There, these volumes and the water's above are at the surface.
  double initial_oil, surface[HF_FLUIDS], oil_balance, mean_pressure;
  int64_t pressure_solves, pressure_iterations, newton_iterations, transport_iterations;
  hf_port *ports;                        // the boundaries, then the wells, then all sources as one
  hf_port *boundaries, *wells, *sources; // within `ports`, in the model's order
} hf_totals;

static inline int hf_port_count(const hf_model *model) {
  return model->boundary_count + model->well_count + 1;
}

#endif
