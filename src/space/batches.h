// This rank's cells in SIMD batches, with their geometry and rock.
//
// Fields are stored as [batch][node] with the cell innermost, and traces as [face][point]. Fluxes
// are mapped to the reference element as Piola's transform has it. In two dimensions, they and all
// volumes are per metre of thickness.
#ifndef HF_SPACE_BATCHES_H
#define HF_SPACE_BATCHES_H

#include "basis/element.h"
#include "basis/line.h"
#include "mesh/geometry.h"
#include "mesh/halo.h"
#include "physics/model.h"
#include "physics/tables.h"
#include "solve/krylov.h"
#include "space/faults.h"
#include "space/scheme.h"

// Masks by side, for a batch that has sides other than plain interior ones.
typedef struct {
  vmask given[HF_SIDES];    // on the boundary, with a given saturation
  vmask open[HF_SIDES];     // on the boundary, without one
  vmask touching[HF_SIDES]; // against another rock type
} hf_borders;

// Lanes past `count` repeat the last cell, so that they compute something harmless.
typedef struct {
  int face[HF_SIDES][HF_LANES];
  uint8_t turns[HF_SIDES][3]; // for each bit of a turn, a bit for each lane that has it
  bool turned;                // any of them
  uint8_t count;
  uint8_t stride;        // between nodes' geometry: 0 if all cells are affine
  bool skewed;           // the metric has cross terms
  int face_end;          // the private faces below this are those of this batch and earlier ones
  const vreal *geometry; // see hf_jacobian() and hf_metric()
  const vreal *penalty;  // K_nn |side| / length, see hf_penalty()
  const hf_rock_lanes *rock;
  const hf_borders *borders; // or NULL
} hf_batch;

// A range of batches for each thread, and the batches whose faces reach out of their range.
typedef struct {
  int count;
  int *first_batch;
  int seam_count;
  int *seam_batch; // ascending
  vreal *seam_sides;
} hf_parts;

typedef struct {
  hf_arena arena;
  const hf_mesh *mesh;
  const hf_model *model;
  hf_scheme scheme; // with the defaults filled in
  hf_profile *profile;
  hf_element element;
  int batch_count;
  hf_batch *batch;
  vreal *volume, *porosity; // by batch
  int boundary_face_count;
  int *boundary_faces; // those that the model names
  // With gravity or several rock types, the saturation drives the flow. Water then moves between
  // subcells, one around each node. So it does with faults or multipliers.
  bool on_subcells;
  hf_line_basis line;
  hf_faults faults;
  hf_tables tables;
  hf_parts parts;
  hf_halo *halo;    // for a matrix on each face, and 12 numbers more
  hf_layout traces; // of a vector [face][point]
  vreal *scratch;
  // One piece of memory, for what the pressure needs only while it is solved, and likewise
  // transport.
  hf_room room, *pressure_room, *transport_room; // all of it, and what each has left
  bool skewed;                                   // any batch on any rank
} hf_space;

// Collective. All of hf_space_create() but the rock and the borders.
hf_status hf_batches_create(const hf_mesh *mesh, const hf_model *model, const hf_scheme *scheme,
                            const double (*initial_range)[2], hf_profile *profile, hf_space *space);

// The calling thread's room for a local matrix with one extra column.
vreal *hf_scratch(const hf_space *space);

// Where a cell's node lies.
hf_mapped_point hf_map_node(const hf_space *space, int cell, int node);

// Where point j of a boundary face lies, and the area that it stands for.
double hf_boundary_point(const hf_space *space, int face, int j, double x[3]);

// Sets the given traces[face][point] on the boundary, within what the rock can hold.
void hf_fix_boundary_saturation(const hf_space *space, double time, double *traces);

// values[batch][node] = the datum. On the main thread.
void hf_sample(const hf_space *space, const hf_datum *datum, double time, vreal *values);

// How many batches a thread takes at a time from a loop of local solves.
HF_INLINE int hf_chunk(const hf_space *space) {
  const int nodes = hf_nodes(space->element);
  return nodes < 16 ? 32 : nodes < 64 ? 4 : 1;
}

// The vreals in a field.
HF_INLINE ptrdiff_t hf_field_size(const hf_space *space) {
  return (ptrdiff_t)space->batch_count * hf_nodes(space->element);
}

// Of a field followed by its traces, in one array.
static inline hf_layout hf_unknowns(const hf_space *space) {
  const ptrdiff_t field = hf_field_size(space) * HF_LANES;
  hf_layout layout = space->traces;
  layout.size += field;
  layout.private_size += field;
  return layout;
}

HF_INLINE int hf_cell_of(const hf_space *space, int batch, int lane) {
  const int last = space->batch[batch].count - 1;
  return batch * HF_LANES + (lane < last ? lane : last);
}

// 1 in the lanes that hold a cell of their own, and 0 in the rest.
HF_INLINE vreal hf_live(const hf_batch *batch) {
  vreal live = vsplat(1);
  for (int lane = batch->count; lane < HF_LANES; lane++)
    live[lane] = 0;
  return live;
}

HF_INLINE int hf_geometry_width(hf_element e) {
  return e.dimension == 2 ? 4 : 7;
}

HF_INLINE int hf_metric_place(hf_element e, int d, int c) {
  return d == c ? 1 + d : e.dimension + d + c;
}

// det J at a node. Like the next two, it does not include quadrature weights.
HF_INLINE vreal hf_jacobian(hf_element e, const hf_batch *batch, int node) {
  return batch->geometry[node * batch->stride * hf_geometry_width(e)];
}

// Entry (d, c) of det J J^-1 K J^-T.
HF_INLINE vreal hf_metric(hf_element e, const hf_batch *batch, int node, int d, int c) {
  return batch->geometry[node * batch->stride * hf_geometry_width(e) + hf_metric_place(e, d, c)];
}

HF_INLINE vreal hf_penalty(hf_element e, const hf_batch *batch, int side, int j) {
  return batch->penalty[batch->stride ? side * hf_points(e) + j : side];
}

// The volume that each node stands for.
HF_INLINE void hf_node_volumes(hf_element e, const hf_space *space, const hf_batch *batch,
                               vreal *volumes) {
  const double *weight = space->line.weight;
  for (int j = 0; j < hf_points(e); j++)
    for (int i = 0; i < e.n; i++)
      volumes[j * e.n + i] =
          weight[i] * hf_point_weight(e, weight, j) * hf_jacobian(e, batch, j * e.n + i);
}

HF_INLINE vreal hf_integral(hf_element e, const vreal *volumes, const vreal *values) {
  vreal sum = vsplat(0);
  for (int i = 0; i < hf_nodes(e); i++)
    sum += volumes[i] * values[i];
  return sum;
}

#endif
