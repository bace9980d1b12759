#include "solve/slices.h"

#include <stdlib.h>

static hf_status fill(hf_slices *matrix, int entry_count, const hf_entry *entries, int *length,
                      hf_arena *arena) {
  for (int i = 0; i < entry_count; i++)
    length[entries[i].row]++;
  for (int slice = 0; slice < matrix->count; slice++) {
    int longest = 0;
    for (int row = slice * HF_SLICE; row < (slice + 1) * HF_SLICE; row++)
      longest = length[row] > longest ? length[row] : longest;
    matrix->start[slice + 1] = matrix->start[slice] + longest;
  }
  HF_ALLOC(arena, matrix->steps, matrix->start[matrix->count]);
  HF_TRY(hf_arena_status(arena));
  for (const hf_entry *entry = entries; entry < entries + entry_count; entry++) {
    const int place = entry->row % HF_SLICE;
    hf_slice_step *step =
        matrix->steps + matrix->start[entry->row / HF_SLICE] + --length[entry->row];
    step->column[place] = entry->column;
    step->value[place / HF_LANES][place % HF_LANES] = entry->value;
  }
  return HF_OK;
}

hf_status hf_slices_init(hf_slices *matrix, int row_count, int entry_count, const hf_entry *entries,
                         hf_arena *arena) {
  *matrix = (hf_slices){.count = (row_count + HF_SLICE - 1) / HF_SLICE};
  HF_ALLOC(arena, matrix->start, matrix->count + 1);
  HF_TRY(hf_arena_status(arena));
  int *length = calloc((size_t)matrix->count * HF_SLICE + 1, sizeof *length);
  if (!length) return hf_fail(HF_FAILED, "out of memory for a matrix of %d rows", row_count);
  const hf_status status = fill(matrix, entry_count, entries, length, arena);
  free(length);
  return status;
}
