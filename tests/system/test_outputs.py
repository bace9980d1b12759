"""The files of a run, against exact solutions, each other, and the VTK library."""
from xml.etree import ElementTree

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy

from floods import FLOOD, FLOOD_3D, LINEAR, crooked_box
from snapshots import evaluate, read_snapshot

DAY = 86400


@pytest.mark.parametrize("ranks", [1, 3])
def test_linear_flow_is_exact_in_every_file(hdgflow, ranks):
    line = "output.lines={a b: {from: [-10, 0], to: [100, 33], points: 12}}"
    run = hdgflow.run(LINEAR, line, ranks=ranks, output="deep/a:b c")
    x, y = np.meshgrid(np.arange(10, 100, 20), [5, 15, 25])
    expected = {"x": x, "y": y, "area": 200 + 0 * x, "saturation": 1 + 0 * x,
                "pressure": 3e5 - 1000 * x}
    assert list(run.cells) == list(expected)
    for key, values in expected.items():
        assert run.cells[key] == pytest.approx(values.ravel(), rel=1e-9)

    assert run.history["time"] == [DAY, 2 * DAY]
    assert run.history["boundaries.left.fluid_rate"] == pytest.approx([3e-5, 3e-5])
    assert run.history["boundaries.right.water_in"] == pytest.approx([-3e-5 * DAY, -6e-5 * DAY])
    assert run.history["water_cut"] == pytest.approx([1, 1])

    profile = run.table("line_a b.csv")
    along = [np.nan, *(3e5 - 1000 * np.arange(0, 100, 10)), np.nan]
    assert profile["step"] == [0] * 12 + [2] * 12
    assert profile["pressure"] == pytest.approx(2 * along, rel=1e-9, nan_ok=True)
    assert profile["distance"][11] == pytest.approx(np.hypot(110, 33))

    grid = read_snapshot(run)
    assert grid.GetNumberOfCells() == 15 and grid.GetCellType(14) == 70
    points = vtk_to_numpy(grid.GetPoints().GetData())
    pressure, velocity = (vtk_to_numpy(grid.GetPointData().GetArray(name))
                          for name in ["pressure", "velocity"])
    assert pressure == pytest.approx(3e5 - 1000 * points[:, 0], rel=1e-9)
    assert np.abs(velocity - [1e-6, 0, 0]).max() < 1e-12
    assert np.allclose(grid.GetCellData().GetArray("permeability").GetRange(), 1e-12, atol=0)
    assert grid.GetCellData().GetArray("rank").GetRange() == (0, ranks - 1)


@pytest.mark.parametrize("degree, postprocess, ranks", [(0, False, 1), (3, False, 2), (4, True, 1)])
def test_vtk_interpolates_the_polynomials_inside_cells(hdgflow, degree, postprocess, ranks):
    line = "output.lines={inside: {from: [1.3, 7.1], to: [51.3, 7.1], points: 6}}"
    run = hdgflow.run(FLOOD, f"degree={degree}", f"output.postprocess={postprocess}", line,
                      "time.end=40 day", ranks=ranks)
    grid, profile = read_snapshot(run), run.table("line_inside.csv")
    names = ["saturation", "pressure"] + postprocess * ["saturation_star", "pressure_star"]
    compared = 0
    for cell in range(grid.GetNumberOfCells()):
        for name in names:
            (x, y), value = evaluate(grid, cell, [0.13, 0.71], name)
            assert (x % 10, y % 10) == pytest.approx((1.3, 7.1))
            if y < 10:
                assert value == pytest.approx(profile[name][6 + int(x // 10)], rel=1e-9)
                compared += 1
    assert compared == 6 * len(names)


def test_linear_flow_is_exact_in_every_file_in_three_dimensions(hdgflow):
    run = hdgflow.run(LINEAR, "mesh={cells: [5, 3, 2], size: [100, 30, 8]}", "degree=1",
                      "rock.permeability={xx: 1e-12, yy: 5e-12, zz: 2e-12, yz: 1.4142136e-12}",
                      "output.lines={a: {from: [0, 3, -1], to: [90, 21, 8], points: 10}}", ranks=3)
    z, y, x = np.meshgrid([2, 6], [5, 15, 25], np.arange(10, 100, 20), indexing="ij")
    expected = {"x": x, "y": y, "z": z, "volume": 800 + 0 * x, "saturation": 1 + 0 * x,
                "pressure": 3e5 - 1000 * x}
    assert list(run.cells) == list(expected)
    for key, values in expected.items():
        assert run.cells[key] == pytest.approx(values.ravel(), rel=1e-9)
    assert run.summary["dimension"] == 3 and "area" not in run.summary
    assert run.summary["volume"] == pytest.approx(24000)
    assert run.history["boundaries.left.fluid_rate"] == pytest.approx([2.4e-4, 2.4e-4])

    profile = run.table("line_a.csv")
    assert ",".join(profile) == ("step,time,distance,x,y,z,saturation,pressure,"
                                 "velocity_x,velocity_y,velocity_z")
    along = [np.nan, *(3e5 - 1000 * np.arange(10, 100, 10))]
    assert profile["pressure"] == pytest.approx(2 * along, rel=1e-9, nan_ok=True)
    assert [column[-1] for column in profile.values()] == pytest.approx(
        [2, 2 * DAY, np.linalg.norm([90, 18, 9]), 90, 21, 8, 1, 2.1e5, 1e-6, 0, 0])

    rock = read_snapshot(run).GetCellData()
    assert rock.GetArray("permeability").GetValue(29) / 1e-12 == pytest.approx(2)
    assert np.divide(rock.GetArray("permeability_tensor").GetTuple(29), 1e-12) == pytest.approx(
        [1, 5, 2, 0, 2 ** 0.5, 0])


@pytest.mark.parametrize("degree, postprocess, ranks", [(0, False, 1), (1, False, 1), (2, False, 3),
                                                        (3, False, 2), (3, True, 1)])
def test_vtk_interpolates_inside_crooked_hexahedra(hdgflow, degree, postprocess, ranks):
    settings = [crooked_box(hdgflow.folder, [60, 45, 12]), f"degree={degree}", "time.end=10 day",
                "rock.regions=[]", f"output.postprocess={postprocess}"]
    grid = read_snapshot(hdgflow.run(FLOOD_3D, *settings, output="out", ranks=ranks))
    assert grid.GetCellType(11) == (72 if degree > 1 else 12)
    corners = vtk_to_numpy(grid.GetPoints().GetData()).reshape(12, -1, 3)[:, :8]
    places = np.random.default_rng(degree).uniform(0.05, 0.95, (12, 3))
    cube = np.array([[int(end) for end in at] for at in "000 100 110 010 001 101 111 011".split()])
    points = np.einsum("cn,cna->ca", np.abs(1 - cube - places[:, None]).prod(axis=2), corners)

    # The program's own values at these points. Its closing snapshot is taken again.
    lines = ", ".join(f"p{i}: {{from: {x}, to: [0, 0, 0], points: 2}}"
                      for i, x in enumerate(points.tolist()))
    run = hdgflow.run(FLOOD_3D, *settings, f"output.lines={{{lines}}}", output="out",
                      flags=["--restart"])
    names = ["saturation", "pressure"] + postprocess * ["saturation_star", "pressure_star"]
    for cell, place in enumerate(places):
        profile = run.table(f"line_p{cell}.csv")
        for name in names:
            x, value = evaluate(grid, cell, place, name)
            assert x == pytest.approx(points[cell], rel=1e-12)
            assert value == pytest.approx(profile[name][-2], rel=1e-8)
        velocity = [profile[f"velocity_{axis}"][-2] for axis in "xyz"]
        assert evaluate(grid, cell, place, "velocity")[1] == pytest.approx(velocity, rel=1e-4)


# 2048 cells of four doubles fill a block exactly. Three ranks each end within one.
@pytest.mark.parametrize("ranks, threads", [(1, 2), (3, 1)])
def test_arrays_of_many_blocks_agree_with_the_cell_means(hdgflow, ranks, threads):
    run = hdgflow.run(FLOOD, "mesh.cells=[64,64]", "time.end=1 h", ranks=ranks, threads=threads)
    grid = read_snapshot(run)
    centres = vtk_to_numpy(grid.GetPoints().GetData()).reshape(-1, 4, 3).mean(axis=1).round(9)
    order = np.lexsort((centres[:, 0], centres[:, 1]))
    for name in ["saturation", "pressure"]:
        means = vtk_to_numpy(grid.GetPointData().GetArray(name)).reshape(-1, 4).mean(axis=1)
        assert np.allclose(means[order], run.cells[name], rtol=1e-12, atol=0)


@pytest.mark.parametrize("case, degree, kind", [(FLOOD, 3, "VTK_LAGRANGE_QUADRILATERAL"),
                                                (FLOOD_3D, 1, "hexahedron"),
                                                (FLOOD_3D, 2, "VTK_LAGRANGE_HEXAHEDRON")],
                         ids=["quadrilaterals", "plain", "hexahedra"])
def test_meshio_reads_what_vtk_reads(hdgflow, case, degree, kind):
    meshio = pytest.importorskip("meshio")
    run = hdgflow.run(case, f"degree={degree}", "time.end=1 day", ranks=2)
    mesh, grid = meshio.read(run.folder / "solution_0001.vtu"), read_snapshot(run)
    assert [(block.type, len(block)) for block in mesh.cells] == [(kind, run.summary["cells"])]
    assert np.array_equal(mesh.cells[0].data.ravel(), np.arange(len(mesh.points)))
    assert np.array_equal(mesh.points, vtk_to_numpy(grid.GetPoints().GetData()))
    for name, values in mesh.point_data.items():
        assert np.array_equal(values, vtk_to_numpy(grid.GetPointData().GetArray(name)))
    for name, [values] in mesh.cell_data.items():
        assert np.array_equal(values, vtk_to_numpy(grid.GetCellData().GetArray(name)))
    assert mesh.field_data["wells"][-1].tolist() in [[0, 25, 35, 0], [1, 55, 35, 2]]


def test_ranks_without_cells_leave_no_trace(hdgflow):
    run = hdgflow.run(LINEAR, "mesh.cells=[2,1]", ranks=4)
    assert run.cells["pressure"] == pytest.approx([2.75e5, 2.25e5])
    assert read_snapshot(run).GetNumberOfCells() == 2
    assert run.summary["cells_per_rank"]["min"] == 0


def test_curved_cells_keep_their_shape(hdgflow, shared):
    mesh = f"mesh={{file: '{shared}/data/meshes/skfem_quadratic_quad.msh'}}"
    grid = read_snapshot(hdgflow.run(LINEAR, mesh, "degree=1", "boundary={}"))
    radii = [np.hypot(*evaluate(grid, cell, place, "pressure")[0])
             for cell in range(grid.GetNumberOfCells())
             for place in [(0.3, 0), (0.3, 1), (0, 0.3), (1, 0.3)]]
    assert np.isclose(radii, 0.5, rtol=1e-5).sum() == 46


def test_the_summary_agrees_with_the_tables(hdgflow):
    name = 'a,"b" <é>'
    run = hdgflow.run(FLOOD.replace("P1", f"'{name}'"), "output.every=35 day", ranks=2)
    summary, history, cells = run.summary, run.history, run.cells
    assert [summary[key] for key in ["status", "cells", "degree", "ranks", "threads", "steps"]] == [
        "finished", 24, 1, 2, 1, 12]
    assert summary["dimension"] == 2 and "volume" not in summary
    gained = 0.25 * np.dot(cells["area"], np.array(cells["saturation"]) - 0.2)
    assert summary["water_gained"] == pytest.approx(gained, rel=1e-9)
    assert summary["recovery"] == pytest.approx(history["recovery"][-1])
    assert summary["recovery"] == pytest.approx(gained / (0.8 * 0.25 * 2400))
    assert summary["wells"][name]["fluid_in"] == pytest.approx(-1e-5 * 120 * DAY)
    water, fluid = (np.add(history[f"wells.{name}.{rate}"], history[f"boundaries.right.{rate}"])
                    for rate in ["water_rate", "fluid_rate"])
    assert history["water_cut"] == pytest.approx(water / fluid) and history["water_cut"][-1] > 0.1
    assert np.dot(history[f"wells.{name}.water_rate"], history["step_length"]) == pytest.approx(
        summary["wells"][name]["water_in"])

    seconds = summary["seconds"]
    assert sum(seconds.values()) <= 2 * seconds["total"]
    for phase, mean in seconds.items():
        assert summary["seconds_min"][phase] <= mean <= summary["seconds_max"][phase]
    assert min(summary["communication"].values()) > 0 and 1 <= summary["load_imbalance"] <= 2
    assert 1e6 < summary["peak_memory_bytes"] < summary["total_memory_bytes"]
    assert summary["case_file"] == str(hdgflow.folder.resolve() / "case1.yaml")
    assert summary["settings"]["output"]["every"] == "35 day"
    times = [float(entry.get("timestep"))
             for entry in ElementTree.parse(run.folder / "solution.pvd").iter("DataSet")]
    assert times == pytest.approx(DAY * np.array([0, 40, 70, 110, 120]))
