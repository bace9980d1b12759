"""How long many ranks would wait for each other, if each had a core of its own."""
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from bench import floods
from bench.session import Case, Claim, Session, example
from harness.process import measure
from harness.program import Record
from harness.reservoir import Array


def waiting_in(work: Array) -> Record:
    """From work[rank, interval]. The first and last tenths hold set-up and output."""
    margin = work.shape[1] // 10
    steps = work[:, margin:work.shape[1] - margin]
    busiest, mean = float(steps.max(axis=0).sum()), float(steps.mean(axis=0).sum())
    return {"busiest_seconds": busiest, "mean_seconds": mean, "waiting": 1 - mean / busiest}


def build_stopwatch(folder: Path) -> Path:
    source = Path(__file__).with_name("stopwatch.c")
    measure(["mpicc", "-O2", "-shared", "-fPIC", str(source), "-o", "stopwatch.so"], folder, {})
    return folder / "stopwatch.so"


def waiting(session: Session) -> Iterator[Claim]:
    """the share of time that 16 ranks would wait, with their cells in one piece or in several"""
    ranks = session.size(16, 3)
    stopwatch = build_stopwatch(session.fresh_folder("stopwatch"))
    cases: dict[str, tuple[Case, Record]] = {
        "2D": (floods.layer_flood(session.layer85(), session.size(500, 2)),
               {"degree": 1, "mesh.refine": 1, "time.steps": session.size(50, 2)}),
        "3D": (example("block.yaml"), {
            "mesh.cells": session.size([50, 36, 16], [5, 4, 2]), "output": "null",
            "time": {"end": "365 day", "steps": session.size(25, 2)}})}

    def run(case: Case, settings: Record) -> Record:
        record = session.hdgflow(case, settings, ranks, oversubscribe=True, preload=stopwatch)
        work = [np.fromfile(record["folder"] / f"work.{rank}") for rank in range(ranks)]
        return record | waiting_in(np.array(work))

    splits = session.size((1, 2, 4), (1, 2))
    runs = session.side_by_side({
        f"{name}, pieces = {pieces}": partial(run, case, settings | {"mesh.pieces": pieces})
        for name, (case, settings) in cases.items() for pieces in splits})
    session.save_runs("waiting", runs, "waiting", "busiest_seconds", "mean_seconds")
    for label, record in runs.items():
        yield Claim(f"{label}: waiting on {ranks} ranks, %", 100 * record["waiting"],
                    f"{record['busiest_seconds']:.3g} s; {record['mean_seconds']:.3g} s")
