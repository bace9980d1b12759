#include "transport/limiter.h"

#include "space/space.h"

#include <math.h>
#include <string.h>

// The solvers' residuals shift a mean by far less than this, unless the cell has almost no pores.
static const double largest_shift = 0.01;

void hf_limiter_init(hf_limiter *limiter, const hf_space *space, double low, double high,
                     hf_arena *arena) {
  *limiter = (hf_limiter){.space = space, .low = low, .high = high};
  HF_ALLOC(arena, limiter->mean, space->batch_count);
  HF_ALLOC(arena, limiter->old_mean, space->batch_count);
  HF_ALLOC(arena, limiter->excess, space->batch_count);
  HF_ALLOC(arena, limiter->gift, space->batch_count);
  HF_ALLOC(arena, limiter->donors, space->mesh->cell_count);
  limiter->shocks = (hf_shocks){.mean = limiter->mean, .old_mean = limiter->old_mean};
}

typedef struct {
  vreal low, high, pores;
} vessel;

HF_INLINE vessel vessel_of(const hf_limiter *limiter, int b) {
  const hf_space *space = limiter->space;
  const hf_rock_lanes *rock = space->batch[b].rock;
  const vreal pores = space->porosity[b] * space->volume[b];
  if (space->scheme.limiter == HF_LIMITER_NONE) return (vessel){vsplat(-1e3), vsplat(1e3), pores};
  return (vessel){vmax(rock->floor, vsplat(limiter->low)),
                  vmin(rock->ceiling, vsplat(limiter->high)), pores};
}

// How much water the cells can take, if `sign` is positive, or give.
HF_INLINE vreal room(const hf_limiter *limiter, int b, vreal sign) {
  const vessel v = vessel_of(limiter, b);
  return v.pores * vselect(sign > 0, v.high - limiter->mean[b], limiter->mean[b] - v.low);
}

HF_INLINE void find_means(hf_element e, hf_limiter *limiter, int b, const vreal *old,
                          const vreal *gain, const vreal *saturation) {
  const hf_space *space = limiter->space;
  const vessel v = vessel_of(limiter, b);
  vreal volumes[HF_MAX_NODES];
  hf_node_volumes(e, space, &space->batch[b], volumes);
  const vreal per_volume = 1 / space->volume[b];
  const vreal solved =
      hf_integral(e, volumes, saturation + (ptrdiff_t)b * hf_nodes(e)) * per_volume;
  limiter->old_mean[b] = hf_integral(e, volumes, old + (ptrdiff_t)b * hf_nodes(e)) * per_volume;
  const vreal due = limiter->old_mean[b] + gain[b] / v.pores;
  const vreal shift = vselect(vabs(due - solved) > limiter->negligible, due - solved, vsplat(0));
  limiter->mean[b] =
      vclamp(solved + vclamp(shift, vsplat(-largest_shift), vsplat(largest_shift)), v.low, v.high);
  limiter->excess[b] = hf_live(&space->batch[b]) * v.pores * (due - limiter->mean[b]);
}

static double room_in(const hf_limiter *limiter, int cell, double sign) {
  return room(limiter, cell / HF_LANES, vsplat(sign))[cell % HF_LANES];
}

// The neighbours' room is in the halo for shared faces, and the gifts to them go there too.
static void give(hf_limiter *limiter, int cell) {
  const hf_mesh *mesh = limiter->space->mesh;
  hf_halo *halo = limiter->space->halo;
  double *excess = (double *)limiter->excess + cell;
  double *gift[HF_SIDES] = {NULL};
  double rooms[HF_SIDES] = {0};
  double total = 0;
  for (int side = 0; side < hf_side_count(mesh); side++) {
    const int face = mesh->cell_face[cell][side];
    const int beyond = mesh->face_side[face][mesh->face_side[face][0] == HF_SIDES * cell + side];
    const ptrdiff_t shared = face - mesh->private_face_count;
    if (beyond == HF_SIDE_BOUNDARY) continue;
    rooms[side] = shared < 0 ? room_in(limiter, beyond / HF_SIDES, *excess)
                             : halo->receive[2 * shared + (*excess > 0)];
    gift[side] = shared < 0 ? (double *)limiter->gift + beyond / HF_SIDES : halo->send + shared;
    total += rooms[side];
  }
  if (!(total > 0)) return;
  const double given = copysign(fmin(fabs(*excess), total), *excess);
  for (int side = 0; side < hf_side_count(mesh); side++)
    if (gift[side]) *gift[side] += given * (rooms[side] / total);
  *excess -= given;
}

static void pass_to_neighbours(hf_limiter *limiter) {
  const hf_space *space = limiter->space;
  const hf_mesh *mesh = space->mesh;
  hf_halo *halo = space->halo;
  const ptrdiff_t shared = mesh->face_count - mesh->private_face_count;
  const int(*shared_side)[2] = (const int(*)[2])mesh->face_side + mesh->private_face_count;
  for (ptrdiff_t i = 0; i < 2 * shared; i++)
    halo->send[i] = room_in(limiter, shared_side[i / 2][0] / HF_SIDES, i % 2 ? 1 : -1);
  hf_halo_begin(halo, 2);
  int count = 0;
  for (int b = 0; b < space->batch_count; b++) {
    const vmask large =
        vabs(limiter->excess[b]) > 2 * limiter->negligible * space->porosity[b] * space->volume[b];
    for (int lane = 0; lane < HF_LANES && vany(large); lane++)
      if (large[lane]) limiter->donors[count++] = b * HF_LANES + lane;
  }
  hf_halo_end(halo);
  memset(halo->send, 0, shared * sizeof *halo->send);
  for (int i = 0; i < count; i++)
    give(limiter, limiter->donors[i]);
  hf_halo_begin(halo, 1);
  hf_halo_end(halo);
  for (ptrdiff_t i = 0; i < shared; i++)
    ((double *)limiter->gift)[shared_side[i][0] / HF_SIDES] += halo->receive[i];

  for (int b = 0; b < space->batch_count; b++) {
    if (!vany(limiter->gift[b] != 0)) continue;
    const vessel v = vessel_of(limiter, b);
    const vreal offered = limiter->mean[b] + limiter->gift[b] / v.pores;
    limiter->mean[b] = vclamp(offered, v.low, v.high);
    limiter->excess[b] += v.pores * (offered - limiter->mean[b]);
    limiter->gift[b] = vsplat(0);
  }
}

// What a cell would take of the remainder: at first no more than it changed in this step, so that
// rock which the flood has not reached stays as it is.
HF_INLINE vreal appetite(const hf_limiter *limiter, int b, double sign, bool reluctant) {
  const vreal available = hf_live(&limiter->space->batch[b]) * room(limiter, b, vsplat(sign));
  const vreal changed = vessel_of(limiter, b).pores * vabs(limiter->mean[b] - limiter->old_mean[b]);
  return reluctant ? vmin(available, changed) : available;
}

typedef struct {
  double sign, fraction;
  bool reluctant;
} remainder_share;

static remainder_share spread_remainder(const hf_limiter *limiter, const vreal *gain) {
  const hf_space *space = limiter->space;
  double totals[6] = {0};
#pragma omp parallel for reduction(+ : totals) num_threads(space->parts.count)
  for (int part = 0; part < space->parts.count; part++) {
    vreal sums[6] = {0};
    for (int b = space->parts.first_batch[part]; b < space->parts.first_batch[part + 1]; b++) {
      sums[4] += limiter->excess[b];
      sums[5] += hf_live(&space->batch[b]) * gain[b];
      for (int i = 0; i < 4; i++)
        sums[i] += appetite(limiter, b, i % 2 ? 1 : -1, i / 2);
    }
    for (int i = 0; i < 6; i++)
      totals[i] += vsum(sums[i]);
  }
  hf_reduce(space->mesh->comm, space->profile, MPI_SUM, 6, totals);
  // Spreading mere round-off would be the largest error of a smooth solution at a high degree.
  const double remainder = fabs(totals[4]) > 5e-11 * fabs(totals[5]) ? totals[4] : 0;
  const bool reluctant = fabs(remainder) <= totals[2 + (remainder > 0)];
  const double wanted = totals[2 * reluctant + (remainder > 0)];
  return (remainder_share){remainder > 0 ? 1 : -1,
                           wanted > 0 ? fmin(fabs(remainder) / wanted, 1) : 0, reluctant};
}

HF_INLINE hf_inventory squeeze(hf_element e, const hf_limiter *limiter, int b,
                               remainder_share share, vreal *saturation) {
  const hf_space *space = limiter->space;
  vessel v = vessel_of(limiter, b);
  const vreal mean = limiter->mean[b] + share.sign * share.fraction *
                                            appetite(limiter, b, share.sign, share.reluctant) /
                                            v.pores;
  vreal *nodes = saturation + (ptrdiff_t)b * hf_nodes(e);
  vreal points[HF_MAX_LOCAL];
  hf_node_volumes(e, space, &space->batch[b], points);
  const vreal solved = hf_integral(e, points, nodes) / space->volume[b];
  for (int i = 0; i < hf_nodes(e); i++)
    points[i] = nodes[i] - solved;
  hf_to_sides(e, &space->line, points, points + hf_nodes(e));
  vreal above = vsplat(0);
  vreal below = vsplat(0);
  for (int i = 0; i < hf_local_size(e); i++) {
    above = vmax(points[i], above);
    below = vmax(-points[i], below);
  }
  if (limiter->shocks.water) {
    const hf_range allowed =
        hf_shocks_allow(&limiter->shocks, b, (hf_range){mean - below, mean + above});
    v.low = vselect(allowed.low > mean - below, vmax(v.low, allowed.low), v.low);
    v.high = vselect(allowed.high < mean + above, vmin(v.high, allowed.high), v.high);
  }
  // 0 / 0, for a flat cell on a bound, gives NaN, which vmin() passes over.
  const vreal zero = vsplat(0);
  const vreal scale =
      vmin(vmax(v.high - mean, zero) / above, vmin(vmax(mean - v.low, zero) / below, vsplat(1)));
  for (int i = 0; i < hf_nodes(e); i++)
    nodes[i] = mean + scale * points[i];
  const vreal live = hf_live(&space->batch[b]);
  return (hf_inventory){
      .water = vsum(live * v.pores * mean),
      .min = -vlargest(vselect(live > 0, scale * below - mean, vsplat(-INFINITY))),
      .max = vlargest(vselect(live > 0, mean + scale * above, vsplat(-INFINITY))),
  };
}

hf_inventory hf_limit(hf_limiter *limiter, const vreal *old, const vreal *gain, double negligible,
                      vreal *saturation) {
  enum { PASSES = 3 };
  limiter->negligible = fmax(negligible, 1e-10);
  const hf_space *space = limiter->space;
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++)
    HF_SPECIALISE_UP_TO(1, find_means, space->element, limiter, b, old, gain, saturation);
  for (int pass = 0; pass < PASSES; pass++)
    pass_to_neighbours(limiter);
  const remainder_share share = spread_remainder(limiter, gain);
  if (limiter->shocks.water) hf_shocks_exchange(&limiter->shocks);
  double water = 0;
  double extremes[2] = {-INFINITY, -INFINITY};
#pragma omp parallel for reduction(+ : water) reduction(max : extremes[ : 2]) num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++) {
    const hf_inventory own =
        HF_SPECIALISE_UP_TO(1, squeeze, space->element, limiter, b, share, saturation);
    water += own.water;
    extremes[0] = fmax(extremes[0], -own.min);
    extremes[1] = fmax(extremes[1], own.max);
  }
  const hf_tally all = hf_reduce_tally(space->mesh->comm, space->profile,
                                       (hf_tally){{water}, {extremes[0], extremes[1]}});
  return (hf_inventory){all.sum[0], -all.max[0], all.max[1]};
}
