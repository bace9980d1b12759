#include "cli/cli.h"
#include "io/json.h"

enum { MAX_PARTS = 1000000 };

// Counted after refinement.
typedef struct {
  int parts;
  int64_t *cells, *shared_faces; // by part
  int64_t total_cells, edge_cut;
  double imbalance; // the largest part over the mean
} report;

static hf_status measure(const hf_coarse_mesh *coarse, int refine, hf_arena *arena, report *r) {
  int *twin = NULL, *part = hf_alloc(arena, coarse->cell_count, sizeof *part);
  HF_ALLOC(arena, r->cells, r->parts);
  HF_ALLOC(arena, r->shared_faces, r->parts);
  HF_TRY(hf_arena_status(arena));
  HF_TRY(hf_coarse_mesh_connect(coarse, arena, &twin));
  HF_TRY(hf_coarse_mesh_partition(coarse, twin, r->parts, part));

  const int64_t faces = (int64_t)1 << (coarse->dimension - 1) * refine, children = faces << refine;
  if (coarse->cell_count > INT64_MAX / children)
    return hf_fail(HF_BAD_INPUT, "refining %d cells %d times gives too many to count",
                   coarse->cell_count, refine);
  int64_t largest = 0;
  for (int cell = 0; cell < coarse->cell_count; cell++) {
    r->cells[part[cell]] += children;
    if (r->cells[part[cell]] > largest) largest = r->cells[part[cell]];
    for (int side = HF_SIDES * cell; side < HF_SIDES * (cell + 1); side++) {
      if (twin[side] < 0 || part[twin[side] / HF_SIDES] == part[cell]) continue;
      r->shared_faces[part[cell]] += faces;
      if (twin[side] > side) r->edge_cut += faces;
    }
  }
  r->total_cells = coarse->cell_count * children;
  r->imbalance = (double)largest * r->parts / (double)r->total_cells;
  return HF_OK;
}

static void write_list(hf_json *json, const char *key, int count, const int64_t values[]) {
  hf_json_array(json, key);
  for (int i = 0; i < count; i++)
    hf_json_integer(json, NULL, values[i]);
  hf_json_close(json);
}

static void write_json(const report *r) {
  hf_json json = {.file = stdout};
  hf_json_object(&json, NULL);
  write_list(&json, "cells", r->parts, r->cells);
  write_list(&json, "shared_faces", r->parts, r->shared_faces);
  hf_json_integer(&json, "edge_cut", r->edge_cut);
  hf_json_number(&json, "imbalance", r->imbalance);
  hf_json_close(&json);
}

static void print_table(const report *r) {
  int empty = 0;
  printf("%7s %14s %14s\n", "part", "cells", "shared faces");
  for (int i = 0; i < r->parts; i++) {
    if (r->cells[i] == 0)
      empty++;
    else
      printf("%7d %14lld %14lld\n", i, (long long)r->cells[i], (long long)r->shared_faces[i]);
  }
  printf("\n%lld cells; edge cut %lld faces; the largest part is %.3f times the mean.\n",
         (long long)r->total_cells, (long long)r->edge_cut, r->imbalance);
  if (empty > 0)
    printf("%d parts are empty: only the mesh before refinement is split between ranks.\n", empty);
}

static hf_status print_report(const cli_arguments *arguments, const hf_coarse_mesh *coarse,
                              int refine) {
  hf_arena arena = {0};
  report r = {.parts = arguments->parts};
  const hf_status status = measure(coarse, refine, &arena, &r);
  if (status == HF_OK) (arguments->json ? write_json : print_table)(&r);
  hf_arena_free(&arena);
  return status;
}

hf_status cli_partition(const cli_arguments *arguments) {
  if (arguments->parts > MAX_PARTS)
    return hf_fail(HF_BAD_INPUT, "--parts is %d; it must be from 1 to %d", arguments->parts,
                   MAX_PARTS);
  hf_case *input = NULL;
  hf_coarse_mesh coarse = {0};
  int refine = 0;
  hf_status status = cli_read_case(arguments, &input);
  if (status == HF_OK) status = hf_case_coarse_mesh(input, &coarse, &refine);
  if (status == HF_OK && arguments->prints) status = print_report(arguments, &coarse, refine);
  hf_coarse_mesh_free(&coarse);
  hf_case_free(input);
  return hf_agree(arguments->comm, status);
}
