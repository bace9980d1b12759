"""Runs the benchmarks of docs/performance.md, and prints each figure beside its target.

Rows that are not run keep their lines in targets.csv. HDGFLOW_SPE10 names the folder of the SPE10
data. The exit status is 1 if a run failed; a missed target shows in the table.
"""
import argparse
import csv
import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from bench import accuracy, gravity, headline, kernels, scale
from bench.session import Claim, Session
from harness.process import RunError
from harness.program import PROGRAM, ROOT, Record
from harness.study import MissingData, Study

ROWS: dict[str, Callable[[Session], Iterator[Claim]]] = {
    "flow": headline.against_fine_flow,
    "flow-coarse": headline.against_coarse_flow,
    "sections": gravity.sections,
    "slice": gravity.spe10_slice,
    "operator": kernels.operator,
    "operator-3d": kernels.operator_3d,
    "pressure": kernels.pressure,
    "ngsolve": kernels.ngsolve,
    "parallel": scale.parallel,
    "size": scale.size,
    "million": scale.million,
    "block": scale.block,
    "ranks": scale.ranks,
    "roofline": kernels.roofline,
    "error-buckley-leverett": accuracy.buckley_leverett,
    "error-barrier": accuracy.barrier,
    "error-spe10": accuracy.spe10,
}


def parse_arguments() -> argparse.Namespace:
    rows = "\n".join(f"  {name:24}{row.__doc__}" for name, row in ROWS.items())
    parser = argparse.ArgumentParser("python3 -m bench", description=__doc__,
                                     epilog=f"rows:\n{rows}",
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW", help="the default is all of them")
    add("--repeats", type=int, default=3, metavar="N", help="of hdgflow's runs (default: 3)")
    add("--peer-repeats", type=int, metavar="N", help="of Flow's and NGSolve's (default: the same)")
    add("--quick", action="store_true", help="tiny sizes, to try the scripts; the figures are void")
    add("--output", type=Path, metavar="DIR",
        help="for tables and figures (default: docs/performance; with --quick, the scratch folder)")
    add("--scratch", type=Path, default=PROGRAM.parent / "bench", metavar="DIR",
        help="for the runs (default: bench in the build folder)")
    add("--ngsolve-python", default=sys.executable, metavar="PATH",
        help="an interpreter that has NGSolve")
    arguments = parser.parse_args()
    if arguments.peer_repeats is None:
        arguments.peer_repeats = arguments.repeats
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


def update_targets(study: Study, name: str, claims: list[Claim]) -> list[Record]:
    """Replaces one row's lines in targets.csv, and returns them."""
    kept: list[Record] = []
    if (study.folder / "targets.csv").exists():
        with open(study.folder / "targets.csv", newline="", encoding="utf-8") as file:
            kept = [line for line in csv.DictReader(file) if line["row"] in ROWS.keys() - {name}]
    lines = [{"row": name, **claim.record()} for claim in claims]
    study.save_csv("targets", sorted(kept + lines, key=lambda line: list(ROWS).index(line["row"])))
    return lines


def table(lines: Iterable[Record]) -> str:
    rows = [f"| {' | '.join(list(line.values())[1:])} |\n" for line in lines]
    return "| Benchmark | Measured | Target | Met | From |\n|---|---|---|---|---|\n" + "".join(rows)


def update_page(study: Study) -> None:
    """Rewrites the table on the page that is named after the output folder, if there is one."""
    page, targets = study.folder.with_suffix(".md"), study.folder / "targets.csv"
    if page.exists() and targets.exists():
        with open(targets, newline="", encoding="utf-8") as file:
            fresh = f"<!-- table -->\n\n{table(csv.DictReader(file))}\n<!-- end -->"
        text = page.read_text(encoding="utf-8")
        page.write_text(re.sub(r"(?s)<!-- table -->.*?<!-- end -->", lambda _: fresh, text),
                        encoding="utf-8")


def main() -> int:
    arguments = parse_arguments()
    session = open_session(arguments)
    lines: list[Record] = []
    problems = []
    status = 0
    for name in arguments.rows or ROWS:
        print(f"{name}: {ROWS[name].__doc__}", flush=True)
        start = time.monotonic()
        try:
            lines += update_targets(session.study, name, list(ROWS[name](session)))
            print(f"  done in {time.monotonic() - start:.0f} s")
        except MissingData as error:
            problems.append(f"{name}: skipped: {error}")
            status = max(status, 2 if arguments.rows else 0)
        except RunError as error:
            problems.append(f"{name}: failed: {error}")
            status = max(status, 1)

    update_page(session.study)
    print(f"\n{table(lines)}\nThe tables and figures are in {session.study.folder}", flush=True)
    for problem in problems:
        print(problem, file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main())
