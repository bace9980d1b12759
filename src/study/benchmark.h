// The benchmarks behind `hdgflow bench`. Both solve for pressure on the unit square or cube, from 1
// on the left to 0 on the right, with K = exp(2 sin 7x cos 5y cos 3z + sin(23x + 1) sin 19y cos
// 17z). All calls are collective.
#ifndef HF_STUDY_BENCHMARK_H
#define HF_STUDY_BENCHMARK_H

#include "pressure/pressure.h"

typedef struct {
  int dimension, degree;
  int cells;      // along a side
  bool irregular; // distorted cells, and a mobility that varies within each, as behind a front
} hf_benchmark_box;

typedef struct {
  double seconds, bytes_per_second, flops_per_second; // the bytes are those that must move
} hf_operator_speed;

typedef struct {
  int cells; // along a side
  double stream_bytes_per_second, peak_flops_per_second;
  hf_operator_speed sumfact, cached;
} hf_operator_benchmark;

typedef struct {
  int cells, iterations, baseline_iterations;
  double seconds, baseline_seconds;
  double flow, baseline_flow; // in through the left side
} hf_pressure_benchmark;

// With 0 cells they choose a size: for the operator, one far out of cache.
hf_status hf_benchmark_operator(MPI_Comm comm, hf_benchmark_box box, hf_operator_benchmark *result);
hf_status hf_benchmark_pressure(MPI_Comm comm, hf_benchmark_box box, hf_pressure_benchmark *result);

// Defined in machine.c: a STREAM triad, and a chain of multiply-adds in registers, on all ranks and
// threads at once.
hf_status hf_measure_stream(MPI_Comm comm, double *bytes_per_second);
double hf_measure_peak_flops(MPI_Comm comm);

// The median over some repeats of the slowest rank's seconds.
double hf_median_seconds(MPI_Comm comm, void (*task)(void *context), void *context);

// Defined in assembled.c: solves a posed problem with the assembled trace matrix, CG and BoomerAMG.
// The seconds leave out our forming and packing of the rows, to the baseline's advantage.
hf_status hf_solve_assembled(hf_pressure *pressure, hf_amg_settings settings, int *iterations,
                             double *seconds);

#endif
