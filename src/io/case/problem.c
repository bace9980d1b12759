// From a case to a problem. Whatever can be checked without the cells is checked before making
// them.
#include "io/case/grid.h"
#include "io/case/sections.h"
#include "sim/footprint.h"

#include <omp.h>

static const hf_node *begin(hf_reader *reader, const hf_case *input, hf_problem *problem) {
  *problem = (hf_problem){0};
  *reader = (hf_reader){
      .comm = input->comm, .case_path = input->path, .problem = problem, .dimension = 2};
  MPI_Comm_rank(reader->comm, &reader->rank);
  return hf_map(reader, input->root, HF_CASE_KEYS);
}

static hf_status finish(hf_reader *reader, bool keeps_problem) {
  if (!hf_all_well(reader) || !keeps_problem) hf_problem_free(reader->problem);
  if (reader->grid) hf_arena_free(&reader->grid->file.grid.arena);
  hf_arena_free(&reader->scratch);
  return reader->status;
}

static void build_mesh(hf_reader *reader, const hf_mesh_recipe *recipe, const hf_rock_recipe *rock,
                       hf_coarse_mesh *coarse) {
  hf_problem *problem = reader->problem;
  const hf_scheme lean = hf_leanest(problem->scheme);
  const double bytes_per_cell = hf_bytes_per_cell((hf_mesh_traits){.dimension = reader->dimension},
                                                  &lean, &problem->model.fluid);
  hf_build_coarse_mesh(reader, recipe,
                       hf_has_inactive_rock(rock) ? HF_BYTES_TO_SAMPLE : bytes_per_cell, coarse);
  if (reader->status != HF_OK) return;
  hf_check_at(reader, recipe->node,
              hf_mesh_create(reader->comm, coarse, recipe->refine, &problem->mesh));
  hf_sample_rock(reader, rock, coarse);
  hf_fit_in_memory(reader, recipe);
  hf_describe_grid(reader);
}

// The threads are the calling program's, and so is the choice.
static void note_thread_level(hf_reader *reader) {
  int level = MPI_THREAD_SINGLE;
  MPI_Query_thread(&level);
  if (level < MPI_THREAD_FUNNELED && omp_get_max_threads() > 1)
    hf_note(reader,
            "MPI was started for one thread, and may fail with %d; ask MPI_Init_thread() for "
            "MPI_THREAD_FUNNELED, or set OMP_NUM_THREADS=1",
            omp_get_max_threads());
}

hf_status hf_problem_create(const hf_case *input, hf_problem *problem) {
  hf_reader reader;
  hf_coarse_mesh coarse;
  const hf_node *root = begin(&reader, input, problem);
  const hf_mesh_recipe mesh = hf_read_mesh(&reader, root, &coarse);
  hf_read_settings(&reader, root);
  // A strip's width of 1 m is arbitrary, and must not set the length.
  if (reader.strip && problem->scheme.length == 0) problem->scheme.length = reader.box.size[0] / 10;
  hf_read_fluid(&reader, root);
  hf_read_boundaries(&reader, root);
  hf_read_wells(&reader, root);
  const hf_rock_recipe *rock = hf_read_rock(&reader, root);

  build_mesh(&reader, &mesh, rock, &coarse);
  hf_coarse_mesh_free(&coarse);
  hf_average_initial_pressure(&reader);
  hf_place_boundaries(&reader, root);
  hf_place_wells(&reader, root);
  note_thread_level(&reader);
  if (reader.status == HF_OK)
    hf_check(&reader, hf_node_to_json(&problem->arena, root, &problem->settings_json));
  return finish(&reader, true);
}

void hf_problem_free(hf_problem *problem) {
  hf_mesh_free(&problem->mesh);
  hf_arena_free(&problem->arena);
  *problem = (hf_problem){0};
}

hf_status hf_case_coarse_mesh(const hf_case *input, hf_coarse_mesh *coarse, int *refine) {
  hf_reader reader;
  hf_problem unused;
  const hf_mesh_recipe recipe = hf_read_mesh(&reader, begin(&reader, input, &unused), coarse);
  hf_build_coarse_mesh(&reader, &recipe, 0, coarse);
  if (reader.status != HF_OK) hf_coarse_mesh_free(coarse);
  *refine = recipe.refine;
  return finish(&reader, false);
}

hf_status hf_case_degree(const hf_case *input, int *degree) {
  hf_reader reader;
  hf_problem unused;
  *degree = hf_read_degree(&reader, begin(&reader, input, &unused));
  return finish(&reader, false);
}
