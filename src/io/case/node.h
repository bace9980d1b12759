// A case's document: a tree of maps, lists and scalars, each of which knows where it came from.
#ifndef HF_IO_CASE_NODE_H
#define HF_IO_CASE_NODE_H

#include "io/text.h"

#include <stdbool.h>

enum { HF_MAX_DEPTH = 32, HF_MAX_SCALAR_BYTES = 4096 };

typedef enum {
  HF_NODE_EMPTY, // a key with nothing after it
  HF_NODE_NULL,  // as if the key were not there
  HF_NODE_SCALAR,
  HF_NODE_LIST,
  HF_NODE_MAP,
  HF_NODE_ARRAY // numbers from a program
} hf_node_kind;

typedef struct hf_node {
  hf_node_kind kind;
  const char *key; // NULL unless the parent is a map
  const char *text;
  bool quoted;
  const char *source;
  int line; // 0 for an override
  int count;
  struct hf_node *parent, *first, *last, *next;
  int grid[3]; // of an array
  double *values;
} hf_node;

void hf_node_append(hf_node *parent, hf_node *child);
void hf_node_remove(hf_node *node);

// The member of a map. NULL if `map` is NULL or no map, or if the member is missing or null.
const hf_node *hf_member(const hf_node *map, const char *key);

// `for (child = hf_first(node); child; child = hf_next(child))` passes over a map's null members.
const hf_node *hf_first(const hf_node *node);
const hf_node *hf_next(const hf_node *node);

typedef struct {
  char text[256];
} hf_path;

hf_path hf_node_path(const hf_node *node);

// Puts "file:line: dotted.path: " before the message, and returns HF_BAD_INPUT.
hf_status hf_blame(const hf_node *node);

#define hf_fail_at(node, ...) (hf_set_message(__VA_ARGS__), hf_blame(node), HF_BAD_INPUT)

// For messages: the scalar in quotes, or "a list" and the like.
typedef struct {
  char text[sizeof(hf_excerpt) + 2];
} hf_shown;

hf_shown hf_show(const hf_node *node);

hf_status hf_node_to_json(hf_arena *arena, const hf_node *root, const char **json);

// Parses YAML. The nodes keep text->path, but nothing else of the text. Without `numbered`, they
// have no lines.
hf_status hf_yaml_parse(hf_arena *arena, const hf_text *text, bool numbered, hf_node **root);

// Puts `value` at a dotted path, and removes the keys that it excludes.
hf_status hf_node_set(hf_arena *arena, hf_node *root, const char *path, const hf_node *value);

// The node at a dotted path, or NULL.
hf_node *hf_node_find(hf_node *root, const char *path);

#endif
