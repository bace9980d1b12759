// How far a simulation runs, and in what steps.
#ifndef HF_SIM_TIMING_H
#define HF_SIM_TIMING_H

typedef enum { HF_EULER, HF_SDIRK2 } hf_stepper_kind;

// Apart from the end, zero selects the default.
typedef struct {
  double end;
  double step; // steps end on its multiples, and on wells' schedules; 0 for adaptive steps
  hf_stepper_kind stepper;
  double tolerance;       // adaptive steps: the error allowed in one step
  double max_step;        // adaptive steps
  double report_interval; // adaptive steps land on its multiples
  int report_count;
  const double *report_times; // all steps land on these, which rise
  // If positive, pressure and saturation are iterated in each step until the saturation changes by
  // less than this. Backward Euler only.
  double coupling_tolerance;
} hf_timing;

// How many of the report times have been reached, to within round-off.
static inline int hf_reports_passed(const hf_timing *timing, double time) {
  int passed = 0;
  for (int end = timing->report_count; passed < end;) {
    const int middle = (passed + end) / 2;
    if (timing->report_times[middle] <= time * (1 + 1e-11))
      passed = middle + 1;
    else
      end = middle;
  }
  return passed;
}

#endif
