#include "partition/partition.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

// A grid of nx by ny vertices, cut apart after every `band` rows.
static hf_graph make_grid(int nx, int ny, int band) {
  const size_t count = (size_t)nx * ny;
  hf_graph graph = {.vertex_count = nx * ny,
                    .start = calloc(count + 1, sizeof(int)),
                    .neighbour = calloc(4 * count, sizeof(int))};
  for (int v = 0, edges = 0; v < nx * ny; v++) {
    if (v % nx > 0) graph.neighbour[edges++] = v - 1;
    if (v % nx < nx - 1) graph.neighbour[edges++] = v + 1;
    if (v / nx % band > 0) graph.neighbour[edges++] = v - nx;
    if (v / nx % band < band - 1 && v / nx < ny - 1) graph.neighbour[edges++] = v + nx;
    graph.start[v + 1] = edges;
  }
  return graph;
}

typedef struct {
  int largest, empty, cut;
} quality;

static quality split_grid(int nx, int ny, int band, int parts) {
  hf_graph graph = make_grid(nx, ny, band);
  int *part = calloc(graph.vertex_count, sizeof *part), *size = calloc(parts, sizeof *size);
  assert_int_equal(hf_partition_graph(&graph, parts, part), HF_OK);
  quality result = {.empty = parts};
  for (int v = 0; v < graph.vertex_count; v++) {
    assert_in_range(part[v], 0, parts - 1);
    result.empty -= size[part[v]]++ == 0;
    if (size[part[v]] > result.largest) result.largest = size[part[v]];
    for (int i = graph.start[v]; i < graph.start[v + 1]; i++)
      result.cut += part[graph.neighbour[i]] > part[v];
  }
  free(part), free(size), free(graph.start), free(graph.neighbour);
  return result;
}

static void test_small_and_disconnected_graphs_fill_every_part_they_can(void **state) {
  (void)state;
  unsigned seed = 1;
  for (int trial = 0; trial < 400; trial++) {
    const int nx = 1 + rand_r(&seed) % 16, ny = 1 + rand_r(&seed) % 16, count = nx * ny;
    const int band = 1 + rand_r(&seed) % ny, parts = 1 + rand_r(&seed) % 24;
    const quality result = split_grid(nx, ny, band, parts);
    assert_int_equal(result.empty, parts > count ? parts - count : 0);
    assert_true(result.largest <= 1.15 * count / parts + 2);
  }
}

static void test_a_large_grid_is_balanced_and_cut_nearly_as_by_straight_lines(void **state) {
  (void)state;
  for (int side = 2; side <= 16; side *= 2) {
    const quality result = split_grid(128, 128, 128, side * side);
    assert_true(result.largest <= 1.02 * 128 * 128 / (side * side) + 1);
    assert_true(result.cut <= 1.3 * 2 * 128 * (side - 1));
  }
}

static void test_heavy_edges_are_seldom_cut(void **state) {
  (void)state;
  enum { NX = 8, NY = 40 };
  hf_graph graph = make_grid(NX, NY, NY);
  int weight[4 * NX * NY], part[NX * NY];
  for (int v = 0; v < NX * NY; v++)
    for (int i = graph.start[v]; i < graph.start[v + 1]; i++)
      weight[i] = abs(graph.neighbour[i] - v) == NX ? 100 : 1;
  graph.edge_weight = weight;
  assert_int_equal(hf_partition_graph(&graph, 4, part), HF_OK);
  int cut = 0;
  for (int v = NX; v < NX * NY; v++)
    cut += part[v] != part[v - NX];
  assert_true(cut < NX); // without weights, three whole rows are cut
  free(graph.start), free(graph.neighbour);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_small_and_disconnected_graphs_fill_every_part_they_can),
      cmocka_unit_test(test_a_large_grid_is_balanced_and_cut_nearly_as_by_straight_lines),
      cmocka_unit_test(test_heavy_edges_are_seldom_cut),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
