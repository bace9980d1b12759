// The k = 0 problem, in the faces' means: the only matrix that is ever assembled.
#ifndef HF_SPACE_COARSE_H
#define HF_SPACE_COARSE_H

#include "solve/amg.h"
#include "space/batches.h"

typedef enum {
  // The blocks as they are, with an unknown on each face.
  HF_COARSE_FACES,
  // Their two-point approximation with the faces eliminated: an M-matrix with an unknown in each
  // cell and a third of the entries. For symmetric blocks. The sides of faults keep their unknowns.
  HF_COARSE_CELLS
} hf_coarse_kind;

// Where the faces' values stand in the caller's vectors.
typedef struct {
  ptrdiff_t stride;
  int count, place[2]; // each `stride` numbers hold this many faces, at these places
  const int8_t *sign;  // by face, with unknowns in cells; or NULL
  bool adds;           // the solution is added to what stands there
} hf_coarse_places;

typedef struct {
  const hf_mesh *mesh; // only its topology is read
  hf_halo *halo;
  int threads;
  hf_coarse_kind kind;
  const bool *fixed; // by face: the mean is given
  // One face after another, unless the caller changes that before an update.
  hf_coarse_places places;
  // By cell. The caller fills them before hf_coarse_update(), through hf_coarse_take().
  double *blocks;    // with unknowns on faces
  double *two_point; // the conductance from the centre to each side, and the leak
  // With unknowns in cells: NULL, or by cell and direction what joins them, in place of
  // hf_half_conductance().
  double (*joining)[3];
  // Likewise: NULL, or by face how far the load of each solve raises it above its cells, in place
  // of resistance times load.
  const double *rise;
  bool lopsided; // a cell's opposite sides may differ, as one can bear a barrier
  // NULL, or the faults and their conductance by half. The blocks hold what that adds to the
  // diagonal.
  const hf_faults *faults;
  const double *fault_conductance;
  int64_t first_row, *row; // by face: the row of the face, or of the cell beyond it; -1 for none
  int row_count;
  // When the unknowns are cells: by cell, the share in it of each face's place in the vectors; and
  // by face, that of each cell.
  struct hf_share {
    int index;
    float weight;
  } * by_cell, (*by_face)[2];
  double *resistance; // by face
  double *unknowns, *on_faces;
  hf_amg_settings settings;
  hf_amg *amg;
} hf_coarse;

// Collective. Borrows the halo, its mesh, `fixed` and the faults. The arrays belong to the arena.
hf_status hf_coarse_init(hf_coarse *coarse, hf_halo *halo, int threads, hf_coarse_kind kind,
                         const bool *fixed, const hf_faults *faults, hf_arena *arena);
void hf_coarse_free(hf_coarse *coarse);

// Takes a cell's symmetric matrix [side][side].
void hf_coarse_take(const hf_coarse *coarse, int cell, const double *block);

// With unknowns on faces it may be any matrix, and is written here.
HF_INLINE double *hf_coarse_block(const hf_coarse *coarse, int cell) {
  const int sides = hf_side_count(coarse->mesh);
  return coarse->blocks + (ptrdiff_t)cell * sides * sides;
}

HF_INLINE double *hf_two_point_of(const hf_coarse *coarse, int cell) {
  return coarse->two_point + (ptrdiff_t)cell * (hf_side_count(coarse->mesh) + 1);
}

// From the centre to a side of direction d: twice the energy of a unit drop across the cell.
HF_INLINE double hf_half_conductance(const hf_coarse *coarse, int cell, int d) {
  const double *sides = hf_two_point_of(coarse, cell) + 2 * (ptrdiff_t)d;
  return (sides[0] + sides[1]) / 2;
}

HF_INLINE ptrdiff_t hf_coarse_place(const hf_coarse *coarse, int face) {
  const hf_coarse_places *places = &coarse->places;
  const int odd = places->count - 1;
  return (face >> odd) * places->stride + places->place[face & odd];
}

// With unknowns on faces, or for the side of a fault: the face's row among this rank's, or -1.
int hf_coarse_held_row(const hf_coarse *coarse, int face);

// Collective. Assembles the blocks and builds a new hierarchy.
hf_status hf_coarse_update(hf_coarse *coarse);

// Collective. One cycle. The vectors may be the same.
void hf_coarse_solve(const hf_coarse *coarse, const double *b, double *x);

#endif
