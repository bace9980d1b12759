// The fluxes of a cell's driven problem, from its local vector.
#include "pressure/driven_lines.h"

// to -= conductance from
HF_INLINE void conduct(int jumps, const vreal *restrict conductance, const vreal *restrict from,
                       vreal *restrict to) {
  for (int r = 0; r < jumps; r++)
    for (int c = 0; c < jumps; c++)
      to[r] -= hf_either_way(conductance, r, c) * from[c];
}

// Without the cross terms. `head` adds to the jumps, or is NULL.
HF_INLINE void find_subface_fluxes(hf_element e, const hf_darcy *darcy, int b, const vreal *head,
                                   hf_response *restrict to) {
  HF_FOR_DIRECTIONS (e, d)
    for (int j = 0; j < hf_points(e); j++) {
      const int first = hf_subface(e, d, j, 0);
      vreal jump[HF_MAX_JUMPS];
      vreal flux[HF_MAX_JUMPS];
      for (int m = 0; m <= e.n; m++) {
        jump[m] = to->local[hf_in_order(e, d, j, m + 1)] - to->local[hf_in_order(e, d, j, m)];
        if (head) jump[m] += head[first + m];
        flux[m] = vsplat(0);
      }
      conduct(e.n + 1, hf_conductance_of(e, darcy, b, d, j), jump, flux);
      vcopy(e.n + 1, flux, to->subfaces + first);
      to->outflow[2 * d * hf_points(e) + j] = -flux[0];
      to->outflow[(2 * d + 1) * hf_points(e) + j] = flux[e.n];
    }
}

// The gradient of the jumps that the resistances leave, and its flux without the cross terms.
HF_INLINE void find_node_fluxes(hf_element e, const hf_darcy *darcy, int b, const vreal *head,
                                vreal *restrict gradient, hf_response *restrict to) {
  HF_FOR_DIRECTIONS (e, d)
#pragma GCC unroll 1
    for (int j = 0; j < hf_points(e); j++) {
      const int first = hf_subface(e, d, j, 0);
      vreal jump[HF_MAX_JUMPS];
      for (int m = 0; m <= e.n; m++) {
        jump[m] = to->local[hf_in_order(e, d, j, m + 1)] - to->local[hf_in_order(e, d, j, m)];
        if (head) jump[m] += head[first + m];
        jump[m] += hf_resistance_of(e, darcy, b, d, j)[m] * to->subfaces[first + m];
      }
      for (int m = 0; m < e.n; m++) {
        const int node = hf_on_line(e, d, j, m);
        vreal slope = vsplat(0);
        for (int c = 0; c <= e.n; c++)
          slope += darcy->space->line.by_jumps[m][c] * jump[c];
        gradient[d * hf_nodes(e) + node] = slope;
        to->flux[d * hf_nodes(e) + node] = -hf_driven_metric(e, darcy, b, node, d, d) * slope;
      }
    }
}

// The resistances let pass all of the cross terms' `lagged` flux, which may be NULL, and a part of
// the rest.
HF_INLINE void add_cross_fluxes(hf_element e, const hf_darcy *darcy, int b, const vreal *lagged,
                                const vreal *restrict gradient, hf_response *restrict to) {
#pragma GCC unroll 1
  for (int line = 0; line < e.dimension * hf_points(e); line++) {
    const int d = line / hf_points(e);
    const int j = line % hf_points(e);
    const int first = hf_subface(e, d, j, 0);
    vreal *skew = to->skew + first;
    vzero(e.n + 1, skew);
    for (int m = 0; m < e.n; m++) {
      const int node = hf_on_line(e, d, j, m);
      vreal flux = vsplat(0);
      for (int i = 0; i < e.dimension - 1; i++) {
        const int c = hf_side_axis(2 * d, i);
        flux -= hf_driven_metric(e, darcy, b, node, d, c) * gradient[c * hf_nodes(e) + node];
      }
      to->flux[d * hf_nodes(e) + node] += flux;
      for (int r = 0; r <= e.n; r++)
        skew[r] += darcy->space->line.by_jumps[m][r] * flux;
    }
    vreal drop[HF_MAX_JUMPS];
    for (int r = 0; r <= e.n; r++) {
      drop[r] =
          hf_resistance_of(e, darcy, b, d, j)[r] * (lagged ? skew[r] - lagged[first + r] : skew[r]);
      to->subfaces[first + r] += skew[r];
    }
    conduct(e.n + 1, hf_conductance_of(e, darcy, b, d, j), drop, to->subfaces + first);
    to->outflow[2 * d * hf_points(e) + j] = -to->subfaces[first];
    to->outflow[(2 * d + 1) * hf_points(e) + j] = to->subfaces[first + e.n];
  }
}

HF_INLINE void complete(hf_element e, const hf_darcy *darcy, int b, const vreal *head,
                        const vreal *lagged, hf_response *to) {
  vreal gradient[3 * HF_MAX_NODES];
  find_node_fluxes(e, darcy, b, head, gradient, to);
  if (darcy->space->batch[b].skewed) add_cross_fluxes(e, darcy, b, lagged, gradient, to);
  to->energy = vsplat(0);
  for (int j = 0; j < e.dimension * hf_points(e); j++)
    for (int i = j * e.n; i < (j + 1) * e.n; i++)
      to->energy -= to->flux[i] * gradient[i];
}

// Apart from the rest, which is the operator's hot path.
static __attribute__((noinline)) void complete_response(const hf_darcy *darcy, int b,
                                                        const vreal *head, const vreal *lagged,
                                                        hf_response *to) {
  HF_SPECIALISE(complete, darcy->space->element, darcy, b, head, lagged, to);
}

void hf_driven_fluxes(const hf_darcy *darcy, int batch, bool loaded, bool in_full,
                      hf_response *to) {
  const hf_element e = darcy->space->element;
  const ptrdiff_t first = (ptrdiff_t)batch * hf_subfaces(e);
  const bool skewed = darcy->space->batch[batch].skewed;
  const vreal *head = loaded ? darcy->drive->head + first : NULL;
  const vreal *lagged =
      loaded && skewed ? hf_subcell_flow_in(darcy->drive->last, batch).skew : NULL;
  vreal with_drops[HF_MAX_SUBFACES];
  if (lagged) {
    for (int i = 0; i < hf_subfaces(e); i++)
      with_drops[i] = head[i] + darcy->drive->resistance[first + i] * lagged[i];
    head = with_drops;
  }
  HF_SPECIALISE(find_subface_fluxes, e, darcy, batch, head, to);
  if (in_full || skewed) complete_response(darcy, batch, head, lagged, to);
}
