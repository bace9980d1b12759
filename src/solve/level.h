// One level of a V-cycle, with its rows sorted by colour.
#ifndef HF_SOLVE_LEVEL_H
#define HF_SOLVE_LEVEL_H

#include "solve/ghosts.h"
#include "solve/slices.h"

// This rank's compressed rows. The columns from ghosts.first on are the ghosts.
typedef struct {
  int row_count;
  int *start, *column;
  double *value;
  hf_ghosts ghosts;
} hf_local_matrix;

// The matrix is pivots + earlier + later, by the order of the colours. `later` also has the ghosts'
// columns, and the diagonal where that differs from the pivot.
typedef struct {
  int row_count;
  int *place; // of each row in the vectors. The first slice is left empty, for the padding to read
  int colour_count, *first_slice;
  double *reciprocal; // of the pivots
  hf_slices earlier, later;
  hf_ghosts ghosts;
  double *b, *x, *excess; // excess = A x - b

  // Between this level and the next, whose vectors these ghosts extend.
  hf_slices interpolation, restriction;
  hf_ghosts coarse_ghosts;
} hf_level;

// Takes `scale` times the matrix. `down` interpolates to this level and `up` from it, or are NULL.
// The arrays belong to the arena.
hf_status hf_level_init(hf_level *level, const hf_local_matrix *matrix, double scale,
                        const hf_local_matrix *down, const hf_local_matrix *up, hf_entry *scratch,
                        hf_arena *arena);

// `scratch` has room for all entries of the matrix, in both calls.
hf_status hf_level_connect(hf_level *level, const hf_level *coarse,
                           const hf_local_matrix *interpolation, hf_entry *scratch,
                           hf_arena *arena);

// Where a column, of a matrix that acts on this level, stands in its vectors.
int hf_level_place(const hf_level *level, int column);

#endif
