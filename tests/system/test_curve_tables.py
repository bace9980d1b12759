"""Tables of curves hold over all their rows, and are joined by straight lines."""
import numpy as np
import pytest

from reservoirs import TIGHT, assert_sound

pytestmark = pytest.mark.long

# Sw, krw, kro, and Pc in bar. Both fluids flow from 0.25 to 0.7 only.
ROWS = np.array([[0.05, 0, 0.95, 2.4], [0.15, 0, 0.9, 1.1], [0.25, 0, 0.6, 0.8],
                 [0.45, 0.08, 0.12, 0.35], [0.7, 0.3, 0, 0.2], [0.95, 0.85, 0, 0.05]])
STRIP = """
mesh: {cells: [12], size: [60]}
degree: 1
rock: {permeability: 2e-13, porosity: 0.25}
fluid:
  water_viscosity: 0.5 cP
  oil_viscosity: 3 cP
  table: {file: curves.inc, pressure_unit: bar}
initial: {saturation: 0.25}
time: {end: 1 h, steps: 1}
"""
DARCY = 2e-13 * 4e5 / 60


def keyword(name, rows):
    return name + "\n" + "".join(" ".join(map(str, row)) + "\n" for row in rows) + "/\n"


@pytest.fixture(autouse=True)
def curves(tmp_path):
    (tmp_path / "curves.inc").write_text(keyword("SWOF", ROWS))
    return tmp_path / "curves.inc"


def column(index, s):
    return np.interp(s, ROWS[:, 0], ROWS[:, index])


def mobilities(s):
    return column(1, s) / 0.5e-3, column(2, s) / 3e-3


def steady_rates(hdgflow, s, *settings, **options):
    """Of water and of oil, at one saturation under a drop of 4 bar."""
    run = hdgflow.run(STRIP, f"initial.saturation={s}", "boundary.right.pressure=50 bar",
                      f"boundary.left={{pressure: 54 bar, saturation: {s}}}", *settings, **options)
    inlet = run.summary["boundaries"]["left"]
    return np.array([inlet["water_rate"], inlet["fluid_rate"] - inlet["water_rate"]])


@pytest.mark.parametrize("s, degree, ranks", [
    (0, 1, 1), (0.05, 1, 2), (0.11, 2, 1), (0.25, 1, 1), (0.33, 1, 3), (0.45, 3, 1), (0.6, 2, 1),
    (0.7, 1, 1), (0.82, 2, 2), (0.95, 1, 1), (1, 1, 1)])
def test_each_fluid_obeys_darcys_law_on_and_between_all_rows(hdgflow, s, degree, ranks):
    rates = steady_rates(hdgflow, s, f"degree={degree}", ranks=ranks)
    assert rates / DARCY == pytest.approx(mobilities(s), rel=1e-6, abs=1e-6)


def test_cubics_meet_the_rows_and_bend_between_them(hdgflow):
    cubic = "fluid.table.interpolation=cubic"
    for s in 0.15, 0.45, 0.95:
        assert steady_rates(hdgflow, s, cubic) / DARCY == pytest.approx(mobilities(s), 1e-5, 1e-6)
    assert steady_rates(hdgflow, 0.33, cubic)[0] / DARCY < 0.9 * mobilities(0.33)[0]


@pytest.mark.parametrize("oil, ranks", [("SOF2", 1), ("SOF3", 2)])
def test_each_fluid_may_have_rows_of_its_own(hdgflow, curves, oil, ranks):
    by_oil = np.array([[0.3, 0], [0.48, 0.05], [0.62, 0.4], [0.9, 1]])
    rows = by_oil if oil == "SOF2" else np.c_[by_oil, [0, 0.3, 0.6, 1]]
    curves.write_text(keyword(oil, rows) + keyword("SWFN", ROWS[:, [0, 1, 3]]))
    for s in 0.2, 0.41, 0.5:
        expected = mobilities(s)[0], np.interp(1 - s, *by_oil.T) / 3e-3
        assert steady_rates(hdgflow, s, ranks=ranks) / DARCY == pytest.approx(expected, 1e-6, 1e-6)


@pytest.mark.parametrize("ranks", [1, 3])
def test_water_that_cannot_move_still_feels_its_suction(hdgflow, ranks):
    run = hdgflow.run(STRIP, "rock.regions=[{box: [0, 20], saturation: 0.1}]", ranks=ranks)
    pressure = run.cells["pressure"]
    assert pressure[-1] - pressure[0] == pytest.approx(1e5 * (column(3, 0.1) - column(3, 0.25)))


def test_a_boundary_drier_than_the_rock_has_its_own_suction(hdgflow):
    run = hdgflow.run(STRIP, "boundary.left={pressure: 50 bar, saturation: 0.1}")
    expected = 50e5 + 1e5 * (column(3, 0.1) - column(3, 0.25))
    assert run.cells["pressure"] == pytest.approx([expected] * 12)


def test_wells_feel_the_mobility_beyond_the_mobile_range(hdgflow):
    def productivity(s):
        run = hdgflow.run(STRIP, "mesh={cells: [5, 5], size: [60, 60]}", f"initial.saturation={s}",
                          f"boundary.left={{pressure: 54 bar, saturation: {s}}}",
                          "wells.P={at: [42, 30], radius: 0.1, pressure: 50 bar}")
        return run.summary["wells"]["P"]["fluid_rate"] / sum(mobilities(s))

    assert [productivity(0.08), productivity(0.9)] == pytest.approx([productivity(0.5)] * 2, 1e-5)


@pytest.mark.parametrize("start", [0.25, 0.1])
def test_a_flood_follows_the_characteristics_of_the_straight_lines(hdgflow, curves, start):
    curves.write_text(keyword("SWOF", ROWS * [1, 1, 1, 0]))
    run = hdgflow.run(STRIP, "mesh.cells=[60]", "degree=2", f"initial.saturation={start}",
                      "boundary={left: {inject: 1e-6}, right: {pressure: 1 bar}}",
                      "time={end: 2.5e6, steps: 400, scheme: sdirk2}")
    s = np.linspace(start, 0.7, 1801)
    water, oil = mobilities(s)
    # Osher's formula, at ten points in each cell. The water has filled 10 m of pores.
    x = np.arange(0.05, 60, 0.1)[:, None]
    exact = s[np.argmax(10 * water / (water + oil) - x * s, axis=1)].reshape(60, 10).mean(axis=1)
    assert abs(run.cells["saturation"] - exact).mean() < 0.003
    assert_sound(run, start, 0.7)


STEP_IN_PC = [[0.12, 0, 1, 3], [0.131, 0, 0.99, 0.5], [0.2, 1e-4, 0.95, 0.2],
              [0.4, 1e-3, 0.8, 0.12], [0.41, 0.02, 0.6, 0.005], [0.47, 0.09, 0.2, -0.01],
              [0.85, 0.5, 0, -0.03]]
# Rounding leaves flat pieces at the foot of each curve.
ROUNDED = np.round([[0.15 + 0.7 * e, e**3, (1 - e)**2, 0.4 * (1 - e)**3]
                    for e in np.linspace(0, 1, 101)], 4)


def flood_rough_rock(hdgflow, curves, rows, start, degree, seed, ranks=1):
    curves.write_text(keyword("SWOF", rows))
    return hdgflow.run(STRIP, "mesh={cells: [14, 12], size: [70, 60]}", f"degree={degree}",
                       "rock.permeability={lognormal: {median: 100 mD, sigma: 1.5, "
                       f"correlation_length: 10, seed: {seed}}}}}", f"initial.saturation={start}",
                       "boundary={left: {inject: 2e-6}, right: {pressure: 1 bar}}",
                       "time={end: 50 day, steps: 20}", ranks=ranks)


@pytest.mark.parametrize("degree, ranks", [(1, 1), (2, 3), (3, 1)])
@pytest.mark.parametrize("rows, start", [(ROWS, 0.1), (ROWS, 0.25), (STEP_IN_PC, 0.13),
                                         (ROUNDED, 0.15)],
                         ids=["dry", "connate", "step", "rounded"])
def test_newton_copes_with_kinks_in_rough_rock(hdgflow, curves, rows, start, degree, ranks):
    run = flood_rough_rock(hdgflow, curves, rows, start, degree, 4, ranks)
    assert_sound(run, start, 0.85)
    assert run.summary["failed_steps"] <= 2


@pytest.mark.parametrize("seed", range(8, 12))
def test_no_step_fails_at_a_step_in_the_capillary_pressure(hdgflow, curves, seed):
    run = flood_rough_rock(hdgflow, curves, STEP_IN_PC, 0.13, 2 + seed % 2, seed)
    assert_sound(run, 0.13, 0.85)
    assert run.summary["failed_steps"] == 0


def test_ranks_agree_on_a_table_with_a_step(hdgflow, curves):
    curves.write_text(keyword("SWOF", STEP_IN_PC))
    one, three = (hdgflow.run(STRIP, TIGHT, "mesh={cells: [7, 5], size: [7, 5]}",
                              "boundary={left: {inject: 2e-6}, top: {pressure: 1 bar}}",
                              "time={end: 1 day, steps: 10}", ranks=ranks) for ranks in (1, 3))
    assert three.cells["saturation"] == pytest.approx(one.cells["saturation"], abs=1e-7)
