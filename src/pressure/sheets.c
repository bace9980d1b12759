#include "pressure/sheets.h"

#include "base/dense.h"

// The hexahedron's side that is a side of its quadrilateral across direction d.
static int side_around(int d, int side) {
  return 2 * hf_side_axis(2 * d, side / 2) + side % 2;
}

// Which of a side's coordinates runs in direction d, and which of its face's.
static int on_side(int side, int d) {
  return hf_side_axis(side, 1) == d;
}

static int on_face(const hf_mesh *mesh, int cell, int side, int d) {
  return on_side(side, d) ^ (mesh->cell_turn[cell][side] & HF_SWAP ? 1 : 0);
}

// -1 if the mode changes its sign between the cell and the face.
static double turn_sign(const hf_sheets *sheets, int cell, int side, int d) {
  const bool reversed = sheets->space->mesh->cell_turn[cell][side] >> on_side(side, d) & 1;
  return reversed && sheets->mode % 2 ? -1 : 1;
}

// Any heading will do that is not square to the mesh's usual axes.
static double heading_along(const hf_mesh *mesh, int cell, int d) {
  const hf_mapped_point at = hf_cell_map(mesh, cell, (const double[]){0.5, 0.5, 0.5});
  return 0.47 * at.jacobian[0][d] + 0.59 * at.jacobian[1][d] + 0.66 * at.jacobian[2][d];
}

static void connect_cell(hf_sheets *sheets, int cell, int d) {
  const hf_mesh *mesh = sheets->space->mesh;
  for (int side = 0; side < 4; side++) {
    const int own = side_around(d, side);
    const int face = mesh->cell_face[cell][own];
    const int edge = 2 * face + on_face(mesh, cell, own, d);
    const int place = mesh->face_side[face][0] != HF_SIDES * cell + own;
    sheets->mesh.cell_face[3 * cell + d][side] = edge;
    sheets->mesh.face_side[edge][place] = HF_SIDES * (3 * cell + d) + side;
    if (mesh->face_side[face][1] < 0) sheets->mesh.face_side[edge][1] = mesh->face_side[face][1];
  }
}

static void find_signs(hf_sheets *sheets) {
  const hf_mesh *mesh = sheets->space->mesh;
  double *votes = sheets->coarse.on_faces;
  for (int flat = 0; flat < sheets->mesh.cell_count; flat++) {
    const int cell = flat / 3, d = flat % 3;
    const double heading = heading_along(mesh, cell, d);
    for (int side = 0; side < 4; side++)
      votes[sheets->mesh.cell_face[flat][side]] +=
          heading * turn_sign(sheets, cell, side_around(d, side), d);
  }
  hf_halo_add(&sheets->halo, 1, votes);
  for (int face = 0; face < sheets->mesh.face_count; face++)
    sheets->sign[face] = votes[face] < 0 ? -1 : 1;
  sheets->coarse.places.sign = sheets->sign;
}

hf_status hf_sheets_init(hf_sheets *sheets, const hf_space *space, int mode, const bool *fixed,
                         hf_arena *arena) {
  const hf_mesh *mesh = space->mesh;
  const bool primal = mode == space->scheme.degree;
  *sheets = (hf_sheets){.space = space,
                        .mode = mode,
                        .mesh = {.comm = mesh->comm,
                                 .rank = mesh->rank,
                                 .ranks = mesh->ranks,
                                 .dimension = 2,
                                 .cell_count = 3 * mesh->cell_count,
                                 .face_count = 2 * mesh->face_count,
                                 .private_face_count = 2 * mesh->private_face_count,
                                 .neighbour_count = mesh->neighbour_count,
                                 .neighbour_rank = mesh->neighbour_rank}};
  hf_mesh *flat = &sheets->mesh;
  HF_ALLOC(arena, flat->cell_face, flat->cell_count);
  HF_ALLOC(arena, flat->face_side, flat->face_count);
  HF_ALLOC(arena, flat->neighbour_start, mesh->neighbour_count + 1);
  HF_ALLOC(arena, sheets->fixed, flat->face_count);
  HF_ALLOC(arena, sheets->sign, flat->face_count);
  hf_halo_init(&sheets->halo, flat, 1, space->profile, arena);
  HF_TRY(hf_agree(mesh->comm, hf_arena_status(arena)));
  for (int i = 0; i <= mesh->neighbour_count && mesh->neighbour_count > 0; i++)
    flat->neighbour_start[i] = 2 * mesh->neighbour_start[i];
  for (int cell = 0; cell < flat->cell_count; cell++)
    connect_cell(sheets, cell / 3, cell % 3);
  for (int face = 0; face < flat->face_count; face++)
    sheets->fixed[face] = fixed[face / 2];
  HF_TRY(hf_coarse_init(&sheets->coarse, &sheets->halo, space->parts.count, HF_COARSE_CELLS,
                        sheets->fixed, NULL, arena));
  sheets->coarse.places = primal ? (hf_coarse_places){.stride = 4, .count = 2, .place = {1, 2}}
                                 : (hf_coarse_places){.stride = hf_points(space->element),
                                                      .count = 2,
                                                      .place = {mode, mode * space->element.n},
                                                      .adds = true};
  if (mode % 2) find_signs(sheets);
  // The penalty screens them, so that a thin hierarchy does as well as a full one.
  sheets->coarse.settings = (hf_amg_settings){.compact = true, .aggressive = true};
  return HF_OK;
}

void hf_sheets_free(hf_sheets *sheets) {
  hf_coarse_free(&sheets->coarse);
}

void hf_sheets_take(hf_sheets *sheets, int batch, const vreal *matrix, ptrdiff_t stride) {
  const hf_space *space = sheets->space;
  for (int lane = 0; lane < space->batch[batch].count; lane++)
    for (int d = 0, cell = batch * HF_LANES + lane; d < 3; d++) {
      double block[4 * 4];
      int mode[4];
      double sign[4];
      for (int i = 0; i < 4; i++) {
        const int side = side_around(d, i);
        mode[i] =
            (int)hf_coarse_place(&sheets->coarse, 2 * side + on_face(space->mesh, cell, side, d));
        const vreal *row = matrix + (stride ? mode[i] * stride : hf_triangle(mode[i]));
        sign[i] = turn_sign(sheets, cell, side, d);
        for (int j = 0; j <= i; j++)
          block[4 * i + j] = block[4 * j + i] = sign[i] * sign[j] * row[mode[j]][lane];
      }
      hf_coarse_take(&sheets->coarse, 3 * cell + d, block);
    }
}
