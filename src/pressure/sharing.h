// Wells that divide a given rate among their stretches by the rock's pressures. Their own pressures
// are unknowns, which are eliminated exactly: that adds a symmetric term of low rank to the traces'
// operator.
//
// The preconditioner sees only the cells. So these are condensed with a leak that stands in for the
// well, and which the term takes out again.
#ifndef HF_PRESSURE_SHARING_H
#define HF_PRESSURE_SHARING_H

#include "pressure/darcy.h"
#include "wells/wells.h"

// A cell that such a well is connected to.
typedef struct {
  int cell, first, end; // its connections, among which may be other wells'
  double leak;
  // Without that leak, its mean pressure is `free` + compliance * (what these wells give it).
  double compliance, free;
  double loaded; // `free` where the traces are 0
  double relief; // 1 over the share of a supply that the leak leaves to the faces
  double supply; // which does the wells' work, and makes up for the leak
} hf_inlet;

typedef struct {
  hf_wells *wells;
  hf_darcy *darcy;
  bool active; // on all ranks, if any well shares its rate
  int inlet_count;
  hf_inlet *inlets;
  double *response;           // [inlet][side][mode]: the outflow from a unit supply
  double *resistance, *flows; // by stretch: with its cells' compliance; its pressure, then its rate
  double *remote;             // like the traces; only the shared faces are used
} hf_sharing;

// The arrays belong to the arena; check its status before use.
void hf_sharing_init(hf_sharing *sharing, hf_wells *wells, hf_darcy *darcy, hf_arena *arena);

// Between hf_wells_impose() and the cells' condensation.
void hf_sharing_add_leaks(hf_sharing *sharing);

// The rest are collective. After the condensation: takes that up, and adds the wells' part of the
// residual.
void hf_sharing_pose(hf_sharing *sharing, const double *traces, double *residual);

// While it is active, it is an hf_global_term whose sums are `flows`: one for each stretch, and one
// more.
void hf_sharing_begin_product(hf_sharing *sharing, const double *x);
double hf_sharing_end_product(hf_sharing *sharing, double *y);

// This rank's part of x . (the term) x, where x is 1 on the faces that are `raised`.
double hf_sharing_energy(hf_sharing *sharing, bool (*raised)(const void *context, int face),
                         const void *context);

// Before the recovery: sets the connections' rates, and adds to the cells' supply.
void hf_sharing_finish(hf_sharing *sharing, const double *traces);

#endif
