#include "wells/echo.h"

enum { UNIFORM, LAYERED, ROCKS };

void hf_time_echo(double nearest, double farthest, hf_echo *echo) {
  const double first = nearest * nearest / 20;
  const double step = log(farthest * farthest / first) / HF_ECHO_TIMES;
  for (int n = 0; n < HF_ECHO_TIMES; n++) {
    echo->time[n] = first * exp(step * n);
    echo->weight[n] = step * echo->time[n];
  }
}

void hf_add_to_slices(const hf_slicing *slicing, hf_heights heights, double amount,
                      double slices[HF_SLICES]) {
  const double *bound = slicing->bound;
  for (int i = 0; i < HF_SLICES && bound[i] < heights.high; i++)
    if (bound[i + 1] > heights.low)
      slices[i] += amount * (fmin(bound[i + 1], heights.high) - fmax(bound[i], heights.low)) /
                   (heights.high - heights.low);
}

// The two rocks go side by side, so that their divisions overlap.
typedef struct {
  double capacity[HF_SLICES][ROCKS];
  double joint[HF_SLICES + 1][ROCKS]; // the conductance of each bound
  double heat[HF_SLICES][HF_LISTENERS][ROCKS];
} slices;

static void fill(const hf_column *column, const hf_slicing *slicing, slices *s) {
  const double faint = 1e-12; // what round-off may leave of a layer's permeability
  double resistance[HF_SLICES + 2][ROCKS] = {0};
  for (int i = 0; i < HF_SLICES; i++) {
    const double height = slicing->bound[i + 1] - slicing->bound[i];
    const double share = height / fmax(column->rock[i], height);
    s->capacity[i][UNIFORM] = resistance[i + 1][UNIFORM] = height;
    s->capacity[i][LAYERED] = fmax(height + share * column->conductance[i], faint * height);
    resistance[i + 1][LAYERED] = fmax(height + share * column->resistance[i], faint * height);
  }
  for (int i = 0; i <= HF_SLICES; i++)
    for (int r = 0; r < ROCKS; r++)
      if (i % HF_SLICES || slicing->sign[i > 0] < 0)
        s->joint[i][r] = 2 / (resistance[i][r] + resistance[i + 1][r]);
}

// One implicit step. The elimination only adds positive numbers, so it bears any contrast.
static void spread(slices *s, double step) {
  double per_pivot[HF_SLICES][ROCKS];
  double below[ROCKS] = {step * s->joint[0][UNIFORM], step * s->joint[0][LAYERED]};
  double passed[HF_LISTENERS][ROCKS] = {0};
  for (int i = 0; i < HF_SLICES; i++)
    for (int r = 0; r < ROCKS; r++) {
      const double holds = s->capacity[i][r] + below[r];
      const double joint = step * s->joint[i + 1][r];
      per_pivot[i][r] = 1 / (holds + joint);
      below[r] = joint * holds * per_pivot[i][r];
      for (int l = 0; l < HF_LISTENERS; l++) {
        s->heat[i][l][r] += passed[l][r];
        passed[l][r] = joint * per_pivot[i][r] * s->heat[i][l][r];
      }
    }
  double temperature[HF_LISTENERS][ROCKS] = {0};
  for (int i = HF_SLICES - 1; i >= 0; i--)
    for (int l = 0; l < HF_LISTENERS; l++)
      for (int r = 0; r < ROCKS; r++) {
        temperature[l][r] =
            (s->heat[i][l][r] + step * s->joint[i + 1][r] * temperature[l][r]) * per_pivot[i][r];
        s->heat[i][l][r] = s->capacity[i][r] * temperature[l][r];
      }
}

void hf_find_echo(const hf_column *column, const hf_slicing *slicing, double thickness,
                  const hf_heights listeners[HF_LISTENERS], hf_echo *echo) {
  enum { STEPS = 3 }; // from one time to the next
  slices s = {0};
  fill(column, slicing, &s);
  for (int l = 0; l < HF_LISTENERS; l++) {
    double start[HF_SLICES] = {0};
    hf_add_to_slices(slicing, listeners[l], 1, start);
    for (int i = 0; i < HF_SLICES; i++)
      s.heat[i][l][UNIFORM] = s.heat[i][l][LAYERED] = start[i];
  }
  for (int n = 0; n < HF_ECHO_TIMES; n++) {
    const double interval = echo->time[n] - (n ? echo->time[n - 1] : 0);
    for (int step = 0; step < STEPS; step++)
      spread(&s, interval / (STEPS * thickness * thickness));
    for (int l = 0; l < HF_LISTENERS; l++)
      for (int i = 0; i < HF_SLICES; i++)
        echo->excess[l][i][n] =
            (s.heat[i][l][LAYERED] - s.heat[i][l][UNIFORM]) / s.capacity[i][UNIFORM];
  }
}
