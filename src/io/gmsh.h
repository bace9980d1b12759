// Reads Gmsh meshes: formats 2.2 and 4.1, ASCII and binary. One with solids is 3D.
#ifndef HF_IO_GMSH_H
#define HF_IO_GMSH_H

#include "mesh/coarse.h"

// Not collective. `bytes` is the whole file as it is on disk, not decoded; `name` is for messages.
// The mesh has been checked. If it had triangles, tetrahedra or prisms, mesh->split_elements says
// how many, and the user should be told. After a failure there is nothing to free.
hf_status hf_gmsh_parse(const char *name, const char *bytes, size_t size, hf_coarse_mesh *mesh);

#endif
