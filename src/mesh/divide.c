// Divides the coarse cells among the ranks, by the graph of their faces and overlaps.
#include "mesh/geometry.h"
#include "partition/partition.h"

#include <limits.h>
#include <math.h>

enum { HEAVIEST_FACE = 100 };

// Thin cells couple most strongly through their largest faces, and solvers suffer if those are cut.
// So a direction weighs as many of the cell's smallest sections as fit into its own.
static void weigh_directions(const hf_coarse_mesh *mesh, int cell, int most, uint8_t weight[3]) {
  double shape[HF_MAX_SHAPE_POINTS][3], normal[3][3], area[3];
  const int order = hf_coarse_shape(mesh, cell, shape);
  const hf_mapped_point middle = hf_shape_map(3, order, shape[0], (double[]){0.5, 0.5, 0.5});
  hf_conormals(&middle, normal);
  for (int d = 0; d < 3; d++)
    area[d] = hf_length(normal[d]);
  const double least = fmin(area[0], fmin(area[1], area[2]));
  for (int d = 0; d < 3; d++)
    weight[d] = (uint8_t)fmin(area[d] / least + 0.01, most);
}

static int find_neighbour(const hf_graph *graph, int cell, int end, int neighbour) {
  int i = graph->start[cell];
  while (i < end && graph->neighbour[i] != neighbour)
    i++;
  return i;
}

static hf_status weigh_faces(const hf_coarse_mesh *mesh, const int twin[], hf_arena *arena,
                             hf_graph *graph) {
  const int count = graph->start[mesh->cell_count];
  const int most = (int)fmax(1, fmin(HEAVIEST_FACE, INT_MAX / (count + 1.0))); // their sum must fit
  uint8_t *by_direction = hf_alloc(arena, mesh->cell_count, 3);
  int *weight = hf_alloc(arena, count, sizeof *weight);
  HF_TRY(hf_arena_status(arena));
  for (int cell = 0; cell < mesh->cell_count; cell++)
    weigh_directions(mesh, cell, most, by_direction + 3 * (size_t)cell);
  for (int i = 0; i < count; i++)
    weight[i] = 1;
  for (int side = 0; side < HF_SIDES * mesh->cell_count; side++) {
    if (twin[side] < 0) continue;
    const int cell = side / HF_SIDES, own = by_direction[side / 2];
    const int other = by_direction[twin[side] / 2], lighter = own < other ? own : other;
    const int i = find_neighbour(graph, cell, graph->start[cell + 1], twin[side] / HF_SIDES);
    if (lighter > weight[i]) weight[i] = lighter;
  }
  graph->edge_weight = weight;
  return HF_OK;
}

// The overlaps' sides, as 2 * overlap + which, in a chain for each cell. They count from 1.
typedef struct {
  int *first, *next;
} chains;

static chains chain_overlaps(const hf_coarse_mesh *mesh, hf_arena *arena) {
  chains c = {hf_alloc(arena, mesh->cell_count, sizeof(int)),
              hf_alloc(arena, 2 * (size_t)mesh->overlap_count, sizeof(int))};
  for (int i = 0; i < 2 * mesh->overlap_count && c.first && c.next; i++) {
    int *first = &c.first[mesh->overlaps[i / 2].side[i % 2] / HF_SIDES];
    c.next[i] = *first;
    *first = i + 1;
  }
  return c;
}

static hf_status dual_graph(const hf_coarse_mesh *mesh, const int twin[], hf_arena *arena,
                            hf_graph *graph) {
  // METIS's answer depends on the order, which goes around the cell as it is listed.
  static const int around[2][HF_SIDES] = {{2, 1, 3, 0, 4, 5}, {0, 3, 1, 2, 4, 5}};
  graph->vertex_count = mesh->cell_count;
  HF_ALLOC(arena, graph->start, (size_t)mesh->cell_count + 1);
  HF_ALLOC(arena, graph->neighbour,
           2 * ((size_t)mesh->dimension * mesh->cell_count + mesh->overlap_count));
  const chains overlaps = chain_overlaps(mesh, arena);
  HF_TRY(hf_arena_status(arena));
  for (int cell = 0, count = 0; cell < mesh->cell_count; cell++) {
    const int *sides = around[hf_coarse_is_inside_out(mesh, cell)];
    for (int i = 0; i < HF_SIDES; i++) {
      const int other = twin[HF_SIDES * cell + sides[i]];
      // Curved cells can share two faces.
      if (other >= 0 && find_neighbour(graph, cell, count, other / HF_SIDES) == count)
        graph->neighbour[count++] = other / HF_SIDES;
    }
    for (int i = overlaps.first[cell] - 1; i >= 0; i = overlaps.next[i] - 1)
      graph->neighbour[count++] = mesh->overlaps[i / 2].side[1 - i % 2] / HF_SIDES;
    graph->start[cell + 1] = count;
  }
  return mesh->dimension == 3 ? weigh_faces(mesh, twin, arena, graph) : HF_OK;
}

hf_status hf_coarse_mesh_partition(const hf_coarse_mesh *mesh, const int twin[], int parts,
                                   int part[]) {
  hf_arena scratch = {0};
  hf_graph graph = {.vertex_count = mesh->cell_count, .weight = mesh->cell_weight};
  hf_status status = parts > 1 ? dual_graph(mesh, twin, &scratch, &graph) : HF_OK;
  // METIS numbers its parts by repeated halving, so those that are dealt to one rank lie far apart.
  const int most = parts > 1 ? mesh->cell_count / parts : 1;
  const int pieces = (int)fmax(fmin(mesh->pieces, most), 1);
  if (status == HF_OK) status = hf_partition_graph(&graph, parts * pieces, part);
  for (int cell = 0; cell < mesh->cell_count && status == HF_OK; cell++)
    part[cell] %= parts;
  hf_arena_free(&scratch);
  return status;
}
