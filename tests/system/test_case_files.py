"""Case files as people save them, and what `hdgflow check` says about bad ones."""
import resource

import pytest

CASE = """\
# 20 °C
mesh:
  cells: [4, 3]
  size: [100 m, 60 m]
rock:
  permeability: 100 mD
  porosity: 0.25
fluid:
  water_viscosity: 1 cP
  oil_viscosity: 10 cP
  brooks_corey: {lambda: 2, entry_pressure: 1000 Pa}
initial:
  saturation: 0.2
boundary:
  left: {pressure: 30 bar, saturation: 1}
  right: {pressure: 10 bar}
time:
  end: 700 day
  steps: 10
"""

LAUGHS = "a0: &a0 [x, x]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * 10)}]\n" for i in range(12))


@pytest.fixture
def case(tmp_path):
    path = tmp_path / "case.yaml"
    path.write_text(CASE, encoding="utf-8")
    return path


def test_a_case_reads_alike_however_it_was_saved(hdgflow, case):
    expected = hdgflow("check", case).stdout
    assert "1500 m3" in expected and "MiB" in expected
    for saved in [
        CASE.encode("utf-8-sig"),
        CASE.replace("\n", "\r\n").encode("utf-16"),
        CASE.encode("cp1252"),
        CASE.replace("\n  ", "\n\t").replace(": 0.2", ":\t0.2").encode(),
        ("Flood of the north block\n\n" + CASE).encode(),
        CASE.replace("0.25", "0,25").replace("100 mD", "1D2 MD").replace("cP", "CP").encode(),
    ]:
        case.write_bytes(saved)
        assert hdgflow("check", case).stdout == expected


@pytest.mark.parametrize("old, new, words", [
    ("porosity", "porosty", ["case.yaml:7", "Did you mean 'porosity'"]),
    ("0.25", "25", ["case.yaml:7", "'25'", "0 to 1", "percent"]),
    ("0.25", ".nan", ["case.yaml:7", "not a finite number"]),
    ("100 mD", "100", ["case.yaml:6", "mD"]),
    ("100 mD", "1,500 mD", ["case.yaml:6", "ambiguous"]),
    ("700 day", "700 bar", ["case.yaml:18", "'bar'", "day"]),
    ("steps: 10", "steps: 10\n  step: 1 day", ["case.yaml:20", "together with steps"]),
    ("steps: 10", "steps: 10\n  end: 1 day", ["case.yaml:20", "repeated", "line 18"]),
    ("steps: 10", "steps:", ["case.yaml:19", "nothing"]),
    ("steps: 10", "steps: 10\n---\ndegree: 1", ["second document"]),
    ("  porosity", "\tporosity", ["case.yaml:7", "tab"]),
    ("  porosity: 0.25\n", "", ["case.yaml:5", "porosity is missing"]),
    ("lambda: 2", "lambda: 2,5", ["case.yaml:11", "decimal comma"]),
    ("10 bar}", "10 bar", ["invalid YAML", "line 16"]),
    ("# 20 °C", "degre 4", ["case.yaml:2", "invalid YAML"]),
    ("right", "east", ["case.yaml:16", "east", "left, right"]),
    ("[4, 3]", "&a [*a, 3]", ["case.yaml:3", "loop"]),
    ("[4, 3]", "[" * 100000, ["case.yaml:3", "32 levels"]),
    ("# 20 °C\n", LAUGHS, ["aliases expanded"]),
    ("[4, 3]", "[100000, 100000]", ["case.yaml:3", "indices", "10000000000 cells"]),
    ("mesh:\n  cells: [4, 3]", "degree: 16\nmesh:\n  cells: [18000, 18000]", ["GiB of memory"]),
], ids=lambda value: value[:20] if isinstance(value, str) else "")
def test_a_bad_case_gets_its_place_and_cause(hdgflow, case, old, new, words):
    case.write_text(CASE.replace(old, new), encoding="utf-8")
    message = hdgflow.refuses("check", case)
    assert all(word in message for word in words), message


@pytest.mark.parametrize("setting, words", [
    ("degree=17", "0 to 16"),
    ("time.stpe=null", "Did you mean 'step'"),
    ("mesh.cells.5=1", "the list has 2"),
    ("time..end=1", "not a path"),
    ("solver.operator=cahced", "Did you mean 'cached'"),
    ("gravity=[0, -9.81]", "water_density"),
    ("rock.porosity=0", "no cell is left"),
    ("wells.a={at: [500, 5], radius: 0.1, rate: 1}", "outside the rock"),
    ("wells.a={at: [5, 5], radius: 150, rate: 1}", "as wide as the mesh"),
    ("rock.permeability=k.txt", "{file: ...}"),
    ("boundary={left: {inflow: 1e-6}, right: closed}", "no outlet"),
    ("time.step=1e-9", "seconds"),
])
def test_a_bad_override_is_named(hdgflow, case, setting, words):
    assert words in hdgflow.refuses("check", case, "--set", setting)


@pytest.mark.parametrize("setting", [
    "rock.porosity={file: missing.txt}", "fluid.table={file: missing.txt}", "mesh.file=missing.txt",
])
def test_a_missing_file_stops_all_ranks_with_one_message(hdgflow, case, setting):
    assert "missing.txt" in hdgflow.refuses("check", case, "--set", setting, ranks=3, timeout=60)


def test_a_block_is_described_and_one_beyond_the_memory_refused(hdgflow, case):
    block = ["--set", "mesh.spacing.z=[2, 3]", "--set", "mesh.origin=[0, 0, -5]",
             "--set", "wells.a={at: [9, 9], radius: 0.1, rate: 0}"]
    report = hdgflow("check", case, *block).stdout
    for words in ["z -5 to 0 m", "30000 m3", "7500 m3", "from (9, 9, 0) to (9, 9, -5) m"]:
        assert words in report
    assert "GiB of memory" in hdgflow.refuses("check", case, *block, "--set", "mesh.refine=7",
                                              "--set", "degree=8")


def test_only_active_cells_count_towards_the_memory(hdgflow, case):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))

    if b"__asan_init" in hdgflow.path.read_bytes():
        pytest.skip("the address sanitizer cannot start with limited address space")
    check = ["check", case, "--set", "mesh={cells: [30, 30, 30], size: [30, 30, 30]}",
             "--set", "degree=5", "--set", "rock.regions=[{box: [0, 0, 0, 30, 1, 1], active: 1}]"]
    assert "27000 active cells need" in hdgflow.refuses(*check, preexec_fn=limit)
    assert "ready to run" in hdgflow(*check, "--set", "rock.active=0", preexec_fn=limit).stdout


def test_every_example_is_a_valid_case(hdgflow, root):
    examples = sorted((root / "examples").glob("*.yaml"))
    assert examples
    for example in examples:
        assert "ready to run" in hdgflow("check", example).stdout
