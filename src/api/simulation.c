#include "api/handles.h"

#include <inttypes.h>
#include <stdio.h>

static hf_status set_up(const hdgflow_case *input, hdgflow_sim *self) {
  hf_problem *problem = &self->problem;
  HF_TRY(hf_problem_create(input->document, problem));
  HF_TRY(hf_agree(self->shared->comm, hf_apply_functions(input, &self->arena, &problem->model)));
  HF_TRY(hf_sim_create(&problem->mesh, &problem->model, &problem->scheme, &problem->timing,
                       &self->sim));
  if (input->file.text[0]) self->report.case_file = hf_copy_string(&self->arena, input->file.text);
  HF_ALLOC(&self->arena, self->schedules, problem->model.well_count);
  hf_turns_init(&self->turns, &problem->model, &self->arena);
  HF_TRY(hf_agree(self->shared->comm, hf_arena_status(&self->arena)));
  hf_sampler_init(&self->sampler, &problem->mesh, self->sim);
  self->report.setup_seconds = MPI_Wtime() - self->report.start;
  return HF_OK;
}

hdgflow_status hdgflow_create(const hdgflow_case *input, hdgflow_sim **sim) {
  hf_arena arena = {0};
  hdgflow_sim *self = hf_alloc(&arena, 1, sizeof *self);
  *sim = NULL;
  hf_status status = hf_agree(input->shared->comm, hf_arena_status(&arena));
  if (status != HF_OK) {
    hf_arena_free(&arena);
    return hf_public(status);
  }
  self->arena = arena;
  self->shared = input->shared;
  self->shared->users++;
  self->report.start = MPI_Wtime();
  status = set_up(input, self);
  if (status == HF_OK)
    *sim = self;
  else
    hdgflow_free(self);
  return hf_public(status);
}

void hdgflow_free(hdgflow_sim *sim) {
  if (!sim) return;
  hf_output_free(sim->output);
  if (sim->sim) hf_sim_free(sim->sim);
  for (int w = 0; sim->schedules && w < sim->problem.model.well_count; w++)
    hf_arena_free(&sim->schedules[w]);
  hf_problem_free(&sim->problem);
  hf_shared_comm_release(sim->shared);
  hf_arena arena = sim->arena;
  hf_arena_free(&arena);
}

hdgflow_status hdgflow_open_output(hdgflow_sim *sim, const char *folder, bool restart) {
  if (sim->output || hf_sim_totals(sim->sim)->steps > 0)
    return hf_public(hf_fail(HF_BAD_INPUT, "open the output folder once, before the first step"));
  if (!*folder) return hf_public(hf_fail(HF_BAD_INPUT, "the output folder has no name"));
  const hf_status status = hf_output_open(folder, restart, &sim->problem, sim->sim, &sim->sampler,
                                          sim->output_note, &sim->output);
  if (status == HF_OK) hf_turns_resume(&sim->turns, &sim->problem.model, hf_sim_totals(sim->sim));
  return hf_public(status);
}

static hf_status record(hdgflow_sim *self) {
  return self->output ? hf_output_record(self->output) : HF_OK;
}

static hf_status step(hdgflow_sim *self, double pause) {
  if (hf_sim_finished(self->sim))
    return hf_fail(HF_BAD_INPUT, "the simulation has already reached time.end");
  HF_TRY(record(self));
  const hf_totals *totals = hf_sim_totals(self->sim);
  const double start = totals->time;
  hf_sim_pause_at(self->sim, pause);
  HF_TRY(hf_sim_step(self->sim));
  hf_turns_watch(&self->turns, &self->problem.model, totals, start);
  return record(self);
}

static hf_status step_by_hand(hdgflow_sim *self, double pause) {
  HF_TRY(step(self, pause));
  return self->output ? hf_output_agree(self->output) : HF_OK;
}

hdgflow_status hdgflow_step(hdgflow_sim *sim) {
  return hf_public(step_by_hand(sim, 0));
}

hdgflow_status hdgflow_step_towards(hdgflow_sim *sim, double time) {
  const double now = hf_sim_totals(sim->sim)->time;
  if (time > now * (1 + 1e-12)) return hf_public(step_by_hand(sim, time));
  return hf_public(
      hf_fail(HF_BAD_INPUT, "cannot step towards %g s; allowed: a time after %g s", time, now));
}

// Stops while there is still time for a step like the last one, and for the closing output.
static bool out_of_time(const hdgflow_sim *self, double step_seconds) {
  const double limit = self->problem.output.wall_limit;
  return limit > 0 && MPI_Wtime() - self->report.start + 2 * step_seconds >= limit;
}

static hf_status step_to_end(hdgflow_sim *self, hdgflow_monitor *monitor, void *context) {
  enum { GO_ON, OUT_OF_TIME, ASKED, CANNOT_WRITE };
  const hf_totals *totals = hf_sim_totals(self->sim);
  double step_seconds = 0;
  for (bool first = true;; first = false) {
    const bool asked = monitor && monitor(self, context);
    if (hf_sim_finished(self->sim)) return HF_OK;
    // Each run takes at least one step, so that a chain of short runs comes to an end.
    int verdict = !first && out_of_time(self, step_seconds) ? OUT_OF_TIME : GO_ON;
    if (asked) verdict = ASKED;
    if (self->output && hf_output_is_ailing(self->output)) verdict = CANNOT_WRITE;
    MPI_Allreduce(MPI_IN_PLACE, &verdict, 1, MPI_INT, MPI_MAX, self->shared->comm);
    if (verdict == CANNOT_WRITE) return hf_output_agree(self->output);
    if (verdict != GO_ON)
      return hf_fail(HF_STOPPED, "stopped %s after step %" PRId64 ", at %g s of %g s",
                     verdict == ASKED ? "on request" : "at the wall-clock limit", totals->steps,
                     totals->time, self->problem.timing.end);
    const double start = MPI_Wtime();
    HF_TRY(step(self, 0));
    step_seconds = MPI_Wtime() - start;
  }
}

hdgflow_status hdgflow_run(hdgflow_sim *sim, hdgflow_monitor *monitor, void *context) {
  hf_status status = record(sim);
  if (status == HF_OK) status = step_to_end(sim, monitor, context);
  sim->report.outcome = status;
  snprintf(sim->report.reason, sizeof sim->report.reason, "%s", hf_message());
  if (!sim->output) return hf_public(status);
  status = hf_output_finish(sim->output, &sim->report);
  hf_output_free(sim->output);
  sim->output = NULL;
  return hf_public(status);
}
