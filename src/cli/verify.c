// hdgflow verify: errors against an exact solution, on one mesh or on a sequence of them.
#include "study/verify.h"
#include "cli/cli.h"
#include "io/json.h"
#include "io/number.h"

#include <inttypes.h>
#include <math.h>
#include <omp.h>
#include <stddef.h>

typedef struct {
  const char *name;
  size_t offset;
} profile_column;

static const profile_column columns[] = {{"x", offsetof(hf_profile_point, x)},
                                         {"s", offsetof(hf_profile_point, saturation)},
                                         {"s_star", offsetof(hf_profile_point, lifted)},
                                         {"exact", offsetof(hf_profile_point, exact)}};

enum { COLUMN_COUNT = sizeof columns / sizeof *columns };

static double profile_entry(const hf_verdict *verdict, int64_t row, int column) {
  return *(const double *)((const char *)&verdict->profile[row] + columns[column].offset);
}

// Since the mesh before.
static double order(const hf_verdict verdicts[], int level, int error) {
  return log2(verdicts[level - 1].errors[error].value / verdicts[level].errors[error].value);
}

static void print_heading(const char *name, const hf_study *study, const hf_verdict *verdict) {
  printf("%s%s at t = %.10g s: degree %d, %s flux, %s steps\n\n%7s", name,
         study->dimension == 3 ? " in 3D" : "", verdict->totals.time, verdict->degree,
         verdict->flux, verdict->stepper, "cells");
  for (int e = 0; e < verdict->error_count; e++)
    printf(" %10s%s", verdict->errors[e].name, study->meshes > 1 ? " order" : "");
  printf(" %7s %7s %8s\n", "steps", "failed", "seconds");
}

static void print_row(const hf_study *study, const hf_verdict verdicts[], int level) {
  const hf_verdict *verdict = &verdicts[level];
  printf("%7" PRId64, verdict->cells);
  for (int e = 0; e < verdict->error_count; e++) {
    printf(" %10.3e", verdict->errors[e].value);
    if (level > 0)
      printf(" %5.2f", order(verdicts, level, e));
    else if (study->meshes > 1)
      printf(" %5s", "-");
  }
  printf(" %7" PRId64 " %7" PRId64 " %8.3f\n", verdict->totals.steps, verdict->totals.failed_steps,
         verdict->solve_seconds);
  fflush(stdout);
}

static void print_profile(const hf_verdict *verdict) {
  putchar('\n');
  for (int c = 0; c < COLUMN_COUNT; c++)
    printf("%14s%c", columns[c].name, c + 1 < COLUMN_COUNT ? ' ' : '\n');
  for (int64_t row = 0; row < verdict->profile_count; row++)
    for (int c = 0; c < COLUMN_COUNT; c++)
      printf("%14.8g%c", profile_entry(verdict, row, c), c + 1 < COLUMN_COUNT ? ' ' : '\n');
}

static void write_work(hf_json *json, const hf_verdict *verdict) {
  const hf_totals *totals = &verdict->totals;
  hf_json_integer(json, "steps", totals->steps);
  hf_json_integer(json, "failed_steps", totals->failed_steps);
  hf_json_object(json, "seconds");
  hf_json_number(json, "solve", verdict->solve_seconds);
  hf_json_number(json, "postprocess", verdict->lift_seconds);
  hf_json_close(json);
  if (totals->pore_volume == 0) return; // the explicit stepper keeps no further totals
  hf_json_integer(json, "newton_iterations", totals->newton_iterations);
  hf_json_number(json, "water_balance", totals->water_balance);
  hf_json_object(json, "saturation");
  hf_json_number(json, "min", totals->min_saturation);
  hf_json_number(json, "max", totals->max_saturation);
  hf_json_close(json);
}

static void write_profile(hf_json *json, const hf_verdict *verdict) {
  hf_json_object(json, "profile");
  for (int c = 0; c < COLUMN_COUNT; c++) {
    hf_json_array(json, columns[c].name);
    for (int64_t row = 0; row < verdict->profile_count; row++)
      hf_json_number(json, NULL, profile_entry(verdict, row, c));
    hf_json_close(json);
  }
  hf_json_close(json);
}

static void write_verdict(hf_json *json, const hf_verdict verdicts[], int level) {
  const hf_verdict *verdict = &verdicts[level];
  hf_json_integer(json, "cells", verdict->cells);
  hf_json_object(json, "errors");
  for (int e = 0; e < verdict->error_count; e++)
    hf_json_number(json, verdict->errors[e].name, verdict->errors[e].value);
  hf_json_close(json);
  if (level > 0) {
    hf_json_object(json, "orders");
    for (int e = 0; e < verdict->error_count; e++)
      hf_json_number(json, verdict->errors[e].name, order(verdicts, level, e));
    hf_json_close(json);
  }
  write_work(json, verdict);
  if (verdict->profile) write_profile(json, verdict);
}

static void write_json(const char *name, const hf_study *study, const hf_verdict verdicts[]) {
  int ranks = 0;
  MPI_Comm_size(study->comm, &ranks);
  hf_json json = {.file = stdout};
  hf_json_object(&json, NULL);
  hf_json_string(&json, "study", name);
  hf_json_integer(&json, "dimension", study->dimension);
  hf_json_integer(&json, "degree", verdicts->degree);
  hf_json_string(&json, "flux", verdicts->flux);
  hf_json_string(&json, "stepper", verdicts->stepper);
  hf_json_number(&json, "time", verdicts->totals.time);
  hf_json_integer(&json, "ranks", ranks);
  hf_json_integer(&json, "threads", omp_get_max_threads());
  write_verdict(&json, verdicts, study->meshes - 1);
  hf_json_array(&json, "coarser");
  for (int level = 0; level + 1 < study->meshes; level++) {
    hf_json_object(&json, NULL);
    write_verdict(&json, verdicts, level);
    hf_json_close(&json);
  }
  hf_json_close(&json);
  hf_json_close(&json);
}

static hf_status configure(const cli_arguments *arguments, hf_study *study) {
  HF_TRY(hf_study_open(arguments->comm, arguments->operand, study));
  if (arguments->given & CLI_DIMENSION) HF_TRY(hf_study_set_dimension(study, arguments->dimension));
  if (arguments->given & CLI_CELLS) study->cells = arguments->cells;
  if (arguments->given & CLI_END) HF_TRY(hf_study_set(study, "time.end", arguments->end));
  if (arguments->given & CLI_DEGREE) {
    char degree[HF_NUMBER_SIZE];
    HF_TRY(hf_study_set(study, "degree", hf_format_number(arguments->degree, degree)));
  }
  for (int i = 0; i < arguments->setting_count; i++)
    HF_TRY(hf_study_set(study, arguments->settings[i].key, arguments->settings[i].value));
  return HF_OK;
}

static hf_status run_meshes(const cli_arguments *arguments, hf_study *study, hf_arena *arena) {
  hf_verdict *verdicts = hf_alloc(arena, study->meshes, sizeof *verdicts);
  HF_TRY(hf_agree(arguments->comm, hf_arena_status(arena)));
  const bool tabulates = arguments->prints && !arguments->json;
  for (int level = 0; level < study->meshes; level++) {
    HF_TRY(hf_study_run(study, level, arena, &verdicts[level]));
    if (tabulates && level == 0) print_heading(arguments->operand, study, verdicts);
    if (tabulates) print_row(study, verdicts, level);
  }
  if (tabulates && study->wants_profile) print_profile(&verdicts[study->meshes - 1]);
  if (arguments->prints && arguments->json) write_json(arguments->operand, study, verdicts);
  return HF_OK;
}

hf_status cli_verify(const cli_arguments *arguments) {
  hf_study study;
  hf_arena arena = {0};
  hf_status status = configure(arguments, &study);
  if (status == HF_OK) status = run_meshes(arguments, &study, &arena);
  hf_arena_free(&arena);
  hf_study_free(&study);
  return status;
}
