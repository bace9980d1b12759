// A simulation: the time loop over pressure and transport. Calls are collective unless noted, and
// return the same status on every rank.
#ifndef HF_SIM_SIM_H
#define HF_SIM_SIM_H

#include "base/profile.h"
#include "mesh/mesh.h"
#include "physics/model.h"
#include "space/space.h"

typedef enum { HF_EULER, HF_SDIRK2 } hf_stepper_kind;

// Apart from the end, zero selects the default.
typedef struct {
  double end;
  double step; // steps end on its multiples, and on wells' schedules; 0 for adaptive steps
  hf_stepper_kind stepper;
  double tolerance;       // adaptive steps: the error allowed in one step
  double max_step;        // adaptive steps
  double report_interval; // adaptive steps land on its multiples
  // If positive, pressure and saturation are iterated in each step until the saturation changes by
  // less than this. Backward Euler only.
  double coupling_tolerance;
} hf_timing;

// What has crossed a boundary or a well: m3 and m3/s, positive into the rock.
typedef struct {
  double fluid_in, water_in;     // since time 0
  double fluid_rate, water_rate; // over the last step
  double pressure;               // wells only: at the bottom hole, in the last step
} hf_port;

// The same on every rank.
typedef struct {
  double time, last_step;
  int64_t steps, failed_steps; // failed: a solve failed, or the error estimate rejected the step
  int64_t rejected_steps;      // those of the failed steps that the error estimate rejected
  double area, pore_volume;
  double initial_water, water_gained;
  double water_balance;                  // |gained - net inflow|, relative
  double min_saturation, max_saturation; // over nodes and face points of all accepted steps
  int64_t pressure_solves, pressure_iterations, newton_iterations, transport_iterations;
  hf_port *ports;                        // the boundaries, then the wells, then all sources as one
  hf_port *boundaries, *wells, *sources; // within `ports`, in the model's order
} hf_totals;

static inline int hf_port_count(const hf_model *model) {
  return model->boundary_count + model->well_count + 1;
}

typedef struct hf_sim hf_sim;

// Borrows the mesh and the model. Solves nothing. Gives HF_BAD_INPUT for a well outside the rock,
// or for net inflow into rock with no outlet.
hf_status hf_sim_create(const hf_mesh *mesh, const hf_model *model, const hf_scheme *scheme,
                        const hf_timing *timing, hf_sim **sim);
void hf_sim_free(hf_sim *sim);

// Takes one accepted step, retrying with shorter ones as needed. After HF_FAILED the state is that
// of the last accepted step.
hf_status hf_sim_step(hf_sim *sim);

// Brings pressure and velocity up to date with the saturation. The next step reuses the work.
hf_status hf_sim_update_flow(hf_sim *sim);

// Not collective.
bool hf_sim_finished(const hf_sim *sim);
const hf_totals *hf_sim_totals(const hf_sim *sim);
const hf_profile *hf_sim_profile(const hf_sim *sim);
const hf_scheme *hf_sim_scheme(const hf_sim *sim); // with the defaults filled in

// Roughly the peak bytes per cell of a run, mesh included.
double hf_sim_bytes_per_cell(int degree);

typedef enum {
  HF_SATURATION,
  HF_PRESSURE, // of the water
  // These have two components, x then y. The gradients are HDG's, of order k + 1.
  HF_SATURATION_GRADIENT,
  HF_PRESSURE_GRADIENT,
  HF_VELOCITY
} hf_quantity;

// Not collective, and safe on threads. values[component][n * n] at the cell's Gauss points.
// Pressure and velocity are those of the last solve: call hf_sim_update_flow() first.
void hf_sim_read(const hf_sim *sim, hf_quantity quantity, int cell, double *values);

// The state that a restart needs, as named arrays that do not depend on the partition.
typedef struct {
  const char *name; // at most 31 bytes
  bool per_cell;    // values[cell][width]; otherwise values[width], the same on every rank
  int width;
  double *values;
} hf_record;

// The records belong to the arena.
hf_status hf_sim_export(const hf_sim *sim, hf_arena *arena, hf_record **records, int *count);

// Into a new simulation on the same mesh. HF_BAD_INPUT if the records do not fit it.
hf_status hf_sim_import(hf_sim *sim, const hf_record *records, int count);

#endif
