// An arena owns allocations and frees them together. Zero-initialise it. It is not thread-safe.
//
// Failure is sticky: allocate a group of arrays, then check hf_arena_status() once before use.
#ifndef HF_BASE_ARENA_H
#define HF_BASE_ARENA_H

#include "base/status.h"

#include <stddef.h>

typedef struct {
  struct hf_arena_block *blocks;
  char *slab;              // where the next large array goes
  size_t slab_left, asked; // bytes
  double refused_bytes;    // the first request that failed, or 0
} hf_arena;

// Zeroed and aligned to a cache line. Large arrays stay untouched, so their pages go to the thread
// that first writes them. A count of 0 gives a valid pointer; failure gives NULL.
void *hf_alloc(hf_arena *arena, size_t count, size_t size);

#define HF_ALLOC(arena, pointer, count) ((pointer) = hf_alloc(arena, count, sizeof *(pointer)))

// Memory that several users take in turns, each through a copy of its own.
typedef struct {
  char *next;
  size_t left;
} hf_room;

// Not zeroed, and spoilt by the others' turns. What does not fit comes from the arena.
void *hf_lodge(hf_room *room, hf_arena *arena, size_t count, size_t size);

#define HF_LODGE(room, arena, pointer, count)                                                      \
  ((pointer) = hf_lodge(room, arena, count, sizeof *(pointer)))

// Gives its pages back to the system, until they are used again.
void hf_vacate(hf_room room);

char *hf_copy_string(hf_arena *arena, const char *text);

// HF_FAILED, with a message, if any allocation has failed.
hf_status hf_arena_status(const hf_arena *arena);

// Frees everything and leaves the arena ready for use.
void hf_arena_free(hf_arena *arena);

#endif
