// The whole coarse mesh, as generated or read. It lives on rank 0, until it has been distributed.
#ifndef HF_MESH_COARSE_H
#define HF_MESH_COARSE_H

#include "base/arena.h"
#include "mesh/sides.h"

#include <stdbool.h>
#include <stdint.h>

// The most cells in a coarse mesh, or on one rank: HF_SIDES * cell + side must fit an int.
enum { HF_MAX_CELLS = 350000000 };

// A set of cells, or of their sides if its dimension is one lower than the mesh's. They may
// overlap.
typedef struct {
  int dimension, tag;
  const char *name; // or NULL
  int member_count;
  int *member; // a cell, or HF_SIDES * cell + side
} hf_group;

// For qsort() and bsearch().
static inline int hf_compare_members(const void *a, const void *b) {
  return (*(const int *)a > *(const int *)b) - (*(const int *)a < *(const int *)b);
}

// Two sides that touch without matching. The first is side 1 or 3 of its cell.
typedef struct {
  int side[2];
  double multiplier;
} hf_coarse_overlap;

// Where the cells stand in a corner-point grid: at i + nx (j + ny k), which is their place.
typedef struct {
  int size[3];     // 0 for any other mesh
  bool against[3]; // the cells' directions run against i, j or k, so that the last points up
  int *place;      // by cell
} hf_lattice;

// The i, j or k of a place, from 0.
static inline int hf_lattice_index(const hf_lattice *lattice, int place, int d) {
  const int *size = lattice->size;
  return d == 0 ? place % size[0] : d == 1 ? place / size[0] % size[1] : place / size[0] / size[1];
}

// The place at a level, counted from the top, of the column i + nx j.
static inline int hf_lattice_place(const hf_lattice *lattice, int column, int level) {
  const int k = lattice->against[2] ? level : lattice->size[2] - 1 - level;
  return column + lattice->size[0] * lattice->size[1] * k;
}

// A cell may be listed inside out. It is then read with its first two directions swapped, and its
// corners and sides are numbered as it is read.
typedef struct {
  hf_arena arena;
  int dimension, vertex_count, cell_count;
  double (*vertex)[3];
  int (*cell_vertex)[8]; // around a quadrilateral; around a hexahedron's bottom, and then its top

  // Optional.
  double (*curved)[3];   // second order: 9 or 27 points for each cell as listed, xi fastest
  int64_t *cell_element; // the element of the file that each cell came from
  int *cell_weight;      // the work in each cell, for partitioning
  int pieces;            // that each part has, far apart; 0 means 1
  int split_elements;    // triangles, tetrahedra and prisms; if any, each corner became a cell
  int group_count;
  hf_group *groups;

  // Of a corner-point grid, whose vertices do not tell which cells are joined.
  hf_lattice lattice;
  int *twin;          // see hf_coarse_mesh_connect()
  double *multiplier; // by side, as in hf_mesh
  int overlap_count;
  hf_coarse_overlap *overlaps;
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

// Lists one cell in another of its 8 or 48 ways; 0 changes nothing, and 0 to 23 are the rotations
// of a hexahedron. It leaves groups of sides as they are.
void hf_coarse_relist_cell(hf_coarse_mesh *mesh, int cell, int symmetry);

// The number by which messages name a cell.
static inline long long hf_coarse_element(const hf_coarse_mesh *mesh, int cell) {
  return mesh->cell_element ? mesh->cell_element[cell] : cell + 1;
}

bool hf_coarse_is_inside_out(const hf_coarse_mesh *mesh, int cell);

// Corners are numbered with xi fastest. This is where one stands in cell_vertex, and back.
static inline int hf_listed_corner(int corner) {
  return corner ^ (corner >> 1 & 1);
}

static inline int hf_coarse_corner(const hf_coarse_mesh *mesh, int cell, bool inside_out,
                                   int corner) {
  const bool swaps = inside_out && (corner ^ corner >> 1) & 1;
  return mesh->cell_vertex[cell][hf_listed_corner(swaps ? corner ^ 3 : corner)];
}

// The vertices of a side, by its own coordinates. In two dimensions the last two are -1.
typedef struct {
  int vertex[4];
} hf_side_corners;

static inline hf_side_corners hf_coarse_side_corners(const hf_coarse_mesh *mesh, int side,
                                                     bool inside_out) {
  static const int corner[HF_SIDES][4] = {{0, 2, 4, 6}, {1, 3, 5, 7}, {0, 1, 4, 5},
                                          {2, 3, 6, 7}, {0, 1, 2, 3}, {4, 5, 6, 7}};
  hf_side_corners corners = {{-1, -1, -1, -1}};
  for (int i = 0; i < 2 * mesh->dimension - 2; i++)
    corners.vertex[i] =
        hf_coarse_corner(mesh, side / HF_SIDES, inside_out, corner[side % HF_SIDES][i]);
  return corners;
}

// The same as points, in three dimensions.
void hf_coarse_side_points(const hf_coarse_mesh *mesh, int side, double corner[4][3]);

// The turn from one side's coordinates to the other's, or -1 if they are not the same face.
int hf_turn_between(const hf_side_corners *from, const hf_side_corners *to);

// The side of the cell, as HF_SIDES * cell + side, that is this face; or -1.
int hf_coarse_find_side(const hf_coarse_mesh *mesh, int cell, const hf_side_corners *face);

// The cell's points in the layout of hf_mesh.shape, with a positive Jacobian. Returns the order.
int hf_coarse_shape(const hf_coarse_mesh *mesh, int cell, double shape[][3]);

// twin[HF_SIDES * cell + side] is the same face in the neighbouring cell, or -1, as it is for the
// two sides that a quadrilateral lacks. It belongs to the arena. Refuses a face that has three
// cells, or two on the same side.
hf_status hf_coarse_mesh_connect(const hf_coarse_mesh *mesh, hf_arena *arena, int **twin);

// part[cell], from 0 to parts - 1. A part is empty only if there are more parts than cells.
hf_status hf_coarse_mesh_partition(const hf_coarse_mesh *mesh, const int twin[], int parts,
                                   int part[]);

void hf_coarse_mesh_free(hf_coarse_mesh *mesh);

#endif
