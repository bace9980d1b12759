// hdgflow bench: the trace operators against the machine, and the pressure solver against assembly.
#include "cli/cli.h"
#include "io/json.h"
#include "study/benchmark.h"

#include <string.h>

static void open_report(hf_json *json, hf_benchmark_box box, int cells) {
  hf_json_object(json, NULL);
  hf_json_integer(json, "dimension", box.dimension);
  hf_json_integer(json, "degree", box.degree);
  hf_json_integer(json, "cells", cells);
}

static void print_size(hf_benchmark_box box, int cells) {
  printf("Degree %d on %d", box.degree, cells);
  for (int d = 1; d < box.dimension; d++)
    printf(" x %d", cells);
  printf(box.irregular ? " irregular cells" : " cells");
}

static void report_speed(hf_json *json, const char *name, hf_operator_speed speed, double stream) {
  if (!json) {
    printf("%-8s %10.3g s %8.2f GB/s (%3.0f %% of STREAM) %8.2f Gflop/s\n", name, speed.seconds,
           speed.bytes_per_second / 1e9, 100 * speed.bytes_per_second / stream,
           speed.flops_per_second / 1e9);
    return;
  }
  hf_json_object(json, name);
  hf_json_number(json, "seconds", speed.seconds);
  hf_json_number(json, "bytes_per_second", speed.bytes_per_second);
  hf_json_number(json, "flops_per_second", speed.flops_per_second);
  hf_json_close(json);
}

static hf_status bench_operator(const cli_arguments *arguments, hf_benchmark_box box) {
  hf_operator_benchmark result;
  HF_TRY(hf_benchmark_operator(arguments->comm, box, &result));
  if (!arguments->prints) return HF_OK;
  hf_json *json = arguments->json ? &(hf_json){.file = stdout} : NULL;
  if (json) {
    open_report(json, box, result.cells);
    hf_json_number(json, "stream_bytes_per_second", result.stream_bytes_per_second);
    hf_json_number(json, "peak_flops_per_second", result.peak_flops_per_second);
  } else {
    print_size(box, result.cells);
    printf(". STREAM triad %.2f GB/s, peak %.1f Gflop/s.\n", result.stream_bytes_per_second / 1e9,
           result.peak_flops_per_second / 1e9);
  }
  report_speed(json, "sumfact", result.sumfact, result.stream_bytes_per_second);
  report_speed(json, "cached", result.cached, result.stream_bytes_per_second);
  if (json) hf_json_close(json);
  return HF_OK;
}

static hf_status bench_pressure(const cli_arguments *arguments, hf_benchmark_box box) {
  hf_pressure_benchmark result;
  HF_TRY(hf_benchmark_pressure(arguments->comm, box, &result));
  if (!arguments->prints) return HF_OK;
  if (!arguments->json) {
    print_size(box, result.cells);
    puts(", to 1e-8.");
    printf("matrix-free %8.3f s %5d iterations, flow %.8f\n", result.seconds, result.iterations,
           result.flow);
    printf("assembled   %8.3f s %5d iterations, flow %.8f: %.1f times as long\n",
           result.baseline_seconds, result.baseline_iterations, result.baseline_flow,
           result.baseline_seconds / result.seconds);
    return HF_OK;
  }
  hf_json json = {.file = stdout};
  open_report(&json, box, result.cells);
  hf_json_number(&json, "seconds", result.seconds);
  hf_json_integer(&json, "iterations", result.iterations);
  hf_json_number(&json, "flow", result.flow);
  hf_json_number(&json, "baseline_seconds", result.baseline_seconds);
  hf_json_integer(&json, "baseline_iterations", result.baseline_iterations);
  hf_json_number(&json, "baseline_flow", result.baseline_flow);
  hf_json_close(&json);
  return HF_OK;
}

hf_status cli_bench(const cli_arguments *arguments) {
  const hf_benchmark_box box = {.dimension = arguments->dimension,
                                .degree = arguments->given & CLI_DEGREE ? arguments->degree : 4,
                                .cells = arguments->given & CLI_CELLS ? arguments->cells : 0,
                                .irregular = arguments->given & CLI_IRREGULAR};
  if (strcmp(arguments->operand, "operator") == 0) return bench_operator(arguments, box);
  if (strcmp(arguments->operand, "pressure") == 0) return bench_pressure(arguments, box);
  return hf_fail(HF_BAD_INPUT, "bench: no benchmark '%s'; allowed: operator, pressure",
                 arguments->operand);
}
