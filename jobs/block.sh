#!/usr/bin/env bash
# Weak and strong scaling in 3D, on the example with gravity and wells, sized to the allocation.
#SBATCH --job-name=hdgflow-block
#SBATCH --hint=nomultithread --exclusive --time=2:00:00
# shellcheck source=common.sh
source "${HDGFLOW_JOBS:-$(dirname "$0")}/common.sh"

(($# >= 1)) || fail "usage: block FOLDER [hdgflow option]..."
prepare
per_rank=${CELLS_PER_RANK:-20000} steps=${STEPS:-10}
require_counts "$per_rank" "$steps"

# Only the unrefined mesh is divided among the ranks, so it is refined at most three times.
first=$((CORES / THREADS)) levels=0 n=1
while ((first >= 8 && levels < 3)); do first=$((first / 8)) levels=$((levels + 1)); done
while ((40 * (n + 1) ** 3 <= first * per_rank)); do n=$((n + 1)); done
case=$JOBS/../examples/block.yaml
options=(--set "mesh.cells=[$((5 * n)), $((4 * n)), $((2 * n))]" --set "time.end=60 day"
  --set output.every=null)
FIRST_RANKS=$first REFINE=0 LAST_REFINE=$levels STEPS=$steps \
  bash "$JOBS/weak.sh" "$case" "$1/weak" "${options[@]}" "${@:2}"

# The weak study's last mesh but one, from that run's ranks up to all.
refine=$((levels > 0 ? levels - 1 : 0))
FIRST_RANKS=$((levels > 0 ? first * 8 ** refine : 1)) \
  bash "$JOBS/strong.sh" "$case" "$1/strong" "${options[@]}" --set mesh.refine="$refine" \
  --set time.steps=$((steps << refine)) "${@:2}"
