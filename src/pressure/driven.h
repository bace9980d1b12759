// A cell's pressure problem under an hf_drive.
//
// HDG's operator along a line takes the n + 1 jumps of the pressure to the fluxes through the
// subfaces, Q = -C e. Heads add to the jumps, so heads that are themselves the jumps of a pressure
// drive no flow, on any mesh. Resistances R in series make the line's conductance (C^-1 + R)^-1,
// and leave the cell the jumps e + R Q. That is exact but for their drop under the cross terms'
// flux, which is taken from the last flow to keep the operator symmetric.
#ifndef HF_PRESSURE_DRIVEN_H
#define HF_PRESSURE_DRIVEN_H

#include "base/dense.h"
#include "pressure/darcy_state.h"

HF_INLINE int hf_direction_pairs(hf_element e) {
  return e.dimension * (e.dimension - 1) / 2;
}

// Keeps the lines' conductances and the cross terms, and fills the lower triangle of
// matrix[size][size]: that of the nodes, or of the whole local vector.
void hf_driven_assemble(const hf_darcy *darcy, int batch, int size, vreal *matrix);

// Gives a response the fluxes through its subfaces and sides, from its local vector; `in_full`, its
// other fields too. Unloaded, there are no heads.
void hf_driven_fluxes(const hf_darcy *darcy, int batch, bool loaded, bool in_full, hf_response *to);

HF_INLINE void hf_add_subcell_divergence(hf_element e, const vreal *restrict subfaces,
                                         vreal *restrict nodes) {
  HF_FOR_DIRECTIONS (e, d)
    for (int j = 0; j < hf_points(e); j++)
      for (int i = 0, at = hf_subface(e, d, j, 0); i < e.n; i++, at++)
        nodes[hf_on_line(e, d, j, i)] += subfaces[at + 1] - subfaces[at];
}

#endif
