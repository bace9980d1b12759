#include "wells/patch.h"

#include <string.h>

void hf_describe_cell(const hf_space *space, int cell, hf_patch_cell *to) {
  const hf_mapped_point centre = hf_cell_map(space->mesh, cell, (double[]){0.5, 0.5, 0.5});
  to->count++;
  to->id = (double)space->mesh->cell_id[cell];
  to->rock_type = space->model->rock_type[cell];
  to->permeability = space->model->permeability[cell];
  hf_cell_volume(space->mesh, cell, to->centroid.at);
  hf_tangents(&centre, to->edge);
}

int hf_direction_in(const hf_patch_cell *cell, hf_vector bore) {
  int along = 0;
  for (int d = 1; d < 3; d++)
    if (fabs(hf_inner(hf_dual(cell->edge, d), bore)) >
        fabs(hf_inner(hf_dual(cell->edge, along), bore)))
      along = d;
  return along;
}

// Whether at least half of the side lets fluid across a fault.
static bool is_mostly_open(const hf_space *space, int cell, int side) {
  const hf_faults *faults = &space->faults;
  if (faults->side_count == 0) return false;
  const int batch = cell / HF_LANES;
  double open = 0;
  for (int i = faults->first_side[batch]; i < faults->first_side[batch + 1]; i++) {
    const hf_fault_side *on = &faults->sides[i];
    for (int h = on->first; h < on->end && on->side == HF_SIDES * cell + side; h++) {
      const hf_fault_half *half = &faults->half[faults->sorted[h]];
      open += half->area * fmin(half->multiplier, 1);
    }
  }
  const hf_mapped_point at = hf_side_map(space->mesh, HF_SIDES * cell + side, (double[]){0.5, 0.5});
  double normal[3][3];
  hf_conormals(&at, normal);
  return open > hf_length(normal[side / 2]) / 2;
}

int hf_image_sign(const hf_space *space, int cell, int side) {
  const int face = space->mesh->cell_face[cell][side];
  if (space->mesh->face_side[face][1] != HF_SIDE_BOUNDARY) return 0;
  if (is_mostly_open(space, cell, side)) return 0;
  const int boundary = space->model->face_boundary[face];
  return boundary >= 0 && space->model->boundaries[boundary].pressure.given ? -1 : 1;
}

static hf_patch_side describe_side(const hf_space *space, int cell, int side) {
  const hf_mapped_point at = hf_side_map(space->mesh, HF_SIDES * cell + side, (double[]){0.5, 0.5});
  double normal[3][3];
  hf_conormals(&at, normal);
  return (hf_patch_side){hf_vector_from(at.x), hf_vector_from(normal[side / 2]),
                         hf_image_sign(space, cell, side)};
}

// Of this rank's cells that hold the point, the one with the lowest id; or -1.
static int lowest_cell_at(const hf_search *search, hf_vector x, double place[3]) {
  const int64_t *id = search->mesh->cell_id;
  int lowest = -1;
  double found[3];
  for (int cell = -1; (cell = hf_next_cell_at(search, x, cell + 1, found)) >= 0;)
    if (lowest < 0 || id[cell] < id[lowest]) {
      lowest = cell;
      memcpy(place, found, sizeof found);
    }
  return lowest;
}

static void enter_home(const hf_space *space, int cell, const double place[3], hf_patch *patch) {
  const hf_mesh *mesh = space->mesh;
  hf_describe_cell(space, cell, patch->cell);
  memcpy(patch->place, place, sizeof patch->place);
  for (int side = 0; side < hf_side_count(mesh); side++)
    patch->side[side] = describe_side(space, cell, side);
  for (int role = 0; role < 1 << mesh->dimension; role++) {
    double common[3];
    for (int d = 0; d < 3; d++)
      common[d] = role >> d & 1 ? place[d] > 0.5 : 0.5;
    patch->towards[role] = hf_vector_from(hf_cell_map(mesh, cell, common).x);
  }
}

// Enters a cell that meets cell 0 at its nearest corner, if faces join the two.
static void enter_neighbour(const hf_space *space, int cell, hf_patch *patch) {
  const int roles = 1 << space->mesh->dimension;
  double place[3] = {0.5, 0.5, 0.5};
  int role = 1;
  while (role < roles && !hf_cell_locate(space->mesh, cell, patch->towards[role].at, place))
    role++;
  if (role == roles) return;
  const int met = hf_sides_at(place);
  for (int d = 0; d < 3; d++)
    if (met >> d & 1 && hf_image_sign(space, cell, hf_nearer_side(place, d)) != 0) return;
  hf_describe_cell(space, cell, &patch->cell[role]);
  for (int d = 0; d < 3; d++)
    if (role == 1 << d && met)
      patch->far_side[d] =
          describe_side(space, cell, hf_nearer_side(place, __builtin_ctz(met)) ^ 1);
}

// From 1 for the same rock down to 0. A well must not draw on rock other than that which it is in.
// The permeability along the bore does not count.
static double likeness(hf_vector bore, const hf_patch_cell *a, const hf_patch_cell *b) {
  if (a->count != 1 || b->count != 1 || a->rock_type != b->rock_type) return 0;
  const hf_tensor k = a->permeability;
  const hf_tensor other = b->permeability;
  const double ratio[3] = {k.xx / other.xx, k.yy / other.yy, k.zz > 0 ? k.zz / other.zz : 1};
  double difference = 0;
  for (int d = 0; d < 3; d++)
    difference = fmax(difference, (1 - bore.at[d] * bore.at[d]) * fabs(log(ratio[d])));
  return exp(-difference);
}

// Linear in how far the well reaches in each direction, times how far each cell is admitted.
static void set_shares(hf_patch *patch, const double reach[3], const double *admitted) {
  double total = 0;
  for (int role = 0; role < HF_PATCH_CELLS; role++) {
    double share = admitted[role];
    for (int d = 0; d < 3; d++)
      share *= role >> d & 1 ? reach[d] : 1 - reach[d];
    total += patch->cell[role].share = share;
  }
  for (int role = 0; role < HF_PATCH_CELLS; role++)
    patch->cell[role].share /= total;
}

// How far x lies from the cell's centroid along its direction d.
static double offset(const hf_patch_cell *cell, int d, hf_vector x) {
  return hf_inner(hf_dual(cell->edge, d), hf_minus(x, cell->centroid));
}

// Moves the centre of mass onto the well, in each direction that is free. On equal parallelepipeds
// the first round does.
static void centre_on(hf_vector at, int free, const double *admitted, hf_patch *patch,
                      double reach[3]) {
  enum { ROUNDS = 8 };
  const hf_patch_cell *cell = patch->cell;
  for (int round = 0; round < 3 * ROUNDS; round++) {
    const int d = round % 3;
    if (!(free >> d & 1)) continue;
    set_shares(patch, reach, admitted);
    double miss = offset(cell, d, at);
    for (int role = 1; role < HF_PATCH_CELLS; role++)
      miss -= cell[role].share * offset(cell, d, cell[role].centroid);
    reach[d] = fmin(fmax(reach[d] + miss / offset(cell, d, cell[1 << d].centroid), 0), 0.9);
  }
}

static void share_out(hf_segment stub, hf_patch *patch) {
  const hf_patch_cell *cell = patch->cell;
  const hf_vector bore = hf_direction(stub.run);
  double admitted[HF_PATCH_CELLS];
  for (int role = 0; role < HF_PATCH_CELLS; role++)
    admitted[role] = cell[role].count == 1;
  int open = 0;
  for (int d = 0; d < 3; d++)
    open |= (cell[1 << d].count == 1) << d;
  const int face = open & hf_sides_at(patch->place);
  const int free = open & ~face;
  double reach[3];
  for (int d = 0; d < 3; d++)
    reach[d] = face >> d & 1 ? 0.5 : 0;
  centre_on(hf_point_on(stub, 0.5), free, admitted, patch, reach);
  for (int d = 0; d < 3; d++) {
    const hf_patch_cell *beside = &cell[face | 1 << d];
    if (free >> d & 1) reach[d] *= likeness(bore, cell, &cell[1 << d]);
    if (free >> d & 1 && face && beside->count == 1)
      reach[d] *= likeness(bore, &cell[face], beside);
    if (reach[d] < 1e-6) reach[d] = 0;
  }
  for (int role = 0; role < HF_PATCH_CELLS; role++)
    if (__builtin_popcount(role & ~face) > 1)
      admitted[role] = likeness(bore, &cell[role & face], &cell[role]);
  set_shares(patch, reach, admitted);
}

static void add_up(const hf_space *space, int count, hf_patch *patches) {
  hf_reduce(space->mesh->comm, space->profile, MPI_SUM,
            count * (int)(sizeof *patches / sizeof(double)), (double *)patches);
}

// Of the cells that touch a stub, cell 0 is the one with the lowest id, whatever the partition.
static void find_homes(const hf_space *space, const hf_search *search, hf_stubs stubs,
                       double *lowest, hf_patch *patches) {
  const hf_mesh *mesh = space->mesh;
  double place[3];
  for (int i = 0; i < stubs.count; i++) {
    const int cell = lowest_cell_at(search, hf_point_on(stubs.stub[i], 0.5), place);
    lowest[i] = cell < 0 ? INFINITY : (double)mesh->cell_id[cell];
    if (cell >= 0) enter_home(space, cell, place, &patches[i]);
  }
  hf_reduce(mesh->comm, space->profile, MPI_MIN, stubs.count, lowest);
  for (int i = 0; i < stubs.count; i++)
    if (patches[i].cell[0].id != lowest[i]) patches[i] = (hf_patch){0};
  add_up(space, stubs.count, patches);
}

static bool has_shares(const hf_patch *patch) {
  return patch->cell[0].count == 1 && !hf_on_edge(patch->place);
}

// Leaves what this rank adds to the patch: its neighbours, and on the first rank the rest.
static void find_neighbours(const hf_space *space, const hf_search *search, hf_patch *patch) {
  const hf_vector corner = patch->towards[(1 << space->mesh->dimension) - 1];
  double place[3];
  for (int cell = -1;
       has_shares(patch) && (cell = hf_next_cell_at(search, corner, cell + 1, place)) >= 0;)
    if ((double)space->mesh->cell_id[cell] != patch->cell[0].id)
      enter_neighbour(space, cell, patch);
  if (space->mesh->rank == 0) return;
  patch->cell[0] = (hf_patch_cell){0};
  memset(patch->place, 0, sizeof patch->place);
  memset(patch->towards, 0, sizeof patch->towards);
  memset(patch->side, 0, sizeof patch->side);
}

void hf_find_patches(const hf_space *space, const hf_search *search, hf_stubs stubs,
                     double *scratch, hf_patch *patches) {
  find_homes(space, search, stubs, scratch, patches);
  for (int i = 0; i < stubs.count; i++)
    find_neighbours(space, search, &patches[i]);
  add_up(space, stubs.count, patches);
  for (int i = 0; i < stubs.count; i++)
    if (has_shares(&patches[i])) share_out(stubs.stub[i], &patches[i]);
}
