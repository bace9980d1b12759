// Only rank 0 may hold anything of global size. These calls are how the others get at it. All are
// collective, and rank 0 serves one rank at a time.
#ifndef HF_MESH_ROOT_H
#define HF_MESH_ROOT_H

#include "base/arena.h"

// Items that rank 0 makes as it hands them out. The other ranks need only give the size.
typedef struct {
  size_t size;
  int count;
  int (*rank_of)(const void *context, int i); // or -1 for nobody
  void (*make)(const void *context, int i, void *item);
  const void *context;
} hf_stock;

typedef struct {
  int count;
  void *items; // in the order of the stock
} hf_hand;

// The items belong to the arena.
hf_status hf_deal(MPI_Comm comm, hf_stock stock, hf_arena *arena, hf_hand *hand);

// values[i] = whole[index[i]], where only rank 0 has `whole`.
void hf_fetch(MPI_Comm comm, const double whole[], int count, const int index[], double values[]);

// whole[index[i]] += values[i], likewise.
void hf_collect(MPI_Comm comm, double whole[], int count, const int index[], const double values[]);

#endif
