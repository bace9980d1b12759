#include "pressure/jacobi.h"

#include "base/dense.h"
#include "base/threads.h"

static int group_count(const hf_mesh *mesh) {
  return (mesh->face_count + HF_LANES - 1) / HF_LANES;
}

// Spare lanes repeat the last face.
HF_INLINE ptrdiff_t face_in(const hf_mesh *mesh, int group, int lane) {
  const int face = group * HF_LANES + lane;
  return face < mesh->face_count ? face : mesh->face_count - 1;
}

void hf_jacobi_init(hf_jacobi *jacobi, const hf_darcy *darcy, const bool *fixed, double damping,
                    hf_arena *arena) {
  *jacobi = (hf_jacobi){.darcy = darcy, .fixed = fixed, .damping = damping};
  HF_ALLOC(arena, jacobi->factor,
           group_count(darcy->space->mesh) * hf_triangle(hf_points(darcy->space->element)));
}

// A side's part of its face's block, packed.
static void copy_side(const hf_darcy *darcy, int side, double *block) {
  const ptrdiff_t n = hf_points(darcy->space->element);
  const ptrdiff_t first = side % HF_SIDES * n;
  const vreal *schur =
      darcy->schur + side / HF_SIDES / HF_LANES * hf_triangle(hf_traces(darcy->space->element));
  for (int i = 0; i < n; i++)
    for (int j = 0; j <= i; j++)
      *block++ = schur[hf_triangle(first + i) + first + j][side / HF_SIDES % HF_LANES];
}

static void factor_group(hf_jacobi *jacobi, int group) {
  const hf_space *space = jacobi->darcy->space;
  const hf_mesh *mesh = space->mesh;
  const int n = hf_points(space->element);
  vreal *matrix = hf_scratch(space);
  vzero(n * n, matrix);
  vreal damping = {0};
  for (int lane = 0; lane < HF_LANES; lane++) {
    const ptrdiff_t face = face_in(mesh, group, lane);
    damping[lane] = jacobi->fixed[face] ? 0 : jacobi->damping;
    for (int k = 0; k < 2 && mesh->face_side[face][k] != HF_SIDE_BOUNDARY; k++) {
      double own[HF_MAX_SIDE_POINTS * (HF_MAX_SIDE_POINTS + 1) / 2];
      const double *block = own;
      if (mesh->face_side[face][k] == HF_SIDE_REMOTE)
        block = space->halo->receive + (face - mesh->private_face_count) * hf_triangle(n);
      else
        copy_side(jacobi->darcy, mesh->face_side[face][k], own);
      for (int i = 0; i < n; i++)
        for (int j = 0; j <= i; j++)
          matrix[i * n + j][lane] += *block++;
    }
  }
  hf_eliminate_symmetric(n, n, matrix);
  vfloat *factor = jacobi->factor + group * hf_triangle(n);
  for (int i = 0; i < n; i++)
    for (int j = 0; j <= i; j++)
      *factor++ = vnarrow(j < i ? matrix[i * n + j] : damping * matrix[i * n + j]);
}

void hf_jacobi_update(hf_jacobi *jacobi) {
  const hf_space *space = jacobi->darcy->space;
  const hf_mesh *mesh = space->mesh;
  const ptrdiff_t width = hf_triangle(hf_points(space->element));
  for (int face = mesh->private_face_count; face < mesh->face_count; face++)
    copy_side(jacobi->darcy, mesh->face_side[face][0],
              space->halo->send + (face - mesh->private_face_count) * width);
  hf_halo_begin(space->halo, (int)width);
  hf_halo_end(space->halo);
#pragma omp parallel for num_threads(space->parts.count)
  for (int group = 0; group < group_count(mesh); group++)
    factor_group(jacobi, group);
}

HF_INLINE void read_group(int n, const hf_mesh *mesh, int group, const double *from, vreal *to) {
  const double *faces[HF_LANES];
  for (int lane = 0; lane < HF_LANES; lane++)
    faces[lane] = from + face_in(mesh, group, lane) * n;
  vload_lanes(n, faces, to);
}

HF_INLINE void smooth_group(int n, const hf_jacobi *jacobi, int group, const double *r,
                            const double *image, double *z) {
  const hf_mesh *mesh = jacobi->darcy->space->mesh;
  const vfloat *factor = jacobi->factor + group * hf_triangle(n);
  vreal x[HF_MAX_SIDE_POINTS];
  vreal other[HF_MAX_SIDE_POINTS];
  read_group(n, mesh, group, r, x);
  if (image) read_group(n, mesh, group, image, other);
#pragma GCC unroll 9
  for (int i = 0; i < n; i++) {
    if (image) x[i] -= other[i];
    for (int j = 0; j < i; j++)
      x[i] -= vwiden(factor[hf_triangle(i) + j]) * x[j];
  }
  if (image) read_group(n, mesh, group, z, other);
#pragma GCC unroll 9
  for (int i = n - 1; i >= 0; i--) {
    x[i] *= vwiden(factor[hf_triangle(i) + i]);
    for (int j = n - 1; j > i; j--)
      x[i] -= vwiden(factor[hf_triangle(j) + i]) * x[j];
    other[i] = image ? other[i] + x[i] : x[i];
  }
  const int count = mesh->face_count - group * HF_LANES;
  double *to = z + (ptrdiff_t)group * HF_LANES * n;
  if (count >= HF_LANES) vstore_lanes(n, other, 1, to, n);
  for (int i = 0; i < n && count < HF_LANES; i++)
    for (int lane = 0; lane < count; lane++)
      to[lane * n + i] = other[i][lane];
}

static void smooth_groups(const hf_jacobi *jacobi, const double *r, const double *image,
                          double *z) {
  const hf_space *space = jacobi->darcy->space;
#pragma omp for nowait
  for (int group = 0; group < group_count(space->mesh); group++)
    HF_SPECIALISE_WIDTH(smooth_group, hf_points(space->element), jacobi, group, r, image, z);
}

void hf_jacobi_smooth(const hf_jacobi *jacobi, const double *r, const double *image, double *z) {
  HF_ON_THREADS(jacobi->darcy->space->parts.count, smooth_groups(jacobi, r, image, z));
}
