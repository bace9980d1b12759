// What a well meets in a cell. It draws evenly around its bore, and along the bore by mobility.
#ifndef HF_WELLS_INTAKE_H
#define HF_WELLS_INTAKE_H

#include "wells/wells.h"

// Gives a bias to the batches that need one. Check the arena's status before use.
void hf_allocate_bias(hf_wells *wells, hf_arena *arena);

// Means are weighted by the bias.
typedef struct {
  double fraction; // of water in the flow
  double shift;    // from the global pressure to the well's
  double drop;     // g . (where the well draws - its stretch)
} hf_intake;

// After hf_wells_read_mobility().
hf_intake hf_intake_of(const hf_wells *wells, const vreal *saturation, const hf_connection *c);

// Of field[batch][node], by the bias.
double hf_mean_at_well(const hf_wells *wells, int cell, const vreal *field);

#endif
