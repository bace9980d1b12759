#include "io/output/summary.h"

#include "hdgflow.h"
#include "io/json.h"
#include "io/output/shared_file.h"
#include "io/output/totals.h"
#include "solve/amg.h"

#include <math.h>
#include <omp.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <zlib.h>

// What each rank measures. The solver's phases come first, and the seconds end at BUSY.
enum {
  TOTAL = HF_PHASE_COUNT,
  SETUP,
  OUTPUT,
  WAITING,
  BUSY,
  CELLS,
  MEMORY,
  OTHERS_MEMORY,
  MESSAGES,
  MESSAGE_BYTES,
  REDUCTIONS,
  MEASURES
};

typedef struct {
  const hf_problem *problem;
  const hf_sim *sim;
  const hf_run_report *report;
  double min[MEASURES], max[MEASURES], sum[MEASURES], mean[MEASURES]; // over the ranks
} summary;

// getrusage() is the second choice, because it also counts the process that forked this one.
static double peak_memory_bytes(void) {
  double kibibytes = 0;
  FILE *status = fopen("/proc/self/status", "re");
  if (status) {
    char line[256];
    while (fgets(line, sizeof line, status))
      if (strncmp(line, "VmHWM:", 6) == 0) kibibytes = strtod(line + 6, NULL);
    fclose(status);
  }
  struct rusage usage;
  if (kibibytes == 0 && getrusage(RUSAGE_SELF, &usage) == 0) kibibytes = (double)usage.ru_maxrss;
  return 1024 * kibibytes;
}

static void measure(summary *run) {
  const hf_mesh *mesh = &run->problem->mesh;
  const hf_profile *profile = hf_sim_profile(run->sim);
  double own[MEASURES] = {
      [TOTAL] = MPI_Wtime() - run->report->start,
      [SETUP] = run->report->setup_seconds,
      [OUTPUT] = run->report->output_seconds,
      [WAITING] = profile->waiting_seconds,
      [BUSY] = -profile->waiting_seconds,
      [CELLS] = mesh->cell_count,
      [MEMORY] = peak_memory_bytes(),
      [MESSAGES] = (double)profile->messages,
      [MESSAGE_BYTES] = (double)profile->message_bytes,
      [REDUCTIONS] = (double)profile->reductions,
  };
  if (mesh->rank > 0) own[OTHERS_MEMORY] = own[MEMORY];
  for (int phase = 0; phase < HF_PHASE_COUNT; phase++) {
    own[phase] = profile->seconds[phase];
    own[BUSY] += own[phase];
  }
  MPI_Allreduce(own, run->min, MEASURES, MPI_DOUBLE, MPI_MIN, mesh->comm);
  MPI_Allreduce(own, run->max, MEASURES, MPI_DOUBLE, MPI_MAX, mesh->comm);
  MPI_Allreduce(own, run->sum, MEASURES, MPI_DOUBLE, MPI_SUM, mesh->comm);
  for (int i = 0; i < MEASURES; i++)
    run->mean[i] = run->sum[i] / mesh->ranks;
}

// Turns the flat list of totals into nested objects.
typedef struct {
  hf_json *json;
  const char *group, *port; // those open
} nesting;

static bool same(const char *a, const char *b) {
  return a && b ? strcmp(a, b) == 0 : a == b;
}

static void move_to(nesting *at, const char *group, const char *port) {
  const bool new_group = !same(at->group, group), new_port = new_group || !same(at->port, port);
  if (new_port && at->port) hf_json_close(at->json);
  if (new_group && at->group) hf_json_close(at->json);
  if (new_group && group) hf_json_object(at->json, group);
  if (new_port && port) hf_json_object(at->json, port);
  at->group = group;
  at->port = port;
}

static void print_total(const hf_total *total, void *context) {
  nesting *at = context;
  move_to(at, total->group, total->port);
  hf_json_number(at->json, total->name, total->value);
}

static void print_totals(hf_json *json, const hf_problem *problem, const hf_totals *totals) {
  nesting at = {.json = json};
  hf_totals_visit(problem, totals, print_total, &at);
  if (problem->model.boundary_count == 0) move_to(&at, "boundaries", NULL);
  if (problem->model.well_count == 0) move_to(&at, "wells", NULL);
  move_to(&at, NULL, NULL);
}

static void print_seconds(hf_json *json, const char *key, const double seconds[MEASURES]) {
  hf_json_object(json, key);
  hf_json_number(json, "total", seconds[TOTAL]);
  hf_json_number(json, "setup", seconds[SETUP]);
  for (int phase = 0; phase < HF_PHASE_COUNT; phase++)
    hf_json_number(json, hf_phase_name((hf_phase)phase), seconds[phase]);
  hf_json_number(json, "output", seconds[OUTPUT]);
  hf_json_close(json);
}

static void print_spread(hf_json *json, const char *key, const summary *run, int which) {
  hf_json_object(json, key);
  hf_json_number(json, "min", run->min[which]);
  hf_json_number(json, "mean", run->mean[which]);
  hf_json_number(json, "max", run->max[which]);
  hf_json_close(json);
}

static void print_costs(hf_json *json, const summary *run) {
  hf_json_integer(json, "first_step", run->report->first_step);
  print_seconds(json, "seconds", run->mean);
  print_seconds(json, "seconds_min", run->min);
  print_seconds(json, "seconds_max", run->max);
  print_spread(json, "waiting_seconds", run, WAITING);
  print_spread(json, "cells_per_rank", run, CELLS);
  hf_json_number(json, "load_imbalance",
                 run->mean[BUSY] > 0 ? run->max[BUSY] / run->mean[BUSY] : 1);
  hf_json_object(json, "communication");
  hf_json_number(json, "messages", run->sum[MESSAGES]);
  hf_json_number(json, "message_bytes", run->sum[MESSAGE_BYTES]);
  hf_json_number(json, "reductions", run->max[REDUCTIONS]);
  hf_json_close(json);
  hf_json_number(json, "peak_memory_bytes", run->max[MEMORY]);
  hf_json_number(json, "other_ranks_memory_bytes", run->max[OTHERS_MEMORY]);
  hf_json_number(json, "total_memory_bytes", run->sum[MEMORY]);
}

static void print_scheme(hf_json *json, const hf_scheme *scheme) {
  hf_json_object(json, "scheme");
  hf_json_string(json, "flux", scheme->flux == HF_FLUX_PUBLISHED ? "published" : "upwind");
  hf_json_string(json, "limiter", scheme->limiter == HF_LIMITER_NONE ? "none" : "bounds");
  hf_json_number(json, "length", scheme->length);
  hf_json_close(json);
  hf_json_object(json, "solver");
  hf_json_string(json, "operator",
                 scheme->trace_operator == HF_OPERATOR_SUMFACT ? "sumfact" : "cached");
  hf_json_number(json, "pressure_tolerance",
                 scheme->pressure_tolerance > 0 ? scheme->pressure_tolerance : NAN);
  hf_json_number(json, "newton_tolerance", scheme->newton_tolerance);
  hf_json_close(json);
}

static void print_versions(hf_json *json) {
  char mpi[MPI_MAX_LIBRARY_VERSION_STRING];
  int length = 0;
  MPI_Get_library_version(mpi, &length);
  mpi[strcspn(mpi, ",\n")] = '\0';
  hf_json_object(json, "versions");
  hf_json_string(json, "hdgflow", HDGFLOW_VERSION);
  hf_json_string(json, "compiler", __VERSION__);
  hf_json_string(json, "mpi", mpi);
  hf_json_string(json, "hypre", hf_amg_version());
  hf_json_string(json, "zlib", zlibVersion());
  hf_json_close(json);
}

static void print_summary(FILE *stream, const void *context) {
  const summary *run = context;
  const hf_problem *problem = run->problem;
  const hf_status outcome = run->report->outcome;
  const char *early = outcome == HF_STOPPED ? "stopped" : "failed";
  hf_json json = {.file = stream};
  hf_json_object(&json, NULL);
  hf_json_string(&json, "status", outcome == HF_OK ? "finished" : early);
  if (outcome != HF_OK) hf_json_string(&json, "reason", run->report->reason);
  hf_json_integer(&json, "dimension", problem->mesh.dimension);
  hf_json_integer(&json, "cells", problem->mesh.global_cell_count);
  hf_json_integer(&json, "degree", problem->scheme.degree);
  hf_json_integer(&json, "ranks", problem->mesh.ranks);
  hf_json_integer(&json, "threads", omp_get_max_threads());
  print_totals(&json, problem, hf_sim_totals(run->sim));
  print_costs(&json, run);
  print_scheme(&json, hf_sim_scheme(run->sim));
  print_versions(&json);
  hf_json_string(&json, "case_file", run->report->case_file);
  hf_json_raw(&json, "settings", problem->settings_json);
  hf_json_close(&json);
}

hf_status hf_summary_write(const char *path, const hf_problem *problem, const hf_sim *sim,
                           const hf_run_report *report) {
  summary run = {.problem = problem, .sim = sim, .report = report};
  measure(&run);
  return hf_shared_print_once(problem->mesh.comm, path, print_summary, &run);
}
