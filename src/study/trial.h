// One run of a study, as verify.c hands it to the code for its exact solution. All is collective.
#ifndef HF_STUDY_TRIAL_H
#define HF_STUDY_TRIAL_H

#include "study/medium.h"
#include "study/study.h"

typedef struct {
  const hf_study *study;
  hf_problem problem;
  hf_medium medium;
  hf_sim *sim;
  hf_arena scratch;
  hf_arena *results; // outlives the trial
  hf_verdict *verdict;
} hf_trial;

// Sets the medium, or refuses rock that is not uniform and isotropic.
hf_status hf_trial_find_medium(hf_trial *trial);

// Creates the simulation and runs it to the end, in `default_steps` equal steps unless the case
// says how to step. With 0 they are adaptive.
hf_status hf_trial_simulate(hf_trial *trial, double default_steps);

// Postprocesses the saturation or the pressure into (*lifted)[cell][node of degree + 1], in
// scratch.
hf_status hf_trial_lift(hf_trial *trial, hf_quantity quantity, double **lifted);

void hf_trial_add_error(hf_trial *trial, const char *name, double value);

void hf_trial_free(hf_trial *trial);

// Each solves its problem and fills in the verdict.
hf_status hf_trial_manufactured(hf_trial *trial);
hf_status hf_trial_mcwhorter(hf_trial *trial);
hf_status hf_trial_buckley_leverett(hf_trial *trial);

#endif
