#include "io/case/sections.h"
#include "mesh/geometry.h"

#include <math.h>

enum { MAX_WELLS = 10000, MAX_CONTROLS = 100000 };

// What a control takes if it does not give its own.
typedef struct {
  hf_well_kind kind; // the last one given
  double limit;      // the well's
  double limit_sign; // of the rates that it bounds; 0 until the well's kind or a rate tells
} heritage;

static hf_well_kind read_kind(hf_reader *reader, const hf_node *map, hf_well_kind fallback) {
  const hf_node *kind = hf_member(map, "kind");
  if (!kind) return fallback;
  return hf_choice_of(reader, kind, "producer injector", 0) == 0 ? HF_PRODUCER : HF_INJECTOR;
}

static hf_well_control read_control(hf_reader *reader, const hf_node *map, heritage *from) {
  static const hf_range rates = {HF_VOLUME_RATE, -1e9, 1e9};
  const hf_node *target = hf_one_of(reader, map, "rate pressure", true);
  const hf_well_kind kind = from->kind = read_kind(reader, map, from->kind);
  if (hf_member(map, "pressure"))
    return (hf_well_control){.mode = HF_WELL_PRESSURE,
                             .target = hf_quantity_of(reader, target, &hf_pressure, 0),
                             .pressure_limit = NAN,
                             .kind = kind};
  const double rate = hf_quantity_of(reader, target, &rates, 0);
  if (rate * kind < 0)
    hf_refuse(reader, target, "%s %s, but the well's kind is %s; allowed: 0 or %s, or another kind",
              hf_show(target).text, rate > 0 ? "injects" : "produces",
              rate > 0 ? "producer" : "injector", rate > 0 ? "less" : "more");
  // A producer's lowest pressure would stop an injector, as its highest.
  const hf_node *own_limit = hf_member(map, "pressure_limit");
  const bool is_entry = hf_member(map, "start") != NULL;
  if (from->limit_sign == 0 && rate != 0 && !(is_entry && own_limit))
    from->limit_sign = copysign(1, rate);
  const double limit = rate * from->limit_sign < 0 ? NAN : from->limit;
  return (hf_well_control){.mode = HF_WELL_RATE,
                           .target = rate,
                           .pressure_limit = hf_quantity_of(reader, own_limit, &hf_pressure, limit),
                           .kind = kind};
}

// The well's own rate or pressure holds until its schedule starts. With neither it is shut.
static void read_controls(hf_reader *reader, const hf_node *map, hf_well *well) {
  static const hf_range instant = {HF_DURATION, 0, 1e18};
  const hf_node *schedule = hf_list(reader, hf_member(map, "schedule"));
  const int changes = hf_count(reader, schedule, MAX_CONTROLS);
  const bool has_own = changes == 0 || hf_one_of(reader, map, "rate pressure", false);
  if (changes == 0) hf_one_of(reader, map, "pressure pressure_limit", false);
  heritage from = {.kind = read_kind(reader, map, HF_EITHER_WAY)};
  from.limit = hf_quantity_of(reader, hf_member(map, "pressure_limit"), &hf_pressure, NAN);
  from.limit_sign = from.kind;
  hf_well_control *controls = hf_keep(reader, (size_t)changes + 1, sizeof *controls);
  if (!controls) return;
  controls[0] =
      has_own ? read_control(reader, map, &from)
              : (hf_well_control){.mode = HF_WELL_RATE, .pressure_limit = NAN, .kind = from.kind};
  int count = 1;
  for (const hf_node *item = hf_first(schedule); item; item = hf_next(item)) {
    const hf_node *entry = hf_map(reader, item, "start kind rate pressure pressure_limit");
    const hf_node *start = hf_required(reader, entry, "start");
    hf_one_of(reader, entry, "pressure pressure_limit", false);
    hf_well_control control = read_control(reader, entry, &from);
    control.start = hf_quantity_of(reader, start, &instant, 0);
    if (reader->status != HF_OK) return;
    if (control.start == 0 && !has_own && item == schedule->first)
      count--;
    else if (control.start <= controls[count - 1].start)
      hf_refuse(reader, start, "%s must be later than the control before it, which starts at %g s",
                hf_show(start).text, controls[count - 1].start);
    controls[count++] = control;
  }
  well->control_count = count;
  well->controls = controls;
}

void hf_read_wells(hf_reader *reader, const hf_node *root) {
  static const hf_range skin = {HF_PURE_NUMBER, -100, 1e6};
  hf_model *model = &reader->problem->model;
  const hf_node *all = hf_map(reader, hf_member(root, "wells"), NULL);
  model->well_count = hf_count(reader, all, MAX_WELLS);
  hf_well *well = model->wells = hf_keep(reader, (size_t)model->well_count, sizeof *well);
  for (const hf_node *node = hf_first(all); node && well; node = hf_next(node), well++) {
    const hf_node *map =
        hf_map(reader, node, "at radius skin kind rate pressure pressure_limit schedule");
    well->name = hf_name_of(reader, node, node->key);
    hf_pair_of(reader, hf_required(reader, map, "at"), &hf_coordinate, 0.5, well->at);
    well->radius = hf_quantity_of(reader, hf_required(reader, map, "radius"), &hf_distance, 0);
    well->skin = hf_quantity_of(reader, hf_member(map, "skin"), &skin, 0);
    read_controls(reader, map, well);
  }
}

static void refuse_place(hf_reader *reader, const hf_node *node, const hf_well *well) {
  const hf_mesh *mesh = &reader->problem->mesh;
  struct {
    double distance;
    int rank;
  } nearest = {INFINITY, mesh->rank};
  double centre[2] = {0};
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    const hf_mapped_point at = hf_cell_map(mesh, cell, 0.5, 0.5);
    const double distance = hypot(at.x[0] - well->at[0], at.x[1] - well->at[1]);
    if (distance >= nearest.distance) continue;
    nearest.distance = distance;
    centre[0] = at.x[0];
    centre[1] = at.x[1];
  }
  MPI_Allreduce(MPI_IN_PLACE, &nearest, 1, MPI_DOUBLE_INT, MPI_MINLOC, reader->comm);
  MPI_Bcast(centre, 2, MPI_DOUBLE, nearest.rank, reader->comm);
  hf_refuse(reader, hf_member(node, "at"),
            "(%.10g, %.10g) m is outside the rock, or in a cell that is left out; the mesh spans "
            "x = %.10g to %.10g and y = %.10g to %.10g, and the nearest active cell has its centre "
            "at (%.10g, %.10g)",
            well->at[0], well->at[1], mesh->lower[0], mesh->upper[0], mesh->lower[1],
            mesh->upper[1], centre[0], centre[1]);
}

// The label of the piece of rock that the well touches, or -1.
static int64_t find_piece(const hf_mesh *mesh, const int64_t *label, const hf_well *well) {
  int64_t piece = -1;
  double reference[2];
  for (int cell = 0; cell < mesh->cell_count && piece < 0; cell++)
    if (hf_cell_locate(mesh, cell, well->at, reference)) piece = label[cell];
  MPI_Allreduce(MPI_IN_PLACE, &piece, 1, MPI_INT64_T, MPI_MAX, mesh->comm);
  return piece;
}

static void note_if_sealed(hf_reader *reader, const int64_t *label, const int64_t *pieces, int w) {
  const hf_mesh *mesh = &reader->problem->mesh;
  const hf_model *model = &reader->problem->model;
  for (int other = 0; other < model->well_count; other++)
    if (other != w && pieces[other] == pieces[w]) return;
  int open = 0;
  for (int face = 0; face < mesh->face_count; face++)
    open |= model->face_boundary[face] >= 0 && label[mesh->face_side[face][0] / 4] == pieces[w];
  MPI_Allreduce(MPI_IN_PLACE, &open, 1, MPI_INT, MPI_MAX, reader->comm);
  if (!open)
    hf_note(reader, "wells.%s is cut off from every other well and boundary, so it cannot flow",
            model->wells[w].name);
}

void hf_place_wells(hf_reader *reader, const hf_node *root) {
  const hf_mesh *mesh = &reader->problem->mesh;
  const hf_model *model = &reader->problem->model;
  if (!hf_all_well(reader) || model->well_count == 0) return;
  int64_t *label = hf_borrow(reader, mesh->cell_count, sizeof *label);
  int64_t *pieces = hf_borrow(reader, model->well_count, sizeof *pieces);
  if (hf_all_well(reader)) hf_check(reader, hf_mesh_label_components(mesh, label));
  const hf_node *node = hf_first(hf_member(root, "wells"));
  for (int w = 0; node && hf_all_well(reader); node = hf_next(node), w++) {
    const hf_well *well = &model->wells[w];
    const hf_node *radius = hf_member(node, "radius");
    const double extent = fmax(mesh->upper[0] - mesh->lower[0], mesh->upper[1] - mesh->lower[1]);
    if (well->radius >= extent / 2)
      hf_refuse(reader, radius, "%s makes the well as wide as the mesh, which spans %g m",
                hf_show(radius).text, extent);
    pieces[w] = find_piece(mesh, label, well);
    if (pieces[w] < 0) refuse_place(reader, node, well);
  }
  for (int w = 0; w < model->well_count && hf_all_well(reader); w++)
    note_if_sealed(reader, label, pieces, w);
}
