"""An equilibrium must not drift, and a seal must hold until its entry pressure is reached."""
import numpy as np
import pytest

from reservoirs import assert_sound, root_of, saturation
from sections import WATER_DENSITY, YEAR, Dice, failed_solves, lenses, run_case, section

pytestmark = pytest.mark.long

INSTANT = "time={end: 1, steps: 1}"

# 12 m of sand under 6 m of shale. The fluids' weights differ by 2500 Pa/m.
TRAP = """
mesh: {cells: [2, 9], size: [8, 18]}
degree: 1
gravity: [0, -10]
rock:
  permeability: 350 mD
  porosity: 0.24
  regions:
    - {box: [0, 12, 8, 18], permeability: 0.5 mD, saturation: 1,
       brooks_corey: {entry_pressure: 1.4 bar}}
fluid:
  water_viscosity: 0.8 cP
  oil_viscosity: 3 cP
  water_density: 1020
  oil_density: 770
  brooks_corey: {lambda: 2, entry_pressure: 3 kPa}
initial: {saturation: 0.45}
time: {end: 15 year}
"""

# The saturation falls in a straight line, from 1 at the contact to 0.25 at 3.6 m above it.
FRINGE = """
mesh: {cells: [2, 10], size: [150, 25]}
degree: 1
gravity: [0, -10]
rock: {permeability: 350 mD, porosity: 0.24}
fluid:
  water_viscosity: 0.8 cP
  oil_viscosity: 3 cP
  water_density: 1020
  oil_density: 770
  table: {file: fringe.swof, pressure_unit: kPa}
initial: {equilibrium: {contact: 10.8}}
time: {end: 100 year}
"""
FRINGE_TABLE = """SWOF
0.25  0     1     9
0.5   0.09  0.45  6
0.75  0.4   0.1   3
1     1     0     0 /
"""


def column(run, name):
    return np.array(run.cells[name])


def oil_in_shale(run):
    return 1 - saturation(run)[column(run, "y") > 12]


def assert_quiet(run):
    assert run.summary["steps"] < 200
    assert run.summary["failed_steps"] == 0
    assert_sound(run)


@pytest.mark.parametrize("setting", ["degree=1", "degree=2", "degree=3", "mesh.cells=[2, 24]",
                                     "time.end=1000 year", "rock.regions.0.permeability=120 mD"])
def test_a_caprock_lets_no_oil_in(hdgflow, setting):
    run = hdgflow.run(TRAP, setting)
    assert oil_in_shale(run).max() < 1e-6
    assert saturation(run).min() < 0.2, "the oil should have gathered beneath it"
    assert failed_solves(run) == 0
    assert_sound(run)


@pytest.mark.parametrize("degree", [1, 3])
@pytest.mark.parametrize("strength", [0.85, 1.02])
def test_a_caprock_breaks_at_its_entry_pressure(hdgflow, degree, strength):
    """`strength` is that pressure, over what the trapped oil would exert once it is at rest."""
    heights = 12 * (np.arange(6000) + 0.5) / 6000
    contact = root_of(
        lambda z: np.mean(np.maximum(2500 * (heights - z) / 3000, 1)**-2) - 0.45, -50, 12)
    run = hdgflow.run(
        TRAP, f"degree={degree}", "time.end=1000 year", "rock.regions.0.permeability=120 mD",
        f"rock.regions.0.brooks_corey.entry_pressure={strength * 2500 * (12 - contact)}")
    escaped = oil_in_shale(run).max()
    assert escaped < 1e-6 if strength > 1 else escaped > 1e-3
    assert_sound(run)


@pytest.fixture
def fringe(hdgflow):
    """Writes the table, and gives the exact mean saturation of each row of cells."""
    (hdgflow.folder / "fringe.swof").write_text(FRINGE_TABLE)
    heights = 25 * (np.arange(10000) + 0.5) / 10000
    return np.interp(heights, [10.8, 14.4], [1, 0.25]).reshape(10, -1).mean(1)


def rows_of(run):
    return (column(run, "y") / 2.5).astype(int)


def test_a_fringe_that_is_given_by_its_means_does_not_spread(hdgflow, fringe):
    rows = ", ".join(f"{{box: [0, {2.5 * i}, 150, {2.5 * (i + 1)}], saturation: {s:.9f}}}"
                     for i, s in enumerate(fringe))
    run = hdgflow.run(FRINGE, "initial.saturation=0.25", f"rock.regions=[{rows}]")
    assert saturation(run)[rows_of(run) > 5] == pytest.approx(0.25, abs=1e-3)
    assert saturation(run) == pytest.approx(fringe[rows_of(run)], abs=0.015)
    assert_quiet(run)


@pytest.mark.parametrize("degree", [1, 2, 4])
def test_a_fringe_that_starts_in_equilibrium_stays(hdgflow, fringe, degree):
    start, end = (hdgflow.run(FRINGE, f"degree={degree}", *time) for time in ([INSTANT], []))
    assert saturation(start) == pytest.approx(fringe[rows_of(start)], abs=0.015)
    assert saturation(end) == pytest.approx(saturation(start), abs=1e-3)
    assert_quiet(end)


def resting(seed):
    dice = Dice(seed)
    size, entry_pressure = [dice.scale(20, 400), 20], dice.scale(2e3, 1e4)
    case = section(dice, [5, 6], size, entry_pressure)
    case["rock"]["regions"] = lenses(dice, size, entry_pressure, 2)
    return {**case, "time": {"end": 100 * YEAR},
            "initial": {"equilibrium": {"contact": dice.between(1, 10), "pressure": 1.5e7}}}


def assert_stays(hdgflow, case, *settings, ranks=1):
    start = run_case(hdgflow, case, *settings, INSTANT)
    end = run_case(hdgflow, case, *settings, ranks=ranks)
    assert np.ptp(saturation(start)) > 0.1
    assert saturation(end) == pytest.approx(saturation(start), abs=1e-3)
    assert_quiet(end)
    return end


@pytest.mark.parametrize("seed, ranks", [(1, 1), (2, 1), (3, 1), (4, 1), (5, 1), (6, 2), (7, 3)])
def test_rocks_in_equilibrium_stay_at_rest(hdgflow, seed, ranks):
    case = resting(seed)
    run = assert_stays(hdgflow, case, ranks=ranks)
    gx, gy = case["gravity"]
    depth = gx * column(run, "x") + gy * column(run, "y")
    depth += 10 * case["initial"]["equilibrium"]["contact"]
    wet = saturation(run) > 0.5
    assert column(run, "pressure")[wet] == pytest.approx(1.5e7 + WATER_DENSITY * depth[wet],
                                                         abs=500)


@pytest.mark.parametrize("settings", [
    ("mesh.distort=0.25", "gravity=[0, -10]", "rock.regions=[]",
     "fluid.brooks_corey.entry_pressure=0"),
    ("mesh.distort=0", "gravity=[0.5, -10]", "rock.regions=[]",
     "fluid.brooks_corey.entry_pressure=0"),
    ("mesh.distort=0", "gravity=[0, -10]",
     "rock.regions=[{box: [30, 0, 70, 20], brooks_corey: {entry_pressure: 0}}]"),
], ids=["distorted", "dipping", "beside a fringe"])
def test_a_sharp_contact_stays_at_rest(hdgflow, settings):
    assert_stays(hdgflow, resting(1), "degree=2", "mesh.size=[100, 20]",
                 "initial.equilibrium.contact=8.9", *settings)


def test_a_dry_rock_stays_at_rest_beside_a_moist_one(hdgflow):
    """Near the top, the oil's buoyancy exceeds the highest capillary pressure on the right."""
    assert_stays(hdgflow, resting(1), "degree=1", "mesh={cells: [5, 6], size: [20, 20]}",
                 "gravity=[0, -10]", "initial.equilibrium.contact=11", "fluid.oil_density=700",
                 "fluid.brooks_corey={lambda: 0.6, entry_pressure: 600}",
                 "rock.regions=[{box: [8, 0, 20, 20], brooks_corey: {lambda: 2}}]")


def sealed(seed):
    """Oil spreads from the left beneath a seal, flat or domed, that is too strong for it."""
    dice = Dice(seed)
    length, entry_pressure = dice.scale(15, 200), dice.scale(500, 5000)
    case = section(dice, [6, 6], [length, 12], entry_pressure)
    fluid, (gx, gy) = case["fluid"], case["gravity"]
    buoyancy = (WATER_DENSITY - fluid["oil_density"]) * (gx * length - gy * 12)
    driest = (0.55 - 0.12) / (1 - 0.12)
    most = entry_pressure * driest**(-1 / fluid["brooks_corey"]["lambda"]) + buoyancy
    seal = {"permeability": dice.scale(1e-17, 1e-13), "saturation": 1,
            "brooks_corey": {"entry_pressure": dice.pick(1.5, 8) * most}}
    boxes = [[0, 8, length, 12]] + dice.pick([], [[length * 2 / 3, 4, length, 12]])
    case["rock"]["regions"] = [{"box": [0, 0, length / 2, 8], "saturation": 0.55},
                               *({"box": box, **seal} for box in boxes)]
    return {**case, "initial": {"saturation": 1}, "time": {"end": 200 * YEAR}}


def assert_holds(hdgflow, case, *settings, ranks=1):
    run = run_case(hdgflow, case, *settings, ranks=ranks)
    x, y = column(run, "x"), column(run, "y")
    for seal in case["rock"]["regions"][1:]:
        assert saturation(run)[(x > seal["box"][0]) & (y > seal["box"][1])].min() > 1 - 1e-6
    assert failed_solves(run) <= 0.01 * run.summary["steps"]
    assert_sound(run)


@pytest.mark.parametrize("seed, ranks", [(1, 1), (2, 1), (3, 1), (4, 1), (5, 2), (6, 4)])
def test_a_seal_holds_oil_that_spreads_beneath_it(hdgflow, seed, ranks):
    assert_holds(hdgflow, sealed(seed), ranks=ranks)


@pytest.mark.parametrize("seed", [7, 8, 9])
def test_a_seal_holds_in_long_steps(hdgflow, seed):
    assert_holds(hdgflow, sealed(seed), "time.steps=15")


@pytest.mark.parametrize("inlet, outlet", [("left", "right"), ("bottom", "top"), ("top", "bottom")])
def test_a_seal_holds_while_water_flows(hdgflow, inlet, outlet):
    assert_holds(hdgflow, sealed(10), "degree=1",
                 f"boundary.{inlet}={{pressure: 100.01 bar, datum: 0, saturation: 1}}",
                 f"boundary.{outlet}={{pressure: 100 bar, datum: 0, saturation: 1}}")
