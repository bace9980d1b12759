// The pressure equation within the cells, condensed to the faces.
//
// The unknown is the global pressure P, with u = -mobility K (grad P - density g), less a reference
// level that would only cost digits. Its traces are coefficients of orthonormal Legendre modes.
#ifndef HF_PRESSURE_DARCY_H
#define HF_PRESSURE_DARCY_H

#include "pressure/separable.h"
#include "space/space.h"

typedef struct {
  const hf_space *space;
  vreal *mobility;       // [batch][node]
  vreal *least_mobility; // [batch]
  vreal *condensed_leak; // [batch]
  vreal *factor;         // [batch][packed triangle of nodes]
  bool *separated;       // [batch]: it has no factor, and needs none
  vreal *schur;          // [batch][packed triangle of 4 n modes], in the faces' direction
  vreal *pressure;       // [batch][node]
  vreal *energy;         // [batch]
  hf_separable separable;
  bool may_separate; // on from the degree at which it pays

  // Set by the caller. A cell gains supply - leak * (its mean pressure), spread evenly.
  vreal *supply, *leak;
  double slack;        // the relative change of mobility that a batch may ignore
  const vreal *source; // [batch][node], per unit area; or NULL
  const vreal *saturation;
  const double *saturation_traces;
} hf_darcy;

// The arrays belong to the arena; check its status before use.
void hf_darcy_init(hf_darcy *darcy, const hf_space *space, hf_arena *arena);

// Takes the mobilities from the saturation and factors the cells' problems.
void hf_darcy_condense(hf_darcy *darcy);

// Collective. y = S x, in either way, with no boundary conditions.
void hf_darcy_apply(const hf_darcy *darcy, hf_operator_kind kind, const double *x, double *y);

// What one application must move and compute for each cell, beside its two vectors.
void hf_darcy_cost(int n, hf_operator_kind kind, double *bytes, double *flops);

// Collective. The modes of the net flow into each face, with all loads.
void hf_darcy_residual(const hf_darcy *darcy, const double *traces, double *residual);

// Collective. Fills `pressure` and each cell's own view of the flow, and sums the outflows at each
// face point. Returns this rank's part of the pressure's energy.
double hf_darcy_recover(hf_darcy *darcy, const double *traces, hf_flow *flow, double *mismatch);

// The local vector of a batch after hf_darcy_recover().
void hf_darcy_local(const hf_darcy *darcy, int batch, const double *traces, vreal *local);

#endif
