// A simulation: the time loop over pressure and transport. Calls are collective unless noted, and
// return the same status on every rank.
#ifndef HF_SIM_SIM_H
#define HF_SIM_SIM_H

#include "base/profile.h"
#include "mesh/mesh.h"
#include "physics/model.h"
#include "sim/timing.h"
#include "sim/totals.h"
#include "space/space.h"

typedef struct hf_sim hf_sim;

// Borrows the mesh and the model. Solves nothing. Gives HF_BAD_INPUT for a well outside the rock,
// or for net inflow into rock with no outlet.
hf_status hf_sim_create(const hf_mesh *mesh, const hf_model *model, const hf_scheme *scheme,
                        const hf_timing *timing, hf_sim **sim);
void hf_sim_free(hf_sim *sim);

// Takes one accepted step, retrying with shorter ones as needed. After HF_FAILED the state is that
// of the last accepted step.
hf_status hf_sim_step(hf_sim *sim);

// Not collective. Steps will land on this time too; 0 for none.
void hf_sim_pause_at(hf_sim *sim, double time);

// After the well's controls have been replaced in the model. If they are refused, nothing changes.
hf_status hf_sim_take_up_schedule(hf_sim *sim, int well);

// Brings pressure and velocity up to date with the saturation. The next step reuses the work.
hf_status hf_sim_update_flow(hf_sim *sim);

// Not collective.
bool hf_sim_finished(const hf_sim *sim);
const hf_totals *hf_sim_totals(const hf_sim *sim);
const hf_profile *hf_sim_profile(const hf_sim *sim);
const hf_scheme *hf_sim_scheme(const hf_sim *sim); // with the defaults filled in

typedef enum {
  HF_SATURATION,
  HF_PRESSURE, // of the water
  // These have a component for each dimension. The gradients are HDG's, of order k + 1.
  HF_SATURATION_GRADIENT,
  HF_PRESSURE_GRADIENT,
  HF_VELOCITY,
  HF_OIL_PRESSURE
} hf_quantity;

// Not collective, and safe on threads. values[component][node] at the cell's Gauss points.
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
