"""Rock data in the forms that other programs save, on a plane and in a block."""
import gzip

import numpy as np
import pytest

CASE = """\
mesh: {cells: [5, 4, 3], size: [5, 4, 3]}
degree: 0
rock: {permeability: 100 mD, porosity: 0.2}
fluid: {water_viscosity: 1 cP, oil_viscosity: 1 cP, brooks_corey: {lambda: 2}}
initial: {saturation: 0.2}
time: {end: 1, steps: 1}
"""
PLANE = "mesh={cells: [5, 4], size: [5, 4]}"

BLOCK = np.random.default_rng(2).integers(1, 64, (3, 4, 5)) / 64  # the lowest layer first


def eclipse(keyword, array):
    return f"{keyword}\n{' '.join(map(str, array[::-1].flat))} /\n"


def write_numpy(path, array):
    with open(path, "wb") as file:
        np.save(file, array)


def write_archive(save):
    def write(path):
        with open(path, "wb") as file:
            save(file, other=BLOCK / 2, s=BLOCK)
    return write


def write_by_coordinates(path):
    rows = [(i, j, 2000 - k, value) for (k, j, i), value in np.ndenumerate(BLOCK)]
    np.savetxt(path, sorted(rows), header="x y depth s")


def write_part_of_a_deck(path):
    padded = np.pad(BLOCK, ((1, 2), (1, 0), (0, 3)))
    (path.parent / "values.inc").write_text(eclipse("SWAT", padded))
    (path.parent / "grid.inc").write_text("INCLUDE\nvalues.inc /\n")
    path.write_text("PATHS\n'A' 'x' /\n'AB' '.' /\n/\nDIMENS\n8 5 6 /\nINCLUDE\n'$AB/grid.inc' /\n")


@pytest.fixture
def case(tmp_path):
    path = tmp_path / "case.yaml"
    path.write_text(CASE)
    return path


@pytest.mark.parametrize("write, options, expected, ranks", [
    (lambda path: write_numpy(path, np.asfortranarray(BLOCK)), "", BLOCK, 3),
    (lambda path: write_numpy(path, BLOCK.reshape(-1, 1)), "", BLOCK, 1),
    (lambda path: write_numpy(path, BLOCK), "layer: 1", BLOCK[[0, 0, 0]], 1),
    (write_archive(np.savez), "keyword: s", BLOCK, 1),
    (write_archive(np.savez_compressed), "keyword: s", BLOCK, 1),
    (lambda path: np.savetxt(path, BLOCK.reshape(-1, 5)), "", BLOCK, 1),
    (lambda path: np.savetxt(path, BLOCK.reshape(3, -1)), "first_layer: top", BLOCK[::-1], 1),
    (write_by_coordinates, "keyword: s", BLOCK, 1),
    (lambda path: path.write_bytes(gzip.compress(eclipse("SWAT", BLOCK).encode())), "", BLOCK, 1),
    (write_part_of_a_deck, "window: [1, 2, 3, 5, 4, 3]", BLOCK, 1),
])
def test_each_value_lands_in_its_cell(hdgflow, case, write, options, expected, ranks):
    write(case.parent / "data")
    results = hdgflow.run(case, f"initial.saturation={{file: data, {options}}}", ranks=ranks)
    assert results.cells["saturation"] == pytest.approx(list(expected.flat), abs=1e-6)


@pytest.mark.parametrize("mesh, expected", [
    ("{cells: [2, 1, 2], size: [1, 1, 1]}", {"xx": 1, "yy": 2, "zz": 3}),
    ("{cells: [2, 2], size: [1, 1]}", {"xx": 1, "yy": 3}),  # a section, whose y is the deck's z
])
def test_each_entry_of_a_tensor_reads_its_own_keyword(hdgflow, case, mesh, expected):
    (case.parent / "data").write_text("DIMENS\n2 1 2 /\nPERMX\n4*1 /\nPERMY\n4*2 /\nPERMZ\n4*3 /\n")
    tensor = ", ".join(f"{entry}: {{file: data, unit: mD}}" for entry in expected)
    report = hdgflow("check", case, "--set", f"mesh={mesh}",
                     "--set", f"rock.permeability={{{tensor}}}").stdout
    assert all(f"permeability {entry}  {k} mD" in report for entry, k in expected.items()), report


def test_an_array_with_its_axes_reversed_is_refused(hdgflow, case):
    for array, settings in [(BLOCK.T, []), (BLOCK[0].T, ["--set", PLANE])]:
        write_numpy(case.parent / "data", array)
        assert "array.T" in hdgflow.refuses("check", case, "--set", "rock.porosity={file: data}",
                                            *settings)


def test_uneven_cells_get_a_note_until_the_mesh_has_their_widths(hdgflow, case):
    (case.parent / "data").write_text("DZV\n2 0.5 0.5 /\n" + eclipse("PORO", BLOCK))
    check = ["check", case, "--set", "rock.porosity={file: data}"]
    assert "uneven along z" in hdgflow(*check).stdout
    report = hdgflow(*check, "--set", "mesh.spacing.z=[0.5, 0.5, 2]").stdout
    assert "Note" not in report
    assert f"pore volume      {BLOCK.sum((1, 2)) @ [0.5, 0.5, 2]:.10g} m3" in report


def test_a_plain_table_beside_a_deck_gets_a_note_on_its_layers(hdgflow, case):
    (case.parent / "k").write_text(eclipse("PERMX", BLOCK))
    np.savetxt(case.parent / "phi", BLOCK.ravel())
    assert "first_layer" in hdgflow("check", case, "--set", "rock.porosity={file: phi}",
                                    "--set", "rock.permeability={file: k, unit: mD}").stdout


def test_a_deck_gives_the_unit_of_its_capillary_pressure(hdgflow, case):
    (case.parent / "data").write_text("FIELD\nSWOF\n0 0 1 100\n1 1 0 0 /\n")
    check = ["check", case, "--set", "fluid.table={file: data}"]
    assert "Pc 689476 to 0 Pa" in hdgflow(*check).stdout
    assert "in psi" in hdgflow.refuses(*check, "--set", "fluid.table.pressure_unit=bar")
