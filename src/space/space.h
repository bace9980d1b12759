// The discrete space and its operators: all that the solvers share. Other folders include only
// this.
#ifndef HF_SPACE_SPACE_H
#define HF_SPACE_SPACE_H

#include "space/batches.h"
#include "space/borders.h"
#include "space/coarse.h"
#include "space/flow.h"
#include "space/operators.h"
#include "space/postprocess.h"
#include "space/traces.h"

#endif
