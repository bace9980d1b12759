#include "study/verify.h"

#include "study/trial.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_MESHES = 12, CUBE_CELLS = 8 };

struct hf_study_kind {
  const char *name;
  hf_status (*run)(hf_trial *trial);
  int dimension, cells;
  bool has_rk4;
  const char *text;
};

static const struct hf_study_kind kinds[] = {
    {"manufactured", hf_trial_manufactured, 2, 16, false,
     "mesh: {size: [1 m, 1 m]}\n"
     "degree: 2\n"
     "rock: {permeability: 1e-4 m2, porosity: 0.2}\n"
     "fluid: {water_viscosity: 1 cP, oil_viscosity: 10 cP,\n"
     "        brooks_corey: {lambda: 2, entry_pressure: 1000 Pa}}\n"
     "initial: {saturation: 0.5}\n"
     "boundary: {left: {pressure: 1 Pa}, right: {pressure: 1 Pa},\n"
     "           bottom: {pressure: 1 Pa}, top: {pressure: 1 Pa}}\n"
     "time: {end: 0.5 s}\n"
     "solver: {pressure_tolerance: 1e-14, newton_tolerance: 1e-12}\n"},
    {"mcwhorter", hf_trial_mcwhorter, 1, 32, false,
     "mesh: {size: [1.6 m]}\n"
     "degree: 2\n"
     "rock: {permeability: 1e-9 m2, porosity: 0.3}\n"
     "fluid: {water_viscosity: 1 cP, oil_viscosity: 1 cP,\n"
     "        brooks_corey: {lambda: 2, entry_pressure: 5000 Pa}}\n"
     "initial: {saturation: 0.1}\n"
     "boundary: {left: {saturation: 0.9}, right: {saturation: 0.1}}\n"
     "time: {end: 80 s}\n"},
    {"buckley-leverett", hf_trial_buckley_leverett, 1, 256, true,
     "mesh: {size: [300 m]}\n"
     "degree: 1\n"
     "rock: {permeability: 1e-10 m2, porosity: 0.2}\n"
     "fluid: {water_viscosity: 1000 cP, oil_viscosity: 1000 cP,\n"
     "        brooks_corey: {lambda: 2, entry_pressure: 0}}\n"
     "initial: {saturation: 0}\n"
     "boundary: {left: {inflow: 3e-7, saturation: 1}, right: {pressure: 1 bar}}\n"
     "time: {end: 1500 day}\n"},
};

hf_status hf_study_open(MPI_Comm comm, const char *name, hf_study *study) {
  *study = (hf_study){0};
  for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++) {
    const struct hf_study_kind *kind = &kinds[i];
    if (strcmp(kind->name, name) != 0) continue;
    *study = (hf_study){.kind = kind,
                        .comm = comm,
                        .dimension = kind->dimension,
                        .cells = kind->cells,
                        .meshes = 1,
                        .uses_rk4 = kind->has_rk4};
    return hf_case_parse(comm, kind->text, ".", &study->input);
  }
  return hf_fail(HF_BAD_INPUT,
                 "unknown study '%s'; choose manufactured, mcwhorter or buckley-leverett", name);
}

void hf_study_free(hf_study *study) {
  hf_case_free(study->input);
  study->input = NULL;
}

hf_status hf_study_set_dimension(hf_study *study, int dimension) {
  if (study->dimension == 1)
    return hf_fail(
        HF_BAD_INPUT,
        "--dimension is %d, but the %s study is one-dimensional; only manufactured takes it",
        dimension, study->kind->name);
  if (dimension == 2) return HF_OK;
  study->dimension = dimension;
  study->cells = CUBE_CELLS;
  HF_TRY(hf_case_set(study->input, "mesh.size", "[1 m, 1 m, 1 m]"));
  HF_TRY(hf_case_set(study->input, "boundary.front", "{pressure: 1 Pa}"));
  return hf_case_set(study->input, "boundary.back", "{pressure: 1 Pa}");
}

// Whether the key is `section` or lies inside it.
static bool within(const char *key, const char *section) {
  const size_t length = strlen(section);
  return strncmp(key, section, length) == 0 && (key[length] == '\0' || key[length] == '.');
}

static hf_status set_meshes(hf_study *study, const char *value) {
  char *end = NULL;
  const long meshes = strtol(value, &end, 10);
  if (*end != '\0' || meshes < 1 || meshes > MAX_MESHES)
    return hf_fail(HF_BAD_INPUT, "--set verify.meshes: '%s' is not a whole number from 1 to %d",
                   value, MAX_MESHES);
  study->meshes = (int)meshes;
  return HF_OK;
}

static hf_status set_profile(hf_study *study, const char *value) {
  study->wants_profile = strcmp(value, "true") == 0;
  if (study->wants_profile || strcmp(value, "false") == 0) return HF_OK;
  return hf_fail(HF_BAD_INPUT, "--set verify.profile: '%s' is neither true nor false", value);
}

static bool keeps_solution(const hf_study *study, const char *key) {
  static const char *const anywhere[] = {"degree", "fluid",         "scheme",
                                         "solver", "rock.porosity", "rock.permeability"};
  for (size_t i = 0; i < sizeof anywhere / sizeof *anywhere; i++)
    if (within(key, anywhere[i])) return true;
  if (within(key, "time")) return strcmp(key, "time") != 0;
  return study->dimension > 1 &&
         (within(key, "mesh.distort") || within(key, "mesh.shuffle") || within(key, "mesh.refine"));
}

static bool means_nothing_to_rk4(const char *key) {
  if (within(key, "time"))
    return !within(key, "time.end") && !within(key, "time.step") && !within(key, "time.steps") &&
           !within(key, "time.scheme");
  return within(key, "scheme") || within(key, "solver");
}

hf_status hf_study_set(hf_study *study, const char *key, const char *value) {
  const struct hf_study_kind *kind = study->kind;
  if (strcmp(key, "verify.meshes") == 0) return set_meshes(study, value);
  if (strcmp(key, "verify.profile") == 0 && study->dimension == 1) return set_profile(study, value);
  if (strcmp(key, "time.scheme") == 0 && kind->has_rk4) {
    study->uses_rk4 = strcmp(value, "rk4") == 0;
    if (study->uses_rk4) return HF_OK;
  }
  if (!keeps_solution(study, key))
    return hf_fail(HF_BAD_INPUT,
                   "--set %s: the %s study cannot change this. It takes --cells, and the keys "
                   "degree, time.*, scheme.*, solver.*, fluid.*, rock.permeability, rock.porosity, "
                   "verify.meshes%s",
                   key, kind->name,
                   study->dimension == 1 ? " and verify.profile"
                                         : ", mesh.distort, mesh.shuffle and mesh.refine");
  if (means_nothing_to_rk4(key)) study->tunes_solver = true;
  return hf_case_set(study->input, key, value);
}

static hf_status run_trial(hf_study *study, int level, hf_trial *trial) {
  const long long cells = (long long)study->cells << level;
  char shape[80];
  int length = 0;
  for (int d = 0; d < study->dimension; d++)
    length += snprintf(shape + length, sizeof shape - length, "%s%lld%s", d == 0 ? "[" : ", ",
                       cells, d + 1 == study->dimension ? "]" : "");
  HF_TRY(hf_case_set(study->input, "mesh.cells", shape));
  HF_TRY(hf_problem_create(study->input, &trial->problem));
  if (study->uses_rk4 && study->tunes_solver)
    return hf_fail(HF_BAD_INPUT,
                   "RK4 has no use for scheme.*, solver.* or step control; add "
                   "--set time.scheme=euler or --set time.scheme=sdirk2 for the implicit solver");
  HF_TRY(hf_trial_find_medium(trial));
  trial->verdict->degree = trial->problem.scheme.degree;
  return study->kind->run(trial);
}

hf_status hf_study_run(hf_study *study, int level, hf_arena *arena, hf_verdict *verdict) {
  *verdict = (hf_verdict){0};
  hf_trial trial = {.study = study, .results = arena, .verdict = verdict};
  const hf_status status = run_trial(study, level, &trial);
  hf_trial_free(&trial);
  return status;
}
