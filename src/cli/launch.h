// MPI, OpenMP and signals: what a program may set up, and a library must leave alone.
#ifndef HF_CLI_LAUNCH_H
#define HF_CLI_LAUNCH_H

#include <mpi.h>
#include <stdbool.h>

// Unless it runs already, as it may in Python.
void cli_start_mpi(int *argc, char ***argv);

// Collective. Unless OMP_NUM_THREADS is set, the ranks of a node divide its CPUs between them.
// Warns, once, if some rank's threads outnumber the CPUs that it may use.
void cli_share_cpus(MPI_Comm comm);

// From now on SIGUSR1, SIGTERM and SIGINT only ask for a stop. A write beyond the limit on a
// file's size fails like any other, and a run outlives the reader of its log.
void cli_catch_signals(void);
bool cli_stop_requested(void);

#endif
