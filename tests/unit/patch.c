#include "patch.h"

#include "mesh/geometry.h"

#include <omp.h>

hf_tensor patch_permeability(const patch *p, int64_t id) {
  uint64_t seed = 1000 * id;
  const double xx = 1e-12 * exp(uniform(&seed, -2, 2));
  const double yy = xx * exp(uniform(&seed, -1, 1));
  hf_tensor k = {xx, yy, .xy = p->plan.tensor ? uniform(&seed, -0.8, 0.8) * sqrt(xx * yy) : 0};
  if (p->plan.cells[2] == 0) return k;
  k.zz = xx * exp(uniform(&seed, -1, 1));
  if (!p->plan.tensor) return k;
  k.xy /= 2;
  k.xz = uniform(&seed, -0.4, 0.4) * sqrt(k.xx * k.zz);
  k.yz = uniform(&seed, -0.4, 0.4) * sqrt(k.yy * k.zz);
  return k;
}

double patch_porosity(int64_t id) {
  return 0.2 + 0.1 * sin((double)id);
}

void patch_velocity(const double x[3], double u[3]) {
  u[0] = 1e-6 * (x[1] - 0.93 + 0.4 * x[2]);
  u[1] = 1e-6 * (1.27 - x[0]);
  u[2] = 1e-6 * (0.71 - 0.6 * x[0]);
}

double patch_saturation(const double x[3], int64_t id) {
  return 0.5 + 0.25 * sin(2 * x[0] + 3 * x[1] - 1.7 * x[2]) + 0.05 * sin((double)id);
}

double patch_old_saturation(const double x[3], int64_t id) {
  return 0.4 + 0.2 * cos(x[0] - 2 * x[1] + x[2]) + 0.05 * cos((double)id);
}

double patch_noise(const double x[3], int64_t id) {
  return sin(97 * x[0] + 61 * x[1] + 43 * x[2] + (double)id);
}

static void make_meshes(patch *p) {
  hf_coarse_mesh coarse;
  assert_int_equal(hf_coarse_mesh_box(p->plan.cells[2] ? 3 : 2, p->plan.cells,
                                      (const double[]){3, 2, 1.5}, &coarse),
                   HF_OK);
  if (p->plan.listing) {
    hf_coarse_relist_cell(&coarse, 0, p->plan.listing % 24);
    hf_coarse_relist_cell(&coarse, 1, p->plan.listing / 24);
  }
  if (p->plan.distorted) {
    assert_int_equal(hf_coarse_mesh_distort(&coarse, 0.25, 1), HF_OK);
    assert_int_equal(hf_coarse_mesh_shuffle(&coarse, 2), HF_OK);
  }
  assert_int_equal(hf_mesh_create(MPI_COMM_WORLD, &coarse, 0, &p->mesh), HF_OK);
  assert_int_equal(hf_mesh_create(MPI_COMM_SELF, &coarse, 0, &p->whole), HF_OK);
  hf_coarse_mesh_free(&coarse);
}

static void make_model(patch *p, bool buoyant) {
  static const hf_curves curves[2] = {{HF_BROOKS_COREY, .lambda = 2, .entry_pressure = 5e3},
                                      {HF_BROOKS_COREY, .lambda = 1, .entry_pressure = 9e3}};
  static hf_boundary left = {"left", .pressure.given = true, .saturation.given = true};
  const hf_mesh *mesh = &p->mesh;
  hf_model *model = &p->model;
  *model = (hf_model){.thickness = 1,
                      .fluid = {1e-3, 4e-3, .rock_type_count = 1, .curves = curves},
                      .boundary_count = 1,
                      .boundaries = &left};
  if (buoyant)
    model->fluid = (hf_fluid){
        1e-3, 4e-3, 1000, 700, {3, -9, mesh->dimension == 3 ? -4 : 0}, 2, .curves = curves};
  HF_ALLOC(&p->arena, model->permeability, mesh->cell_count);
  HF_ALLOC(&p->arena, model->porosity, mesh->cell_count);
  HF_ALLOC(&p->arena, model->rock_type, mesh->cell_count);
  HF_ALLOC(&p->arena, model->face_boundary, mesh->face_count);
  assert_int_equal(hf_arena_status(&p->arena), HF_OK);
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    model->permeability[cell] = patch_permeability(p, mesh->cell_id[cell]);
    model->rock_type[cell] = buoyant && mesh->cell_id[cell] % 3 == 0;
    model->porosity[cell] = patch_porosity(mesh->cell_id[cell]);
  }
  for (int face = 0; face < mesh->face_count; face++)
    model->face_boundary[face] =
        hf_side_map(mesh, mesh->face_side[face][0], (const double[]){0.5, 0.5}).x[0] < 1e-9 ? 0
                                                                                            : -1;
}

static void create(patch_plan plan, hf_scheme scheme, bool buoyant, patch *p) {
  *p = (patch){.plan = plan, .profile = HF_PROFILE_INIT};
  make_meshes(p);
  make_model(p, buoyant);
  scheme.degree = plan.degree;
  omp_set_num_threads(plan.threads);
  const double initial_range[2][2] = {{0, 1}, {0, 1}};
  assert_int_equal(
      hf_space_create(&p->mesh, &p->model, &scheme, initial_range, &p->profile, &p->space), HF_OK);
}

void patch_create(patch_plan plan, hf_scheme scheme, patch *p) {
  create(plan, scheme, false, p);
}

void patch_create_buoyant(patch_plan plan, patch *p) {
  create(plan, (hf_scheme){0}, true, p);
}

void patch_free(patch *p) {
  hf_space_free(&p->space);
  hf_mesh_free(&p->mesh);
  hf_mesh_free(&p->whole);
  hf_arena_free(&p->arena);
}

vreal *patch_nodes(patch *p, patch_field *field) {
  const hf_element e = p->space.element;
  vreal *values = NULL;
  assert_non_null(HF_ALLOC(&p->arena, values, (size_t)p->space.batch_count * hf_nodes(e)));
  for (int i = 0; i < p->space.batch_count * hf_nodes(e); i++)
    for (int lane = 0; lane < HF_LANES; lane++) {
      const int cell = hf_cell_of(&p->space, i / hf_nodes(e), lane);
      const hf_mapped_point at = hf_map_node(&p->space, cell, i % hf_nodes(e));
      values[i][lane] = field(at.x, p->mesh.cell_id[cell]);
    }
  return values;
}

hf_mapped_point patch_side_point(const patch *p, const hf_mesh *mesh, int side, int j) {
  double along[2];
  hf_point_place(p->space.element, p->space.line.point, j, along);
  return hf_side_map(mesh, side, along);
}

void patch_trace_place(const patch *p, ptrdiff_t i, double x[3]) {
  const hf_element e = p->space.element;
  const int side = p->mesh.face_side[i / hf_points(e)][0];
  const int turn = hf_inverse_turn(p->mesh.cell_turn[side / HF_SIDES][side % HF_SIDES]);
  const hf_mapped_point at =
      patch_side_point(p, &p->mesh, side, hf_turn_point(turn, e.n, (int)(i % hf_points(e))));
  for (int d = 0; d < 3; d++)
    x[d] = at.x[d];
}

double *patch_traces(patch *p, patch_field *field) {
  double *values = numbers(&p->arena, p->space.traces.size);
  for (ptrdiff_t i = 0; i < p->space.traces.size; i++) {
    double x[3];
    patch_trace_place(p, i, x);
    values[i] = field(x, -1);
  }
  return values;
}

double over_ranks(MPI_Op operation, double value) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, operation, MPI_COMM_WORLD);
  return value;
}

double relative_difference(ptrdiff_t count, const double *found, const double *expected) {
  double worst = 0;
  double largest = 0;
  for (ptrdiff_t i = 0; i < count; i++) {
    const double difference = fabs(found[i] - expected[i]);
    worst = isnan(difference) ? INFINITY : fmax(worst, difference);
    largest = fmax(largest, fabs(expected[i]));
  }
  return over_ranks(MPI_MAX, worst) / over_ranks(MPI_MAX, largest);
}
