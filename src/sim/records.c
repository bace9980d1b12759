// The state that a restart needs. Names, widths and meanings are those of checkpoint format 1: add
// records if need be, and change none.
#include "sim/sim.h"
#include "sim/state.h"

#include <string.h>

enum { MAX_RECORDS = 24 };

// One walk over the state serves both directions.
typedef struct {
  hf_sim *sim;
  hf_arena *arena; // when exporting
  hf_record *records;
  int count;
  hf_status status;
} transfer;

// The record's values, or NULL if there are none to move.
static double *open_record(transfer *t, const char *name, bool per_cell, int width, bool needed) {
  if (t->arena) {
    hf_record *record = &t->records[t->count++];
    *record = (hf_record){name, per_cell, width, NULL};
    return HF_ALLOC(t->arena, record->values,
                    (size_t)width * (per_cell ? t->sim->space.mesh->cell_count : 1));
  }
  const hf_record *found = NULL;
  for (int i = 0; i < t->count; i++)
    if (strcmp(t->records[i].name, name) == 0) found = &t->records[i];
  if (found && found->per_cell == per_cell && found->width == width) return found->values;
  if (needed)
    t->status = hf_fail(HF_BAD_INPUT, "its record '%s' has %d numbers where this case needs %d",
                        name, found ? found->width : 0, width);
  return NULL;
}

static void move(const transfer *t, double *stored, double *live) {
  if (t->arena)
    *stored = *live;
  else
    *live = *stored;
}

static bool move_field(transfer *t, const char *name, int width, bool needed, vreal *field) {
  const hf_space *space = &t->sim->space;
  double *values = open_record(t, name, true, width, needed);
  for (int b = 0; b < space->batch_count && values; b++)
    for (int lane = 0; lane < (t->arena ? space->batch[b].count : HF_LANES); lane++)
      for (ptrdiff_t i = 0; i < width; i++)
        move(t, &values[(ptrdiff_t)hf_cell_of(space, b, lane) * width + i],
             (double *)&field[(ptrdiff_t)b * width + i] + lane);
  return values != NULL;
}

// Traces are stored with both of their cells, in the cell's direction.
static void move_traces(transfer *t, const char *name, bool modal, double *traces) {
  const hf_mesh *mesh = t->sim->space.mesh;
  const hf_element e = t->sim->space.element;
  double *values = open_record(t, name, true, hf_traces(e), true);
  for (int cell = 0; cell < mesh->cell_count && values; cell++)
    for (int side = 0; side < hf_sides(e); side++) {
      double *face = traces + (ptrdiff_t)mesh->cell_face[cell][side] * hf_points(e);
      const int turn = mesh->cell_turn[cell][side];
      for (int j = 0; j < hf_points(e); j++, values++) {
        double *live = face + hf_turn_point(modal ? turn & HF_SWAP : turn, e.n, j);
        const int odd =
            (turn & HF_REVERSE_FIRST ? j % e.n : 0) + (turn & HF_REVERSE_SECOND ? j / e.n : 0);
        const double sign = modal && odd % 2 ? -1 : 1;
        if (t->arena)
          *values = sign * *live;
        else
          *live = sign * *values;
      }
    }
}

// Each cell has its halves of the faults' pieces in a row.
static void move_fault_flow(transfer *t, hf_fault_flow *flow) {
  const hf_faults *faults = &t->sim->space.faults;
  const int width = 2 * faults->most_in_cell;
  double *values = open_record(t, "fault_flow", true, width, true);
  double *next = NULL;
  for (int i = 0, last_cell = -1; i < faults->count && values; i++) {
    const int h = faults->sorted[i];
    const int cell = faults->half[h].side / HF_SIDES;
    if (cell != last_cell || !next) next = values + (ptrdiff_t)cell * width;
    move(t, next++, &flow[h].outflow);
    move(t, next++, &flow[h].load);
    last_cell = cell;
  }
}

static void move_numbers(transfer *t, const char *name, int count, double *const numbers[]) {
  double *values = open_record(t, name, false, count, true);
  for (int i = 0; i < count && values; i++)
    move(t, &values[i], numbers[i]);
}

static void move_counters(transfer *t) {
  hf_sim *sim = t->sim;
  hf_totals *totals = &sim->totals;
  int64_t *const counters[] = {&totals->steps,
                               &totals->failed_steps,
                               &totals->rejected_steps,
                               &totals->pressure_solves,
                               &totals->pressure_iterations,
                               &totals->newton_iterations,
                               &totals->transport_iterations};
  const int count = sizeof counters / sizeof *counters;
  double *values = open_record(t, "counters", false, count, true);
  for (int i = 0; i < count && values; i++) {
    if (t->arena)
      values[i] = (double)*counters[i];
    else
      *counters[i] = (int64_t)values[i];
  }
}

static void move_ports(transfer *t) {
  enum { WIDTH = 5 };
  const int count = hf_port_count(t->sim->space.model);
  double *values = open_record(t, "ports", false, WIDTH * count, true);
  for (int i = 0; i < count && values; i++) {
    hf_port *port = &t->sim->totals.ports[i];
    double *const numbers[WIDTH] = {&port->fluid_in, &port->water_in, &port->fluid_rate,
                                    &port->water_rate, &port->pressure};
    for (int j = 0; j < WIDTH; j++)
      move(t, &values[i * WIDTH + j], numbers[j]);
  }
}

static void move_storage(transfer *t) {
  hf_storage *storage = &t->sim->storage;
  hf_totals *totals = &t->sim->totals;
  const int nodes = hf_nodes(t->sim->space.element);
  move_field(t, "pressure", nodes, true, storage->pressure);
  move_field(t, "pressure_rate", nodes, true, storage->rate);
  move_field(t, "surplus", nodes, true, storage->surplus);
  move_field(t, "carried_water", nodes, true, storage->carried[HF_WATER]);
  move_field(t, "carried_oil", nodes, true, storage->carried[HF_OIL]);
  move_numbers(t, "storage", 7,
               (double *const[]){&storage->horizon, &storage->stored, &totals->initial_oil,
                                 &totals->surface[HF_WATER], &totals->surface[HF_OIL],
                                 &totals->oil_balance, &totals->mean_pressure});
  const int count = hf_port_count(t->sim->space.model);
  double *values = open_record(t, "surface_ports", false, 2 * HF_FLUIDS * count, true);
  for (int i = 0; i < count && values; i++)
    for (int fluid = 0; fluid < HF_FLUIDS; fluid++) {
      move(t, values++, &totals->ports[i].surface_in[fluid]);
      move(t, values++, &totals->ports[i].surface_rate[fluid]);
    }
}

static void move_state(transfer *t) {
  hf_sim *sim = t->sim;
  hf_totals *totals = &sim->totals;
  const int nodes = hf_nodes(sim->space.element);
  move_field(t, "saturation", nodes, true, sim->saturation);
  move_traces(t, "saturation_traces", false, sim->traces);
  move_traces(t, "pressure_traces", true, sim->pressure.traces);
  move_numbers(t, "totals", 7,
               (double *const[]){&totals->time, &totals->last_step, &totals->initial_water,
                                 &totals->water_gained, &totals->water_balance,
                                 &totals->min_saturation, &totals->max_saturation});
  move_numbers(t, "solvers", 5,
               (double *const[]){&sim->pressure.level, &sim->pressure.energy, &sim->courant,
                                 &sim->control.allowed, &sim->control.displaced});
  move_counters(t);
  move_ports(t);
  if (sim->storage.law) move_storage(t);
  // A run may go on with other time settings, and then starts these histories afresh.
  if (sim->control.rate && !move_field(t, "saturation_rate", nodes, false, sim->control.rate) &&
      !t->arena)
    hf_control_restart(&sim->control);
  // Without these, as from an earlier release, a step is predicted as the first one is.
  if (sim->space.on_subcells) {
    move_field(t, "subcell_flow", sim->flow.width, false, sim->subcells.flow.values);
    move_field(t, "subcell_trend", nodes, false, sim->subcells.trend);
    if (sim->space.faults.any) move_fault_flow(t, sim->subcells.flow.faults);
  }
  if (t->arena ? sim->has_last_flow : sim->last_flow.values != NULL) {
    const bool moved = move_field(t, "last_flow", sim->flow.width, false, sim->last_flow.values);
    if (!t->arena) sim->has_last_flow = moved;
  }
}

hf_status hf_sim_export(const hf_sim *sim, hf_arena *arena, hf_record **records, int *count) {
  transfer t = {.sim = (hf_sim *)sim, .arena = arena};
  hf_vacate(sim->space.room); // for the records and their copies on the way to the file
  if (HF_ALLOC(arena, t.records, MAX_RECORDS)) move_state(&t);
  *records = t.records;
  *count = t.count;
  return hf_agree(sim->space.mesh->comm, hf_arena_status(arena));
}

hf_status hf_sim_import(hf_sim *sim, const hf_record *records, int count) {
  transfer t = {.sim = sim, .records = (hf_record *)records, .count = count};
  const bool stored = open_record(&t, "storage", false, 7, false) != NULL;
  if (stored != (sim->storage.law != NULL))
    return hf_fail(HF_BAD_INPUT, "it is of %s case, and this one is not",
                   stored ? "a compressible" : "an incompressible");
  move_state(&t);
  const hf_totals *totals = &sim->totals;
  sim->pressure.solves = totals->pressure_solves;
  sim->pressure.iterations = totals->pressure_iterations;
  // The boundary's saturations may have been changed since.
  if (totals->min_saturation < sim->limiter.low - 1e-12) sim->limiter.low = totals->min_saturation;
  if (totals->max_saturation > sim->limiter.high + 1e-12)
    sim->limiter.high = totals->max_saturation;
  sim->flow_is_current = false;
  HF_TRY(hf_agree(sim->space.mesh->comm, t.status));
  return stored ? hf_surface_resume(sim) : HF_OK;
}
