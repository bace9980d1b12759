"""Floods through sections of several rock types need no tuning, and no particular ranks."""
import shutil

import numpy as np
import pytest

from reservoirs import TIGHT, assert_sound, saturation
from sections import Dice, failed_solves, lenses, run_case, section

RESTART = ["--restart"]

# Water enters rock that holds none, and meets a finer rock and then a coarser one.
DRY = """
mesh: {cells: [6, 4], size: [48, 8]}
degree: 4
gravity: [0, -10]
rock:
  permeability: {lognormal: {median: 150 mD, sigma: 2, correlation_length: [9, 2], seed: 5}}
  porosity: 0.22
  regions:
    - {box: [16, 0, 32, 6], brooks_corey: {lambda: 0.6, entry_pressure: 9 kPa}}
    - {box: [32, 2, 48, 8], brooks_corey: {lambda: 0.9, entry_pressure: 1 kPa}}
fluid:
  water_viscosity: 1 cP
  oil_viscosity: 6 cP
  water_density: 1020
  oil_density: 820
  brooks_corey: {lambda: 0.8, entry_pressure: 3 kPa}
initial: {saturation: 0}
boundary: {left: {inject: 0.05 m/day}, right: {pressure: 100 bar, datum: 0}}
time: {end: 150 day}
"""


def flooded(seed):
    """Cells 10 to 40 times as long as high. A well injects 0.6 pore volumes."""
    dice = Dice(seed)
    size, entry_pressure, end = [dice.scale(200, 800), 12], dice.scale(1e3, 1e4), 2e8
    case = section(dice, [10, 6], size, entry_pressure)
    case["degree"] = dice.pick(1, 2)
    case["rock"]["regions"] = lenses(dice, size, entry_pressure, 3)
    wells = {"in": {"at": [0.05 * size[0], dice.pick(1, 5, 9)], "radius": 0.05,
                    "rate": 0.6 * 0.22 * size[0] * size[1] / end},
             "out": {"at": [0.95 * size[0], dice.pick(3, 7, 11)], "radius": 0.05,
                     "kind": "producer", "pressure": 1e7}}
    return {**case, "wells": wells, "initial": {"saturation": 0.2}, "time": {"end": end}}


def assert_easy(run, pressure_solves, newton):
    """No solve failed, and the mean step took at most so much work."""
    steps, iterations = run.summary["steps"], run.summary["iterations"]
    assert failed_solves(run) == 0
    assert iterations["pressure_solves"] <= pressure_solves * steps
    assert iterations["newton"] <= newton * steps
    assert_sound(run)


@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 2, 3, 4])
def test_a_thin_section_floods_in_its_own_steps_or_long_ones(hdgflow, seed):
    own = run_case(hdgflow, flooded(seed))
    assert own.summary["steps"] < 400
    assert_easy(own, pressure_solves=3, newton=10)

    long = run_case(hdgflow, flooded(seed), "time.steps=12")
    assert_easy(long, pressure_solves=8, newton=50)
    assert np.abs(saturation(long) - saturation(own)).mean() < 0.03


@pytest.mark.long
@pytest.mark.parametrize("seed, ranks, threads", [(5, 2, 1), (6, 3, 1), (7, 4, 1), (8, 1, 2)])
def test_ranks_and_threads_agree(hdgflow, seed, ranks, threads):
    alone = run_case(hdgflow, flooded(seed), TIGHT, "time.steps=30")
    shared = run_case(hdgflow, flooded(seed), TIGHT, "time.steps=30", ranks=ranks, threads=threads)
    assert saturation(shared) == pytest.approx(saturation(alone), abs=1e-6)
    assert_easy(shared, pressure_solves=5, newton=25)


@pytest.mark.long
def test_a_coupling_tolerance_fails_no_solves(hdgflow):
    run = run_case(hdgflow, flooded(1), "degree=1", "time.end=5e7", "time.coupling_tolerance=1e-3")
    assert_easy(run, pressure_solves=8, newton=20)


def test_a_restart_agrees(hdgflow):
    case = {**flooded(9), "time": {"end": 2e8, "step": 5e6}}
    half = run_case(hdgflow, case, "time.end=1e8")
    continued = run_case(hdgflow, case, output=half.folder, flags=RESTART)
    assert continued.summary["first_step"] == 20
    assert saturation(continued) == pytest.approx(saturation(run_case(hdgflow, case)), abs=2e-3)
    assert_sound(continued)


@pytest.mark.long
def test_a_front_crosses_rock_types_in_dry_rough_rock(hdgflow):
    run = hdgflow.run(DRY)
    assert run.summary["steps"] < 400
    assert_easy(run, pressure_solves=3, newton=12)
    assert saturation(run)[np.array(run.cells["x"]) > 32].max() > 0.3
    linear, quadratic = (np.abs(saturation(hdgflow.run(DRY, f"degree={degree}"))
                                - saturation(run)).mean() for degree in (1, 2))
    assert quadratic < 0.7 * linear


def test_a_checkpoint_from_before_the_subcells_continues(hdgflow, root):
    folder = shutil.copytree(root / "tests/system/data/format1-gravity", hdgflow.folder / "old")
    case, stored = folder / "case.yaml", np.loadtxt(folder / "saturation.txt")
    opened = hdgflow.run(case, output=folder, flags=RESTART)
    assert saturation(opened) == pytest.approx(stored, abs=1e-12)

    continued = hdgflow.run(case, "time.end=120 day", output=folder, flags=RESTART, ranks=2)
    whole = hdgflow.run(case, "time.end=120 day")
    assert continued.summary["first_step"] > 0 and failed_solves(continued) == 0
    assert np.abs(saturation(whole) - stored).mean() > 0.05
    assert np.abs(saturation(continued) - saturation(whole)).mean() < 0.01
    assert_sound(continued)
