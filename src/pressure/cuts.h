// What is left of a system along chords once each rank has eliminated the faces between its cuts.
// The cuts of one chord form a chain. Each passes on to the next rank the stiffness and the load of
// all that lies behind it, so the solve takes one halo exchange for each cut of the longest chain.
// A ring through several ranks is opened at one face, its anchor, and takes twice as many.
#ifndef HF_PRESSURE_CUTS_H
#define HF_PRESSURE_CUTS_H

#include "pressure/chords.h"

// Values for `weak_coupling`. Little but its chord holds a stack of thin cells, so there even a
// tight layer passes on what matters.
#define HF_WEAK_IN_ROWS 0.1
#define HF_WEAK_IN_STACKS 1e-3

typedef struct {
  const hf_chords *chords;
  int width, exchanges;
  double weak_coupling; // relative to the stiffness at both ends; less is not worth an exchange
  // [cut][width][width]. The caller fills in this rank's stiffness, and its coupling to the other
  // cut of the chord, whose modes are the columns.
  double *own, *across;
  double *values;          // [cut][width]: this rank's part of the load, and then the solution
  double *relay, *inverse; // [cut][width][width]: for the other cut's load, and of all stiffness
  double *sent;            // [cut][width * width + 1]
  bool has_rings;          // on any rank
  bool *anchor;            // by cut
  double *loads;           // [cut][width], kept while the anchors are solved for
} hf_cuts;

// The arrays belong to the arena; check its status before use.
void hf_cuts_init(hf_cuts *cuts, const hf_chords *chords, int width, double weak_coupling,
                  hf_arena *arena);

// Both collective. A chain is broken where it is coupled only weakly.
void hf_cuts_update(hf_cuts *cuts);
void hf_cuts_solve(const hf_cuts *cuts);

#endif
