#include "pressure/chords.h"

#include "space/space.h"

#include <omp.h>
#include <stdlib.h>

// Chords are cut where they leave the rank or close on themselves.
typedef struct hf_chord {
  int cell_count;
  const int *entry; // the side by which it enters each cell
  int end_face[2];
  bool cut[2];
  double first_coupling;
} chord;

// One face from each chord of a bundle, with its row of L D L^T. A chord that has ended repeats its
// last face, with a multiplier that hands the tail's value back unchanged.
typedef struct hf_links {
  int face[HF_LANES];
  vfloat multiplier; // of the face before
  vreal reciprocal;  // of the pivot; 0 on cuts and on fixed faces
} links;

static int face_of(const hf_mesh *mesh, int side) {
  return mesh->cell_face[side / 4][side % 4];
}

// The side that meets this one, or a negative number.
static int twin(const hf_mesh *mesh, int side) {
  const int *sides = mesh->face_side[face_of(mesh, side)];
  return sides[sides[0] == side];
}

static int face_at(const hf_mesh *mesh, const chord *c, int i) {
  return face_of(mesh, i < c->cell_count ? c->entry[i] : c->entry[c->cell_count - 1] ^ 1);
}

static chord follow(const hf_mesh *mesh, int side, bool *crossed, int *entries) {
  chord c = {.entry = entries};
  for (; side >= 0 && !crossed[side / 2]; side = twin(mesh, side ^ 1)) {
    crossed[side / 2] = true;
    entries[c.cell_count++] = side;
  }
  for (int end = 0; end < 2; end++) {
    c.end_face[end] = face_at(mesh, &c, end * c.cell_count);
    c.cut[end] = mesh->face_side[c.end_face[end]][1] != HF_SIDE_BOUNDARY;
  }
  return c;
}

// Chords of one length stay in the order in which they were found, so neighbours share a bundle.
static int compare_chords(const void *a, const void *b) {
  const chord *first = a;
  const chord *second = b;
  if (first->cell_count != second->cell_count) return second->cell_count - first->cell_count;
  return (first->entry > second->entry) - (first->entry < second->entry);
}

static int bundle_count(const hf_chords *chords) {
  return (chords->count + HF_LANES - 1) / HF_LANES;
}

// Spare lanes repeat the last chord.
static chord *chord_in(const hf_chords *chords, int bundle, int lane) {
  const int c = bundle * HF_LANES + lane;
  return &chords->chord[c < chords->count ? c : chords->count - 1];
}

static hf_status bundle_up(hf_chords *chords, hf_arena *arena) {
  qsort(chords->chord, chords->count, sizeof *chords->chord, compare_chords);
  const int bundles = bundle_count(chords);
  HF_ALLOC(arena, chords->first_link, bundles + 2);
  HF_TRY(hf_arena_status(arena));
  int *first = chords->first_link;
  for (int bundle = 0; bundle < bundles; bundle++)
    first[bundle + 1] = first[bundle] + chord_in(chords, bundle, 0)->cell_count + 1;
  HF_ALLOC(arena, chords->links, first[bundles]);
  HF_ALLOC(arena, chords->scratch, (size_t)first[1] * chords->space->parts.count);
  HF_TRY(hf_arena_status(arena));
  for (int bundle = 0; bundle < bundles; bundle++)
    for (int at = first[bundle]; at < first[bundle + 1]; at++)
      for (int lane = 0; lane < HF_LANES; lane++) {
        chords->links[at].face[lane] =
            face_at(chords->space->mesh, chord_in(chords, bundle, lane), at - first[bundle]);
        chords->links[at].multiplier[lane] = -1;
      }
  return HF_OK;
}

hf_status hf_chords_init(hf_chords *chords, const hf_space *space, const bool *fixed,
                         hf_arena *arena) {
  const hf_mesh *mesh = space->mesh;
  const size_t cells = mesh->cell_count;
  *chords = (hf_chords){.space = space, .fixed = fixed};
  bool *crossed = NULL; // by cell and direction
  int *entries = NULL;
  HF_ALLOC(arena, crossed, 2 * cells);
  HF_ALLOC(arena, entries, 2 * cells);
  HF_ALLOC(arena, chords->block, cells);
  HF_ALLOC(arena, chords->cut_stiffness, mesh->face_count);
  HF_ALLOC(arena, chords->cut_values, mesh->face_count);
  HF_ALLOC(arena, chords->chord, 2 * cells);
  HF_TRY(hf_arena_status(arena));
  for (int closed = 0; closed < 2; closed++)
    for (int side = 0; side < 4 * mesh->cell_count; side++)
      if (!crossed[side / 2] && (closed || twin(mesh, side) < 0)) {
        chords->chord[chords->count] = follow(mesh, side, crossed, entries);
        entries += chords->chord[chords->count++].cell_count;
      }
  return bundle_up(chords, arena);
}

static const double *block_of(const hf_chords *chords, int side) {
  return chords->block[side / 4][side % 4 / 2];
}

// Eliminates towards one end, and returns the pivot there. Fills a lane of `to`, unless it is NULL.
static double eliminate(const hf_chords *chords, const chord *c, int end, links *to, int lane) {
  double pivot = 0;
  double multiplier = 0;
  for (int i = 0;; i++) {
    const bool is_last = i == c->cell_count;
    const int side = is_last ? -1 : end ? c->entry[i] : c->entry[c->cell_count - 1 - i] ^ 1;
    if (!is_last) pivot += block_of(chords, side)[side % 2];
    const int at_end = is_last ? end : 1 - end;
    const bool held = (i == 0 || is_last) && (c->cut[at_end] || chords->fixed[c->end_face[at_end]]);
    const double reciprocal = held ? 0 : 1 / pivot;
    if (to) {
      to[i].multiplier[lane] = (float)multiplier;
      to[i].reciprocal[lane] = reciprocal;
    }
    if (is_last) return pivot;
    const double *block = block_of(chords, side);
    multiplier = block[2] * reciprocal;
    pivot = block[1 - side % 2] - multiplier * block[2];
  }
}

static void clear_cuts(const hf_chords *chords, double *values) {
  for (const chord *c = chords->chord; c < chords->chord + chords->count; c++)
    values[c->end_face[0]] = values[c->end_face[1]] = 0;
}

static void factor_lane(hf_chords *chords, int bundle, int lane) {
  chord *c = chord_in(chords, bundle, lane);
  const double last = eliminate(chords, c, 1, chords->links + chords->first_link[bundle], lane);
  if (bundle * HF_LANES + lane >= chords->count) return;
  c->first_coupling = block_of(chords, c->entry[0])[2];
  if (c->cut[0]) chords->cut_stiffness[c->end_face[0]] += eliminate(chords, c, 0, NULL, 0);
  if (c->cut[1]) chords->cut_stiffness[c->end_face[1]] += last;
}

void hf_chords_update(hf_chords *chords) {
  clear_cuts(chords, chords->cut_stiffness);
#pragma omp parallel for schedule(static, 4) num_threads(chords->space->parts.count)
  for (int bundle = 0; bundle < bundle_count(chords); bundle++)
    for (int lane = 0; lane < HF_LANES; lane++)
      factor_lane(chords, bundle, lane);
  hf_add_remote(chords->space, 1, chords->cut_stiffness);
}

// Solves between the ends, given the values on those that are cuts. Returns L^-1 b.
static const vreal *substitute(const hf_chords *chords, int bundle, const vreal ends[2],
                               ptrdiff_t stride, const double *b, double *x) {
  const links *link = chords->links + chords->first_link[bundle];
  const int count = chords->first_link[bundle + 1] - chords->first_link[bundle];
  vreal *forward = chords->scratch + (ptrdiff_t)omp_get_thread_num() * chords->first_link[1];
  vreal pull = {0};
  for (int lane = 0; lane < HF_LANES; lane++)
    pull[lane] = chord_in(chords, bundle, lane)->first_coupling * ends[0][lane];
  vreal value = {0};
  for (int i = 0; i < count; i++) {
    vreal load = {0};
    for (int lane = 0; lane < HF_LANES; lane++)
      load[lane] = b[link[i].face[lane] * stride];
    if (i == 1) load -= pull;
    forward[i] = value = load - vwiden(link[i].multiplier) * value;
  }
  value = ends[1];
  vreal multiplier = vsplat(-1);
  for (int i = count - 1; i >= 0; i--) {
    value = (i ? vsplat(0) : ends[0]) + link[i].reciprocal * forward[i] - multiplier * value;
    multiplier = vwiden(link[i].multiplier);
    for (int lane = 0; lane < HF_LANES; lane++)
      x[link[i].face[lane] * stride] = value[lane];
  }
  return forward;
}

// With zero on the cuts. Adds what is left there to their loads, of which each side has half.
static void solve_inside(const hf_chords *chords, int bundle, ptrdiff_t stride, const double *b,
                         double *x) {
  const vreal *forward = substitute(chords, bundle, (const vreal[2]){0}, stride, b, x);
  const links *second = chords->links + chords->first_link[bundle] + 1;
  for (int lane = 0; lane < HF_LANES && bundle * HF_LANES + lane < chords->count; lane++) {
    const chord *c = chord_in(chords, bundle, lane);
    chords->cut_values[c->end_face[0]] +=
        b[c->end_face[0] * stride] / 2 - c->first_coupling * x[second->face[lane] * stride];
    chords->cut_values[c->end_face[1]] +=
        forward[c->cell_count][lane] - b[c->end_face[1] * stride] / 2;
  }
}

static void solve_with_cuts(const hf_chords *chords, int bundle, ptrdiff_t stride, const double *b,
                            double *x) {
  vreal ends[2] = {0};
  bool any = false;
  for (int lane = 0; lane < HF_LANES; lane++)
    for (int end = 0; end < 2; end++) {
      const chord *c = chord_in(chords, bundle, lane);
      const int face = c->end_face[end];
      if (c->cut[end]) ends[end][lane] = chords->cut_values[face] / chords->cut_stiffness[face];
      any |= c->cut[end];
    }
  if (any) substitute(chords, bundle, ends, stride, b, x);
}

void hf_chords_solve(const hf_chords *chords, ptrdiff_t stride, const double *b, double *x) {
  clear_cuts(chords, chords->cut_values);
#pragma omp parallel for schedule(static, 4) num_threads(chords->space->parts.count)
  for (int bundle = 0; bundle < bundle_count(chords); bundle++)
    solve_inside(chords, bundle, stride, b, x);
  hf_add_remote(chords->space, 1, chords->cut_values);
#pragma omp parallel for schedule(static, 4) num_threads(chords->space->parts.count)
  for (int bundle = 0; bundle < bundle_count(chords); bundle++)
    solve_with_cuts(chords, bundle, stride, b, x);
}
