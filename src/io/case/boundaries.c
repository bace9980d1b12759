#include "io/case/sections.h"
#include "mesh/groups.h"

#include <string.h>

enum { MAX_BOUNDARIES = 1000 };

static hf_datum read_datum(hf_reader *reader, const hf_node *map, const char *key,
                           const hf_range *range) {
  const hf_node *node = hf_member(map, key);
  return (hf_datum){.given = node != NULL, .value = hf_quantity_of(reader, node, range, 0)};
}

double hf_read_datum_height(hf_reader *reader, const hf_node *node) {
  if (node && hf_gravity(&reader->problem->model.fluid) == 0)
    hf_note(reader, "%s has no effect without gravity", hf_node_path(node).text);
  return hf_quantity_of(reader, node, &hf_coordinate, 0);
}

static void read_height(hf_reader *reader, const hf_node *map, hf_boundary *boundary) {
  const hf_node *datum = hf_member(map, "datum");
  if (!datum) return;
  boundary->has_datum = true;
  boundary->datum = hf_read_datum_height(reader, datum);
  if (!boundary->pressure.given)
    hf_refuse(reader, datum,
              "%s is the height at which a pressure holds; give pressure, or no datum",
              hf_show(datum).text);
}

static void read_boundary(hf_reader *reader, const hf_node *node, hf_boundary *boundary) {
  static const hf_range speed = {HF_SPEED, -1e6, 1e6}, pumped_speed = {HF_SPEED, 0, 1e6};
  const bool is_closed = node->kind == HF_NODE_SCALAR && strcmp(node->text, "closed") == 0;
  const hf_node *map =
      is_closed ? NULL : hf_map(reader, node, "pressure datum inflow inject saturation");
  if (node->kind == HF_NODE_EMPTY)
    hf_refuse(reader, node, "needs pressure, inflow, inject or saturation, or the word closed");
  hf_one_of(reader, map, "pressure inflow inject", false);
  boundary->name = hf_name_of(reader, node, node->key);
  boundary->pressure = read_datum(reader, map, "pressure", &hf_pressure);
  boundary->pumped = hf_member(map, "inject") != NULL;
  boundary->inflow = boundary->pumped ? read_datum(reader, map, "inject", &pumped_speed)
                                      : read_datum(reader, map, "inflow", &speed);
  boundary->saturation = read_datum(reader, map, "saturation", &hf_saturation);
  const hf_node *saturation = hf_member(map, "saturation");
  if (boundary->pumped && saturation)
    hf_refuse(reader, saturation,
              "%s cannot go with inject, which is water alone; give inject by itself, or inflow "
              "with saturation",
              hf_show(saturation).text);
  read_height(reader, map, boundary);
}

void hf_read_boundaries(hf_reader *reader, const hf_node *root) {
  hf_model *model = &reader->problem->model;
  const hf_node *all = hf_map(reader, hf_member(root, "boundary"), NULL);
  model->boundary_count = hf_count(reader, all, MAX_BOUNDARIES);
  hf_boundary *boundary = model->boundaries =
      hf_keep(reader, (size_t)model->boundary_count, sizeof *boundary);
  for (const hf_node *node = hf_first(all); node && boundary; node = hf_next(node), boundary++)
    read_boundary(reader, node, boundary);
}

void hf_place_boundaries(hf_reader *reader, const hf_node *root) {
  const hf_mesh *mesh = &reader->problem->mesh;
  hf_model *model = &reader->problem->model;
  int *owner = model->face_boundary = hf_keep(reader, (size_t)mesh->face_count, sizeof *owner);
  bool *selected = hf_borrow(reader, (size_t)mesh->face_count, sizeof *selected);
  if (!hf_all_well(reader)) return;
  for (int face = 0; face < mesh->face_count; face++)
    owner[face] = -1;
  const char *one_face = mesh->dimension == 2 ? "an edge" : "a face";
  const hf_node *node = hf_first(hf_member(root, "boundary"));
  for (int index = 0; node && hf_all_well(reader); node = hf_next(node), index++) {
    hf_check_at(reader, node, hf_mesh_select_faces(mesh, node->key, selected));
    for (int face = 0; face < mesh->face_count && reader->status == HF_OK; face++) {
      if (!selected[face]) continue;
      if (owner[face] >= 0)
        hf_refuse(reader, node, "shares %s with the boundary '%s'; %s can have only one", one_face,
                  model->boundaries[owner[face]].name, one_face);
      owner[face] = index;
    }
  }
}
