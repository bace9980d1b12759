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

enum {
  BAR_WIDTH = 20,
  LOG_LINES = 20,
  LOG_SECONDS = 60,
  BARS_PER_SECOND = 10,
  SETTLING_SECONDS = 600
};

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

static cli_moment present(const hdgflow_sim *sim) {
  return (cli_moment){MPI_Wtime(), hdgflow_finished(sim)
                                       ? 1
                                       : hdgflow_total(sim, "time") / hdgflow_total(sim, "end")};
}

void cli_progress_begin(cli_progress *progress, const hdgflow_sim *sim, MPI_Comm comm) {
  const cli_moment now = present(sim);
  *progress = (cli_progress){terminal_columns(), now, now, now, now};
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

static void print_bar(int columns, const hdgflow_sim *sim, double share, const char *left) {
  char bar[BAR_WIDTH + 1] = "", line[160];
  for (int i = 0; i < BAR_WIDTH; i++)
    bar[i] = i + 1 <= share * BAR_WIDTH ? '#' : '-';
  snprintf(line, sizeof line, "[%s] %3.0f%%%s  step %.0f  %s", bar, floor(100 * share), left,
           hdgflow_total(sim, "steps"), spell(hdgflow_total(sim, "time")).text);
  printf("\r%.*s\033[K", columns - 1, line);
}

static void print_line(const hdgflow_sim *sim, double share, const char *left) {
  printf("%3.0f%%  step %-5.0f time %-10s dt %-10s recovery %.4f  water cut %.4f%s\n",
         floor(100 * share + 1e-9), hdgflow_total(sim, "steps"),
         spell(hdgflow_total(sim, "time")).text, spell(hdgflow_total(sim, "step_length")).text,
         hdgflow_total(sim, "recovery"), hdgflow_total(sim, "water_cut"), left);
}

static bool is_due(const cli_progress *progress, cli_moment now) {
  const cli_moment shown = progress->shown;
  if (now.share <= shown.share) return false;
  if (now.share == 1 || shown.share == progress->first.share) return true;
  if (progress->columns > 0) return (now.seconds - shown.seconds) * BARS_PER_SECOND >= 1;
  return now.seconds - shown.seconds >= LOG_SECONDS ||
         floor(LOG_LINES * now.share + 1e-9) > floor(LOG_LINES * shown.share + 1e-9);
}

// The first steps are short and dear, and say little about the rest. So the pace is that of the
// last half or so of the time spent, and there is no estimate (NAN) before the run has settled.
static double seconds_left(cli_progress *progress, cli_moment now) {
  const cli_moment first = progress->first;
  if (now.seconds - first.seconds >= 2 * (progress->newer.seconds - first.seconds) &&
      now.share > progress->newer.share) {
    progress->older = progress->newer;
    progress->newer = now;
  }
  if (LOG_LINES * (now.share - first.share) + 1e-9 < 1 - first.share &&
      now.seconds - first.seconds < SETTLING_SECONDS)
    return NAN;
  return (now.seconds - progress->older.seconds) * (1 - now.share) /
         (now.share - progress->older.share);
}

void cli_progress_update(cli_progress *progress, const hdgflow_sim *sim) {
  const cli_moment now = present(sim);
  const double seconds = seconds_left(progress, now);
  if (!is_due(progress, now)) return;
  char left[48] = "";
  if (isfinite(seconds)) snprintf(left, sizeof left, "  %s left", spell(ceil(seconds)).text);
  if (progress->columns > 0)
    print_bar(progress->columns, sim, now.share, left);
  else
    print_line(sim, now.share, left);
  fflush(stdout);
  progress->shown = now;
}

void cli_progress_make_way(const cli_progress *progress) {
  if (progress->columns > 0) printf("\r\033[K");
  fflush(stdout);
}

void cli_progress_end(const cli_progress *progress, const hdgflow_sim *sim, hdgflow_status status,
                      const char *folder) {
  if (progress->columns > 0 && progress->shown.share > progress->first.share) putchar('\n');
  if (status != HDGFLOW_OK) return;
  printf("finished in %s: %.0f steps, recovery %.4f, water balance %.1e\n",
         spell(MPI_Wtime() - progress->first.seconds).text, hdgflow_total(sim, "steps"),
         hdgflow_total(sim, "recovery"), hdgflow_total(sim, "water_balance"));
  const double retries = hdgflow_total(sim, "failed_steps");
  if (retries > 0)
    printf("%.0f %s too long, and %s replaced by shorter ones\n", retries,
           retries == 1 ? "step proved" : "steps proved", retries == 1 ? "was" : "were");
  printf("results are in %s\n", folder);
}
