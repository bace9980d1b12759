// The pressure of a compressible model as a state, and the fluid that its change stores.
//
// A stage calls hf_storage_predict(). Each of its rounds calls hf_storage_pose(), solves for the
// pressure, calls hf_storage_take_pressure(), and moves the water. What a step leaves of the volume
// balance is kept as a surplus, and is a source in the steps that follow.
#ifndef HF_SIM_STORAGE_H
#define HF_SIM_STORAGE_H

#include "subcells/subcells.h"

// Volumes are per metre of thickness. Arrays are [batch][node], and NULL if nothing is
// compressible.
typedef struct {
  const hf_space *space;
  const hf_compressibility *law;
  hf_expansion *expansion;
  const hf_subcell_water *water;

  // After the last accepted step.
  vreal *pressure, *rate;    // the global pressure, and its change in a second
  vreal *surplus;            // fluid for which the state has no room
  vreal *carried[HF_FLUIDS]; // see hf_expansion
  double horizon;            // the time in which to work off the surplus
  double stored;             // the sum over steps of the volume that was stored or released

  // In the step.
  double step;
  vreal *next;               // the pressure at its end, as foreseen or as last solved for
  vreal *capacity, *release; // see hf_darcy
  double storing;            // its part of `stored`
} hf_storage;

// The arrays belong to the arena; check its status before use.
void hf_storage_init(hf_storage *storage, const hf_space *space, hf_subcells *subcells,
                     hf_arena *arena);

// Sets the pressure to the model's initial one, unless that is an equilibrium's.
void hf_storage_start(hf_storage *storage, const vreal *saturation);

// Also sets the expansion's fluidity. With a step of 0 the expansion is that of the state.
void hf_storage_predict(hf_storage *storage, double step, double last_step);

// For a step from the saturation `old`. Fills `capacity` and `release`, and the expansion as
// foreseen.
void hf_storage_pose(hf_storage *storage, const vreal *old, double level);

// Fills the expansion from a solved pressure, which counts from the level.
void hf_storage_take_pressure(hf_storage *storage, const vreal *old, const vreal *solved,
                              double level);

// What all ranks hold at the pressure `next`.
typedef struct {
  double surface[HF_FLUIDS]; // the fluids' volumes there
  double room[HF_FLUIDS];    // the same, if either filled all the pores
  double pores, surplus;
  double mean_pressure; // of the oil, weighted by its volume
} hf_stock;

// The rest are collective.
hf_stock hf_storage_stock(const hf_storage *storage, const vreal *saturation);

// The error that the step leaves in the stored volume, as a share of what has been stored so far
// and of the volume that passes `through` the rock in the step. It is 0 with no last step to go by.
double hf_storage_error(hf_storage *storage, double last_step, double through);

// Makes the step's end the state. `flow` is the one in which the water moved.
void hf_storage_accept(hf_storage *storage, const vreal *old, const hf_flow *flow, hf_bias bias);

// Not collective. Adds this share of their pores to all nodes' surplus.
void hf_storage_add_surplus(hf_storage *storage, double share);

#endif
