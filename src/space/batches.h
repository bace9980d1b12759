// This rank's cells in SIMD batches, with their geometry and rock.
//
// A cell's local vector holds its n * n nodes, then n points on each of its four sides. Fields are
// stored as [batch][node] with the cell innermost, and traces as [face][n]. Fluxes are mapped to
// the reference square as Piola's transform has it, and are per metre of thickness.
#ifndef HF_SPACE_BATCHES_H
#define HF_SPACE_BATCHES_H

#include "basis/line.h"
#include "mesh/halo.h"
#include "physics/model.h"
#include "physics/tables.h"
#include "solve/krylov.h"
#include "space/scheme.h"

enum {
  HF_MAX_NODES = HF_MAX_POINTS * HF_MAX_POINTS,
  HF_MAX_TRACES = 4 * HF_MAX_POINTS,
  HF_MAX_LOCAL = HF_MAX_NODES + HF_MAX_TRACES
};

// Quadrature weights are not included.
typedef struct {
  vreal volume;    // det J
  vreal metric[3]; // det J J^-1 K J^-T: along xi, along eta, and across
} hf_node_geometry;

// Masks by side, for a batch that has sides other than plain interior ones.
typedef struct {
  vmask given[4];    // on the boundary, with a given saturation
  vmask open[4];     // on the boundary, without one
  vmask touching[4]; // against another rock type
} hf_borders;

// Lanes past `count` repeat the last cell, so that they compute something harmless.
typedef struct {
  int face[4][HF_LANES];
  uint8_t flips[4]; // a bit for each lane whose side runs against its face
  uint8_t count;
  uint8_t stride; // between nodes' geometry: 0 if all cells are parallelograms
  bool skewed;    // the metric has cross terms
  int face_end;   // the private faces below this are those of this batch and earlier ones
  const hf_node_geometry *geometry;
  const vreal *penalty; // K_nn |side| / length, see hf_penalty()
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
  int n, batch_count;
  hf_batch *batch;
  vreal *area, *porosity; // by batch
  int boundary_face_count;
  int *boundary_faces; // those that the model names
  // With gravity or several rock types, the saturation drives the flow. Water then moves between
  // subcells, one around each node.
  bool on_subcells;
  hf_line_basis line;
  hf_tables tables;
  hf_parts parts;
  hf_halo *halo;    // for up to n * n + 8 numbers a face
  hf_layout traces; // of a vector [face][n]
  vreal *scratch;
} hf_space;

// Collective. All of hf_space_create() but the rock and the borders.
hf_status hf_batches_create(const hf_mesh *mesh, const hf_model *model, const hf_scheme *scheme,
                            const double (*initial_range)[2], hf_profile *profile, hf_space *space);

// The calling thread's room for a local matrix with one extra column.
vreal *hf_scratch(const hf_space *space);

// Where point j of a boundary face lies, and the length that it stands for.
double hf_boundary_point(const hf_space *space, int face, int j, double x[2]);

// Sets the given traces[face][n] on the boundary, within what the rock can hold.
void hf_fix_boundary_saturation(const hf_space *space, double time, double *traces);

// values[batch][node] = the datum. On the main thread.
void hf_sample(const hf_space *space, const hf_datum *datum, double time, vreal *values);

// How many batches a thread takes at a time from a loop of local solves.
HF_INLINE int hf_chunk(const hf_space *space) {
  return space->n < 4 ? 32 : space->n < 8 ? 4 : 1;
}

// Of a field followed by its traces, in one array.
static inline hf_layout hf_unknowns(const hf_space *space) {
  const ptrdiff_t field = (ptrdiff_t)space->batch_count * space->n * space->n * HF_LANES;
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

HF_INLINE vreal hf_penalty(int n, const hf_batch *batch, int side, int j) {
  return batch->penalty[batch->stride ? side * n + j : side];
}

// The area that each node stands for.
HF_INLINE void hf_node_areas(int n, const hf_space *space, const hf_batch *batch, vreal *areas) {
  const double *weight = space->line.weight;
  for (int j = 0; j < n; j++)
    for (int i = 0; i < n; i++)
      areas[j * n + i] =
          weight[i] * weight[j] * batch->geometry[(j * n + i) * batch->stride].volume;
}

HF_INLINE vreal hf_integral(int n, const vreal *areas, const vreal *values) {
  vreal sum = vsplat(0);
  for (int i = 0; i < n * n; i++)
    sum += areas[i] * values[i];
  return sum;
}

#endif
