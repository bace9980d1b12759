#include "pressure/cuts.h"

#include "base/dense.h"

#include <string.h>

// Relative to the stiffness at both ends, a weaker coupling is not worth an exchange.
static const double weak_coupling = 0.1;

void hf_cuts_init(hf_cuts *cuts, const hf_chords *chords, int width, hf_arena *arena) {
  *cuts = (hf_cuts){.chords = chords, .width = width};
  const size_t count = chords->cut_count;
  HF_ALLOC(arena, cuts->own, count * width * width);
  HF_ALLOC(arena, cuts->across, count * width * width);
  HF_ALLOC(arena, cuts->values, count * width);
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
    const double across = cuts->across[cut * area + i] / weak_coupling;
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
  sent[area] = closed || !is_coupled(cuts, cut);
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
  double inverse[HF_MAX_NODES];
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

void hf_cuts_update(hf_cuts *cuts) {
  const hf_space *space = cuts->chords->space;
  const int count = cuts->chords->cut_count;
  const int area = cuts->width * cuts->width;
  for (int cut = 0; cut < count; cut++)
    start_chain(cuts, cut);
  cuts->exchanges = 0;
  for (double extended = 1; extended > 0; cuts->exchanges++) {
    exchange(cuts, area + 1);
    extended = 0;
    for (int cut = 0; cut < count; cut++)
      extended += extend_chain(cuts, cut);
    hf_reduce(space->mesh->comm, space->profile, MPI_SUM, 1, &extended);
  }
  for (ptrdiff_t cut = 0; cut < count; cut++)
    invert_sum(cuts->width, cuts->sent + cut * (area + 1), received(cuts, area + 1, cut),
               cuts->inverse + cut * area);
}

// result += sign matrix (a + b)
static void add_product(int width, double sign, const double *matrix, const double *a,
                        const double *b, double *result) {
  for (int i = 0; i < width; i++)
    for (int j = 0; j < width; j++)
      result[i] += sign * matrix[i * width + j] * (a[j] + b[j]);
}

void hf_cuts_solve(const hf_cuts *cuts) {
  const int count = cuts->chords->cut_count;
  const int width = cuts->width;
  const size_t bytes = (size_t)count * width * sizeof(double);
  for (int round = 0; round < cuts->exchanges; round++) {
    memcpy(cuts->sent, cuts->values, bytes);
    for (ptrdiff_t cut = 0; cut < count && round > 0; cut++) {
      const ptrdiff_t other = cuts->chords->cut[cut].other;
      if (other >= 0)
        add_product(width, -1, cuts->relay + cut * width * width, cuts->values + other * width,
                    received(cuts, width, other), cuts->sent + cut * width);
    }
    exchange(cuts, width);
  }
  memset(cuts->values, 0, bytes);
  for (ptrdiff_t cut = 0; cut < count; cut++)
    add_product(width, 1, cuts->inverse + cut * width * width, cuts->sent + cut * width,
                received(cuts, width, cut), cuts->values + cut * width);
}
