"""Boundaries with a datum or a pump, and the keys of an initial equilibrium."""
import numpy as np
import pytest

from reservoirs import TIGHT, assert_sound, brooks_corey, saturation

pytestmark = pytest.mark.long

SECTION = """
mesh: {cells: [6, 5], size: [90, 30]}
degree: 1
gravity: [0, -9.7]
rock: {permeability: 3e-13, porosity: 0.3}
fluid:
  water_viscosity: 0.8 cP
  oil_viscosity: 4 cP
  water_density: 1080
  oil_density: 870
  corey: {water_exponent: 3, oil_exponent: 2}
initial: {saturation: 1}
time: {end: 5 day, steps: 1}
"""
CORE = """
mesh: {cells: [20], size: [0.2]}
degree: 2
rock: {permeability: 250 mD, porosity: 0.25}
fluid:
  water_viscosity: 1 cP
  oil_viscosity: 3 cP
  brooks_corey: {lambda: 2, entry_pressure: 8 kPa, water_residual: 0.15, oil_residual: 0.25}
initial: {saturation: 0.22}
boundary:
  left: {inject: 5e-7}
  right: {pressure: 2 bar}
time: {end: 2 h, steps: 40}
"""
PUMPED = 5e-7 * 7200


@pytest.mark.parametrize("gravity, side, ranks", [([0, -9.7], "right", 1), ([0, -9.7], "left", 3),
                                                  ([3, -4], "top", 2), ([0, 9.7], "left", 1)])
def test_water_rests_against_a_side_with_a_datum(hdgflow, gravity, side, ranks):
    run = hdgflow.run(SECTION, TIGHT, f"gravity={gravity}",
                      f"boundary.{side}={{pressure: 70 bar, datum: 12 m}}", ranks=ranks)
    g = np.hypot(*gravity)
    heights = -(np.c_[run.cells["x"], run.cells["y"]] @ gravity) / g
    assert run.cells["pressure"] == pytest.approx(70e5 + 1080 * g * (12 - heights), abs=0.01)
    assert abs(run.summary["boundaries"][side]["fluid_in"]) < 1e-8


def test_the_flow_between_two_datums_follows_the_difference_in_head(hdgflow):
    run = hdgflow.run(SECTION, "boundary={left: {pressure: 70 bar, datum: 25, saturation: 1}, "
                      "right: {pressure: 70 bar, datum: -5}}")
    darcy = 3e-13 / 0.8e-3 * 1080 * 9.7 * (25 + 5) / 90
    assert run.summary["boundaries"]["left"]["fluid_rate"] == pytest.approx(30 * darcy)


@pytest.mark.parametrize("settings, ranks", [
    ([], 1), ([], 3), (["degree=0"], 1), (["degree=3", "time.scheme=sdirk2"], 2),
    (["solver.operator=sumfact"], 1), (["scheme.flux=published"], 1),
    (["scheme.flux=published", "solver.operator=sumfact"], 2), (["time.steps=null"], 1),
    (["fluid.brooks_corey.entry_pressure=0"], 2), (["initial.saturation=0.05"], 1),
    (["mesh={cells: [10, 3], size: [0.2, 1], distort: 0.2}"], 2)])
def test_a_pump_delivers_its_water_and_takes_no_oil(hdgflow, settings, ranks):
    run = hdgflow.run(CORE, *settings, ranks=ranks)
    inlet = run.summary["boundaries"]["left"]
    assert [inlet["water_in"], inlet["fluid_in"]] == pytest.approx([PUMPED] * 2, rel=1e-12)
    assert run.summary["water_balance"] < 1e-10
    assert run.summary["saturation"]["max"] < 0.75 + 1e-8


@pytest.mark.parametrize("flux", ["upwind", "published"])
def test_a_pumped_core_agrees_with_explicit_finite_volumes(hdgflow, flux):
    def fraction_and_diffusion(s):
        e = (s - 0.15) / 0.6
        water, oil = np.array(brooks_corey(e)) / [[1e-3], [3e-3]]
        fraction = water / (water + oil)
        return fraction, 250 * 9.869233e-16 * fraction * oil * 4e3 * e**-1.5 / 0.6

    s, width, steps = np.full(100, 0.22), 0.002, 20000
    for _ in range(steps):
        fraction, diffusion = fraction_and_diffusion(np.append((s[1:] + s[:-1]) / 2, s[-1]))
        water = np.append(5e-7, 5e-7 * fraction - diffusion * np.diff(s, append=s[-1]) / width)
        s -= 7200 / steps / 0.25 * np.diff(water) / width
    run = hdgflow.run(CORE, f"scheme.flux={flux}", "time={end: 2 h, steps: 100, scheme: sdirk2}")
    error = abs(saturation(run) - s.reshape(20, 5).mean(axis=1))
    assert error[:5].max() < 5e-4 and error.mean() < 1e-3
    assert run.summary["failed_steps"] == 0


def test_without_capillarity_a_pump_is_an_inflow_of_water(hdgflow):
    case = CORE, TIGHT, "fluid.brooks_corey.entry_pressure=0"
    pump = hdgflow.run(*case)
    inflow = hdgflow.run(*case, "boundary.left={inflow: 5e-7, saturation: 1}")
    assert saturation(pump) == pytest.approx(saturation(inflow), abs=1e-6)
    assert_sound(pump, 0.22, 0.75)


def test_a_pump_at_rest_lets_nothing_soak_in(hdgflow):
    assert saturation(hdgflow.run(CORE, "boundary.left.inject=0")) == pytest.approx([0.22] * 20)


def check(hdgflow, case, *settings, **options):
    (hdgflow.folder / "case.yaml").write_text(case)
    arguments = [word for setting in settings for word in ("--set", setting)]
    return hdgflow("check", "case.yaml", *arguments, **options)


def test_an_override_removes_the_keys_that_it_replaces(hdgflow):
    start = "boundary={left: {pressure: 1 bar, datum: 3, saturation: 1}, right: {pressure: 1 bar}}"
    report = check(hdgflow, SECTION, start, "boundary.left.inject=2 m/day",
                   "rock.regions=[{box: [0, 0, 90, 9], saturation: 0.4}]",
                   "initial.equilibrium={contact: 11 m, pressure: 80 bar}").stdout
    assert "inject water at 2 m/day\n" in report
    assert "in equilibrium, with the contact at a height of 11 m and 80 bar there" in report
    assert "the saturations in rock.regions have no effect" in report
    report = check(hdgflow, SECTION, start, "gravity=null", "initial.equilibrium.contact=3",
                   "initial.saturation=0.6").stdout
    assert "equilibrium" not in report
    assert "boundary.left.datum has no effect without gravity" in report


@pytest.mark.parametrize("settings, words", [
    (["boundary.left={inject: -1e-6}"], "boundary.left.inject: '-1e-6'"),
    (["boundary.left={inject: 1e-6, saturation: 0.9}"], "'0.9' cannot go with inject"),
    (["boundary.left={inject: 1e-6, inflow: 1e-6}"], "cannot be given together with inject"),
    (["boundary.left={inject: 1e-6}"], "no outlet"),
    (["boundary.left={inflow: 0, datum: 4 m}"], "boundary.left.datum: '4 m' is the height"),
    (["initial={saturation: 1, equilibrium: {contact: 3}}"], "together with saturation"),
    (["initial={}"], "saturation or equilibrium is missing"),
    (["initial.equilibrium={pressure: 1 bar}"], "contact is missing"),
    (["initial.equilibrium.contact=3", "gravity=null"], "initial.equilibrium: needs gravity"),
    (["initial.equilibrium.contact=3", "fluid.oil_density=1100"], "is 1080 kg/m3, and must be"),
])
def test_bad_keys_are_refused(hdgflow, settings, words):
    assert words in check(hdgflow, SECTION, *settings, status=2).stderr
