#include "io/text.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <limits.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static hf_status read_all(hf_arena *arena, int file, hf_text *text) {
  struct stat facts;
  if (fstat(file, &facts) != 0 || !S_ISREG(facts.st_mode))
    return hf_fail(HF_BAD_INPUT, "cannot read %s: it is a folder or a device, not a file",
                   text->path);
  if (facts.st_size >= INT_MAX)
    return hf_fail(HF_BAD_INPUT, "cannot read %s: it has %.3g GiB, and the limit is 2 GiB",
                   text->path, ldexp((double)facts.st_size, -30));
  const size_t size = (size_t)facts.st_size;
  if (!HF_ALLOC(arena, text->bytes, size + 1)) return hf_arena_status(arena);
  while (text->size < size) {
    const ssize_t count = read(file, text->bytes + text->size, size - text->size);
    if (count == 0) break;
    if (count > 0) text->size += (size_t)count;
    if (count < 0 && errno != EINTR)
      return hf_fail(HF_BAD_INPUT, "cannot read %s: %s", text->path, strerror(errno));
  }
  return HF_OK;
}

hf_status hf_text_read(hf_arena *arena, const char *path, hf_text *text) {
  *text = (hf_text){.path = path};
  // Without O_NONBLOCK, opening a named pipe would wait for a writer.
  const int file = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
  if (file < 0) return hf_fail(HF_BAD_INPUT, "cannot read %s: %s", path, strerror(errno));
  const hf_status status = read_all(arena, file, text);
  close(file);
  return status;
}

hf_status hf_text_share(MPI_Comm comm, hf_arena *arena, const char *path, hf_text *text) {
  int rank = 0;
  MPI_Comm_rank(comm, &rank);
  *text = (hf_text){.path = path};
  HF_TRY(hf_agree(comm, rank == 0 ? hf_text_read(arena, path, text) : HF_OK));
  int size = (int)text->size;
  MPI_Bcast(&size, 1, MPI_INT, 0, comm);
  text->size = (size_t)size;
  if (rank != 0) HF_ALLOC(arena, text->bytes, text->size + 1);
  HF_TRY(hf_agree(comm, hf_arena_status(arena)));
  MPI_Bcast(text->bytes, size, MPI_CHAR, 0, comm);
  return HF_OK;
}

static bool starts_with(const hf_text *text, const char *mark, size_t size) {
  return text->size >= size && memcmp(text->bytes, mark, size) == 0;
}

// By its byte-order mark, or by the zero bytes of two leading ASCII characters.
static const char *wide_encoding(const hf_text *text) {
  if (starts_with(text, "\xFF\xFE\0\0", 4)) return "UTF-32LE";
  if (starts_with(text, "\0\0\xFE\xFF", 4)) return "UTF-32BE";
  if (starts_with(text, "\xFF\xFE", 2)) return "UTF-16LE";
  if (starts_with(text, "\xFE\xFF", 2)) return "UTF-16BE";
  if (text->size < 4) return NULL;
  const char *b = text->bytes;
  if (b[0] && !b[1] && b[2] && !b[3]) return "UTF-16LE";
  if (!b[0] && b[1] && !b[2] && b[3]) return "UTF-16BE";
  return NULL;
}

static bool is_ascii(const hf_text *text) {
  unsigned bits = 0;
  for (size_t i = 0; i < text->size; i++)
    bits |= (unsigned char)text->bytes[i];
  return bits < 0x80;
}

static hf_status convert(hf_arena *arena, const char *encoding, hf_text *text) {
  size_t room = 3 * text->size;
  char *start = hf_alloc(arena, room + 1, 1);
  if (!start) return hf_arena_status(arena);
  iconv_t converter = iconv_open("UTF-8", encoding);
  if ((intptr_t)converter == -1)
    return hf_fail(HF_BAD_INPUT, "%s: this system cannot read %s; save the file as UTF-8",
                   text->path, encoding);
  char *from = text->bytes;
  char *to = start;
  size_t left = text->size;
  (void)iconv(converter, &from, &left, &to, &room);
  iconv_close(converter);
  if (left > 0)
    return hf_fail(HF_BAD_INPUT,
                   "%s: byte %zu is not %s text; the file is binary, damaged or cut short",
                   text->path, text->size - left + 1, encoding);
  text->bytes = start;
  text->size = (size_t)(to - start);
  return HF_OK;
}

// Returns how many bytes at `at` stand for `plain`, which is empty if they stand for nothing.
static size_t plain_form(const char *at, const char **plain) {
  static const char *const forms[][2] = {
      {"\r\r\n", "\n"}, {"\r\n", "\n"},  {"\r", "\n"},    {"\x1A", ""},    {"\uFEFF", ""},
      {"\u200B", ""},   {"\u00A0", " "}, {"\u202F", " "}, {"\u2009", " "}, {"\u2212", "-"}};
  for (size_t i = 0; i < sizeof forms / sizeof *forms; i++) {
    const size_t size = strlen(forms[i][0]);
    if (strncmp(at, forms[i][0], size) != 0) continue;
    *plain = forms[i][1];
    return size;
  }
  return 0;
}

static void normalise(hf_text *text) {
  char *to = text->bytes;
  for (const char *from = to; *from;) {
    const char *plain = "";
    const size_t size = (unsigned char)*from < 0x80 && *from != '\r' && *from != '\x1A'
                            ? 0
                            : plain_form(from, &plain);
    if (size == 0) *to++ = *from++;
    if (*plain) *to++ = *plain;
    from += size;
  }
  *to = '\0';
  text->size = (size_t)(to - text->bytes);
}

hf_status hf_text_decode(hf_arena *arena, hf_text *text) {
  if (starts_with(text, "\x1F\x8B", 2) || starts_with(text, "PK\3\4", 4))
    return hf_fail(HF_BAD_INPUT, "%s is compressed, or a workbook; unpack it, or save it as text",
                   text->path);
  const char *wide = wide_encoding(text);
  if (wide)
    HF_TRY(convert(arena, wide, text));
  else if (!is_ascii(text) && convert(arena, "UTF-8", text) != HF_OK)
    HF_TRY(convert(arena, "WINDOWS-1252", text));
  const char *zero = memchr(text->bytes, '\0', text->size);
  if (zero)
    return hf_fail(HF_BAD_INPUT, "%s:%d: found a zero byte; the file is binary or damaged",
                   text->path, hf_text_line(text, zero));
  normalise(text);
  return HF_OK;
}

int hf_text_line(const hf_text *text, const char *at) {
  int line = 1;
  for (const char *c = text->bytes; c < at; c++)
    line += *c == '\n';
  return line;
}

hf_excerpt hf_excerpt_of(const char *start, size_t size) {
  hf_excerpt excerpt = {{0}};
  size_t kept = size;
  if (size >= sizeof excerpt.text) {
    kept = sizeof excerpt.text - sizeof "...";
    while (kept > 0 && (start[kept] & 0xC0) == 0x80) // keep whole UTF-8 characters
      kept--;
    memcpy(excerpt.text + kept, "...", sizeof "...");
  }
  memcpy(excerpt.text, start, kept);
  for (size_t i = 0; i < kept; i++)
    if ((unsigned char)start[i] < ' ' || start[i] == 0x7F) excerpt.text[i] = ' ';
  return excerpt;
}

hf_excerpt hf_excerpt_word(const char *start) {
  return hf_excerpt_of(start, strcspn(start, " \t\r\n"));
}

char *hf_path_beside(hf_arena *arena, const char *origin, const char *path) {
  const char *slash = path[0] == '/' ? NULL : strrchr(origin, '/');
  const int folder = slash ? (int)(slash - origin) + 1 : 0;
  const size_t size = (size_t)folder + strlen(path) + 1;
  char *joined = hf_alloc(arena, size, 1);
  if (joined) (void)snprintf(joined, size, "%.*s%s", folder, origin, path);
  return joined;
}
