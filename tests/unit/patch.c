#include "patch.h"

#include "mesh/geometry.h"

#include <omp.h>

hf_tensor patch_permeability(const patch *p, int64_t id) {
  uint64_t seed = 1000 * id;
  const double xx = 1e-12 * exp(uniform(&seed, -2, 2));
  const double yy = xx * exp(uniform(&seed, -1, 1));
  return (hf_tensor){xx, yy, p->plan.tensor ? uniform(&seed, -0.8, 0.8) * sqrt(xx * yy) : 0};
}

double patch_porosity(int64_t id) {
  return 0.2 + 0.1 * sin((double)id);
}

void patch_velocity(const double x[2], double u[2]) {
  u[0] = 1e-6 * (x[1] - 0.93);
  u[1] = 1e-6 * (1.27 - x[0]);
}

double patch_saturation(const double x[2], int64_t id) {
  return 0.5 + 0.25 * sin(2 * x[0] + 3 * x[1]) + 0.05 * sin((double)id);
}

double patch_old_saturation(const double x[2], int64_t id) {
  return 0.4 + 0.2 * cos(x[0] - 2 * x[1]) + 0.05 * cos((double)id);
}

double patch_noise(const double x[2], int64_t id) {
  return sin(97 * x[0] + 61 * x[1] + (double)id);
}

static void make_meshes(patch *p) {
  hf_coarse_mesh coarse;
  assert_int_equal(hf_coarse_mesh_box(p->plan.cells[0], p->plan.cells[1], 3, 2, &coarse), HF_OK);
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
  if (buoyant) model->fluid = (hf_fluid){1e-3, 4e-3, 1000, 700, {3, -9}, 2, curves};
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
        hf_side_map(mesh, mesh->face_side[face][0], 0.5).x[0] < 1e-9 ? 0 : -1;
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
  const int n = p->space.n;
  const double *point = p->space.line.point;
  vreal *values = NULL;
  assert_non_null(HF_ALLOC(&p->arena, values, (size_t)p->space.batch_count * n * n));
  for (int i = 0; i < p->space.batch_count * n * n; i++)
    for (int lane = 0; lane < HF_LANES; lane++) {
      const int cell = hf_cell_of(&p->space, i / (n * n), lane);
      const hf_mapped_point at = hf_cell_map(&p->mesh, cell, point[i % n], point[i / n % n]);
      values[i][lane] = field(at.x, p->mesh.cell_id[cell]);
    }
  return values;
}

void patch_trace_place(const patch *p, ptrdiff_t i, double x[2]) {
  const int side = p->mesh.face_side[i / p->space.n][0];
  const double t = p->space.line.point[i % p->space.n];
  const hf_mapped_point at =
      hf_side_map(&p->mesh, side, p->mesh.cell_flip[side / 4][side % 4] ? 1 - t : t);
  x[0] = at.x[0];
  x[1] = at.x[1];
}

double *patch_traces(patch *p, patch_field *field) {
  double *values = numbers(&p->arena, p->space.traces.size);
  for (ptrdiff_t i = 0; i < p->space.traces.size; i++) {
    double x[2];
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
