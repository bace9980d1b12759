// What is kept of the cells' pressure problems, and one batch's solution.
#ifndef HF_PRESSURE_DARCY_STATE_H
#define HF_PRESSURE_DARCY_STATE_H

#include "pressure/junctions.h"
#include "pressure/separable.h"
#include "space/space.h"

typedef struct {
  const hf_space *space;
  vreal *mobility;       // [batch][node]
  vreal *least_mobility; // [batch]
  vreal *condensed_leak; // [batch]
  vreal *factor;         // [batch][packed triangle of nodes]
  bool *separated;       // [batch]: it has no factor, and needs none
  vreal *schur;          // [batch][packed triangle of all sides' modes], as the faces have them
  vreal *pressure;       // [batch][node]
  vreal *energy;         // [batch]
  vreal *conductance;    // [batch][line][packed triangle] on subcells; see driven.h
  vreal *across; // [batch][node][pair of directions] likewise: hf_driven_metric(), if skewed
  // The sum-factorised operator needs no Schur blocks, and leaves them to those who ask.
  bool has_blocks;
  vreal *spare_blocks; // one for each thread
  hf_junctions junctions;
  hf_separable separable;
  bool may_separate; // on from the degree at which it pays

  // Set by the caller. A cell gains supply - leak * (its mean pressure), both by the bias.
  vreal *supply, *leak;
  hf_bias bias;
  // [batch][node], or NULL. A node gains release - capacity * (its pressure).
  const vreal *release, *capacity;
  double slack;        // the relative change of mobility that a batch may ignore
  const vreal *source; // [batch][node], per unit volume; or NULL
  const vreal *saturation;
  const hf_drive *drive; // on subcells, in its place
} hf_darcy;

enum { HF_MAX_SUBFACES = 3 * (HF_MAX_NODES + HF_MAX_SIDE_POINTS) };

typedef struct {
  vreal local[HF_MAX_LOCAL], flux[3 * HF_MAX_NODES], outflow[HF_MAX_TRACES], energy;
  vreal subfaces[HF_MAX_SUBFACES], skew[HF_MAX_SUBFACES]; // with a drive
} hf_response;

#endif
