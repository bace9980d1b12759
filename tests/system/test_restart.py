"""However a run is interrupted, a restart must give the files of an uninterrupted one."""
import resource
import shutil
import signal
import struct
import time
import zlib
from xml.etree import ElementTree

import numpy as np
import pytest

from conftest import Results
from floods import FLOOD, FLOOD_3D, GRAVITY_3D, crooked_box

RESTART = ["--restart"]


def snapshots(run):
    return [(round(float(entry.get("timestep")), 3), entry.get("file"))
            for entry in ElementTree.parse(run.folder / "solution.pvd").iter("DataSet")]


def assert_same_results(run, whole, tolerance=1e-6):
    names = sorted(path.name for path in whole.folder.iterdir())
    assert sorted(path.name for path in run.folder.iterdir() if path.is_file()) == names
    assert snapshots(run) == snapshots(whole)
    for name in ["cells.csv", "history.csv", "line_middle.csv"]:
        ours, theirs = run.table(name), whole.table(name)
        assert list(ours) == list(theirs)
        for key, column in theirs.items():
            floor = 1e-12 if key.startswith("velocity") else 0
            assert ours[key] == pytest.approx(
                column, abs=floor + tolerance * np.abs(column).max()), f"{name}: {key}"
    for key in ["status", "steps", "time", "water_gained", "saturation"]:
        assert run.summary[key] == pytest.approx(whole.summary[key], rel=tolerance)
    assert run.summary["water_balance"] < 1e-9


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def start(hdgflow, *settings, ranks=1):
    """Starts or restarts the flood in the folder `out`."""
    (hdgflow.folder / "flood.yaml").write_text(FLOOD)
    overrides = [word for setting in settings for word in ("--set", setting)]
    return hdgflow.start("run", "flood.yaml", "--output", "out", "--restart", *overrides,
                         ranks=ranks)


def wait_for(process, text):
    for line in process.stdout:
        if text in line:
            return
    pytest.fail(f"the run ended without printing {text!r}: {process.stderr.read()}")


@pytest.mark.parametrize("first, second, days", [(1, 3, 50), (4, 2, 80)])
def test_a_finished_run_is_extended_on_other_ranks(hdgflow, first, second, days):
    whole = hdgflow.run(FLOOD)
    hdgflow.run(FLOOD, f"time.end={days} day", output="out", ranks=first)
    run = hdgflow.run(FLOOD, output="out", flags=RESTART, ranks=second)
    assert run.summary["first_step"] == days // 10
    assert_same_results(run, whole)
    assert_same_results(hdgflow.run(FLOOD, output="out", flags=RESTART), whole)


@pytest.mark.parametrize("first, second, settings", [
    (1, 3, []), (3, 2, GRAVITY_3D), (2, 1, ["degree=2", "time.scheme=sdirk2"])])
def test_a_run_in_three_dimensions_is_extended_on_other_ranks(hdgflow, first, second, settings):
    settings = [crooked_box(hdgflow.folder, [60, 45, 12]), *settings]
    whole = hdgflow.run(FLOOD_3D, *settings)
    hdgflow.run(FLOOD_3D, *settings, "time.end=30 day", output="out", ranks=first)
    run = hdgflow.run(FLOOD_3D, *settings, output="out", flags=RESTART, ranks=second)
    assert run.summary["first_step"] == 3
    assert_same_results(run, whole)

    # Rows of cells, and of traces in the cells' own coordinates, do not depend on the ranks.
    ours, theirs = (read_records(one.folder / "checkpoint") for one in [run, whole])
    assert theirs["cells"].shape == (12, 4)
    for name in ["cells", "saturation", "saturation_traces"]:
        assert ours[name] == pytest.approx(theirs[name], abs=1e-5), name


@pytest.mark.parametrize("timing", ["{end: 120 day, step: 20 day}", "{end: 50 day}",
                                    "{end: 50 day, scheme: sdirk2}"])
def test_a_chain_of_runs_at_the_wall_limit_reaches_the_end(hdgflow, timing):
    whole = hdgflow.run(FLOOD, f"time={timing}")
    for step in range(1, 5):
        run = hdgflow.run(FLOOD, f"time={timing}", "output.wall_limit=1e-6", output="out",
                          flags=RESTART, status=3)
        assert (run.summary["status"], run.summary["steps"]) == ("stopped", step)
        assert "wall-clock limit" in run.process.stderr
    assert_same_results(hdgflow.run(FLOOD, f"time={timing}", output="out", flags=RESTART), whole)


@pytest.mark.parametrize("number, ranks", [(signal.SIGUSR1, 2), (signal.SIGTERM, 1),
                                           (signal.SIGINT, 1)])
def test_a_signal_stops_the_run_with_a_checkpoint(hdgflow, number, ranks):
    step = ["time.step=1 h", "output.every=1e9 day"]
    with start(hdgflow, *step, "time.end=1e6 day", ranks=ranks) as process:
        wait_for(process, "step 1 ")
        process.send_signal(number)
        assert process.wait(timeout=60) == 3
        assert process.stderr.read().count("--restart continues") == 1
    stopped = Results(hdgflow.folder / "out").summary
    assert stopped["status"] == "stopped" and stopped["steps"] > 0
    run = hdgflow.run(FLOOD, *step, f"time.end={stopped['steps'] + 2} h", output="out",
                      flags=RESTART)
    assert run.summary["first_step"] == stopped["steps"]
    assert run.history["step"] == list(range(1, stopped["steps"] + 3))


def test_kill_at_many_moments(hdgflow):
    settings = ["time.step=1 day", "output.every=2 day", "output.checkpoint_every=3"]
    whole = hdgflow.run(FLOOD, *settings)
    pace = whole.summary["seconds"]["total"] / 120
    kills = 0
    for attempt, delay in enumerate(np.random.default_rng(1).uniform(0, 7 * pace, 30)):
        with start(hdgflow, *settings) as process:
            wait_for(process, "cells of degree")
            if attempt % 10 == 5:  # so that the run gets on, however busy the machine is
                for _ in range(4):
                    process.stdout.readline()
            time.sleep(delay)
            process.kill()
            kills += process.wait() == -signal.SIGKILL
    run = hdgflow.run(FLOOD, *settings, output="out", flags=RESTART, ranks=2)
    assert kills > 0 and run.summary["first_step"] > 0
    assert_same_results(run, whole)


def test_a_full_disk_leaves_the_last_checkpoint(hdgflow):
    whole = hdgflow.run(FLOOD)
    hdgflow.run(FLOOD, "time.end=30 day", output="start")
    sizes = {path.stat().st_size for path in whole.folder.iterdir()}
    for size in sorted(sizes):
        def limit_files():
            resource.setrlimit(resource.RLIMIT_FSIZE, (size - 100, size - 100))
        folder = shutil.copytree(hdgflow.folder / "start", hdgflow.folder / f"limit{size}")
        failed = hdgflow.run(FLOOD, output=folder, flags=RESTART, status=1, preexec_fn=limit_files)
        assert failed.process.stderr.count("hdgflow: error: cannot write") == 1
        assert not list(folder.glob("*.part"))
        run = hdgflow.run(FLOOD, output=folder, flags=RESTART)
        assert run.summary["first_step"] >= 3
        assert_same_results(run, whole)


def test_a_folder_that_cannot_be_written_is_reported(hdgflow):
    (hdgflow.folder / "file").write_text("mine")
    for output, ranks in [("file", 1), ("file/below", 2)]:
        run = hdgflow.run(FLOOD, output=output, ranks=ranks, status=1)
        assert run.process.stderr.count("Not a directory") == 1
    assert (hdgflow.folder / "file").read_text() == "mine"


def test_a_checkpoint_that_does_not_fit_is_refused_and_nothing_changes(hdgflow):
    folder = hdgflow.run(FLOOD, output="out").folder
    before = contents(folder)
    for setting, message in [("mesh.cells=[6,5]", "another mesh, of 24 cells; this one has 30"),
                             ("mesh.cells=[4,6]", "another mesh"),
                             ("mesh.size=[60, 40.001]", "another mesh"),
                             ("degree=2", "it has degree 1"),
                             ("rock.porosity=0.3", "it has porosity 0.25"),
                             ("boundary.top={pressure: 1e6}", "other boundaries or wells"),
                             ("time.end=50 day", "beyond time.end"),
                             ("degree=banana", "degree")]:
        refused = hdgflow.run(FLOOD, setting, output="out", flags=RESTART, status=2)
        assert message in refused.process.stderr
        assert contents(folder) == before
    (folder / "checkpoint").write_bytes(before["checkpoint"][:-9])
    refused = hdgflow.run(FLOOD, output="out", flags=RESTART, status=2, ranks=2)
    assert refused.process.stderr.count("checkpoint: it is damaged") == 1


def test_a_checkpoint_of_another_dimension_or_height_is_refused(hdgflow):
    solid = [FLOOD_3D, "mesh.cells=[4,3,2]", "time.end=10 day"]
    hdgflow.run(FLOOD, "time.end=10 day", output="flat")
    hdgflow.run(*solid, output="solid")
    for case, output, message in [(solid, "flat", "another mesh, in 2 dimensions; this one has 3"),
                                  ([FLOOD], "solid", "in 3 dimensions; this one has 2"),
                                  ([*solid, "mesh.size=[60,45,12.001]"], "solid", "another mesh")]:
        assert message in hdgflow.run(*case, output=output, flags=RESTART, status=2).process.stderr


def test_a_new_run_moves_earlier_results_aside(hdgflow):
    folder = hdgflow.run(FLOOD, output="out").folder
    before = contents(folder)
    (folder / "notes.txt").write_text("mine")
    for number in [1, 2]:
        run = hdgflow.run(FLOOD, "time.end=10 day", output="out", flags=["--quiet"])
        assert f"moved the earlier results to {folder}/previous-{number}" in run.process.stderr
    assert contents(folder / "previous-1") == before
    assert run.history["step"] == [1] and (folder / "notes.txt").exists()


def read_records(path):
    """A checkpoint, read by the layout in docs/checkpoints.md."""
    data = path.read_bytes()
    magic, version, cells, count = struct.unpack_from("<16s3q", data)
    assert (magic, version) == (b"hdgflow restart\n", 1)
    assert data[-4:] == struct.pack("<I", zlib.crc32(data[:-4]))
    records, offset = {}, 40
    for _ in range(count):
        name, per_cell, width = struct.unpack_from("<32s2q", data, offset)
        rows = cells if per_cell else 1
        values = np.frombuffer(data, "<f8", rows * width, offset + 48)
        records[name.rstrip(b"\0").decode()] = values.reshape(rows, width)
        offset += 48 + values.nbytes
    assert offset + 4 == len(data)
    return records


def test_a_checkpoint_of_format_1_opens(hdgflow, root):
    folder = shutil.copytree(root / "tests/system/data/format1", hdgflow.folder / "old")
    stored = read_records(folder / "checkpoint")["saturation"].mean(axis=1)
    opened = hdgflow.run(folder / "case.yaml", output=folder, flags=RESTART)
    assert opened.cells["saturation"] == pytest.approx(stored, rel=1e-12)
    assert opened.summary["wells"]["P1"]["fluid_in"] == pytest.approx(-1e-5 * 20 * 86400)
    assert "lacks rows" in opened.process.stderr

    run = hdgflow.run(folder / "case.yaml", "time.end=40 day", output=folder, flags=RESTART,
                      ranks=2)
    whole = hdgflow.run(folder / "case.yaml", "time.end=40 day")
    assert run.summary["first_step"] > 0 and run.summary["water_balance"] < 1e-9
    assert run.summary["water_gained"] == pytest.approx(whole.summary["water_gained"], rel=0.02)
