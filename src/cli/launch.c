#include "cli/launch.h"

#include <math.h>
#include <omp.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool has_launcher(void) {
  return getenv("OMPI_COMM_WORLD_SIZE") || getenv("PMIX_RANK") || getenv("PMI_RANK") ||
         getenv("PMI_FD") || getenv("SLURM_STEP_ID");
}

static bool is_on_one_node(void) {
  const char *all = getenv("OMPI_COMM_WORLD_SIZE");
  const char *here = getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
  return all && here && strcmp(all, here) == 0;
}

// One node needs no network, and a lone process no daemon and no list of devices either. Open MPI
// spends tenths of a second on them. The user's own settings win.
static void prefer_quick_start(void) {
  const bool lone = !has_launcher();
  if (!lone && !is_on_one_node()) return;
  setenv("OMPI_MCA_pml", "ob1", 0);
  setenv("OMPI_MCA_btl", lone ? "self" : "self,vader", 0);
  if (!lone) return;
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  setenv("OMPI_MCA_orte_create_session_dirs", "0", 0); // lone processes would race for the same one
  setenv("HWLOC_PLUGINS_PATH", "", 0);
  setenv("HWLOC_COMPONENTS", "-linuxio,-x86", 0);
}

// Open MPI 4's own MPI-IO overruns a buffer on long paths, and takes a semaphore that outlives a
// kill. Its other implementation, ROMIO, does neither. ROMIO's priority is 10, but a build may lack
// it.
static void prefer_romio(void) {
#if defined(OMPI_MAJOR_VERSION) && OMPI_MAJOR_VERSION == 4
  setenv("OMPI_MCA_io_ompio_priority", "1", 0);
#endif
}

void cli_start_mpi(int *argc, char ***argv) {
  prefer_romio();
  int started = 0, provided = 0;
  MPI_Initialized(&started);
  if (started) return;
  prefer_quick_start();
  MPI_Init_thread(argc, argv, MPI_THREAD_FUNNELED, &provided);
}

// With OMP_PLACES the runtime has already pinned this thread, so the places tell what is allowed.
static void mark_allowed_cpus(int allowed[CPU_SETSIZE]) {
  int ids[CPU_SETSIZE];
  for (int place = 0; place < omp_get_num_places(); place++) {
    const int count = omp_get_place_num_procs(place);
    if (count > CPU_SETSIZE) continue;
    omp_get_place_proc_ids(place, ids);
    for (int i = 0; i < count; i++)
      allowed[ids[i] % CPU_SETSIZE] = 1;
  }
  cpu_set_t set;
  const bool known = sched_getaffinity(0, sizeof set, &set) == 0;
  for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
    if (known ? CPU_ISSET(cpu, &set) : cpu < omp_get_num_procs()) allowed[cpu] = 1;
}

// The CPUs that this rank may use, each divided by the number of ranks that may use it.
static int own_cpus(MPI_Comm comm) {
  int allowed[CPU_SETSIZE] = {0};
  int users[CPU_SETSIZE];
  mark_allowed_cpus(allowed);
  MPI_Comm node = MPI_COMM_NULL;
  MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  MPI_Allreduce(allowed, users, CPU_SETSIZE, MPI_INT, MPI_SUM, node);
  MPI_Comm_free(&node);
  double share = 0;
  for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
    if (allowed[cpu]) share += 1.0 / users[cpu];
  return (int)fmax(1, floor(share + 1e-9));
}

static void keep_threads_allowed(int rank) {
  int level = MPI_THREAD_SINGLE;
  MPI_Query_thread(&level);
  if (level >= MPI_THREAD_FUNNELED || omp_get_max_threads() == 1) return;
  omp_set_num_threads(1);
  if (rank == 0)
    fputs("hdgflow: warning: this MPI allows no threads (it lacks MPI_THREAD_FUNNELED), so each "
          "rank uses one. Start a rank for each core, and set OMP_NUM_THREADS=1.\n",
          stderr);
}

void cli_share_cpus(MPI_Comm comm) {
  const int cpus = own_cpus(comm);
  const char *requested = getenv("OMP_NUM_THREADS");
  if (!requested || !*requested) omp_set_num_threads(cpus);

  int rank = 0;
  MPI_Comm_rank(comm, &rank);
  keep_threads_allowed(rank);
  int worst[2] = {omp_get_max_threads() - cpus, cpus}; // MAXLOC carries the CPUs with the excess
  MPI_Allreduce(MPI_IN_PLACE, worst, 1, MPI_2INT, MPI_MAXLOC, comm);
  if (worst[0] > 0 && rank == 0)
    fprintf(
        stderr,
        "hdgflow: warning: %d threads outnumber the %d CPU%s that a rank may use, which is slow. "
        "Lower OMP_NUM_THREADS, or give each rank more CPUs (mpirun --map-by slot:PE=N, srun "
        "--cpus-per-task=N).\n",
        worst[0] + worst[1], worst[1], worst[1] == 1 ? "" : "s");
}

static atomic_bool stop_requested; // any thread may be the one to take a signal

static void request_stop(int signal_number) {
  (void)signal_number;
  stop_requested = true;
}

void cli_catch_signals(void) {
  struct sigaction action = {.sa_handler = request_stop, .sa_flags = SA_RESTART};
  sigaction(SIGUSR1, &action, NULL);
  sigaction(SIGTERM, &action, NULL);
  action.sa_flags |= (int)SA_RESETHAND; // a second Ctrl-C ends the program at once
  sigaction(SIGINT, &action, NULL);
  const struct sigaction ignore = {.sa_handler = SIG_IGN};
  sigaction(SIGXFSZ, &ignore, NULL);
  sigaction(SIGPIPE, &ignore, NULL);
}

bool cli_stop_requested(void) {
  return stop_requested;
}
