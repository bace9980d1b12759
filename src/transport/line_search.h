// Newton's step along the graph of the curves. An unknown enters its own equation through a rising
// mix of s, f and the potential. The equation is all but linear in that mix, though far from linear
// in s, so a move should change the mix by what the linearisation foresaw.
#ifndef HF_TRANSPORT_LINE_SEARCH_H
#define HF_TRANSPORT_LINE_SEARCH_H

#include "space/space.h"

typedef struct {
  vreal s, fraction, potential;
} hf_mix;

typedef struct {
  vreal fraction[HF_MAX_NODES], potential[HF_MAX_NODES];
} hf_graph_values;

// Straight lines between a table's rows. A slope then changes within a move however short, so all
// moves follow the graph, and to their very goals.
HF_INLINE bool hf_has_kinks(const hf_space *space) {
  const hf_fluid *fluid = &space->model->fluid;
  return fluid->rock_type_count == 1 && fluid->curves->kind == HF_TABLE && !fluid->curves->cubic;
}

// Points on the graph: a batch's nodes, or its traces.
typedef struct {
  int count;
  bool kinked;
  const hf_table_row *rows;
  const hf_rock_lanes *rock;
  const vreal *s;
  hf_graph_values value, slope;
} hf_graph;

void hf_graph_init(hf_graph *graph, const hf_space *space, int batch, int count, const vreal *s);

HF_INLINE vreal hf_graph_slope(const hf_graph *graph, int i, const hf_mix *mix) {
  return mix->s + mix->fraction * graph->slope.fraction[i] +
         mix->potential * graph->slope.potential[i];
}

// Finds the moves, each within its reach, that raise the points' mixes by about their goals.
// `gain` gets what they add to f.
void hf_line_search(const hf_graph *graph, const hf_mix *mix, const vreal *goal, const vreal *reach,
                    vreal *move, vreal *gain);

#endif
