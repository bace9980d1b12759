// The pressure preconditioner: BDDC with each cell as a subdomain. A face's mean goes to the k = 0
// problem and its highest mode to the chords; in 3D, the two that are the mean one way and highest
// the other go to the sheets. The modes between are solved for in each cell, in single precision,
// and averaged by stiffness.
//
// That average fails where a cell conducts far better in one direction, or through a part of a
// side. Whole chords then take its place. With S = T + X, where T acts along chords and X joins the
// directions of each cell, and with B for BDDC's solve on the cells' own copies of their faces,
//
//     z = T^-1 r + T^-1 X (B X - 1) T^-1 r.
//
// If B is exact, this is BDDC with deluxe scaling by chords. Written so, B only sees what passes
// from one direction to the other, and its errors in the strong one do no harm.
#ifndef HF_PRESSURE_BDDC_H
#define HF_PRESSURE_BDDC_H

#include "pressure/darcy.h"
#include "pressure/pooling.h"
#include "pressure/sheets.h"
#include "pressure/tridiagonal.h"
#include "space/space.h"

typedef struct {
  hf_darcy *darcy;
  const bool *fixed;
  hf_coarse coarse;
  hf_chords chords;
  hf_sheets sheets[HF_MAX_DEGREE_3D + 1]; // in three dimensions, by mode from 1
  bool by_sheets;                         // whether the last update took up the middle modes' too
  hf_pooling pooling;                     // in two, as it gains nothing in three
  hf_tridiagonal tops, whole;             // of the highest modes after elimination, and T
  bool contrasting, by_chords;            // whether the last update saw cause for T, and chose it
  bool spares_chords;                     // even so; where they are dear, the caller decides
  vreal *top_blocks;                      // [batch][packed triangle of sides]
  vfloat *crossing;                       // X, as [batch][mode][modes of earlier directions]
  vfloat *factor; // [batch]: the weights, then the columns of L and D that belong to middle modes
  vreal *forward; // [batch][middle mode], between the two passes of an application
  double *load, *along, *primal; // by face: room for all modes twice, and for the primal ones
} hf_bddc;

// On hexahedra without middle modes, T triples the cost of an iteration.
static inline bool hf_chords_are_dear(hf_element e) {
  return e.dimension == 3 && e.n == 2;
}

// Collective. Borrows `fixed`, which marks the faces with a given pressure. The arrays belong to
// the arena. The object must stay where it was made.
hf_status hf_bddc_init(hf_bddc *bddc, hf_darcy *darcy, hf_coarse_kind kind, const bool *fixed,
                       hf_arena *arena);
void hf_bddc_free(hf_bddc *bddc);

// Collective. Takes up the latest condensation.
hf_status hf_bddc_update(hf_bddc *bddc);

// Collective. z is zero on fixed faces.
void hf_bddc_apply(const hf_bddc *bddc, const double *r, double *z);

#endif
