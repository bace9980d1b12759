"""Rock data from files that NumPy and other people wrote."""
import re

import numpy as np
import pytest

CASE = """\
mesh: {cells: [5, 4], size: [5, 4]}
degree: 0
rock: {permeability: 100 mD, porosity: 0.2}
fluid: {water_viscosity: 1 cP, oil_viscosity: 1 cP, brooks_corey: {lambda: 2}}
initial: {saturation: 0.2}
time: {end: 1, steps: 1}
"""

BLOCK = np.random.default_rng(1).integers(1, 64, (3, 4, 5)) / 64


@pytest.fixture
def case(tmp_path):
    path = tmp_path / "case.yaml"
    path.write_text(CASE)
    return path


def statistics(hdgflow, case, setting, label):
    """The count, least, greatest and mean value that `check` prints on the line with this label."""
    report = hdgflow("check", case, "--set", setting).stdout
    line = re.search(rf"{label} +n (\S+), min (\S+), max (\S+), mean (\S+),", report)
    assert line, report
    return [float(number) for number in line.groups()]


def test_a_note_on_a_file_comes_once_however_often_it_is_read(hdgflow, case):
    (case.parent / "a.inc").write_text("PERMX\n20*100 /\nPORO\n20*0.2 /\nNTG\n20*0.5 /\n")
    rock = "rock={permeability: {file: a.inc, unit: mD}, porosity: {file: a.inc}}"
    assert hdgflow("check", case, "--set", rock).stdout.count("no counterpart to NTG") == 1


def write_eclipse(path):
    (path.parent / "inner").mkdir()
    rows = "\n".join(" ".join(map(str, row)) for row in 4 * BLOCK.reshape(-1, 5))
    (path.parent / "inner/values.inc").write_text(f"poro\n{rows} /\n", encoding="utf-16")
    (path.parent / "inner/edit.inc").write_text("INCLUDE\n values.inc /\nCOPY\nPORO SWAT /\n/\n")
    path.write_text("DIMENS\n5 4 3 /\nINCLUDE\n'inner\\edit.inc' /\nMULTIPLY\nSWAT 0.25 /\n/\n")


@pytest.mark.parametrize("name, write, options, ranks", [
    ("a.npy", lambda path: np.save(path, BLOCK), "layer: 2", 1),
    ("a.npy", lambda path: np.save(path, np.asfortranarray(BLOCK, ">f4")), "layer: 2", 3),
    ("a.npy", lambda path: np.save(path, np.asfortranarray(BLOCK[1])), "", 1),
    ("a.npy", lambda path: np.save(path, BLOCK.ravel()), "layer: 2", 1),
    ("a.npy", lambda path: np.save(path, BLOCK[1, ::-1, None]), "", 1),
    ("a.csv", lambda path: np.savetxt(path, 100 * BLOCK[1], delimiter=","), "unit: %", 1),
    ("a.txt", lambda path: np.savetxt(path, np.pad(BLOCK[1], ((2, 1), (1, 3)), constant_values=-1)),
     "window: [2, 3, 5, 4]", 1),
    ("a.grdecl", write_eclipse, "layer: 2", 2),
])
def test_each_value_lands_in_its_cell(hdgflow, case, name, write, options, ranks):
    write(case.parent / name)
    results = hdgflow.run(case, f"initial.saturation={{file: {name}, {options}}}", ranks=ranks)
    # Nothing flows, but the scheme's regularisation moves each mean by some 1e-8 in a step.
    assert results.cells["saturation"] == pytest.approx(list(BLOCK[1].flat), abs=1e-6)


def test_the_original_spe10_layout_is_recognised(hdgflow, case):
    # Six values a line: kx, ky and kz in turn, each 60 x 220 x 85. Here a value names its layer.
    (case.parent / "spe_perm.dat").write_text(
        "".join((f"{layer}\t" * 6 + "\r\n") * 2200 for layer in range(1, 3 * 85 + 1)))
    field = "rock.permeability={file: spe_perm.dat, unit: mD, layer: 44, keyword: PERMY}"
    assert statistics(hdgflow, case, field, "used") == [13200, 129, 129, 129]


@pytest.mark.parametrize("content, options, words", [
    (b"0.1 " * 19 + b"\n-0.5", "", ["data:2", "-0.5", "(5, 4, 1)", "0 to 1"]),
    (b"20*25", "", ["data:1", "percent"]),
    (b"PORO\n20*0.2 /\nMULTIPLY\nPORO 9 2 2 /\n/\n", "", ["data:4", "1.8"]),
    (b"PORO\n19*0.2 1* /\n", "", ["no value for cell (5, 4, 1)"]),
    (b"INCLUDE\n'data' /\n", "", ["include itself"]),
    (b"40*0.2", ", grid: [5, 4, 2]", ["choose a layer"]),
    (b"40*0.2", ", layer: 3", ["no layer 3"]),
    (b"20*0.2", ", window: [2, 1, 5, 4]", ["reaches i = 6", "1 to 5"]),
    (b"\x1f\x8b\x08", "", ["compressed"]),
])
def test_bad_data_get_their_place_and_cause(hdgflow, case, content, options, words):
    (case.parent / "data").write_bytes(content)
    message = hdgflow.refuses("check", case, "--set", f"rock.porosity={{file: data{options}}}")
    assert all(word in message for word in words), message


@pytest.mark.parametrize("array, kept, words", [
    (BLOCK[0], -8, "announces 20 values, but the file holds 19"),
    (np.where(BLOCK[0] == BLOCK[0, 0, 0], np.nan, 0.2), None, "nan of cell (1, 1, 1)"),
    (-np.ones((4, 5), "i2"), None, "the value -1 "),
    (BLOCK[0].astype(complex), None, "'<c16'"),
])
def test_a_bad_numpy_file_is_refused(hdgflow, case, array, kept, words):
    path = case.parent / "a.npy"
    np.save(path, array)
    path.write_bytes(path.read_bytes()[:kept])
    assert words in hdgflow.refuses("check", case, "--set", "rock.porosity={file: a.npy}")


@pytest.mark.parametrize("name, key, options, expected", [
    ("PERM_SPE10MODEL1.INC", "permeability", "unit: mD, grid: [100, 1, 20]",
     [2000, 0.001, 998.9154, 162.8975]),
    ("egg_mDARCY.INC", "permeability", "unit: mD, grid: [60, 60, 7], layer: 1",
     [25200, 53.9, 7000, 1134.912]),
    ("egg_ACTIVE.INC", "active", "grid: [60, 60, 7], layer: 1", [25200, 0, 1, 0.7362302]),
    ("spe9_PERMVALUES.DATA", "permeability", "unit: mD, grid: [24, 25, 15], layer: 1",
     [9000, 0.00307, 10053.797, 108.0824]),
    ("egg_mDARCY.INC", "permeability", "unit: mD, grid: [60, 60, 7], layer: 1, keyword: PERMZ",
     [25200, 5.39, 700, 113.4912]),
    ("Cart2D_Fault.GRDECL", "porosity", "unit: percent", [120, 0, 24, 11.37317]),
    ("Cart2D_Fault.GRDECL", "permeability", "unit: mD, keyword: permy", [120, 168.4, 265, 219.76]),
    ("permx_model5.grdecl", "permeability", "unit: mD, grid: [20, 30, 10], layer: 1",
     [6000, 3.1954999, 20998.918, 10588.86]),
])
def test_public_eclipse_files_give_their_statistics(hdgflow, case, shared, name, key, options,
                                                    expected):
    field = f"rock.{key}={{file: '{shared}/data/grdecl/{name}', {options}}}"
    assert statistics(hdgflow, case, field, "in the file") == pytest.approx(expected, rel=1e-6)
