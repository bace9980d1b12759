#include "solve/amg.h"

#include "solve/vcycle.h"

#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>
#include <_hypre_parcsr_ls.h>

enum { MAX_LEVELS = 25 };

struct hf_amg {
  hf_arena arena;
  hf_profile *profile;
  int row_count;
  HYPRE_IJMatrix ij_matrix;
  HYPRE_IJVector ij_vector[2];
  HYPRE_ParCSRMatrix matrix;
  HYPRE_ParVector vector[2];
  HYPRE_Solver solver; // NULL once the hierarchy is compact
  hf_vcycle compact;
};

static int stop_hypre(MPI_Comm comm, int key, void *value, void *context) {
  (void)comm, (void)key, (void)value, (void)context;
  HYPRE_Finalize();
  return MPI_SUCCESS;
}

// MPI_Finalize() begins by deleting the attributes of MPI_COMM_SELF, so callers of the library need
// not know of hypre.
static void start_hypre(void) {
  static int key = MPI_KEYVAL_INVALID;
  if (key != MPI_KEYVAL_INVALID) return;
#if HYPRE_RELEASE_NUMBER >= 22900
  if (HYPRE_Initialized()) return;
#endif
  HYPRE_Init();
  MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, stop_hypre, &key, NULL);
  MPI_Comm_set_attr(MPI_COMM_SELF, key, NULL);
}

// A hypre that is built for GPUs takes all arrays to lie on the device, unless it is told
// otherwise. The setting is global, and the calling program may have its own.
typedef struct {
  HYPRE_MemoryLocation memory;
  HYPRE_ExecutionPolicy execution;
} hypre_place;

static const hypre_place host = {HYPRE_MEMORY_HOST, HYPRE_EXEC_HOST};

// Returns the place left, for the caller to go back to.
static hypre_place move_to(hypre_place place) {
  hypre_place left = host;
  HYPRE_GetMemoryLocation(&left.memory);
  HYPRE_GetExecutionPolicy(&left.execution);
  HYPRE_SetMemoryLocation(place.memory);
  HYPRE_SetExecutionPolicy(place.execution);
  return left;
}

// Compressed rows in hypre's types, and how many entries of each lie in this rank's columns.
typedef struct {
  HYPRE_Int *length, *local, *remote;
  HYPRE_BigInt *row, *column;
  HYPRE_Real *value;
} packed_rows;

static void pack_rows(const hf_sparse_rows *rows, const packed_rows *packed) {
  size_t end = 0;
  for (int i = 0; i < rows->row_count; i++) {
    const size_t start = end;
    for (size_t at = (size_t)i * rows->width; at < (size_t)(i + 1) * rows->width; at++) {
      const int64_t column = rows->column[at];
      if (column < 0) continue;
      size_t place = start;
      while (place < end && packed->column[place] != column)
        place++;
      if (place == end) {
        packed->column[end++] = (HYPRE_BigInt)column;
        const bool local = column >= rows->first_row && column < rows->first_row + rows->row_count;
        (local ? packed->local : packed->remote)[i]++;
      }
      packed->value[place] += rows->value[at];
    }
    packed->row[i] = (HYPRE_BigInt)(rows->first_row + i);
    packed->length[i] = (HYPRE_Int)(end - start);
  }
}

static hf_status assemble(MPI_Comm comm, const hf_sparse_rows *rows, hf_amg *amg) {
  hf_arena arena = {0};
  packed_rows packed;
  HF_ALLOC(&arena, packed.length, rows->row_count);
  HF_ALLOC(&arena, packed.local, rows->row_count);
  HF_ALLOC(&arena, packed.remote, rows->row_count);
  HF_ALLOC(&arena, packed.row, rows->row_count);
  HF_ALLOC(&arena, packed.column, (size_t)rows->row_count * rows->width);
  HF_ALLOC(&arena, packed.value, (size_t)rows->row_count * rows->width);
  hf_status status = hf_arena_status(&arena);
  const int64_t end = rows->first_row + rows->row_count;
  if ((HYPRE_BigInt)end != end)
    status = hf_fail(HF_FAILED, "the coarse problem needs a hypre built with 64-bit indices");
  status = hf_agree(comm, status);
  if (status == HF_OK) {
    pack_rows(rows, &packed);
    if (rows->owner) hf_arena_free(rows->owner);
    hf_profile_enter(amg->profile, HF_PHASE_COARSE_SETUP);
    const HYPRE_BigInt first = (HYPRE_BigInt)rows->first_row;
    const HYPRE_BigInt last = (HYPRE_BigInt)(end - 1);
    HYPRE_IJMatrixCreate(comm, first, last, first, last, &amg->ij_matrix);
    HYPRE_IJMatrixSetObjectType(amg->ij_matrix, HYPRE_PARCSR);
    HYPRE_IJMatrixSetDiagOffdSizes(amg->ij_matrix, packed.local, packed.remote);
    HYPRE_IJMatrixInitialize(amg->ij_matrix);
    HYPRE_IJMatrixSetValues(amg->ij_matrix, rows->row_count, packed.length, packed.row,
                            packed.column, packed.value);
    HYPRE_IJMatrixAssemble(amg->ij_matrix);
    HYPRE_IJMatrixGetObject(amg->ij_matrix, (void **)&amg->matrix);
    for (int i = 0; i < 2; i++) {
      HYPRE_IJVectorCreate(comm, first, last, &amg->ij_vector[i]);
      HYPRE_IJVectorSetObjectType(amg->ij_vector[i], HYPRE_PARCSR);
      HYPRE_IJVectorInitialize(amg->ij_vector[i]);
      HYPRE_IJVectorAssemble(amg->ij_vector[i]);
      HYPRE_IJVectorGetObject(amg->ij_vector[i], (void **)&amg->vector[i]);
    }
  }
  hf_arena_free(&arena);
  return status;
}

static void build_hierarchy(hf_amg *amg, hf_amg_settings settings) {
  HYPRE_BoomerAMGCreate(&amg->solver);
  HYPRE_BoomerAMGSetMaxIter(amg->solver, settings.cycles ? settings.cycles : 1);
  // Left to itself, hypre coarsens even a matrix that is small enough to invert.
  const bool small = hypre_ParCSRMatrixGlobalNumRows(amg->matrix) <= HF_COARSEST_ROWS;
  HYPRE_BoomerAMGSetMaxLevels(amg->solver, settings.compact && small ? 1 : MAX_LEVELS);
  HYPRE_BoomerAMGSetTol(amg->solver, 0);
  HYPRE_BoomerAMGSetKeepTranspose(amg->solver, !settings.compact);
  if (settings.compact) HYPRE_BoomerAMGSetMaxCoarseSize(amg->solver, HF_COARSEST_ROWS);
  if (settings.strong_threshold > 0)
    HYPRE_BoomerAMGSetStrongThreshold(amg->solver, settings.strong_threshold);
  HYPRE_BoomerAMGSetAggNumLevels(amg->solver, settings.aggressive);
  HYPRE_BoomerAMGSetup(amg->solver, amg->matrix, amg->vector[0], amg->vector[1]);
  // The flag is sticky and differs between ranks. The Krylov solvers judge the result instead.
  HYPRE_ClearAllErrors();
}

static int *copy_integers(hf_arena *arena, int count, const HYPRE_Int *from) {
  int *copy = NULL;
  HF_ALLOC(arena, copy, count + 1);
  for (int i = 0; i < count && copy; i++)
    copy[i] = (int)from[i];
  return copy;
}

static hf_peers copy_peers(hf_arena *arena, int count, const HYPRE_Int *rank,
                           const HYPRE_Int *start) {
  return (hf_peers){count, copy_integers(arena, count, rank),
                    copy_integers(arena, count ? count + 1 : 0, start)};
}

static hf_status copy_ghosts(hypre_ParCSRMatrix *from, hf_arena *arena, hf_ghosts *to) {
  const hypre_ParCSRCommPkg *plan = hypre_ParCSRMatrixCommPkg(from);
  *to = (hf_ghosts){
      .comm = hypre_ParCSRMatrixComm(from),
      .first = (int)hypre_CSRMatrixNumCols(hypre_ParCSRMatrixDiag(from)),
      .owners = copy_peers(arena, (int)plan->num_recvs, plan->recv_procs, plan->recv_vec_starts),
      .readers = copy_peers(arena, (int)plan->num_sends, plan->send_procs, plan->send_map_starts)};
  if (!to->readers.start) return hf_arena_status(arena);
  to->lent = copy_integers(arena, hf_lent_count(to), plan->send_map_elmts);
  HF_ALLOC(arena, to->buffer, hf_lent_count(to));
  to->requests = hf_alloc(arena, to->owners.count + to->readers.count, sizeof(MPI_Request));
  return hf_arena_status(arena);
}

// Joins hypre's two blocks, of this rank's columns and of the ghosts.
static hf_status copy_rows(hypre_ParCSRMatrix *from, hf_arena *arena, hf_local_matrix *to) {
  const hypre_CSRMatrix *blocks[2] = {hypre_ParCSRMatrixDiag(from), hypre_ParCSRMatrixOffd(from)};
  const int block_count = blocks[1]->num_cols > 0 ? 2 : 1;
  to->row_count = (int)blocks[0]->num_rows;
  size_t size = 0;
  for (int i = 0; i < block_count && to->row_count > 0; i++)
    size += blocks[i]->i[to->row_count];
  HF_ALLOC(arena, to->start, to->row_count + 1);
  HF_ALLOC(arena, to->column, size);
  HF_ALLOC(arena, to->value, size);
  HF_TRY(hf_arena_status(arena));
  for (int row = 0, end = 0; row < to->row_count; to->start[++row] = end)
    for (int i = 0; i < block_count; i++)
      for (HYPRE_Int at = blocks[i]->i[row]; at < blocks[i]->i[row + 1]; at++, end++) {
        to->column[end] = (int)blocks[i]->j[at] + i * to->ghosts.first;
        to->value[end] = blocks[i]->data[at];
      }
  return HF_OK;
}

static void release_hypre(hf_amg *amg) {
  if (amg->solver) HYPRE_BoomerAMGDestroy(amg->solver);
  if (amg->ij_matrix) HYPRE_IJMatrixDestroy(amg->ij_matrix);
  for (int i = 0; i < 2; i++)
    if (amg->ij_vector[i]) HYPRE_IJVectorDestroy(amg->ij_vector[i]);
  amg->solver = NULL;
  amg->ij_matrix = NULL;
  amg->ij_vector[0] = amg->ij_vector[1] = NULL;
}

static hf_status make_compact(MPI_Comm comm, hf_amg *amg) {
  const hypre_ParAMGData *data = (const hypre_ParAMGData *)amg->solver;
  const int level_count = (int)hypre_ParAMGDataNumLevels(data);
  hf_arena temporary = {0};
  hf_local_matrix copies[2][MAX_LEVELS]; // the matrices, and the interpolations
  hf_status status = HF_OK;
  for (int i = 0; i < 2 * level_count - 1; i++) {
    hypre_ParCSRMatrix *matrix =
        (i % 2 ? hypre_ParAMGDataPArray(data) : hypre_ParAMGDataAArray(data))[i / 2];
    hf_local_matrix *copy = &copies[i % 2][i / 2];
    if (!hypre_ParCSRMatrixCommPkg(matrix)) hypre_MatvecCommPkgCreate(matrix);
    if (status == HF_OK) status = copy_ghosts(matrix, &amg->arena, &copy->ghosts);
    copy->ghosts.profile = amg->profile;
    if (status == HF_OK) status = copy_rows(matrix, &temporary, copy);
  }
  release_hypre(amg);
  status = hf_agree(comm, status);
  if (status == HF_OK)
    status = hf_vcycle_init(&amg->compact, level_count, copies[0], copies[1], &amg->arena);
  hf_arena_free(&temporary);
  return status;
}

hf_status hf_amg_create(MPI_Comm comm, hf_profile *profile, const hf_sparse_rows *rows,
                        hf_amg_settings settings, hf_amg **amg) {
  start_hypre();
  const hypre_place callers = move_to(host);
  hf_arena arena = {0};
  HF_ALLOC(&arena, *amg, 1);
  if (*amg) **amg = (hf_amg){.arena = arena, .profile = profile, .row_count = rows->row_count};
  const hf_phase outer = profile->phase;
  hf_status status = hf_agree(comm, hf_arena_status(&arena));
  if (status == HF_OK && *amg) status = assemble(comm, rows, *amg);
  if (status == HF_OK && *amg) build_hierarchy(*amg, settings);
  if (status == HF_OK && *amg && settings.compact) status = make_compact(comm, *amg);
  hf_profile_enter(profile, outer);
  if (status != HF_OK) {
    hf_amg_free(*amg);
    *amg = NULL;
  }
  move_to(callers);
  return status;
}

void hf_amg_free(hf_amg *amg) {
  if (!amg) return;
  const hypre_place callers = move_to(host);
  release_hypre(amg);
  move_to(callers);
  hf_arena arena = amg->arena;
  hf_arena_free(&arena);
}

static void write_vector(hf_amg *amg, const double *values) {
  HYPRE_Real *data = hypre_VectorData(hypre_ParVectorLocalVector(amg->vector[0]));
  for (int i = 0; i < amg->row_count; i++)
    data[i] = values[i];
}

static void read_vector(const hf_amg *amg, double *values) {
  const HYPRE_Real *data = hypre_VectorData(hypre_ParVectorLocalVector(amg->vector[1]));
  for (int i = 0; i < amg->row_count; i++)
    values[i] = data[i];
}

void hf_amg_cycle(hf_amg *amg, const double *b, double *x) {
  const hf_phase outer = hf_profile_enter(amg->profile, HF_PHASE_COARSE_CYCLE);
  if (amg->solver) {
    const hypre_place callers = move_to(host);
    write_vector(amg, b);
    HYPRE_ParVectorSetConstantValues(amg->vector[1], 0);
    HYPRE_BoomerAMGSolve(amg->solver, amg->matrix, amg->vector[0], amg->vector[1]);
    read_vector(amg, x);
    move_to(callers);
  } else {
    hf_vcycle_apply(&amg->compact, b, x);
  }
  hf_profile_enter(amg->profile, outer);
}

void hf_amg_multiply(hf_amg *amg, const double *x, double *y) {
  const hypre_place callers = move_to(host);
  write_vector(amg, x);
  HYPRE_ParCSRMatrixMatvec(1, amg->matrix, amg->vector[0], 0, amg->vector[1]);
  read_vector(amg, y);
  move_to(callers);
}

const char *hf_amg_version(void) {
  return HYPRE_RELEASE_VERSION;
}
