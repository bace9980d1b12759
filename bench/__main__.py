"""Runs the benchmarks of docs/performance.md, and rewrites their lines in its table.

HDGFLOW_SPE10 and HDGFLOW_EGG name the folders of those models' data, and HDGFLOW_DARTS the virtual
environment of open-DARTS. The exit status is 1 if a run failed.
"""
import argparse
import csv
import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from bench import accuracy, gravity, growth, kernels, memory, models, scale, waiting
from bench.session import Claim, Session
from harness.process import RunError
from harness.program import PROGRAM, ROOT, Record
from harness.study import MissingData, Study

ROWS: dict[str, Callable[[Session], Iterator[Claim]]] = {
    "error-areal": accuracy.areal,
    "error-section": accuracy.section,
    "error-block": accuracy.block,
    "error-buckley-leverett": accuracy.buckley_leverett,
    "egg": models.egg_model,
    "layer85": models.layer85,
    "spe10": models.whole_spe10,
    "sections": gravity.sections,
    "slice": gravity.spe10_slice,
    "pressure": kernels.pressure,
    "ngsolve": kernels.ngsolve,
    "operator": kernels.operator,
    "operator-3d": kernels.operator_3d,
    "roofline": kernels.roofline,
    "parallel": growth.parallel,
    "size": growth.size,
    "million": scale.million,
    "block": scale.block,
    "ranks": scale.ranks,
    "waiting": waiting.waiting,
    "memory": memory.memory,
}
DEFAULT_ROWS = [name for name in ROWS if name != "spe10"]  # which is long


def parse_arguments() -> argparse.Namespace:
    rows = "\n".join(f"  {name:24}{row.__doc__}" for name, row in ROWS.items())
    parser = argparse.ArgumentParser("python3 -m bench", description=__doc__,
                                     epilog=f"rows:\n{rows}",
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW", help="the default is all but spe10")
    add("--repeats", type=int, default=3, metavar="N", help="of hdgflow's runs (default: 3)")
    add("--peer-repeats", type=int, default=1, metavar="N", help="of the peers' (default: 1)")
    add("--quick", action="store_true", help="tiny sizes, to try the scripts; the figures are void")
    add("--output", type=Path, metavar="DIR",
        help="for tables and figures (default: docs/performance; with --quick, the scratch folder)")
    add("--scratch", type=Path, default=PROGRAM.parent / "bench", metavar="DIR",
        help="for the runs (default: bench in the build folder)")
    add("--ngsolve-python", default=sys.executable, metavar="PATH",
        help="an interpreter that has NGSolve")
    arguments = parser.parse_args()
    if min(arguments.repeats, arguments.peer_repeats) < 1:
        parser.error("repeats must be at least 1")
    for name in arguments.rows:
        if name not in ROWS:
            parser.error(f"unknown row '{name}'; choose from {', '.join(ROWS)}")
    return arguments


def open_session(arguments: argparse.Namespace) -> Session:
    output = arguments.output or (
        arguments.scratch if arguments.quick else ROOT / "docs/performance")
    output.mkdir(parents=True, exist_ok=True)
    python = arguments.ngsolve_python  # not resolved: a virtual environment's is a link
    return Session(Study(output.resolve()), arguments.scratch.resolve() / "runs",
                   arguments.repeats, arguments.peer_repeats, arguments.quick,
                   os.path.abspath(python) if os.sep in python else python)


def saved_lines(study: Study) -> list[Record]:
    if not (study.folder / "table.csv").exists():
        return []
    with open(study.folder / "table.csv", newline="", encoding="utf-8") as file:
        return [line for line in csv.DictReader(file) if line["row"] in ROWS]


def update_lines(study: Study, name: str, claims: list[Claim]) -> list[Record]:
    """Replaces one row's lines in table.csv, and returns them."""
    kept = [line for line in saved_lines(study) if line["row"] != name]
    lines = [{"row": name, **claim.record()} for claim in claims]
    study.save_csv("table", sorted(kept + lines, key=lambda line: list(ROWS).index(line["row"])))
    return lines


def table(lines: Iterable[Record]) -> str:
    rows = [f"| {' | '.join(list(line.values())[1:])} |\n" for line in lines]
    return "| Benchmark | Measured | From |\n|---|---|---|\n" + "".join(rows)


def update_page(study: Study) -> None:
    """Rewrites the table, and the plots under it, on the page named after the output folder."""
    page, lines = study.folder.with_suffix(".md"), saved_lines(study)
    if page.exists() and lines:
        plots = "".join(f"![Error against time]({study.folder.name}/{name}.png)\n\n"
                        for name in dict.fromkeys(line["row"] for line in lines)
                        if name.startswith("error-"))
        fresh = f"<!-- table -->\n\n{table(lines)}\n{plots}<!-- end -->"
        text = page.read_text(encoding="utf-8")
        page.write_text(re.sub(r"(?s)<!-- table -->.*?<!-- end -->", lambda _: fresh, text, 1),
                        encoding="utf-8")


def main() -> int:
    arguments = parse_arguments()
    session = open_session(arguments)
    lines: list[Record] = []
    problems = []
    status = 0
    for name in arguments.rows or DEFAULT_ROWS:
        print(f"{name}: {ROWS[name].__doc__}", flush=True)
        start = time.monotonic()
        try:
            lines += update_lines(session.study, name, list(ROWS[name](session)))
            update_page(session.study)
            print(f"  done in {time.monotonic() - start:.0f} s")
        except MissingData as error:
            problems.append(f"{name}: skipped: {error}")
            status = max(status, 2 if arguments.rows else 0)
        except RunError as error:
            problems.append(f"{name}: failed: {error}")
            status = max(status, 1)

    print(f"\n{table(lines)}\nThe tables and figures are in {session.study.folder}", flush=True)
    for problem in problems:
        print(problem, file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main())
