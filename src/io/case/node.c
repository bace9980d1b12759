#include "io/case/node.h"
#include "io/data/data.h"

#include "io/json.h"
#include "io/number.h"

#include <stdlib.h>
#include <string.h>

void hf_node_append(hf_node *parent, hf_node *child) {
  child->parent = parent;
  child->next = NULL;
  *(parent->last ? &parent->last->next : &parent->first) = child;
  parent->last = child;
  parent->count++;
}

void hf_node_remove(hf_node *node) {
  hf_node *parent = node->parent;
  hf_node *before = NULL;
  for (hf_node *child = parent->first; child != node; child = child->next)
    before = child;
  *(before ? &before->next : &parent->first) = node->next;
  if (parent->last == node) parent->last = before;
  parent->count--;
}

static const hf_node *skip_nulls(const hf_node *node) {
  while (node && node->key && node->kind == HF_NODE_NULL)
    node = node->next;
  return node;
}

const hf_node *hf_first(const hf_node *node) {
  return node ? skip_nulls(node->first) : NULL;
}

const hf_node *hf_next(const hf_node *node) {
  return skip_nulls(node->next);
}

const hf_node *hf_member(const hf_node *map, const char *key) {
  for (const hf_node *child = hf_first(map); child && child->key; child = hf_next(child))
    if (strcmp(child->key, key) == 0) return child;
  return NULL;
}

hf_path hf_node_path(const hf_node *node) {
  if (!node->parent) return (hf_path){""};
  hf_path path = hf_node_path(node->parent);
  const size_t used = strlen(path.text);
  const char *dot = used ? "." : "";
  int index = 0;
  for (const hf_node *before = node->parent->first; before != node; before = before->next)
    index++;
  if (node->key)
    snprintf(path.text + used, sizeof path.text - used, "%s%s", dot,
             hf_excerpt_of(node->key, strlen(node->key)).text);
  else
    snprintf(path.text + used, sizeof path.text - used, "%s%d", dot, index);
  return path;
}

hf_status hf_blame(const hf_node *node) {
  if (node->parent) hf_set_message("%s: %s", hf_node_path(node).text, hf_message());
  if (node->line == 0) return hf_fail(HF_BAD_INPUT, "%s: %s", node->source, hf_message());
  return hf_fail(HF_BAD_INPUT, "%s:%d: %s", node->source, node->line, hf_message());
}

hf_shown hf_show(const hf_node *node) {
  static const char *const kinds[] = {"nothing", "null", "", "a list", "a map", "an array"};
  hf_shown shown;
  if (node->kind == HF_NODE_SCALAR)
    snprintf(shown.text, sizeof shown.text, "'%s'",
             hf_excerpt_of(node->text, strlen(node->text)).text);
  else
    snprintf(shown.text, sizeof shown.text, "%s", kinds[node->kind]);
  return shown;
}

static void write_scalar(hf_json *json, const hf_node *node) {
  double value = 0;
  const char *end = node->quoted ? NULL : hf_parse_number(node->text, &value);
  const bool is_true = strcmp(node->text, "true") == 0;
  if (end && !*end)
    hf_json_number(json, node->key, value);
  else if (!node->quoted && (is_true || strcmp(node->text, "false") == 0))
    hf_json_boolean(json, node->key, is_true);
  else
    hf_json_string(json, node->key, node->text);
}

static void write_node(hf_json *json, const hf_node *node) {
  if (node->kind == HF_NODE_SCALAR) {
    write_scalar(json, node);
  } else if (node->kind == HF_NODE_LIST || node->kind == HF_NODE_MAP) {
    (node->kind == HF_NODE_MAP ? hf_json_object : hf_json_array)(json, node->key);
    for (const hf_node *child = hf_first(node); child; child = hf_next(child))
      write_node(json, child);
    hf_json_close(json);
  } else {
    char text[64];
    snprintf(text, sizeof text, "an array of %.36s values", hf_show_grid(node->grid).text);
    hf_json_string(json, node->key, node->kind == HF_NODE_ARRAY ? text : NULL);
  }
}

hf_status hf_node_to_json(hf_arena *arena, const hf_node *root, const char **json) {
  char *text = NULL;
  size_t size = 0;
  hf_json writer = {.file = open_memstream(&text, &size), .compact = true};
  if (writer.file) write_node(&writer, root);
  const bool written = writer.file && fclose(writer.file) == 0 && text;
  if (written) {
    text[strcspn(text, "\n")] = '\0';
    *json = hf_copy_string(arena, text);
  }
  free(text);
  return written ? hf_arena_status(arena) : hf_fail(HF_FAILED, "out of memory");
}
