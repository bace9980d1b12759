#include "sim/storage.h"

#include <math.h>

// Arrays are walked by their numbers, lane by lane, as the laws of pressure are scalar.
#define AT(field) (((double *)(field))[at])

// One batch's numbers in a field, and their pores at the reference pressure.
typedef struct {
  ptrdiff_t first, end;
  vreal pores[HF_MAX_NODES];
} span;

static span span_of(const hf_space *space, int b, bool live_only) {
  const int nodes = hf_nodes(space->element);
  span own;
  own.first = (ptrdiff_t)b * nodes * HF_LANES;
  own.end = own.first + (ptrdiff_t)nodes * HF_LANES;
  hf_node_volumes(space->element, space, &space->batch[b], own.pores);
  for (int i = 0; i < nodes; i++)
    own.pores[i] *= space->porosity[b] * (live_only ? hf_live(&space->batch[b]) : vsplat(1));
  return own;
}

static double pores_at(const span *own, ptrdiff_t at) {
  return ((const double *)own->pores)[at - own->first];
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
    AT(storage->pressure) =
        model->initial_pressure[cell] -
        shift_of(storage, model->initial_pressure_of, model->rock_type[cell], AT(saturation));
  }
}

void hf_storage_predict(hf_storage *storage, double step, double last_step) {
  const hf_space *space = storage->space;
  const hf_fluid *tabled = &space->model->fluid;
  const hf_expansion *expansion = storage->expansion;
  const double viscosity[HF_FLUIDS] = {tabled->water_viscosity, tabled->oil_viscosity};
  storage->step = step;
#pragma omp parallel for num_threads(space->parts.count)
  for (ptrdiff_t at = 0; at < hf_field_size(space) * HF_LANES; at++) {
    const double next = AT(storage->pressure) + fmin(step, 2 * last_step) * AT(storage->rate);
    AT(storage->next) = next;
    AT(expansion->pore_factor) = hf_pore_factor_at(storage->law, next).value;
    for (int fluid = 0; fluid < HF_FLUIDS; fluid++) {
      const hf_pvt *pvt = &storage->law->fluid[fluid];
      AT(expansion->shrinkage[fluid]) = hf_shrinkage_at(pvt, next).value;
      // Viscosities that lag are stable at a drawdown at which foreseen ones are not.
      AT(expansion->fluidity[fluid]) =
          viscosity[fluid] / hf_viscosity_at(pvt, AT(storage->pressure));
    }
  }
}

// The last step's, but it must not take away fluid that is not there.
static double foreseen_carry(const hf_storage *storage, int fluid, ptrdiff_t at, double pores,
                             double s) {
  return fmax(AT(storage->carried[fluid]),
              -pores * (fluid == HF_WATER ? s : 1 - s) / (2 * storage->step));
}

// Fills a node's expansion at the pressure `next`. Returns the total compressibility.
static double expand(const hf_storage *storage, ptrdiff_t at, double pores, double s) {
  const hf_expansion *expansion = storage->expansion;
  const double old_factor = hf_pore_factor_at(storage->law, AT(storage->pressure)).value;
  const hf_sloped factor = hf_pore_factor_at(storage->law, AT(storage->next));
  double compressibility = factor.slope;
  AT(expansion->pore_factor) = factor.value;
  for (int fluid = 0; fluid < HF_FLUIDS; fluid++) {
    const hf_pvt *pvt = &storage->law->fluid[fluid];
    const double share = fluid == HF_WATER ? s : 1 - s;
    const hf_sloped shrinkage = hf_shrinkage_at(pvt, AT(storage->next));
    const double wanted =
        old_factor * (hf_shrinkage_at(pvt, AT(storage->pressure)).value / shrinkage.value);
    AT(expansion->shrinkage[fluid]) = shrinkage.value;
    AT(expansion->growth[fluid]) = pores * share * (wanted - factor.value) / storage->step +
                                   foreseen_carry(storage, fluid, at, pores, s);
    compressibility += share * wanted * shrinkage.slope / shrinkage.value;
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
    const span own = span_of(space, b, false);
    for (ptrdiff_t at = own.first; at < own.end; at++) {
      const double pores = pores_at(&own, at);
      const double real = expand(storage, at, pores, AT(old));
      const double added = fmax(least - real, 0);
      AT(storage->capacity) = pores * (real + added) / storage->step;
      AT(storage->release) =
          AT(expansion->growth[HF_WATER]) + AT(expansion->growth[HF_OIL]) +
          urgency * AT(storage->surplus) +
          pores / storage->step *
              (real * (AT(storage->next) - level) + added * (AT(storage->pressure) - level));
    }
  }
}

void hf_storage_take_pressure(hf_storage *storage, const vreal *old, const vreal *solved,
                              double level) {
  const hf_space *space = storage->space;
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++) {
    const span own = span_of(space, b, false);
    for (ptrdiff_t at = own.first; at < own.end; at++) {
      AT(storage->next) = level + AT(solved);
      expand(storage, at, pores_at(&own, at), AT(old));
    }
  }
}

hf_stock hf_storage_stock(const hf_storage *storage, const vreal *saturation) {
  enum { ROOM = HF_FLUIDS, PORES = ROOM + HF_FLUIDS, SURPLUS, WEIGHT, WEIGHED, SUMS };
  const double trace = 1e-6; // of oil, which gives rock that is full of water a mean too
  const hf_space *space = storage->space;
  const hf_expansion *expansion = storage->expansion;
  double sums[SUMS] = {0};
#pragma omp parallel for reduction(+ : sums[:SUMS]) num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++) {
    const span own = span_of(space, b, true);
    for (ptrdiff_t at = own.first; at < own.end; at++) {
      const double pores = pores_at(&own, at) * AT(expansion->pore_factor);
      if (pores == 0) continue;
      const double s = AT(saturation);
      for (int fluid = 0; fluid < HF_FLUIDS; fluid++) {
        const double room = pores * AT(expansion->shrinkage[fluid]);
        sums[ROOM + fluid] += room;
        sums[fluid] += room * (fluid == HF_WATER ? s : 1 - s);
      }
      const int type = space->model->rock_type[hf_cell_of(space, b, (int)(at % HF_LANES))];
      const double weight = pores * fmax(1 - s, trace);
      sums[PORES] += pores;
      sums[SURPLUS] += AT(storage->surplus);
      sums[WEIGHT] += weight;
      sums[WEIGHED] +=
          weight * (AT(storage->next) + hf_oil_shift_at(&storage->water->tables[type], s));
    }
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
    const span own = span_of(space, b, true);
    for (ptrdiff_t at = own.first; at < own.end; at++) {
      if (pores_at(&own, at) == 0) continue;
      const double change = AT(storage->next) - AT(storage->pressure);
      sums[CHANGE] += step * AT(storage->capacity) * fabs(change);
      sums[DEPARTURE] += step * AT(storage->capacity) * fabs(change - step * AT(storage->rate));
      sums[PORES] += pores_at(&own, at);
    }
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
    const span own = span_of(space, b, false);
    for (ptrdiff_t at = own.first; at < own.end; at++) {
      const double pores = pores_at(&own, at);
      const double share = hf_bias_at(bias, b, (int)((at - own.first) / HF_LANES))[at % HF_LANES];
      double left = AT(expansion->drained) - pores * share * produced[at % HF_LANES];
      for (int fluid = 0; fluid < HF_FLUIDS; fluid++) {
        left += AT(expansion->carried[fluid]) - foreseen_carry(storage, fluid, at, pores, AT(old));
        AT(storage->carried[fluid]) = AT(expansion->carried[fluid]);
      }
      AT(storage->surplus) += storage->step * left;
      AT(storage->rate) = (AT(storage->next) - AT(storage->pressure)) / storage->step;
      AT(storage->pressure) = AT(storage->next);
    }
  }
  storage->horizon = fmax(storage->step, storage->horizon - storage->step);
  storage->stored += storage->storing;
}

void hf_storage_add_surplus(hf_storage *storage, double share) {
  const hf_space *space = storage->space;
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++) {
    const span own = span_of(space, b, false);
    for (ptrdiff_t at = own.first; at < own.end; at++)
      AT(storage->surplus) += share * pores_at(&own, at) * AT(storage->expansion->pore_factor);
  }
}
