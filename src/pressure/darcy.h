// The pressure equation within the cells, condensed to the faces.
//
// The unknown is the global pressure P, with u = -mobility K (grad P - density g), less a reference
// level that would only cost digits. Its traces are coefficients of orthonormal Legendre modes.
#ifndef HF_PRESSURE_DARCY_H
#define HF_PRESSURE_DARCY_H

#include "pressure/darcy_state.h"

// The arrays belong to the arena; check its status before use.
void hf_darcy_init(hf_darcy *darcy, const hf_space *space, hf_arena *arena);

// Takes the mobilities from the saturation and factors the cells' problems.
void hf_darcy_condense(hf_darcy *darcy);

// Makes sure that `schur` holds the blocks of the last condensation.
void hf_darcy_keep_blocks(hf_darcy *darcy);

// One of them, kept or not. It lasts until the thread's next call, and takes its scratch.
const vreal *hf_darcy_block(const hf_darcy *darcy, int batch);

// Collective. y = S x, in either way, with no boundary conditions.
void hf_darcy_apply(const hf_darcy *darcy, hf_operator_kind kind, const double *x, double *y);

// What one application must move and compute for each cell, beside its two vectors.
void hf_darcy_cost(hf_element e, hf_operator_kind kind, double *bytes, double *flops);

// Collective. The modes of the net flow into each face, with all loads.
void hf_darcy_residual(const hf_darcy *darcy, const double *traces, double *residual);

// One batch's part of x . S x.
double hf_darcy_energy(const hf_darcy *darcy, int b, const double *x);

// One batch's mean pressures, with all loads, and the modes of its outflows.
vreal hf_darcy_probe(const hf_darcy *darcy, int b, const double *traces, vreal *modes);

// Collective. Fills `pressure` and each cell's own view of the flow, and sums the outflows at each
// face point. Returns this rank's part of the pressure's energy.
double hf_darcy_recover(hf_darcy *darcy, const double *traces, hf_flow *flow, double *mismatch);

#endif
