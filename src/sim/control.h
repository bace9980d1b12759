// Chooses the steps: fixed ones that halve after a failure, or ones that follow an error estimate.
#ifndef HF_SIM_CONTROL_H
#define HF_SIM_CONTROL_H

#include "sim/timing.h"
#include "space/space.h"

typedef struct {
  const hf_space *space;
  hf_timing timing;
  double pore_volume; // per metre of thickness
  double allowed;     // the longest that the next step may be; 0 if there is no history
  double first;       // the length of a step that has none
  double pause;       // a time that the caller wants a step to land on, or 0
  double displaced;   // the sum over steps of the saturation's change, in pore volumes
  double inflow;      // of fluid so far, in pore volumes a second; set by the caller
  int failures;       // of solves since the time `mark`
  double mark;
  vreal *rate; // [batch][node]: of that change in the last step; adaptive steps only
} hf_control;

// The array belongs to the arena; check its status before use.
void hf_control_init(hf_control *control, const hf_space *space, hf_timing timing,
                     double pore_volume, hf_arena *arena);

// Forgets the history, as when a well changes its rate.
void hf_control_restart(hf_control *control);

// Whether the next step is adaptive and has no history to go by.
bool hf_control_is_fresh(const hf_control *control);

// Sets the length of such a step. `turnover` is the time in which the flow replaces a typical
// cell's fluid, and `pace` the water that cells gain or lose in a second, or 0 if that is not
// known.
void hf_control_start(hf_control *control, double time, double turnover, double pace);

// When the next attempt ends.
double hf_control_propose(hf_control *control, double time);

// After a solve failed. False if failures have slowed the run to a crawl.
bool hf_control_retreat(hf_control *control, double time, double step);

// Collective. Whether to accept a step from `old` to `saturation`. Sets the next one's length.
// Water that was `misplaced` adds to the error. The pressure has a relative error of its own.
bool hf_control_judge(hf_control *control, double step, double last_step, const vreal *old,
                      const vreal *saturation, double misplaced, double pressure_error);

#endif
