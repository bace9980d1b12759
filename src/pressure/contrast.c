#include "pressure/contrast.h"

#include "base/dense.h"

#include <math.h>

// Uneven conductance mixes a side's modes, so that its pivots fall below its diagonal. With two
// points of conductance 1 and c, this gives c + 1 / c - 1.
HF_INLINE vreal along_side(int n, const vreal *schur, int side) {
  vreal factor[HF_MAX_SIDE_POINTS *
               HF_MAX_SIDE_POINTS]; // L below the diagonal, and the pivots' reciprocals on it
  vreal fall = vsplat(1);
  for (int i = 0; i < n; i++) {
    const vreal *row = schur + hf_triangle(side * n + i) + side * n;
    vreal reduced[HF_MAX_SIDE_POINTS];
    vreal pivot = row[i];
    for (int j = 0; j < i; j++) {
      reduced[j] = row[j];
      for (int k = 0; k < j; k++)
        reduced[j] -= reduced[k] * factor[j * n + k];
      factor[i * n + j] = reduced[j] * factor[j * n + j];
      pivot -= reduced[j] * factor[i * n + j];
    }
    factor[i * n + i] = 1 / pivot;
    fall = vmax(fall, vabs(row[i] * factor[i * n + i]));
  }
  return 4 * fall - 3;
}

static double between_directions(const hf_coarse *coarse, int cell) {
  double least = INFINITY;
  double most = 0;
  for (int d = 0; d < coarse->mesh->dimension; d++) {
    least = fmin(least, hf_half_conductance(coarse, cell, d));
    most = fmax(most, hf_half_conductance(coarse, cell, d));
  }
  return most / least;
}

double hf_batch_contrast(const hf_space *space, const hf_coarse *coarse, int b,
                         const vreal *schur) {
  const hf_element e = space->element;
  vreal contrast = vsplat(1);
  for (int lane = 0; lane < space->batch[b].count && e.n > 2; lane++)
    contrast[lane] = between_directions(coarse, b * HF_LANES + lane);
  for (int side = 0; side < hf_sides(e) && e.n > 1; side++)
    contrast = vmax(contrast, HF_SPECIALISE_WIDTH(along_side, hf_points(e), schur, side));
  return vsum(hf_live(&space->batch[b]) * contrast * contrast * contrast * contrast);
}

double hf_mesh_contrast(const hf_space *space, double sum) {
  hf_reduce(space->mesh->comm, space->profile, MPI_SUM, 1, &sum);
  return sqrt(sqrt(sum / (double)space->mesh->global_cell_count));
}

vreal hf_drop_energy(hf_element e, const vreal *schur, int d) {
  const ptrdiff_t low = 2 * (ptrdiff_t)d * hf_points(e);
  const ptrdiff_t high = low + hf_points(e);
  return (schur[hf_triangle(low) + low] + schur[hf_triangle(high) + high]) / 4 -
         schur[hf_triangle(high) + low] / 2;
}

void hf_rank_directions(hf_element e, const vreal *schur, vreal along[3]) {
  const vreal own[3] = {hf_drop_energy(e, schur, 0), hf_drop_energy(e, schur, 1),
                        hf_drop_energy(e, schur, 2)};
  const vreal lesser = vmin(own[0], own[1]);
  const vreal greater = vmax(own[0], own[1]);
  along[0] = vmin(lesser, own[2]);
  along[1] = vclamp(own[2], lesser, greater);
  along[2] = vmax(greater, own[2]);
}

double hf_sheet_contrast(const hf_darcy *darcy) {
  const hf_space *space = darcy->space;
  double sum = 0;
#pragma omp parallel for reduction(+ : sum) num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++) {
    vreal along[3];
    hf_rank_directions(space->element, hf_darcy_block(darcy, b), along);
    const vreal contrast = along[1] / along[0];
    sum += vsum(hf_live(&space->batch[b]) * contrast * contrast * contrast * contrast);
  }
  return hf_mesh_contrast(space, sum);
}
