#include "subcells/multipliers.h"

#include <math.h>

void hf_multipliers_init(hf_multipliers *multipliers, const hf_space *space, hf_arena *arena) {
  const hf_mesh *mesh = space->mesh;
  const hf_faults *faults = &space->faults;
  *multipliers = (hf_multipliers){.space = space};
  if (!mesh->multiplier && !faults->any) return;
  if (!HF_ALLOC(arena, multipliers->boost, mesh->cell_count)) return;
  for (int cell = 0; cell < mesh->cell_count; cell++)
    for (int side = 0; side < hf_side_count(mesh); side++)
      multipliers->boost[cell][side] = mesh->multiplier ? fmax(mesh->multiplier[cell][side], 1) : 1;
  for (const hf_fault_half *half = faults->half; half < faults->half + faults->count; half++) {
    double *boost = &multipliers->boost[half->side / HF_SIDES][half->side % HF_SIDES];
    *boost = fmax(*boost, half->multiplier);
  }
}

// How much of a subcell's width lies in the half of the line at this end.
static double width_within(const hf_line_basis *line, int place, int end) {
  const double first = fmin(fmax(0.5 - line->divide[place], 0), line->weight[place]);
  return end ? line->weight[place] - first : first;
}

double hf_boost_at(const hf_multipliers *multipliers, int cell, int d, int place) {
  if (!multipliers->boost) return 1;
  const hf_line_basis *line = &multipliers->space->line;
  const double *boost = multipliers->boost[cell] + 2 * (ptrdiff_t)d;
  if (boost[0] == boost[1]) return boost[0];
  return line->weight[place] /
         (width_within(line, place, 0) / boost[0] + width_within(line, place, 1) / boost[1]);
}

double hf_barrier_at(const hf_multipliers *multipliers, int side, int j, double multiplier) {
  const hf_space *space = multipliers->space;
  const hf_element e = space->element;
  const int cell = side / HF_SIDES;
  const int d = side % HF_SIDES / 2;
  double half_cell = 0;
  for (int i = 0; i < e.n; i++)
    half_cell +=
        width_within(&space->line, i, side % 2) /
        hf_metric(e, &space->batch[cell / HF_LANES], hf_on_line(e, d, j, i), d, d)[cell % HF_LANES];
  return (1 / multiplier - 1 / multipliers->boost[cell][side % HF_SIDES]) * half_cell /
         hf_point_weight(e, space->line.weight, j);
}
