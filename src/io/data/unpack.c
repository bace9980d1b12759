// Compressed data: gzip, and the zip archives of numpy.savez().
#include "io/data/formats.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <zlib.h>

// Inflates into `out`, or only counts if that is NULL. Several gzip streams may follow each other.
static hf_status inflate_all(hf_span packed, bool is_gzip, size_t limit, char *out, size_t *size) {
  z_stream stream = {.next_in = (Bytef *)packed.start,
                     .avail_in = (uInt)(packed.end - packed.start)};
  if (inflateInit2(&stream, is_gzip ? MAX_WBITS + 16 : -MAX_WBITS) != Z_OK)
    return hf_fail(HF_FAILED, "out of memory");
  int result = Z_OK;
  for (*size = 0; result == Z_OK && *size <= limit;) {
    Bytef piece[1 << 14];
    stream.next_out = piece;
    stream.avail_out = sizeof piece;
    result = inflate(&stream, Z_NO_FLUSH);
    if (out) memcpy(out + *size, piece, sizeof piece - stream.avail_out);
    *size += sizeof piece - stream.avail_out;
    if (result == Z_STREAM_END && is_gzip && stream.avail_in > 0 && *stream.next_in)
      result = inflateReset(&stream);
  }
  inflateEnd(&stream);
  if (*size > limit) return hf_fail(HF_BAD_INPUT, "it unpacks to over %zu bytes, the limit", limit);
  if (result == Z_STREAM_END) return HF_OK;
  return hf_fail(HF_BAD_INPUT, "the compressed data are damaged or cut short");
}

static hf_status expand(hf_arena *arena, const hf_data_request *request, hf_span packed,
                        bool is_gzip, hf_text *text) {
  const size_t limit = (size_t)fmin(INT_MAX - 1, 32.0 * (double)request->max_values);
  HF_TRY(inflate_all(packed, is_gzip, limit, NULL, &text->size));
  if (!HF_ALLOC(arena, text->bytes, text->size + 1)) return hf_arena_status(arena);
  return inflate_all(packed, is_gzip, limit, text->bytes, &text->size);
}

// A little-endian number; 0 beyond the end of the file.
static size_t number_at(const hf_text *file, size_t at, size_t bytes) {
  size_t value = 0;
  for (size_t i = bytes; i > 0 && at + bytes <= file->size; i--)
    value = value << 8 | (unsigned char)file->bytes[at + i - 1];
  return value;
}

// The records of a zip file: their signatures, and the sizes of their fixed parts.
enum { ENTRY = 0x02014B50, ENTRY_SIZE = 46, END = 0x06054B50, END_SIZE = 22, LOCAL_SIZE = 30 };

static size_t first_entry(const hf_text *file) {
  for (size_t end = file->size; end >= END_SIZE; end--)
    if (number_at(file, end - END_SIZE, 4) == END) return number_at(file, end - END_SIZE + 16, 4);
  return file->size;
}

// Moves to the directory's next .npy file, if `entry` is not at one, and gives the array's name.
static bool find_array(const hf_text *file, size_t *entry, size_t *next, hf_span *name) {
  for (*entry = *next; number_at(file, *entry, 4) == ENTRY; *entry = *next) {
    const size_t start = *entry + ENTRY_SIZE, length = number_at(file, *entry + 28, 2);
    *next = start + length + number_at(file, *entry + 30, 2) + number_at(file, *entry + 32, 2);
    if (*next > file->size || length < 4) return false;
    *name = (hf_span){file->bytes + start, file->bytes + start + length - 4};
    if (strncmp(name->end, ".npy", 4) == 0) return true;
  }
  return false;
}

static hf_status extract(hf_arena *arena, const hf_data_request *request, size_t entry,
                         hf_text *text) {
  const hf_text file = *text;
  const size_t method = number_at(&file, entry + 10, 2), size = number_at(&file, entry + 20, 4);
  const size_t local = number_at(&file, entry + 42, 4);
  const size_t start =
      local + LOCAL_SIZE + number_at(&file, local + 26, 2) + number_at(&file, local + 28, 2);
  if (start + size > file.size || (method != 0 && method != Z_DEFLATED))
    return hf_fail(HF_BAD_INPUT, "the archive is damaged, or is not as numpy.savez() writes it");
  text->bytes += start;
  text->size = size;
  if (method == Z_DEFLATED)
    HF_TRY(expand(arena, request, (hf_span){text->bytes, text->bytes + size}, false, text));
  const uLong sum = crc32(0, (const Bytef *)text->bytes, (uInt)text->size);
  if (sum == number_at(&file, entry + 16, 4) && hf_is_npy(text)) return HF_OK;
  return hf_fail(HF_BAD_INPUT, "the array in the archive is damaged");
}

static hf_status open_archive(hf_arena *arena, const hf_data_request *request, hf_data *data) {
  hf_text *file = &data->sources->text;
  const size_t first = first_entry(file);
  size_t entry = 0, last = 0, count = 0;
  hf_span name;
  for (int rank = 0; request->keywords[rank]; rank++) {
    for (size_t next = first; find_array(file, &entry, &next, &name);) {
      if (!hf_span_is(name, request->keywords[rank])) continue;
      hf_data_choose(data, request, rank);
      return extract(arena, request, entry, file);
    }
  }
  char list[400] = "";
  for (size_t next = first; find_array(file, &entry, &next, &name); count++, last = entry) {
    const size_t used = strlen(list);
    snprintf(list + used, sizeof list - used, "%s%s", used ? ", " : "", hf_show_span(name).text);
  }
  if (count == 0) return HF_OK; // an archive of another kind, which the text's reader will refuse
  if (count == 1 && !request->keyword_given) return extract(arena, request, last, file);
  return hf_fail(HF_BAD_INPUT, "there is no array %s; choose another with keyword. Found: %s",
                 request->keywords[0], list);
}

hf_status hf_data_unpack(hf_arena *arena, const hf_data_request *request, hf_data *data) {
  hf_text *file = &data->sources->text;
  if (strncmp(file->bytes, "\x1F\x8B", 2) == 0)
    HF_TRY(expand(arena, request, (hf_span){file->bytes, file->bytes + file->size}, true, file));
  return strncmp(file->bytes, "PK\3\4", 4) == 0 ? open_archive(arena, request, data) : HF_OK;
}
