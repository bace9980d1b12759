// The bodies of a Gmsh file's sections.
#ifndef HF_IO_GMSH_SECTIONS_H
#define HF_IO_GMSH_SECTIONS_H

#include "io/gmsh/contents.h"
#include "io/gmsh/scanner.h"

typedef struct {
  hf_scanner scanner;
  hf_gmsh_contents contents;
  int version; // 2 or 4; 0 until $MeshFormat has been read

  // Format 4 gives groups to curves, surfaces and volumes, not to elements.
  hf_table entity_of_tag;
  int entity_count;
  struct hf_gmsh_entity *entities;
} hf_gmsh_reader;

// Each starts after the line that opens the section, and stops before the one that ends it.
void hf_gmsh_read_format(hf_gmsh_reader *reader);
void hf_gmsh_read_names(hf_gmsh_reader *reader);
void hf_gmsh_read_entities(hf_gmsh_reader *reader);
void hf_gmsh_read_partitioned_entities(hf_gmsh_reader *reader);
void hf_gmsh_read_nodes(hf_gmsh_reader *reader);
void hf_gmsh_read_parametric_nodes(hf_gmsh_reader *reader);
void hf_gmsh_read_elements(hf_gmsh_reader *reader);

#endif
