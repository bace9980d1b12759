#include "io/json.h"

#include "io/number.h"

#include <assert.h>
#include <inttypes.h>
#include <math.h>

// The length of the well-formed sequence that starts with a byte above 127, or 0.
static int utf8_length(const unsigned char *text) {
  static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
  if (*text < 0xC2 || *text > 0xF4) return 0;
  const int length = 2 + (*text >= 0xE0) + (*text >= 0xF0);
  uint32_t code = *text & (0xFFU >> (length + 1));
  for (int i = 1; i < length; i++) {
    if ((text[i] & 0xC0) != 0x80) return 0;
    code = code << 6 | (text[i] & 0x3FU);
  }
  const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
  return code >= smallest[length] && code <= 0x10FFFF && !surrogate ? length : 0;
}

static void write_quoted(FILE *file, const char *text) {
  fputc('"', file);
  for (const unsigned char *at = (const unsigned char *)text; *at;) {
    const int length = *at < 0x80 ? 1 : utf8_length(at);
    if (*at == '"' || *at == '\\') fputc('\\', file);
    if (length == 0 || *at < ' ')
      fprintf(file, "\\u%04x", length == 0 ? 0xFFFDU : *at);
    else
      fwrite(at, 1, (size_t)length, file);
    at += length == 0 ? 1 : length;
  }
  fputc('"', file);
}

static void start_line(const hf_json *json) {
  if (!json->compact) fprintf(json->file, "\n%*s", 2 * json->depth, "");
}

static void start_value(hf_json *json, const char *key) {
  if (json->needs_comma) fputs(json->compact ? ", " : ",", json->file);
  if (json->depth > 0) start_line(json);
  if (key) {
    write_quoted(json->file, key);
    fputs(": ", json->file);
  }
  json->needs_comma = true;
}

static void open_container(hf_json *json, const char *key, const char brackets[2]) {
  assert(json->depth < HF_JSON_MAX_DEPTH);
  start_value(json, key);
  fputc(brackets[0], json->file);
  json->closer[json->depth++] = brackets[1];
  json->needs_comma = false;
}

void hf_json_object(hf_json *json, const char *key) {
  open_container(json, key, "{}");
}

void hf_json_array(hf_json *json, const char *key) {
  open_container(json, key, "[]");
}

void hf_json_close(hf_json *json) {
  assert(json->depth > 0);
  json->depth--;
  if (json->needs_comma) start_line(json);
  fputc(json->closer[json->depth], json->file);
  json->needs_comma = true;
  if (json->depth == 0 && !json->compact) fputc('\n', json->file);
}

void hf_json_raw(hf_json *json, const char *key, const char *text) {
  start_value(json, key);
  fputs(text, json->file);
}

void hf_json_number(hf_json *json, const char *key, double value) {
  char text[HF_NUMBER_SIZE];
  hf_json_raw(json, key, isfinite(value) ? hf_format_number(value, text) : "null");
}

void hf_json_integer(hf_json *json, const char *key, int64_t value) {
  start_value(json, key);
  fprintf(json->file, "%" PRId64, value);
}

void hf_json_boolean(hf_json *json, const char *key, bool value) {
  hf_json_raw(json, key, value ? "true" : "false");
}

void hf_json_string(hf_json *json, const char *key, const char *text) {
  start_value(json, key);
  if (text)
    write_quoted(json->file, text);
  else
    fputs("null", json->file);
}
