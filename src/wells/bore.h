// The stretches of a well's open part, and the weight of the fluid between them.
#ifndef HF_WELLS_BORE_H
#define HF_WELLS_BORE_H

#include <stdbool.h>

// It lies in one cell, and is spread over a few. A rate goes to these in fixed parts, and to the
// stretches by their pressures. A well in two dimensions is one stretch.
typedef struct {
  int well, segment; // the segment is 0 if the well has none
  double height;
  // In the current solve.
  double conductance, resistance; // the sum over its connections, and their mean by conductance
  double drawn, water_drawn;      // what it gives to the bore; only the ratios matter
  double weight;                  // the bore's pressure here, less that at the datum
  double rate, pressure;          // into the rock; and the well's, as far as this stretch tells
  double opening_push;   // the drawdown with which it last opened, if that has not yet held
  bool crossflows;       // some of its connections flow with the well's kind, and some against
  bool floats;           // no given pressure holds its rock
  bool closed, to_close; // it would flow against the well's kind; likewise in the next solve
} hf_stretch;

// Sets the weights of one well's stretches, which run from the heel to the toe. Each part of the
// bore holds what the stretches beyond it give. The fluids' weights are per unit volume.
void hf_weigh_bore(int count, hf_stretch *stretches, double datum, double water_weight,
                   double oil_weight);

#endif
