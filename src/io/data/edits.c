#include "io/data/edits.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>

enum { MAX_EDITS = 1000000 };

typedef struct {
  hf_arena *arena;
  const hf_source *sources;
  const hf_keyword *keyword; // the one being read
  hf_edit *latest;           // linked from the last to the first
  int count;
  int box[6];
} planner;

static hf_status unexpected(const planner *p, const hf_token *token, const char *expected) {
  return hf_deck_unexpected(p->sources, token, expected, p->keyword->name.text);
}

static hf_status add(planner *p, hf_edit edit) {
  if (++p->count > MAX_EDITS)
    return hf_fail_in(p->sources, edit.at, "there are over %d records", MAX_EDITS);
  edit.keyword = p->keyword;
  edit.next = p->latest;
  if (!HF_ALLOC(p->arena, p->latest, 1)) return hf_arena_status(p->arena);
  *p->latest = edit;
  return HF_OK;
}

// Reads up to `count` indices. Those left out keep their values. `ends` asks for the slash too.
static hf_status read_indices(const planner *p, const char **cursor, int count, bool ends,
                              int indices[]) {
  for (int i = 0; i < count || ends;) {
    const hf_token token = hf_deck_token(cursor);
    if (token.kind == HF_TOKEN_SLASH) break;
    if (i >= count) return unexpected(p, &token, "/");
    const bool is_index = token.kind == HF_TOKEN_NUMBER && token.value >= 1 &&
                          token.value <= INT_MAX && token.value == (int)token.value;
    if (!is_index && token.kind != HF_TOKEN_DEFAULT)
      return unexpected(p, &token, "a whole number from 1 to 2147483647");
    for (int64_t r = 0; r < token.repeats && i < count; r++, i++)
      if (is_index) indices[i] = (int)token.value;
  }
  return HF_OK;
}

hf_status hf_deck_indices(const hf_source *sources, const hf_keyword *keyword, const char **cursor,
                          int count, int indices[]) {
  return read_indices(&(planner){.sources = sources, .keyword = keyword}, cursor, count, false,
                      indices);
}

// As in OPM Flow: with no limits the box stays as it was; with some, the rest are the grid's edges.
static hf_status read_box(const planner *p, const char **cursor, int box[6]) {
  static const int whole[6] = {0};
  int given[6] = {0};
  HF_TRY(read_indices(p, cursor, 6, true, given));
  if (memcmp(given, whole, sizeof given) != 0) memcpy(box, given, sizeof given);
  return HF_OK;
}

static bool is_name(const hf_token *token) {
  return token->kind == HF_TOKEN_WORD || token->kind == HF_TOKEN_QUOTED;
}

// Each record is `array operand [box]`, or `source target [box]`. A box carries over to the next.
static hf_status read_operation(planner *p, hf_edit_kind kind) {
  hf_edit edit = {.kind = kind};
  memcpy(edit.box, p->box, sizeof edit.box);
  for (const char *cursor = p->keyword->data;;) {
    const hf_token first = hf_deck_token(&cursor);
    if (first.kind == HF_TOKEN_SLASH) return HF_OK;
    if (!is_name(&first)) return unexpected(p, &first, "the name of an array, or /");
    const hf_token second = hf_deck_token(&cursor);
    if (kind == HF_EDIT_COPY ? !is_name(&second)
                             : second.kind != HF_TOKEN_NUMBER || second.repeats > 1)
      return unexpected(p, &second, kind == HF_EDIT_COPY ? "the name of an array" : "a number");
    if (kind != HF_EDIT_COPY)
      HF_TRY(hf_deck_check_commas(p->sources, second.start,
                                  second.start + strcspn(second.start, " \t\n/")));
    edit.at = first.start;
    edit.source = hf_token_name(&first);
    edit.target = hf_token_name(kind == HF_EDIT_COPY ? &second : &first);
    edit.operand = second.value;
    HF_TRY(read_box(p, &cursor, edit.box));
    HF_TRY(add(p, edit));
  }
}

// Any array that an unknown keyword names may be changed by it. `item` limits that to one place in
// each record, for the keywords whose form is known; -1 does not.
static hf_status read_unsupported(planner *p, int item) {
  const char *cursor = p->keyword->data;
  for (int position = 0; cursor < p->keyword->end; position++) {
    const hf_token token = hf_deck_token(&cursor);
    if (token.kind == HF_TOKEN_SLASH) position = -1;
    const bool starts_record = position == 0 && token.starts_line && is_name(&token);
    if (item < 0 ? token.kind == HF_TOKEN_QUOTED || starts_record
                 : is_name(&token) && position == item)
      HF_TRY(add(
          p, (hf_edit){HF_EDIT_UNSUPPORTED, .at = token.start, .target = hf_token_name(&token)}));
  }
  return HF_OK;
}

static hf_status read_dimensions(const planner *p, int dimensions[3]) {
  const char *cursor = p->keyword->data;
  int given[3] = {1, 1, 1};
  HF_TRY(read_indices(p, &cursor, 3, false, given));
  if (dimensions[0] && memcmp(given, dimensions, sizeof given) != 0)
    return hf_fail_in(p->sources, p->keyword->start,
                      "the grid is %d x %d x %d here, but was %d x %d x %d before", given[0],
                      given[1], given[2], dimensions[0], dimensions[1], dimensions[2]);
  memcpy(dimensions, given, sizeof given);
  return HF_OK;
}

static hf_status read_keyword(planner *p, hf_edit_plan *plan) {
  static const char *const operations[] = {"EQUALS",   "COPY",     "ADD",
                                           "MULTIPLY", "MINVALUE", "MAXVALUE"};
  const hf_keyword *keyword = p->keyword;
  const char *name = keyword->name.text;
  const char *cursor = keyword->data;
  for (int kind = 0; kind < HF_EDIT_VALUES; kind++)
    if (strcmp(name, operations[kind]) == 0) return read_operation(p, (hf_edit_kind)kind);
  if (hf_name_among(name, HF_DECK_UNSUPPORTED))
    return read_unsupported(p, !strcmp(name, "COPYREG"));
  if (hf_name_among(name, "DIMENS SPECGRID")) return read_dimensions(p, plan->dimensions);
  if (hf_name_among(name, "BOX")) return read_box(p, &cursor, p->box);
  if (hf_name_among(name, "ENDBOX GRID EDIT PROPS REGIONS SOLUTION SUMMARY SCHEDULE"))
    memset(p->box, 0, sizeof p->box);
  if (strncmp(name, "RPT", 3) == 0 || hf_name_among(name, "TITLE")) return HF_OK;

  hf_edit edit = {HF_EDIT_VALUES, .at = keyword->start, .target = keyword->name};
  memcpy(edit.box, p->box, sizeof edit.box);
  if (hf_name_among(name, "IMPORT GDFILE")) { // binary files, which may hold any array or ACTNUM
    edit.kind = HF_EDIT_UNSUPPORTED;
    edit.target = *name == 'I' ? plan->arrays[0] : (hf_deck_name){"ACTNUM"};
  }
  HF_TRY(add(p, edit));
  return hf_name_among(name, "FAULTS MULTFLT PATHS COORD ZCORN") ? HF_OK : read_unsupported(p, -1);
}

int hf_plan_find(const hf_edit_plan *plan, const hf_deck_name *name) {
  for (int i = 0; i < plan->array_count; i++)
    if (strcmp(plan->arrays[i].text, name->text) == 0) return i;
  return -1;
}

static void note_if_ignored(const hf_deck_name *name, hf_edit_plan *plan) {
  static const char *const changes_flow =
      "NTG MULTX MULTY MULTZ MULTX- MULTY- MULTZ- MULTFLT MULTREGT MULTREGP MULTPV MINPV MINPVV "
      "MINPORV PORV TRANX TRANY TRANZ NNC";
  const size_t used = strlen(plan->ignored);
  if (hf_name_among(name->text, changes_flow) && !hf_name_among(name->text, plan->ignored))
    snprintf(plan->ignored + used, sizeof plan->ignored - used, "%s%s", used ? " " : "",
             name->text);
}

// Going backwards, an edit matters if its target is wanted, or is copied to one that is.
static hf_status keep_what_matters(const planner *p, hf_edit_plan *plan) {
  for (hf_edit *edit = p->latest, *earlier = NULL; edit; edit = earlier) {
    earlier = edit->next;
    if (hf_plan_find(plan, &edit->target) < 0) {
      note_if_ignored(&edit->target, plan);
      continue;
    }
    if (edit->kind == HF_EDIT_UNSUPPORTED)
      return hf_fail_in(p->sources, edit->at,
                        "%s may change %s, and is not supported; these are: BOX %s",
                        edit->keyword->name.text, edit->target.text, HF_DECK_OPERATIONS);
    if (edit->kind == HF_EDIT_COPY && hf_plan_find(plan, &edit->source) < 0) {
      if (plan->array_count == HF_MAX_EDITED_ARRAYS)
        return hf_fail_in(p->sources, edit->at, "COPY builds %s from over %d arrays",
                          plan->arrays[0].text, HF_MAX_EDITED_ARRAYS);
      plan->arrays[plan->array_count++] = edit->source;
    }
    edit->next = plan->edits;
    plan->edits = edit;
  }
  return HF_OK;
}

hf_status hf_plan_edits(hf_arena *arena, const hf_source *sources, const hf_keyword *keywords,
                        const char *wanted, hf_edit_plan *plan) {
  *plan = (hf_edit_plan){.array_count = 1};
  plan->arrays[0] = hf_token_name(&(hf_token){.start = wanted, .size = strlen(wanted)});
  planner p = {.arena = arena, .sources = sources};
  for (p.keyword = keywords; p.keyword; p.keyword = p.keyword->next)
    HF_TRY(read_keyword(&p, plan));
  return keep_what_matters(&p, plan);
}
