// Where two rock types touch, saturation jumps so that capillary pressure does not.
//
// The mean of the two saturations is the face's one unknown: unlike either of them, or the
// capillary pressure, it keeps moving while an entry pressure holds one side full of water.
#ifndef HF_PHYSICS_CONTACT_H
#define HF_PHYSICS_CONTACT_H

#include "physics/curves.h"

enum { HF_CONTACT_INTERVALS = 4096 };

// One side's view of a contact.
typedef struct {
  double low, high;                        // the range of the mean
  double excess[HF_CONTACT_INTERVALS + 1]; // of this side's saturation over the mean
  double lift[HF_CONTACT_INTERVALS + 1];   // of this side's global pressure over the two's mean
} hf_contact;

void hf_contact_init(hf_contact *contact, const hf_fluid *fluid, int own_type, int other_type);

// This side's saturation, and its slope by the mean.
hf_sloped hf_contact_saturation(const hf_contact *contact, double mean);

// How far this side's global pressure lies above the mean of the two.
double hf_contact_lift(const hf_contact *contact, double mean);

#endif
