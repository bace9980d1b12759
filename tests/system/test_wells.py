"""Wells against the exact solutions of single-phase flow, and their controls."""
from math import log, pi

import numpy as np
import pytest

from reservoirs import TIGHT, assert_sound

pytestmark = pytest.mark.long

# Water alone. 2 pi K h / viscosity is 2 pi 1e-8 m3/s/Pa.
WATER = """
mesh: {cells: [6, 6], size: [120, 120], thickness: 10}
degree: 1
rock: {permeability: 1e-12, porosity: 0.2}
fluid:
  water_viscosity: 1 cP
  oil_viscosity: 4 cP
  corey: {water_exponent: 2, oil_exponent: 2}
initial: {saturation: 1}
time: {end: 1 day, steps: 1}
"""
CONDUCTANCE = 2 * pi * 1e-8
OPEN = "boundary={left: &held {pressure: 1e7}, right: *held, bottom: *held, top: *held}"
# A square acts on a well at its centre as a circle of this radius: its conformal radius.
RADIUS = 0.539353 * 120
FLOOD = ["initial.saturation=0", "time={end: 100 day, steps: 10}",
         "wells.P={at: [110, 110], radius: 0.1, pressure: 1e7}"]


def rate(run, name="I"):
    return run.summary["wells"][name]["fluid_rate"]


def pair(injector, producer):
    return [f"wells.I={{at: {injector}, radius: 0.1, pressure: 1.1e7}}",
            f"wells.P={{at: {producer}, radius: 0.1, pressure: 1e7}}"]


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
@pytest.mark.parametrize("cells", [[7, 7], [7, 8], [8, 8]], ids=["cell", "face", "vertex"])
def test_radial_flow(hdgflow, degree, cells):
    run = hdgflow.run(WATER, OPEN, f"degree={degree}", f"mesh.cells={cells}",
                      "wells.I={at: [60, 60], radius: 0.1, pressure: 1.1e7}")
    assert rate(run) == pytest.approx(CONDUCTANCE * 1e6 / log(RADIUS / 0.1), rel=0.02)


@pytest.mark.parametrize("degree, mesh", [(1, "cells=[5,21]"), (2, "distort=0.25")])
def test_a_rate_and_a_skin_give_the_radial_pressure(hdgflow, degree, mesh):
    run = hdgflow.run(WATER, OPEN, f"degree={degree}", "mesh.cells=[9,9]", f"mesh.{mesh}",
                      "wells.P={at: [60, 60], radius: 0.2, skin: -1.5, rate: -1e-3}")
    assert rate(run, "P") == pytest.approx(-1e-3, rel=1e-12)
    assert 1e7 - run.summary["wells"]["P"]["pressure"] == pytest.approx(
        1e-3 * (log(RADIUS / 0.2) - 1.5) / CONDUCTANCE, rel=0.02)


def test_a_well_in_anisotropic_rock(hdgflow):
    """Stretched to be isotropic, the box is the square, and the bore an ellipse."""
    run = hdgflow.run(WATER, OPEN, "degree=2", "mesh.size=[360,40]", "mesh.cells=[27,5]",
                      "rock.permeability={xx: 9e-12, yy: 1.1111111e-13}",
                      "wells.I={at: [180, 20], radius: 0.1, pressure: 1.1e7}")
    bore = 0.1 * (3 + 1 / 3) / 2
    assert rate(run) == pytest.approx(CONDUCTANCE * 1e6 / log(RADIUS / bore), rel=0.02)


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
def test_muskats_five_spot(hdgflow, degree):
    whole = CONDUCTANCE / 2 * 1e6 / (log(120 * 2**0.5 / 0.1) - 0.619)
    run = hdgflow.run(WATER, f"degree={degree}", "mesh.cells=[4,4]", *pair([0, 0], [120, 120]))
    assert rate(run) == pytest.approx(whole / 4, rel=0.02)
    assert rate(run, "P") == pytest.approx(-rate(run), rel=1e-8)


def test_a_well_near_a_corner_feels_its_images(hdgflow):
    """Four wells close together act as one, of their geometric mean distance."""
    radius = (0.1 * 2 * 4 * 20**0.5)**0.25
    whole = CONDUCTANCE / 2 * 1e6 / (log(120 * 2**0.5 / radius) - 0.619)
    assert rate(hdgflow.run(WATER, *pair([1, 2], [119, 118]))) == pytest.approx(whole / 4, rel=0.02)


def image_sum(point, source, sign):
    """The pressure of a unit source in the square, whose sides are walls (1) or held at 0 (-1).

    Each of its four nearest images stands for a lattice, which sums to Jacobi's theta function.
    """
    def lattice(offset):
        z = pi / 240 * (offset or 0.1)  # the bore's radius
        n = np.arange(6)
        theta = np.sum((-1)**n * np.exp(-pi * (n + 0.5)**2) * np.sin((2 * n + 1) * z))
        return z.imag**2 / pi - log(abs(theta))

    point, source = complex(*point), complex(*source)
    return (lattice(point - source) + lattice(point + source)
            + sign * (lattice(point - source.conjugate()) + lattice(point + source.conjugate())))


def random_places(seed):
    """Two points at least 40 m apart. With an odd seed, they lie on faces of 8 x 8 cells."""
    random = np.random.default_rng(seed)
    while True:
        places = random.uniform(2, 118, (2, 2))
        if seed % 2:
            places[[0, 1], [0, 1]] = 15 * np.clip(np.round(places.diagonal() / 15), [1, 0], [7, 8])
        if np.hypot(*(places[0] - places[1])) > 40:
            return places.tolist()


@pytest.mark.parametrize("degree, distort", [(1, 0), (2, 0), (3, 0), (4, 0), (2, 0.2)])
def test_wells_anywhere_match_the_sum_over_their_images(hdgflow, degree, distort):
    mesh = [f"degree={degree}", "mesh.cells=[8,8]", f"mesh.distort={distort}"]
    for seed in range(4 * degree, 4 * degree + 4):
        a, b = random_places(seed)
        alone = rate(hdgflow.run(WATER, OPEN, *mesh, pair(a, b)[0]))
        assert alone == pytest.approx(CONDUCTANCE * 1e6 / image_sum(a, a, -1), rel=0.02), a
        between = image_sum(a, a, 1) + image_sum(b, b, 1) - 2 * image_sum(a, b, 1)
        paired = rate(hdgflow.run(WATER, *mesh, *pair(a, b)))
        assert paired == pytest.approx(CONDUCTANCE * 1e6 / between, rel=0.02), (a, b)


def strip_sum(at, size, radius, closed):
    """The pressure at a unit source in a strip with held ends, as a Fourier series across it.

    `closed` is 1 if its top is a wall, as its bottom is, and 0 if that is held too.
    """
    (x, y), (length, height) = at, size
    k = (np.arange(1, 100000) - (1 - closed) / 2) * pi / height
    ends = (1 - np.exp(-2 * k * x)) * (1 - np.exp(-2 * k * (length - x))) * np.exp(-k * radius)
    modes = np.sum(np.cos(k * y)**2 * ends / (1 - np.exp(-2 * k * length)) / k)
    return 2 * pi / height * (modes + closed * (x * (length - x) / length - radius / 2))


@pytest.mark.parametrize("cells, across, closed", [([8, 16], 1, 1), ([8, 4], 0.1, 1),
                                                   ([16, 1], 4, 1), ([8, 16], 1, 0)])
def test_a_well_in_a_thin_section_feels_both_walls(hdgflow, cells, across, closed):
    """It lies anywhere, at a cell's centre, on a vertex, and on the bottom."""
    step = np.array([400, 20]) / cells
    places = np.random.default_rng(cells).uniform([60, 0], [340, 15], (5, 2))
    places[2:] = (places[2] // step + 0.5) * step, places[3] // step * step, (places[4, 0], 0)
    stretch = np.array([1, across**-0.5])
    for at in places:
        run = hdgflow.run(WATER, "mesh.size=[400,20]", f"mesh.cells={cells}",
                          f"rock.permeability={{xx: 1e-12, yy: {across * 1e-12}}}",
                          *(f"boundary.{side}.pressure=1e7"
                            for side in ["left", "right", "top"][:3 - closed]),
                          pair(at.tolist(), None)[0])
        exact = strip_sum(at * stretch, [400, 20] * stretch, 0.1 * stretch.mean(), closed)
        assert rate(run) == pytest.approx(CONDUCTANCE * across**0.5 * 1e6 / exact, rel=0.02), at


def test_a_well_does_not_reach_into_other_rock(hdgflow):
    """The next cell is a channel full of water, which takes days to come five metres."""
    run = hdgflow.run(WATER, OPEN, "initial.saturation=0", "time.end=10",
                      "rock.regions=[{box: [60, 0, 80, 120], permeability: 1e-9, saturation: 1}]",
                      "wells.P={at: [55, 50], radius: 0.1, rate: -1e-4}")
    assert run.history["wells.P.water_cut"][-1] < 0.01


def test_a_limit_holds_a_well_back_until_the_water_eases_the_flow(hdgflow):
    run = hdgflow.run(WATER, *FLOOD, "time={end: 400 day, steps: 20}",
                      "wells.I={at: [10, 10], radius: 0.1, rate: 1e-3, pressure_limit: 1.1e7}")
    rates, pressures = (np.array(run.history[f"wells.I.{key}"])
                        for key in ["fluid_rate", "pressure"])
    limited = rates < 1e-3 * (1 - 1e-6)
    assert limited[0] and not limited[-1]
    assert pressures[limited] == pytest.approx(1.1e7, rel=1e-9)
    assert rates[~limited] == pytest.approx(1e-3, rel=1e-6)
    assert (pressures[~limited] < 1.1e7).all()
    assert_sound(run)


def test_a_producer_whose_limit_is_above_the_rocks_pressure_stays_shut(hdgflow):
    run = hdgflow.run(WATER, OPEN,
                      "wells.P={at: [60, 60], radius: 0.1, rate: -1e-3, pressure_limit: 2e7}")
    assert rate(run, "P") == 0
    assert run.summary["wells"]["P"]["pressure"] == pytest.approx(1e7)


def assert_within_limits(well, target, limit):
    """It meets its rate inside its limit, or flows less at the limit, or is shut beyond it."""
    share = well["fluid_rate"] / target
    beyond = np.sign(target) * (well["pressure"] - limit)
    assert -1e-5 < share < 1 + 1e-5
    assert beyond < 1 or share < 1e-5
    assert beyond > -1 or share > 1 - 1e-5


@pytest.mark.parametrize("seed", [0, 1, 77])
def test_wells_that_compete_settle_at_their_limits(hdgflow, seed):
    """With the last seed, wells cycle if all that could hold the pressure try to at once."""
    random = np.random.default_rng(seed)
    wells = {f"W{i}": (random.uniform(0, 120, 2).tolist(),
                       random.choice([-1, 1]) * 10**random.uniform(-3, -1.5),
                       random.uniform(0.9e7, 1.1e7)) for i in range(4)}
    run = hdgflow.run(WATER, *(
        f"wells.{name}={{at: {at}, radius: 0.1, rate: {target}, pressure_limit: {limit}}}"
        for name, (at, target, limit) in wells.items()))
    for name, (_, target, limit) in wells.items():
        assert_within_limits(run.summary["wells"][name], target, limit)


def test_a_well_on_the_verge_of_its_limit_keeps_its_rate(hdgflow):
    """Its four cells share a rate a little differently from how they flow at a pressure."""
    def injector(control):
        run = hdgflow.run(WATER, "wells.P={at: [75, 50], radius: 0.1, pressure: 1e7}",
                          f"wells.I={{at: [40, 40], radius: 0.1, {control}}}")
        return run.summary["wells"]["I"]

    drawdown = injector("rate: 1e-2")["pressure"] - 1e7
    well = injector(f"rate: 1e-2, pressure_limit: {1e7 + 0.999 * drawdown}")
    assert well["fluid_rate"] == pytest.approx(1e-2, rel=1e-9)
    assert well["pressure"] == pytest.approx(1e7 + drawdown)


@pytest.mark.parametrize("timing", ["steps: 7", "scheme: euler", "scheme: sdirk2"])
def test_steps_land_on_a_schedule(hdgflow, timing):
    run = hdgflow.run(WATER, *FLOOD, f"time={{end: 100 day, {timing}}}", "output.every=45 day",
                      "wells.I={at: [10, 10], radius: 0.1, rate: 30 m3/day, schedule: "
                      "[{start: 33 day, rate: 0}, {start: 51 day, rate: 80 m3/day}]}")
    days = set(np.round(np.array(run.history["time"]) / 86400, 9))
    assert days >= ({33, 51, 100} if "steps" in timing else {33, 45, 51, 90, 100})
    wells = run.summary["wells"]
    assert wells["I"]["water_in"] == pytest.approx(30 * 33 + 80 * 49, rel=1e-10)
    oil = wells["P"]["water_in"] - wells["P"]["fluid_in"]
    assert run.history["recovery"][-1] == pytest.approx(oil / (120 * 120 * 10 * 0.2), rel=1e-5)
    assert_sound(run)


@pytest.mark.parametrize("degree", [1, 2, 4])
def test_a_producer_draws_with_the_mobility_of_what_it_produces(hdgflow, degree):
    """A skin this large takes up the whole drawdown, which then reveals the mobility."""
    run = hdgflow.run(WATER, *FLOOD, f"degree={degree}", "time={end: 200 day, steps: 40}",
                      "wells.P.skin=1e5", "wells.Q={at: [110, 110], radius: 0.1, rate: 0}",
                      "wells.I={at: [10, 10], radius: 0.1, rate: 1e-3}")
    drawdown = run.history["wells.Q.pressure"][-1] - 1e7
    cut = run.history["wells.P.water_cut"][-2]
    s = 1 / (1 + (4 * (1 / cut - 1))**0.5)
    assert 0.2 < cut < 0.9
    assert 1e-3 * 1e5 / (CONDUCTANCE * drawdown) == pytest.approx(s**2 + (1 - s)**2 / 4, rel=0.01)


@pytest.mark.parametrize("steps", [20, 40])
def test_the_water_cut_does_not_ring_in_long_second_order_steps(hdgflow, steps):
    run = hdgflow.run(WATER, "initial.saturation=0", "mesh.cells=[12,12]", "degree=2",
                      f"time={{end: 150 day, steps: {steps}, scheme: sdirk2}}",
                      "wells.I={at: [0, 0], radius: 0.1, rate: 3e-3}",
                      "wells.P={at: [120, 120], radius: 0.1, pressure: 1e7}")
    cut = run.history["wells.P.water_cut"]
    assert cut[-1] > 0.8 and np.diff(cut).min() > -0.005
    assert_sound(run)


# Cuts off the two columns of cells on the left.
WALL = "rock.regions=[{box: [40, 0, 60, 120], active: 0}]"


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_well_in_an_inactive_cell_is_refused_with_a_better_place(hdgflow, ranks):
    run = hdgflow.run(WATER, WALL, *pair([55, 31], [110, 110]), status=2, ranks=ranks)
    assert "wells.I.at" in run.process.stderr and "centre at (70, 30)" in run.process.stderr


@pytest.mark.parametrize("control", ["pressure: 2e7", "rate: 1e-3, pressure_limit: 2e7"])
def test_a_well_in_a_sealed_pocket_is_reported_and_does_not_flow(hdgflow, control):
    run = hdgflow.run(WATER, WALL, *pair([70, 10], [110, 110]), TIGHT,
                      f"wells.S={{at: [10, 10], radius: 0.1, {control}}}", ranks=2)
    assert run.process.stderr.count("is cut off") == 1 and "wells.S" in run.process.stderr
    assert abs(rate(run, "S")) < 1e-9 * rate(run)


def test_a_rate_into_a_sealed_pocket_is_refused(hdgflow):
    run = hdgflow.run(WATER, WALL, *pair([70, 10], [110, 110]),
                      "wells.S={at: [10, 10], radius: 0.1, rate: 1e-3}", status=2)
    assert "wells.S" in run.process.stderr and "no outlet" in run.process.stderr


def test_a_well_between_two_pieces_of_rock_is_refused(hdgflow):
    run = hdgflow.run(WATER, "rock.regions=[{box: [0, 60, 60, 120], active: 0},"
                      " {box: [60, 0, 120, 60], active: 0}]", *pair([60, 60], [110, 110]),
                      status=2, ranks=2)
    assert "wells.I.at: (60, 60) touches two pieces" in run.process.stderr
