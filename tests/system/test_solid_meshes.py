"""Whole runs on meshes of hexahedra, prisms and tetrahedra that Gmsh itself makes."""
import math
import shutil
import subprocess

import pytest
from test_meshes import case

needs_gmsh = pytest.mark.skipif(not shutil.which("gmsh"), reason="needs Gmsh")

# An L in x and z, 2 m long in y: prisms at its corner, hexahedra beside them, tetrahedra on top.
MIXED = """
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0};
Point(4) = {2, 2, 0}; Point(5) = {1, 2, 0}; Point(6) = {0, 2, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5};
Line(5) = {5, 6}; Line(6) = {6, 1}; Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {7, -4, -3, -2}; Plane Surface(2) = {2};
Transfinite Curve{1, 2, 4, 5} = 2; Transfinite Curve{3, 6, 7} = 3 Using Progression 1.3;
Transfinite Surface{1, 2}; Recombine Surface{2};
low[] = Extrude {0, 0, 1} { Surface{1, 2}; Layers{1}; Recombine; };
high[] = Extrude {0, 0, 1} { Surface{low[0]}; };
Mesh.MeshSizeMin = 3; Mesh.MeshSizeMax = 3; Mesh.MeshSizeFromPoints = 0;
Physical Surface("way in") = Surface In BoundingBox{-1, -0.1, -1, 3, 0.1, 3};
Physical Volume("rock") = {low[1], low[7], high[1]};
Physical Volume("cap") = {high[1]};
Physical Curve("edge") = {1};
"""

# A quarter of a ring with radii 1 and 2, half a metre high. Each arc has four elements.
RING = """
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0};
Point(4) = {0, 2, 0}; Point(5) = {0, 1, 0};
Line(1) = {2, 3}; Circle(2) = {3, 1, 4}; Line(3) = {4, 5}; Circle(4) = {5, 1, 2};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Transfinite Curve{2, 4} = 5; Transfinite Curve{1, 3} = 3; Transfinite Surface{1};
%s
Physical Surface("outer") = {side[3]}; Physical Surface("inner") = {side[5]};
Physical Volume(1) = {side[1]};
"""
TETRAHEDRA = "side[] = Extrude {0, 0, 0.5} { Surface{1}; Layers{1}; };"
PRISMS = "side[] = Extrude {0, 0, 0.5} { Surface{1}; Layers{1}; Recombine; };"
HEXAHEDRA = "Recombine Surface{1};" + PRISMS
INCOMPLETE = "Mesh.SecondOrderIncomplete = 1;"


def gmsh(folder, model, options=""):
    (folder / "a.geo").write_text(model + "\n")
    subprocess.run(["gmsh", "-3", *options.split(), "a.geo", "-o", "a.msh"], cwd=folder,
                   check=True, capture_output=True)
    return "a.msh"


@needs_gmsh
@pytest.mark.parametrize("options, ranks", [
    ("-format msh22", 3), ("-format msh41 -bin -order 2 -part 2", 1)])
def test_linear_flow_is_exact_in_a_mixed_mesh(hdgflow, tmp_path, options, ranks):
    results = hdgflow.run(case(gmsh(tmp_path, MIXED, options), "way in", "back"), ranks=ranks)
    assert "tetrahedra or prisms" in results.process.stdout + results.process.stderr
    assert results.summary["volume"] == pytest.approx(6, rel=1e-10)
    cells = results.cells
    assert cells["pressure"] == pytest.approx([3e5 - 1e5 * y for y in cells["y"]], rel=1e-7)
    assert results.summary["boundaries"]["back"]["fluid_in"] == pytest.approx(-3e-4, rel=1e-7)


@needs_gmsh
def test_a_physical_volume_is_a_region(hdgflow, tmp_path):
    summary = hdgflow.run(case(gmsh(tmp_path, MIXED), "front", "back"),
                          "rock.regions=[{group: cap, permeability: 5e-12}]").summary
    assert summary["boundaries"]["back"]["fluid_in"] == pytest.approx(-(2 + 5) * 1e-4, rel=1e-7)


@needs_gmsh
def test_an_inactive_volume_is_left_out_when_ranks_divide_the_rest_anew(hdgflow, tmp_path):
    run = hdgflow.run(case(gmsh(tmp_path, MIXED), "front", "back"),
                      "rock.regions=[{group: cap, active: 0}]", ranks=3)
    assert run.summary["volume"] == pytest.approx(4) and "left out" in run.process.stderr
    assert run.summary["boundaries"]["back"]["fluid_in"] == pytest.approx(-2e-4, rel=1e-7)
    assert run.summary["cells_per_rank"]["min"] > 0


@needs_gmsh
@pytest.mark.parametrize("solids", [
    HEXAHEDRA, HEXAHEDRA + INCOMPLETE, PRISMS, PRISMS + INCOMPLETE, TETRAHEDRA],
    ids=["27", "20", "18", "15", "10"])
def test_radial_flow_between_curved_faces(hdgflow, tmp_path, solids):
    summary = hdgflow.run(case(gmsh(tmp_path, RING % solids, "-order 2"), "inner", "outer"),
                          f"mesh.refine={int(HEXAHEDRA in solids)}").summary
    # Each element of an arc bounds a triangle, and a parabola of two thirds of chord times height.
    half = math.pi / 16
    sector = math.sin(half) * (math.cos(half) + 4 / 3 * (1 - math.cos(half)))
    assert summary["volume"] == pytest.approx(4 * sector * (2**2 - 1) * 0.5, rel=1e-8)
    assert summary["boundaries"]["inner"]["fluid_in"] == pytest.approx(
        math.pi / 2 * 0.5 * 1e-9 * 2e5 / math.log(2), rel=3e-4)


@needs_gmsh
@pytest.mark.parametrize("change, reason", [
    ("Recombine Surface{high[0]};", "is a pyramid"),
    ("Delete Physicals; Physical Surface(1) = {1, high[0]};", "add a Physical Volume")])
def test_what_cannot_be_read_is_refused_with_its_remedy(hdgflow, tmp_path, change, reason):
    (tmp_path / "case.yaml").write_text(case(gmsh(tmp_path, MIXED + change)))
    assert reason in hdgflow.refuses("check", "case.yaml")


def test_partition_counts_refined_hexahedra_and_keeps_thin_columns_whole(hdgflow, tmp_path):
    text = "mesh: {cells: [2, 1, 16], size: [200, 100, 16], refine: 2}"
    (tmp_path / "case.yaml").write_text(text)
    report = hdgflow.json("partition", "case.yaml", "--parts", 2)
    assert (report["cells"], report["edge_cut"]) == ([16 * 64] * 2, 16 * 16)
    cubes = hdgflow.json("partition", "case.yaml", "--parts", 2, "--set", "mesh.size=[2, 1, 16]")
    assert cubes["edge_cut"] == 2 * 16
