// Notes on wells that arise during a run. Most are on those that hold a pressure, have no kind,
// and come to flow the other way.
#ifndef HF_API_TURNS_H
#define HF_API_TURNS_H

#include "base/arena.h"
#include "sim/totals.h"

typedef struct {
  struct hf_well_course {
    double rate; // the last one that stood out from the solver's error, or 0
    bool noted;
  } * wells;
  bool control_noted;
  int note_count;
  char (*notes)[512];
} hf_turns;

// The arrays belong to the arena; check its status before use.
void hf_turns_init(hf_turns *turns, const hf_model *model, hf_arena *arena);

// After a restart: takes from the totals how each well flowed.
void hf_turns_resume(hf_turns *turns, const hf_model *model, const hf_totals *totals);

// After a step that began at `start`. Notes each well at most once.
void hf_turns_watch(hf_turns *turns, const hf_model *model, const hf_totals *totals, double start);

// A doubt about a control that the program has given. Only the first is kept.
void hf_turns_note_control(hf_turns *turns, const char *note);

#endif
