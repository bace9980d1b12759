#include "pressure/sharing.h"

#include <math.h>
#include <string.h>

// A bore that is wide beside its cells has no positive resistance, and flow would circle through
// it.
static const double least_resistance = 0.05;

// Of the well's own conductance. Where the layers rise together a rate does not resist them, and
// where they move against each other it does so fully.
static const double standing_in = 0.1;

void hf_sharing_init(hf_sharing *sharing, hf_wells *wells, hf_darcy *darcy, hf_arena *arena) {
  const hf_space *space = darcy->space;
  *sharing = (hf_sharing){.wells = wells, .darcy = darcy};
  if (wells->stretch_count == space->model->well_count) return;
  HF_ALLOC(arena, sharing->inlets, wells->connection_count);
  HF_ALLOC(arena, sharing->response, (size_t)wells->connection_count * hf_traces(space->element));
  HF_ALLOC(arena, sharing->resistance, wells->stretch_count);
  HF_ALLOC(arena, sharing->flows, wells->stretch_count + 1 + HF_CG_SUMS);
  if (space->mesh->ranks > 1) HF_ALLOC(arena, sharing->remote, space->traces.size);
}

// The connection's part of its stretch's rate, or 0 if that is not for this file to find.
static double part_of(const hf_wells *wells, const hf_connection *c) {
  const hf_stretch *stretch = &wells->stretches[c->stretch];
  return hf_well_shares_rate(wells, c->well) && !stretch->closed
             ? c->conductance / stretch->conductance
             : 0;
}

void hf_sharing_add_leaks(hf_sharing *sharing) {
  const hf_wells *wells = sharing->wells;
  sharing->active = false;
  for (int w = 0; w < wells->space->model->well_count; w++)
    sharing->active |= hf_well_shares_rate(wells, w);
  int count = 0;
  for (int i = 0; i < wells->connection_count && sharing->active; i++) {
    const hf_connection *c = &wells->connections[i];
    if (part_of(wells, c) == 0) continue;
    if (count == 0 || sharing->inlets[count - 1].cell != c->cell)
      sharing->inlets[count++] = (hf_inlet){.cell = c->cell, .first = i};
    const double leak = standing_in * c->conductance / fmax(c->resistance, 1);
    sharing->inlets[count - 1].end = i + 1;
    sharing->inlets[count - 1].leak += leak;
    ((double *)sharing->darcy->leak)[c->cell] += leak;
  }
  sharing->inlet_count = count;
}

static double *response_of(const hf_sharing *sharing, const hf_inlet *inlet) {
  return sharing->response + (inlet - sharing->inlets) * hf_traces(sharing->darcy->space->element);
}

// By symmetry, the response is also how the mean pressure follows the traces.
static double follow(const hf_sharing *sharing, const hf_inlet *inlet, const double *traces) {
  const hf_space *space = sharing->darcy->space;
  const ptrdiff_t modes = hf_points(space->element);
  const double *response = response_of(sharing, inlet);
  double sum = 0;
  for (int side = 0; side < hf_sides(space->element); side++)
    for (int a = 0; a < modes; a++)
      sum += response[side * modes + a] *
             traces[space->mesh->cell_face[inlet->cell][side] * modes + a];
  return inlet->relief * sum;
}

// Solves each batch with and without a supply of 1 m3/s, which dwarfs its other loads.
static void probe(hf_sharing *sharing, const double *traces) {
  hf_darcy *darcy = sharing->darcy;
  vreal modes[2][HF_MAX_TRACES];
  vreal mean[2] = {0};
  int probed = -1;
  for (hf_inlet *inlet = sharing->inlets; inlet < sharing->inlets + sharing->inlet_count; inlet++) {
    const int b = inlet->cell / HF_LANES;
    const int lane = inlet->cell % HF_LANES;
    if (b != probed) {
      const vreal supply = darcy->supply[b];
      mean[0] = hf_darcy_probe(darcy, b, traces, modes[0]);
      darcy->supply[b] += 1;
      mean[1] = hf_darcy_probe(darcy, b, traces, modes[1]);
      darcy->supply[b] = supply;
      probed = b;
    }
    for (int i = 0; i < hf_traces(darcy->space->element); i++)
      response_of(sharing, inlet)[i] = modes[1][i][lane] - modes[0][i][lane];
    const double rise = mean[1][lane] - mean[0][lane];
    inlet->relief = 1 / (1 - rise * inlet->leak);
    inlet->compliance = inlet->relief * rise;
    inlet->loaded = inlet->relief * mean[0][lane] - follow(sharing, inlet, traces);
  }
}

static void add_up(const hf_sharing *sharing, double *by_stretch) {
  const hf_space *space = sharing->darcy->space;
  hf_reduce(space->mesh->comm, space->profile, MPI_SUM, sharing->wells->stretch_count, by_stretch);
}

// A cell's compliance adds to the resistance. It is small beside that, so a well's stretches in one
// cell may be taken to flow alike, and other wells there to be still.
static void find_resistances(hf_sharing *sharing) {
  const hf_wells *wells = sharing->wells;
  memset(sharing->resistance, 0, wells->stretch_count * sizeof *sharing->resistance);
  for (hf_inlet *inlet = sharing->inlets; inlet < sharing->inlets + sharing->inlet_count; inlet++) {
    const hf_connection *first = wells->connections + inlet->first;
    const hf_connection *end = wells->connections + inlet->end;
    for (const hf_connection *c = first; c < end; c++) {
      double together = 0;
      for (const hf_connection *other = first; other < end; other++)
        if (other->well == c->well && part_of(wells, other) > 0) together += other->conductance;
      sharing->resistance[c->stretch] += part_of(wells, c) * inlet->compliance * together;
    }
  }
  add_up(sharing, sharing->resistance);
  for (int i = 0; i < wells->stretch_count; i++) {
    const hf_stretch *stretch = &wells->stretches[i];
    sharing->resistance[i] += fmax(stretch->resistance, least_resistance);
    sharing->resistance[i] /= stretch->conductance;
  }
}

// Turns the stretches' pressures into rates that add up to the given one. Returns the sum of their
// products.
static double divide_rate(hf_sharing *sharing, int w, double rate) {
  const hf_wells *wells = sharing->wells;
  const int first = wells->first_stretch[w];
  const int end = wells->first_stretch[w + 1];
  double conductance = 0;
  double pressure = rate;
  for (int i = first; i < end; i++) {
    if (wells->stretches[i].closed) continue;
    conductance += 1 / sharing->resistance[i];
    pressure += sharing->flows[i] / sharing->resistance[i];
  }
  pressure /= conductance;
  double power = 0;
  for (int i = first; i < end; i++) {
    const double own = sharing->flows[i];
    sharing->flows[i] = (pressure - own) / sharing->resistance[i];
    if (!wells->stretches[i].closed) power += own * sharing->flows[i];
  }
  return power;
}

// This rank's part of the stretches' pressures. Unloaded, all rates and heads are 0.
static void gather_pressures(hf_sharing *sharing, bool loaded) {
  const hf_wells *wells = sharing->wells;
  hf_inlet *end = sharing->inlets + sharing->inlet_count;
  memset(sharing->flows, 0, wells->stretch_count * sizeof *sharing->flows);
  for (const hf_inlet *inlet = sharing->inlets; inlet < end; inlet++)
    for (int i = inlet->first; i < inlet->end; i++) {
      const hf_connection *c = &wells->connections[i];
      sharing->flows[c->stretch] += part_of(wells, c) * (inlet->free + (loaded ? c->head : 0));
    }
}

// From the stretches' pressures to the inlets' supplies. Returns the sum of pressure times rate.
static double find_supplies(hf_sharing *sharing, bool loaded) {
  const hf_wells *wells = sharing->wells;
  hf_inlet *end = sharing->inlets + sharing->inlet_count;
  double power = 0;
  for (int w = 0; w < wells->space->model->well_count; w++)
    if (hf_well_shares_rate(wells, w))
      power += divide_rate(sharing, w, loaded ? hf_well_given_rate(&wells->state[w]) : 0);
  for (hf_inlet *inlet = sharing->inlets; inlet < end; inlet++) {
    double rate = 0;
    for (int i = inlet->first; i < inlet->end; i++)
      rate +=
          part_of(wells, &wells->connections[i]) * sharing->flows[wells->connections[i].stretch];
    inlet->supply = rate + inlet->leak * (inlet->free + inlet->compliance * rate);
  }
  return power;
}

// From the inlets' free pressures to their supplies.
static void share(hf_sharing *sharing, bool loaded) {
  gather_pressures(sharing, loaded);
  add_up(sharing, sharing->flows);
  find_supplies(sharing, loaded);
}

static void share_at(hf_sharing *sharing, const double *traces, bool loaded) {
  for (hf_inlet *inlet = sharing->inlets; inlet < sharing->inlets + sharing->inlet_count; inlet++)
    inlet->free = follow(sharing, inlet, traces) + (loaded ? inlet->loaded : 0);
  share(sharing, loaded);
}

// Adds what the supplies send to the faces, times the sign.
static void add_outflows(const hf_sharing *sharing, double sign, double *values) {
  const hf_space *space = sharing->darcy->space;
  const hf_layout *layout = &space->traces;
  const ptrdiff_t modes = hf_points(space->element);
  for (const hf_inlet *inlet = sharing->inlets; inlet < sharing->inlets + sharing->inlet_count;
       inlet++)
    for (int side = 0; side < hf_sides(space->element); side++) {
      const ptrdiff_t first = space->mesh->cell_face[inlet->cell][side] * modes;
      double *to = (first < layout->private_size ? values : sharing->remote) + first;
      for (int a = 0; a < modes; a++)
        to[a] += sign * inlet->supply * response_of(sharing, inlet)[side * modes + a];
    }
  if (!sharing->remote) return;
  hf_halo_add(space->halo, (int)modes, sharing->remote);
  for (ptrdiff_t i = layout->private_size; i < layout->size; i++) {
    values[i] += sharing->remote[i];
    sharing->remote[i] = 0;
  }
}

void hf_sharing_pose(hf_sharing *sharing, const double *traces, double *residual) {
  if (!sharing->active) return;
  probe(sharing, traces);
  find_resistances(sharing);
  share_at(sharing, traces, true);
  add_outflows(sharing, 1, residual);
}

// The term's energy is that of the rates, and that of the leaks, which is the last sum.
void hf_sharing_begin_product(hf_sharing *sharing, const double *x) {
  double leaked = 0;
  for (hf_inlet *inlet = sharing->inlets; inlet < sharing->inlets + sharing->inlet_count; inlet++) {
    inlet->free = follow(sharing, inlet, x);
    leaked += inlet->leak * inlet->free * inlet->free / inlet->relief;
  }
  gather_pressures(sharing, false);
  sharing->flows[sharing->wells->stretch_count] = leaked;
}

double hf_sharing_end_product(hf_sharing *sharing, double *y) {
  const double power = find_supplies(sharing, false);
  add_outflows(sharing, -1, y);
  return -power - sharing->flows[sharing->wells->stretch_count];
}

double hf_sharing_energy(hf_sharing *sharing, bool (*raised)(const void *context, int face),
                         const void *context) {
  if (!sharing->active) return 0;
  const hf_space *space = sharing->darcy->space;
  hf_inlet *end = sharing->inlets + sharing->inlet_count;
  for (hf_inlet *inlet = sharing->inlets; inlet < end; inlet++) {
    inlet->free = 0;
    for (ptrdiff_t side = 0; side < hf_sides(space->element); side++)
      if (raised(context, space->mesh->cell_face[inlet->cell][side]))
        inlet->free +=
            inlet->relief * response_of(sharing, inlet)[side * hf_points(space->element)];
  }
  share(sharing, false);
  double energy = 0;
  for (const hf_inlet *inlet = sharing->inlets; inlet < end; inlet++)
    energy -= inlet->free / inlet->relief * inlet->supply;
  return energy;
}

void hf_sharing_finish(hf_sharing *sharing, const double *traces) {
  if (!sharing->active) return;
  hf_wells *wells = sharing->wells;
  share_at(sharing, traces, true);
  for (const hf_inlet *inlet = sharing->inlets; inlet < sharing->inlets + sharing->inlet_count;
       inlet++) {
    ((double *)sharing->darcy->supply)[inlet->cell] += inlet->supply;
    for (hf_connection *c = wells->connections + inlet->first; c < wells->connections + inlet->end;
         c++)
      c->rate += part_of(wells, c) * sharing->flows[c->stretch];
  }
}
