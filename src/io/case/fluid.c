#include "io/case/sections.h"
#include "io/data/swof.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { MAX_ROCK_TYPES = 256 };

// A region's formula takes what it leaves out from the fluid's, if that is of the same kind.
static const hf_node *parameter(hf_reader *reader, const hf_node *map, const char *key,
                                bool required) {
  const hf_node *root = map;
  while (root && root->parent)
    root = root->parent;
  const hf_node *own = hf_member(map, key);
  const hf_node *shared =
      map ? hf_member(hf_member(hf_member(root, "fluid"), map->key), key) : NULL;
  if (own || shared) return own ? own : shared;
  return required ? hf_required(reader, map, key) : NULL;
}

static void read_residuals(hf_reader *reader, const hf_node *map, hf_curves *curves) {
  curves->water_residual =
      hf_quantity_of(reader, parameter(reader, map, "water_residual", false), &hf_saturation, 0);
  curves->oil_residual =
      hf_quantity_of(reader, parameter(reader, map, "oil_residual", false), &hf_saturation, 0);
  if (curves->water_residual + curves->oil_residual > 0.999)
    hf_refuse(reader, map,
              "water_residual %g and oil_residual %g leave no room to flow; their sum must be at "
              "most 0.999",
              curves->water_residual, curves->oil_residual);
}

static hf_curves read_brooks_corey(hf_reader *reader, const hf_node *node) {
  static const hf_range lambda = {HF_PURE_NUMBER, 0.01, 1e6}, entry = {HF_STRESS, 0, 1e12};
  const hf_node *map = hf_map(reader, node, "lambda entry_pressure water_residual oil_residual");
  hf_curves curves = {.kind = HF_BROOKS_COREY};
  curves.lambda = hf_quantity_of(reader, parameter(reader, map, "lambda", true), &lambda, 0);
  curves.entry_pressure =
      hf_quantity_of(reader, parameter(reader, map, "entry_pressure", false), &entry, 0);
  read_residuals(reader, map, &curves);
  return curves;
}

static hf_curves read_corey(hf_reader *reader, const hf_node *node) {
  static const hf_range exponent = {HF_PURE_NUMBER, 1, 100};
  const hf_node *map =
      hf_map(reader, node, "water_exponent oil_exponent water_residual oil_residual");
  hf_curves curves = {.kind = HF_COREY};
  curves.water_exponent =
      hf_quantity_of(reader, parameter(reader, map, "water_exponent", true), &exponent, 0);
  curves.oil_exponent =
      hf_quantity_of(reader, parameter(reader, map, "oil_exponent", true), &exponent, 0);
  read_residuals(reader, map, &curves);
  return curves;
}

// `scale` is that of the case's unit, or 0 if it gives none.
static hf_status load_table(hf_arena *arena, const char *path, int number, double *scale,
                            hf_swof *swof) {
  hf_text file;
  HF_TRY(hf_text_read(arena, path, &file));
  HF_TRY(hf_swof_parse(arena, &file, number, swof));
  const double largest = fmax(fabs(swof->rows[0].capillary_pressure),
                              fabs(swof->rows[swof->row_count - 1].capillary_pressure));
  if (swof->pressure_unit) {
    const double given = *scale;
    HF_TRY(hf_unit_scale(HF_STRESS, swof->pressure_unit, scale));
    if (given == 0 || given == *scale || largest == 0) return HF_OK;
    return hf_fail(HF_BAD_INPUT,
                   "%s: the deck's units put Pc in %s; give that as pressure_unit, or none", path,
                   swof->pressure_unit);
  }
  if (*scale != 0) return HF_OK;
  *scale = 1;
  if (largest == 0 || largest >= 100) return HF_OK;
  return hf_fail(HF_BAD_INPUT,
                 "%s: Pc reaches only %g, which looks like bar or psi; give pressure_unit, even if "
                 "it is Pa",
                 path, largest);
}

// Gives every rank the rows that rank 0 has read, in SI.
static hf_curves share_table(hf_reader *reader, hf_swof *swof, double scale) {
  hf_curves curves = {.kind = HF_TABLE};
  if (!hf_all_well(reader)) return curves;
  MPI_Bcast(&swof->table_count, 1, MPI_INT, 0, reader->comm);
  MPI_Bcast(&swof->scales_end_points, 1, MPI_C_BOOL, 0, reader->comm);
  MPI_Bcast(&swof->row_count, 1, MPI_INT, 0, reader->comm);
  hf_curves_row *rows = hf_keep(reader, (size_t)swof->row_count, sizeof *rows);
  if (!hf_all_well(reader)) return curves;
  for (int row = 0; swof->rows && row < swof->row_count; row++) {
    rows[row] = swof->rows[row];
    rows[row].capillary_pressure *= scale;
  }
  MPI_Bcast(rows, swof->row_count * (int)sizeof *rows, MPI_BYTE, 0, reader->comm);
  curves.row_count = swof->row_count;
  curves.rows = rows;
  return curves;
}

static hf_curves read_table(hf_reader *reader, const hf_node *node) {
  const hf_node *map = hf_map(reader, node, "file pressure_unit number interpolation");
  const char *path = hf_path_of(reader, parameter(reader, map, "file", true));
  const int number = hf_integer_of(reader, hf_member(map, "number"), 1, 1000000, 1);
  const hf_node *unit = parameter(reader, map, "pressure_unit", false);
  const char *unit_text = hf_text_of(reader, unit, NULL);
  const bool cubic =
      hf_choice_of(reader, parameter(reader, map, "interpolation", false), "linear cubic", 0) == 1;
  double scale = 0;
  if (unit_text) hf_check_at(reader, unit, hf_unit_scale(HF_STRESS, unit_text, &scale));

  hf_arena arena = {0};
  hf_swof swof = {0};
  if (reader->rank == 0 && reader->status == HF_OK)
    hf_check_at(reader, node, load_table(&arena, path, number, &scale, &swof));
  hf_curves curves = share_table(reader, &swof, scale);
  curves.cubic = cubic;
  hf_arena_free(&arena);
  if (!curves.rows) return curves;

  char text[HF_MESSAGE_SIZE];
  snprintf(text, sizeof text, "%s: %s, table %d of %d", hf_node_path(node).text, path, number,
           swof.table_count);
  hf_add_line(reader, &reader->problem->source_count, &reader->problem->sources, text);
  if (swof.scales_end_points)
    hf_note(reader, "%s has ENDSCALE, but the table is used as it stands, with no scaling", path);
  if (swof.table_count > 1 && !hf_member(map, "number"))
    hf_note(reader, "%s has %d tables; using the first, as no number is given", path,
            swof.table_count);
  return curves;
}

static bool are_equal(const hf_curves *a, const hf_curves *b) {
  bool equal = a->kind == b->kind && a->lambda == b->lambda &&
               a->entry_pressure == b->entry_pressure && a->water_exponent == b->water_exponent &&
               a->oil_exponent == b->oil_exponent && a->water_residual == b->water_residual &&
               a->oil_residual == b->oil_residual && a->row_count == b->row_count &&
               a->cubic == b->cubic;
  for (int row = 0; equal && row < a->row_count; row++) {
    const hf_curves_row *x = &a->rows[row], *y = &b->rows[row];
    equal = x->saturation == y->saturation && x->water == y->water && x->oil == y->oil &&
            x->capillary_pressure == y->capillary_pressure;
  }
  return equal;
}

int hf_read_curves(hf_reader *reader, const hf_node *node) {
  hf_curves curves;
  if (strcmp(node->key, "table") == 0)
    curves = read_table(reader, node);
  else
    curves = (strcmp(node->key, "corey") == 0 ? read_corey : read_brooks_corey)(reader, node);

  hf_fluid *fluid = &reader->problem->model.fluid;
  for (int type = 0; type < fluid->rock_type_count; type++)
    if (are_equal(&curves, &fluid->curves[type])) return type;
  if (fluid->rock_type_count == MAX_ROCK_TYPES)
    hf_refuse(reader, node, "there are over %d different sets of curves", MAX_ROCK_TYPES);
  hf_curves *all = hf_keep(reader, (size_t)fluid->rock_type_count + 1, sizeof *all);
  if (!all) return 0;
  for (int type = 0; type < fluid->rock_type_count; type++)
    all[type] = fluid->curves[type];
  all[fluid->rock_type_count] = curves;
  fluid->curves = all;
  return fluid->rock_type_count++;
}

void hf_read_fluid(hf_reader *reader, const hf_node *root) {
  static const hf_range density = {HF_DENSITY, 1e-6, 1e9},
                        acceleration = {HF_ACCELERATION, -1e9, 1e9};
  hf_fluid *fluid = &reader->problem->model.fluid;
  const hf_node *map = hf_map(
      reader, hf_required(reader, root, "fluid"),
      "water_viscosity oil_viscosity water_density oil_density water_pvt oil_pvt " HF_CURVES_KEYS);
  hf_read_pvt(reader, root);
  fluid->water_density = hf_quantity_of(reader, hf_member(map, "water_density"), &density, 0);
  fluid->oil_density = hf_quantity_of(reader, hf_member(map, "oil_density"), &density, 0);

  const hf_node *gravity = hf_member(root, "gravity");
  hf_vector_of(reader, gravity, &acceleration, 0, fluid->gravity);
  if (hf_gravity(fluid) > 0 && (fluid->water_density == 0 || fluid->oil_density == 0))
    hf_refuse(reader, gravity, "needs fluid.water_density and fluid.oil_density");

  const hf_node *curves = hf_one_of(reader, map, HF_CURVES_KEYS, true);
  if (curves) hf_read_curves(reader, curves);
}
