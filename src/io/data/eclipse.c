// The values of one array of an Eclipse file, after every keyword that changes it.
#include "io/data/edits.h"
#include "io/data/formats.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

// Edits may pass over the largest allowed array this many times, which bounds their time.
enum { MAX_PASSES = 10 };

typedef struct {
  const hf_source *sources;
  hf_edit_plan plan;
  int grid[3];
  double *values[HF_MAX_EDITED_ARRAYS];
  const char **origin[HF_MAX_EDITED_ARRAYS];
} arrays;

typedef struct {
  int64_t first[3], size[3], count;
} cell_box;

static hf_status resolve_box(const arrays *a, const hf_edit *edit, cell_box *box) {
  box->count = 1;
  for (int d = 0; d < 3; d++) {
    const int first = edit->box[2 * d] ? edit->box[2 * d] : 1;
    const int last = edit->box[2 * d + 1] ? edit->box[2 * d + 1] : a->grid[d];
    if (first > last || last > a->grid[d])
      return hf_fail_in(a->sources, edit->at,
                        "the box of %s runs from %c = %d to %d, but the grid has 1 to %d",
                        edit->keyword->name.text, "ijk"[d], first, last, a -> grid[d]);
    box->first[d] = first - 1;
    box->size[d] = last - first + 1;
    box->count *= box->size[d];
  }
  return HF_OK;
}

static int64_t cell_of(const arrays *a, const cell_box *box, int64_t n) {
  const int64_t row = n / box->size[0];
  const int64_t j = box->first[1] + row % box->size[1];
  const int64_t k = box->first[2] + row / box->size[1];
  return (k * a->grid[1] + j) * a->grid[0] + box->first[0] + n % box->size[0];
}

static hf_status count_values(const hf_source *sources, const hf_keyword *keyword, int64_t *count) {
  *count = 0;
  HF_TRY(hf_deck_check_commas(sources, keyword->data, keyword->end));
  for (const char *cursor = keyword->data;;) {
    const hf_token token = hf_deck_token(&cursor);
    if (token.kind == HF_TOKEN_SLASH) return HF_OK;
    if (token.kind != HF_TOKEN_NUMBER && token.kind != HF_TOKEN_DEFAULT) {
      hf_deck_unexpected(sources, &token, "a finite number or its closing /", keyword->name.text);
      return hf_fail(HF_BAD_INPUT, "%s (after %lld values)", hf_message(), (long long)*count);
    }
    *count += token.repeats;
    if (*count > HF_MAX_DATA_VALUES)
      return hf_fail_in(sources, token.start, "'%s' gives %s too many values; the limit is %d",
                        hf_excerpt_word(token.start).text, keyword->name.text, HF_MAX_DATA_VALUES);
  }
}

// Eclipse lets these arrays be given for the top layer alone.
static bool repeats_top(const hf_edit *edit) {
  return edit->kind == HF_EDIT_VALUES &&
         hf_name_among(edit->target.text, "PERMX PERMY PERMZ PORO DX DY DZ TOPS");
}

static bool is_top_layer(const cell_box *box) {
  return box->first[2] == 0 && box->size[2] == 1;
}

// Cells below the box that have no value yet take that of its top layer.
static void repeat_top(arrays *a, const hf_edit *edit, cell_box box) {
  const int target = hf_plan_find(&a->plan, &edit->target);
  const int64_t layer = (int64_t)a->grid[0] * a->grid[1];
  for (int64_t n = box.count; n < box.count * a->grid[2]; n++) {
    const int64_t cell = cell_of(a, &box, n);
    if (!isnan(a->values[target][cell])) continue;
    a->values[target][cell] = a->values[target][cell % layer];
    a->origin[target][cell] = a->origin[target][cell % layer];
  }
}

static void fill(arrays *a, const hf_edit *edit, const cell_box *box, hf_statistics *written) {
  const int target = hf_plan_find(&a->plan, &edit->target);
  const char *cursor = edit->keyword->data;
  for (int64_t n = 0; n < box->count;) {
    const hf_token token = hf_deck_token(&cursor);
    for (int64_t r = 0; token.kind == HF_TOKEN_NUMBER && r < token.repeats; r++) {
      const int64_t cell = cell_of(a, box, n + r);
      a->values[target][cell] = token.value;
      a->origin[target][cell] = token.start;
    }
    if (target == 0 && token.kind == HF_TOKEN_NUMBER)
      hf_statistics_add(written, token.value, token.repeats);
    n += token.repeats;
  }
}

static double edited(const hf_edit *edit, double value) {
  switch (edit->kind) {
  case HF_EDIT_EQUALS:
    return edit->operand;
  case HF_EDIT_ADD:
    return value + edit->operand;
  case HF_EDIT_MULTIPLY:
    return value * edit->operand;
  case HF_EDIT_MINVALUE:
    return value < edit->operand ? edit->operand : value;
  case HF_EDIT_MAXVALUE:
    return value > edit->operand ? edit->operand : value;
  default:
    return value;
  }
}

static hf_status operate(arrays *a, const hf_edit *edit, const cell_box *box) {
  const int target = hf_plan_find(&a->plan, &edit->target);
  const int source = hf_plan_find(&a->plan, &edit->source);
  bool any = false;
  for (int64_t n = 0; n < box->count; n++) {
    const int64_t cell = cell_of(a, box, n);
    const double before = a->values[source][cell];
    const double after = a->values[target][cell] = edited(edit, before);
    a->origin[target][cell] = after == before ? a->origin[source][cell] : edit->at;
    any |= !isnan(after);
  }
  if (any) return HF_OK;
  return hf_fail_in(a->sources, edit->at, "%s uses %s before it has values",
                    edit->keyword->name.text, edit->source.text);
}

// Without DIMENS, the first whole array tells how many layers there are.
static hf_status choose_grid(arrays *a, const hf_data_request *request, int grid[3]) {
  const hf_edit *whole = a->plan.edits;
  while (whole && (whole->kind != HF_EDIT_VALUES || whole->box[1]))
    whole = whole->next;
  const double layers =
      (double)request->mesh[0] * request->mesh[1] * fmax(request->layer, request->mesh[2]);
  int64_t count = (int64_t)fmin(request->grid[0] ? hf_grid_size(request->grid) : layers, 1e18);
  const bool has_own = a->plan.dimensions[0] != 0;
  int64_t given = count;
  if (whole && !has_own) HF_TRY(count_values(a->sources, whole->keyword, &given));
  const int *wanted = request->grid[0] ? request->grid : request->mesh;
  if (given != (int64_t)wanted[0] * wanted[1] || (whole && !repeats_top(whole))) count = given;
  if ((has_own ? hf_data_own_grid(request, a->plan.dimensions, grid)
               : hf_data_fit_grid(request, count, grid)) != HF_OK)
    return hf_fail_in(a->sources, whole ? whole->at : NULL, "%s: %s",
                      whole ? whole->target.text : a->plan.arrays[0].text, hf_message());
  memcpy(a->grid, has_own ? a->plan.dimensions : grid, sizeof a->grid);
  if (hf_data_check_count(request, hf_grid_size(grid) * a->plan.array_count) == HF_OK) return HF_OK;
  return hf_fail_in(a->sources, NULL, "with the arrays that COPY reads, %s", hf_message());
}

static hf_status allocate(hf_arena *arena, arrays *a) {
  const size_t count = (size_t)hf_grid_size(a->grid);
  for (int i = 0; i < a->plan.array_count; i++) {
    HF_ALLOC(arena, a->values[i], count);
    HF_ALLOC(arena, a->origin[i], count);
    HF_TRY(hf_arena_status(arena));
    const double unset =
        hf_name_among(a->plan.arrays[i].text, "ACTNUM NTG SATNUM MULTPV " HF_DECK_MULTIPLIERS)
            ? 1
            : NAN;
    for (size_t n = 0; n < count; n++)
      a->values[i][n] = unset;
  }
  return HF_OK;
}

// Once each, and as far as they fit.
static void list_keywords(const hf_keyword *keywords, char *list, size_t size) {
  for (const hf_keyword *keyword = keywords; keyword; keyword = keyword->next) {
    const char *name = keyword->name.text;
    const size_t length = strlen(list);
    if (hf_name_among(name, list)) continue;
    if (length + strlen(name) + 1 >= size) return;
    snprintf(list + length, size - length, "%s%s", length ? " " : "", name);
  }
}

// Finds wrong boxes and counts before any memory or time is spent on them.
static hf_status check_edits(const arrays *a, const hf_data_request *request, hf_data *data) {
  int64_t work = 0;
  for (hf_edit *edit = a->plan.edits; edit; edit = edit->next) {
    cell_box box;
    HF_TRY(resolve_box(a, edit, &box));
    work += box.count * (repeats_top(edit) && is_top_layer(&box) ? a->grid[2] : 1);
    if (work > MAX_PASSES * request->max_values)
      return hf_fail_in(a->sources, edit->at, "the keywords set over %lld values in all",
                        (long long)(MAX_PASSES * request->max_values));
    int64_t count = box.count;
    if (edit->kind == HF_EDIT_VALUES) HF_TRY(count_values(a->sources, edit->keyword, &count));
    if (count != box.count && repeats_top(edit) && !edit->box[5] && box.first[2] == 0 &&
        count == box.size[0] * box.size[1]) {
      edit->box[5] = 1;
      hf_data_remark(data, "%s gives the top layer only, which those below repeat",
                     edit->target.text);
    } else if (count != box.count)
      return hf_fail_in(a->sources, edit->at,
                        "%s has %lld values, but its %lld x %lld x %lld cells need %lld",
                        edit->target.text, (long long)count, (long long)box.size[0],
                        (long long)box.size[1], (long long)box.size[2], (long long)box.count);
  }
  return HF_OK;
}

static hf_status apply_edits(arrays *a, hf_data *data) {
  hf_statistics written = {0};
  for (const hf_edit *edit = a->plan.edits; edit; edit = edit->next) {
    cell_box box;
    HF_TRY(resolve_box(a, edit, &box));
    if (edit->kind == HF_EDIT_VALUES) {
      fill(a, edit, &box, &written);
      if (repeats_top(edit) && is_top_layer(&box)) repeat_top(a, edit, box);
    } else {
      HF_TRY(operate(a, edit, &box));
      data->before_edits = written;
    }
  }
  return HF_OK;
}

static void find_uneven_axes(const hf_keyword *keyword, bool uneven[3]) {
  for (; keyword; keyword = keyword->next) {
    const int position = hf_word_position(keyword->name.text, "DX DY DZ DXV DYV DZV");
    if (position < 0) continue;
    const char *cursor = keyword->data;
    const hf_token first = hf_deck_token(&cursor);
    for (hf_token token = first; token.kind == HF_TOKEN_NUMBER; token = hf_deck_token(&cursor))
      uneven[position % 3] |= fabs(token.value - first.value) > 1e-3 * first.value;
  }
}

static hf_status make_plan(hf_arena *arena, const hf_data_request *request,
                           const hf_keyword *keywords, hf_edit_plan *plan, hf_data *data) {
  for (int rank = 0; request->keywords[rank]; rank++) {
    HF_TRY(hf_plan_edits(arena, data->sources, keywords, request->keywords[rank], plan));
    if (!plan->edits) continue;
    hf_data_choose(data, request, rank);
    return HF_OK;
  }
  char list[160] = "";
  list_keywords(keywords, list, sizeof list);
  return hf_fail_in(data->sources, NULL, "there is no %s; choose another with keyword. Found: %s",
                    request->keywords[0], list);
}

static hf_status follow_plan(hf_arena *arena, const hf_data_request *request, arrays *a,
                             hf_data *data) {
  HF_TRY(choose_grid(a, request, data->grid));
  HF_TRY(check_edits(a, request, data));
  HF_TRY(allocate(arena, a));
  HF_TRY(apply_edits(a, data));
  data->order = HF_TOP_FIRST;
  data->values = a->values[0];
  data->origin = a->origin[0];
  return HF_OK;
}

hf_status hf_deck_array(hf_arena *arena, const hf_data_request *request, const hf_keyword *keywords,
                        hf_data *data) {
  arrays a = {.sources = data->sources};
  HF_TRY(hf_plan_edits(arena, data->sources, keywords, request->keywords[0], &a.plan));
  return a.plan.edits ? follow_plan(arena, request, &a, data) : HF_OK;
}

hf_status hf_data_from_deck(hf_arena *arena, const hf_data_request *request, hf_data *data) {
  hf_keyword *keywords = NULL;
  arrays a = {.sources = data->sources};
  HF_TRY(hf_deck_scan(arena, data->sources, &keywords));
  HF_TRY(make_plan(arena, request, keywords, &a.plan, data));
  HF_TRY(follow_plan(arena, request, &a, data));
  if (request->is_mesh) return HF_OK;
  find_uneven_axes(keywords, data->uneven);
  if (*a.plan.ignored)
    hf_data_remark(data, "this key has no counterpart to %s, and ignores it", a.plan.ignored);
  return HF_OK;
}
