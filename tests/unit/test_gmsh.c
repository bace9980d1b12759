#include "io/gmsh.h"
#include "io/text.h"
#include "mesh/check.h"
#include "mesh/inspect.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#define HEADER "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
#define MESH(nodes, elements)                                                                      \
  HEADER "$Nodes\n" nodes "$EndNodes\n$Elements\n" elements "$EndElements\n"
#define SQUARE "1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n"
#define QUAD "1\n70 3 0 1 2 3 4\n"

static double total_volume(const hf_coarse_mesh *mesh) {
  double volume = 0, shape[HF_MAX_SHAPE_POINTS][3];
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    const hf_mesh lone = hf_lone_cell(mesh, cell, shape);
    volume += hf_cell_volume(&lone, 0, NULL);
  }
  return volume;
}

static void assert_reads(const char *text, int cells, double volume) {
  hf_coarse_mesh mesh;
  if (hf_gmsh_parse("a.msh", text, strlen(text), &mesh) != HF_OK) fail_msg("%s", hf_message());
  assert_int_equal(mesh.cell_count, cells);
  assert_true(fabs(total_volume(&mesh) - volume) < 1e-12);
  hf_coarse_mesh_free(&mesh);
}

static void assert_refuses(const char *text, const char *reason) {
  hf_coarse_mesh mesh;
  assert_int_equal(hf_gmsh_parse("a.msh", text, strlen(text), &mesh), HF_BAD_INPUT);
  if (!strstr(hf_message(), reason)) fail_msg("'%s' lacks '%s'", hf_message(), reason);
}

static void test_odd_but_sound_files(void **state) {
  (void)state;
  assert_reads(
      "\xEF\xBB\xBFtitle\r\n$Comments\r\n$Nodes\r\n$EndComments\r\n" MESH("4\n" SQUARE, QUAD), 1,
      1);
  // Gaps in the numbers, a stray node above the plane, a stray line and point, clockwise.
  assert_reads(MESH("5\n9000000000 0 0 5\n7 0,5 0 5\n3 0,5 1D0 5\n0 0 1 5\n8 9 9 9\n",
                    "3\n1 15 0 8\n2 1 1 4 8 7\n3 3 0 0 3 7 9000000000\n"),
               1, 0.5);
  assert_reads(MESH("4\n1 0 0 0\n2 1 0 0\n3 2 0 0\n4 1 1 0\n", QUAD), 1, 1); // a straight angle
  assert_reads(MESH("7\n" SQUARE "5 2 1 0\n6 2 2 0\n7 1 2 0\n", // touching at one corner
                    "2\n1 3 0 1 2 3 4\n2 3 0 3 5 6 7\n"),
               2, 2);
}

// A parabola adds two thirds of its chord times its height.
static void test_curved_elements_keep_their_area(void **state) {
  (void)state;
#define MIDDLES "5 .5 -.15 0\n6 1 .5 0\n7 .5 1 0\n8 0 .5 0\n9 .5 .45 0\n"
  assert_reads(MESH("9\n" SQUARE MIDDLES, "1\n1 10 0 1 2 3 4 5 6 7 8 9\n"), 1, 1.1);
  assert_reads(MESH("9\n" SQUARE MIDDLES, "1\n1 16 0 2 1 4 3 5 8 7 6\n"), 1, 1.1);
  assert_reads(MESH("9\n" SQUARE MIDDLES, "2\n1 9 0 1 2 3 5 6 9\n2 9 0 1 4 3 8 7 9\n"), 6, 1.1);
  assert_reads(
      MESH("10\n" SQUARE MIDDLES "10 2 0 0\n", "2\n1 16 0 1 2 3 4 5 6 7 8\n2 2 0 2 10 3\n"), 7,
      1.6);
  assert_refuses(MESH("9\n" SQUARE MIDDLES, "2\n1 9 0 1 2 3 5 6 9\n2 2 0 1 4 3\n"),
                 "elements 1 and 2 give their common edge different middle nodes");
  assert_refuses(MESH("9\n" SQUARE MIDDLES, "1\n70 10 0 1 2 3 4 9 6 7 8 5\n"),
                 "element 70 is tangled");
}

static void test_bad_shapes_name_the_element(void **state) {
  (void)state;
  assert_refuses(MESH("4\n" SQUARE, "1\n70 3 0 1 2 4 3\n"), "element 70 is tangled");
  assert_refuses(MESH("4\n1 0 0 0\n2 1 0 0\n3 .4 .4 0\n4 0 1 0\n", QUAD),
                 "element 70 is tangled near (0.4, 0.4)");
  assert_refuses(MESH("4\n" SQUARE, "1\n70 3 0 1 2 3 3\n"), "element 70 is degenerate");
  assert_refuses(MESH("3\n1 0 0 0\n2 1 1 0\n3 3 3 0\n", "1\n70 2 0 1 2 3\n"), "element 70");
  assert_refuses(MESH("4\n" SQUARE, "1\n70 4 0 1 2 3 4\n"), "it has no volume");
  assert_refuses(MESH("4\n" SQUARE, "1\n70 26 0 1 2 3 4\n"), "element 70 has type 26");
  assert_refuses(MESH("4\n1 0 0 0\n2 1 0 0\n3 1 0 1\n4 0 0 1\n", QUAD), "element 70 reaches z = 1");
  assert_refuses(MESH("4\n" SQUARE, "1\n1 1 0 1 2\n"), "add a Physical Surface");
}

static void test_bad_contacts_name_the_elements(void **state) {
  (void)state;
#define WITH_SQUARE(count, nodes, second) MESH(count "\n" SQUARE nodes, "2\n1 3 0 1 2 3 4\n" second)
  assert_refuses(MESH("8\n" SQUARE "5 1.000001 .5 0\n6 2 0 0\n7 2 .5 0\n8 2 1 0\n",
                      "3\n1 3 0 1 2 3 4\n2 3 0 2 6 7 5\n3 3 0 5 7 8 3\n"),
                 "meet at a hanging node");
  assert_refuses(WITH_SQUARE("6", "5 1 .5 0\n6 2 0 0\n", "2 2 0 2 6 5\n"),
                 "elements 1 and 2 meet at a hanging node");
  assert_refuses(WITH_SQUARE("8", "5 1 0 0\n6 2 0 0\n7 2 1 0\n8 1 1 0\n", "2 3 0 5 6 7 8\n"),
                 "duplicate nodes");
  assert_refuses(WITH_SQUARE("7", "5 .1 .1 0\n6 .2 .1 0\n7 .1 .2 0\n", "2 2 0 5 6 7\n"),
                 "elements 1 and 2 overlap");
  assert_refuses(WITH_SQUARE("6", "5 .5 0 0\n6 .5 1 0\n", "2 3 0 2 5 6 3\n"), "same side");
}

#define CUBE SQUARE "5 0 0 1\n6 1 0 1\n7 1 1 1\n8 0 1 1\n"
#define HEXAHEDRON "1 5 0 1 2 3 4 5 6 7 8\n"

static void test_odd_but_sound_solids(void **state) {
  (void)state;
  assert_reads(MESH("8\n" CUBE, "1\n1 5 0 5 6 7 8 1 2 3 4\n"), 1, 1); // inside out
  // Twice, with a line, and a triangle that is no face.
  assert_reads(
      MESH("8\n" CUBE, "4\n" HEXAHEDRON "2 5 0 1 5 6 2 4 8 7 3\n3 1 1 4 1 2\n4 2 1 5 1 2 7\n"), 1,
      1);
  assert_reads(MESH("8\n" CUBE, "2\n1 6 0 1 2 3 5 6 7\n2 6 0 1 4 3 5 8 7\n"), 12, 1);
  assert_reads(
      MESH("8\n" CUBE,
           "5\n1 4 0 1 2 4 5\n2 4 0 3 2 4 7\n3 4 0 6 2 5 7\n4 4 0 8 4 5 7\n5 4 0 2 4 5 7\n"),
      20, 1);
  assert_reads(MESH("11\n" CUBE "9 2 0 0\n10 2 0 1\n11 1 0 4\n", // one of each
                    "3\n" HEXAHEDRON "2 6 0 2 9 3 6 10 7\n3 4 0 6 10 7 11\n"),
               18, 2);
  // Straight angles along an edge, where the tops of two cells have a diagonal in common.
  assert_reads(MESH("10\n" CUBE "9 .5 .5 0\n10 .5 .5 1\n",
                    "2\n1 5 0 1 2 3 9 5 6 7 10\n2 5 0 1 9 3 4 5 10 7 8\n"),
               2, 1);
}

static void test_bad_solids_name_the_elements(void **state) {
  (void)state;
  assert_refuses(MESH("8\n" CUBE, "1\n70 7 0 1 2 3 4 5\n"), "a.msh:17: element 70 is a pyramid");
  assert_refuses(MESH("8\n" CUBE, "1\n70 5 0 1 2 3 4 5 6 8 7\n"), "element 70 is tangled");
  assert_refuses(MESH("8\n" CUBE, "1\n70 5 0 1 2 3 4 7 8 5 6\n"), "element 70 is tangled");
  assert_refuses(MESH("8\n" CUBE, "1\n70 5 0 1 2 3 3 5 6 7 7\n"), "two nodes at (1, 1, 0)");
  assert_refuses(MESH("8\n" CUBE, "2\n1 3 0 1 2 3 4\n2 3 0 5 6 7 8\n"), "add a Physical Volume");
#define WITH_CUBE(count, nodes, more) MESH(count "\n" CUBE nodes, "2\n" HEXAHEDRON more)
  assert_refuses(WITH_CUBE("9", "9 0 0 2\n", "2 4 0 5 6 8 9\n"),
                 "meet at a hanging node, along their faces");
  assert_refuses(
      WITH_CUBE("12", "9 .1 .1 .1\n10 .2 .1 .1\n11 .1 .2 .1\n12 .1 .1 .2\n", "2 4 0 9 10 11 12\n"),
      "elements 1 and 2 overlap");
#define LAYER(z) "9 0 0 " z "\n10 1 0 " z "\n11 1 1 " z "\n12 0 1 " z "\n"
  assert_refuses(WITH_CUBE("13", LAYER("2") "13 0 0 1\n", "2 5 0 13 6 7 8 9 10 11 12\n"),
                 "duplicate nodes");
  assert_refuses(WITH_CUBE("12", LAYER(".5"), "2 5 0 5 6 7 8 9 10 11 12\n"),
                 "same side of their common face");
  assert_refuses(MESH("10\n" CUBE "9 0 0 -1\n10 0 0 -2\n",
                      "3\n1 4 0 1 2 4 5\n2 4 0 1 2 4 9\n3 4 0 1 2 4 10\n"),
                 "share one face");
}

// Against a dense sample of the Jacobian. Those that barely fold may go either way.
static void test_folds_are_found_inside_cells_too(void **state) {
  (void)state;
  int sound = 0, hidden = 0;
  for (unsigned trial = 0, seed = 1; trial < 300; trial++) {
    double shape[HF_MAX_SHAPE_POINTS][3] = {{0}}, least = INFINITY, at_corners = INFINITY;
    const int n = trial % 3 ? 3 : 2, dimension = trial % 3 == 1 ? 2 : 3;
    const hf_mesh lone = {.dimension = dimension, .shape_order = n - 1, .shape = shape};
    for (int point = 0; point < hf_shape_points(&lone); point++)
      for (int d = 0, rest = point; d < dimension; d++, rest /= n)
        shape[point][d] = rest % n + (n == 2 ? 1.2 : 1.7 / dimension) * rand_r(&seed) / RAND_MAX;
    for (int point = 0; point < (dimension == 2 ? 121 : 1331); point++) {
      const int i = point % 11, j = point / 11 % 11, k = point / 121;
      const double value =
          hf_cell_map(&lone, 0, (double[]){i / 10.0, j / 10.0, k / 10.0}).determinant;
      least = fmin(least, value);
      if (i % 10 + j % 10 + k % 10 == 0) at_corners = fmin(at_corners, value);
    }
    if (fabs(least) < 0.05) continue;
    hf_mapped_point fold;
    assert_int_equal(hf_find_fold(&lone, 0, &fold), least < 0);
    sound += least > 0;
    hidden += least < 0 && at_corners > 0;
  }
  assert_true(sound > 50 && hidden > 5);
}

static void test_bad_syntax_names_the_line(void **state) {
  (void)state;
  assert_refuses("", "a.msh is not a Gmsh mesh");
  assert_refuses("$MeshFormat\n4 0 8\n$EndMeshFormat\n", "a.msh:2: this is format 4;");
  assert_refuses(MESH("5\n" SQUARE, QUAD), "a.msh:10: the section declares 5 nodes, but holds 4");
  assert_refuses(MESH("2\n" SQUARE, QUAD), "declares 2 nodes, but holds 4");
  assert_refuses(MESH("99999999999\n" SQUARE, QUAD), "a.msh:5: the number of nodes is 99999999999");
  assert_refuses(MESH("-4\n" SQUARE, QUAD), "a.msh:5: the number of nodes is -4");
  assert_refuses(MESH("5\n" SQUARE "5 nan 0 0\n", QUAD),
                 "a.msh:10: expected a node's x, but found 'nan'");
  assert_refuses(MESH("5\n5 0 0\n" SQUARE, QUAD),
                 "a.msh:6: expected a node's z, but the line ends");
  assert_refuses(MESH("5\n" SQUARE "2 0 0 0\n", QUAD), "a.msh:10: node 2 is defined twice");
  assert_refuses(MESH("4\n" SQUARE, "1\n70 3 0 1 2 3 9\n"), "a.msh:13: element 70 has node 9");
  assert_refuses(MESH("4\n" SQUARE, "1\n70 3 0 1 2 3 4 1\n"), "expected the end of the line");
}

static int count_members(const hf_coarse_mesh *mesh, int dimension, int tag, const char *name) {
  for (int g = 0; g < mesh->group_count; g++) {
    const hf_group *group = &mesh->groups[g];
    if (group->dimension != dimension || group->tag != tag) continue;
    assert_string_equal(group->name ? group->name : "", name);
    return group->member_count;
  }
  return -1;
}

// Gmsh wrote these from one model: a square and a triangle, with groups that overlap.
static void test_every_format_gives_the_same_mesh_and_none_may_be_cut_short(void **state) {
  (void)state;
  static const char *const names[] = {"text22",   "binary22",      "text41",
                                      "binary41", "partitioned41", "parametric22"};
  for (int i = 0; i < 6; i++) {
    char path[64];
    snprintf(path, sizeof path, "tests/fuzz/seeds/gmsh/%s.msh", names[i]);
    hf_arena arena = {0};
    hf_text file;
    hf_coarse_mesh mesh;
    assert_int_equal(hf_text_read(&arena, path, &file), HF_OK);
    assert_int_equal(hf_gmsh_parse(path, file.bytes, file.size, &mesh), HF_OK);
    const double bulge = i == 1 || i == 2 ? (sqrt(2) - 1) / 6 : 0;
    assert_true(fabs(total_volume(&mesh) - 1.25 - bulge) < 1e-8);
    assert_int_equal(mesh.split_elements, 1);
    assert_int_equal(mesh.group_count, 4);
    assert_int_equal(count_members(&mesh, 1, 1, "way in"), 2);
    assert_int_equal(count_members(&mesh, 1, 7, ""), 4);
    assert_int_equal(count_members(&mesh, 2, 8, "rock"), 7);
    assert_int_equal(count_members(&mesh, 2, 9, "sand"), 4);
    hf_coarse_mesh_free(&mesh);

    const char *end = memmem(file.bytes, file.size, "$EndElements", 12);
    for (size_t size = 0; size < (size_t)(end - file.bytes) + 12; size++)
      assert_int_equal(hf_gmsh_parse(path, file.bytes, size, &mesh), HF_BAD_INPUT);
    hf_arena_free(&arena);
  }
}

static void assert_faces_lie_in_front(const hf_coarse_mesh *mesh, const hf_group *group) {
  for (int i = 0; i < group->member_count; i++) {
    double shape[HF_MAX_SHAPE_POINTS][3];
    const hf_mesh lone = hf_lone_cell(mesh, group->member[i] / HF_SIDES, shape);
    const hf_mapped_point at =
        hf_side_map(&lone, group->member[i] % HF_SIDES, (double[]){0.5, 0.5});
    assert_true(fabs(at.x[1]) < 1e-12);
  }
}

// Likewise from 2 hexahedra, 4 prisms and 33 tetrahedra. The binary files are of second order.
static void test_every_format_gives_the_same_solids_and_shuffling_keeps_them(void **state) {
  (void)state;
  static const char *const names[] = {"text22", "binary22", "binary41", "partitioned41"};
  for (int i = 0; i < 4; i++) {
    char path[64];
    snprintf(path, sizeof path, "tests/fuzz/seeds/gmsh/solid_%s.msh", names[i]);
    hf_arena arena = {0};
    hf_text file;
    hf_coarse_mesh mesh;
    assert_int_equal(hf_text_read(&arena, path, &file), HF_OK);
    assert_int_equal(hf_gmsh_parse(path, file.bytes, file.size, &mesh), HF_OK);
    assert_int_equal(hf_coarse_mesh_shuffle(&mesh, i), HF_OK);
    assert_int_equal(hf_coarse_mesh_check(&mesh), HF_OK);
    assert_true(fabs(total_volume(&mesh) - 6) < 1e-10);
    assert_int_equal(mesh.split_elements, 4 + 33);
    assert_int_equal(mesh.group_count, 3);
    assert_int_equal(count_members(&mesh, 2, 1, "way in"), 2 * 4 + 4 * 3);
    assert_int_equal(count_members(&mesh, 3, 2, "rock"), 2 * 8 + 4 * 6 + 33 * 4);
    assert_int_equal(count_members(&mesh, 3, 3, "cap"), 33 * 4);
    assert_faces_lie_in_front(&mesh, &mesh.groups[0]);
    hf_coarse_mesh_free(&mesh);
    hf_arena_free(&arena);
  }
}

// Thin, skewed and far from the origin; then one vertex is pushed past its neighbour.
static void test_the_check_passes_sound_meshes_and_finds_one_bad_vertex(void **state) {
  (void)state;
  for (int trial = 0; trial < 60; trial++) {
    hf_coarse_mesh mesh;
    assert_int_equal(
        hf_coarse_mesh_box(trial < 40 ? 2 : 3, (int[]){9, 6, 3}, (double[]){9, 6, 3}, &mesh),
        HF_OK);
    assert_int_equal(hf_coarse_mesh_distort(&mesh, 0.29, trial), HF_OK);
    const double stretch = pow(10, trial % 5), angle = trial;
    for (int v = 0; v < mesh.vertex_count; v++) {
      const double x = stretch * mesh.vertex[v][0], y = mesh.vertex[v][1];
      mesh.vertex[v][0] = trial % 2 * 5e5 + x * cos(angle) - y * sin(angle);
      mesh.vertex[v][1] = trial % 2 * 7e6 + x * sin(angle) + y * cos(angle);
      if (mesh.dimension == 3) mesh.vertex[v][2] += 0.1 * x / stretch * y - 2000; // twisted
    }
    if (hf_coarse_mesh_check(&mesh) != HF_OK) fail_msg("trial %d: %s", trial, hf_message());
    const int bad = 10 * (trial % 7) + trial % 8 + (trial < 40 ? 0 : 70 * (trial % 4));
    for (int d = 0; d < 3; d++)
      mesh.vertex[bad][d] += 1.5 * (mesh.vertex[bad + 1][d] - mesh.vertex[bad][d]);
    assert_int_equal(hf_coarse_mesh_shuffle(&mesh, trial), HF_OK);
    assert_int_equal(hf_coarse_mesh_check(&mesh), HF_BAD_INPUT);
    hf_coarse_mesh_free(&mesh);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_odd_but_sound_files),
      cmocka_unit_test(test_curved_elements_keep_their_area),
      cmocka_unit_test(test_bad_shapes_name_the_element),
      cmocka_unit_test(test_bad_contacts_name_the_elements),
      cmocka_unit_test(test_odd_but_sound_solids),
      cmocka_unit_test(test_bad_solids_name_the_elements),
      cmocka_unit_test(test_folds_are_found_inside_cells_too),
      cmocka_unit_test(test_bad_syntax_names_the_line),
      cmocka_unit_test(test_every_format_gives_the_same_mesh_and_none_may_be_cut_short),
      cmocka_unit_test(test_every_format_gives_the_same_solids_and_shuffling_keeps_them),
      cmocka_unit_test(test_the_check_passes_sound_meshes_and_finds_one_bad_vertex),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
