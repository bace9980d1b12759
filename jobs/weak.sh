#!/usr/bin/env bash
# Weak scaling. The first run has FIRST_RANKS ranks, REFINE refinements and STEPS steps. Each next
# one is refined again, up to LAST_REFINE times: it has four times the ranks and cells, or eight in
# 3D, and twice the steps, which keeps the Courant number.
#SBATCH --job-name=hdgflow-weak
#SBATCH --hint=nomultithread --exclusive --time=2:00:00
# shellcheck source=common.sh
source "${HDGFLOW_JOBS:-$(dirname "$0")}/common.sh"

(($# >= 2)) || fail "usage: weak CASE FOLDER [hdgflow option]..."
prepare
ranks=${FIRST_RANKS:-1} refine=${REFINE:-0} steps=${STEPS:-20}
require_counts "$ranks" "$steps"
((ranks * THREADS <= CORES)) || fail "FIRST_RANKS is $ranks, but there are only $CORES cores"
for (( ; ranks * THREADS <= CORES && refine <= ${LAST_REFINE:-refine}; refine += 1, steps *= 2)); do
  run_case "$ranks" "$THREADS" "$1" "$2/$ranks-ranks" --quiet --set mesh.refine="$refine" \
    --set time.step=null --set time.steps="$steps" "${@:3}"
  growth=4
  if grep -qs '"dimension": 3' "$2/$ranks-ranks/summary.json"; then growth=8; fi
  ranks=$((ranks * growth))
done
report_scaling "$2"
