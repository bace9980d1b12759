#include "io/gmsh/sections.h"

#include <math.h>
#include <string.h>

enum { MAX_ENTITY_GROUPS = 100 };
static const double MAX_COORDINATE = 1e12;

struct hf_gmsh_entity {
  int group_count;
  int *groups;
};

// Passes a failure on to the scanner, which adds the place. Returns whether all is well.
static bool succeeds(hf_scanner *scanner, hf_status status) {
  if (status == HF_BAD_INPUT) hf_scan_fail(scanner, "%s", hf_message());
  if (status == HF_FAILED) scanner->status = status;
  return hf_scan_ok(scanner);
}

void hf_gmsh_read_format(hf_gmsh_reader *reader) {
  hf_scanner *scanner = &reader->scanner;
  hf_scan_begin_record(scanner);
  const double version = hf_scan_real(scanner, "the format's version");
  if (!(version >= 2 && version <= 2.2) && version != 4.1)
    hf_scan_fail(scanner, "this is format %g; save the mesh as 2.2 or 4.1 (gmsh -format msh41)",
                 version);
  const bool binary = hf_scan_int_between(scanner, "the file's type", 0, 1);
  const int size = hf_scan_int(scanner, "the size of a value");
  if (binary && size != 8 && !(size == 4 && version > 4))
    hf_scan_fail(scanner, "the size of a value is %d; it must be 8", size);
  if (binary != scanner->is_binary_file)
    hf_scan_fail(scanner, "text and binary are mixed, as when an editor saves a binary file");
  hf_scan_end_record(scanner);
  reader->version = version > 4 ? 4 : 2;
  scanner->size_bytes = version > 4 ? size : 4;
  if (!binary) return;

  scanner->binary = true;
  scanner->swapped = false;
  const int one = hf_scan_int(scanner, "the mark of the byte order");
  scanner->swapped = one == 1 << 24;
  if (one != 1 && !scanner->swapped)
    hf_scan_fail(scanner, "the mark of the byte order is %d, not 1: the file is damaged", one);
}

// The line with the count is text in binary files too.
static int read_count_line(hf_scanner *scanner, const char *what) {
  hf_scan_begin_record(scanner);
  const int count = hf_scan_count(scanner, what);
  hf_scan_end_record(scanner);
  return count;
}

static bool has_record(hf_scanner *scanner) {
  return hf_scan_ok(scanner) &&
         (scanner->binary || (hf_scan_peek(scanner) != '$' && hf_scan_peek(scanner) != '\0'));
}

// Compares a section's header with the records read, and the lines that are left over.
static void check_total(hf_scanner *scanner, const char *what, int declared, int64_t found) {
  for (; !scanner->binary && has_record(scanner); found++)
    hf_scan_line(scanner);
  if (found == declared) return;
  scanner->last = scanner->at;
  hf_scan_fail(scanner, "the section declares %d %s, but holds %lld%s", declared, what,
               (long long)found, scanner->binary || *scanner->at ? "" : "; the file is cut short");
}

static void read_name(hf_gmsh_reader *reader) {
  hf_scanner *scanner = &reader->scanner;
  hf_gmsh_contents *contents = &reader->contents;
  hf_scan_begin_record(scanner);
  const int dimension = hf_scan_int_between(scanner, "a group's dimension", 0, 3);
  const int tag = hf_scan_int(scanner, "a group's tag");
  const hf_text line = hf_scan_line(scanner);
  if (!hf_scan_ok(scanner) || dimension == 0) return;

  const size_t quotes = line.size >= 2 && line.bytes[0] == '"' && line.bytes[line.size - 1] == '"';
  hf_text name = {.path = "a group's name", .size = line.size - 2 * quotes};
  HF_ALLOC(&contents->arena, name.bytes, name.size + 1);
  if (!succeeds(scanner, hf_arena_status(&contents->arena))) return;
  memcpy(name.bytes, line.bytes + quotes, name.size);
  int group = 0;
  if (succeeds(scanner, hf_text_decode(&contents->arena, &name)) && // binary files are still raw
      succeeds(scanner, hf_gmsh_find_group(contents, dimension, tag, &group)))
    contents->groups[group].name = name.size ? name.bytes : NULL;
}

void hf_gmsh_read_names(hf_gmsh_reader *reader) {
  const int count = read_count_line(&reader->scanner, "the number of names");
  int found = 0;
  for (; found < count && has_record(&reader->scanner); found++)
    read_name(reader);
  check_total(&reader->scanner, "names", count, found);
}

static void skip_ints(hf_scanner *scanner, const char *what, int64_t count) {
  for (int64_t i = 0; i < count && hf_scan_ok(scanner); i++)
    hf_scan_int(scanner, what);
}

// Gmsh may write the largest double rounded up, so text is not parsed.
static void skip_reals(hf_scanner *scanner, const char *what, int count) {
  for (int i = 0; i < count; i++) {
    if (!scanner->binary && strchr("+-.0123456789", hf_scan_peek(scanner)) && *scanner->at)
      scanner->at += strcspn(scanner->at, " \t\n");
    else
      hf_scan_real(scanner, what);
  }
}

static void read_entity(hf_gmsh_reader *reader, int dimension, bool partitioned) {
  hf_scanner *scanner = &reader->scanner;
  hf_gmsh_contents *contents = &reader->contents;
  const int tag = hf_scan_int(scanner, "an entity's tag");
  bool has_elements = dimension > 0;
  if (partitioned) { // a cut between partitions carries the tags of what it cuts
    has_elements &= hf_scan_int(scanner, "a parent's dimension") == dimension;
    hf_scan_int(scanner, "a parent's tag");
    skip_ints(scanner, "a partition", hf_scan_count(scanner, "the number of partitions"));
  }
  skip_reals(scanner, "an entity's coordinate", dimension == 0 ? 3 : 6);

  const int count = hf_scan_count(scanner, "an entity's number of groups");
  if (count > MAX_ENTITY_GROUPS)
    hf_scan_fail(scanner, "entity %d is in %d groups; the limit is %d", tag, count,
                 MAX_ENTITY_GROUPS);
  if (has_elements && count > 0 && hf_scan_ok(scanner)) {
    int *groups = hf_alloc(&contents->arena, count, sizeof *groups);
    if (!succeeds(scanner, hf_arena_status(&contents->arena))) return;
    for (int i = 0; i < count && hf_scan_ok(scanner); i++)
      succeeds(scanner, hf_gmsh_find_group(contents, dimension,
                                           hf_scan_int(scanner, "a group's tag"), &groups[i]));
    reader->entities[reader->entity_count] = (struct hf_gmsh_entity){count, groups};
    succeeds(scanner, hf_table_set(&reader->entity_of_tag, hf_table_pair(dimension, tag),
                                   reader->entity_count++));
  } else {
    skip_ints(scanner, "a group's tag", count);
  }
  if (dimension > 0)
    skip_ints(scanner, "a bounding entity", hf_scan_count(scanner, "the number of bounds"));
}

// Partitioned entities take the place of the others.
static void read_entities(hf_gmsh_reader *reader, bool partitioned) {
  hf_scanner *scanner = &reader->scanner;
  int count[4];
  for (int dimension = 0; dimension < 4; dimension++)
    count[dimension] = hf_scan_count(scanner, "the number of entities");
  hf_table_free(&reader->entity_of_tag);
  reader->entity_count = 0;
  HF_ALLOC(&reader->contents.arena, reader->entities, (size_t)count[1] + count[2] + count[3]);
  succeeds(scanner, hf_arena_status(&reader->contents.arena));
  for (int dimension = 0; dimension < 4; dimension++)
    for (int i = 0; i < count[dimension] && hf_scan_ok(scanner); i++)
      read_entity(reader, dimension, partitioned);
}

void hf_gmsh_read_entities(hf_gmsh_reader *reader) {
  reader->scanner.binary = reader->scanner.is_binary_file;
  read_entities(reader, false);
}

void hf_gmsh_read_partitioned_entities(hf_gmsh_reader *reader) {
  hf_scanner *scanner = &reader->scanner;
  scanner->binary = scanner->is_binary_file;
  hf_scan_size(scanner, "the number of partitions");
  skip_ints(scanner, "a ghost entity", 2 * (int64_t)hf_scan_count(scanner, "the number of ghosts"));
  read_entities(reader, true);
}

static bool read_node_number(hf_gmsh_reader *reader) {
  hf_scanner *scanner = &reader->scanner;
  const int64_t number = hf_scan_size(scanner, "a node's number");
  return hf_scan_ok(scanner) && succeeds(scanner, hf_gmsh_add_node(&reader->contents, number));
}

static void read_coordinates(hf_scanner *scanner, hf_gmsh_node *node) {
  static const char *const names[3] = {"a node's x", "a node's y", "a node's z"};
  for (int d = 0; d < 3; d++) {
    node->x[d] = hf_scan_real(scanner, names[d]);
    if (!(fabs(node->x[d]) <= MAX_COORDINATE))
      hf_scan_fail(scanner, "%s is %g; it must be from %g to %g", names[d], node->x[d],
                   -MAX_COORDINATE, MAX_COORDINATE);
  }
}

static void read_nodes_2(hf_gmsh_reader *reader, bool parametric) {
  hf_scanner *scanner = &reader->scanner;
  const int count = read_count_line(scanner, "the number of nodes");
  scanner->binary = scanner->is_binary_file;
  int found = 0;
  for (; found < count && has_record(scanner); found++) {
    hf_scan_begin_record(scanner);
    if (!read_node_number(reader)) return;
    read_coordinates(scanner, &reader->contents.nodes[reader->contents.node_count - 1]);
    if (parametric) {
      const int dimension = hf_scan_int_between(scanner, "an entity's dimension", 0, 3);
      hf_scan_int(scanner, "an entity's tag");
      skip_reals(scanner, "a node's parameter", dimension % 3);
    }
    hf_scan_end_record(scanner);
  }
  check_total(scanner, "nodes", count, found);
}

// Format 4 has nodes and elements in blocks. `read_block` returns how many it held.
static void read_blocks(hf_gmsh_reader *reader, const char *what,
                        int (*read_block)(hf_gmsh_reader *, int dimension, int entity)) {
  hf_scanner *scanner = &reader->scanner;
  scanner->binary = scanner->is_binary_file;
  const int blocks = hf_scan_count(scanner, "the number of blocks");
  const int count = hf_scan_count(scanner, "the section's count");
  hf_scan_size(scanner, "the lowest number");
  hf_scan_size(scanner, "the highest number");
  int64_t found = 0;
  for (int block = 0; block < blocks && has_record(scanner); block++) {
    const int dimension = hf_scan_int_between(scanner, "a block's dimension", 0, 3);
    found += read_block(reader, dimension, hf_scan_int(scanner, "a block's entity"));
  }
  check_total(scanner, what, count, found);
}

static int read_node_block(hf_gmsh_reader *reader, int dimension, int entity) {
  (void)entity;
  hf_scanner *scanner = &reader->scanner;
  const int parametric = hf_scan_int_between(scanner, "a block's parametric flag", 0, 1);
  const int count = hf_scan_count(scanner, "a block's number of nodes");
  const int first = reader->contents.node_count;
  for (int i = 0; i < count && hf_scan_ok(scanner); i++)
    read_node_number(reader);
  int found = 0;
  for (; found < count && has_record(scanner); found++) {
    hf_scan_begin_record(scanner);
    read_coordinates(scanner, &reader->contents.nodes[first + found]);
    skip_reals(scanner, "a node's parameter", parametric * dimension);
    hf_scan_end_record(scanner);
  }
  if (found < count) check_total(scanner, "nodes in its last block", count, found);
  return count;
}

void hf_gmsh_read_nodes(hf_gmsh_reader *reader) {
  if (reader->version == 2)
    read_nodes_2(reader, false);
  else
    read_blocks(reader, "nodes", read_node_block);
}

void hf_gmsh_read_parametric_nodes(hf_gmsh_reader *reader) {
  read_nodes_2(reader, true);
}

static bool set_type(hf_scanner *scanner, int type, hf_gmsh_element *element) {
  const long long number = element->number;
  element->figure = hf_gmsh_figure(type, &element->node_count);
  if (type == 7 || type == 14 || type == 19)
    hf_scan_fail(scanner,
                 "element %lld is a pyramid, which cannot be split into hexahedra; Gmsh puts them "
                 "where tetrahedra meet quadrilaterals, so do not recombine those surfaces",
                 number);
  else if (!element->figure)
    hf_scan_fail(
        scanner,
        "element %lld has type %d; only points, lines, triangles, quadrilaterals, "
        "tetrahedra, prisms and hexahedra of first or second order are read (gmsh -order 2)",
        number, type);
  return element->figure && hf_scan_ok(scanner);
}

// Reads the nodes that end an element's record. Returns its index, or -1 if it is not kept.
static int finish_element(hf_gmsh_reader *reader, hf_gmsh_element *element) {
  hf_scanner *scanner = &reader->scanner;
  int node[HF_GMSH_MAX_NODES];
  for (int i = 0; i < element->node_count; i++) {
    const int64_t number = hf_scan_size(scanner, "a node of an element");
    node[i] = hf_table_find(&reader->contents.node_of_number, number);
    if (node[i] < 0)
      hf_scan_fail(scanner, "element %lld has node %lld, which no earlier $Nodes section defines",
                   (long long)element->number, (long long)number);
  }
  hf_scan_end_record(scanner);
  int index = -1;
  if (!hf_scan_ok(scanner) || element->figure->dimension == 0) return -1;
  return succeeds(scanner, hf_gmsh_add_element(&reader->contents, element, node, &index)) ? index
                                                                                          : -1;
}

// Text gives the type and the number of tags with each element; binary, with each run of them.
static void read_element_2(hf_gmsh_reader *reader, int type, int tag_count) {
  hf_scanner *scanner = &reader->scanner;
  hf_scan_begin_record(scanner);
  hf_gmsh_element element = {.number = hf_scan_size(scanner, "an element's number")};
  if (!scanner->binary) {
    type = hf_scan_int(scanner, "an element's type");
    tag_count = hf_scan_count(scanner, "an element's number of tags");
  }
  if (!set_type(scanner, type, &element)) return;
  const int tag = tag_count > 0 ? hf_scan_int(scanner, "a group's tag") : 0; // 0 is no group
  skip_ints(scanner, "an element's tag", tag_count - 1);
  const int index = finish_element(reader, &element);
  int group = 0;
  if (index >= 0 && tag != 0 &&
      succeeds(scanner,
               hf_gmsh_find_group(&reader->contents, element.figure->dimension, tag, &group)))
    succeeds(scanner, hf_gmsh_add_membership(&reader->contents, group, index));
}

static void read_elements_2(hf_gmsh_reader *reader) {
  hf_scanner *scanner = &reader->scanner;
  const int count = read_count_line(scanner, "the number of elements");
  scanner->binary = scanner->is_binary_file;
  int64_t found = 0;
  while (found < count && has_record(scanner)) {
    const int type = scanner->binary ? hf_scan_int(scanner, "an element's type") : 0;
    const int run = scanner->binary ? hf_scan_count(scanner, "the number of such elements") : 1;
    const int tag_count = scanner->binary ? hf_scan_count(scanner, "their number of tags") : 0;
    for (int i = 0; i < run && hf_scan_ok(scanner); i++, found++)
      read_element_2(reader, type, tag_count);
  }
  check_total(scanner, "elements", count, found);
}

static int read_element_block(hf_gmsh_reader *reader, int dimension, int entity) {
  hf_scanner *scanner = &reader->scanner;
  const int type = hf_scan_int(scanner, "a block's type of element");
  const int count = hf_scan_count(scanner, "a block's number of elements");
  const int known = hf_table_find(&reader->entity_of_tag, hf_table_pair(dimension, entity));
  const struct hf_gmsh_entity owner =
      known < 0 ? (struct hf_gmsh_entity){0} : reader->entities[known];
  int found = 0;
  for (; found < count && has_record(scanner); found++) {
    hf_scan_begin_record(scanner);
    hf_gmsh_element element = {.number = hf_scan_size(scanner, "an element's number")};
    if (!set_type(scanner, type, &element)) break;
    if (owner.group_count > 0 && element.figure->dimension != dimension)
      hf_scan_fail(scanner, "element %lld has dimension %d, but its block has %d",
                   (long long)element.number, element.figure->dimension, dimension);
    const int index = finish_element(reader, &element);
    for (int i = 0; i < owner.group_count && index >= 0 && hf_scan_ok(scanner); i++)
      succeeds(scanner, hf_gmsh_add_membership(&reader->contents, owner.groups[i], index));
  }
  return found;
}

void hf_gmsh_read_elements(hf_gmsh_reader *reader) {
  if (reader->version == 2)
    read_elements_2(reader);
  else
    read_blocks(reader, "elements", read_element_block);
}
