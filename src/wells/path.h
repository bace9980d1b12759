// The open part of a well, cut into straight stubs that each lie in one cell.
#ifndef HF_WELLS_PATH_H
#define HF_WELLS_PATH_H

#include "physics/model.h"
#include "wells/search.h"

typedef struct {
  int count;
  hf_segment *stub; // in the order of the path
  hf_leg *leg;      // by stub: that on which it lies
} hf_stubs;

// Collective, and the same on every rank. In two dimensions there is one stub, a metre long and
// centred on the plane, even outside the rock. The array belongs to the arena.
hf_status hf_find_stubs(const hf_search *search, const hf_well *well, hf_arena *arena,
                        hf_stubs *stubs);

// Whether a stub is open when another first flows.
static inline bool hf_accompanies(hf_stubs stubs, int stub, int other) {
  const bool *company = stubs.leg[other].company;
  return !company || company[stubs.leg[stub].segment];
}

// Whether b begins where a ends.
static inline bool hf_follows(hf_segment a, hf_segment b) {
  return hf_norm(hf_minus(b.from, hf_point_on(a, 1))) < 1e-5 * (hf_norm(a.run) + hf_norm(b.run));
}

#endif
