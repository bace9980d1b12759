// The paper's manufactured solution on the unit square, for times up to 1:
//   s = (t + 1) / 2 - x (1 - x) y (1 - y) exp(-x^2 - y^2)
//   p = t + 1 + x tanh(1 - x) y tanh(1 - y)
// On the unit cube, the product in s has a further factor sin(2 z + 1/2), and that in p has cos 2z.
#ifndef HF_STUDY_MANUFACTURED_H
#define HF_STUDY_MANUFACTURED_H

#include "physics/model.h"
#include "study/medium.h"

typedef struct {
  double saturation, saturation_gradient[3];
  double pressure, velocity[3];
  double fluid_source, water_source;
} hf_manufactured_point;

hf_manufactured_point hf_manufactured_at(const hf_medium *medium, const double x[3], double time);

// Gives the model the solution's initial state, sources, and data on all its boundaries. The model
// borrows the medium.
void hf_manufactured_impose(hf_medium *medium, hf_model *model);

#endif
