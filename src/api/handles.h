// What the public handles hold.
#ifndef HF_API_HANDLES_H
#define HF_API_HANDLES_H

#include "api/turns.h"
#include "hdgflow.h"
#include "io/output/output.h"
#include "io/output/path.h"

// A case and its simulations share one communicator, which the last of them frees.
typedef struct {
  MPI_Comm comm;
  int users;
} hf_shared_comm;

typedef struct hf_function_setting {
  struct hf_function_setting *next; // in the order given
  const char *key;
  hdgflow_function *in_plane; // one of these two is NULL
  hdgflow_function_3d *in_space;
  void *context;
} hf_function_setting;

struct hdgflow_case {
  hf_arena arena;
  hf_shared_comm *shared;
  hf_case *document;
  hf_path file; // "" for a case given as text
  hf_function_setting *functions;
};

struct hdgflow_sim {
  hf_arena arena;
  hf_shared_comm *shared;
  hf_problem problem;
  hf_sim *sim;
  hf_sampler sampler;
  hf_output *output; // or NULL
  char output_note[HF_MESSAGE_SIZE];
  hf_turns turns;
  hf_arena *schedules; // by well: what hdgflow_set_well() has made
  hf_run_report report;
};

void hf_shared_comm_release(hf_shared_comm *shared);

// Puts the case's functions into the model, with copies in the arena of what they need.
hf_status hf_apply_functions(const hdgflow_case *input, hf_arena *arena, hf_model *model);

static inline hdgflow_status hf_public(hf_status status) {
  return (hdgflow_status)status;
}

#endif
