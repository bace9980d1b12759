// Finds the sections of a Gmsh file, and turns what they say into a checked mesh.
#include "io/gmsh.h"

#include "io/gmsh/sections.h"
#include "mesh/check.h"

#include <string.h>
#include <strings.h>

static bool line_is(const hf_text *line, const char *prefix, const char *name, size_t size) {
  const size_t skip = strlen(prefix);
  return line->size == skip + size && strncasecmp(line->bytes, prefix, skip) == 0 &&
         strncasecmp(line->bytes + skip, name, size) == 0;
}

static bool has_more(const hf_scanner *scanner) {
  return hf_scan_ok(scanner) && scanner->at < scanner->text.bytes + scanner->text.size;
}

// Returns false for a section that is of no use here.
static bool read_body(hf_gmsh_reader *reader, const hf_text *opening) {
  static const struct {
    const char *name;
    void (*read)(hf_gmsh_reader *);
  } sections[] = {{"MeshFormat", hf_gmsh_read_format},
                  {"PhysicalNames", hf_gmsh_read_names},
                  {"Entities", hf_gmsh_read_entities},
                  {"PartitionedEntities", hf_gmsh_read_partitioned_entities},
                  {"Nodes", hf_gmsh_read_nodes},
                  {"ParametricNodes", hf_gmsh_read_parametric_nodes},
                  {"Elements", hf_gmsh_read_elements}};
  if (line_is(opening, "$", "NOD", 3))
    hf_scan_fail(&reader->scanner,
                 "this is format 1; save the mesh as 2.2 or 4.1 (gmsh -format msh41)");
  for (size_t i = 0; i < sizeof sections / sizeof *sections; i++) {
    if (!line_is(opening, "$", sections[i].name, strlen(sections[i].name))) continue;
    if (i > 0 && reader->version == 0)
      hf_scan_fail(&reader->scanner, "$MeshFormat must come before $%s", sections[i].name);
    else
      sections[i].read(reader);
    reader->scanner.binary = false;
    return true;
  }
  return false;
}

static void read_section(hf_gmsh_reader *reader, const hf_text *opening) {
  hf_scanner *scanner = &reader->scanner;
  const bool was_read = read_body(reader, opening);
  const hf_excerpt name = hf_excerpt_of(opening->bytes + 1, opening->size - 1);
  while (has_more(scanner)) {
    const hf_text line = hf_scan_line(scanner);
    if (line_is(&line, "$End", opening->bytes + 1, opening->size - 1)) return;
    if (was_read && line.size > 0)
      hf_scan_fail(scanner, "expected $End%s, but found '%s'", name.text,
                   scanner->is_binary_file ? "more data"
                                           : hf_excerpt_of(line.bytes, line.size).text);
  }
  hf_scan_fail(scanner, "expected $End%s, but the file ends: it is cut short", name.text);
}

// The header is text either way, and its second value tells.
static bool is_binary(const hf_text *text) {
  const char *at = memmem(text->bytes, text->size, "$MeshFormat", strlen("$MeshFormat"));
  for (int word = 0; at && word < 2; word++) {
    at += strcspn(at, " \t\r\n");
    at += strspn(at, " \t\r\n");
  }
  return at && *at == '1';
}

static hf_status read_contents(const char *name, const char *bytes, size_t size, hf_arena *scratch,
                               hf_gmsh_reader *reader) {
  hf_text text = {.path = name, .bytes = hf_alloc(scratch, size + 1, 1), .size = size};
  HF_TRY(hf_arena_status(scratch));
  if (size > 0) memcpy(text.bytes, bytes, size);
  const bool binary = is_binary(&text);
  if (!binary) HF_TRY(hf_text_decode(scratch, &text));

  hf_scanner *scanner = &reader->scanner;
  *scanner =
      (hf_scanner){.text = text, .at = text.bytes, .last = text.bytes, .is_binary_file = binary};
  while (has_more(scanner)) { // like Gmsh, pass over anything between sections
    const hf_text line = hf_scan_line(scanner);
    if (line.bytes[0] == '$') read_section(reader, &line);
  }
  if (hf_scan_ok(scanner) && reader->version == 0)
    return hf_fail(
        HF_BAD_INPUT,
        "%s is not a Gmsh mesh: it has no $MeshFormat (gmsh -2 or -3 makes a .msh file from "
        "a .geo file). Nor is it a GRDECL file, whose keywords end in /",
        name);
  return scanner->status;
}

hf_status hf_gmsh_parse(const char *name, const char *bytes, size_t size, hf_coarse_mesh *mesh) {
  *mesh = (hf_coarse_mesh){0};
  hf_arena scratch = {0};
  hf_gmsh_reader reader = {0};
  const hf_status read = read_contents(name, bytes, size, &scratch, &reader);
  hf_arena_free(&scratch);
  hf_table_free(&reader.entity_of_tag);
  hf_status status = read == HF_OK ? hf_gmsh_assemble(&reader.contents, mesh) : read;
  hf_gmsh_contents_free(&reader.contents);
  if (status == HF_OK) status = hf_coarse_mesh_check(mesh);
  if (status == HF_OK) return HF_OK;
  hf_coarse_mesh_free(mesh);
  return read == HF_OK ? hf_fail(status, "%s: %s", name, hf_message()) : status;
}
