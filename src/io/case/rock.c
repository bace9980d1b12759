// The rock is painted in zones: the whole domain first, then each region over what is there.
#include "io/case/grid.h"
#include "io/case/sections.h"
#include "mesh/geometry.h"
#include "mesh/groups.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { MAX_REGIONS = 10000, MAX_TYPES = 10000 };
enum {
  XX,
  YY,
  ZZ,
  XY,
  XZ,
  YZ,
  POROSITY,
  NET_TO_GROSS,
  PORE_MULTIPLIER,
  TYPE,
  ACTIVE,
  SATURATION,
  PRESSURE,
  PROPERTY_COUNT
};

static const char *const entry_names[POROSITY] = {"xx", "yy", "zz", "xy", "xz", "yz"};

static const hf_property properties[PROPERTY_COUNT] = {
    [XX] = {{HF_PERMEABILITY, 0, 1e6}, {"PERMX"}},
    [YY] = {{HF_PERMEABILITY, 0, 1e6}, {"PERMY", "PERMX"}},
    [ZZ] = {{HF_PERMEABILITY, 0, 1e6}, {"PERMZ", "PERMX"}},
    [XY] = {{HF_PERMEABILITY, -1e6, 1e6}, {"PERMXY", "PERMX"}},
    [XZ] = {{HF_PERMEABILITY, -1e6, 1e6}, {"PERMZX", "PERMXZ"}},
    [YZ] = {{HF_PERMEABILITY, -1e6, 1e6}, {"PERMYZ"}},
    [POROSITY] = {{HF_FRACTION, 0, 1}, {"PORO"}},
    [NET_TO_GROSS] = {{HF_FRACTION, 0, 1e6}, {"NTG"}},
    [PORE_MULTIPLIER] = {{HF_PURE_NUMBER, 0, 1e12}, {"MULTPV"}},
    [TYPE] = {{HF_PURE_NUMBER, 0, MAX_TYPES}, {"SATNUM"}},
    [ACTIVE] = {{HF_PURE_NUMBER, 0, 3}, {"ACTNUM"}},
    [PRESSURE] = {{HF_STRESS, 0, 1e12}, {"PRESSURE"}},
    [SATURATION] = {{HF_FRACTION, 0, 1}, {"SWAT"}}};

typedef struct {
  const hf_node *box, *group; // neither for the whole domain
  int axes;                   // that the box bounds
  double lower[3], upper[3];
  hf_field fields[PROPERTY_COUNT]; // without YY, the permeability is a scalar
  int rock_type;                   // or -1
} zone;

struct hf_rock_recipe {
  const hf_node *node;
  double minimum_porosity, minimum_pore_volume;
  bool follows_cells;     // the permeability's axes
  int type_count, *types; // the rock type for each number of rock.type
  int zone_count;
  zone zones[];
};

typedef struct {
  double centroid[3], values[PROPERTY_COUNT];
  int place, rock_type;
} sample;

static void read_permeability(hf_reader *reader, const hf_node *node, zone *z) {
  bool is_tensor = false;
  for (int p = XX; p <= YZ; p++)
    is_tensor |= hf_member(node, entry_names[p]) != NULL;
  if (!is_tensor) {
    z->fields[XX] = hf_field_of(reader, node, &properties[XX]);
    return;
  }
  const hf_node *map =
      hf_map(reader, node, reader->dimension == 2 ? "xx yy xy" : "xx yy zz xy xz yz");
  for (int p = XX; p <= YZ; p++) {
    const hf_node *entry = hf_one_of(reader, map, entry_names[p], p < reader->dimension);
    z->fields[p] = hf_field_of(reader, entry, &properties[p]);
  }
}

static void read_properties(hf_reader *reader, const hf_node *map, const hf_node *saturation,
                            zone *z) {
  read_permeability(reader, hf_member(map, "permeability"), z);
  z->fields[POROSITY] = hf_field_of(reader, hf_member(map, "porosity"), &properties[POROSITY]);
  z->fields[SATURATION] = hf_field_of(reader, saturation, &properties[SATURATION]);
  const hf_node *active = hf_member(map, "active");
  if (active && active->kind == HF_NODE_SCALAR && strchr("tTfFyYnN", *active->text))
    z->fields[ACTIVE] = (hf_field){active, .constant = hf_boolean_of(reader, active)};
  else
    z->fields[ACTIVE] = hf_field_of(reader, active, &properties[ACTIVE]);
}

static void read_box(hf_reader *reader, zone *z) {
  const int axes = z->axes = reader->strip && z->box->count == 2 ? 1 : reader->dimension;
  const char *form = axes == 3 ? "[x0, y0, z0, x1, y1, z1]" : "[x0, y0, x1, y1]";
  const hf_items items = hf_items_of(reader, z->box, 2 * axes, 2 * axes, form);
  for (int d = 0; d < axes; d++) {
    const char axis = (char)('x' + d);
    z->lower[d] = hf_quantity_of(reader, items.item[d], &hf_coordinate, 0);
    z->upper[d] = hf_quantity_of(reader, items.item[axes + d], &hf_coordinate, 0);
    if (z->lower[d] >= z->upper[d])
      hf_refuse(reader, z->box, "in %s, %c0 = %.10g m must be below %c1 = %.10g m", form, axis,
                z->lower[d], axis, z->upper[d]);
  }
}

static void read_region(hf_reader *reader, const hf_node *node, zone *z) {
  const hf_node *map =
      hf_map(reader, node, "box group permeability porosity active saturation " HF_CURVES_KEYS);
  hf_one_of(reader, map, "box group", true);
  z->box = hf_member(map, "box");
  z->group = hf_member(map, "group");
  if (z->box) read_box(reader, z);
  hf_text_of(reader, z->group, NULL);
  read_properties(reader, map, hf_member(map, "saturation"), z);
  const hf_node *curves = hf_one_of(reader, map, HF_CURVES_KEYS, false);
  z->rock_type = curves ? hf_read_curves(reader, curves) : -1;
}

static void read_equilibrium(hf_reader *reader, const hf_node *node, const hf_node *regions) {
  hf_model *model = &reader->problem->model;
  const hf_fluid *fluid = &model->fluid;
  const hf_node *map = hf_map(reader, node, "contact pressure datum capillary_pressure");
  model->equilibrium.given = node != NULL;
  model->equilibrium.pressure =
      hf_quantity_of(reader, hf_member(map, "pressure"), &hf_pressure, NAN);
  if (!node) return;
  model->equilibrium.contact =
      hf_quantity_of(reader, hf_required(reader, map, "contact"), &hf_coordinate, 0);
  hf_set_typical_pressure(reader, model->equilibrium.pressure);
  if (hf_gravity(fluid) == 0)
    hf_refuse(reader, node,
              "needs gravity, such as [0, %s-9.81]; without it give initial.saturation",
              reader->dimension == 3 ? "0, " : "");
  if (fluid->water_density <= fluid->oil_density)
    hf_refuse(reader, node,
              "oil cannot rest on water: fluid.water_density is %g kg/m3, and must be above "
              "fluid.oil_density, %g kg/m3",
              fluid->water_density, fluid->oil_density);
  hf_level_equilibrium(reader, map);
  for (const hf_node *region = hf_first(regions); region; region = hf_next(region))
    if (hf_member(region, "saturation")) {
      hf_note(reader, "initial.equilibrium sets the saturation everywhere, so the saturations in "
                      "rock.regions have no effect");
      return;
    }
}

static void read_types(hf_reader *reader, const hf_node *map, hf_rock_recipe *recipe) {
  if (!hf_member(map, "type") && !hf_member(map, "types")) return;
  const hf_node *list = hf_list(reader, hf_required(reader, map, "types"));
  recipe->zones->fields[TYPE] =
      hf_field_of(reader, hf_required(reader, map, "type"), &properties[TYPE]);
  recipe->types = hf_borrow(reader, hf_count(reader, list, MAX_TYPES), sizeof *recipe->types);
  for (const hf_node *item = hf_first(list); item && hf_all_well(reader); item = hf_next(item)) {
    const hf_node *curves =
        hf_one_of(reader, hf_map(reader, item, HF_CURVES_KEYS), HF_CURVES_KEYS, true);
    if (curves) recipe->types[recipe->type_count++] = hf_read_curves(reader, curves);
  }
}

// The keys that stand for Eclipse's keywords.
static void read_modifiers(hf_reader *reader, const hf_node *map, hf_rock_recipe *recipe) {
  static const hf_range volume = {HF_VOLUME, 0, 1e30};
  hf_field *fields = recipe->zones->fields;
  fields[NET_TO_GROSS] =
      hf_field_of(reader, hf_member(map, "net_to_gross"), &properties[NET_TO_GROSS]);
  fields[PORE_MULTIPLIER] =
      hf_field_of(reader, hf_member(map, "pore_volume_multiplier"), &properties[PORE_MULTIPLIER]);
  const hf_node *least = hf_member(map, "minimum_pore_volume"), *axes = hf_member(map, "axes");
  recipe->minimum_pore_volume = hf_quantity_of(
      reader, least, &volume, reader->grid ? reader->grid->file.minimum_pore_volume : 0);
  recipe->follows_cells = hf_choice_of(reader, axes, "fixed cells", reader->grid != NULL);
  if (!reader->grid && (least || recipe->follows_cells))
    hf_refuse(reader, least ? least : axes,
              "is for a corner-point grid, from a GRDECL file; leave it out");
  read_types(reader, map, recipe);
}

const hf_rock_recipe *hf_read_rock(hf_reader *reader, const hf_node *root) {
  const hf_node *initial = hf_map(reader, hf_required(reader, root, "initial"),
                                  "saturation equilibrium pressure oil_pressure");
  hf_one_of(reader, initial, "saturation equilibrium", true);
  const hf_node *saturation = hf_member(initial, "saturation");
  const hf_node *map = hf_map(
      reader, hf_required(reader, root, "rock"),
      "permeability porosity active minimum_porosity compressibility reference_pressure regions "
      "net_to_gross pore_volume_multiplier minimum_pore_volume axes type types");
  hf_required(reader, map, "permeability");
  hf_required(reader, map, "porosity");
  const hf_node *regions = hf_list(reader, hf_member(map, "regions"));
  const int zone_count = 1 + hf_count(reader, regions, MAX_REGIONS);
  hf_rock_recipe *recipe = hf_borrow(reader, 1, sizeof *recipe + (size_t)zone_count * sizeof(zone));
  if (!recipe) return NULL;
  recipe->node = map;
  recipe->zone_count = zone_count;
  recipe->minimum_porosity =
      hf_quantity_of(reader, hf_member(map, "minimum_porosity"), &properties[POROSITY].range, 0);
  zone *z = recipe->zones;
  read_properties(reader, map, saturation, z);
  z->fields[PRESSURE] =
      hf_field_of(reader, hf_initial_pressure_node(reader, initial), &properties[PRESSURE]);
  read_modifiers(reader, map, recipe);
  for (const hf_node *region = hf_first(regions); region; region = hf_next(region))
    read_region(reader, region, ++z);
  read_equilibrium(reader, hf_member(initial, "equilibrium"), regions);
  return recipe;
}

bool hf_has_inactive_rock(const hf_rock_recipe *recipe) {
  for (int z = 0; recipe && z < recipe->zone_count; z++)
    if (recipe->zones[z].fields[ACTIVE].node) return true;
  return false;
}

// A centroid on the edge of the box is inside, whatever the round-off.
static bool is_in_box(const hf_mesh *mesh, const zone *z, const double x[3]) {
  for (int d = 0; d < z->axes; d++) {
    const double slack = 1e-10 * (mesh->upper[d] - mesh->lower[d]) + 16 * DBL_EPSILON * fabs(x[d]);
    if (x[d] < z->lower[d] - slack || x[d] > z->upper[d] + slack) return false;
  }
  return true;
}

// By Sylvester's criterion, on the tensor scaled to a unit diagonal.
static void check_definite(hf_reader *reader, const zone *z, const sample *s) {
  const double *v = s->values;
  const double xy = v[XY] / sqrt(v[XX]) / sqrt(v[YY]);
  const hf_node *node = z->fields[XX].node->parent;
  if (reader->dimension == 2) {
    if (fabs(xy) < 1 - 1e-14) return;
    hf_refuse(reader, z->fields[XY].node,
              "the tensor is not positive definite at %s: xx = %g, yy = %g and xy = %g m2, but "
              "xy * xy must be below xx * yy",
              hf_show_point(2, s->centroid).text, v[XX], v[YY], v[XY]);
    return;
  }
  const double xz = v[XZ] / sqrt(v[XX]) / sqrt(v[ZZ]), yz = v[YZ] / sqrt(v[YY]) / sqrt(v[ZZ]);
  if (fabs(xy) < 1 && 1 + 2 * xy * xz * yz - xy * xy - xz * xz - yz * yz > 2e-14) return;
  hf_refuse(
      reader, node,
      "the tensor is not positive definite at %s: xx = %g, yy = %g, zz = %g, xy = %g, "
      "xz = %g and yz = %g m2, but xy * xy must be below xx * yy, and the determinant above 0",
      hf_show_point(3, s->centroid).text, v[XX], v[YY], v[ZZ], v[XY], v[XZ], v[YZ]);
}

static bool is_permeable(int dimension, const double v[]) {
  return v[XX] > 0 && v[YY] > 0 && (dimension == 2 || v[ZZ] > 0);
}

static void paint_cell(hf_reader *reader, const zone *z, sample *s) {
  double *v = s->values;
  for (int p = 0; p < PROPERTY_COUNT; p++)
    if (z->fields[p].node) v[p] = hf_field_at(reader, &z->fields[p], s->centroid, s->place);
  if (z->rock_type >= 0) s->rock_type = z->fields[TYPE].node ? -1 : z->rock_type;
  if (!z->fields[XX].node) return;
  for (int p = YY; p <= YZ; p++)
    if (!z->fields[p].node) v[p] = p < reader->dimension ? v[XX] : 0;
  if (z->fields[YY].node && is_permeable(reader->dimension, v)) check_definite(reader, z, s);
}

static void paint_zone(hf_reader *reader, const zone *z, bool with_notes, bool selected[],
                       sample samples[]) {
  const hf_mesh *mesh = &reader->problem->mesh;
  if (z->group &&
      !hf_check_at(reader, z->group, hf_mesh_select_cells(mesh, z->group->text, selected)))
    return;
  int any = 0;
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    if (z->group ? !selected[cell] : z->box && !is_in_box(mesh, z, samples[cell].centroid))
      continue;
    paint_cell(reader, z, &samples[cell]);
    any = 1;
  }
  if (!with_notes || !z->box || !hf_all_well(reader)) return;
  MPI_Allreduce(MPI_IN_PLACE, &any, 1, MPI_INT, MPI_MAX, reader->comm);
  if (!any)
    hf_note(reader, "%s holds no cell's centroid, and so has no effect", hf_node_path(z->box).text);
}

// old_cell[cell] is where each remaining cell was sampled.
static void remove_empty_cells(hf_reader *reader, const hf_rock_recipe *recipe, const bool keep[],
                               int old_cell[]) {
  hf_mesh *mesh = &reader->problem->mesh;
  int64_t removed = 0;
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    removed += !keep[cell];
    old_cell[cell] = cell;
  }
  MPI_Allreduce(MPI_IN_PLACE, &removed, 1, MPI_INT64_T, MPI_SUM, reader->comm);
  if (removed == mesh->global_cell_count) {
    hf_refuse(reader, recipe->node,
              "no cell is left: each has active 0, porosity 0 or permeability 0");
  } else if (removed > 0 && hf_check(reader, hf_mesh_remove_cells(mesh, keep, old_cell))) {
    hf_note(reader,
            "left out %lld of %lld cells, which are inactive or have no porosity or "
            "permeability",
            (long long)removed, (long long)mesh->id_limit);
  }
}

static int numbered_type(hf_reader *reader, const hf_rock_recipe *recipe, const sample *s) {
  const double number = s->values[TYPE];
  if (number >= 1 && number <= recipe->type_count && number == floor(number))
    return recipe->types[(int)number - 1];
  hf_refuse(reader, recipe->zones->fields[TYPE].node,
            "the value at %s is %g, but rock.types allows the whole numbers from 1 to %d",
            hf_show_point(reader->dimension, s->centroid).text, number, recipe->type_count);
  return 0;
}

static void fill_model(hf_reader *reader, const hf_rock_recipe *recipe, const sample samples[],
                       const int old_cell[]) {
  hf_model *model = &reader->problem->model;
  const size_t count = (size_t)reader->problem->mesh.cell_count;
  model->permeability = hf_keep(reader, count, sizeof *model->permeability);
  model->porosity = hf_keep(reader, count, sizeof *model->porosity);
  model->rock_type = hf_keep(reader, count, sizeof *model->rock_type);
  model->initial_saturation = hf_keep(reader, count, sizeof *model->initial_saturation);
  if (model->fluid.compressible)
    model->initial_pressure = hf_keep(reader, count, sizeof *model->initial_pressure);
  for (size_t cell = 0; cell < count && reader->status == HF_OK; cell++) {
    const sample *s = &samples[old_cell[cell]];
    const double *v = s->values;
    model->permeability[cell] =
        (hf_tensor){.xx = v[XX], .yy = v[YY], .zz = v[ZZ], .xy = v[XY], .xz = v[XZ], .yz = v[YZ]};
    if (recipe->follows_cells)
      model->permeability[cell] =
          hf_tensor_from_cell_axes(&reader->problem->mesh, (int)cell, model->permeability[cell]);
    model->porosity[cell] = v[POROSITY];
    model->rock_type[cell] = s->rock_type < 0 ? numbered_type(reader, recipe, s) : s->rock_type;
    model->initial_saturation[cell] = v[SATURATION];
    if (model->initial_pressure) model->initial_pressure[cell] = v[PRESSURE];
  }
}

static void begin_sample(const hf_reader *reader, int cell, sample *s) {
  const hf_mesh *mesh = &reader->problem->mesh;
  hf_cell_volume(mesh, cell, s->centroid);
  s->values[ACTIVE] = s->values[NET_TO_GROSS] = s->values[PORE_MULTIPLIER] = 1;
  if (!reader->grid) return;
  const hf_grdecl *file = &reader->grid->file;
  s->place = mesh->lattice.place[cell];
  if (file->net_to_gross) s->values[NET_TO_GROSS] = file->net_to_gross[s->place];
  if (file->pore_volume_multiplier)
    s->values[PORE_MULTIPLIER] = file->pore_volume_multiplier[s->place];
}

static void apply_factors(double v[]) {
  const double net = v[NET_TO_GROSS];
  v[POROSITY] *= net * v[PORE_MULTIPLIER];
  v[XX] *= net, v[YY] *= net, v[XY] *= net;
  v[XZ] *= sqrt(net), v[YZ] *= sqrt(net);
}

// keep[cell] says whether it holds fluid. Both arrays are borrowed from the reader.
static bool paint(hf_reader *reader, const hf_rock_recipe *recipe, bool with_notes,
                  sample **samples, bool **keep) {
  const hf_mesh *mesh = &reader->problem->mesh;
  *samples = hf_borrow(reader, mesh->cell_count, sizeof **samples);
  *keep = hf_borrow(reader, mesh->cell_count, sizeof **keep);
  if (!hf_all_well(reader)) return false;
  for (int cell = 0; cell < mesh->cell_count; cell++)
    begin_sample(reader, cell, &(*samples)[cell]);
  for (int z = 0; z < recipe->zone_count && hf_all_well(reader); z++)
    paint_zone(reader, &recipe->zones[z], with_notes, *keep, *samples);
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    double *v = (*samples)[cell].values;
    v[POROSITY] = fmax(v[POROSITY], recipe->minimum_porosity);
    apply_factors(v);
    (*keep)[cell] = v[ACTIVE] > 0 && v[POROSITY] > 0 && is_permeable(mesh->dimension, v);
  }
  return hf_all_well(reader);
}

// Returns whether `coarse` has changed, so that the mesh must be made anew.
static bool revise(hf_reader *reader, const hf_rock_recipe *recipe, const sample samples[],
                   const bool keep[], hf_coarse_mesh *coarse) {
  const hf_mesh *mesh = &reader->problem->mesh;
  if (!reader->grid) {
    bool weighed = false;
    return hf_check(reader, hf_mesh_weigh_kept_cells(mesh, keep, coarse, &weighed)) && weighed;
  }
  double *pores = hf_borrow(reader, mesh->cell_count, sizeof *pores);
  for (int cell = 0; pores && cell < mesh->cell_count; cell++)
    if (keep[cell]) pores[cell] = samples[cell].values[POROSITY] * hf_cell_volume(mesh, cell, NULL);
  return hf_thin_out_grid(reader, recipe->node, pores, recipe->minimum_pore_volume, coarse);
}

void hf_sample_rock(hf_reader *reader, const hf_rock_recipe *recipe, hf_coarse_mesh *coarse) {
  hf_mesh *mesh = &reader->problem->mesh;
  sample *samples = NULL;
  bool *keep = NULL;
  if (!paint(reader, recipe, true, &samples, &keep)) return;
  if (revise(reader, recipe, samples, keep, coarse)) {
    const int refine = mesh->refine;
    hf_mesh_free(mesh);
    hf_check(reader, hf_mesh_create(reader->comm, coarse, refine, mesh));
    if (!paint(reader, recipe, false, &samples, &keep)) return;
  }
  int *old_cell = hf_borrow(reader, mesh->cell_count, sizeof *old_cell);
  if (!hf_all_well(reader)) return;
  remove_empty_cells(reader, recipe, keep, old_cell);
  fill_model(reader, recipe, samples, old_cell);
}
