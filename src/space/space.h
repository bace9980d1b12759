// The discrete space and its operators: all that the solvers share. Other folders include only
// this.
#ifndef HF_SPACE_SPACE_H
#define HF_SPACE_SPACE_H

#include "space/batches.h"
#include "space/bias.h"
#include "space/borders.h"
#include "space/coarse.h"
#include "space/flow.h"
#include "space/operators.h"
#include "space/postprocess.h"
#include "space/traces.h"

// Collective. Borrows its arguments. initial_range is that of hf_tables_init().
hf_status hf_space_create(const hf_mesh *mesh, const hf_model *model, const hf_scheme *scheme,
                          const double (*initial_range)[2], hf_profile *profile, hf_space *space);
void hf_space_free(hf_space *space);

#endif
