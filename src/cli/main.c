#include "cli/cli.h"

#include "cli/launch.h"
#include "hdgflow.h"

#include <errno.h>
#include <string.h>

static const cli_command commands[] = {
    {"run", cli_run, "CASE.yaml", CLI_OUTPUT | CLI_SET | CLI_RESTART | CLI_QUIET, 0,
     "Simulate a case."},
    {"check", cli_check, "CASE.yaml", CLI_SET, 0,
     "Read and describe a case, and estimate its memory, without solving it."},
    {"verify", cli_verify, "manufactured|mcwhorter|buckley-leverett",
     CLI_DIMENSION | CLI_DEGREE | CLI_CELLS | CLI_END | CLI_SET | CLI_JSON, 0,
     "Measure the error against an exact solution."},
    {"count", cli_count, "[CASE.yaml]", CLI_DIMENSION | CLI_DEGREE | CLI_CELLS | CLI_SET | CLI_JSON,
     0, "Count the unknowns and nonzeros of DG and HDG on a mesh."},
    {"partition", cli_partition, "CASE.yaml", CLI_PARTS | CLI_SET | CLI_JSON, CLI_PARTS,
     "Report how a case's mesh is split between ranks."},
    {"bench", cli_bench, "operator|pressure",
     CLI_DIMENSION | CLI_DEGREE | CLI_CELLS | CLI_IRREGULAR | CLI_JSON, 0,
     "Time the trace operator or a pressure solve."},
};

enum { COMMAND_COUNT = sizeof commands / sizeof *commands };

static const cli_command *find_command(const char *name) {
  for (int i = 0; i < COMMAND_COUNT; i++)
    if (strcmp(commands[i].name, name) == 0) return &commands[i];
  return NULL;
}

static hf_status refuse_command(const char *name) {
  if (name)
    hf_set_message("unknown command '%s'; choose from", name);
  else
    hf_set_message("no command given; choose from");
  for (int i = 0; i < COMMAND_COUNT; i++)
    hf_set_message("%s %s,", hf_message(), commands[i].name);
  return hf_fail(HF_BAD_INPUT, "%s or see hdgflow --help", hf_message());
}

// For one command, or for all if it is NULL.
static void print_help(const cli_command *command) {
  if (!command) puts("hdgflow simulates water displacing oil in porous rock.\n");
  puts("Usage:");
  for (int i = 0; i < COMMAND_COUNT; i++)
    if (!command || command == &commands[i]) cli_print_usage(&commands[i]);
  if (!command) puts("  hdgflow [COMMAND] --help\n  hdgflow --version");
  puts("\nOptions:");
  cli_print_options(command ? command->options : ~0U);
  puts("\nEvery command works alone and under mpirun or srun. OMP_NUM_THREADS sets the threads.\n"
       "Exit status: 0 finished, 1 the solver gave up or output failed, 2 bad input,\n"
       "3 stopped early with a checkpoint.");
}

static bool has_word(int count, char **words, const char *word) {
  for (int i = 0; i < count; i++)
    if (strcmp(words[i], word) == 0) return true;
  return false;
}

static hf_status dispatch(int count, char **words, cli_arguments *arguments) {
  if (count == 0) return refuse_command(NULL);
  if (has_word(count, words, "--version")) {
    if (arguments->prints) puts("hdgflow " HDGFLOW_VERSION);
    return HF_OK;
  }
  if (has_word(count, words, "--help") || has_word(count, words, "-h") ||
      strcmp(words[0], "help") == 0) {
    if (arguments->prints) print_help(find_command(words[0]));
    return HF_OK;
  }
  const cli_command *command = find_command(words[0]);
  if (!command) return refuse_command(words[0]);
  HF_TRY(cli_parse(command, count - 1, words + 1, arguments));
  cli_share_cpus(arguments->comm);
  return command->run(arguments);
}

int main(int argc, char **argv) {
  // Starting MPI can take long enough for a signal to arrive.
  if (argc > 1 && strcmp(argv[1], "run") == 0) cli_catch_signals();
  cli_start_mpi(&argc, &argv);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);

  hf_arena arena = {0};
  cli_arguments arguments = {.comm = MPI_COMM_WORLD, .prints = rank == 0};
  HF_ALLOC(&arena, arguments.settings, (size_t)argc);
  hf_status status = hf_agree(arguments.comm, hf_arena_status(&arena));
  if (status == HF_OK) status = dispatch(argc - 1, argv + 1, &arguments);
  if (fflush(stdout) != 0 && errno != EPIPE && status == HF_OK)
    status = hf_fail(HF_FAILED, "cannot write to standard output: %s", strerror(errno));
  status = hf_agree(arguments.comm, status);
  if (status != HF_OK && arguments.prints)
    fprintf(stderr, "hdgflow: %s%s\n", status == HF_STOPPED ? "" : "error: ", hf_message());

  hf_arena_free(&arena);
  MPI_Finalize();
  return (int)status;
}
