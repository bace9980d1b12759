// A value on each connection of a group, with its slopes by the saturations at the two ends. Fluxes
// are written once in these, and bring their own Jacobian.
#ifndef HF_SUBCELLS_DUAL_H
#define HF_SUBCELLS_DUAL_H

#include "base/simd.h"

typedef struct {
  vreal value, by[2];
} dual;

HF_INLINE dual dconstant(vreal value) {
  return (dual){.value = value};
}

HF_INLINE dual dadd(dual a, dual b) {
  return (dual){a.value + b.value, {a.by[0] + b.by[0], a.by[1] + b.by[1]}};
}

HF_INLINE dual dsubtract(dual a, dual b) {
  return (dual){a.value - b.value, {a.by[0] - b.by[0], a.by[1] - b.by[1]}};
}

HF_INLINE dual dshift(dual a, vreal by) {
  return (dual){a.value + by, {a.by[0], a.by[1]}};
}

HF_INLINE dual dscale(dual a, vreal by) {
  return (dual){a.value * by, {a.by[0] * by, a.by[1] * by}};
}

HF_INLINE dual dmultiply(dual a, dual b) {
  return (dual){a.value * b.value,
                {a.by[0] * b.value + a.value * b.by[0], a.by[1] * b.value + a.value * b.by[1]}};
}

// 0, with no slopes, where b is 0.
HF_INLINE dual ddivide(dual a, dual b) {
  const vreal reciprocal = vselect(vabs(b.value) > 1e-140, 1 / b.value, vsplat(0));
  const vreal ratio = a.value * reciprocal;
  return (dual){
      ratio, {(a.by[0] - ratio * b.by[0]) * reciprocal, (a.by[1] - ratio * b.by[1]) * reciprocal}};
}

HF_INLINE dual dselect(vmask condition, dual yes, dual no) {
  return (dual){vselect(condition, yes.value, no.value),
                {vselect(condition, yes.by[0], no.by[0]), vselect(condition, yes.by[1], no.by[1])}};
}

HF_INLINE dual dmin(dual a, dual b) {
  return dselect(b.value < a.value, b, a);
}

HF_INLINE dual dmax(dual a, dual b) {
  return dselect(b.value > a.value, b, a);
}

// Of two conductances in series.
HF_INLINE dual dseries(dual a, dual b) {
  return ddivide(dmultiply(a, b), dadd(a, b));
}

#endif
