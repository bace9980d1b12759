"""The installed manual: its links lead somewhere, and its examples work as they are printed.

"Adding a test" in docs/architecture.md says what counts as an example.
"""
import math
import os
import re
import subprocess
import sys
from collections import namedtuple

import pytest
import yaml

import stand_ins
from conftest import BUILD, MPI_DEFAULTS, ROOT

pytestmark = pytest.mark.scripts

Example = namedtuple("Example", "language text file")
COMMAND = r"(?:mpirun -n \d+ )?(?:build/|tools/)?hdgflow(?:-\w+)? "
PLACEHOLDER = r" \[-|\||\.\.\.|\b(CASE|DIR|FOLDER|MODEL)\b"
# Status 3 says that the run stopped early, as it is asked to here.
ONE_STEP = """#!/bin/sh
case "{name} $*" in
  "hdgflow run "* | hdgflow-deck*) {real} "$@" --set output.wall_limit=1e-6 || [ $? = 3 ] ;;
  *) exec {real} "$@" ;;
esac
"""


def examples_of(page):
    found = []
    parts = re.split(r"^```(\w*)\n(.*?)^```\n", page.read_text(encoding="utf-8") + "\n",
                     flags=re.S | re.M)
    for prose, language, text in zip(parts[::3], parts[1::3] + [None], parts[2::3] + [None]):
        found += [Example("sh", line, None)
                  for line in re.findall(rf"^    ({COMMAND}(?:.*\\\n)*.*)", prose, re.M)
                  if not re.search(PLACEHOLDER, line)]
        names = re.findall(r"[Ss]ave\s[^`.]*?\bas\s`(\S+)`", prose)
        if language in ("sh", "yaml", "c", "python") or text and names:
            found.append(Example(language, text, names[-1] if names else None))
    return found


# test_tutorial.py follows the tutorial, with whole runs.
PAGES = [page.relative_to(ROOT).as_posix()
         for pattern in ("README.md", "docs/**/*.md", "results/**/*.md")
         for page in sorted(ROOT.glob(pattern)) if page.name != "tutorial.md" and examples_of(page)]


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An installation of what is built, whatever the flags were."""
    folder = tmp_path_factory.mktemp("prefix")
    subprocess.run(["make", "--assume-old=all", "install", f"BUILD={BUILD}", f"PREFIX={folder}"],
                   cwd=ROOT, check=True, capture_output=True)
    return folder


@pytest.fixture(scope="module")
def furniture(tmp_path_factory, prefix):
    """What a reader's folder holds. The commands are in both build/ and tools/."""
    folder = tmp_path_factory.mktemp("furniture")
    readme = examples_of(ROOT / "README.md")
    case = next(example.text for example in readme if example.language == "yaml")
    for name, text in {**stand_ins.FILES, "flood.yaml": case}.items():
        (folder / name).write_text(text)
    (folder / "examples").symlink_to(prefix / "share/hdgflow/examples")
    (folder / "build").symlink_to("tools")
    (folder / "tools").mkdir()
    for program in (prefix / "bin").iterdir():
        real = program if program.name == "hdgflow" else f"{sys.executable} {program}"
        wrapper = folder / "tools" / program.name
        wrapper.write_text(ONE_STEP.format(name=program.name, real=real))
        wrapper.chmod(0o755)
    (folder / "tools/python3").symlink_to(sys.executable)
    (folder / "tools/python").symlink_to(sys.executable)
    return folder


def complete(sections, base):
    """The base gives the sections that an example lacks, and what rock and fluid cannot lack."""
    fluid = sections.get("fluid", {})
    if not {"brooks_corey", "corey", "table"} & set(fluid):
        fluid = {"brooks_corey": base["fluid"]["brooks_corey"], **fluid}
    if "water_viscosity" not in fluid:
        fluid = {**base["fluid"], "brooks_corey": None, **fluid}
    return {**base, **sections, "rock": {**base["rock"], **sections.get("rock", {})},
            "fluid": fluid}


def check_case(hdgflow, text):
    sections = yaml.safe_load(text)
    mesh = sections.get("mesh", {})
    if math.prod(mesh.get("cells", [])) > 100_000:
        mesh["cells"] = [6] * len(mesh["cells"])
    errors = []
    for base in stand_ins.BASES:
        case = complete(sections, base)
        (hdgflow.folder / "completed.yaml").write_text(yaml.safe_dump(case))
        process = hdgflow("check", "completed.yaml", status=None)
        if process.returncode == 0:
            return
        errors.append(process.stderr)
    pytest.fail(f"no case of stand_ins.py completes\n{text}\n{''.join(errors)}")


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_of_a_page_work(page, hdgflow, prefix, furniture, tmp_path):
    for item in furniture.iterdir():
        (tmp_path / item.name).symlink_to(item)
    environment = {**MPI_DEFAULTS, **os.environ, "PATH": f"{furniture}/tools:{os.environ['PATH']}",
                   "PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig", "PYTHONPATH": f"{BUILD}/python"}

    def run(*command):
        process = subprocess.run(command, cwd=tmp_path, env=environment, timeout=300, text=True,
                                 stdin=subprocess.DEVNULL, capture_output=True)
        assert process.returncode == 0, f"{command[-1]}\n{process.stdout}\n{process.stderr}"

    examples = examples_of(ROOT / page)
    for language, text, file in examples:
        if file:
            (tmp_path / file).unlink(missing_ok=True)
            (tmp_path / file).write_text(text)
        elif language == "sh":
            run("bash", "-e", "-o", "pipefail", "-c", text)
        if language == "yaml":
            check_case(hdgflow, text)
        if language == "c" or language == "python" and file:
            assert file and any(file in other.text for other in examples if other.language == "sh")
    # A page's Python goes on from one block to the next.
    if script := "".join(text for language, text, file in examples
                         if language == "python" and not file):
        run(sys.executable, "-c", script)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_no_link_is_dead_after_installing(prefix):
    manual = prefix / "share/hdgflow"
    links = [(page, target) for page in manual.rglob("*.md")
             for target in re.findall(r"\]\(([^)\s]+)", page.read_text(encoding="utf-8"))
             if not re.match(r"[a-z]+:", target)]

    def is_alive(page, target):
        name, _, anchor = target.partition("#")
        path = (page.parent / name).resolve() if name else page
        return (path.exists() and path.is_relative_to(manual)
                and (not anchor or path.suffix != ".md" or anchor in anchors_of(path)))

    assert len(links) > 50
    assert [f"{page.relative_to(manual)}: {target}" for page, target in links
            if not is_alive(page, target)] == []
