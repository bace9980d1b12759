// What lies in and beyond each batch: rock types, their contacts, and the boundary.
#ifndef HF_SPACE_BORDERS_H
#define HF_SPACE_BORDERS_H

#include "space/batches.h"

// Collective. The last step of hf_space_create(): sets each batch's `rock` and `borders`.
hf_status hf_assign_rock(hf_space *space);

#endif
