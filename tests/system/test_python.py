"""The Python package as make builds it. tests/check-install tries it as pip installs it."""
import json
import sys
import textwrap

import pytest

from conftest import Program, Results

pytestmark = pytest.mark.scripts

PRELUDE = """
import json, sys
CASE = {"mesh": {"cells": [4, 3], "size": [40, 30]}, "degree": 1,
        "rock": {"permeability": "1 D", "porosity": 0.2}, "initial": {"saturation": 0},
        "fluid": {"water_viscosity": "1 cP", "oil_viscosity": "1 cP",
                  "corey": {"water_exponent": 2, "oil_exponent": 2}},
        "boundary": {"left": {"inject": 1e-6}, "right": {"pressure": 1e7}},
        "time": {"end": 1e4, "steps": 2}}
"""


@pytest.fixture
def python(tmp_path, build):
    """Runs a file, or the text of a script that has CASE."""
    def run(script, **options):
        words = ["-c", PRELUDE + textwrap.dedent(script)] if isinstance(script, str) else [script]
        return Program(sys.executable, tmp_path)(*words, env={"PYTHONPATH": f"{build}/python"},
                                                 timeout=120, **options)
    return run


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_package(python, hdgflow, root, tmp_path, ranks):
    printed = python(root / "tests/system/python_checks.py", ranks=ranks).stderr
    assert all(line.startswith("hdgflow: note: ") for line in printed.splitlines()), printed
    for name in "odd", "grid", "paused":
        repeated = hdgflow.run(tmp_path / name / "repeat.yaml").cells
        assert repeated["saturation"] == pytest.approx(Results(tmp_path / name).cells["saturation"],
                                                       abs=1e-7)


@pytest.mark.parametrize("start", ["from mpi4py import MPI; import hdgflow",
                                   "import hdgflow; hdgflow.run(CASE); from mpi4py import MPI"])
def test_an_ensemble_on_teams_of_ranks(python, start):
    pytest.importorskip("mpi4py")
    printed = python(f"""
        {start}
        member = min(MPI.COMM_WORLD.rank, 1)
        team = MPI.COMM_WORLD.Split(member)
        result = hdgflow.run(CASE, overrides={{"time.end": 1e4 * (1 + member)}}, comm=team)
        left_open = hdgflow.Simulation(CASE)
        rows = MPI.COMM_WORLD.gather([result.summary["ranks"], len(result.cells["x"]),
                                      round(result.summary["water_gained"], 6)])
        if rows:
            print(json.dumps(rows))
        """, ranks=3).stdout
    assert json.loads(printed) == [[1, 12, 0.3], [2, 12, 0.6], [2, 12, 0.6]]


def test_an_exception_on_one_rank_ends_the_job(python):
    assert "ZeroDivisionError" in python("""
        import hdgflow
        with hdgflow.Simulation(CASE, "output") as simulation:
            1 / hdgflow.rank()
            simulation.run()
        """, ranks=2, status=1).stderr


def test_a_script_can_go_on_to_threads_forks_and_mpirun(python, build):
    printed = python(f"""
        import concurrent.futures, multiprocessing, subprocess, hdgflow
        results = [hdgflow.run(CASE)]
        with concurrent.futures.ThreadPoolExecutor(2) as pool:
            results += pool.map(hdgflow.run, [CASE] * 2)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            results += pool.map(hdgflow.run, [CASE] * 2)
        subprocess.run(["mpirun", "-n", "2", "{build}/hdgflow", "--version"], check=True)
        print(hdgflow.__version__, *(round(r.summary["water_gained"], 6) for r in results))
        """, threads=2).stdout.split()
    assert printed == ["hdgflow", printed[1], printed[1]] + ["0.3"] * 5
