// Poses Newton's problem from the cells' fields, and reports its solution in them.
#include "subcells/subcells.h"

// Leaves in `drain` the fluid that each subcell is given.
static void pose_batch(hf_subcells *subcells, const hf_flow *flow, const vreal *old, int b) {
  const hf_space *space = subcells->space;
  const hf_network *network = &subcells->water.network;
  const hf_expansion *expansion = &subcells->expansion;
  hf_newton *newton = &subcells->newton;
  const int nodes = hf_nodes(space->element);
  const hf_batch_flow own = hf_flow_in(space->element, flow, b);
  const vreal even = *own.injection / space->volume[b];
  const vreal scale =
      subcells->water.step / vmax(space->porosity[b], vsplat(newton->least_porosity));
  vreal volumes[HF_MAX_NODES];
  hf_node_volumes(space->element, space, &space->batch[b], volumes);
  for (int i = 0; i < nodes; i++) {
    const ptrdiff_t at = (ptrdiff_t)b * nodes + i;
    const vreal injected = even * hf_bias_at(subcells->bias, b, i);
    vreal fluid = space->model->fluid_source.given ? own.source[i] : vsplat(0);
    if (!subcells->source) fluid = vmax(fluid, vsplat(0));
    vreal supply = volumes[i] * (injected + (subcells->source ? subcells->source[at] : fluid));
    vreal given = volumes[i] * (injected + fluid);
    if (expansion->drained) {
      supply += expansion->growth[HF_WATER][at];
      given += expansion->growth[HF_WATER][at] + expansion->growth[HF_OIL][at];
    }
    const vreal per_capacity = scale / volumes[i];
    for (int lane = 0; lane < space->batch[b].count; lane++) {
      const int p = hf_subcell(network, b, i, lane);
      newton->old[p] = old[at][lane];
      newton->supply[p] = supply[lane];
      newton->drain[p] = given[lane];
      newton->scale[p] = (float)per_capacity[lane];
    }
  }
}

// Whatever fluid a subcell is given and does not pass on is drained as it flows. That is the wells'
// production, and also the pressure solver's residual, which thus cannot stir a uniform saturation.
// What it lacks is made up as it flows at the guess, which keeps the equations monotone.
HF_INLINE void pose_drains(int link_count, hf_subcells *subcells) {
  const hf_subcell_water *water = &subcells->water;
  hf_newton *newton = &subcells->newton;
#pragma omp for
  for (int pack = 0; pack < hf_pack_count(&water->network); pack++) {
    vreal *drain = (vreal *)newton->drain + pack;
    const vreal left = *drain - hf_pack_outflow(link_count, &water->network, water->total, pack);
    ((vreal *)newton->supply)[pack] -= vmin(left, vsplat(0)) * hf_pack_fraction(water, pack).value;
    *drain = vmax(left, vsplat(0));
    ((vreal *)newton->residual)[pack] = left; // for the expansion
    if (newton->sealed) ((vreal *)newton->sealed)[pack] = vsplat(0);
  }
}

static void pose(hf_subcells *subcells, const hf_flow *flow, const vreal *old) {
  const hf_space *space = subcells->space;
  const hf_network *network = &subcells->water.network;
  double *drained = (double *)subcells->expansion.drained;
#pragma omp parallel num_threads(space->parts.count)
  {
#pragma omp for
    for (int b = 0; b < space->batch_count; b++)
      pose_batch(subcells, flow, old, b);
    HF_WITH_LINK_COUNT(pose_drains, network, subcells);
#pragma omp for
    for (ptrdiff_t i = 0; i < (drained ? hf_field_size(space) * HF_LANES : 0); i++)
      drained[i] = subcells->newton.residual[network->number[i]];
  }
}

// What flows in where no saturation is given is what lay there before the step.
static void pose_inlets(hf_subcells *subcells) {
  const hf_space *space = subcells->space;
  const hf_network *network = &subcells->water.network;
  for (int i = 0; i < space->boundary_face_count * hf_points(space->element); i++) {
    const hf_boundary *boundary =
        &space->model->boundaries
             [space->model->face_boundary[space->boundary_faces[i / hf_points(space->element)]]];
    const int *ends = network->end + network->boundary_link[i];
    if (!boundary->saturation.given && !boundary->pumped)
      subcells->water.saturation[ends[1]] = subcells->newton.old[ends[0]];
  }
}

static double fraction_at(const hf_subcells *subcells, int subcell) {
  const hf_state state = hf_state_of(&subcells->water, subcell);
  return hf_fraction_in(&state).value;
}

// A seal that holds no oil yet must not get any because its donor dries faster than was foreseen.
// So the flux through it becomes a fixed one of water. What a dry donor cannot give is taken from
// others when the step is settled.
static bool pose_seals(hf_subcells *subcells) {
  const hf_network *network = &subcells->water.network;
  hf_newton *newton = &subcells->newton;
  const float strictness = 1e3F; // Newton's iterates must leave no oil behind either
  bool any = false;
  for (int link = 2 * HF_LANES * network->first_contact_group;
       link < 2 * HF_LANES * network->group_count; link += 2) {
    const int out = hf_valve_shut_link(hf_valve_of(&subcells->driver, link), link);
    if (out < 0) continue;
    const int taker = network->end[out ^ 1];
    if (newton->old[taker] < hf_rock_of(&subcells->water, taker)->high[0] - 1e-6) continue;
    const double flux = hf_outward(out) * HF_OF_LINK(subcells->water.total, link);
    if (taker < network->count) newton->scale[taker] *= strictness;
    if (!(flux > 0)) continue;
    HF_OF_LINK(subcells->water.total, link) = 0;
    const int donor = network->end[out];
    newton->sealed[donor] += flux;
    newton->knee[donor] = 0.1 * fraction_at(subcells, donor);
    newton->supply[taker] += flux;
    any = true;
  }
  return any;
}

static void report_sources(hf_subcells *subcells, const hf_flow *flow, int b) {
  const hf_space *space = subcells->space;
  const hf_element e = space->element;
  const hf_batch_flow own = hf_flow_in(e, flow, b);
  if (!subcells->source && !space->model->fluid_source.given && !vany(*own.production != 0)) return;
  vreal fraction[HF_MAX_NODES];
  for (int i = 0; i < hf_nodes(e); i++)
    for (int lane = 0; lane < HF_LANES; lane++)
      fraction[i][lane] = fraction_at(subcells, hf_subcell(&subcells->water.network, b, i, lane));
  hf_note_sources(e, space, own, subcells->source, b, fraction, &subcells->exchange);
  subcells->exchange.produced[2 * (ptrdiff_t)b] =
      hf_biased_mean(space, subcells->bias, b, fraction);
}

HF_INLINE void report_batch(hf_element e, hf_subcells *subcells, const hf_flow *flow,
                            const vreal *old, int b) {
  const hf_network *network = &subcells->water.network;
  const double per_step = 1 / subcells->water.step;
  for (ptrdiff_t i = (ptrdiff_t)b * hf_nodes(e); i < (ptrdiff_t)(b + 1) * hf_nodes(e); i++) {
    subcells->saturation[i] = vgather(subcells->water.saturation, network->number + i * HF_LANES);
    subcells->trend[i] = (subcells->saturation[i] - old[i]) * per_step;
  }
  for (int lane = 0; lane < HF_LANES; lane++)
    HF_FOR_SIDES (hf_sides(e), side) {
      int(*links)[HF_LANES] = network->across + (ptrdiff_t)b * hf_subfaces(e) +
                              hf_subface(e, side / 2, 0, side % 2 * e.n);
      double out = 0;
      for (int j = 0; j < hf_points(e); j++) {
        const int link = links[j * (e.n + 1)][lane] ^ (1 - side % 2);
        out += hf_outward(link) * HF_OF_LINK(subcells->newton.flux, link);
      }
      subcells->exchange.water_out[(ptrdiff_t)b * HF_LANES + lane][side] = out;
    }
  report_sources(subcells, flow, b);
}

hf_status hf_subcells_solve(hf_subcells *subcells, hf_flow *flow, const vreal *old, double time) {
  const hf_space *space = subcells->space;
  const hf_phase outer = hf_profile_enter(space->profile, HF_PHASE_TRANSPORT_LOCAL);
  if (subcells->source) hf_sample(space, &space->model->water_source, time, subcells->source);
  const bool expands = space->model->fluid.compressible;
  if (expands) hf_expansion_set_pores(&subcells->expansion, &subcells->water.network);
  pose(subcells, flow, old);
  if (space->model->fluid.rock_type_count > 1)
    hf_fetch_ghosts(&subcells->water.network, subcells->newton.old);
  pose_inlets(subcells);
  const bool sealed = pose_seals(subcells);
  const hf_status status = hf_newton_solve(&subcells->newton);
  subcells->unpredicted = subcells->saturation;
  if (status == HF_OK) {
#pragma omp parallel for num_threads(space->parts.count)
    for (int b = 0; b < space->batch_count; b++)
      HF_SPECIALISE(report_batch, space->element, subcells, flow, old, b);
    if (expands) hf_expansion_carry(&subcells->expansion, &subcells->newton);
    const hf_flow spare = subcells->flow;
    subcells->flow = *flow;
    *flow = spare;
    subcells->driver.holds_last = !sealed;
  }
  hf_profile_enter(space->profile, outer);
  return status;
}

double hf_subcells_pace(hf_subcells *subcells, const hf_flow *flow) {
  pose(subcells, flow, subcells->saturation);
  return hf_newton_imbalance(&subcells->newton);
}
