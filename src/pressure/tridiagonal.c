#include "pressure/tridiagonal.h"

#include "base/dense.h"
#include "base/threads.h"

// Where a mode's multipliers begin within its link's; for mode `width`, the size of them all.
HF_INLINE ptrdiff_t row_start(int width, int mode) {
  return (ptrdiff_t)mode * width + hf_triangle(mode - 1);
}

// The factorisation needs a matrix of three faces, and a solve the longest bundle's values.
static size_t scratch_size(const hf_tridiagonal *system) {
  return (size_t)system->width * (9 * system->width + system->chords->most_links);
}

static vreal *own_scratch(const hf_tridiagonal *system) {
  return system->scratch + omp_get_thread_num() * scratch_size(system);
}

void hf_tridiagonal_init(hf_tridiagonal *system, const hf_chords *chords, const bool *fixed,
                         int width, double weak_coupling, hf_arena *arena) {
  *system = (hf_tridiagonal){.chords = chords, .fixed = fixed, .width = width};
  const size_t links = chords->first_link[chords->bundle_count];
  HF_ALLOC(arena, system->multipliers, links * row_start(width, width));
  HF_ALLOC(arena, system->reciprocals, links * width);
  HF_ALLOC(arena, system->first_coupling, (size_t)chords->bundle_count * width * width);
  HF_ALLOC(arena, system->scratch, chords->space->parts.count * scratch_size(system));
  hf_cuts_init(&system->cuts, chords, width, weak_coupling, arena);
}

// The faces in the front of the elimination. START is the chord's first, if that is a cut.
enum { HERE, NEXT, START };

HF_INLINE vreal *in_front(int width, vreal *front, int row_face, int i, int column_face, int j) {
  return front + (ptrdiff_t)(row_face * width + i) * 3 * width + column_face * width + j;
}

// Adds the cell that is entered by this side, from the face that is `from` in the front.
HF_INLINE void add_cell(int width, int sides, const vreal *blocks, int side, int from, int lane,
                        vreal *front) {
  const int cell = side / HF_SIDES;
  const vreal *block = blocks + cell / HF_LANES * hf_triangle(sides * width);
  const int in = side % HF_SIDES * width;
  const int out = (side % HF_SIDES ^ 1) * width;
  for (int i = 0; i < width; i++)
    for (int j = 0; j < width; j++) {
      const double across = block[out > in ? hf_triangle(out + i) + in + j
                                           : hf_triangle(in + j) + out + i][cell % HF_LANES];
      (*(from == HERE ? in_front(width, front, NEXT, i, HERE, j)
                      : in_front(width, front, START, j, NEXT, i)))[lane] = across;
      if (j > i) continue;
      (*in_front(width, front, from, i, from, j))[lane] +=
          block[hf_triangle(in + i) + in + j][cell % HF_LANES];
      (*in_front(width, front, NEXT, i, NEXT, j))[lane] =
          block[hf_triangle(out + i) + out + j][cell % HF_LANES];
    }
}

// Gives a cut what the front holds for it.
static void hand_over(hf_tridiagonal *system, const hf_chord *c, int end, int lane, vreal *front) {
  const int width = system->width;
  const int face = end ? HERE : START;
  const ptrdiff_t area = (ptrdiff_t)width * width;
  for (int i = 0; i < width; i++)
    for (int j = 0; j < width; j++) {
      system->cuts.own[c->cut[end] * area + i * width + j] =
          (*in_front(width, front, face, i > j ? i : j, face, i > j ? j : i))[lane];
      if (end == 1 && c->cut[0] >= 0)
        system->cuts.across[c->cut[0] * area + i * width + j] =
            system->cuts.across[c->cut[1] * area + j * width + i] =
                (*in_front(width, front, START, i, HERE, j))[lane];
    }
}

// Fills the front for link i. Returns the lanes whose face there is not solved for.
HF_INLINE vmask open_link(int width, hf_tridiagonal *system, const vreal *blocks, int bundle, int i,
                          vreal *front) {
  const hf_chords *chords = system->chords;
  vmask held = {0};
  for (int lane = 0; lane < HF_LANES; lane++) {
    const hf_chord *c = hf_chord_in(chords, bundle, lane);
    const bool cut = i == 0 ? c->cut[0] >= 0 : i == c->cell_count && c->cut[1] >= 0;
    if (i < c->cell_count)
      add_cell(width, hf_sides(chords->space->element), blocks, c->entry[i], cut ? START : HERE,
               lane, front);
    if (cut && i > 0) hand_over(system, c, 1, lane, front);
    held[lane] = -(cut || i > c->cell_count ||
                   system->fixed[chords->face[chords->first_link[bundle] + i][lane]]);
  }
  for (int row = 0; row < 3 * width && vany(held); row++)
    for (int j = 0; j < width; j++) {
      vreal *entry = in_front(width, front, HERE, row, HERE, j);
      *entry = vselect(held, vsplat(row == j), *entry);
    }
  return held;
}

// A single mode is not worth the call.
HF_INLINE void eliminate_here(int width, vreal *front) {
  if (width > 1) {
    hf_eliminate_symmetric(width, 3 * width, front);
    return;
  }
  front[0] = 1 / front[0];
  for (int i = START; i >= NEXT; i--) {
    const vreal multiplier = front[3 * i] * front[0];
    for (int j = NEXT; j <= i; j++)
      front[3 * i + j] -= multiplier * front[3 * j];
    front[3 * i] = multiplier;
  }
}

// Stores the factor's columns for a link, and moves the front on to the next.
HF_INLINE void close_link(int width, hf_tridiagonal *system, ptrdiff_t link, vmask held,
                          vmask ended, bool is_last, vreal *front) {
  for (int i = 0; i < width; i++) {
    vfloat *row = system->multipliers + link * row_start(width, width) + row_start(width, i);
    for (int j = 0; j < i; j++)
      row[width + j] = vnarrow(*in_front(width, front, HERE, i, HERE, j));
    system->reciprocals[link * width + i] =
        vselect(held, vsplat(0), *in_front(width, front, HERE, i, HERE, i));
    for (int j = 0; j < width && !is_last; j++) {
      row[row_start(width, width) + j] =
          vnarrow(vselect(ended, vsplat(-(i == j)), *in_front(width, front, NEXT, i, HERE, j)));
      for (int face = NEXT; face <= START; face++) {
        *in_front(width, front, face == NEXT ? HERE : START, i, HERE, j) =
            *in_front(width, front, face, i, NEXT, j);
        *in_front(width, front, face, i, NEXT, j) = vsplat(0);
      }
      *in_front(width, front, NEXT, i, HERE, j) = vsplat(0);
    }
  }
}

HF_INLINE void factor_bundle(int width, hf_tridiagonal *system, const vreal *blocks, int bundle) {
  const hf_chords *chords = system->chords;
  vreal *front = own_scratch(system);
  vzero(9 * width * width, front);
  vmask length = {0};
  for (int lane = 0; lane < HF_LANES; lane++)
    length[lane] = hf_chord_in(chords, bundle, lane)->cell_count;
  for (int i = 0; i <= length[0]; i++) {
    const vmask held = open_link(width, system, blocks, bundle, i, front);
    for (int j = 0; j < width * width && i == 0; j++)
      system->first_coupling[(ptrdiff_t)bundle * width * width + j] =
          *in_front(width, front, START, j % width, NEXT, j / width);
    eliminate_here(width, front);
    close_link(width, system, chords->first_link[bundle] + i, held, length <= i, i == length[0],
               front);
  }
  for (int lane = 0; lane < HF_LANES; lane++) {
    const hf_chord *c = hf_chord_in(chords, bundle, lane);
    if (c->cut[0] >= 0) hand_over(system, c, 0, lane, front);
  }
}

void hf_tridiagonal_update(hf_tridiagonal *system, const vreal *blocks) {
#pragma omp parallel for schedule(static, 4) num_threads(system->chords->space->parts.count)
  for (int bundle = 0; bundle < system->chords->bundle_count; bundle++)
    HF_SPECIALISE_WIDTH(factor_bundle, system->width, system, blocks, bundle);
  hf_cuts_update(&system->cuts);
}

typedef struct {
  const hf_tridiagonal *system;
  ptrdiff_t stride;
  const double *b;
  double *x;
} problem;

// forward = L^-1 (b, less `pull` on the second link)
HF_INLINE void go_forward(int width, problem p, int bundle, const vreal *pull,
                          vreal *restrict forward) {
  const hf_chords *chords = p.system->chords;
  const ptrdiff_t first = chords->first_link[bundle];
  const ptrdiff_t count = chords->first_link[bundle + 1] - first;
  vreal before[HF_MAX_SIDE_POINTS];
  vzero(width, before);
  for (ptrdiff_t link = 0; link < count; link++) {
    const vfloat *multipliers = p.system->multipliers + (first + link) * row_start(width, width);
    const double *faces[HF_LANES];
    for (int lane = 0; lane < HF_LANES; lane++)
      faces[lane] = p.b + chords->face[first + link][lane] * p.stride;
    vreal value[HF_MAX_SIDE_POINTS];
    vload_lanes(width, faces, value);
    for (int i = 0; i < width && link == 1; i++)
      value[i] -= pull[i];
#pragma GCC unroll 9
    for (int i = 0; i < width; i++) {
      const vfloat *row = multipliers + row_start(width, i);
      for (int j = 0; j < width; j++)
        value[i] -= vwiden(row[j]) * before[j];
      for (int j = 0; j < i; j++)
        value[i] -= vwiden(row[width + j]) * value[j];
    }
    for (int i = 0; i < width; i++)
      forward[link * width + i] = before[i] = value[i];
  }
}

HF_INLINE void go_back(int width, problem p, int bundle, const vreal *ends, const vreal *forward) {
  const hf_chords *chords = p.system->chords;
  const ptrdiff_t first = chords->first_link[bundle];
  vreal carried[HF_MAX_SIDE_POINTS];
  vcopy(width, ends + width, carried);
  for (ptrdiff_t link = chords->first_link[bundle + 1] - first - 1; link >= 0; link--) {
    const vfloat *multipliers = p.system->multipliers + (first + link) * row_start(width, width);
    const vreal *reciprocals = p.system->reciprocals + (first + link) * width;
    vreal value[HF_MAX_SIDE_POINTS];
    for (int i = 0; i < width; i++)
      value[i] = carried[i] + reciprocals[i] * forward[link * width + i];
    for (int i = 0; i < width && link == 0; i++)
      value[i] += ends[i];
    vzero(width, carried);
#pragma GCC unroll 9
    for (int i = width - 1; i >= 0; i--) {
      const vfloat *row = multipliers + row_start(width, i);
      for (int j = 0; j < i; j++)
        value[j] -= vwiden(row[width + j]) * value[i];
      for (int j = 0; j < width; j++)
        carried[j] -= vwiden(row[j]) * value[i];
    }
    for (int lane = 0; lane < HF_LANES; lane++) {
      double *face = p.x + chords->face[first + link][lane] * p.stride;
      for (int i = 0; i < width; i++)
        face[i] = value[i][lane];
    }
  }
}

// Solves between the ends, given ends[2][width] on those that are cuts and zero on the others.
// Leaves L^-1 b in the thread's scratch.
HF_INLINE void substitute(int width, problem p, int bundle, const vreal *ends) {
  const vreal *coupling = p.system->first_coupling + (ptrdiff_t)bundle * width * width;
  vreal pull[HF_MAX_SIDE_POINTS];
  vzero(width, pull);
  for (int i = 0; i < width; i++)
    for (int j = 0; j < width; j++)
      pull[i] += coupling[i * width + j] * ends[j];
  vreal *forward = own_scratch(p.system);
  go_forward(width, p, bundle, pull, forward);
  go_back(width, p, bundle, ends, forward);
}

// After a solve with zero on the cuts: what is left of their loads, of which each side has half.
static void load_cuts(problem p, int bundle, int lane) {
  const hf_chords *chords = p.system->chords;
  const ptrdiff_t width = p.system->width;
  const hf_chord *c = hf_chord_in(chords, bundle, lane);
  const vreal *coupling = p.system->first_coupling + bundle * width * width;
  const double *second = p.x + chords->face[chords->first_link[bundle] + 1][lane] * p.stride;
  for (int end = 0; end < 2; end++)
    for (int i = 0; i < width && c->cut[end] >= 0; i++) {
      const double half = p.b[chords->cut[c->cut[end]].face * p.stride + i] / 2;
      double load = end ? own_scratch(p.system)[c->cell_count * width + i][lane] - half : half;
      for (int j = 0; j < width && end == 0; j++)
        load -= coupling[j * width + i][lane] * second[j];
      p.system->cuts.values[c->cut[end] * width + i] = load;
    }
}

// The first pass has zero on the cuts. The second is only for bundles that have some.
static void solve_bundle(problem p, int bundle, bool cuts_are_known) {
  const int width = p.system->width;
  vreal ends[2 * HF_MAX_SIDE_POINTS];
  vzero(2 * width, ends);
  bool has_cuts = false;
  for (int lane = 0; lane < HF_LANES; lane++)
    for (int end = 0; end < 2; end++) {
      const ptrdiff_t cut = hf_chord_in(p.system->chords, bundle, lane)->cut[end];
      has_cuts |= cut >= 0;
      for (int i = 0; i < width && cut >= 0 && cuts_are_known; i++)
        ends[end * width + i][lane] = p.system->cuts.values[cut * width + i];
    }
  if (has_cuts || !cuts_are_known) HF_SPECIALISE_WIDTH(substitute, width, p, bundle, ends);
  for (int lane = 0; lane < HF_LANES && has_cuts && !cuts_are_known; lane++)
    load_cuts(p, bundle, lane);
}

static void solve_bundles(problem p, bool cuts_are_known) {
  const hf_chords *chords = p.system->chords;
#pragma omp for nowait
  for (int part = 0; part < chords->space->parts.count; part++)
    for (int bundle = chords->first_bundle[part]; bundle < chords->first_bundle[part + 1]; bundle++)
      solve_bundle(p, bundle, cuts_are_known);
}

void hf_tridiagonal_solve(const hf_tridiagonal *system, ptrdiff_t stride, const double *b,
                          double *x) {
  const hf_chords *chords = system->chords;
  for (int pass = 0; pass < (chords->cut_count > 0 ? 2 : 1); pass++) {
    HF_ON_THREADS(chords->space->parts.count,
                  solve_bundles((problem){system, stride, b, x}, pass > 0));
    if (pass == 0) hf_cuts_solve(&system->cuts);
  }
}
