#include "transport/line_search.h"

static void look_up(const hf_graph *graph, const vreal *s, hf_graph_values *value,
                    hf_graph_values *slope) {
  const vreal steepness[2] = {vsplat(1), graph->rock->max_diffusion};
  hf_look_up_continued(
      graph->rows, graph->rock, steepness, graph->count, s,
      &(hf_pair_arrays){{value->fraction, value->potential}, {slope->fraction, slope->potential}});
}

void hf_graph_init(hf_graph *graph, const hf_space *space, int batch, int count, const vreal *s) {
  graph->count = count;
  graph->kinked = hf_has_kinks(space);
  graph->rows = space->tables.rows[HF_FRACTION_AND_POTENTIAL];
  graph->rock = space->batch[batch].rock;
  graph->s = s;
  look_up(graph, s, &graph->value, &graph->slope);
}

// Newton's method within a bracket, and bisection where it would leave that.
void hf_line_search(const hf_graph *graph, const hf_mix *mix, const vreal *goal, const vreal *reach,
                    vreal *move, vreal *gain) {
  const int most = graph->kinked ? 30 : 10;
  const int count = graph->count;
  vreal low[count], high[count], next[count], s[count];
  for (int i = 0; i < count; i++) {
    low[i] = vselect(goal[i] < 0, -reach[i], vsplat(0));
    high[i] = low[i] + reach[i];
    next[i] = vclamp(goal[i] / hf_graph_slope(graph, i, &mix[i]), low[i], high[i]);
  }
  vmask unsettled = ~(vmask){0};
  for (int iteration = 0; iteration < most && vany(unsettled); iteration++) {
    for (int i = 0; i < count; i++) {
      move[i] = next[i];
      s[i] = graph->s[i] + move[i];
    }
    hf_graph_values value, slope;
    look_up(graph, s, &value, &slope);
    unsettled = (vmask){0};
    for (int i = 0; i < count; i++) {
      gain[i] = value.fraction[i] - graph->value.fraction[i];
      const vreal excess = mix[i].s * move[i] + mix[i].fraction * gain[i] - goal[i] +
                           mix[i].potential * (value.potential[i] - graph->value.potential[i]);
      low[i] = vselect(excess <= 0, move[i], low[i]);
      high[i] = vselect(excess >= 0, move[i], high[i]);
      const vreal guess = move[i] - excess / (mix[i].s + mix[i].fraction * slope.fraction[i] +
                                              mix[i].potential * slope.potential[i]);
      next[i] = vselect((guess >= low[i]) & (guess <= high[i]), guess, (low[i] + high[i]) / 2);
      unsettled |= vabs(next[i] - move[i]) > 0.02 * vabs(move[i]) + 1e-4;
      if (graph->kinked)
        unsettled |= (vabs(excess) > 0.02 * vabs(goal[i])) & (vabs(next[i] - move[i]) > 1e-9);
    }
  }
}
