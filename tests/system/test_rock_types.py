"""Curves and rock types against formulas, equilibrium and a similarity solution."""
import numpy as np
import pytest

from reservoirs import assert_sound, brooks_corey, root_of, saturation

pytestmark = pytest.mark.long

# A coarse rock on the left, and a fine one on the right.
ROCKS = """
mesh: {cells: [40], size: [2]}
degree: 2
rock:
  permeability: 4e-12
  porosity: 0.25
  regions: [{box: [1, 2], permeability: 1e-12, brooks_corey: {entry_pressure: 2000}}]
fluid:
  water_viscosity: 1 cP
  oil_viscosity: 1 cP
  brooks_corey: {lambda: 2, entry_pressure: 1000}
initial: {saturation: 0.5}
time: {end: 10 year}
"""
FLOOD = """
mesh: {cells: [12, 3], size: [12, 3], distort: 0.2}
degree: 2
rock: {permeability: 1e-12, porosity: 0.25}
fluid:
  water_viscosity: 1 cP
  oil_viscosity: 5 cP
  brooks_corey: {lambda: 2, entry_pressure: 5000, water_residual: 0.1, oil_residual: 0.2}
initial: {saturation: 0.2}
boundary: {left: {pressure: 1e5, saturation: 0.8}, right: {pressure: 0}}
time: {end: 6 day, steps: 20}
"""


def halves(left, right):
    return f"initial.saturation={left}", f"rock.regions.0.saturation={right}"


@pytest.mark.parametrize("degree, timing", [(0, "steps=20"), (1, "scheme=sdirk2"), (3, "steps=5")])
def test_two_rocks_reach_equal_capillary_pressure(hdgflow, degree, timing):
    run = hdgflow.run(ROCKS, f"degree={degree}", f"time.{timing}",
                      "mesh={cells: [6, 3], size: [2, 1]}", "rock.regions.0.box=[1, 0, 2, 1]",
                      "rock.regions.0.brooks_corey={lambda: 1, entry_pressure: 1500,"
                      " water_residual: 0.1}")
    s, fine = saturation(run), np.array(run.cells["x"]) > 1
    capillary = np.where(fine, 1500 * 0.9 / (s - 0.1), 1000 / s**0.5)
    assert capillary == pytest.approx(capillary.mean(), rel=0.005)
    assert np.ptp(run.cells["pressure"]) < 0.005 * capillary.mean()
    assert s.mean() == pytest.approx(0.5, abs=1e-10)
    assert_sound(run)


def test_a_fine_lens_soaks_up_water_until_the_pressures_are_equal(hdgflow):
    run = hdgflow.run(ROCKS, "degree=1", "mesh={cells: [6, 6], size: [2, 2], distort: 0.2}",
                      "rock.regions.0.box=[0.67, 0.67, 1.33, 1.33]", "initial.saturation=0.3")
    x, y = np.array(run.cells["x"]), np.array(run.cells["y"])
    entry_pressure = np.where(np.maximum(abs(x - 1), abs(y - 1)) < 0.33, 2000, 1000)
    capillary = entry_pressure / saturation(run)**0.5
    assert capillary == pytest.approx(capillary.mean(), rel=0.005)
    assert run.summary["steps"] < 300


def test_a_flood_passes_a_lens_whose_capillary_pressure_is_steep(hdgflow):
    """At the front's foot, both capillary pressures are vast. The flow must not feel that."""
    def flood(steps):
        return hdgflow.run(
            FLOOD, "degree=1", "mesh={cells: [10, 10], size: [200, 200]}",
            "rock={permeability: 1e-13, porosity: 0.2,"
            " regions: [{box: [60, 10, 140, 40], brooks_corey: {entry_pressure: 6e4}}]}",
            "fluid.oil_viscosity=15 cP", "initial.saturation=0.25",
            "fluid.brooks_corey={lambda: 0.7, entry_pressure: 3e4, water_residual: 0.15,"
            " oil_residual: 0.15}", f"time={{end: 1e8, steps: {steps}}}",
            "boundary={left: {inflow: 1.2e-7, saturation: 1}, right: {pressure: 1e7}}")

    long, short = flood(40), flood(160)
    assert long.summary["failed_steps"] <= 2
    assert np.abs(saturation(long) - saturation(short)).mean() < 0.01
    assert_sound(long)


def soak(permeability, entry_pressure, far, near):
    """McWhorter and Sunada's iteration for one rock: the water that crosses, and each saturation
    with its distance from the contact, all after one second."""
    edges = np.linspace(far, near, 401)
    s, ds = (edges[1:] + edges[:-1]) / 2, abs(near - far) / 400
    water, oil = brooks_corey(s)
    diffusion = permeability * 1e3 * water * oil / (water + oil) * entry_pressure / 2 * s**-1.5
    depth = abs(s - far)
    flux = np.ones_like(s)
    for _ in range(30):
        weight = diffusion / flux * ds
        beyond = np.cumsum(weight[::-1])[::-1] - weight / 2
        flux = (np.cumsum(beyond) - beyond / 2) / beyond.sum()
    rate = (0.25 / 2 * np.sum(depth * weight))**0.5
    return 2 * rate, s, beyond / rate


def van_duijn_de_neef(left, right, time, x):
    def sides(coarse):
        return soak(4e-12, 1000, left, coarse), soak(1e-12, 2000, right, min(4 * coarse, 1 - 1e-9))

    def imbalance(coarse):
        first, second = sides(coarse)
        return np.sign(coarse - left) * first[0] + np.sign(4 * coarse - right) * second[0]

    rocks = sides(root_of(imbalance, *sorted([left, right / 4])))
    profiles = [np.interp(abs(x - 1), distance[::-1] * time**0.5, s[::-1])
                for _, s, distance in rocks]
    return np.where(x < 1, *profiles), rocks[0][0] * time**0.5


@pytest.mark.parametrize("degree", [1, 3])
@pytest.mark.parametrize("left, right, time", [(1, 0.1, 1e4), (0.05, 1, 2e5)],
                         ids=["oil in the fine rock", "oil in the coarse rock"])
def test_van_duijn_and_de_neef(hdgflow, degree, left, right, time):
    run = hdgflow.run(ROCKS, *halves(left, right), f"degree={degree}", f"time.end={time}")
    exact, crossed = van_duijn_de_neef(left, right, time, (np.arange(2000) + 0.5) / 1000)
    s = saturation(run)
    assert 0.25 * abs(s[20:].mean() - right) == pytest.approx(crossed, rel=0.03)
    assert np.abs(s - exact.reshape(40, 50).mean(1)).mean() < 0.003
    assert_sound(run)


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("entry_pressure, holds", [(3000, True), (1500, False)])
def test_an_entry_pressure_holds_rising_oil_back(hdgflow, degree, entry_pressure, holds):
    """Trapped, the oil presses on the fine rock with about 2000 Pa."""
    run = hdgflow.run(ROCKS, *halves(0.76, 1), f"degree={degree}", "gravity=[-10, 0]",
                      "fluid.water_density=1000", "fluid.oil_density=800", "time.end=60 day",
                      f"rock.regions.0.brooks_corey.entry_pressure={entry_pressure}")
    escaped = 1 - saturation(run)[20:].mean()
    assert escaped < 1e-4 if holds else escaped > 0.1
    assert_sound(run)


def test_a_table_of_brooks_coreys_curves_matches_the_formula(hdgflow):
    e = np.linspace(0.02, 1, 50)
    rows = np.column_stack([0.1 + 0.7 * e, *brooks_corey(e), 0.05 / e**0.5])
    np.savetxt(hdgflow.folder / "curves.swof", [[0.1, 0, 1, 0.75], *rows], header="SWOF",
               footer="/", comments="")
    table = hdgflow.run(FLOOD, "fluid.table={file: curves.swof, pressure_unit: bar}")
    formula = hdgflow.run(FLOOD)
    assert saturation(table) == pytest.approx(saturation(formula), abs=1e-3)
    for key in ["water_gained", "recovery"]:
        assert table.summary[key] == pytest.approx(formula.summary[key], rel=1e-3)
    assert_sound(table, 0.2, 0.8)


@pytest.mark.parametrize("name, number", [("spe10_scal.inc", 1), ("SCAL_NORNE.INC", 1),
                                          ("SCAL_NORNE.INC", 2)])
def test_published_tables_run(hdgflow, shared, name, number):
    run = hdgflow.run(FLOOD, f"fluid.table={{file: {shared}/data/grdecl/{name},"
                      f" pressure_unit: bar, number: {number}}}")
    assert run.summary["failed_steps"] == 0 and run.summary["recovery"] > 0.05
    assert_sound(run, 0.2, 0.8)
