// The fluxes of a cell's driven problem, from its local vector.
#include "pressure/driven_lines.h"

// to -= conductance from
HF_INLINE void conduct(int jumps, const vreal *restrict conductance, const vreal *restrict from,
                       vreal *restrict to) {
  for (int r = 0; r < jumps; r++)
    for (int c = 0; c < jumps; c++)
      to[r] -= hf_either_way(conductance, r, c) * from[c];
}

HF_INLINE void store_line(hf_element e, int d, int j, const vreal *flux, hf_response *restrict to) {
  vcopy(e.n + 1, flux, to->subfaces + hf_subface(e, d, j, 0));
  to->outflow[2 * d * hf_points(e) + j] = -flux[0];
  to->outflow[(2 * d + 1) * hf_points(e) + j] = flux[e.n];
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
      store_line(e, d, j, flux, to);
    }
}

// Of the jumps that the resistances leave.
HF_INLINE void find_gradient(hf_element e, const hf_darcy *darcy, int b, const vreal *head,
                             const hf_response *restrict from, vreal *restrict gradient) {
  HF_FOR_DIRECTIONS (e, d)
#pragma GCC unroll 1
    for (int j = 0; j < hf_points(e); j++) {
      const int first = hf_subface(e, d, j, 0);
      vreal jump[HF_MAX_JUMPS];
      for (int m = 0; m <= e.n; m++) {
        jump[m] = from->local[hf_in_order(e, d, j, m + 1)] - from->local[hf_in_order(e, d, j, m)];
        if (head) jump[m] += head[first + m];
        jump[m] += hf_resistance_of(e, darcy, b, d, j)[m] * from->subfaces[first + m];
      }
      for (int m = 0; m < e.n; m++) {
        vreal slope = vsplat(0);
        for (int c = 0; c <= e.n; c++)
          slope += darcy->space->line.by_jumps[m][c] * jump[c];
        gradient[d * hf_nodes(e) + hf_on_line(e, d, j, m)] = slope;
      }
    }
}

// Sets the nodes' fluxes to those of the cross terms. The resistances let pass all of their
// `lagged` flux, which may be NULL, and a part of the rest.
HF_INLINE void add_cross_fluxes(hf_element e, const hf_darcy *darcy, int b, const vreal *lagged,
                                const vreal *restrict gradient, hf_response *restrict to) {
  HF_FOR_DIRECTIONS (e, d)
#pragma GCC unroll 1
    for (int j = 0; j < hf_points(e); j++) {
      const int first = hf_subface(e, d, j, 0);
      vreal flux[HF_MAX_POINTS];
      for (int m = 0; m < e.n; m++) {
        const int node = hf_on_line(e, d, j, m);
        flux[m] = vsplat(0);
        for (int i = 0; i < e.dimension - 1; i++) {
          const int c = hf_side_axis(2 * d, i);
          flux[m] -= *hf_across(e, darcy, b, node, d, c) * gradient[c * hf_nodes(e) + node];
        }
        to->flux[d * hf_nodes(e) + node] = flux[m];
      }
      vreal drop[HF_MAX_JUMPS];
      vreal total[HF_MAX_JUMPS];
      for (int r = 0; r <= e.n; r++) {
        vreal skew = vsplat(0);
        for (int m = 0; m < e.n; m++)
          skew += darcy->space->line.by_jumps[m][r] * flux[m];
        to->skew[first + r] = skew;
        drop[r] =
            hf_resistance_of(e, darcy, b, d, j)[r] * (lagged ? skew - lagged[first + r] : skew);
        total[r] = to->subfaces[first + r] + skew;
      }
      conduct(e.n + 1, hf_conductance_of(e, darcy, b, d, j), drop, total);
      store_line(e, d, j, total, to);
    }
}

// Adds what the gradient drives along its own direction, and finds the energy.
static void complete_nodes(const hf_darcy *darcy, int b, const vreal *gradient, hf_response *to) {
  const hf_element e = darcy->space->element;
  const vreal *mobility = darcy->drive->mobility + e.dimension * (ptrdiff_t)b * hf_nodes(e);
  const hf_batch *batch = &darcy->space->batch[b];
  to->energy = vsplat(0);
  for (int j = 0; j < hf_points(e); j++) {
    const double section = hf_point_weight(e, darcy->space->line.weight, j);
    for (int m = 0, node = j * e.n; m < e.n; m++, node++)
      for (int d = 0, i = node; d < e.dimension; d++, i += hf_nodes(e)) {
        const vreal along =
            section * darcy->space->line.weight[m] * mobility[i] * hf_metric(e, batch, node, d, d);
        to->flux[i] = (batch->skewed ? to->flux[i] : vsplat(0)) - along * gradient[i];
        to->energy -= to->flux[i] * gradient[i];
      }
  }
}

HF_INLINE void cross(hf_element e, const hf_darcy *darcy, int b, const vreal *head,
                     const vreal *lagged, vreal *gradient, hf_response *to) {
  find_gradient(e, darcy, b, head, to, gradient);
  if (darcy->space->batch[b].skewed) add_cross_fluxes(e, darcy, b, lagged, gradient, to);
}

// Apart from the rest, which is all that the operator needs without cross terms.
static __attribute__((noinline)) void complete_response(const hf_darcy *darcy, int b,
                                                        const vreal *head, const vreal *lagged,
                                                        bool in_full, hf_response *to) {
  vreal gradient[3 * HF_MAX_NODES];
  HF_SPECIALISE(cross, darcy->space->element, darcy, b, head, lagged, gradient, to);
  if (in_full) complete_nodes(darcy, b, gradient, to);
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
  if (in_full || skewed) complete_response(darcy, batch, head, lagged, in_full, to);
}
