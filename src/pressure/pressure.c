#include "pressure/pressure.h"

#include "space/space.h"

#include <math.h>
#include <string.h>

static const hf_boundary *boundary_of(const hf_space *space, int face) {
  return &space->model->boundaries[space->model->face_boundary[face]];
}

// The middle of the pressures that are given at the start.
static double find_level(const hf_space *space) {
  const hf_model *model = space->model;
  if (model->fluid.compressible) return model->fluid.compressible->typical_pressure;
  double highest[2] = {-INFINITY, -INFINITY}; // of the pressure and its negative
  for (int i = 0; i < space->boundary_face_count; i++) {
    const hf_boundary *boundary = boundary_of(space, space->boundary_faces[i]);
    for (int j = 0; j < hf_points(space->element) && boundary->pressure.given; j++) {
      double x[3];
      hf_boundary_point(space, space->boundary_faces[i], j, x);
      const double value = hf_boundary_pressure(boundary, &model->fluid, x, 0);
      highest[0] = fmax(highest[0], value);
      highest[1] = fmax(highest[1], -value);
    }
  }
  for (int w = 0; w < model->well_count; w++) {
    const hf_well_control *control = model->wells[w].controls;
    if (control->mode != HF_WELL_PRESSURE) continue;
    highest[0] = fmax(highest[0], control->target);
    highest[1] = fmax(highest[1], -control->target);
  }
  hf_reduce(space->mesh->comm, space->profile, MPI_MAX, 2, highest);
  return isfinite(highest[0]) ? (highest[0] - highest[1]) / 2 : 0;
}

// How readily a side gives way. The one that bears a multiplier's barrier hardly does.
HF_INLINE vreal yield_of(hf_element e, const hf_space *space, int b, int side, int j) {
  vreal yield = hf_penalty(e, &space->batch[b], side, j);
  for (int lane = 0; lane < HF_LANES && side % 2 && space->mesh->multiplier; lane++)
    yield[lane] *= fmin(space->mesh->multiplier[hf_cell_of(space, b, lane)][side], 1);
  return yield;
}

static void penalty_kernel(const void *context, int b, vreal *sides) {
  const hf_space *space = context;
  const hf_element e = space->element;
  for (int i = 0; i < hf_traces(e); i++)
    sides[i] = yield_of(e, space, b, i / hf_points(e), i % hf_points(e));
  hf_orient(e, &space->batch[b], HF_TO_FACES, 1, sides);
}

// Samples the inflows and sources, and checks that they have somewhere to go.
static hf_status take_rates(hf_pressure *pressure, double time, double schedule_time) {
  const hf_space *space = pressure->space;
  for (ptrdiff_t i = 0; i < space->boundary_face_count; i++) {
    const hf_datum *inflow = &boundary_of(space, space->boundary_faces[i])->inflow;
    for (int j = 0; j < hf_points(space->element) && inflow->given; j++) {
      double x[3];
      const double area = hf_boundary_point(space, space->boundary_faces[i], j, x);
      pressure->inflow[i * hf_points(space->element) + j] = area * hf_datum_at(inflow, x, time);
    }
  }
  if (pressure->source) hf_sample(space, &space->model->fluid_source, time, pressure->source);
  hf_wells_schedule(&pressure->wells, schedule_time);
  return hf_pockets_balance(&pressure->pockets, &pressure->wells, pressure->inflow,
                            pressure->source, time);
}

hf_status hf_pressure_create(const hf_space *space, hf_pressure *pressure) {
  *pressure = (hf_pressure){.space = space, .level = find_level(space)};
  hf_arena *arena = &pressure->arena;
  const hf_element e = space->element;
  hf_darcy_init(&pressure->darcy, space, arena);
  HF_ALLOC(arena, pressure->fixed, space->mesh->face_count);
  HF_ALLOC(arena, pressure->inflow, (size_t)space->boundary_face_count * hf_points(e));
  HF_ALLOC(arena, pressure->traces, space->traces.size);
  HF_LODGE(space->pressure_room, arena, pressure->residual, space->traces.size);
  HF_ALLOC(arena, pressure->compliance, space->traces.size);
  if (space->model->fluid_source.given) HF_ALLOC(arena, pressure->source, hf_field_size(space));
  HF_TRY(hf_agree(space->mesh->comm, hf_arena_status(arena)));
  pressure->darcy.source = pressure->source;

  for (int i = 0; i < space->boundary_face_count; i++)
    pressure->fixed[space->boundary_faces[i]] =
        boundary_of(space, space->boundary_faces[i])->pressure.given;
  hf_sum_sides(space, penalty_kernel, space, pressure->compliance);
  for (ptrdiff_t i = 0; i < space->traces.size; i++)
    pressure->compliance[i] = pressure->fixed[i / hf_points(e)] ? 0 : 1 / pressure->compliance[i];

  HF_TRY(hf_wells_init(&pressure->wells, space, arena));
  pressure->darcy.bias = pressure->wells.bias;
  hf_sharing_init(&pressure->sharing, &pressure->wells, &pressure->darcy, arena);
  HF_TRY(hf_pockets_init(&pressure->pockets, &pressure->wells, arena));
  // A schedule that cannot be met is better refused now than hours into the run.
  for (double time = 0; isfinite(time);) {
    HF_TRY(take_rates(pressure, time, time));
    time = hf_wells_next_change(space->model, time);
  }
  HF_TRY(hf_pressure_solver_init(&pressure->solver, &pressure->darcy, pressure->fixed, arena));
  pressure->solver.sharing = &pressure->sharing;
  return HF_OK;
}

void hf_pressure_free(hf_pressure *pressure) {
  hf_pressure_solver_free(&pressure->solver);
  hf_arena_free(&pressure->arena);
}

// Adds a value at a face's point, times each mode there.
static void add_to_modes(const hf_space *space, int j, double value, double *modes) {
  const hf_element e = space->element;
  for (int a = 0; a < hf_points(e); a++)
    modes[a] += space->line.mode[j % e.n][a % e.n] * space->line.mode[j / e.n][a / e.n] * value;
}

static void fix_traces(hf_pressure *pressure, hf_pressure_input input) {
  const hf_space *space = pressure->space;
  const hf_element e = space->element;
  for (int i = 0; i < space->boundary_face_count; i++) {
    const int face = space->boundary_faces[i];
    if (!pressure->fixed[face]) continue;
    const int type = space->model->rock_type[space->mesh->face_side[face][0] / HF_SIDES];
    const hf_boundary *boundary = boundary_of(space, face);
    double *modes = pressure->traces + (ptrdiff_t)face * hf_points(e);
    memset(modes, 0, hf_points(e) * sizeof *modes);
    for (int j = 0; j < hf_points(e); j++) {
      double x[3];
      hf_boundary_point(space, face, j, x);
      // A given saturation may lie beyond what the trace can reach, and still has its own suction.
      const double s = boundary->saturation.given
                           ? hf_datum_at(&boundary->saturation, x, input.time)
                           : input.saturation_traces[(ptrdiff_t)face * hf_points(e) + j];
      const double shift = hf_look_up(space->tables.rows[HF_MOBILITY_AND_SHIFT],
                                      &space->tables.rock[type], vsplat(s))
                               .value[1][0];
      const double value = hf_boundary_pressure(boundary, &space->model->fluid, x, input.time) -
                           pressure->level - shift;
      add_to_modes(space, j, hf_point_weight(e, space->line.weight, j) * value, modes);
    }
  }
}

hf_status hf_pressure_pose(hf_pressure *pressure, hf_pressure_input input) {
  const hf_space *space = pressure->space;
  const hf_element e = space->element;
  hf_darcy *darcy = &pressure->darcy;
  darcy->saturation = input.saturation;
  darcy->drive = input.drive;
  HF_TRY(take_rates(pressure, input.time, input.schedule_time));
  vzero(space->batch_count, darcy->supply);
  vzero(space->batch_count, darcy->leak);
  hf_wells_impose(&pressure->wells, input.saturation, input.drive ? input.drive->last : NULL,
                  pressure->level, darcy->supply, darcy->leak);
  hf_sharing_add_leaks(&pressure->sharing);
  hf_pockets_pin(&pressure->pockets, pressure->resting, pressure->level, darcy);
  hf_darcy_condense(darcy);
  fix_traces(pressure, input);
  hf_darcy_residual(darcy, pressure->traces, pressure->residual);
  hf_sharing_pose(&pressure->sharing, pressure->traces, pressure->residual);
  for (ptrdiff_t i = 0, m = hf_points(e); i < space->boundary_face_count; i++)
    for (int j = 0; j < m; j++)
      add_to_modes(space, j, pressure->inflow[i * m + j],
                   pressure->residual + space->boundary_faces[i] * m);
  return HF_OK;
}

// What is left of the residual acts on the saturation as a source, in proportion to the Courant
// number. By default a solve goes on until that is negligible, and until it has gained a
// digit, so that a flow that hardly changes is solved all but exactly.
static hf_cg_goal choose_goal(const hf_pressure *pressure, double courant) {
  const double given = pressure->space->scheme.pressure_tolerance;
  const double scale = sqrt(pressure->energy);
  if (given > 0) return (hf_cg_goal){.lowest = given, .highest = given, .scale = scale};
  const double lowest = 1e-10;
  const double highest = scale > 0 ? fmax(3e-4 / (1 + courant), lowest) : lowest;
  return (hf_cg_goal){.reduction = 0.1,
                      .lowest = lowest,
                      .highest = highest,
                      .scale = scale,
                      .may_predict = highest > lowest};
}

// Makes the two sides of each face agree. The more permeable gives way, as it would in a solve.
HF_INLINE void reconcile(hf_element e, const hf_pressure *pressure, int b, hf_flow *flow) {
  const hf_batch *batch = &pressure->space->batch[b];
  vreal *outflow = hf_flow_in(e, flow, b).outflow;
  vreal excess[HF_MAX_TRACES];
  hf_gather(e, batch, pressure->residual, excess);
  hf_orient(e, batch, HF_TO_CELLS, 1, excess);
  for (int side = 0; side < hf_sides(e); side++)
    for (int j = 0; j < hf_points(e); j++)
      outflow[side * hf_points(e) + j] -=
          yield_of(e, pressure->space, b, side, j) * excess[side * hf_points(e) + j];
}

static void recover(hf_pressure *pressure, hf_flow *flow) {
  const hf_space *space = pressure->space;
  const hf_element e = space->element;
  double *mismatch = pressure->residual;
  hf_sharing_finish(&pressure->sharing, pressure->traces);
  pressure->energy = hf_darcy_recover(&pressure->darcy, pressure->traces, flow, mismatch);
  hf_reduce(space->mesh->comm, space->profile, MPI_SUM, 1, &pressure->energy);
  for (ptrdiff_t i = 0; i < space->boundary_face_count; i++)
    for (int j = 0; j < hf_points(e); j++)
      mismatch[(ptrdiff_t)space->boundary_faces[i] * hf_points(e) + j] +=
          pressure->inflow[i * hf_points(e) + j];
#pragma omp parallel num_threads(space->parts.count)
  {
#pragma omp for simd
    for (ptrdiff_t i = 0; i < space->traces.size; i++)
      mismatch[i] *= pressure->compliance[i];
#pragma omp for
    for (int b = 0; b < space->batch_count; b++) {
      HF_SPECIALISE(reconcile, e, pressure, b, flow);
      if (pressure->source)
        vcopy(hf_nodes(e), pressure->source + (ptrdiff_t)b * hf_nodes(e),
              hf_flow_in(e, flow, b).source);
    }
  }
  hf_wells_measure(&pressure->wells, pressure->darcy.pressure, flow);
  hf_pockets_group(&pressure->pockets, &pressure->wells);
}

// Changes when a well takes up another control or regime.
static uint64_t well_signature(const hf_pressure *pressure) {
  const hf_model *model = pressure->space->model;
  uint64_t signature = 0;
  for (int w = 0; w < model->well_count; w++) {
    const hf_well_state *state = &pressure->wells.state[w];
    signature = 1000003 * signature + 3 * (uint64_t)(state->control - model->wells[w].controls) +
                state->regime;
  }
  return signature;
}

static bool is_raised(const void *context, int face) {
  const hf_pressure *pressure = context;
  return !pressure->fixed[face] &&
         hf_pockets_anchor(&pressure->pockets,
                           pressure->space->mesh->face_side[face][0] / HF_SIDES);
}

static bool meets_fixed(const hf_pressure *pressure, int b) {
  const hf_batch *batch = &pressure->space->batch[b];
  bool meets = false;
  for (int side = 0; batch->borders && side < hf_sides(pressure->space->element); side++)
    for (int lane = 0; lane < HF_LANES; lane++)
      meets |= pressure->fixed[batch->face[side][lane]];
  return meets;
}

// Raises all traces by the constant that lowers the error most. Then what flows in flows out,
// however loose the tolerance. Floating pockets balance as they are.
static void balance_flows(hf_pressure *pressure) {
  const hf_space *space = pressure->space;
  const hf_mesh *mesh = space->mesh;
  const hf_element e = space->element;
  double *unit = pressure->solver.work; // a rise of 1
  double sums[2] = {
      0}; // the net inflow, and the energy of that, which only given pressures and leaks resist
#pragma omp parallel reduction(+ : sums) num_threads(space->parts.count)
  {
#pragma omp for
    for (int face = 0; face < mesh->face_count; face++) {
      const ptrdiff_t mean = (ptrdiff_t)face * hf_points(e);
      unit[mean] = is_raised(pressure, face);
      for (int a = 1; a < hf_points(e); a++)
        unit[mean + a] = 0;
      sums[0] +=
          (face < mesh->private_face_count ? 1 : 0.5) * unit[mean] * pressure->residual[mean];
    }
#pragma omp for nowait
    for (int b = 0; b < space->batch_count; b++)
      if (pressure->darcy.capacity || meets_fixed(pressure, b) ||
          vany(pressure->darcy.leak[b] != 0))
        sums[1] += hf_darcy_energy(&pressure->darcy, b, unit);
  }
  sums[1] += hf_sharing_energy(&pressure->sharing, is_raised, pressure);
  hf_reduce(mesh->comm, space->profile, MPI_SUM, 2, sums);
  if (sums[1] > 0) hf_combine(space->traces.size, sums[0] / sums[1], unit, 1, pressure->traces);
}

static hf_status solve_once(hf_pressure *pressure, hf_pressure_input input, hf_flow *flow) {
  hf_profile *profile = pressure->space->profile;
  pressure->darcy.slack = 0.1 * choose_goal(pressure, input.courant).highest;
  hf_profile_enter(profile, HF_PHASE_PRESSURE_LOCAL);
  HF_TRY(hf_pressure_pose(pressure, input));
  // Such a change can alter both the operator and the scale of the flow, so all starts afresh.
  // Where fluid is stored the flow changes gradually, and the step's own error dwarfs the solver's.
  const uint64_t signature = well_signature(pressure);
  if (signature != pressure->well_signature) {
    pressure->solver.stale = true;
    if (!pressure->darcy.capacity) pressure->energy = 0;
  }
  pressure->well_signature = signature;
  const hf_cg_goal goal = choose_goal(pressure, input.courant);
  hf_profile_enter(profile, HF_PHASE_PRESSURE_SOLVE);
  pressure->solves++;
  HF_TRY(hf_pressure_solver_run(&pressure->solver, goal, pressure->traces, pressure->residual,
                                &pressure->iterations));
  if (goal.highest > 1e-8) balance_flows(pressure);
  hf_profile_enter(profile, HF_PHASE_PRESSURE_LOCAL);
  recover(pressure, flow);
  return HF_OK;
}

hf_status hf_pressure_solve(hf_pressure *pressure, hf_pressure_input input, hf_flow *flow) {
  hf_profile *profile = pressure->space->profile;
  const hf_phase outer = profile->phase;
  hf_status status = solve_once(pressure, input, flow);
  for (int left = 4 + 2 * pressure->space->model->well_count;
       status == HF_OK && left > 0 && hf_wells_respect_limits(&pressure->wells); left--)
    status = solve_once(pressure, input, flow);
  hf_profile_enter(profile, outer);
  return status;
}
