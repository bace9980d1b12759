// FAULTS names sides of cells, and MULTFLT multiplies their transmissibility.
#include "io/data/edits.h"
#include "io/data/grdecl.h"

#include <string.h>
#include <strings.h>

// These bound the time that a file can take.
enum { MAX_PATCHES = 1000000, MAX_MULTIPLIERS = 10000, MAX_SIDES_PER_CELL = 100 };

bool hf_fault_is_named(const hf_fault_patch *patch, const char *name) {
  const size_t length = strcspn(name, "*");
  return strncasecmp(patch->name.text, name, length + !name[length]) == 0;
}

static hf_status expect_slash(const hf_grdecl_reader *reader, const hf_keyword *keyword,
                              const char **cursor) {
  const hf_token token = hf_deck_token(cursor);
  if (token.kind == HF_TOKEN_SLASH) return HF_OK;
  return hf_deck_unexpected(&reader->sources, &token, "/", keyword->name.text);
}

static hf_status read_patch(const hf_grdecl_reader *reader, const hf_keyword *keyword,
                            const hf_token *name, const char **cursor, hf_fault_patch *patch) {
  const int *size = reader->result->grid.lattice.size;
  int box[6] = {1, size[0], 1, size[1], 1, size[2]};
  HF_TRY(hf_deck_indices(&reader->sources, keyword, cursor, 6, box));
  const hf_token face = hf_deck_token(cursor);
  const int side =
      hf_word_position(hf_token_name(&face).text, "X- X Y- Y Z- Z I- I J- J K- K "
                                                  "X- X+ Y- Y+ Z- Z+ I- I+ J- J+ K- K+");
  if (side < 0)
    return hf_deck_unexpected(&reader->sources, &face, "X, Y, Z, X-, Y- or Z-", "FAULTS");
  *patch = (hf_fault_patch){hf_token_name(name), .side = side % HF_SIDES, .multiplier = 1};
  for (int d = 0; d < 3; d++) {
    patch->first[d] = box[2 * d] - 1;
    patch->last[d] = box[2 * d + 1] - 1;
    if (patch->first[d] > patch->last[d] || patch->last[d] >= size[d])
      return hf_fail_in(&reader->sources, name->start,
                        "the fault runs from %c = %d to %d, but the grid has 1 to %d", 'i' + d,
                        box[2 * d], box[2 * d + 1], size[d]);
  }
  return expect_slash(reader, keyword, cursor);
}

// Only counts them, until they have an array.
static hf_status read_patches(hf_grdecl_reader *reader) {
  hf_grdecl *result = reader->result;
  double sides_left = MAX_SIDES_PER_CELL * hf_grid_size(result->grid.lattice.size);
  result->patch_count = 0;
  for (const hf_keyword *keyword = reader->keywords; keyword; keyword = keyword->next) {
    if (strcmp(keyword->name.text, "FAULTS") != 0) continue;
    const char *cursor = keyword->data;
    for (hf_token name; (name = hf_deck_token(&cursor)).kind != HF_TOKEN_SLASH;) {
      hf_fault_patch p = {0};
      HF_TRY(read_patch(reader, keyword, &name, &cursor, &p));
      sides_left -= (p.last[0] - p.first[0] + 1.0) * (p.last[1] - p.first[1] + 1) *
                    (p.last[2] - p.first[2] + 1);
      if (result->patch_count == MAX_PATCHES || sides_left < 0)
        return hf_fail_in(&reader->sources, name.start,
                          "FAULTS has over %d records, or names over %d sides for each cell",
                          MAX_PATCHES, MAX_SIDES_PER_CELL);
      if (result->patches) result->patches[result->patch_count] = p;
      result->patch_count++;
    }
  }
  return HF_OK;
}

static hf_status read_multiplier(hf_grdecl_reader *reader, const hf_keyword *keyword,
                                 const hf_token *name, const char **cursor, double factors[]) {
  const hf_token value = hf_deck_token(cursor);
  if (value.kind != HF_TOKEN_NUMBER || value.value < 0 || value.value > 1e12)
    return hf_deck_unexpected(&reader->sources, &value, "a number from 0 to 1e12", "MULTFLT");
  HF_TRY(hf_deck_check_commas(&reader->sources, value.start, value.start + value.size));
  const char *ahead = *cursor;
  const hf_token_kind diffusion = hf_deck_token(&ahead).kind;
  if (diffusion == HF_TOKEN_NUMBER || diffusion == HF_TOKEN_DEFAULT) *cursor = ahead;
  const hf_deck_name wanted = hf_token_name(name);
  bool found = false;
  for (int p = 0; p < reader->result->patch_count; p++) {
    if (!hf_fault_is_named(&reader->result->patches[p], wanted.text)) continue;
    factors[p] = value.value;
    found = true;
  }
  if (found) return expect_slash(reader, keyword, cursor);
  return hf_fail_in(&reader->sources, name->start,
                    "MULTFLT names '%s', which is not among the FAULTS",
                    hf_excerpt_of(name->start, name->size).text);
}

// Within a section, a fault's last multiplier holds.
static hf_status read_multipliers(hf_grdecl_reader *reader, const hf_keyword *keywords) {
  hf_grdecl *result = reader->result;
  double *factors = hf_alloc(&reader->scratch, result->patch_count, sizeof *factors);
  HF_TRY(hf_arena_status(&reader->scratch));
  for (int p = 0; p < result->patch_count; p++)
    factors[p] = 1;
  int records = 0;
  for (const hf_keyword *keyword = keywords; keyword; keyword = keyword->next) {
    if (strcmp(keyword->name.text, "MULTFLT") != 0) continue;
    const char *cursor = keyword->data;
    for (hf_token name; (name = hf_deck_token(&cursor)).kind != HF_TOKEN_SLASH;) {
      if (++records > MAX_MULTIPLIERS)
        return hf_fail_in(&reader->sources, name.start, "MULTFLT has over %d records",
                          MAX_MULTIPLIERS);
      HF_TRY(read_multiplier(reader, keyword, &name, &cursor, factors));
    }
  }
  for (int p = 0; p < result->patch_count; p++)
    result->patches[p].multiplier *= factors[p];
  return HF_OK;
}

hf_status hf_grdecl_read_faults(hf_grdecl_reader *reader) {
  hf_grdecl *result = reader->result;
  HF_TRY(read_patches(reader));
  HF_ALLOC(&result->grid.arena, result->patches, result->patch_count);
  HF_TRY(hf_arena_status(&result->grid.arena));
  HF_TRY(read_patches(reader));
  HF_TRY(read_multipliers(reader, reader->keywords));
  return read_multipliers(reader, reader->edits);
}

static hf_status apply_patch(const hf_fault_patch *patch, hf_corner_grid *grid) {
  const size_t count = hf_place_count(&grid->lattice);
  const int *size = grid->lattice.size;
  double **values = &grid->multiplier[patch->side];
  if (!*values) {
    if (!HF_ALLOC(&grid->arena, *values, count)) return hf_arena_status(&grid->arena);
    for (size_t place = 0; place < count; place++)
      (*values)[place] = 1;
  }
  for (int k = patch->first[2]; k <= patch->last[2]; k++)
    for (int j = patch->first[1]; j <= patch->last[1]; j++)
      for (int i = patch->first[0]; i <= patch->last[0]; i++)
        (*values)[i + size[0] * (j + size[1] * k)] *= patch->multiplier;
  return HF_OK;
}

hf_status hf_grdecl_apply_faults(hf_grdecl *grdecl) {
  for (int p = 0; p < grdecl->patch_count; p++)
    if (grdecl->patches[p].multiplier != 1) HF_TRY(apply_patch(&grdecl->patches[p], &grdecl->grid));
  return HF_OK;
}
