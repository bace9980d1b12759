// A vreal holds one number for each cell of a batch. Kernels are written as for one cell, in the
// vector extension of GCC and Clang, so every arithmetic statement is a SIMD instruction.
#ifndef HF_BASE_SIMD_H
#define HF_BASE_SIMD_H

#include <stdbool.h>
#include <stdint.h>

#if defined(__AVX512F__)
enum { HF_LANES = 8 };
#elif defined(__AVX__)
#define HF_FOUR_LANES
enum { HF_LANES = 4 };
#else
enum { HF_LANES = 2 };
#endif

typedef double vreal __attribute__((vector_size(HF_LANES * sizeof(double))));
typedef float vfloat __attribute__((vector_size(HF_LANES * sizeof(float))));
typedef int32_t vint __attribute__((vector_size(HF_LANES * sizeof(int32_t))));
typedef int64_t vmask __attribute__((vector_size(HF_LANES * sizeof(int64_t))));

#define HF_INLINE static inline __attribute__((always_inline))

#ifdef __SANITIZE_ADDRESS__ // where the kernels' copies would take many minutes to compile
#define HF_UNSPECIALISED
#endif

// Calls an HF_INLINE kernel whose first argument is the length of its loops, as a constant up to 9.
#ifdef HF_UNSPECIALISED
#define HF_SPECIALISE_WIDTH(kernel, n, ...) kernel(n, __VA_ARGS__)
#else
#define HF_SPECIALISE_WIDTH(kernel, n, ...)                                                        \
  ((n) == 1   ? kernel(1, __VA_ARGS__)                                                             \
   : (n) == 2 ? kernel(2, __VA_ARGS__)                                                             \
   : (n) == 3 ? kernel(3, __VA_ARGS__)                                                             \
   : (n) == 4 ? kernel(4, __VA_ARGS__)                                                             \
   : (n) == 5 ? kernel(5, __VA_ARGS__)                                                             \
   : (n) == 6 ? kernel(6, __VA_ARGS__)                                                             \
   : (n) == 7 ? kernel(7, __VA_ARGS__)                                                             \
   : (n) == 8 ? kernel(8, __VA_ARGS__)                                                             \
   : (n) == 9 ? kernel(9, __VA_ARGS__)                                                             \
              : kernel(n, __VA_ARGS__))
#endif

// `step(i, ...)` for i = first, first + by, ... in `count` steps. If that is a small constant, as
// at low degrees, they are unrolled, and the loops within them then have constant bounds.
#define HF_FOR_STEPS(count, first, by, step, ...)                                                  \
  do {                                                                                             \
    if (__builtin_constant_p(count) && (count) <= 6) {                                             \
      _Pragma("GCC unroll 6") for (int at_ = 0; at_ < (count); at_++)                              \
          step((first) + at_ * (by), __VA_ARGS__);                                                 \
    } else {                                                                                       \
      for (int at_ = 0; at_ < (count); at_++)                                                      \
        step((first) + at_ * (by), __VA_ARGS__);                                                   \
    }                                                                                              \
  } while (0)

HF_INLINE vreal vsplat(double value) {
  return value - (vreal){0};
}

HF_INLINE vreal vselect(vmask condition, vreal yes, vreal no) {
  return (vreal)((condition & (vmask)yes) | (~condition & (vmask)no));
}

// gcc does not find the instructions for these by itself. A NaN in either argument gives `b`.
HF_INLINE vreal vmax(vreal a, vreal b) {
#ifdef HF_FOUR_LANES
  return __builtin_ia32_maxpd256(a, b);
#else
  return vselect(a > b, a, b);
#endif
}
HF_INLINE vreal vmin(vreal a, vreal b) {
#ifdef HF_FOUR_LANES
  return __builtin_ia32_minpd256(a, b);
#else
  return vselect(a < b, a, b);
#endif
}
HF_INLINE vreal vabs(vreal a) {
  return (vreal)((vmask)a & INT64_MAX);
}

HF_INLINE vreal vsqrt(vreal a) {
  for (int lane = 0; lane < HF_LANES; lane++)
    a[lane] = __builtin_sqrt(a[lane]);
  return a;
}

HF_INLINE vreal vtruncate(vreal a) {
#ifdef HF_FOUR_LANES
  return __builtin_ia32_roundpd256(a, 11); // towards zero, with no exception
#else
  return __builtin_convertvector(__builtin_convertvector(a, vint), vreal);
#endif
}

// NaN becomes `low`.
HF_INLINE vreal vclamp(vreal a, vreal low, vreal high) {
  return vmin(vmax(a, low), high);
}

// One instruction. gcc makes four of __builtin_convertvector().
HF_INLINE vreal vwiden(vfloat a) {
  vreal wide = {0};
  for (int lane = 0; lane < HF_LANES; lane++)
    wide[lane] = a[lane];
  return wide;
}
HF_INLINE vfloat vnarrow(vreal a) {
  return __builtin_convertvector(a, vfloat);
}

HF_INLINE vreal vgather(const double *from, const int index[HF_LANES]) {
  vreal lanes = {0};
  for (int lane = 0; lane < HF_LANES; lane++)
    lanes[lane] = from[index[lane]];
  return lanes;
}

HF_INLINE bool vany(vmask condition) {
#ifdef HF_FOUR_LANES
  return __builtin_ia32_movmskpd256((vreal)condition) != 0;
#else
  int64_t any = 0;
  for (int lane = 0; lane < HF_LANES; lane++)
    any |= condition[lane];
  return any != 0;
#endif
}

HF_INLINE double vsum(vreal a) {
  double sum = 0;
  for (int lane = 0; lane < HF_LANES; lane++)
    sum += a[lane];
  return sum;
}

HF_INLINE double vlargest(vreal a) {
  double largest = a[0];
  for (int lane = 1; lane < HF_LANES; lane++)
    largest = a[lane] > largest ? a[lane] : largest;
  return largest;
}

// Asks for memory early. Kernels read too many short streams for the hardware to guess them.
HF_INLINE void hf_prefetch(const void *start, int64_t bytes) {
  for (int64_t at = 0; at < bytes; at += 64)
    __builtin_prefetch((const char *)start + at);
}

HF_INLINE void vzero(int count, vreal *a) {
  for (int i = 0; i < count; i++)
    a[i] = vsplat(0);
}

HF_INLINE void vcopy(int count, const vreal *restrict from, vreal *restrict to) {
  for (int i = 0; i < count; i++)
    to[i] = from[i];
}

typedef double vpair __attribute__((vector_size(2 * sizeof(double)), aligned(sizeof(double))));

#if defined(__AVX__)
typedef double vquad __attribute__((vector_size(4 * sizeof(double)), aligned(sizeof(double))));

// Transposes four rows of four.
HF_INLINE void vtranspose_quads(vquad q[4]) {
  const vquad even01 = __builtin_shufflevector(q[0], q[1], 0, 4, 2, 6);
  const vquad odd01 = __builtin_shufflevector(q[0], q[1], 1, 5, 3, 7);
  const vquad even23 = __builtin_shufflevector(q[2], q[3], 0, 4, 2, 6);
  const vquad odd23 = __builtin_shufflevector(q[2], q[3], 1, 5, 3, 7);
  q[0] = __builtin_shufflevector(even01, even23, 0, 1, 4, 5);
  q[1] = __builtin_shufflevector(odd01, odd23, 0, 1, 4, 5);
  q[2] = __builtin_shufflevector(even01, even23, 2, 3, 6, 7);
  q[3] = __builtin_shufflevector(odd01, odd23, 2, 3, 6, 7);
}

// q[lane][i] = from[i * stride][first + lane], for four of each.
HF_INLINE void vread_quads(const vreal *from, int64_t stride, int first, vquad q[4]) {
  for (int i = 0; i < 4; i++)
    q[i] = *(const vquad *)((const double *)(from + i * stride) + first);
  vtranspose_quads(q);
}
#endif

// to[i][lane] = from[lane][i]. Compilers move these one by one unless shown the shuffles.
HF_INLINE void vload_lanes(int count, const double *const from[HF_LANES], vreal *restrict to) {
  int i = 0;
#if defined(__AVX__)
  for (; i + 4 <= count; i += 4) {
    vquad q[HF_LANES];
    for (int lane = 0; lane < HF_LANES; lane++)
      q[lane] = *(const vquad *)(from[lane] + i);
    for (int lane = 0; lane < HF_LANES; lane += 4)
      vtranspose_quads(q + lane);
    for (int j = 0; j < 4; j++)
#if defined(__AVX512F__)
      to[i + j] = __builtin_shufflevector(q[j], q[j + 4], 0, 1, 2, 3, 4, 5, 6, 7);
#else
      to[i + j] = q[j];
#endif
  }
#endif
#ifdef HF_FOUR_LANES
  for (; i + 2 <= count; i += 2) {
    vreal q[2];
    for (int j = 0; j < 2; j++)
      q[j] = __builtin_shufflevector(*(const vpair *)(from[j] + i),
                                     *(const vpair *)(from[j + 2] + i), 0, 1, 2, 3);
    to[i] = __builtin_shufflevector(q[0], q[1], 0, 4, 2, 6);
    to[i + 1] = __builtin_shufflevector(q[0], q[1], 1, 5, 3, 7);
  }
#endif
  for (; i < count; i++) {
    vreal lanes = {0};
    for (int lane = 0; lane < HF_LANES; lane++)
      lanes[lane] = from[lane][i];
    to[i] = lanes;
  }
}

// to[lane][i] += from[i][lane]. Lanes may share a place.
HF_INLINE void vadd_to_lanes(int count, const vreal *from, double *const to[HF_LANES]) {
  int i = 0;
#if defined(__AVX__)
  for (; i + 4 <= count; i += 4)
    for (int first = 0; first < HF_LANES; first += 4) {
      vquad q[4];
      vread_quads(from + i, 1, first, q);
      for (int j = 0; j < 4; j++)
        *(vquad *)(to[first + j] + i) += q[j];
    }
#endif
  for (; i + 2 <= count; i += 2)
    for (int lane = 0; lane < HF_LANES; lane++)
      *(vpair *)(to[lane] + i) += (vpair){from[i][lane], from[i + 1][lane]};
  for (int lane = 0; lane < HF_LANES && i < count; lane++)
    to[lane][i] += from[i][lane];
}

// to[lane * lane_stride + i] = from[i * stride][lane].
HF_INLINE void vstore_lanes(int count, const vreal *restrict from, int64_t stride,
                            double *restrict to, int64_t lane_stride) {
  int i = 0;
#if defined(__AVX__)
  for (; i + 4 <= count; i += 4)
    for (int first = 0; first < HF_LANES; first += 4) {
      vquad q[4];
      vread_quads(from + i * stride, stride, first, q);
      for (int j = 0; j < 4; j++)
        *(vquad *)(to + (first + j) * lane_stride + i) = q[j];
    }
#endif
  for (; i < count; i++)
    for (int lane = 0; lane < HF_LANES; lane++)
      to[lane * lane_stride + i] = from[i * stride][lane];
}

#endif
