#include "pressure/chords.h"

#include <stdlib.h>

static int face_of(const hf_mesh *mesh, int side) {
  return mesh->cell_face[side / HF_SIDES][side % HF_SIDES];
}

// The side that meets this one, or a negative number.
static int twin(const hf_mesh *mesh, int side) {
  const int *sides = mesh->face_side[face_of(mesh, side)];
  return sides[sides[0] == side];
}

static int face_at(const hf_mesh *mesh, const hf_chord *c, int i) {
  return face_of(mesh, i < c->cell_count ? c->entry[i] : c->entry[c->cell_count - 1] ^ 1);
}

static hf_chord follow(const hf_mesh *mesh, int side, bool *crossed, int *entries) {
  hf_chord c = {.entry = entries};
  for (; side >= 0 && !crossed[side / 2]; side = twin(mesh, side ^ 1)) {
    crossed[side / 2] = true;
    entries[c.cell_count++] = side;
  }
  return c;
}

// Chords of one length stay in the order in which they were found, so neighbours share a bundle.
static int compare_chords(const void *a, const void *b) {
  const hf_chord *first = a;
  const hf_chord *second = b;
  if (first->cell_count != second->cell_count) return second->cell_count - first->cell_count;
  return (first->entry > second->entry) - (first->entry < second->entry);
}

static int compare_parts(const void *a, const void *b) {
  const int order = ((const hf_chord *)a)->part - ((const hf_chord *)b)->part;
  return order ? order : compare_chords(a, b);
}

static void sort_chords(hf_chords *chords) {
  const hf_space *space = chords->space;
  for (hf_chord *c = chords->chord; c < chords->chord + chords->count; c++)
    while (c->entry[c->cell_count / 2] / (HF_SIDES * HF_LANES) >=
           space->parts.first_batch[c->part + 1])
      c->part++;
  qsort(chords->chord, chords->count, sizeof *chords->chord, compare_parts);
  for (int c = 0; c < chords->count; c += HF_LANES) // a bundle may hold the chords of two parts
    qsort(chords->chord + c, chords->count - c < HF_LANES ? chords->count - c : HF_LANES,
          sizeof *chords->chord, compare_chords);
}

static void share_bundles(hf_chords *chords) {
  const int threads = chords->space->parts.count;
  const int64_t links = chords->first_link[chords->bundle_count];
  for (int thread = 1, bundle = 0; thread <= threads; thread++) {
    while (chords->first_link[bundle] < links * thread / threads)
      bundle++;
    chords->first_bundle[thread] = bundle;
  }
}

static void number_cuts(hf_chords *chords, hf_chord *c) {
  const hf_mesh *mesh = chords->space->mesh;
  const int face[2] = {face_at(mesh, c, 0), face_at(mesh, c, c->cell_count)};
  for (int end = 0; end < 2; end++)
    c->cut[end] = mesh->face_side[face[end]][1] == HF_SIDE_BOUNDARY ? -1 : chords->cut_count++;
  for (int end = 0; end < 2; end++)
    if (c->cut[end] >= 0) chords->cut[c->cut[end]] = (hf_cut){face[end], c->cut[1 - end]};
}

static hf_status bundle_up(hf_chords *chords, hf_arena *arena) {
  sort_chords(chords);
  const int bundles = chords->bundle_count = (chords->count + HF_LANES - 1) / HF_LANES;
  HF_ALLOC(arena, chords->first_link, bundles + 1);
  HF_ALLOC(arena, chords->first_bundle, chords->space->parts.count + 1);
  HF_ALLOC(arena, chords->cut, 2 * (size_t)chords->count);
  HF_TRY(hf_arena_status(arena));
  for (int c = 0; c < chords->count; c++)
    number_cuts(chords, &chords->chord[c]);
  int *first = chords->first_link;
  for (int bundle = 0; bundle < bundles; bundle++) {
    const int links = hf_chord_in(chords, bundle, 0)->cell_count + 1;
    first[bundle + 1] = first[bundle] + links;
    if (links > chords->most_links) chords->most_links = links;
  }
  share_bundles(chords);
  HF_ALLOC(arena, chords->face, first[bundles]);
  HF_TRY(hf_arena_status(arena));
  for (int bundle = 0; bundle < bundles; bundle++)
    for (int at = first[bundle]; at < first[bundle + 1]; at++)
      for (int lane = 0; lane < HF_LANES; lane++)
        chords->face[at][lane] =
            face_at(chords->space->mesh, hf_chord_in(chords, bundle, lane), at - first[bundle]);
  return HF_OK;
}

hf_status hf_chords_init(hf_chords *chords, const hf_space *space, hf_arena *arena) {
  const hf_mesh *mesh = space->mesh;
  const size_t cells = mesh->cell_count;
  *chords = (hf_chords){.space = space};
  bool *crossed = NULL; // by cell and direction
  int *entries = NULL;
  HF_ALLOC(arena, crossed, HF_SIDES / 2 * cells);
  HF_ALLOC(arena, entries, mesh->dimension * cells);
  HF_ALLOC(arena, chords->chord, mesh->dimension * cells);
  HF_TRY(hf_arena_status(arena));
  for (int closed = 0; closed < 2; closed++)
    for (int side = 0; side < HF_SIDES * mesh->cell_count; side++)
      if (side % HF_SIDES < hf_side_count(mesh) && !crossed[side / 2] &&
          (closed || twin(mesh, side) < 0)) {
        chords->chord[chords->count] = follow(mesh, side, crossed, entries);
        entries += chords->chord[chords->count++].cell_count;
      }
  return bundle_up(chords, arena);
}
