// Which grid a table of numbers lies on. Its rows may be the grid's, or a list wrapped over lines.
#include "io/data/formats.h"
#include "io/data/table.h"

#include <string.h>

static const int spe10_grid[3] = {60, 220, 85};

// SPE10's spe_perm.dat holds kx for the whole grid, then ky, then kz. Returns which is wanted, or
// -1 for a file of another kind.
static int permeability_block(const hf_data_request *request, int64_t count) {
  static const char *const names[] = {"PERMX", "PERMY", "PERMZ"};
  if ((double)count != 3 * hf_grid_size(request->grid)) return -1;
  if (request->grid[2] == 1 && !request->keyword_given) return -1;
  for (int block = 0; block < 3; block++)
    if (strcmp(request->keywords[0], names[block]) == 0) return block;
  return -1;
}

static bool fills_mesh(const hf_table *table, const hf_data_request *request) {
  const int64_t nx = request->mesh[0], ny = request->mesh[1];
  if (nx == 0) return false;
  if (request->layer > 1 || (request->layer && table->columns <= nx))
    return table->count % (nx * ny) == 0;
  return table->count == nx * ny && table->columns < nx && table->columns != ny;
}

// Whether the table more likely has lost or gained rows than has a grid of its own.
static bool just_misses_mesh(const hf_table *table, const hf_data_request *request) {
  const int64_t nx = request->mesh[0], ny = request->mesh[1];
  if (nx == 0 || request->has_window || table->count == nx * ny) return false;
  if (table->columns == nx) return table->rows % ny != 0 && ny % table->rows != 0;
  if (table->rows == ny) return table->columns % nx != 0 && nx % table->columns != 0;
  return table->columns < nx && table->rows > 2 * ny;
}

static hf_status choose_grid(const hf_table *table, const hf_data_request *request, hf_data *data) {
  const bool has_shape = !table->ragged_row && table->rows > 1 && table->columns > 1;
  const int own[3] = {(int)table->columns, (int)table->rows, 1};
  // Rows and columns cannot show how many layers there are.
  if (!has_shape || request->grid[0] || request->dimension == 3 || fills_mesh(table, request) ||
      just_misses_mesh(table, request))
    HF_TRY(hf_data_fit_grid(request, table->count, data->grid));
  else
    HF_TRY(hf_data_own_grid(request, own, data->grid));

  const int *wanted = request->grid[0] ? request->grid : request->mesh;
  if (has_shape && !data->keyword && hf_data_seems_transposed(request, own))
    hf_data_remark(data,
                   "it has %d rows of %d values, and the %s has %d rows of %d: is it transposed?",
                   own[1], own[0], request->grid[0] ? "grid" : "mesh", wanted[1], wanted[0]);
  else if (has_shape && !request->grid[0] && own[0] != data->grid[0])
    hf_data_remark(data, "its lines of %d values are read as one list over mesh.cells", own[0]);
  else
    hf_data_remark_on_shape(request, data);
  return HF_OK;
}

// Sets `first` to the place in the table of the grid's first value.
static hf_status lay_out(hf_table table, hf_data_request request, int64_t *first, hf_data *data) {
  const double count = (double)table.count;
  const bool is_spe10 = count == hf_grid_size(spe10_grid) || count == 3 * hf_grid_size(spe10_grid);
  if (!request.grid[0] && is_spe10 && (table.columns <= 6 || request.layer))
    memcpy(request.grid, spe10_grid, sizeof spe10_grid);
  else if (!request.grid[0] && !request.layer && request.mesh[2] > 1 &&
           count == 3 * hf_grid_size(request.mesh))
    memcpy(request.grid, request.mesh, sizeof request.mesh);
  const int block = permeability_block(&request, table.count);
  if (block >= 0) {
    table.count /= 3;
    *first = block * table.count;
    data->keyword = request.keywords[0];
  }
  if (block >= 0 || memcmp(request.grid, spe10_grid, sizeof spe10_grid) == 0)
    data->order = HF_TOP_FIRST;
  if (choose_grid(&table, &request, data) == HF_OK) return HF_OK;
  if (*data->remark) hf_set_message("%s (%s)", hf_message(), data->remark);
  if (!table.ragged_row) return hf_data_blame(data, HF_BAD_INPUT);
  return hf_fail_in(table.source, NULL, "%s. Line %d differs in length from the first row",
                    hf_message(), hf_text_line(&table.source->text, table.ragged_row));
}

// A first row or column that counts 0, 1, 2, ... only numbers the others, unless the grid needs it.
// One that counts 1, 2, 3, ... may well be rock.
static void drop_labels(hf_table *table, double expected, hf_data *data) {
  if (table->ragged_row || table->has_index || (double)table->count == expected) return;
  if (table->rows < 2 || table->columns < 2) return;
  const bool is_row = table->columns > 2 && hf_table_row_counts_from(table) >= 0;
  const int from = is_row            ? hf_table_row_counts_from(table)
                   : table->rows > 2 ? hf_table_column_counts_from(table)
                                     : -1;
  if (from < 0) return;
  const bool is_label = from == 0;
  if (is_label) (is_row ? hf_table_drop_row : hf_table_drop_column)(table);
  hf_data_remark(data, "its first %s counts up from %d, and is %s", is_row ? "row" : "column", from,
                 is_label ? "left out" : "read as data; remove it if it only numbers the others");
}

// No heading has matched the keyword, so every column is about to become rock.
static hf_status check_headings(const hf_table *table, const hf_data_request *request,
                                double expected, hf_data *data) {
  const char *keyword = request->keywords[0];
  const bool has_names = hf_table_has_names(table);
  const hf_excerpt header = hf_excerpt_of(table->header ? table->header : "",
                                          table->header ? strcspn(table->header, "\n") : 0);
  const bool is_titled = strcasestr(header.text, keyword) && !has_names;
  const bool is_usual = hf_name_among(keyword, "PERMX PERMY PERMZ PORO ACTNUM SWAT") && !has_names;
  if (request->keyword_given && !is_titled && !is_usual)
    return hf_fail_in(table->source, table->header,
                      "no column has the heading %s%s%s%s; give another keyword, or none", keyword,
                      *header.text ? " in '" : "", header.text, *header.text ? "'" : "");
  if (!has_names || (double)table->count == expected) return HF_OK;
  if (table->separator)
    return hf_fail_in(table->source, table->header,
                      "the columns have headings, '%s'; name the wanted one with keyword, or give "
                      "grid to read them all",
                      header.text);
  hf_data_remark(data,
                 "all its columns are read as data; if '%s' names them, choose one with keyword",
                 header.text);
  return HF_OK;
}

hf_status hf_data_from_table(hf_arena *arena, const hf_data_request *request, hf_data *data) {
  const double expected = hf_grid_size(request->grid[0] ? request->grid : request->mesh);
  hf_table table;
  int64_t first = 0;
  HF_TRY(hf_table_scan(data->sources, expected, &table));
  HF_TRY(hf_data_blame(data, hf_data_check_count(request, (double)table.count)));
  HF_TRY(check_headings(&table, request, expected, data));
  drop_labels(&table, expected, data);
  HF_TRY(lay_out(table, *request, &first, data));

  HF_ALLOC(arena, data->values, (size_t)table.count);
  HF_ALLOC(arena, data->origin, (size_t)table.count);
  HF_TRY(hf_arena_status(arena));
  HF_TRY(hf_table_fill(&table, data->values, data->origin));
  data->values += first;
  data->origin += first;
  return HF_OK;
}
