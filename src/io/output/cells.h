// cells.csv: the cell means, in the order of the cell ids.
#ifndef HF_IO_OUTPUT_CELLS_H
#define HF_IO_OUTPUT_CELLS_H

#include "io/output/order.h"
#include "io/output/sampler.h"

// Collective. A report has the oil's pressure too.
hf_status hf_cells_write(const char *path, const hf_order *order, const hf_sampler *sampler,
                         bool is_report);

#endif
