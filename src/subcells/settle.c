// The end of a step: the water balance is made exact.
#include "subcells/subcells.h"

#include <math.h>

// Who takes what the solvers misplaced, in the order in which they are asked. So rock at rest stays
// as it is, and a seal stays full.
enum { CHANGED, MIXED, ANY, TAKERS };

HF_INLINE vreal appetite(const hf_rock_lanes *rock, vreal s, vreal old, bool positive, int takers) {
  const vreal room = positive ? rock->ceiling - s : s - rock->floor;
  const vreal mixed = vmin(rock->high - s, s - rock->low);
  return vmax(takers == ANY     ? room
              : takers == MIXED ? mixed
                                : vmin(room, vabs(s - old)),
              vsplat(0));
}

static void find_pores(const hf_subcells *subcells, int b, vreal *pores) {
  const hf_space *space = subcells->space;
  const hf_expansion *expansion = &subcells->expansion;
  const ptrdiff_t first = (ptrdiff_t)b * hf_nodes(space->element);
  hf_node_volumes(space->element, space, &space->batch[b], pores);
  for (int i = 0; i < hf_nodes(space->element); i++)
    pores[i] *= hf_live(&space->batch[b]) * space->porosity[b];
  for (int i = 0; i < hf_nodes(space->element) && expansion->pore_factor; i++)
    pores[i] *= expansion->pore_factor[first + i] * expansion->shrinkage[HF_WATER][first + i];
}

hf_inventory hf_subcells_settle(hf_subcells *subcells, const vreal *old, const vreal *gain,
                                double time) {
  enum { REMAINDER = 2 * TAKERS, SUMS };
  const hf_space *space = subcells->space;
  const int nodes = hf_nodes(space->element);
  double sums[SUMS] = {0};
#pragma omp parallel for reduction(+ : sums[:SUMS]) num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++) {
    const hf_rock_lanes *rock = space->batch[b].rock;
    vreal pores[HF_MAX_NODES];
    find_pores(subcells, b, pores);
    vreal own[SUMS] = {[REMAINDER] = hf_live(&space->batch[b]) * gain[b]};
    for (ptrdiff_t i = 0, at = (ptrdiff_t)b * nodes; i < nodes; i++, at++) {
      const vreal s = subcells->saturation[at] =
          vclamp(subcells->saturation[at], rock->floor, rock->ceiling);
      own[REMAINDER] -= pores[i] * (s - old[at]);
      for (int kind = 0; kind < REMAINDER; kind++)
        own[kind] += pores[i] * appetite(rock, s, old[at], kind % 2, kind / 2);
    }
    for (int i = 0; i < SUMS; i++)
      sums[i] += vsum(own[i]);
  }
  hf_reduce(space->mesh->comm, space->profile, MPI_SUM, SUMS, sums);
  subcells->misplaced = fabs(sums[REMAINDER]);
  const bool positive = sums[REMAINDER] > 0;
  int takers = CHANGED;
  while (takers < ANY && fabs(sums[REMAINDER]) > sums[2 * takers + positive])
    takers++;
  const double wanted = fmax(sums[2 * takers + positive], fabs(sums[REMAINDER]));
  const double share = wanted > 0 ? sums[REMAINDER] / wanted : 0;
  double water = 0;
  double extremes[2] = {-INFINITY, -INFINITY};
#pragma omp parallel for reduction(+ : water) reduction(max : extremes[:2]) num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++) {
    vreal pores[HF_MAX_NODES];
    find_pores(subcells, b, pores);
    vreal own[3] = {vsplat(-INFINITY), vsplat(-INFINITY), vsplat(0)};
    for (ptrdiff_t i = 0, at = (ptrdiff_t)b * nodes; i < nodes; i++, at++) {
      vreal *s = &subcells->saturation[at];
      *s += share * appetite(space->batch[b].rock, *s, old[at], positive, takers);
      own[0] = vmax(own[0], -*s);
      own[1] = vmax(own[1], *s);
      own[2] += pores[i] * *s;
    }
    extremes[0] = fmax(extremes[0], vlargest(own[0]));
    extremes[1] = fmax(extremes[1], vlargest(own[1]));
    water += vsum(own[2]);
  }
  const hf_tally all = hf_reduce_tally(space->mesh->comm, space->profile,
                                       (hf_tally){{water}, {extremes[0], extremes[1]}});
  hf_average_sides(space, subcells->saturation, subcells->traces);
  hf_fix_boundary_saturation(space, time, subcells->traces);
  return (hf_inventory){all.sum[0], -all.max[0], all.max[1]};
}
