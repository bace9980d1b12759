"""The job scripts, on a private Slurm on loopback and without Slurm."""
import csv
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter

import pytest

pytestmark = [pytest.mark.scripts,
              pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two CPUs")]

SMALL = ("--set", "degree=1", "--set", "mesh.cells=[8,8]", "--set", "time.end=40 day")
# Stands in for the program, to show where each rank may run.
PROBE = """#!/bin/sh
echo "probe $OMP_NUM_THREADS $OMP_PLACES $(grep Cpus_allowed: /proc/self/status | tr -d ,)"
"""


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)


class Shell:
    """Runs commands in a test's folder, out of reach of any real cluster."""

    def __init__(self, root, folder, slurm_conf=os.devnull):
        self.jobs = root / "jobs"
        self.case = root / "examples/barrier.yaml"
        self.folder = folder
        self.environment = {key: value for key, value in os.environ.items()
                            if not key.startswith(("SLURM", "SBATCH", "SRUN"))}
        self.environment.update(SLURM_CONF=slurm_conf, HDGFLOW_SITE=str(folder / "site.sh"),
                                OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1")
        self.set_site("")

    def set_site(self, text):
        (self.folder / "site.sh").write_text(f"PYTHON={sys.executable}\n{text}\n")

    def use_probe(self, text=PROBE):
        (self.folder / "probe").write_text(text)
        (self.folder / "probe").chmod(0o755)
        self.set_site(f"HDGFLOW={self.folder / 'probe'}")

    def __call__(self, *command, status=0, **variables):
        done = subprocess.run(list(map(str, command)), cwd=self.folder, text=True, timeout=300,
                              env={**self.environment, **variables}, stdin=subprocess.DEVNULL,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        assert done.returncode == status, done.stdout
        return done.stdout.strip()

    def submit(self, *arguments, **variables):
        return self(self.jobs / "submit", "--parsable", "--output=log", *arguments, **variables)

    def state(self, job, field="State"):
        return self("squeue", "--noheader", "--states=all", f"--jobs={job}", f"--Format={field}")

    def finish(self, job, state="COMPLETED"):
        """Waits for a job, and returns its log."""
        wait_until(lambda: self.state(job) not in ("PENDING", "RUNNING", "COMPLETING"))
        log = (self.folder / "log").read_text()
        assert self.state(job) == state, log
        return log

    def layouts(self, study):
        with open(self.folder / study / "scaling.csv", newline="") as file:
            return [tuple(int(row[key]) for key in ("ranks", "threads", "cells", "steps"))
                    for row in csv.DictReader(file)]


def private_slurm(root, *cpus):
    if not shutil.which("slurmctld", path=f"{os.environ['PATH']}:/usr/sbin"):
        pytest.skip("needs Slurm: ./bootstrap packages slurm")
    script = root / "jobs/private-slurm"
    with tempfile.TemporaryDirectory() as folder:  # short, as it holds sockets
        yield subprocess.check_output([script, "start", folder, *cpus], text=True).strip()
        subprocess.run([script, "stop", folder], check=True)


@pytest.fixture(scope="module")
def slurm_conf(root):
    yield from private_slurm(root)


@pytest.fixture(scope="module")
def cluster_conf(root):
    yield from private_slurm(root, "2", "3", "2")


@pytest.fixture
def slurm(root, tmp_path, slurm_conf):
    return Shell(root, tmp_path, slurm_conf)


@pytest.fixture
def cluster(root, tmp_path, cluster_conf):
    return Shell(root, tmp_path, cluster_conf)


@pytest.fixture
def shell(root, tmp_path):
    return Shell(root, tmp_path)


def assert_sweep_is_bound(log):
    probes = [line.split() for line in log.splitlines() if line.startswith("probe")]
    assert [probe[1:3] for probe in probes] == [["1", "cores"], ["1", "cores"], ["2", "cores"]]
    first, second, both = (int(probe[-1], 16) for probe in probes)
    assert first & second == 0 and first | second == both


def test_binding_under_slurm(slurm):
    slurm.use_probe()
    job = slurm.submit("--nodes=1", "--ntasks-per-node=2", "sweep", slurm.case, "out")
    assert_sweep_is_bound(slurm.finish(job))


def test_binding_under_mpirun(shell):
    shell.use_probe()
    assert_sweep_is_bound(shell(shell.jobs / "sweep.sh", shell.case, "out", CORES="2"))


def test_strong_scaling_under_slurm(slurm):
    slurm.finish(slurm.submit("--ntasks=2", "strong", slurm.case, "two words", *SMALL,
                              "--set", "time.steps=4"))
    assert slurm.layouts("two words") == [(1, 1, 64, 4), (2, 1, 64, 4)]


def test_weak_scaling_under_mpirun(shell):
    shell.set_site('set_local_launcher() { LAUNCHER=(mpirun -n "$1" --oversubscribe); }')
    shell(shell.jobs / "weak.sh", shell.case, "out", *SMALL, CORES="4", STEPS="3")
    assert shell.layouts("out") == [(1, 1, 64, 3), (4, 1, 256, 6)]


def test_a_step_fills_the_fewest_of_uneven_nodes(cluster):
    cluster.use_probe('#!/bin/sh\necho "probe $SLURM_NTASKS $SLURMD_NODENAME"\n')
    log = cluster.finish(cluster.submit("--ntasks=7", "strong", cluster.case, "out", RANKS="3 6 7"))
    places = [line.split()[1:] for line in log.splitlines() if line.startswith("probe")]
    assert [node for ranks, node in places if ranks == "3"] == ["node1"] * 3
    assert len({node for ranks, node in places if ranks == "6"}) == 3
    assert Counter(node for ranks, node in places if ranks == "7") == {
        "node0": 2, "node1": 3, "node2": 2}


def test_a_sweep_runs_across_uneven_nodes(cluster):
    log = cluster.finish(cluster.submit(
        "--ntasks=7", "sweep", cluster.case, "out", *SMALL, "--set", "time.steps=2",
        OMPI_MCA_pml="ob1", OMPI_MCA_btl="self,tcp", OMPI_MCA_btl_tcp_if_include="lo",
        OMPI_MCA_mpi_yield_when_idle="1"))
    assert cluster.layouts("out") == [(7, 1, 64, 2)], log


def test_the_studies_in_three_dimensions_are_sized_to_the_cores(shell):
    shell(shell.jobs / "block.sh", "out", CORES="1", CELLS_PER_RANK="400", STEPS="1")
    assert shell.layouts("out/weak") == shell.layouts("out/strong") == [(1, 1, 320, 1)]

    (shell.folder / "probe").write_text(
        """#!/bin/sh\nmkdir -p "$4" && echo '"dimension": 3' > "$4/summary.json" && echo "$@"\n""")
    (shell.folder / "probe").chmod(0o755)
    shell.set_site("HDGFLOW=./probe PYTHON=true\nset_local_launcher() { LAUNCHER=(env); }")
    log = shell(shell.jobs / "block.sh", "large", CORES="1024")
    assert log.count("mesh.cells=[50, 40, 20]") == 8
    assert re.findall(r"large/(\w+)/(\d+)-ranks .*refine=(\d) .*steps=(\d+)", log) == [
        ("weak", "2", "0", "10"), ("weak", "16", "1", "20"), ("weak", "128", "2", "40"),
        ("weak", "1024", "3", "80"), *(("strong", str(128 << i), "2", "40") for i in range(4))]


def test_production_run_is_hybrid(slurm):
    log = slurm.finish(slurm.submit("--ntasks=1", "--cpus-per-task=2", "production", slurm.case,
                                    "out", *SMALL, "--set", "time.steps=4"))
    assert json.loads((slurm.folder / "out/summary.json").read_text())["threads"] == 2
    assert "outnumber" not in log


def test_site_settings_reach_sbatch(slurm):
    slurm.set_site("PARTITION=elsewhere")
    assert "elsewhere" in slurm(slurm.jobs / "submit", "production", slurm.case, "out", status=1)
    assert "usage" in slurm(slurm.jobs / "submit", "common", status=2)


def test_array_has_a_task_for_each_study(slurm, root):
    studies = slurm(sys.executable, root / "results/run.py", "--list").split()
    slurm.set_site("PYTHON=echo")  # each task shows its command in place of running it
    slurm.submit("--ntasks=1", "--output=log-%a", "paper", *studies[:2])
    wait_until(lambda: not slurm("squeue", "--noheader"))
    logs = sorted(slurm.folder.glob("log-*"))
    assert [log.read_text().split()[1:] for log in logs] == [[name] for name in studies[:2]]


def start_long_run(slurm):
    job = slurm.submit("--ntasks=2", "requeue", slurm.case, "out", *SMALL, "--set",
                       "time.steps=1000000", "--set", "output.checkpoint_every=20")
    wait_until((slurm.folder / "out/checkpoint").exists)
    return job


def test_signalled_job_requeues_itself_and_cancelled_job_does_not(slurm):
    def summary():
        return json.loads((slurm.folder / "out/summary.json").read_text())

    def rows():
        return (slurm.folder / "out/history.csv").read_text().count("\n")

    job = start_long_run(slurm)
    slurm("scancel", "--signal=USR1", job)  # what Slurm sends before the time limit
    wait_until(lambda: slurm.state(job) == "PENDING")
    first = summary()
    assert first["status"] == "stopped"

    time.sleep(1.5)  # a node refuses a job in the very second in which it revoked its credential
    slurm("scontrol", "update", f"JobId={job}", "StartTime=now")  # Slurm would wait two minutes
    wait_until(lambda: rows() > first["steps"] + 10)
    slurm("scancel", job)
    log = slurm.finish(job, "CANCELLED")
    assert log.count("Requeueing") == 1 and slurm.state(job, "RestartCnt") == "1"
    assert summary()["first_step"] == first["steps"]
