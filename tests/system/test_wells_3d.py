"""Wells in three dimensions: their index, the sharing of a rate, and the weight in the bore."""
import json
from math import log, pi

import numpy as np
import pytest

from layered_well import layered_productivity
from line_sources import productivity
from reservoirs import TIGHT, assert_sound
from test_solid_meshes import gmsh, needs_gmsh

pytestmark = pytest.mark.long

WATER = """
mesh: {cells: [6, 6, 5], size: [120, 120, 50]}
degree: 1
rock: {permeability: 1e-13, porosity: 0.2}
fluid:
  water_viscosity: 1 cP
  oil_viscosity: 4 cP
  water_density: 1000
  oil_density: 800
  corey: {water_exponent: 2, oil_exponent: 2}
initial: {saturation: 1}
time: {end: 1, steps: 1}
"""
GRAVITY = "gravity=[0, 0, -10]"
SIDES = [("left", "right"), ("front", "back"), ("bottom", "top")]


def setting(key, value):
    return f"{key}={json.dumps(value, default=np.ndarray.tolist)}"


def well(name, **keys):
    return setting(f"wells.{name}", {"radius": 0.1, **keys})


def held(axes=(True, True, False), **keys):
    return setting("boundary", {name: {"pressure": 1e7, **keys}
                                for names, given in zip(SIDES, axes) if given for name in names})


def rate(run, name="W"):
    return run.summary["wells"][name]["fluid_rate"]


def pressure(run, name="W"):
    return run.summary["wells"][name]["pressure"]


def random_path(kind, random):
    """In shares of the box."""
    a, b = random.uniform([0.2, 0.3, 0.05], [0.4, 0.7, 0.45]), random.uniform(0.55, 0.8, 3)
    return np.array({"vertical": [[*a[:2], 1], [*a[:2], 0]],
                     "partial": [[*a[:2], 1], a],
                     "horizontal": [a, [b[0], *a[1:]]],
                     "from wall to wall": [[0, *a[1:]], [1, *a[1:]]],
                     "askew": [a, [*b[:2], a[2]]],
                     "slanted": [[*a[:2], 1], [*b[:2], 0]],
                     "bent": [[*a[:2], 1], a, b]}[kind])


@pytest.mark.parametrize("size, permeability", [([240, 160, 30], [4, 1, 0.1]),
                                                ([400, 400, 10], [1, 2, 0.1])],
                         ids=["anisotropic", "thin"])
@pytest.mark.parametrize("kind", ["vertical", "partial", "horizontal", "from wall to wall", "askew",
                                  "slanted", "bent"])
def test_the_index_matches_line_sources(hdgflow, kind, size, permeability):
    path = size * random_path(kind, np.random.default_rng([len(kind), *size]))
    permeability = 1e-13 * np.array(permeability)
    axes = (kind != "from wall to wall", True, False)
    run = hdgflow.run(WATER, setting("mesh", {"cells": [8, 8, 5], "size": size}), held(axes),
                      setting("rock.permeability", dict(zip(("xx", "yy", "zz"), permeability))),
                      well("W", path=path, pressure=1.1e7))
    exact = productivity(np.array(size), permeability, axes, path, 0.1, count=16)
    assert rate(run) == pytest.approx(exact * 1e9, rel=0.02)


@pytest.mark.parametrize("path, distort", [
    ([[30, 60, 25], [95, 60, 25]], 0),  # in a face
    ([[30, 60, 20], [95, 60, 20]], 0),  # along an edge
    ([[20, 20, 10], [100, 100, 50]], 0),  # through vertices
    ([[30, 45, 50], [85, 70, 50]], 0),  # in the top, where it is half a well
    ([[30, 45, 45], [85, 70, 10]], 0.2)])
def test_a_well_may_lie_anywhere_in_the_mesh(hdgflow, path, distort):
    run = hdgflow.run(WATER, held(), f"mesh.distort={distort}",
                      well("W", path=path, pressure=1.1e7))
    exact = productivity(np.array([120, 120, 50]), np.full(3, 1e-13), (True, True, False), path,
                         0.1, count=16)
    assert rate(run) == pytest.approx(exact * 1e9, rel=0.02)


# The box, turned about an oblique axis and moved to a map's coordinates.
TURNED = """
SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 120, 120, 50};
Rotate {{1, 2, 2}, {0, 0, 0}, 0.9} { Volume{1}; } Translate {5e5, 7e6, -2e3} { Volume{1}; }
Physical Surface("around") = {1:4}; Physical Volume(1) = {1}; %s
"""
CUBES = "Transfinite Curve{:} = 7; Transfinite Surface{:}; Recombine Surface{:}; " \
        "Transfinite Volume{1};"
TETRAHEDRA = "Mesh.MeshSizeMin = 35; Mesh.MeshSizeMax = 35;"


@needs_gmsh
@pytest.mark.parametrize("cells, error", [(CUBES, 0.02), (TETRAHEDRA, 0.04)],
                         ids=["hexahedra", "tetrahedra"])
def test_the_index_holds_in_a_turned_mesh_with_a_full_tensor(hdgflow, tmp_path, cells, error):
    """The four parts of a tetrahedron are far from the parallelepipeds that the index assumes."""
    across = np.cross(np.eye(3), [1 / 3, 2 / 3, 2 / 3])
    turn = np.eye(3) + np.sin(0.9) * across + (1 - np.cos(0.9)) * across @ across
    diagonal = 1e-13 * np.array([2, 1, 0.5])
    tensor = turn * diagonal @ turn.T
    keys = {"xyz"[i] + "xyz"[j]: tensor[i, j] for i in range(3) for j in range(i, 3)}
    case = [WATER, setting("mesh", {"file": gmsh(tmp_path, TURNED % cells)}),
            setting("rock.permeability", keys), "boundary.around.pressure=1e7"]
    for path in np.array([[[47, 66, 50], [47, 66, 0]], [[30, 45, 45], [85, 70, 10]]]):
        run = hdgflow.run(*case, well("W", path=path @ turn.T + [5e5, 7e6, -2e3], pressure=1.1e7))
        exact = productivity(np.array([120, 120, 50]), diagonal, (True, True, False), path, 0.1)
        assert rate(run) == pytest.approx(exact * 1e9, rel=error)


def test_only_the_course_through_the_rock_matters(hdgflow):
    """Not its direction, what lies outside, or how many points describe it."""
    top, bottom = np.array([30, 45, 50]), np.array([85, 70, 0])
    survey = [[0, 0, 2000], *(top + t * (bottom - top) for t in np.linspace(-0.3, 1.2, 500))]
    runs = [hdgflow.run(WATER, held(datum=0), GRAVITY, TIGHT, well("W", path=path, rate=1e-3))
            for path in ([bottom, top], survey)]
    assert pressure(runs[0]) == pytest.approx(pressure(runs[1]), rel=1e-9)


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_an_extruded_flood_is_that_of_two_dimensions(hdgflow, tmp_path, axis):
    """The wells lie in a corner, on a face, on a vertex, on the boundary, and anywhere."""
    wells = {"A": ([0, 0], {"rate": 4e-4}), "B": ([40, 93], {"rate": 3e-4, "skin": 1}),
             "C": ([80, 40], {"rate": -2e-4}), "D": ([120, 107], {"pressure": 1e7}),
             "E": ([53, 48], {"rate": 9e-4, "pressure_limit": 1.4e7, "kind": "injector"})}
    field = 1e-13 * np.random.default_rng(axis).lognormal(0, 0.3, (6, 6))
    np.save(tmp_path / "flat.npy", field)
    np.save(tmp_path / "solid.npy", np.expand_dims(field, 2 - axis).repeat(3, 2 - axis))
    flood = ["initial.saturation=0", "time={end: 40 day, steps: 3}", "scheme.length=12", TIGHT]
    flat = hdgflow.run(WATER, *flood, "mesh={cells: [6, 6], size: [120, 120], thickness: 45}",
                       "rock.permeability={file: flat.npy}",
                       *(well(name, at=at, **keys) for name, (at, keys) in wells.items()))
    spacing = [[20] * 6] * 2
    spacing.insert(axis, [1, 30, 14])
    solid = hdgflow.run(
        WATER, *flood, "rock.permeability={file: solid.npy}",
        setting("mesh", {"spacing": dict(zip("xyz", spacing))}),
        *(well(name, path=[np.insert(at, axis, end) for end in (0, 45)], **keys)
          for name, (at, keys) in wells.items()))
    for name in wells:
        assert pressure(solid, name) == pytest.approx(pressure(flat, name), rel=1e-7)
        assert rate(solid, name) == pytest.approx(rate(flat, name), rel=1e-6)


@pytest.mark.parametrize("ranks", [1, 3])
def test_an_extruded_thin_section_with_gravity_is_that_of_two_dimensions(hdgflow, tmp_path, ranks):
    """The wells lie in the corner cells, anywhere, and on a vertex."""
    wells = {"I": ([25, 1.25], {"rate": 2e-4}), "P": ([375, 18.75], {"pressure": 1e7}),
             "A": ([135, 8], {"pressure": 1.1e7}), "B": ([250, 15], {"rate": -1e-4})}
    field = 1e-13 * np.random.default_rng(ranks).lognormal(0, 0.5, (8, 8))
    np.save(tmp_path / "flat.npy", field)
    np.save(tmp_path / "solid.npy", field[:, None].repeat(2, 1))
    flood = ["initial.saturation=0", "time={end: 40 day, steps: 3}", "scheme.length=12", TIGHT]
    flat = hdgflow.run(WATER, *flood, "mesh={cells: [8, 8], size: [400, 20], thickness: 10}",
                       "rock.permeability={file: flat.npy}", "gravity=[0, -10]",
                       *(well(name, at=at, **keys) for name, (at, keys) in wells.items()),
                       ranks=ranks)
    solid = hdgflow.run(WATER, *flood, "mesh={cells: [8, 2, 8], size: [400, 10, 20]}",
                        "rock.permeability={file: solid.npy}", GRAVITY,
                        *(well(name, path=[[x, 0, z], [x, 10, z]], **keys)
                          for name, ((x, z), keys) in wells.items()))
    for name in wells:
        assert pressure(solid, name) == pytest.approx(pressure(flat, name), rel=1e-7)
        assert rate(solid, name) == pytest.approx(rate(flat, name), rel=1e-6)


@pytest.mark.parametrize("path", [[[1, 1, 5], [1, 1, 2], [29, 19, 1]], [[0, 1, 2], [30, 1, 2]]],
                         ids=["slanted", "from wall to wall"])
def test_a_well_may_hold_a_pressure_beside_a_given_one(hdgflow, path):
    """Its cells' mean pressures are further from the boundary's than the bore's own."""
    run = hdgflow.run(WATER, "mesh={cells: [3, 2, 2], size: [30, 20, 1], origin: [0, 0, 1.4]}",
                      "boundary.front.pressure=1e7", well("W", path=path, pressure=1.1e7))
    assert rate(run) > 0


# Three layers of 10 m, which only the wells join. An aquifer of its own pressure feeds each.
PERMEABILITIES, PRESSURES = np.array([1e-14, 1e-12, 1e-13]), np.array([1e7, 1.1e7, 1.6e7])
LAYERS = [setting("rock.regions", [
    {"box": [0, 0, 10 * i, 120, 120, 10 * i + 10],
     **({"active": 0} if i % 2 else {"permeability": PERMEABILITIES[i // 2]})} for i in range(5)])]
AQUIFERS = [well(f"A{i}", at=[0, 0], heights=[20 * i, 20 * i + 10], pressure=given)
            for i, given in enumerate(PRESSURES)]
# Muskat's five-spot.
CONDUCTANCES = pi / 4 * PERMEABILITIES * 10 / 1e-3 / (log(120 * 2**0.5 / 0.1) - 0.619)


def layer_rates(run):
    return -np.array([rate(run, f"A{i}") for i in range(3)])


@pytest.mark.parametrize("given, kind, taking, solves", [
    (1e-3, {}, [1, 1, 1], 1),
    (1e-3, {"kind": "injector"}, [1, 1, 0], 2),
    (-1e-4, {"kind": "producer"}, [0, 0, 1], 3)])
def test_a_rate_goes_where_the_layers_take_it(hdgflow, given, kind, taking, solves):
    run = hdgflow.run(WATER, *LAYERS, *AQUIFERS, "time.steps=5",
                      well("W", at=[120, 120], rate=given, **kind))
    conductances = CONDUCTANCES * taking
    exact = (given + conductances @ PRESSURES) / conductances.sum()
    assert layer_rates(run) == pytest.approx(conductances * (exact - PRESSURES), rel=0.01, abs=1e-9)
    assert pressure(run) == pytest.approx(exact, abs=1e4)
    assert rate(run) == pytest.approx(given, rel=1e-9)
    assert run.summary["iterations"]["pressure_solves"] <= 5 + solves


def test_a_producer_flows_from_the_one_layer_that_can_feed_it(hdgflow):
    """With all open it would inject on the whole. Later that layer's pressure is too low too."""
    run = hdgflow.run(WATER, *LAYERS, *AQUIFERS, "time={end: 3, steps: 3}",
                      "wells.A2.schedule=[{start: 1, pressure: 1.3e7}, {start: 2, pressure: 2e7}]",
                      well("W", at=[120, 120], pressure=1.4e7, kind="producer"))
    assert run.history["wells.W.fluid_rate"][-3:] == pytest.approx(
        -CONDUCTANCES[2] * np.array([2e6, 0, 6e6]), rel=0.01)


def test_a_well_is_the_only_outlet_of_a_layer(hdgflow):
    """One layer is fed through it, and another, which is sealed, takes nothing."""
    run = hdgflow.run(WATER, *LAYERS, AQUIFERS[0], well("W", at=[120, 120], rate=3e-5),
                      well("P", at=[0, 0], heights=[20, 30], rate=-1e-5), ranks=2)
    assert rate(run, "A0") == pytest.approx(-2e-5, rel=1e-6)
    assert pressure(run) - 1e7 == pytest.approx(2e-5 / CONDUCTANCES[0], rel=0.01)


def test_an_injector_is_no_outlet_for_another(hdgflow):
    """W is open to the sealed middle layer too, but may not take what I would put there."""
    run = hdgflow.run(WATER, *LAYERS, AQUIFERS[0],
                      well("W", at=[120, 120], pressure=1.1e7, kind="injector"),
                      well("I", at=[0, 0], heights=[20, 30], rate=1e-5, pressure_limit=2e7))
    assert (rate(run, "I"), pressure(run, "I")) == pytest.approx((0, 2e7), abs=1e-10, rel=1e-9)
    assert rate(run) == pytest.approx(CONDUCTANCES[0] * 1e6, rel=0.01)


def test_a_shut_well_is_no_outlet(hdgflow):
    run = hdgflow.run(WATER, *LAYERS, AQUIFERS[0], well("W", at=[120, 120], rate=0),
                      well("P", at=[0, 0], heights=[20, 30], rate=-1e-5), status=2)
    assert "no outlet" in run.process.stderr


def test_a_well_on_an_edge_joins_the_rock_on_both_sides(hdgflow):
    """The two blocks touch only along it, and the second is held at a higher pressure."""
    run = hdgflow.run(WATER, "rock.regions=[{box: [0, 60, 0, 60, 120, 50], active: 0},"
                      " {box: [60, 0, 0, 120, 60, 50], active: 0}]",
                      well("A", at=[0, 0], pressure=1e7), well("B", at=[120, 120], pressure=1.2e7),
                      well("W", at=[60, 60], rate=1e-9))
    assert pressure(run) == pytest.approx(1.1e7, rel=1e-5)


def test_a_rate_and_its_pressure_give_the_same_flow(hdgflow):
    """To within the index, as a rate goes to the few cells of one stretch in fixed parts."""
    rock = "rock.permeability={lognormal: {median: 1e-13, sigma: 2, correlation_length: 20}}"
    path = [[15, 25, 50], [50, 50, 20], [105, 90, 5]]
    case = [WATER, rock, held(datum=0), GRAVITY]
    first = hdgflow.run(*case, well("W", path=path, rate=1e-2))
    second = hdgflow.run(*case, well("W", path=path, pressure=pressure(first)))
    assert rate(second) == pytest.approx(1e-2, rel=0.02)


@pytest.mark.parametrize("datum, height", [({}, 42), ({"datum": 7}, 7), ({"datum": 300}, 300)])
def test_water_in_the_bore_balances_that_in_the_rock(hdgflow, datum, height):
    """So gravity changes only the pressure's level, to that of the datum."""
    path = [[30, 45, 42], [60, 60, 4], [95, 70, 20]]
    flat = hdgflow.run(WATER, held(), well("W", path=path, rate=1e-3))
    heavy = hdgflow.run(WATER, held(datum=0), GRAVITY, well("W", path=path, rate=1e-3, **datum))
    assert pressure(heavy) + 1e4 * height == pytest.approx(pressure(flat), abs=50)


def test_a_producers_bore_holds_what_flows_up_it(hdgflow):
    """Water from the lowest layer fills it up to the middle one, which adds oil."""
    given = [1.5e7, 1.02e7]
    run = hdgflow.run(
        WATER, *LAYERS, GRAVITY, "rock.regions.2.saturation=0", "rock.regions.4.active=0",
        *(well(f"A{i}", at=[0, 0], heights=[20 * i, 20 * i + 10], datum=20 * i + 5,
               pressure=given[i]) for i in range(2)),
        well("W", at=[120, 120], datum=525, pressure=5e6))
    water, oil = rate(run, "A0"), rate(run, "A1")
    middle = 5e6 + 500 * (1e4 * water + 8e3 * oil) / (water + oil)
    assert oil == pytest.approx(CONDUCTANCES[1] / 4 * (given[1] - middle), rel=0.02)
    assert water == pytest.approx(CONDUCTANCES[0] * (given[0] - middle - 20 * 1e4), rel=0.01)


@pytest.mark.parametrize("degree, ranks", [(1, 1), (3, 2)])
@pytest.mark.parametrize("given", [{"pressure": 5e6}, {"rate": -1e-2}])
def test_a_well_draws_on_water_under_oil_as_each_flows(hdgflow, degree, ranks, given):
    """The contact halves the middle cell. Each fluid flows radially, at the same drawdown."""
    run = hdgflow.run(
        WATER, "mesh.cells=[5, 5, 3]", f"degree={degree}", "gravity=[0, 0, -1e-3]", held(datum=25),
        "initial={equilibrium: {contact: 25}}", "fluid.oil_viscosity=20 cP",
        well("W", at=[60, 60], **given), ranks=ranks)
    by_viscosity = np.array([1 / 1e-3, 1 / 20e-3])
    index = 2 * pi * 1e-13 * 25 / log(0.5394 * 120 / 0.1)
    assert rate(run) == pytest.approx(index * sum(by_viscosity) * (pressure(run) - 1e7), rel=0.02)
    oil = rate(run) - run.summary["wells"]["W"]["water_rate"]
    assert oil / rate(run) == pytest.approx(by_viscosity[1] / sum(by_viscosity), rel=0.01)


FLOOD = [GRAVITY, "initial.saturation=0", "time={end: 60 day, steps: 4}", TIGHT,
         "rock.permeability={lognormal: {median: 1e-13, sigma: 1, correlation_length: 30}}",
         "rock.regions=[{box: [0, 0, 20, 80, 120, 30], active: 0}]",
         well("I", path=[[-10, 5, 60], [50, 60, 10], [60, 100, 10]], rate=5e-3, kind="injector"),
         well("P", path=[[100, 20, 50], [100, 60, 5], [100, 110, 5]], pressure=1e7),
         well("Q", at=[60, 120], rate=-1e-3, pressure_limit=9e6)]


def assert_same_wells(run, other):
    for name, own in run.summary["wells"].items():
        for key in "pressure", "fluid_in", "water_in":
            assert own[key] == pytest.approx(other.summary["wells"][name][key], rel=1e-6, abs=1e-4)


def test_ranks_and_restarts_change_nothing(hdgflow):
    alone = hdgflow.run(WATER, *FLOOD)
    assert_sound(alone)
    assert alone.history["wells.Q.water_cut"][-1] > 0.05
    hdgflow.run(WATER, *FLOOD, "time={end: 45 day, steps: 3}", output="parts", ranks=3)
    assert_same_wells(alone, hdgflow.run(WATER, *FLOOD, output="parts", flags=["--restart"]))


def test_a_bore_too_wide_for_its_cells_may_have_a_rate_but_no_pressure(hdgflow):
    wide = {"at": [50, 50], "skin": -5}
    run = hdgflow.run(WATER, held(), well("W", **wide, rate=1e-2))
    narrow = hdgflow.run(WATER, held(), well("W", at=[50, 50], rate=1e-2))
    assert pressure(narrow) - pressure(run) == pytest.approx(5 * 1e-5 / (2 * pi * 1e-13 * 50))
    run = hdgflow.run(WATER, held(), well("W", **wide, pressure=2e7), status=2)
    assert "wells.W.radius" in run.process.stderr and "along its path" in run.process.stderr


def random_layers(seed):
    random = np.random.default_rng(seed)
    along = 100 * np.exp(1.5 * random.normal(size=7))
    is_open = (along == along.max()) | (random.random(7) < 0.4)
    return np.stack([random.uniform(1, 6, 7), along, along / 10, is_open, np.ones(7)], axis=1)


@pytest.mark.parametrize("layers, ranks", [
    ([(6, 500, 500, 1, 1), (9, 50, 50, 0, 1), (15, 200, 200, 0, 1)], 1),
    ([(5, 100, 10, 1, 1), (5, 0.01, 0.001, 0, 1), (9, 100, 10, 0, 1)], 1),
    ([(5, 100, 10, 1, 0.05), (9, 100, 10, 0, 1)], 2),
    ([(5, 100, 1e-6, 0, 1), (5, 100, 1e-6, 1, 1), (5, 100, 1e-6, 0, 1)], 1),
    *((random_layers(seed), 1 + seed) for seed in range(3))])
def test_the_index_allows_for_layers(hdgflow, tmp_path, layers, ranks):
    """A square feels like a circle whose radius is 0.5394 of its side."""
    thickness, along, across, is_open, multiplier = np.array(layers, dtype=float).T
    depths = np.append(0, np.cumsum(thickness))
    arrays = {"COORD": [(x, y, z) for y in range(0, 501, 100) for x in range(0, 501, 100)
                        for z in (0, 99)], "ZCORN": depths.repeat(200)[100:-100],
              "PERMX": along.repeat(25), "PERMZ": across.repeat(25), "MULTZ": multiplier.repeat(25)}
    (tmp_path / "a.grdecl").write_text(f"SPECGRID\n5 5 {len(layers)} /\n" + "".join(
        f"{name}\n{' '.join(map(str, np.ravel(values)))} /\n" for name, values in arrays.items()))
    rock = {axis: {"file": "a.grdecl", "keyword": name, "unit": "mD"}
            for axis, name in (("xx", "PERMX"), ("yy", "PERMX"), ("zz", "PERMZ"))}
    segments = [{"path": [[250, 250, -depth] for depth in depths[k:k + 2]], "radius": 0.1}
                for k in np.flatnonzero(is_open)]
    run = hdgflow.run(WATER, "mesh={file: a.grdecl}", setting("rock.permeability", rock), held(),
                      setting("wells.W", {"segments": segments, "pressure": 1.1e7}), ranks=ranks)
    exact = layered_productivity(layers, 0.5394 * 500, 0.1) * 9.869233e-16
    assert rate(run) == pytest.approx(exact * 1e9, rel=0.02)


def test_a_horizontal_well_in_a_tight_layer_keeps_its_rate_on_split_cells(hdgflow, tmp_path):
    """It then runs along an edge."""
    (tmp_path / "k.inc").write_text("PERMX\n36*300 36*10 36*300 /\n")
    rates = [rate(hdgflow.run(
        WATER, f"mesh={{cells: [6, 6, 3], size: [360, 360, 15], refine: {refine}}}", held(),
        "rock.permeability={file: k.inc, keyword: PERMX, unit: mD}",
        well("W", path=[[60, 150, 7.5], [300, 150, 7.5]], pressure=1.1e7))) for refine in (0, 1)]
    assert rates[0] == pytest.approx(rates[1], rel=0.04)
