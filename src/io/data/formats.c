#include "io/data/formats.h"

#include <string.h>

void hf_data_choose(hf_data *data, const hf_data_request *request, int rank) {
  data->keyword = request->keywords[rank];
  if (rank > 0)
    hf_data_remark(data, "it has no %s, so %s is read", request->keywords[0], data->keyword);
}

hf_status hf_data_blame(const hf_data *data, hf_status status) {
  return status == HF_OK ? HF_OK
                         : hf_fail(status, "%s: %s", data->sources->text.path, hf_message());
}

bool hf_data_nests(const int mesh[3], const int grid[3]) {
  return mesh[0] % grid[0] == 0 && mesh[1] % grid[1] == 0 && mesh[2] % grid[2] == 0;
}

void hf_data_remark_on_shape(const hf_data_request *request, hf_data *data) {
  const int used[3] = {data->grid[0], data->grid[1],
                       request->dimension == 3 && !request->layer ? data->grid[2] : 1};
  if (request->grid[0] || request->has_window || hf_data_nests(request->mesh, used)) return;
  hf_data_remark(data,
                 "its shape makes a grid of %s, which is stretched over %s cells; give grid to "
                 "confirm or change that",
                 hf_show_grid(data->grid).text, hf_show_grid(request->mesh).text);
}

bool hf_data_seems_transposed(const hf_data_request *request, const int own[3]) {
  const int *wanted = request->grid[0] ? request->grid : request->mesh;
  const int flat[3] = {own[1], own[0], 1}, solid[3] = {own[2], own[1], own[0]};
  return !hf_data_nests(wanted, own) && hf_data_nests(wanted, own[2] == 1 ? flat : solid);
}

hf_status hf_data_check_count(const hf_data_request *request, double count) {
  if (count <= (double)request->max_values) return HF_OK;
  return hf_fail(HF_BAD_INPUT, "an array of %.0f values is too large; the limit is %lld", count,
                 (long long)request->max_values);
}

static hf_status fit_given_grid(const int grid[3], int64_t count) {
  if ((double)count == hf_grid_size(grid)) return HF_OK;
  return hf_fail(HF_BAD_INPUT, "found %lld values, but the grid of %d x %d x %d needs %.0f",
                 (long long)count, grid[0], grid[1], grid[2], hf_grid_size(grid));
}

hf_status hf_data_fit_grid(const hf_data_request *request, int64_t count, int grid[3]) {
  HF_TRY(hf_data_check_count(request, (double)count));
  memcpy(grid, request->grid, sizeof request->grid);
  if (grid[0]) return fit_given_grid(grid, count);

  const int64_t cells = (int64_t)request->mesh[0] * request->mesh[1];
  if (cells == 0)
    return hf_fail(HF_BAD_INPUT,
                   "found %lld values, but not their layout; give grid: [nx, ny] or [nx, ny, nz]",
                   (long long)count);
  // One layer will do for them all.
  const bool whole_layers = count > 0 && count % cells == 0;
  const bool fits = count == cells || (double)count == hf_grid_size(request->mesh);
  if (!whole_layers || (!fits && !request->layer))
    return hf_fail(HF_BAD_INPUT, "found %lld values, but mesh.cells of %s needs %.0f; %s",
                   (long long)count, hf_show_grid(request->mesh).text, hf_grid_size(request->mesh),
                   whole_layers && request->dimension == 2
                       ? "choose a layer, or give the data's own grid"
                       : "if the data have another layout, give it as grid");
  memcpy(grid, request->mesh, sizeof request->mesh);
  grid[2] = (int)(count / cells);
  return HF_OK;
}

static int row_length(const int grid[3]) {
  if (grid[0] > 1) return grid[0];
  return grid[1] > 1 ? grid[1] : grid[2];
}

hf_status hf_data_own_grid(const hf_data_request *request, const int own[3], int grid[3]) {
  HF_TRY(hf_data_check_count(request, hf_grid_size(own)));
  memcpy(grid, request->grid[0] ? request->grid : own, sizeof request->grid);
  HF_TRY(fit_given_grid(grid, (int64_t)hf_grid_size(own)));
  if (row_length(own) == row_length(grid) || row_length(own) == hf_grid_size(own)) return HF_OK;
  return hf_fail(HF_BAD_INPUT,
                 "the file's own grid is %d x %d x %d, not %d x %d x %d; a row runs along x",
                 own[0], own[1], own[2], grid[0], grid[1], grid[2]);
}
