#include "pressure/junctions.h"

#include "base/dense.h"

void hf_junctions_init(hf_junctions *junctions, const hf_space *space, hf_arena *arena) {
  *junctions = (hf_junctions){.faults = &space->faults};
  HF_ALLOC(arena, junctions->own, space->faults.count);
  HF_ALLOC(arena, junctions->far, space->faults.count);
  HF_ALLOC(arena, junctions->conductance, space->faults.count);
}

void hf_junctions_stiffen(const hf_junctions *junctions, int batch, vreal *schur) {
  const hf_faults *faults = junctions->faults;
  if (!faults->any) return;
  for (const hf_fault_side *side = faults->sides + faults->first_side[batch];
       side < faults->sides + faults->first_side[batch + 1]; side++) {
    const int first = side->side % HF_SIDES * faults->points;
    const int lane = side->side / HF_SIDES % HF_LANES;
    for (int i = side->first; i < side->end; i++) {
      const double conductance = junctions->drive->fault_conductance[faults->sorted[i]];
      const double *modes = hf_modes_of(faults, faults->sorted[i]);
      for (int a = 0; a < faults->points; a++)
        for (int c = a > 0; c <= a; c++)
          schur[hf_triangle(first + a) + first + c][lane] += conductance * modes[a] * modes[c];
    }
  }
}

static ptrdiff_t first_mode(const hf_faults *faults, int half) {
  return (ptrdiff_t)faults->half[half].face * faults->points;
}

static void find_means(const hf_junctions *junctions, const double *traces) {
  const hf_faults *faults = junctions->faults;
  for (int h = 0; h < faults->count; h++) {
    double mean = 0;
    for (int a = 0; a < faults->points; a++)
      mean += hf_modes_of(faults, h)[a] * traces[first_mode(faults, h) + a];
    junctions->own[h] = mean;
  }
  hf_faults_swap(faults, junctions->own, junctions->far);
}

static double outflow_of(const hf_junctions *junctions, int h) {
  return junctions->drive->fault_conductance[h] *
         (junctions->own[h] - junctions->far[h] - junctions->drive->fault_head[h]);
}

void hf_junctions_pose(const hf_junctions *junctions, const double *traces, double *residual) {
  const hf_faults *faults = junctions->faults;
  find_means(junctions, traces);
  for (int h = 0; h < faults->count; h++)
    for (int a = 0; a < faults->points; a++)
      residual[first_mode(faults, h) + a] -= outflow_of(junctions, h) * hf_modes_of(faults, h)[a];
}

void hf_junctions_apply(const hf_junctions *junctions, bool stiffened, const double *x, double *y) {
  const hf_faults *faults = junctions->faults;
  find_means(junctions, x);
  for (int h = 0; h < faults->count; h++) {
    const double conductance = junctions->drive->fault_conductance[h];
    const double *modes = hf_modes_of(faults, h);
    const ptrdiff_t first = first_mode(faults, h);
    const double drop = junctions->own[h] - junctions->far[h];
    const double of_mean = stiffened ? modes[0] * x[first] : 0;
    const double of_rest = stiffened ? junctions->own[h] - of_mean : 0;
    for (int a = 0; a < faults->points; a++)
      y[first + a] += conductance * modes[a] * (drop - (a ? of_rest : of_mean));
  }
}

void hf_junctions_cross(const hf_junctions *junctions, double factor, ptrdiff_t x_stride,
                        const double *x, ptrdiff_t y_stride, double *y) {
  const hf_faults *faults = junctions->faults;
  for (int h = 0; h < faults->count; h++)
    junctions->own[h] = x[faults->half[h].face * x_stride];
  hf_faults_swap(faults, junctions->own, junctions->far);
  for (int h = 0; h < faults->count; h++)
    y[faults->half[h].face * y_stride] -= factor * junctions->conductance[h] * junctions->far[h];
}

void hf_junctions_recover(const hf_junctions *junctions, const double *traces, hf_flow *flow,
                          double *mismatch) {
  const hf_faults *faults = junctions->faults;
  find_means(junctions, traces);
  for (int h = 0; h < faults->count; h++) {
    flow->faults[h].outflow = outflow_of(junctions, h);
    for (int j = 0; j < faults->points; j++)
      mismatch[first_mode(faults, h) + j] -= flow->faults[h].outflow * hf_shares_of(faults, h)[j];
  }
}
