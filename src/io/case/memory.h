// How much memory there is to be had.
#ifndef HF_IO_CASE_MEMORY_H
#define HF_IO_CASE_MEMORY_H

#include "base/status.h"

// The bytes of this computer, or of this job's share of it.
double hf_node_memory(void);

// Collective, but the result is this rank's own. HF_BAD_INPUT if the ranks that share a computer,
// each needing its own `bytes`, would not fit in it.
hf_status hf_check_memory(MPI_Comm comm, double bytes);

#endif
