// How to solve, for how long, and what to write.
#include "basis/element.h"
#include "io/case/sections.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>

enum { MAX_STEPS = 1000000000, MAX_SNAPSHOTS = 1000000, MAX_LINES = 1000, MAX_POINTS = 1000000 };

static const hf_range tolerance = {HF_PURE_NUMBER, 1e-16, 0.5};

int hf_read_degree(hf_reader *reader, const hf_node *root) {
  return hf_integer_of(reader, hf_member(root, "degree"), 0, hf_max_degree(reader->dimension), 2);
}

static void read_scheme(hf_reader *reader, const hf_node *root, hf_scheme *scheme) {
  scheme->degree = hf_read_degree(reader, root);
  const hf_node *map = hf_map(reader, hf_member(root, "scheme"), "flux limiter length");
  scheme->flux = (hf_flux_kind)hf_choice_of(reader, hf_member(map, "flux"), "upwind published", 0);
  scheme->limiter =
      (hf_limiter_kind)(1 + hf_choice_of(reader, hf_member(map, "limiter"), "bounds none", -1));
  scheme->length = hf_quantity_of(reader, hf_member(map, "length"), &hf_distance, 0);

  map = hf_map(reader, hf_member(root, "solver"), "operator pressure_tolerance newton_tolerance");
  scheme->trace_operator =
      (hf_operator_kind)hf_choice_of(reader, hf_member(map, "operator"), "auto sumfact cached", 0);
  scheme->pressure_tolerance =
      hf_quantity_of(reader, hf_member(map, "pressure_tolerance"), &tolerance, 0);
  scheme->newton_tolerance =
      hf_quantity_of(reader, hf_member(map, "newton_tolerance"), &tolerance, 0);
}

// A time that may cut the run into at most `limit` parts.
static double read_interval(hf_reader *reader, const hf_node *node, int limit) {
  const double interval = hf_quantity_of(reader, node, &hf_duration, 0);
  const double end = reader->problem->timing.end;
  if (interval > 0 && end / interval > limit)
    hf_refuse(reader, node,
              "%s cuts time.end into %.3g parts, and the limit is %d; a bare number is in seconds",
              hf_show(node).text, end / interval, limit);
  return interval;
}

static void read_time(hf_reader *reader, const hf_node *root, hf_timing *timing) {
  const hf_node *map = hf_map(reader, hf_required(reader, root, "time"),
                              "end step steps scheme tolerance max_step coupling_tolerance");
  timing->end = hf_quantity_of(reader, hf_required(reader, map, "end"), &hf_duration, 0);
  hf_one_of(reader, map, "step steps", false);
  const int steps = hf_integer_of(reader, hf_member(map, "steps"), 1, MAX_STEPS, 0);
  timing->step =
      steps ? timing->end / steps : read_interval(reader, hf_member(map, "step"), MAX_STEPS);
  timing->stepper =
      (hf_stepper_kind)hf_choice_of(reader, hf_member(map, "scheme"), "euler sdirk2", 0);
  timing->tolerance = hf_quantity_of(reader, hf_member(map, "tolerance"), &tolerance, 0);
  timing->max_step = read_interval(reader, hf_member(map, "max_step"), MAX_STEPS);
  const hf_node *coupling = hf_member(map, "coupling_tolerance");
  timing->coupling_tolerance = hf_quantity_of(reader, coupling, &tolerance, 0);
  if (coupling && timing->stepper != HF_EULER)
    hf_refuse(reader, coupling, "works only with time.scheme: euler");
}

static void read_line(hf_reader *reader, const hf_node *node, hf_output_settings *output) {
  hf_line *line = &output->lines[output->line_count++];
  const hf_node *map = hf_map(reader, node, node->key ? "from to points" : "name from to points");
  char numbered[32];
  snprintf(numbered, sizeof numbered, "line%d", output->line_count);
  line->name = hf_name_of(
      reader, node, hf_text_of(reader, hf_member(map, "name"), node->key ? node->key : numbered));
  hf_vector_of(reader, hf_required(reader, map, "from"), &hf_coordinate, 0.5, line->from);
  hf_vector_of(reader, hf_required(reader, map, "to"), &hf_coordinate, 0.5, line->to);
  line->points = hf_integer_of(reader, hf_member(map, "points"), 2, MAX_POINTS, 201);
  if (line->from[0] == line->to[0] && line->from[1] == line->to[1] && line->from[2] == line->to[2])
    hf_refuse(reader, node, "from and to are the same point");
  if (strchr(line->name, '/'))
    hf_refuse(reader, node, "a line names a file, so it cannot have a /");
  for (const hf_line *other = output->lines; other < line; other++)
    if (strcmp(other->name, line->name) == 0)
      hf_refuse(reader, node, "the name '%s' is repeated", line->name);
}

// Times beyond the end are never reached, so that a run may be cut short and taken up again.
static void read_report_times(hf_reader *reader, const hf_node *node, hf_timing *timing) {
  const int count = hf_count(reader, hf_list(reader, node), MAX_SNAPSHOTS);
  double *time = hf_keep(reader, (size_t)count, sizeof *time);
  if (!time) return;
  timing->report_count = count;
  timing->report_times = time;
  for (const hf_node *item = hf_first(node); item; item = hf_next(item), time++) {
    *time = hf_quantity_of(reader, item, &hf_duration, 0);
    if (time > timing->report_times && *time <= time[-1] * (1 + 1e-10))
      hf_refuse(reader, item, "%s must be later than the time before it, %g s", hf_show(item).text,
                time[-1]);
  }
}

static void read_output(hf_reader *reader, const hf_node *root, hf_output_settings *output) {
  const hf_node *map = hf_map(reader, hf_member(root, "output"),
                              "every times checkpoint_every wall_limit postprocess lines");
  output->every = read_interval(reader, hf_member(map, "every"), MAX_SNAPSHOTS);
  read_report_times(reader, hf_member(map, "times"), &reader->problem->timing);
  output->checkpoint_every =
      hf_integer_of(reader, hf_member(map, "checkpoint_every"), 0, INT_MAX, 0);
  output->wall_limit = hf_quantity_of(reader, hf_member(map, "wall_limit"), &hf_duration, 0);
  output->postprocess = hf_boolean_of(reader, hf_member(map, "postprocess"));

  const hf_node *lines = hf_member(map, "lines");
  if (lines && lines->kind != HF_NODE_MAP) lines = hf_list(reader, lines);
  output->lines = hf_keep(reader, (size_t)hf_count(reader, lines, MAX_LINES), sizeof(hf_line));
  for (const hf_node *node = hf_first(lines); node && output->lines; node = hf_next(node))
    read_line(reader, node, output);
}

void hf_read_settings(hf_reader *reader, const hf_node *root) {
  hf_problem *problem = reader->problem;
  read_scheme(reader, root, &problem->scheme);
  read_time(reader, root, &problem->timing);
  read_output(reader, root, &problem->output);
  problem->timing.report_interval = problem->output.every;
}
