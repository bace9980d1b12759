// Wells as sources spread over the cells around them, each through a radial resistance.
#ifndef HF_WELLS_WELLS_H
#define HF_WELLS_WELLS_H

#include "space/space.h"
#include "wells/bore.h"

typedef struct {
  int well, stretch, cell;
  double aperture, resistance; // see hf_well_index
  double drop;                 // g . (centroid - stretch)
  int direction;               // of the cell, along the bore
  double unevenness;           // 1 if the rate follows the mobility that way, and 0 if it is even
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
  double target; // the control's. Where that has limits at the surface, the caller converts them
  hf_well_regime regime;
  double conductance, rate, pressure; // over all connections; m3/s, and Pa at the bottom hole
  double readiest; // of a shut well: the pressure at which its first stretch would begin to flow
  bool idle; // it alone holds the pressure of a piece of rock in which the other flows balance
  // While the wells settle on one flow.
  int openings;    // how often it has opened again
  int weighings;   // how often it has been misweighed
  bool crossflows; // one of its stretches does
  bool throttled;  // some have been closed
  bool misweighed; // the bore does not hold what the solve took it to
} hf_well_state;

typedef struct {
  const hf_space *space;
  int connection_count;
  hf_connection *connections; // by cell
  vreal **bias;               // see hf_bias
  // The same on every rank.
  int stretch_count, *first_stretch; // by well, and one more
  hf_stretch *stretches;
  double *datum; // by well
  hf_well_state *state;
  double *sums;
  vreal *const *fluidity; // [fluid][batch][node]: the mobility over that of the tables; or NULL
  int rounds;             // of moves to and from limits; the caller clears it for each new flow
} hf_wells;

enum { HF_STRETCH_SUMS = 5 }; // the room in `sums` for each stretch

// Collective. HF_BAD_INPUT for a well outside the rock. The arrays belong to the arena.
hf_status hf_wells_init(hf_wells *wells, const hf_space *space, hf_arena *arena);

// Collective. HF_BAD_INPUT if the well, as it is connected, cannot follow one of its controls.
hf_status hf_wells_check_controls(const hf_wells *wells, int w);

typedef struct {
  int64_t least, greatest; // the second is -1 for a well outside the rock
} hf_piece_range;

// Collective. ranges[well] bounds label[cell] over the cells to which the well is open.
hf_status hf_find_well_pieces(const hf_mesh *mesh, const hf_model *model, const int64_t label[],
                              hf_piece_range ranges[]);

// Takes up the controls that hold from this time on.
void hf_wells_schedule(hf_wells *wells, double time);

// The first change of a control after this time, or infinity.
double hf_wells_next_change(const hf_model *model, double time);

// Whether the pressure is what the well holds at present; and if not, its rate.
bool hf_well_holds_pressure(const hf_well_state *state);
double hf_well_given_rate(const hf_well_state *state);

static inline bool hf_well_flows(const hf_well_state *state) {
  return hf_well_holds_pressure(state) || hf_well_given_rate(state) != 0;
}

static inline int hf_stretches_of(const hf_wells *wells, int w) {
  return wells->first_stretch[w + 1] - wells->first_stretch[w];
}

// Whether the present control has the stretch's segment open.
static inline bool hf_is_open(const hf_wells *wells, int stretch) {
  const bool *open = wells->state[wells->stretches[stretch].well].control->open;
  return !open || open[wells->stretches[stretch].segment];
}

// A connection's part of what its cell took from wells in a flow.
double hf_rate_in(const hf_wells *wells, const hf_flow *flow, const hf_connection *c);

// Whether the pressure solve must divide the well's rate among its stretches.
static inline bool hf_well_shares_rate(const hf_wells *wells, int w) {
  return hf_well_given_rate(&wells->state[w]) != 0 && hf_stretches_of(wells, w) > 1;
}

// The pressure that it holds when it is not shut or at a rate; NAN if it has none.
static inline double hf_well_held_pressure(const hf_well_control *control) {
  return control->mode == HF_WELL_PRESSURE ? control->target : control->pressure_limit;
}

// Sets the bias, and the connections' conductances by the tables. hf_wells_impose() does so too.
void hf_wells_read_mobility(hf_wells *wells, const vreal *saturation);

// What a connection meets in its cell, as means by the bias.
typedef struct {
  double fraction; // of water in the flow
  double shift;    // from the global pressure to the well's
  double drop;     // g . (where the well draws - its stretch)
} hf_intake;

// After hf_wells_read_mobility().
hf_intake hf_intake_of(const hf_wells *wells, const vreal *saturation, const hf_connection *c);

// Of field[batch][node], by the bias.
double hf_mean_at_well(const hf_wells *wells, int cell, const vreal *field);

// Collective. Adds to supply[batch] and leak[batch]: a cell gains supply - leak * its mean global
// pressure, of which `level` is the reference. Wells that share their rates are left out, and
// the caller sets their connections' rates. The last flow, or NULL, tells what the bores hold.
void hf_wells_impose(hf_wells *wells, const vreal *saturation, const hf_flow *last, double level,
                     vreal *supply, vreal *leak);

// Collective. After a solve: finds rates and pressures, enters the rates in the flow, and proposes
// which stretches to close.
void hf_wells_measure(hf_wells *wells, const vreal *pressure, hf_flow *flow);

// After a solve: the first well that must change, and the solve be repeated; or -1.
int hf_wells_unsettled(const hf_wells *wells);

// Moves wells to or from their limits, and shuts or opens them. If any changed, the solve must be
// repeated.
bool hf_wells_respect_limits(hf_wells *wells);

#endif
