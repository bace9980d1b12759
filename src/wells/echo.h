// What layers add to a source's potential. That potential is the integral over time of heat that
// spreads from the source: along the layers as a Gaussian, and across them by an equation in one
// dimension, which is solved here. The space is that in which the stub's own permeability is 1.
#ifndef HF_WELLS_ECHO_H
#define HF_WELLS_ECHO_H

#include "wells/column.h"

enum { HF_ECHO_TIMES = 22 };

// What feels the echo.
enum { HF_AT_BORE, HF_AT_CELL, HF_LISTENERS };

// Heights are those of the slicing.
typedef struct {
  double low, high;
} hf_heights;

// A unit of heat starts evenly between a listener's heights. `excess` is how much more of it each
// slice holds for a unit of height than it would in uniform rock. By reciprocity, that is what the
// listener feels of a source in the slice, which is as strong in each layer as that is permeable.
typedef struct {
  double time[HF_ECHO_TIMES], weight[HF_ECHO_TIMES]; // a rule for the integral
  double excess[HF_LISTENERS][HF_SLICES][HF_ECHO_TIMES];
} hf_echo;

// Sets the times for what is felt between these two distances.
void hf_time_echo(double nearest, double farthest, hf_echo *echo);

// `thickness` is that of a unit of height.
void hf_find_echo(const hf_column *column, const hf_slicing *slicing, double thickness,
                  const hf_heights listeners[HF_LISTENERS], hf_echo *echo);

// Spreads an amount evenly between two heights, and adds each slice's part.
void hf_add_to_slices(const hf_slicing *slicing, hf_heights heights, double amount,
                      double slices[HF_SLICES]);

#endif
