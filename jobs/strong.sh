#!/usr/bin/env bash
# Strong scaling: one case on FIRST_RANKS ranks, and on twice as many up to the whole allocation; or
# on those in RANKS.
#SBATCH --job-name=hdgflow-strong
#SBATCH --hint=nomultithread --exclusive --time=2:00:00
# shellcheck source=common.sh
source "${HDGFLOW_JOBS:-$(dirname "$0")}/common.sh"

(($# >= 2)) || fail "usage: strong CASE FOLDER [hdgflow option]..."
prepare
doubling=
ranks=${FIRST_RANKS:-1}
require_counts "$ranks"
for (( ; ranks < CORES / THREADS; ranks *= 2)); do doubling+="$ranks "; done
read -ra counts <<< "${RANKS:-$doubling $((CORES / THREADS))}"
require_counts "${counts[@]}"
for ranks in "${counts[@]}"; do
  run_case "$ranks" "$THREADS" "$1" "$2/$ranks-ranks" --quiet "${@:3}"
done
report_scaling "$2"
