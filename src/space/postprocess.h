// Lifts a field of degree k to degree k + 1, cell by cell. The result has the field's mean, and the
// gradient that lies closest in L2 to the HDG gradient. For k > 0 it converges at order k + 2.
#ifndef HF_SPACE_POSTPROCESS_H
#define HF_SPACE_POSTPROCESS_H

#include "basis/element.h"
#include "mesh/mesh.h"

enum {
  HF_MAX_LIFTED_POINTS = HF_MAX_POINTS + 1,
  HF_MAX_LIFTED_MATRIX = HF_MAX_LIFTED_POINTS * HF_MAX_LIFTED_POINTS,
  HF_MAX_LIFTED_NODES = (HF_MAX_DEGREE_3D + 2) * (HF_MAX_DEGREE_3D + 2) * (HF_MAX_DEGREE_3D + 2)
};

// The modes are the polynomials of degree k + 1 that make the 1D mass matrix the identity and the
// stiffness matrix diagonal. Mode 0 is the constant.
typedef struct {
  int n, m; // Gauss points a direction, before and after: k + 1 and k + 2
  double points[HF_MAX_LIFTED_POINTS], weights[HF_MAX_LIFTED_POINTS]; // the m-point rule
  double stiffness[HF_MAX_LIFTED_POINTS];                             // by mode
  double lift[HF_MAX_LIFTED_MATRIX];                                  // [m][n]
  double value[HF_MAX_LIFTED_MATRIX], slope[HF_MAX_LIFTED_MATRIX];    // [point][mode]
  double value_transposed[HF_MAX_LIFTED_MATRIX], slope_transposed[HF_MAX_LIFTED_MATRIX];
} hf_postprocessor;

// Allocates nothing.
void hf_postprocessor_init(hf_postprocessor *post, int degree);

// From values[node] and gradient[dimension][node] to the lifted field, each at the cell's Gauss
// points. Threads may share `post`.
void hf_postprocess(const hf_postprocessor *post, const hf_mesh *mesh, int cell,
                    const double *values, const double *gradient, double *lifted);

#endif
