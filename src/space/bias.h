// How wells divide their rates among the nodes of a cell: by volume, times a bias whose mean is 1.
// The pressure that they feel is weighted alike, which keeps its problem symmetric.
#ifndef HF_SPACE_BIAS_H
#define HF_SPACE_BIAS_H

#include "space/batches.h"

// [batch][node]. The whole, or a batch's part, is NULL where the bias is always 1.
typedef vreal *const *hf_bias;

HF_INLINE vreal hf_bias_at(hf_bias bias, int b, int node) {
  return bias && bias[b] ? bias[b][node] : vsplat(1);
}

HF_INLINE void hf_biased_volumes(hf_element e, const hf_space *space, hf_bias bias, int b,
                                 vreal *volumes) {
  hf_node_volumes(e, space, &space->batch[b], volumes);
  for (int i = 0; i < hf_nodes(e); i++)
    volumes[i] *= hf_bias_at(bias, b, i);
}

// Of values[node].
HF_INLINE vreal hf_biased_mean(const hf_space *space, hf_bias bias, int b, const vreal *values) {
  vreal volumes[HF_MAX_NODES];
  hf_biased_volumes(space->element, space, bias, b, volumes);
  return hf_integral(space->element, volumes, values) / space->volume[b];
}

#endif
