#include "subcells/expansion.h"

#include "physics/pvt.h"

void hf_expansion_init(hf_expansion *expansion, hf_subcell_water *water, hf_arena *arena) {
  const size_t size = hf_field_size(water->network.space);
  HF_ALLOC(arena, expansion->pore_factor, size);
  HF_ALLOC(arena, expansion->drained, size);
  const hf_pvt *pvt = water->network.space->model->fluid.compressible->fluid;
  for (int fluid = 0; fluid < HF_FLUIDS; fluid++) {
    HF_ALLOC(arena, expansion->shrinkage[fluid], size);
    HF_ALLOC(arena, expansion->growth[fluid], size);
    HF_ALLOC(arena, expansion->carried[fluid], size);
    if (!hf_viscosity_varies(&pvt[HF_WATER]) && !hf_viscosity_varies(&pvt[HF_OIL])) continue;
    HF_ALLOC(arena, expansion->fluidity[fluid], size);
    HF_ALLOC(arena, water->fluidity[fluid], water->network.total);
    for (int p = 0; p < water->network.total && water->fluidity[fluid]; p++)
      water->fluidity[fluid][p] = 1;
  }
}

// Collective. The boundary's ghosts take the values of the subcells beside them.
static void hand_to_subcells(const hf_network *network, const vreal *field, double *by_subcell) {
  const hf_space *space = network->space;
  const int nodes = hf_nodes(space->element);
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++)
    for (int i = 0; i < nodes; i++)
      for (int lane = 0; lane < space->batch[b].count; lane++)
        by_subcell[hf_subcell(network, b, i, lane)] = field[(ptrdiff_t)b * nodes + i][lane];
  hf_fetch_ghosts(network, by_subcell);
  for (int i = 0; i < space->boundary_face_count * hf_points(space->element); i++) {
    const int link = network->boundary_link[i];
    by_subcell[network->end[link ^ 1]] = by_subcell[network->end[link]];
  }
}

void hf_expansion_set_fluidity(const hf_expansion *expansion, hf_subcell_water *water) {
  for (int fluid = 0; fluid < HF_FLUIDS && water->fluidity[0]; fluid++)
    hand_to_subcells(&water->network, expansion->fluidity[fluid], water->fluidity[fluid]);
}

void hf_expansion_set_pores(const hf_expansion *expansion, hf_network *network) {
  const hf_space *space = network->space;
  const int nodes = hf_nodes(space->element);
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++) {
    vreal volumes[HF_MAX_NODES];
    hf_node_volumes(space->element, space, &space->batch[b], volumes);
    for (int i = 0; i < nodes; i++) {
      const vreal pores =
          volumes[i] * space->porosity[b] * expansion->pore_factor[(ptrdiff_t)b * nodes + i];
      for (int lane = 0; lane < space->batch[b].count; lane++)
        network->pores[hf_subcell(network, b, i, lane)] = pores[lane];
    }
  }
}

static double outflow_of(const hf_newton *newton, int fluid, int link) {
  const double water = HF_OF_LINK(newton->flux, link);
  return hf_outward(link) *
         (fluid == HF_WATER ? water : HF_OF_LINK(newton->water->total, link) - water);
}

// On a subface a fluid has the mean shrinkage of the two ends.
HF_INLINE double carried_to(int link_count, const hf_newton *newton, int fluid,
                            const double *shrinkage, int p) {
  const hf_network *network = &newton->water->network;
  double sum = 0;
  HF_FOR_SIDES (link_count, side) {
    const int link = network->links[(ptrdiff_t)p * link_count + side];
    sum += outflow_of(newton, fluid, link) * (shrinkage[p] - shrinkage[network->end[link ^ 1]]);
  }
  HF_FOR_FAULT_LINKS (network, p, link)
    sum += outflow_of(newton, fluid, link) * (shrinkage[p] - shrinkage[network->end[link ^ 1]]);
  return sum / (2 * shrinkage[p]);
}

void hf_expansion_carry(const hf_expansion *expansion, const hf_newton *newton) {
  const hf_network *network = &newton->water->network;
  const hf_space *space = network->space;
  double *shrinkage = newton->linear.by_subcell;
  for (int fluid = 0; fluid < HF_FLUIDS; fluid++) {
    hand_to_subcells(network, expansion->shrinkage[fluid], shrinkage);
#pragma omp parallel for num_threads(space->parts.count)
    for (ptrdiff_t i = 0; i < hf_field_size(space) * HF_LANES; i++)
      ((double *)expansion->carried[fluid])[i] =
          HF_WITH_LINK_COUNT(carried_to, network, newton, fluid, shrinkage, network->number[i]);
  }
}

void hf_expansion_add_inflows(const hf_expansion *expansion, const hf_newton *newton,
                              double (*inflow)[HF_FLUIDS]) {
  const hf_network *network = &newton->water->network;
  const hf_space *space = network->space;
  const hf_element e = space->element;
  for (int i = 0; i < space->boundary_face_count; i++) {
    const int face = space->boundary_faces[i];
    const int cell = space->mesh->face_side[face][0] / HF_SIDES;
    const int side = space->mesh->face_side[face][0] % HF_SIDES;
    const int b = cell / HF_LANES;
    const int lane = cell % HF_LANES;
    for (int j = 0; j < hf_points(e); j++) {
      const int link = hf_link_out(network, b, side, j, lane);
      const ptrdiff_t at =
          (ptrdiff_t)b * hf_nodes(e) + hf_on_line(e, side / 2, j, side % 2 * (e.n - 1));
      for (int fluid = 0; fluid < HF_FLUIDS; fluid++)
        inflow[space->model->face_boundary[face]][fluid] -=
            outflow_of(newton, fluid, link) * expansion->shrinkage[fluid][at][lane];
    }
  }
}

hf_yield hf_yield_of(const hf_expansion *expansion, const hf_subcell_water *water, hf_bias bias,
                     int cell) {
  const hf_space *space = water->network.space;
  const int nodes = hf_nodes(space->element);
  const int b = cell / HF_LANES;
  const int lane = cell % HF_LANES;
  vreal volumes[HF_MAX_NODES];
  hf_biased_volumes(space->element, space, bias, b, volumes);
  hf_yield yield = {0};
  for (int i = 0; i < nodes; i++) {
    const ptrdiff_t at = (ptrdiff_t)b * nodes + i;
    const double share = volumes[i][lane] / space->volume[b][lane];
    const hf_state state = hf_state_of(water, hf_subcell(&water->network, b, i, lane));
    const double *mobility = state.value;
    const double total = mobility[HF_WATER] + mobility[HF_OIL];
    yield.mobility += share * total;
    yield.injected += share * expansion->shrinkage[HF_WATER][at][lane];
    for (int fluid = 0; fluid < HF_FLUIDS; fluid++)
      yield.produced[fluid] +=
          share * mobility[fluid] / total * expansion->shrinkage[fluid][at][lane];
  }
  return yield;
}
