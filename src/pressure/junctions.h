// The flow across faults. Each side keeps its own trace, and a piece conducts between the two
// traces' means over it. That adds a symmetric term to the traces' operator.
//
// The preconditioner sees a side's own part of that term in its cell's block, with the mean apart
// from the other modes. Only the means are joined across the fault, in the problem of degree 0.
#ifndef HF_PRESSURE_JUNCTIONS_H
#define HF_PRESSURE_JUNCTIONS_H

#include "space/space.h"

typedef struct {
  const hf_faults *faults;
  const hf_drive *drive; // of the last condensation
  double *own, *far;     // by half
  double *conductance;   // by half, as the preconditioner knows it
} hf_junctions;

// The arrays belong to the arena; check its status before use.
void hf_junctions_init(hf_junctions *junctions, const hf_space *space, hf_arena *arena);

// Adds the sides' own parts to a batch's Schur block.
void hf_junctions_stiffen(const hf_junctions *junctions, int batch, vreal *schur);

// The rest are collective. This adds the modes of what flows into the faces to the residual.
void hf_junctions_pose(const hf_junctions *junctions, const double *traces, double *residual);

// Adds the term's product with x to y. If y came from `stiffened` blocks, that is taken out.
void hf_junctions_apply(const hf_junctions *junctions, bool stiffened, const double *x, double *y);

// y[face * y_stride] += factor * (what joins the means across the faults) x[face * x_stride]
void hf_junctions_cross(const hf_junctions *junctions, double factor, ptrdiff_t x_stride,
                        const double *x, ptrdiff_t y_stride, double *y);

// Gives the flow its pieces' fluxes, and takes them from mismatch[face][point].
void hf_junctions_recover(const hf_junctions *junctions, const double *traces, hf_flow *flow,
                          double *mismatch);

#endif
