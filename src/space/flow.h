// What pressure and transport hand each other, and what transport hands the ledger.
#ifndef HF_SPACE_FLOW_H
#define HF_SPACE_FLOW_H

#include "space/batches.h"

typedef struct {
  double outflow, load; // the load is that of its valve, between rock types
} hf_fault_flow;

// The total flow. Linear combinations of flows are flows.
typedef struct {
  int width;             // of a batch's record
  int subcell_part[3];   // where the fields of hf_subcell_flow begin in it
  vreal *values;         // [batch][width]
  hf_fault_flow *faults; // by half of a piece
} hf_flow;

typedef struct {
  vreal *flux;                   // [direction][node]
  vreal *outflow;                // [side point], equal and opposite across a face
  vreal *injection, *production; // by wells, for the whole cell; neither is negative
  vreal *source; // [node], per unit volume; there only if the model has a fluid source
} hf_batch_flow;

// The n subcells of a line have n + 1 subfaces. A cell's are numbered [direction][line][n + 1].
HF_INLINE int hf_subfaces(hf_element e) {
  return e.dimension * hf_points(e) * (e.n + 1);
}

HF_INLINE int hf_subface(hf_element e, int d, int j, int m) {
  return (d * hf_points(e) + j) * (e.n + 1) + m;
}

// Those between two nodes, numbered [direction][line][n - 1].
HF_INLINE int hf_inner_subfaces(hf_element e) {
  return e.dimension * hf_points(e) * (e.n - 1);
}

static inline void hf_flow_init(hf_flow *flow, const hf_space *space, hf_arena *arena) {
  const hf_element e = space->element;
  flow->width = (e.dimension + space->model->fluid_source.given) * hf_nodes(e) + hf_traces(e) + 2;
  const int sizes[3] = {hf_inner_subfaces(e), space->skewed ? hf_subfaces(e) : 0,
                        space->model->fluid.rock_type_count > 1 ? hf_traces(e) : 0};
  for (int i = 0; i < 3 && space->on_subcells; i++) {
    flow->subcell_part[i] = flow->width;
    flow->width += sizes[i];
  }
  HF_ALLOC(arena, flow->values, (size_t)space->batch_count * flow->width);
  if (space->faults.any) HF_ALLOC(arena, flow->faults, space->faults.count);
}

HF_INLINE hf_batch_flow hf_flow_in(hf_element e, const hf_flow *flow, int batch) {
  vreal *flux = flow->values + (ptrdiff_t)batch * flow->width;
  vreal *outflow = flux + e.dimension * hf_nodes(e);
  vreal *wells = outflow + hf_traces(e);
  return (hf_batch_flow){flux, outflow, wells, wells + 1, wells + 2};
}

// The rest of a flow on subcells. Fluxes count the way that their lines run.
typedef struct {
  vreal *flux; // [inner subface]
  vreal *
      skew; // [subface]: the part of the flux that the metric's cross terms drive, if there are any
  vreal *valves; // [side point]: how far each capillary barrier is loaded, if there are rock types
} hf_subcell_flow;

HF_INLINE hf_subcell_flow hf_subcell_flow_in(const hf_flow *flow, int batch) {
  vreal *record = flow->values + (ptrdiff_t)batch * flow->width;
  const int *part = flow->subcell_part;
  return (hf_subcell_flow){record + part[0], record + part[1], record + part[2]};
}

// How the saturation on subcells drives the flow. A flux Q through a subface feels the jump of the
// global pressure there, plus head + resistance * Q.
typedef struct {
  vreal *mobility;          // [batch][direction][node]
  vreal *head, *resistance; // [batch][subface]
  const hf_flow *last;      // the flow that is being corrected
  // By half of a fault's piece: the outflow is conductance * (its trace - the other's - head).
  double *fault_conductance, *fault_head;
} hf_drive;

// The water that a transport solve moves in a second. Cells are padded to whole batches.
typedef struct {
  double (*water_out)[HF_SIDES]; // by cell and side
  vreal *produced;               // [batch][2]: f's mean, and the water that the sources give
} hf_exchange;

static inline void hf_exchange_init(hf_exchange *exchange, const hf_space *space, hf_arena *arena) {
  HF_ALLOC(arena, exchange->water_out, (size_t)space->batch_count * HF_LANES);
  HF_ALLOC(arena, exchange->produced, 2 * (size_t)space->batch_count);
}

// From f at a batch's nodes. `source` is that of water, [batch][node] per unit volume; or NULL.
HF_INLINE void hf_note_sources(hf_element e, const hf_space *space, hf_batch_flow flow,
                               const vreal *source, int b, const vreal *fraction,
                               const hf_exchange *exchange) {
  vreal volumes[HF_MAX_NODES];
  hf_node_volumes(e, space, &space->batch[b], volumes);
  vreal sourced = vsplat(0);
  if (source) sourced = hf_integral(e, volumes, source + (ptrdiff_t)b * hf_nodes(e));
  for (int i = 0; i < hf_nodes(e) && !source && space->model->fluid_source.given; i++)
    sourced += volumes[i] * flow.source[i] * vselect(flow.source[i] > 0, vsplat(1), fraction[i]);
  exchange->produced[2 * (ptrdiff_t)b] = hf_integral(e, volumes, fraction) / space->volume[b];
  exchange->produced[2 * (ptrdiff_t)b + 1] = sourced;
}

// Iterations of a transport solver.
typedef struct {
  int64_t newton, linear;
} hf_effort;

// What all ranks hold after a step.
typedef struct {
  double water;
  double min, max; // of the saturation
} hf_inventory;

#endif
