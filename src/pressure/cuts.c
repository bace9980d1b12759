#include "pressure/cuts.h"

#include "base/dense.h"

#include <math.h>
#include <string.h>

void hf_cuts_init(hf_cuts *cuts, const hf_chords *chords, int width, double weak_coupling,
                  hf_arena *arena) {
  *cuts = (hf_cuts){.chords = chords, .width = width, .weak_coupling = weak_coupling};
  const size_t count = chords->cut_count;
  HF_ALLOC(arena, cuts->own, count * width * width);
  HF_ALLOC(arena, cuts->across, count * width * width);
  HF_ALLOC(arena, cuts->values, count * width);
  HF_ALLOC(arena, cuts->loads, count * width);
  HF_ALLOC(arena, cuts->anchor, count);
  HF_ALLOC(arena, cuts->relay, count * width * width);
  HF_ALLOC(arena, cuts->inverse, count * width * width);
  HF_ALLOC(arena, cuts->sent, count * (width * width + 1));
}

// Negative where a chord closes on itself within the rank.
static ptrdiff_t halo_place(const hf_cuts *cuts, ptrdiff_t cut) {
  return cuts->chords->cut[cut].face - cuts->chords->space->mesh->private_face_count;
}

static void exchange(const hf_cuts *cuts, int size) {
  hf_halo *halo = cuts->chords->space->halo;
  for (ptrdiff_t cut = 0; cut < cuts->chords->cut_count; cut++)
    for (int i = 0; i < size && halo_place(cuts, cut) >= 0; i++)
      halo->send[halo_place(cuts, cut) * size + i] = cuts->sent[cut * size + i];
  hf_halo_begin(halo, size);
  hf_halo_end(halo);
}

static const double *received(const hf_cuts *cuts, int size, ptrdiff_t cut) {
  return halo_place(cuts, cut) < 0
             ? cuts->sent + (ptrdiff_t)cuts->chords->cut[cut].other * size
             : cuts->chords->space->halo->receive + halo_place(cuts, cut) * size;
}

static bool is_coupled(const hf_cuts *cuts, ptrdiff_t cut) {
  const ptrdiff_t area = (ptrdiff_t)cuts->width * cuts->width;
  const ptrdiff_t other = cuts->chords->cut[cut].other;
  for (ptrdiff_t i = 0; i < area && other >= 0; i += cuts->width + 1) {
    const double across = cuts->across[cut * area + i] / cuts->weak_coupling;
    if (across * across > cuts->own[cut * area + i] * cuts->own[other * area + i]) return true;
  }
  return false;
}

// A cut sends its stiffness, and then 1 if that is final.
static void start_chain(hf_cuts *cuts, ptrdiff_t cut) {
  const int area = cuts->width * cuts->width;
  const bool closed = halo_place(cuts, cut) < 0;
  double *sent = cuts->sent + cut * (area + 1);
  for (int i = 0; i < area; i++) {
    sent[i] = cuts->own[cut * area + i] + (closed ? cuts->across[cut * area + i] : 0);
    cuts->relay[cut * area + i] = 0;
  }
  sent[area] = closed || !is_coupled(cuts, cut) || cuts->anchor[cut] ||
               cuts->anchor[cuts->chords->cut[cut].other];
}

static void invert_sum(int width, const double *a, const double *b, double *inverse) {
  for (int i = 0; i < width * width; i++)
    inverse[i] = a[i] + b[i];
  hf_invert(width, inverse);
}

// Eliminates the chord's other cut, if all that lies behind it is known. Returns whether it did.
static bool extend_chain(hf_cuts *cuts, ptrdiff_t cut) {
  const int width = cuts->width;
  const int area = width * width;
  const ptrdiff_t other = cuts->chords->cut[cut].other;
  double *sent = cuts->sent + cut * (area + 1);
  if (sent[area] != 0 || received(cuts, area + 1, other)[area] == 0) return false;
  double inverse[HF_MAX_SIDE_POINTS * HF_MAX_SIDE_POINTS];
  invert_sum(width, cuts->own + other * area, received(cuts, area + 1, other), inverse);
  const double *across = cuts->across + cut * area;
  double *relay = cuts->relay + cut * area;
  for (int i = 0; i < area; i++)
    for (int k = 0; k < width; k++)
      relay[i] += across[i / width * width + k] * inverse[k * width + i % width];
  for (int i = 0; i < area; i++)
    for (int k = 0; k < width; k++)
      sent[i] -= relay[i / width * width + k] * across[i % width * width + k];
  sent[area] = 1;
  return true;
}

// Returns whether some cuts were not reached, since they lie on rings without anchors.
static bool make_chains(hf_cuts *cuts) {
  const hf_space *space = cuts->chords->space;
  const int area = cuts->width * cuts->width;
  for (int cut = 0; cut < cuts->chords->cut_count; cut++)
    start_chain(cuts, cut);
  for (cuts->exchanges = 1;; cuts->exchanges++) {
    exchange(cuts, area + 1);
    double counts[2] = {0}; // of cuts that have just become final, and that are not
    for (ptrdiff_t cut = 0; cut < cuts->chords->cut_count; cut++) {
      counts[0] += extend_chain(cuts, cut);
      counts[1] += cuts->sent[cut * (area + 1) + area] == 0;
    }
    hf_reduce(space->mesh->comm, space->profile, MPI_SUM, 2, counts);
    if (counts[0] == 0) return counts[1] > 0;
  }
}

// Marks one face of each ring: that with the least name. Cuts on open chains have the name -1.
static void choose_anchors(hf_cuts *cuts) {
  const hf_space *space = cuts->chords->space;
  const hf_cut *list = cuts->chords->cut;
  const int count = cuts->chords->cut_count;
  const int area = cuts->width * cuts->width;
  double *name = cuts->values;
  double *least = cuts->sent;
  for (ptrdiff_t cut = 0; cut < count; cut++)
    name[cut] = cuts->sent[cut * (area + 1) + area] != 0
                    ? -1
                    : (double)cut * space->mesh->ranks + space->mesh->rank;
  memcpy(least, name, count * sizeof *name);
  exchange(cuts, 1);
  for (ptrdiff_t cut = 0; cut < count; cut++)
    if (name[cut] >= 0) least[cut] = name[cut] = fmin(name[cut], *received(cuts, 1, cut));
  for (double lowered = 1; lowered > 0;) {
    exchange(cuts, 1);
    lowered = 0;
    for (ptrdiff_t cut = 0; cut < count; cut++) {
      if (name[cut] < 0) continue;
      const double heard = fmin(least[list[cut].other], *received(cuts, 1, cut));
      lowered += heard < least[cut];
      least[cut] = fmin(least[cut], heard);
    }
    hf_reduce(space->mesh->comm, space->profile, MPI_SUM, 1, &lowered);
  }
  for (ptrdiff_t cut = 0; cut < count; cut++)
    cuts->anchor[cut] = name[cut] >= 0 && name[cut] == least[cut];
}

// result += sign matrix (a + b), where b may be NULL
static void add_product(int width, double sign, const double *matrix, const double *a,
                        const double *b, double *result) {
  for (int i = 0; i < width; i++)
    for (int j = 0; j < width; j++)
      result[i] += sign * matrix[i * width + j] * (a[j] + (b ? b[j] : 0));
}

// From the loads that have just been exchanged.
static void solve_cut(const hf_cuts *cuts, ptrdiff_t cut) {
  const int width = cuts->width;
  memset(cuts->values + cut * width, 0, width * sizeof(double));
  add_product(width, 1, cuts->inverse + cut * width * width, cuts->sent + cut * width,
              received(cuts, width, cut), cuts->values + cut * width);
}

// Takes from a cut's load what the value at the chord's other end exerts on it.
static void subtract_pull(const hf_cuts *cuts, ptrdiff_t cut, double *load) {
  const int width = cuts->width;
  add_product(width, -1, cuts->across + cut * width * width,
              cuts->values + (ptrdiff_t)cuts->chords->cut[cut].other * width, NULL, load);
}

// Solves with zero on the anchors, and leaves their `values` alone.
static void solve_chains(const hf_cuts *cuts) {
  const int count = cuts->chords->cut_count;
  const int width = cuts->width;
  for (int round = 0; round < cuts->exchanges; round++) {
    memcpy(cuts->sent, cuts->values, (size_t)count * width * sizeof(double));
    for (ptrdiff_t cut = 0; cut < count && round > 0; cut++) {
      const ptrdiff_t other = cuts->chords->cut[cut].other;
      if (other >= 0)
        add_product(width, -1, cuts->relay + cut * width * width, cuts->values + other * width,
                    received(cuts, width, other), cuts->sent + cut * width);
    }
    exchange(cuts, width);
  }
  for (ptrdiff_t cut = 0; cut < count; cut++)
    if (!cuts->anchor[cut]) solve_cut(cuts, cut);
}

// Finds each anchor's stiffness with the rest of its ring eliminated, a mode at a time.
static void close_rings(hf_cuts *cuts) {
  const int count = cuts->chords->cut_count;
  const int width = cuts->width;
  const int area = width * width;
  for (int j = 0; j < width; j++) {
    memset(cuts->values, 0, (size_t)count * width * sizeof(double));
    for (ptrdiff_t cut = 0; cut < count; cut++)
      for (int i = 0; i < width && cuts->anchor[cut]; i++)
        cuts->values[(ptrdiff_t)cuts->chords->cut[cut].other * width + i] =
            cuts->across[cut * area + j * width + i];
    solve_chains(cuts);
    for (ptrdiff_t cut = 0; cut < count; cut++) {
      if (!cuts->anchor[cut]) continue;
      double *row = cuts->inverse + cut * area + j * width;
      memcpy(row, cuts->own + cut * area + j * width, width * sizeof *row);
      subtract_pull(cuts, cut, row);
    }
  }
  memcpy(cuts->sent, cuts->inverse, (size_t)count * area * sizeof(double));
  exchange(cuts, area);
  for (ptrdiff_t cut = 0; cut < count; cut++)
    if (cuts->anchor[cut])
      invert_sum(width, cuts->sent + cut * area, received(cuts, area, cut),
                 cuts->inverse + cut * area);
}

void hf_cuts_update(hf_cuts *cuts) {
  const int count = cuts->chords->cut_count;
  const int area = cuts->width * cuts->width;
  memset(cuts->anchor, 0, count * sizeof *cuts->anchor);
  cuts->has_rings = make_chains(cuts);
  if (cuts->has_rings) {
    choose_anchors(cuts);
    make_chains(cuts);
  }
  for (ptrdiff_t cut = 0; cut < count; cut++)
    invert_sum(cuts->width, cuts->sent + cut * (area + 1), received(cuts, area + 1, cut),
               cuts->inverse + cut * area);
  if (cuts->has_rings) close_rings(cuts);
}

// Finds the anchors' values, and moves what they exert on their neighbours into those cuts' loads.
static void solve_anchors(const hf_cuts *cuts) {
  const int count = cuts->chords->cut_count;
  const int width = cuts->width;
  const size_t bytes = (size_t)count * width * sizeof(double);
  memcpy(cuts->loads, cuts->values, bytes);
  solve_chains(cuts);
  for (ptrdiff_t cut = 0; cut < count; cut++)
    if (cuts->anchor[cut]) {
      memcpy(cuts->sent + cut * width, cuts->loads + cut * width, width * sizeof(double));
      subtract_pull(cuts, cut, cuts->sent + cut * width);
    }
  exchange(cuts, width);
  memcpy(cuts->values, cuts->loads, bytes);
  for (ptrdiff_t cut = 0; cut < count; cut++)
    if (cuts->anchor[cut]) {
      const ptrdiff_t other = cuts->chords->cut[cut].other;
      solve_cut(cuts, cut);
      subtract_pull(cuts, other, cuts->values + other * width);
    }
}

void hf_cuts_solve(const hf_cuts *cuts) {
  if (cuts->has_rings) solve_anchors(cuts);
  solve_chains(cuts);
}
