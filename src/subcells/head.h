// The fluids' weight and the jumps between rock types give each connection a head. A flux that
// differs from the last one will move the saturation, and so that head, within the step. The
// pressure equation feels this as a resistance to the difference, which keeps long steps stable.
#ifndef HF_SUBCELLS_HEAD_H
#define HF_SUBCELLS_HEAD_H

#include "subcells/contact.h"

typedef struct {
  vreal head;          // adds to the jump of the global pressure, as does the weight of oil
  vreal resistance;    // how much it grows in the step, by a unit of extra flux
  vreal fraction_jump; // of f; 0 on level connections within a rock type
} hf_head;

// For a group of contacts, it also fills `contact`.
hf_head hf_head_of(const hf_subcell_water *water, int group, const hf_end ends[2],
                   hf_contact *contact);

#endif
