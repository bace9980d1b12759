#include "io/output/csv.h"

#include "io/number.h"
#include "io/output/path.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

// What "%.15g" gives, several times as fast, for the positive numbers that it writes without an
// exponent. NULL for the others, and for those too near a tie in rounding.
static const char *format_plainly(double value, char text[HF_NUMBER_SIZE]) {
  if (!(value >= 1e-4 && value < 1e14)) return NULL;
  int decimals = 0;
  double scale = 1; // exact
  for (; value * scale < 1e14; decimals++)
    scale *= 10;
  const double whole = rint(value * scale);
  if (fabs(fma(value, scale, -whole)) >= 0.499) return NULL;
  int64_t digits = (int64_t)whole;
  for (; decimals > 0 && digits % 10 == 0; decimals--)
    digits /= 10;
  char *at = text + HF_NUMBER_SIZE;
  *--at = '\0';
  for (int place = 0; digits > 0 || place <= decimals; place++, digits /= 10) {
    if (place == decimals && place > 0) *--at = '.';
    *--at = (char)('0' + digits % 10);
  }
  return at;
}

void hf_csv_number(FILE *stream, double value) {
  char text[HF_NUMBER_SIZE];
  const char *plain = format_plainly(fabs(value), text);
  if (value < 0) fputc('-', stream);
  fputs(plain ? plain : hf_format_digits(fabs(value), 15, text), stream);
}

void hf_csv_row(FILE *stream, int count, const double values[]) {
  for (int i = 0; i < count; i++) {
    hf_csv_number(stream, values[i]);
    fputc(i + 1 < count ? ',' : '\n', stream);
  }
}

void hf_csv_dotted_name(FILE *stream, const char *group, const char *name, const char *member) {
  const char *quote = strpbrk(name, ",\"\r\n") ? "\"" : "";
  fprintf(stream, ",%s%s.", quote, group);
  for (const char *at = name; *at; at++) {
    if (*at == '"') fputc('"', stream);
    fputc(*at, stream);
  }
  fprintf(stream, ".%s%s", member, quote);
}

static hf_status close_log(FILE *file, const char *path, bool intact) {
  intact = intact && !ferror(file);
  return fclose(file) == 0 && intact ? HF_OK : hf_fail_on_path("write", path);
}

hf_status hf_log_append(const char *path, hf_printer *rows, const void *context) {
  FILE *file = fopen(path, "ae");
  if (!file) return hf_fail_on_path("write", path);
  rows(file, context);
  return close_log(file, path, true);
}

hf_status hf_log_sync(const char *path) {
  FILE *file = fopen(path, "ae");
  if (!file) return hf_fail_on_path("write", path);
  return close_log(file, path, fsync(fileno(file)) == 0);
}

static size_t matching_bytes(FILE *file, const hf_buffer *header) {
  size_t count = 0;
  while (count < header->size && fgetc(file) == (unsigned char)header->bytes[count])
    count++;
  return count;
}

// The length of the rows to keep. A kill can leave the last one unfinished.
static size_t measure_rows(FILE *file, int64_t last_step, int64_t *found_step) {
  char *line = NULL;
  size_t capacity = 0, total = 0;
  for (ssize_t length = 0; (length = getline(&line, &capacity, file)) > 0; total += length) {
    char *end = NULL;
    const int64_t step = strtoll(line, &end, 10);
    if (*end != ',' || step > last_step || line[length - 1] != '\n') break;
    *found_step = step;
  }
  free(line);
  return total;
}

// Sets `kept` to the bytes left in the file: 0, or the header and some rows.
static hf_status cut_log(const char *path, const hf_buffer *header, int64_t last_step,
                         int64_t *found_step, size_t *kept) {
  FILE *file = fopen(path, "r+e");
  if (!file) return errno == ENOENT ? HF_OK : hf_fail_on_path("write", path);
  const bool ours = matching_bytes(file, header) == header->size;
  if (ours) *kept = header->size + measure_rows(file, last_step, found_step);
  if (ours || feof(file))
    return close_log(file, path, !ferror(file) && ftruncate(fileno(file), (off_t)*kept) == 0);
  HF_TRY(close_log(file, path, true));
  if (rename(path, hf_path_format("%s.old", path).text) != 0)
    return hf_fail_on_path("rename", path);
  return HF_OK;
}

hf_status hf_log_rewind(const char *path, hf_printer *header, const void *context,
                        int64_t last_step, int64_t *found_step) {
  hf_buffer expected = {0};
  size_t kept = 0;
  *found_step = -1;
  hf_status status = hf_buffer_print(&expected, header, context);
  if (status == HF_OK) status = cut_log(path, &expected, last_step, found_step, &kept);
  hf_buffer_free(&expected);
  return status == HF_OK && kept == 0 ? hf_log_append(path, header, context) : status;
}
