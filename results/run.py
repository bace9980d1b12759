#!/usr/bin/python3
"""Regenerates the studies' data, their figures and the tables on their pages.

environment:
  HDGFLOW_BUILD     the folder that holds hdgflow (default: build)
  HDGFLOW_LAUNCHER  put before every run, such as "mpirun -n 4" (default: a serial run per CPU)
  HDGFLOW_SPE10     the folder of the SPE10 data
  HDGFLOW_MODEL1    the folder of SPE10 model 1's permeability
  HDGFLOW_EGG       the folder of the Egg model's deck
  HDGFLOW_DECKS     the folder of the public decks
  HDGFLOW_DECK_RUNS which runs of the decks to repeat, by their files, such as "egg-k2 spe1-*"
  HDGFLOW_RUN_FLOW  if set, runs OPM Flow anew in place of reading its stored curves
  HDGFLOW_PATIENCE  seconds allowed for each barrier run with the published flux (default: 20)
  HDGFLOW_FIGURES   further figure formats beside PNG, such as "pdf svg"
"""
import argparse
import importlib
import sys
import time
from pathlib import Path

sys.path[0] = str(Path(__file__).resolve().parents[1])
from harness.program import PROGRAM, ROOT, RunFailed  # noqa: E402
from harness.study import MissingData, Study  # noqa: E402

# Each is a folder that holds a script of the same name, with a function main(study).
STUDIES = ["manufactured", "mcwhorter", "buckley-leverett", "sizes", "cube", "barrier", "spe10",
           "five-spot", "five-wells", "cross-section", "sections", "orientation", "block", "egg",
           "decks"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="STUDY", help="the default is all of them")
    parser.add_argument("--list", action="store_true", help="name the studies")
    arguments = parser.parse_args()
    if arguments.list:
        print(*STUDIES, sep="\n")
        return 0
    for name in arguments.names:
        if name not in STUDIES:
            parser.error(f"unknown study '{name}'; choose from {', '.join(STUDIES)}")
    if not PROGRAM.is_file():
        parser.error(f"there is no {PROGRAM}; run make, or set HDGFLOW_BUILD")

    status = 0
    for name in arguments.names or STUDIES:
        start = time.monotonic()
        try:
            script = importlib.import_module(f"results.{name}.{name.replace('-', '_')}")
            script.main(Study(ROOT / "results" / name))
            print(f"{name}: done in {time.monotonic() - start:.0f} s", flush=True)
        except MissingData as error:
            print(f"{name}: skipped: {error}", file=sys.stderr)
            status = 2 if arguments.names else status
        except RunFailed as error:
            print(f"{name}: failed: {error}", file=sys.stderr)
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
