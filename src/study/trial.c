#include "study/trial.h"

#include "space/space.h"

#include <math.h>

hf_status hf_trial_find_medium(hf_trial *trial) {
  const hf_mesh *mesh = &trial->problem.mesh;
  const hf_model *model = &trial->problem.model;
  double largest[2] = {0};
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    largest[0] = fmax(largest[0], model->permeability[cell].xx);
    largest[1] = fmax(largest[1], model->porosity[cell]);
  }
  MPI_Allreduce(MPI_IN_PLACE, largest, 2, MPI_DOUBLE, MPI_MAX, mesh->comm);
  trial->medium = (hf_medium){&model->fluid, largest[0], largest[1], mesh->dimension};

  bool uniform = mesh->global_cell_count == mesh->id_limit;
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    const hf_tensor k = model->permeability[cell];
    uniform &=
        k.xx == largest[0] && k.yy == k.xx && k.xy == 0 && model->porosity[cell] == largest[1];
    uniform &= mesh->dimension == 2 || (k.zz == k.xx && k.xz == 0 && k.yz == 0);
  }
  return hf_agree(mesh->comm,
                  uniform ? HF_OK
                          : hf_fail(HF_BAD_INPUT, "the exact solution needs rock.permeability and "
                                                  "rock.porosity to be one number each"));
}

hf_status hf_trial_simulate(hf_trial *trial, double default_steps) {
  hf_problem *problem = &trial->problem;
  hf_timing *timing = &problem->timing;
  if (default_steps > 0 && timing->step == 0 && timing->tolerance == 0 && timing->max_step == 0)
    timing->step = timing->end / default_steps;

  const double start = MPI_Wtime();
  HF_TRY(hf_sim_create(&problem->mesh, &problem->model, &problem->scheme, timing, &trial->sim));
  while (!hf_sim_finished(trial->sim))
    HF_TRY(hf_sim_step(trial->sim));
  HF_TRY(hf_sim_update_flow(trial->sim));

  hf_verdict *verdict = trial->verdict;
  verdict->solve_seconds = MPI_Wtime() - start;
  verdict->stepper = timing->stepper == HF_SDIRK2 ? "sdirk2" : "euler";
  verdict->flux = problem->scheme.flux == HF_FLUX_PUBLISHED ? "published" : "upwind";
  verdict->totals = *hf_sim_totals(trial->sim);
  hf_totals *kept = &verdict->totals;
  kept->ports = kept->boundaries = kept->wells = kept->sources = NULL;
  return HF_OK;
}

hf_status hf_trial_lift(hf_trial *trial, hf_quantity quantity, double **lifted) {
  const hf_mesh *mesh = &trial->problem.mesh;
  const hf_quantity slope = quantity == HF_PRESSURE ? HF_PRESSURE_GRADIENT : HF_SATURATION_GRADIENT;
  hf_postprocessor post;
  hf_postprocessor_init(&post, trial->problem.scheme.degree);
  const size_t size = hf_nodes((hf_element){mesh->dimension, post.m});
  double *field = *lifted = hf_alloc(&trial->scratch, mesh->cell_count * size, sizeof *field);
  HF_TRY(hf_agree(mesh->comm, hf_arena_status(&trial->scratch)));

  const double start = MPI_Wtime();
#pragma omp parallel for
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    double values[HF_MAX_NODES];
    double gradient[3 * HF_MAX_NODES];
    hf_sim_read(trial->sim, quantity, cell, values);
    hf_sim_read(trial->sim, slope, cell, gradient);
    hf_postprocess(&post, mesh, cell, values, gradient, &field[cell * size]);
  }
  trial->verdict->lift_seconds += MPI_Wtime() - start;
  return HF_OK;
}

void hf_trial_add_error(hf_trial *trial, const char *name, double value) {
  trial->verdict->errors[trial->verdict->error_count++] = (hf_named_error){name, value};
}

void hf_trial_free(hf_trial *trial) {
  if (trial->sim) hf_sim_free(trial->sim);
  hf_problem_free(&trial->problem);
  hf_arena_free(&trial->scratch);
}
