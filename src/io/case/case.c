// Reads a case's text, and overrides its values.
#include "io/case/sections.h"
#include "io/data/data.h"
#include "io/words.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_CASE_BYTES = 16 << 20 };

static const char *next_line(const char *line) {
  line = strchrnul(line, '\n');
  return line + (*line == '\n');
}

static bool is_remark(const char *line) {
  return strchr("#\n", line[strspn(line, " \t")]);
}

// YAML forbids tabs in indentation. They are still clear in a file that never indents by spaces.
static hf_status expand_tabs(hf_arena *arena, hf_text *text) {
  bool spaced = false;
  for (const char *line = text->bytes; *line; line = next_line(line))
    spaced |= *line == ' ' && !is_remark(line);
  char *start = hf_alloc(arena, 2 * text->size + 1, 1);
  if (!start) return hf_arena_status(arena);
  char *to = start;
  for (const char *line = text->bytes; *line; line = next_line(line)) {
    const size_t indent = !spaced || is_remark(line) ? strspn(line, " \t") : 0;
    for (size_t i = 0; i < indent; i++)
      to = stpcpy(to, line[i] == '\t' ? "  " : " ");
    to = mempcpy(to, line + indent, (size_t)(next_line(line) - line) - indent);
  }
  text->bytes = start;
  text->size = (size_t)(to - start);
  return HF_OK;
}

// YAML reserves a leading %, which is also a unit. Quotes it where it is the whole of a value.
static hf_status quote_percent_signs(hf_arena *arena, hf_text *text) {
  if (!strchr(text->bytes, '%')) return HF_OK;
  char *start = hf_alloc(arena, 3 * text->size + 1, 1);
  if (!start) return hf_arena_status(arena);
  char *to = start;
  char before = ':';
  for (const char *from = text->bytes; *from; from++) {
    if (*from == '%' && before == ':' && strchr(",}# \n", from[1]))
      to = stpcpy(to, "'%'");
    else
      *to++ = *from;
    if (*from != ' ') before = *from;
  }
  text->bytes = start;
  text->size = (size_t)(to - start);
  return HF_OK;
}

// Blanks out a first line of prose, unless it may be a key that has lost its colon.
static void drop_title(hf_text *text) {
  char *line = text->bytes + strspn(text->bytes, "\n");
  const size_t length = strcspn(line, ":=[{\n");
  if (line[length] != '\n' || !line[length + strspn(line + length, " \n")]) return;
  const size_t first = strcspn(line, " \n");
  const char *second = line + first + strspn(line + first, " ");
  const bool is_short = second + strcspn(second, " \n") >= line + length;
  if (is_short && hf_nearest_word(hf_excerpt_of(line, first).text, HF_CASE_KEYS).text[0]) return;
  if (!strchr("#-%&!* ", *line)) memset(line, ' ', length);
}

static hf_status parse(hf_case *input, hf_arena *scratch, hf_text *text) {
  if (text->size > MAX_CASE_BYTES)
    return hf_fail(HF_BAD_INPUT, "%s has %zu bytes; the limit for a case is %d MiB", text->path,
                   text->size, MAX_CASE_BYTES >> 20);
  HF_TRY(hf_text_decode(scratch, text));
  HF_TRY(expand_tabs(scratch, text));
  HF_TRY(quote_percent_signs(scratch, text));
  drop_title(text);
  HF_TRY(hf_yaml_parse(&input->arena, text, true, &input->root));
  input->root->line = 0;
  if (input->root->kind == HF_NODE_MAP) return HF_OK;
  return hf_fail_at(input->root, "%s; a case is a map with the keys %s",
                    input->root->kind == HF_NODE_EMPTY ? "the file is empty" : "this is not a case",
                    hf_word_list(HF_CASE_KEYS, "and").text);
}

// `origin` is the file beside which paths are looked for.
static hf_status create(MPI_Comm comm, hf_arena *scratch, hf_text text, const char *origin,
                        hf_case **input) {
  HF_TRY(hf_arena_status(scratch));
  hf_case *created = *input = calloc(1, sizeof *created);
  if (!created) return hf_fail(HF_FAILED, "out of memory");
  created->comm = comm;
  created->path = hf_copy_string(&created->arena, origin);
  text.path = hf_copy_string(&created->arena, text.path);
  HF_TRY(hf_arena_status(&created->arena));
  return parse(created, scratch, &text);
}

static hf_status conclude(MPI_Comm comm, hf_status status, hf_arena *scratch, hf_case **input) {
  hf_arena_free(scratch);
  status = hf_agree(comm, status);
  if (status == HF_OK) return HF_OK;
  hf_case_free(*input);
  *input = NULL;
  return status;
}

hf_status hf_case_read(MPI_Comm comm, const char *path, hf_case **input) {
  hf_arena scratch = {0};
  hf_text text;
  *input = NULL;
  hf_status status = hf_text_share(comm, &scratch, path, &text);
  if (status == HF_OK) status = create(comm, &scratch, text, path, input);
  return conclude(comm, status, &scratch, input);
}

hf_status hf_case_parse(MPI_Comm comm, const char *text, const char *folder, hf_case **input) {
  hf_arena scratch = {0};
  const hf_text copy = {"case", hf_copy_string(&scratch, text), strlen(text)};
  const size_t size = (folder ? strlen(folder) : 0) + sizeof "/";
  char *origin = hf_alloc(&scratch, size, 1);
  if (origin && size > sizeof "/") snprintf(origin, size, "%s/", folder);
  *input = NULL;
  return conclude(comm, create(comm, &scratch, copy, origin, input), &scratch, input);
}

hf_status hf_case_set(hf_case *input, const char *key, const char *value) {
  hf_text text = {"--set", hf_copy_string(&input->arena, value), strlen(value)};
  hf_node *node = NULL;
  HF_TRY(hf_arena_status(&input->arena));
  hf_status status = hf_text_decode(&input->arena, &text);
  if (status == HF_OK) status = quote_percent_signs(&input->arena, &text);
  if (status == HF_OK) status = hf_yaml_parse(&input->arena, &text, false, &node);
  if (status == HF_OK) return hf_node_set(&input->arena, input->root, key, node);
  return hf_fail(status, "%s (for %s)", hf_message(), hf_excerpt_of(key, strlen(key)).text);
}

hf_status hf_case_set_field(hf_case *input, const char *key, const int grid[3],
                            const double *values) {
  int rank = 0;
  MPI_Comm_rank(input->comm, &rank);
  if (grid[0] < 1 || grid[1] < 1 || grid[2] < 1 || hf_grid_size(grid) > HF_MAX_DATA_VALUES ||
      (!values && rank == 0))
    return hf_fail(HF_BAD_INPUT, "%s: a field of %s is not allowed; it needs 1 to %d values", key,
                   hf_show_grid(grid).text, HF_MAX_DATA_VALUES);
  const size_t count = (size_t)hf_grid_size(grid);
  hf_node node = {HF_NODE_ARRAY, .source = "field", .grid = {grid[0], grid[1], grid[2]}};
  if (rank != 0) return hf_node_set(&input->arena, input->root, key, &node);
  // An ensemble sets the same field again and again, and must not grow.
  const hf_node *old = hf_node_find(input->root, key);
  if (old && hf_grid_size(old->grid) >= hf_grid_size(grid))
    node.values = old->values;
  else if (!HF_ALLOC(&input->arena, node.values, count))
    return hf_arena_status(&input->arena);
  memcpy(node.values, values, count * sizeof *values);
  return hf_node_set(&input->arena, input->root, key, &node);
}

void hf_case_free(hf_case *input) {
  if (!input) return;
  hf_arena_free(&input->arena);
  free(input);
}
