#include "api/turns.h"

#include <math.h>
#include <stdio.h>

void hf_turns_init(hf_turns *turns, const hf_model *model, hf_arena *arena) {
  *turns = (hf_turns){0};
  HF_ALLOC(arena, turns->wells, model->well_count);
  HF_ALLOC(arena, turns->notes, model->well_count + 1);
}

// Less than this is no flow, beside the rest of the run or beside the rock.
static double least_rate(const hf_model *model, const hf_totals *totals) {
  double volume = 1e-3 * totals->pore_volume;
  for (int i = 0; i < hf_port_count(model); i++)
    volume = fmax(volume, fabs(totals->ports[i].fluid_in));
  return 1e-6 * volume / totals->time;
}

void hf_turns_resume(hf_turns *turns, const hf_model *model, const hf_totals *totals) {
  if (totals->steps == 0) return;
  const double least = least_rate(model, totals);
  for (int w = 0; w < model->well_count; w++) {
    const hf_port *port = &totals->wells[w];
    const double rate =
        fabs(port->fluid_rate) > least ? port->fluid_rate : port->fluid_in / totals->time;
    if (fabs(rate) > least) turns->wells[w].rate = rate;
  }
}

void hf_turns_watch(hf_turns *turns, const hf_model *model, const hf_totals *totals, double start) {
  const double least = least_rate(model, totals);
  for (int w = 0; w < model->well_count; w++) {
    struct hf_well_course *course = &turns->wells[w];
    const double rate = totals->wells[w].fluid_rate;
    if (fabs(rate) <= least) continue;
    const bool turned = rate * course->rate < 0;
    course->rate = rate;
    if (!turned || course->noted) continue;
    const hf_well_control *control = hf_well_control_at(&model->wells[w], start);
    if (control->mode != HF_WELL_PRESSURE || control->kind != HF_EITHER_WAY) continue;
    course->noted = true;
    snprintf(turns->notes[turns->note_count++], sizeof *turns->notes,
             "wells.%s turned from %s at %g day; with kind: %s it would shut instead",
             model->wells[w].name,
             rate > 0 ? "producing to injecting water" : "injecting to producing", start / 86400,
             rate > 0 ? "producer" : "injector");
  }
}

void hf_turns_note_control(hf_turns *turns, const char *note) {
  if (turns->control_noted) return;
  turns->control_noted = true;
  snprintf(turns->notes[turns->note_count++], sizeof *turns->notes, "%s", note);
}
