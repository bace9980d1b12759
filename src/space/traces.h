// Between trace vectors, stored by face, and the sides of a batch's cells.
#ifndef HF_SPACE_TRACES_H
#define HF_SPACE_TRACES_H

#include "space/batches.h"

// sides[side * width + j] = values[face][j], as the faces have them.
HF_INLINE void hf_gather_narrow(hf_element e, int width, const hf_batch *batch,
                                const double *values, vreal *sides) {
  for (int side = 0; side < hf_sides(e); side++) {
    const double *faces[HF_LANES];
    for (int lane = 0; lane < HF_LANES; lane++)
      faces[lane] = values + (ptrdiff_t)batch->face[side][lane] * width;
    vload_lanes(width, faces, sides + side * width);
  }
}

// The same with a number for each point.
HF_INLINE void hf_gather(hf_element e, const hf_batch *batch, const double *traces, vreal *sides) {
  hf_gather_narrow(e, hf_points(e), batch, traces, sides);
}

typedef enum { HF_TO_CELLS, HF_TO_FACES } hf_way;

// Turns one side's values at its points, `stride` apart, or its Legendre modes.
void hf_turn_points(hf_element e, const hf_batch *batch, int side, hf_way way, ptrdiff_t stride,
                    vreal *points);
void hf_turn_modes(hf_element e, const hf_batch *batch, int side, hf_way way, ptrdiff_t stride,
                   vreal *modes);

// Turns the values at all side points, from the faces' coordinates to the cells' or back.
HF_INLINE void hf_orient(hf_element e, const hf_batch *batch, hf_way way, ptrdiff_t stride,
                         vreal *sides) {
  for (int side = 0; batch->turned && side < hf_sides(e); side++)
    hf_turn_points(e, batch, side, way, stride, sides + side * hf_points(e) * stride);
}

// Fills a batch's sides[side][point], in the faces' coordinates.
typedef void hf_side_kernel(const void *context, int batch, vreal *sides);

// Collective. sums[face] = what the kernel gives on the face's one or two sides. Batches on seams
// go first, so that the halo travels while the threads work through the others.
void hf_sum_sides(const hf_space *space, hf_side_kernel *kernel, const void *context, double *sums);

// Collective. The same with `width` numbers to a side and a face, up to its points.
void hf_sum_narrow_sides(int width, const hf_space *space, hf_side_kernel *kernel,
                         const void *context, double *sums);

// Collective. traces[face][point] = the mean of what the field's polynomials give there.
void hf_average_sides(const hf_space *space, const vreal *field, double *traces);

#endif
