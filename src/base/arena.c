#include "base/arena.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

// Large arrays are cut from slabs on huge pages, since the solvers would otherwise spend much of
// their time on TLB misses. The sanitizer can only guard arrays that come from malloc.
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
static const bool use_slabs = false;
#else
#define ASAN_POISON_MEMORY_REGION(start, size) ((void)(start), (void)(size))
static const bool use_slabs = true;
#endif

enum { CACHE_LINE = 64, LARGE = 1 << 16, HUGE_PAGE = 1 << 21, SLAB = 1 << 23 };

struct hf_arena_block {
  struct hf_arena_block *next;
  void *mapping; // or NULL if the array follows this header
  size_t mapped_size;
};

static char *aligned(char *start, size_t alignment) {
  return start + -(uintptr_t)start % alignment;
}

static struct hf_arena_block *add_block(hf_arena *arena, size_t extra) {
  struct hf_arena_block *block = calloc(1, sizeof *block + extra);
  if (!block) return NULL;
  block->next = arena->blocks;
  arena->blocks = block;
  return block;
}

static void *from_heap(hf_arena *arena, size_t bytes) {
  struct hf_arena_block *block = add_block(arena, bytes + CACHE_LINE);
  if (!block) return NULL;
  char *after = (char *)(block + 1);
  char *start = aligned(after, CACHE_LINE);
  ASAN_POISON_MEMORY_REGION(after, start - after);
  ASAN_POISON_MEMORY_REGION(start + bytes, CACHE_LINE - (start - after));
  return start;
}

// An odd number of lines keeps arrays of one size from sharing cache sets.
static size_t padded(size_t bytes) {
  return ((bytes + CACHE_LINE - 1) / CACHE_LINE | 1) * CACHE_LINE;
}

static void *from_slab(hf_arena *arena, size_t bytes) {
  bytes = padded(bytes);
  if (bytes > arena->slab_left) {
    // They grow, as each wastes what is left of its last page.
    const size_t size = (arena->asked / 2 > SLAB ? arena->asked / 2 : SLAB) + bytes + HUGE_PAGE;
    struct hf_arena_block *block = add_block(arena, 0);
    void *mapping =
        block ? mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)
              : MAP_FAILED;
    if (mapping == MAP_FAILED) return NULL;
    block->mapping = mapping;
    block->mapped_size = size;
#ifdef MADV_HUGEPAGE
    madvise(mapping, size, MADV_HUGEPAGE);
#endif
    arena->slab = aligned(mapping, HUGE_PAGE);
    arena->slab_left = size - HUGE_PAGE;
  }
  arena->slab += bytes;
  arena->slab_left -= bytes;
  return arena->slab - bytes;
}

void *hf_alloc(hf_arena *arena, size_t count, size_t size) {
  void *array = NULL;
  if (size == 0 || count <= PTRDIFF_MAX / 2 / size) {
    // Clearing a huge page would take longer than all that a small, short-lived arena serves.
    arena->asked += count * size;
    const bool large = count * size >= LARGE && arena->asked >= HUGE_PAGE / 2;
    array = (use_slabs && large ? from_slab : from_heap)(arena, count * size);
  }
  if (!array && arena->refused_bytes == 0) arena->refused_bytes = 1 + (double)count * (double)size;
  return array;
}

void *hf_lodge(hf_room *room, hf_arena *arena, size_t count, size_t size) {
  if (!use_slabs || count > room->left / size || padded(count * size) > room->left)
    return hf_alloc(arena, count, size);
  room->next += padded(count * size);
  room->left -= padded(count * size);
  return room->next - padded(count * size);
}

void hf_vacate(hf_room room) {
  char *first = aligned(room.next, HUGE_PAGE);
  if (room.left > 2 * (size_t)HUGE_PAGE)
    madvise(first, (room.next + room.left - first) / HUGE_PAGE * HUGE_PAGE, MADV_DONTNEED);
}

char *hf_copy_string(hf_arena *arena, const char *text) {
  const size_t size = strlen(text) + 1;
  char *copy = hf_alloc(arena, size, 1);
  return copy ? memcpy(copy, text, size) : NULL;
}

hf_status hf_arena_status(const hf_arena *arena) {
  if (arena->refused_bytes == 0) return HF_OK;
  return hf_fail(HF_FAILED, "out of memory: a request for %.3g MiB was refused",
                 arena->refused_bytes / (1024 * 1024));
}

void hf_arena_free(hf_arena *arena) {
  while (arena->blocks) {
    struct hf_arena_block *next = arena->blocks->next;
    if (arena->blocks->mapping) munmap(arena->blocks->mapping, arena->blocks->mapped_size);
    free(arena->blocks);
    arena->blocks = next;
  }
  *arena = (hf_arena){0};
}
