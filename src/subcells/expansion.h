// What compressibility adds to a stage on the subcells. Fluxes stay volumes in the reservoir, and
// the change of density enters as a source of each fluid.
#ifndef HF_SUBCELLS_EXPANSION_H
#define HF_SUBCELLS_EXPANSION_H

#include "subcells/newton.h"

// All are [batch][node], and NULL in an incompressible model.
typedef struct {
  // Set by the caller.
  vreal *fluidity[HF_FLUIDS];  // the mobility over that of the tables, if viscosities vary
  vreal *pore_factor;          // at the stage's end, as is the next
  vreal *shrinkage[HF_FLUIDS]; // the volume at the surface, of a unit here
  vreal *growth[HF_FLUIDS];    // the volume gained in a second
  // Set by a solve, as volumes in a second.
  vreal *drained;            // given and not passed on: production, and the flow's errors
  vreal *carried[HF_FLUIDS]; // the growth of what flows, between the subfaces and the node
} hf_expansion;

// The arrays belong to the arena; check its status before use.
void hf_expansion_init(hf_expansion *expansion, hf_subcell_water *water, hf_arena *arena);

// Collective. Hands the fluidity to the subcells.
void hf_expansion_set_fluidity(const hf_expansion *expansion, hf_subcell_water *water);

// Before a solve: gives the subcells their pores.
void hf_expansion_set_pores(const hf_expansion *expansion, hf_network *network);

// Collective. After a solve: fills `carried`.
void hf_expansion_carry(const hf_expansion *expansion, const hf_newton *newton);

// After a solve: adds to inflow[boundary] the volumes at the surface that enter in a second.
void hf_expansion_add_inflows(const hf_expansion *expansion, const hf_newton *newton,
                              double (*inflow)[HF_FLUIDS]);

// The volumes at the surface in a unit that a well gives to a cell, or takes from it.
typedef struct {
  double injected, produced[HF_FLUIDS];
  double mobility; // of the cell
} hf_yield;

// At the saturation of the last drive or solve.
hf_yield hf_yield_of(const hf_expansion *expansion, const hf_subcell_water *water, hf_bias bias,
                     int cell);

#endif
