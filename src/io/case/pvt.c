// Compressibility, and the fluids' viscosities and densities at the initial pressure.
#include "io/case/sections.h"

#include <math.h>

enum { MAX_PVT_ROWS = 10000 };

static const hf_range viscosity = {HF_VISCOSITY, 1e-9, 1e9};
static const hf_range volume_factor = {HF_PURE_NUMBER, 0.01, 100};
// Gas at 10 bar would reach the limit. Most bare numbers that were meant per bar or psi pass it.
static const hf_range compressibility = {HF_COMPRESSIBILITY, 0, 1e-6};

static void read_rows(hf_reader *reader, const hf_node *node, hf_pvt *pvt) {
  const int count = hf_count(reader, hf_list(reader, node), MAX_PVT_ROWS);
  if (count < 2) hf_refuse(reader, node, "needs two or more rows, but has %d", count);
  hf_pvt_row *row = hf_keep(reader, (size_t)count, sizeof *row);
  if (!row) return;
  pvt->rows = row;
  pvt->row_count = count;
  for (const hf_node *item = hf_first(node); item; item = hf_next(item), row++) {
    const hf_items items = hf_items_of(reader, item, 3, 3, "[pressure, volume factor, viscosity]");
    row->pressure = hf_quantity_of(reader, items.item[0], &hf_pressure, 0);
    row->volume_factor = hf_quantity_of(reader, items.item[1], &volume_factor, 1);
    row->viscosity = hf_quantity_of(reader, items.item[2], &viscosity, 1);
    if (row == pvt->rows || reader->status != HF_OK) continue;
    if (row->pressure <= row[-1].pressure)
      hf_refuse(reader, items.item[0], "%s must be above the pressure of the row before, %g Pa",
                hf_show(items.item[0]).text, row[-1].pressure);
    if (row->volume_factor > row[-1].volume_factor)
      hf_refuse(
          reader, items.item[1],
          "%s would swell the fluid as the pressure rises; allowed: at most the row before, %g",
          hf_show(items.item[1]).text, row[-1].volume_factor);
  }
}

static hf_pvt read_pvt(hf_reader *reader, const hf_node *fluid, const char *key,
                       const char *viscosity_key) {
  static const hf_range viscosibility = {HF_COMPRESSIBILITY, -1e-6, 1e-6};
  const hf_node *map =
      hf_map(reader, hf_member(fluid, key),
             "reference_pressure volume_factor compressibility viscosibility table");
  const hf_node *table = hf_member(map, "table");
  hf_pvt pvt = {0};
  if (table) {
    hf_map(reader, map, "table");
    if (hf_member(fluid, viscosity_key))
      hf_refuse(reader, hf_member(fluid, viscosity_key),
                "fluid.%s.table gives the viscosity; leave out one of the two", key);
    read_rows(reader, table, &pvt);
    return pvt;
  }
  pvt.reference = (hf_pvt_row){
      .volume_factor = hf_quantity_of(reader, hf_member(map, "volume_factor"), &volume_factor, 1),
      .viscosity =
          hf_quantity_of(reader, hf_required(reader, fluid, viscosity_key), &viscosity, 0)};
  if (!map) return pvt;
  pvt.reference.pressure =
      hf_quantity_of(reader, hf_required(reader, map, "reference_pressure"), &hf_pressure, 0);
  pvt.compressibility =
      hf_quantity_of(reader, hf_member(map, "compressibility"), &compressibility, 0);
  pvt.viscosibility = hf_quantity_of(reader, hf_member(map, "viscosibility"), &viscosibility, 0);
  return pvt;
}

void hf_read_pvt(hf_reader *reader, const hf_node *root) {
  const hf_node *map = hf_member(root, "fluid"), *rock = hf_member(root, "rock");
  hf_compressibility law = {0};
  law.fluid[HF_WATER] = read_pvt(reader, map, "water_pvt", "water_viscosity");
  law.fluid[HF_OIL] = read_pvt(reader, map, "oil_pvt", "oil_viscosity");
  hf_fluid *fluid = &reader->problem->model.fluid;
  fluid->water_viscosity = law.fluid[HF_WATER].reference.viscosity;
  fluid->oil_viscosity = law.fluid[HF_OIL].reference.viscosity;
  if (hf_member(rock, "compressibility") || hf_member(rock, "reference_pressure")) {
    law.rock =
        hf_quantity_of(reader, hf_required(reader, rock, "compressibility"), &compressibility, 0);
    law.rock_pressure =
        hf_quantity_of(reader, hf_required(reader, rock, "reference_pressure"), &hf_pressure, 0);
  } else if (!hf_member(map, "water_pvt") && !hf_member(map, "oil_pvt")) {
    return;
  }
  fluid->compressible = hf_keep(reader, 1, sizeof law);
  if (fluid->compressible) *fluid->compressible = law;
  if (reader->problem->timing.stepper != HF_EULER)
    hf_refuse(reader, hf_member(hf_member(root, "time"), "scheme"),
              "a compressible case works only with euler");
}

void hf_set_typical_pressure(hf_reader *reader, double pressure) {
  hf_fluid *fluid = &reader->problem->model.fluid;
  if (!fluid->compressible || reader->status != HF_OK) return;
  const hf_pvt *pvt = fluid->compressible->fluid;
  fluid->compressible->typical_pressure = pressure;
  fluid->water_viscosity = hf_viscosity_at(&pvt[HF_WATER], pressure);
  fluid->oil_viscosity = hf_viscosity_at(&pvt[HF_OIL], pressure);
  fluid->water_density *= hf_shrinkage_at(&pvt[HF_WATER], pressure).value;
  fluid->oil_density *= hf_shrinkage_at(&pvt[HF_OIL], pressure).value;
}

const hf_node *hf_initial_pressure_node(hf_reader *reader, const hf_node *initial) {
  hf_model *model = &reader->problem->model;
  const hf_node *equilibrium = hf_member(initial, "equilibrium");
  const hf_node *node = hf_one_of(reader, initial, "pressure oil_pressure", false);
  model->initial_pressure_of = hf_member(initial, "oil_pressure") ? HF_OIL : HF_WATER;
  if (node && equilibrium)
    hf_refuse(reader, node, "does not go with initial.equilibrium, which has its own pressure");
  if (node && !model->fluid.compressible)
    hf_refuse(reader, node, "needs a compressible case: give " HF_COMPRESSIBLE_KEYS);
  if (model->fluid.compressible && !node)
    hf_required(reader, equilibrium ? equilibrium : initial, "pressure");
  return node;
}

void hf_average_initial_pressure(hf_reader *reader) {
  const hf_mesh *mesh = &reader->problem->mesh;
  const hf_model *model = &reader->problem->model;
  if (!model->fluid.compressible || !hf_all_well(reader)) return;
  if (model->equilibrium.given) {
    // For a program that replaces the equilibrium with a profile of its own.
    for (int cell = 0; cell < mesh->cell_count; cell++)
      model->initial_pressure[cell] = model->fluid.compressible->typical_pressure;
    return;
  }
  double mean = 0;
  for (int cell = 0; cell < mesh->cell_count; cell++)
    mean += model->initial_pressure[cell] / (double)mesh->global_cell_count;
  MPI_Allreduce(MPI_IN_PLACE, &mean, 1, MPI_DOUBLE, MPI_SUM, reader->comm);
  if (mean > 0 && mean < 1e4)
    hf_note(reader, "the initial pressure is only %g Pa; if bar or psi is meant, give that unit",
            mean);
  hf_set_typical_pressure(reader, mean);
}

// The model wants the height at which the capillary pressure is 0, and the water's pressure there.
void hf_level_equilibrium(hf_reader *reader, const hf_node *map) {
  static const hf_range suctions = {HF_STRESS, -1e12, 1e12};
  hf_model *model = &reader->problem->model;
  const double g = hf_gravity(&model->fluid);
  const double water = g * model->fluid.water_density, oil = g * model->fluid.oil_density;
  const double contact = model->equilibrium.contact;
  const double datum = hf_quantity_of(reader, hf_member(map, "datum"), &hf_coordinate, contact);
  const double suction = hf_quantity_of(reader, hf_member(map, "capillary_pressure"), &suctions, 0);
  if (hf_member(map, "datum")) hf_required(reader, map, "pressure");
  if (reader->status != HF_OK) return;
  model->equilibrium.contact -= suction / (water - oil);
  model->equilibrium.pressure +=
      (datum > contact ? oil : water) * (datum - model->equilibrium.contact);
}
