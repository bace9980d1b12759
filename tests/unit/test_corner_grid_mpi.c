// Random grids with faults and eroded cells, judged by sums over thin strips between their pillars.
#include "mesh/corner_grid.h"
#include "mesh/geometry.h"
#include "numbers.h"

enum { NX = 3, NY = 3, NZ = 4, COLUMNS = NX * NY, PLACES = COLUMNS * NZ, STRIPS = 2000 };

typedef struct {
  double pillar[(NX + 1) * (NY + 1)][2][3], height[PLACES][8], multiplier[PLACES];
  uint8_t state[PLACES];
  bool removed[PLACES];
  hf_corner_grid grid;
} random_grid;

// Vertical pillars, 1 m apart. Columns with no throw match; a third of the edges are collapsed.
static void make_grid(uint64_t seed, random_grid *g) {
  const double mirror = seed & 1 ? -1 : 1, up = seed & 2 ? -1 : 1;
  double level[(NX + 1) * (NY + 1)][NZ + 1];
  for (int p = 0; p < COUNT(level); p++) {
    for (int end = 0; end < 2; end++) {
      const int row = p / (NX + 1);
      g->pillar[p][end][0] = p % (NX + 1);
      g->pillar[p][end][1] = mirror * row;
      g->pillar[p][end][2] = end;
    }
    level[p][0] = uniform(&seed, 0, 1);
    for (int k = 0; k < NZ; k++)
      level[p][k + 1] = level[p][k] + fmax(uniform(&seed, -0.5, 1), 0);
  }
  for (int column = 0; column < COLUMNS; column++) {
    const bool is_thrown = uniform(&seed, 0, 1) < 0.5;
    for (int c = 0; c < 4; c++) {
      const int p = column + column / NX + c % 2 + c / 2 * (NX + 1);
      const double shift = is_thrown ? uniform(&seed, -1, 1) : 0;
      for (int k = 0; k < 2 * NZ; k++)
        g->height[column + k / 2 * COLUMNS][c + k % 2 * 4] = up * (level[p][(k + 1) / 2] + shift);
    }
  }
  for (int place = 0; place < PLACES; place++) {
    g->state[place] = uniform(&seed, 0, 1) < 0.9 ? HF_PLACE_ACTIVE : HF_PLACE_INACTIVE;
    g->multiplier[place] = fmax(uniform(&seed, -0.3, 2), 0);
    g->removed[place] = uniform(&seed, 0, 1) < 0.2;
  }
  g->grid = (hf_corner_grid){.lattice.size = {NX, NY, NZ},
                             .pillar = g->pillar,
                             .height = g->height,
                             .state = g->state,
                             .multiplier = {[1] = g->multiplier, [2] = g->multiplier}};
  const hf_grid_repairs repairs = hf_corner_grid_settle(&g->grid);
  assert_int_equal(repairs.moved + repairs.inside_out, 0);
}

static hf_mesh make_mesh(const random_grid *g, int refine) {
  hf_coarse_mesh coarse;
  hf_grid_gaps gaps;
  hf_mesh mesh;
  assert_int_equal(hf_corner_grid_mesh(&g->grid, &coarse, &gaps), HF_OK);
  assert_int_equal(hf_mesh_create(MPI_COMM_WORLD, &coarse, refine, &mesh), HF_OK);
  hf_coarse_mesh_free(&coarse);
  bool keep[8 * PLACES];
  int old_cell[8 * PLACES];
  for (int cell = 0; cell < mesh.cell_count; cell++)
    keep[cell] = !g->removed[mesh.lattice.place[cell]];
  assert_int_equal(hf_mesh_remove_cells(&mesh, keep, old_cell), HF_OK);
  return mesh;
}

static bool is_kept(const random_grid *g, int place) {
  return g->state[place] == HF_PLACE_ACTIVE && !g->removed[place];
}

// Between a place and one in the next column along d, times their multiplier.
static double contact(const random_grid *g, int a, int b, int d) {
  const double *first = g->height[a] + (1 << d), *second = g->height[b];
  const int along = 2 >> d;
  double area = 0;
  for (int strip = 0; strip < STRIPS; strip++) {
    const double s = (strip + 0.5) / STRIPS;
    double z[4];
    for (int i = 0; i < 4; i++) {
      const double *edge = (i < 2 ? first : second) + i % 2 * 4;
      z[i] = (1 - s) * edge[0] + s * edge[along];
    }
    const double low = fmax(fmin(z[0], z[1]), fmin(z[2], z[3]));
    area += fmax(fmin(fmax(z[0], z[1]), fmax(z[2], z[3])) - low, 0) / STRIPS;
  }
  return area * g->multiplier[d == 0 ? a : b];
}

static double side_area(const hf_mesh *mesh, int side) {
  const hf_mapped_point at = hf_side_map(mesh, side, (double[]){0.5, 0.5});
  double normal[3][3];
  hf_conormals(&at, normal);
  return hf_length(normal[side % HF_SIDES / 2]);
}

// What each place has with other columns, through faces and overlaps.
static void measure_contacts(const hf_mesh *mesh, double found[PLACES]) {
  const int last = (1 << mesh->refine) - 1;
  for (int cell = 0; cell < mesh->cell_count; cell++)
    for (int side = 0; side < 4; side++) {
      const bool is_outer =
          (mesh->cell_id[cell] >> side / 2 * mesh->refine & last) == side % 2 * last;
      if (is_outer && mesh->face_side[mesh->cell_face[cell][side]][1] != HF_SIDE_BOUNDARY)
        found[mesh->lattice.place[cell]] += side_area(mesh, HF_SIDES * cell + side) *
                                            (mesh->multiplier ? mesh->multiplier[cell][side] : 1);
    }
  for (int i = 0; i < 2 * mesh->overlaps.count; i++) {
    const hf_overlap *overlap = &mesh->overlaps.overlap[i / 2];
    if (overlap->side[i % 2] >= 0)
      found[mesh->lattice.place[overlap->side[i % 2] / HF_SIDES]] +=
          overlap->multiplier * hf_overlap_area(overlap);
  }
  MPI_Allreduce(MPI_IN_PLACE, found, PLACES, MPI_DOUBLE, MPI_SUM, mesh->comm);
}

static void test_every_cell_has_all_its_volume_and_contacts(void **state) {
  (void)state;
  for (int seed = 0; seed < 16; seed++) {
    random_grid g;
    make_grid(seed, &g);
    hf_mesh mesh = make_mesh(&g, seed >> 2 & 1);
    assert_true(mesh.overlaps.global_count > 0);
    double found[PLACES] = {0}, expected[PLACES] = {0}, volume[PLACES] = {0};
    measure_contacts(&mesh, found);
    for (int cell = 0; cell < mesh.cell_count; cell++)
      volume[mesh.lattice.place[cell]] += hf_cell_volume(&mesh, cell, NULL);
    MPI_Allreduce(MPI_IN_PLACE, volume, PLACES, MPI_DOUBLE, MPI_SUM, mesh.comm);
    for (int a = 0; a < PLACES; a++)
      for (int b = 0; b < PLACES && is_kept(&g, a); b++) {
        const int step = b % COLUMNS - a % COLUMNS;
        if (!is_kept(&g, b) || !(step == NX || (step == 1 && b % NX > 0))) continue;
        const double area = contact(&g, a, b, step == NX);
        expected[a] += area, expected[b] += area;
      }
    for (int place = 0; place < PLACES; place++) {
      double thickness = 0;
      for (int c = 0; c < 4 && is_kept(&g, place); c++)
        thickness += fabs(g.height[place][c] - g.height[place][c + 4]) / 4;
      assert_near(volume[place], thickness, 1e-13);
      assert_near(found[place], expected[place], 2e-6);
    }
    hf_mesh_free(&mesh);
  }
}

static void check_overlap(const hf_mesh *mesh, const hf_overlap *overlap) {
  hf_overlap_point rule[HF_MAX_STRIPS * 4];
  const int count = hf_overlap_rule(overlap, 2, (double[]){0.2, 0.8}, (double[]){0.5, 0.5}, rule);
  assert_true(count > 0);
  for (int which = 0; which < 2; which++) {
    const int side = overlap->side[which], cell = side / HF_SIDES;
    if (side == HF_SIDE_REMOTE) continue;
    assert_int_equal(overlap->cell_id[which], mesh->cell_id[cell]);
    assert_int_equal(mesh->face_side[mesh->cell_face[cell][side % HF_SIDES]][1], HF_SIDE_BOUNDARY);
    for (int i = 0; i < count; i++) {
      const hf_mapped_point at = hf_side_map(mesh, side, rule[i].along[which]);
      assert_near(rule[i].along[which][1], 0.5, 0.5 + 1e-9);
      for (int d = 0; d < 3; d++)
        assert_near(at.x[d], rule[i].x[1 - which][d], 1e-12);
    }
  }
}

static void test_both_sides_of_an_overlap_agree_and_are_in_one_piece(void **state) {
  (void)state;
  for (int seed = 16; seed < 32; seed++) {
    random_grid g;
    make_grid(seed, &g);
    hf_mesh mesh = make_mesh(&g, seed >> 2 & 1);
    const hf_overlaps *all = &mesh.overlaps;
    int64_t label[8 * PLACES];
    assert_int_equal(hf_mesh_label_components(&mesh, label), HF_OK);
    hf_arena arena = {0};
    const int count = 3 * (all->count - all->private_count);
    double *send = numbers(&arena, count), *receive = numbers(&arena, count), *next = send;
    for (int o = 0; o < all->count; o++) {
      const hf_overlap *overlap = &all->overlap[o];
      check_overlap(&mesh, overlap);
      if (o < all->private_count) {
        assert_int_equal(label[overlap->side[0] / HF_SIDES], label[overlap->side[1] / HF_SIDES]);
        continue;
      }
      *next++ = (double)(overlap->cell_id[0] * mesh.id_limit + overlap->cell_id[1]);
      *next++ = hf_overlap_area(overlap);
      const int cell = hf_own_side(overlap) / HF_SIDES;
      *next++ = (double)label[cell];
    }
    hf_overlaps_swap(all, mesh.comm, 3, send, receive);
    assert_memory_equal(send, receive, count * sizeof *send);
    hf_arena_free(&arena);
    hf_mesh_free(&mesh);
  }
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_every_cell_has_all_its_volume_and_contacts),
      cmocka_unit_test(test_both_sides_of_an_overlap_agree_and_are_in_one_piece),
  };
  const int failures = cmocka_run_group_tests(tests, NULL, NULL);
  MPI_Finalize();
  return failures;
}
