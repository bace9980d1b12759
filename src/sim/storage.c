#include "sim/storage.h"

#include <math.h>

// The pores of a batch's nodes at the reference pressure. Returns where they begin in a field.
static ptrdiff_t find_pores(const hf_space *space, int b, vreal *pores) {
  hf_node_volumes(space->element, space, &space->batch[b], pores);
  for (int i = 0; i < hf_nodes(space->element); i++)
    pores[i] *= space->porosity[b];
  return (ptrdiff_t)b * hf_nodes(space->element);
}

HF_INLINE vreal share_of(int fluid, vreal s) {
  return fluid == HF_WATER ? s : 1 - s;
}

void hf_storage_init(hf_storage *storage, const hf_space *space, hf_subcells *subcells,
                     hf_arena *arena) {
  *storage = (hf_storage){.space = space,
                          .law = space->model->fluid.compressible,
                          .expansion = &subcells->expansion,
                          .water = &subcells->water};
  vreal **const fields[] = {&storage->pressure,   &storage->rate,       &storage->surplus,
                            &storage->carried[0], &storage->carried[1], &storage->next,
                            &storage->capacity,   &storage->release};
  for (size_t i = 0; i < sizeof fields / sizeof *fields; i++)
    HF_ALLOC(arena, *fields[i], hf_field_size(space));
}

// The oil's pressure less the global one, or the water's.
static double shift_of(const hf_storage *storage, int fluid, int rock_type, double s) {
  const hf_space *space = storage->space;
  if (fluid == HF_OIL) return hf_oil_shift_at(&storage->water->tables[rock_type], s);
  return hf_look_up(space->tables.rows[HF_MOBILITY_AND_SHIFT], &space->tables.rock[rock_type],
                    vsplat(s))
      .value[1][0];
}

void hf_storage_start(hf_storage *storage, const vreal *saturation) {
  const hf_space *space = storage->space;
  const hf_model *model = space->model;
  const int nodes = hf_nodes(space->element);
  for (ptrdiff_t at = 0; at < hf_field_size(space) * HF_LANES && !model->equilibrium.given; at++) {
    const int cell = hf_cell_of(space, (int)(at / HF_LANES / nodes), (int)(at % HF_LANES));
    ((double *)storage->pressure)[at] =
        model->initial_pressure[cell] - shift_of(storage, model->initial_pressure_of,
                                                 model->rock_type[cell],
                                                 ((const double *)saturation)[at]);
  }
}

void hf_storage_predict(hf_storage *storage, double step, double last_step) {
  const hf_space *space = storage->space;
  const hf_fluid *tabled = &space->model->fluid;
  const hf_expansion *expansion = storage->expansion;
  const double viscosity[HF_FLUIDS] = {tabled->water_viscosity, tabled->oil_viscosity};
  const double reach = fmin(step, 2 * last_step);
  storage->step = step;
#pragma omp parallel for num_threads(space->parts.count)
  for (ptrdiff_t at = 0; at < hf_field_size(space); at++) {
    const vreal next = storage->next[at] = storage->pressure[at] + reach * storage->rate[at];
    expansion->pore_factor[at] = hf_pore_factors_at(storage->law, next).value;
    for (int fluid = 0; fluid < HF_FLUIDS; fluid++) {
      const hf_pvt *pvt = &storage->law->fluid[fluid];
      expansion->shrinkage[fluid][at] = hf_shrinkages_at(pvt, next).value;
      // Viscosities that lag are stable at a drawdown at which foreseen ones are not.
      if (expansion->fluidity[fluid])
        expansion->fluidity[fluid][at] =
            viscosity[fluid] / hf_viscosities_at(pvt, storage->pressure[at]);
    }
  }
}

// The last step's, but it must not take away fluid that is not there.
HF_INLINE vreal foreseen_carry(const hf_storage *storage, int fluid, ptrdiff_t at, vreal pores,
                               vreal s) {
  return vmax(storage->carried[fluid][at], -0.5 / storage->step * pores * share_of(fluid, s));
}

// Fills a node's expansion at the pressure `next`. Returns the total compressibility.
HF_INLINE vreal expand(const hf_storage *storage, ptrdiff_t at, vreal pores, vreal s) {
  const hf_expansion *expansion = storage->expansion;
  const vreal old_factor = hf_pore_factors_at(storage->law, storage->pressure[at]).value;
  const hf_response_to_pressure factor = hf_pore_factors_at(storage->law, storage->next[at]);
  vreal compressibility = factor.slope;
  expansion->pore_factor[at] = factor.value;
  for (int fluid = 0; fluid < HF_FLUIDS; fluid++) {
    const hf_pvt *pvt = &storage->law->fluid[fluid];
    const hf_response_to_pressure shrinkage = hf_shrinkages_at(pvt, storage->next[at]);
    const vreal wanted =
        old_factor * (hf_shrinkages_at(pvt, storage->pressure[at]).value / shrinkage.value);
    expansion->shrinkage[fluid][at] = shrinkage.value;
    expansion->growth[fluid][at] =
        pores * share_of(fluid, s) * (wanted - factor.value) / storage->step +
        foreseen_carry(storage, fluid, at, pores, s);
    compressibility += share_of(fluid, s) * wanted * shrinkage.slope / shrinkage.value;
  }
  return compressibility;
}

// A surplus is worked off over as long a time as made it. In a much shorter step, as after a well
// has changed, it would drive a flow of its own.
static double repayment_time(const hf_storage *storage) {
  return fmax(storage->step, storage->horizon);
}

void hf_storage_pose(hf_storage *storage, const vreal *old, double level) {
  const hf_space *space = storage->space;
  const hf_expansion *expansion = storage->expansion;
  // Rock that holds only an incompressible fluid still needs a level.
  const double least = 1e-3 * hf_greatest_compressibility(storage->law);
  const double urgency = least > 0 ? 1 / repayment_time(storage) : 0;
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++) {
    vreal pores[HF_MAX_NODES];
    for (ptrdiff_t i = 0, at = find_pores(space, b, pores); i < hf_nodes(space->element);
         i++, at++) {
      const vreal real = expand(storage, at, pores[i], old[at]);
      const vreal added = vmax(least - real, vsplat(0));
      const vreal per_step = pores[i] / storage->step;
      storage->capacity[at] = per_step * (real + added);
      storage->release[at] =
          expansion->growth[HF_WATER][at] + expansion->growth[HF_OIL][at] +
          urgency * storage->surplus[at] +
          per_step * (real * (storage->next[at] - level) + added * (storage->pressure[at] - level));
    }
  }
}

void hf_storage_take_pressure(hf_storage *storage, const vreal *old, const vreal *solved,
                              double level) {
  const hf_space *space = storage->space;
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++) {
    vreal pores[HF_MAX_NODES];
    for (ptrdiff_t i = 0, at = find_pores(space, b, pores); i < hf_nodes(space->element);
         i++, at++) {
      storage->next[at] = level + solved[at];
      expand(storage, at, pores[i], old[at]);
    }
  }
}

HF_INLINE vreal oil_shifts(const hf_storage *storage, int b, vreal s) {
  const hf_space *space = storage->space;
  const hf_subcell_water *water = storage->water;
  if (water->sole_table && !water->capillary) return vsplat(hf_entry_pressure(water->tables));
  vreal shifts = {0};
  for (int lane = 0; lane < HF_LANES; lane++)
    shifts[lane] =
        shift_of(storage, HF_OIL, space->model->rock_type[hf_cell_of(space, b, lane)], s[lane]);
  return shifts;
}

hf_stock hf_storage_stock(const hf_storage *storage, const vreal *saturation) {
  enum { ROOM = HF_FLUIDS, PORES = ROOM + HF_FLUIDS, SURPLUS, WEIGHT, WEIGHED, SUMS };
  const double trace = 1e-6; // of oil, which gives rock that is full of water a mean too
  const hf_space *space = storage->space;
  const hf_expansion *expansion = storage->expansion;
  double sums[SUMS] = {0};
#pragma omp parallel for reduction(+ : sums[:SUMS]) num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++) {
    vreal at_reference[HF_MAX_NODES];
    vreal own[SUMS] = {0};
    for (ptrdiff_t i = 0, at = find_pores(space, b, at_reference); i < hf_nodes(space->element);
         i++, at++) {
      const vreal pores = at_reference[i] * expansion->pore_factor[at];
      for (int fluid = 0; fluid < HF_FLUIDS; fluid++) {
        const vreal room = pores * expansion->shrinkage[fluid][at];
        own[ROOM + fluid] += room;
        own[fluid] += room * share_of(fluid, saturation[at]);
      }
      const vreal weight = pores * vmax(1 - saturation[at], vsplat(trace));
      own[PORES] += pores;
      own[SURPLUS] += storage->surplus[at];
      own[WEIGHT] += weight;
      own[WEIGHED] += weight * (storage->next[at] + oil_shifts(storage, b, saturation[at]));
    }
    for (int i = 0; i < SUMS; i++)
      sums[i] += vsum(hf_live(&space->batch[b]) * own[i]);
  }
  hf_reduce(space->mesh->comm, space->profile, MPI_SUM, SUMS, sums);
  return (hf_stock){{sums[HF_WATER], sums[HF_OIL]},
                    {sums[ROOM + HF_WATER], sums[ROOM + HF_OIL]},
                    sums[PORES],
                    sums[SURPLUS],
                    sums[WEIGHED] / sums[WEIGHT]};
}

// As for the saturation, the estimate is the departure from the last step's trend. A transient that
// died within that step leaves a false trend, so no error counts for more than the change itself.
double hf_storage_error(hf_storage *storage, double last_step, double through) {
  enum { CHANGE, DEPARTURE, PORES, SUMS };
  const double negligible = 1e-8; // of the pores
  const hf_space *space = storage->space;
  const double step = storage->step;
  double sums[SUMS] = {0};
#pragma omp parallel for reduction(+ : sums[:SUMS]) num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++) {
    vreal pores[HF_MAX_NODES];
    vreal own[SUMS] = {0};
    for (ptrdiff_t i = 0, at = find_pores(space, b, pores); i < hf_nodes(space->element);
         i++, at++) {
      const vreal change = storage->next[at] - storage->pressure[at];
      own[CHANGE] += step * storage->capacity[at] * vabs(change);
      own[DEPARTURE] += step * storage->capacity[at] * vabs(change - step * storage->rate[at]);
      own[PORES] += pores[i];
    }
    for (int i = 0; i < SUMS; i++)
      sums[i] += vsum(hf_live(&space->batch[b]) * own[i]);
  }
  hf_reduce(space->mesh->comm, space->profile, MPI_SUM, SUMS, sums);
  storage->storing = sums[CHANGE];
  if (last_step == 0) return 0;
  return fmin(sums[DEPARTURE], sums[CHANGE]) * step / (step + last_step) /
         (storage->stored + sums[CHANGE] + through + negligible * sums[PORES]);
}

void hf_storage_accept(hf_storage *storage, const vreal *old, const hf_flow *flow, hf_bias bias) {
  const hf_space *space = storage->space;
  const hf_expansion *expansion = storage->expansion;
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++) {
    const vreal produced =
        *hf_flow_in(space->element, flow, b).production / (space->volume[b] * space->porosity[b]);
    vreal pores[HF_MAX_NODES];
    for (ptrdiff_t i = 0, at = find_pores(space, b, pores); i < hf_nodes(space->element);
         i++, at++) {
      vreal left = expansion->drained[at] - pores[i] * hf_bias_at(bias, b, (int)i) * produced;
      for (int fluid = 0; fluid < HF_FLUIDS; fluid++) {
        left +=
            expansion->carried[fluid][at] - foreseen_carry(storage, fluid, at, pores[i], old[at]);
        storage->carried[fluid][at] = expansion->carried[fluid][at];
      }
      storage->surplus[at] += storage->step * left;
      storage->rate[at] = (storage->next[at] - storage->pressure[at]) / storage->step;
      storage->pressure[at] = storage->next[at];
    }
  }
  storage->horizon = fmax(storage->step, storage->horizon - storage->step);
  storage->stored += storage->storing;
}

void hf_storage_add_surplus(hf_storage *storage, double share) {
  const hf_space *space = storage->space;
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++) {
    vreal pores[HF_MAX_NODES];
    for (ptrdiff_t i = 0, at = find_pores(space, b, pores); i < hf_nodes(space->element); i++, at++)
      storage->surplus[at] += share * pores[i] * storage->expansion->pore_factor[at];
  }
}
