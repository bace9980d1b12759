// An array in the form of VTK's vtkZLibDataCompressor: a table of sizes, then zlib blocks.
#ifndef HF_IO_OUTPUT_VTK_ENCODE_H
#define HF_IO_OUTPUT_VTK_ENCODE_H

#include "io/output/buffer.h"
#include "io/output/vtk_arrays.h"

// A rank's share of both. The shares of each follow one another in the order of the ranks.
typedef struct {
  uint64_t *table;
  size_t table_size; // in bytes
  hf_buffer blocks;
} hf_vtk_share;

// Collective. Threads fill and compress a block each, so the raw array never exists whole. After a
// failure there is nothing to free.
hf_status hf_vtk_encode(const hf_vtk_grid *grid, const hf_vtk_array *array, hf_vtk_share *share);

// Leaves the share empty.
void hf_vtk_share_free(hf_vtk_share *share);

// As the XML spells it.
const char *hf_vtk_type_name(hf_vtk_type type);

#endif
