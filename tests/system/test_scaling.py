"""hdgflow-scaling, on made-up summaries whose answers can be worked out by hand."""
import csv
import json
import math
import subprocess
import sys

import pytest

pytestmark = pytest.mark.scripts


def write_run(folder, ranks, seconds, cells=10000, steps=10, **changes):
    phases = {"total": seconds, "setup": 0.2 * seconds, "limiter": 0.8 * seconds, "output": 0}
    summary = {"status": "finished", "ranks": ranks, "threads": 1, "degree": 2, "cells": cells,
               "steps": steps, "first_step": 0, "seconds": phases, "seconds_max": phases,
               "load_imbalance": 1, "peak_memory_bytes": 2**20,
               "communication": {"messages": 0, "message_bytes": 0, "reductions": 0},
               "iterations": {"pressure": 0, "newton": 0, "transport": 0}}
    folder.mkdir(parents=True)
    (folder / "summary.json").write_text(json.dumps({**summary, **changes}))


def column(path, name):
    with open(path, newline="") as file:
        return [float(row[name]) for row in csv.DictReader(file)]


@pytest.fixture
def scaling(root, tmp_path):
    def run(*options, status=0):
        done = subprocess.run([sys.executable, root / "tools/hdgflow-scaling", tmp_path, *options],
                              capture_output=True, text=True, timeout=120)
        assert done.returncode == status, done.stderr
        return done

    return run


def test_strong_and_weak_studies(scaling, tmp_path):
    write_run(tmp_path / "strong/1", 1, 100)
    for repeat, seconds in enumerate((50, 900, 40)):
        write_run(tmp_path / f"strong/4-{repeat}", 4, seconds)
    write_run(tmp_path / "strong/8", 8, 1, status="failed")
    write_run(tmp_path / "weak/1", 1, 10)
    write_run(tmp_path / "weak/4", 4, 25, cells=40000, steps=25, first_step=5)
    done = scaling()
    assert "strong: Strong scaling" in done.stdout and "weak: Weak scaling" in done.stdout
    assert "strong/8" in done.stderr
    assert column(tmp_path / "strong/scaling.csv", "speed_up") == [1, 2]
    assert column(tmp_path / "strong/scaling.csv", "efficiency") == [1, 0.5]
    assert column(tmp_path / "weak/scaling.csv", "efficiency") == [1, 0.8]
    assert (tmp_path / "weak/scaling.png").read_bytes().startswith(b"\x89PNG")


def test_projection_follows_its_formulas(scaling, tmp_path):
    write_run(tmp_path / "1", 1, 10)
    write_run(tmp_path / "4", 4, 3, load_imbalance=1.1,
              communication={"messages": 100, "message_bytes": 4e6, "reductions": 1000})
    done = scaling("--cells", "1e6", "--latency", "1e-5", "--bandwidth", "1e9")
    assert "not a measurement" in done.stdout
    assert "First bottleneck in the model: reductions" in done.stdout
    # On 10,000 cores, in ms. A part has 100 cells and 5.9202 neighbours; one of the 4 had 2.5.
    expected = {"work": 100 * 0.08, "load imbalance": 0.8,
                "reductions": 100 * math.ceil(math.log2(10000)) * 2 * 0.01,
                "halo exchange": 5.9202 * 0.01 + 0.1 * 9.9 / 25}
    for cause, milliseconds in expected.items():
        assert column(tmp_path / "projection.csv", cause)[-1] == pytest.approx(milliseconds, 1e-4)


def test_projection_in_three_dimensions(scaling, tmp_path):
    write_run(tmp_path / "1", 1, 10, dimension=3, cells=8000)
    write_run(tmp_path / "8", 8, 4, dimension=3, cells=8000, waiting_seconds={"mean": 1},
              communication={"messages": 380, "message_bytes": 8e6, "reductions": 0},
              iterations={"pressure": 50, "newton": 0, "transport": 70})
    scaling("--cells", "1e6", "--latency", "1e-5", "--bandwidth", "1e9")
    assert column(tmp_path / "scaling.csv", "waiting") == [0, 0.25]
    # On 1,000 cores, in ms. A part has 11.718 neighbours and 90 faces of the cut to each
    # direction; one of the 8 had 4.75 and 50.
    expected = {"halo exchange": 11.718 * 0.01 + 0.1 * 90 / 50,
                "AMG latency": 5 * math.log(1e6, 3) * 4 * 11.718 * 0.01}
    for cause, milliseconds in expected.items():
        assert column(tmp_path / "projection.csv", cause)[0] == pytest.approx(milliseconds, 1e-4)


def test_bad_folders_are_refused(scaling, tmp_path):
    assert "summary.json" in scaling(status=2).stderr
    write_run(tmp_path / "a", 1, 10)
    write_run(tmp_path / "b", 2, 10, degree=3)
    assert "degrees [2, 3]" in scaling(status=2).stderr
    (tmp_path / "b/summary.json").write_text('{"status": "fini')
    assert "b/summary.json" in scaling(status=2).stderr
