"""`make bench` on tiny sizes: the scripts still fit the program. No time is judged."""
import csv
import json
import lzma
import runpy
import shutil
import subprocess
import sys

import numpy as np
import pytest

from bench import floods
from bench.accuracy import strip_error
from bench.floods import buckley_leverett
from bench.gravity import failed_percent
from bench.session import Claim, median_of
from harness.reservoir import CENTIPOISE, DAY, MILLIDARCY
from harness.section import draw_section
from harness.study import MissingData

pytestmark = pytest.mark.scripts
needs_time = pytest.mark.skipif(not shutil.which("time"), reason="needs GNU time")


def test_claims_meet_or_miss_their_targets():
    verdicts = [Claim("", 2, **bound).record()["met"]
                for bound in ({"at_least": 2}, {"at_least": 3}, {"at_most": 1}, {})]
    assert verdicts == ["yes", "NO", "NO", ""]


def test_medians_reach_nested_numbers():
    records = [{"name": "a", "seconds": {"total": total}} for total in (9.0, 1.0, 2.0)]
    assert median_of(records) == {"name": "a", "seconds": {"total": 2.0}}


def test_error_of_a_dry_strip_is_the_water_injected():
    dry = 0 * buckley_leverett(100).permeability
    injected = 3e-7 * 1500 * 86400 / 0.2 / 300
    assert strip_error({"saturation": dry}) == pytest.approx(injected, rel=1e-3)


def run_quickly(root, folder, *rows):
    subprocess.run([sys.executable, "-m", "bench", *rows, "--quick", "--repeats=1",
                    "--scratch", folder], cwd=root, check=True, timeout=300)


def read_lines(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@needs_time
def test_rows_run_alone_and_share_one_table(root, tmp_path):
    for rows in (["million", "pressure"], ["size", "million"]):
        run_quickly(root, tmp_path, *rows)
    lines = read_lines(tmp_path / "targets.csv")
    assert [line["row"] for line in lines] == ["pressure", "pressure", "size", "million"]
    assert all(float(line["measured"]) > 0 for line in lines)


@needs_time
@pytest.mark.skipif(not shutil.which("flow"), reason="needs OPM Flow")
def test_sections_row_has_a_line_for_each_degree(root, tmp_path):
    run_quickly(root, tmp_path, "sections")
    targets = [line["target"] for line in read_lines(tmp_path / "targets.csv")]
    assert targets == ["≤ 1", "", "≤ 3", "", "≤ 8", "", "≤ 1"]
    lines = read_lines(tmp_path / "sections.csv")
    assert [line["degree"] for line in lines] == ["1", "2", "3"]
    for line in lines:
        assert float(line["oil"]) == pytest.approx(float(line["flow_oil"]), rel=0.05)
    assert (tmp_path / "sections.png").is_file()


def test_rejected_steps_are_not_failed_solves():
    assert failed_percent({"steps": 200, "failed_steps": 7, "rejected_steps": 4}) == 1.5


@needs_time
def test_slice_row_turns_gravity_off_and_on(root, tmp_path):
    run_quickly(root, tmp_path, "slice")
    assert [line["target"] for line in read_lines(tmp_path / "targets.csv")] == ["≤ 2"] * 2
    heavy, weightless, *adaptive = read_lines(tmp_path / "slice.csv")
    assert heavy["steps"] == weightless["steps"] == "10" and len(adaptive) == 2
    assert heavy["fluid_in"] != weightless["fluid_in"]


@pytest.mark.parametrize("name", floods.SPE10_FILES)
def test_plane_is_read_from_each_layout(name, tmp_path, monkeypatch):
    monkeypatch.setenv("HDGFLOW_SPE10", str(tmp_path))
    monkeypatch.setattr(floods, "SPE10_LAYERS", 2)
    monkeypatch.setattr(floods, "SPE10_SHAPE", (2, 3))
    with pytest.raises(MissingData, match="set HDGFLOW_SPE10"):
        floods.spe10_plane(2)

    x, y, z = (" ".join(map(str, range(first, first + 12))) for first in (0, 100, 200))
    text = (f"{x}\n{y}\n{z}\n" if name.endswith(".dat") else
            f"-- PERMZ / mD\nPERMX\n{x} /\nPERMZ\n{z}\n/\nCOPY\nPERMX PERMY /\n/\n").encode()
    data = lzma.compress(text) if name.endswith(".xz") else text
    (tmp_path / name).write_bytes(data)
    horizontal, vertical = np.array(floods.spe10_plane(2)) / MILLIDARCY
    assert horizontal == pytest.approx(np.array([[7, 10], [1, 4]]))
    assert vertical == pytest.approx(horizontal + 200)

    (tmp_path / name).write_bytes(data[:40])
    with pytest.raises(MissingData, match="is not the permeability"):
        floods.spe10_plane(2)


def leaves(tree, path=""):
    """The values in nested dictionaries and lists, by their paths."""
    if not isinstance(tree, (dict, list)):
        return {path: tree}
    branches = tree.items() if isinstance(tree, dict) else enumerate(tree)
    return {key: value for name, branch in branches
            for key, value in leaves(branch, f"{path}/{name}").items()}


def test_seeds_give_the_sections_of_the_shared_generator(root, tmp_path):
    script = root.parent / "shared/peer/section.py"
    if not script.is_file():
        pytest.skip(f"needs {script}")
    pytest.importorskip("yaml")
    peer = runpy.run_path(str(script))
    for seed in range(30):
        section, theirs = draw_section(seed), peer["draw"](seed)
        case = json.loads(section.write_case(tmp_path).read_text())
        assert np.loadtxt(tmp_path / "rock.txt") == pytest.approx(theirs.permeability, rel=1e-9)
        assert np.array_equal(section.reservoir.rock_type + 1, theirs.rock_types())

        # Theirs has other names for the wells and the file, and writes some units out.
        expected = peer["case"](theirs)
        del expected["degree"], expected["rock"]["permeability"], case["rock"]["permeability"]
        expected["wells"] = dict(zip(case["wells"], expected["wells"].values()))
        expected = leaves(expected)
        units = {"cP": CENTIPOISE, "day": DAY, "m3/day": 1 / DAY}
        for key, value in expected.items():
            if isinstance(value, str):
                number, unit = value.split()
                expected[key] = float(number) * units[unit]
        assert leaves(case) == pytest.approx(expected, rel=1e-12)
