// Newton's step, from the traces' moves to the nodes', with the safeguards that make it converge at
// any Courant number. Each acts cell by cell, and none changes the solution.
#ifndef HF_HDG_MOVES_H
#define HF_HDG_MOVES_H

#include "hdg/sweeps.h"

typedef struct {
  hf_sweeps *sweeps;
  bool wary;         // see hf_moves_be_wary()
  int made;          // in this solve
  vfloat *last;      // [batch][node]: the move before this one
  vreal *radius;     // [batch]: the largest move allowed, after a cell has turned back
  float *last_trace; // [face][point]
  double *led;       // [face][point]: the moves of traces that follow a cell; otherwise zero
} hf_moves;

// The arrays belong to the arena; check its status before use.
void hf_moves_init(hf_moves *moves, hf_sweeps *sweeps, hf_arena *arena);

// Begins a solve.
void hf_moves_reset(hf_moves *moves);

// From now on, moves are shorter, and whatever turns back is restrained. That is slower, but also
// copes with what the graph of f leaves out, such as gravity.
void hf_moves_be_wary(hf_moves *moves);

// Collective. Moves the listed batches and all traces, and clears the sweeps' moves. With the
// published flux, returns the paper's measure of the step: the largest L2 norm of its q, its s and
// its traces.
double hf_moves_make(hf_moves *moves, int count, const int *batches);

#endif
