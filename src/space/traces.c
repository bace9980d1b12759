#include "space/traces.h"

#include "base/threads.h"
#include "space/operators.h"

#include <string.h>

static vmask lanes_of(uint8_t bits) {
  vmask bit;
  for (int lane = 0; lane < HF_LANES; lane++)
    bit[lane] = 1 << lane;
  return (bit & bits) != 0;
}

HF_INLINE void exchange(vmask lanes, vreal *a, vreal *b) {
  const vreal kept = *a;
  *a = vselect(lanes, *b, kept);
  *b = vselect(lanes, kept, *b);
}

static void swap_coordinates(int n, uint8_t bits, ptrdiff_t stride, vreal *values) {
  const vmask lanes = lanes_of(bits);
  for (int j = 1; j < n; j++)
    for (int i = 0; i < j; i++)
      exchange(lanes, values + (j * n + i) * stride, values + (i * n + j) * stride);
}

// Reversing a coordinate mirrors the points, and changes the sign of the modes that are odd in it.
HF_INLINE void turn(hf_element e, const uint8_t bits[3], hf_way way, bool modal, ptrdiff_t stride,
                    vreal *values) {
  const int n = e.n;
  if (way == HF_TO_CELLS && bits[2]) swap_coordinates(n, bits[2], stride, values);
  for (int which = 0; which < 2; which++) {
    if (!bits[which]) continue;
    const vmask lanes = lanes_of(bits[which]);
    const ptrdiff_t along = which ? n * stride : stride;
    for (int row = 0; row < (e.dimension == 2 ? 1 : n); row++) {
      vreal *first = values + row * (which ? stride : n * stride);
      for (int i = 1; i < n && modal; i += 2)
        first[i * along] = vselect(lanes, -first[i * along], first[i * along]);
      for (int i = 0; i < n / 2 && !modal; i++)
        exchange(lanes, first + i * along, first + (n - 1 - i) * along);
    }
  }
  if (way == HF_TO_FACES && bits[2]) swap_coordinates(n, bits[2], stride, values);
}

void hf_turn_points(hf_element e, const hf_batch *batch, int side, hf_way way, ptrdiff_t stride,
                    vreal *points) {
  turn(e, batch->turns[side], way, false, stride, points);
}

void hf_turn_modes(hf_element e, const hf_batch *batch, int side, hf_way way, ptrdiff_t stride,
                   vreal *modes) {
  turn(e, batch->turns[side], way, true, stride, modes);
}

HF_INLINE void scatter(int n, int side_count, const hf_batch *batch, vreal *sides, double *sums) {
  for (int i = 0; i < side_count * n && batch->count < HF_LANES; i++)
    sides[i] = vselect(hf_live(batch) != 0, sides[i], vsplat(0));
  HF_FOR_SIDES (side_count, side) {
    double *faces[HF_LANES];
    for (int lane = 0; lane < HF_LANES; lane++)
      faces[lane] = sums + (ptrdiff_t)batch->face[side][lane] * n;
    vadd_to_lanes(n, sides + side * n, faces);
  }
}

// Sums are cleared a little before the batches reach them, so they are in cache when added to.
HF_INLINE void sum_part(int n, const hf_space *space, int part, hf_side_kernel *kernel,
                        const void *context, double *sums) {
  const hf_parts *parts = &space->parts;
  const int first = parts->first_batch[part];
  int seam = 0;
  while (seam < parts->seam_count && parts->seam_batch[seam] < first)
    seam++;
  const int end = parts->first_batch[part + 1];
  ptrdiff_t cleared = first ? space->batch[first - 1].face_end : 0;
  for (int b = first; b < end; b++) {
    const hf_batch *batch = &space->batch[b];
    if (batch->face_end > cleared) {
      const ptrdiff_t ahead = space->batch[b + 8 < end ? b + 8 : end - 1].face_end;
      memset(sums + cleared * n, 0, (ahead - cleared) * n * sizeof *sums);
      cleared = ahead;
    }
    if (seam < parts->seam_count && parts->seam_batch[seam] == b) {
      seam++;
      continue;
    }
    vreal sides[HF_MAX_TRACES];
    kernel(context, b, sides);
    scatter(n, hf_sides(space->element), batch, sides, sums);
  }
}

// Adds the seams' sides to the private faces, or else to the shared ones.
HF_INLINE void add_seams(int n, const hf_space *space, bool shared, double *sums) {
  const int side_count = hf_sides(space->element);
  double ignored[HF_MAX_SIDE_POINTS] = {0};
  for (int seam = 0; seam < space->parts.seam_count; seam++) {
    const hf_batch *batch = &space->batch[space->parts.seam_batch[seam]];
    for (int side = 0; side < side_count; side++) {
      double *faces[HF_LANES];
      for (int lane = 0; lane < HF_LANES; lane++) {
        const ptrdiff_t face = batch->face[side][lane];
        const bool wanted =
            (lane < batch->count) & ((face >= space->mesh->private_face_count) == shared);
        faces[lane] = wanted ? sums + face * n : ignored;
      }
      vadd_to_lanes(n, space->parts.seam_sides + ((ptrdiff_t)seam * side_count + side) * n, faces);
    }
  }
}

static void sum_seams(int width, const hf_space *space, bool shared, double *sums) {
  HF_SPECIALISE_WIDTH(add_seams, width, space, shared, sums);
}

static void sum_parts(int width, const hf_space *space, hf_side_kernel *kernel, const void *context,
                      double *sums) {
  const hf_mesh *mesh = space->mesh;
  const hf_parts *parts = &space->parts;
#pragma omp for
  for (int seam = 0; seam < parts->seam_count; seam++)
    kernel(context, parts->seam_batch[seam],
           parts->seam_sides + (ptrdiff_t)seam * hf_sides(space->element) * width);
#pragma omp master
  if (mesh->neighbour_count > 0) {
    memset(sums + (ptrdiff_t)mesh->private_face_count * width, 0,
           (size_t)(mesh->face_count - mesh->private_face_count) * width * sizeof *sums);
    sum_seams(width, space, true, sums);
    hf_halo_begin_adding(space->halo, width, sums);
  }
#pragma omp for nowait
  for (int part = 0; part < parts->count; part++)
    HF_SPECIALISE_WIDTH(sum_part, width, space, part, kernel, context, sums);
}

void hf_sum_narrow_sides(int width, const hf_space *space, hf_side_kernel *kernel,
                         const void *context, double *sums) {
  const hf_mesh *mesh = space->mesh;
  HF_ON_THREADS(space->parts.count, sum_parts(width, space, kernel, context, sums));
  sum_seams(width, space, false, sums);
  if (mesh->neighbour_count > 0) hf_halo_end_adding(space->halo, width, sums);
}

void hf_sum_sides(const hf_space *space, hf_side_kernel *kernel, const void *context,
                  double *sums) {
  hf_sum_narrow_sides(hf_points(space->element), space, kernel, context, sums);
}

typedef struct {
  const hf_space *space;
  const vreal *field;
} averaging;

static void average_kernel(const void *context, int b, vreal *sides) {
  const averaging *of = context;
  const hf_batch *batch = &of->space->batch[b];
  const hf_element e = of->space->element;
  hf_to_sides(e, &of->space->line, of->field + (ptrdiff_t)b * hf_nodes(e), sides);
  for (int side = 0; side < hf_sides(e); side++) {
    const vmask alone =
        batch->borders ? batch->borders->given[side] | batch->borders->open[side] : (vmask){0};
    for (int j = 0; j < hf_points(e); j++)
      sides[side * hf_points(e) + j] *= vselect(alone, vsplat(1), vsplat(0.5));
  }
  hf_orient(e, batch, HF_TO_FACES, 1, sides);
}

void hf_average_sides(const hf_space *space, const vreal *field, double *traces) {
  hf_sum_sides(space, average_kernel, &(averaging){space, field}, traces);
}
