#include "cli/progress.h"

#include <fcntl.h>
#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

enum { BAR_WIDTH = 20, LOG_LINES = 20, LOG_SECONDS = 60, BARS_PER_SECOND = 10 };

typedef struct {
  char text[32];
} duration;

static duration spell(double seconds) {
  static const struct {
    const char *name;
    double seconds;
  } units[] = {{"day", 86400}, {"h", 3600}, {"min", 60}, {"s", 1}};
  int i = 0;
  while (units[i].seconds > 1 && seconds < 2 * units[i].seconds)
    i++;
  duration spelt;
  const double value = seconds / units[i].seconds;
  snprintf(spelt.text, sizeof spelt.text, value < 100 ? "%.3g %s" : "%.0f %s", value,
           units[i].name);
  return spelt;
}

static int columns_of(int descriptor) {
  struct winsize size = {0};
  if (ioctl(descriptor, TIOCGWINSZ, &size) != 0) return 0;
  return size.ws_col > 0 ? size.ws_col : 80;
}

// mpirun hands its ranks a terminal even when it writes to a file, so ask where it writes itself.
static int launcher_columns(void) {
  char path[32];
  struct stat status;
  snprintf(path, sizeof path, "/proc/%d/fd/1", (int)getppid());
  if (stat(path, &status) != 0 || !S_ISCHR(status.st_mode)) return 0;
  const int descriptor = open(path, O_WRONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
  if (descriptor < 0) return 0;
  struct stat own; // a wrapper such as time(1) shares this rank's output, and tells nothing
  const bool shared = fstat(STDOUT_FILENO, &own) == 0 && own.st_rdev == status.st_rdev;
  const int columns = shared ? 0 : columns_of(descriptor);
  close(descriptor);
  return columns;
}

static int terminal_columns(void) {
  const char *kind = getenv("TERM");
  if (!isatty(STDOUT_FILENO) || (kind && strcmp(kind, "dumb") == 0)) return 0;
  return getenv("OMPI_COMM_WORLD_SIZE") ? launcher_columns() : columns_of(STDOUT_FILENO);
}

static double share_done(const hdgflow_sim *sim) {
  return hdgflow_finished(sim) ? 1 : hdgflow_total(sim, "time") / hdgflow_total(sim, "end");
}

void cli_progress_begin(cli_progress *progress, const hdgflow_sim *sim, MPI_Comm comm) {
  const double now = MPI_Wtime(), share = share_done(sim);
  *progress = (cli_progress){terminal_columns(), now, now, share, share};
  int ranks = 0;
  const int threads = omp_get_max_threads();
  MPI_Comm_size(comm, &ranks);
  printf("%.0f cells of degree %.0f, on %d rank%s with %d thread%s\n", hdgflow_total(sim, "cells"),
         hdgflow_total(sim, "degree"), ranks, ranks == 1 ? "" : "s", threads,
         threads == 1 ? "" : "s");
  if (hdgflow_total(sim, "steps") > 0)
    printf("continuing after step %.0f, at %s\n", hdgflow_total(sim, "steps"),
           spell(hdgflow_total(sim, "time")).text);
  fflush(stdout);
}

static void print_bar(int columns, const hdgflow_sim *sim, double share, duration left) {
  char bar[BAR_WIDTH + 1] = "", line[160];
  for (int i = 0; i < BAR_WIDTH; i++)
    bar[i] = i + 1 <= share * BAR_WIDTH ? '#' : '-';
  snprintf(line, sizeof line, "[%s] %3.0f%%  %s left  step %.0f  %s", bar, floor(100 * share),
           left.text, hdgflow_total(sim, "steps"), spell(hdgflow_total(sim, "time")).text);
  printf("\r%.*s\033[K", columns - 1, line);
}

static void print_line(const hdgflow_sim *sim, double share, duration left) {
  printf("%3.0f%%  step %-5.0f time %-10s dt %-10s recovery %.4f  water cut %.4f  %s left\n",
         floor(100 * share + 1e-9), hdgflow_total(sim, "steps"),
         spell(hdgflow_total(sim, "time")).text, spell(hdgflow_total(sim, "step_length")).text,
         hdgflow_total(sim, "recovery"), hdgflow_total(sim, "water_cut"), left.text);
}

static bool is_due(const cli_progress *progress, double share, double now) {
  if (share <= progress->shown_share) return false;
  if (share == 1 || progress->shown_share == progress->first_share) return true;
  if (progress->columns > 0) return (now - progress->shown) * BARS_PER_SECOND >= 1;
  return now - progress->shown >= LOG_SECONDS ||
         floor(LOG_LINES * share + 1e-9) > floor(LOG_LINES * progress->shown_share + 1e-9);
}

void cli_progress_update(cli_progress *progress, const hdgflow_sim *sim) {
  const double now = MPI_Wtime(), share = share_done(sim);
  if (!is_due(progress, share, now)) return;
  const duration left =
      spell(ceil((now - progress->start) * (1 - share) / (share - progress->first_share)));
  if (progress->columns > 0)
    print_bar(progress->columns, sim, share, left);
  else
    print_line(sim, share, left);
  fflush(stdout);
  progress->shown = now;
  progress->shown_share = share;
}

void cli_progress_make_way(const cli_progress *progress) {
  if (progress->columns > 0) printf("\r\033[K");
  fflush(stdout);
}

void cli_progress_end(const cli_progress *progress, const hdgflow_sim *sim, hdgflow_status status,
                      const char *folder) {
  if (progress->columns > 0 && progress->shown_share > progress->first_share) putchar('\n');
  if (status != HDGFLOW_OK) return;
  printf("finished in %s: %.0f steps (%.0f failed), recovery %.4f, water balance %.1e\n"
         "results are in %s\n",
         spell(MPI_Wtime() - progress->start).text, hdgflow_total(sim, "steps"),
         hdgflow_total(sim, "failed_steps"), hdgflow_total(sim, "recovery"),
         hdgflow_total(sim, "water_balance"), folder);
}
