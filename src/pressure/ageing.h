// When to renew a preconditioner. It slows down in proportion to how far the flow has drifted since
// it was made, and is renewed before a solve would raise the mean cost of its life.
#ifndef HF_PRESSURE_AGEING_H
#define HF_PRESSURE_AGEING_H

#include "solve/krylov.h"

// Costs are in iterations. A solve's drift is its first residual, relative to the flow.
typedef struct {
  double price;      // of a new preconditioner
  double last_decay; // what earlier ones suggest for the waste per useful iteration and drift
  // Of the present one.
  double fresh_rate;     // e-foldings per iteration in its first solve; 0 before that
  double useful, wasted; // the iterations that this rate would have taken, and those beyond
  double drift;
  double exposure; // the sum of useful iterations times the drift at the time
} hf_ageing;

hf_ageing hf_ageing_start(double price);
void hf_ageing_renew(hf_ageing *ageing);

// Takes note of a solve that converged. `scale` is its goal's.
void hf_ageing_record(hf_ageing *ageing, hf_convergence result, double scale);

// The largest drift for which the next solve should keep the preconditioner. If not positive, it
// should not.
double hf_ageing_allowance(const hf_ageing *ageing);

#endif
