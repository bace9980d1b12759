// Between trace vectors, stored by face, and the sides of a batch's cells.
#ifndef HF_SPACE_TRACES_H
#define HF_SPACE_TRACES_H

#include "space/batches.h"

// sides[side * n + j] = traces[face][j], in the faces' own direction.
HF_INLINE void hf_gather(int n, const hf_batch *batch, const double *traces, vreal *sides) {
  for (int side = 0; side < 4; side++) {
    const double *faces[HF_LANES];
    for (int lane = 0; lane < HF_LANES; lane++)
      faces[lane] = traces + (ptrdiff_t)batch->face[side][lane] * n;
    vload_lanes(n, faces, sides + side * n);
  }
}

HF_INLINE bool hf_has_flips(const hf_batch *batch) {
  return (batch->flips[0] | batch->flips[1] | batch->flips[2] | batch->flips[3]) != 0;
}

// Turns values at side points, `stride` apart, from the faces' direction to the cells', or back.
void hf_reverse_flipped(int n, const hf_batch *batch, ptrdiff_t stride, vreal *sides);

HF_INLINE void hf_orient(int n, const hf_batch *batch, ptrdiff_t stride, vreal *sides) {
  if (hf_has_flips(batch)) hf_reverse_flipped(n, batch, stride, sides);
}

// Fills a batch's sides[4 * n], in the faces' direction.
typedef void hf_side_kernel(const void *context, int batch, vreal *sides);

// Collective. sums[face] = what the kernel gives on the face's one or two sides. Batches on seams
// go first, so that the halo travels while the threads work through the others.
void hf_sum_sides(const hf_space *space, hf_side_kernel *kernel, const void *context, double *sums);

// Collective. The same with n numbers to a side and a face, which may be fewer than the space has.
void hf_sum_narrow_sides(int n, const hf_space *space, hf_side_kernel *kernel, const void *context,
                         double *sums);

// Collective. traces[face][point] = the mean of what the field's polynomials give there.
void hf_average_sides(const hf_space *space, const vreal *field, double *traces);

// Collective. Adds to values[face][width] on shared faces what the other rank holds there.
void hf_add_remote(const hf_space *space, int width, double *values);

#endif
