#include "wells/echo.h"

#include <string.h>

hf_echo_times hf_times_for(double nearest, double farthest) {
  const double first = nearest * nearest / 20;
  const double step = log(farthest * farthest / first) / HF_ECHO_TIMES;
  hf_echo_times rule;
  for (int n = 0; n < HF_ECHO_TIMES; n++) {
    rule.time[n] = first * exp(step * n);
    rule.weight[n] = step * rule.time[n];
  }
  return rule;
}

typedef struct {
  double capacity[HF_SLICES], resistance[HF_SLICES], heat[HF_SLICES];
} slices;

// One implicit step. The elimination only adds positive numbers, so it bears any contrast.
static void spread(slices *s, const double sign[2], double step) {
  double holds[HF_SLICES];
  double joint[HF_SLICES] = {0}; // the conductance to the next slice
  for (int i = 0; i < HF_SLICES; i++)
    holds[i] = s->capacity[i];
  if (sign[0] < 0) holds[0] += 2 * step / s->resistance[0];
  if (sign[1] < 0) holds[HF_SLICES - 1] += 2 * step / s->resistance[HF_SLICES - 1];
  for (int i = 0; i + 1 < HF_SLICES; i++) {
    joint[i] = 2 * step / (s->resistance[i] + s->resistance[i + 1]);
    const double passed = joint[i] / (joint[i] + holds[i]);
    holds[i + 1] += passed * holds[i];
    s->heat[i + 1] += passed * s->heat[i];
  }
  double temperature = 0;
  for (int i = HF_SLICES - 1; i >= 0; i--) {
    temperature = (s->heat[i] + joint[i] * temperature) / (holds[i] + joint[i]);
    s->heat[i] = s->capacity[i] * temperature;
  }
}

// The part of the heights that lies in a slice.
static double share_in(const hf_slicing *slicing, int i, hf_heights heights) {
  const double *bound = slicing->bound + i;
  return fmax(fmin(bound[1], heights.high) - fmax(bound[0], heights.low), 0) /
         (heights.high - heights.low);
}

void hf_find_echo(const hf_column *column, const hf_slicing *slicing, double thickness,
                  const hf_echo_times *times, hf_heights start, hf_echo *echo) {
  const double faint = 1e-12; // what round-off may leave of a layer's permeability
  slices uniform;
  slices layered;
  for (int i = 0; i < HF_SLICES; i++) {
    const double height = slicing->bound[i + 1] - slicing->bound[i];
    const double share = height / fmax(column->rock[i], height);
    uniform.capacity[i] = uniform.resistance[i] = height;
    layered.capacity[i] = fmax(height + share * column->conductance[i], faint * height);
    layered.resistance[i] = fmax(height + share * column->resistance[i], faint * height);
    uniform.heat[i] = layered.heat[i] = share_in(slicing, i, start);
  }
  for (int n = 0; n < HF_ECHO_TIMES; n++) {
    const double step = (times->time[n] - (n ? times->time[n - 1] : 0)) / (thickness * thickness);
    spread(&uniform, slicing->sign, step);
    spread(&layered, slicing->sign, step);
    for (int i = 0; i < HF_SLICES; i++)
      echo->excess[i][n] = (layered.heat[i] - uniform.heat[i]) / uniform.capacity[i];
  }
}

void hf_echo_between(const hf_echo *echo, const hf_slicing *slicing, hf_heights heights,
                     double mean[HF_ECHO_TIMES]) {
  memset(mean, 0, HF_ECHO_TIMES * sizeof *mean);
  for (int i = 0; i < HF_SLICES; i++) {
    const double share = share_in(slicing, i, heights);
    for (int n = 0; n < HF_ECHO_TIMES && share > 0; n++)
      mean[n] += share * echo->excess[i][n];
  }
}
