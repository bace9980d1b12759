// ESRI's ASCII grid: lines such as "ncols 4", and then the rows, from the greatest y down.
#include "io/data/formats.h"

#include <math.h>
#include <string.h>

static const char entries[] =
    "ncols nrows nodata_value xllcorner yllcorner xllcenter yllcenter cellsize dx dy";

enum { COLUMNS, ROWS, NO_DATA, KEPT };

// Returns its position among the entries, or -1 for a line of another kind.
static int read_entry(const char **cursor, hf_span *value) {
  hf_span row, name;
  if (!hf_next_row(cursor, &row) || !hf_next_cell(0, &row, &name) || !hf_next_cell(0, &row, value))
    return -1;
  return hf_word_position(hf_show_span(name).text, entries);
}

bool hf_is_raster(const hf_text *file) {
  const char *cursor = file->bytes;
  hf_span value;
  const int entry = read_entry(&cursor, &value);
  return entry == COLUMNS || entry == ROWS;
}

static hf_status read_header(const hf_source *source, double header[KEPT], const char **body) {
  hf_span value;
  const char *cursor = *body = source->text.bytes;
  for (int entry; (entry = read_entry(&cursor, &value)) >= 0; *body = cursor)
    if (entry < KEPT && !hf_is_number(value, true, &header[entry])) header[entry] = NAN;
  for (int d = COLUMNS; d <= ROWS; d++)
    if (!(header[d] >= 1 && header[d] <= HF_MAX_DATA_VALUES && header[d] == floor(header[d])))
      return hf_fail_in(source, source->text.bytes,
                        "an ESRI grid needs %s, a whole number from 1 to %d",
                        d == COLUMNS ? "ncols" : "nrows", HF_MAX_DATA_VALUES);
  return HF_OK;
}

// A cell with no data gets 0, which leaves it out of the rock.
static hf_status read_values(const char *cursor, const int own[3], double no_data, hf_data *data) {
  const int64_t count = (int64_t)own[0] * own[1];
  int64_t n = 0, missing = 0;
  for (hf_span row, cell; hf_next_row(&cursor, &row);) {
    for (int64_t column = 0; hf_next_cell(0, &row, &cell); column++, n++) {
      double value = 0;
      const bool is_gap = isnan(no_data) && hf_starts_gap(cell.start);
      if (!is_gap && !hf_is_number(cell, true, &value))
        return hf_refuse_cell(data->sources, cell, column);
      if (n >= count) continue;
      const int64_t place = (own[1] - 1 - n / own[0]) * own[0] + n % own[0];
      missing += is_gap || value == no_data;
      data->values[place] = value == no_data ? 0 : value;
      data->origin[place] = cell.start;
    }
  }
  if (n != count)
    return hf_fail_in(data->sources, NULL, "found %lld values, but ncols %d and nrows %d need %lld",
                      (long long)n, own[0], own[1], (long long)count);
  if (missing)
    hf_data_remark(data, "%lld cells have no data, and are read as 0", (long long)missing);
  return HF_OK;
}

hf_status hf_data_from_raster(hf_arena *arena, const hf_data_request *request, hf_data *data) {
  double header[KEPT] = {[NO_DATA] = -9999};
  const char *body = NULL;
  HF_TRY(read_header(data->sources, header, &body));
  const int own[3] = {(int)header[COLUMNS], (int)header[ROWS], 1};
  HF_TRY(hf_data_blame(data, hf_data_own_grid(request, own, data->grid)));
  HF_ALLOC(arena, data->values, (size_t)hf_grid_size(own));
  HF_ALLOC(arena, data->origin, (size_t)hf_grid_size(own));
  HF_TRY(hf_arena_status(arena));
  return read_values(body, own, header[NO_DATA], data);
}
