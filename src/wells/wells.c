// What the wells ask of a pressure solve, and what they read from it.
#include "wells/wells.h"

#include <math.h>
#include <string.h>

// What is added up over each stretch's connections, before a solve and after it. OFFER is the rate
// that they would take at the well's pressure, and the last two count them.
enum { CONDUCTANCE, RESISTANCE, DRAWN, WATER_DRAWN, INJECTED };
enum { RATE, PRESSURE, OFFER, FORWARD, BACKWARD };

// Pa. Where nothing flows, a bore is taken to hold what this drawdown would bring.
static const double least_drawdown = 1;

static double *sums_of(const hf_wells *wells, int stretch) {
  return wells->sums + (ptrdiff_t)HF_STRETCH_SUMS * stretch;
}

static void clear_sums(hf_wells *wells) {
  memset(wells->sums, 0, HF_STRETCH_SUMS * sizeof *wells->sums * wells->stretch_count);
}

static void add_up(hf_wells *wells) {
  const hf_space *space = wells->space;
  hf_reduce(space->mesh->comm, space->profile, MPI_SUM, HF_STRETCH_SUMS * wells->stretch_count,
            wells->sums);
}

// Each flow starts with all connections open, so that it does not depend on those before it. Whole
// stretches stay closed, as they open again by themselves.
static void begin_settling(hf_wells *wells) {
  for (int w = 0; w < wells->space->model->well_count; w++) {
    wells->state[w].openings = wells->state[w].weighings = 0;
    wells->state[w].throttled = false;
  }
}

double hf_rate_in(const hf_wells *wells, const hf_flow *flow, const hf_connection *c) {
  const hf_connection *other = c;
  while (other > wells->connections && other[-1].cell == c->cell)
    other--;
  double apertures = 0;
  for (; other < wells->connections + wells->connection_count && other->cell == c->cell; other++)
    if (other == c ||
        (hf_well_flows(&wells->state[other->well]) && hf_is_open(wells, other->stretch)))
      apertures += other->aperture;
  const hf_batch_flow in = hf_flow_in(wells->space->element, flow, c->cell / HF_LANES);
  return c->aperture / apertures * (*in.injection - *in.production)[c->cell % HF_LANES];
}

// Corrects the tables' conductance and fraction of water for the viscosities at the cell's
// pressure.
static void thin(const hf_wells *wells, hf_connection *c, double *fraction) {
  const double water = *fraction * hf_mean_at_well(wells, c->cell, wells->fluidity[HF_WATER]);
  const double oil = (1 - *fraction) * hf_mean_at_well(wells, c->cell, wells->fluidity[HF_OIL]);
  c->conductance *= water + oil;
  *fraction = water / (water + oil);
}

static void read_cells(hf_wells *wells, const vreal *saturation, const hf_flow *last,
                       double level) {
  const hf_fluid *fluid = &wells->space->model->fluid;
  clear_sums(wells);
  hf_wells_read_mobility(wells, saturation);
  for (hf_connection *c = wells->connections; c < wells->connections + wells->connection_count;
       c++) {
    hf_intake intake = hf_intake_of(wells, saturation, c);
    if (wells->fluidity) thin(wells, c, &intake.fraction);
    const double density =
        fluid->oil_density + intake.fraction * (fluid->water_density - fluid->oil_density);
    c->head = level + intake.shift - density * intake.drop;
    if (wells->rounds == 0) c->rate = last ? hf_rate_in(wells, last, c) : 0;
    const double drawn = least_drawdown * c->conductance +
                         (hf_well_flows(&wells->state[c->well]) ? fmax(-c->rate, 0) : 0);
    double *sums = sums_of(wells, c->stretch);
    sums[CONDUCTANCE] += c->conductance;
    sums[RESISTANCE] += c->conductance * c->resistance;
    sums[DRAWN] += drawn;
    sums[WATER_DRAWN] += drawn * intake.fraction;
    sums[INJECTED] += c->rate;
  }
  add_up(wells);
}

// Whether the bore holds water alone. One that may flow either way goes by its net rate.
static bool injects(const hf_well_state *state, double rate) {
  const hf_well_control *control = state->control;
  if (control->kind != HF_EITHER_WAY) return control->kind == HF_INJECTOR;
  return (control->mode == HF_WELL_RATE ? control->target : rate) > 0;
}

static void weigh(const hf_wells *wells, int w, double rate) {
  const hf_fluid *fluid = &wells->space->model->fluid;
  const double g = hf_gravity(fluid);
  hf_weigh_bore(hf_stretches_of(wells, w), wells->stretches + wells->first_stretch[w],
                wells->datum[w], g * fluid->water_density,
                g * (injects(&wells->state[w], rate) ? fluid->water_density : fluid->oil_density));
}

static void prepare_stretches(hf_wells *wells, int w) {
  hf_well_state *state = &wells->state[w];
  double injected = 0;
  state->conductance = 0;
  for (int i = wells->first_stretch[w]; i < wells->first_stretch[w + 1]; i++) {
    hf_stretch *stretch = &wells->stretches[i];
    const double *sums = sums_of(wells, i);
    stretch->conductance = sums[CONDUCTANCE];
    stretch->resistance = sums[RESISTANCE] / sums[CONDUCTANCE];
    stretch->drawn = sums[DRAWN];
    stretch->water_drawn = sums[WATER_DRAWN];
    stretch->to_close &= hf_well_flows(state) && state->control->kind != HF_EITHER_WAY;
    stretch->closed = stretch->to_close |= !hf_is_open(wells, i);
    if (!hf_well_flows(state)) stretch->opening_push = 0;
    state->conductance += stretch->conductance;
    injected += sums[INJECTED];
  }
  weigh(wells, w, injected);
}

static bool is_held(const hf_wells *wells, const hf_connection *c) {
  return hf_well_holds_pressure(&wells->state[c->well]) && !c->closed &&
         !wells->stretches[c->stretch].closed;
}

void hf_wells_impose(hf_wells *wells, const vreal *saturation, const hf_flow *last, double level,
                     vreal *supply, vreal *leak) {
  const hf_model *model = wells->space->model;
  if (model->well_count == 0) return;
  if (wells->rounds == 0) begin_settling(wells);
  read_cells(wells, saturation, last, level);
  for (int w = 0; w < model->well_count; w++)
    prepare_stretches(wells, w);
  for (hf_connection *c = wells->connections; c < wells->connections + wells->connection_count;
       c++) {
    const hf_well_state *state = &wells->state[c->well];
    const hf_stretch *stretch = &wells->stretches[c->stretch];
    c->head -= stretch->weight;
    c->closed &= state->throttled && hf_well_holds_pressure(state) && !stretch->closed;
    c->rate = hf_well_shares_rate(wells, c->well) ? 0
                                                  : hf_well_given_rate(state) / model->thickness *
                                                        c->conductance / state->conductance;
    if (is_held(wells, c)) {
      c->rate = c->conductance / c->resistance * (hf_well_held_pressure(state->control) - c->head);
      leak[c->cell / HF_LANES][c->cell % HF_LANES] += c->conductance / c->resistance;
    }
    supply[c->cell / HF_LANES][c->cell % HF_LANES] += c->rate;
  }
}

static void measure_connection(hf_wells *wells, const vreal *pressure, hf_connection *c) {
  const hf_space *space = wells->space;
  const hf_well_state *state = &wells->state[c->well];
  const double held = hf_well_held_pressure(state->control);
  const double mean = hf_mean_at_well(wells, c->cell, pressure);
  if (is_held(wells, c)) c->rate -= c->conductance / c->resistance * mean;
  const double own = c->closed ? held : mean + c->head + c->rate * c->resistance / c->conductance;
  double *sums = sums_of(wells, c->stretch);
  sums[RATE] += c->rate * space->model->thickness;
  sums[PRESSURE] += c->conductance / wells->stretches[c->stretch].conductance * own;
  if (hf_well_holds_pressure(state))
    sums[OFFER] += c->conductance / c->resistance * (held - c->head - mean);
  sums[FORWARD] += c->rate * state->control->kind > 0;
  sums[BACKWARD] += c->rate * state->control->kind < 0;
}

static void measure_well(hf_wells *wells, int w) {
  hf_well_state *state = &wells->state[w];
  const double kind = state->control->kind;
  // The level of rock that floats tells nothing about a well that also meets other rock.
  bool all_float = true;
  for (int i = wells->first_stretch[w]; i < wells->first_stretch[w + 1]; i++)
    all_float &= wells->stretches[i].floats || !hf_is_open(wells, i);
  double open = 0;
  double readiest = INFINITY;
  state->rate = state->pressure = 0;
  state->crossflows = false;
  for (int i = wells->first_stretch[w]; i < wells->first_stretch[w + 1]; i++) {
    hf_stretch *stretch = &wells->stretches[i];
    const double *sums = sums_of(wells, i);
    stretch->rate = sums[RATE];
    stretch->pressure = sums[PRESSURE];
    stretch->crossflows = sums[FORWARD] > 0 && sums[BACKWARD] > 0;
    if (stretch->closed || (stretch->floats && !all_float)) continue;
    open += stretch->conductance;
    readiest = fmin(readiest, kind * stretch->pressure);
    state->rate += stretch->rate;
    state->pressure += stretch->conductance / open * (stretch->pressure - state->pressure);
    state->crossflows |= stretch->crossflows;
  }
  state->readiest = kind == 0 ? state->pressure : kind * readiest;
}

// The mean difference in pressure between the bore and the cells.
static double drawdown_of(const hf_wells *wells, int w) {
  double rate = 0;
  double conductance = 0;
  for (int i = wells->first_stretch[w]; i < wells->first_stretch[w + 1]; i++) {
    const hf_stretch *stretch = &wells->stretches[i];
    rate += fabs(stretch->rate);
    if (!stretch->closed) conductance += stretch->conductance / fmax(stretch->resistance, 1);
  }
  return rate / conductance;
}

// One on the verge of flowing could open and close for ever. So if it opens in vain, it needs twice
// the drawdown the next time. If none would flow, the well shuts as a whole.
static void propose_closings(hf_wells *wells, int w) {
  const hf_well_state *state = &wells->state[w];
  const double kind = state->control->kind;
  const double round_off = 1e-12 * fabs(state->pressure);
  const double margin = 1e-4 * drawdown_of(wells, w) + round_off;
  bool all = true;
  for (int i = wells->first_stretch[w]; i < wells->first_stretch[w + 1]; i++) {
    hf_stretch *stretch = &wells->stretches[i];
    if (!hf_is_open(wells, i)) continue;
    if (stretch->closed) {
      const double offer = sums_of(wells, i)[OFFER] * stretch->resistance / stretch->conductance;
      const double push =
          kind * (hf_well_holds_pressure(state) ? offer : state->pressure - stretch->pressure);
      stretch->to_close = push <= margin + 2 * stretch->opening_push;
      if (!stretch->to_close) stretch->opening_push = push;
    } else {
      stretch->to_close = kind * stretch->rate < -round_off * stretch->conductance;
      if (wells->rounds == 0) stretch->opening_push = 0;
    }
    all &= stretch->to_close;
  }
  for (int i = wells->first_stretch[w]; i < wells->first_stretch[w + 1] && all; i++)
    wells->stretches[i].to_close = wells->stretches[i].closed;
}

// Whether the rates that were found would change the weight in the bore by much of the drawdown.
static bool is_misweighed(hf_wells *wells, int w) {
  const int first = wells->first_stretch[w];
  const int end = wells->first_stretch[w + 1];
  for (int i = first; i < end; i++) {
    hf_stretch *stretch = &wells->stretches[i];
    const double drawn = least_drawdown * stretch->conductance + fmax(-stretch->rate, 0);
    stretch->water_drawn *= drawn / stretch->drawn;
    stretch->drawn = drawn;
    sums_of(wells, i)[0] = stretch->weight;
  }
  weigh(wells, w, wells->state[w].rate);
  double change = 0;
  for (int i = first; i < end; i++)
    change = fmax(change, fabs(wells->stretches[i].weight - sums_of(wells, i)[0]));
  return change > 0.01 * drawdown_of(wells, w) + least_drawdown;
}

void hf_wells_measure(hf_wells *wells, const vreal *pressure, hf_flow *flow) {
  enum { MAX_WEIGHINGS = 2 }; // the next flow goes on from there
  const hf_element e = wells->space->element;
  const int count = wells->space->model->well_count;
  if (count == 0) return;
  const hf_connection *end = wells->connections + wells->connection_count;
  clear_sums(wells);
  for (hf_connection *c = wells->connections; c < end; c++) {
    const hf_batch_flow in = hf_flow_in(e, flow, c->cell / HF_LANES);
    *in.injection = *in.production = vsplat(0);
  }
  for (hf_connection *c = wells->connections; c < end; c++) {
    measure_connection(wells, pressure, c);
    const hf_batch_flow in = hf_flow_in(e, flow, c->cell / HF_LANES);
    (*(c->rate > 0 ? in.injection : in.production))[c->cell % HF_LANES] += fabs(c->rate);
  }
  add_up(wells);
  for (int w = 0; w < count; w++) {
    hf_well_state *state = &wells->state[w];
    measure_well(wells, w);
    if (hf_well_flows(state)) propose_closings(wells, w);
    state->misweighed =
        hf_well_flows(state) && state->weighings < MAX_WEIGHINGS && is_misweighed(wells, w);
    state->weighings += state->misweighed;
  }
}
