// Any bytes must give a message that names the file, or a whole grid of values.
#include "inputs.h"
#include "io/data/data.h"

#include <string.h>

static void read_as(const uint8_t *bytes, size_t size, hf_data_request request) {
  hf_arena arena = {0};
  hf_text file;
  hf_data data;
  request.max_values = 5000;
  if (fuzz_file(&arena, bytes, size, &file)) {
    if (hf_data_parse(&arena, &file, &request, &data) == HF_OK) {
      const double count = hf_grid_size(data.grid);
      require(count >= 1 && count <= (double)request.max_values);
      hf_statistics statistics = {0};
      for (int n = 0; n < count; n++)
        hf_statistics_add(&statistics, data.values[n], 1);
      if (data.origin) require(hf_place_in(data.sources, data.origin[(int)count - 1]).text[0]);
    } else {
      require(strstr(hf_message(), "seeds/data/"));
    }
  }
  hf_arena_free(&arena);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  read_as(data, size, (hf_data_request){.keywords = {"PERMX"}});
  read_as(data, size, (hf_data_request){{"PERMX"}, .mesh = {3, 2, 1}, .layer = 1});
  read_as(data, size, (hf_data_request){{"PERMY"}, .keyword_given = true, .grid = {2, 1, 1}});
  read_as(data, size, (hf_data_request){{"ACTNUM"}, .grid = {3, 2, 1}});
  read_as(data, size, (hf_data_request){{"PERMZ", "K"}, .dimension = 3, .mesh = {3, 2, 2}});
  return 0;
}
