// The reader's state, and the shape of the tree: maps, lists and their keys.
#include "io/case/reader.h"

#include "io/words.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

bool hf_check(hf_reader *reader, hf_status status) {
  if (reader->status == HF_OK) reader->status = status;
  return reader->status == HF_OK;
}

bool hf_all_well(hf_reader *reader) {
  if (!reader->agreed) reader->status = hf_agree(reader->comm, reader->status);
  reader->agreed = reader->status != HF_OK;
  return !reader->agreed;
}

void hf_note_passing_bytes(hf_reader *reader, double bytes) {
  const size_t held =
      reader->scratch.asked + (reader->grid ? reader->grid->file.grid.arena.asked : 0);
  reader->problem->reading_bytes = fmax(reader->problem->reading_bytes, (double)held + bytes);
}

bool hf_check_at(hf_reader *reader, const hf_node *node, hf_status status) {
  if (reader->status == HF_OK && status != HF_OK) hf_blame(node);
  return hf_check(reader, status);
}

static void *allocate(hf_reader *reader, hf_arena *arena, size_t count, size_t size) {
  if (reader->status != HF_OK) return NULL;
  void *memory = hf_alloc(arena, count, size);
  hf_check(reader, hf_arena_status(arena));
  return memory;
}

void *hf_keep(hf_reader *reader, size_t count, size_t size) {
  return allocate(reader, &reader->problem->arena, count, size);
}

void *hf_borrow(hf_reader *reader, size_t count, size_t size) {
  return allocate(reader, &reader->scratch, count, size);
}

void hf_add_line(hf_reader *reader, int *count, const char ***lines, const char *text) {
  const size_t known = (size_t)*count;
  const bool is_full = (known & (known - 1)) == 0; // the room doubles at each power of two
  const char **room = is_full ? hf_keep(reader, 2 * known + 1, sizeof *room) : *lines;
  char *copy = hf_keep(reader, strlen(text) + 1, 1);
  if (!copy) return;
  if (is_full && known) memcpy(room, *lines, known * sizeof *room);
  room[(*count)++] = memcpy(copy, text, strlen(text) + 1);
  *lines = room;
}

void hf_note(hf_reader *reader, const char *format, ...) {
  char text[HF_MESSAGE_SIZE];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  for (int i = 0; i < reader->problem->note_count; i++)
    if (strcmp(reader->problem->notes[i], text) == 0) return;
  hf_add_line(reader, &reader->problem->note_count, &reader->problem->notes, text);
}

static void refuse_key(hf_reader *reader, const hf_node *member, const char *keys) {
  const char *key = member->key;
  const bool bare = member->kind == HF_NODE_EMPTY;
  const hf_word nearest = hf_nearest_word(key, keys);
  char advice[128] = "";
  if (bare && *key >= '0' && *key <= '9')
    snprintf(advice, sizeof advice, " Within { }, a decimal comma starts a new key; use a point.");
  else if (strpbrk(key, ":="))
    snprintf(advice, sizeof advice, " Write 'key: value', with a colon and a space.");
  else if (nearest.text[0])
    snprintf(advice, sizeof advice, " Did you mean '%s'?", nearest.text);
  hf_refuse(reader, member, "unknown key.%s The keys here are %s", advice,
            hf_word_list(keys, "and").text);
}

const hf_node *hf_map(hf_reader *reader, const hf_node *node, const char *keys) {
  if (!node || reader->status != HF_OK) return NULL;
  if (node->kind != HF_NODE_MAP && node->kind != HF_NODE_EMPTY)
    hf_refuse(reader, node, "expected a map of 'key: value', but found %s%s%s", hf_show(node).text,
              keys ? ". The keys here are " : "", keys ? hf_word_list(keys, "and").text : "");
  for (const hf_node *member = node->first; member && keys && reader->status == HF_OK;
       member = member->next)
    if (!hf_name_among(member->key, keys)) refuse_key(reader, member, keys);
  return reader->status == HF_OK ? node : NULL;
}

const hf_node *hf_list(hf_reader *reader, const hf_node *node) {
  if (node && node->kind != HF_NODE_LIST && node->kind != HF_NODE_EMPTY)
    hf_refuse(reader, node, "expected a list, each item after '- ', but found %s",
              hf_show(node).text);
  return reader->status == HF_OK ? node : NULL;
}

int hf_count(hf_reader *reader, const hf_node *node, int limit) {
  int count = 0;
  for (const hf_node *item = hf_first(node); item; item = hf_next(item))
    count++;
  if (count > limit) hf_refuse(reader, node, "there are %d items; the limit is %d", count, limit);
  return reader->status == HF_OK ? count : 0;
}

const hf_node *hf_required(hf_reader *reader, const hf_node *map, const char *key) {
  return hf_one_of(reader, map, key, true);
}

const hf_node *hf_one_of(hf_reader *reader, const hf_node *map, const char *keys, bool required) {
  const hf_node *found = NULL;
  for (const hf_node *member = hf_first(map); member; member = hf_next(member)) {
    if (!hf_name_among(member->key, keys)) continue;
    if (found) hf_refuse(reader, member, "cannot be given together with %s; keep one", found->key);
    found = member;
  }
  if (map && !found && required)
    hf_refuse(reader, map, "the key %s is missing", hf_word_list(keys, "or").text);
  return reader->status == HF_OK ? found : NULL;
}

hf_items hf_items_of(hf_reader *reader, const hf_node *node, int min, int max, const char *form) {
  hf_items items = {0};
  if (!node) return items;
  if (node->kind == HF_NODE_SCALAR && min == 1) return (hf_items){1, {node}};
  if (node->kind != HF_NODE_LIST)
    hf_refuse(reader, node, "expected %s, but found %s", form, hf_show(node).text);
  else if (node->count < min || node->count > max)
    hf_refuse(reader, node, "expected %s, but the list has %d%s", form, node->count,
              node->count > max ? "; within [ ], a decimal comma starts a new item" : "");
  for (const hf_node *item = node->first; item && reader->status == HF_OK; item = item->next)
    items.item[items.count++] = item;
  return items;
}
