// What the Python package calls besides hdgflow.h. tools/hdgflow/_native.py repeats these
// signatures. A communicator comes as its Fortran handle, which is an integer in every MPI.
#ifndef HF_PYTHON_PYTHON_H
#define HF_PYTHON_PYTHON_H

#include "hdgflow.h"
#include "io/output/totals.h"

// Those that the build uses and this processor lacks, or NULL.
const char *hdgflow_py_missing_instructions(void);

// Returns whether it did. If MPI runs already, it only sets what MPI has yet to read.
bool hdgflow_py_start_mpi(void);
bool hdgflow_py_mpi_has_ended(void);
void hdgflow_py_abort(void);

MPI_Fint hdgflow_py_world(void);
void hdgflow_py_place(MPI_Fint comm, int *rank, int *size);

// Collective. The last returns this rank's threads.
int hdgflow_py_largest(MPI_Fint comm, int value);
void hdgflow_py_broadcast(MPI_Fint comm, void *bytes, int count);
int hdgflow_py_share_cpus(MPI_Fint comm);

hdgflow_status hdgflow_py_case_read(MPI_Fint comm, const char *path, hdgflow_case **input);
hdgflow_status hdgflow_py_case_parse(MPI_Fint comm, const char *text, hdgflow_case **input);
hdgflow_status hdgflow_py_time_unit(const char *unit, double *seconds);

// The case as summary.json records it. Setting it is collective, and changes only that record.
const char *hdgflow_py_settings(const hdgflow_sim *sim);
hdgflow_status hdgflow_py_set_settings(hdgflow_sim *sim, const char *json);

// Returns their number. `totals` may be NULL.
int hdgflow_py_totals(const hdgflow_sim *sim, hf_total *totals);

// Collective, after hdgflow_run(). Only rank 0 needs to reach the path.
hdgflow_status hdgflow_py_write_summary(const hdgflow_sim *sim, const char *path);

// Of this rank's cells, from 1. False unless the mesh is a corner-point grid.
bool hdgflow_py_grid_indices(const hdgflow_sim *sim, double (*indices)[3]);

// Collective. From own[cell][width] to the rows of all ranks, in the order of cells.csv.
hdgflow_status hdgflow_py_gather(const hdgflow_sim *sim, int width, const double *own, double *all);

#endif
