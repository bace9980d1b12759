#include "io/gmsh/contents.h"

#include <stdlib.h>
#include <string.h>

// Makes room for one more item. An array is full when its count is zero or a power of two.
static hf_status make_room(void *array, size_t item_size, int count, const char *what) {
  if (count == HF_GMSH_MAX_ITEMS)
    return hf_fail(HF_BAD_INPUT, "there are more than %d %s, which is the limit", count, what);
  if (count & (count - 1)) return HF_OK;
  void *items = NULL;
  memcpy(&items, array, sizeof items);
  items = realloc(items, (count ? 2 * (size_t)count : 1) * item_size);
  if (!items) return hf_fail(HF_FAILED, "out of memory after %d %s", count, what);
  memcpy(array, &items, sizeof items);
  return HF_OK;
}

#define MAKE_ROOM(array, count, what) make_room(&(array), sizeof *(array), count, what)

hf_status hf_gmsh_add_node(hf_gmsh_contents *contents, int64_t number) {
  if (hf_table_find(&contents->node_of_number, number) >= 0)
    return hf_fail(HF_BAD_INPUT, "node %lld is defined twice", (long long)number);
  HF_TRY(MAKE_ROOM(contents->nodes, contents->node_count, "nodes"));
  contents->nodes[contents->node_count] = (hf_gmsh_node){{0}};
  return hf_table_set(&contents->node_of_number, number, contents->node_count++);
}

// The same however the element is turned or mirrored.
static uint64_t hash_edges(const hf_figure *figure, const int node[]) {
  uint64_t sum = 0;
  for (int i = 0; i < figure->corner_count; i++)
    for (int j = 0; j < figure->corner_count; j++)
      if (hf_figure_has_edge(figure, i, j)) sum += hf_table_hash(hf_table_pair(node[i], node[j]));
  return sum;
}

static hf_status append_nodes(hf_gmsh_contents *contents, int count, const int node[]) {
  if (contents->element_node_count + count > contents->element_node_room) {
    contents->element_node_room = 2 * contents->element_node_room + HF_GMSH_MAX_NODES;
    int *larger = realloc(contents->element_nodes, contents->element_node_room * sizeof *larger);
    if (!larger)
      return hf_fail(HF_FAILED, "out of memory after %d elements", contents->element_count);
    contents->element_nodes = larger;
  }
  memcpy(contents->element_nodes + contents->element_node_count, node, count * sizeof *node);
  contents->element_node_count += count;
  return HF_OK;
}

hf_status hf_gmsh_add_element(hf_gmsh_contents *contents, const hf_gmsh_element *element,
                              const int node[], int *index) {
  const uint64_t key = hash_edges(element->figure, node);
  *index = hf_table_find(&contents->element_of_corners, key);
  if (*index >= 0 && contents->elements[*index].figure == element->figure) return HF_OK;
  HF_TRY(MAKE_ROOM(contents->elements, contents->element_count, "elements"));
  *index = contents->element_count++;
  contents->elements[*index] = *element;
  contents->elements[*index].first_node = contents->element_node_count;
  HF_TRY(append_nodes(contents, element->node_count, node));
  return hf_table_set(&contents->element_of_corners, key, *index);
}

hf_status hf_gmsh_find_group(hf_gmsh_contents *contents, int dimension, int tag, int *index) {
  tag = abs(tag); // a minus sign only reverses the elements
  const uint64_t key = hf_table_pair(dimension, tag);
  *index = hf_table_find(&contents->group_of_tag, key);
  if (*index >= 0) return HF_OK;
  HF_TRY(MAKE_ROOM(contents->groups, contents->group_count, "groups"));
  *index = contents->group_count++;
  contents->groups[*index] = (hf_group){.dimension = dimension, .tag = tag};
  return hf_table_set(&contents->group_of_tag, key, *index);
}

hf_status hf_gmsh_add_membership(hf_gmsh_contents *contents, int group, int element) {
  HF_TRY(MAKE_ROOM(contents->memberships, contents->membership_count, "members of groups"));
  contents->memberships[contents->membership_count++] = (hf_gmsh_membership){group, element};
  return HF_OK;
}

void hf_gmsh_contents_free(hf_gmsh_contents *contents) {
  hf_arena_free(&contents->arena);
  free(contents->nodes);
  free(contents->elements);
  free(contents->element_nodes);
  free(contents->groups);
  free(contents->memberships);
  hf_table_free(&contents->node_of_number);
  hf_table_free(&contents->element_of_corners);
  hf_table_free(&contents->group_of_tag);
  *contents = (hf_gmsh_contents){0};
}
