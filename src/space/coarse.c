#include "space/coarse.h"

#include <math.h>
#include <string.h>

// Of two ranks, the lower one holds a shared face's row.
static int first_held_shared(const hf_mesh *mesh) {
  int i = 0;
  while (i < mesh->neighbour_count && mesh->neighbour_rank[i] < mesh->rank)
    i++;
  return i < mesh->neighbour_count ? mesh->neighbour_start[i] : mesh->face_count;
}

int hf_coarse_held_row(const hf_coarse *coarse, int face) {
  const int64_t row = coarse->row[face] - coarse->first_row;
  return row >= 0 && row < coarse->row_count ? (int)row : -1;
}

static int fault_side_count(const hf_coarse *coarse) {
  return coarse->faults ? coarse->faults->side_count : 0;
}

static void number_rows(hf_coarse *coarse) {
  const hf_mesh *mesh = coarse->mesh;
  const bool by_cells = coarse->kind == HF_COARSE_CELLS;
  const int held = first_held_shared(mesh);
  int64_t count = by_cells ? mesh->cell_count : 0;
  for (int face = 0; face < mesh->face_count; face++) {
    const int beyond = mesh->face_side[face][1];
    if (by_cells)
      coarse->row[face] = beyond >= 0 ? beyond / HF_SIDES : -1;
    else if (coarse->fixed[face] || (beyond == HF_SIDE_REMOTE && face < held))
      coarse->row[face] = -1;
    else
      coarse->row[face] = count++;
  }
  for (int i = 0; i < fault_side_count(coarse) && by_cells; i++)
    coarse->row[coarse->faults->sides[i].face] = count++;
  coarse->row_count = (int)count;
  MPI_Scan(&count, &coarse->first_row, 1, MPI_INT64_T, MPI_SUM, mesh->comm);
  coarse->first_row -= count;
  for (int face = 0; face < mesh->face_count; face++)
    if (coarse->row[face] >= 0) coarse->row[face] += coarse->first_row;

  hf_halo *halo = coarse->halo;
  const int shared = mesh->private_face_count;
  for (int face = shared; face < mesh->face_count; face++) {
    const int64_t cell_row = coarse->first_row + mesh->face_side[face][0] / HF_SIDES;
    halo->send[face - shared] = (double)(by_cells ? cell_row : coarse->row[face]);
  }
  hf_halo_begin(halo, 1);
  hf_halo_end(halo);
  for (int face = shared; face < mesh->face_count; face++)
    if (coarse->row[face] < 0) coarse->row[face] = (int64_t)halo->receive[face - shared];
}

hf_status hf_coarse_init(hf_coarse *coarse, hf_halo *halo, int threads, hf_coarse_kind kind,
                         const bool *fixed, const hf_faults *faults, hf_arena *arena) {
  const hf_mesh *mesh = halo->mesh;
  *coarse = (hf_coarse){.mesh = mesh,
                        .halo = halo,
                        .threads = threads,
                        .kind = kind,
                        .fixed = fixed,
                        .places = {.stride = 1, .count = 1},
                        .faults = faults};
  HF_ALLOC(arena, coarse->two_point, (size_t)mesh->cell_count * (hf_side_count(mesh) + 1));
  if (kind == HF_COARSE_FACES)
    HF_ALLOC(arena, coarse->blocks,
             (size_t)mesh->cell_count * hf_side_count(mesh) * hf_side_count(mesh));
  HF_ALLOC(arena, coarse->row, mesh->face_count);
  HF_ALLOC(arena, coarse->unknowns,
           kind == HF_COARSE_FACES ? mesh->face_count
                                   : mesh->cell_count + fault_side_count(coarse));
  HF_ALLOC(arena, coarse->on_faces, mesh->face_count);
  HF_ALLOC(arena, coarse->by_cell, (size_t)mesh->cell_count * hf_side_count(mesh));
  HF_ALLOC(arena, coarse->by_face, mesh->face_count);
  HF_ALLOC(arena, coarse->resistance, mesh->face_count);
  HF_TRY(hf_agree(mesh->comm, hf_arena_status(arena)));
  number_rows(coarse);
  return HF_OK;
}

void hf_coarse_free(hf_coarse *coarse) {
  hf_amg_free(coarse->amg);
  coarse->amg = NULL;
}

static void copy_side_row(const hf_coarse *coarse, int side, int64_t *column, double *value) {
  const int sides = hf_side_count(coarse->mesh);
  for (int j = 0; j < sides; j++) {
    column[j] = side < 0 ? -1 : coarse->row[coarse->mesh->cell_face[side / HF_SIDES][j]];
    value[j] = side < 0 ? 0 : hf_coarse_block(coarse, side / HF_SIDES)[side % HF_SIDES * sides + j];
  }
}

// A row has the entries of one cell, and then those of the other.
static void assemble_faces(const hf_coarse *coarse, ptrdiff_t width, int64_t *columns,
                           double *values) {
  const hf_mesh *mesh = coarse->mesh;
  const ptrdiff_t sides = hf_side_count(mesh);
  hf_halo *halo = coarse->halo;
  for (int face = mesh->private_face_count; face < mesh->face_count; face++) {
    double *send = halo->send + 2 * sides * (face - mesh->private_face_count);
    int64_t column[HF_SIDES] = {0};
    copy_side_row(coarse, mesh->face_side[face][0], column, send + sides);
    for (int j = 0; j < sides; j++)
      send[j] = (double)column[j];
  }
  hf_halo_begin(halo, 2 * (int)sides);
  hf_halo_end(halo);
  for (int face = 0; face < mesh->face_count; face++) {
    const int row = hf_coarse_held_row(coarse, face);
    if (row < 0) continue;
    int64_t *column = columns + width * row;
    double *value = values + width * row;
    for (ptrdiff_t j = 2 * sides; j < width; j++)
      column[j] = -1;
    copy_side_row(coarse, mesh->face_side[face][0], column, value);
    copy_side_row(coarse, mesh->face_side[face][1], column + sides, value + sides);
    for (int j = 0; j < sides && face >= mesh->private_face_count; j++) {
      const double *received = halo->receive + 2 * sides * (face - mesh->private_face_count);
      column[sides + j] = (int64_t)received[j];
      value[sides + j] = received[sides + j];
    }
  }
}

// The most sides that one touches across a fault.
static int most_overlaps(const hf_faults *faults) {
  int most = 0;
  for (int index = 0; index < faults->side_count; index++) {
    int count = 1;
    for (int i = faults->sides[index].first + 1; i < faults->sides[index].end; i++)
      count += faults->half[faults->sorted[i]].far_cell_id !=
               faults->half[faults->sorted[i - 1]].far_cell_id;
    if (count > most) most = count;
  }
  return most;
}

// Their entries take the place of a second cell's. `rows` has room for two numbers by half.
static void join_faults(const hf_coarse *coarse, ptrdiff_t width, double *rows, int64_t *columns,
                        double *values) {
  const hf_faults *faults = coarse->faults;
  for (int h = 0; h < faults->count; h++)
    rows[faults->count + h] = (double)coarse->row[faults->half[h].face];
  hf_faults_swap(faults, rows + faults->count, rows);
  for (int h = 0; h < faults->count; h++) {
    ptrdiff_t at =
        width * hf_coarse_held_row(coarse, faults->half[h].face) + hf_side_count(coarse->mesh);
    while (columns[at] >= 0 && columns[at] != (int64_t)rows[h])
      at++;
    columns[at] = (int64_t)rows[h];
    values[at] -= coarse->fault_conductance[h];
  }
}

void hf_coarse_take(const hf_coarse *coarse, int cell, const double *block) {
  const ptrdiff_t sides = hf_side_count(coarse->mesh);
  if (coarse->blocks) memcpy(hf_coarse_block(coarse, cell), block, sides * sides * sizeof *block);
  double *two_point = hf_two_point_of(coarse, cell);
  for (int side = 0; side < sides; side += 2) {
    const double *low = block + side * (sides + 1);
    const double own[2] = {low[0], low[sides + 1]};
    for (int end = 0; end < 2; end++)
      two_point[side + end] =
          coarse->lopsided ? fmax(own[end] - low[1], own[end] / 4) : (own[0] + own[1]) / 2 - low[1];
  }
  double *leak = two_point + sides; // what a well or a pin takes from a uniform pressure
  *leak = 0;
  for (int i = 0; i < sides * sides; i++)
    *leak += block[i];
}

HF_INLINE double conductance(const hf_coarse *coarse, bool joining, int side) {
  return joining ? coarse->joining[side / HF_SIDES][side % HF_SIDES / 2]
                 : hf_two_point_of(coarse, side / HF_SIDES)[side % HF_SIDES];
}

HF_INLINE void sum_conductances(const hf_coarse *coarse, bool joining, double *total) {
  const hf_mesh *mesh = coarse->mesh;
#pragma omp parallel for num_threads(coarse->threads)
  for (int face = 0; face < mesh->face_count; face++) {
    total[face] = 0;
    for (const int *side = mesh->face_side[face]; side < mesh->face_side[face] + 2; side++)
      if (*side >= 0) total[face] += conductance(coarse, joining, *side);
  }
  hf_halo_add(coarse->halo, 1, total);
}

// Takes the faults' conductance out of the cells, and gives it to the rows of the faults' sides.
static void assemble_fault_sides(const hf_coarse *coarse, ptrdiff_t width, int64_t *columns,
                                 double *values) {
  const hf_faults *faults = coarse->faults;
  for (const hf_fault_side *side = faults->sides; side < faults->sides + faults->side_count;
       side++) {
    double across = 0;
    for (int i = side->first; i < side->end; i++)
      across += coarse->fault_conductance[faults->sorted[i]];
    double *two_point = hf_two_point_of(coarse, side->side / HF_SIDES);
    double *own = &two_point[side->side % HF_SIDES];
    *own = fmax(*own - across, *own / 50); // the middle modes may have taken some of it
    two_point[hf_side_count(coarse->mesh)] -= across;
    const ptrdiff_t at = width * hf_coarse_held_row(coarse, side->face);
    columns[at] = coarse->row[side->face];
    values[at] = *own + across;
    columns[at + 1] = coarse->first_row + side->side / HF_SIDES;
    values[at + 1] = -*own;
  }
}

// Without its round-off.
static double leak_of(const hf_coarse *coarse, int cell) {
  const int sides = hf_side_count(coarse->mesh);
  const double *two_point = hf_two_point_of(coarse, cell);
  double stiffness = 0;
  for (int side = 0; side < sides; side++)
    stiffness += two_point[side];
  return two_point[sides] > 5e-10 * stiffness ? two_point[sides] : 0;
}

static bool has_own_row(const hf_coarse *coarse, int face) {
  return coarse->mesh->face_side[face][1] == HF_SIDE_BOUNDARY && coarse->row[face] >= 0;
}

static void assemble_cell(const hf_coarse *coarse, int cell, const double *total, int64_t *column,
                          double *value) {
  const hf_mesh *mesh = coarse->mesh;
  const int sides = hf_side_count(mesh);
  column[0] = coarse->first_row + cell;
  value[0] = leak_of(coarse, cell);
  for (int side = 0; side < sides; side++) {
    const int face = mesh->cell_face[cell][side];
    const int first = mesh->face_side[face][0];
    const double own = conductance(coarse, coarse->joining != NULL, HF_SIDES * cell + side);
    const bool kept = coarse->fixed[face] || has_own_row(coarse, face);
    const double sign = coarse->places.sign ? coarse->places.sign[face] : 1;
    const float weight = kept ? 0 : (float)(sign * own / total[face]);
    coarse->by_cell[(ptrdiff_t)cell * sides + side] =
        (struct hf_share){(int)hf_coarse_place(coarse, face), weight};
    coarse->by_face[face][first != HF_SIDES * cell + side] = (struct hf_share){cell, weight};
    if (has_own_row(coarse, face))
      coarse->by_face[face][0] = (struct hf_share){hf_coarse_held_row(coarse, face), 1};
    const double link = kept ? own : own * (total[face] - own) / total[face];
    column[1 + side] =
        first / HF_SIDES == cell ? coarse->row[face] : coarse->first_row + first / HF_SIDES;
    value[1 + side] = -link;
    value[0] += link;
  }
}

static void assemble_cells(const hf_coarse *coarse, ptrdiff_t width, int64_t *column,
                           double *value) {
  const hf_mesh *mesh = coarse->mesh;
#pragma omp parallel for num_threads(coarse->threads)
  for (ptrdiff_t i = 0; i < width * coarse->row_count; i++)
    column[i] = -1;
  if (coarse->faults) assemble_fault_sides(coarse, width, column, value);
  double *total = coarse->on_faces;
  sum_conductances(coarse, false, total);
#pragma omp parallel for num_threads(coarse->threads)
  for (int face = 0; face < mesh->face_count; face++)
    coarse->resistance[face] =
        coarse->fixed[face] || has_own_row(coarse, face) ? 0 : 1 / total[face];
  if (coarse->joining) sum_conductances(coarse, true, total);
#pragma omp parallel for num_threads(coarse->threads)
  for (int cell = 0; cell < mesh->cell_count; cell++)
    assemble_cell(coarse, cell, total, column + cell * width, value + cell * width);
}

hf_status hf_coarse_update(hf_coarse *coarse) {
  const hf_mesh *mesh = coarse->mesh;
  hf_coarse_free(coarse);
  const int sides = hf_side_count(mesh);
  const int beyond = coarse->faults ? most_overlaps(coarse->faults) : 0;
  const int least = coarse->kind == HF_COARSE_CELLS ? 1 : sides;
  const int width = sides + (beyond > least ? beyond : least);
  hf_arena arena = {0};
  int64_t *column = NULL;
  double *value = NULL;
  double *far_rows = NULL;
  if (coarse->faults) HF_ALLOC(&arena, far_rows, 2 * (size_t)coarse->faults->count);
  HF_ALLOC(&arena, column, (size_t)coarse->row_count * width);
  HF_ALLOC(&arena, value, (size_t)coarse->row_count * width);
  hf_status status = hf_agree(mesh->comm, hf_arena_status(&arena));
  if (status == HF_OK) {
    if (coarse->kind == HF_COARSE_CELLS)
      assemble_cells(coarse, width, column, value);
    else
      assemble_faces(coarse, width, column, value);
    if (coarse->faults) join_faults(coarse, width, far_rows, column, value);
    const hf_sparse_rows rows = {
        coarse->first_row, coarse->row_count, width, column, value, &arena};
    status =
        hf_amg_create(mesh->comm, coarse->halo->profile, &rows, coarse->settings, &coarse->amg);
  }
  hf_arena_free(&arena);
  return status;
}
