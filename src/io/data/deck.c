#include "io/data/deck.h"

#include "io/data/rows.h"
#include "io/number.h"

#include <string.h>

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
  if (strcmp(name.text, "PERMR") == 0) return (hf_deck_name){"PERMX"}; // as radial grids call them
  if (strcmp(name.text, "PERMTHT") == 0) return (hf_deck_name){"PERMY"};
  return name;
}

hf_status hf_deck_check_commas(const hf_source *sources, const char *start, const char *end) {
  const char *pair = NULL;
  if (!memchr(start, ',', (size_t)(end - start))) return HF_OK;
  for (hf_token token; (token = hf_deck_token(&start)).kind != HF_TOKEN_END && token.start < end;) {
    if (token.kind != HF_TOKEN_NUMBER || start[0] != ',' || !hf_is_digit(start[1])) continue;
    const hf_token second = hf_deck_token(&start);
    if (*start == ',' || memchr(token.start, '.', token.size + 1 + second.size)) return HF_OK;
    if (!pair) pair = token.start;
  }
  if (!pair) return HF_OK;
  return hf_fail_in(sources, pair,
                    "'%s' seems to have a decimal comma, but in an Eclipse file commas separate "
                    "values; write a point, or a blank if two values are meant",
                    hf_excerpt_word(pair).text);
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
  bool keyword = false, includes = false;
  const char *cursor = text->bytes;
  hf_token previous = {0};
  for (hf_token token; (token = hf_deck_token(&cursor)).kind != HF_TOKEN_END; previous = token) {
    if (previous.kind == HF_TOKEN_END) token.starts_line = true;
    includes |= previous.starts_line && strcmp(hf_token_name(&previous).text, "INCLUDE") == 0;
    if (previous.kind == HF_TOKEN_WORD && previous.starts_line && previous.size <= 8)
      keyword |= token.starts_line || token.kind == HF_TOKEN_QUOTED ||
                 hf_name_among(hf_token_name(&previous).text,
                               "PERMX PERMY PERMZ PORO ACTNUM SWAT SWOF SWFN SOF2 SOF3 INCLUDE "
                               "DIMENS EQUALS SPECGRID");
    if (keyword && token.kind == HF_TOKEN_SLASH &&
        (token.starts_line || previous.kind != HF_TOKEN_WORD || includes))
      return true;
  }
  return false;
}
