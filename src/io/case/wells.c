#include "io/case/sections.h"
#include "io/words.h"

#include <math.h>

enum { MAX_WELLS = 10000, MAX_CONTROLS = 100000, MAX_PATH_POINTS = 10000 };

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

static void read_point(hf_reader *reader, const hf_node *map, hf_well *well) {
  for (const hf_node *member = hf_first(map); member; member = hf_next(member))
    if (hf_name_among(member->key, "heights path datum"))
      hf_refuse(reader, member, "needs a mesh in 3D; in 2D a well is a point, given by at");
  hf_vector_of(reader, hf_required(reader, map, "at"), &hf_coordinate, 0.5, well->at);
}

void hf_make_vertical(hf_reader *reader, hf_well *well, double bottom, double top) {
  double(*path)[3] = hf_keep(reader, 2, sizeof *path);
  if (!path) return;
  for (int i = 0; i < 2; i++) {
    path[i][0] = well->at[0];
    path[i][1] = well->at[1];
    path[i][2] = i == 0 ? top : bottom;
  }
  well->point_count = 2;
  well->path = (const double(*)[3])path;
}

static void read_two_lengths(hf_reader *reader, const hf_node *node, const char *form,
                             double pair[2]) {
  const hf_items items = hf_items_of(reader, node, 2, 2, form);
  for (int i = 0; i < 2; i++)
    pair[i] = hf_quantity_of(reader, items.item[i], &hf_coordinate, 0);
}

static void read_vertical(hf_reader *reader, const hf_node *at, const hf_node *heights,
                          hf_well *well) {
  if (at->kind == HF_NODE_LIST && at->count == 3)
    hf_refuse(reader, at,
              "expected [x, y], but the list has 3; for a part of the layers add heights: [z0, "
              "z1], or give a path");
  read_two_lengths(reader, at, "two values, [x, y]", well->at);
  if (!heights) return;
  double z[2];
  read_two_lengths(reader, heights, "two heights, [z0, z1]", z);
  if (z[0] == z[1]) hf_refuse(reader, heights, "both are %.10g m; they must differ", z[0]);
  hf_make_vertical(reader, well, fmin(z[0], z[1]), fmax(z[0], z[1]));
}

// A point that repeats the one before it, as in many surveys, is dropped.
static void read_path(hf_reader *reader, const hf_node *node, hf_well *well) {
  const int given = hf_count(reader, hf_list(reader, node), MAX_PATH_POINTS);
  double(*path)[3] = hf_keep(reader, (size_t)given, sizeof *path);
  int count = 0;
  for (const hf_node *item = hf_first(node); item && path; item = hf_next(item)) {
    double *x = path[count];
    hf_vector_of(reader, item, &hf_coordinate, 0, x);
    const double *last = path[count > 0 ? count - 1 : 0];
    count += count == 0 || x[0] != last[0] || x[1] != last[1] || x[2] != last[2];
  }
  if (count < 2)
    hf_refuse(reader, node,
              "needs two or more different points, as in [[x0, y0, z0], [x1, y1, z1]]");
  well->point_count = count;
  well->path = (const double(*)[3])path;
}

static void read_bore(hf_reader *reader, const hf_node *map, hf_well *well) {
  const hf_node *place = hf_one_of(reader, map, "at path", true), *datum = hf_member(map, "datum");
  hf_one_of(reader, map, "path heights", false);
  if (hf_member(map, "at"))
    read_vertical(reader, hf_member(map, "at"), hf_member(map, "heights"), well);
  else
    read_path(reader, place, well);
  well->has_datum = datum != NULL;
  well->datum = hf_read_datum_height(reader, datum);
}

void hf_read_wells(hf_reader *reader, const hf_node *root) {
  static const hf_range skin = {HF_PURE_NUMBER, -100, 1e6};
  hf_model *model = &reader->problem->model;
  const hf_node *all = hf_map(reader, hf_member(root, "wells"), NULL);
  model->well_count = hf_count(reader, all, MAX_WELLS);
  hf_well *well = model->wells = hf_keep(reader, (size_t)model->well_count, sizeof *well);
  for (const hf_node *node = hf_first(all); node && well; node = hf_next(node), well++) {
    const hf_node *map =
        hf_map(reader, node,
               "at heights path datum radius skin kind rate pressure pressure_limit schedule");
    well->name = hf_name_of(reader, node, node->key);
    (reader->dimension == 2 ? read_point : read_bore)(reader, map, well);
    well->radius = hf_quantity_of(reader, hf_required(reader, map, "radius"), &hf_distance, 0);
    well->skin = hf_quantity_of(reader, hf_member(map, "skin"), &skin, 0);
    read_controls(reader, map, well);
  }
}
