// Any case, with any overrides, must give a message or a problem that the solver can take. Lines
// that start with @ are overrides: @KEY=VALUE.
#include "inputs.h"
#include "io/case/sections.h"
#include "io/number.h"

#include <string.h>

static bool is_called(const hf_node *node, const char *key) {
  return node && node->key && strcmp(node->key, key) == 0;
}

static void cap(hf_node *node, double limit, const char *instead) {
  double value = 0;
  if (hf_parse_number(node->text, &value) && value > limit) node->text = instead;
}

// Keeps the mesh and the grids small, and the files among the seeds.
static void confine(hf_node *node) {
  if (node->kind == HF_NODE_SCALAR) {
    if (is_called(node, "file") && strchr(node->text, '/')) node->text = "missing";
    if (is_called(node, "refine")) cap(node, 1, "1");
    if (is_called(node, "cells") || is_called(node->parent, "cells") || is_called(node, "layer") ||
        is_called(node, "grid") || is_called(node->parent, "grid"))
      cap(node, 6, "6");
  }
  for (hf_node *child = node->first; child; child = child->next)
    confine(child);
}

static void check_problem(const hf_problem *problem) {
  const hf_model *model = &problem->model;
  require(problem->mesh.cell_count > 0 && problem->timing.end > 0);
  require(problem->settings_json[0] == '{');
  for (int cell = 0; cell < problem->mesh.cell_count; cell++) {
    const hf_tensor *k = &model->permeability[cell];
    require(k->xx > 0 && k->yy > 0 && (k->xy / k->xx) * (k->xy / k->yy) < 1);
    require(problem->mesh.dimension == 2 ? k->zz == 0 : k->zz > 0);
    require(model->porosity[cell] > 0 && model->porosity[cell] <= 1);
    require(model->initial_saturation[cell] >= 0 && model->initial_saturation[cell] <= 1);
    require(model->rock_type[cell] < model->fluid.rock_type_count);
  }
  for (int i = 0; i < model->well_count; i++) {
    require(model->wells[i].control_count > 0 && model->wells[i].controls[0].start == 0);
    require((model->wells[i].point_count >= 2) == (problem->mesh.dimension == 3));
  }
}

static hf_status load(char *text, hf_case **input, hf_problem *problem) {
  char *overrides = strstr(text, "\n@");
  if (overrides) *overrides++ = '\0';
  HF_TRY(hf_case_parse(MPI_COMM_SELF, text, "tests/fuzz/seeds/data", input));
  for (char *line = NULL; (line = strsep(&overrides, "\n"));) {
    const char *key = strsep(&line, "=");
    if (line) HF_TRY(hf_case_set(*input, key + (*key == '@'), line));
  }
  confine((*input)->root);
  return hf_problem_create(*input, problem);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  int started = 0;
  MPI_Initialized(&started);
  if (!started) MPI_Init(NULL, NULL);
  char *text = strndup((const char *)data, size);
  hf_case *input = NULL;
  hf_problem problem;
  require(text);
  hf_set_message("%s", "");
  if (load(text, &input, &problem) == HF_OK) {
    check_problem(&problem);
    hf_problem_free(&problem);
  } else {
    require(hf_message()[0]);
  }
  hf_case_free(input);
  free(text);
  return 0;
}
