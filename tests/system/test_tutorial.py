"""Follows docs/tutorial.md and the README's case to the letter."""
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from conftest import BUILD, MPI_DEFAULTS, Results


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("gmsh"), reason="needs Gmsh")
def test_the_tutorial_leads_to_a_picture(hdgflow, root, tmp_path):
    page = (root / "docs/tutorial.md").read_text(encoding="utf-8")
    for name, text in re.findall(r"Save this as `(\S+)`.*?```\w+\n(.*?)```", page, re.S):
        (tmp_path / name).write_text(text)
    (tmp_path / "examples").symlink_to(root / "examples")
    environment = {**MPI_DEFAULTS, **os.environ, "PATH": f"{BUILD}:{os.environ['PATH']}",
                   "PYTHONPATH": f"{BUILD}/python"}
    printed = {}
    for line in "".join(re.findall(r"```sh\n(.*?)```", page, re.S)).splitlines():
        program, *words = shlex.split(line)
        if program == "hdgflow":
            hdgflow(*words)
            continue
        script = root / "tools" / program
        command = ([sys.executable, script] if script.exists() else
                   [sys.executable if program == "python3" else program])
        printed[program] = subprocess.run([*command, *words], cwd=tmp_path, env=environment,
                                          check=True, capture_output=True).stdout

    flood, finer = (Results(tmp_path / name).summary for name in ("flood", "finer"))
    for name in ("flood/overview.png", "box/block.png", "deck/FLOOD.EGRID"):
        assert (tmp_path / name).stat().st_size > 0
    assert flood["area"] == pytest.approx(74000)
    assert flood["wells"]["producer"]["water_in"] < -100
    assert finer["water_gained"] == pytest.approx(flood["water_gained"], rel=0.02)
    # No water reaches the block's producer, so all that is injected pushes out oil.
    recoveries = [float(word) for word in printed["python3"].split()[1::2]]
    pore_volume = 200 * 120 * 20 * 0.2
    assert recoveries == pytest.approx([rate * 365.25 / pore_volume for rate in (30, 60)], rel=1e-3)


@pytest.mark.long
def test_the_case_in_the_readme_floods_to_breakthrough(hdgflow, root):
    page = (root / "README.md").read_text(encoding="utf-8")
    summary = hdgflow.run(re.search(r"```yaml\n(.*?)```", page, re.S)[1]).summary
    assert summary["wells"]["injector"]["water_in"] == pytest.approx(20 * 4 * 365.25)
    assert 0.1 < summary["water_cut"] < 1
