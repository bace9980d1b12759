#include "study/count.h"

#include "cli/cli.h"
#include "io/json.h"

enum { DEFAULT_DEGREE = 1, DEFAULT_CELLS = 16 };

static hf_status count_case(const cli_arguments *arguments, hf_connectivity *connectivity,
                            int *degree) {
  if (arguments->given & CLI_CELLS)
    return hf_fail(HF_BAD_INPUT, "give a case or --cells, not both; to resize a case's box, use "
                                 "--set mesh.cells=[NX,NY] or [NX,NY,NZ]");
  hf_case *input = NULL;
  hf_coarse_mesh coarse = {0};
  int refine = 0;
  hf_status status = cli_read_case(arguments, &input);
  if (status == HF_OK && !(arguments->given & CLI_DEGREE)) status = hf_case_degree(input, degree);
  if (status == HF_OK) status = hf_case_coarse_mesh(input, &coarse, &refine);
  if (status == HF_OK)
    status = hf_agree(arguments->comm, arguments->prints
                                           ? hf_connectivity_of_mesh(&coarse, refine, connectivity)
                                           : HF_OK);
  if (status == HF_OK) MPI_Bcast(connectivity, sizeof *connectivity, MPI_BYTE, 0, arguments->comm);
  hf_coarse_mesh_free(&coarse);
  hf_case_free(input);
  HF_TRY(status);
  if (arguments->given & CLI_DIMENSION && arguments->dimension != connectivity->dimension)
    return hf_fail(HF_BAD_INPUT, "--dimension is %d, but the mesh of %s has %d dimensions",
                   arguments->dimension, arguments->operand, connectivity->dimension);
  return cli_check_degree(*degree, connectivity->dimension);
}

static double ratio(int64_t a, int64_t b) {
  return (double)a / (double)b;
}

static double per_row(const hf_matrix_size *size) {
  return ratio(size->nonzeros, size->unknowns);
}

static void write_matrix(hf_json *json, const char *key, const hf_matrix_size *size) {
  hf_json_object(json, key);
  hf_json_integer(json, "unknowns", size->unknowns);
  hf_json_integer(json, "nonzeros", size->nonzeros);
  hf_json_integer(json, "bytes", size->bytes);
  hf_json_close(json);
}

static void write_json(const hf_connectivity *mesh, int degree, const hf_system_sizes *sizes) {
  hf_json json = {.file = stdout};
  hf_json_object(&json, NULL);
  hf_json_integer(&json, "dimension", mesh->dimension);
  hf_json_integer(&json, "degree", degree);
  hf_json_integer(&json, "cells", mesh->cells);
  hf_json_integer(&json, "faces", mesh->interior_faces + mesh->boundary_faces);
  hf_json_integer(&json, "boundary_faces", mesh->boundary_faces);
  write_matrix(&json, "dg", &sizes->dg);
  write_matrix(&json, "hdg", &sizes->hdg);
  hf_json_integer(&json, "operator_bytes", sizes->operator_bytes);
  hf_json_close(&json);
}

static void print_row(const char *name, long long dg, long long hdg) {
  printf("%-18s %20lld %20lld %9.2f\n", name, dg, hdg, ratio(dg, hdg));
}

static void print_table(const hf_connectivity *mesh, int degree, const hf_system_sizes *sizes) {
  const hf_matrix_size *dg = &sizes->dg, *hdg = &sizes->hdg;
  printf("Degree %d on %lld cells, with %lld interior and %lld boundary faces\n\n", degree,
         (long long)mesh->cells, (long long)mesh->interior_faces, (long long)mesh->boundary_faces);
  printf("%-18s %20s %20s %9s\n", "", "DG", "HDG", "DG / HDG");
  print_row("unknowns", dg->unknowns, hdg->unknowns);
  print_row("nonzeros", dg->nonzeros, hdg->nonzeros);
  printf("%-18s %20.1f %20.1f %9.2f\n", "nonzeros per row", per_row(dg), per_row(hdg),
         per_row(dg) / per_row(hdg));
  print_row("bytes as CSR", dg->bytes, hdg->bytes);
  printf("%-18s %20s %20lld %9.2f\n", "bytes as cached", "", (long long)sizes->operator_bytes,
         ratio(dg->bytes, sizes->operator_bytes));
}

hf_status cli_count(const cli_arguments *arguments) {
  int degree = arguments->given & CLI_DEGREE ? arguments->degree : DEFAULT_DEGREE;
  hf_connectivity mesh = {0};
  if (arguments->operand)
    HF_TRY(count_case(arguments, &mesh, &degree));
  else if (arguments->given & CLI_SET)
    return hf_fail(HF_BAD_INPUT, "--set changes a case, but no case was given");
  else
    HF_TRY(hf_connectivity_of_box(arguments->dimension,
                                  arguments->given & CLI_CELLS ? arguments->cells : DEFAULT_CELLS,
                                  &mesh));
  const hf_system_sizes sizes = hf_count_systems(&mesh, degree);
  if (arguments->prints) (arguments->json ? write_json : print_table)(&mesh, degree, &sizes);
  return HF_OK;
}
