// The water equation's linearisation: assembled and condensed, or applied line by line.
#ifndef HF_TRANSPORT_WATER_JACOBIAN_H
#define HF_TRANSPORT_WATER_JACOBIAN_H

#include "transport/water_residual.h"

// Linearises a batch about the point of its residual, and condenses that residual to the sides.
void hf_water_linearise(const hf_water *water, int batch, hf_water_point *point);

// Collective. y = S x without the blocks, if all batches were linearised about the present state.
void hf_water_apply(const hf_water *water, const double *x, double *y);

#endif
