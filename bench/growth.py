"""How the time changes with a second core, and with more cells."""
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

from bench import floods
from bench.session import Case, Claim, Session, Written, example
from harness.program import Record

BLOCK = example("block.yaml")
TINY = [5, 4, 2]  # its cells in a quick run


def two_copies(session: Session, case: Case, settings: Record) -> Record:
    """The later to finish of two runs on one core each, which share only the machine."""
    with ThreadPoolExecutor(2) as pool:
        runs = [pool.submit(session.hdgflow, case, settings, name=name) for name in ("run", "copy")]
    return max((run.result() for run in runs), key=lambda run: run["wall"])


def parallel(session: Session) -> Iterator[Claim]:
    """layer 85 at k = 2 and the 3D example, on two ranks and on two threads; medians of five"""
    session = replace(session, repeats=session.size(5, 1))
    layer = floods.layer_flood(session.layer85(), session.size(2000, 2))
    steps: Record = {"time.steps": session.size(100, 2)}
    cases: dict[str, tuple[Case, Record]] = {
        "2D": (Written(layer.write_case(session.fresh_folder("layer"))), steps | {"degree": 2}),
        "3D": (BLOCK, steps | {"mesh.cells": session.size([32, 24, 10], TINY), "output": "null"})}
    ways = {"one core": partial(session.hdgflow),
            "two ranks": partial(session.hdgflow, ranks=2),
            "two threads": partial(session.hdgflow, threads=2),
            "two copies": partial(two_copies, session)}
    runs = session.side_by_side({f"{name}, {label}": partial(way, *case)
                                 for name, case in cases.items() for label, way in ways.items()})
    session.save_runs("parallel", runs, "cells", "load_imbalance", "mib")
    for name in cases:
        serial, ranks, threads, copies = (runs[f"{name}, {label}"]["wall"] for label in ways)
        for label, wall in (("on two ranks", ranks), ("on two threads", threads),
                            ("that the machine allows", copies / 2)):
            yield Claim(f"{name}: speed-up {label}", serial / wall, f"{wall:.3g} s; {serial:.3g} s")


def microseconds_per_cell_step(run: Record) -> float:
    """Without set-up and output, whose fixed part would flatter the larger run."""
    seconds = run["seconds"]
    solver = seconds["total"] - seconds["setup"] - seconds["output"]
    return 1e6 * solver / run["cells"] / run["steps"]


def size(session: Session) -> Iterator[Claim]:
    """ten times the cells at the same Courant number: the 3D example for 120 days"""
    meshes = session.size({13: [25, 18, 10], 28: [54, 38, 22]}, {1: TINY, 2: [10, 8, 5]})
    runs = session.side_by_side({
        f"{steps} steps": partial(session.hdgflow, BLOCK, {
            "mesh.cells": cells, "time": {"end": "120 day", "steps": steps}})
        for steps, cells in meshes.items()})
    for run in runs.values():
        run["us_per_cell_step"] = microseconds_per_cell_step(run)
    session.save_runs("size", runs, "cells", "failed_steps", "us_per_cell_step")
    small, large = (run["us_per_cell_step"] for run in runs.values())
    yield Claim("3D, ten times the cells: relative time per cell and step", large / small,
                f"{large:.3g} µs; {small:.3g} µs")
