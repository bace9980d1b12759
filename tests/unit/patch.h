// A small problem in which nothing is uniform. Its fields are functions of place and cell id, so
// they are the same on any ranks and in any numbering.
#ifndef HF_TESTS_PATCH_H
#define HF_TESTS_PATCH_H

#include "numbers.h"
#include "space/space.h"

typedef struct {
  int degree, cells[3]; // without the third, in two dimensions
  bool distorted;       // and shuffled
  bool tensor;          // with cross terms
  int threads;
  int listing; // the first two cells are listed in ways listing % 24 and listing / 24
} patch_plan;

// The left side has a given saturation and pressure.
typedef struct {
  hf_arena arena;
  hf_mesh mesh;  // this rank's part
  hf_mesh whole; // all of it, on every rank
  patch_plan plan;
  hf_model model;
  hf_profile profile;
  hf_space space;
} patch;

// Collective. The patch must stay where it was made.
void patch_create(patch_plan plan, hf_scheme scheme, patch *p);
// The same with tilted gravity, and a second rock type in every third cell.
void patch_create_buoyant(patch_plan plan, patch *p);
void patch_free(patch *p);

hf_tensor patch_permeability(const patch *p, int64_t id);
double patch_porosity(int64_t id);

// Free of divergence, and turning within the patch.
void patch_velocity(const double x[3], double u[3]);

// The id is -1 for traces.
typedef double patch_field(const double x[3], int64_t id);

patch_field patch_saturation, patch_old_saturation; // within (0.1, 0.9), with jumps between cells
patch_field patch_noise;

// A field as [batch][node] or as [face][point]. The arrays belong to the patch.
vreal *patch_nodes(patch *p, patch_field *field);
double *patch_traces(patch *p, patch_field *field);

// Where point j of a cell's side lies.
hf_mapped_point patch_side_point(const patch *p, const hf_mesh *mesh, int side, int j);

// Where entry i of a trace vector lies.
void patch_trace_place(const patch *p, ptrdiff_t i, double x[3]);

// Collective, so that all ranks fail together.
double over_ranks(MPI_Op operation, double value);

// Collective. The largest difference over the largest expected value; infinite if there is a NaN.
double relative_difference(ptrdiff_t count, const double *found, const double *expected);

#endif
