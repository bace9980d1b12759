#include "wells/wells.h"

#include "mesh/geometry.h"
#include "wells/index.h"

#include <math.h>
#include <string.h>

// What a solve adds up over each well's connections. The last two count them.
enum { RATE, PRESSURE, FORWARD, BACKWARD, SUMS };

static hf_connection connect(const hf_space *space, int w, int cell, hf_well_index index) {
  const hf_well *well = &space->model->wells[w];
  double centroid[3];
  hf_cell_volume(space->mesh, cell, centroid);
  const double *g = space->model->fluid.gravity;
  return (hf_connection){
      .well = w,
      .cell = cell,
      .aperture = index.aperture,
      .resistance = index.resistance,
      .drop = g[0] * (centroid[0] - well->at[0]) + g[1] * (centroid[1] - well->at[1]),
  };
}

// Counts the connections, and makes them if there is room.
static int find_connections(const hf_space *space, const hf_well_patch *patches,
                            hf_connection *connections) {
  int count = 0;
  for (int cell = 0; cell < space->mesh->cell_count; cell++)
    for (int w = 0; w < space->model->well_count; w++) {
      const hf_well_index index =
          hf_find_well_index(space, &space->model->wells[w], &patches[w], cell);
      if (index.aperture == 0) continue;
      if (connections) connections[count] = connect(space, w, cell, index);
      count++;
    }
  return count;
}

static hf_status check_resistance(const hf_well *well, double resistance) {
  for (int i = 0; i < well->control_count && resistance <= 0; i++)
    if (well->controls[i].mode == HF_WELL_PRESSURE || !isnan(well->controls[i].pressure_limit))
      return hf_fail(
          HF_BAD_INPUT,
          "wells.%s.radius: %g m with a skin of %g is too wide for the cells at (%g, %g) to "
          "hold a pressure; allowed: a radius below %.3g m, or larger cells",
          well->name, well->radius, well->skin, well->at[0], well->at[1],
          well->radius * exp(resistance));
  return HF_OK;
}

hf_status hf_wells_init(hf_wells *wells, const hf_space *space, hf_arena *arena) {
  const hf_model *model = space->model;
  hf_well_patch *patches = NULL;
  HF_ALLOC(arena, patches, model->well_count);
  HF_TRY(hf_agree(space->mesh->comm, hf_arena_status(arena)));
  hf_find_well_patches(space, patches);
  *wells = (hf_wells){.space = space, .connection_count = find_connections(space, patches, NULL)};
  HF_ALLOC(arena, wells->connections, wells->connection_count);
  HF_ALLOC(arena, wells->state, model->well_count);
  HF_ALLOC(arena, wells->sums, SUMS * (size_t)model->well_count);
  HF_TRY(hf_agree(space->mesh->comm, hf_arena_status(arena)));
  find_connections(space, patches, wells->connections);

  double *least = wells->sums;
  for (int w = 0; w < model->well_count; w++)
    least[w] = INFINITY;
  for (int i = 0; i < wells->connection_count; i++) {
    const hf_connection *connection = &wells->connections[i];
    least[connection->well] = fmin(least[connection->well], connection->resistance);
  }
  hf_reduce(space->mesh->comm, space->profile, MPI_MIN, model->well_count, least);
  for (int w = 0; w < model->well_count; w++) {
    const hf_well *well = &model->wells[w];
    if (isinf(least[w]))
      return hf_fail(
          HF_BAD_INPUT,
          "wells.%s.at: (%.10g, %.10g) is outside the mesh or in an inactive cell; allowed: "
          "a point in an active cell, or on its edge",
          well->name, well->at[0], well->at[1]);
    HF_TRY(check_resistance(well, least[w]));
  }
  return HF_OK;
}

void hf_wells_schedule(hf_wells *wells, double time) {
  const hf_model *model = wells->space->model;
  for (int w = 0; w < model->well_count; w++) {
    const hf_well_control *control = hf_well_control_at(&model->wells[w], time);
    if (control != wells->state[w].control) wells->state[w] = (hf_well_state){.control = control};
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
  return hf_well_holds_pressure(state) || state->regime == HF_HELD_SHUT ? 0
                                                                        : state->control->target;
}

static double cell_mean(const hf_space *space, int cell, const vreal *values) {
  const int b = cell / HF_LANES;
  vreal volumes[HF_MAX_NODES];
  hf_node_volumes(space->element, space, &space->batch[b], volumes);
  return (hf_integral(space->element, volumes, values) / space->volume[b])[cell % HF_LANES];
}

static double mean_of_curve(const hf_space *space, const vreal *saturation, int cell, hf_pair pair,
                            int which) {
  const int nodes = hf_nodes(space->element);
  const ptrdiff_t b = cell / HF_LANES;
  vreal values[HF_MAX_NODES];
  for (int i = 0; i < nodes; i++)
    values[i] =
        hf_look_up(space->tables.rows[pair], space->batch[b].rock, saturation[b * nodes + i])
            .value[which];
  return cell_mean(space, cell, values);
}

// At the saturation that carries the cell's mean fraction of water. Around a producer the
// polynomial overshoots where that fraction is flat, which would inflate a mean of the mobility.
static double flowing_mobility(const hf_space *space, const vreal *saturation, int cell,
                               double fraction) {
  const double tilt = 1e-3; // settles the choice where the fraction is constant
  const hf_rock_lanes *rock = space->batch[cell / HF_LANES].rock;
  const vreal *nodes = saturation + (ptrdiff_t)(cell / HF_LANES) * hf_nodes(space->element);
  const double target = fraction + tilt * cell_mean(space, cell, nodes);
  vreal s = vsplat(0.5);
  for (int halving = 2; halving < 48; halving++) {
    const vreal f = hf_look_up(space->tables.rows[HF_FRACTION_AND_POTENTIAL], rock, s).value[0];
    s += ldexp(1, -halving) * vselect(f + tilt * s < target, vsplat(1), vsplat(-1));
  }
  return hf_look_up(space->tables.rows[HF_MOBILITY_AND_SHIFT], rock, s).value[0][cell % HF_LANES];
}

static void add_up(hf_wells *wells, int per_well) {
  const hf_space *space = wells->space;
  hf_reduce(space->mesh->comm, space->profile, MPI_SUM, per_well * space->model->well_count,
            wells->sums);
}

// Each flow starts with all connections open, so that it does not depend on those before it.
static void begin_settling(hf_wells *wells) {
  for (int w = 0; w < wells->space->model->well_count; w++) {
    wells->state[w].openings = 0;
    wells->state[w].throttled = false;
  }
}

void hf_wells_impose(hf_wells *wells, const vreal *saturation, double level, vreal *supply,
                     vreal *leak) {
  const hf_space *space = wells->space;
  const hf_model *model = space->model;
  const hf_fluid *fluid = &model->fluid;
  if (model->well_count == 0) return;
  if (wells->rounds == 0) begin_settling(wells);
  memset(wells->sums, 0, model->well_count * sizeof *wells->sums);
  for (hf_connection *c = wells->connections; c < wells->connections + wells->connection_count;
       c++) {
    const double fraction = mean_of_curve(space, saturation, c->cell, HF_FRACTION_AND_POTENTIAL, 0);
    const double density =
        fluid->oil_density + fraction * (fluid->water_density - fluid->oil_density);
    c->conductance = c->aperture * flowing_mobility(space, saturation, c->cell, fraction);
    c->head = level + mean_of_curve(space, saturation, c->cell, HF_MOBILITY_AND_SHIFT, 1) -
              density * c->drop;
    wells->sums[c->well] += c->conductance;
  }
  add_up(wells, 1);
  for (hf_connection *c = wells->connections; c < wells->connections + wells->connection_count;
       c++) {
    hf_well_state *state = &wells->state[c->well];
    state->conductance = wells->sums[c->well];
    c->rate = hf_well_given_rate(state) / model->thickness * c->conductance / state->conductance;
    c->closed &= state->throttled && hf_well_holds_pressure(state);
    if (hf_well_holds_pressure(state) && !c->closed) {
      c->rate = c->conductance / c->resistance * (hf_well_held_pressure(state->control) - c->head);
      leak[c->cell / HF_LANES][c->cell % HF_LANES] += c->conductance / c->resistance;
    }
    supply[c->cell / HF_LANES][c->cell % HF_LANES] += c->rate;
  }
}

void hf_wells_measure(hf_wells *wells, const vreal *pressure, hf_flow *flow) {
  const hf_space *space = wells->space;
  const hf_element e = space->element;
  const int count = space->model->well_count;
  if (count == 0) return;
  const hf_connection *end = wells->connections + wells->connection_count;
  memset(wells->sums, 0, SUMS * sizeof *wells->sums * count);
  for (hf_connection *c = wells->connections; c < end; c++) {
    const hf_batch_flow in = hf_flow_in(e, flow, c->cell / HF_LANES);
    *in.injection = *in.production = vsplat(0);
  }
  for (hf_connection *c = wells->connections; c < end; c++) {
    const hf_well_state *state = &wells->state[c->well];
    const int b = c->cell / HF_LANES;
    const double mean = cell_mean(space, c->cell, pressure + (ptrdiff_t)b * hf_nodes(e));
    if (hf_well_holds_pressure(state) && !c->closed)
      c->rate -= c->conductance / c->resistance * mean;
    const hf_batch_flow in = hf_flow_in(e, flow, b);
    (*(c->rate > 0 ? in.injection : in.production))[c->cell % HF_LANES] += fabs(c->rate);
    double *sums = wells->sums + (ptrdiff_t)SUMS * c->well;
    sums[RATE] += c->rate * space->model->thickness;
    const double own = c->closed ? hf_well_held_pressure(state->control)
                                 : mean + c->head + c->rate * c->resistance / c->conductance;
    sums[PRESSURE] += c->conductance / state->conductance * own;
    sums[FORWARD] += c->rate * state->control->kind > 0;
    sums[BACKWARD] += c->rate * state->control->kind < 0;
  }
  add_up(wells, SUMS);
  for (int w = 0; w < count; w++) {
    const double *sums = wells->sums + (ptrdiff_t)SUMS * w;
    wells->state[w].rate = sums[RATE];
    wells->state[w].pressure = sums[PRESSURE];
    wells->state[w].crossflows = sums[FORWARD] > 0 && sums[BACKWARD] > 0;
  }
}

// A rate is shared among a well's cells in fixed parts, while at a pressure each takes its own. So
// the two disagree a little on where the limit lies, and a well in between would switch for ever.
// After some rounds it may therefore pass its limit by a growing part of its drawdown.
static double leeway(const hf_wells *wells, const hf_well_state *state) {
  enum { STRICT_ROUNDS = 4, DOUBLINGS = 7 };
  if (wells->rounds < STRICT_ROUNDS) return 0;
  const double per_resistance =
      fabs(state->control->target) / wells->space->model->thickness / state->conductance;
  return per_resistance * exp2(fmin((wells->rounds - STRICT_ROUNDS) / 2.0 - DOUBLINGS, 0));
}

// One on the verge of flowing could open and shut for ever, and so in the end stays shut. The rate
// of an idle one is the solver's error, and shutting it would leave the pressure without a level.
static hf_well_regime next_at_pressure(const hf_well_state *state) {
  enum { MAX_OPENINGS = 4 };
  const hf_well_control *control = state->control;
  if (state->regime == HF_AS_CONTROLLED)
    return control->kind * state->rate < 0 && !state->idle ? HF_HELD_SHUT : HF_AS_CONTROLLED;
  const double drawdown = control->kind * (control->target - state->pressure);
  const bool can_flow = drawdown > 1e-9 * fabs(control->target);
  return can_flow && state->openings < MAX_OPENINGS ? HF_AS_CONTROLLED : HF_HELD_SHUT;
}

static hf_well_regime next_regime(const hf_wells *wells, const hf_well_state *state) {
  const hf_well_control *control = state->control;
  if (control->mode == HF_WELL_PRESSURE) return next_at_pressure(state);
  if (control->target == 0 || isnan(control->pressure_limit)) return HF_AS_CONTROLLED;
  // Closing connections took it past its rate, and at its limit it would only close them again.
  if (state->regime == HF_AS_CONTROLLED && state->throttled) return HF_AS_CONTROLLED;
  const double beyond = copysign(1, control->target) * (state->pressure - control->pressure_limit);
  if (state->regime == HF_AS_CONTROLLED)
    return beyond > leeway(wells, state) ? HF_AT_LIMIT : HF_AS_CONTROLLED;
  if (state->regime == HF_HELD_SHUT)
    return beyond < -leeway(wells, state) ? HF_AT_LIMIT : HF_HELD_SHUT;
  const double round_off = 1e-6;
  const double share = state->rate / control->target;
  if (share > 1 + round_off) return HF_AS_CONTROLLED;
  return share < -round_off ? HF_HELD_SHUT : HF_AT_LIMIT;
}

static int first_to_move(const hf_wells *wells) {
  for (int w = 0; w < wells->space->model->well_count; w++)
    if (next_regime(wells, &wells->state[w]) != wells->state[w].regime) return w;
  return -1;
}

int hf_wells_unsettled(const hf_wells *wells) {
  for (int w = 0; w < wells->space->model->well_count; w++)
    if (wells->state[w].crossflows) return w;
  return first_to_move(wells);
}

static void move_regimes(hf_wells *wells) {
  for (int w = 0; w < wells->space->model->well_count; w++) {
    hf_well_state *state = &wells->state[w];
    const hf_well_regime next = next_regime(wells, state);
    state->openings += state->regime == HF_HELD_SHUT && next != HF_HELD_SHUT;
    state->regime = next;
  }
}

// A producer that hardly flows would otherwise draw from the cells on one side, and inject water
// into those on the other.
static void close_backward_connections(hf_wells *wells) {
  for (int w = 0; w < wells->space->model->well_count; w++)
    wells->state[w].throttled |= wells->state[w].crossflows;
  for (hf_connection *c = wells->connections; c < wells->connections + wells->connection_count;
       c++) {
    const hf_well_state *state = &wells->state[c->well];
    c->closed |= state->crossflows && c->rate * state->control->kind < 0;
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
