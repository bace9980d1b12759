#include "mesh/groups.h"

#include "mesh/geometry.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char *box_side_name(const hf_mesh *mesh, int side) {
  static const char *const names[HF_SIDES] = {"left", "right", "front", "back", "bottom", "top"};
  return names[mesh->dimension == 2 && side >= 2 ? side + 2 : side];
}

static bool has_member(const hf_group *group, int member) {
  return bsearch(&member, group->member, group->member_count, sizeof member, hf_compare_members);
}

static int coarse_cell(const hf_mesh *mesh, int cell) {
  return (int)(mesh->cell_id[cell] >> mesh->dimension * mesh->refine);
}

static bool can_be_open(const hf_mesh *mesh, int face) {
  return mesh->face_side[face][1] == HF_SIDE_BOUNDARY &&
         hf_side_has_area(mesh, mesh->face_side[face][0]);
}

static bool has_face(const hf_mesh *mesh, const hf_group *group, int face) {
  if (!can_be_open(mesh, face)) return false;
  const int cell = mesh->face_side[face][0] / HF_SIDES, side = mesh->face_side[face][0] % HF_SIDES;
  const int64_t last = (1 << mesh->refine) - 1;
  const int64_t index = mesh->cell_id[cell] >> side / 2 * mesh->refine & last;
  return index == side % 2 * last && has_member(group, HF_SIDES * coarse_cell(mesh, cell) + side);
}

static bool is_on_box_side(const hf_mesh *mesh, int box_side, int face) {
  if (!can_be_open(mesh, face)) return false;
  const int axis = box_side / 2;
  const double level = box_side % 2 ? mesh->upper[axis] : mesh->lower[axis];
  const double tolerance =
      1e-7 * (mesh->upper[axis] - mesh->lower[axis]) + 16 * DBL_EPSILON * fabs(level);
  for (int i = 0; i < (mesh->dimension == 2 ? 3 : 9); i++) {
    const int row = i / 3;
    const double along[2] = {0.5 * (i % 3), 0.5 * row};
    const hf_mapped_point point = hf_side_map(mesh, mesh->face_side[face][0], along);
    if (fabs(point.x[axis] - level) > tolerance) return false;
  }
  return true;
}

static bool answers_to(const hf_group *group, const char *name, bool by_tag) {
  if (!by_tag) return group->name && strcmp(group->name, name) == 0;
  char *end = NULL;
  return strtol(name, &end, 10) == group->tag && end != name && *end == '\0';
}

// Several groups may have one name. Returns whether any has.
static bool select_groups(const hf_mesh *mesh, int dimension, const char *name, bool by_tag,
                          int count, bool selected[]) {
  bool found = false;
  for (int g = 0; g < mesh->groups.count; g++) {
    const hf_group *group = &mesh->groups.group[g];
    if (group->dimension != dimension || !answers_to(group, name, by_tag)) continue;
    found = true;
    for (int i = 0; i < count; i++)
      selected[i] |= dimension == mesh->dimension ? has_member(group, coarse_cell(mesh, i))
                                                  : has_face(mesh, group, i);
  }
  return found;
}

static bool select_box_side(const hf_mesh *mesh, const char *name, bool selected[]) {
  for (int side = 0; side < hf_side_count(mesh); side++) {
    if (strcmp(name, box_side_name(mesh, side)) != 0) continue;
    for (int face = 0; face < mesh->face_count; face++)
      selected[face] = is_on_box_side(mesh, side, face);
    return true;
  }
  return false;
}

// Ends the message with the names that would have done.
static hf_status refuse(const hf_mesh *mesh, int dimension) {
  enum { MAX_LISTED = 24 };
  int listed = 0;
  hf_set_message("%s; the mesh has", hf_message());
  for (int g = 0; g < mesh->groups.count; g++) {
    const hf_group *group = &mesh->groups.group[g];
    if (group->dimension != dimension || ++listed > MAX_LISTED) continue;
    hf_set_message("%s%s %d", hf_message(), listed > 1 ? "," : "", group->tag);
    if (group->name) hf_set_message("%s \"%.40s\"", hf_message(), group->name);
  }
  if (listed > MAX_LISTED) hf_set_message("%s and %d more", hf_message(), listed - MAX_LISTED);
  if (dimension == mesh->dimension)
    return hf_fail(HF_BAD_INPUT, "%s%s", hf_message(), listed ? "" : " none");
  return hf_fail(HF_BAD_INPUT, "%s%s left, right, %sbottom and top of its bounding box",
                 hf_message(), listed ? ", and" : "", mesh->dimension == 3 ? "front, back, " : "");
}

static hf_status select_by_name(const hf_mesh *mesh, int dimension, const char *name, int count,
                                bool selected[]) {
  memset(selected, 0, count * sizeof *selected);
  const bool of_cells = dimension == mesh->dimension, flat = mesh->dimension == 2;
  const bool is_group = select_groups(mesh, dimension, name, false, count, selected) ||
                        select_groups(mesh, dimension, name, true, count, selected);
  if (!is_group && (of_cells || !select_box_side(mesh, name, selected))) {
    hf_set_message("there is no %s \"%.100s\"", of_cells ? "group of cells" : "boundary", name);
    return refuse(mesh, dimension);
  }
  int any = 0;
  for (int i = 0; i < count; i++)
    any |= selected[i];
  MPI_Allreduce(MPI_IN_PLACE, &any, 1, MPI_INT, MPI_MAX, mesh->comm);
  if (any) return HF_OK;
  if (!is_group)
    hf_set_message("no %s of the rock lies along the %s of the bounding box",
                   flat ? "edge" : "face", name);
  else if (!of_cells)
    hf_set_message("no %s of the group \"%.100s\" is on the %s of the rock", flat ? "line" : "face",
                   name, flat ? "edge" : "surface");
  else
    hf_set_message("the group \"%.100s\" has no cells", name);
  return refuse(mesh, dimension);
}

hf_status hf_mesh_select_cells(const hf_mesh *mesh, const char *name, bool selected[]) {
  return select_by_name(mesh, mesh->dimension, name, mesh->cell_count, selected);
}

hf_status hf_mesh_select_faces(const hf_mesh *mesh, const char *name, bool selected[]) {
  return select_by_name(mesh, mesh->dimension - 1, name, mesh->face_count, selected);
}
