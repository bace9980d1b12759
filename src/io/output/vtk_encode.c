#include "io/output/vtk_encode.h"

#include <omp.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

enum { BLOCK_BYTES = 1 << 16, PACKED_BYTES = BLOCK_BYTES + BLOCK_BYTES / 4, BLOCK_TAG = 4712 };

_Static_assert(HF_VTK_MAX_CELL_VALUES * sizeof(double) <= BLOCK_BYTES, "a cell fits in a block");

// The table starts with these, and goes on with each block's compressed size.
enum { BLOCK_COUNT, BLOCK_SIZE, LAST_BLOCK_SIZE, TABLE_HEAD };

static const struct {
  const char *name;
  int size;
} types[] = {
    [HF_VTK_FLOAT64] = {"Float64", 8}, [HF_VTK_FLOAT32] = {"Float32", 4},
    [HF_VTK_INT64] = {"Int64", 8},     [HF_VTK_INT32] = {"Int32", 4},
    [HF_VTK_UINT8] = {"UInt8", 1},
};

const char *hf_vtk_type_name(hf_vtk_type type) {
  return types[type].name;
}

typedef struct {
  unsigned char raw[BLOCK_BYTES], packed[PACKED_BYTES];
} block_buffers;

static void convert(hf_vtk_type type, int count, const double *values, void *out) {
  for (int i = 0; i < count; i++) {
    switch (type) {
    case HF_VTK_FLOAT64:
      ((double *)out)[i] = values[i];
      break;
    case HF_VTK_FLOAT32:
      ((float *)out)[i] = (float)values[i];
      break;
    case HF_VTK_INT64:
      ((int64_t *)out)[i] = (int64_t)values[i];
      break;
    case HF_VTK_INT32:
      ((int32_t *)out)[i] = (int32_t)values[i];
      break;
    case HF_VTK_UINT8:
      ((uint8_t *)out)[i] = (uint8_t)values[i];
    }
  }
}

// Returns the compressed size, or 0 if zlib is out of memory.
static size_t pack(block_buffers *block, size_t size, int strategy) {
  z_stream stream = {.next_in = block->raw,
                     .avail_in = (uInt)size,
                     .next_out = block->packed,
                     .avail_out = PACKED_BYTES};
  if (deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, MAX_WBITS, 8, strategy) != Z_OK) return 0;
  const bool done = deflate(&stream, Z_FINISH) == Z_STREAM_END;
  deflateEnd(&stream);
  return done ? stream.total_out : 0;
}

// All blocks but the array's last must be full. So a rank hands its unfinished block on to the
// next, whose block 0 starts with the cells that it inherits.
typedef struct {
  const hf_vtk_grid *grid;
  const hf_vtk_array *array;
  int cell_values, cell_bytes;
  int block_cells, inherited_cells;
  int blocks; // those that this rank finishes
  unsigned char *inherited;
  block_buffers *buffers; // by thread
} encoder;

static encoder plan_blocks(const hf_vtk_grid *grid, const hf_vtk_array *array) {
  const hf_mesh *mesh = grid->sampler->mesh;
  encoder plan = {.grid = grid, .array = array};
  plan.cell_values = array->components * (array->per_node ? grid->nodes : 1);
  plan.cell_bytes = plan.cell_values * types[array->type].size;
  plan.block_cells = BLOCK_BYTES / plan.cell_bytes;
  plan.inherited_cells = (int)(grid->first_cell % plan.block_cells);
  const int64_t cells = (int64_t)plan.inherited_cells + mesh->cell_count;
  const bool ends = mesh->rank == mesh->ranks - 1 && cells % plan.block_cells > 0;
  plan.blocks = (int)(cells / plan.block_cells) + ends;
  return plan;
}

// Returns its size.
static int fill_block(const encoder *plan, int block, unsigned char *raw) {
  const int first = block * plan->block_cells - plan->inherited_cells;
  int size = first < 0 ? plan->inherited_cells * plan->cell_bytes : 0;
  memcpy(raw, plan->inherited, size);
  for (int cell = first < 0 ? 0 : first;
       cell < plan->grid->sampler->mesh->cell_count && cell - first < plan->block_cells; cell++) {
    double values[HF_VTK_MAX_CELL_VALUES];
    hf_vtk_fill(plan->grid, plan->array, cell, values);
    convert(plan->array->type, plan->cell_values, values, raw + size);
    size += plan->cell_bytes;
  }
  return size;
}

static void hand_on(const encoder *plan) {
  const hf_mesh *mesh = plan->grid->sampler->mesh;
  MPI_Request arrival = MPI_REQUEST_NULL;
  MPI_Irecv(plan->inherited, BLOCK_BYTES, MPI_BYTE, mesh->rank > 0 ? mesh->rank - 1 : MPI_PROC_NULL,
            BLOCK_TAG, mesh->comm, &arrival);
  if (plan->blocks == 0) MPI_Wait(&arrival, MPI_STATUS_IGNORE); // it goes on with this rank's cells
  if (mesh->rank < mesh->ranks - 1)
    MPI_Send(plan->buffers->raw, fill_block(plan, plan->blocks, plan->buffers->raw), MPI_BYTE,
             mesh->rank + 1, BLOCK_TAG, mesh->comm);
  if (plan->blocks > 0) MPI_Wait(&arrival, MPI_STATUS_IGNORE);
}

static hf_status pack_blocks(const encoder *plan, uint64_t sizes[], hf_buffer *packed) {
  // A search for repeats finds few in a solution's digits or in a count, and takes most of the
  // time.
  const int strategy =
      plan->array->field || strcmp(plan->array->section, "Cells") == 0 ? Z_RLE : Z_DEFAULT_STRATEGY;
  HF_TRY(hf_buffer_open(packed));
#pragma omp parallel for ordered schedule(static, 1) if (plan->blocks > 1)
  for (int block = 0; block < plan->blocks; block++) {
    block_buffers *own = &plan->buffers[omp_get_thread_num()];
    sizes[block] = pack(own, fill_block(plan, block, own->raw), strategy);
#pragma omp ordered
    fwrite(own->packed, 1, sizes[block], packed->stream);
  }
  HF_TRY(hf_buffer_close(packed));
  for (int block = 0; block < plan->blocks; block++)
    if (sizes[block] == 0) return hf_fail(HF_FAILED, "out of memory in zlib");
  return HF_OK;
}

static hf_status encode(encoder *plan, hf_arena *scratch, hf_vtk_share *share) {
  const hf_mesh *mesh = plan->grid->sampler->mesh;
  HF_ALLOC(scratch, plan->inherited, BLOCK_BYTES);
  HF_ALLOC(scratch, plan->buffers, omp_get_max_threads());
  HF_TRY(hf_agree(mesh->comm, hf_arena_status(scratch)));
  hand_on(plan);

  const int head = mesh->rank == 0 ? TABLE_HEAD : 0;
  uint64_t *table = share->table = calloc(TABLE_HEAD + (size_t)plan->blocks, sizeof *table);
  if (!table) return hf_fail(HF_FAILED, "out of memory for a snapshot");
  share->table_size = (head + (size_t)plan->blocks) * sizeof *table;
  if (mesh->rank == 0) {
    const int64_t left_over = mesh->global_cell_count % plan->block_cells;
    table[BLOCK_COUNT] = mesh->global_cell_count / plan->block_cells + (left_over > 0);
    table[BLOCK_SIZE] = (uint64_t)plan->block_cells * plan->cell_bytes;
    table[LAST_BLOCK_SIZE] = left_over * plan->cell_bytes; // 0 stands for a whole block
  }
  return pack_blocks(plan, table + head, &share->blocks);
}

hf_status hf_vtk_encode(const hf_vtk_grid *grid, const hf_vtk_array *array, hf_vtk_share *share) {
  hf_arena scratch = {0};
  encoder plan = plan_blocks(grid, array);
  const hf_status status = hf_agree(grid->sampler->mesh->comm, encode(&plan, &scratch, share));
  hf_arena_free(&scratch);
  if (status != HF_OK) hf_vtk_share_free(share);
  return status;
}

void hf_vtk_share_free(hf_vtk_share *share) {
  free(share->table);
  hf_buffer_free(&share->blocks);
  *share = (hf_vtk_share){0};
}
