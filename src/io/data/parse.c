// Tells a data file's format from its contents, and hands it to that format's reader.
#include "io/data/deck.h"
#include "io/data/formats.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static hf_status refuse_headings(const hf_data_request *request, const hf_headings *headings,
                                 const hf_data *data) {
  char list[400] = "";
  for (int i = 0; i < headings->count; i++) {
    const size_t used = strlen(list);
    snprintf(list + used, sizeof list - used, "%s'%s'", i ? ", " : "",
             hf_show_span(headings->heading[i]).text);
  }
  return hf_fail_in(
      data->sources, headings->heading[0].start,
      "the columns have headings, but none is %s; name the wanted one with keyword: %s",
      request->keywords[0], list);
}

// A line such as "PERMX in mD" may have as many words as the rows have values. It is only a title
// if the whole table fits the grid, and one column does not.
static bool is_title(const hf_data_request *request, const hf_headings *headings) {
  const int *wanted = request->grid[0] ? request->grid : request->mesh;
  const int own[3] = {headings->count, hf_count_rows(headings->body), 1};
  const double layer = (double)wanted[0] * wanted[1];
  if (request->keyword_given || hf_find_column(headings, "x") >= 0 || layer == 0) return false;
  return fmod(own[1], layer) != 0 &&
         (fmod(hf_grid_size(own), layer) == 0 || hf_data_nests(wanted, own));
}

static hf_status from_text(hf_arena *arena, const hf_data_request *request, hf_data *data) {
  const hf_text *text = &data->sources->text;
  hf_headings headings;
  const bool is_gslib = hf_read_gslib(text, &headings);
  if (is_gslib) data->order = HF_BOTTOM_FIRST;
  for (int rank = 0; request->keywords[rank]; rank++) {
    const char *name = request->keywords[rank];
    if (!is_gslib && (!hf_find_headings(text, name, &headings) || is_title(request, &headings)))
      continue;
    const int column = hf_find_column(&headings, name);
    if (column < 0) continue;
    hf_data_choose(data, request, rank);
    return hf_data_from_column(arena, request, &headings, column, data);
  }
  if (is_gslib && headings.count == 1 && !request->keyword_given)
    return hf_data_from_column(arena, request, &headings, 0, data);
  const bool has_coordinates = !is_gslib && hf_find_headings(text, "x", &headings) &&
                               (hf_find_column(&headings, "y") >= 0 ||
                                hf_find_column(&headings, "z") >= 0 || headings.count == 2);
  if (is_gslib || has_coordinates) return refuse_headings(request, &headings, data);
  return hf_data_from_table(arena, request, data);
}

hf_status hf_data_parse(hf_arena *arena, const hf_text *file, const hf_data_request *request,
                        hf_data *data) {
  *data = (hf_data){0};
  if (!HF_ALLOC(arena, data->sources, 1)) return hf_arena_status(arena);
  hf_text *text = &data->sources->text;
  *text = *file;
  HF_TRY(hf_data_blame(data, hf_data_unpack(arena, request, data)));
  if (hf_is_npy(text)) return hf_data_blame(data, hf_data_from_npy(arena, request, data));
  HF_TRY(hf_text_decode(arena, text));
  if (hf_is_raster(text)) return hf_data_from_raster(arena, request, data);
  if (hf_is_deck(text)) return hf_data_from_deck(arena, request, data);
  return from_text(arena, request, data);
}
