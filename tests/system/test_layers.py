"""The shape of src/ and of the studies, as their includes and imports show it.

A module of src/ is x.c together with x.h.
"""
import ast
import re
from pathlib import PurePosixPath

import pytest

ORDER = ("base basis mesh physics solve space wells pressure subcells transport sim io api study "
         "cli python").split()
SOLVERS = {"pressure", "subcells", "transport"}
BEHIND_ONE_HEADER = SOLVERS | {"space", "wells"}
OUTSIDE_SRC = {"hdgflow.h", "partition/partition.h"}


def includes(src):
    """Each file, by its path within src, with the project's headers that it includes."""
    return {path.relative_to(src).as_posix():
            sorted(set(re.findall(r'^\s*#\s*include\s*"([^"]+)"', path.read_text(), re.M))
                   - OUTSIDE_SRC)
            for path in sorted(src.rglob("*.[ch]"))}


def folder(path):
    return PurePosixPath(path).parts[0]


def crossings(files):
    return [(file, header) for file, headers in files.items() for header in headers
            if folder(file) != folder(header)]


def strays(files):
    """What would escape the other checks: unknown folders, and paths that do not start at src."""
    return ([file for file in files if folder(file) not in ORDER]
            + [f"{file} includes {header}" for file, headers in files.items()
               for header in headers if header not in files])


def against_the_order(files):
    return [f"{file} includes {header}" for file, header in crossings(files)
            if {folder(file), folder(header)} <= SOLVERS
            or folder(file) in ORDER and folder(header) in ORDER[ORDER.index(folder(file)):]]


def past_the_front_header(files):
    return [f"{file} includes {header}" for file, header in crossings(files)
            if folder(header) in BEHIND_ONE_HEADER
            and header != f"{folder(header)}/{folder(header)}.h"]


def circles(files):
    """Each largest set of modules that all reach each other."""
    uses = {}
    for file, headers in files.items():
        uses.setdefault(file[:-2], set()).update({header[:-2] for header in headers} - {file[:-2]})

    def reach(module):
        found, left = set(), [module]
        while left:
            new = uses.get(left.pop(), set()) - found
            found |= new
            left += new
        return found

    reached = {module: reach(module) for module in uses}
    return sorted({" ".join(sorted(other for other in found if module in reached.get(other, ())))
                   for module, found in reached.items() if module in found})


CHECKS = [strays, against_the_order, past_the_front_header, circles]


@pytest.mark.parametrize("check", CHECKS)
def test_the_sources_keep_to_their_layers(root, check):
    files = includes(root / "src")
    assert files["cli/main.c"]
    assert check(files) == []


SOUND = {"base/a.h": [], "base/a.c": ["base/a.h"], "base/b.h": ["base/a.h"],
         "base/c.h": ["base/b.h"], "mesh/mesh.h": ["base/c.h"], "space/inner.h": [],
         "space/space.h": ["space/inner.h"], "pressure/pressure.h": ["space/space.h"],
         "sim/sim.c": ["pressure/pressure.h", "hdgflow.h"]}


@pytest.mark.parametrize("file, header, check, fault", [
    ("sim/more.c", "base/a.h", None, None),
    ("extra/x.c", "base/a.h", strays, "extra/x.c"),
    ("base/x.c", "../mesh/mesh.h", strays, "base/x.c includes ../mesh/mesh.h"),
    ("base/x.c", "mesh/mesh.h", against_the_order, "base/x.c includes mesh/mesh.h"),
    ("transport/x.c", "pressure/pressure.h", against_the_order,
     "transport/x.c includes pressure/pressure.h"),
    ("io/deep/x.c", "space/inner.h", past_the_front_header, "io/deep/x.c includes space/inner.h"),
    ("base/a.c", "base/b.h", circles, "base/a base/b"),
    ("base/a.c", "base/c.h", circles, "base/a base/b base/c"),
])
def test_each_check_finds_its_fault_in_a_made_up_tree(tmp_path, file, header, check, fault):
    for name, headers in {**SOUND, file: [header]}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("".join(f'#include "{each}"\n' for each in headers))
    for each in CHECKS:
        assert each(includes(tmp_path)) == ([fault] if each is check else [])


# What each Python package may import, beside itself. A study is a package of its own.
MAY_IMPORT = {"harness": set(), "bench": {"harness"}, "results": {"harness", "results.common"}}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, (ast.Import, ast.ImportFrom)):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (prefix + alias.name for alias in node.names)


def package(names):
    return ".".join(names[:2] if names[0] == "results" else names[:1])


def forbidden_imports(root):
    return [f"{path.relative_to(root)} imports {name}"
            for top, allowed in MAY_IMPORT.items() for path in sorted((root / top).rglob("*.py"))
            for name in imported(path) if name.split(".")[0] in MAY_IMPORT
            and package(name.split(".")) not in {*allowed, package(path.relative_to(root).parts)}]


def test_studies_and_benchmarks_share_only_the_harness(root):
    assert all((root / top).is_dir() for top in MAY_IMPORT)
    assert forbidden_imports(root) == []


@pytest.mark.parametrize("file, line, allowed", [
    ("bench/x.py", "from harness import flow", True),
    ("results/a/a.py", "from results.common.maps import Picture", True),
    ("results/a/a.py", "from results.a.more import refine", True),
    ("results/a/a.py", "from results.b.b import main", False),
    ("results/common/x.py", "from bench import floods", False),
    ("bench/x.py", "from results.common import maps", False),
    ("harness/x.py", "def late(): import bench.session", False),
])
def test_a_forbidden_import_is_found_in_a_made_up_tree(tmp_path, file, line, allowed):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text(line)
    assert len(forbidden_imports(tmp_path)) == (0 if allowed else 1)
