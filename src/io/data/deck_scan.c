// Splits an Eclipse file into its keywords, and follows its INCLUDE files.
#include "io/data/deck.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { MAX_INCLUDE_DEPTH = 16, MAX_FILES = 1000, MAX_KEYWORDS = 1000000 };

// Reports whose one record is a list of names, such as those of arrays.
#define REPORTS "RPTGRID RPTGRIDL RPTINIT RPTEDIT RPTPROPS RPTREGS RPTSOL RPTRST RPTSCHED"

typedef struct {
  hf_arena *arena;
  hf_source *sources;
  hf_keyword **tail;
  const hf_keyword *paths; // the last PATHS, or NULL
  int files, keywords;
  size_t bytes;
  bool ended;
} scanner;

static hf_status scan_file(scanner *scan, const hf_text *text, int depth);

// Returns whether the record held anything.
static bool skip_record(const char **cursor) {
  for (bool any = false;; any = true) {
    const hf_token_kind kind = hf_deck_token(cursor).kind;
    if (kind == HF_TOKEN_SLASH || kind == HF_TOKEN_END) return any;
  }
}

// Replaces the $ALIAS that starts a path by the folder that PATHS gives it.
static hf_status expand_alias(scanner *scan, const char *at, char **name) {
  const char *alias = *name + 1;
  const size_t length = strcspn(alias, "/");
  for (const char *cursor = scan->paths ? scan->paths->data : NULL;
       cursor && cursor < scan->paths->end; skip_record(&cursor)) {
    const hf_token key = hf_deck_token(&cursor);
    if (key.kind == HF_TOKEN_SLASH || key.kind == HF_TOKEN_END) break;
    if (key.size != length || strncmp(key.start, alias, length) != 0) continue;
    const hf_token folder = hf_deck_token(&cursor);
    const size_t size = folder.size + strlen(alias + length) + 1;
    if (!HF_ALLOC(scan->arena, *name, size)) return hf_arena_status(scan->arena);
    snprintf(*name, size, "%.*s%s", (int)folder.size, folder.start, alias + length);
    return HF_OK;
  }
  return hf_fail_in(scan->sources, at, "PATHS gives no folder for $%s",
                    hf_excerpt_of(alias, length).text);
}

// A path may hold slashes, quoted or not.
static hf_status include_path(scanner *scan, const hf_text *from, const char **cursor,
                              const char **path) {
  hf_token token = hf_deck_token(cursor);
  if (token.kind == HF_TOKEN_END)
    return hf_deck_unexpected(scan->sources, &token, "a file name", "INCLUDE");
  if (token.kind != HF_TOKEN_QUOTED) {
    token.size = strcspn(token.start, " \t\n");
    token.size -= token.start[token.size - 1] == '/';
    *cursor = token.start + token.size;
  }
  char *name = hf_alloc(scan->arena, token.size + 1, 1);
  if (!name) return hf_arena_status(scan->arena);
  for (size_t i = 0; i < token.size; i++)
    name[i] = (char)(token.start[i] == '\\' ? '/' : token.start[i]);
  if (*name == '$') HF_TRY(expand_alias(scan, token.start, &name));
  token = hf_deck_token(cursor);
  if (token.kind != HF_TOKEN_SLASH)
    return hf_deck_unexpected(scan->sources, &token, "/", "INCLUDE");

  // Eclipse looks beside the outermost file; people also expect it to look beside this one.
  *path = hf_path_beside(scan->arena, scan->sources->text.path, name);
  if (*path && access(*path, F_OK) != 0) *path = hf_path_beside(scan->arena, from->path, name);
  return hf_arena_status(scan->arena);
}

static hf_status include(scanner *scan, const hf_text *from, const char **cursor, int depth) {
  const char *at = *cursor;
  const char *path = NULL;
  HF_TRY(include_path(scan, from, cursor, &path));
  if (depth == MAX_INCLUDE_DEPTH)
    return hf_fail_in(scan->sources, at, "INCLUDE is nested over %d deep; does %s include itself?",
                      MAX_INCLUDE_DEPTH, path);
  if (++scan->files > MAX_FILES || scan->bytes > INT_MAX)
    return hf_fail_in(scan->sources, at, "INCLUDE reads over %d files or 2 GiB in all", MAX_FILES);
  hf_source *source = hf_alloc(scan->arena, 1, sizeof *source);
  if (!source) return hf_arena_status(scan->arena);
  if (hf_text_read(scan->arena, path, &source->text) != HF_OK ||
      hf_text_decode(scan->arena, &source->text) != HF_OK)
    return hf_fail_in(scan->sources, at, "INCLUDE: %s", hf_message());
  scan->bytes += source->text.size;
  source->next = scan->sources->next;
  scan->sources->next = source;
  return scan_file(scan, &source->text, depth + 1);
}

// Stops after the next line that starts with `name`.
static hf_status skip_to(const scanner *scan, const hf_keyword *from, const char *name,
                         const char **cursor) {
  for (hf_token token; (token = hf_deck_token(cursor)).kind != HF_TOKEN_END;)
    if (token.kind == HF_TOKEN_WORD && token.starts_line &&
        strcmp(hf_token_name(&token).text, name) == 0)
      return HF_OK;
  return hf_fail_in(scan->sources, from->start, "%s has no %s", from->name.text, name);
}

static hf_token peek(const char *cursor) {
  return hf_deck_token(&cursor);
}

// Where a list of records ends, if one starts here. Each has a name and more on its first line, and
// an empty record follows the last. Such a name is no keyword, whatever it may be.
static const char *after_named_records(const char *cursor) {
  for (bool any = false;; any = true) {
    const hf_token name = hf_deck_token(&cursor);
    if (name.kind == HF_TOKEN_SLASH && any) return cursor;
    const bool is_name = name.kind == HF_TOKEN_WORD || name.kind == HF_TOKEN_QUOTED;
    if (!is_name || !name.starts_line || peek(cursor).starts_line) return NULL;
    skip_record(&cursor);
  }
}

// Data end where a word starts a line, except for the keywords whose records start with words.
static void skip_data(const char *name, const char **cursor) {
  if (hf_name_among(name, HF_DECK_OPERATIONS " " HF_DECK_UNSUPPORTED)) {
    while (skip_record(cursor))
      continue;
  } else if (hf_name_among(name, REPORTS)) {
    const char *ahead = *cursor;
    const bool starts_with_word = hf_deck_token(&ahead).kind == HF_TOKEN_WORD;
    const hf_token second = peek(ahead);
    const bool is_array = starts_with_word && second.starts_line && second.kind == HF_TOKEN_NUMBER;
    if (!is_array) skip_record(cursor);
  } else if (strcmp(name, "TITLE") == 0) {
    if (peek(*cursor).starts_line) *cursor = strchrnul(*cursor, '\n');
    if (**cursor) *cursor = strchrnul(*cursor + 1, '\n');
  } else if (*name && !hf_name_among(name, "ECHO NOECHO ENDBOX GRID EDIT PROPS REGIONS SOLUTION")) {
    const char *end = after_named_records(*cursor);
    if (end) *cursor = end;
  }
  for (const char *ahead = *cursor;; *cursor = ahead) {
    const hf_token token = hf_deck_token(&ahead);
    if (token.kind == HF_TOKEN_END || (token.kind == HF_TOKEN_WORD && token.starts_line)) return;
  }
}

// Words after a keyword on its line are a remark, unless they are a record. So is a line of
// headings over a table of curves.
static const char *after_remark(const char *name, const char *cursor) {
  const char *ahead = cursor;
  const hf_token next = hf_deck_token(&ahead);
  const char *end = strchrnul(next.start, '\n');
  const bool is_text = next.kind == HF_TOKEN_WORD ||
                       (next.kind == HF_TOKEN_OTHER && !strchr("0123456789+-.", *next.start));
  if (!is_text || strcmp(name, "TITLE") == 0) return cursor;
  if (next.starts_line)
    return hf_name_among(name, "SWOF SWFN SOF2 SOF3") && !peek(ahead).starts_line ? end : cursor;
  const bool is_record =
      next.start[strcspn(next.start, "/\n")] == '/' || peek(end).kind == HF_TOKEN_SLASH;
  const bool takes_names =
      hf_name_among(name, HF_DECK_OPERATIONS " " HF_DECK_UNSUPPORTED " " REPORTS " INCLUDE");
  return takes_names && is_record ? cursor : end;
}

static hf_status add_keyword(scanner *scan, hf_keyword keyword, const char **cursor) {
  if (++scan->keywords > MAX_KEYWORDS)
    return hf_fail_in(scan->sources, keyword.start, "there are over %d keywords", MAX_KEYWORDS);
  skip_data(keyword.name.text, cursor);
  keyword.end = *cursor;
  if (!HF_ALLOC(scan->arena, *scan->tail, 1)) return hf_arena_status(scan->arena);
  **scan->tail = keyword;
  if (strcmp(keyword.name.text, "PATHS") == 0) scan->paths = *scan->tail;
  scan->tail = &(*scan->tail)->next;
  return HF_OK;
}

// A first line of prose may start with any word, even "Copy".
static const char *after_title(const char *text) {
  const char *cursor = text;
  const hf_token first = hf_deck_token(&cursor);
  const hf_token second = hf_deck_token(&cursor);
  const char *end = first.start + strcspn(first.start, "/\n");
  const bool is_prose = first.kind == HF_TOKEN_WORD && second.kind == HF_TOKEN_WORD &&
                        !second.starts_line && *end != '/' && peek(end).kind != HF_TOKEN_NUMBER &&
                        !hf_name_among(hf_token_name(&first).text, "EQUALS INCLUDE");
  return is_prose ? end : text;
}

static hf_status scan_file(scanner *scan, const hf_text *text, int depth) {
  const char *cursor = depth == 0 ? after_title(text->bytes) : text->bytes;
  while (!scan->ended) {
    const hf_token token = hf_deck_token(&cursor);
    hf_keyword keyword = {hf_token_name(&token), .start = token.start};
    const char *name = keyword.name.text;
    keyword.data = cursor = token.kind == HF_TOKEN_WORD ? after_remark(name, cursor) : cursor;
    if (token.kind == HF_TOKEN_END || strcmp(name, "ENDINC") == 0) break;
    if (token.kind != HF_TOKEN_WORD)
      skip_data("", &cursor);
    else if (strcmp(name, "END") == 0)
      scan->ended = true;
    else if (strcmp(name, "INCLUDE") == 0)
      HF_TRY(include(scan, text, &cursor, depth));
    else if (hf_name_among(name, "SKIP SKIP100"))
      HF_TRY(skip_to(scan, &keyword, "ENDSKIP", &cursor));
    else if (hf_name_among(name, "CARFIN RADFIN RADFIN4 REFINE"))
      HF_TRY(skip_to(scan, &keyword, "ENDFIN", &cursor));
    else
      HF_TRY(add_keyword(scan, keyword, &cursor));
  }
  return HF_OK;
}

hf_status hf_deck_scan(hf_arena *arena, hf_source *sources, hf_keyword **keywords) {
  *keywords = NULL;
  scanner scan = {.arena = arena, .sources = sources, .tail = keywords};
  return scan_file(&scan, &sources->text, 0);
}
