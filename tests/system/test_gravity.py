"""Gravity against hydrostatics and the Riemann problem's exact solution."""
import numpy as np
import pytest

from reservoirs import assert_sound, root_of, saturation

pytestmark = pytest.mark.long

# x points up. The fluids' weights differ by 2000 Pa/m.
COLUMN = """
mesh: {cells: [20], size: [10]}
degree: 2
rock: {permeability: 1e-12, porosity: 0.2}
fluid:
  water_viscosity: 1 cP
  oil_viscosity: 2 cP
  water_density: 1000
  oil_density: 800
  brooks_corey: {lambda: 2, entry_pressure: 2e4}
gravity: [-10, 0]
initial: {saturation: 0.4}
time: {end: 50 year}
"""
COREY = "fluid.corey={water_exponent: 2, oil_exponent: 2}"
LAYERED = (COREY, "mesh={cells: [6, 3], size: [10, 6]}", "initial.saturation=0",
           "rock.regions=[{box: [0, 0, 5, 6], saturation: 1}]")


def cell_means(profile, cells):
    return profile(10 * (np.arange(50 * cells) + 0.5) / (50 * cells)).reshape(cells, 50).mean(1)


def equilibrium(entry_pressure, mean):
    def profile(level):
        return cell_means(lambda x: np.maximum(2000 * (x - level) / entry_pressure, 1)**-2, 20)

    return profile(root_of(lambda level: profile(level).mean() - mean, -50, 10))


@pytest.mark.parametrize("degree, timing", [(1, "scheme=euler"), (2, "steps=10"),
                                            (4, "scheme=sdirk2")])
def test_a_closed_column_settles(hdgflow, degree, timing):
    run = hdgflow.run(COLUMN, f"degree={degree}", f"time.{timing}")
    assert saturation(run) == pytest.approx(equilibrium(2e4, 0.4), rel=0.01)
    assert_sound(run)


def test_a_water_zone_forms_below_the_capillary_fringe(hdgflow):
    """Its last oil is all but immobile, and leaves as 1 / sqrt(t). After 500 years it still lifts
    the fringe by 1 %."""
    run = hdgflow.run(COLUMN, "fluid.brooks_corey.entry_pressure=5000", "initial.saturation=0.7",
                      "time.end=50000 year")
    assert saturation(run) == pytest.approx(equilibrium(5000, 0.7), rel=0.005)
    assert_sound(run)


def test_a_wide_column_settles_in_long_steps(hdgflow):
    """A flow that lagged behind the saturation would slosh from side to side."""
    run = hdgflow.run(COLUMN, "mesh={cells: [20, 3], size: [10, 3]}", "time.steps=20",
                      "fluid.brooks_corey.entry_pressure=1e4")
    assert saturation(run) == pytest.approx(np.tile(equilibrium(1e4, 0.4), 3), rel=0.01)


@pytest.mark.parametrize("degree", [1, 3])
def test_oil_on_top_of_water_stays_at_rest(hdgflow, degree):
    run = hdgflow.run(COLUMN, *LAYERED, f"degree={degree}", "time.end=1 year")
    x, pressure = np.array(run.cells["x"]), np.array(run.cells["pressure"])
    assert saturation(run) == pytest.approx(1.0 * (x < 5), abs=1e-6)
    head = pressure + np.where(x < 5, 1e4, 8e3) * (x - 5)
    assert np.ptp(head) < 1
    assert_sound(run)


@pytest.mark.parametrize("degree", [0, 1, 3])
def test_a_sharp_interface_survives_long_steps(hdgflow, degree):
    run = hdgflow.run(COLUMN, *LAYERED, f"degree={degree}", "time={end: 10 year, steps: 5}")
    assert (run.summary["steps"], run.summary["failed_steps"]) == (5, 0)
    assert saturation(run) == pytest.approx(1.0 * (np.array(run.cells["x"]) < 5),
                                            abs=run.summary["solver"]["newton_tolerance"])
    assert_sound(run)


def riemann(velocity, gravity, origin, time):
    """Water on the left and oil on the right, by Osher's formula."""
    s = np.linspace(0, 1, 1001)[:, None]
    water, oil = s**2 / 1e-3, (1 - s)**2 / 2e-3
    flux = water / (water + oil) * (velocity + 1e-12 * oil * 200 * gravity)
    return cell_means(lambda x: s[np.argmax(flux - 0.2 * s * (x - origin) / time, 0), 0], 50)


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("gravity", [-10, 10], ids=["upwards", "downwards"])
def test_buckley_leverett_with_gravity(hdgflow, degree, gravity):
    run = hdgflow.run(COLUMN, COREY, f"degree={degree}", "mesh.cells=[50]", "initial.saturation=0",
                      f"gravity=[{gravity}, 0]", "time={end: 5e5, steps: 200}",
                      "boundary={left: {inflow: 2e-6, saturation: 1}, right: {pressure: 0}}")
    exact = riemann(2e-6, gravity, 0, 5e5)
    assert np.abs(exact - riemann(2e-6, 0, 0, 5e5)).mean() > 0.04
    assert np.abs(saturation(run) - exact).mean() < 0.01
    assert_sound(run)


def test_a_slow_flood_upwards_has_the_physical_shock(hdgflow):
    """Gravity outweighs the flow, and short steps add little diffusion to mend an overshoot."""
    run = hdgflow.run(COLUMN, COREY, "degree=1", "mesh.cells=[50]", "initial.saturation=0",
                      "time={end: 1e6, steps: 200}",
                      "boundary={left: {inflow: 1e-6, saturation: 1}, right: {pressure: 0}}")
    assert np.abs(saturation(run) - riemann(1e-6, -10, 0, 1e6)).mean() < 0.01
    assert_sound(run)


@pytest.mark.parametrize("degree", [0, 1, 2])
def test_water_slumps_through_rough_rock_in_long_steps(hdgflow, degree):
    def flood(steps):
        return hdgflow.run(
            COLUMN, COREY, f"degree={degree}", "mesh={cells: [16, 6], size: [120, 6]}",
            "rock.permeability={lognormal: {median: 100 mD, sigma: 2, correlation_length: 2,"
            " seed: 1}}", "gravity=[0, -10]", "initial.saturation=0",
            "boundary={left: {inflow: 2e-7, saturation: 1}, right: {pressure: 0}}",
            f"time={{end: 4e7, steps: {steps}}}")

    long, short = flood(16), flood(80)
    assert_sound(long)
    assert long.summary["failed_steps"] == 0
    assert np.abs(saturation(long) - saturation(short)).mean() < 0.05
    low = np.array(long.cells["y"]) < 3
    assert saturation(long)[low].mean() > saturation(long)[~low].mean()


@pytest.mark.parametrize("degree", [1, 2])
def test_water_sinks_through_rising_oil(hdgflow, degree):
    run = hdgflow.run(COLUMN, COREY, f"degree={degree}", "mesh.cells=[50]", "initial.saturation=0",
                      "rock.regions=[{box: [0, 5], saturation: 1}]", "gravity=[10, 0]",
                      "time={end: 1.5e6, steps: 100}")
    assert np.abs(saturation(run) - riemann(0, 10, 5, 1.5e6)).mean() < 0.01
    assert_sound(run)
