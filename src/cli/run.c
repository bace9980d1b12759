// hdgflow run. It drives the simulation through the public API alone.
#include "cli/cli.h"

#include "cli/launch.h"
#include "cli/progress.h"
#include "hdgflow.h"

static hdgflow_status create(const cli_arguments *arguments, hdgflow_sim **sim) {
  hdgflow_case *input = NULL;
  hdgflow_status status = hdgflow_case_read(arguments->comm, arguments->operand, &input);
  for (int i = 0; i < arguments->setting_count && status == HDGFLOW_OK; i++)
    status = hdgflow_case_set(input, arguments->settings[i].key, arguments->settings[i].value);
  if (status == HDGFLOW_OK) status = hdgflow_create(input, sim);
  hdgflow_case_free(input);
  return status;
}

typedef struct {
  bool prints;
  int notes;              // printed so far
  cli_progress *progress; // or NULL
} display;

static void print_new_notes(display *shown, const hdgflow_sim *sim) {
  for (; shown->prints && hdgflow_note(sim, shown->notes); shown->notes++) {
    if (shown->progress) cli_progress_make_way(shown->progress);
    fprintf(stderr, "hdgflow: note: %s\n", hdgflow_note(sim, shown->notes));
  }
}

static bool monitor(hdgflow_sim *sim, void *context) {
  display *shown = context;
  print_new_notes(shown, sim);
  if (shown->progress) cli_progress_update(shown->progress, sim);
  return cli_stop_requested();
}

static hdgflow_status simulate(const cli_arguments *arguments, hdgflow_sim *sim,
                               const char *folder) {
  cli_progress progress;
  display shown = {.prints = arguments->prints};
  print_new_notes(&shown, sim);
  if (arguments->prints && !arguments->quiet) shown.progress = &progress;
  if (shown.progress) cli_progress_begin(&progress, sim, arguments->comm);
  const hdgflow_status status = hdgflow_run(sim, monitor, &shown);
  if (shown.progress) cli_progress_end(&progress, sim, status, folder);
  return status;
}

hf_status cli_run(const cli_arguments *arguments) {
  const char *folder = arguments->output ? arguments->output : "output";
  hdgflow_sim *sim = NULL;
  hdgflow_status status = create(arguments, &sim);
  if (status == HDGFLOW_OK) status = hdgflow_open_output(sim, folder, arguments->restart);
  if (status == HDGFLOW_OK) status = simulate(arguments, sim, folder);
  hdgflow_free(sim);
  if (status == HDGFLOW_STOPPED)
    hf_set_message("%s; --restart continues from %s/checkpoint", hdgflow_message(), folder);
  return (hf_status)status;
}
