// Any bytes must give a message, or curves that can be evaluated.
#include "inputs.h"
#include "io/data/swof.h"

#include <math.h>

static void check_curves(const hf_swof *swof, bool cubic) {
  const hf_curves curves = {
      .kind = HF_TABLE, .row_count = swof->row_count, .rows = swof->rows, .cubic = cubic};
  const hf_fluid fluid = {1e-3, 1e-2, .rock_type_count = 1, .curves = &curves};
  require(swof->row_count >= 2);
  for (int row = 1; row < swof->row_count; row++) {
    const hf_curves_row *below = &swof->rows[row - 1], *above = &swof->rows[row];
    require(below->saturation < above->saturation);
    const hf_fluid_point point =
        hf_fluid_at(&fluid, 0, (below->saturation + above->saturation) / 2);
    require(point.fraction.value >= 0 && point.fraction.value <= 1);
    require(isfinite(point.diffusion.value));
  }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  for (int number = 1; number <= 2; number++) {
    hf_arena arena = {0};
    hf_text file;
    hf_swof swof;
    if (fuzz_file(&arena, data, size, &file)) {
      if (hf_swof_parse(&arena, &file, number, &swof) == HF_OK)
        check_curves(&swof, number == 2);
      else
        require(hf_message()[0]);
    }
    hf_arena_free(&arena);
  }
  return 0;
}
