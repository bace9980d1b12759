// Wells as sources spread over the cells around them, each through a radial resistance.
#ifndef HF_WELLS_WELLS_H
#define HF_WELLS_WELLS_H

#include "space/space.h"

typedef struct {
  int well, cell;
  double aperture, resistance; // see hf_well_index
  double drop;                 // g . (centroid - well)
  // In the current solve, per metre of thickness. The rate is into the cell.
  double conductance, head, rate; // head: the well's pressure when it is level with the cell's 0
  bool closed;                    // it would flow against the well's kind
} hf_connection;

typedef enum {
  HF_AS_CONTROLLED,
  HF_AT_LIMIT, // the rate would pass the pressure limit
  HF_HELD_SHUT // even at the limit, or at its own pressure, it would flow the wrong way
} hf_well_regime;

typedef struct {
  const hf_well_control *control;
  hf_well_regime regime;
  double conductance, rate, pressure; // over all connections; m3/s, and Pa at the bottom hole
  bool idle; // it alone holds the pressure of a piece of rock in which the other flows balance
  // While the wells settle on one flow.
  int openings;    // how often it has opened again
  bool crossflows; // some of its connections flow with its kind, and some against
  bool throttled;  // some have been closed
} hf_well_state;

typedef struct {
  const hf_space *space;
  int connection_count;
  hf_connection *connections;
  hf_well_state *state; // the same on every rank
  double *sums;
  int rounds; // of moves to and from limits; the caller clears it for each new flow
} hf_wells;

// Collective. HF_BAD_INPUT for a well outside the rock. The arrays belong to the arena.
hf_status hf_wells_init(hf_wells *wells, const hf_space *space, hf_arena *arena);

// Takes up the controls that hold from this time on.
void hf_wells_schedule(hf_wells *wells, double time);

// The first change of a control after this time, or infinity.
double hf_wells_next_change(const hf_model *model, double time);

// Whether the pressure is what the well holds at present; and if not, its rate.
bool hf_well_holds_pressure(const hf_well_state *state);
double hf_well_given_rate(const hf_well_state *state);

// The pressure that it holds when it is not shut or at a rate; NAN if it has none.
static inline double hf_well_held_pressure(const hf_well_control *control) {
  return control->mode == HF_WELL_PRESSURE ? control->target : control->pressure_limit;
}

// Collective. Adds to supply[batch] and leak[batch]: a cell gains supply - leak * its mean global
// pressure, of which `level` is the reference.
void hf_wells_impose(hf_wells *wells, const vreal *saturation, double level, vreal *supply,
                     vreal *leak);

// Collective. After a solve: finds rates and pressures, and enters the rates in the flow.
void hf_wells_measure(hf_wells *wells, const vreal *pressure, hf_flow *flow);

// After a solve: the first well that must change its regime; or -1.
int hf_wells_unsettled(const hf_wells *wells);

// Moves wells to or from their limits, and shuts or opens them. If any changed, the solve must be
// repeated.
bool hf_wells_respect_limits(hf_wells *wells);

#endif
