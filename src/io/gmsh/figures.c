#include "io/gmsh/figures.h"

#include <stddef.h>

// clang-format off
static const hf_figure point = {0, 1, 1, {0x01}, {0x01}, {{0}}};
static const hf_figure line = {1, 2, 3, {0x03}, {0x01, 0x02}, {{0, 1}}};
static const hf_figure triangle = {2, 3, 6, {0x07}, {0x01, 0x02, 0x04}, {{0, 1}, {1, 2}, {2, 0}}};
static const hf_figure quadrilateral = {
    2, 4, 9, {0x03, 0x0c}, {0x05, 0x06, 0x0a, 0x09}, {{0, 1}, {1, 2}, {2, 3}, {3, 0}, {0, 2}}};
static const hf_figure tetrahedron = {
    3, 4, 10, {0x0f}, {0x01, 0x02, 0x04, 0x08}, {{0, 1}, {1, 2}, {2, 0}, {3, 0}, {3, 2}, {3, 1}}};
static const hf_figure prism = {
    3, 6, 18, {0x07, 0x30}, {0x11, 0x12, 0x14, 0x21, 0x22, 0x24},
    {{0, 1}, {0, 2}, {0, 3}, {1, 2}, {1, 4}, {2, 5}, {3, 4}, {3, 5}, {4, 5},
     {0, 4}, {0, 5}, {1, 5}}};
static const hf_figure hexahedron = {
    3, 8, 27, {0x03, 0x0c, 0x30}, {0x15, 0x16, 0x1a, 0x19, 0x25, 0x26, 0x2a, 0x29},
    {{0, 1}, {0, 3}, {0, 4}, {1, 2}, {1, 5}, {2, 3}, {2, 6}, {3, 7}, {4, 5}, {4, 7}, {5, 6}, {6, 7},
     {0, 2}, {0, 5}, {0, 7}, {1, 6}, {2, 7}, {4, 6}, {0, 6}}};
// clang-format on

const hf_figure *hf_gmsh_figure(int type, int *node_count) {
  static const struct {
    const hf_figure *figure;
    int node_count;
  } types[] = {[1] = {&line, 2},          [2] = {&triangle, 3},       [3] = {&quadrilateral, 4},
               [4] = {&tetrahedron, 4},   [5] = {&hexahedron, 8},     [6] = {&prism, 6},
               [8] = {&line, 3},          [9] = {&triangle, 6},       [10] = {&quadrilateral, 9},
               [11] = {&tetrahedron, 10}, [12] = {&hexahedron, 27},   [13] = {&prism, 18},
               [15] = {&point, 1},        [16] = {&quadrilateral, 8}, [17] = {&hexahedron, 20},
               [18] = {&prism, 15}};
  if (type < 0 || type >= (int)(sizeof types / sizeof *types)) return NULL;
  *node_count = types[type].node_count;
  return types[type].figure;
}

static int count_bits(int bits) {
  return __builtin_popcount(bits);
}

bool hf_figure_has_edge(const hf_figure *figure, int from, int to) {
  return count_bits(figure->corner[from] ^ figure->corner[to]) == 2;
}

void hf_figure_piece(const hf_figure *figure, int corner, int part[8]) {
  part[0] = figure->corner[corner];
  for (int step = 1, count = 1; step < figure->corner_count; step++) {
    const int other = (corner + step) % figure->corner_count;
    if (!hf_figure_has_edge(figure, corner, other)) continue;
    for (int i = 0; i < count; i++)
      part[count + i] = part[i] | figure->corner[other];
    count *= 2;
  }
}

// Blends the earlier nodes that bound a part: halves of those with one dimension fewer, less
// quarters of those with two, and so on.
static void blend(hf_figure_map *map, int node) {
  static const double weight[4] = {0, 0.5, -0.25, 0.125};
  const int part = map->part[node];
  for (int d = 0; d < 3; d++)
    map->point[part][d] = 0;
  for (int i = 0; i < node; i++) {
    if (map->part[i] & ~part) continue;
    for (int d = 0; d < 3; d++)
      map->point[part][d] += weight[count_bits(part ^ map->part[i])] * map->point[map->part[i]][d];
  }
}

void hf_figure_map_init(hf_figure_map *map, const hf_figure *figure, int node_count,
                        const double *const node[]) {
  map->figure = figure;
  map->origin = node[0];
  for (int i = 0; i < figure->node_count; i++) {
    const int later = i - figure->corner_count;
    map->part[i] = later < 0 ? figure->corner[i]
                             : figure->corner[figure->between[later][0]] |
                                   figure->corner[figure->between[later][1]];
    if (i >= node_count) blend(map, i);
    for (int d = 0; i < node_count && d < 3; d++)
      map->point[map->part[i]][d] = node[i][d] - map->origin[d];
  }
}

// A node's shape function has one term for each factor: of a vertex, or of the middle of an edge.
static double shape_function(const hf_figure *figure, int part, const double barycentric[]) {
  double product = 1;
  for (int f = 0; f < 3 && figure->factor[f]; f++) {
    const int bits = part & figure->factor[f], rest = bits & (bits - 1);
    const double first = barycentric[__builtin_ctz(bits)];
    product *= rest ? 4 * first * barycentric[__builtin_ctz(rest)] : first * (2 * first - 1);
  }
  return product;
}

void hf_figure_point(const hf_figure_map *map, int count, const int part[], double x[3]) {
  const hf_figure *figure = map->figure;
  double barycentric[HF_FIGURE_BITS] = {0}, offset[3] = {0};
  int whole = 0;
  for (int i = 0; i < count; i++) {
    whole |= part[i];
    for (int f = 0; f < 3 && figure->factor[f]; f++) {
      const int bits = part[i] & figure->factor[f];
      const double share = 1.0 / (count * count_bits(bits));
      for (int rest = bits; rest; rest &= rest - 1)
        barycentric[__builtin_ctz(rest)] += share;
    }
  }
  for (int i = 0; i < figure->node_count; i++) {
    if (map->part[i] & ~whole) continue;
    const double weight = shape_function(figure, map->part[i], barycentric);
    for (int d = 0; d < 3; d++)
      offset[d] += weight * map->point[map->part[i]][d];
  }
  for (int d = 0; d < 3; d++)
    x[d] = map->origin[d] + offset[d];
}
