"""GRDECL files as meshes: grids whose volumes, overlaps and flows are known."""
import gzip
import math
import re

import numpy as np
import pytest

MD = 9.869232667160130e-16
CASE = """
mesh: {file: grid.grdecl}
degree: 1
rock: {permeability: 100 mD, porosity: 0.25}
fluid: {water_viscosity: 1 cP, oil_viscosity: 1 cP, corey: {water_exponent: 1, oil_exponent: 1}}
initial: {saturation: 0.5}
time: {end: 1 s, steps: 1}
"""
BLOCKS = "DIMENS\n3 2 2 /\nDXV\n1 2 3 /\nDY\n12*5 /\nDZ\n6*1 6*3 /\nTOPS\n6*100 /\n"
FAULT = BLOCKS.replace("6*100", "2*100 100.5 2*100 100.5") + "FAULTS\n'F1' 2 2 1 1 1 2 X /\n/\n"


def grdecl(size, point):
    """point(i, j, k, a, b, c) is the x, y and depth of corner (a, b, c) of cell (i, j, k)."""
    nx, ny, nz = size
    coord = [x for j in range(ny + 1) for i in range(nx + 1) for k, c in ((0, 0), (nz - 1, 1))
             for x in point(min(i, nx - 1), min(j, ny - 1), k, i // nx, j // ny, c)]
    zcorn = [point(i // 2, j // 2, k // 2, i % 2, j % 2, k % 2)[2]
             for k in range(2 * nz) for j in range(2 * ny) for i in range(2 * nx)]
    return (f"SPECGRID\n{nx} {ny} {nz} 1 F /\nCOORD\n{' '.join(map(str, coord))} /\n"
            f"ZCORN\n{' '.join(map(str, zcorn))} /\n")


def column(*depths):
    return grdecl((1, 1, len(depths) - 1), lambda i, j, k, a, b, c: (a, b, depths[k + c]))


def arguments(hdgflow, grid, settings):
    (hdgflow.folder / "grid.grdecl").write_text(grid)
    (hdgflow.folder / "case.yaml").write_text(CASE)
    return ["case.yaml", *(word for setting in settings for word in ("--set", setting))]


def check(hdgflow, grid, *settings, **options):
    """The numbers that `hdgflow check` prints, by their labels; and all its text."""
    text = hdgflow("check", *arguments(hdgflow, grid, settings), **options).stdout
    lines = re.findall(r"^ +([a-z -]+?)  +([\d.e+-]+)", text, re.M)
    found = {label: float(number) for label, number in lines}
    return {**found, "area": float(re.search(r"overlaps, of (\S+)", text)[1]), "text": text}


def flow(hdgflow, grid, axis, *settings, **options):
    """The results with 1 bar along an axis, and their rate as permeability (mD) x area / length."""
    arguments(hdgflow, grid, ())
    results = hdgflow.run(CASE, f"boundary={{{axis}-: {{pressure: 2 bar, saturation: 0.5}}, "
                          f"{axis}+: {{pressure: 1 bar}}}}", *settings, **options)
    return results, results.history[f"boundaries.{axis}-.fluid_rate"][-1] * 1e-3 / 1e5 / MD


@pytest.mark.parametrize("mirror, up", [(1, 1), (-1, 1), (1, -1), (-1, -1)])
def test_permeability_follows_the_cells_of_either_handedness(hdgflow, mirror, up):
    turn = np.linalg.qr(np.array([[1, 0.5, 0.1], [-0.6, 1, 0.3], [0.2, 0.1, 1]]))[0]
    grid = grdecl((2, 3, 2), lambda i, j, k, a, b, c:
                  turn @ (2 * (i + a), mirror * (j + b), up * 0.5 * (k + c)) + (4e5, 6e6, 2000))
    tensor = "rock.permeability={xx: 10 mD, yy: 200 mD, zz: 3 mD}"
    for axis, expected in (("i", 10 * 3 / 4), ("j", 200 * 4 / 3), ("k", 3 * 12)):
        results, rate = flow(hdgflow, grid, axis, tensor)
        assert rate == pytest.approx(expected, rel=1e-4)
    assert results.cells["volume"] == pytest.approx([1] * 12)
    assert results.cells["pressure"] == pytest.approx(
        [2.25e5 - 0.5e5 * k for k in results.cells["k"]], rel=1e-5)


@pytest.mark.parametrize("degree, ranks, refine", [(1, 1, 0), (2, 1, 0), (1, 3, 1)])
def test_a_linear_pressure_is_exact_among_eroded_cells(hdgflow, degree, ranks, refine):
    # Surfaces that often meet each other, the top and the bottom, in a box of 4 x 3 x 2.
    depth = np.sort(np.random.default_rng(3).integers(0, 4, (6, 4, 5)) * 2 / 3, axis=0)
    depth[0], depth[-1] = 0, 2
    grid = grdecl((4, 3, 5), lambda i, j, k, a, b, c: (i + a, j + b, depth[k + c, j + b, i + a]))
    results, rate = flow(hdgflow, grid + "PINCH\n/\n", "i", f"degree={degree}",
                         f"mesh.refine={refine}", ranks=ranks)
    assert rate == pytest.approx(100 * 6 / 4, rel=1e-4)
    assert sum(results.cells["volume"]) == pytest.approx(24)
    assert results.cells["pressure"] == pytest.approx(
        [2e5 - 0.25e5 * x for x in results.cells["x"]], rel=1e-5)


@pytest.mark.parametrize("depths, keywords, settings, joined", [
    ((0, 1, 1, 2), "", (), False),
    ((0, 1, 1, 2), "PINCH\n/", (), True),
    ((0, 1, 1, 2), "PINCH\n/", ("mesh.pinch=false",), False),
    ((0, 1, 1.1, 2.1), "PINCH\n0.05 /\nACTNUM\n1 0 1 /", (), False),
    ((0, 1, 1.1, 2.1), "ACTNUM\n1 0 1 /", ("mesh.pinch=20 cm",), True),
    ((0, 1, 1.1, 2.1), "PINCH\n0.05 /\nMINPV\n0.03 /", (), True),
    ((0, 1, 1.1, 2.1), "PINCH\n0.05 NOGAP /", ("rock.minimum_pore_volume=30 l",), False),
    ((0, 1, 1, 2), "PINCH\n4* ALL /\nMULTZ\n1 0 1 /", (), False),
    ((0, 1, 1, 2), "PINCH\n/\nMULTZ\n1 0 1 /", (), True)])
def test_pinch_outs_join_the_cells_above_and_below(hdgflow, depths, keywords, settings, joined):
    results, rate = flow(hdgflow, column(*depths) + keywords, "k", *settings)
    assert results.cells["k"] == [1, 3]
    assert rate == pytest.approx(50 * joined, abs=1e-3)


def test_fluids_rest_across_a_gap_that_is_bridged(hdgflow):
    grid = grdecl((2, 1, 3), lambda i, j, k, a, b, c: (i + a, b, k + c))
    arguments(hdgflow, grid + "PINCH\n2 /\nACTNUM\n1 1 0 1 1 1 /", ())
    results = hdgflow.run(CASE, "gravity=[0, 0, -10]", "fluid.water_density=1000",
                          "fluid.oil_density=800", "initial.equilibrium={contact: -1}",
                          "boundary={k+: {pressure: 1 bar}}", "time.end=100 day")
    assert results.cells["saturation"] == pytest.approx([0, 0, 1, 1, 1], abs=1e-5)
    assert results.cells["pressure"][2:] == pytest.approx([85e3, 95e3, 95e3], rel=1e-5)


@pytest.mark.parametrize("head, settings, metres", [
    ("", (), 1), ("FIELD\n", (), 0.3048), ("METRIC\nGRIDUNIT\nCM /\n", (), 0.01),
    ("GRIDUNIT\n'FEET  ' ' ' /\n", ("mesh.unit=km",), 1000)])
def test_blocks_in_any_unit(hdgflow, head, settings, metres):
    found = check(hdgflow, head + FAULT, *settings)
    assert (found["cells"], found["faults"]) == (12, 6)
    assert found["volume"] == pytest.approx(240 * metres**3)
    assert found["area"] == pytest.approx(35 * metres**2)


def test_a_scissor_fault_has_the_same_area_however_it_is_split(hdgflow):
    grid = grdecl((2, 1, 2), lambda i, j, k, a, b, c: (i + a, 4 * b, k + c + i * (2 * b - 1)))
    for refine, ranks in ((0, 1), (2, 3)):
        found = check(hdgflow, grid, f"mesh.refine={refine}", ranks=ranks)
        assert (found["volume"], found["area"]) == pytest.approx((16, 6))


def test_a_slight_throw_is_no_wall_to_a_well_beside_it(hdgflow):
    rates = []
    for throw in (0, 0.01):
        grid = grdecl((4, 3, 1), lambda i, j, k, a, b, c:
                      (50 * (i + a), 50 * (j + b), 5 * c + throw * (i > 1)))
        well = "wells.W={at: [95, 75], radius: 0.1, pressure: 0.1 bar}"
        results, _ = flow(hdgflow, grid, "i", well, "boundary.i-.pressure=1 bar")
        rates.append(results.history["wells.W.fluid_rate"][-1])
    assert rates[1] == pytest.approx(rates[0], rel=0.02)


@pytest.mark.parametrize("gravity", [0, -10])
def test_a_flood_through_concave_and_triangular_cells_on_sloping_pillars(hdgflow, gravity):
    random = np.random.default_rng(5)
    depth = np.maximum(random.uniform(-1, 2, (3, 4, 4)), 0).cumsum(axis=0)
    foot = 10 * np.stack(np.meshgrid(range(4), range(4)), -1) + random.uniform(-1, 1, (4, 4, 2))
    slope = random.uniform(-0.1, 0.1, (4, 4, 2))
    foot[1, 1], foot[2, 2], slope[2, 2] = (2, 2), foot[2, 3], slope[2, 3]

    def point(i, j, k, a, b, c):
        z = depth[k + c, j + b, i + a] + 0.01 * (k + c) * ((i + a) % 3 == 0)
        return (*(foot[j + b, i + a] + z * slope[j + b, i + a]), z)

    results, _ = flow(hdgflow, grdecl((3, 3, 2), point) + "PINCH\n/", "j", "degree=2",
                      f"gravity=[0, 0, {gravity}]", "fluid.water_density=1000",
                      "fluid.oil_density=1000", "boundary.j-.saturation=1",
                      "time={end: 20000 day, steps: 5}")
    assert np.average(results.cells["saturation"], weights=results.cells["volume"]) > 0.99
    assert max(results.cells["saturation"]) < 1 + 1e-9


def test_multipliers_of_zero_seal(hdgflow):
    assert check(hdgflow, FAULT + "MULTFLT\n'F*' 1 /\nF1 0 /\n/")["area"] == 17.5
    assert check(hdgflow, FAULT + "MULTFLT\nF1 0 /\n/", "mesh.faults.F1=2")["area"] == 35
    assert check(hdgflow, FAULT + "EQUALS\n'MULTX-' 0 3 3 1 2 2 2 /\n/")["area"] == 10
    assert flow(hdgflow, BLOCKS, "j", "mesh.multipliers.y=0")[1] == pytest.approx(0, abs=1e-6)


def test_arrays_are_taken_cell_by_cell(hdgflow):
    saturation = np.arange(12).reshape(2, 2, 3) / 12
    saturation[0, 0, 1] = math.nan
    np.save(hdgflow.folder / "s.npy", saturation)
    arguments(hdgflow, FAULT + "ACTNUM\n1 0 10*1 /", ())
    cells = hdgflow.run(CASE, "initial.saturation={file: s.npy}", "mesh.refine=1", ranks=2).cells
    assert len(cells["i"]) == 88
    for i, j, k, x, z, s in zip(*map(cells.get, ("i", "j", "k", "x", "z", "saturation"))):
        assert s == pytest.approx(saturation[int(k) - 1, int(j) - 1, int(i) - 1], abs=1e-6)
        assert (i, k) == (1 + (x > 1) + (x > 3), 1 + (z < -101 - 0.5 * (x > 3)))


def test_net_to_gross_and_pore_volume_multipliers(hdgflow):
    grid = BLOCKS + "NTG\n6*1 6*0.5 /\nEQUALS\nMULTPV 3 1 3 1 2 1 1 /\n/\n"
    assert check(hdgflow, grid)["pore volume"] == pytest.approx(0.25 * 60 * (3 + 1.5))
    assert check(hdgflow, grid, "rock.net_to_gross=1", "rock.pore_volume_multiplier=2")[
        "pore volume"] == pytest.approx(120)
    assert flow(hdgflow, grid, "i")[1] == pytest.approx(100 * 25 / 6, rel=1e-4)
    assert flow(hdgflow, grid, "k")[1] == pytest.approx(100 * 60 / 4, rel=1e-4)


def test_numbers_choose_the_curves(hdgflow):
    arguments(hdgflow, BLOCKS + "SATNUM\n3*2 6*1 3*2 /", ())
    types = ", ".join(f"{{corey: {{water_residual: {s}}}}}" for s in (0.1, 0.3))
    cells = hdgflow.run(CASE, "rock.type={file: grid.grdecl}", f"rock.types=[{types}]",
                        "gravity=[0, 0, -10]", "fluid.water_density=1000", "fluid.oil_density=800",
                        "initial.equilibrium={contact: -200}").cells
    assert cells["saturation"] == pytest.approx([0.3] * 3 + [0.1] * 6 + [0.3] * 3, abs=1e-6)


def test_includes_compression_and_what_is_ignored(hdgflow):
    (hdgflow.folder / "grid.gz").write_bytes(gzip.compress(b"INCLUDE\n'grid.grdecl' /\nNNC\n/\n"))
    found = check(hdgflow, BLOCKS, "mesh.file=grid.gz")
    assert found["volume"] == 240 and "NNC" in found["text"]


@pytest.mark.parametrize("grid, setting, message", [
    (column(0, 1).replace("1 1 1 1 F", "1 1 2 1 F"), None, "grdecl:5: ZCORN has 8 values"),
    (column(0, 1).replace("1 F", "1 T"), None, "radial"),
    (column(0, 0), None, "no active cell with a volume"),
    (BLOCKS.replace("12*5", "5 11*6"), None, "DY is both 5 and 6 at j = 1"),
    (BLOCKS + "MULTX\n11*1 -1 /", None, "grdecl:12: MULTX is -1 in cell (3, 2, 2)"),
    (FAULT.replace("1 2 X", "1 3 X"), None, "k = 1 to 3, but the grid has 1 to 2"),
    (FAULT + "MULTFLT\nF2 0 /\n/", None, "'F2', which is not among the FAULTS"),
    (FAULT, "mesh.faults.F2=0", "are: F1"),
    (BLOCKS, "rock.minimum_pore_volume=100", "no cell is left"),
    (BLOCKS, "rock={permeability: 1 D, porosity: 0.2, type: 2, types: [{corey: {}}]}", "1 to 1"),
    (BLOCKS, "mesh={cells: [2, 2], size: [1, 1], pinch: true}", "is for a corner-point grid")],
    ids=range(11))
def test_bad_grids_are_refused(hdgflow, grid, setting, message):
    words = arguments(hdgflow, grid, [setting] if setting else [])
    assert message in hdgflow.refuses("check", *words, ranks=2 if "MULT" in grid or setting else 1)


# The dome has 51 more active cells, of no volume, which OPM Flow leaves out too.
@pytest.mark.parametrize("name, cells, volume", [
    pytest.param("decks/reek/reek.grid", 35820, 2.58694e9, marks=pytest.mark.long),
    ("grids/mod2a_13x22x11.grdecl", 2860, 2.85675e8),
    ("grids/dome.grdecl", 1549, 2.42052e8), ("grids/model3_5_5_5.txt", 70, 5.04059e6),
    ("grids/pinched_layers_5_5_5.txt", 64, 0.114285), ("grids/raised_col_sloped.txt", 4, 3.5)])
def test_public_grids(hdgflow, shared, name, cells, volume):
    found = check(hdgflow, "", f"mesh.file={shared / 'data' / name}")
    assert (found["cells"], found["volume"]) == (cells, pytest.approx(volume, rel=5e-6))
