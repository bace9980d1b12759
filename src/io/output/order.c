#include "io/output/order.h"

#include <string.h>

// Rank r holds the rows whose ids lie in [r * span, (r + 1) * span).
static int64_t id_span(const hf_mesh *mesh) {
  return mesh->id_limit / mesh->ranks + 1;
}

static int start_each(int ranks, const int counts[], int starts[]) {
  int total = 0;
  for (int rank = 0; rank < ranks; rank++) {
    starts[rank] = total;
    total += counts[rank];
  }
  return total;
}

static void place_cells(hf_order *order) {
  const hf_mesh *mesh = order->mesh;
  const int64_t span = id_span(mesh);
  for (int cell = 0; cell < mesh->cell_count; cell++)
    order->cell_slot[cell] = order->cell_counts[mesh->cell_id[cell] / span]++;
  start_each(mesh->ranks, order->cell_counts, order->cell_starts);
  for (int cell = 0; cell < mesh->cell_count; cell++)
    order->cell_slot[cell] += order->cell_starts[mesh->cell_id[cell] / span];
}

static hf_status place_rows(hf_order *order, hf_arena *scratch) {
  const hf_mesh *mesh = order->mesh;
  const int64_t span = id_span(mesh);
  int64_t *sent = NULL, *received = NULL;
  int *slot_after = NULL; // by id within the span: its slot plus one, or 0 for a removed cell
  HF_ALLOC(scratch, sent, mesh->cell_count);
  HF_ALLOC(scratch, received, order->row_count);
  HF_ALLOC(scratch, slot_after, span);
  HF_TRY(hf_agree(mesh->comm, hf_arena_status(scratch)));

  for (int cell = 0; cell < mesh->cell_count; cell++)
    sent[order->cell_slot[cell]] = mesh->cell_id[cell];
  MPI_Alltoallv(sent, order->cell_counts, order->cell_starts, MPI_INT64_T, received,
                order->row_counts, order->row_starts, MPI_INT64_T, mesh->comm);
  for (int slot = 0; slot < order->row_count; slot++)
    slot_after[received[slot] % span] = slot + 1;
  int row = 0;
  for (int64_t id = 0; id < span; id++)
    if (slot_after[id]) order->row_slot[row++] = slot_after[id] - 1;
  return HF_OK;
}

hf_status hf_order_create(const hf_mesh *mesh, hf_arena *arena, hf_order *order) {
  *order = (hf_order){.mesh = mesh};
  HF_ALLOC(arena, order->cell_slot, mesh->cell_count);
  HF_ALLOC(arena, order->cell_counts, mesh->ranks);
  HF_ALLOC(arena, order->cell_starts, mesh->ranks);
  HF_ALLOC(arena, order->row_counts, mesh->ranks);
  HF_ALLOC(arena, order->row_starts, mesh->ranks);
  HF_TRY(hf_agree(mesh->comm, hf_arena_status(arena)));

  place_cells(order);
  MPI_Alltoall(order->cell_counts, 1, MPI_INT, order->row_counts, 1, MPI_INT, mesh->comm);
  order->row_count = start_each(mesh->ranks, order->row_counts, order->row_starts);
  const int64_t rows = order->row_count;
  MPI_Scan(&rows, &order->first_row, 1, MPI_INT64_T, MPI_SUM, mesh->comm);
  order->first_row -= rows;
  HF_ALLOC(arena, order->row_slot, order->row_count);
  HF_TRY(hf_agree(mesh->comm, hf_arena_status(arena)));

  hf_arena scratch = {0};
  const hf_status status = place_rows(order, &scratch);
  hf_arena_free(&scratch);
  return status;
}

// One end of an exchange.
typedef struct {
  int count;
  const int *slot, *counts, *starts;
} end;

static end cell_end(const hf_order *order) {
  return (end){order->mesh->cell_count, order->cell_slot, order->cell_counts, order->cell_starts};
}

static end row_end(const hf_order *order) {
  return (end){order->row_count, order->row_slot, order->row_counts, order->row_starts};
}

// A few columns at a time, so that the copies on the way stay small.
static hf_status exchange(MPI_Comm comm, size_t width, end from, const double *in, end to,
                          double *out) {
  const size_t most = width < 16 ? width : 16;
  hf_arena scratch = {0};
  double *sent = hf_alloc(&scratch, from.count, most * sizeof *in);
  double *received = hf_alloc(&scratch, to.count, most * sizeof *in);
  const hf_status status = hf_agree(comm, hf_arena_status(&scratch));
  for (size_t first = 0; first < width && status == HF_OK; first += most) {
    const size_t count = width - first < most ? width - first : most;
    for (int i = 0; i < from.count; i++)
      memcpy(sent + from.slot[i] * count, in + i * width + first, count * sizeof *in);
    MPI_Datatype row = MPI_DATATYPE_NULL;
    MPI_Type_contiguous((int)count, MPI_DOUBLE, &row);
    MPI_Type_commit(&row);
    MPI_Alltoallv(sent, from.counts, from.starts, row, received, to.counts, to.starts, row, comm);
    MPI_Type_free(&row);
    for (int i = 0; i < to.count; i++)
      memcpy(out + i * width + first, received + to.slot[i] * count, count * sizeof *in);
  }
  hf_arena_free(&scratch);
  return status;
}

hf_status hf_order_to_rows(const hf_order *order, int width, const double *by_cell,
                           double *by_row) {
  return exchange(order->mesh->comm, width, cell_end(order), by_cell, row_end(order), by_row);
}

hf_status hf_order_to_cells(const hf_order *order, int width, const double *by_row,
                            double *by_cell) {
  return exchange(order->mesh->comm, width, row_end(order), by_row, cell_end(order), by_cell);
}
