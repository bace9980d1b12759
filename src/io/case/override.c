// Dotted paths into a case, such as rock.regions.0.porosity or mesh.cells[1].
#include "io/case/node.h"
#include "io/number.h"

#include <string.h>

// Setting the first key of a row removes the others.
static const char *const exclusions[][6] = {
    {"step", "steps"},
    {"steps", "step"},
    {"cells", "file"},
    {"spacing", "file"},
    {"file", "cells", "size", "distort", "lognormal"},
    {"file", "spacing", "origin", "shuffle"},
    {"lognormal", "file", "unit", "keyword", "grid"},
    {"lognormal", "layer", "window", "first_layer"},
    {"brooks_corey", "corey", "table"},
    {"corey", "brooks_corey", "table"},
    {"table", "brooks_corey", "corey"},
    {"pressure", "inflow", "inject", "rate", "pressure_limit"},
    {"inflow", "pressure", "datum", "inject"},
    {"inject", "pressure", "datum", "inflow", "saturation"},
    {"equilibrium", "saturation", "pressure", "oil_pressure"},
    {"saturation", "equilibrium"},
    {"rate", "pressure"},
    {"oil_rate", "pressure"},
    {"water_rate", "pressure"},
    {"liquid_rate", "pressure"},
    {"pressure", "oil_rate", "water_rate", "liquid_rate", "oil_pressure"},
    {"oil_pressure", "pressure"},
    {"at", "path", "segments", "open"},
    {"path", "at", "heights", "segments", "open"},
    {"segments", "at", "heights", "path"},
};

static bool holds_names(const hf_node *map) {
  return map->key && (strcmp(map->key, "boundary") == 0 || strcmp(map->key, "wells") == 0 ||
                      strcmp(map->key, "lines") == 0);
}

static void remove_rivals(const hf_node *node) {
  if (!node->key || holds_names(node->parent)) return;
  for (size_t row = 0; row < sizeof exclusions / sizeof *exclusions; row++) {
    if (strcmp(exclusions[row][0], node->key) != 0) continue;
    for (size_t i = 1; i < sizeof *exclusions / sizeof **exclusions && exclusions[row][i]; i++) {
      hf_node *rival = (hf_node *)hf_member(node->parent, exclusions[row][i]);
      if (rival) hf_node_remove(rival);
    }
  }
}

static bool ends_step(char c) {
  return c == '\0' || c == '.' || c == '[' || c == ']';
}

static const char *next_step(const char *path) {
  path += *path == ']';
  return path + (*path == '.' || *path == '[');
}

// The child that the path starts with, or NULL; a name may hold dots. Moves the path past it.
static hf_node *descend(const hf_node *node, const char **path) {
  int64_t index = -1;
  const char *end = hf_parse_integer(*path, &index);
  hf_node *found = NULL;
  for (hf_node *child = node->first; child; child = child->next, index--) {
    const size_t length = child->key ? strlen(child->key) : 0;
    if (child->key ? strncmp(*path, child->key, length) != 0 : index != 0) continue;
    const char *after = child->key ? *path + length : end;
    if (!ends_step(*after) || (found && after < end)) continue;
    found = child;
    end = after;
  }
  if (found) *path = next_step(end);
  return found;
}

static hf_node *deepest(hf_node *node, const char **path) {
  for (hf_node *child = NULL; **path && (child = descend(node, path));)
    node = child;
  return node;
}

hf_node *hf_node_find(hf_node *root, const char *path) {
  hf_node *node = deepest(root, &path);
  return *path ? NULL : node;
}

static void replace(hf_node *node, const hf_node *value) {
  const hf_node old = *node;
  *node = *value;
  node->key = old.key;
  node->parent = old.parent;
  node->next = old.next;
  for (hf_node *child = node->first; child; child = child->next)
    child->parent = node;
}

static hf_status check_path(const char *path) {
  int steps = 0;
  const char *at = path;
  for (; !ends_step(*at); steps++)
    at = next_step(at + strcspn(at, ".[]"));
  if (steps > 0 && steps <= HF_MAX_DEPTH && !*at && at[-1] != '.' && at[-1] != '[') return HF_OK;
  return hf_fail(HF_BAD_INPUT, "--set: '%s' is not a path such as time.step or rock.regions.0.box",
                 hf_excerpt_of(path, strlen(path)).text);
}

// Adds the child that the path starts with, and moves the path past it.
static hf_status extend(hf_arena *arena, hf_node **node, const char **path, const char *source) {
  hf_node *parent = *node;
  const size_t length = strcspn(*path, ".[]");
  int64_t index = 0;
  const bool is_index = hf_parse_integer(*path, &index) == *path + length;
  if (parent->kind == HF_NODE_LIST && (!is_index || index != parent->count))
    return hf_fail_at(parent, "--set cannot reach item '%s': the list has %d, counted from 0",
                      hf_excerpt_of(*path, length).text, parent->count);
  char *key = hf_alloc(arena, length + 1, 1);
  hf_node *child = hf_alloc(arena, 1, sizeof *child);
  HF_TRY(hf_arena_status(arena));
  if (parent->kind != HF_NODE_LIST && parent->kind != HF_NODE_MAP) {
    const bool starts_list = is_index && index == 0 && !holds_names(parent);
    replace(parent, &(hf_node){starts_list ? HF_NODE_LIST : HF_NODE_MAP, .source = source});
  }
  *child = (hf_node){.key = parent->kind == HF_NODE_MAP ? memcpy(key, *path, length) : NULL,
                     .source = source};
  hf_node_append(parent, child);
  *node = child;
  *path = next_step(*path + length);
  return HF_OK;
}

hf_status hf_node_set(hf_arena *arena, hf_node *root, const char *path, const hf_node *value) {
  HF_TRY(check_path(path));
  const bool removes = value->kind == HF_NODE_NULL;
  hf_node *node = deepest(root, &path);
  if (removes && *path && node->kind != HF_NODE_MAP && node->kind != HF_NODE_LIST) return HF_OK;
  // A null stays in its map, so that a misspelt key is still noticed.
  for (bool more = *path; more; more = *path && !removes)
    HF_TRY(extend(arena, &node, &path, value->source));
  replace(node, value);
  if (removes && !node->key) hf_node_remove(node);
  for (; !removes && node; node = node->parent)
    remove_rivals(node);
  return HF_OK;
}
