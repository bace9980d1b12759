#include "space/traces.h"

#include "space/operators.h"

#include <string.h>

void hf_reverse_flipped(int n, const hf_batch *batch, ptrdiff_t stride, vreal *sides) {
  vmask bit;
  for (int lane = 0; lane < HF_LANES; lane++)
    bit[lane] = 1 << lane;
  for (int side = 0; side < 4; side++) {
    const vmask flipped = (bit & batch->flips[side]) != 0;
    for (int j = 0; j < n / 2; j++) {
      vreal *near = sides + (side * n + j) * stride;
      vreal *far = sides + (side * n + n - 1 - j) * stride;
      const vreal kept = *near;
      *near = vselect(flipped, *far, kept);
      *far = vselect(flipped, kept, *far);
    }
  }
}

HF_INLINE void scatter(int n, const hf_batch *batch, vreal *sides, double *sums) {
  for (int i = 0; i < 4 * n && batch->count < HF_LANES; i++)
    sides[i] = vselect(hf_live(batch) != 0, sides[i], vsplat(0));
  for (int side = 0; side < 4; side++) {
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
    scatter(n, batch, sides, sums);
  }
}

static void add_seams(int n, const hf_space *space, int first_face, int end_face, double *sums) {
  for (int seam = 0; seam < space->parts.seam_count; seam++) {
    const hf_batch *batch = &space->batch[space->parts.seam_batch[seam]];
    const vreal *sides = space->parts.seam_sides + (ptrdiff_t)seam * 4 * n;
    for (int side = 0; side < 4; side++)
      for (int lane = 0; lane < batch->count; lane++) {
        const ptrdiff_t face = batch->face[side][lane];
        for (int j = 0; j < n && face >= first_face && face < end_face; j++)
          sums[face * n + j] += sides[side * n + j][lane];
      }
  }
}

static size_t shared_size(const hf_mesh *mesh, int width) {
  return (size_t)(mesh->face_count - mesh->private_face_count) * width;
}

static void begin_adding(const hf_space *space, int width, const double *values) {
  memcpy(space->halo->send, values + (size_t)space->mesh->private_face_count * width,
         shared_size(space->mesh, width) * sizeof *values);
  hf_halo_begin(space->halo, width);
}

static void end_adding(const hf_space *space, int width, double *values) {
  hf_halo_end(space->halo);
  double *shared = values + (size_t)space->mesh->private_face_count * width;
  for (size_t i = 0; i < shared_size(space->mesh, width); i++)
    shared[i] += space->halo->receive[i];
}

void hf_add_remote(const hf_space *space, int width, double *values) {
  begin_adding(space, width, values);
  end_adding(space, width, values);
}

void hf_sum_narrow_sides(int n, const hf_space *space, hf_side_kernel *kernel, const void *context,
                         double *sums) {
  const hf_mesh *mesh = space->mesh;
  const hf_parts *parts = &space->parts;
#pragma omp parallel num_threads(parts->count)
  {
#pragma omp for
    for (int seam = 0; seam < parts->seam_count; seam++)
      kernel(context, parts->seam_batch[seam], parts->seam_sides + (ptrdiff_t)seam * 4 * n);
#pragma omp master
    if (mesh->neighbour_count > 0) {
      memset(sums + (ptrdiff_t)mesh->private_face_count * n, 0,
             shared_size(mesh, n) * sizeof *sums);
      add_seams(n, space, mesh->private_face_count, mesh->face_count, sums);
      begin_adding(space, n, sums);
    }
#pragma omp for nowait
    for (int part = 0; part < parts->count; part++)
      HF_SPECIALISE(sum_part, n, space, part, kernel, context, sums);
  }
  add_seams(n, space, 0, mesh->private_face_count, sums);
  if (mesh->neighbour_count > 0) end_adding(space, n, sums);
}

void hf_sum_sides(const hf_space *space, hf_side_kernel *kernel, const void *context,
                  double *sums) {
  hf_sum_narrow_sides(space->n, space, kernel, context, sums);
}

typedef struct {
  const hf_space *space;
  const vreal *field;
} averaging;

static void average_kernel(const void *context, int b, vreal *sides) {
  const averaging *of = context;
  const hf_batch *batch = &of->space->batch[b];
  const int n = of->space->n;
  hf_to_sides(n, &of->space->line, of->field + (ptrdiff_t)b * n * n, sides);
  for (int i = 0; i < 4 * n; i++) {
    const vmask alone =
        batch->borders ? batch->borders->given[i / n] | batch->borders->open[i / n] : (vmask){0};
    sides[i] *= vselect(alone, vsplat(1), vsplat(0.5));
  }
  hf_orient(n, batch, 1, sides);
}

void hf_average_sides(const hf_space *space, const vreal *field, double *traces) {
  hf_sum_sides(space, average_kernel, &(averaging){space, field}, traces);
}
