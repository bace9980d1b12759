// Files as people save them, and pieces of them for messages.
#ifndef HF_IO_TEXT_H
#define HF_IO_TEXT_H

#include "base/arena.h"

#include <stdint.h>

typedef struct {
  const char *path; // for messages
  char *bytes;      // followed by a NUL
  size_t size;
} hf_text;

// The bytes of a regular file of under 2 GiB, in the arena.
hf_status hf_text_read(hf_arena *arena, const char *path, hf_text *text);

// Collective. The same, but only rank 0 touches the file system.
hf_status hf_text_share(MPI_Comm comm, hf_arena *arena, const char *path, hf_text *text);

// Turns UTF-8, UTF-16, UTF-32 or Windows-1252 into UTF-8 with no byte-order mark, no NUL, "\n" at
// the ends of lines, and plain spaces and minus signs. Refuses binary data.
hf_status hf_text_decode(hf_arena *arena, hf_text *text);

// The line, from 1, that holds `at`. Takes linear time: it is meant for messages.
int hf_text_line(const hf_text *text, const char *at);

// A piece of a user's text, cut short and made printable for a message.
typedef struct {
  char text[64];
} hf_excerpt;

hf_excerpt hf_excerpt_of(const char *start, size_t size);

// Up to the next white space.
hf_excerpt hf_excerpt_word(const char *start);

// `path` as seen from the folder that holds the file `origin`. NULL if the arena fails.
char *hf_path_beside(hf_arena *arena, const char *origin, const char *path);

#endif
