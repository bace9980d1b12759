// The cells of a corner-point grid, as hexahedra with a positive volume.
#include "mesh/corner_grid.h"
#include "mesh/geometry.h"

static size_t pillar_of(const hf_lattice *lattice, int place, int corner) {
  const size_t i = hf_lattice_index(lattice, place, 0) + (corner & 1);
  const size_t j = hf_lattice_index(lattice, place, 1) + (corner >> 1 & 1);
  return i + ((size_t)lattice->size[0] + 1) * j;
}

// The grid's number for a corner of the cell.
static int grid_corner(const hf_lattice *lattice, int corner) {
  return corner ^ lattice->against[1] << 1 ^ lattice->against[2] << 2;
}

// A pillar whose two points are at one height is vertical.
static void point_on(const double pillar[2][3], double height, double x[3]) {
  const double rise = pillar[1][2] - pillar[0][2];
  const double share = fabs(rise) > 1e-12 ? (height - pillar[0][2]) / rise : 0;
  for (int d = 0; d < 2; d++)
    x[d] = pillar[0][d] + share * (pillar[1][d] - pillar[0][d]);
  x[2] = height;
}

// It is 0 for a cell that is flat to round-off.
static double signed_volume(const hf_corner_grid *grid, int place) {
  double shape[8][3], reach = 0;
  for (int c = 0; c < 8; c++) {
    const int corner = grid_corner(&grid->lattice, c);
    point_on(grid->pillar[pillar_of(&grid->lattice, place, corner)], grid->height[place][corner],
             shape[c]);
    for (int d = 0; d < 3; d++)
      reach = fmax(reach, fabs(shape[c][d] - shape[0][d]));
  }
  const hf_mesh lone = {.dimension = 3, .shape_order = 1, .shape = shape};
  const double volume = hf_cell_volume(&lone, 0, NULL);
  double largest = 0, normal[3][3];
  const hf_mapped_point middle = hf_cell_map(&lone, 0, (double[]){0.5, 0.5, 0.5});
  hf_conormals(&middle, normal);
  for (int d = 0; d < 3; d++)
    largest = fmax(largest, hf_length(normal[d]));
  return fabs(volume) > 1e-10 * reach * largest && largest > 0 ? volume : 0;
}

static bool has_top_first(const hf_corner_grid *grid) {
  double fall = 0;
  for (size_t place = 0; place < hf_place_count(&grid->lattice); place++)
    for (int c = 0; c < 4 && grid->state[place] == HF_PLACE_ACTIVE; c++)
      fall += grid->height[place][c] - grid->height[place][c + 4];
  return fall >= 0;
}

// Returns how many cells it changed. Inactive ones may hold any numbers, and are passed over.
static int stack_column(hf_corner_grid *grid, int column) {
  const hf_lattice *lattice = &grid->lattice;
  double ceiling[4] = {INFINITY, INFINITY, INFINITY, INFINITY};
  int moved = 0;
  for (int level = 0; level < lattice->size[2]; level++) {
    const int place = hf_lattice_place(lattice, column, level);
    if (grid->state[place] != HF_PLACE_ACTIVE) continue;
    bool moves = false;
    for (int c = 7; c >= 0; c--) {
      double *height = &grid->height[place][grid_corner(lattice, c)];
      moves |= *height > ceiling[c % 4];
      *height = ceiling[c % 4] = fmin(*height, ceiling[c % 4]);
    }
    moved += moves;
  }
  return moved;
}

hf_grid_repairs hf_corner_grid_settle(hf_corner_grid *grid) {
  hf_lattice *lattice = &grid->lattice;
  const int places = (int)hf_place_count(lattice);
  hf_grid_repairs repairs = {0};
  lattice->against[1] = false;
  lattice->against[2] = has_top_first(grid);
  for (int column = 0; column < lattice->size[0] * lattice->size[1]; column++)
    repairs.moved += stack_column(grid, column);
  double total = 0;
  for (int place = 0; place < places; place++)
    if (grid->state[place] == HF_PLACE_ACTIVE) total += signed_volume(grid, place);
  lattice->against[1] = total < 0;
  for (int place = 0; place < places; place++) {
    if (grid->state[place] != HF_PLACE_ACTIVE) continue;
    const double volume = signed_volume(grid, place);
    if (volume > 0) continue;
    grid->state[place] = HF_PLACE_INACTIVE;
    ++*(volume < 0 ? &repairs.inside_out : &repairs.flat);
  }
  return repairs;
}

// To save memory, a cell takes over the two latest vertices of each pillar where it can.
static void add_cell(const hf_corner_grid *grid, int place, int (*latest)[2],
                     hf_coarse_mesh *mesh) {
  const int cell = mesh->cell_count++;
  mesh->lattice.place[cell] = place;
  for (int corner = 0; corner < 8; corner++) {
    const size_t pillar = pillar_of(&grid->lattice, place, corner);
    const double height = grid->height[place][corner];
    int *known = latest[pillar], vertex = -1;
    for (int i = 0; i < 2; i++)
      if (known[i] >= 0 && mesh->vertex[known[i]][2] == height) vertex = known[i];
    if (vertex < 0)
      point_on(grid->pillar[pillar], height, mesh->vertex[vertex = mesh->vertex_count++]);
    known[corner / 4] = vertex;
    mesh->cell_vertex[cell][hf_listed_corner(grid_corner(&grid->lattice, corner))] = vertex;
  }
}

static hf_status name_outer_sides(hf_coarse_mesh *mesh) {
  static const char *const names[HF_SIDES] = {"i-", "i+", "j-", "j+", "k-", "k+"};
  const hf_lattice *lattice = &mesh->lattice;
  if (!HF_ALLOC(&mesh->arena, mesh->groups, HF_SIDES)) return hf_arena_status(&mesh->arena);
  for (int side = 0; side < HF_SIDES; side++) {
    hf_group *group = &mesh->groups[mesh->group_count++];
    const int d = side / 2, end = side % 2 * (lattice->size[d] - 1);
    *group = (hf_group){.dimension = 2, .tag = side + 1, .name = names[side]};
    HF_ALLOC(&mesh->arena, group->member, hf_place_count(lattice) / lattice->size[d]);
    HF_TRY(hf_arena_status(&mesh->arena));
    for (int cell = 0; cell < mesh->cell_count; cell++)
      if (hf_lattice_index(lattice, lattice->place[cell], d) == end)
        group->member[group->member_count++] = HF_SIDES * cell + (side ^ lattice->against[d]);
  }
  return HF_OK;
}

static hf_status build(const hf_corner_grid *grid, hf_arena *scratch, hf_coarse_mesh *mesh,
                       hf_grid_gaps *gaps) {
  const size_t places = hf_place_count(&grid->lattice), pillars = hf_pillar_count(&grid->lattice);
  size_t count = 0;
  for (size_t place = 0; place < places; place++)
    count += grid->state[place] == HF_PLACE_ACTIVE;
  if (count == 0) return hf_fail(HF_BAD_INPUT, "the grid has no active cell with a volume");
  int *cell_at = hf_alloc(scratch, places, sizeof *cell_at);
  int(*latest)[2] = hf_alloc(scratch, pillars, sizeof *latest);
  HF_ALLOC(&mesh->arena, mesh->vertex, 8 * count);
  HF_ALLOC(&mesh->arena, mesh->cell_vertex, count);
  HF_ALLOC(&mesh->arena, mesh->lattice.place, count);
  HF_TRY(hf_arena_status(scratch));
  HF_TRY(hf_arena_status(&mesh->arena));
  for (size_t pillar = 0; pillar < pillars; pillar++)
    latest[pillar][0] = latest[pillar][1] = -1;
  for (int place = 0; place < (int)places; place++) {
    cell_at[place] = grid->state[place] == HF_PLACE_ACTIVE ? mesh->cell_count : -1;
    if (cell_at[place] >= 0) add_cell(grid, place, latest, mesh);
  }
  HF_TRY(name_outer_sides(mesh));
  return hf_corner_grid_join(grid, cell_at, mesh, gaps);
}

hf_status hf_corner_grid_mesh(const hf_corner_grid *grid, hf_coarse_mesh *mesh,
                              hf_grid_gaps *gaps) {
  *mesh = (hf_coarse_mesh){.dimension = 3, .lattice = grid->lattice};
  *gaps = (hf_grid_gaps){0};
  hf_arena scratch = {0};
  const hf_status status = build(grid, &scratch, mesh, gaps);
  hf_arena_free(&scratch);
  return status;
}
