"""hdgflow-deck: what it makes of decks, what it refuses, and the files that it writes."""
import math
import random
import re
import shlex
import struct
import subprocess
import sys
from datetime import datetime

import numpy as np
import pytest
import yaml

from conftest import MPI_DEFAULTS, ROOT, Results

pytest.importorskip("opm.io", reason="needs OPM's Python module")
sys.path.append(str(ROOT / "tools"))
pytestmark = pytest.mark.scripts

# The size in METRIC of a length, a pressure, a density, a volume and a time.
UNITS = {"METRIC": (1, 1, 1, 1, 1), "FIELD": (0.3048, 0.06894757293, 16.01846337, 0.158987295, 1),
         "LAB": (0.01, 1.01325, 1000, 1e-6, 1 / 24)}
WELLS = "WELSPECS\n I G 1 1 1* WATER /\n P1 G 3 2 1* OIL /\n/\n"
COMPLETED = WELLS + "COMPDAT\n '*' 2* 1 2 OPEN 2* 0.2 /\n/\n"


def deck_text(units="METRIC", grid="", props="", regions="", start=None, schedule=None,
              equilibria=1):
    """3 x 2 x 2 cells of 40 x 30 x 5 m, and ten days in which 20 m3/day of oil are taken."""
    length, bar, density, volume, day = (1 / size for size in UNITS[units])
    start = start or f"EQUIL\n {1000 * length} {200 * bar} {1500 * length} /"
    schedule = schedule or (
        f"{WELLS}COMPDAT\n 'P*' 2* 1 2 OPEN 2* {0.2 * length} /\n/\n"
        f"WCONPROD\n P1 OPEN ORAT {20 * volume / day} /\n/\nTSTEP\n {4 * day} /\n"
        "DATES\n 6 MAR 2020 /\n/")
    return f"""RUNSPEC\nDIMENS\n 3 2 2 /\nOIL\nWATER\n{units}\nSTART\n 25 FEB 2020 /
TABDIMS\n 2 1 /\nEQLDIMS\n {equilibria} /\nWELLDIMS\n 3 9 2 3 /\nGRID
DX\n 12*{40 * length} /\nDY\n 12*{30 * length} /
DZ\n 12*{5 * length} /\nTOPS\n 6*{1000 * length} /\nPORO\n 12*0.25 /\nPERMX\n 12*100 /
COPY\n PERMX PERMY /\n PERMX PERMZ /\n/\n{grid}
PROPS\nDENSITY\n {800 * density} {1000 * density} 1 /\nPVTW\n {200 * bar} 1 0 0.5 0 /
PVCDO\n {200 * bar} 1.25 {1e-3 / bar} 2 0 /
SWOF\n 0.2 0 1 0\n 0.6 1* 0.2 1*\n 1 1 0 0 /\n 0.1 0 1 0\n 1 1 0 0 /\n{props}
REGIONS\n{regions}\nSOLUTION\n{start}\nSUMMARY\nFOPT\nSCHEDULE\n{schedule}\n"""


@pytest.fixture
def convert(tmp_path):
    """In this process, which is quicker."""
    from hdgflow_deck.case import Case
    from hdgflow_deck.deck import Deck

    def convert(ignored=(), settings=(), **parts):
        (tmp_path / "A.DATA").write_text(deck_text(**parts))
        case = Case(Deck(tmp_path / "A.DATA"), ignored, 1)
        case.apply(settings)
        case.write(tmp_path / "out")
        return yaml.safe_load((tmp_path / "out/case.yaml").read_text())
    return convert


@pytest.fixture
def tool(tmp_path, monkeypatch):
    for name, value in {**MPI_DEFAULTS, "OMP_NUM_THREADS": "1"}.items():
        monkeypatch.setenv(name, value)

    def tool(*words, status=0, name="hdgflow-deck"):
        done = subprocess.run([sys.executable, ROOT / "tools" / name, *map(str, words)],
                              cwd=tmp_path, capture_output=True, text=True, timeout=300)
        assert done.returncode == status, done.stderr
        return done.stderr
    return tool


def records(path):
    """The arrays of one of Eclipse's files, read without OPM."""
    data, blocks = path.read_bytes(), []
    while data:
        size, = struct.unpack(">i", data[:4])
        assert data[:4] == data[size + 4:size + 8]
        blocks.append(data[4:size + 4])
        data = data[size + 8:]
    arrays = {}
    while blocks:
        name, count, kind = struct.unpack(">8si4s", blocks.pop(0))
        kind = np.dtype({b"REAL": ">f4", b"DOUB": ">f8", b"CHAR": "S8"}.get(kind, ">i4"))
        content = b""
        while len(content) < count * kind.itemsize:
            content += blocks.pop(0)
        arrays.setdefault(name.decode().strip(), []).append(np.frombuffer(content, kind))
    return arrays


def array_of(folder, name):
    text = "".join(path.read_text() for path in folder.glob("out/*.grdecl"))
    words = re.search(rf"^{name}\n(.*?)/", text, re.S | re.M)[1].split()
    return [float(word.split("*")[-1]) for word in words
            for _ in range(int(word.split("*")[0]) if "*" in word else 1)]


@pytest.mark.parametrize("units", UNITS)
def test_a_tank_is_drained_in_the_units_and_dates_of_its_deck(tool, tmp_path, units):
    from opm.io.ecl import EGrid, ERst, ESmry

    length, bar, _, volume, day = UNITS[units]
    (tmp_path / "A.DATA").write_text(deck_text(units, grid="ACTNUM\n 1 0 10*1 /"))
    tool("A.DATA", "--output", "out", "--set", "time.step=1 day")
    summary = ESmry(str(tmp_path / "out/A.SMSPEC"))
    assert summary["TIME", True] * day == pytest.approx([4, 10])
    assert summary["WOPT:P1", True] * volume == pytest.approx([80, 200], rel=1e-3)
    assert summary["FOPR"] * volume / day == pytest.approx(20, rel=1e-3)
    assert summary["FVPT"][-1] * volume == pytest.approx(252, rel=0.01)
    oil = 11 * 6000 * 0.25 * 0.8 / 1.25
    assert summary["FOIP"][-1] * volume == pytest.approx(oil - 200, rel=1e-3)
    pressure = 200 + 800 / 1.25 * 9.81 * 5.2e-5 + 1000 * math.log(1 - 200 / oil)
    assert summary["FPR"][-1] * bar == pytest.approx(pressure, abs=0.05)
    assert summary["WBHP:P1"][-1] * bar == pytest.approx(173.52, abs=0.3)  # from OPM Flow

    grid = EGrid(str(tmp_path / "out/A.EGRID"))
    assert grid.active_cells == 11 and grid.active_index(1, 0, 0) < 0
    assert np.max(grid.xyz_from_ijk(2, 1, 1), axis=1) * length == pytest.approx([120, 60, 1010])
    assert ERst(str(tmp_path / "out/A.UNRST")).report_steps == [0, 1, 2]
    restart, rock = (records(tmp_path / f"out/A.{kind}") for kind in ("UNRST", "INIT"))
    assert [datetime(*head[66:63:-1]) for head in restart["INTEHEAD"]] == [
        datetime(2020, 2, 25), datetime(2020, 2, 29), datetime(2020, 3, 6)]
    assert restart["PRESSURE"][0] * bar == pytest.approx([200.157] * 5 + [200.471] * 6, abs=0.002)
    assert np.argmin(restart["PRESSURE"][2]) == 4  # at the top of the well
    assert restart["ZWEL"][1][3].strip() == b"P1"
    assert restart["ICON"][1].reshape(2, 2, -1)[1, :, 1:4].tolist() == [[3, 2, 1], [3, 2, 2]]
    assert restart["SWAT"][0] == pytest.approx(0.2)
    assert rock["PORV"][0] * volume == pytest.approx([1500, 0] + [1500] * 10)
    specification = records(tmp_path / "out/A.SMSPEC")
    unit = dict(zip(specification["KEYWORDS"][0], specification["UNITS"][0]))[b"FOPR    "]
    assert unit.strip() == {"METRIC": b"SM3/DAY", "FIELD": b"STB/DAY", "LAB": b"SCC/HR"}[units]


def test_the_stages_apart_give_what_two_ranks_give_at_once(tool, hdgflow, tmp_path):
    (tmp_path / "A.DATA").write_text(deck_text(
        grid="MULTX\n 12*0.5 /\nNTG\n 6*1 6*0.5 /", regions="SATNUM\n 6*1 6*2 /",
        start="PRESSURE\n 6*200 6*200.3 /\nSWAT\n 6*0.3 6*0.4 /"))
    fixed = ("--set", "time.step=2 day")
    tool("A.DATA", "--output", "whole", "--ranks", 2, *fixed)
    tool("A.DATA", "--output", "apart", "--convert-only", *fixed)
    assert "holds no run" in tool("A.DATA", "--output", "apart", "--export-only", status=2)
    hdgflow("run", "apart/case.yaml", "--output", "apart")
    tool("A.DATA", "--output", "apart", "--export-only")
    whole, apart = (records(tmp_path / name / "A.UNRST") for name in ("whole", "apart"))
    assert apart["SWAT"][0] == pytest.approx([0.3] * 6 + [0.4] * 6)
    assert apart["PRESSURE"][0] == pytest.approx([200] * 6 + [200.3] * 6)
    assert whole["PRESSURE"][2] == pytest.approx(apart["PRESSURE"][2], rel=1e-4)
    assert Results(tmp_path / "whole").summary["ranks"] == 2


def test_one_message_has_the_place_of_all_that_is_refused(tool, tmp_path):
    (tmp_path / "more.inc").write_text("-- SWL\nEQUALS\n SWL 0.1 /\n/\n\nMADEUP\n 1 2 /\n")
    text = deck_text(props="INCLUDE\n 'more.inc' /\nSKIP\nSWCR\n 12*0.2 /\nENDSKIP", schedule=(
        f"{COMPLETED}WCONPROD\n P1 OPEN ORAT 5 /\n/\nTSTEP\n 1 /\nWCONPROD -- here\n"
        " P1 OPEN GRUP /\n/\nMULTZ -- here\n 12*2 /\nTSTEP\n 1 /")).replace(
            "WATER\n", "WATER\nPOLYMER -- here\n", 1)
    (tmp_path / "A.DATA").write_text(text)
    message = tool("A.DATA", "--output", "out", status=2)
    expected = {("A.DATA", str(number), line.split()[0])
                for number, line in enumerate(text.splitlines(), 1) if "here" in line}
    assert set(re.findall(r"(\S+):(\d+): (\w+)", message)) == expected | {
        ("more.inc", "2", "SWL"), ("more.inc", "6", "MADEUP")}
    assert message.count("error:") == 1 and not (tmp_path / "out").exists()
    ignored = [f"--ignore={name}" for name in "polymer SWL MADEUP MULTZ WCONPROD".split()]
    assert tool("A.DATA", "--output", "out", "--convert-only", *ignored).count("is ignored") == 5


@pytest.mark.parametrize("parts, words", [
    ({"schedule": COMPLETED + "WCONPROD\n P1 OPEN ORAT 5 5* 20 /\n/\nTSTEP\n 1 /"}, "tubing"),
    ({"schedule": COMPLETED + "WCONINJE\n I GAS OPEN RATE 5 /\n/\nTSTEP\n 1 /"}, "of GAS"),
    ({"schedule": COMPLETED + "WCONPROD\n P1 OPEN ORAT 5 0 /\n/\nTSTEP\n 1 /"}, "limit of 0"),
    ({"schedule": COMPLETED + "GEFAC\n H 0.9 /\n/\nTSTEP\n 1 /"}, "no group 'H'"),
    ({"schedule": "GRUPTREE\n A B /\n B A /\n/\nTSTEP\n 1 /"}, "belong to itself"),
    ({"grid": "EQUALS\n DZ 1 1 4 /\n/"}, "EQUALS: the box .* off the grid"),
    ({"schedule": COMPLETED + "WELOPEN\n Q SHUT /\n/\nTSTEP\n 1 /"}, "no well 'Q'"),
    ({"schedule": WELLS + "COMPDAT\n I 2* 1 3 /\n/\nTSTEP\n 1 /"}, r"\(1, 1, 3\) of I is off"),
    ({"schedule": "DATES\n 1 JAN 2020 /\n/"}, "must go forward"),
    ({"schedule": "DATES\n 30 FEB 2021 /\n/"}, "not a date"),
    ({"schedule": "--"}, "needs TSTEP or DATES"),
    ({"start": "SWAT\n 12*0.2 /"}, "needs EQUIL, or PRESSURE"),
    ({"grid": "EDIT\nMULTIPLY\n TRANX 2 /\n/"}, "TRANX: changed by MULTIPLY"),
    ({"grid": "DX\n 3*40 3*50 6*40 /"}, "DX: it may vary only along"),
    ({"grid": "NONNC\nTOPS\n 1000 5*1002 /"}, "NONNC: on a grid with faults"),
    ({"grid": "NTG\n 11*1 /"}, "NTG"),
    ({"grid": "INCLUDE\n 'A.DATA' /"}, "includes itself"),
    ({"grid": "INCLUDE\n 'absent.inc' /"}, "absent.inc"),
    ({"regions": "SATNUM\n 12*3 /"}, "no table 3"),
    ({"settings": ["degree"]}, "expected KEY=VALUE"),
    ({"settings": ["degree.x=1"]}, "no place for")])
def test_bad_decks_are_refused(convert, parts, words):
    from hdgflow_deck.places import DeckError

    with pytest.raises(DeckError, match=words):
        convert(**parts)


def test_edits_regions_and_defaults_reach_the_case(convert, tmp_path):
    case = convert(grid="BOX\n 1 3 1 1 2 2 /\nMULTIPLY\n PERMX 3 /\n/\nENDBOX\n"
                   "EQUALS\n PERMZ 0 /\n PORO 0 2 2 1 1 1 1 /\n/\nFAULTS\n F1 1 1 1 2 1 2 X /\n/\n"
                   "MULTFLT\n F1 0.5 /\n 'F*' 0.1 /\n/\nEDIT\nMULTIPLY\n PORV 7 3 3 2 2 2 2 /\n/",
                   regions="SATNUM\n 6*2 6*1 /", settings=["time.steps=3", "time.step=1 day"])
    assert array_of(tmp_path, "PERMX") == [100, 0] + [100] * 4 + [300] * 3 + [100] * 3
    assert array_of(tmp_path, "PERMZ")[5:7] == [1e-4, 3e-4]
    assert array_of(tmp_path, "MULTPV") == [1] * 11 + [7]
    assert array_of(tmp_path, "SATNUM")[2:] == [2] * 4 + [1] * 6
    assert case["mesh"]["faults"] == {"F1": 0.1}
    assert case["time"] == {"end": "10 day", "step": "1 day", "tolerance": 0.005}
    assert "\n0.6 0.5 0.2 0\n" in (tmp_path / "out/case-curves.inc").read_text()


def test_blocks_follow_a_given_surface(tool, tmp_path):
    surface = 100 + np.random.default_rng(1).uniform(0, 9, (3, 4)).round(2)
    blocks = f"DXV\n 9 20 7 /\nDYV\n 8 5 /\nDZV\n 1 2 /\nDEPTHZ\n {str(surface.ravel())[1:-1]} /\n"
    (tmp_path / "A.DATA").write_text(re.sub("(?s)DX\n.*?(?=PORO)", blocks, deck_text("FIELD")))
    tool("A.DATA", "--output", "out", "--convert-only")
    corners = surface[np.ix_([0, 1, 1, 2], [0, 1, 1, 2, 2, 3])]
    assert array_of(tmp_path, "ZCORN") == pytest.approx(
        np.ravel([0.3048 * (corners + depth) for depth in (0, 1, 1, 3)]))


def test_sizes_may_come_in_boxes_and_edits(convert, tmp_path):
    """A record with no box has that of the one before it."""
    convert(grid="BOX\n 1 3 1 2 1 1 /\nDZ\n 6*2 /\nADD\n TOPS 7 /\n/\nENDBOX\nCOPY\n DX DY /\n/\n"
            "EQUALS\n DZ 9 1 3 1 2 2 2 /\n PERMX 5 /\n/")
    assert array_of(tmp_path, "ZCORN") == [1007] * 24 + [1009] * 48 + [1018] * 24
    assert array_of(tmp_path, "COORD")[-3:-1] == [120, 80]
    assert array_of(tmp_path, "PERMX") == [100] * 6 + [5] * 6


def test_each_region_has_its_own_equilibrium(convert, tmp_path):
    """Oil weighs 640 kg/m3. The second datum is in the water, and its contact within a layer."""
    convert(regions="EQLNUM\n 6*1 6*2 /",
            start="EQUIL\n 1000 200 1500 /\n 1020 200 1008 /", equilibria=2)
    assert array_of(tmp_path, "SWAT") == pytest.approx([0.2] * 6 + [0.2 + 0.8 * 0.4] * 6)
    assert array_of(tmp_path, "PRESSURE") == pytest.approx(
        [200 + 9.807e-5 * 640 * 2.5] * 6 + [200 - 9.807e-5 * (12000 + 320)] * 6, abs=1e-3)


def test_a_contact_that_the_nodes_would_miss_keeps_its_oil(convert, tmp_path):
    assert "equilibrium" in convert(start="EQUIL\n 1000 200 1007.5 /")["initial"]
    assert "saturation" in convert(start="EQUIL\n 1000 200 1006 /")["initial"]
    assert array_of(tmp_path, "SWAT") == pytest.approx([0.2] * 6 + [1 - 0.8 / 5] * 6)


def test_a_well_that_runs_part_of_the_time_keeps_its_drawdown(tool, tmp_path):
    from opm.io.ecl import ESmry

    (tmp_path / "A.DATA").write_text(deck_text(schedule=(
        f"{COMPLETED}WEFAC\n P1 0.8 /\n/\nGRUPTREE\n G H /\n/\nGEFAC\n H 0.5 /\n/\n"
        "WCONPROD\n P1 OPEN ORAT 20 /\n/\nTSTEP\n 10 /")))
    tool("A.DATA", "--output", "out", "--set", "time.steps=4")
    summary = ESmry(str(tmp_path / "out/A.SMSPEC"))
    assert [summary[key][-1] for key in ("WOPR:P1", "FOPR", "WOPT:P1")] == pytest.approx(
        [20, 8, 80], rel=1e-3)
    assert summary["FPR"][-1] - summary["WBHP:P1"][-1] == pytest.approx(5.378, rel=0.02)  # Flow's


def test_a_small_oil_rate_is_kept_above_a_layer_of_water(tool, tmp_path):
    """The well draws no oil at all until its pressure has fallen to that of the upper layer."""
    from opm.io.ecl import ESmry

    (tmp_path / "A.DATA").write_text(deck_text(
        grid="MULTZ\n 12*0 /", start="PRESSURE\n 6*200 6*230 /\nSWAT\n 6*0.2 6*1 /",
        props="ROCK\n 200 1e-3 /",
        schedule=f"{COMPLETED}WCONPROD\n P1 OPEN ORAT 0.05 4* 100 /\n/\nTSTEP\n 1 /"))
    tool("A.DATA", "--output", "out", "--set", "time.steps=5")
    summary = ESmry(str(tmp_path / "out/A.SMSPEC"))
    assert summary["FOPR"] == pytest.approx(0.05, rel=2e-3) and summary["FWPR"].min() > 20


def test_lists_and_lumps_pick_wells_and_connections(convert):
    case = convert(schedule=COMPLETED + """DATES\n 25 FEB 2020 /\n/
WLIST\n '*A' NEW 'P*' I /\n '*B' MOV I /\n/\nWCONPROD\n '*A' OPEN BHP 5* 50 /\n/
COMPLUMP\n P1 2* 1 1 7 /\n/\nWELOPEN\n P1 SHUT 3* 7 7 /\n/\nTSTEP\n 1 /""")
    assert list(case["wells"]) == ["P1"] and case["output"]["times"] == ["1 day"]
    assert case["wells"]["P1"]["path"] == [[100, 45, -1005], [100, 45, -1010]]


def test_a_schedule_becomes_the_controls_of_its_wells(convert):
    steps = ["WCONPROD\n 'P*' OPEN ORAT 10 2* 30 1* 90 /\n/\nWCONINJH\n I WATER OPEN 7 /\n/",
             "WELTARG\n P1 ORAT 12 /\n I BHP 300 /\n/",
             "WELOPEN\n P1 SHUT 0 0 1 /\n/\nWCONINJH\n I WATER OPEN 8 /\n/",
             "WELOPEN\n '*' SHUT /\n/",
             "WCONHIST\n P1 OPEN RESV 8 3 /\n/\nWCONPROD\n I OPEN BHP 5* 50 /\n/"]
    case = convert(schedule=COMPLETED + "".join(f"{step}\nTSTEP\n 1 /\n" for step in steps))
    producer, injector = case["wells"]["P1"], case["wells"]["I"]
    assert [part["path"] for part in producer["segments"]] == [
        [[100, 45, -1000], [100, 45, -1010]], [[100, 45, -1005], [100, 45, -1010]]]
    assert producer["open"] == [0]
    assert producer["datum"] == "-1002.5 m" and producer["oil_rate"] == "-10 m3/day"
    raised = {"kind": "producer", "oil_rate": "-12 m3/day", "liquid_rate": "-30 m3/day",
              "pressure_limit": "90 bar"}
    assert producer["schedule"] == [
        {"start": "1 day", **raised}, {"start": "2 day", **raised, "open": [1]},
        {"start": "3 day", "rate": 0},
        {"start": "4 day", "kind": "producer", "rate": "-13 m3/day",
         "pressure_limit": "1.01325 bar"}]
    assert injector["schedule"][1:] == [
        {"start": "2 day", "kind": "injector", "water_rate": "8 m3/day",
         "pressure_limit": "300 bar"},
        {"start": "3 day", "rate": 0}, {"start": "4 day", "kind": "producer", "pressure": "50 bar"}]


@pytest.mark.parametrize("seed", range(12))
def test_the_factor_that_opm_computes_stands_for_the_same_well(convert, tmp_path, seed):
    from opm.io.ecl_state import EclipseState
    from opm.io.parser import Parser
    from opm.io.schedule import Schedule

    draw = random.Random(seed)
    units, axis, skin = list(UNITS)[seed % 3], "XYZZ"[seed % 4], round(draw.uniform(-1, 5), 2)
    length, bar, _, volume, day = UNITS[units]
    kh = draw.choice(["1*", 700 / length])
    grid = "EQUALS\n" + "".join(f" {name} {draw.uniform(0.2, 1) * size} /\n" for name, size in (
        ("PERMX", 500), ("PERMY", 500), ("PERMZ", 50), ("NTG", 1))) + "/"

    def well(items):
        return convert(units=units, grid=grid, schedule=(
            f"{WELLS}COMPDAT\n P1 2* 2 2 OPEN 1* {items} 1* {axis} /\n/\n"
            "WCONPROD\n P1 OPEN ORAT 5 /\n/\nTSTEP\n 1 /"))["wells"]["P1"]

    defaulted = well(f"1* {0.2 / length} {kh} {skin}")
    deck = Parser().parse(str(tmp_path / "A.DATA"))
    factor = Schedule(deck, EclipseState(deck)).get_well("P1", 0).connections()[0].cf
    given = well(f"{factor / (1e-3 * volume / (86400 * day) / (1e5 * bar))} {0.2 / length} 2*")
    assert given["skin"] == pytest.approx(defaulted["skin"], abs=1e-4)
    assert np.abs(np.subtract(*given["path"])) == pytest.approx(
        [size * (name == axis) for name, size in zip("XYZ", (40, 30, 5))])
    if axis == "Z" and kh == "1*":
        assert given["skin"] == pytest.approx(skin, abs=1e-4)


@pytest.mark.long
def test_a_well_between_leaning_pillars_keeps_the_inflow_of_its_factor(tool, tmp_path):
    """Its bore is twice as long as the rock is thick."""
    drawdowns = []
    for lean in (0, 17.3):
        pillars = "".join(f" {100 * i} {100 * j} 1000 {100 * i + lean} {100 * j} 1010\n"
                          for j in range(3) for i in range(4))
        text = deck_text(schedule=WELLS + "COMPDAT\n P1 2 1 1 2 OPEN 2* 0.2 /\n/\n"
                         "WCONPROD\n P1 OPEN ORAT 20 /\n/\nTSTEP\n 10 /")
        (tmp_path / "A.DATA").write_text(re.sub(
            "(?s)DX\n.*?(?=PORO)", f"COORD\n{pillars}/\nZCORN\n 24*1000 48*1005 24*1010 /\n", text))
        tool("A.DATA", "--output", "out", "--set", "time.steps=3")
        summary = Results(tmp_path / "out").summary
        drawdowns.append(summary["mean_pressure"] - summary["wells"]["P1"]["pressure"])
    assert drawdowns[1] == pytest.approx(drawdowns[0], rel=0.05)


def test_the_manual_has_every_keyword_that_is_honoured():
    from hdgflow_deck import keywords

    table = (ROOT / "docs/decks.md").read_text(encoding="utf-8").split("## What is honoured")[1]
    listed = {name for row in table.splitlines() if row.startswith("| ")
              for name in re.findall(r"`(.*?)`", row.split("|")[2])}
    assert listed == {*keywords.MODEL, *keywords.SCHEDULE, "INCLUDE", "PATHS"}


@pytest.mark.long
def test_the_tutorial_leads_to_a_picture(tool, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    page = (ROOT / "docs/decks.md").read_text(encoding="utf-8")
    for line in re.search(r"```sh\n(.*?)```", page, re.S)[1].splitlines():
        name, *words = shlex.split(line)
        tool(*words, name=name)
    assert (tmp_path / "flood/overview.png").stat().st_size > 0
    wells = Results(tmp_path / "flood").summary["wells"]
    assert wells["INJ"]["surface_water_in"] == pytest.approx(150 * 365 + 200 * 181, rel=1e-3)


def test_a_public_deck_with_end_point_scaling_is_refused(tool, shared):
    message = tool(shared / "data/decks/model6/0_BASE_MODEL6.DATA", "--output", "out", status=2)
    assert "0_BASE_MODEL6.DATA:32: ENDSCALE" in message and "swatinit.inc:9: SWATINIT" in message
