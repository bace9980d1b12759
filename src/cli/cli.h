// What the commands share. A command runs on every rank and returns the same status on each;
// main() prints the message of a failure once, and exits with the status.
#ifndef HF_CLI_CLI_H
#define HF_CLI_CLI_H

#include "io/case.h"

#include <stdio.h>

typedef enum {
  CLI_OUTPUT = 1 << 0,
  CLI_DEGREE = 1 << 1,
  CLI_CELLS = 1 << 2,
  CLI_END = 1 << 3,
  CLI_PARTS = 1 << 4,
  CLI_SET = 1 << 5,
  CLI_RESTART = 1 << 6,
  CLI_QUIET = 1 << 7,
  CLI_JSON = 1 << 8,
  CLI_DIMENSION = 1 << 9,
  CLI_IRREGULAR = 1 << 10,
} cli_option;

typedef struct {
  const char *key, *value;
} cli_setting;

typedef struct {
  MPI_Comm comm;
  bool prints;              // true on the one rank that writes to the terminal
  const char *operand;      // the case file, or the name of a study or benchmark; NULL if left out
  unsigned given;           // the cli_option bits of the options that were given
  int degree, cells, parts; // checked: the degree suits the dimension, and the others are positive
  int dimension;            // 2 unless given
  const char *output, *end;
  bool restart, quiet, json;
  int setting_count;
  cli_setting *settings; // from --set, in order
} cli_arguments;

typedef struct {
  const char *name;
  hf_status (*run)(const cli_arguments *arguments);
  const char *operand; // as --help shows it: "CASE.yaml", "[CASE.yaml]" if optional, or "one|two"
  unsigned options, required;
  const char *summary;
} cli_command;

// Reads the words that follow the command's name, and keeps pointers into them. `settings` must
// have room for `count` entries.
hf_status cli_parse(const cli_command *command, int count, char **words, cli_arguments *arguments);

hf_status cli_check_degree(int degree, int dimension);

// The command's synopsis, and the meaning of each option that is `wanted`.
void cli_print_usage(const cli_command *command);
void cli_print_options(unsigned wanted);

// Collective. Reads the case that the operand names, and applies --set. Free it even on failure.
static inline hf_status cli_read_case(const cli_arguments *arguments, hf_case **input) {
  *input = NULL;
  HF_TRY(hf_case_read(arguments->comm, arguments->operand, input));
  for (int i = 0; i < arguments->setting_count; i++)
    HF_TRY(hf_case_set(*input, arguments->settings[i].key, arguments->settings[i].value));
  return HF_OK;
}

// The commands, each in the file of its name.
hf_status cli_run(const cli_arguments *arguments);
hf_status cli_check(const cli_arguments *arguments);
hf_status cli_verify(const cli_arguments *arguments);
hf_status cli_count(const cli_arguments *arguments);
hf_status cli_partition(const cli_arguments *arguments);
hf_status cli_bench(const cli_arguments *arguments);

#endif
