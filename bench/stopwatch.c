// Preloaded into each rank, this writes the processor time between one global reduction and the
// next to work.RANK, as doubles. Time in MPI's waits is left out, so ranks may share cores.
#include <mpi.h>
#include <stdio.h>
#include <time.h>

static double resumed, worked;

static double processor_seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void record(MPI_Comm comm) {
  static FILE *file;
  int size = 0, all = 0;
  PMPI_Comm_size(comm, &size);
  PMPI_Comm_size(MPI_COMM_WORLD, &all);
  if (size < all) return;
  if (!file) {
    int rank = 0;
    char name[32];
    PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
    snprintf(name, sizeof name, "work.%d", rank);
    file = fopen(name, "wb"); // closed by exit()
  }
  if (!file || fwrite(&worked, sizeof worked, 1, file) != 1) PMPI_Abort(MPI_COMM_WORLD, 1);
  worked = 0;
}

int MPI_Allreduce(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op,
                  MPI_Comm comm) {
  worked += processor_seconds() - resumed;
  record(comm);
  const int result = PMPI_Allreduce(sendbuf, recvbuf, count, datatype, op, comm);
  resumed = processor_seconds();
  return result;
}

int MPI_Waitall(int count, MPI_Request array_of_requests[], MPI_Status *array_of_statuses) {
  worked += processor_seconds() - resumed;
  const int result = PMPI_Waitall(count, array_of_requests, array_of_statuses);
  resumed = processor_seconds();
  return result;
}
