// The subcells that an iteration of Newton's method works on.
#ifndef HF_SUBCELLS_ACTIVE_H
#define HF_SUBCELLS_ACTIVE_H

#include "subcells/newton_state.h"

// Collective. Lists as the linear system's rows the subcells whose error exceeds `least`, and those
// to which mending them would pass on more than `floor`.
void hf_choose_rows(hf_newton *newton, double least, double floor);

#endif
