// One cycle on the k = 0 problem, with the transfers between the faces and its unknowns.
#include "base/threads.h"
#include "space/coarse.h"

// The two-point matrix is as stiff as the blocks for smooth pressures, and down to a third as stiff
// for rough ones. This centres its corrections among those of the other modes.
static const double two_point_scale = 0.7;

static void give(const hf_coarse *coarse, int face, double value, double *x) {
  x += hf_coarse_place(coarse, face);
  *x = coarse->places.adds ? *x + value : value;
}

static void solve_by_faces(const hf_coarse *coarse, const double *b, double *x) {
  const hf_mesh *mesh = coarse->mesh;
  for (int face = 0; face < mesh->face_count; face++) {
    const int row = hf_coarse_held_row(coarse, face);
    if (row >= 0) coarse->unknowns[row] = b[hf_coarse_place(coarse, face)];
  }
  hf_amg_cycle(coarse->amg, coarse->unknowns, coarse->unknowns);
  for (int face = 0; face < mesh->face_count; face++) {
    const int row = hf_coarse_held_row(coarse, face);
    coarse->on_faces[face] = row >= 0 ? coarse->unknowns[row] : 0;
  }
  hf_halo_add(coarse->halo, 1, coarse->on_faces);
  for (int face = 0; face < mesh->face_count; face++)
    give(coarse, face, coarse->on_faces[face], x);
}

HF_INLINE double load_of(int sides, const hf_coarse *coarse, ptrdiff_t cell, const double *b) {
  const struct hf_share *shares = coarse->by_cell + sides * cell;
  double sum = 0;
  for (int i = 0; i < sides; i++)
    sum += shares[i].weight * b[shares[i].index];
  return sum;
}

static void load_cells(const hf_coarse *coarse, const double *b) {
  const bool flat = coarse->mesh->dimension == 2;
#pragma omp for nowait
  for (int cell = 0; cell < coarse->mesh->cell_count; cell++)
    coarse->unknowns[cell] = flat ? load_of(4, coarse, cell, b) : load_of(6, coarse, cell, b);
}

// What a face gets from this many cells, and half of its own rise for each.
HF_INLINE double value_of(int cells, const hf_coarse *coarse, int face, double load) {
  double sum = cells / 2.0 * (coarse->rise ? coarse->rise[face] : coarse->resistance[face] * load);
  for (int i = 0; i < cells; i++)
    sum += coarse->by_face[face][i].weight * coarse->unknowns[coarse->by_face[face][i].index];
  return two_point_scale * sum;
}

HF_INLINE void find_faces(int count, const hf_coarse *coarse, const double *b, double *x) {
  const hf_coarse own = *coarse; // which the stores cannot touch
#pragma omp for nowait
  for (int group = 0; group < own.mesh->private_face_count / count; group++)
    for (int i = 0; i < count; i++) {
      const ptrdiff_t place = group * own.places.stride + own.places.place[i];
      const double value = value_of(2, &own, count * group + i, b[place]);
      x[place] = own.places.adds ? x[place] + value : value;
    }
}

static void find_private_faces(const hf_coarse *coarse, const double *b, double *x) {
  coarse->places.count == 1 ? find_faces(1, coarse, b, x) : find_faces(2, coarse, b, x);
}

static void solve_by_cells(const hf_coarse *coarse, const double *b, double *x) {
  const hf_mesh *mesh = coarse->mesh;
  HF_ON_THREADS(coarse->threads, load_cells(coarse, b));
  for (int i = 0; i < coarse->row_count - mesh->cell_count; i++)
    coarse->unknowns[mesh->cell_count + i] =
        b[hf_coarse_place(coarse, coarse->faults->sides[i].face)];
  hf_amg_cycle(coarse->amg, coarse->unknowns, coarse->unknowns);
  double *shared = coarse->on_faces;
  for (int face = mesh->private_face_count; face < mesh->face_count; face++)
    shared[face] = value_of(1, coarse, face, b[hf_coarse_place(coarse, face)]);
  hf_halo_begin_adding(coarse->halo, 1, shared);
  HF_ON_THREADS(coarse->threads, find_private_faces(coarse, b, x));
  hf_halo_end_adding(coarse->halo, 1, shared);
  for (int face = mesh->private_face_count; face < mesh->face_count; face++)
    give(coarse, face, shared[face], x);
}

void hf_coarse_solve(const hf_coarse *coarse, const double *b, double *x) {
  (coarse->kind == HF_COARSE_CELLS ? solve_by_cells : solve_by_faces)(coarse, b, x);
}
