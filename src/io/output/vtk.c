#include "io/output/vtk.h"

#include "io/number.h"
#include "io/output/shared_file.h"

#include <inttypes.h>

void hf_vtk_init(hf_vtk *vtk, const hf_problem *problem, const hf_sampler *sampler) {
  *vtk = (hf_vtk){0};
  hf_vtk_grid_init(&vtk->grid, problem, sampler);
  vtk->array_count = hf_vtk_list_arrays(&vtk->grid, problem->output.postprocess, vtk->arrays);
}

void hf_vtk_free(hf_vtk *vtk) {
  for (int i = 0; i < vtk->array_count; i++)
    hf_vtk_share_free(&vtk->shares[i]);
}

static int well_point_count(const hf_well *well) {
  return well->point_count > 0 ? well->point_count : 1;
}

// A row for each point of each well: the well's number, and the point.
static void print_wells(FILE *stream, const hf_model *model) {
  int rows = 0;
  for (int w = 0; w < model->well_count; w++)
    rows += well_point_count(&model->wells[w]);
  fprintf(stream,
          "  <DataArray type=\"Float64\" Name=\"wells\" NumberOfTuples=\"%d\" "
          "NumberOfComponents=\"4\" format=\"ascii\">\n",
          rows);
  for (int w = 0; w < model->well_count; w++) {
    const hf_well *well = &model->wells[w];
    for (int i = 0; i < well_point_count(well); i++) {
      const double *x = well->point_count > 0 ? well->path[i] : well->at;
      char text[3][HF_NUMBER_SIZE];
      fprintf(stream, "    %d %s %s %s\n", w, hf_format_number(x[0], text[0]),
              hf_format_number(x[1], text[1]), hf_format_number(x[2], text[2]));
    }
  }
  fputs("  </DataArray>\n", stream);
}

static void print_field_data(FILE *stream, const hf_vtk_grid *grid) {
  char text[HF_NUMBER_SIZE];
  fprintf(stream,
          "<FieldData>\n"
          "  <DataArray type=\"Float64\" Name=\"TimeValue\" NumberOfTuples=\"1\" "
          "format=\"ascii\">%s</DataArray>\n",
          hf_format_number(hf_sim_totals(grid->sampler->sim)->time, text));
  if (grid->model->well_count > 0) print_wells(stream, grid->model);
  fputs("</FieldData>\n", stream);
}

// Spaces make up for the offset's digits, so that the length of the XML is known before they are.
static void print_array(FILE *stream, const hf_vtk_array *array, int64_t offset) {
  char quoted[HF_NUMBER_SIZE];
  snprintf(quoted, sizeof quoted, "\"%" PRId64 "\"", offset);
  fprintf(stream, "  <DataArray type=\"%s\" Name=\"%s\" ", hf_vtk_type_name(array->type),
          array->name);
  if (array->components > 1) fprintf(stream, "NumberOfComponents=\"%d\" ", array->components);
  fprintf(stream, "format=\"appended\" offset=%-17s/>\n", quoted);
}

static void print_piece(FILE *stream, const hf_vtk *vtk) {
  const int64_t cells = vtk->grid.sampler->mesh->global_cell_count;
  fprintf(stream, "<Piece NumberOfPoints=\"%" PRId64 "\" NumberOfCells=\"%" PRId64 "\">\n",
          cells * vtk->grid.nodes, cells);
  for (int i = 0; i < vtk->array_count; i++) {
    const hf_vtk_array *array = &vtk->arrays[i];
    if (i == 0)
      fprintf(stream, "<%s Scalars=\"%s\">\n", array->section, array->name);
    else if (strcmp(array->section, array[-1].section) != 0)
      fprintf(stream, "</%s>\n<%s>\n", array[-1].section, array->section);
    print_array(stream, array, vtk->offsets[i]);
  }
  fprintf(stream, "</%s>\n</Piece>\n", vtk->arrays[vtk->array_count - 1].section);
}

// All that precedes the data, on rank 0.
static void print_xml(FILE *stream, const void *context) {
  const hf_vtk *vtk = context;
  if (vtk->grid.sampler->mesh->rank > 0) return;
  fprintf(stream,
          "<?xml version=\"1.0\"?>\n"
          "<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"%s\" "
          "header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\">\n"
          "<UnstructuredGrid>\n",
          __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? "LittleEndian" : "BigEndian");
  print_field_data(stream, &vtk->grid);
  print_piece(stream, vtk);
  fputs("</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_", stream);
}

// From the last: meshio rewrites the offsets one by one as it goes through the data, and would
// otherwise now and then take a rewritten one for the next.
static hf_status append_arrays(hf_vtk *vtk, hf_shared_file *file) {
  const int64_t start = file->size;
  for (int i = vtk->array_count - 1; i >= 0; i--) {
    hf_vtk_share *share = &vtk->shares[i];
    if (!share->table) HF_TRY(hf_vtk_encode(&vtk->grid, &vtk->arrays[i], share));
    vtk->offsets[i] = file->size - start;
    hf_shared_append(file, share->table, share->table_size);
    hf_shared_append(file, share->blocks.bytes, share->blocks.size);
    if (vtk->arrays[i].field) hf_vtk_share_free(share);
  }
  return HF_OK;
}

hf_status hf_vtk_write(hf_vtk *vtk, const char *path) {
  static const char closing[] = "\n</AppendedData>\n</VTKFile>\n";
  hf_shared_file file;
  HF_TRY(hf_shared_create(vtk->grid.sampler->mesh->comm, path, &file));
  hf_buffer xml = {0};
  hf_shared_require(&file, hf_buffer_print(&xml, print_xml, vtk));
  const int64_t xml_offset = hf_shared_reserve(&file, xml.size);
  hf_shared_require(&file, append_arrays(vtk, &file));
  hf_shared_append(&file, closing, file.rank == 0 ? strlen(closing) : 0);
  hf_shared_require(&file, hf_buffer_print(&xml, print_xml, vtk));
  hf_shared_write(&file, xml_offset, xml.bytes, xml.size);
  hf_buffer_free(&xml);
  return hf_shared_commit(&file);
}
