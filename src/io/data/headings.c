#include "io/data/headings.h"

#include "io/number.h"

#include <limits.h>
#include <string.h>

enum { MAX_TITLE_LINES = 200 };

static bool holds(hf_span span, char c) {
  return memchr(span.start, c, (size_t)(span.end - span.start)) != NULL;
}

static bool next_line(const char **cursor, hf_span *line) {
  *line = (hf_span){*cursor, strchrnul(*cursor, '\n')};
  *cursor = line->end + (*line->end == '\n');
  return *line->start != '\0';
}

typedef struct {
  int64_t words, numbers;
} census;

// Whatever separates them. A gap counts as a number.
static census count_numbers(hf_span line) {
  static const char between[] = " \t,;\"\n";
  census seen = {0};
  for (const char *at = line.start; at < line.end; at++) {
    if (strchr(between, *at)) continue;
    const hf_span word = {at, at + strcspn(at, between)};
    double value = 0;
    seen.words++;
    seen.numbers += hf_is_number(word, false, &value) || hf_starts_gap(at);
    at = word.end - 1;
  }
  return seen;
}

bool hf_read_gslib(const hf_text *text, hf_headings *headings) {
  const char *cursor = text->bytes;
  hf_span title, line, cell;
  if (!next_line(&cursor, &title) || !next_line(&cursor, &line)) return false;
  int sizes[4] = {0};
  for (int i = 0; i < 4 && hf_next_cell(0, &line, &cell); i++) {
    int64_t size = 0;
    if (hf_parse_integer(cell.start, &size) != cell.end || size < 1 || size > INT_MAX) break;
    sizes[i] = (int)size;
  }
  if (sizes[0] == 0 || sizes[0] > HF_MAX_HEADINGS) return false;
  *headings = (hf_headings){.count = sizes[0]};
  if (sizes[3]) memcpy(headings->grid, sizes + 1, sizeof headings->grid);
  for (int i = 0; i < headings->count; i++) {
    if (!next_line(&cursor, &line) || !hf_next_cell('\n', &line, &cell)) return false;
    if (strchr("0123456789+-.#%!/*", *cell.start) || hf_starts_gap(cell.start)) return false;
    headings->heading[i] = cell;
  }
  headings->body = cursor;
  if (!hf_next_row(&cursor, &line)) return false;
  const census first = count_numbers(line), above = count_numbers(title);
  return first.numbers == headings->count && (above.numbers < above.words || above.words == 0);
}

static hf_span without_unit(hf_span heading) {
  const char *end = heading.start;
  while (end < heading.end && !strchr("([/", *end))
    end++;
  while (end > heading.start && hf_is_blank(end[-1]))
    end--;
  return (hf_span){heading.start, end};
}

int hf_find_column(const hf_headings *headings, const char *name) {
  for (int i = 0; i < headings->count; i++)
    if (hf_span_is(headings->heading[i], name)) return i;
  for (int i = 0; i < headings->count; i++)
    if (hf_span_is(without_unit(headings->heading[i]), name)) return i;
  return -1;
}

int hf_find_coordinate(const hf_headings *headings, const char *name) {
  const ptrdiff_t length = (ptrdiff_t)strlen(name);
  int found = hf_find_column(headings, name);
  for (int i = 0; i < headings->count && found < 0; i++) {
    const char *start = headings->heading[i].start;
    if (headings->heading[i].end - start > length && strchr(" _.-", start[length]) &&
        hf_span_is((hf_span){start, start + length}, name))
      found = i;
  }
  return found;
}

// Between blanks, a unit in brackets belongs to the heading before it.
static bool split(hf_span line, hf_headings *headings) {
  headings->count = 0;
  headings->separator = 0;
  for (const char *c = "\t,;"; *c; c++)
    if (holds(line, *c)) headings->separator = *c;
  for (hf_span cell; hf_next_cell(headings->separator, &line, &cell);) {
    if (headings->count == HF_MAX_HEADINGS - 1) return false;
    if (!headings->separator && headings->count > 0 && strchr("([", *cell.start))
      headings->heading[headings->count - 1].end = cell.end;
    else
      headings->heading[headings->count++] = cell;
  }
  return headings->count > 1;
}

// R writes no heading over its row names, and a spreadsheet drops empty cells at the end of a row.
static bool fit_row(hf_span row, char separator, int column, hf_headings *headings) {
  if (separator && !holds(row, separator)) return false;
  hf_span cells[HF_MAX_HEADINGS + 1];
  int count = 0;
  while (count <= HF_MAX_HEADINGS && hf_next_cell(separator, &row, &cells[count]))
    count++;
  const int unnamed = count == headings->count + 1;
  if (count - unnamed > headings->count || count <= column) return false;
  const bool may_end_early =
      separator == headings->separator && (separator == ',' || separator == ';');
  if (count < headings->count && !may_end_early) return false;
  const hf_span cell = cells[column + unnamed];
  double value = 0;
  if (!hf_is_number(cell, true, &value) && !hf_starts_gap(cell.start) && cell.start < cell.end)
    return false;
  if (unnamed) {
    if (!hf_span_is(cells[0], "0") && !hf_span_is(cells[0], "1") && cells[0].start[-1] != '"')
      return false;
    hf_span *heading = headings->heading;
    memmove(heading + 1, heading, (size_t)headings->count++ * sizeof *heading);
    heading[0].end = heading[0].start;
  }
  headings->separator = separator;
  return true;
}

// The rows need not be separated as the headings are.
static bool fit_body(const char *cursor, int column, hf_headings *headings) {
  hf_span row;
  do {
    headings->body = cursor;
    if (!hf_next_row(&cursor, &row)) return false;
  } while (count_numbers(row).numbers == 0);
  const char separators[] = {headings->separator, ';', 0, ','};
  for (size_t i = 0; i < sizeof separators; i++)
    if (fit_row(row, separators[i], column, headings)) return true;
  return false;
}

bool hf_find_headings(const hf_text *text, const char *name, hf_headings *headings) {
  bool found = false;
  const char *cursor = text->bytes;
  hf_span line;
  for (int i = 0; i < MAX_TITLE_LINES && next_line(&cursor, &line); i++) {
    const census seen = count_numbers(line);
    if (2 * seen.numbers > seen.words && *line.start != '#') break;
    line.start += strspn(line.start, "#%!/- \t");
    hf_headings tried = {0};
    const int column = split(line, &tried) ? hf_find_column(&tried, name) : -1;
    if (column < 0 || !fit_body(cursor, column, &tried)) continue;
    *headings = tried;
    found = true;
  }
  return found;
}
