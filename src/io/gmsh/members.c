// From groups of elements to groups of cells and sides. Those of other dimensions are left out.
#include "io/gmsh/assembly.h"

#include <string.h>

static bool is_face(const hf_gmsh_assembly *work, const hf_gmsh_element *element) {
  return element->figure->dimension == work->mesh->dimension - 1;
}

// The same in any order.
static uint64_t face_key(int count, const int vertex[]) {
  uint64_t sum = 0;
  for (int i = 0; i < count; i++)
    sum += hf_table_hash(vertex[i]);
  return sum;
}

// A side that a face covers begins at one of the face's corners, as a split cell does.
static hf_status index_sides_near_faces(hf_gmsh_assembly *work) {
  const hf_coarse_mesh *mesh = work->mesh;
  const int count = 2 * mesh->dimension - 2;
  bool *on_face = hf_alloc(&work->scratch, mesh->vertex_count, sizeof *on_face);
  HF_TRY(hf_arena_status(&work->scratch));
  for (int e = 0; e < work->contents->element_count; e++) {
    const hf_gmsh_element *element = &work->contents->elements[e];
    for (int i = 0; is_face(work, element) && i < element->figure->corner_count; i++)
      on_face[hf_gmsh_nodes(work->contents, element)[i]] = true;
  }
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    const bool inside_out = hf_coarse_is_inside_out(mesh, cell);
    for (int side = HF_SIDES * cell; side < HF_SIDES * cell + 2 * mesh->dimension; side++) {
      const hf_side_corners corners = hf_coarse_side_corners(mesh, side, inside_out);
      if (on_face[corners.vertex[0]])
        HF_TRY(hf_table_set(&work->side_of_face, face_key(count, corners.vertex), side));
    }
  }
  return HF_OK;
}

// The side that lies at one corner of a split face, or -1.
static int find_piece(const hf_gmsh_assembly *work, const hf_gmsh_element *face, int piece) {
  const int count = 1 << face->figure->dimension;
  int part[8], vertex[4] = {hf_gmsh_nodes(work->contents, face)[piece]};
  hf_figure_piece(face->figure, piece, part);
  for (int i = 1; i < count; i++)
    vertex[i] =
        hf_table_find(&work->vertex_of_part, hf_gmsh_part_key(work->contents, face, part[i]));
  return hf_table_find(&work->side_of_face, face_key(count, vertex));
}

// The cells or sides that an element became. A face that is no cell's side becomes none.
static int find_members(const hf_gmsh_assembly *work, int e, int members[8]) {
  const hf_gmsh_element *element = &work->contents->elements[e];
  const int corners = element->figure->corner_count;
  const bool split = work->mesh->split_elements > 0;
  int count = 0;
  for (int cell = work->first_cell[e]; cell < work->first_cell[e + 1]; cell++)
    members[count++] = cell;
  for (int piece = 0; is_face(work, element) && piece < (split ? corners : 1); piece++) {
    const int *node = hf_gmsh_nodes(work->contents, element);
    members[count] = split ? find_piece(work, element, piece)
                           : hf_table_find(&work->side_of_face, face_key(corners, node));
    count += members[count] >= 0;
  }
  return count;
}

hf_status hf_gmsh_make_groups(hf_gmsh_assembly *work) {
  const hf_gmsh_contents *contents = work->contents;
  hf_coarse_mesh *mesh = work->mesh;
  HF_TRY(index_sides_near_faces(work));
  HF_ALLOC(&mesh->arena, mesh->groups, contents->group_count);
  HF_TRY(hf_arena_status(&mesh->arena));
  int members[8];
  for (int i = 0; i < contents->membership_count; i++)
    mesh->groups[contents->memberships[i].group].member_count +=
        find_members(work, contents->memberships[i].element, members);
  for (int g = 0; g < contents->group_count; g++) {
    hf_group group = contents->groups[g];
    HF_ALLOC(&mesh->arena, group.member, mesh->groups[g].member_count);
    if (group.name) group.name = hf_copy_string(&mesh->arena, group.name);
    mesh->groups[g] = group;
  }
  HF_TRY(hf_arena_status(&mesh->arena));
  for (int i = 0; i < contents->membership_count; i++) {
    hf_group *group = &mesh->groups[contents->memberships[i].group];
    const int count = find_members(work, contents->memberships[i].element, members);
    memcpy(group->member + group->member_count, members, count * sizeof *members);
    group->member_count += count;
  }
  for (int g = 0; g < contents->group_count; g++) {
    const int lower = mesh->dimension - mesh->groups[g].dimension;
    if (lower == 0 || lower == 1) mesh->groups[mesh->group_count++] = mesh->groups[g];
  }
  return HF_OK;
}
