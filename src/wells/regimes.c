// The wells' controls, and their moves to and from limits.
#include "wells/wells.h"

#include <math.h>

void hf_wells_schedule(hf_wells *wells, double time) {
  const hf_model *model = wells->space->model;
  for (int w = 0; w < model->well_count; w++) {
    const hf_well_control *control = hf_well_control_at(&model->wells[w], time);
    if (control == wells->state[w].control) continue;
    wells->state[w] = (hf_well_state){.control = control, .target = control->target};
    for (int i = wells->first_stretch[w]; i < wells->first_stretch[w + 1] && model->wells[w].legs;
         i++)
      wells->stretches[i].to_close = !hf_is_open(wells, i);
  }
}

double hf_wells_next_change(const hf_model *model, double time) {
  double next = INFINITY;
  for (const hf_well *well = model->wells; well != model->wells + model->well_count; well++)
    for (int i = 0; i < well->control_count; i++)
      if (well->controls[i].start > time) next = fmin(next, well->controls[i].start);
  return next;
}

bool hf_well_holds_pressure(const hf_well_state *state) {
  return state->regime ==
         (state->control->mode == HF_WELL_PRESSURE ? HF_AS_CONTROLLED : HF_AT_LIMIT);
}

double hf_well_given_rate(const hf_well_state *state) {
  return hf_well_holds_pressure(state) || state->regime == HF_HELD_SHUT ? 0 : state->target;
}

// A rate is shared among a stretch's cells in fixed parts, while at a pressure each takes its own.
// So the two disagree a little on where the limit lies, and a well in between would switch for
// ever. After some rounds it may therefore pass its limit by a growing part of its drawdown.
static double leeway(const hf_wells *wells, const hf_well_state *state) {
  enum { STRICT_ROUNDS = 4, DOUBLINGS = 7 };
  if (wells->rounds < STRICT_ROUNDS) return 0;
  const double per_resistance =
      fabs(state->target) / wells->space->model->thickness / state->conductance;
  return per_resistance * exp2(fmin((wells->rounds - STRICT_ROUNDS) / 2.0 - DOUBLINGS, 0));
}

// One on the verge of flowing could open and shut for ever, and so in the end stays shut. The rate
// of an idle one is the solver's error, and shutting it would leave the pressure without a level.
static hf_well_regime next_at_pressure(const hf_well_state *state) {
  enum { MAX_OPENINGS = 4 };
  const hf_well_control *control = state->control;
  if (state->regime == HF_AS_CONTROLLED)
    return control->kind * state->rate < 0 && !state->idle ? HF_HELD_SHUT : HF_AS_CONTROLLED;
  const double drawdown = control->kind * (control->target - state->readiest);
  const bool can_flow = drawdown > 1e-9 * fabs(control->target);
  return can_flow && state->openings < MAX_OPENINGS ? HF_AS_CONTROLLED : HF_HELD_SHUT;
}

static hf_well_regime next_regime(const hf_wells *wells, const hf_well_state *state) {
  const hf_well_control *control = state->control;
  if (control->mode == HF_WELL_PRESSURE) return next_at_pressure(state);
  if (control->target == 0 || isnan(control->pressure_limit)) return HF_AS_CONTROLLED;
  // Closing connections took it past its rate, and at its limit it would only close them again.
  if (state->regime == HF_AS_CONTROLLED && state->throttled) return HF_AS_CONTROLLED;
  const double pressure = state->regime == HF_HELD_SHUT ? state->readiest : state->pressure;
  const double beyond = copysign(1, control->target) * (pressure - control->pressure_limit);
  if (state->regime == HF_AS_CONTROLLED)
    return beyond > leeway(wells, state) ? HF_AT_LIMIT : HF_AS_CONTROLLED;
  if (state->regime == HF_HELD_SHUT)
    return beyond < -leeway(wells, state) ? HF_AT_LIMIT : HF_HELD_SHUT;
  const double round_off = 1e-6;
  const double share = state->rate / state->target;
  if (share > 1 + round_off) return HF_AS_CONTROLLED;
  return share < -round_off ? HF_HELD_SHUT : HF_AT_LIMIT;
}

static bool changes_stretches(const hf_wells *wells, int w) {
  for (int i = wells->first_stretch[w]; i < wells->first_stretch[w + 1]; i++)
    if (wells->stretches[i].closed != wells->stretches[i].to_close) return true;
  return false;
}

static int first_to_change_stretches(const hf_wells *wells) {
  for (int w = 0; w < wells->space->model->well_count; w++)
    if (changes_stretches(wells, w)) return w;
  return -1;
}

// A well's rate and pressure mean little until the right stretches of it are open. And it may flow
// the wrong way only because another's stretches do.
static hf_well_regime next_move(const hf_wells *wells, int w, bool any_changes) {
  const hf_well_regime next = next_regime(wells, &wells->state[w]);
  const bool waits = next == HF_HELD_SHUT ? any_changes : changes_stretches(wells, w);
  return waits ? wells->state[w].regime : next;
}

static int first_to_move(const hf_wells *wells) {
  const bool any_changes = first_to_change_stretches(wells) >= 0;
  for (int w = 0; w < wells->space->model->well_count; w++)
    if (next_move(wells, w, any_changes) != wells->state[w].regime) return w;
  return -1;
}

int hf_wells_unsettled(const hf_wells *wells) {
  for (int w = 0; w < wells->space->model->well_count; w++)
    if (wells->state[w].crossflows || wells->state[w].misweighed || changes_stretches(wells, w))
      return w;
  return first_to_move(wells);
}

// With only those stretches that can flow.
static void open_again(hf_wells *wells, int w) {
  hf_well_state *state = &wells->state[w];
  const double held = hf_well_held_pressure(state->control);
  state->openings++;
  if (state->control->kind * (held - state->readiest) < 0) return;
  for (int i = wells->first_stretch[w]; i < wells->first_stretch[w + 1]; i++)
    wells->stretches[i].to_close =
        !hf_is_open(wells, i) || state->control->kind * (held - wells->stretches[i].pressure) < 0;
}

static void move_regimes(hf_wells *wells) {
  const bool any_changes = first_to_change_stretches(wells) >= 0;
  for (int w = 0; w < wells->space->model->well_count; w++) {
    const hf_well_regime next = next_move(wells, w, any_changes);
    if (wells->state[w].regime == HF_HELD_SHUT && next != HF_HELD_SHUT) open_again(wells, w);
    wells->state[w].regime = next;
  }
}

// A producer that hardly flows would otherwise draw from the cells on one side, and inject water
// into those on the other.
static void close_backward_connections(hf_wells *wells) {
  for (int w = 0; w < wells->space->model->well_count; w++)
    wells->state[w].throttled |= wells->state[w].crossflows;
  for (hf_connection *c = wells->connections; c < wells->connections + wells->connection_count;
       c++) {
    const hf_stretch *stretch = &wells->stretches[c->stretch];
    c->closed |= stretch->crossflows && !stretch->to_close &&
                 c->rate * wells->state[c->well].control->kind < 0;
  }
}

bool hf_wells_respect_limits(hf_wells *wells) {
  if (hf_wells_unsettled(wells) < 0) return false;
  if (first_to_move(wells) >= 0)
    move_regimes(wells);
  else
    close_backward_connections(wells);
  wells->rounds++;
  return true;
}
