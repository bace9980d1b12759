#include "io/data/table.h"

#include "io/number.h"

#include <limits.h>
#include <string.h>
#include <strings.h>

typedef struct {
  const char *start, *end;
} span;

static bool is_blank(char c) {
  return c == ' ' || c == '\t' || c == '\f' || c == '\v';
}

static bool is_digit(char c) {
  return c >= '0' && c <= '9';
}

static bool is_word(span cell, const char *word) {
  return (size_t)(cell.end - cell.start) == strlen(word) &&
         strncasecmp(cell.start, word, strlen(word)) == 0;
}

// What programs write for a value that they lack. It is neither a title nor a comment.
static bool starts_gap(const char *at) {
  static const char *const words[] = {"nan",     "-nan",  "inf",  "-inf",    "infinity",
                                      "na",      "n/a",   "null", "#N/A",    "#REF!",
                                      "#DIV/0!", "#NUM!", "none", "#VALUE!", "#NAME?"};
  const span cell = {at, at + strcspn(at, " \t\n,;\"")};
  for (size_t i = 0; i < sizeof words / sizeof *words; i++)
    if (is_word(cell, words[i])) return true;
  return false;
}

static bool starts_comment(const char *at, const char *line) {
  if (*at == '#') return !starts_gap(at);
  if (*at == '/') return !at[1] || strchr("/ \t\n", at[1]);
  if (*at == '-') return at[1] == '-' && (at == line || is_blank(at[-1]));
  return at == line && (*at == '%' || *at == '!');
}

// The next line that holds more than separators, without them and its comment at the end.
static bool next_row(const char **cursor, span *row) {
  while (**cursor) {
    const char *start = *cursor + strspn(*cursor, " \t");
    const char *end = start;
    while (*end && *end != '\n' && !starts_comment(end, start))
      end += 1 + strcspn(end + 1, "\n#/-");
    *cursor = strchrnul(end, '\n');
    *cursor += **cursor == '\n';
    for (; end > start; end--) {
      if (end - start >= 2 && end[-1] == '"' && end[-2] == '"')
        end--;
      else if (!is_blank(end[-1]) && end[-1] != ',' && end[-1] != ';')
        break;
    }
    *row = (span){start, end};
    if (end > start) return true;
  }
  return false;
}

static span trimmed(span cell) {
  while (cell.start < cell.end && (is_blank(*cell.start) || *cell.start == '"'))
    cell.start++;
  while (cell.start < cell.end && (is_blank(cell.end[-1]) || cell.end[-1] == '"'))
    cell.end--;
  return cell;
}

static bool next_cell(const hf_table *table, span *row, span *cell) {
  while (row->start < row->end && is_blank(*row->start))
    row->start++;
  if (row->start >= row->end) return false;
  const char *at = row->start;
  for (bool quoted = false; at < row->end; at++) {
    quoted ^= *at == '"';
    if (!quoted && (table->separator ? *at == table->separator : is_blank(*at))) break;
  }
  *cell = trimmed((span){row->start, at});
  row->start = at + (at < row->end);
  return true;
}

// Empty columns to the left of the numbers mean nothing.
static span without_margin(span row) {
  row.start += strspn(row.start, ",; \t");
  return row;
}

const char *hf_parse_repeats(const char *text, int64_t *repeats) {
  const char *end = text;
  double count = 0;
  for (; is_digit(*end); end++)
    count = 10 * count + (*end - '0');
  *repeats = 1;
  if (*end != '*' || count == 0) return text;
  *repeats = count < 1e15 ? (int64_t)count : (int64_t)1e15;
  return end + 1;
}

static bool parse_cell(const hf_table *table, span cell, double *value, int64_t *repeats) {
  const char *at = hf_parse_repeats(cell.start, repeats);
  return hf_parse_number(at, value) == cell.end ||
         (table->decimal_comma && hf_parse_comma_number(at, value) == cell.end);
}

static bool is_numeric(span row) {
  return row.start + strspn(row.start, "0123456789+-.,;*eEdD\" \t\f\v") >= row.end &&
         row.start + strcspn(row.start, "0123456789\n") < row.end;
}

typedef struct {
  int64_t count, grouping; // the second counts those that may mark thousands, as in 12,345
  const char *example;     // the start of a number with such a mark
} marks;

// How the rows that hold only numbers use commas and points.
typedef struct {
  int64_t rows, rows_with_commas;
  marks points, commas, quoted_commas;
  bool semicolons, loose_commas, spaced, two_headings;
} punctuation;

static void count_mark(span row, const char *mark, marks *seen) {
  const char *start = mark;
  while (start > row.start && is_digit(start[-1]))
    start--;
  seen->count++;
  if (start == mark || mark - start > 3 || *start == '0' || strspn(mark + 1, "0123456789") != 3 ||
      (mark[4] && strchr("eEdD", mark[4])))
    return;
  if (seen->grouping++ == 0) seen->example = start;
}

static void survey_row(span row, punctuation *seen) {
  const int64_t commas = seen->commas.count;
  bool quoted = false;
  for (const char *at = row.start; at < row.end; at++) {
    quoted ^= *at == '"';
    seen->semicolons |= *at == ';';
    seen->loose_commas |= *at == ',' && !is_digit(at[1]);
    seen->spaced |= is_digit(*at) && at + 1 < row.end && is_blank(at[1]) &&
                    at[1 + strspn(at + 1, " \t")] != ',';
    if (*at == '.') count_mark(row, at, &seen->points);
    if (*at == ',') count_mark(row, at, quoted ? &seen->quoted_commas : &seen->commas);
  }
  seen->rows++;
  seen->rows_with_commas += seen->commas.count > commas;
}

static bool commas_separate(const punctuation *seen, double expected) {
  if (seen->commas.count == 0 || seen->semicolons) return false;
  if (seen->quoted_commas.count || seen->loose_commas) return true;
  if (seen->spaced) return false;
  if (seen->commas.count > seen->rows_with_commas) return true;
  // No row has two commas, so there are two columns, or one with decimal commas.
  if (seen->commas.count + 1 < seen->rows) return false;
  return seen->points.count || seen->two_headings || (double)seen->rows != expected;
}

// A number whose point or comma may as well mark thousands, or NULL.
static const char *find_ambiguity(const punctuation *seen, const marks *commas) {
  if (commas->count == 0) return NULL;
  if (seen->points.count) return commas->example ? commas->example : seen->points.example;
  return !seen->semicolons && commas->grouping == commas->count ? commas->example : NULL;
}

static hf_status choose_dialect(hf_table *table, double expected) {
  punctuation seen = {0};
  span row;
  for (const char *cursor = table->body; next_row(&cursor, &row);) {
    const char *comma = memchr(row.start, ',', (size_t)(row.end - row.start));
    if (is_numeric(row))
      survey_row(without_margin(row), &seen);
    else if (seen.rows == 0)
      seen.two_headings = comma && !is_blank(comma[1]);
  }
  if (seen.semicolons) table->separator = ';';
  if (commas_separate(&seen, expected)) table->separator = ',';
  const marks *commas =
      seen.quoted_commas.count || table->separator == ',' ? &seen.quoted_commas : &seen.commas;
  table->decimal_comma = commas->count > 0;
  const char *number = find_ambiguity(&seen, commas);
  if (!number) return HF_OK;
  return hf_fail_in(table->source, number,
                    "'%s' is ambiguous: a comma or point here may be a decimal or a thousands "
                    "mark. Write every number as 1234.5",
                    hf_excerpt_of(number, strspn(number, "0123456789.,")).text);
}

typedef struct {
  int64_t cells, numbers, gaps;
  bool counts_up; // 0, 1, 2, ...
} row_summary;

static row_summary summarise(const hf_table *table, span row) {
  row_summary summary = {.counts_up = true};
  row = without_margin(row);
  for (span cell; next_cell(table, &row, &cell); summary.cells++) {
    double value = 0;
    int64_t number = 0;
    summary.numbers += parse_cell(table, cell, &value, &number);
    summary.gaps += starts_gap(cell.start);
    summary.counts_up &=
        hf_parse_integer(cell.start, &number) == cell.end && number == summary.cells;
  }
  return summary;
}

// Skips the titles. A row that is as long as the first good one, and mostly numbers, is not a title
// but damaged, and stays in the body to be reported. Returns whether any row is good.
static bool find_body(hf_table *table) {
  span first;
  row_summary good = {0};
  for (const char *cursor = table->body; good.cells == 0;) {
    if (!next_row(&cursor, &first)) return false;
    const row_summary summary = summarise(table, first);
    if (summary.numbers == summary.cells) good = summary;
  }
  span row;
  for (const char *cursor = table->body; next_row(&cursor, &row) && row.start < first.start;) {
    const row_summary summary = summarise(table, row);
    if (summary.cells == good.cells && (summary.gaps || 2 * summary.numbers > summary.cells)) break;
    table->header = row.start;
    table->body = cursor;
  }
  return true;
}

// pandas starts its row of headings, which may be 0, 1, 2, ..., with an empty cell, and each row
// below with its number.
static void find_index(hf_table *table) {
  const char *cursor = table->body;
  span row;
  if (!table->separator || !next_row(&cursor, &row)) return;
  const bool is_numbered = *row.start == table->separator && summarise(table, row).counts_up;
  const char *header = is_numbered ? row.start : table->header;
  const char *body = is_numbered ? cursor : table->body;
  if (!header || *header != table->separator || (is_numbered && !next_row(&cursor, &row))) return;
  if (row.start[0] != '0' || row.start[1] != table->separator) return;
  table->header = header;
  table->body = body;
  table->has_index = true;
}

static hf_status refuse_cell(const hf_table *table, span cell, int64_t column) {
  if (cell.start == cell.end)
    return hf_fail_in(table->source, cell.start, "column %lld is empty; it needs a number",
                      (long long)column + 1);
  return hf_fail_in(table->source, cell.start, "'%s' in column %lld is not a finite number",
                    hf_excerpt_of(cell.start, (size_t)(cell.end - cell.start)).text,
                    (long long)column + 1);
}

// Counts the values, and stores them if there is somewhere to.
static hf_status walk(hf_table *table, double values[], const char *origin[]) {
  table->count = table->rows = 0;
  span row;
  for (const char *cursor = table->body; next_row(&cursor, &row); table->rows++) {
    const char *line = row.start;
    const int64_t before = table->count;
    span cell;
    row = without_margin(row);
    if (table->has_index) next_cell(table, &row, &cell);
    for (int64_t column = 0; next_cell(table, &row, &cell); column++) {
      double value = 0;
      int64_t repeats = 0;
      if (!parse_cell(table, cell, &value, &repeats)) return refuse_cell(table, cell, column);
      if (table->count + repeats > INT_MAX)
        return hf_fail_in(table->source, cell.start, "'%s' makes too many values; the limit is %d",
                          hf_excerpt_word(cell.start).text, HF_MAX_DATA_VALUES);
      for (int64_t i = table->count; values && i < table->count + repeats; i++) {
        values[i] = value;
        origin[i] = cell.start;
      }
      table->count += repeats;
    }
    if (table->rows == 0) table->columns = table->count;
    if (table->count - before != table->columns && !table->ragged_row) table->ragged_row = line;
  }
  return HF_OK;
}

hf_status hf_table_scan(const hf_source *source, double expected, hf_table *table) {
  *table = (hf_table){.source = source, .body = source->text.bytes};
  HF_TRY(choose_dialect(table, expected));
  if (find_body(table)) {
    find_index(table);
    return walk(table, NULL, NULL);
  }
  if (walk(table, NULL, NULL) == HF_OK)
    return hf_fail(HF_BAD_INPUT, "%s is empty: it has no numbers", source->text.path);
  return hf_fail(HF_BAD_INPUT, "%s. No row holds only numbers; remove any columns of text",
                 hf_message());
}

hf_status hf_table_fill(const hf_table *table, double values[], const char *origin[]) {
  hf_table copy = *table;
  return walk(&copy, values, origin);
}

int64_t hf_table_find_column(const hf_table *table, const char *heading) {
  const char *cursor = table->header;
  span row;
  if (!cursor || !next_row(&cursor, &row)) return -1;
  row = without_margin(row);
  int64_t found = -1;
  int64_t column = 0;
  for (span cell; next_cell(table, &row, &cell); column++)
    if (is_word(cell, heading)) found = column;
  return column == table->columns && !table->ragged_row ? found : -1;
}
