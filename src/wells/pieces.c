// Which connected pieces of rock the wells are open to.
#include "wells/path.h"
#include "wells/wells.h"

static hf_status find_range(const hf_search *search, const hf_well *well, const int64_t label[],
                            hf_arena *arena, hf_piece_range *range) {
  hf_stubs stubs;
  HF_TRY(hf_find_stubs(search, well, arena, &stubs));
  *range = (hf_piece_range){INT64_MAX, -1};
  for (int i = 0; i < stubs.count; i++) {
    const hf_vector middle = hf_point_on(stubs.stub[i], 0.5);
    double place[3];
    for (int cell = -1; (cell = hf_next_cell_at(search, middle, cell + 1, place)) >= 0;) {
      if (label[cell] < range->least) range->least = label[cell];
      if (label[cell] > range->greatest) range->greatest = label[cell];
    }
  }
  MPI_Allreduce(MPI_IN_PLACE, &range->least, 1, MPI_INT64_T, MPI_MIN, search->mesh->comm);
  MPI_Allreduce(MPI_IN_PLACE, &range->greatest, 1, MPI_INT64_T, MPI_MAX, search->mesh->comm);
  return HF_OK;
}

hf_status hf_find_well_pieces(const hf_mesh *mesh, const hf_model *model, const int64_t label[],
                              hf_piece_range ranges[]) {
  hf_arena arena = {0};
  hf_search search;
  hf_search_init(&search, mesh, &arena);
  hf_status status = hf_agree(mesh->comm, hf_arena_status(&arena));
  for (int w = 0; w < model->well_count && status == HF_OK; w++)
    status = find_range(&search, &model->wells[w], label, &arena, &ranges[w]);
  hf_arena_free(&arena);
  return status;
}
