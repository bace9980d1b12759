#include "mesh/coarse.h"

#include "partition/partition.h"

#include <string.h>

bool hf_coarse_is_clockwise(const hf_coarse_mesh *mesh, int cell) {
  const int *corner = mesh->cell_vertex[cell];
  const double *a = mesh->vertex[corner[0]], *b = mesh->vertex[corner[1]];
  const double *c = mesh->vertex[corner[2]], *d = mesh->vertex[corner[3]];
  return (c[0] - a[0]) * (d[1] - b[1]) < (c[1] - a[1]) * (d[0] - b[0]);
}

int hf_coarse_shape(const hf_coarse_mesh *mesh, int cell, double shape[][2]) {
  // Corners are 0 to 3, middles 4 to 8. A clockwise cell is read transposed.
  static const int layout[2][3][3] = {{{0, 1}, {3, 2}}, {{0, 4, 1}, {7, 8, 5}, {3, 6, 2}}};
  const int order = mesh->cell_middle ? 2 : 1;
  const bool clockwise = hf_coarse_is_clockwise(mesh, cell);
  for (int j = 0; j <= order; j++)
    for (int i = 0; i <= order; i++) {
      const int node = clockwise ? layout[order - 1][i][j] : layout[order - 1][j][i];
      const double *x = order == 2 && node >= 4 ? mesh->cell_middle[cell][node - 4]
                                                : mesh->vertex[mesh->cell_vertex[cell][node]];
      memcpy(shape[j * (order + 1) + i], x, sizeof *shape);
    }
  return order;
}

static hf_status join(const hf_coarse_mesh *mesh, const bool clockwise[], int first, int second,
                      int twin[]) {
  const long long a = hf_coarse_element(mesh, first / 4), b = hf_coarse_element(mesh, second / 4);
  if (twin[first] >= 0)
    return hf_fail(HF_BAD_INPUT, "elements %lld, %lld and %lld share one edge; at most two may", a,
                   b, hf_coarse_element(mesh, twin[first] / 4));
  if (hf_coarse_edge_vertex(mesh, first, clockwise[first / 4]) ==
      hf_coarse_edge_vertex(mesh, second, clockwise[second / 4]))
    return hf_fail(HF_BAD_INPUT,
                   "the mesh is tangled: elements %lld and %lld lie on the same side of their "
                   "common edge, so they overlap",
                   a, b);
  twin[first] = second;
  twin[second] = first;
  return HF_OK;
}

// Chains the edges by their lower vertex, and matches those of one chain by their upper vertex.
static hf_status match_edges(const hf_coarse_mesh *mesh, hf_arena *scratch, int twin[]) {
  const int edge_count = 4 * mesh->cell_count;
  int *head = hf_alloc(scratch, mesh->vertex_count, sizeof *head);
  int *next = hf_alloc(scratch, edge_count, sizeof *next);
  struct {
    int lower, edge;
  } *reached = hf_alloc(scratch, mesh->vertex_count, sizeof *reached);
  bool *clockwise = hf_alloc(scratch, mesh->cell_count, sizeof *clockwise);
  HF_TRY(hf_arena_status(scratch));

  for (int cell = 0; cell < mesh->cell_count; cell++)
    clockwise[cell] = hf_coarse_is_clockwise(mesh, cell);
  for (int vertex = 0; vertex < mesh->vertex_count; vertex++)
    head[vertex] = reached[vertex].lower = -1;
  for (int edge = edge_count - 1; edge >= 0; edge--) {
    const int a = hf_coarse_edge_vertex(mesh, edge, 0), b = hf_coarse_edge_vertex(mesh, edge, 1);
    const int lower = a < b ? a : b;
    next[edge] = head[lower];
    head[lower] = edge;
    twin[edge] = -1;
  }
  for (int lower = 0; lower < mesh->vertex_count; lower++)
    for (int edge = head[lower]; edge >= 0; edge = next[edge]) {
      const int upper =
          hf_coarse_edge_vertex(mesh, edge, hf_coarse_edge_vertex(mesh, edge, 0) == lower);
      if (reached[upper].lower == lower)
        HF_TRY(join(mesh, clockwise, reached[upper].edge, edge, twin));
      reached[upper].lower = lower;
      reached[upper].edge = edge;
    }
  return HF_OK;
}

hf_status hf_coarse_mesh_connect(const hf_coarse_mesh *mesh, hf_arena *arena, int **twin) {
  HF_ALLOC(arena, *twin, 4 * (size_t)mesh->cell_count);
  HF_TRY(hf_arena_status(arena));
  hf_arena scratch = {0};
  const hf_status status = match_edges(mesh, &scratch, *twin);
  hf_arena_free(&scratch);
  return status;
}

static hf_status dual_graph(int cell_count, const int twin[], hf_arena *arena, hf_graph *graph) {
  graph->vertex_count = cell_count;
  HF_ALLOC(arena, graph->start, (size_t)cell_count + 1);
  HF_ALLOC(arena, graph->neighbour, 4 * (size_t)cell_count);
  HF_TRY(hf_arena_status(arena));
  for (int cell = 0, count = 0; cell < cell_count; cell++) {
    for (int edge = 4 * cell; edge < 4 * cell + 4; edge++) {
      bool is_new = twin[edge] >= 0; // curved cells can share two edges
      for (int i = graph->start[cell]; is_new && i < count; i++)
        is_new = graph->neighbour[i] != twin[edge] / 4;
      if (is_new) graph->neighbour[count++] = twin[edge] / 4;
    }
    graph->start[cell + 1] = count;
  }
  return HF_OK;
}

hf_status hf_coarse_mesh_partition(const hf_coarse_mesh *mesh, const int twin[], int parts,
                                   int part[]) {
  hf_arena scratch = {0};
  hf_graph graph = {.weight = mesh->cell_weight};
  hf_status status = dual_graph(mesh->cell_count, twin, &scratch, &graph);
  if (status == HF_OK) status = hf_partition_graph(&graph, parts, part);
  hf_arena_free(&scratch);
  return status;
}

void hf_coarse_mesh_free(hf_coarse_mesh *mesh) {
  hf_arena_free(&mesh->arena);
  *mesh = (hf_coarse_mesh){0};
}
