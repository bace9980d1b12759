"""Tensors, adaptive steps and real rock; and every feature on several ranks, through a restart."""
import numpy as np
import pytest

from reservoirs import TIGHT, assert_sound, saturation

SQUARE = """
mesh: {cells: [8, 8], size: [80, 80]}
degree: 1
rock: {permeability: 1e-12, porosity: 0.2}
fluid:
  water_viscosity: 1 cP
  oil_viscosity: 5 cP
  brooks_corey: {lambda: 2, entry_pressure: 1e4}
initial: {saturation: 0.2}
boundary: {left: {pressure: 2e5, saturation: 1}, right: {pressure: 0}}
time: {end: 200 day}
"""
# 100 to 1, turned by 30 degrees.
TENSOR = "rock.permeability={xx: 0.7525e-12, yy: 0.2575e-12, xy: 0.4287e-12}"

# One injector and four producers in the corners, with the fluids of the SPE10 project.
FIVE_WELLS = """
mesh: {cells: [60, 220], size: [1200 ft, 2200 ft], thickness: 2 ft}
degree: 1
fluid:
  water_viscosity: 0.3 cP
  oil_viscosity: 3 cP
  corey: {water_exponent: 2, oil_exponent: 2, water_residual: 0.2, oil_residual: 0.2}
initial: {saturation: 0.2}
wells:
  I: {at: [610 ft, 1105 ft], radius: 0.1, rate: 9 m3/day}
  P1: {at: [10 ft, 5 ft], radius: 0.1, pressure: 4000 psi}
  P2: {at: [1190 ft, 5 ft], radius: 0.1, pressure: 4000 psi}
  P3: {at: [1190 ft, 2195 ft], radius: 0.1, pressure: 4000 psi}
  P4: {at: [10 ft, 2195 ft], radius: 0.1, pressure: 4000 psi}
time: {end: 50 day, tolerance: 0.02}
"""


@pytest.mark.parametrize("degree", [1, 2, 4])
def test_linear_flow_through_a_rotated_tensor_is_exact(hdgflow, degree):
    """A gradient of 2500 Pa/m along x drives a flow along y too."""
    run = hdgflow.run(SQUARE, TENSOR, TIGHT, f"degree={degree}", "mesh.distort=0.29",
                      "initial.saturation=1", "time.steps=1",
                      "boundary.bottom={inflow: 1.07175e-6, saturation: 1}",
                      "boundary.top.inflow=-1.07175e-6")
    assert run.cells["pressure"] == pytest.approx(2e5 - 2500 * np.array(run.cells["x"]), abs=1e-3)
    assert run.summary["boundaries"]["left"]["fluid_rate"] == pytest.approx(
        80 * 0.7525e-9 * 2500, rel=1e-8)


@pytest.mark.parametrize("degree", [1, 2, 4])
@pytest.mark.long
def test_a_tensor_at_most_doubles_the_iterations(hdgflow, degree):
    def iterations(*settings):
        counts = hdgflow.run(SQUARE, f"degree={degree}", "mesh.cells=[24,24]", "mesh.distort=0.2",
                             "initial.saturation=1", "time.steps=1",
                             "solver.pressure_tolerance=1e-8", *settings).summary["iterations"]
        return counts["pressure"]

    assert iterations(TENSOR) <= 2 * iterations()


@pytest.mark.parametrize("scale", [[], ["mesh.size=[8000, 80]", "mesh.cells=[800, 1]", "degree=0",
                                        "boundary.left.inflow=1e-7"]], ids=["full", "local"])
@pytest.mark.long
def test_adaptive_steps_follow_their_tolerance(hdgflow, scale):
    def final(*settings):
        return saturation(hdgflow.run(SQUARE, *scale, *settings))

    exact = final("time.steps=300", "time.scheme=sdirk2")
    loose, default, tight, fixed = (
        np.abs(final(setting) - exact).mean() for setting in
        ["time.tolerance=2e-2", "time.scheme=euler", "time.tolerance=2e-4", "time.steps=70"])
    assert loose > 2 * default > 4 * tight
    assert default < fixed


@pytest.mark.long
@pytest.mark.parametrize("layer", ["01", "05", "36", "44", "68", "85"])
def test_spe10_with_its_own_porosity_and_five_wells(hdgflow, shared, layer):
    data = shared / f"data/spe10/layer{layer}"
    run = hdgflow.run(FIVE_WELLS, f"rock={{permeability: {{file: {data}.perm, unit: mD}},"
                      f" porosity: {{file: {data}.poro}}}}")
    summary = run.summary
    assert summary["cells"] == np.count_nonzero(np.loadtxt(f"{data}.poro"))
    assert summary["wells"]["I"]["water_in"] == pytest.approx(9 * 50)
    assert summary["failed_steps"] < 0.1 * summary["steps"] and summary["steps"] < 80
    assert_sound(run, 0.2, 0.8)


def test_sealed_pockets_keep_their_water(hdgflow):
    run = hdgflow.run(SQUARE, "rock.regions=[{box: [20, 20, 60, 60], porosity: 0},"
                      " {box: [30, 30, 50, 50], porosity: 0.3, saturation: 0.6}]")
    inside = np.hypot(np.array(run.cells["x"]) - 40, np.array(run.cells["y"]) - 40) < 10
    assert saturation(run)[inside] == pytest.approx([0.6] * 4, abs=1e-8)
    assert run.summary["pore_volume"] == pytest.approx(48 * 20 + 4 * 30)
    assert_sound(run, 0.2, 1)


FEATURES = {
    "wells": ["boundary=null", "wells={I: {at: [40, 40], radius: 0.1, rate: 3e-5,"
              " pressure_limit: 2.5e5, schedule: [{start: 110 day, rate: 5e-6}]},"
              " P: {at: [0, 0], radius: 0.1, pressure: 1e5},"
              " Q: {at: [70, 75], radius: 0.1, skin: 2, pressure: 1e5}}"],
    "gravity": ["gravity=[0, -9.81]", "fluid.water_density=1000", "fluid.oil_density=700"],
    "tensor": [TENSOR, "mesh.distort=0.2", "degree=2", "time.scheme=sdirk2"],
    "rock types": ["rock.regions=[{box: [20, 10, 60, 50], brooks_corey: {entry_pressure: 2e4}},"
                   " {box: [20, 60, 40, 80], brooks_corey: {lambda: 1, oil_residual: 0.1}}]"],
    "pockets": ["rock.regions=[{box: [20, 20, 60, 60], active: 0},"
                " {box: [30, 30, 50, 50], active: 1}]"],
}


@pytest.mark.parametrize("feature", FEATURES)
def test_a_feature_survives_a_restart_on_other_ranks(hdgflow, feature):
    settings = [SQUARE, TIGHT, "time={end: 140 day, step: 20 day}", *FEATURES[feature]]
    whole = hdgflow.run(*settings)
    hdgflow.run(*settings, "time.end=80 day", output="out", ranks=4)
    run = hdgflow.run(*settings, output="out", flags=["--restart"], ranks=2, threads=2)
    assert run.summary["first_step"] >= 4
    assert saturation(run) == pytest.approx(saturation(whole), abs=1e-6)
    for key, column in whole.history.items():
        floor = 1e-12 + 1e-6 * np.abs(column).max()
        assert run.history[key] == pytest.approx(column, abs=floor), key
    assert_sound(run)
