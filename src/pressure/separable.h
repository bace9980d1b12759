// Fast diagonalisation. In a cell with one mobility and a constant metric without cross terms, the
// pressure's local matrix is a sum of two Kronecker products, and needs no factor: its Schur block
// costs n^3 operations in place of n^6.
//
// The 1D eigenvectors depend on the cell's size, but not on its rock. They are found for the size
// of the rank's first cell, which on a box is that of all.
#ifndef HF_PRESSURE_SEPARABLE_H
#define HF_PRESSURE_SEPARABLE_H

#include "space/space.h"

// A line of unit conductance, in the eigenvectors of its nodes' block. By symmetry, vector i is
// even or odd as i is, and so made of every other Legendre mode.
typedef struct {
  double penalty;                              // relative to the conductance
  double value[HF_MAX_POINTS];                 // [i]
  double mode[HF_MAX_POINTS][HF_MAX_POINTS];   // [i][a]: vector i in Legendre modes
  double vector[HF_MAX_POINTS][HF_MAX_POINTS]; // [node][i]
  double pull[HF_MAX_POINTS];                  // [i]: its coupling with the trace at 0
  double ends[2];                              // that trace's with itself, and with the other
} hf_eigenline;

typedef struct {
  int n;
  hf_eigenline along[2];
} hf_separable;

void hf_separable_init(hf_separable *separable, const hf_space *space);

// Whether all cells of the batch have the right geometry, and each has one mobility[node].
bool hf_separable_fits(const hf_separable *separable, const hf_batch *batch, const vreal *mobility);

// The packed Schur block, in Legendre modes that run in the cells' direction.
void hf_separable_condense(const hf_separable *separable, const hf_batch *batch, vreal mobility,
                           vreal *schur);

// y = (that block) x, which is faster than reading it from memory.
void hf_separable_multiply(const hf_separable *separable, const hf_batch *batch, vreal mobility,
                           const vreal *x, vreal *y);

// nodes = (the nodes' block)^-1 nodes.
void hf_separable_solve(const hf_separable *separable, const hf_batch *batch, vreal mobility,
                        vreal *nodes);

#endif
