// Shows a run's progress: a bar with the time left on a terminal, and plain lines in a log.
#ifndef HF_CLI_PROGRESS_H
#define HF_CLI_PROGRESS_H

#include "hdgflow.h"

typedef struct {
  double seconds, share; // on the wall clock, and of the simulated time
} cli_moment;

typedef struct {
  int columns;             // of the terminal, or 0 for a log
  cli_moment first, shown; // before the first step, and at the last report
  cli_moment older, newer; // the pace is measured from the first, which the second will replace
} cli_progress;

void cli_progress_begin(cli_progress *progress, const hdgflow_sim *sim, MPI_Comm comm);
void cli_progress_update(cli_progress *progress, const hdgflow_sim *sim);

// Clears the bar, so that a line can be printed in its place.
void cli_progress_make_way(const cli_progress *progress);

// Ends the bar, and sums up if the run has finished well.
void cli_progress_end(const cli_progress *progress, const hdgflow_sim *sim, hdgflow_status status,
                      const char *folder);

#endif
