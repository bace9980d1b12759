// One rank's part of a mesh of quadrilaterals or hexahedra. There are no ghost cells: ranks meet at
// shared faces.
//
// A cell is the image of the unit square or cube under a map with a positive Jacobian. sides.h
// names its sides. Points have three coordinates, of which the last is 0 in two dimensions.
#ifndef HF_MESH_MESH_H
#define HF_MESH_MESH_H

#include "base/arena.h"
#include "mesh/coarse.h"
#include "mesh/overlaps.h"
#include "mesh/sides.h"

#include <stdbool.h>
#include <stdint.h>

enum { HF_SIDE_BOUNDARY = -1, HF_SIDE_REMOTE = -2 };

// Every group of the coarse mesh, with those of its members that this rank refined, ascending: a
// coarse cell, or HF_SIDES * coarse cell + side on the boundary. Use them through mesh/groups.h.
typedef struct {
  hf_arena arena;
  int count;
  hf_group *group;
} hf_mesh_groups;

typedef struct {
  hf_arena arena;
  MPI_Comm comm; // borrowed
  int rank, ranks;
  int dimension;
  double lower[3], upper[3]; // the whole mesh's bounding box, before any cell was removed

  // Cells are ordered so that each aligned run of 4, 8, 16, 32, ... is a compact patch.
  int cell_count; // may be 0
  int64_t global_cell_count;
  int64_t *cell_id; // unique, below id_limit, the same on any ranks; x fastest on a plain box
  int64_t id_limit; // global_cell_count before any cell was removed
  int (*cell_face)[HF_SIDES];     // by side
  uint8_t (*cell_turn)[HF_SIDES]; // both ranks give a shared face the same coordinates
  int shape_order;                // 1, or 2 for curved cells
  double (*shape)[3]; // shape_order + 1 equally spaced points along each direction, xi fastest

  // Private faces come first, in the order in which the cells reach them; shared faces follow.
  int face_count, private_face_count;
  int (*face_side)[2]; // [0] is a local side; [1] a local side, HF_SIDE_BOUNDARY or HF_SIDE_REMOTE

  // Neighbour i shares faces neighbour_start[i] to neighbour_start[i + 1] - 1, and numbers them in
  // the same order. Ranks ascend, and neighbour_start[0] is private_face_count.
  int neighbour_count;
  int *neighbour_rank, *neighbour_start;

  // Of a corner-point grid; 0 for other meshes. Its cells have their directions along or against
  // i, j and k, and no side is turned. The sides of a face may lie apart, where it
  // bridges a pinch-out. A side of no area, or with a multiplier of 0, is a boundary face.
  hf_lattice lattice;
  hf_overlaps overlaps;
  // Of the transmissibility of the side's face, and so the same for both its sides. It is 1 on the
  // boundary. NULL, on every rank, if all are 1.
  double (*multiplier)[HF_SIDES];

  // With m = 2^refine, child (i, j) of a coarse cell has the id (coarse cell * m + j) * m + i, and
  // likewise in three dimensions.
  int refine;
  hf_mesh_groups groups;
} hf_mesh;

enum { HF_MAX_SHAPE_POINTS = 27, HF_MAX_REFINE = 14 };

static inline int hf_side_count(const hf_mesh *mesh) {
  return 2 * mesh->dimension;
}

static inline int hf_shape_points(const hf_mesh *mesh) {
  const int n = mesh->shape_order + 1;
  return mesh->dimension == 2 ? n * n : n * n * n;
}

// The cell's points are mesh->shape[hf_shape_start(mesh, cell)] and those that follow.
static inline size_t hf_shape_start(const hf_mesh *mesh, int cell) {
  return (size_t)cell * (size_t)hf_shape_points(mesh);
}

// Collective. Rank 0 partitions its coarse mesh, and the others' are not read. Each rank splits its
// cells in four or eight, `refine` times. Cells of weight 0 are left out, as if they were removed.
hf_status hf_mesh_create(MPI_Comm comm, const hf_coarse_mesh *coarse, int refine, hf_mesh *mesh);

// Collective. Leaves out the cells with keep[cell] false; faces to them become boundary faces that
// belong to no group. Renumbers cells and faces; old_cell[new cell] says where each came from.
hf_status hf_mesh_remove_cells(hf_mesh *mesh, const bool keep[], int old_cell[]);

// Collective. Adds up values[cell] over the children of each coarse cell. Only rank 0 gets the
// sums, which belong to the arena.
hf_status hf_mesh_sum_children(const hf_mesh *mesh, const double values[], hf_arena *arena,
                               double **sums);

// Collective. Whether removing cells would leave the ranks out of balance. If so, it gives weights
// to rank 0's coarse cells, with which a mesh made anew does better.
hf_status hf_mesh_weigh_kept_cells(const hf_mesh *mesh, const bool keep[], hf_coarse_mesh *coarse,
                                   bool *weighed);

// Collective. label[cell] is the lowest cell_id that the cell can reach through faces and overlaps.
hf_status hf_mesh_label_components(const hf_mesh *mesh, int64_t label[]);

void hf_mesh_free(hf_mesh *mesh);

#endif
