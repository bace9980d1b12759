"""The solver on layers of SPE10 model 2 (Christie and Blunt, 2001).

The reference figures come from a dense NumPy model of the scheme, with direct solves.
"""
import pytest

LAYER = """
mesh: {cells: [60, 220], size: [1200 ft, 2200 ft]}
degree: 1
rock: {permeability: 1 mD, porosity: 0.2}
fluid:
  water_viscosity: 1 cP
  oil_viscosity: 10 cP
  brooks_corey: {lambda: 2, entry_pressure: 1000 Pa}
initial: {saturation: 0.2}
boundary:
  bottom: {pressure: 300 bar, saturation: 1}
  top: {pressure: 100 bar}
time: {end: 2000 day, steps: 100}
"""
WATER_ALONE = ("initial.saturation=1", "time={end: 1, steps: 1}", "solver.pressure_tolerance=1e-8")
MILLIDARCY = 9.869233e-16

pytestmark = pytest.mark.long


@pytest.fixture
def layer(shared):
    def settings(number, window=(1, 1, 60, 220), porosity=False):
        stem = f"{shared}/data/spe10/layer{number:02}"
        part = f"grid: [60, 220, 1], window: {list(window)}"
        nx, ny = window[2:]
        return (f"mesh={{cells: [{nx}, {ny}], size: [{20 * nx} ft, {10 * ny} ft]}}",
                f"rock.permeability={{file: '{stem}.perm', unit: mD, {part}}}",
                f"rock.porosity={{file: '{stem}.poro', {part}}}" if porosity
                else "rock.porosity=0.2")
    return settings


def inflow(summary):
    return summary["boundaries"]["bottom"]["fluid_in"]


@pytest.mark.parametrize("number, degree, expected", [
    (5, 2, 3.5447), (5, 4, 3.5563), (68, 2, 1.4469), (68, 4, 1.4653), (85, 2, 106.65),
    (85, 4, 108.12)])
def test_effective_permeability(hdgflow, layer, number, degree, expected):
    summary = hdgflow.run(LAYER, *layer(number), *WATER_ALONE, f"degree={degree}").summary
    permeability = inflow(summary) * 1e-3 * (2200 / 1200) / 200e5
    assert permeability / MILLIDARCY == pytest.approx(expected, rel=0.003)
    assert summary["iterations"]["pressure"] <= 35


@pytest.mark.parametrize("degree", range(1, 9))
def test_cg_needs_few_iterations_on_any_mesh(hdgflow, layer, degree):
    rock = layer(85, (21, 41, 16, 32))
    coarse, fine = (hdgflow.run(LAYER, *rock, *WATER_ALONE, f"degree={degree}",
                                f"mesh.refine={refine}").summary["iterations"]["pressure"]
                    for refine in (0, 2 if degree < 4 else 1))
    assert 0 < coarse <= 35 and 0 < fine <= min(coarse + 2, 35)


@pytest.mark.parametrize("degree, expected", [(1, 18562), (2, 20014)])
def test_layer_85_takes_the_reference_inflow(hdgflow, layer, degree, expected):
    summary = hdgflow.run(LAYER, *layer(85), f"degree={degree}").summary
    assert inflow(summary) == pytest.approx(expected, rel=0.02)
    assert summary["water_balance"] < 1e-6


def test_newton_copes_with_channels_at_a_high_degree(hdgflow, layer):
    """Advection that is collocated in conservative form fails 14 times here."""
    summary = hdgflow.run(LAYER, *layer(36), "degree=3", "time={end: 4.7e7, steps: 20}",
                          "boundary.bottom={inflow: 1e-6, saturation: 1}").summary
    assert summary["failed_steps"] <= 2 and summary["water_balance"] < 1e-6


@pytest.mark.parametrize("number", [1, 5, 36, 44, 68, 85])
def test_windows_flood_to_breakthrough_with_short_and_long_steps(hdgflow, layer, number):
    rock = layer(number, (25, 61, 10, 16), porosity=True)
    start = hdgflow.run(LAYER, *rock, "time={end: 1, steps: 1}").summary
    turnover = start["pore_volume"] / inflow(start)
    for degree in range(1, 5):
        for pore_volumes, steps in [(0.4, 30), (10, 2)]:
            time = f"time={{end: {pore_volumes * turnover}, steps: {steps}}}"
            summary = hdgflow.run(LAYER, *rock, f"degree={degree}", time).summary
            outlet = summary["boundaries"]["top"]
            assert outlet["water_in"] / outlet["fluid_in"] > 0.1  # 0.025 before breakthrough
            assert summary["water_balance"] < 1e-6 and summary["failed_steps"] <= 4
            assert 0.2 - 1e-9 <= summary["saturation"]["min"]
            assert summary["saturation"]["max"] <= 1 + 1e-9
