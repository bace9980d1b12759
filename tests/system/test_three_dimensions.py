"""Floods on hexahedra: against the same flood in 2D, and against themselves."""
import json
import re

import pytest

ENDS = [("left", "right"), ("front", "back"), ("bottom", "top")]
COMMON = {
    "degree": 1,
    "fluid": {"water_viscosity": "1 cP", "oil_viscosity": "4 cP", "water_density": 1000,
              "oil_density": 700, "brooks_corey": {"lambda": 2}},
    "initial": {"saturation": 0.2},
    "time": {"end": "40 day", "steps": 4},
    "scheme": {"length": 5},
    "solver": {"pressure_tolerance": 1e-12, "newton_tolerance": 1e-10},
}
CAPILLARY = "fluid.brooks_corey.entry_pressure=20 kPa"
THICKNESS = 2


def section(axes, gravity=False, tensor=False, block=None, layers=1):
    """A flood round a corner. Its two directions lie along `axes`; in 3D a third is added."""
    flat = axes is None
    axes = axes or (0, 1)
    ends = [ENDS[0], ENDS[2]] if flat else [ENDS[axis] for axis in axes]

    def vector(first, second, across):
        return [{axes[0]: first, axes[1]: second}.get(d, across) for d in range(2 if flat else 3)]

    rock = {"permeability": "200 mD", "porosity": 0.25, "regions": [
        {"box": vector(20, 8, 0) + vector(30, 24, THICKNESS), **(block or {"porosity": 0.1})}]}
    if tensor:
        names = [letter * 2 for letter in "xyz"]
        rock["permeability"] = {**dict(zip(names, vector("200 mD", "80 mD", "30 mD"))),
                                "".join("xyz"[axis] for axis in sorted(axes)): "60 mD"}
    case = {**COMMON, "rock": rock,
            "mesh": {"cells": vector(5, 4, layers), "size": vector(50, 32, THICKNESS)},
            "boundary": {ends[0][0]: {"pressure": "20 bar", "saturation": 0.9},
                         ends[1][1]: {"pressure": "14 bar"}}}
    if flat:
        case["mesh"]["thickness"] = THICKNESS
    if gravity:
        case["gravity"] = vector(2, -9.6, 0)
    return json.dumps(case)


def by_place(run, names):
    """Each cell's place along the named axes, with its saturation and pressure."""
    cells = run.cells
    places = zip(*([round(x, 6) for x in cells[name]] for name in names))
    return sorted(zip(places, cells["saturation"], cells["pressure"]))


def assert_same_cells(found, expected):
    assert [cell[0] for cell in found] == [cell[0] for cell in expected]
    assert [cell[1] for cell in found] == pytest.approx([cell[1] for cell in expected], abs=1e-7)
    assert [cell[2] for cell in found] == pytest.approx([cell[2] for cell in expected], rel=1e-7)


EXTRUSIONS = {
    "advection": ({}, ["degree=2"]),
    "shocks": ({}, [CAPILLARY, "time.scheme=sdirk2", "time.steps=16"]),
    "adaptive": ({"block": {"active": 0}}, [CAPILLARY, "time.steps=null"]),
    "tensor": ({"tensor": True}, [CAPILLARY, "solver.operator=sumfact"]),
    "published": ({}, [CAPILLARY, "scheme.flux=published"]),
    "gravity": ({"gravity": True, "tensor": True}, [CAPILLARY]),
    "rock types": ({"block": {"brooks_corey": {"entry_pressure": "30 kPa"}}}, [CAPILLARY]),
}


@pytest.mark.parametrize("name", EXTRUSIONS)
@pytest.mark.long
def test_an_extruded_case_gives_the_2d_answer(hdgflow, name):
    features, settings = EXTRUSIONS[name]
    flat = hdgflow.run(section(None, **features), *settings)
    assert max(flat.cells["saturation"]) > 0.5
    for axes, layers in [((0, 1), 1), ((2, 0), 2), ((1, 2), 1)]:
        solid = hdgflow.run(section(axes, layers=layers, **features), *settings)
        assert_same_cells(by_place(solid, ["xyz"[axis] for axis in axes]),
                          sorted(by_place(flat, "xy") * layers))
        for key in ("steps", "pore_volume", "recovery"):
            assert solid.summary[key] == pytest.approx(flat.summary[key], rel=1e-7), key


# Nothing in it is the same along any axis.
SOLID = json.dumps({
    **COMMON,
    "mesh": {"cells": [4, 3, 3], "size": [40, 24, 18], "distort": 0.2},
    "rock": {"porosity": 0.25,
             "permeability": {"xx": "200 mD", "yy": "120 mD", "zz": "60 mD", "xy": "40 mD",
                              "xz": "-30 mD", "yz": "20 mD"},
             "regions": [{"box": [10, 0, 0, 30, 16, 12], "permeability": "5 mD"}]},
    "boundary": {"left": {"pressure": "20 bar", "saturation": 0.9},
                 "right": {"pressure": "14 bar"}, "back": {"inflow": -1e-7},
                 "top": {"inflow": -5e-8}},
})


@pytest.mark.parametrize("settings, layouts", [
    ([CAPILLARY, "degree=2"], [(3, 1)]),
    (["time.scheme=sdirk2", "time.steps=6"], [(4, 1)]),
    ([CAPILLARY, "solver.operator=sumfact"], [(1, 2)]),
    ([CAPILLARY, "gravity=[1, 2, -9.5]"], [(2, 2)]),
])
def test_numbering_ranks_and_threads_change_nothing(hdgflow, settings, layouts):
    serial = hdgflow.run(SOLID, *settings)
    assert abs(serial.summary["water_balance"]) < 1e-10
    assert max(serial.cells["saturation"]) > 0.5
    for ranks, threads in layouts:
        other = hdgflow.run(SOLID, *settings, "mesh.shuffle=true", ranks=ranks, threads=threads)
        assert_same_cells(by_place(other, "xyz"), by_place(serial, "xyz"))


def test_ranks_in_pieces_change_nothing(hdgflow):
    settings = [CAPILLARY, "gravity=[1, 2, -9.5]"]
    assert_same_cells(by_place(hdgflow.run(SOLID, *settings, "mesh.pieces=4", ranks=3), "xyz"),
                      by_place(hdgflow.run(SOLID, *settings), "xyz"))


@pytest.mark.long
def test_threads_that_share_a_wide_front_take_as_many_iterations(hdgflow, root):
    """Only a mesh of this size has enough work for the threads in multigrid and in Newton's set."""
    one, three = (hdgflow.run(root / "examples/block.yaml", "mesh.cells=[16, 12, 8]",
                              "time={end: 300 day, steps: 4}", "output=null",
                              "solver={pressure_tolerance: 1e-11, newton_tolerance: 1e-9}",
                              threads=threads) for threads in (1, 3))
    assert_same_cells(by_place(three, "xyz"), by_place(one, "xyz"))
    assert three.summary["iterations"]["newton"] <= 1.1 * one.summary["iterations"]["newton"]


@pytest.mark.parametrize("degree", range(5))
def test_a_flood_keeps_its_bounds_and_its_water(hdgflow, degree):
    summary = hdgflow.run(SOLID, f"degree={degree}", "mesh.cells=[3, 2, 1]", "mesh.shuffle=true",
                          "boundary.top=null", "solver=null",
                          "time={end: 200 day, steps: 2}").summary
    assert (summary["dimension"], summary["failed_steps"]) == (3, 0)
    assert abs(summary["water_balance"]) < 1e-10
    assert summary["saturation"]["min"] >= 0.2 - 1e-12
    assert 0.5 < summary["saturation"]["max"] <= 0.9 + 1e-12


@pytest.mark.parametrize("degree", range(5, 9))
@pytest.mark.long
def test_high_degrees_give_the_2d_answer(hdgflow, degree):
    """One cell and a gentle step, since a hexahedron of degree 8 has 1215 unknowns."""
    settings = (f"degree={degree}", "rock.regions=null", "initial.saturation=0.8",
                "solver.newton_tolerance=1e-6", "time={end: 1 day, steps: 1}")
    flat = hdgflow.run(section(None), *settings, "mesh.cells=[1, 1]")
    solid = hdgflow.run(section((2, 0)), *settings, "mesh.cells=[1, 1, 1]")
    assert flat.cells["saturation"][0] > 0.8 + 1e-4
    assert_same_cells(by_place(solid, "zx"), by_place(flat, "xy"))


def test_stiff_steps_in_thin_sheets_give_the_2d_answer(hdgflow):
    """Capillarity across them is so fast that Newton's blocks keep double precision."""
    flat = hdgflow.run(section(None), CAPILLARY)
    solid = hdgflow.run(section((0, 1), layers=2), CAPILLARY, "mesh.size=[50, 32, 0.02]",
                        "solver.newton_tolerance=1e-8")
    assert_same_cells(by_place(solid, "xy"), sorted(by_place(flat, "xy") * 2))


def test_counts_of_a_case_are_those_of_its_box(hdgflow, tmp_path):
    case = tmp_path / "case.yaml"
    case.write_text("mesh: {cells: [3, 3, 3], size: [1, 2, 3], refine: 1}\ndegree: 2\n")
    report = hdgflow.json("count", case)
    assert report == hdgflow.json("count", "--dimension", 3, "--cells", 6, "--degree", 2)
    assert (report["dg"]["unknowns"], report["hdg"]["unknowns"]) == (6 ** 3 * 27, 3 * 7 * 36 * 9)
    assert "has 3 dimensions" in hdgflow.refuses("count", case, "--dimension", 2)
    assert "from 0 to 8" in hdgflow.refuses("count", case, "--degree", 9)


@pytest.mark.long
@pytest.mark.parametrize("settings", [["mesh.cells=[30, 24, 12]"],
                                      ["mesh.cells=[40, 40, 20]", "degree=0"],
                                      ["mesh.cells=[12, 10, 8]", "degree=2", "gravity=[0, 0, 0]"]])
def test_check_foresees_the_memory(hdgflow, root, settings):
    settings = [word for setting in (*settings, "time={end: 1 hour, steps: 1}")
                for word in ("--set", setting)]
    case = root / "examples" / "block.yaml"
    report = hdgflow("check", case, *settings).stdout
    hdgflow("run", case, "--output", "out", *settings)
    summary = json.loads((hdgflow.folder / "out" / "summary.json").read_text())
    foreseen = int(re.search(r"about (\d+) MiB", report)[1]) * 2**20
    assert foreseen == pytest.approx(summary["peak_memory_bytes"], rel=0.25)
