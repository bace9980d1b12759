// Finds cells and boundary faces by name.
//
// Both calls are collective. They set every entry of `selected`, and give HF_BAD_INPUT, with the
// names that the mesh does have, for a name that is unknown or selects nothing on any rank.
#ifndef HF_MESH_GROUPS_H
#define HF_MESH_GROUPS_H

#include "mesh/mesh.h"

// selected[cell]. `name` is a group's name, or else its tag.
hf_status hf_mesh_select_cells(const hf_mesh *mesh, const char *name, bool selected[]);

// selected[face], on the boundary only. `name` is a group's name, or else its tag, or else left,
// right, bottom or top of the bounding box, and in three dimensions front or back.
hf_status hf_mesh_select_faces(const hf_mesh *mesh, const char *name, bool selected[]);

#endif
