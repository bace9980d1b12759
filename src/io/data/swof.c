#include "io/data/swof.h"

#include "io/data/deck.h"
#include "io/data/table.h"

#include <math.h>
#include <string.h>
#include <strings.h>

// What a column holds. A keyword for the oil runs by the oil's saturation.
typedef enum { SATURATION, WATER, OIL, PRESSURE, OIL_IN_GAS } quantity;

typedef struct {
  const char *keyword, *headings;
  bool by_oil;
  int count;
  quantity column[4];
} layout;

static const layout swof_layout = {
    "SWOF", "Sw, krw, kro, Pc", false, 4, {SATURATION, WATER, OIL, PRESSURE}};
static const layout swfn_layout = {"SWFN", "Sw, krw, Pc", false, 3, {SATURATION, WATER, PRESSURE}};
static const layout sof2_layout = {"SOF2", "So, kro", true, 2, {SATURATION, OIL}};
static const layout sof3_layout = {
    "SOF3", "So, krow, krog", true, 3, {SATURATION, OIL, OIL_IN_GAS}};

static const char *const column_names[] = {"Sw", "krw", "kro", "Pc"};

typedef struct {
  hf_source *sources;
  const layout *layout;
  int rows, columns;
  double *values; // NAN where the file leaves a value out
  const char **origin;
} columns;

static hf_status allocate(hf_arena *arena, columns *c, int64_t count, const char *at) {
  if (count % c->columns != 0 || count / c->columns < 2 || count / c->columns > HF_MAX_SWOF_ROWS)
    return hf_fail_in(c->sources, at, "the table has %lld values; it needs 2 to %d rows of %d: %s",
                      (long long)count, HF_MAX_SWOF_ROWS, c->columns, c->layout->headings);
  c->rows = (int)(count / c->columns);
  HF_ALLOC(arena, c->values, (size_t)count);
  HF_ALLOC(arena, c->origin, (size_t)count);
  return hf_arena_status(arena);
}

// Counts a record's values, and stores them once the arrays are there.
static hf_status read_record(const columns *c, const char **cursor, int64_t *count) {
  for (*count = 0;;) {
    const hf_token token = hf_deck_token(cursor);
    if (token.kind == HF_TOKEN_SLASH) return HF_OK;
    if ((token.kind != HF_TOKEN_NUMBER && token.kind != HF_TOKEN_DEFAULT) || token.repeats > 8)
      return hf_deck_unexpected(c->sources, &token, "a finite number or its closing /",
                                c->layout->keyword);
    for (int64_t i = *count; c->values && i < *count + token.repeats; i++) {
      c->values[i] = token.kind == HF_TOKEN_NUMBER ? token.value : NAN;
      c->origin[i] = token.start;
    }
    *count += token.repeats;
  }
}

static hf_status no_such_table(const columns *c, int number, int table_count) {
  return hf_fail_in(c->sources, NULL, "there is no %s table number %d; the file has %d",
                    c->layout->keyword, number, table_count);
}

static hf_status from_keyword(hf_arena *arena, const hf_keyword *keyword, int number, columns *c,
                              int *table_count) {
  const char *chosen = NULL;
  int64_t chosen_count = 0;
  for (; keyword; keyword = keyword->next) {
    if (strcmp(keyword->name.text, c->layout->keyword) != 0) continue;
    HF_TRY(hf_deck_check_commas(c->sources, keyword->data, keyword->end));
    for (const char *cursor = keyword->data; cursor < keyword->end;) {
      const char *start = cursor;
      int64_t count = 0;
      HF_TRY(read_record(c, &cursor, &count));
      if (++*table_count > number || count == 0) continue; // an empty table repeats the last one
      chosen = start;
      chosen_count = count;
    }
  }
  if (!chosen || number > *table_count) return no_such_table(c, number, *table_count);
  HF_TRY(allocate(arena, c, chosen_count, chosen));
  return read_record(c, &chosen, &chosen_count);
}

static hf_status from_table(hf_arena *arena, int number, columns *c, int *table_count) {
  hf_table table;
  HF_TRY(hf_table_scan(c->sources, 0, &table));
  const layout *const keywords[] = {&swof_layout, &swfn_layout, &sof2_layout, &sof3_layout};
  for (int i = 0; i < 4 && table.header; i++)
    if (strncasecmp(table.header, keywords[i]->keyword, 4) == 0)
      return hf_fail_in(c->sources, table.header, "%s has no closing /; is the file cut short?",
                        keywords[i]->keyword);
  *table_count = 1;
  if (number > 1) return no_such_table(c, number, 1);
  if (table.ragged_row || table.columns < 3 || table.columns > 4)
    return hf_fail_in(c->sources, table.ragged_row ? table.ragged_row : table.body,
                      "every row needs the same 3 or 4 values: Sw, krw, kro and perhaps Pc");
  const char *pc = table.header ? strcasestr(table.header, "pc") : NULL;
  if (table.columns == 3 && pc && pc < strchrnul(table.header, '\n'))
    return hf_fail_in(c->sources, pc, "there is a heading for Pc, but no values under it");
  c->columns = (int)table.columns;
  HF_TRY(allocate(arena, c, table.count, table.body));
  for (int column = 0; column < 4; column++) {
    const int64_t found = hf_table_find_column(&table, column_names[column]);
    if (found >= 0 && found != column)
      return hf_fail_in(c->sources, table.header,
                        "%s is column %d; the order must be Sw, krw, kro, Pc", column_names[column],
                        (int)found + 1);
  }
  return hf_table_fill(&table, c->values, c->origin);
}

static double *entry(const columns *c, int row, int column) {
  return &c->values[row * c->columns + column];
}

// Values that are left out lie on the line between their neighbours.
static hf_status fill_gaps(const columns *c, int column) {
  for (int row = 0, known = 0; row < c->rows; row++) {
    if (isnan(*entry(c, row, column))) {
      if (column != SATURATION && row > 0 && row < c->rows - 1) continue;
      return hf_fail_in(c->sources, c->origin[row * c->columns + column],
                        "a saturation, or a value in the first or last row, cannot be left out");
    }
    const double start = *entry(c, known, SATURATION);
    for (int gap = known + 1; gap < row; gap++)
      *entry(c, gap, column) =
          *entry(c, known, column) + (*entry(c, row, column) - *entry(c, known, column)) *
                                         (*entry(c, gap, SATURATION) - start) /
                                         (*entry(c, row, SATURATION) - start);
    known = row;
  }
  return HF_OK;
}

static hf_status check_column(const columns *c, int column) {
  const quantity what = c->layout->column[column];
  const char *name = what == SATURATION && c->layout->by_oil ? "So" : column_names[what];
  const bool rises = what < OIL || c->layout->by_oil;
  const char *rule = rises ? "not fall" : "not rise";
  for (int row = 0; row < c->rows; row++) {
    const char *at = c->origin[row * c->columns + column];
    const double value = *entry(c, row, column);
    if (what == PRESSURE ? !(fabs(value) <= 1e12) : value < 0 || value > 1)
      return hf_fail_in(c->sources, at, "%s is %g; it must be from %s", name, value,
                        what == PRESSURE ? "-1e12 to 1e12" : "0 to 1, and not in percent");
    if (row == 0) continue;
    const double before = *entry(c, row - 1, column);
    const double change = rises ? value - before : before - value;
    if (change < 0 || (what == SATURATION && change < 1e-12))
      return hf_fail_in(c->sources, at, "%s goes from %g to %g; it must %s from row to row", name,
                        before, value, what == SATURATION ? "rise" : rule);
  }
  return HF_OK;
}

static hf_status complete(const columns *c) {
  for (int column = 0; column < c->columns && c->layout->column[column] != OIL_IN_GAS; column++) {
    HF_TRY(fill_gaps(c, column));
    HF_TRY(check_column(c, column));
  }
  return HF_OK;
}

static hf_status add_row(hf_swof *swof, hf_curves_row row, const columns *c, const char *at) {
  swof->rows[swof->row_count++] = row;
  if (row.water > 0 || row.oil > 0) return HF_OK;
  return hf_fail_in(c->sources, at,
                    "krw and kro are both 0 at Sw = %g; one fluid must be able to move",
                    row.saturation);
}

static hf_status take_rows(hf_arena *arena, const columns *c, hf_swof *swof) {
  HF_TRY(complete(c));
  if (!HF_ALLOC(arena, swof->rows, (size_t)c->rows)) return hf_arena_status(arena);
  for (int row = 0; row < c->rows; row++) {
    const double *v = entry(c, row, 0);
    HF_TRY(add_row(swof, (hf_curves_row){v[0], v[1], v[2], c->columns > PRESSURE ? v[PRESSURE] : 0},
                   c, c->origin[row * c->columns + OIL]));
  }
  return HF_OK;
}

// A walk through one keyword's rows, from dry to wet.
typedef struct {
  const columns *c;
  int passed;
} walk;

static int row_of(const walk *w, int index) {
  return w->c->layout->by_oil ? w->c->rows - 1 - index : index;
}

static double water_saturation(const walk *w, int index) {
  if (index == w->c->rows) return INFINITY;
  const double own = *entry(w->c, row_of(w, index), 0);
  return w->c->layout->by_oil ? 1 - own : own;
}

// At the next row if `on_row`, and otherwise at a saturation before it.
static double value_ahead(const walk *w, int column, bool on_row, double s) {
  if (on_row || w->passed == 0) return *entry(w->c, row_of(w, w->passed), column);
  const double behind = *entry(w->c, row_of(w, w->passed - 1), column);
  if (w->passed == w->c->rows) return behind;
  const double ahead = *entry(w->c, row_of(w, w->passed), column);
  const double start = water_saturation(w, w->passed - 1);
  const double value =
      behind + (ahead - behind) * (s - start) / (water_saturation(w, w->passed) - start);
  return fmin(fmax(value, fmin(behind, ahead)), fmax(behind, ahead));
}

// Every row of either keyword becomes a row, so that each curve keeps its own straight lines.
static hf_status merge_rows(hf_arena *arena, const columns *water, const columns *oil,
                            hf_swof *swof) {
  HF_TRY(complete(water));
  HF_TRY(complete(oil));
  if (!HF_ALLOC(arena, swof->rows, (size_t)water->rows + oil->rows)) return hf_arena_status(arena);
  const double round_off = 4e-13; // of 1 - So; less than half of the least gap between rows
  for (walk w = {water, 0}, o = {oil, 0}; w.passed < water->rows || o.passed < oil->rows;) {
    const double next[2] = {water_saturation(&w, w.passed), water_saturation(&o, o.passed)};
    const bool on_water = next[0] <= next[1] + round_off;
    const bool on_oil = next[1] <= next[0] + round_off;
    const double s = next[!on_water];
    const hf_curves_row row = {s, value_ahead(&w, 1, on_water, s), value_ahead(&o, 1, on_oil, s),
                               value_ahead(&w, 2, on_water, s)};
    const walk *own = on_water ? &w : &o;
    HF_TRY(add_row(swof, row, own->c,
                   own->c->origin[(ptrdiff_t)row_of(own, own->passed) * own->c->columns]));
    w.passed += on_water;
    o.passed += on_oil;
  }
  return HF_OK;
}

static const hf_keyword *find(const hf_keyword *keyword, const layout *wanted) {
  while (keyword && strcmp(keyword->name.text, wanted->keyword) != 0)
    keyword = keyword->next;
  return keyword;
}

static columns columns_of(hf_source *sources, const layout *kind) {
  return (columns){.sources = sources, .layout = kind, .columns = kind->count};
}

// The keywords that change what a table means.
static hf_status read_context(const hf_source *sources, const hf_keyword *keyword, hf_swof *swof) {
  static const char *const units[] = {"bar", "psi", "atm", "atm"};
  for (; keyword; keyword = keyword->next) {
    const char *name = keyword->name.text;
    const int system = hf_word_position(name, "METRIC FIELD LAB PVT-M");
    if (system >= 0 && !swof->pressure_unit) swof->pressure_unit = units[system];
    swof->scales_end_points |= strcmp(name, "ENDSCALE") == 0;
    if (hf_name_among(name, "JFUNC JFUNCR"))
      return hf_fail_in(sources, keyword->start,
                        "%s makes the last column Leverett's J, which is not supported; give a "
                        "table of Pc itself",
                        name);
  }
  return HF_OK;
}

static hf_status from_deck(hf_arena *arena, int number, columns *c, hf_swof *swof) {
  hf_keyword *all = NULL;
  HF_TRY(hf_deck_scan(arena, c->sources, &all));
  HF_TRY(read_context(c->sources, all, swof));
  const layout *oil_layout = find(all, &sof2_layout) ? &sof2_layout : &sof3_layout;
  const hf_keyword *of_water = find(all, &swfn_layout);
  const hf_keyword *of_oil = find(all, oil_layout);
  if (find(all, &swof_layout) || (!of_water && !of_oil)) {
    HF_TRY(from_keyword(arena, all, number, c, &swof->table_count));
    return take_rows(arena, c, swof);
  }
  if (!of_water || !of_oil) {
    const hf_keyword *alone = of_water ? of_water : of_oil;
    return hf_fail_in(c->sources, alone->start,
                      "%s gives one fluid's curves; the file also needs %s, or an INCLUDE of it",
                      alone->name.text, of_water ? "SOF2 or SOF3" : "SWFN");
  }
  *c = columns_of(c->sources, &swfn_layout);
  columns oil = columns_of(c->sources, oil_layout);
  int oil_count = 0;
  HF_TRY(from_keyword(arena, all, number, c, &swof->table_count));
  HF_TRY(from_keyword(arena, all, number, &oil, &oil_count));
  return merge_rows(arena, c, &oil, swof);
}

hf_status hf_swof_parse(hf_arena *arena, const hf_text *file, int number, hf_swof *swof) {
  *swof = (hf_swof){0};
  hf_source source = {*file, NULL};
  columns c = columns_of(&source, &swof_layout);
  HF_TRY(hf_text_decode(arena, &source.text));
  if (hf_is_deck(&source.text)) {
    HF_TRY(from_deck(arena, number, &c, swof));
  } else {
    HF_TRY(from_table(arena, number, &c, &swof->table_count));
    HF_TRY(take_rows(arena, &c, swof));
  }
  if (swof->rows[swof->row_count - 1].water == 0 || swof->rows[0].oil == 0)
    return hf_fail_in(c.sources, c.origin[0], "krw or kro is 0 in every row; both must flow");
  return HF_OK;
}
