// Splits a graph into parts of equal weight with few edges between them.
#ifndef HF_PARTITION_PARTITION_H
#define HF_PARTITION_PARTITION_H

#include "base/status.h"

// Undirected, with each edge listed once from each end, and no loops. It may be disconnected.
typedef struct {
  int vertex_count;
  int *start; // v's neighbours are neighbour[start[v]] to neighbour[start[v + 1] - 1]
  int *neighbour;
  const int *weight;      // by vertex, not negative; or NULL for all alike. Tiny graphs ignore it.
  const int *edge_weight; // as `neighbour`, positive and the same from both ends; or NULL
} hf_graph;

// part[vertex], from 0 to parts - 1, and the same each time. A part is empty only if there are more
// parts than vertices. Parts need not be connected.
hf_status hf_partition_graph(const hf_graph *graph, int parts, int part[]);

#endif
