// MPI and OpenMP inside an interpreter.
#include "python/python.h"

#include "cli/launch.h"

#include <dlfcn.h>
#include <omp.h>

const char *hdgflow_py_missing_instructions(void) {
#ifdef __AVX512F__
  if (!__builtin_cpu_supports("avx512f")) return "AVX-512";
#endif
#ifdef __AVX2__
  if (!__builtin_cpu_supports("avx2")) return "AVX2";
#endif
#ifdef __AVX__
  if (!__builtin_cpu_supports("avx")) return "AVX";
#endif
  return NULL;
}

// Open MPI's plugins expect its symbols to be global, as they are in a program. Those of the other
// libraries stay private, where they cannot clash with NumPy's.
static void expose_mpi(void) {
  Dl_info library;
  if (dladdr((void *)MPI_Init_thread, &library))
    dlopen(library.dli_fname, RTLD_NOW | RTLD_GLOBAL | RTLD_NOLOAD);
}

bool hdgflow_py_start_mpi(void) {
  int started = 0;
  MPI_Initialized(&started);
  expose_mpi();
  cli_start_mpi(NULL, NULL);
  return !started;
}

bool hdgflow_py_mpi_has_ended(void) {
  int ended = 0;
  MPI_Finalized(&ended);
  return ended;
}

void hdgflow_py_abort(void) {
  MPI_Abort(MPI_COMM_WORLD, HDGFLOW_FAILED);
}

MPI_Fint hdgflow_py_world(void) {
  return MPI_Comm_c2f(MPI_COMM_WORLD);
}

void hdgflow_py_place(MPI_Fint comm, int *rank, int *size) {
  MPI_Comm_rank(MPI_Comm_f2c(comm), rank);
  MPI_Comm_size(MPI_Comm_f2c(comm), size);
}

int hdgflow_py_largest(MPI_Fint comm, int value) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT, MPI_MAX, MPI_Comm_f2c(comm));
  return value;
}

void hdgflow_py_broadcast(MPI_Fint comm, void *bytes, int count) {
  MPI_Bcast(bytes, count, MPI_BYTE, 0, MPI_Comm_f2c(comm));
}

int hdgflow_py_share_cpus(MPI_Fint comm) {
  cli_share_cpus(MPI_Comm_f2c(comm));
  return omp_get_max_threads();
}
