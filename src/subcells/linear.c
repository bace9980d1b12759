#include "subcells/linear.h"

#include "base/threads.h"

#include <math.h>

// A row's entries before and after the diagonal, one in each direction. One that is missing has the
// row's own column and no value.
typedef struct {
  int *before, *after;
  double *lower, *upper;
  double *diagonal, *per_pivot;
} row;

HF_INLINE row row_at(int dimension, const hf_linear *linear, ptrdiff_t r) {
  int *columns = linear->columns + 2 * r * dimension;
  double *entries = linear->entries + 2 * r * (dimension + 1);
  return (row){columns, columns + dimension, entries + 2, entries + 2 + dimension,
               entries, entries + 1};
}

// What the factorisation leaves out: entries between threads or ranks, and a direction's second.
typedef struct hf_loose_entry {
  int row, subcell;
  double value;
} loose_entry;

void hf_linear_init(hf_linear *linear, const hf_network *network, hf_arena *arena) {
  const size_t count = network->count;
  *linear = (hf_linear){.network = network};
  hf_room *room = network->space->transport_room;
  HF_LODGE(room, arena, linear->subcell, count);
  HF_LODGE(room, arena, linear->move, count);
  HF_ALLOC(arena, linear->row_of, network->total);
  HF_LODGE(room, arena, linear->columns, network->link_count * count);
  HF_LODGE(room, arena, linear->entries, (network->link_count + 2) * count);
  HF_ALLOC(arena, linear->loose, network->link_count * count + network->space->faults.count);
  HF_ALLOC(arena, linear->by_subcell, network->total);
  HF_LODGE(room, arena, linear->work, (HF_GMRES_VECTORS + 3) * count);
  for (int i = 0; i < network->total && linear->row_of; i++)
    linear->row_of[i] = -1;
}

// Each thread factors a block of rows, if they are many.
static int block_count(const hf_linear *linear) {
  return linear->count > 4096 ? linear->network->space->parts.count : 1;
}

static int block_start(const hf_linear *linear, int block) {
  return (int)((int64_t)linear->count * block / block_count(linear));
}

// The entry of an earlier row in a column.
HF_INLINE double upper_entry(int dimension, row a, int column) {
  double entry = 0;
  for (int d = dimension - 1; d >= 0; d--)
    entry = a.after[d] == column ? a.upper[d] : entry;
  return entry;
}

// Enters a link of row r in direction d, within a block. Returns what that adds to the pivot.
HF_INLINE double enter_link(int dimension, hf_linear *linear, const hf_linearisation *system,
                            int link, int d, int r, int first, int end) {
  const hf_network *network = linear->network;
  const row own = row_at(dimension, linear, r);
  const int beyond = network->end[link ^ 1];
  const int column = linear->row_of[beyond];
  const double scale = system->scale[linear->subcell[r]] * hf_outward(link);
  const double value = scale * system->slope[link ^ 1];
  const double diagonal = scale * system->slope[link];
  *own.diagonal += diagonal;
  if (column >= first && column < r && own.before[d] == r) {
    const row other = row_at(dimension, linear, column);
    own.before[d] = column;
    own.lower[d] = value;
    return diagonal - value * upper_entry(dimension, other, r) * *other.per_pivot;
  }
  if (column > r && column < end && own.after[d] == r) {
    own.after[d] = column;
    own.upper[d] = value;
  } else if (column >= 0
                 ? column != r
                 : beyond >= network->count && beyond < network->count + network->remote_count) {
    int place = 0;
#pragma omp atomic capture
    place = linear->loose_count++;
    linear->loose[place] = (loose_entry){r, beyond, value};
  }
  return diagonal;
}

HF_INLINE void factor_block(int link_count, hf_linear *linear, const hf_linearisation *system,
                            int first, int end, double *load) {
  const int dimension = link_count / 2;
  const hf_network *network = linear->network;
  for (int r = first; r < end; r++) {
    const int subcell = linear->subcell[r];
    const double scale = system->scale[subcell];
    const row own = row_at(dimension, linear, r);
    for (int d = 0; d < dimension; d++) {
      own.before[d] = own.after[d] = r;
      own.lower[d] = own.upper[d] = 0;
    }
    double pivot = *own.diagonal = scale * system->own_slope[subcell];
    HF_FOR_SIDES (link_count, side)
      pivot += enter_link(dimension, linear, system, hf_links_of(network, subcell)[side], side / 2,
                          r, first, end);
    // A fault's side is a wall, which leaves a place free in one of the first two directions.
    HF_FOR_FAULT_LINKS (network, subcell, link) {
      const int *taken = linear->row_of[network->end[link ^ 1]] < r ? own.before : own.after;
      pivot += enter_link(dimension, linear, system, link, taken[0] != r, r, first, end);
    }
    *own.per_pivot = 1 / fmax(pivot, 1e-12 * fabs(*own.diagonal));
    load[r] = -scale * system->residual[subcell];
  }
}

// Gives by_subcell the values of the other ranks' rows, and `absent` where they have none.
static void fetch(const hf_linear *linear, const double *x, double absent) {
  const hf_network *network = linear->network;
  for (int i = 0; i < network->remote_count; i++) {
    const int subcell = network->end[network->shared_link[i]];
    linear->by_subcell[subcell] = linear->row_of[subcell] < 0 ? absent : x[linear->row_of[subcell]];
  }
  hf_fetch_ghosts(network, linear->by_subcell);
}

static double loose_value(const hf_linear *linear, const loose_entry *entry, const double *x) {
  const int column = linear->row_of[entry->subcell];
  return column >= 0 ? x[column] : linear->by_subcell[entry->subcell];
}

HF_INLINE void multiply_block(int link_count, const hf_linear *linear, int block, const double *x,
                              double *y) {
  const int dimension = link_count / 2;
  for (int r = block_start(linear, block), end = block_start(linear, block + 1); r < end; r++) {
    const row a = row_at(dimension, linear, r);
    double sum = *a.diagonal * x[r];
    for (int d = 0; d < dimension; d++)
      sum += a.lower[d] * x[a.before[d]] + a.upper[d] * x[a.after[d]];
    y[r] = sum;
  }
}

static void multiply_blocks(const hf_linear *linear, const double *x, double *y) {
#pragma omp for nowait
  for (int block = 0; block < block_count(linear); block++)
    HF_WITH_LINK_COUNT(multiply_block, linear->network, linear, block, x, y);
}

static void multiply(void *context, const double *x, double *y) {
  const hf_linear *linear = context;
  HF_ON_THREADS(block_count(linear), multiply_blocks(linear, x, y));
  fetch(linear, x, 0);
  for (const loose_entry *entry = linear->loose; entry < linear->loose + linear->loose_count;
       entry++)
    y[entry->row] += entry->value * loose_value(linear, entry, x);
}

HF_INLINE void substitute_block(int link_count, const hf_linear *linear, int block, const double *b,
                                double *x) {
  const int dimension = link_count / 2;
  const int first = block_start(linear, block);
  const int end = block_start(linear, block + 1);
  for (int r = first; r < end; r++) {
    const row a = row_at(dimension, linear, r);
    x[r] = 0;
    double sum = *a.per_pivot * b[r];
    for (int d = 0; d < dimension; d++)
      sum -= *a.per_pivot * a.lower[d] * x[a.before[d]];
    x[r] = sum;
  }
  for (int r = end - 1; r >= first; r--) {
    const row a = row_at(dimension, linear, r);
    double sum = x[r];
    for (int d = 0; d < dimension; d++)
      sum -= *a.per_pivot * a.upper[d] * x[a.after[d]];
    x[r] = sum;
  }
}

static void substitute(const hf_linear *linear, const double *b, double *x) {
#pragma omp for nowait
  for (int block = 0; block < block_count(linear); block++)
    HF_WITH_LINK_COUNT(substitute_block, linear->network, linear, block, b, x);
}

static void precondition(void *context, const double *b, double *x) {
  hf_linear *linear = context;
  if (!linear->amg) {
    HF_ON_THREADS(block_count(linear), substitute(linear, b, x));
    return;
  }
  double *rest = linear->work + linear->count;
  double *correction = rest + linear->count;
  hf_amg_cycle(linear->amg, b, x);
  multiply(linear, x, rest);
  hf_combine(linear->count, 1, b, -1, rest);
  HF_ON_THREADS(block_count(linear), substitute(linear, rest, correction));
  hf_combine(linear->count, 1, correction, 1, x);
}

static int row_width(const hf_network *network) {
  return 1 + network->link_count + network->most_fault_links;
}

static void pack_rows(hf_linear *linear, int64_t first_row, int64_t *column, double *value) {
  const ptrdiff_t width = row_width(linear->network);
  for (int r = 0; r < linear->count; r++) {
    const row a = row_at(linear->network->link_count / 2, linear, r);
    column[r * width] = first_row + r;
    value[r * width] = *a.diagonal;
    for (int i = 0; i < linear->network->link_count; i++) { // those after follow those before
      column[r * width + 1 + i] = a.before[i] == r ? -1 : first_row + a.before[i];
      value[r * width + 1 + i] = a.lower[i];
    }
    for (int i = 1 + linear->network->link_count; i < width; i++)
      column[r * width + i] = -1;
    linear->move[r] = (double)(first_row + r);
  }
  fetch(linear, linear->move, -1);
  for (const loose_entry *entry = linear->loose; entry < linear->loose + linear->loose_count;
       entry++) {
    ptrdiff_t i = entry->row * width;
    while (column[i] >= 0)
      i++;
    column[i] = (int64_t)loose_value(linear, entry, linear->move);
    value[i] = entry->value;
  }
}

static hf_status build_multigrid(hf_linear *linear) {
  const hf_space *space = linear->network->space;
  const int64_t count = linear->count;
  int64_t end_row = 0;
  MPI_Scan(&count, &end_row, 1, MPI_INT64_T, MPI_SUM, space->mesh->comm);
  hf_arena arena = {0};
  const int width = row_width(linear->network);
  int64_t *column = NULL;
  double *value = NULL;
  HF_ALLOC(&arena, column, count * width);
  HF_ALLOC(&arena, value, count * width);
  hf_status status = hf_agree(space->mesh->comm, hf_arena_status(&arena));
  if (status == HF_OK) {
    pack_rows(linear, end_row - count, column, value);
    const hf_sparse_rows rows = {end_row - count, linear->count, width, column, value, &arena};
    status =
        hf_amg_create(space->mesh->comm, space->profile, &rows, (hf_amg_settings){0}, &linear->amg);
  }
  hf_arena_free(&arena);
  return status;
}

static hf_convergence iterate(hf_linear *linear, double reduction) {
  enum { MAX_ITERATIONS = 2 * HF_GMRES_RESTART }; // about the price of a hierarchy
  const hf_space *space = linear->network->space;
  const hf_layout layout = {space->mesh->comm, space->profile, linear->count, linear->count};
  const hf_convergence result = hf_gmres(
      &layout, (hf_operator){multiply, linear}, (hf_operator){precondition, linear}, reduction,
      MAX_ITERATIONS, linear->work, linear->move, linear->work + 3 * layout.size);
  linear->iterations += result.iterations;
  return result;
}

hf_status hf_linear_solve(hf_linear *linear, const hf_linearisation *system, double reduction) {
  enum { MULTIGRID_SOLVES = 8 };
  for (int r = 0; r < linear->count; r++)
    linear->row_of[linear->subcell[r]] = r;
  linear->loose_count = linear->iterations = 0;
#pragma omp parallel for num_threads(block_count(linear))
  for (int block = 0; block < block_count(linear); block++)
    HF_WITH_LINK_COUNT(factor_block, linear->network, linear, system, block_start(linear, block),
                       block_start(linear, block + 1), linear->work);
  if (linear->multigrid_solves == 0 && !iterate(linear, reduction).converged)
    linear->multigrid_solves = MULTIGRID_SOLVES;
  hf_status status = HF_OK;
  if (linear->multigrid_solves > 0) {
    linear->multigrid_solves--;
    status = build_multigrid(linear);
    if (status == HF_OK && !iterate(linear, reduction).converged) linear->multigrid_solves = 0;
    hf_amg_free(linear->amg);
    linear->amg = NULL;
  }
  for (int r = 0; r < linear->count; r++)
    linear->row_of[linear->subcell[r]] = -1;
  return status;
}
