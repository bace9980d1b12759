"""Compressible fluids and rock, against exact solutions."""
import math

import numpy as np
import pytest

BAR, DAY, MD = 1e5, 86400, 9.869232667160130e-16

TANK = """
mesh: {cells: [3, 3], size: [90, 90], thickness: 10}
degree: 1
rock: {permeability: 50 D, porosity: 0.2, compressibility: 5e-5 /bar, reference_pressure: 100 bar}
fluid:
  water_viscosity: 0.5 cP
  water_pvt: {reference_pressure: 250 bar, volume_factor: 1.03, compressibility: 4e-5 1/bar}
  oil_pvt: {table: [[50 bar, 1.25, 1 cP], [200 bar, 1.2, 2 cP], [400 bar, 1.18, 3 cP]]}
  corey: {water_exponent: 2, oil_exponent: 2, water_residual: 0.3}
initial: {saturation: 0.2, pressure: 300 bar}
wells:
  P: {at: [45, 45], radius: 0.1, oil_rate: -4 m3/day}
time: {end: 100 day}
"""
SOLID = ["mesh={cells: [3, 3, 2], size: [90, 90, 10]}"]

FLOOD = """
mesh: {cells: [5, 4, 3], size: [150, 120, 12], distort: 0.1}
degree: 1
gravity: [0, 0, -9.81]
rock:
  permeability: {lognormal: {median: 200 mD, sigma: 1, correlation_length: 40, seed: 3}}
  porosity: 0.2
  compressibility: 5e-5 /bar
  reference_pressure: 200 bar
fluid:
  water_viscosity: 0.5 cP
  water_density: 1020
  oil_density: 850
  water_pvt: {reference_pressure: 200 bar, volume_factor: 1.03, compressibility: 4e-5 /bar}
  oil_pvt: {table: [[50 bar, 1.25, 1 cP], [200 bar, 1.2, 2 cP], [400 bar, 1.18, 3 cP]]}
  brooks_corey: {lambda: 2, entry_pressure: 2 kPa, water_residual: 0.15, oil_residual: 0.2}
initial: {equilibrium: {contact: 2, datum: 10, pressure: 220 bar, capillary_pressure: 3 kPa}}
wells:
  I: {at: [15, 15], radius: 0.1, kind: injector, water_rate: 50 m3/day, pressure_limit: 400 bar}
  P:
    at: [135, 105]
    radius: 0.1
    kind: producer
    oil_rate: -35 m3/day
    liquid_rate: -55 m3/day
    pressure_limit: 120 bar
time: {end: 500 day, steps: 40}
"""


def growth(x):
    return 1 + x + x * x / 2


def pores(p):
    return growth(5e-5 * (p - 100))


def water_shrinkage(p):
    return growth(4e-5 * (p - 250)) / 1.03


def oil_shrinkage(p):
    return np.interp(p, [50, 200, 400], [1 / 1.25, 1 / 1.2, 1 / 1.18])


def tank_oil(p):
    """What the tank holds at p bar, if its water stays."""
    water = 0.2 * pores(300) * water_shrinkage(300) / water_shrinkage(p)
    return 16200 * (pores(p) - water) * oil_shrinkage(p)


def column(results, name):
    return np.array(results.history[name])


@pytest.mark.parametrize("settings", [[], SOLID + ["time.steps=20"]])
def test_a_closed_tank_follows_its_material_balance(hdgflow, settings):
    results = hdgflow.run(TANK, *settings)
    time, pressure = column(results, "time"), column(results, "mean_pressure") / BAR
    assert pressure[-1] < 150
    assert column(results, "wells.P.surface_oil_rate") == pytest.approx(-4 / DAY, rel=1e-3)
    grid = np.linspace(50, 300, 2501)
    exact = np.interp(tank_oil(300) - 4 * time / DAY, tank_oil(grid), grid)
    assert np.median(abs(pressure - exact)) < 0.02
    assert pressure[-1] == pytest.approx(exact[-1], abs=0.02)
    cells = {name: np.array(values) for name, values in results.cells.items()}
    p, s = cells["pressure"] / BAR, cells["saturation"]
    assert s * pores(p) * water_shrinkage(p) == pytest.approx(
        0.2 * pores(300) * water_shrinkage(300), rel=1e-5)
    assert results.summary["water_balance"] < 1e-10
    assert results.summary["oil_balance"] < 1e-5


def exponential_integral(x):
    t = np.linspace(math.log(x), math.log(x + 40), 20001)
    return np.exp(-np.exp((t[1:] + t[:-1]) / 2)).sum() * (t[1] - t[0])


THEIS = """
mesh: {cells: [15, 15], size: [1500, 1500], thickness: 10}
degree: 2
rock: {permeability: 100 mD, porosity: 0.2, compressibility: 6e-5 /bar, reference_pressure: 200 bar}
fluid:
  water_viscosity: 1 cP
  oil_viscosity: 5 cP
  water_pvt: {reference_pressure: 200 bar, compressibility: 4e-5 /bar}
  corey: {water_exponent: 2, oil_exponent: 2}
initial: {saturation: 1, pressure: 200 bar}
wells:
  P: {at: [750, 750], radius: 0.1, water_rate: -20 m3/day}
time: {end: 1 day}
output: {lines: {out: {from: [900, 750], to: [1100, 750], points: 5}}}
"""


@pytest.mark.parametrize("settings", [[], [
    "mesh={cells: [15, 15, 1], size: [1500, 1500, 10]}", "degree=1", "time.steps=60",
    "output.lines.out={from: [950, 750, 5], to: [1050, 750, 5], points: 2}"]])
@pytest.mark.long
def test_the_drawdown_is_that_of_theis(hdgflow, settings):
    def drawdown(r, t):
        diffusivity = 100 * MD / (1e-3 * 0.2 * 1e-9)
        scale = 20 / DAY * 1e-3 / (4 * math.pi * 100 * MD * 10)
        return scale * exponential_integral(r * r / (4 * diffusivity * t))

    results = hdgflow.run(THEIS, *settings)
    for t, p in zip(column(results, "time"), column(results, "wells.P.pressure")):
        if t > 0.2 * DAY:
            assert 200 * BAR - p == pytest.approx(drawdown(0.1, t), rel=0.01)
    line = results.table("line_out.csv")
    for t, x, p in zip(line["time"], line["x"], line["pressure"]):
        if t > 0:
            assert 200 * BAR - p == pytest.approx(drawdown(x - 750, t), rel=0.03)
    assert results.summary["saturation"]["min"] > 1 - 1e-6


def test_steps_follow_a_decline_in_which_no_water_moves(hdgflow):
    """A tank empties through a well at a fixed pressure, with a decay time that a run finds."""
    case = TANK.replace("oil_rate: -4 m3/day", "pressure: 299 bar, skin: 1e5")
    results = hdgflow.run(case, "time={end: 100 day, max_step: 100 day}")
    time, excess = column(results, "time"), column(results, "mean_pressure") / BAR - 299
    rate = -column(results, "wells.P.surface_oil_rate")
    decay_time = (tank_oil(300) - tank_oil(299)) * excess[0] / rate[0]
    assert 3 * decay_time < time[-1]
    assert excess == pytest.approx(np.exp(-time / decay_time), abs=0.02)
    assert len(time) < 200


def test_an_equilibrium_has_its_pressure_at_the_datum_and_stays(hdgflow):
    results = hdgflow.run(FLOOD, "wells=null", "mesh.distort=0", "time.steps=3",
                          "output.times=[500 day]")
    first, last = results.table("cells_0000.csv"), results.table("cells_0001.csv")
    z = np.array(first["z"])
    oil = 850 * oil_shrinkage(220) * 9.81
    water = 1020 * growth(4e-5 * 20) / 1.03 * 9.81
    above = z > 4
    assert np.array(first["oil_pressure"])[above] == pytest.approx(
        220 * BAR + oil * (10 - z[above]), abs=5)
    assert first["pressure"] == pytest.approx(220 * BAR + oil * 8 - 3e3 + water * (2 - z), abs=5)
    assert last["pressure"] == pytest.approx(first["pressure"], abs=0.1)
    assert last["saturation"] == pytest.approx(first["saturation"], abs=1e-8)


def shares_of_limits(results, most_oil):
    oil = -column(results, "wells.P.surface_oil_rate") * DAY
    liquid = oil - column(results, "wells.P.surface_water_rate") * DAY
    return np.array([oil / most_oil, liquid / 55, 120 * BAR / column(results, "wells.P.pressure")])


@pytest.mark.parametrize("seed", range(4, 8))
def test_a_producer_keeps_its_oil_limit_while_water_cones(hdgflow, seed):
    results = hdgflow.run(FLOOD, "wells.P.oil_rate=-29 m3/day",
                          f"rock.permeability.lognormal.seed={seed}")
    assert shares_of_limits(results, 29).max(axis=0) == pytest.approx(1, abs=3e-3)


def test_a_flood_keeps_its_limits_and_both_fluids(hdgflow):
    results = hdgflow.run(FLOOD, "wells.P.oil_rate=-31 m3/day")
    shares = shares_of_limits(results, 31)
    assert shares.max(axis=0) == pytest.approx(1, abs=3e-3)
    assert np.bincount(shares.argmax(axis=0), minlength=3).min() >= 2, "each limit has its turn"
    assert column(results, "wells.I.surface_water_rate") == pytest.approx(50 / DAY, rel=1e-3)
    assert results.summary["water_balance"] < 1e-10
    assert results.summary["oil_balance"] < 1e-4


def test_a_restart_on_other_ranks_goes_on_as_before(hdgflow):
    tight = ["time={end: 100 day, step: 10 day}", "solver.pressure_tolerance=1e-9",
             "solver.newton_tolerance=1e-8"]
    whole = hdgflow.run(FLOOD, *tight)
    hdgflow.run(FLOOD, *tight, "time.end=50 day", output="parts", threads=2)
    parts = hdgflow.run(FLOOD, *tight, output="parts", flags=["--restart"], ranks=3)
    for name in "mean_pressure", "wells.P.surface_oil_in", "wells.I.pressure", "surface_water":
        assert column(parts, name) == pytest.approx(column(whole, name), rel=1e-6)


@pytest.mark.parametrize("settings, words", [
    (["rock.compressibility=6e-5 /bar"], "must stay the same"),
    (["rock={permeability: 1 D, porosity: 0.2}", "initial.pressure=null", "wells.P.oil_rate=null",
      "wells.P.rate=0", "fluid={water_viscosity: 1 cP, oil_viscosity: 1 cP, brooks_corey: "
      "{lambda: 2}}"], "of a compressible case")])
def test_a_restart_cannot_change_what_the_rock_holds(hdgflow, settings, words):
    hdgflow.run(TANK, "time={end: 1 day, steps: 1}", output="out")
    refused = hdgflow.run(TANK, *settings, output="out", flags=["--restart"], status=2)
    assert words in refused.process.stderr


@pytest.mark.parametrize("key", ["pressure", "oil_pressure"])
def test_the_initial_pressure_may_be_a_field_of_either_fluid(hdgflow, tmp_path, key):
    given = 200 + np.arange(9.0)
    np.save(tmp_path / "p.npy", given.reshape(3, 3))
    results = hdgflow.run(
        TANK, f"initial={{saturation: 0.5, {key}: {{file: {tmp_path}/p.npy, unit: bar}}}}",
        "fluid.brooks_corey={lambda: 2, entry_pressure: 1 bar}", "time={end: 1 s, steps: 1}",
        "output.times=[1 s]")
    start = results.table("cells_0000.csv")
    assert start[key] == pytest.approx(given * BAR, abs=1)
    assert np.subtract(start["oil_pressure"], start["pressure"]) == pytest.approx(BAR * 2**0.5)


@pytest.mark.parametrize("settings, conveyance", [
    ([], lambda p: np.interp(p, [50, 200, 400], [1 / 1.25, 1 / 2.4, 1 / 3.54])),
    (["fluid.oil_viscosity=2 cP", "fluid.oil_pvt={reference_pressure: 100 bar, volume_factor: 1.1,"
      " compressibility: 2e-4 /bar, viscosibility: 1e-3 /bar}"],
     lambda p: growth(-8e-4 * (p - 100)) / 2.2)])
def test_boundaries_count_at_the_surface_and_viscosity_follows_pressure(hdgflow, settings,
                                                                        conveyance):
    """In steady flow of oil alone, the rate is the integral of 1 / (B mu) over the pressure."""
    results = hdgflow.run(
        TANK, "wells=null", "mesh={cells: [24], size: [90]}", "rock.permeability=100 mD",
        "boundary={left: {pressure: 350 bar, saturation: 0.2}, right: {pressure: 100 bar}}",
        "degree=2", "time={end: 20 day, steps: 20}", *settings)
    exact = 100 * MD * conveyance(np.linspace(100, 350, 2501)).mean() / 1e-3 * 250 * BAR / 90
    rates = [results.summary["boundaries"][side]["surface_oil_rate"] for side in ("left", "right")]
    assert rates[0] == pytest.approx(exact, rel=0.01)
    assert rates[1] == pytest.approx(-rates[0], rel=1e-4)


def test_volume_factors_alone_only_scale_the_rates(hdgflow):
    wells = "wells={I: {at: [15, 15], radius: 0.1, %s}, P: {at: [75, 75], radius: 0.1, " \
            "pressure: 290 bar}}"
    common = ["rock={permeability: 100 mD, porosity: 0.2}", "time.steps=10", "fluid.oil_pvt=null",
              "fluid.oil_viscosity=2 cP", "initial.saturation=0.3", "gravity=[0, -1e-9]",
              "fluid.water_density=1000", "fluid.oil_density=800"]
    plain = hdgflow.run(TANK, *common, wells % "rate: 60 m3/day", "fluid.water_pvt=null",
                        "initial.pressure=null")
    scaled = hdgflow.run(TANK, *common, wells % "water_rate: 50 m3/day",
                         "fluid.water_pvt={reference_pressure: 1 bar, volume_factor: 1.2}")
    assert scaled.cells["saturation"] == pytest.approx(plain.cells["saturation"], abs=1e-3)
    assert scaled.summary["wells"]["P"]["surface_water_in"] == pytest.approx(
        plain.summary["wells"]["P"]["water_in"] / 1.2, rel=1e-3)


def test_steps_land_on_report_times(hdgflow):
    results = hdgflow.run(TANK, "time.steps=4", "output.times=[1 day, 50 day, 61 day, 200 day]")
    assert column(results, "time") / DAY == pytest.approx([1, 25, 50, 61, 75, 100])
    assert len(list(results.folder.glob("cells_*.csv"))) == 4
    assert np.mean(results.table("cells_0003.csv")["oil_pressure"]) == pytest.approx(
        column(results, "mean_pressure")[3])


@pytest.mark.parametrize("settings, status, words", [
    (["initial.pressure=null"], 2, "pressure"),
    (["rock.compressibility=5e-5"], 2, "out of range"),
    (["rock.compressibility=5e-5 bar"], 2, "one over a pressure"),
    (["fluid.oil_viscosity=1 cP"], 2, "gives the viscosity"),
    (["fluid.oil_pvt.table.1.1=1.3"], 2, "would swell"),
    (["fluid.oil_pvt.table.1.0=40 bar"], 2, "must be above"),
    (["time.scheme=sdirk2"], 2, "only with euler"),
    (["wells.P.oil_rate=1 m3/day"], 2, "would inject oil"),
    (["wells.P.water_rate=1 m3/day"], 2, "one sign"),
    (["output.times=[2 day, 1 day]"], 2, "must be later"),
    (["wells.P={at: [45, 45], radius: 0.1, rate: -50 m3/day}", "time.steps=20"], 1,
     "pressure_limit")])
def test_bad_cases_are_refused(hdgflow, settings, status, words):
    assert words in hdgflow.run(TANK, *settings, status=status).process.stderr
