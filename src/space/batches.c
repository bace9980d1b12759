#include "space/batches.h"

#include <math.h>
#include <omp.h>

static hf_scheme with_defaults(const hf_mesh *mesh, hf_scheme scheme) {
  if (scheme.limiter == HF_LIMITER_DEFAULT)
    scheme.limiter = scheme.flux == HF_FLUX_UPWIND ? HF_LIMITER_BOUNDS : HF_LIMITER_NONE;
  if (scheme.length == 0)
    for (int d = 0; d < mesh->dimension; d++)
      scheme.length = fmax(scheme.length, (mesh->upper[d] - mesh->lower[d]) / 10);
  scheme.transport_operator = hf_transport_operator(&scheme);
  scheme.trace_operator = hf_trace_operator(mesh->dimension, &scheme);
  if (scheme.newton_tolerance == 0) scheme.newton_tolerance = 3e-4;
  return scheme;
}

static size_t scratch_size(hf_element e) {
  const size_t local = hf_local_size(e);
  return local * (local + 1);
}

vreal *hf_scratch(const hf_space *space) {
  return space->scratch + omp_get_thread_num() * scratch_size(space->element);
}

static void connect_batches(hf_space *space) {
  const hf_mesh *mesh = space->mesh;
  const hf_element e = space->element;
  int face_end = 0;
  for (int b = 0; b < space->batch_count; b++) {
    hf_batch *batch = &space->batch[b];
    const int left = mesh->cell_count - b * HF_LANES;
    batch->count = (uint8_t)(left < HF_LANES ? left : HF_LANES);
    for (int lane = 0; lane < HF_LANES; lane++) {
      const int cell = hf_cell_of(space, b, lane);
      space->porosity[b][lane] = space->model->porosity[cell];
      batch->stride |= !hf_cell_is_affine(mesh, cell);
      for (int side = 0; side < hf_sides(e); side++) {
        const int face = batch->face[side][lane] = mesh->cell_face[cell][side];
        for (int bit = 0; bit < 3; bit++)
          batch->turns[side][bit] |= (mesh->cell_turn[cell][side] >> bit & 1) << lane;
        batch->turned |= mesh->cell_turn[cell][side] != 0;
        if (face >= face_end && face < mesh->private_face_count) face_end = face + 1;
      }
    }
    batch->face_end = face_end;
  }
  for (int face = 0; face < mesh->face_count; face++)
    if (space->model->face_boundary[face] >= 0)
      space->boundary_faces[space->boundary_face_count++] = face;
}

typedef struct {
  vreal *geometry, *penalty;
} geometry_store;

static double length_of(const double v[3]) {
  return hypot(hypot(v[0], v[1]), v[2]);
}

// Returns whether the metric has cross terms there.
static bool measure_node(hf_element e, hf_tensor k, const hf_mapped_point *at, int lane,
                         vreal *geometry) {
  double normal[3][3];
  hf_conormals(at, normal);
  geometry[0][lane] = at->determinant;
  double along[3];
  bool skewed = false;
  for (int d = 0; d < e.dimension; d++) {
    along[d] = hf_tensor_form(k, normal[d], normal[d]) / at->determinant;
    geometry[hf_metric_place(e, d, d)][lane] = along[d];
    for (int c = 0; c < d; c++) {
      const double across = hf_tensor_form(k, normal[c], normal[d]) / at->determinant;
      if (!(fabs(across) > 1e-12 * sqrt(along[c] * along[d]))) continue;
      geometry[hf_metric_place(e, d, c)][lane] = across;
      skewed = true;
    }
  }
  return skewed;
}

static hf_mapped_point map_side_point(const hf_space *space, int side, int j) {
  double along[2];
  hf_point_place(space->element, space->line.point, j, along);
  return hf_side_map(space->mesh, side, along);
}

// It must be positive. So a side of no area takes a trifle of the cell's middle section.
static double penalty_at(const hf_space *space, int side, int j) {
  const int cell = side / HF_SIDES;
  const bool has_area = hf_side_has_area(space->mesh, side);
  const hf_mapped_point at = has_area ? map_side_point(space, side, j)
                                      : hf_cell_map(space->mesh, cell, (double[]){0.5, 0.5, 0.5});
  double normal[3][3];
  hf_conormals(&at, normal);
  const double *out = normal[side % HF_SIDES / 2];
  return (has_area ? 1 : 1e-9) * hf_tensor_form(space->model->permeability[cell], out, out) /
         length_of(out) / space->scheme.length;
}

static void measure_cell(hf_space *space, int b, int lane, geometry_store store) {
  hf_batch *batch = &space->batch[b];
  const int cell = hf_cell_of(space, b, lane);
  const hf_tensor k = space->model->permeability[cell];
  const hf_element e = {space->element.dimension, batch->stride ? space->element.n : 1};
  for (int node = 0; node < hf_nodes(e); node++) {
    const hf_mapped_point at = hf_map_node(space, cell, node);
    batch->skewed |= measure_node(e, k, &at, lane, store.geometry + node * hf_geometry_width(e));
  }
  for (int side = 0; side < hf_sides(e); side++)
    for (int j = 0; j < hf_points(e); j++)
      store.penalty[side * hf_points(e) + j][lane] = penalty_at(space, HF_SIDES * cell + side, j);
}

static hf_status measure_batches(hf_space *space) {
  const hf_element e = space->element;
  size_t general = 0;
  for (int b = 0; b < space->batch_count; b++)
    general += space->batch[b].stride;
  const size_t affine = space->batch_count - general;
  geometry_store all = {0};
  HF_ALLOC(&space->arena, all.geometry, hf_geometry_width(e) * (affine + general * hf_nodes(e)));
  HF_ALLOC(&space->arena, all.penalty, hf_sides(e) * (affine + general * hf_points(e)));
  HF_TRY(hf_arena_status(&space->arena));

  for (int b = 0; b < space->batch_count; b++) {
    hf_batch *batch = &space->batch[b];
    batch->geometry = all.geometry;
    batch->penalty = all.penalty;
    all.geometry += hf_geometry_width(e) * (batch->stride ? hf_nodes(e) : 1);
    all.penalty += batch->stride ? hf_traces(e) : hf_sides(e);
  }
#pragma omp parallel for num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++) {
    const hf_batch *batch = &space->batch[b];
    const geometry_store store = {(vreal *)batch->geometry, (vreal *)batch->penalty};
    for (int lane = 0; lane < HF_LANES; lane++)
      measure_cell(space, b, lane, store);
    vreal volumes[HF_MAX_NODES];
    hf_node_volumes(e, space, batch, volumes);
    for (int i = 0; i < hf_nodes(e); i++)
      space->volume[b] += volumes[i];
  }
  return HF_OK;
}

static bool reaches_out(const hf_space *space, const hf_batch *batch, int first_own_face) {
  for (int side = 0; side < hf_sides(space->element); side++)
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
  HF_ALLOC(&space->arena, parts->seam_sides, (size_t)parts->seam_count * hf_traces(space->element));
  return hf_arena_status(&space->arena);
}

// It has space for either, and only what they touch takes up memory.
static void make_room(hf_space *space) {
  const hf_element e = space->element;
  const size_t nodes = hf_nodes(e);
  const size_t width = (size_t)hf_traces(e) * hf_traces(e) + nodes * (nodes / 2 + 48);
  hf_room room = {.left = space->batch_count * width * sizeof(vreal)};
  HF_ALLOC(&space->arena, room.next, room.left);
  if (!HF_ALLOC(&space->arena, space->pressure_room, 2)) return;
  space->transport_room = space->pressure_room + 1;
  *space->pressure_room = *space->transport_room = space->room = room;
}

static hf_status build(hf_space *space, const double (*initial_range)[2]) {
  const hf_mesh *mesh = space->mesh;
  hf_arena *arena = &space->arena;
  const hf_element e = space->element;
  hf_line_basis_init(e.n, &space->line);
  HF_ALLOC(arena, space->batch, space->batch_count);
  HF_ALLOC(arena, space->volume, space->batch_count);
  HF_ALLOC(arena, space->porosity, space->batch_count);
  HF_ALLOC(arena, space->boundary_faces, mesh->face_count);
  HF_ALLOC(arena, space->parts.first_batch, space->parts.count + 1);
  HF_ALLOC(arena, space->parts.seam_batch, space->batch_count);
  HF_ALLOC(arena, space->scratch, space->parts.count * scratch_size(e));
  HF_ALLOC(arena, space->halo, 1);
  make_room(space);
  HF_TRY(hf_arena_status(arena));
  hf_halo_init(space->halo, mesh, hf_points(e) * hf_points(e) + 12, space->profile, arena);
  // The tables' error falls sixteenfold with each doubling, and must stay below the scheme's.
  const int intervals = 128 << (e.n < 7 ? e.n : 7);
  HF_TRY(hf_tables_init(&space->tables, &space->model->fluid, intervals, initial_range, arena));
  connect_batches(space);
  HF_TRY(measure_batches(space));
  return split_among_threads(space);
}

hf_status hf_batches_create(const hf_mesh *mesh, const hf_model *model, const hf_scheme *scheme,
                            const double (*initial_range)[2], hf_profile *profile,
                            hf_space *space) {
  const hf_element e = {mesh->dimension, scheme->degree + 1};
  *space = (hf_space){
      .mesh = mesh,
      .model = model,
      .scheme = with_defaults(mesh, *scheme),
      .profile = profile,
      .element = e,
      .batch_count = (mesh->cell_count + HF_LANES - 1) / HF_LANES,
      .on_subcells = hf_needs_subcells(&model->fluid, scheme) || hf_has_crossings(mesh),
      .parts.count = omp_get_max_threads(),
      .traces = {mesh->comm, profile, (ptrdiff_t)mesh->face_count * hf_points(e),
                 (ptrdiff_t)mesh->private_face_count * hf_points(e)},
  };
  HF_TRY(hf_agree(mesh->comm, build(space, initial_range)));
  HF_TRY(hf_faults_init(&space->faults, mesh, e, &space->line, &space->arena));
  double skewed = 0;
  for (int b = 0; b < space->batch_count; b++)
    skewed = fmax(skewed, space->batch[b].skewed);
  hf_reduce(mesh->comm, profile, MPI_MAX, 1, &skewed);
  space->skewed = skewed > 0;
  return HF_OK;
}

hf_mapped_point hf_map_node(const hf_space *space, int cell, int node) {
  double place[3];
  hf_node_place(space->element, space->line.point, node, place);
  return hf_inner_map(space->mesh, cell, place);
}

double hf_boundary_point(const hf_space *space, int face, int j, double x[3]) {
  const int side = space->mesh->face_side[face][0];
  const int turn = space->mesh->cell_turn[side / HF_SIDES][side % HF_SIDES];
  const hf_mapped_point at =
      map_side_point(space, side, hf_turn_point(hf_inverse_turn(turn), space->element.n, j));
  double normal[3][3];
  hf_conormals(&at, normal);
  for (int d = 0; d < 3; d++)
    x[d] = at.x[d];
  return hf_point_weight(space->element, space->line.weight, j) *
         length_of(normal[side % HF_SIDES / 2]);
}

void hf_fix_boundary_saturation(const hf_space *space, double time, double *traces) {
  const hf_model *model = space->model;
  for (int i = 0; i < space->boundary_face_count; i++) {
    const int face = space->boundary_faces[i];
    const hf_datum *given = &model->boundaries[model->face_boundary[face]].saturation;
    const hf_rock_lanes *rock =
        &space->tables.rock[model->rock_type[space->mesh->face_side[face][0] / HF_SIDES]];
    for (int j = 0; j < hf_points(space->element) && given->given; j++) {
      double x[3];
      hf_boundary_point(space, face, j, x);
      traces[(ptrdiff_t)face * hf_points(space->element) + j] =
          fmin(fmax(hf_datum_at(given, x, time), rock->floor[0]), rock->ceiling[0]);
    }
  }
}

void hf_sample(const hf_space *space, const hf_datum *datum, double time, vreal *values) {
  const hf_element e = space->element;
  for (int b = 0; b < space->batch_count; b++)
    for (int node = 0; node < hf_nodes(e); node++, values++)
      for (int lane = 0; lane < HF_LANES; lane++) {
        const hf_mapped_point at = hf_map_node(space, hf_cell_of(space, b, lane), node);
        (*values)[lane] = hf_datum_at(datum, at.x, time);
      }
}
