#include "space/faults.h"

#include <stdlib.h>

// Of an overlap's area. Smaller pieces come of round-off.
static const double least_piece = 1e-10;

typedef struct {
  hf_faults *faults;
  const hf_mesh *mesh;
  const hf_line_basis *line;
  int n;
} cutter;

// Subfaces have straight edges, as their sides do, so two of them overlap in the same way.
static hf_overlap narrow(const cutter *c, const hf_overlap *whole, const int point[2]) {
  hf_overlap piece = *whole;
  for (int which = 0; which < 2; which++)
    for (int corner = 0; corner < 4; corner++) {
      const double(*of)[3] = whole->corner[which];
      const double s = c->line->divide[point[which] % c->n + corner % 2];
      const double t = c->line->divide[point[which] / c->n + corner / 2];
      for (int d = 0; d < 3; d++) {
        const double lower = s * (of[1][d] - of[0][d]);
        const double upper = of[2][d] - of[0][d] + s * (of[3][d] - of[2][d]);
        piece.corner[which][corner][d] =
            of[0][d] - whole->corner[0][0][d] + (1 - t) * lower + t * upper;
      }
    }
  return piece;
}

static void find_means(const cutter *c, const hf_overlap *piece, int which, int h) {
  const hf_line_basis *line = c->line;
  const int n = c->n;
  hf_fault_half *half = &c->faults->half[h];
  double *shares = c->faults->shares + (ptrdiff_t)h * n * n;
  double *modes = c->faults->modes + (ptrdiff_t)h * n * n;
  // Slanting edges double the degree.
  enum { MOST = 2 * (HF_MAX_DEGREE_3D + 1) };
  const int order = 2 * n < HF_MAX_POINTS ? 2 * n : HF_MAX_POINTS;
  double point[MOST];
  double weight[MOST];
  hf_gauss_rule(order, point, weight);
  hf_overlap_point rule[HF_MAX_STRIPS * MOST * MOST];
  const int count = hf_overlap_rule(piece, order, point, weight, rule);
  for (const hf_overlap_point *at = rule; at < rule + count; at++) {
    double value[2][HF_MAX_POINTS];
    for (int axis = 0; axis < 2; axis++) {
      const int m = axis ? half->point / n : half->point % n;
      hf_lagrange_values(n, line->point, line->divide[m] + line->weight[m] * at->along[which][axis],
                         value[axis]);
    }
    for (int j = 0; j < n * n; j++)
      shares[j] += at->area * value[0][j % n] * value[1][j / n];
    half->area += at->area;
  }
  for (int j = 0; j < n * n; j++) {
    shares[j] /= half->area;
    for (int a = 0; a < n * n; a++)
      modes[a] += shares[j] * line->mode[j % n][a % n] * line->mode[j / n][a / n];
  }
}

// Counts an overlap's halves, and makes them once there is room.
static void cut(const cutter *c, const hf_overlap *whole) {
  hf_faults *faults = c->faults;
  const double least = least_piece * hf_overlap_area(whole);
  for (int i = 0; i < faults->points * c->n; i++) {
    const int point[2] = {i / c->n, i % c->n * c->n + i / c->n % c->n};
    const hf_overlap piece = narrow(c, whole, point);
    if (!(hf_overlap_area(&piece) > least)) continue;
    for (int which = 0; which < 2; which++) {
      const int side = whole->side[which];
      if (side < 0) continue;
      const int h = faults->count++;
      if (!faults->half) continue;
      faults->half[h] =
          (hf_fault_half){.side = side,
                          .face = c->mesh->cell_face[side / HF_SIDES][side % HF_SIDES],
                          .point = point[which],
                          .far_point = point[1 - which],
                          .far_cell_id = whole->cell_id[1 - which],
                          .multiplier = whole->multiplier};
      find_means(c, &piece, which, h);
    }
  }
}

static void cut_all(const cutter *c) {
  const hf_overlaps *overlaps = &c->mesh->overlaps;
  hf_faults *faults = c->faults;
  faults->count = 0;
  for (int i = 0; i < overlaps->private_count; i++)
    cut(c, &overlaps->overlap[i]);
  faults->remote.private_count = faults->remote.neighbour_start[0] = faults->private_count =
      faults->count;
  for (int k = 0; k < overlaps->neighbour_count; k++) {
    for (int i = overlaps->neighbour_start[k]; i < overlaps->neighbour_start[k + 1]; i++)
      cut(c, &overlaps->overlap[i]);
    faults->remote.neighbour_start[k + 1] = faults->count;
  }
}

static int compare_halves(const void *first, const void *second) {
  const hf_fault_half *a = *(const hf_fault_half *const *)first;
  const hf_fault_half *b = *(const hf_fault_half *const *)second;
  if (a->side != b->side) return a->side - b->side;
  if (a->far_cell_id != b->far_cell_id) return a->far_cell_id < b->far_cell_id ? -1 : 1;
  return a->point != b->point ? a->point - b->point : a->far_point - b->far_point;
}

static void list_sides(hf_faults *faults, int batch_count, const hf_fault_half **by_side) {
  for (int h = 0; h < faults->count; h++)
    by_side[h] = &faults->half[h];
  qsort((void *)by_side, faults->count, sizeof(const hf_fault_half *), compare_halves);
  for (int i = 0, in_cell = 0; i < faults->count; i++) {
    const int side = by_side[i]->side;
    faults->sorted[i] = (int)(by_side[i] - faults->half);
    if (i == 0 || side != by_side[i - 1]->side) {
      faults->sides[faults->side_count++] = (hf_fault_side){side, by_side[i]->face, i, i};
      faults->first_side[side / HF_SIDES / HF_LANES + 1]++;
    }
    faults->sides[faults->side_count - 1].end++;
    in_cell = i > 0 && side / HF_SIDES == by_side[i - 1]->side / HF_SIDES ? in_cell + 1 : 1;
    if (in_cell > faults->most_in_cell) faults->most_in_cell = in_cell;
  }
  for (int b = 0; b < batch_count; b++)
    faults->first_side[b + 1] += faults->first_side[b];
}

static hf_status build(const cutter *c, hf_arena *arena, hf_arena *scratch) {
  hf_faults *faults = c->faults;
  const int batch_count = (c->mesh->cell_count + HF_LANES - 1) / HF_LANES;
  HF_ALLOC(arena, faults->remote.neighbour_start, faults->remote.neighbour_count + 1);
  HF_TRY(hf_arena_status(arena));
  cut_all(c);
  HF_ALLOC(arena, faults->half, faults->count);
  HF_ALLOC(arena, faults->shares, (size_t)faults->count * faults->points);
  HF_ALLOC(arena, faults->modes, (size_t)faults->count * faults->points);
  HF_ALLOC(arena, faults->sorted, faults->count);
  HF_ALLOC(arena, faults->sides, 2 * (size_t)c->mesh->overlaps.count);
  HF_ALLOC(arena, faults->first_side, batch_count + 1);
  void *by_side = hf_alloc(scratch, faults->count, sizeof(const hf_fault_half *));
  HF_TRY(hf_arena_status(arena));
  HF_TRY(hf_arena_status(scratch));
  cut_all(c);
  list_sides(faults, batch_count, (const hf_fault_half **)by_side);
  return HF_OK;
}

hf_status hf_faults_init(hf_faults *faults, const hf_mesh *mesh, hf_element e,
                         const hf_line_basis *line, hf_arena *arena) {
  *faults = (hf_faults){.any = mesh->overlaps.global_count > 0,
                        .comm = mesh->comm,
                        .points = hf_points(e),
                        .remote = {.neighbour_count = mesh->overlaps.neighbour_count,
                                   .neighbour_rank = mesh->overlaps.neighbour_rank}};
  if (!faults->any) return HF_OK;
  hf_arena scratch = {0};
  const hf_status status = build(&(cutter){faults, mesh, line, e.n}, arena, &scratch);
  hf_arena_free(&scratch);
  MPI_Allreduce(MPI_IN_PLACE, &faults->most_in_cell, 1, MPI_INT, MPI_MAX, mesh->comm);
  return hf_agree(mesh->comm, status);
}

void hf_faults_swap(const hf_faults *faults, const double *own, double *far) {
  for (int h = 0; h < faults->private_count; h++)
    far[h] = own[h ^ 1];
  hf_overlaps_swap(&faults->remote, faults->comm, 1, own + faults->private_count,
                   far + faults->private_count);
}
