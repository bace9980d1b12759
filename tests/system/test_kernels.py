"""`hdgflow bench`, and the machine code of the kernels. No time is judged."""
import platform
import re
import subprocess

import pytest


@pytest.mark.parametrize("dimension, degree, cells", [(2, 1, 12), (2, 4, 12), (3, 2, 4)])
def test_matrix_free_and_assembled_solvers_give_one_flow(hdgflow, dimension, degree, cells):
    reports = [hdgflow.json("bench", "pressure", "--dimension", dimension, "--degree", degree,
                            "--cells", cells, ranks=ranks) for ranks in (1, 3)]
    flows = [report[key] for report in reports for key in ("flow", "baseline_flow")]
    assert flows == pytest.approx([flows[0]] * 4, rel=1e-6)
    assert 0.5 < flows[0] < 2  # the permeability's geometric mean is near 1


def test_an_irregular_box_holds_mobile_water_and_both_solvers_agree_on_it(hdgflow):
    plain, irregular = (hdgflow.json("bench", "pressure", "--cells", 16, *flag, ranks=2)
                        for flag in ([], ["--irregular"]))
    assert irregular["flow"] == pytest.approx(irregular["baseline_flow"], rel=1e-6)
    assert 2.5 < irregular["flow"] / plain["flow"] < 3.1  # the mobility is 1 to 5, and 3 on average


def test_an_unknown_benchmark_is_refused(hdgflow):
    assert "operator|pressure" in hdgflow.refuses("bench", "everything")


@pytest.mark.parametrize("name", ["pressure/darcy", "pressure/darcy_apply", "transport/water"])
def test_kernels_are_vectorised(build, name):
    flags = (build / "settings").read_text()
    if platform.machine() != "x86_64" or "-fsanitize" in flags or not re.search(" -O[23] ", flags):
        pytest.skip("needs an optimised x86 build")
    code = subprocess.check_output(
        ["objdump", "--disassemble", "--no-show-raw-insn", build / f"src/{name}.o"], text=True)
    # Without FMA, the products stand for the multiply-adds.
    kinds = re.findall(r"\t(?:vfn?m(?:add|sub)\d+|v?mul)([ps])d\s", code)
    assert kinds.count("p") > 3 * kinds.count("s")
