// Gauss-Seidel on the saturation traces, face by face in the order of the flow. That solves pure
// advection in one sweep, and it visits only the faces whose residual matters.
//
// Each cell keeps its own sides' share of the residual, so threads sweep their parts without locks.
// Faces between parts or ranks are relaxed between sweeps.
#ifndef HF_TRANSPORT_SWEEPS_H
#define HF_TRANSPORT_SWEEPS_H

#include "transport/downstream.h"
#include "transport/water.h"

// Where a batch stands in Newton's iteration.
typedef struct {
  int linearised_at; // on the sweeps' clock; 0 if its blocks are out of date
  float drift;       // how far it has moved since
  bool pending;      // linearised in this iteration, so that its nodes have a move of their own
  bool moved;        // one of its faces has
  int evaluated_at;  // the clock at its last residual
} hf_progress;

typedef struct {
  const hf_water *water;
  double *rest;        // [cell][side point]: the residual after the moves so far
  double *move;        // [face][point]
  double *sensitivity; // [face][point]: turns a residual into an error; 0 where the trace is given
  float *error;        // by slot; infinity if it is not known
  hf_progress *progress; // by batch
  int clock;             // the caller advances it before each round of evaluations
  double limit;          // on the moves

  hf_downstream order;
  double *inverse; // [face][point][point], of the diagonal blocks
  int *inverted_at;
} hf_sweeps;

// The arrays belong to the arena; check its status before use.
void hf_sweeps_init(hf_sweeps *sweeps, const hf_water *water, hf_arena *arena);

// Marks all blocks as out of date. Sweeps linearise a batch when they first reach it.
void hf_sweeps_forget(hf_sweeps *sweeps);

// hf_water_evaluate(), with the sweeps' books kept. Safe on threads.
double hf_sweeps_evaluate(hf_sweeps *sweeps, int batch, double threshold);

// Linearises all batches that are out of date, as the calls from hf_sweeps_smooth() on require.
void hf_sweeps_complete(hf_sweeps *sweeps);

// Collective. Takes up the new residuals and blocks of this many batches. Returns the largest error
// on this rank's faces.
double hf_sweeps_begin(hf_sweeps *sweeps, int evaluated);

typedef enum {
  HF_SWEEPS_CONVERGED,
  HF_SWEEPS_LAGGING, // a few faces have not settled
  HF_SWEEPS_TOO_SLOW // a Krylov solver would be cheaper
} hf_sweeps_outcome;

// Collective. Relaxes until no face's error exceeds the threshold, or its move reaches 1. Adds
// the number of rounds, of a few sweeps each, to `rounds`.
hf_sweeps_outcome hf_sweeps_relax(hf_sweeps *sweeps, double threshold, int64_t *rounds);

// Collective. One sweep over all faces: a linear operation.
void hf_sweeps_smooth(hf_sweeps *sweeps);

// rest = S x, side by side.
void hf_sweeps_multiply(hf_sweeps *sweeps, const double *x);

// Collective. The residual on the faces.
void hf_sweeps_gather(const hf_sweeps *sweeps, double *residual);

#endif
