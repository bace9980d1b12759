#include "solve/level.h"

#include <math.h>

static int vector_length(const hf_level *level) {
  return level->first_slice[level->colour_count] * HF_SLICE;
}

static bool is_coarse_point(const hf_local_matrix *interpolation, int row) {
  const int first = interpolation->start[row];
  return interpolation->start[row + 1] == first + 1 && interpolation->value[first] == 1;
}

// Greedily, from 1. The points of the next level choose first, which gives the better order for a
// sweep. Returns the highest colour.
static int colour_rows(const hf_local_matrix *matrix, const hf_local_matrix *down, int *colour,
                       int *taken_by) {
  int highest = 0;
  for (int coarse = 1; coarse >= 0; coarse--) {
    for (int row = 0; row < matrix->row_count; row++) {
      if ((down && is_coarse_point(down, row)) != coarse) continue;
      for (int at = matrix->start[row]; at < matrix->start[row + 1]; at++)
        if (matrix->column[at] < matrix->row_count) taken_by[colour[matrix->column[at]]] = row + 1;
      int free = 1;
      while (taken_by[free] == row + 1)
        free++;
      colour[row] = free;
      highest = free > highest ? free : highest;
    }
  }
  return highest;
}

static hf_status sort_rows(hf_level *level, const hf_local_matrix *matrix,
                           const hf_local_matrix *down, hf_arena *arena) {
  int *next = NULL; // by colour
  HF_ALLOC(arena, level->place, matrix->row_count);
  HF_ALLOC(arena, next, matrix->row_count + 2);
  HF_TRY(hf_arena_status(arena));
  int *colour = level->place;
  level->colour_count = colour_rows(matrix, down, colour, next);
  HF_ALLOC(arena, level->first_slice, level->colour_count + 1);
  HF_TRY(hf_arena_status(arena));
  for (int c = 1; c <= level->colour_count; c++)
    next[c] = 0;
  for (int row = 0; row < matrix->row_count; row++)
    next[colour[row]]++;
  level->first_slice[0] = 1;
  for (int c = 1; c <= level->colour_count; c++) {
    level->first_slice[c] = level->first_slice[c - 1] + (next[c] + HF_SLICE - 1) / HF_SLICE;
    next[c] = level->first_slice[c - 1] * HF_SLICE;
  }
  for (int row = 0; row < matrix->row_count; row++)
    level->place[row] = next[colour[row]]++;
  return HF_OK;
}

int hf_level_place(const hf_level *level, int column) {
  return column < level->row_count ? level->place[column]
                                   : vector_length(level) + column - level->row_count;
}

static hf_ghosts renumbered(const hf_level *level, hf_ghosts ghosts) {
  ghosts.first = vector_length(level);
  for (int i = 0; i < hf_lent_count(&ghosts); i++)
    ghosts.lent[i] = level->place[ghosts.lent[i]];
  return ghosts;
}

// Ranks sweep at the same time, which converges if the pivot exceeds half the sum of the diagonal
// and the ghosts' entries.
static double choose_pivot(double diagonal, double ghost_sum) {
  return ghost_sum > 2.0 / 3 * diagonal ? diagonal + ghost_sum / 2 : diagonal;
}

static hf_status split(hf_level *level, const hf_local_matrix *matrix, double scale,
                       hf_entry *scratch, hf_arena *arena) {
  const int room = matrix->start[matrix->row_count];
  int earlier = 0;
  int later = 0; // from the end of the scratch
  for (int row = 0; row < matrix->row_count; row++) {
    const int place = level->place[row];
    double diagonal = 0;
    double ghost_sum = 0;
    for (int at = matrix->start[row]; at < matrix->start[row + 1]; at++) {
      const double value = scale * matrix->value[at];
      const int column = hf_level_place(level, matrix->column[at]);
      if (matrix->column[at] >= matrix->row_count) ghost_sum += fabs(value);
      if (column == place)
        diagonal = value;
      else
        scratch[column < place ? earlier++ : room - ++later] =
            (hf_entry){place, column, (float)value};
    }
    const float rest = (float)(diagonal - choose_pivot(diagonal, ghost_sum));
    if (rest < 0 && diagonal > 0) scratch[room - ++later] = (hf_entry){place, place, rest};
    level->reciprocal[place] = diagonal > 0 ? 1 / (diagonal - rest) : 0;
  }
  HF_TRY(hf_slices_init(&level->earlier, vector_length(level), earlier, scratch, arena));
  return hf_slices_init(&level->later, vector_length(level), later, scratch + room - later, arena);
}

hf_status hf_level_init(hf_level *level, const hf_local_matrix *matrix, double scale,
                        const hf_local_matrix *down, const hf_local_matrix *up, hf_entry *scratch,
                        hf_arena *arena) {
  *level = (hf_level){.row_count = matrix->row_count};
  HF_TRY(sort_rows(level, matrix, down, arena));
  level->ghosts = renumbered(level, matrix->ghosts);
  const size_t length = vector_length(level);
  const size_t tail =
      hf_ghost_count(&matrix->ghosts) + (up ? hf_ghost_count(&up->ghosts) : 0) + HF_SLICE;
  HF_ALLOC(arena, level->reciprocal, length);
  HF_ALLOC(arena, level->excess, length);
  HF_ALLOC(arena, level->b, length + tail);
  HF_ALLOC(arena, level->x, length + tail);
  HF_TRY(hf_arena_status(arena));
  return split(level, matrix, scale, scratch, arena);
}

// Such rows have no residual after the sweep down, and the sweep up overwrites them unread.
static bool is_swept_last(const hf_level *level, int place) {
  return level->later.start[place / HF_SLICE] == level->later.start[place / HF_SLICE + 1];
}

hf_status hf_level_connect(hf_level *level, const hf_level *coarse,
                           const hf_local_matrix *interpolation, hf_entry *scratch,
                           hf_arena *arena) {
  level->coarse_ghosts = renumbered(coarse, interpolation->ghosts);
  int count = 0;
  for (int row = 0; row < level->row_count; row++) {
    if (is_swept_last(level, level->place[row])) continue;
    for (int at = interpolation->start[row]; at < interpolation->start[row + 1]; at++)
      scratch[count++] =
          (hf_entry){level->place[row], hf_level_place(coarse, interpolation->column[at]),
                     (float)interpolation->value[at]};
  }
  HF_TRY(hf_slices_init(&level->interpolation, vector_length(level), count, scratch, arena));
  for (int i = 0; i < count; i++)
    scratch[i] = (hf_entry){scratch[i].column, scratch[i].row, -scratch[i].value};
  const int coarse_rows = vector_length(coarse) + hf_ghost_count(&interpolation->ghosts);
  HF_TRY(hf_slices_init(&level->restriction, coarse_rows, count, scratch, arena));
  return HF_OK;
}
