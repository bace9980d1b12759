#include "io/case/sections.h"
#include "io/words.h"

#include <math.h>

enum { MAX_WELLS = 10000, MAX_CONTROLS = 100000, MAX_PATH_POINTS = 10000 };

static const double atmosphere = 101325;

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

// Those of hf_rate_kind, in its order.
#define RATE_KEYS "rate oil_rate water_rate liquid_rate"
static const char *const rate_keys[HF_RATE_KINDS] = {"rate", "oil_rate", "water_rate",
                                                     "liquid_rate"};

static bool has_rates(const hf_node *map) {
  bool any = false;
  for (int kind = 0; kind < HF_RATE_KINDS; kind++)
    any |= hf_member(map, rate_keys[kind]) != NULL;
  return any;
}

// Returns the smallest of the rates, and fills the limits if any is at the surface.
static double read_rates(hf_reader *reader, const hf_node *map, hf_well_kind well_kind,
                         double limits[HF_RATE_KINDS]) {
  static const hf_range rates = {HF_VOLUME_RATE, -1e9, 1e9};
  double least = INFINITY;
  for (int kind = 0; kind < HF_RATE_KINDS; kind++) {
    const hf_node *node = hf_member(map, rate_keys[kind]);
    if (!node) continue;
    const double rate = hf_quantity_of(reader, node, &rates, 0);
    if (hf_member(map, "pressure"))
      hf_refuse(reader, node, "does not go with pressure; beside a rate, give a pressure_limit");
    if (rate * well_kind < 0)
      hf_refuse(reader, node, "%s %s, but the well's kind is %s; allowed: 0 or %s, or another kind",
                hf_show(node).text, rate > 0 ? "injects" : "produces",
                rate > 0 ? "producer" : "injector", rate > 0 ? "less" : "more");
    if (isfinite(least) && rate * least < 0)
      hf_refuse(reader, node, "%s flows against the well's other rate; all must have one sign",
                hf_show(node).text);
    if (kind == HF_OIL_RATE && rate > 0)
      hf_refuse(reader, node, "%s would inject oil; allowed: 0, or a negative rate, which produces",
                hf_show(node).text);
    if (kind != HF_RESERVOIR_RATE && !reader->problem->model.fluid.compressible)
      hf_refuse(reader, node,
                "a rate at the surface needs " HF_COMPRESSIBLE_KEYS "; otherwise give rate");
    limits[kind] = fabs(rate);
    if (fabs(rate) < fabs(least)) least = rate;
  }
  for (int kind = 0; kind < HF_RATE_KINDS && least == 0; kind++)
    limits[kind] = 0;
  return least;
}

static hf_well_control read_control(hf_reader *reader, const hf_node *map, heritage *from) {
  const hf_node *target = hf_one_of(reader, map, "rate pressure", !has_rates(map));
  from->kind = read_kind(reader, map, from->kind);
  hf_well_control control = {.mode = HF_WELL_RATE, .pressure_limit = NAN, .kind = from->kind};
  const double rate = control.target = read_rates(reader, map, from->kind, control.limits);
  if (!has_rates(map)) {
    control.mode = HF_WELL_PRESSURE;
    control.target = hf_quantity_of(reader, target, &hf_pressure, 0);
    return control;
  }
  // A producer's lowest pressure would stop an injector, as its highest.
  const hf_node *own_limit = hf_member(map, "pressure_limit");
  const bool is_entry = hf_member(map, "start") != NULL;
  if (from->limit_sign == 0 && rate != 0 && !(is_entry && own_limit))
    from->limit_sign = copysign(1, rate);
  const double limit = rate * from->limit_sign < 0 ? NAN : from->limit;
  control.pressure_limit = hf_quantity_of(reader, own_limit, &hf_pressure, limit);
  // As the fluid that it asks for runs out, a producer would draw ever harder.
  if (rate < 0 && hf_has_surface_limits(&control) && isnan(control.pressure_limit))
    control.pressure_limit = atmosphere;
  return control;
}

// The well's own rate or pressure holds until its schedule starts. With neither it is shut.
void hf_read_controls(hf_reader *reader, const hf_node *map, hf_well *well) {
  static const hf_range instant = {HF_DURATION, 0, 1e18};
  const hf_node *schedule = hf_list(reader, hf_member(map, "schedule"));
  const int changes = hf_count(reader, schedule, MAX_CONTROLS);
  const bool has_own = changes == 0 || has_rates(map) || hf_member(map, "pressure");
  if (changes == 0) hf_one_of(reader, map, "pressure pressure_limit", false);
  heritage from = {.kind = read_kind(reader, map, HF_EITHER_WAY)};
  from.limit = hf_quantity_of(reader, hf_member(map, "pressure_limit"), &hf_pressure, NAN);
  from.limit_sign = from.kind;
  hf_well_control *controls = hf_keep(reader, (size_t)changes + 1, sizeof *controls);
  if (!controls) return;
  controls[0] =
      has_own ? read_control(reader, map, &from)
              : (hf_well_control){.mode = HF_WELL_RATE, .pressure_limit = NAN, .kind = from.kind};
  const hf_node *open = hf_member(map, "open");
  if (open) controls[0].open = hf_read_open_segments(reader, open, well);
  int count = 1;
  for (const hf_node *item = hf_first(schedule); item; item = hf_next(item)) {
    const hf_node *entry =
        hf_map(reader, item, "start open kind " RATE_KEYS " pressure pressure_limit");
    const hf_node *start = hf_required(reader, entry, "start");
    hf_one_of(reader, entry, "pressure pressure_limit", false);
    hf_well_control control = read_control(reader, entry, &from);
    open = hf_member(entry, "open");
    control.open = open ? hf_read_open_segments(reader, open, well) : controls[count - 1].open;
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
    if (hf_name_among(member->key, "heights path segments datum"))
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
void hf_read_path(hf_reader *reader, const hf_node *node, hf_well *well) {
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
  const hf_node *place = hf_one_of(reader, map, "at path segments", true),
                *datum = hf_member(map, "datum");
  hf_one_of(reader, map, "path segments heights", false);
  if (hf_member(map, "at"))
    read_vertical(reader, hf_member(map, "at"), hf_member(map, "heights"), well);
  else if (hf_member(map, "segments"))
    hf_read_segments(reader, map, well);
  else
    hf_read_path(reader, place, well);
  well->has_datum = datum != NULL;
  well->datum = hf_read_datum_height(reader, datum);
}

void hf_read_bore_size(hf_reader *reader, const hf_node *map, hf_well *well) {
  static const hf_range skin = {HF_PURE_NUMBER, -100, 1e6};
  const bool required = well->radius == 0 && !hf_member(map, "segments");
  well->radius = hf_quantity_of(
      reader, required ? hf_required(reader, map, "radius") : hf_member(map, "radius"),
      &hf_distance, well->radius);
  well->skin = hf_quantity_of(reader, hf_member(map, "skin"), &skin, well->skin);
}

void hf_read_wells(hf_reader *reader, const hf_node *root) {
  hf_model *model = &reader->problem->model;
  const hf_node *all = hf_map(reader, hf_member(root, "wells"), NULL);
  model->well_count = hf_count(reader, all, MAX_WELLS);
  hf_well *well = model->wells = hf_keep(reader, (size_t)model->well_count, sizeof *well);
  for (const hf_node *node = hf_first(all); node && well; node = hf_next(node), well++) {
    const hf_node *map = hf_map(reader, node,
                                "at heights path segments open datum radius skin kind " RATE_KEYS
                                " pressure pressure_limit schedule");
    well->name = hf_name_of(reader, node, node->key);
    hf_read_bore_size(reader, map, well);
    (reader->dimension == 2 ? read_point : read_bore)(reader, map, well);
    hf_read_controls(reader, map, well);
    hf_find_company(well);
  }
}
