"""Whole runs on Gmsh meshes, and the commands that describe a mesh."""
import itertools
import math
import random
import shutil
import struct
import subprocess

import pytest

# Water alone, with a mobility of 1e-9 m2/(Pa s), for one second.
CASE = """
mesh: {{file: '{mesh}'}}
degree: 2
rock: {{permeability: 1e-12, porosity: 0.25}}
fluid:
  water_viscosity: 1e-3
  oil_viscosity: 1e-3
  corey: {{water_exponent: 2, oil_exponent: 2}}
initial: {{saturation: 1}}
boundary:
  {inlet}: {{pressure: 3e5, saturation: 1}}
  {outlet}: {{pressure: 1e5}}
time: {{end: 1, steps: 1}}
solver: {{pressure_tolerance: 1e-11}}
"""

PUBLIC_MESHES = [
    ("petsc_square_quad", 0.1, "leftside", "3"),
    ("dealii_step49", 42.80116298, "1", "2"),
    ("dealii_grid_in_gmsh_02", 8, "1", "2"),
    ("dumux_quads_2d", 400, "left", "right"),
    ("skfem_quadratic_quad", 0.7853975942, None, None),
    ("pyfr_couette_flow", 2, "periodic_0_l", "periodic_0_r"),
    ("dune_hybrid_v4_binary", 1, "left", "right"),
    ("petsc_square_bin", 1, "left", "right"),
]


def case(mesh, inlet="left", outlet="right"):
    return CASE.format(mesh=mesh, inlet=inlet, outlet=outlet)


def assert_linear_flow(results, left, length, height, outlet="right"):
    cells = results.cells
    assert cells["pressure"] == pytest.approx(
        [3e5 - 2e5 * (x - left) / length for x in cells["x"]], rel=1e-6)
    assert results.summary["boundaries"][outlet]["fluid_in"] == pytest.approx(
        -1e-9 * 2e5 / length * height, rel=1e-6)


def jumbled_mesh(seed, origin=(0, 0), triangles=0.3):
    """Nodes and (type, tag, nodes) on 6 x 4 m. Only the numbering and order depend on the seed."""
    shape, order = random.Random(0), random.Random(seed)
    places = list(itertools.product(range(7), range(5)))
    number = dict(zip(places, order.sample(range(1, 10**6), len(places))))
    nodes = [(number[i, j], origin[0] + i + (0 < i < 6) * shape.uniform(-0.2, 0.2),
              origin[1] + j + (0 < j < 4) * shape.uniform(-0.2, 0.2)) for i, j in places]
    elements = [(1, 5, [number[0, j], number[0, j + 1]]) for j in range(4)]
    for i, j in itertools.product(range(6), range(4)):
        quad = [number[i, j], number[i + 1, j], number[i + 1, j + 1], number[i, j + 1]]
        for cell in [quad[:3], quad[2:] + quad[:1]] if shape.random() < triangles else [quad]:
            turn = order.randrange(len(cell))
            cell = (cell[turn:] + cell[:turn])[::order.choice([1, -1])]
            elements.append((len(cell) - 1, 1 if i < 3 else 2, cell))
    order.shuffle(nodes)
    order.shuffle(elements)
    return nodes, elements


def write_mesh(path, nodes, elements, byte_order=None):
    """Format 2.2, as text, or as binary with the byte order "<" or ">"."""
    def record(layout, *values):
        if byte_order:
            return struct.pack(byte_order + layout, *values)
        return " ".join(map(repr, values)).encode() + b"\n"

    def element(number, kind, tag, cell):
        head = (kind, 1, 1, number) if byte_order else (number, kind, 1)
        return record(f"{5 + len(cell)}i", *head, tag, *cell)

    sections = {
        b"MeshFormat": b"2.2 1 8\n" + record("i", 1) if byte_order else b"2.2 0 8",
        b"PhysicalNames": '2\n1 5 "côté ouest"\n2 2 "tight rock"'.encode(),
        b"Nodes": b"%d\n" % len(nodes) + b"".join(record("i3d", *node, 0) for node in nodes),
        b"Elements": b"%d\n" % len(elements) + b"".join(
            element(i + 1, *rest) for i, rest in enumerate(elements)),
    }
    path.write_bytes(b"".join(b"$%s\n%s\n$End%s\n" % (name, body, name)
                              for name, body in sections.items()))
    return path


@pytest.mark.parametrize("name, area, inlet, outlet", PUBLIC_MESHES)
def test_public_meshes_run_and_have_their_area(hdgflow, shared, name, area, inlet, outlet):
    mesh = shared / "data" / "meshes" / f"{name}.msh"
    wells = ["boundary={}", "wells={a: {at: [-0.2, 0], radius: 1e-3, pressure: 3e5},"
                            " b: {at: [0.2, 0], radius: 1e-3, pressure: 1e5}}"]
    summary = hdgflow.run(case(mesh, inlet or "left", outlet or "right"), "initial.saturation=0.3",
                          *([] if inlet else wells)).summary
    assert summary["status"] == "finished"
    assert summary["area"] == pytest.approx(area, rel=1e-9)
    assert summary["water_gained"] > 0
    assert abs(summary["water_balance"]) < 1e-6


@pytest.mark.parametrize("degree, ranks, refine, origin, byte_order", [
    (2, 1, 0, (0, 0), None), (2, 3, 1, (4.5e5, 6.7e6), ">"), (3, 4, 0, (-3, -2), "<")])
def test_linear_flow_is_exact(hdgflow, tmp_path, degree, ranks, refine, origin, byte_order):
    mesh = write_mesh(tmp_path / "a.msh", *jumbled_mesh(ranks, origin), byte_order)
    results = hdgflow.run(case(mesh, inlet="côté ouest"), f"degree={degree}",
                          f"mesh.refine={refine}", ranks=ranks)
    assert "triangles" in results.process.stdout + results.process.stderr
    assert_linear_flow(results, origin[0], 6, 4)


def test_more_ranks_than_cells(hdgflow, tmp_path):
    nodes = [(1, 0, 0), (2, 0.7, 0), (3, 2, 0), (4, 2, 1), (5, 1.2, 1), (6, 0, 1)]
    mesh = write_mesh(tmp_path / "a.msh", nodes, [(3, 1, [1, 2, 5, 6]), (3, 1, [5, 4, 3, 2])])
    assert_linear_flow(hdgflow.run(case(mesh), ranks=4), 0, 2, 1)


def test_separate_pieces(hdgflow, tmp_path):
    nodes, elements = jumbled_mesh(1, triangles=0)
    nodes += [(n + 10**6, x, y + 5) for n, x, y in nodes]
    elements += [(kind, tag, [n + 10**6 for n in cell]) for kind, tag, cell in elements]
    mesh = write_mesh(tmp_path / "a.msh", nodes, elements)
    assert_linear_flow(hdgflow.run(case(mesh, inlet=5), ranks=2), 0, 6, 8)


def test_a_flood_does_not_depend_on_the_numbering(hdgflow, tmp_path):
    def flood(seed, ranks):
        mesh = write_mesh(tmp_path / f"{seed}.msh", *jumbled_mesh(seed))
        cells = hdgflow.run(case(mesh), "initial.saturation=0.1", "time={end: 4e4, steps: 4}",
                            "rock.regions=[{group: tight rock, permeability: 2e-13}]",
                            "solver.newton_tolerance=1e-10", ranks=ranks).cells
        rows = zip(cells["x"], cells["y"], cells["saturation"])
        return [row[2] for row in sorted(rows, key=lambda row: row[0] + math.pi * row[1])]

    first = flood(1, ranks=1)
    assert max(first) - min(first) > 0.4
    assert flood(2, ranks=3) == pytest.approx(first, abs=1e-6)


@pytest.mark.skipif(not shutil.which("gmsh"), reason="needs Gmsh")
def test_radial_flow_between_curved_sides(hdgflow, tmp_path):
    (tmp_path / "ring.geo").write_text("""
        SetFactory("OpenCASCADE");
        Circle(1) = {0, 0, 0, 1}; Circle(2) = {0, 0, 0, 3};
        Curve Loop(1) = {1}; Curve Loop(2) = {2}; Plane Surface(1) = {2, 1};
        Physical Curve("inner") = {1}; Physical Curve("outer") = {2}; Physical Surface(1) = {1};
        Transfinite Curve{1} = 17; Transfinite Curve{2} = 25;
        """)
    subprocess.run(["gmsh", "-2", "-order", "2", "-bin", "-format", "msh41", "ring.geo"],
                   cwd=tmp_path, check=True, capture_output=True)
    summary = hdgflow.run(case("ring.msh", "inner", "outer"), "degree=3").summary
    # With straight sides the flow would be 0.6 % less.
    assert summary["boundaries"]["inner"]["fluid_in"] == pytest.approx(
        2 * math.pi * 1e-9 * 2e5 / math.log(3), rel=1e-4)


def test_a_bad_mesh_or_name_is_refused_once_on_any_ranks(hdgflow, tmp_path):
    nodes, elements = jumbled_mesh(1, triangles=0)
    write_mesh(tmp_path / "a.msh", nodes, elements)
    (tmp_path / "case.yaml").write_text(case("a.msh", inlet="east"))
    assert '5 "côté ouest"' in hdgflow.refuses("check", "case.yaml", ranks=2)

    index = max(i for i, element in enumerate(elements) if element[0] == 3)
    cell = elements[index][2]
    cell[0], cell[1] = cell[1], cell[0]
    write_mesh(tmp_path / "a.msh", nodes, elements)
    assert f"a.msh: element {index + 1} is tangled" in hdgflow.refuses("run", "case.yaml", ranks=3)


def test_partition_counts_refined_cells_and_faces(hdgflow, tmp_path):
    (tmp_path / "case.yaml").write_text("mesh: {cells: [64, 1], size: [64, 1], refine: 2}")
    for parts, cells, cut in [(1, [1024], 0), (4, [256] * 4, 12), (70, [16] * 64 + [0] * 6, 252)]:
        report = hdgflow.json("partition", "case.yaml", "--parts", parts)
        assert (report["cells"], report["edge_cut"]) == (cells, cut)
    assert "6 parts are empty" in hdgflow("partition", "case.yaml", "--parts", 70, ranks=2).stdout


def test_count_agrees_with_the_patterns_of_a_file(hdgflow, tmp_path):
    nodes, elements = jumbled_mesh(1, triangles=0)
    cells = [cell for kind, _, cell in elements if kind == 3][5:]
    write_mesh(tmp_path / "a.msh", nodes, [(3, 1, cell) for cell in cells])
    (tmp_path / "case.yaml").write_text(case("a.msh"))
    faces = [{frozenset(ends) for ends in zip(cell, cell[1:] + cell[:1])} for cell in cells]
    report = hdgflow.json("count", "case.yaml")
    assert report["dg"]["unknowns"] == 9 * len(cells)
    assert report["dg"]["nonzeros"] == 81 * sum(bool(a & b) for a in faces for b in faces)
    assert report["hdg"]["unknowns"] == 3 * len(set().union(*faces))
    assert report["hdg"]["nonzeros"] == 9 * len({(a, b) for f in faces for a in f for b in f})


def test_count_goes_beyond_32_bits(hdgflow):
    report = hdgflow.json("count", "--cells", 1000, "--degree", 8)
    assert report["dg"]["nonzeros"] == 9**4 * (5 * 1000**2 - 4 * 1000)
    assert report["operator_bytes"] == 1000**2 * (666 * 8 + 64)
    assert str(report["hdg"]["nonzeros"]) in hdgflow("count", "--cells", 1000, "--degree", 8).stdout
    assert "can be counted" in hdgflow.refuses("count", "--cells", 2 * 10**9)


@pytest.mark.parametrize("cells, parts, pieces", [(48, 4, 4), (48, 7, 2), (3, 4, 64)])
def test_parts_in_pieces_stay_even_and_cut_as_the_pieces_would(hdgflow, cells, parts, pieces):
    (hdgflow.folder / "case.yaml").write_text(f"mesh: {{cells: [{cells}, {cells}], size: [1, 1]}}")
    whole, small = (hdgflow.json("partition", "case.yaml", "--parts", count)
                    for count in (parts, parts * pieces))
    split = hdgflow.json("partition", "case.yaml", "--parts", parts,
                         "--set", f"mesh.pieces={pieces}")
    assert sum(split["cells"]) == cells**2
    assert max(split["cells"]) <= 1.05 * cells**2 / parts + 1
    assert whole["edge_cut"] < split["edge_cut"] <= small["edge_cut"]
