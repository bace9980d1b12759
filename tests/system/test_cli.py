"""The command line: help, mistakes, threads and progress."""
import os
import pty
import re

import pytest

from floods import FLOOD, LINEAR


def test_version_and_help_are_printed_once(hdgflow):
    assert re.fullmatch(r"hdgflow \d+\.\d+\.\d+\n", hdgflow("--version", ranks=2).stdout)
    everything = hdgflow("--help").stdout
    for command in ["run", "check", "verify", "count", "partition", "bench"]:
        assert f"  hdgflow {command} " in everything
    run_only = hdgflow("run", "--help").stdout
    assert "--restart" in run_only and "--degree" not in run_only


@pytest.mark.parametrize("words, message", [
    ("", "no command given"),
    ("simulate", "unknown command 'simulate'"),
    ("run", "run needs CASE.yaml"),
    ("run a.yaml b.yaml", "unexpected argument 'b.yaml'"),
    ("run a.yaml --degree 2", "run has no option '--degree'"),
    ("run a.yaml --output --quiet", "--output needs a value"),
    ("run a.yaml --quiet=yes", "--quiet takes no value"),
    ("run a.yaml --set degree", "it must be KEY=VALUE"),
    ("count --degree=17", "--degree is '17'; it must be a whole number from 0 to 16"),
    ("count --cells 99999999999999999999", "whole number from 1"),
    ("count --cells 4x", "--cells is '4x'"),
    ("verify manu", "verify does not know 'manu'"),
    ("partition a.yaml", "partition needs --parts"),
])
def test_mistakes_are_explained(hdgflow, words, message):
    assert message in hdgflow.refuses(*words.split())


def test_many_ranks_give_one_message(hdgflow):
    assert "missing.yaml" in hdgflow.refuses("run", "missing.yaml", ranks=3)
    assert not (hdgflow.folder / "output").exists()


def test_threads_follow_the_cpus(hdgflow):
    cpus = sorted(os.sched_getaffinity(0))[:2]
    confined = {"preexec_fn": lambda: os.sched_setaffinity(0, cpus)}
    for ranks, threads in [(1, len(cpus)), (2, 1)]:
        run = hdgflow.run(LINEAR, threads=None, ranks=ranks, **confined)
        assert run.summary["threads"] == threads and "warning" not in run.process.stderr
    pinned = hdgflow.run(LINEAR, threads=len(cpus), env={"OMP_PLACES": "threads"}, **confined)
    assert "warning" not in pinned.process.stderr
    crowded = hdgflow.run(LINEAR, threads=3, **confined)
    assert f"warning: 3 threads outnumber the {len(cpus)} CPU" in crowded.process.stderr


def test_a_log_gets_plain_lines(hdgflow):
    log = hdgflow.run(FLOOD, ranks=2, env={"TERM": "xterm"}).process.stdout
    assert "\x1b" not in log and log.count("100%  step 12 ") == 1 and " 50%  step 6 " in log
    quiet = hdgflow.run(FLOOD, flags=["--quiet"]).process
    assert quiet.stdout == quiet.stderr == ""


def test_the_time_left_is_not_guessed_from_the_first_short_steps(hdgflow):
    run = hdgflow.run(FLOOD, "time={end: 120 day, step: 2 day}")
    assert "failed" not in run.process.stdout and "too long" not in run.process.stdout
    first, *later = [line for line in run.process.stdout.splitlines() if "%  step" in line]
    assert "left" not in first and len(later) == 20 and all(" left" in line for line in later)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_terminal_gets_a_bar(hdgflow, ranks):
    screen, terminal = pty.openpty()
    hdgflow.run(FLOOD, ranks=ranks, stdout=terminal, env={"TERM": "xterm"})
    shown = os.read(screen, 1 << 16).decode()
    os.close(terminal)
    os.close(screen)
    assert re.search(r"\r\[#-{19}\] +8% +\d+ s left", shown) and f"\r[{'#' * 20}] 100%" in shown


def test_a_run_outlives_the_reader_of_its_log(hdgflow):
    reader, writer = os.pipe()
    os.close(reader)
    assert hdgflow.run(LINEAR, stdout=writer).summary["status"] == "finished"
    os.close(writer)
