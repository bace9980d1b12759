# shellcheck shell=bash
# What the job scripts share: the site's settings, and starting hdgflow with the right binding.
set -euo pipefail

JOBS=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
source "$JOBS/site.sh"
# shellcheck source=/dev/null
[[ -z ${HDGFLOW_SITE:-} ]] || source "$HDGFLOW_SITE"

fail() {
  echo "jobs: $*" >&2
  exit 2
}

under_slurm() {
  [[ -n ${SLURM_JOB_ID:-} ]]
}

require_counts() {
  local count
  for count; do
    [[ $count =~ ^[1-9][0-9]*$ ]] || fail "'$count' is not a count; give a whole number from 1"
  done
}

# The first that exists of some programs.
first_of() {
  local candidate
  for candidate; do
    if command -v "$candidate"; then return; fi
  done
  fail "found none of $*; build hdgflow, or edit $JOBS/site.sh"
}

# Sets NODE_CORES to the cores of each node of the job. Slurm writes its tasks as in 3,2(x2).
count_node_cores() {
  local tasks="1(x$SLURM_JOB_NUM_NODES)" run repeats
  [[ -z ${SLURM_NTASKS:-}${SLURM_NTASKS_PER_NODE:-} ]] || tasks=${SLURM_TASKS_PER_NODE:?}
  NODE_CORES=()
  for run in ${tasks//,/ }; do
    [[ $run =~ ^([0-9]+)(\(x([0-9]+)\))?$ ]] || fail "cannot read SLURM_TASKS_PER_NODE=$tasks"
    for ((repeats = ${BASH_REMATCH[3]:-1}; repeats > 0; repeats--)); do
      NODE_CORES+=($((BASH_REMATCH[1] * THREADS)))
    done
  done
}

# Loads the modules, finds the programs, and sets THREADS (per rank), NODE_CORES and CORES (in all).
prepare() {
  if ((${#MODULES[@]} > 0)); then
    set +u # module systems read unset variables
    module load "${MODULES[@]}"
    set -u
  fi
  HDGFLOW=${HDGFLOW:-$(first_of "${HDGFLOW_BUILD:-$JOBS/../build}/hdgflow" \
    "$JOBS/../../../bin/hdgflow" hdgflow)}
  if under_slurm; then
    THREADS=${SLURM_CPUS_PER_TASK:-1}
    count_node_cores
    CORES=$(($(IFS=+ && echo "${NODE_CORES[*]}")))
  else
    THREADS=${THREADS:-1}
    CORES=${CORES:-$(lscpu --parse=CORE | grep -v '^#' | sort -u | wc -l)}
    NODE_CORES=("$CORES")
  fi
  require_counts "$THREADS" "$CORES"
  ((THREADS <= CORES)) || fail "THREADS is $THREADS, but there are only $CORES cores"
}

python() {
  "${PYTHON:-$(first_of /usr/bin/python3 python3)}" "$@"
}

# Sets NODES to as few as hold $1 ranks of $2 threads, so that every run of a study has full nodes.
choose_nodes() {
  local left=$1 cores name
  NODES=()
  while ((left > 0)) && read -r cores name; do
    NODES+=("$name")
    left=$((left - cores / $2))
  done < <(paste <(printf '%s\n' "${NODE_CORES[@]}") <(scontrol show hostnames) | sort -snr)
  ((left <= 0)) || fail "$1 ranks of $2 threads do not fit on nodes of ${NODE_CORES[*]} cores"
}

# Sets LAUNCHER for $1 ranks of $2 threads, and pins the threads within each rank's cores.
set_launcher() {
  export OMP_NUM_THREADS=$2 OMP_PLACES=cores OMP_PROC_BIND=close
  if ! under_slurm; then
    set_local_launcher "$1" "$2"
    return
  fi
  choose_nodes "$1" "$2"
  # Some versions of srun do not inherit --cpus-per-task, and the job's own counts would overrule
  # those of a step that has another shape.
  LAUNCHER=(env -u SLURM_NTASKS_PER_NODE -u SLURM_TRES_PER_TASK -u SLURM_CPUS_PER_TASK
    srun ${MPI_PLUGIN:+"--mpi=$MPI_PLUGIN"} --nodes="${#NODES[@]}"
    --nodelist="$(IFS=, && echo "${NODES[*]}")" --ntasks="$1" --cpus-per-task="$2"
    --distribution=block:block --cpu-bind=cores)
}

# Usage: run_case RANKS THREADS CASE FOLDER [OPTION]...
run_case() {
  echo "== ranks: $1, threads: $2, output: $4"
  set_launcher "$1" "$2"
  "${LAUNCHER[@]}" "$HDGFLOW" run "$3" --output "$4" "${@:5}" < /dev/null
}

report_scaling() {
  local tool
  tool=$(first_of "$JOBS/../tools/hdgflow-scaling" "$(dirname "$HDGFLOW")/hdgflow-scaling")
  python "$tool" "$1" || echo "The runs are complete; run hdgflow-scaling $1 for the report." >&2
}
