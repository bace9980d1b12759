// The water equation within the cells, for one implicit step: residuals, and Newton's linearisation
// condensed to the faces.
#ifndef HF_TRANSPORT_WATER_H
#define HF_TRANSPORT_WATER_H

#include "transport/line_search.h"
#include "transport/water_state.h"

// The arrays belong to the arena; check its status before use.
void hf_water_init(hf_water *water, const hf_space *space, hf_arena *arena);

// Sets a batch's supply, drain and capacity for the step, with no porosity counted as less than the
// given one. For each side point, gives the error in saturation that a unit residual stands for.
// Returns the stiffness: the largest coefficient of a cell's equations over its capacity.
double hf_water_prepare(const hf_water *water, int batch, double least_porosity,
                        vreal *sensitivity);

// How a typical node enters its own equation.
hf_mix hf_node_mix(const hf_water *water, int batch);

// The same, per unit of outflow, for the side points at which outflow, more than anything else,
// ties the trace to the cell. Returns whether there are any.
bool hf_trace_mixes(const hf_water *water, int batch, hf_mix *mix, vmask *leads);

enum { HF_LINEARISE_ALL = -1 };

// Evaluates a batch, and returns the largest error at its nodes. Above `threshold`, linearises it.
// rest[cell][side point] gets the sides' residuals, which are then condensed ones.
double hf_water_evaluate(const hf_water *water, int batch, double threshold, double *rest);

#endif
