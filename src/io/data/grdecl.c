// The size, units and arrays of a grid in an Eclipse file.
#include "io/data/grdecl.h"

#include "io/data/edits.h"
#include "io/data/formats.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static const double foot = 0.3048, barrel = 0.158987294928;

bool hf_is_grdecl(hf_arena *arena, hf_text *file, int64_t max_values) {
  if (file->bytes[0] == '$') return false;
  hf_source source = {.text = *file};
  const hf_data_request request = {.keywords = {"ZCORN"}, .max_values = max_values};
  if (hf_data_unpack(arena, &request, &(hf_data){.sources = &source}) != HF_OK ||
      hf_text_decode(arena, &source.text) != HF_OK)
    return false;
  *file = source.text;
  return !strcasestr(file->bytes, "$MeshFormat") && hf_is_deck(file);
}

const hf_keyword *hf_find_keyword(const hf_keyword *keywords, const char *name) {
  const hf_keyword *found = NULL;
  for (const hf_keyword *keyword = keywords; keyword; keyword = keyword->next)
    if (strcmp(keyword->name.text, name) == 0) found = keyword;
  return found;
}

hf_status hf_grdecl_array(hf_grdecl_reader *reader, const hf_keyword *keywords, const char *name,
                          double min, double max, double **values) {
  const hf_lattice *lattice = &reader->result->grid.lattice;
  hf_data_request request = {.keywords = {name}, .dimension = 3, .max_values = reader->max_values};
  memcpy(request.grid, lattice->size, sizeof request.grid);
  hf_data data = {.sources = &reader->sources};
  HF_TRY(hf_deck_array(&reader->scratch, &request, keywords, &data));
  *values = data.values;
  for (int place = 0; data.values && place < (int)hf_place_count(lattice); place++) {
    const double value = data.values[place];
    if (value >= min && value <= max) continue;
    char cell[64];
    snprintf(cell, sizeof cell, "cell (%d, %d, %d)", hf_lattice_index(lattice, place, 0) + 1,
             hf_lattice_index(lattice, place, 1) + 1, hf_lattice_index(lattice, place, 2) + 1);
    if (isnan(value)) return hf_fail_in(data.sources, NULL, "%s has no value for %s", name, cell);
    return hf_fail_in(data.sources, data.origin[place], "%s is %g in %s; it must be from %g to %g",
                      name, value, cell, min, max);
  }
  return HF_OK;
}

// Ends the list before the first of these sections, and returns that.
static hf_keyword *cut_at(hf_keyword **list, const char *sections) {
  while (*list && !hf_name_among((*list)->name.text, sections))
    list = &(*list)->next;
  hf_keyword *rest = *list;
  *list = NULL;
  return rest;
}

static void ignore(hf_grdecl *result, const char *name) {
  const size_t used = strlen(result->ignored);
  if (!hf_name_among(name, result->ignored))
    snprintf(result->ignored + used, sizeof result->ignored - used, "%s%s", used ? " " : "", name);
}

static hf_status find_sections(hf_grdecl_reader *reader) {
  static const char *const unsupported = "MULTREGT MULTREGP MINPVV PORV TRANX TRANY TRANZ NNC "
                                         "EDITNNC PINCHREG PINCHXY DEPTH THPRES AQUNUM";
  hf_keyword *keywords = NULL;
  HF_TRY(hf_deck_scan(&reader->scratch, &reader->sources, &keywords));
  for (const hf_keyword *late = cut_at(&keywords, "SUMMARY SCHEDULE"); late; late = late->next)
    if (hf_name_among(late->name.text, "MULTFLT MULTPV " HF_DECK_MULTIPLIERS))
      ignore(reader->result, "SCHEDULE");
  for (const hf_keyword *keyword = keywords; keyword; keyword = keyword->next) {
    const char *name = keyword->name.text;
    if (hf_name_among(name, "RADIAL SPIDER GDFILE"))
      return hf_fail_in(&reader->sources, keyword->start,
                        "%s is not supported; give the grid as COORD and ZCORN", name);
    if (hf_name_among(name, unsupported)) ignore(reader->result, name);
    if (!hf_name_among(name, HF_DECK_OPERATIONS)) continue;
    for (const char *cursor = keyword->data; cursor < keyword->end;) {
      const hf_token token = hf_deck_token(&cursor);
      const hf_deck_name array = hf_token_name(&token);
      if (hf_name_among(array.text, unsupported)) ignore(reader->result, array.text);
    }
  }
  cut_at(&keywords, "PROPS REGIONS SOLUTION");
  reader->edits = cut_at(&keywords, "EDIT");
  reader->keywords = keywords;
  return HF_OK;
}

static hf_status read_size(hf_grdecl_reader *reader) {
  hf_edit_plan plan;
  HF_TRY(hf_plan_edits(&reader->scratch, &reader->sources, reader->keywords, "ACTNUM", &plan));
  if (plan.dimensions[0] == 0)
    return hf_fail_in(&reader->sources, NULL,
                      "there is no SPECGRID or DIMENS to give the grid's size");
  if (8 * hf_grid_size(plan.dimensions) > (double)reader->max_values)
    return hf_fail_in(&reader->sources, NULL, "a grid of %s cells is too large; the limit is %lld",
                      hf_show_grid(plan.dimensions).text, (long long)reader->max_values / 8);
  memcpy(reader->result->grid.lattice.size, plan.dimensions, sizeof plan.dimensions);
  const hf_keyword *keyword = hf_find_keyword(reader->keywords, "SPECGRID");
  for (const char *cursor = keyword ? keyword->data : NULL; cursor && cursor < keyword->end;) {
    const hf_token token = hf_deck_token(&cursor);
    if (strcmp(hf_token_name(&token).text, "T") == 0)
      return hf_fail_in(
          &reader->sources, token.start,
          "radial coordinates (T in SPECGRID) are not supported; give x, y and depth");
  }
  return HF_OK;
}

// GRIDUNIT is for the corners alone. The other numbers follow the deck's units, if it has any.
static hf_status read_units(hf_grdecl_reader *reader, double *deck_length) {
  const double lengths[] = {1, foot, 0.01, 1};
  *deck_length = 0;
  for (const hf_keyword *keyword = reader->keywords; keyword; keyword = keyword->next) {
    const int system = hf_word_position(keyword->name.text, "METRIC FIELD LAB PVT-M");
    if (system >= 0) *deck_length = lengths[system];
  }
  const hf_keyword *keyword = hf_find_keyword(reader->keywords, "GRIDUNIT");
  if (reader->unit > 0) {
    *deck_length = reader->unit;
  } else if (keyword) {
    const char *cursor = keyword->data;
    const hf_token token = hf_deck_token(&cursor);
    const int unit = hf_word_position(hf_token_name(&token).text, "METRES FEET CM METERS");
    if (unit < 0 && token.kind != HF_TOKEN_SLASH && token.kind != HF_TOKEN_DEFAULT)
      return hf_deck_unexpected(&reader->sources, &token, "METRES, FEET or CM", "GRIDUNIT");
    reader->unit = unit < 0 ? 1 : lengths[unit];
  }
  if (reader->unit == 0) reader->unit = *deck_length > 0 ? *deck_length : 1;
  if (*deck_length == 0) *deck_length = reader->unit;
  return HF_OK;
}

// The keyword's first item. `value` holds the default.
static hf_status read_threshold(const hf_grdecl_reader *reader, const hf_keyword *keyword,
                                double *value) {
  const char *cursor = keyword->data;
  HF_TRY(hf_deck_check_commas(&reader->sources, cursor, keyword->end));
  const hf_token token = hf_deck_token(&cursor);
  if (token.kind == HF_TOKEN_NUMBER && token.value >= 0)
    *value = token.value;
  else if (token.kind != HF_TOKEN_SLASH && token.kind != HF_TOKEN_DEFAULT)
    return hf_deck_unexpected(&reader->sources, &token, "a number from 0 up", keyword->name.text);
  return HF_OK;
}

static hf_status read_thresholds(hf_grdecl_reader *reader, double length) {
  hf_grdecl *result = reader->result;
  const hf_keyword *keyword = hf_find_keyword(reader->keywords, "MINPV");
  if (!keyword) keyword = hf_find_keyword(reader->keywords, "MINPORV");
  if (keyword) {
    result->minimum_pore_volume = 1e-6;
    HF_TRY(read_threshold(reader, keyword, &result->minimum_pore_volume));
    result->minimum_pore_volume *= length == foot ? barrel : length * length * length;
  }
  keyword = hf_find_keyword(reader->keywords, "PINCH");
  if (!keyword) return HF_OK;
  hf_pinch *pinch = &result->grid.pinch;
  *pinch = (hf_pinch){.on = true, .thickness = 0.001};
  HF_TRY(read_threshold(reader, keyword, &pinch->thickness));
  pinch->thickness *= length;
  const char *cursor = keyword->data;
  for (int64_t item = 1; item <= 5;) {
    const hf_token token = hf_deck_token(&cursor);
    if (token.kind == HF_TOKEN_SLASH) break;
    const hf_deck_name word = hf_token_name(&token);
    pinch->counts_small |= item == 2 && strcmp(word.text, "NOGAP") == 0;
    pinch->takes_least_below |= item == 5 && strcmp(word.text, "ALL") == 0;
    item += token.repeats;
  }
  return HF_OK;
}

// What the EDIT section gives multiplies what came before it.
static hf_status read_factors(hf_grdecl_reader *reader, const char *name, double **factors) {
  hf_corner_grid *grid = &reader->result->grid;
  const size_t count = hf_place_count(&grid->lattice);
  double *before = NULL, *after = NULL;
  HF_TRY(hf_grdecl_array(reader, reader->keywords, name, 0, 1e12, &before));
  HF_TRY(hf_grdecl_array(reader, reader->edits, name, 0, 1e12, &after));
  if (!before && !after) return HF_OK;
  if (!HF_ALLOC(&grid->arena, *factors, count)) return hf_arena_status(&grid->arena);
  for (size_t place = 0; place < count; place++)
    (*factors)[place] = (before ? before[place] : 1) * (after ? after[place] : 1);
  return HF_OK;
}

static hf_status read_arrays(hf_grdecl_reader *reader) {
  static const char *const names[] = {"MULTX-", "MULTX", "MULTY-", "MULTY", "MULTZ-", "MULTZ"};
  hf_corner_grid *grid = &reader->result->grid;
  double *active = NULL;
  HF_TRY(hf_grdecl_array(reader, reader->keywords, "ACTNUM", 0, 3, &active));
  for (size_t place = 0; place < hf_place_count(&grid->lattice); place++)
    grid->state[place] = !active || active[place] > 0 ? HF_PLACE_ACTIVE : HF_PLACE_INACTIVE;
  for (int side = 0; side < HF_SIDES; side++)
    HF_TRY(read_factors(reader, names[side], &grid->multiplier[side]));
  HF_TRY(read_factors(reader, "NTG", &reader->result->net_to_gross));
  return read_factors(reader, "MULTPV", &reader->result->pore_volume_multiplier);
}

static hf_status read_grid(hf_grdecl_reader *reader) {
  hf_corner_grid *grid = &reader->result->grid;
  double deck_length = 0;
  HF_TRY(find_sections(reader));
  HF_TRY(read_size(reader));
  HF_TRY(read_units(reader, &deck_length));
  HF_TRY(read_thresholds(reader, deck_length));
  HF_ALLOC(&grid->arena, grid->pillar, hf_pillar_count(&grid->lattice));
  HF_ALLOC(&grid->arena, grid->height, hf_place_count(&grid->lattice));
  HF_ALLOC(&grid->arena, grid->state, hf_place_count(&grid->lattice));
  HF_TRY(hf_arena_status(&grid->arena));
  HF_TRY(hf_grdecl_read_corners(reader));
  HF_TRY(read_arrays(reader));
  return hf_grdecl_read_faults(reader);
}

hf_status hf_grdecl_parse(const hf_text *file, double unit, int64_t max_values, hf_grdecl *grdecl) {
  *grdecl = (hf_grdecl){0};
  hf_grdecl_reader reader = {
      .sources.text = *file, .max_values = max_values, .unit = unit, .result = grdecl};
  const hf_status status = read_grid(&reader);
  hf_arena_free(&reader.scratch);
  return status;
}
