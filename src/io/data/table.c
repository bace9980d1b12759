#include "io/data/table.h"

#include "io/number.h"

#include <limits.h>
#include <string.h>

// Empty columns to the left of the numbers mean nothing.
static hf_span without_margin(hf_span row) {
  row.start += strspn(row.start, ",; \t");
  return row;
}

static bool parse_cell(const hf_table *table, hf_span cell, double *value, int64_t *repeats) {
  cell.start = hf_parse_repeats(cell.start, repeats);
  return hf_is_number(cell, table->decimal_comma, value);
}

static bool is_numeric(hf_span row) {
  return row.start + strspn(row.start, "0123456789+-.,;*eEdD\" \t\f\v") >= row.end &&
         row.start + strcspn(row.start, "0123456789\n") < row.end;
}

// How the rows that hold only numbers use commas and points.
typedef struct {
  int64_t rows, rows_with_commas;
  hf_marks points, commas, quoted_commas;
  bool semicolons, loose_commas, spaced, two_headings;
} punctuation;

static void survey_row(hf_span row, punctuation *seen) {
  const int64_t commas = seen->commas.count;
  bool quoted = false;
  for (const char *at = row.start; at < row.end; at++) {
    quoted ^= *at == '"';
    seen->semicolons |= *at == ';';
    seen->loose_commas |= *at == ',' && !hf_is_digit(at[1]);
    seen->spaced |= hf_is_digit(*at) && at + 1 < row.end && hf_is_blank(at[1]) &&
                    at[1 + strspn(at + 1, " \t")] != ',';
    if (*at == '.') hf_count_mark(row, at, &seen->points);
    if (*at == ',') hf_count_mark(row, at, quoted ? &seen->quoted_commas : &seen->commas);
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

static hf_status choose_dialect(hf_table *table, double expected) {
  punctuation seen = {0};
  hf_span row;
  for (const char *cursor = table->body; hf_next_row(&cursor, &row);) {
    const char *comma = memchr(row.start, ',', (size_t)(row.end - row.start));
    if (is_numeric(row))
      survey_row(without_margin(row), &seen);
    else if (seen.rows == 0)
      seen.two_headings = comma && !hf_is_blank(comma[1]);
  }
  if (seen.semicolons) table->separator = ';';
  if (commas_separate(&seen, expected)) table->separator = ',';
  const hf_marks *commas =
      seen.quoted_commas.count || table->separator == ',' ? &seen.quoted_commas : &seen.commas;
  table->decimal_comma = commas->count > 0;
  return hf_check_marks(table->source, &seen.points, commas, seen.semicolons);
}

typedef struct {
  int64_t cells, numbers, gaps;
  int counts_from; // 0 for 0, 1, 2, ..., 1 for 1, 2, 3, ..., or -1
} row_summary;

// Updates `from` with the cell at this position of a row or column.
static void follow_count(hf_span cell, int64_t position, int *from) {
  int64_t number = -1;
  const bool is_whole = hf_parse_integer(cell.start, &number) == cell.end;
  if (position == 0) *from = number == 0 || number == 1 ? (int)number : -1;
  if (!is_whole || number != *from + position) *from = -1;
}

static row_summary summarise(const hf_table *table, hf_span row) {
  row_summary summary = {.counts_from = -1};
  row = without_margin(row);
  for (hf_span cell; hf_next_cell(table->separator, &row, &cell); summary.cells++) {
    double value = 0;
    int64_t number = 0;
    summary.numbers += parse_cell(table, cell, &value, &number);
    summary.gaps += hf_starts_gap(cell.start);
    follow_count(cell, summary.cells, &summary.counts_from);
  }
  return summary;
}

// Skips the titles. A row that is as long as the first good one, and mostly numbers, is not a title
// but damaged, and stays in the body to be reported. Returns whether any row is good.
static bool find_body(hf_table *table) {
  hf_span first;
  row_summary good = {0};
  for (const char *cursor = table->body; good.cells == 0;) {
    if (!hf_next_row(&cursor, &first)) return false;
    const row_summary summary = summarise(table, first);
    if (summary.numbers == summary.cells) good = summary;
  }
  hf_span row;
  for (const char *cursor = table->body; hf_next_row(&cursor, &row) && row.start < first.start;) {
    const row_summary summary = summarise(table, row);
    if (summary.cells == good.cells && (summary.gaps || 2 * summary.numbers > summary.cells)) break;
    table->header = row.start;
    table->body = cursor;
  }
  return true;
}

int hf_table_row_counts_from(const hf_table *table) {
  const char *cursor = table->body;
  hf_span row;
  return hf_next_row(&cursor, &row) ? summarise(table, row).counts_from : -1;
}

int hf_table_column_counts_from(const hf_table *table) {
  int from = -1;
  hf_span row, cell;
  const char *cursor = table->body;
  for (int64_t n = 0; (n == 0 || from >= 0) && hf_next_row(&cursor, &row); n++) {
    row = without_margin(row);
    if (hf_next_cell(table->separator, &row, &cell)) follow_count(cell, n, &from);
  }
  return from;
}

// pandas and R number the rows, in a column with no heading. The other headings may be numbers too.
static void find_index(hf_table *table) {
  hf_table rest = *table;
  hf_span header, row;
  if (hf_table_row_counts_from(table) >= 0) {
    hf_next_row(&rest.body, &header);
    rest.header = header.start;
  }
  const char *above = rest.header, *below = rest.body;
  if (!above || !hf_next_row(&above, &header) || !hf_next_row(&below, &row)) return;
  const row_summary headings = summarise(table, header);
  if (strncmp(header.start, "\"\",", 3) == 0 || strncmp(header.start, "\"\";", 3) == 0)
    header.start += 2;
  const bool starts_empty =
      table->separator && *header.start == table->separator && *row.start != table->separator;
  const bool is_short = headings.cells + 1 == summarise(table, row).cells &&
                        (headings.counts_from >= 0 || *row.start == '"');
  if ((!starts_empty && !is_short) || hf_table_column_counts_from(&rest) < 0) return;
  *table = rest;
  table->has_index = true;
}

// Counts the values, and stores them if there is somewhere to.
static hf_status walk(hf_table *table, double values[], const char *origin[]) {
  table->count = table->rows = 0;
  hf_span row;
  for (const char *cursor = table->body; hf_next_row(&cursor, &row); table->rows++) {
    const char *line = row.start;
    const int64_t before = table->count;
    hf_span cell;
    row = without_margin(row);
    if (table->has_index) hf_next_cell(table->separator, &row, &cell);
    for (int64_t column = 0; hf_next_cell(table->separator, &row, &cell); column++) {
      double value = 0;
      int64_t repeats = 0;
      if (!parse_cell(table, cell, &value, &repeats))
        return hf_refuse_cell(table->source, cell, column);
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
  return hf_fail(HF_BAD_INPUT,
                 "%s. No row holds only numbers; remove any columns of text, or name the wanted "
                 "one with keyword",
                 hf_message());
}

void hf_table_drop_row(hf_table *table) {
  hf_span row;
  hf_next_row(&table->body, &row);
  table->rows--;
  table->count -= table->columns;
}

void hf_table_drop_column(hf_table *table) {
  table->has_index = true;
  table->columns--;
  table->count -= table->rows;
}

hf_status hf_table_fill(const hf_table *table, double values[], const char *origin[]) {
  hf_table copy = *table;
  return walk(&copy, values, origin);
}

bool hf_table_has_names(const hf_table *table) {
  const char *cursor = table->header;
  hf_span row;
  if (!cursor || table->ragged_row || !hf_next_row(&cursor, &row)) return false;
  row = without_margin(row);
  int64_t count = 0;
  int from = -1;
  for (hf_span cell; hf_next_cell(table->separator, &row, &cell);) {
    hf_span number = {cell.end, cell.end};
    while (number.start > cell.start && hf_is_digit(number.start[-1]))
      number.start--;
    if (cell.start < cell.end) follow_count(number, count++, &from);
  }
  return count > 1 && count == table->columns && from < 0;
}

int64_t hf_table_find_column(const hf_table *table, const char *heading) {
  const char *cursor = table->header;
  hf_span row;
  if (!cursor || !hf_next_row(&cursor, &row)) return -1;
  row = without_margin(row);
  int64_t found = -1;
  int64_t column = 0;
  for (hf_span cell; hf_next_cell(table->separator, &row, &cell); column++)
    if (hf_span_is(cell, heading)) found = column;
  return column == table->columns && !table->ragged_row ? found : -1;
}
