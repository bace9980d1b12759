// What layers add to a source's potential. That potential is the integral over time of heat that
// spreads from the source: along the layers as a Gaussian, and across them by an equation in one
// dimension, which is solved here. The space is that in which the stub's own permeability is 1.
#ifndef HF_WELLS_ECHO_H
#define HF_WELLS_ECHO_H

#include "wells/column.h"

enum { HF_ECHO_TIMES = 64 };

// Heights are those of the slicing.
typedef struct {
  double low, high;
} hf_heights;

typedef struct {
  double time[HF_ECHO_TIMES], weight[HF_ECHO_TIMES]; // a rule for the integral
} hf_echo_times;

// How much more heat each slice holds for a unit of height than it would in uniform rock.
typedef struct {
  double excess[HF_SLICES][HF_ECHO_TIMES];
} hf_echo;

// For what is felt between these two distances.
hf_echo_times hf_times_for(double nearest, double farthest);

// Of a unit of heat that starts evenly between two heights. `thickness` is that of a unit of them.
void hf_find_echo(const hf_column *column, const hf_slicing *slicing, double thickness,
                  const hf_echo_times *times, hf_heights start, hf_echo *echo);

// Its mean between two heights. By reciprocity, that is what the start feels of a source there
// which is as strong in each layer as the layer is permeable.
void hf_echo_between(const hf_echo *echo, const hf_slicing *slicing, hf_heights heights,
                     double mean[HF_ECHO_TIMES]);

#endif
