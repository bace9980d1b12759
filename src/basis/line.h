// The 1D matrices of which every operator is a product.
//
// An extended line has n + 2 values: those at the n Gauss points, then the traces at 0 and at 1.
#ifndef HF_BASIS_LINE_H
#define HF_BASIS_LINE_H

#include "basis/lagrange.h"

typedef struct {
  double point[HF_MAX_POINTS], weight[HF_MAX_POINTS], inverse_weight[HF_MAX_POINTS];
  double end[2][HF_MAX_POINTS];                      // [e][i]: polynomial i at 0 or 1
  double slope[HF_MAX_POINTS][HF_MAX_POINTS];        // [m][i]: its derivative at point m
  double gradient[HF_MAX_POINTS][HF_MAX_POINTS + 2]; // [m][e]: HDG's, of an extended line
  double mode[HF_MAX_POINTS][HF_MAX_POINTS];         // [m][a]: orthonormal Legendre polynomial a
  // By the n + 1 jumps from trace to nodes to trace: the gradient at each point, and then at each
  // end, the polynomial's value less the trace.
  double by_jumps[HF_MAX_POINTS + 2][HF_MAX_POINTS + 1];
  // Subcells: the weights laid end to end. [m][i]: polynomial i where subcell m begins.
  double divide[HF_MAX_POINTS + 1], on_divide[HF_MAX_POINTS + 1][HF_MAX_POINTS];
} hf_line_basis;

void hf_line_basis_init(int n, hf_line_basis *basis);

#endif
