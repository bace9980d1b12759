// Newton's step, from the traces' moves to the nodes', with the safeguards that make it converge at
// any Courant number. Each acts cell by cell, and none changes the solution.
#ifndef HF_TRANSPORT_NEWTON_UPDATE_H
#define HF_TRANSPORT_NEWTON_UPDATE_H

#include "transport/sweeps.h"

typedef struct {
  hf_sweeps *sweeps;
  bool wary;         // see hf_update_be_wary()
  int made;          // in this solve
  vfloat *last;      // [batch][node]: the move before this one
  vreal *radius;     // [batch]: the largest move allowed, after a cell has turned back
  float *last_trace; // [face][point]
  double *led;       // [face][point]: the moves of traces that follow a cell; otherwise zero
} hf_update;

// The arrays belong to the arena; check its status before use.
void hf_update_init(hf_update *update, hf_sweeps *sweeps, hf_arena *arena);

// Begins a solve.
void hf_update_reset(hf_update *update);

// From now on, moves are shorter, and whatever turns back is restrained. That is slower, but also
// copes with what the graph of f leaves out.
void hf_update_be_wary(hf_update *update);

// Collective. Moves the listed batches and all traces, and clears the sweeps' moves. With the
// published flux, returns the paper's measure of the step: the largest L2 norm of its q, its s and
// its traces.
double hf_update_make(hf_update *update, int count, const int *batches);

#endif
