#include "space/batches.h"

#include "mesh/geometry.h"

#include <math.h>
#include <omp.h>

static hf_scheme with_defaults(const hf_mesh *mesh, hf_scheme scheme) {
  if (scheme.limiter == HF_LIMITER_DEFAULT)
    scheme.limiter = scheme.flux == HF_FLUX_UPWIND ? HF_LIMITER_BOUNDS : HF_LIMITER_NONE;
  if (scheme.length == 0)
    scheme.length = fmax(mesh->upper[0] - mesh->lower[0], mesh->upper[1] - mesh->lower[1]) / 10;
  // `hdgflow bench operator` finds the cached blocks faster at every degree.
  if (scheme.trace_operator == HF_OPERATOR_AUTO) scheme.trace_operator = HF_OPERATOR_CACHED;
  if (scheme.newton_tolerance == 0) scheme.newton_tolerance = 3e-4;
  return scheme;
}

static size_t scratch_size(int n) {
  const size_t local = (size_t)n * (n + 4);
  return local * (local + 1);
}

vreal *hf_scratch(const hf_space *space) {
  return space->scratch + omp_get_thread_num() * scratch_size(space->n);
}

static void connect_batches(hf_space *space) {
  const hf_mesh *mesh = space->mesh;
  int face_end = 0;
  for (int b = 0; b < space->batch_count; b++) {
    hf_batch *batch = &space->batch[b];
    const int left = mesh->cell_count - b * HF_LANES;
    batch->count = (uint8_t)(left < HF_LANES ? left : HF_LANES);
    for (int lane = 0; lane < HF_LANES; lane++) {
      const int cell = hf_cell_of(space, b, lane);
      space->porosity[b][lane] = space->model->porosity[cell];
      batch->stride |= !hf_cell_is_affine(mesh, cell);
      for (int side = 0; side < 4; side++) {
        const int face = batch->face[side][lane] = mesh->cell_face[cell][side];
        batch->flips[side] |= mesh->cell_flip[cell][side] << lane;
        if (face >= face_end && face < mesh->private_face_count) face_end = face + 1;
      }
    }
    batch->face_end = face_end;
  }
  for (int face = 0; face < mesh->face_count; face++)
    if (space->model->face_boundary[face] >= 0)
      space->boundary_faces[space->boundary_face_count++] = face;
}

static double tensor_form(hf_tensor k, const double a[2], const double b[2]) {
  return a[0] * (k.xx * b[0] + k.xy * b[1]) + a[1] * (k.xy * b[0] + k.yy * b[1]);
}

// The rows of det J J^-1: normals to the lines of constant xi and eta, as long as those lines.
static void conormals(const hf_mapped_point *at, double normal[2][2]) {
  normal[0][0] = at->jacobian[1][1];
  normal[0][1] = -at->jacobian[0][1];
  normal[1][0] = -at->jacobian[1][0];
  normal[1][1] = at->jacobian[0][0];
}

typedef struct {
  hf_node_geometry *geometry;
  vreal *penalty;
} geometry_store;

static void measure_cell(hf_space *space, int b, int lane, geometry_store store) {
  hf_batch *batch = &space->batch[b];
  const int cell = hf_cell_of(space, b, lane);
  const hf_tensor k = space->model->permeability[cell];
  const int n = batch->stride ? space->n : 1;
  const double *point = space->line.point;
  double normal[2][2];
  for (int node = 0; node < n * n; node++) {
    const hf_mapped_point at = hf_cell_map(space->mesh, cell, point[node % n], point[node / n]);
    conormals(&at, normal);
    hf_node_geometry *geometry = &store.geometry[node];
    geometry->volume[lane] = at.determinant;
    for (int d = 0; d < 2; d++)
      geometry->metric[d][lane] = tensor_form(k, normal[d], normal[d]) / at.determinant;
    const double across = tensor_form(k, normal[0], normal[1]) / at.determinant;
    if (fabs(across) > 1e-12 * sqrt(geometry->metric[0][lane] * geometry->metric[1][lane])) {
      geometry->metric[2][lane] = across;
      batch->skewed = true;
    }
  }
  for (int side = 0; side < 4; side++)
    for (int j = 0; j < n; j++) {
      const hf_mapped_point at = hf_side_map(space->mesh, 4 * cell + side, point[j]);
      conormals(&at, normal);
      const double *out = normal[side / 2];
      store.penalty[side * n + j][lane] =
          tensor_form(k, out, out) / hypot(out[0], out[1]) / space->scheme.length;
    }
}

static hf_status measure_batches(hf_space *space) {
  const size_t n = space->n;
  size_t general = 0;
  for (int b = 0; b < space->batch_count; b++)
    general += space->batch[b].stride;
  const size_t affine = space->batch_count - general;
  geometry_store all = {0};
  HF_ALLOC(&space->arena, all.geometry, affine + general * n * n);
  HF_ALLOC(&space->arena, all.penalty, 4 * (affine + general * n));
  HF_TRY(hf_arena_status(&space->arena));

  for (size_t b = 0, nodes = 0, points = 0; b < (size_t)space->batch_count; b++) {
    hf_batch *batch = &space->batch[b];
    batch->geometry = all.geometry + nodes;
    batch->penalty = all.penalty + points;
    nodes += batch->stride ? n * n : 1;
    points += batch->stride ? 4 * n : 4;
  }
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++) {
    const hf_batch *batch = &space->batch[b];
    const geometry_store store = {(hf_node_geometry *)batch->geometry, (vreal *)batch->penalty};
    for (int lane = 0; lane < HF_LANES; lane++)
      measure_cell(space, b, lane, store);
    vreal areas[HF_MAX_NODES];
    hf_node_areas(space->n, space, batch, areas);
    for (size_t i = 0; i < n * n; i++)
      space->area[b] += areas[i];
  }
  return HF_OK;
}

static bool reaches_out(const hf_space *space, const hf_batch *batch, int first_own_face) {
  for (int side = 0; side < 4; side++)
    for (int lane = 0; lane < HF_LANES; lane++) {
      const int face = batch->face[side][lane];
      if (face < first_own_face || face >= space->mesh->private_face_count) return true;
    }
  return false;
}

static hf_status split_among_threads(hf_space *space) {
  hf_parts *parts = &space->parts;
  for (int part = 0; part < parts->count; part++) {
    const int first = parts->first_batch[part];
    const int end = (int)((int64_t)space->batch_count * (part + 1) / parts->count);
    parts->first_batch[part + 1] = end;
    for (int b = first; b < end; b++)
      if (reaches_out(space, &space->batch[b], first ? space->batch[first - 1].face_end : 0))
        parts->seam_batch[parts->seam_count++] = b;
  }
  HF_ALLOC(&space->arena, parts->seam_sides, (size_t)parts->seam_count * 4 * space->n);
  return hf_arena_status(&space->arena);
}

static hf_status build(hf_space *space, const double (*initial_range)[2]) {
  const hf_mesh *mesh = space->mesh;
  hf_arena *arena = &space->arena;
  const int n = space->n;
  hf_line_basis_init(n, &space->line);
  HF_ALLOC(arena, space->batch, space->batch_count);
  HF_ALLOC(arena, space->area, space->batch_count);
  HF_ALLOC(arena, space->porosity, space->batch_count);
  HF_ALLOC(arena, space->boundary_faces, mesh->face_count);
  HF_ALLOC(arena, space->parts.first_batch, space->parts.count + 1);
  HF_ALLOC(arena, space->parts.seam_batch, space->batch_count);
  HF_ALLOC(arena, space->scratch, space->parts.count * scratch_size(n));
  HF_ALLOC(arena, space->halo, 1);
  HF_TRY(hf_arena_status(arena));
  hf_halo_init(space->halo, mesh, n * n + 8, space->profile, arena);
  // The tables' error falls sixteenfold with each doubling, and must stay below the scheme's.
  const int intervals = 128 << (n < 7 ? n : 7);
  HF_TRY(hf_tables_init(&space->tables, &space->model->fluid, intervals, initial_range, arena));
  connect_batches(space);
  HF_TRY(measure_batches(space));
  return split_among_threads(space);
}

hf_status hf_batches_create(const hf_mesh *mesh, const hf_model *model, const hf_scheme *scheme,
                            const double (*initial_range)[2], hf_profile *profile,
                            hf_space *space) {
  const int n = scheme->degree + 1;
  *space = (hf_space){
      .mesh = mesh,
      .model = model,
      .scheme = with_defaults(mesh, *scheme),
      .profile = profile,
      .n = n,
      .batch_count = (mesh->cell_count + HF_LANES - 1) / HF_LANES,
      .on_subcells = hf_needs_subcells(&model->fluid),
      .parts.count = omp_get_max_threads(),
      .traces = {mesh->comm, profile, (ptrdiff_t)mesh->face_count * n,
                 (ptrdiff_t)mesh->private_face_count * n},
  };
  return hf_agree(mesh->comm, build(space, initial_range));
}

double hf_boundary_point(const hf_space *space, int face, int j, double x[2]) {
  const int side = space->mesh->face_side[face][0];
  const int along = space->mesh->cell_flip[side / 4][side % 4] ? space->n - 1 - j : j;
  const hf_mapped_point at = hf_side_map(space->mesh, side, space->line.point[along]);
  const int tangent = side % 4 < 2;
  x[0] = at.x[0];
  x[1] = at.x[1];
  return space->line.weight[j] * hypot(at.jacobian[0][tangent], at.jacobian[1][tangent]);
}

void hf_fix_boundary_saturation(const hf_space *space, double time, double *traces) {
  const hf_model *model = space->model;
  for (int i = 0; i < space->boundary_face_count; i++) {
    const int face = space->boundary_faces[i];
    const hf_datum *given = &model->boundaries[model->face_boundary[face]].saturation;
    const hf_rock_lanes *rock =
        &space->tables.rock[model->rock_type[space->mesh->face_side[face][0] / 4]];
    for (int j = 0; j < space->n && given->given; j++) {
      double x[2];
      hf_boundary_point(space, face, j, x);
      traces[(ptrdiff_t)face * space->n + j] =
          fmin(fmax(hf_datum_at(given, x, time), rock->floor[0]), rock->ceiling[0]);
    }
  }
}

void hf_sample(const hf_space *space, const hf_datum *datum, double time, vreal *values) {
  const int n = space->n;
  const double *point = space->line.point;
  for (int b = 0; b < space->batch_count; b++)
    for (int node = 0; node < n * n; node++, values++)
      for (int lane = 0; lane < HF_LANES; lane++) {
        const hf_mapped_point at =
            hf_cell_map(space->mesh, hf_cell_of(space, b, lane), point[node % n], point[node / n]);
        (*values)[lane] = hf_datum_at(datum, at.x, time);
      }
}
