#include "io/data/deck.h"

#include "io/data/table.h"
#include "io/number.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { MAX_INCLUDE_DEPTH = 16, MAX_FILES = 1000, MAX_KEYWORDS = 1000000 };

static bool is_letter(char c) {
  return (c >= 'A' && c <= 'Z') || (c >= 'a' && c <= 'z');
}

static bool starts_comment(const char *at) {
  return at[0] == '-' && at[1] == '-';
}

static bool separates(char c) {
  return c == ' ' || c == ',' || (c >= '\t' && c <= '\r');
}

static const char *skip_space(const char *at, bool *new_line) {
  while (separates(*at) || starts_comment(at)) {
    *new_line |= *at == '\n';
    at = starts_comment(at) ? strchrnul(at, '\n') : at + 1;
  }
  return at;
}

static hf_token_kind classify(hf_token *token) {
  const char *end = token->start + token->size;
  if (is_letter(*token->start)) return HF_TOKEN_WORD;
  const char *number = hf_parse_repeats(token->start, &token->repeats);
  if (number == end || (token->size == 1 && *number == '*')) return HF_TOKEN_DEFAULT;
  return hf_parse_number(number, &token->value) == end ? HF_TOKEN_NUMBER : HF_TOKEN_OTHER;
}

hf_token hf_deck_token(const char **cursor) {
  hf_token token = {.repeats = 1};
  const char *at = token.start = skip_space(*cursor, &token.starts_line);
  if (*at == '/') {
    token.kind = HF_TOKEN_SLASH;
    at = strchrnul(at, '\n');
  } else if (*at == '\'' || *at == '"') {
    token.kind = HF_TOKEN_QUOTED;
    token.size = strcspn(++token.start, *at == '"' ? "\"\n" : "'\n");
    at = token.start + token.size + (token.start[token.size] == *at);
  } else if (*at) {
    while (*at && *at != '/' && !separates(*at) && !starts_comment(at))
      at++;
    token.size = (size_t)(at - token.start);
    token.kind = classify(&token);
  }
  *cursor = at;
  return token;
}

hf_deck_name hf_token_name(const hf_token *token) {
  hf_deck_name name = {{0}};
  size_t length = 0;
  for (size_t i = 0; i < token->size && length + 1 < sizeof name.text; i++) {
    const char c = token->start[i];
    if (c != ' ') name.text[length++] = (char)(is_letter(c) ? c & ~0x20 : c);
  }
  return name;
}

hf_status hf_deck_unexpected(const hf_source *sources, const hf_token *token, const char *expected,
                             const char *keyword) {
  if (token->kind == HF_TOKEN_END)
    return hf_fail_in(sources, token->start,
                      "the file ends within %s, before the closing /; is it cut short?", keyword);
  return hf_fail_in(sources, token->start, "%s needs %s here, not '%s'", keyword, expected,
                    hf_excerpt_of(token->start, token->size ? token->size : 1).text);
}

// A keyword that starts a line, and later a slash that is not part of a title such as "k / mD".
bool hf_is_deck(const hf_text *text) {
  if (!memchr(text->bytes, '/', text->size)) return false;
  bool keyword = false;
  const char *cursor = text->bytes;
  hf_token previous = {0};
  for (hf_token token; (token = hf_deck_token(&cursor)).kind != HF_TOKEN_END; previous = token) {
    if (previous.kind == HF_TOKEN_END) token.starts_line = true;
    if (previous.kind == HF_TOKEN_WORD && previous.starts_line && previous.size <= 8)
      keyword |=
          token.starts_line || token.kind == HF_TOKEN_QUOTED ||
          hf_name_among(
              hf_token_name(&previous).text,
              "PERMX PERMY PERMZ PORO ACTNUM SWAT SWOF SWFN SOF2 SOF3 INCLUDE DIMENS EQUALS");
    if (keyword && token.kind == HF_TOKEN_SLASH &&
        (token.starts_line || previous.kind != HF_TOKEN_WORD))
      return true;
  }
  return false;
}

typedef struct {
  hf_arena *arena;
  hf_source *sources;
  hf_keyword **tail;
  int files, keywords;
  size_t bytes;
  bool ended;
} scanner;

static hf_status scan_file(scanner *scan, const hf_text *text, int depth);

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

// Returns whether the record held anything.
static bool skip_record(const char **cursor) {
  for (bool any = false;; any = true) {
    const hf_token_kind kind = hf_deck_token(cursor).kind;
    if (kind == HF_TOKEN_SLASH || kind == HF_TOKEN_END) return any;
  }
}

// Data end where a word starts a line, except for the keywords whose records start with words.
static void skip_data(const char *name, const char **cursor) {
  if (hf_name_among(name, HF_DECK_OPERATIONS " " HF_DECK_UNSUPPORTED)) {
    while (skip_record(cursor))
      continue;
  } else if (strncmp(name, "RPT", 3) == 0 && !hf_name_among(name, "RPTRUNSP RPTONLY RPTONLYO")) {
    skip_record(cursor);
  } else if (strcmp(name, "TITLE") == 0) {
    *cursor = strchrnul(*cursor, '\n');
    if (**cursor) *cursor = strchrnul(*cursor + 1, '\n');
  }
  for (const char *ahead = *cursor;; *cursor = ahead) {
    const hf_token token = hf_deck_token(&ahead);
    if (token.kind == HF_TOKEN_END || (token.kind == HF_TOKEN_WORD && token.starts_line)) return;
  }
}

static hf_status add_keyword(scanner *scan, hf_keyword keyword, const char **cursor) {
  if (++scan->keywords > MAX_KEYWORDS)
    return hf_fail_in(scan->sources, keyword.start, "there are over %d keywords", MAX_KEYWORDS);
  skip_data(keyword.name.text, cursor);
  keyword.end = *cursor;
  if (!HF_ALLOC(scan->arena, *scan->tail, 1)) return hf_arena_status(scan->arena);
  **scan->tail = keyword;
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
                        !second.starts_line && *end != '/' &&
                        !hf_name_among(hf_token_name(&first).text, "EQUALS INCLUDE");
  return is_prose ? end : text;
}

static hf_status scan_file(scanner *scan, const hf_text *text, int depth) {
  const char *cursor = depth == 0 ? after_title(text->bytes) : text->bytes;
  while (!scan->ended) {
    const hf_token token = hf_deck_token(&cursor);
    const hf_keyword keyword = {hf_token_name(&token), token.start, .data = cursor};
    const char *name = keyword.name.text;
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
