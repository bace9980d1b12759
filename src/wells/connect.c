// Setting up: the wells' stretches, and their connections to this rank's cells.
#include "wells/index.h"
#include "wells/wells.h"

#include <stdio.h>
#include <stdlib.h>

typedef struct {
  hf_wells *wells;
  hf_arena *arena;
  hf_search search;
  int64_t *label; // by cell: its piece of rock. In two dimensions, all are 0
} builder;

static void add_stretch(builder *b, int w, int segment, hf_segment stub) {
  hf_wells *wells = b->wells;
  hf_stretch *room = hf_make_room(b->arena, wells->stretches, wells->stretch_count, sizeof *room);
  if (!room) return;
  wells->stretches = room;
  room[wells->stretch_count++] =
      (hf_stretch){.well = w,
                   .segment = segment,
                   .height = hf_height(&wells->space->model->fluid, hf_point_on(stub, 0.5).at)};
}

// Subcells tell the slabs of a cell apart. A stub that crosses no more than half of the cell must
// not favour the rest, which it does not reach.
static double unevenness_of(const hf_space *space, double crossed) {
  const bool has_slabs = space->on_subcells && space->mesh->dimension == 3 && space->element.n > 1;
  return has_slabs ? fmin(fmax(2 * fabs(crossed) - 1, 0), 1) : 0;
}

static void add_connection(builder *b, int w, hf_segment stub, int cell, hf_well_index index) {
  hf_wells *wells = b->wells;
  hf_connection *room =
      hf_make_room(b->arena, wells->connections, wells->connection_count, sizeof *room);
  if (!room) return;
  hf_vector centroid;
  hf_cell_volume(wells->space->mesh, cell, centroid.at);
  hf_patch_cell own = {0};
  hf_describe_cell(wells->space, cell, &own);
  const int d = wells->space->mesh->dimension == 3 ? hf_direction_in(&own, stub.run) : 0;
  wells->connections = room;
  room[wells->connection_count++] = (hf_connection){
      .well = w,
      .stretch = wells->stretch_count - 1,
      .cell = cell,
      .aperture = index.aperture,
      .resistance = index.resistance,
      .drop = hf_inner(hf_vector_from(wells->space->model->fluid.gravity),
                       hf_minus(centroid, hf_point_on(stub, 0.5))),
      .direction = d,
      .unevenness = unevenness_of(wells->space, hf_inner(hf_dual(own.edge, d), stub.run)),
  };
}

// The next of the cells that may have a share in a stub.
static int next_candidate(const builder *b, const hf_course *course, int i, int start) {
  const hf_patch *patch = &course->patches[i];
  const hf_vector corner = patch->towards[(1 << b->search.mesh->dimension) - 1];
  double place[3];
  return hf_next_cell_at(
      &b->search, hf_on_edge(patch->place) ? hf_point_on(course->stubs.stub[i], 0.5) : corner,
      start, place);
}

// Collective. The lowest label above `last` among the cells around a stub's edge, or infinity.
static double next_piece(const builder *b, const hf_course *course, int i, double last) {
  double lowest = INFINITY;
  for (int cell = -1; (cell = next_candidate(b, course, i, cell + 1)) >= 0;)
    if ((double)b->label[cell] > last) lowest = fmin(lowest, (double)b->label[cell]);
  hf_reduce(b->search.mesh->comm, b->wells->space->profile, MPI_MIN, 1, &lowest);
  return lowest;
}

// With the cells of one piece of rock, or of any if that is negative.
static void connect_stretch(builder *b, int w, const hf_course *course, int i, double piece) {
  add_stretch(b, w, course->stubs.leg[i].segment, course->stubs.stub[i]);
  for (int cell = -1; (cell = next_candidate(b, course, i, cell + 1)) >= 0;) {
    if (piece >= 0 && (double)b->label[cell] != piece) continue;
    const hf_well_index index = hf_find_well_index(b->wells->space, course, i, cell);
    if (index.aperture > 0) add_connection(b, w, course->stubs.stub[i], cell, index);
  }
}

// Pieces of rock that meet only along an edge have their own pressures, and so their own stretches.
static void connect_stub(builder *b, int w, const hf_course *course, int i) {
  const hf_patch *patch = &course->patches[i];
  if (!hf_on_edge(patch->place)) {
    connect_stretch(b, w, course, i, -1);
    return;
  }
  for (double piece = -1; isfinite(piece = next_piece(b, course, i, piece));)
    connect_stretch(b, w, course, i, piece);
}

// The heel is the higher end of the path.
static void connect_course(builder *b, int w, const hf_course *course) {
  const hf_well *well = course->well;
  const hf_fluid *fluid = &b->wells->space->model->fluid;
  const bool reversed =
      well->point_count > 0 &&
      hf_height(fluid, well->path[0]) < hf_height(fluid, well->path[well->point_count - 1]);
  double top = -INFINITY;
  for (int step = 0; step < course->stubs.count; step++) {
    const int i = reversed ? course->stubs.count - 1 - step : step;
    if (course->patches[i].cell[0].count == 0) continue;
    connect_stub(b, w, course, i);
    for (int end = 0; end < 2; end++)
      top = fmax(top, hf_height(fluid, hf_point_on(course->stubs.stub[i], end).at));
  }
  b->wells->datum[w] = well->has_datum ? well->datum : top;
  b->wells->first_stretch[w + 1] = b->wells->stretch_count;
}

static hf_status refuse_place(const hf_well *well) {
  if (well->point_count > 0)
    return hf_fail(
        HF_BAD_INPUT,
        "wells.%s: its path from (%.10g, %.10g, %.10g) is outside the mesh or in "
        "inactive cells; allowed: one that runs through an active cell, or along its side",
        well->name, well->path[0][0], well->path[0][1], well->path[0][2]);
  return hf_fail(HF_BAD_INPUT,
                 "wells.%s.at: (%.10g, %.10g) is outside the mesh or in an inactive cell; allowed: "
                 "a point in an active cell, or on its edge",
                 well->name, well->at[0], well->at[1]);
}

static hf_status check_resistance(const hf_well *well, double resistance) {
  char place[128] = "along its path";
  if (well->point_count == 0)
    snprintf(place, sizeof place, "at (%g, %g)", well->at[0], well->at[1]);
  for (int i = 0; i < well->control_count && resistance <= 0; i++)
    if (well->controls[i].mode == HF_WELL_PRESSURE || !isnan(well->controls[i].pressure_limit))
      return hf_fail(HF_BAD_INPUT,
                     "wells.%s.radius: %g m with a skin of %g is too wide for the cells %s to "
                     "hold a pressure; allowed: a radius below %.3g m, or larger cells",
                     well->name, well->radius, well->skin, place, well->radius * exp(resistance));
  return HF_OK;
}

static hf_status check_open_segments(const hf_wells *wells, int w) {
  const hf_well *well = &wells->space->model->wells[w];
  for (const hf_well_control *control = well->controls;
       control < well->controls + well->control_count; control++) {
    bool any = !control->open;
    for (int i = wells->first_stretch[w]; i < wells->first_stretch[w + 1] && !any; i++)
      any = control->open[wells->stretches[i].segment];
    if (!any)
      return hf_fail(HF_BAD_INPUT,
                     "wells.%s: the segments that are open from %g s on are outside the rock; "
                     "allowed: at least one in an active cell",
                     well->name, control->start);
  }
  return HF_OK;
}

// None of its connections comes before `first`.
static hf_status check_well(const hf_wells *wells, int w, int first) {
  const hf_space *space = wells->space;
  const hf_well *well = &space->model->wells[w];
  double least = INFINITY;
  for (int i = first; i < wells->connection_count; i++)
    if (wells->connections[i].well == w) least = fmin(least, wells->connections[i].resistance);
  hf_reduce(space->mesh->comm, space->profile, MPI_MIN, 1, &least);
  if (isinf(least)) return refuse_place(well);
  HF_TRY(check_open_segments(wells, w));
  return check_resistance(well, least);
}

hf_status hf_wells_check_controls(const hf_wells *wells, int w) {
  return check_well(wells, w, 0);
}

static hf_status connect_well(builder *b, int w, hf_arena *scratch) {
  hf_wells *wells = b->wells;
  const hf_space *space = wells->space;
  const hf_well *well = &space->model->wells[w];
  const int first = wells->connection_count;
  hf_course course;
  HF_TRY(hf_find_course(space, &b->search, well, scratch, &course));
  connect_course(b, w, &course);
  HF_TRY(hf_agree(space->mesh->comm, hf_arena_status(b->arena)));
  return check_well(wells, w, first);
}

static hf_status connect_wells(builder *b, hf_arena *scratch) {
  const hf_mesh *mesh = b->wells->space->mesh;
  hf_search_init(&b->search, mesh, scratch);
  HF_ALLOC(scratch, b->label, mesh->cell_count);
  HF_TRY(hf_agree(mesh->comm, hf_arena_status(scratch)));
  if (mesh->dimension == 3) HF_TRY(hf_mesh_label_components(mesh, b->label));
  for (int w = 0; w < b->wells->space->model->well_count; w++) {
    hf_arena own = {0};
    const hf_status status = connect_well(b, w, &own);
    hf_arena_free(&own);
    HF_TRY(status);
  }
  return HF_OK;
}

static int compare_connections(const void *a, const void *b) {
  const hf_connection *first = a;
  const hf_connection *second = b;
  return first->cell != second->cell ? first->cell - second->cell
                                     : first->stretch - second->stretch;
}

// Only for the batches that need one.
static void allocate_bias(hf_wells *wells, hf_arena *arena) {
  const hf_space *space = wells->space;
  for (int i = 0; i < wells->connection_count; i++) {
    const int b = wells->connections[i].cell / HF_LANES;
    if (wells->connections[i].unevenness == 0) continue;
    if (!wells->bias) HF_ALLOC(arena, wells->bias, space->batch_count);
    if (!wells->bias || wells->bias[b]) continue;
    HF_ALLOC(arena, wells->bias[b], hf_nodes(space->element));
    for (int node = 0; node < hf_nodes(space->element) && wells->bias[b]; node++)
      wells->bias[b][node] = vsplat(1);
  }
}

hf_status hf_wells_init(hf_wells *wells, const hf_space *space, hf_arena *arena) {
  const int count = space->model->well_count;
  *wells = (hf_wells){.space = space};
  HF_ALLOC(arena, wells->connections, 0);
  HF_ALLOC(arena, wells->first_stretch, (size_t)count + 1);
  HF_ALLOC(arena, wells->datum, count);
  HF_ALLOC(arena, wells->state, count);
  HF_TRY(hf_agree(space->mesh->comm, hf_arena_status(arena)));
  if (count == 0) return HF_OK;
  hf_arena scratch = {0};
  const hf_status status = connect_wells(&(builder){.wells = wells, .arena = arena}, &scratch);
  hf_arena_free(&scratch);
  HF_TRY(status);
  qsort(wells->connections, wells->connection_count, sizeof *wells->connections,
        compare_connections);
  allocate_bias(wells, arena);
  HF_ALLOC(arena, wells->sums, HF_STRETCH_SUMS * (size_t)wells->stretch_count);
  return hf_agree(space->mesh->comm, hf_arena_status(arena));
}
