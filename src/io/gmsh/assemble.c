// From elements to cells. If there is a triangle, a tetrahedron or a prism among them, every one is
// split into a cell for each corner, which keeps the mesh conforming and the geometry exact.
#include "io/gmsh/assembly.h"

#include <limits.h>
#include <math.h>
#include <string.h>

static bool is_cell(const hf_gmsh_assembly *work, const hf_gmsh_element *element) {
  return element->figure->dimension == work->mesh->dimension;
}

static void map_element(const hf_gmsh_contents *contents, const hf_gmsh_element *element,
                        hf_figure_map *map) {
  const double *node[HF_GMSH_MAX_NODES] = {0};
  for (int i = 0; i < element->node_count; i++)
    node[i] = contents->nodes[hf_gmsh_nodes(contents, element)[i]].x;
  hf_figure_map_init(map, element->figure, element->node_count, node);
}

static size_t curved_points(const hf_coarse_mesh *mesh) {
  return mesh->dimension == 2 ? 9 : 27;
}

// The cell's corners lie in the middles of these parts.
static void curve_cell(hf_coarse_mesh *mesh, int cell, const hf_figure_map *map, const int part[]) {
  for (size_t point = 0; point < curved_points(mesh); point++) {
    int corner[8] = {0}, nearest[8], count = 1;
    for (int d = 0, rest = (int)point; rest > 0; d++, rest /= 3) {
      for (int i = 0; rest % 3 > 0 && i < count; i++)
        corner[rest % 3 == 1 ? count + i : i] = corner[i] | 1 << d;
      if (rest % 3 == 1) count *= 2;
    }
    for (int i = 0; i < count; i++)
      nearest[i] = part[corner[i]];
    double *x = mesh->curved[cell * curved_points(mesh) + point];
    hf_figure_point(map, count, nearest, x);
    if (mesh->dimension == 2) x[2] = 0;
  }
}

// Adds it if no neighbour has.
static hf_status find_middle(hf_gmsh_assembly *work, const hf_gmsh_element *element,
                             const hf_figure_map *map, int part, bool shared, int *vertex) {
  hf_coarse_mesh *mesh = work->mesh;
  const uint64_t key = hf_gmsh_part_key(work->contents, element, part);
  *vertex = shared ? hf_table_find(&work->vertex_of_part, key) : -1;
  if (*vertex >= 0) return HF_OK;
  *vertex = mesh->vertex_count++;
  hf_figure_point(map, 1, &part, mesh->vertex[*vertex]);
  if (mesh->dimension == 2) mesh->vertex[*vertex][2] = 0;
  return shared ? hf_table_set(&work->vertex_of_part, key, *vertex) : HF_OK;
}

static hf_status split_element(hf_gmsh_assembly *work, const hf_gmsh_element *element,
                               int first_cell) {
  hf_coarse_mesh *mesh = work->mesh;
  const int last = (1 << mesh->dimension) - 1;
  hf_figure_map map;
  map_element(work->contents, element, &map);
  int vertex[HF_FIGURE_PARTS], part[8];
  memset(vertex, -1, sizeof vertex);
  for (int piece = 0; piece < element->figure->corner_count; piece++) {
    hf_figure_piece(element->figure, piece, part);
    vertex[part[0]] = hf_gmsh_nodes(work->contents, element)[piece];
    for (int corner = 0; corner <= last; corner++) {
      int *middle = &vertex[part[corner]];
      if (*middle < 0)
        HF_TRY(find_middle(work, element, &map, part[corner], corner < last, middle));
      mesh->cell_vertex[first_cell + piece][hf_listed_corner(corner)] = *middle;
    }
    if (mesh->curved) curve_cell(mesh, first_cell + piece, &map, part);
  }
  return HF_OK;
}

static void copy_element(hf_gmsh_assembly *work, const hf_gmsh_element *element, int cell) {
  hf_coarse_mesh *mesh = work->mesh;
  int part[8] = {0};
  for (int i = 0; i < element->figure->corner_count; i++) {
    mesh->cell_vertex[cell][i] = hf_gmsh_nodes(work->contents, element)[i];
    part[hf_listed_corner(i)] = element->figure->corner[i];
  }
  if (!mesh->curved) return;
  hf_figure_map map;
  map_element(work->contents, element, &map);
  curve_cell(mesh, cell, &map, part);
}

// Nodes that no cell uses may lie anywhere.
static hf_status check_flat(const hf_gmsh_assembly *work) {
  const hf_gmsh_contents *contents = work->contents;
  const double *first = NULL;
  double reach = 0, rise = 0;
  long long steepest = 0;
  for (int e = 0; e < contents->element_count; e++) {
    const hf_gmsh_element *element = &contents->elements[e];
    for (int i = 0; is_cell(work, element) && i < element->node_count; i++) {
      const double *x = contents->nodes[hf_gmsh_nodes(contents, element)[i]].x;
      if (!first) first = x;
      const double distance = fabs(x[0] - first[0]) + fabs(x[1] - first[1]);
      if (distance > reach) reach = distance;
      if (fabs(x[2] - first[2]) <= fabs(rise)) continue;
      rise = x[2] - first[2];
      steepest = element->number;
    }
  }
  if (!first)
    return hf_fail(HF_BAD_INPUT,
                   "there are no triangles or quadrilaterals, and no solids; mesh with gmsh -2 or "
                   "-3, and if there is a Physical Curve, add a Physical Surface or Volume, or "
                   "Gmsh saves only the lines");
  if (fabs(rise) <= 1e-6 * reach) return HF_OK;
  return hf_fail(
      HF_BAD_INPUT,
      "element %lld reaches z = %g, but the mesh starts at z = %g: a 2D mesh must lie in "
      "x and y, and a 3D mesh needs solids (use gmsh -3, and if there is a Physical "
      "Surface, add a Physical Volume)",
      steepest, first[2] + rise, first[2]);
}

static hf_status allocate_cells(hf_gmsh_assembly *work) {
  const hf_gmsh_contents *contents = work->contents;
  hf_coarse_mesh *mesh = work->mesh;
  bool curved = false;
  for (int e = 0; e < contents->element_count; e++) {
    const hf_gmsh_element *element = &contents->elements[e];
    if (!is_cell(work, element)) continue;
    mesh->split_elements += element->figure->corner_count < 1 << mesh->dimension;
    curved |= element->node_count > element->figure->corner_count;
  }
  HF_ALLOC(&work->scratch, work->first_cell, (size_t)contents->element_count + 1);
  HF_TRY(hf_arena_status(&work->scratch));
  size_t most_vertices = contents->node_count; // pages that stay untouched cost nothing
  for (int e = 0; e < contents->element_count; e++) {
    if (is_cell(work, &contents->elements[e])) {
      const int corners = contents->elements[e].figure->corner_count;
      mesh->cell_count += mesh->split_elements ? corners : 1;
      if (mesh->split_elements)
        most_vertices += mesh->dimension == 2 ? corners + 1 : 2 * corners + 3;
    }
    work->first_cell[e + 1] = mesh->cell_count;
  }
  if (mesh->cell_count > HF_MAX_CELLS || most_vertices > INT_MAX)
    return hf_fail(HF_BAD_INPUT, "the elements split into %d cells; at most %d fit",
                   mesh->cell_count, HF_MAX_CELLS);
  HF_ALLOC(&mesh->arena, mesh->vertex, most_vertices);
  HF_ALLOC(&mesh->arena, mesh->cell_vertex, mesh->cell_count);
  HF_ALLOC(&mesh->arena, mesh->cell_element, mesh->cell_count);
  if (curved) HF_ALLOC(&mesh->arena, mesh->curved, mesh->cell_count * curved_points(mesh));
  return hf_arena_status(&mesh->arena);
}

static hf_status make_cells(hf_gmsh_assembly *work) {
  const hf_gmsh_contents *contents = work->contents;
  hf_coarse_mesh *mesh = work->mesh;
  for (; mesh->vertex_count < contents->node_count; mesh->vertex_count++)
    memcpy(mesh->vertex[mesh->vertex_count], contents->nodes[mesh->vertex_count].x,
           mesh->dimension * sizeof **mesh->vertex);
  for (int e = 0; e < contents->element_count; e++) {
    const hf_gmsh_element *element = &contents->elements[e];
    if (!is_cell(work, element)) continue;
    for (int cell = work->first_cell[e]; cell < work->first_cell[e + 1]; cell++)
      mesh->cell_element[cell] = element->number;
    if (mesh->split_elements)
      HF_TRY(split_element(work, element, work->first_cell[e]));
    else
      copy_element(work, element, work->first_cell[e]);
  }
  return HF_OK;
}

static hf_status assemble(hf_gmsh_assembly *work) {
  work->mesh->dimension = 2;
  for (int e = 0; e < work->contents->element_count; e++)
    if (work->contents->elements[e].figure->dimension == 3) work->mesh->dimension = 3;
  if (work->mesh->dimension == 2) HF_TRY(check_flat(work));
  HF_TRY(allocate_cells(work));
  HF_TRY(make_cells(work));
  return hf_gmsh_make_groups(work);
}

hf_status hf_gmsh_assemble(const hf_gmsh_contents *contents, hf_coarse_mesh *mesh) {
  hf_gmsh_assembly work = {.contents = contents, .mesh = mesh};
  const hf_status status = assemble(&work);
  hf_arena_free(&work.scratch);
  hf_table_free(&work.vertex_of_part);
  hf_table_free(&work.side_of_face);
  return status;
}
