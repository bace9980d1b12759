// Tells a data file's format from its contents, and hands it to that format's reader.
#include "io/data/data.h"
#include "io/data/deck.h"

hf_status hf_data_parse(hf_arena *arena, const hf_text *file, const hf_data_request *request,
                        hf_data *data) {
  *data = (hf_data){0};
  if (!HF_ALLOC(arena, data->sources, 1)) return hf_arena_status(arena);
  hf_text *text = &data->sources->text;
  *text = *file;
  if (hf_is_npy(text)) return hf_data_from_npy(arena, request, data);
  HF_TRY(hf_text_decode(arena, text));
  if (hf_is_deck(text)) return hf_data_from_deck(arena, request, data);
  return hf_data_from_table(arena, request, data);
}
