// Backward Euler on the subcells in a given total flux, by Newton's method. Each iteration works on
// the subcells that have an error, and on those that their moves will reach.
#ifndef HF_SUBCELLS_NEWTON_H
#define HF_SUBCELLS_NEWTON_H

#include "subcells/newton_state.h"

// The arrays belong to the arena; check its status before use.
void hf_newton_init(hf_newton *newton, hf_subcell_water *water, hf_arena *arena);

// Collective. The sum of the residuals' sizes at the present saturation.
double hf_newton_imbalance(hf_newton *newton);

// Collective. Starts from the present saturation. A failure leaves it spoilt.
hf_status hf_newton_solve(hf_newton *newton);

#endif
