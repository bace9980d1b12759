// What a Gmsh file says, whatever its format.
#ifndef HF_IO_GMSH_CONTENTS_H
#define HF_IO_GMSH_CONTENTS_H

#include "io/gmsh/figures.h"
#include "io/gmsh/table.h"
#include "mesh/coarse.h"

enum { HF_GMSH_MAX_ITEMS = 100000000 }; // of each kind; split in eight, they still fit an int

typedef struct {
  double x[3];
} hf_gmsh_node;

typedef struct {
  int64_t number;
  const hf_figure *figure;
  size_t first_node; // in element_nodes
  int node_count;
} hf_gmsh_element;

typedef struct {
  int group, element;
} hf_gmsh_membership;

// Zero-initialise it.
typedef struct {
  hf_arena arena; // the groups' names
  int node_count, element_count, group_count, membership_count;
  hf_gmsh_node *nodes;
  hf_gmsh_element *elements;
  size_t element_node_count, element_node_room;
  int *element_nodes;
  hf_group *groups; // with no members
  hf_gmsh_membership *memberships;
  hf_table node_of_number, element_of_corners, group_of_tag;
} hf_gmsh_contents;

// The corners, and then those of second order.
static inline const int *hf_gmsh_nodes(const hf_gmsh_contents *contents,
                                       const hf_gmsh_element *element) {
  return contents->element_nodes + element->first_node;
}

hf_status hf_gmsh_add_node(hf_gmsh_contents *contents, int64_t number);

// Format 2 repeats an element for each of its groups: `index` is then that of the first copy.
hf_status hf_gmsh_add_element(hf_gmsh_contents *contents, const hf_gmsh_element *element,
                              const int node[], int *index);

// Adds the group if it is new.
hf_status hf_gmsh_find_group(hf_gmsh_contents *contents, int dimension, int tag, int *index);

hf_status hf_gmsh_add_membership(hf_gmsh_contents *contents, int group, int element);

void hf_gmsh_contents_free(hf_gmsh_contents *contents);

// Makes cells of the elements. Does not check their shapes. Free the mesh even on failure.
hf_status hf_gmsh_assemble(const hf_gmsh_contents *contents, hf_coarse_mesh *mesh);

#endif
