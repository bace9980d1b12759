#include "io/data/rows.h"

#include "io/number.h"

#include <string.h>
#include <strings.h>

bool hf_span_is(hf_span cell, const char *word) {
  return (size_t)(cell.end - cell.start) == strlen(word) &&
         strncasecmp(cell.start, word, strlen(word)) == 0;
}

hf_excerpt hf_show_span(hf_span span) {
  return hf_excerpt_of(span.start, (size_t)(span.end - span.start));
}

bool hf_starts_gap(const char *at) {
  static const char *const words[] = {"nan",     "-nan",  "inf",  "-inf",    "infinity",
                                      "na",      "n/a",   "null", "#N/A",    "#REF!",
                                      "#DIV/0!", "#NUM!", "none", "#VALUE!", "#NAME?"};
  const hf_span cell = {at, at + strcspn(at, " \t\n,;\"")};
  for (size_t i = 0; i < sizeof words / sizeof *words; i++)
    if (hf_span_is(cell, words[i])) return true;
  return false;
}

static bool starts_comment(const char *at, const char *line) {
  if (*at == '#') return !hf_starts_gap(at);
  if (*at == '/') return !at[1] || strchr("/ \t\n", at[1]);
  if (*at == '-') return at[1] == '-' && (at == line || hf_is_blank(at[-1]));
  return at == line && (*at == '%' || *at == '!');
}

bool hf_next_row(const char **cursor, hf_span *row) {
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
      else if (!hf_is_blank(end[-1]) && end[-1] != ',' && end[-1] != ';')
        break;
    }
    *row = (hf_span){start, end};
    if (end > start) return true;
  }
  return false;
}

int hf_count_rows(const char *cursor) {
  int count = 0;
  for (hf_span row; hf_next_row(&cursor, &row);)
    count++;
  return count;
}

static hf_span trimmed(hf_span cell) {
  while (cell.start < cell.end && (hf_is_blank(*cell.start) || *cell.start == '"'))
    cell.start++;
  while (cell.start < cell.end && (hf_is_blank(cell.end[-1]) || cell.end[-1] == '"'))
    cell.end--;
  return cell;
}

bool hf_next_cell(char separator, hf_span *row, hf_span *cell) {
  while (row->start < row->end && hf_is_blank(*row->start))
    row->start++;
  if (row->start >= row->end) return false;
  const char *at = row->start;
  for (bool quoted = false; at < row->end; at++) {
    quoted ^= *at == '"';
    if (!quoted && (separator ? *at == separator : hf_is_blank(*at))) break;
  }
  *cell = trimmed((hf_span){row->start, at});
  row->start = at + (at < row->end);
  return true;
}

const char *hf_parse_repeats(const char *text, int64_t *repeats) {
  const char *end = text;
  double count = 0;
  for (; hf_is_digit(*end); end++)
    count = 10 * count + (*end - '0');
  *repeats = 1;
  if (*end != '*' || count == 0) return text;
  *repeats = count < 1e15 ? (int64_t)count : (int64_t)1e15;
  return end + 1;
}

bool hf_is_number(hf_span cell, bool decimal_comma, double *value) {
  return hf_parse_number(cell.start, value) == cell.end ||
         (decimal_comma && hf_parse_comma_number(cell.start, value) == cell.end);
}

hf_status hf_refuse_cell(const hf_source *source, hf_span cell, int64_t column) {
  if (cell.start == cell.end)
    return hf_fail_in(source, cell.start, "column %lld is empty; it needs a number",
                      (long long)column + 1);
  return hf_fail_in(source, cell.start, "'%s' in column %lld is not a finite number",
                    hf_show_span(cell).text, (long long)column + 1);
}

void hf_count_mark(hf_span within, const char *mark, hf_marks *seen) {
  const char *start = mark;
  while (start > within.start && hf_is_digit(start[-1]))
    start--;
  seen->count++;
  if (start == mark || mark - start > 3 || *start == '0' || strspn(mark + 1, "0123456789") != 3 ||
      (mark[4] && strchr("eEdD", mark[4])))
    return;
  if (seen->grouping++ == 0) seen->example = start;
}

hf_status hf_check_marks(const hf_source *source, const hf_marks *points, const hf_marks *commas,
                         bool semicolons) {
  const char *number = NULL;
  if (commas->count && points->count)
    number = commas->example ? commas->example : points->example;
  else if (!semicolons && commas->grouping == commas->count)
    number = commas->example;
  if (!number) return HF_OK;
  return hf_fail_in(source, number,
                    "'%s' is ambiguous: a comma or point here may be a decimal or a thousands "
                    "mark. Write every number as 1234.5",
                    hf_excerpt_of(number, strspn(number, "0123456789.,")).text);
}
