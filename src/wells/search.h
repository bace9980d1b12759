// Finding the cells and the sides that a segment meets, without looking at all the others.
#ifndef HF_WELLS_SEARCH_H
#define HF_WELLS_SEARCH_H

#include "mesh/geometry.h"
#include "wells/vectors.h"

// A binary tree of boxes over runs of this rank's cells, which the mesh keeps compact.
typedef struct {
  const hf_mesh *mesh;
  int leaves;          // a power of two
  double (*box)[2][3]; // node 1 is the root, and node i has the children 2 i and 2 i + 1
} hf_search;

// The arrays belong to the arena; check its status before use.
void hf_search_init(hf_search *search, const hf_mesh *mesh, hf_arena *arena);

// The first cell from `start` on whose bounds the segment touches, or -1. Its run may be 0.
int hf_next_cell_near(const hf_search *search, hf_segment segment, int start);

// The first that holds the point, and where. In two dimensions, place[2] is one half.
int hf_next_cell_at(const hf_search *search, hf_vector x, int start, double place[3]);

enum { HF_MAX_CROSSINGS = 5 };

// The t at which the segment's whole line passes through a side, some perhaps twice; their count.
int hf_cross_side(const hf_mesh *mesh, int side, hf_segment segment, double t[HF_MAX_CROSSINGS]);

// The columns of the Jacobian: on a parallelepiped, its edges.
void hf_tangents(const hf_mapped_point *at, hf_vector tangent[3]);

// Room for one more item in a list that began empty, which may move. NULL if the arena fails.
void *hf_make_room(hf_arena *arena, void *items, int count, size_t size);

#endif
