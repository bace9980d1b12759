#include "study/benchmark.h"

#include "base/dense.h"
#include "mesh/geometry.h"

#include <math.h>
#include <string.h>

// Oil of unit viscosity. An irregular box also holds water, which is five times as mobile.
typedef struct {
  hf_arena arena;
  hf_profile profile;
  hf_mesh mesh;
  hf_curves curves;
  hf_boundary boundaries[2];
  hf_model model;
  hf_space space;
  hf_pressure pressure;
  hf_pressure_input input;
  hf_flow flow;
} unit_box;

static hf_status describe(unit_box *s) {
  static const double middle[3] = {0.5, 0.5, 0.5};
  const hf_mesh *mesh = &s->mesh;
  hf_model *model = &s->model;
  s->curves = (hf_curves){.kind = HF_COREY, .water_exponent = 1, .oil_exponent = 1};
  s->boundaries[0] = (hf_boundary){.name = "left", .pressure = {.given = true, .value = 1}};
  s->boundaries[1] = (hf_boundary){.name = "right", .pressure = {.given = true, .value = 0}};
  *model = (hf_model){.thickness = 1,
                      .fluid = {.water_viscosity = 0.2,
                                .oil_viscosity = 1,
                                .rock_type_count = 1,
                                .curves = &s->curves},
                      .boundary_count = 2,
                      .boundaries = s->boundaries};
  HF_ALLOC(&s->arena, model->permeability, mesh->cell_count);
  HF_ALLOC(&s->arena, model->porosity, mesh->cell_count);
  HF_ALLOC(&s->arena, model->rock_type, mesh->cell_count);
  HF_ALLOC(&s->arena, model->face_boundary, mesh->face_count);
  HF_TRY(hf_agree(mesh->comm, hf_arena_status(&s->arena)));
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    const hf_mapped_point centre = hf_cell_map(mesh, cell, middle);
    const double *x = centre.x;
    const double k = exp(2 * sin(7 * x[0]) * cos(5 * x[1]) * cos(3 * x[2]) +
                         sin(23 * x[0] + 1) * sin(19 * x[1]) * cos(17 * x[2]));
    model->permeability[cell] = (hf_tensor){.xx = k, .yy = k, .zz = mesh->dimension == 3 ? k : 0};
    model->porosity[cell] = 1;
  }
  for (int face = 0; face < mesh->face_count; face++) {
    const double x = hf_side_map(mesh, mesh->face_side[face][0], middle).x[0];
    model->face_boundary[face] = fabs(x - 0.5) > 0.5 - 1e-12 ? x > 0.5 : -1;
  }
  return HF_OK;
}

static double patchy_saturation(const double x[3], double time, void *context) {
  (void)time;
  (void)context;
  return 0.5 + 0.45 * sin(41 * x[0] + 13 * x[1]) * cos(37 * x[1] - 29 * x[2]);
}

static hf_status make_box(hf_benchmark_box box, int cells, hf_coarse_mesh *coarse) {
  HF_TRY(
      hf_coarse_mesh_box(box.dimension, (int[]){cells, cells, cells}, (double[]){1, 1, 1}, coarse));
  return box.irregular ? hf_coarse_mesh_distort(coarse, 0.2, 1) : HF_OK;
}

static hf_status build(unit_box *s, MPI_Comm comm, hf_benchmark_box box, int cells) {
  hf_coarse_mesh coarse = {0};
  int rank = 0;
  MPI_Comm_rank(comm, &rank);
  hf_status status = hf_agree(comm, rank == 0 ? make_box(box, cells, &coarse) : HF_OK);
  if (status == HF_OK) status = hf_mesh_create(comm, &coarse, 0, &s->mesh);
  hf_coarse_mesh_free(&coarse);
  HF_TRY(status);
  HF_TRY(describe(s));
  const hf_scheme scheme = {
      .degree = box.degree, .trace_operator = HF_OPERATOR_CACHED, .pressure_tolerance = 1e-8};
  HF_TRY(hf_space_create(&s->mesh, &s->model, &scheme, (const double[][2]){{0, 1}}, &s->profile,
                         &s->space));
  vreal *saturation = hf_alloc(&s->arena, hf_field_size(&s->space), sizeof(vreal));
  s->input.saturation_traces = hf_alloc(&s->arena, s->space.traces.size, sizeof(double));
  hf_flow_init(&s->flow, &s->space, &s->arena);
  HF_TRY(hf_agree(comm, hf_arena_status(&s->arena)));
  if (box.irregular)
    hf_sample(&s->space, &(hf_datum){.given = true, .function = patchy_saturation}, 0, saturation);
  s->input.saturation = saturation;
  return HF_OK;
}

static void demolish(unit_box *s) {
  hf_pressure_free(&s->pressure);
  hf_space_free(&s->space);
  hf_mesh_free(&s->mesh);
  hf_arena_free(&s->arena);
}

typedef struct {
  hf_pressure *pressure;
  hf_operator_kind kind;
} application;

static void apply(void *context) {
  const application *a = context;
  hf_darcy_apply(&a->pressure->darcy, a->kind, a->pressure->traces, a->pressure->residual);
}

static hf_operator_speed time_operator(unit_box *s, hf_operator_kind kind) {
  const double seconds = hf_median_seconds(s->mesh.comm, apply, &(application){&s->pressure, kind});
  double bytes = 0;
  double flops = 0;
  hf_darcy_cost(s->space.element, kind, &bytes, &flops);
  bytes += 2.0 * sizeof(double) * hf_traces(s->space.element) /
           2; // a face has two sides; read and written
  const double cells_per_second = (double)s->mesh.global_cell_count / seconds;
  return (hf_operator_speed){seconds, bytes * cells_per_second, flops * cells_per_second};
}

// Blocks of 300 MB a rank, if the local factors then fit in 3 GB.
static int out_of_cache(MPI_Comm comm, hf_element e) {
  int ranks = 0;
  MPI_Comm_size(comm, &ranks);
  const double cells =
      fmin(3e8 / (double)hf_triangle(hf_traces(e)), 3e9 / (double)hf_triangle(hf_nodes(e))) /
      sizeof(double);
  return (int)pow(fmin(cells, 2e6) * ranks, 1.0 / e.dimension);
}

hf_status hf_benchmark_operator(MPI_Comm comm, hf_benchmark_box box,
                                hf_operator_benchmark *result) {
  *result = (hf_operator_benchmark){
      .cells =
          box.cells ? box.cells : out_of_cache(comm, (hf_element){box.dimension, box.degree + 1})};
  unit_box s = {.profile = HF_PROFILE_INIT};
  hf_status status = build(&s, comm, box, result->cells);
  if (status == HF_OK) status = hf_pressure_create(&s.space, &s.pressure);
  s.pressure.darcy.may_separate = false; // the kernels as a flood meets them
  if (status == HF_OK) status = hf_pressure_pose(&s.pressure, s.input);
  if (status == HF_OK) status = hf_measure_stream(comm, &result->stream_bytes_per_second);
  if (status == HF_OK) {
    for (ptrdiff_t i = 0; i < s.space.traces.size; i++)
      s.pressure.traces[i] = 1;
    result->cached = time_operator(&s, HF_OPERATOR_CACHED);
    result->sumfact = time_operator(&s, HF_OPERATOR_SUMFACT);
    result->peak_flops_per_second = hf_measure_peak_flops(comm);
  }
  demolish(&s);
  return status;
}

static double inflow_on_the_left(unit_box *s) {
  const hf_element e = s->space.element;
  double sum = 0;
  for (int face = 0; face < s->mesh.face_count; face++) {
    const int side = s->mesh.face_side[face][0];
    for (int j = 0; j < hf_points(e) && s->model.face_boundary[face] == 0; j++)
      sum -= hf_flow_in(e, &s->flow, side / HF_SIDES / HF_LANES)
                 .outflow[side % HF_SIDES * hf_points(e) + j][side / HF_SIDES % HF_LANES];
  }
  hf_reduce(s->mesh.comm, &s->profile, MPI_SUM, 1, &sum);
  return sum;
}

static double slowest(unit_box *s, double seconds) {
  hf_reduce(s->mesh.comm, &s->profile, MPI_MAX, 1, &seconds);
  return seconds;
}

// Both sides pay for the same condensation and recovery.
static hf_status race(unit_box *s, hf_pressure_benchmark *result) {
  MPI_Barrier(s->mesh.comm);
  const double start = MPI_Wtime();
  HF_TRY(hf_pressure_create(&s->space, &s->pressure));
  HF_TRY(hf_pressure_solve(&s->pressure, s->input, &s->flow));
  result->seconds = slowest(s, MPI_Wtime() - start);
  result->iterations = (int)s->pressure.iterations;
  result->flow = inflow_on_the_left(s);

  // The best of hypre's coarsenings, strength thresholds and aggressive levels at k = 4 and 8.
  const hf_amg_settings tuned = {.strong_threshold = 0.7};
  memset(s->pressure.traces, 0, s->space.traces.size * sizeof(double));
  const double local = s->profile.seconds[HF_PHASE_PRESSURE_LOCAL];
  HF_TRY(hf_pressure_pose(&s->pressure, s->input));
  HF_TRY(hf_solve_assembled(&s->pressure, tuned, &result->baseline_iterations,
                            &result->baseline_seconds));
  result->baseline_seconds = slowest(s, local + result->baseline_seconds);
  hf_darcy_recover(&s->pressure.darcy, s->pressure.traces, &s->flow, s->pressure.residual);
  result->baseline_flow = inflow_on_the_left(s);
  return HF_OK;
}

// Some seconds for the baseline, whose matrix then takes about a gigabyte at the most.
static int worth_timing(int dimension, int degree) {
  if (dimension == 2) return degree <= 4 ? 256 : 1024 / degree;
  return degree == 0 ? 64 : (int)(90 / pow(degree + 1, 4.0 / 3));
}

hf_status hf_benchmark_pressure(MPI_Comm comm, hf_benchmark_box box,
                                hf_pressure_benchmark *result) {
  *result = (hf_pressure_benchmark){.cells = box.cells ? box.cells
                                                       : worth_timing(box.dimension, box.degree)};
  unit_box s = {.profile = HF_PROFILE_INIT};
  hf_status status = build(&s, comm, box, result->cells);
  if (status == HF_OK) status = race(&s, result);
  demolish(&s);
  return status;
}
