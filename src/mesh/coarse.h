// The whole coarse mesh, as generated or read. It lives only until it has been distributed.
#ifndef HF_MESH_COARSE_H
#define HF_MESH_COARSE_H

#include "base/arena.h"

#include <stdbool.h>
#include <stdint.h>

// The most cells in a coarse mesh, or on one rank: 4 * cell + side must fit an int.
enum { HF_MAX_CELLS = 500000000 };

// A set of cells (dimension 2) or of their edges (dimension 1). Groups may overlap.
typedef struct {
  int dimension, tag;
  const char *name; // or NULL
  int member_count;
  int *member; // a cell, or 4 * cell + edge
} hf_group;

// For qsort() and bsearch().
static inline int hf_compare_members(const void *a, const void *b) {
  return (*(const int *)a > *(const int *)b) - (*(const int *)a < *(const int *)b);
}

// Edge e of a cell runs from its vertex e to the next.
typedef struct {
  hf_arena arena;
  int dimension, vertex_count, cell_count;
  double (*vertex)[2];
  int (*cell_vertex)[4]; // around the cell, in either sense

  // Optional.
  double (*cell_middle)[5][2]; // second order: the middle of each edge, then of the cell
  int64_t *cell_element;       // the element of the file that each cell came from
  int *cell_weight;            // the work in each cell, for partitioning
  int split_triangles;         // if any, each became 3 cells, and each quadrilateral 4
  int group_count;
  hf_group *groups;
} hf_coarse_mesh;

// cells[d] even cells along each axis, from 0 to size[d], x fastest. A 1D strip has one row.
hf_status hf_coarse_mesh_box(int dimension, const int cells[], const double size[],
                             hf_coarse_mesh *mesh);

// The same, between the cells[d] + 1 ascending coordinates[d] of each axis.
hf_status hf_coarse_mesh_grid(int dimension, const int cells[], const double *const coordinates[],
                              hf_coarse_mesh *mesh);

// For tests and studies. Moves each interior vertex by up to `amount` (under 0.3) of its shortest
// edge; and renumbers cells and vertices, and turns or mirrors each cell's vertex list.
hf_status hf_coarse_mesh_distort(hf_coarse_mesh *mesh, double amount, uint64_t seed);
hf_status hf_coarse_mesh_shuffle(hf_coarse_mesh *mesh, uint64_t seed);

// The number by which messages name a cell.
static inline long long hf_coarse_element(const hf_coarse_mesh *mesh, int cell) {
  return mesh->cell_element ? mesh->cell_element[cell] : cell + 1;
}

// The vertex at the start (0) or the end (1) of `edge`, which is 4 * cell + e.
static inline int hf_coarse_edge_vertex(const hf_coarse_mesh *mesh, int edge, int end) {
  return mesh->cell_vertex[edge / 4][(edge + end) % 4];
}

bool hf_coarse_is_clockwise(const hf_coarse_mesh *mesh, int cell);

// The cell's points in the layout of hf_mesh.shape, with a positive Jacobian. Returns the order.
int hf_coarse_shape(const hf_coarse_mesh *mesh, int cell, double shape[][2]);

// The side of that shape which the cell's edge e becomes.
static inline int hf_coarse_side(int e, bool clockwise) {
  static const int side[2][4] = {{2, 1, 3, 0}, {0, 3, 1, 2}};
  return side[clockwise][e];
}

// twin[4 * cell + e] is the same edge in the neighbouring cell, or -1. It belongs to the arena.
// Refuses an edge that has three cells, or two on the same side.
hf_status hf_coarse_mesh_connect(const hf_coarse_mesh *mesh, hf_arena *arena, int **twin);

// part[cell], from 0 to parts - 1. A part is empty only if there are more parts than cells.
hf_status hf_coarse_mesh_partition(const hf_coarse_mesh *mesh, const int twin[], int parts,
                                   int part[]);

void hf_coarse_mesh_free(hf_coarse_mesh *mesh);

#endif
