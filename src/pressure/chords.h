// Chords: the rows of cells that are entered and left by opposite sides. Each face lies on one.
// They are cut where they leave the rank or close on themselves, and bundled for SIMD.
#ifndef HF_PRESSURE_CHORDS_H
#define HF_PRESSURE_CHORDS_H

#include "space/space.h"

typedef struct {
  int cell_count;
  int part;         // of the threads' ranges of cells, that which holds its middle
  const int *entry; // the side by which it enters each cell
  int cut[2];       // at each end, the number of its cut, or -1 on the boundary
} hf_chord;

typedef struct {
  int face;
  int other; // the cut at the chord's other end, or -1
} hf_cut;

typedef struct {
  const hf_space *space;
  int count, bundle_count, cut_count, most_links;
  hf_chord *chord;   // in bundles of HF_LANES, each with its longest first
  int *first_bundle; // by thread. Its chords lie mostly in its own cells, and so in its own cache
  hf_cut *cut;
  // A link is one face from each chord of a bundle. A chord that has ended repeats its last.
  int *first_link;       // by bundle
  int (*face)[HF_LANES]; // by link
} hf_chords;

// The arrays belong to the arena.
hf_status hf_chords_init(hf_chords *chords, const hf_space *space, hf_arena *arena);

// Spare lanes repeat the last chord.
HF_INLINE const hf_chord *hf_chord_in(const hf_chords *chords, int bundle, int lane) {
  const int c = bundle * HF_LANES + lane;
  return &chords->chord[c < chords->count ? c : chords->count - 1];
}

#endif
