// The index of a well in the plane across it: that of two dimensions, and of a well in three that
// runs from wall to wall along a row of prisms.
#ifndef HF_WELLS_SECTION_H
#define HF_WELLS_SECTION_H

#include "wells/walls.h"

// The plane of equal area, across a bore, in which the permeability is isotropic.
typedef struct {
  hf_vector axis[2];   // their products with a vector are its coordinates
  double permeability; // the geometric mean
  double widening;     // the bore is an ellipse, which acts as a circle of its mean semi-axis
} hf_section;

hf_section hf_section_across(hf_vector bore, hf_tensor permeability);

// The angle that a cell takes up around its edge of direction `along`, at this place.
double hf_angle_at_edge(const hf_section *section, const hf_mapped_point *at, const double place[3],
                        int along);

// Both are the logarithm of an equivalent radius over the well's, plus the skin. `role` is a cell's
// number in the patch, and `copies` stands for all the cells around the edge, as one.
double hf_section_resistance(const hf_surroundings *around, const hf_patch *patch, int role);
double hf_section_resistance_at_edge(const hf_surroundings *around, const hf_patch_cell *copies,
                                     const hf_patch_cell *cell);

#endif
