// Shows a run's progress: a bar with the time left on a terminal, and plain lines in a log.
#ifndef HF_CLI_PROGRESS_H
#define HF_CLI_PROGRESS_H

#include "hdgflow.h"

typedef struct {
  int columns;                     // of the terminal, or 0 for a log
  double start, shown;             // wall-clock seconds: at the first step, and at the last report
  double first_share, shown_share; // of the simulated time, at those two moments
} cli_progress;

void cli_progress_begin(cli_progress *progress, const hdgflow_sim *sim, MPI_Comm comm);
void cli_progress_update(cli_progress *progress, const hdgflow_sim *sim);

// Clears the bar, so that a line can be printed in its place.
void cli_progress_make_way(const cli_progress *progress);

// Ends the bar, and sums up if the run has finished well.
void cli_progress_end(const cli_progress *progress, const hdgflow_sim *sim, hdgflow_status status,
                      const char *folder);

#endif
