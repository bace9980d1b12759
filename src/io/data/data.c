#include "io/data/data.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void hf_statistics_add(hf_statistics *statistics, double value, int64_t repeats) {
  if (isnan(value)) return;
  if (statistics->count == 0 || value < statistics->min) statistics->min = value;
  if (statistics->count == 0 || value > statistics->max) statistics->max = value;
  statistics->count += repeats;
  statistics->sum += value * (double)repeats;
  if (value == 0) statistics->zeros += repeats;
}

hf_place hf_place_in(const hf_source *sources, const char *at) {
  hf_place place;
  snprintf(place.text, sizeof place.text, "%s", sources->text.path);
  for (const hf_source *source = sources; source; source = source->next) {
    const hf_text *text = &source->text;
    if ((uintptr_t)at - (uintptr_t)text->bytes <= text->size)
      snprintf(place.text, sizeof place.text, "%s:%d", text->path, hf_text_line(text, at));
  }
  return place;
}

hf_shown_grid hf_show_grid(const int grid[3]) {
  hf_shown_grid shown;
  if (grid[2] == 1)
    snprintf(shown.text, sizeof shown.text, "%d x %d", grid[0], grid[1]);
  else
    snprintf(shown.text, sizeof shown.text, "%d x %d x %d", grid[0], grid[1], grid[2]);
  return shown;
}

void hf_data_remark(hf_data *data, const char *format, ...) {
  size_t used = strlen(data->remark);
  if (used + sizeof "; " >= sizeof data->remark) return;
  if (used > 0) used += (size_t)sprintf(data->remark + used, "; ");
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(data->remark + used, sizeof data->remark - used, format, arguments);
  va_end(arguments);
}

int hf_find_interval(const double ascending[], int count, double x) {
  int low = 0;
  for (int high = count; high - low > 1;) {
    const int middle = (low + high) / 2;
    *(x < ascending[middle] ? &high : &low) = middle;
  }
  return low;
}
