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

from bench import patterns, spe10
from bench.accuracy import strip_error, verdict
from bench.floods import buckley_leverett
from bench.references import PERIODS, Reference, error, extrapolate
from bench.session import median_of
from bench.waiting import waiting_in
from harness import darts, flow
from harness.process import RunError
from harness.reservoir import CENTIPOISE, DAY, MILLIDARCY
from harness.section import draw_section
from harness.study import MissingData
from harness.totals import Totals, from_history

pytestmark = pytest.mark.scripts
needs_flow = pytest.mark.skipif(not shutil.which("flow"), reason="needs OPM Flow")
FLOODS = pytest.mark.parametrize("pattern", [patterns.AREAL, patterns.SECTION, patterns.BLOCK],
                                 ids=lambda pattern: pattern.name)
needs_time = pytest.mark.skipif(not shutil.which("time"), reason="needs GNU time")


def runs(*points):
    return [{"seconds": seconds, "error": value} for seconds, value in points]


@pytest.mark.parametrize("ours, measured", [
    ([(1, 0.02), (3, 0.05), (4, 0.005)], "50"),  # the second run is off the best curve
    ([(5, 0.001)], "20")])
def test_time_to_an_error_follows_the_best_curves(ours, measured):
    peers = {"slow": runs((500, 0.001)), "fast": runs((10, 0.1), (1000, 0.001))}
    assert verdict("", {"hdgflow": runs(*ours), **peers}, 0.01).record()["measured"] == measured


@pytest.mark.parametrize("peer, measured", [([(10, 0.04), (40, 0.02)], "≈80"),
                                            ([(30, 0.02)], ">15")])
def test_only_a_peer_may_fall_short_and_is_then_marked(peer, measured):
    claim = verdict("", {"hdgflow": runs((2, 0.01)), "peer": runs(*peer)}, 0.01)
    assert claim.record()["measured"] == measured
    with pytest.raises(RunError, match="no run of hdgflow"):
        verdict("", {"hdgflow": runs(*peer), "peer": runs((2, 0.01))}, 0.01)


def test_the_worst_well_and_measure_give_the_error():
    true = np.array([[[8.0, 2.0], [2.0, 8.0]]] * 2)
    assert error(true + [[[0, 0], [0, 0]], [[1, 0], [-1, 0]]], true) == pytest.approx(0.1)
    assert error(true + [[[0, 0], [6, 0]], [[0, 0], [0, 0]]], true) == pytest.approx(0.15)


def test_rates_are_means_over_periods_that_steps_need_not_fit():
    totals = Totals(np.array([1.0, 4.0]), {"P": np.array([6.0, 12.0])}, {"P": np.array([0, 3.0])})
    assert totals.mean_rates(["P"], 2) == pytest.approx(np.array([[[4, 2], [0.5, 1]]]))


def test_extrapolation_removes_an_error_of_first_order():
    assert extrapolate((3, 5, 9), [7 + 2 / split for split in (3, 5, 9)]) == pytest.approx([7, 7])


@FLOODS
def test_a_coarse_run_is_near_the_stored_reference(hdgflow, pattern, tmp_path):
    hdgflow("run", pattern.split(3, 1).write_case(tmp_path), "--output", tmp_path / "run",
            "--set", "degree=1", "--set", "time={end: %d day, steps: 60, scheme: sdirk2}"
            % pattern.days)
    rates = from_history(tmp_path / "run/history.csv").mean_rates(pattern.producers, PERIODS)
    assert error(rates, Reference.read(pattern).rates) < 0.03


@FLOODS
@needs_time
@needs_flow
@pytest.mark.skipif(not darts.is_installed(), reason="needs open-DARTS")
def test_the_peers_agree_on_the_same_cells_and_steps(pattern, tmp_path):
    deck, days = pattern.split(3, 3).write_deck(tmp_path), pattern.days / 50
    results = (flow.run_deck(deck, flow.equal_steps(days)),
               darts.run(deck, {"first_step": days, "longest_step": days}))
    assert error(*(totals.mean_rates(pattern.producers, PERIODS) for _, totals in results)) < 0.003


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
    page = tmp_path / "page.md"
    page.write_text("before\n<!-- table --><!-- end -->\nafter\n")
    for rows in (["million", "pressure"], ["size", "million"]):
        run_quickly(root, tmp_path, *rows, "--output", tmp_path / "page")
    lines = read_lines(tmp_path / "page/table.csv")
    assert [line["row"] for line in lines] == ["pressure", "pressure", "size", "million"]
    assert all(float(line["measured"]) > 0 for line in lines)
    assert all(page.read_text().count(line["benchmark"]) == 1 for line in lines)


@needs_time
@needs_flow
def test_rows_with_peers_run_the_same_flood_in_each_program(root, tmp_path):
    run_quickly(root, tmp_path, "egg", "layer85", "error-block")
    for name in ("egg", "layer85"):
        oil = [float(line["oil"]) for line in read_lines(tmp_path / f"{name}.csv")]
        assert len(oil) > 1 and oil == pytest.approx([oil[0]] * len(oil), rel=0.1)
    assert {"hdgflow", "Flow"} <= {line["program"]
                                   for line in read_lines(tmp_path / "error-block.csv")}
    assert (tmp_path / "error-block.png").is_file()


def test_ranks_that_take_turns_wait_half_the_time():
    assert waiting_in(np.array([[1.0, 0.0] * 10, [0.0, 1.0] * 10]))["waiting"] == 0.5
    assert waiting_in(np.array([[9.0] + [1.0] * 9, [1.0] * 10]))["waiting"] == 0


@needs_time
def test_rows_on_several_ranks_count_their_work(root, tmp_path):
    run_quickly(root, tmp_path, "waiting", "parallel")
    assert len(read_lines(tmp_path / "parallel.csv")) == 8
    lines = read_lines(tmp_path / "waiting.csv")
    assert len(lines) == 4
    assert all(0 < float(line["mean_seconds"]) < float(line["busiest_seconds"]) for line in lines)


def test_a_part_of_spe10_takes_in_its_share_of_the_water(hdgflow, tmp_path):
    rock = np.full((2, 6, 4), 100 * MILLIDARCY)
    case = spe10.Model(rock, rock / 10, np.full_like(rock, 0.2)).write_case(tmp_path)
    hdgflow("run", case, "--output", tmp_path / "run", "--set", "time={end: 100 day, steps: 2}")
    oil = from_history(tmp_path / "run/history.csv").oil
    assert sum(oil[f"P{i}"][-1] for i in range(1, 5)) == pytest.approx(
        100 * 5000 * 0.158987 * 48 / 1122000, rel=0.01)


@needs_time
@needs_flow
def test_sections_row_has_a_line_for_each_degree(root, tmp_path):
    run_quickly(root, tmp_path, "sections")
    lines = read_lines(tmp_path / "sections.csv")
    assert [line["degree"] for line in lines] == ["1", "2", "3"]
    for line in lines:
        assert float(line["oil"]) == pytest.approx(float(line["flow_oil"]), rel=0.05)


@needs_time
def test_slice_row_turns_gravity_off_and_on(root, tmp_path):
    run_quickly(root, tmp_path, "slice")
    heavy, weightless = read_lines(tmp_path / "slice.csv")
    assert heavy["steps"] == weightless["steps"] == "10"
    assert heavy["fluid_in"] != weightless["fluid_in"]


@pytest.mark.parametrize("name", spe10.PERMEABILITY_FILES)
def test_plane_is_read_from_each_layout(name, tmp_path, monkeypatch):
    monkeypatch.setenv("HDGFLOW_SPE10", str(tmp_path))
    monkeypatch.setattr(spe10, "SHAPE", (2, 2, 3))
    with pytest.raises(MissingData, match="set HDGFLOW_SPE10"):
        spe10.plane(2)

    x, y, z = (" ".join(map(str, range(first, first + 12))) for first in (0, 100, 200))
    text = (f"{x}\n{y}\n{z}\n" if name.endswith(".dat") else
            f"-- PERMZ / mD\nPERMX\n{x} /\nPERMZ\n{z}\n/\nCOPY\nPERMX PERMY /\n/\n").encode()
    data = lzma.compress(text) if name.endswith(".xz") else text
    (tmp_path / name).write_bytes(data)
    horizontal, vertical = np.array(spe10.plane(2)) / MILLIDARCY
    assert horizontal == pytest.approx(np.array([[7, 10], [1, 4]]))
    assert vertical == pytest.approx(horizontal + 200)

    (tmp_path / name).write_bytes(data[:40])
    with pytest.raises(MissingData, match="does not hold PERMX"):
        spe10.plane(2)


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
