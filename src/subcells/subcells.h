// Transport between subcells, for floods in which the saturation drives the flow. Its flux is
// monotone at any step, and keeps equilibria and seals. Other folders include only this.
//
// A stage calls hf_subcells_predict(). Each of its rounds then calls hf_subcells_drive(), solves
// for the pressure until hf_subcells_take_flow() is content, and calls hf_subcells_solve().
#ifndef HF_SUBCELLS_SUBCELLS_H
#define HF_SUBCELLS_SUBCELLS_H

#include "subcells/drive.h"
#include "subcells/expansion.h"

typedef struct {
  hf_arena arena;
  const hf_space *space;
  vreal *saturation; // [batch][node]
  double *traces;    // [face][point], after it in one array; for gradients and the boundary alone
  hf_bias bias;      // of the wells; set by the caller
  hf_exchange exchange;
  double misplaced; // water that the last settling had to share out

  // Of the last solve. The flow and the trend that it led to predict the next.
  hf_flow flow;
  vreal *trend; // [batch][node], per second
  vreal *brink; // [batch][node]: the saturation at which oil would enter another, or -1; or NULL

  hf_expansion expansion;
  hf_subcell_water water;
  hf_driver driver;
  hf_newton newton;
  const vreal *unpredicted; // the latest saturation that was solved for
  vreal *source;            // of water; or NULL
} hf_subcells;

// All collective, unless noted. The object must stay where it was made.
hf_status hf_subcells_create(const hf_space *space, double mean_porosity, hf_subcells *subcells);
void hf_subcells_free(hf_subcells *subcells);

// Sets the saturation to the model's equilibrium. Gives each cell's mean global
// pressure[batch], and at_nodes[batch][node], unless they are NULL.
void hf_subcells_rest(hf_subcells *subcells, vreal *pressure, vreal *at_nodes);

// Not collective. Sets the saturation to what the trend makes of `old` in a step.
void hf_subcells_predict(hf_subcells *subcells, const vreal *old, double step);

// For a step that ends at the present saturation and the given time. Without `reweigh`, the terms
// of reconstruct.h and the upstream sides stay as they were.
const hf_drive *hf_subcells_drive(hf_subcells *subcells, double step, double time, bool reweigh);

// False if the flow must be solved again. That is asked less readily after some `solves`.
bool hf_subcells_take_flow(hf_subcells *subcells, hf_flow *flow, int solves);

// Not collective. Takes the cross terms' part of a flow as that of the last one.
void hf_subcells_take_skew(hf_subcells *subcells, const hf_flow *flow);

// Keeps the flow as its own, and hands back a spare one. A failure leaves the saturation spoilt.
hf_status hf_subcells_solve(hf_subcells *subcells, hf_flow *flow, const vreal *old, double time);

// In place of a solve: the water that subcells gain or lose in a second, at the present saturation.
double hf_subcells_pace(hf_subcells *subcells, const hf_flow *flow);

// Ends a step in which gain[batch] came in. What the solvers' tolerances misplaced goes to the
// subcells that changed. In a compressible model, volumes are those at the surface. Also brings the
// traces up to date.
hf_inventory hf_subcells_settle(hf_subcells *subcells, const vreal *old, const vreal *gain,
                                double time);

#endif
