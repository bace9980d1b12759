// Orders cells so that each aligned run of 4, 8, 16, ... of them is a compact patch.
#ifndef HF_MESH_ORDER_H
#define HF_MESH_ORDER_H

#include "mesh/mesh.h"

typedef struct {
  int cell;
  float middle[3], size[3]; // in any one unit for each axis
} hf_placed_cell;

// `shape` is laid out as the mesh's own.
hf_placed_cell hf_place_cell(const hf_mesh *mesh, int cell, const double *shape);

void hf_order_cells(int dimension, int count, hf_placed_cell cells[]);

#endif
