// A seeded log-normal field. It is a pure function of position, so every mesh and every partition
// sees the same rock.
#ifndef HF_IO_CASE_LOGNORMAL_H
#define HF_IO_CASE_LOGNORMAL_H

#include <stdint.h>

// Its logarithm has the covariance sigma^2 exp(-(dx / length[0])^2 - (dy / length[1])^2 - ...).
typedef struct {
  int dimension;
  double median, sigma, length[3];
  uint64_t seed;
} hf_lognormal;

double hf_lognormal_at(const hf_lognormal *field, const double x[3]);

#endif
