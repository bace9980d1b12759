// White noise on a lattice, smoothed by a Gaussian that is one spacing wide. The noise is a hash of
// the lattice point, so none of it is stored.
#include "io/case/lognormal.h"

#include <math.h>
#include <stdbool.h>

enum { REACH = 5, WIDTH = 2 * REACH }; // the Gaussian is cut off at 4e-6

// The finaliser of SplitMix64 (Steele, Lea and Flood, 2014).
static uint64_t mix(uint64_t bits) {
  bits += 0x9E3779B97F4A7C15U;
  bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9U;
  bits = (bits ^ bits >> 27) * 0x94D049BB133111EBU;
  return bits ^ bits >> 31;
}

// Mean 0 and variance 1. A sum of four uniform numbers is close to normal once it is smoothed.
static double noise(uint64_t bits) {
  const uint64_t sum =
      (bits & 0xFFFF) + (bits >> 16 & 0xFFFF) + (bits >> 32 & 0xFFFF) + (bits >> 48);
  return ((double)sum - 2 * 0xFFFF) * (sqrt(3) / 0x10000);
}

// Weights whose squares sum to 1. Returns the lattice index of the first.
static uint64_t weigh(double position, double weights[WIDTH]) {
  const double below = floor(position);
  double squares = 0;
  for (int i = 0; i < WIDTH; i++) {
    const double distance = position - below + REACH - 1 - i;
    weights[i] = exp(-distance * distance / 2);
    squares += weights[i] * weights[i];
  }
  for (int i = 0; i < WIDTH; i++)
    weights[i] /= sqrt(squares);
  return (uint64_t)(int64_t)fmod(below, 0x1p62) - (REACH - 1);
}

double hf_lognormal_at(const hf_lognormal *field, const double x[3]) {
  double weights[3][WIDTH] = {[2] = {1}};
  uint64_t first[3] = {0};
  for (int d = 0; d < field->dimension; d++)
    first[d] = weigh(2 * x[d] / field->length[d], weights[d]);
  const bool is_flat = field->dimension == 2;
  double normal = 0;
  for (unsigned k = 0; k < (is_flat ? 1 : WIDTH); k++) {
    const uint64_t plane = is_flat ? mix(field->seed) : mix(mix(~field->seed) + first[2] + k);
    for (unsigned j = 0; j < WIDTH; j++) {
      const uint64_t row = mix(plane + first[1] + j);
      for (unsigned i = 0; i < WIDTH; i++)
        normal += weights[2][k] * weights[1][j] * weights[0][i] * noise(mix(row + first[0] + i));
    }
  }
  return field->median * exp(field->sigma * normal);
}
