// The uniform rock in which the exact solutions hold.
#ifndef HF_STUDY_MEDIUM_H
#define HF_STUDY_MEDIUM_H

#include "physics/curves.h"

typedef struct {
  const hf_fluid *fluid; // the rock is of its first type
  double permeability, porosity;
  int dimension;
} hf_medium;

#endif
