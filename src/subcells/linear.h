// Newton's linear system on some of the subcells: GMRES with an incomplete factorisation, and with
// BoomerAMG before it where capillarity couples too many of them.
#ifndef HF_SUBCELLS_LINEAR_H
#define HF_SUBCELLS_LINEAR_H

#include "solve/amg.h"
#include "subcells/network.h"

// The Jacobian and the residual, of all subcells.
typedef struct {
  const double *residual;
  const double *own_slope; // of the residual, apart from its fluxes
  const float *slope;      // by link: of the connection's flux, by the saturation at that end
  const float *scale;      // turns a residual into an error
} hf_linearisation;

typedef struct {
  const hf_network *network;
  int count, *subcell; // the rows, ascending; set by the caller
  double *move;        // by row: the solution

  int *row_of;  // by subcell; -1 for none
  int *columns; // by row, see linear.c
  double *entries;
  int loose_count;
  struct hf_loose_entry *loose;
  double *by_subcell, *work;
  hf_amg *amg;
  int multigrid_solves; // those that will go straight to it
  int iterations;       // in the last solve
} hf_linear;

// The arrays belong to the arena; check its status before use.
void hf_linear_init(hf_linear *linear, const hf_network *network, hf_arena *arena);

// Collective. The other subcells stay as they are. A solve that falls short still gives its best.
hf_status hf_linear_solve(hf_linear *linear, const hf_linearisation *system, double reduction);

#endif
