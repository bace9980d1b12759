// Wells that are made of segments, which a schedule may open and shut.
#include "io/case/sections.h"

#include <string.h>

enum { MAX_SEGMENTS = 10000 };

// The segments' paths are joined into one, by legs that are never open.
void hf_read_segments(hf_reader *reader, const hf_node *map, hf_well *well) {
  const hf_node *list = hf_list(reader, hf_member(map, "segments"));
  if (hf_count(reader, list, MAX_SEGMENTS) == 0) hf_refuse(reader, list, "needs one or more");
  size_t room = 0;
  for (const hf_node *item = hf_first(list); item; item = hf_next(item)) {
    const hf_node *path = hf_required(reader, hf_map(reader, item, "path radius skin"), "path");
    room += path ? (size_t)path->count : 0;
  }
  double(*path)[3] = hf_keep(reader, room, sizeof *path);
  hf_leg *legs = hf_keep(reader, room, sizeof *legs);
  int count = 0, segment = 0;
  for (const hf_node *item = hf_first(list); item; item = hf_next(item), segment++) {
    hf_well own = *well;
    hf_read_path(reader, hf_member(item, "path"), &own);
    hf_read_bore_size(reader, item, &own);
    if (reader->status != HF_OK) return;
    memcpy(path + count, own.path, own.point_count * sizeof *path);
    for (int i = 1; i <= own.point_count; i++)
      legs[count++] = (hf_leg){i < own.point_count ? segment : -1, own.radius, own.skin, NULL};
  }
  if (reader->status != HF_OK) return;
  well->point_count = count;
  well->path = (const double(*)[3])path;
  well->legs = legs;
  if (well->radius == 0) well->radius = legs[0].radius;
}

static int count_segments(const hf_well *well) {
  return well->legs ? well->legs[well->point_count - 2].segment + 1 : 0;
}

const bool *hf_read_open_segments(hf_reader *reader, const hf_node *node, const hf_well *well) {
  const int count = count_segments(well);
  if (count == 0) hf_refuse(reader, node, "needs a well that is given by segments");
  if (hf_count(reader, hf_list(reader, node), MAX_SEGMENTS) == 0)
    hf_refuse(reader, node, "needs one or more segments; to shut the well, give it a rate of 0");
  bool *open = hf_keep(reader, (size_t)count, sizeof *open);
  for (const hf_node *item = hf_first(node); item && open; item = hf_next(item))
    open[hf_integer_of(reader, item, 0, count - 1, 0)] = true;
  return open;
}

void hf_find_company(hf_well *well) {
  for (hf_leg *leg = well->legs; leg && leg < well->legs + well->point_count - 1; leg++)
    for (int i = well->control_count - 1; i >= 0 && leg->segment >= 0; i--) {
      const hf_well_control *control = &well->controls[i];
      const bool flows = control->mode == HF_WELL_PRESSURE || control->target != 0;
      if (flows && (!control->open || control->open[leg->segment])) leg->company = control->open;
    }
}
