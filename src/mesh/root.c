#include "mesh/root.h"

enum { ROOT_TAG = 4714, CHUNK = 4096 };

typedef struct {
  int rank, ranks;
  int *counts, *order; // on rank 0: by rank, and the items in the order of their ranks
  char *parcel;        // for another rank
} dealer;

static hf_status sort_stock(hf_stock stock, hf_arena *scratch, dealer *d) {
  int *next = hf_alloc(scratch, d->ranks, sizeof *next);
  HF_ALLOC(scratch, d->counts, d->ranks);
  HF_ALLOC(scratch, d->order, stock.count);
  HF_TRY(hf_arena_status(scratch));
  for (int i = 0; i < stock.count; i++) {
    const int rank = stock.rank_of(stock.context, i);
    if (rank >= 0) d->counts[rank]++;
  }
  int most = 0;
  for (int rank = 1; rank < d->ranks; rank++) {
    next[rank] = next[rank - 1] + d->counts[rank - 1];
    if (d->counts[rank] > most) most = d->counts[rank];
  }
  for (int i = 0; i < stock.count; i++) {
    const int rank = stock.rank_of(stock.context, i);
    if (rank >= 0) d->order[next[rank]++] = i;
  }
  d->parcel = hf_alloc(scratch, most, stock.size);
  return hf_arena_status(scratch);
}

static hf_status deal(MPI_Comm comm, hf_stock stock, hf_arena *scratch, hf_arena *arena,
                      hf_hand *hand) {
  dealer d = {0};
  MPI_Comm_rank(comm, &d.rank);
  MPI_Comm_size(comm, &d.ranks);
  HF_TRY(hf_agree(comm, d.rank == 0 ? sort_stock(stock, scratch, &d) : HF_OK));
  MPI_Scatter(d.counts, 1, MPI_INT, &hand->count, 1, MPI_INT, 0, comm);
  hand->items = hf_alloc(arena, hand->count, stock.size);
  HF_TRY(hf_agree(comm, hf_arena_status(arena)));

  MPI_Datatype item = MPI_DATATYPE_NULL;
  MPI_Type_contiguous((int)stock.size, MPI_BYTE, &item);
  MPI_Type_commit(&item);
  if (d.rank > 0 && hand->count > 0)
    MPI_Recv(hand->items, hand->count, item, 0, ROOT_TAG, comm, MPI_STATUS_IGNORE);
  for (int rank = 0, next = 0; d.counts && d.order && rank < d.ranks; rank++) {
    char *items = rank == 0 ? hand->items : d.parcel;
    for (int i = 0; i < d.counts[rank]; i++)
      stock.make(stock.context, d.order[next++], items + i * stock.size);
    if (rank > 0 && d.counts[rank] > 0) MPI_Send(items, d.counts[rank], item, rank, ROOT_TAG, comm);
  }
  MPI_Type_free(&item);
  return HF_OK;
}

hf_status hf_deal(MPI_Comm comm, hf_stock stock, hf_arena *arena, hf_hand *hand) {
  hf_arena scratch = {0};
  *hand = (hf_hand){0};
  const hf_status status = deal(comm, stock, &scratch, arena, hand);
  hf_arena_free(&scratch);
  return status;
}

// A rank sends its indices in chunks, of which the last is not full. Equal ones in a row, as from
// the children of a coarse cell, go as one.
typedef struct {
  int count, index[CHUNK];
  double value[CHUNK];
} chunk;

// Takes the indices from `first` on, with the sums of any values. Returns where it stopped.
static int fill_chunk(int first, int count, const int index[], const double values[], chunk *c) {
  int i = first;
  for (c->count = 0; i < count && c->count < CHUNK; c->count++) {
    c->index[c->count] = index[i];
    c->value[c->count] = 0;
    for (; i < count && index[i] == c->index[c->count]; i++)
      if (values) c->value[c->count] += values[i];
  }
  return i;
}

static void receive_indices(MPI_Comm comm, int rank, chunk *c) {
  MPI_Status status;
  MPI_Recv(c->index, CHUNK, MPI_INT, rank, ROOT_TAG, comm, &status);
  MPI_Get_count(&status, MPI_INT, &c->count);
}

void hf_fetch(MPI_Comm comm, const double whole[], int count, const int index[], double values[]) {
  int own = 0, ranks = 1;
  MPI_Comm_rank(comm, &own);
  MPI_Comm_size(comm, &ranks);
  chunk c = {.count = CHUNK};
  for (int i = 0; own > 0 && c.count == CHUNK;) {
    const int end = fill_chunk(i, count, index, NULL, &c);
    MPI_Sendrecv(c.index, c.count, MPI_INT, 0, ROOT_TAG, c.value, c.count, MPI_DOUBLE, 0, ROOT_TAG,
                 comm, MPI_STATUS_IGNORE);
    for (int at = 0; i < end; i++) {
      at += index[i] != c.index[at];
      values[i] = c.value[at];
    }
  }
  if (own > 0) return;
  for (int i = 0; i < count; i++)
    values[i] = whole[index[i]];
  for (int rank = 1; rank < ranks; rank += c.count < CHUNK) {
    receive_indices(comm, rank, &c);
    for (int i = 0; i < c.count; i++)
      c.value[i] = whole[c.index[i]];
    MPI_Send(c.value, c.count, MPI_DOUBLE, rank, ROOT_TAG, comm);
  }
}

void hf_collect(MPI_Comm comm, double whole[], int count, const int index[],
                const double values[]) {
  int own = 0, ranks = 1;
  MPI_Comm_rank(comm, &own);
  MPI_Comm_size(comm, &ranks);
  chunk c = {.count = CHUNK};
  for (int i = 0; own > 0 && c.count == CHUNK;) {
    i = fill_chunk(i, count, index, values, &c);
    MPI_Send(c.index, c.count, MPI_INT, 0, ROOT_TAG, comm);
    MPI_Send(c.value, c.count, MPI_DOUBLE, 0, ROOT_TAG, comm);
  }
  if (own > 0) return;
  for (int i = 0; i < count; i++)
    whole[index[i]] += values[i];
  for (int rank = 1; rank < ranks; rank += c.count < CHUNK) {
    receive_indices(comm, rank, &c);
    MPI_Recv(c.value, c.count, MPI_DOUBLE, rank, ROOT_TAG, comm, MPI_STATUS_IGNORE);
    for (int i = 0; i < c.count; i++)
      whole[c.index[i]] += c.value[i];
  }
}
