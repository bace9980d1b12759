// The checkpoint's container: written on some ranks, read on others, and damaged in every byte.
#include "io/output/checkpoint_file.h"
#include "io/output/path.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <zlib.h>

#include <cmocka.h>

enum { WIDTH = 3, LARGEST_FILE = 1 << 14 };

typedef struct {
  hf_arena arena;
  hf_mesh mesh;
  hf_order order;
} part;

// A shuffled box that has lost every fifth cell. With nz = 0 it is flat.
static void make_part(MPI_Comm comm, int nx, int ny, int nz, part *made) {
  hf_coarse_mesh coarse;
  *made = (part){0};
  assert_int_equal(
      hf_coarse_mesh_box(nz > 0 ? 3 : 2, (int[]){nx, ny, nz}, (double[]){1, 1, 1}, &coarse), HF_OK);
  assert_int_equal(hf_coarse_mesh_shuffle(&coarse, 7), HF_OK);
  assert_int_equal(hf_mesh_create(comm, &coarse, 0, &made->mesh), HF_OK);
  hf_coarse_mesh_free(&coarse);
  bool *keep = hf_alloc(&made->arena, made->mesh.cell_count, sizeof *keep);
  int *old_cell = hf_alloc(&made->arena, made->mesh.cell_count, sizeof *old_cell);
  for (int cell = 0; cell < made->mesh.cell_count; cell++)
    keep[cell] = made->mesh.cell_id[cell] % 5 != 1;
  assert_int_equal(hf_mesh_remove_cells(&made->mesh, keep, old_cell), HF_OK);
  assert_int_equal(hf_order_create(&made->mesh, &made->arena, &made->order), HF_OK);
}

static void free_part(part *made) {
  hf_mesh_free(&made->mesh);
  hf_arena_free(&made->arena);
}

static double value_at(const hf_mesh *mesh, int index) {
  const int64_t id = mesh->cell_id[index / WIDTH];
  return (double)id + 0.1 * (index % WIDTH);
}

static void write_sample(const char *path, part *from) {
  double *values = hf_alloc(&from->arena, from->mesh.cell_count, WIDTH * sizeof *values);
  for (int i = 0; i < WIDTH * from->mesh.cell_count; i++)
    values[i] = value_at(&from->mesh, i);
  const hf_record records[] = {{"pair", false, 2, (double[]){1.5, -2}},
                               {"field", true, WIDTH, values},
                               {"nothing", false, 0, NULL}};
  assert_int_equal(hf_records_write(path, &from->order, records, 3), HF_OK);
}

static hf_status read_sample(const char *path, part *into) {
  hf_record *records = NULL;
  int count = 0;
  HF_TRY(hf_records_read(path, &into->order, &into->arena, &records, &count));
  assert_int_equal(count, 3);
  assert_string_equal(records[2].name, "nothing");
  assert_true(records[0].values[0] == 1.5 && records[0].values[1] == -2);
  for (int i = 0; i < WIDTH * into->mesh.cell_count; i++)
    assert_true(records[1].values[i] == value_at(&into->mesh, i));
  return HF_OK;
}

// The same on every rank of the communicator.
static hf_path temporary_file(MPI_Comm comm) {
  int rank = 0;
  MPI_Comm_rank(comm, &rank);
  hf_path path = {"/tmp/hdgflow-checkpoint-XXXXXX"};
  if (rank == 0) close(mkstemp(path.text));
  MPI_Bcast(path.text, sizeof path.text, MPI_CHAR, 0, comm);
  return path;
}

static size_t load(const char *path, unsigned char bytes[LARGEST_FILE]) {
  FILE *file = fopen(path, "rb");
  assert_non_null(file);
  const size_t size = fread(bytes, 1, LARGEST_FILE, file);
  fclose(file);
  return size;
}

static void store(const char *path, const part *owner, const unsigned char *bytes, size_t size) {
  MPI_Barrier(owner->mesh.comm);
  if (owner->mesh.rank == 0) {
    FILE *file = fopen(path, "wb");
    assert_non_null(file);
    fwrite(bytes, 1, size, file);
    fclose(file);
  }
  MPI_Barrier(owner->mesh.comm);
}

static void the_file_does_not_depend_on_the_ranks(void **state) {
  (void)state;
  const hf_path together = temporary_file(MPI_COMM_WORLD), alone = temporary_file(MPI_COMM_SELF);
  for (int trial = 0; trial < 8; trial++) {
    const int nx = 1 + trial / 2 * 4, nz = trial % 2 * 2;
    part all, one;
    make_part(MPI_COMM_WORLD, nx, 3, nz, &all);
    make_part(MPI_COMM_SELF, nx, 3, nz, &one);
    write_sample(together.text, &all);
    write_sample(alone.text, &one);
    unsigned char first[LARGEST_FILE], second[LARGEST_FILE];
    const size_t size = load(together.text, first);
    assert_int_equal(load(alone.text, second), size);
    assert_memory_equal(first, second, size);
    assert_memory_equal(first + size - 4, &(uint32_t){(uint32_t)crc32_z(0, first, size - 4)}, 4);
    assert_int_equal(read_sample(together.text, &one), HF_OK);
    assert_int_equal(read_sample(together.text, &all), HF_OK);
    free_part(&all);
    free_part(&one);
  }
  unlink(together.text);
  unlink(alone.text);
}

static void any_damage_is_refused(void **state) {
  (void)state;
  const hf_path path = temporary_file(MPI_COMM_WORLD);
  part all;
  make_part(MPI_COMM_WORLD, 2, 2, 0, &all);
  write_sample(path.text, &all);
  unsigned char bytes[LARGEST_FILE];
  const size_t size = load(path.text, bytes);
  for (size_t at = 0; at < size; at += all.mesh.ranks * all.mesh.ranks) {
    store(path.text, &all, bytes, at);
    assert_int_equal(read_sample(path.text, &all), HF_BAD_INPUT);
    bytes[at] ^= 1U << at % 8;
    store(path.text, &all, bytes, size);
    assert_int_equal(read_sample(path.text, &all), HF_BAD_INPUT);
    bytes[at] ^= 1U << at % 8;
  }
  store(path.text, &all, bytes, size);
  assert_int_equal(read_sample(path.text, &all), HF_OK);
  free_part(&all);
  unlink(path.text);
}

static void absurd_counts_are_refused_under_a_good_checksum(void **state) {
  (void)state;
  enum { FORMAT = 16, CELLS = 24, RECORDS = 32, FIRST_WIDTH = 80, SECOND_WIDTH = 144 };
  const size_t places[] = {FORMAT, CELLS, RECORDS, FIRST_WIDTH, SECOND_WIDTH};
  const int64_t counts[] = {-1, 1000, INT32_MAX, INT64_MAX};
  const hf_path path = temporary_file(MPI_COMM_WORLD);
  part all;
  make_part(MPI_COMM_WORLD, 2, 2, 0, &all);
  write_sample(path.text, &all);
  unsigned char good[LARGEST_FILE], bad[LARGEST_FILE];
  const size_t size = load(path.text, good);
  for (int i = 0; i < 5 * 4; i++) {
    memcpy(bad, good, size);
    memcpy(bad + places[i / 4], &counts[i % 4], sizeof *counts);
    memcpy(bad + size - 4, &(uint32_t){(uint32_t)crc32_z(0, bad, size - 4)}, 4);
    store(path.text, &all, bad, size);
    assert_int_equal(read_sample(path.text, &all), HF_BAD_INPUT);
    assert_null(strstr(hf_message(), "checksum"));
  }
  free_part(&all);
  unlink(path.text);
}

int main(int argc, char **argv) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(the_file_does_not_depend_on_the_ranks),
      cmocka_unit_test(any_damage_is_refused),
      cmocka_unit_test(absurd_counts_are_refused_under_a_good_checksum),
  };
  MPI_Init(&argc, &argv);
  const int failures = cmocka_run_group_tests(tests, NULL, NULL);
  MPI_Finalize();
  return failures;
}
