// No rank but the first may hold anything of global size. The linker sends the library's
// allocations here, where they are counted.
#include "hdgflow.h"
#include "io/case.h"
#include "io/output/path.h"
#include "mesh/root.h"
#include "patch.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>

// Nothing local is likely to be a multiple of these counts.
enum { NX = 13, NY = 17, NZ = 11, CELLS = NX * NY * NZ, VERTICES = (NX + 1) * (NY + 1) * (NZ + 1) };

static int rank, ranks;
static char folder[] = "/tmp/hdgflow-XXXXXX";
static struct {
  int64_t held, peak; // bytes
  int global_arrays;
} seen;

// NOLINTBEGIN(*reserved-identifier, cert-dcl*)
void *__real_hf_alloc(hf_arena *arena, size_t count, size_t size);
void *__wrap_hf_alloc(hf_arena *arena, size_t count, size_t size);
void __real_hf_arena_free(hf_arena *arena);
void __wrap_hf_arena_free(hf_arena *arena);

void *__wrap_hf_alloc(hf_arena *arena, size_t count, size_t size) {
  seen.global_arrays += count > 0 && (count % CELLS == 0 || count == VERTICES);
  seen.held += (int64_t)(count * size);
  if (seen.held > seen.peak) seen.peak = seen.held;
  return __real_hf_alloc(arena, count, size);
}

void __wrap_hf_arena_free(hf_arena *arena) {
  seen.held -= (int64_t)arena->asked;
  __real_hf_arena_free(arena);
}
// NOLINTEND(*reserved-identifier, cert-dcl*)

static FILE *create(const char *name) {
  FILE *file = fopen(hf_path_format("%s/%s", folder, name).text, "we");
  assert_non_null(file);
  return file;
}

static int vertex(int cell, int corner) {
  const int i = cell % NX + (corner ^ corner >> 1) % 2, j = cell / NX % NY + corner / 2 % 2;
  return 1 + i + (NX + 1) * (j + (NY + 1) * (cell / NX / NY + corner / 4));
}

static void write_gmsh(FILE *file) {
  fprintf(file, "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n%d\n", VERTICES);
  for (int v = 0; v < VERTICES; v++)
    fprintf(file, "%d %d %d %d\n", v + 1, v % (NX + 1), v / (NX + 1) % (NY + 1),
            v / (NX + 1) / (NY + 1) - NZ);
  fprintf(file, "$EndNodes\n$Elements\n%d\n", CELLS);
  for (int cell = 0; cell < CELLS; cell++) {
    fprintf(file, "%d 5 2 1 1", cell + 1);
    for (int corner = 0; corner < 8; corner++)
      fprintf(file, " %d", vertex(cell, corner));
    fprintf(file, "\n");
  }
  fprintf(file, "$EndElements\n");
  fclose(file);
}

// Its columns from the seventh on have sunk by half a layer. One cell has no porosity.
static void write_grid(FILE *file) {
  fprintf(file, "SPECGRID\n%d %d %d /\nCOORD\n", NX, NY, NZ);
  for (int j = 0; j <= NY; j++)
    for (int i = 0; i <= NX; i++)
      fprintf(file, "%d %d 0 %d %d 20\n", i, j, i, j);
  fprintf(file, "/\nZCORN\n");
  for (int level = 1; level <= 2 * NZ; level++)
    for (int row = 0, top = level / 2; row < 2 * NY; row++)
      fprintf(file, "12*%d %d*%d.5\n", top, 2 * NX - 12, top);
  fprintf(file, "/\nNTG\n%d*0.9 /\nMULTX\n%d*0.5 /\nPORO\n0 %d*0.2 /\n", CELLS, CELLS, CELLS - 1);
  fclose(file);
}

static const char rest_of_case[] = "degree: 0\n"
                                   "rock: {permeability: 1e-12, porosity: {file: grid.grdecl}}\n"
                                   "fluid: {water_viscosity: 1e-3, oil_viscosity: 1e-3,\n"
                                   "        corey: {water_exponent: 2, oil_exponent: 2}}\n"
                                   "initial: {saturation: 0}\n"
                                   "boundary: {right: {pressure: 0}}\n"
                                   "wells: {injector: {at: [2.5, 2.5], radius: 0.01, rate: 1e-5}}\n"
                                   "time: {end: 1, steps: 1}\n";

static const char *const meshes[] = {"{cells: [13, 17, 11], size: [13, 17, 11]}",
                                     "{file: mesh.msh}", "{file: grid.grdecl}"};

static hf_path case_text(int mesh) {
  return hf_path_format("mesh: %s\n%s", meshes[mesh], rest_of_case);
}

static void no_array_has_the_size_of_the_mesh(void **state) {
  (void)state;
  static double permeability[CELLS];
  for (int cell = 0; cell < CELLS; cell++)
    permeability[cell] = 1e-12 * (2 + sin(cell));
  for (int mesh = 0; mesh < COUNT(meshes); mesh++) {
    seen.global_arrays = 0;
    hdgflow_case *input = NULL;
    assert_int_equal(hdgflow_case_parse(MPI_COMM_WORLD, case_text(mesh).text, folder, &input), 0);
    assert_int_equal(hdgflow_case_set_field_3d(input, "rock.permeability", NX, NY, NZ,
                                               rank == 0 ? permeability : NULL),
                     0);
    for (int restart = 0; restart < 2; restart++) {
      hdgflow_sim *sim = NULL;
      if (hdgflow_create(input, &sim) ||
          hdgflow_open_output(sim, hf_path_format("%s/%d", folder, mesh).text, restart) ||
          hdgflow_run(sim, NULL, NULL))
        fail_msg("%s", hdgflow_message());
      hdgflow_free(sim);
    }
    hdgflow_case_free(input);
    assert_true(seen.global_arrays > 0 || rank > 0);
    assert_near(over_ranks(MPI_SUM, rank > 0 ? seen.global_arrays : 0), 0, 0);
  }
}

static double bytes_to_read(int mesh, const char *regions) {
  hf_case *input = NULL;
  hf_problem problem;
  assert_int_equal(hf_case_parse(MPI_COMM_WORLD, case_text(mesh).text, folder, &input), HF_OK);
  assert_int_equal(hf_case_set(input, "rock.regions", regions), HF_OK);
  seen.held = seen.peak = 0;
  if (hf_problem_create(input, &problem) != HF_OK) fail_msg("%s", hf_message());
  hf_problem_free(&problem);
  hf_case_free(input);
  return (double)seen.peak;
}

// Even if the few active cells are divided anew, no rank is left with all the others.
static void the_peak_of_reading_falls_with_the_ranks(void **state) {
  (void)state;
  const char *regions[] = {"[]", "[{box: [0, 3, -20, 13, 17, 20], active: 0}]"};
  for (int i = 0; i < 2 * COUNT(meshes); i++) {
    const double peak = bytes_to_read(i / 2, regions[i % 2]);
    const double allowed = i / 2 == 2 ? 1100 : 850; // bytes a cell; overlaps take more
    assert_in_range(over_ranks(MPI_MAX, rank > 0 ? peak : 0), 0, allowed * CELLS / ranks);
  }
}

// Ranks ask for no chunk, for exactly one, and for several; each index comes twice in a row.
static void the_first_rank_serves_and_collects_any_number_of_values(void **state) {
  (void)state;
  enum { SIZE = 1000 };
  const int counts[] = {5, 2 * 4096, 0, 20001}, count = counts[rank % 4];
  hf_arena arena = {0};
  double *whole = random_numbers(&arena, SIZE, 1, 0, 1), *values = numbers(&arena, count);
  double *sums = numbers(&arena, SIZE), *expected = numbers(&arena, SIZE);
  int *index = hf_alloc(&arena, count, sizeof *index);
  for (int i = 0; i < count; i++)
    index[i] = (i / 2 * 7 + rank) % SIZE;
  hf_fetch(MPI_COMM_WORLD, rank == 0 ? whole : NULL, count, index, values);
  hf_collect(MPI_COMM_WORLD, rank == 0 ? sums : NULL, count, index, values);
  for (int i = 0; i < count; i++) {
    assert_near(values[i], whole[index[i]], 0);
    expected[index[i]] += values[i];
  }
  MPI_Allreduce(MPI_IN_PLACE, expected, SIZE, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  for (int i = 0; i < SIZE && rank == 0; i++)
    assert_near(sums[i], expected[i], 1e-12);
  hf_arena_free(&arena);
}

static int write_files(void **state) {
  (void)state;
  if (rank == 0) {
    assert_non_null(mkdtemp(folder));
    write_gmsh(create("mesh.msh"));
    write_grid(create("grid.grdecl"));
  }
  return MPI_Bcast(folder, sizeof folder, MPI_CHAR, 0, MPI_COMM_WORLD);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk) {
  (void)status, (void)kind, (void)walk;
  return remove(path);
}

static int remove_files(void **state) {
  (void)state;
  MPI_Barrier(MPI_COMM_WORLD);
  return rank == 0 ? nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS) : 0;
}

int main(int argc, char **argv) {
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(no_array_has_the_size_of_the_mesh),
      cmocka_unit_test(the_peak_of_reading_falls_with_the_ranks),
      cmocka_unit_test(the_first_rank_serves_and_collects_any_number_of_values),
  };
  const int failures = cmocka_run_group_tests(tests, write_files, remove_files);
  MPI_Finalize();
  return failures;
}
