#!/usr/bin/env bash
# One case on the whole allocation, divided in every way between ranks and threads.
#SBATCH --job-name=hdgflow-sweep
#SBATCH --hint=nomultithread --exclusive --time=2:00:00
# shellcheck source=common.sh
source "${HDGFLOW_JOBS:-$(dirname "$0")}/common.sh"

(($# >= 2)) || fail "usage: sweep CASE FOLDER [hdgflow option]..."
prepare
for ((threads = 1; threads <= NODE_CORES[0]; threads++)); do
  for cores in "${NODE_CORES[@]}"; do
    ((cores % threads == 0)) || continue 2
  done
  ranks=$((CORES / threads))
  run_case "$ranks" "$threads" "$1" "$2/${ranks}x$threads" --quiet "${@:3}"
done
report_scaling "$2"
