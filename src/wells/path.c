#include "wells/path.h"

#include <stdlib.h>

// A share of a cell that is put down to round-off, as where a path passes through an edge.
static const double sliver = 1e-6;

// A part of the leg that begins at a point of the path. Doubles, as ranks pass these on.
typedef struct {
  double leg, start, end;
} interval;

typedef struct {
  hf_arena *arena;
  int count;
  interval *item;
} intervals;

static hf_segment leg_between(const hf_well *well, int first, int last) {
  const hf_vector from = hf_vector_from(well->path[first]);
  return (hf_segment){from, hf_minus(hf_vector_from(well->path[last]), from)};
}

static hf_leg leg_from(const hf_well *well, int first) {
  return well->legs ? well->legs[first] : (hf_leg){.radius = well->radius, .skin = well->skin};
}

// Douglas and Peucker's rule. It skips the points that bend the path by a small part of the bore,
// of which a survey has many. next[i] is the point that follows a kept one.
static void straighten(const hf_well *well, int *next) {
  const int last = well->point_count - 1;
  // The ends of segments are kept.
  for (int first = last - 1, end = last; first >= 0; first--) {
    next[first] = end;
    if (first > 0 && leg_from(well, first - 1).segment != leg_from(well, first).segment)
      end = first;
  }
  for (int first = 0; first < last;) {
    const hf_segment leg = leg_between(well, first, next[first]);
    double largest = 0.1 * leg_from(well, first).radius;
    int farthest = first;
    for (int i = first + 1; i < next[first]; i++) {
      const double distance = hf_distance_to(leg, hf_vector_from(well->path[i]));
      if (distance > largest) farthest = i;
      largest = fmax(largest, distance);
    }
    if (farthest == first) {
      first = next[first];
      continue;
    }
    next[farthest] = next[first];
    next[first] = farthest;
  }
}

static int compare_numbers(const void *a, const void *b) {
  return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static int compare_intervals(const void *a, const void *b) {
  const interval *first = a;
  const interval *second = b;
  if (first->leg != second->leg) return compare_numbers(&first->leg, &second->leg);
  if (first->start != second->start) return compare_numbers(&first->start, &second->start);
  return compare_numbers(&first->end, &second->end);
}

// Into how many stubs to cut a chord, or 0 if it is not in the cell. One that runs askew gets
// several, so that the well's shares pass smoothly from one row of cells to the next.
static int count_parts(const hf_mesh *mesh, int cell, hf_segment chord) {
  enum { PARTS_ACROSS_CELL = 3 };
  double place[3];
  if (!hf_cell_locate(mesh, cell, hf_point_on(chord, 0.5).at, place)) return 0;
  const hf_mapped_point at = hf_cell_map(mesh, cell, place);
  hf_vector tangent[3];
  hf_tangents(&at, tangent);
  double crossed[3];
  for (int d = 0; d < 3; d++)
    crossed[d] = fmin(1, fabs(hf_inner(hf_dual(tangent, d), chord.run)));
  qsort(crossed, 3, sizeof *crossed, compare_numbers);
  return crossed[2] < sliver ? 0 : 1 + (int)(PARTS_ACROSS_CELL * crossed[1] * (1 - sliver));
}

static void cut_by_cell(const hf_mesh *mesh, int cell, hf_segment leg, int first, intervals *to) {
  double t[2 + HF_SIDES * HF_MAX_CROSSINGS] = {0, 1};
  int count = 2;
  for (int side = 0; side < HF_SIDES; side++)
    count += hf_cross_side(mesh, HF_SIDES * cell + side, leg, t + count);
  qsort(t, count, sizeof *t, compare_numbers);
  for (int i = 1; i < count; i++) {
    if (t[i - 1] < 0 || t[i] > 1) continue;
    const int parts = count_parts(mesh, cell, hf_part_of(leg, t[i - 1], t[i]));
    for (int part = 0; part < parts; part++) {
      interval *room = hf_make_room(to->arena, to->item, to->count, sizeof *room);
      if (!room) return;
      const double step = (t[i] - t[i - 1]) / parts;
      to->item = room;
      room[to->count++] = (interval){first, t[i - 1] + part * step, t[i - 1] + (part + 1) * step};
    }
  }
}

static hf_status gather(const hf_mesh *mesh, intervals *list) {
  enum { WIDTH = sizeof(interval) / sizeof(double) };
  int *counts = NULL;
  HF_ALLOC(list->arena, counts, 2 * (size_t)mesh->ranks + 1);
  HF_TRY(hf_agree(mesh->comm, hf_arena_status(list->arena)));
  const int own = WIDTH * list->count;
  MPI_Allgather(&own, 1, MPI_INT, counts, 1, MPI_INT, mesh->comm);
  int *starts = counts + mesh->ranks;
  for (int rank = 0; rank < mesh->ranks; rank++)
    starts[rank + 1] = starts[rank] + counts[rank];
  interval *all = NULL;
  list->count = starts[mesh->ranks] / WIDTH;
  HF_ALLOC(list->arena, all, list->count);
  HF_TRY(hf_agree(mesh->comm, hf_arena_status(list->arena)));
  MPI_Allgatherv(list->item, own, MPI_DOUBLE, all, counts, starts, MPI_DOUBLE, mesh->comm);
  list->item = all;
  qsort(all, list->count, sizeof *all, compare_intervals);
  return HF_OK;
}

// Along a face or an edge, several cells have found the same part of the path.
static void drop_overlaps(const hf_well *well, const int *next, const intervals *list,
                          hf_stubs *stubs) {
  interval last = {.leg = -1};
  for (const interval *own = list->item; own < list->item + list->count; own++) {
    const double start = own->leg == last.leg ? fmax(own->start, last.end) : own->start;
    if (own->end - start < 10 * sliver * (own->end - own->start)) continue;
    const int first = (int)own->leg;
    stubs->leg[stubs->count] = leg_from(well, first);
    stubs->stub[stubs->count++] =
        hf_part_of(leg_between(well, first, next[first]), start, own->end);
    last = *own;
  }
}

hf_status hf_find_stubs(const hf_search *search, const hf_well *well, hf_arena *arena,
                        hf_stubs *stubs) {
  const hf_mesh *mesh = search->mesh;
  int *next = NULL;
  *stubs = (hf_stubs){0};
  HF_ALLOC(arena, stubs->stub, 1);
  HF_ALLOC(arena, stubs->leg, 1);
  HF_ALLOC(arena, next, well->point_count);
  HF_TRY(hf_agree(mesh->comm, hf_arena_status(arena)));
  if (mesh->dimension == 2) {
    stubs->leg[0] = leg_from(well, 0);
    stubs->stub[stubs->count++] = (hf_segment){{{well->at[0], well->at[1], -0.5}}, {{0, 0, 1}}};
    return HF_OK;
  }
  straighten(well, next);
  intervals list = {.arena = arena};
  for (int first = 0; first < well->point_count - 1; first = next[first]) {
    if (leg_from(well, first).segment < 0) continue;
    const hf_segment leg = leg_between(well, first, next[first]);
    for (int cell = -1; (cell = hf_next_cell_near(search, leg, cell + 1)) >= 0;)
      cut_by_cell(mesh, cell, leg, first, &list);
  }
  HF_TRY(gather(mesh, &list));
  HF_ALLOC(arena, stubs->stub, list.count);
  HF_ALLOC(arena, stubs->leg, list.count);
  HF_TRY(hf_agree(mesh->comm, hf_arena_status(arena)));
  drop_overlaps(well, next, &list, stubs);
  return HF_OK;
}
