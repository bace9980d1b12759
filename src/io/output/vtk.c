#include "io/output/vtk.h"

#include "io/number.h"
#include "io/output/shared_file.h"
#include "io/output/vtk_encode.h"

#include <inttypes.h>

void hf_vtk_init(hf_vtk *vtk, const hf_problem *problem, const hf_sampler *sampler) {
  *vtk = (hf_vtk){0};
  hf_vtk_grid_init(&vtk->grid, problem, sampler);
  vtk->array_count = hf_vtk_list_arrays(&vtk->grid, problem->output.postprocess, vtk->arrays);
}

void hf_vtk_free(hf_vtk *vtk) {
  for (int i = 0; i < vtk->array_count; i++)
    hf_buffer_free(&vtk->encoded[i]);
}

// ParaView mishandles Lagrange cells in several pieces unless the version is 2.2 or later.
static void print_opening(FILE *stream, double time) {
  char text[HF_NUMBER_SIZE];
  fprintf(stream,
          "<?xml version=\"1.0\"?>\n"
          "<VTKFile type=\"UnstructuredGrid\" version=\"2.2\" byte_order=\"%s\" "
          "header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\">\n"
          "<UnstructuredGrid>\n"
          "<FieldData>\n"
          "  <DataArray type=\"Float64\" Name=\"TimeValue\" NumberOfTuples=\"1\" "
          "format=\"ascii\">%s</DataArray>\n"
          "</FieldData>\n",
          __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? "LittleEndian" : "BigEndian",
          hf_format_number(time, text));
}

// Offsets are padded to one width, so that the length of the XML is known before they are.
static void print_piece(FILE *stream, const hf_vtk *vtk) {
  const int cells = vtk->grid.sampler->mesh->cell_count;
  fprintf(stream, "<Piece NumberOfPoints=\"%" PRId64 "\" NumberOfCells=\"%d\">\n",
          (int64_t)cells * vtk->grid.nodes, cells);
  for (int i = 0; i < vtk->array_count; i++) {
    const hf_vtk_array *array = &vtk->arrays[i];
    if (i == 0)
      fprintf(stream, "<%s Scalars=\"%s\">\n", array->section, array->name);
    else if (strcmp(array->section, array[-1].section) != 0)
      fprintf(stream, "</%s>\n<%s>\n", array[-1].section, array->section);
    fprintf(stream,
            "  <DataArray type=\"%s\" Name=\"%s\" NumberOfComponents=\"%d\" format=\"appended\" "
            "offset=\"%015" PRId64 "\"/>\n",
            hf_vtk_type_name(array->type), array->name, array->components, vtk->offsets[i]);
  }
  fprintf(stream, "</%s>\n</Piece>\n", vtk->arrays[vtk->array_count - 1].section);
}

// This rank's share of all that precedes the data.
static void print_xml(FILE *stream, const void *context) {
  const hf_vtk *vtk = context;
  const hf_mesh *mesh = vtk->grid.sampler->mesh;
  if (mesh->rank == 0) print_opening(stream, hf_sim_totals(vtk->grid.sampler->sim)->time);
  if (mesh->cell_count > 0) print_piece(stream, vtk);
  if (mesh->rank == mesh->ranks - 1)
    fputs("</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_", stream);
}

static void append_arrays(hf_vtk *vtk, hf_shared_file *file) {
  const int64_t start = file->size;
  for (int i = 0; i < vtk->array_count; i++) {
    hf_buffer *encoded = &vtk->encoded[i];
    if (!encoded->bytes && vtk->grid.sampler->mesh->cell_count > 0 && file->status == HF_OK)
      hf_shared_require(file, hf_vtk_encode(&vtk->grid, &vtk->arrays[i], encoded));
    vtk->offsets[i] = hf_shared_append(file, encoded->bytes, encoded->size) - start;
    if (vtk->arrays[i].field) hf_buffer_free(encoded);
  }
}

hf_status hf_vtk_write(hf_vtk *vtk, const char *path) {
  static const char closing[] = "\n</AppendedData>\n</VTKFile>\n";
  hf_shared_file file;
  HF_TRY(hf_shared_create(vtk->grid.sampler->mesh->comm, path, &file));
  hf_buffer xml = {0};
  hf_shared_require(&file, hf_buffer_print(&xml, print_xml, vtk));
  const int64_t xml_offset = hf_shared_reserve(&file, xml.size);
  append_arrays(vtk, &file);
  hf_shared_append(&file, closing, file.rank == 0 ? strlen(closing) : 0);
  hf_shared_require(&file, hf_buffer_print(&xml, print_xml, vtk));
  hf_shared_write(&file, xml_offset, xml.bytes, xml.size);
  hf_buffer_free(&xml);
  return hf_shared_commit(&file);
}
