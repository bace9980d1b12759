#include "io/output/output.h"

#include "io/output/cells.h"
#include "io/output/checkpoint.h"
#include "io/output/csv.h"
#include "io/output/folder.h"
#include "io/output/history.h"
#include "io/output/lines.h"
#include "io/output/vtk.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

struct hf_output {
  hf_arena arena;
  const char *folder;
  int lock;
  MPI_Comm comm;
  bool leads; // this rank looks after the folder and the logs
  const hf_problem *problem;
  hf_sim *sim;
  const hf_totals *totals;
  const hf_sampler *sampler;
  hf_order order;
  hf_history history;
  char ailment[HF_MESSAGE_SIZE]; // why the history could not be written, or empty
  hf_lines lines;
  hf_vtk vtk;
  hf_series series;
  int64_t first_step, history_step, checkpoint_step; // the last two: as last written
  bool broken;                                       // a write has failed
  double seconds;
};

static hf_path path_of(const hf_output *output, const char *name) {
  return hf_path_format("%s/%s", output->folder, name);
}

static hf_status start_afresh(hf_output *output, bool restart, char note[HF_MESSAGE_SIZE]) {
  hf_path moved;
  bool complete = false;
  HF_TRY(hf_folder_set_aside(output->folder, &moved));
  snprintf(note, HF_MESSAGE_SIZE, "%s%s%s%.1900s",
           restart ? "there is no checkpoint to restart from, so the run starts at time 0" : "",
           restart && moved.text[0] ? "; " : "",
           moved.text[0] ? "moved the earlier results to " : "", moved.text);
  return hf_history_rewind(&output->history, &complete);
}

static hf_status take_up(hf_output *output, char note[HF_MESSAGE_SIZE]) {
  bool complete = false;
  HF_TRY(hf_history_rewind(&output->history, &complete));
  if (!complete)
    snprintf(note, HF_MESSAGE_SIZE, "%.1900s lacks rows up to the checkpoint's step, %" PRId64,
             output->history.path.text, output->totals->steps);
  return HF_OK;
}

// Nothing in the folder changes until the checkpoint has been accepted.
static hf_status enter_folder(hf_output *output, bool restart, char note[HF_MESSAGE_SIZE]) {
  HF_TRY(hf_agree(output->comm,
                  output->leads ? hf_folder_claim(output->folder, &output->lock) : HF_OK));
  const hf_path checkpoint = path_of(output, "checkpoint");
  int resumes = restart && output->leads && hf_path_exists(checkpoint.text);
  MPI_Bcast(&resumes, 1, MPI_INT, 0, output->comm);
  if (resumes)
    HF_TRY(hf_checkpoint_read(checkpoint.text, &output->order, output->problem, output->sim,
                              &output->series));
  output->first_step = output->history_step = output->totals->steps;
  output->checkpoint_step = resumes ? output->totals->steps : -1;

  hf_status status = output->leads ? hf_folder_remove_drafts(output->folder) : HF_OK;
  if (output->leads && status == HF_OK)
    status = resumes ? take_up(output, note) : start_afresh(output, restart, note);
  HF_TRY(hf_agree(output->comm, status));
  MPI_Bcast(note, HF_MESSAGE_SIZE, MPI_CHAR, 0, output->comm);
  HF_TRY(hf_lines_rewind(&output->lines, output->series.count > 0 ? output->series.last_step : -1));
  return hf_series_rewind(&output->series, output->comm, output->folder);
}

static hf_status prepare(hf_output *output, const char *folder) {
  const hf_problem *problem = output->problem;
  output->folder = hf_copy_string(&output->arena, folder);
  HF_TRY(hf_order_create(&problem->mesh, &output->arena, &output->order));
  output->history = (hf_history){path_of(output, "history.csv"), problem, output->totals};
  hf_vtk_init(&output->vtk, problem, output->sampler);
  return hf_lines_create(&problem->output, output->sampler, folder, &output->arena, &output->lines);
}

hf_status hf_output_open(const char *folder, bool restart, const hf_problem *problem, hf_sim *sim,
                         const hf_sampler *sampler, char note[HF_MESSAGE_SIZE],
                         hf_output **output) {
  const double start = MPI_Wtime();
  hf_arena arena = {0};
  hf_output *opened = hf_alloc(&arena, 1, sizeof *opened);
  note[0] = '\0';
  *output = NULL;
  hf_status status = hf_agree(problem->mesh.comm, hf_arena_status(&arena));
  if (status != HF_OK) {
    hf_arena_free(&arena);
    return status;
  }
  *opened = (hf_output){.arena = arena,
                        .lock = -1,
                        .comm = problem->mesh.comm,
                        .leads = problem->mesh.rank == 0,
                        .problem = problem,
                        .sim = sim,
                        .totals = hf_sim_totals(sim),
                        .sampler = sampler};
  status = prepare(opened, folder);
  if (status == HF_OK) status = enter_folder(opened, restart, note);
  opened->seconds = MPI_Wtime() - start;
  if (status == HF_OK)
    *output = opened;
  else
    hf_output_free(opened);
  return status;
}

void hf_output_free(hf_output *output) {
  if (!output) return;
  if (output->lock >= 0) close(output->lock);
  hf_vtk_free(&output->vtk);
  hf_series_free(&output->series);
  hf_arena arena = output->arena;
  hf_arena_free(&arena);
}

static void write_history(hf_output *output) {
  const bool is_due = output->history_step != output->totals->steps;
  output->history_step = output->totals->steps;
  if (!is_due || !output->leads || hf_output_is_ailing(output)) return;
  const double start = MPI_Wtime();
  if (hf_history_append(&output->history) != HF_OK)
    snprintf(output->ailment, sizeof output->ailment, "%s", hf_message());
  output->seconds += MPI_Wtime() - start;
}

bool hf_output_is_ailing(const hf_output *output) {
  return *output->ailment != '\0';
}

hf_status hf_output_agree(hf_output *output) {
  const hf_status own =
      hf_output_is_ailing(output) ? hf_fail(HF_FAILED, "%s", output->ailment) : HF_OK;
  const hf_status status = hf_agree(output->comm, own);
  output->broken |= status != HF_OK;
  return status;
}

static hf_status write_snapshot(hf_output *output) {
  hf_series *series = &output->series;
  if (series->count > 0 && series->last_step == output->totals->steps) return HF_OK;
  HF_TRY(hf_vtk_write(&output->vtk, hf_series_file(output->folder, series->count).text));
  HF_TRY(hf_lines_append(&output->lines));
  HF_TRY(
      hf_agree(output->comm, hf_series_add(series, output->totals->time, output->totals->steps)));
  return hf_series_write(series, output->comm, output->folder);
}

static hf_status write_checkpoint(hf_output *output) {
  if (output->checkpoint_step == output->totals->steps) return HF_OK;
  HF_TRY(hf_agree(output->comm, output->leads ? hf_log_sync(output->history.path.text) : HF_OK));
  HF_TRY(hf_checkpoint_write(path_of(output, "checkpoint").text, &output->order, output->problem,
                             output->sim, &output->series));
  output->checkpoint_step = output->totals->steps;
  return HF_OK;
}

// At the start, and at the first step to reach each multiple of output.every.
static bool snapshot_is_due(const hf_output *output) {
  const hf_series *series = &output->series;
  const double every = output->problem->output.every, slack = 1 + 1e-9;
  if (series->count == 0) return true;
  return every > 0 && floor(slack * output->totals->time / every) >
                          floor(slack * series->times[series->count - 1] / every);
}

// The number of the report time that the run has just landed on, from 0 at the start; or -1.
static int report_number(const hf_output *output) {
  const hf_timing *timing = &output->problem->timing;
  const double time = output->totals->time;
  const int passed = hf_reports_passed(timing, time);
  if (timing->report_count == 0) return -1;
  return time <= (passed > 0 ? timing->report_times[passed - 1] : 0) * (1 + 1e-11) ? passed : -1;
}

static hf_status write_report(hf_output *output) {
  const hf_path path = hf_path_format("%s/cells_%04d.csv", output->folder, report_number(output));
  return hf_cells_write(path.text, &output->order, output->sampler, true);
}

static hf_status timed(hf_output *output, hf_status (*write)(hf_output *output)) {
  HF_TRY(hf_output_agree(output));
  const double start = MPI_Wtime();
  const hf_status status = write(output);
  output->seconds += MPI_Wtime() - start;
  output->broken |= status != HF_OK;
  return status;
}

hf_status hf_output_record(hf_output *output) {
  const int64_t every = output->problem->output.checkpoint_every, step = output->totals->steps;
  write_history(output);
  if (snapshot_is_due(output)) {
    HF_TRY(hf_sim_update_flow(output->sim));
    HF_TRY(timed(output, write_snapshot));
  }
  if (report_number(output) >= 0) {
    HF_TRY(hf_sim_update_flow(output->sim));
    HF_TRY(timed(output, write_report));
  }
  return every > 0 && step > 0 && step % every == 0 ? timed(output, write_checkpoint) : HF_OK;
}

static hf_status write_cells(hf_output *output) {
  return hf_cells_write(path_of(output, "cells.csv").text, &output->order, output->sampler, false);
}

// A failure overrides a finish or a stop. A second failure is added to the first.
static void add_outcome(hf_run_report *report, hf_status status) {
  if (status == HF_OK) return;
  if (report->outcome == HF_FAILED) hf_set_message("%s; then %s", report->reason, hf_message());
  snprintf(report->reason, sizeof report->reason, "%s", hf_message());
  report->outcome = HF_FAILED;
}

hf_status hf_output_finish(hf_output *output, hf_run_report *report) {
  // After a failed write the logs have a gap, which only the last checkpoint can fill.
  if (!output->broken) add_outcome(report, timed(output, write_checkpoint));
  if (!output->broken && report->outcome != HF_FAILED)
    add_outcome(report, hf_sim_update_flow(output->sim));
  if (!output->broken) add_outcome(report, timed(output, write_snapshot));
  if (!output->broken) add_outcome(report, timed(output, write_cells));

  report->first_step = output->first_step;
  report->output_seconds = output->seconds;
  const hf_status status =
      hf_summary_write(path_of(output, "summary.json").text, output->problem, output->sim, report);
  if (!output->broken) add_outcome(report, status);
  return report->outcome == HF_OK ? HF_OK : hf_fail(report->outcome, "%s", report->reason);
}
