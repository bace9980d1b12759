#include "api/handles.h"

#include <stdlib.h>
#include <string.h>

_Static_assert((int)HDGFLOW_FAILED == HF_FAILED && (int)HDGFLOW_BAD_INPUT == HF_BAD_INPUT &&
                   (int)HDGFLOW_STOPPED == HF_STOPPED,
               "hf_public() casts one status to the other");

const char *hdgflow_version(void) {
  return HDGFLOW_VERSION;
}

const char *hdgflow_message(void) {
  return hf_message();
}

void hf_shared_comm_release(hf_shared_comm *shared) {
  if (--shared->users > 0) return;
  MPI_Comm_free(&shared->comm);
  free(shared);
}

static hf_status create_case(MPI_Comm comm, hdgflow_case **input) {
  int started = 0;
  MPI_Initialized(&started);
  if (!started) return hf_fail(HF_BAD_INPUT, "call MPI_Init_thread() before using hdgflow");
  if (comm == MPI_COMM_NULL) return hf_fail(HF_BAD_INPUT, "the communicator is MPI_COMM_NULL");
  hdgflow_case *created = calloc(1, sizeof *created);
  hf_shared_comm *shared = calloc(1, sizeof *shared);
  const hf_status own = created && shared ? HF_OK : hf_fail(HF_FAILED, "out of memory");
  if (hf_agree(comm, own) != HF_OK || own != HF_OK) {
    free(created);
    free(shared);
    return HF_FAILED;
  }
  MPI_Comm_dup(comm, &shared->comm);
  shared->users = 1;
  created->shared = shared;
  *input = created;
  return HF_OK;
}

// From the file at `place` if there is no text; else `place` is the text's folder.
static hf_status load_case(MPI_Comm comm, const char *text, const char *place,
                           hdgflow_case **input) {
  *input = NULL;
  HF_TRY(create_case(comm, input));
  if (!text && !realpath(place, (*input)->file.text)) (*input)->file = hf_path_format("%s", place);
  comm = (*input)->shared->comm;
  const hf_status status = text ? hf_case_parse(comm, text, place, &(*input)->document)
                                : hf_case_read(comm, place, &(*input)->document);
  if (status != HF_OK) {
    hdgflow_case_free(*input);
    *input = NULL;
  }
  return status;
}

hdgflow_status hdgflow_case_read(MPI_Comm comm, const char *path, hdgflow_case **input) {
  return hf_public(load_case(comm, NULL, path, input));
}

hdgflow_status hdgflow_case_parse(MPI_Comm comm, const char *text, const char *folder,
                                  hdgflow_case **input) {
  return hf_public(load_case(comm, text, folder ? folder : ".", input));
}

hdgflow_status hdgflow_case_set(hdgflow_case *input, const char *key, const char *value) {
  return hf_public(hf_agree(input->shared->comm, hf_case_set(input->document, key, value)));
}

hdgflow_status hdgflow_case_set_field(hdgflow_case *input, const char *key, int nx, int ny,
                                      const double *values) {
  return hdgflow_case_set_field_3d(input, key, nx, ny, 1, values);
}

hdgflow_status hdgflow_case_set_field_3d(hdgflow_case *input, const char *key, int nx, int ny,
                                         int nz, const double *values) {
  const int grid[3] = {nx, ny, nz};
  return hf_public(
      hf_agree(input->shared->comm, hf_case_set_field(input->document, key, grid, values)));
}

static hf_status add_function(hdgflow_case *input, const char *key, hf_function_setting given) {
  if (!given.in_plane && !given.in_space)
    return hf_fail(HF_BAD_INPUT, "%s: the function is NULL", key);
  hf_function_setting *setting = hf_alloc(&input->arena, 1, sizeof *setting);
  given.key = hf_copy_string(&input->arena, key);
  HF_TRY(hf_agree(input->shared->comm, hf_arena_status(&input->arena)));
  *setting = given;
  hf_function_setting **end = &input->functions;
  while (*end)
    end = &(*end)->next;
  *end = setting;
  return HF_OK;
}

hdgflow_status hdgflow_case_set_function(hdgflow_case *input, const char *key,
                                         hdgflow_function *function, void *context) {
  return hf_public(
      add_function(input, key, (hf_function_setting){.in_plane = function, .context = context}));
}

hdgflow_status hdgflow_case_set_function_3d(hdgflow_case *input, const char *key,
                                            hdgflow_function_3d *function, void *context) {
  return hf_public(
      add_function(input, key, (hf_function_setting){.in_space = function, .context = context}));
}

void hdgflow_case_free(hdgflow_case *input) {
  if (!input) return;
  if (input->document) hf_case_free(input->document);
  hf_shared_comm_release(input->shared);
  hf_arena_free(&input->arena);
  free(input);
}

static const char *after(const char *text, const char *prefix) {
  return text && strncmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : NULL;
}

// A function for inflow or for inject replaces either.
static hf_datum *find_datum(hf_model *model, const char *key) {
  if (strcmp(key, "source.fluid") == 0) return &model->fluid_source;
  if (strcmp(key, "source.water") == 0) return &model->water_source;
  if (strcmp(key, "initial.saturation") == 0) return &model->initial_profile;
  for (int i = 0; i < model->boundary_count; i++) {
    hf_boundary *boundary = &model->boundaries[i];
    const char *member = after(after(key, "boundary."), boundary->name);
    if (!member) continue;
    if (strcmp(member, ".pressure") == 0) return &boundary->pressure;
    if (strcmp(member, ".inflow") == 0 || strcmp(member, ".inject") == 0) {
      boundary->pumped = strcmp(member, ".inject") == 0;
      return &boundary->inflow;
    }
    if (strcmp(member, ".saturation") == 0) return &boundary->saturation;
  }
  return NULL;
}

static double call_function(const double x[3], double time, void *context) {
  const hf_function_setting *setting = context;
  if (setting->in_plane) return setting->in_plane(x[0], x[1], time, setting->context);
  return setting->in_space(x[0], x[1], x[2], time, setting->context);
}

hf_status hf_apply_functions(const hdgflow_case *input, hf_arena *arena, hf_model *model) {
  for (const hf_function_setting *setting = input->functions; setting; setting = setting->next) {
    hf_datum *datum = find_datum(model, setting->key);
    if (!datum)
      return hf_fail(HF_BAD_INPUT,
                     "'%s' cannot be a function; these can: source.fluid, source.water, "
                     "initial.saturation, and boundary.NAME.pressure, .inflow, .inject and "
                     ".saturation for a boundary that the case names",
                     setting->key);
    hf_function_setting *copy = hf_alloc(arena, 1, sizeof *copy);
    if (!copy) return hf_arena_status(arena);
    *copy = *setting;
    *datum = (hf_datum){.given = true, .function = call_function, .context = copy};
  }
  if (model->initial_profile.given) model->equilibrium.given = false;
  for (int i = 0; i < model->boundary_count; i++) {
    const hf_boundary *boundary = &model->boundaries[i];
    if (boundary->pressure.given && boundary->inflow.given)
      return hf_fail(HF_BAD_INPUT, "boundary.%s has both a pressure and %s; give one",
                     boundary->name, boundary->pumped ? "inject" : "an inflow");
    if (boundary->pumped && boundary->saturation.given)
      return hf_fail(HF_BAD_INPUT, "boundary.%s has both inject and a saturation; give one",
                     boundary->name);
  }
  return HF_OK;
}
