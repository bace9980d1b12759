// Changes a well's control during a run.
#include "api/handles.h"

#include <string.h>

static hf_status find_well(const hf_model *model, const char *name, int *w) {
  for (*w = 0; *w < model->well_count; ++*w)
    if (strcmp(model->wells[*w].name, name) == 0) return HF_OK;
  hf_set_message("there is no well '%s'; the case has%s", name, model->well_count ? "" : " none");
  for (int i = 0; i < model->well_count; i++)
    hf_set_message("%s%s %s", hf_message(), i > 0 ? "," : "", model->wells[i].name);
  return HF_BAD_INPUT;
}

static void pass_on_a_new_note(hdgflow_sim *self, const hf_problem *draft) {
  for (int i = 0; i < draft->note_count; i++) {
    bool known = false;
    for (int j = 0; j < self->problem.note_count; j++)
      known |= strcmp(draft->notes[i], self->problem.notes[j]) == 0;
    if (!known) hf_turns_note_control(&self->turns, draft->notes[i]);
  }
}

static hf_status set_well(hdgflow_sim *self, const char *name, const char *control) {
  hf_problem *problem = &self->problem;
  int w = 0;
  HF_TRY(find_well(&problem->model, name, &w));
  hf_well *well = &problem->model.wells[w];
  const hf_well before = *well;
  hf_problem draft;
  const double now = hf_sim_totals(self->sim)->time;
  hf_status status =
      hf_agree(self->shared->comm, hf_reschedule(problem, well, now, control, &draft));
  if (status == HF_OK) status = hf_sim_take_up_schedule(self->sim, w);
  if (status != HF_OK) {
    *well = before;
    hf_arena_free(&draft.arena);
    return status;
  }
  pass_on_a_new_note(self, &draft);
  problem->settings_json = draft.settings_json;
  hf_arena_free(&self->schedules[w]);
  self->schedules[w] = draft.arena;
  return HF_OK;
}

hdgflow_status hdgflow_set_well(hdgflow_sim *sim, const char *name, const char *control) {
  return hf_public(set_well(sim, name, control));
}
