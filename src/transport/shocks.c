#include "transport/shocks.h"

#include <math.h>

// A cell holds a jump if it spans this much of the mobile range. Smooth solutions soon span less.
static const double least_jump = 0.2;
// The cell that a shock is leaving spans less, and yet its overshoot sets the shock's height. So
// the spread of the means around it counts too, unless the cell is flatter than this.
static const double least_span = 0.03;

void hf_shocks_exchange(const hf_shocks *shocks) {
  const hf_space *space = shocks->water->space;
  const hf_mesh *mesh = space->mesh;
  for (int face = mesh->private_face_count; face < mesh->face_count; face++)
    space->halo->send[face - mesh->private_face_count] =
        ((const double *)shocks->mean)[mesh->face_side[face][0] / HF_SIDES];
  hf_halo_begin(space->halo, 1);
  hf_halo_end(space->halo);
}

// 0 up to `from`, rising to 1 at `to`. Switches would make results jump with round-off.
static vreal ramp(vreal x, double from, double to) {
  return vclamp((x - from) / (to - from), vsplat(0), vsplat(1));
}

static vreal median(const vreal x[3]) {
  return vclamp(x[2], vmin(x[0], x[1]), vmax(x[0], x[1]));
}

// The largest of the metric's diagonal, in the plane of the flow. Capillarity across a thin layer
// does not spread a shock that runs along it.
static vreal spreading_metric(hf_element e, const hf_batch *batch, const vreal *outflow) {
  if (e.dimension == 2) return vmax(hf_metric(e, batch, 0, 0, 0), hf_metric(e, batch, 0, 1, 1));
  vreal metric[3], carried[3] = {0};
  for (int d = 0; d < 3; d++) {
    metric[d] = hf_metric(e, batch, 0, d, d);
    for (int i = 0; i < 2 * hf_points(e); i++)
      carried[d] += vabs(*outflow++);
  }
  const vreal enough = vmax(median(carried), 1e-3 * (carried[0] + carried[1] + carried[2]));
  vreal largest = median(metric);
  for (int d = 0; d < 3; d++)
    largest = vmax(vmin(carried[d] / enough, vsplat(1)) * metric[d], largest);
  return largest;
}

// 1 where nothing else spreads a shock over the nodes' spacing.
static vreal exposure(const hf_shocks *shocks, int b) {
  const hf_water *water = shocks->water;
  const hf_space *space = water->space;
  const hf_batch *batch = &space->batch[b];
  const hf_batch_flow flow = hf_flow_in(space->element, water->flow, b);
  const double steepest_f = 3; // typical, over the mobile range
  vreal speed = vsplat(0);
  for (int i = 0; i < hf_traces(space->element); i++)
    speed += steepest_f / 2 * vabs(flow.outflow[i]);
  speed /= batch->rock->high - batch->rock->low;
  vreal spread =
      batch->rock->max_diffusion * spreading_metric(space->element, batch, flow.outflow) / speed;
  spread += speed * shocks->lag / (space->porosity[b] * space->volume[b]);
  // A well's cell is fed or drained from within, and a cell at rest has no shock.
  const vmask no_well = *flow.injection + *flow.production == 0;
  return vselect(no_well & (speed > 0), ramp((double)space->element.n * spread, 1.2, 0.6),
                 vsplat(0));
}

// Beyond a given saturation or a pump there is no mean to go by.
static hf_range neighbours(const hf_shocks *shocks, int b) {
  const hf_space *space = shocks->water->space;
  const hf_mesh *mesh = space->mesh;
  const hf_batch *batch = &space->batch[b];
  hf_range range = {shocks->mean[b], shocks->mean[b]};
  for (int side = 0; side < hf_side_count(mesh); side++) {
    vreal mean = shocks->mean[b];
    for (int lane = 0; lane < batch->count; lane++) {
      const int face = batch->face[side][lane];
      const int beyond =
          mesh->face_side[face][mesh->face_side[face][0] / HF_SIDES == b * HF_LANES + lane];
      if (beyond >= 0) mean[lane] = ((const double *)shocks->mean)[beyond / HF_SIDES];
      if (beyond == HF_SIDE_REMOTE)
        mean[lane] = space->halo->receive[face - mesh->private_face_count];
    }
    vmask free = batch->borders ? batch->borders->given[side] : (vmask){0};
    if (shocks->water->pumped) free |= shocks->water->pumped[b][side];
    range.low = vmin(range.low, vselect(free, vsplat(0), mean));
    range.high = vmax(range.high, vselect(free, vsplat(1), mean));
  }
  return range;
}

hf_range hf_shocks_allow(const hf_shocks *shocks, int batch, hf_range spanned) {
  const hf_space *space = shocks->water->space;
  const hf_rock_lanes *rock = space->batch[batch].rock;
  const vreal per_range = 1 / (rock->high - rock->low);
  const vreal span = (spanned.high - spanned.low) * per_range;
  if (!vany(span > least_span)) return spanned;
  const vreal exposed = exposure(shocks, batch);
  if (!vany(exposed > 0)) return spanned;
  const hf_range around = neighbours(shocks, batch);
  const vreal beside = 0.7 * (around.high - around.low) * per_range;
  const vreal jump = vmax(span, vmin(beside, least_jump / least_span * span));
  const vreal strength = ramp(jump, least_jump, 1.5 * least_jump) * exposed;
  if (!vany(strength > 0)) return spanned;
  // The polynomial gives way only on the side to which its mean is moving, and only as fast as that
  // can raise an overshoot. So cells at rest, and the dry side of a finger, keep their shape.
  const vreal reach = 4.0 * space->element.n * space->element.n * strength *
                      (shocks->mean[batch] - shocks->old_mean[batch]);
  return (hf_range){vmin(around.low, spanned.low + vmax(-reach, vsplat(0))),
                    vmax(around.high, spanned.high - vmax(reach, vsplat(0)))};
}
