#include "pressure/ageing.h"

#include <math.h>

// The range of what earlier preconditioners may suggest. Floods have about 2 to 10.
static const double least_decay = 2, most_decay = 30;

hf_ageing hf_ageing_start(double price) {
  return (hf_ageing){.price = price, .last_decay = least_decay};
}

// Earlier lives count as much as wasting a quarter of the price in this one.
static double decay(const hf_ageing *ageing) {
  const double weight = ageing->price / 4;
  return (weight + ageing->wasted) / (weight / ageing->last_decay + ageing->exposure);
}

// A preconditioner that serves one solve teaches nothing, so the estimate fades until one is kept.
void hf_ageing_renew(hf_ageing *ageing) {
  const double faded = fmin(fmax(0.8 * decay(ageing), least_decay), most_decay);
  *ageing = (hf_ageing){.price = ageing->price, .last_decay = faded};
}

void hf_ageing_record(hf_ageing *ageing, hf_convergence result, double scale) {
  if (result.iterations == 0 || !(result.final > 0 && result.final < result.initial)) return;
  const double gain = log(result.initial / result.final);
  if (ageing->fresh_rate > 0)
    ageing->drift += result.initial / fmax(scale, result.initial);
  else
    ageing->fresh_rate = gain / result.iterations;
  const double useful = gain / ageing->fresh_rate;
  ageing->useful += useful;
  ageing->wasted += fmax(result.iterations - useful, 0);
  ageing->exposure += useful * ageing->drift;
}

double hf_ageing_allowance(const hf_ageing *ageing) {
  if (ageing->useful == 0) return INFINITY;
  // The operator can also change with no drift, as it does with the step where fluid is stored.
  if (ageing->wasted > 1.5 * ageing->price) return 0;
  return (ageing->price + ageing->wasted) / ageing->useful / decay(ageing) - ageing->drift;
}
