// The water and fluid that cross faces, boundaries and wells during one step.
#ifndef HF_SIM_LEDGER_H
#define HF_SIM_LEDGER_H

#include "sim/totals.h"
#include "wells/wells.h"

// Volumes are per metre of thickness, and are this rank's until the ledger is closed.
typedef struct {
  const hf_space *space;
  vreal *gain;          // by batch: water into each cell
  double (*crossed)[2]; // fluid and water in: by boundary, then by well, then by the sources
  double *mismatch;     // by face
} hf_ledger;

// The arrays belong to the arena; check its status before use.
void hf_ledger_init(hf_ledger *ledger, const hf_space *space, hf_arena *arena);
void hf_ledger_open(hf_ledger *ledger);

// Collective. Enters the fluxes of a converged transport solve as lasting this long.
void hf_ledger_enter(hf_ledger *ledger, const hf_flow *flow, const hf_exchange *exchange,
                     const hf_wells *wells, double duration);

// Collective. Adds a step's entries to the totals' ports.
void hf_ledger_close(hf_ledger *ledger, const hf_wells *wells, double step, hf_totals *totals);

#endif
