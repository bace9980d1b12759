#include "sim/ledger.h"

#include "space/space.h"

#include <math.h>
#include <string.h>

enum { FLUID, WATER };

void hf_ledger_init(hf_ledger *ledger, const hf_space *space, hf_arena *arena) {
  *ledger = (hf_ledger){.space = space};
  HF_ALLOC(arena, ledger->gain, space->batch_count);
  HF_ALLOC(arena, ledger->crossed, hf_port_count(space->model));
  HF_ALLOC(arena, ledger->mismatch, space->mesh->face_count);
}

void hf_ledger_open(hf_ledger *ledger) {
  vzero(ledger->space->batch_count, ledger->gain);
  memset(ledger->crossed, 0, hf_port_count(ledger->space->model) * sizeof *ledger->crossed);
}

// The two sides of a face differ by Newton's residual, and meet half way. Walls pass nothing.
static void enter_faces(hf_ledger *ledger, const hf_exchange *exchange, double duration) {
  const hf_space *space = ledger->space;
  const hf_mesh *mesh = space->mesh;
  const double *out = (const double *)exchange->water_out;
#pragma omp parallel for num_threads(space->parts.count)
  for (int face = 0; face < mesh->face_count; face++) {
    const int *side = mesh->face_side[face];
    if (side[1] != HF_SIDE_BOUNDARY)
      ledger->mismatch[face] = (out[side[0]] + (side[1] < 0 ? 0 : out[side[1]])) / 2;
    else
      ledger->mismatch[face] = space->model->face_boundary[face] < 0 ? out[side[0]] : 0;
  }
  hf_halo_add(space->halo, 1, ledger->mismatch);
#pragma omp parallel for num_threads(space->parts.count)
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    double net = 0;
    HF_FOR_SIDES (hf_side_count(mesh), side)
      net += exchange->water_out[cell][side] - ledger->mismatch[mesh->cell_face[cell][side]];
    ((double *)ledger->gain)[cell] -= duration * net;
  }
}

static void enter_boundaries(hf_ledger *ledger, const hf_flow *flow, const hf_exchange *exchange,
                             double duration) {
  const hf_space *space = ledger->space;
  const hf_element e = space->element;
  for (int i = 0; i < space->boundary_face_count; i++) {
    const int face = space->boundary_faces[i];
    const int cell = space->mesh->face_side[face][0] / HF_SIDES;
    const int side = space->mesh->face_side[face][0] % HF_SIDES;
    double *crossed = ledger->crossed[space->model->face_boundary[face]];
    const vreal *outflow = hf_flow_in(e, flow, cell / HF_LANES).outflow;
    for (int j = 0; j < hf_points(e); j++)
      crossed[FLUID] -= duration * outflow[side * hf_points(e) + j][cell % HF_LANES];
    crossed[WATER] -= duration * exchange->water_out[cell][side];
  }
}

// A connection's share of what its cell injects, for a positive sign, or produces.
static double share_of(const hf_wells *wells, int index, double sign) {
  const hf_connection *connections = wells->connections;
  int first = index;
  while (first > 0 && connections[first - 1].cell == connections[index].cell)
    first--;
  double total = 0;
  int end = first;
  for (; end < wells->connection_count && connections[end].cell == connections[index].cell; end++)
    total += fmax(sign * connections[end].rate, 0);
  return total > 0 ? fmax(sign * connections[index].rate, 0) / total : 1.0 / (end - first);
}

static void enter_wells(hf_ledger *ledger, const hf_flow *flow, const hf_exchange *exchange,
                        const hf_wells *wells, double duration) {
  const hf_space *space = ledger->space;
  for (int i = 0; i < wells->connection_count; i++) {
    const ptrdiff_t b = wells->connections[i].cell / HF_LANES;
    const int lane = wells->connections[i].cell % HF_LANES;
    const hf_batch_flow own = hf_flow_in(space->element, flow, (int)b);
    const double injected = duration * share_of(wells, i, 1) * (*own.injection)[lane];
    const double produced = duration * share_of(wells, i, -1) * (*own.production)[lane];
    const double water_in = injected - produced * exchange->produced[2 * b][lane];
    double *crossed = ledger->crossed[space->model->boundary_count + wells->connections[i].well];
    crossed[FLUID] += injected - produced;
    crossed[WATER] += water_in;
    ledger->gain[b][lane] += water_in;
  }
}

static void enter_sources(hf_ledger *ledger, const hf_flow *flow, const hf_exchange *exchange,
                          double duration) {
  const hf_space *space = ledger->space;
  const hf_model *model = space->model;
  double *crossed = ledger->crossed[hf_port_count(model) - 1];
  for (int b = 0;
       b < space->batch_count && (model->fluid_source.given || model->water_source.given); b++) {
    const vreal lasting = duration * hf_live(&space->batch[b]);
    const vreal water_in = lasting * exchange->produced[2 * (ptrdiff_t)b + 1];
    ledger->gain[b] += water_in;
    crossed[WATER] += vsum(water_in);
    if (!model->fluid_source.given) continue;
    vreal volumes[HF_MAX_NODES];
    hf_node_volumes(space->element, space, &space->batch[b], volumes);
    crossed[FLUID] += vsum(
        lasting * hf_integral(space->element, volumes, hf_flow_in(space->element, flow, b).source));
  }
}

void hf_ledger_enter(hf_ledger *ledger, const hf_flow *flow, const hf_exchange *exchange,
                     const hf_wells *wells, double duration) {
  enter_faces(ledger, exchange, duration);
  enter_boundaries(ledger, flow, exchange, duration);
  enter_wells(ledger, flow, exchange, wells, duration);
  enter_sources(ledger, flow, exchange, duration);
}

static void add_to(hf_port *port, const double crossed[2], double thickness, double step) {
  port->fluid_in += thickness * crossed[FLUID];
  port->water_in += thickness * crossed[WATER];
  port->fluid_rate = thickness * crossed[FLUID] / step;
  port->water_rate = thickness * crossed[WATER] / step;
}

void hf_ledger_close(hf_ledger *ledger, const hf_wells *wells, double step, hf_totals *totals) {
  const hf_space *space = ledger->space;
  const hf_model *model = space->model;
  hf_reduce(space->mesh->comm, space->profile, MPI_SUM, 2 * hf_port_count(model),
            (double *)ledger->crossed);
  for (int i = 0; i < hf_port_count(model); i++)
    add_to(&totals->ports[i], ledger->crossed[i], model->thickness, step);
  for (int w = 0; w < model->well_count; w++)
    totals->wells[w].pressure = wells->state[w].pressure;
}
