#include "sim/control.h"

#include "wells/wells.h"

#include <math.h>

static bool adaptive(const hf_control *control) {
  return control->timing.step == 0;
}

void hf_control_init(hf_control *control, const hf_space *space, hf_timing timing,
                     double pore_volume, hf_arena *arena) {
  if (timing.tolerance == 0) timing.tolerance = 1.5e-3;
  // Late steps grow long where the change dies away, yet leave most of the final error.
  if (timing.max_step == 0) timing.max_step = timing.end * sqrt(timing.tolerance) / 3;
  *control = (hf_control){.space = space, .timing = timing, .pore_volume = pore_volume};
  if (adaptive(control)) HF_ALLOC(arena, control->rate, hf_field_size(space));
}

void hf_control_restart(hf_control *control) {
  control->allowed = 0;
}

static double next_multiple(double time, double interval) {
  return interval > 0 ? (floor(time / interval + 1e-9) + 1) * interval : INFINITY;
}

static double next_report(const hf_timing *timing, double time) {
  const int passed = hf_reports_passed(timing, time);
  return passed < timing->report_count ? timing->report_times[passed] : INFINITY;
}

// The next time that a step must land on. Of two that differ by round-off, a well's or the end
// wins.
static double next_stop(const hf_control *control, double time) {
  const hf_timing *timing = &control->timing;
  const double firm = fmin(timing->end, hf_wells_next_change(control->space->model, time));
  double regular =
      fmin(next_multiple(time, adaptive(control) ? timing->report_interval : timing->step),
           next_report(timing, time));
  if (control->pause > time) regular = fmin(regular, control->pause);
  const double stop = regular < firm * (1 - 1e-12) ? regular : firm;
  return stop < timing->end * (1 - 1e-12) ? stop : timing->end;
}

bool hf_control_is_fresh(const hf_control *control) {
  return adaptive(control) && control->allowed == 0;
}

// The change, in pore volumes, that errors are set against. At the start nothing has happened, and
// a share of what is to come stands in. The inflow tells that better than the change, which may die
// away.
static double yardstick(const hf_control *control, double pace) {
  const double end = control->timing.end;
  return control->displaced +
         fmax(fmin(fmax(0.02 * pace * end, 1e-4), 0.01), fmin(0.2 * control->inflow * end, 0.1));
}

// With no history, half of a step's change counts as error.
void hf_control_start(hf_control *control, double time, double turnover, double pace) {
  pace /= control->pore_volume;
  control->first =
      control->timing.tolerance * fmin(fmax(fmin(turnover, 1e-2 * control->timing.end), time / 2),
                                       2 * yardstick(control, pace) / pace);
}

double hf_control_propose(hf_control *control, double time) {
  const double stop = next_stop(control, time);
  double allowed = control->allowed;
  if (allowed == 0) allowed = adaptive(control) ? control->first : INFINITY;
  if (adaptive(control)) allowed = fmin(allowed, control->timing.max_step);
  // Equal steps, so that none is a sliver.
  const double steps = ceil((stop - time) / allowed * (1 - 1e-9));
  return steps > 1 ? time + (stop - time) / steps : stop;
}

bool hf_control_retreat(hf_control *control, double time, double step) {
  enum { PATIENCE = 60 };
  control->allowed = step / 2;
  if (control->failures++ == 0) control->mark = time;
  if (control->failures < PATIENCE) return true;
  control->failures = 0;
  return time - control->mark > 1e-3 * (control->timing.end - time);
}

// The change, and how far it departs from the last step's trend; in pore volumes, so that cells
// with hardly any pores hardly count.
static void measure(const hf_control *control, double trend, const vreal *old,
                    const vreal *saturation, double sums[2]) {
  const hf_space *space = control->space;
  const int nodes = hf_nodes(space->element);
  double change = 0;
  double departure = 0;
#pragma omp parallel for reduction(+ : change, departure) num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++) {
    vreal volumes[HF_MAX_NODES];
    hf_node_volumes(space->element, space, &space->batch[b], volumes);
    vreal own[3] = {0};
    for (ptrdiff_t i = 0, at = (ptrdiff_t)b * nodes; i < nodes; i++, at++) {
      own[0] += volumes[i] * vabs(saturation[at] - old[at]);
      const vreal off = volumes[i] * (saturation[at] - old[at] - trend * control->rate[at]);
      own[1] += vabs(off);
      own[2] += off;
    }
    const vreal weight = hf_live(&space->batch[b]) * space->porosity[b] / control->pore_volume;
    change += vsum(weight * own[0]);
    // Subcells fill one after another, which within a cell is no error in time.
    departure += vsum(weight * (space->on_subcells ? vabs(own[2]) : own[1]));
  }
  sums[0] = change;
  sums[1] = departure;
  hf_reduce(space->mesh->comm, space->profile, MPI_SUM, 2, sums);
}

bool hf_control_judge(hf_control *control, double step, double last_step, const vreal *old,
                      const vreal *saturation, double misplaced, double pressure_error) {
  if (!adaptive(control)) {
    control->allowed = control->allowed < control->timing.step / 2 ? 2 * control->allowed : 0;
    return true;
  }
  // Backward Euler's local error is step^2 / 2 times the second derivative. It is set against all
  // that has happened so far, which makes the estimate independent of the domain's size.
  const bool history = control->allowed > 0 && last_step > 0;
  double sums[2];
  measure(control, history ? step : 0, old, saturation, sums);
  const double error =
      sums[1] * (history ? step / (step + last_step) : 0.5) + misplaced / control->pore_volume;
  const double excess =
      fmax(error / (control->timing.tolerance * (yardstick(control, sums[0] / step) + sums[0])),
           pressure_error / control->timing.tolerance);
  const double factor = 1 / sqrt(fmax(excess, 1e-6));
  if (excess > 3) {
    control->allowed = step * fmax(1 / excess, 0.02);
    return false;
  }
  control->allowed =
      fmin(factor * step, (excess < 0.01 ? 4 : 2) * fmax(step, control->allowed / 2));
  control->displaced += sums[0];
  const ptrdiff_t count =
      (ptrdiff_t)control->space->batch_count * hf_nodes(control->space->element);
#pragma omp parallel for num_threads(control->space->parts.count)
  for (ptrdiff_t i = 0; i < count; i++)
    control->rate[i] = (saturation[i] - old[i]) / step;
  return true;
}
