#include "io/gmsh/scanner.h"

#include "io/number.h"

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static size_t bytes_left(const hf_scanner *scanner) {
  return scanner->text.size - (size_t)(scanner->at - scanner->text.bytes);
}

static bool is_blank(char c) {
  return c == ' ' || c == '\t' || c == '\r';
}

static bool ends_word(char c) {
  return is_blank(c) || c == '\n' || c == '\0';
}

void hf_scan_fail(hf_scanner *scanner, const char *format, ...) {
  if (!hf_scan_ok(scanner)) return;
  char reason[HF_MESSAGE_SIZE];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(reason, sizeof reason, format, arguments);
  va_end(arguments);
  const hf_text *text = &scanner->text;
  scanner->status = scanner->is_binary_file ? hf_fail(HF_BAD_INPUT, "%s: byte %td: %s", text->path,
                                                      scanner->last - text->bytes + 1, reason)
                                            : hf_fail(HF_BAD_INPUT, "%s:%d: %s", text->path,
                                                      hf_text_line(text, scanner->last), reason);
}

char hf_scan_peek(hf_scanner *scanner) {
  while (is_blank(*scanner->at) || (*scanner->at == '\n' && !scanner->in_record))
    scanner->at++;
  return *scanner->at;
}

static void fail_expecting(hf_scanner *scanner, const char *what) {
  if (scanner->binary || bytes_left(scanner) == 0)
    hf_scan_fail(scanner, "expected %s, but the file ends: it is cut short", what);
  else if (*scanner->at == '\n')
    hf_scan_fail(scanner, "expected %s, but the line ends", what);
  else
    hf_scan_fail(scanner, "expected %s, but found '%s'", what, hf_excerpt_word(scanner->at).text);
}

static void read_binary(hf_scanner *scanner, const char *what, size_t size, void *value) {
  scanner->last = scanner->at;
  if (bytes_left(scanner) < size) fail_expecting(scanner, what);
  if (!hf_scan_ok(scanner)) return;
  char bytes[8];
  for (size_t i = 0; i < size; i++)
    bytes[i] = scanner->at[scanner->swapped ? size - 1 - i : i];
  memcpy(value, bytes, size);
  scanner->at += size;
}

static const char *begin_word(hf_scanner *scanner) {
  hf_scan_peek(scanner);
  return scanner->last = scanner->at;
}

// `end` is where the parser stopped, or NULL.
static bool end_word(hf_scanner *scanner, const char *what, const char *end) {
  if (end && ends_word(*end))
    scanner->at = end;
  else
    fail_expecting(scanner, what);
  return hf_scan_ok(scanner);
}

static int64_t read_integer(hf_scanner *scanner, const char *what, int bytes, int64_t lowest,
                            int64_t highest) {
  int64_t value = 0;
  int32_t narrow = 0;
  if (!hf_scan_ok(scanner)) return 0;
  if (!scanner->binary) {
    end_word(scanner, what, hf_parse_integer(begin_word(scanner), &value));
  } else if (bytes == sizeof narrow) {
    read_binary(scanner, what, sizeof narrow, &narrow);
    value = narrow;
  } else {
    read_binary(scanner, what, sizeof value, &value);
  }
  if (value < lowest || value > highest)
    hf_scan_fail(scanner, "%s is %lld; it must be from %lld to %lld", what, (long long)value,
                 (long long)lowest, (long long)highest);
  return hf_scan_ok(scanner) ? value : 0;
}

int hf_scan_int_between(hf_scanner *scanner, const char *what, int lowest, int highest) {
  return (int)read_integer(scanner, what, sizeof(int32_t), lowest, highest);
}

int hf_scan_int(hf_scanner *scanner, const char *what) {
  return hf_scan_int_between(scanner, what, -INT_MAX, INT_MAX);
}

int64_t hf_scan_size(hf_scanner *scanner, const char *what) {
  return read_integer(scanner, what, scanner->size_bytes, 0, INT64_MAX);
}

int hf_scan_count(hf_scanner *scanner, const char *what) {
  const int64_t count = hf_scan_size(scanner, what);
  if (count > INT_MAX || (size_t)count > bytes_left(scanner))
    hf_scan_fail(scanner,
                 "%s is %lld, but only %zu bytes follow: the count is wrong, or the file is cut "
                 "short",
                 what, (long long)count, bytes_left(scanner));
  return hf_scan_ok(scanner) ? (int)count : 0;
}

double hf_scan_real(hf_scanner *scanner, const char *what) {
  double value = 0;
  if (!hf_scan_ok(scanner)) return 0;
  if (scanner->binary) {
    read_binary(scanner, what, sizeof value, &value);
    return value;
  }
  const char *start = begin_word(scanner), *end = hf_parse_number(start, &value);
  if (!end || *end == ',') end = hf_parse_comma_number(start, &value);
  return end_word(scanner, what, end) ? value : 0;
}

void hf_scan_begin_record(hf_scanner *scanner) {
  if (scanner->binary) return;
  hf_scan_peek(scanner);
  scanner->in_record = true;
}

void hf_scan_end_record(hf_scanner *scanner) {
  if (scanner->binary) return;
  if (!ends_word(hf_scan_peek(scanner))) fail_expecting(scanner, "the end of the line");
  scanner->in_record = false;
  if (*scanner->at == '\n') scanner->at++;
}

hf_text hf_scan_line(hf_scanner *scanner) {
  const char *start = begin_word(scanner), *end = memchr(start, '\n', bytes_left(scanner));
  scanner->at = end ? end + 1 : start + bytes_left(scanner);
  scanner->in_record = false;
  if (!end) end = scanner->at;
  while (end > start && is_blank(end[-1]))
    end--;
  return (hf_text){scanner->text.path, scanner->text.bytes + (start - scanner->text.bytes),
                   (size_t)(end - start)};
}
