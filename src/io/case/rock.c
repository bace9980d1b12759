// The keys of `rock` and `initial`.
#include "io/case/zones.h"

#include <math.h>
#include <string.h>

enum { MAX_REGIONS = 10000, MAX_TYPES = 10000 };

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
