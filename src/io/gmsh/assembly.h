// What the two halves of hf_gmsh_assemble() share: one makes the cells, and the other their groups.
#ifndef HF_IO_GMSH_ASSEMBLY_H
#define HF_IO_GMSH_ASSEMBLY_H

#include "io/gmsh/contents.h"

typedef struct {
  const hf_gmsh_contents *contents;
  hf_coarse_mesh *mesh;
  hf_arena scratch;
  int *first_cell;         // by element, and one more
  hf_table vertex_of_part; // the vertex in the middle of a split edge or face
  hf_table side_of_face;   // for the sides that an element of the boundary may cover
} hf_gmsh_assembly;

// The key of a part of an element in vertex_of_part. It is the same from every element.
static inline uint64_t hf_gmsh_part_key(const hf_gmsh_contents *contents,
                                        const hf_gmsh_element *element, int part) {
  uint64_t sum = 0;
  for (int i = 0; i < element->figure->corner_count; i++)
    if (!(element->figure->corner[i] & ~part))
      sum += hf_table_hash(hf_gmsh_nodes(contents, element)[i]);
  return sum;
}

hf_status hf_gmsh_make_groups(hf_gmsh_assembly *work);

#endif
