// The pressure preconditioner: BDDC with each cell as a subdomain. A face's mean goes to the k = 0
// problem and its highest mode to the chords; the modes between them are solved for in each cell,
// in single precision, and averaged by stiffness.
#ifndef HF_PRESSURE_BDDC_H
#define HF_PRESSURE_BDDC_H

#include "pressure/chords.h"
#include "pressure/darcy.h"
#include "space/space.h"

typedef struct {
  const hf_darcy *darcy;
  const bool *fixed;
  hf_coarse coarse;
  hf_chords chords;
  vfloat *factor; // [batch]: the weights, then the columns of L and D that belong to middle modes
  vreal *forward; // [batch][middle mode], between the two passes of an application
  double *load, *primal; // by face: room for all modes, and for the mean and the top
} hf_bddc;

// Collective. Borrows `fixed`, which marks the faces with a given pressure. The arrays belong to
// the arena.
hf_status hf_bddc_init(hf_bddc *bddc, const hf_darcy *darcy, hf_coarse_kind kind, const bool *fixed,
                       hf_arena *arena);
void hf_bddc_free(hf_bddc *bddc);

// Collective. Takes up the latest condensation.
hf_status hf_bddc_update(hf_bddc *bddc);

// Collective. z is zero on fixed faces.
void hf_bddc_apply(const hf_bddc *bddc, const double *r, double *z);

#endif
