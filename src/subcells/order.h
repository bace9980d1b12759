// The order of the subcells. It keeps close to that of the cells, but lists each subcell after its
// neighbours against one fixed heading. An incomplete factorisation is then exact along every line.
#ifndef HF_SUBCELLS_ORDER_H
#define HF_SUBCELLS_ORDER_H

#include "space/space.h"

// Here a node is named cell * hf_nodes() + node, and one of its sides HF_SIDES * that + side.
// The side that meets this one; or HF_SIDE_BOUNDARY or HF_SIDE_REMOTE.
int hf_facing_side(const hf_space *space, int side);

// The place along its face of a side that lies on one.
int hf_face_point(const hf_space *space, int side);

// Fills order[position] and its inverse.
hf_status hf_order_nodes(const hf_space *space, int *order, int *position);

#endif
